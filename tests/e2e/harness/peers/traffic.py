"""Mixed calls in bulk, through a played SIP core that loses packets.

It works on bytes and keeps nothing of a finished call, which the harness's endpoints do not.
"""
import collections
import contextlib
import random
import re
import select
import socket
import time

from harness import TIMEOUT, Floor, FloorMessage, Rtp

# What a call to each user comes to, and how often that user is called.
CALLEES = {"answers": (200, 10), "leaves": (200, 4), "rings": (487, 3), "declines": (486, 2),
           "unknown": (404, 1)}
AT_ONCE = 200
REPEAT_S = 0.2
_HEADER = re.compile(rb"\r\n(Via|From|To|Call-ID|CSeq|Contact): ([^\r]*)")
_MEDIA_PORT = re.compile(rb"\r\nm=\w+ (\d+)")


def _message(start, headers, body=b""):
    head = b"".join(b"%s: %s\r\n" % item for item in headers.items())
    return b"%s\r\n%sContent-Length: %d\r\n\r\n%s" % (start, head, len(body), body)


def _target(headers):
    return headers[b"Contact"].partition(b">")[0][1:]


class Call:
    def __init__(self, callee, request):
        self.callee, self.request = callee, request
        self.started = self.sent = time.monotonic()
        self.answered = False


class Traffic:
    """`outcomes` counts (callee, status). Calls start at `rate` a second at most."""

    def __init__(self, lab, server, loss, rate):
        self.server, self.loss, self.rate = server, loss, rate
        self.random = random.Random(1)
        self.calls, self.outcomes, self.placed, self.heard = {}, collections.Counter(), 0, 0
        caller = lab.handset(server, "ana")
        for name in CALLEES.keys() - {"unknown"}:
            lab.handset(server, name)
        self.media, self.far_media = caller.media(), caller.media()
        self.invites = {name: bytes(caller.build_invite(
            f"sip:{name}@{server.domain}", self.media, implicit=True, headers={
                "Via": f"SIP/2.0/UDP {server.core.hostport};branch=z9hG4bK@N@", "Call-ID": "@N@",
                "Record-Route": None})) for name in CALLEES}
        self.answer = self.far_media.sdp(fmtp="mc_queueing").data
        self.here = server.core.hostport.encode()
        self.socket = server.core.udp.socket
        for port in (server.core.udp, self.media.floor, self.far_media.floor, self.far_media.rtp):
            lab.reactor.forget(port.socket)

    def run(self, count):
        """Places that many more calls, and returns when the last has started."""
        started, first = time.monotonic(), self.placed
        while self.placed < first + count:
            due = first + min(count, (time.monotonic() - started) * self.rate)
            while len(self.calls) < AT_ONCE and self.placed < due:
                self._place()
            self.serve()

    def finish(self):
        while self.calls:
            self.serve()

    def serve(self):
        select.select([self.socket], [], [], 0.005)
        with contextlib.suppress(BlockingIOError):
            while data := self.socket.recv(65535, socket.MSG_DONTWAIT):
                if self.random.random() >= self.loss:
                    take = self._take_response if data.startswith(b"SIP/") else self._take_request
                    take(data, dict(_HEADER.findall(data)))
        with contextlib.suppress(BlockingIOError):
            while self.far_media.rtp.socket.recv(2000, socket.MSG_DONTWAIT):
                self.heard += 1
        now = time.monotonic()
        for call in self.calls.values():
            assert now - call.started < 2 * TIMEOUT, f"a call is stuck: {vars(call)}"
            if call.request and now - call.sent > REPEAT_S:
                self._request(call, call.request)

    def _send(self, data):
        if self.random.random() >= self.loss:
            self.socket.sendto(data, self.server.sip_target())

    def _request(self, call, data):
        """Repeated until the call moves on."""
        call.request, call.sent = data, time.monotonic()
        self._send(data)

    def _place(self):
        self.placed += 1
        callee, = self.random.choices(list(CALLEES), [share for _, share in CALLEES.values()])
        call_id = b"%d" % self.placed
        self.calls[call_id] = Call(callee, self.invites[callee].replace(b"@N@", call_id))
        self._send(self.calls[call_id].request)

    def _end(self, call_id, status):
        if call := self.calls.pop(call_id, None):
            self.outcomes[call.callee, status] += 1

    def _build(self, method, uri, headers, cseq, branch=b""):
        call_id = headers[b"Call-ID"]
        return _message(b"%s %s SIP/2.0" % (method, uri), {
            b"Via": b"SIP/2.0/UDP %s;branch=z9hG4bK%s%s" % (self.here, call_id, branch),
            b"From": headers[b"From"], b"To": headers[b"To"], b"Call-ID": call_id,
            b"CSeq": b"%d %s" % (cseq, method), b"Max-Forwards": b"70"})

    def _take_response(self, data, headers):
        status, call_id = int(data[8:11]), headers[b"Call-ID"]
        call, service = self.calls.get(call_id), self.server.service_uri.encode()
        if headers[b"CSeq"] == b"2 BYE":
            self._end(call_id, status)
        elif headers[b"CSeq"] != b"1 INVITE":
            return
        elif status == 180 and call:
            headers[b"To"] = b"<%s>" % service
            self._request(call, self._build(b"CANCEL", service, headers, 1))
        elif status >= 300:
            self._send(self._build(b"ACK", service, headers, 1))
            self._end(call_id, status)
        elif status == 200:
            self._send(self._build(b"ACK", _target(headers), headers, 1, b"-ack"))
            if call and not call.answered:
                call.answered, call.request = True, None
                self._talk(*map(int, _MEDIA_PORT.findall(data)))
                if call.callee == "answers":
                    self._request(call, self._build(b"BYE", _target(headers), headers, 2, b"-bye"))

    def _talk(self, audio_port, floor_port):
        self.media.rtp.socket.sendto(bytes(Rtp(bytes(62))), (self.server.address, audio_port))
        self.media.floor.socket.sendto(bytes(FloorMessage(Floor.RELEASE)),
                                       (self.server.address, floor_port))

    def _respond(self, headers, status, body=b""):
        tag = b"" if b";tag=" in headers[b"To"] else b";tag=callee"
        self._send(_message(b"SIP/2.0 %d Response" % status, {
            **headers, b"To": headers[b"To"] + tag, b"Contact": b"<sip:callee@%s>" % self.here,
            **({b"Content-Type": b"application/sdp"} if body else {})}, body))

    def _take_request(self, data, headers):
        """The callees keep no state. What a lost packet leaves undone, the server's timers end."""
        method, callee = data[:data.index(b" ")], headers[b"To"].partition(b"@")[0]
        if method == b"INVITE":
            status = {b"<sip:ue-rings": 180, b"<sip:ue-declines": 486}.get(callee, 200)
            self._respond(headers, status, self.answer if status == 200 else b"")
        elif method != b"ACK":
            self._respond(headers, 200)
        if method == b"BYE":
            self._end(headers[b"Call-ID"], 200)
        elif method == b"CANCEL":
            self._respond({**headers, b"CSeq": headers[b"CSeq"].replace(method, b"INVITE")}, 487)
        elif method == b"ACK" and callee == b"<sip:ue-leaves":
            self._send(self._build(b"BYE", b"sip:%s" % self.server.hostport.encode(), {
                **headers, b"From": headers[b"To"], b"To": headers[b"From"]}, 1))
