"""A scriptable SIP endpoint: transactions and dialogs (RFC 3261 sections 12 and 17).

By itself it repeats its requests and final INVITE responses over UDP, absorbs and counts the
peer's repeats, acknowledges refused INVITEs and answers OPTIONS. The test does the rest.
"""
import socket
import time

from .hosts import hostport
from .message import PHRASES, Message, Uri, digest, token, uri_of
from .reactor import TIMEOUT, take
from .transport import Connection, UdpFlow, UdpPort

T1, T2, GIVE_UP = 0.5, 4.0, 32.0


class Transaction:
    """A request that we sent. `responses` holds each distinct response."""

    def __init__(self, endpoint, request, flow, auto_ack=True):
        self.endpoint, self.request, self.flow, self.auto_ack = endpoint, request, flow, auto_ack
        self.responses = []
        self.acks = {}
        self._read = 0

    def resend(self):
        self.flow.send(bytes(self.request))

    def expect(self, status=None, warning=None, timeout=None):
        """The next response, which must have that status. 100 and 183 are passed over unless
        asked for, and every provisional one is when a final status, or none, is asked for."""
        __tracebackhide__ = True

        def probe():
            while self._read < len(self.responses):
                response = self.responses[self._read]
                self._read += 1
                if response.status in (status, 180 if status in range(200) else None) \
                        or response.status >= 200:
                    return response

        response = self.endpoint.reactor.wait(
            probe, lambda: f"{status or 'an answer'} to {self.request}, after {self.responses}",
            timeout)
        assert status in (None, response.status), f"expected {status}, got {response}"
        assert warning in (None, response.warning), f"expected Warning {warning}, got {response}"
        return response

    @property
    def statuses(self):
        return [response.status for response in self.responses]

    @property
    def final(self):
        return next((response for response in self.responses if response.status >= 200), None)

    def cancel(self, headers=None):
        return self.endpoint.send(self._sibling("CANCEL", self.request["To"]).update(headers),
                                  self.flow)

    def ack_refusal(self):
        self._acknowledge(self.final, self._sibling("ACK", self.final["To"]), self.flow)

    def _acknowledge(self, response, ack, flow):
        self.acks[response.to_tag] = (flow, bytes(ack))
        self.endpoint.write(ack, flow)

    def _sibling(self, method, to):
        request = self.request
        return Message(f"{method} {request.uri} SIP/2.0", {
            "Via": request.values("Via")[0], "Max-Forwards": 70, "Route": request.lines("Route"),
            "From": request["From"], "To": to, "Call-ID": request.call_id,
            "CSeq": f"{request.cseq} {method}"})

    def _receive(self, response):
        original = next((seen for seen in self.responses if seen.raw == response.raw), None)
        if original:
            original.repeats += 1
            if response.status >= 200 and response.to_tag in self.acks:
                flow, ack = self.acks[response.to_tag]
                flow.send(ack)
            return
        self.responses.append(response)
        if self.request.method == "INVITE" and response.status >= 300 and self.auto_ack:
            self.ack_refusal()


class Endpoint:
    """Listens on UDP and TCP (TLS instead of TCP if that is its `transport`).

    peer        where requests go that name no numeric address: (address, port)
    tls         (context for connecting, context for accepting); see Authority.contexts()
    drop        a function; messages for which it is true are lost before anything sees them
    on_request  a function run in the reactor; new requests for which it is true skip the inbox
    """

    def __init__(self, lab, host, peer=None, transport="udp", port=None, tls=None, listen=True):
        self.lab, self.reactor, self.host = lab, lab.reactor, host
        self.peer, self.transport, self.tls = peer, transport, tls
        self.address = host.address
        self.port = port or (lab.ports() if self.address == "::1" else 5060)
        self.hostport = hostport(self.address, self.port)
        self.uri = f"sip:{self.hostport};transport={transport}"
        self.cidr = f"{self.address}/{128 if ':' in self.address else 32}"
        self.retransmit = self.answer_options = True
        self.drop = self.on_request = None
        self.inbox, self.strays, self.connections = [], [], []
        self._sent, self._received, self._unacknowledged = {}, {}, {}
        self.udp = UdpPort(lab, host, self.port, self._on_datagram, "sip")
        self._listener = None
        if listen:
            self._listener = host.socket(socket.SOCK_STREAM, self.port)
            self._listener.listen(64)
            self.reactor.watch(self._listener, self._accept)
        lab.own(self)

    def close(self):
        """Closes every socket, as if the host's SIP stack had died."""
        with self.reactor.lock:
            if self._listener:
                self.reactor.forget(self._listener)
                self._listener.close()
                self._listener = None
            for flow in (self.udp, *self.connections):
                flow.close()

    def flow(self, peer=None, transport=None, fresh=False):
        """The way to a peer. An open connection is used again unless `fresh`."""
        peer, transport = peer or self.peer, transport or self.transport
        if transport == "udp":
            return UdpFlow(self.udp, peer)
        for connection in () if fresh else self.connections:
            if (connection.peer, connection.transport) == (peer, transport) \
                    and not connection.closed:
                return connection
        assert self.host.may_reach(peer[0]), f"{peer} is not a test address"
        sock = self.host.socket(socket.SOCK_STREAM)
        try:
            sock.settimeout(TIMEOUT)
            sock.connect(peer)
            if transport == "tls":
                sock = self.tls[0].wrap_socket(sock, server_hostname=peer[0])
        except OSError:
            sock.close()
            raise
        return self._adopt(sock, peer)

    def flow_to(self, uri):
        target = Uri.parse(uri)
        if not self.host.may_reach(target.host):
            return self.flow()
        port = target.port or (5061 if target.transport == "tls" else 5060)
        return self.flow((target.host, port), target.transport)

    def via(self, transport=None):
        return (f"SIP/2.0/{(transport or self.transport).upper()} {self.hostport}"
                f";branch=z9hG4bK{token()};rport")

    def build(self, method, uri, headers=None, body=None, transport=None):
        """A request outside any dialog; `headers` replace the usual ones."""
        return Message(f"{method} {uri} SIP/2.0", {
            "Via": self.via(transport), "Max-Forwards": 70,
            "From": f"<sip:{self.hostport}>;tag={token()}", "To": f"<{uri}>",
            "Call-ID": token(), "CSeq": f"1 {method}"}, body).update(headers)

    def write(self, message, flow=None):
        """Sends a Message or bytes once, outside any transaction. Answers land in `strays`."""
        flow = flow or self.flow()
        data = bytes(message)
        self.lab.trace(f"{self.hostport} -> {flow.peer} {flow.transport}", data)
        flow.send(data)

    def send(self, request, flow=None, auto_ack=True):
        transaction = Transaction(self, request, flow or self.flow(), auto_ack)
        with self.reactor.lock:
            self._sent[request.branch, request.method, request.call_id] = transaction
            self.write(request, transaction.flow)
            self._repeat(transaction.flow, bytes(request), lambda: (
                transaction.responses if request.method == "INVITE" else transaction.final))
        return transaction

    def adopt_sent(self, request):
        """The transaction of a request that an earlier run sent to the peer."""
        transaction = Transaction(self, request, self.flow())
        self._sent[request.branch, request.method, request.call_id] = transaction
        return transaction

    def adopt_received(self, request, local_tag):
        """A request that an earlier run had from the peer, and did not answer."""
        request.flow, request.local_tag = self.flow(), local_tag
        request.response = request.ack = None
        return request

    def request(self, method, uri, headers=None, body=None, **options):
        return self.send(self.build(method, uri, headers, body), **options)

    def send_authenticated(self, request, username, password, flow=None, auto_ack=True):
        """Waits for the first answer beyond 100; if it is a challenge, sends the request anew."""
        __tracebackhide__ = True
        transaction = self.send(request, flow, auto_ack)
        answer = self.reactor.wait(
            lambda: next((r for r in transaction.responses if r.status > 100), None),
            lambda: f"an answer to {request}")
        if answer.status not in (401, 407):
            return transaction
        if request.method == "INVITE" and not auto_ack:
            transaction.ack_refusal()
        ask, reply = (("WWW-Authenticate", "Authorization") if answer.status == 401
                      else ("Proxy-Authenticate", "Proxy-Authorization"))
        again = Message.parse(bytes(request)).update({
            "Via": [via.replace(request.branch, request.branch + "-2")
                    for via in request.lines("Via")],
            "CSeq": f"{request.cseq + 1} {request.method}",
            reply: digest(answer[ask], request.method, request.uri, username, password)})
        return self.send(again, flow, auto_ack)

    def respond(self, request, status, headers=None, body=None, tag=None, phrase=None):
        to = request["To"]
        if status > 100 and not request.to_tag:
            to += f";tag={tag or request.local_tag}"
        response = Message(f"SIP/2.0 {status} {phrase or PHRASES.get(status, 'Response')}", {
            "Via": request.lines("Via"), "From": request["From"], "To": to,
            "Call-ID": request.call_id, "CSeq": request["CSeq"],
            "Record-Route": request.lines("Record-Route") if 100 < status < 300 else None,
        }, body).update(headers)
        with self.reactor.lock:
            request.response = response
            self.write(response, request.flow)
            if request.method == "INVITE" and status >= 200:
                self._unacknowledged[request.call_id, request.cseq, response.to_tag] = request
                self._repeat(request.flow, bytes(response), lambda: request.ack)
        return response

    def expect(self, method, where=None, timeout=None):
        """Takes the first such request from the inbox."""
        __tracebackhide__ = True
        return self.reactor.wait(
            lambda: take(self.inbox, lambda r: r.method == method and (not where or where(r))),
            lambda: f"{method} at {self.hostport}, which has {self.inbox}", timeout)

    def expect_stray(self, timeout=None):
        """The next response that belongs to no transaction: see write()."""
        __tracebackhide__ = True
        return self.reactor.wait(lambda: self.strays and self.strays.pop(0),
                                 f"a response at {self.hostport}", timeout)

    def expect_repeats(self, message, count=1):
        __tracebackhide__ = True
        self.reactor.wait(lambda: message.repeats >= count, f"{count} repeats of {message}")

    def expect_ack(self, invite):
        """The ACK for our final response to an INVITE, whether that was 2xx or not."""
        __tracebackhide__ = True
        return self.reactor.wait(lambda: invite.ack, lambda: f"the ACK for {invite}")

    def barrier(self):
        """A round trip to the peer: what it sent us before has then arrived."""
        __tracebackhide__ = True
        return self.request("OPTIONS", f"sip:{hostport(*self.peer)}").expect()

    def expect_nothing(self, where=None):
        __tracebackhide__ = True
        self.barrier()
        unexpected = [request for request in self.inbox if not where or where(request)]
        assert not unexpected, f"{self.hostport} got {unexpected}"

    def wind_down(self):
        """From now on agrees to end every call, so that a daemon can stop without waiting."""
        def agree(request):
            if request.method in ("BYE", "CANCEL"):
                self.respond(request, 200)
            for invite in list(self._received.values()) if request.method == "CANCEL" else ():
                if (invite.method, invite.branch) == ("INVITE", request.branch) and (
                        not invite.response or invite.response.status < 200):
                    self.respond(invite, 487)

        self.drop, self.on_request = None, agree
        for request in self.inbox:
            agree(request)

    def _repeat(self, flow, data, done, interval=T1, waited=0.0):
        def again():
            if self.retransmit and not done():
                flow.send(data)
                self._repeat(flow, data, done, min(2 * interval, T2), waited + interval)

        if flow.transport == "udp" and self.retransmit and waited < GIVE_UP:
            self.reactor.later(interval, again)

    def _adopt(self, sock, peer):
        connection = Connection(self.lab, sock, peer, self._on_message)
        self.connections.append(connection)
        return connection

    def _accept(self):
        sock, peer = self._listener.accept()
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self.transport == "tls":
            sock = self.tls[1].wrap_socket(sock, server_side=True, do_handshake_on_connect=False)
        self._adopt(sock, peer[:2])

    def _on_datagram(self, datagram):
        if datagram.data.strip():
            self._on_message(datagram.data, UdpFlow(self.udp, datagram.source), datagram.dscp)

    def _on_message(self, raw, flow, dscp=None):
        self.lab.trace(f"{self.hostport} <- {flow.peer} {flow.transport}", raw)
        message = Message.parse(raw)
        message.flow, message.time, message.dscp = flow, time.monotonic(), dscp
        _check(message)
        if self.drop and self.drop(message):
            return
        if message.method:
            self._on_request(message)
            return
        try:
            transaction = self._sent[message.branch, message.cseq_method, message.call_id]
        except (KeyError, IndexError, AttributeError):
            self.strays.append(message)
        else:
            transaction._receive(message)

    def _on_request(self, request):
        key = (request.call_id, request["CSeq"], request.from_tag, request.to_tag,
               request.method == "ACK" or request.branch)
        if original := self._received.get(key):
            original.repeats += 1
            if original.response:
                request.flow.send(bytes(original.response))
            return
        self._received[key] = request
        request.response = request.ack = None
        request.local_tag = token()
        if request.method == "ACK" and (invite := self._unacknowledged.pop(
                (request.call_id, request.cseq, request.to_tag), None)):
            invite.ack = request
        elif request.method == "OPTIONS" and self.answer_options:
            self.respond(request, 200)
        elif not (self.on_request and self.on_request(request)):
            self.inbox.append(request)


def _check(message):
    """What must hold for every message that any test receives."""
    length = message["Content-Length"]
    assert length is None or int(length) == len(message.data), f"wrong length: {message.raw}"
    assert not message.data or message["Content-Type"], f"no Content-Type: {message.raw}"
    if message.method:
        for name in ("Via", "From", "To", "Call-ID", "CSeq", "Max-Forwards"):
            assert message[name], f"no {name}: {message.raw}"
        assert message.branch.startswith("z9hG4bK") and message.cseq_method == message.method
        assert message["Via"].upper().startswith(f"SIP/2.0/{message.flow.transport.upper()} "), (
            f"came by {message.flow.transport}: {message.raw}")


class Dialog:
    def __init__(self, endpoint, call_id, local, remote, target, routes, cseq):
        self.endpoint, self.call_id, self.local, self.remote = endpoint, call_id, local, remote
        self.target, self.cseq = target, cseq
        # An endpoint that also plays the SIP core has taken its own Route off.
        self.routes = routes[1:] if routes[:1] == [f"<{endpoint.uri};lr>"] else routes

    @classmethod
    def of_caller(cls, endpoint, invite, response):
        return cls(endpoint, invite.call_id, invite["From"], response["To"],
                   uri_of(response["Contact"]), response.values("Record-Route")[::-1], invite.cseq)

    @classmethod
    def of_callee(cls, endpoint, invite):
        return cls(endpoint, invite.call_id, f"{invite['To']};tag={invite.local_tag}",
                   invite["From"], uri_of(invite["Contact"]), invite.values("Record-Route"), 100)

    def flow(self):
        return self.endpoint.flow_to(uri_of(self.routes[0]) if self.routes else self.target)

    def build(self, method, headers=None, body=None, cseq=None):
        if cseq is None:
            cseq = self.cseq = self.cseq + 1
        return self.endpoint.build(method, self.target, {
            "Route": self.routes, "From": self.local, "To": self.remote, "Call-ID": self.call_id,
            "CSeq": f"{cseq} {method}", **(headers or {})}, body, self.flow().transport)

    def request(self, method, headers=None, body=None, cseq=None):
        return self.endpoint.send(self.build(method, headers, body, cseq), self.flow())

    def ack(self, transaction, body=None, headers=None):
        """Acknowledges the 2xx to an INVITE, and from then on each repeat of it."""
        ack = self.build("ACK", headers, body, transaction.request.cseq)
        flow = self.flow()
        with self.endpoint.reactor.lock:
            transaction._acknowledge(transaction.final, ack, flow)
        return ack
