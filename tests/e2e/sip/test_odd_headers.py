"""Whole calls in which any message may carry an odd, repeated or missing header."""
import os
import random
import re

import pytest

from harness import Message, bodies, eventually

# Those that sofia-sip parses, and those that the server reads itself.
NAMES = """Accept Accept-Contact Accept-Encoding Accept-Language Alert-Info Allow Allow-Events
    Answer-Mode Authentication-Info Authorization Call-ID Call-Info Contact Content-Disposition
    Content-Encoding Content-Language Content-Length Content-Type CSeq Date Error-Info Event Expires
    From In-Reply-To Info-Package Max-Forwards MIME-Version Min-Expires Min-SE Organization
    P-Asserted-Identity P-Charging-Vector P-Preferred-Identity Path Priority Privacy
    Proxy-Authenticate Proxy-Authorization Proxy-Require RAck Reason Record-Route Refer-Sub Refer-To
    Referred-By Reject-Contact Remote-Party-ID Replaces Reply-To Request-Disposition Require
    Resource-Priority Retry-After Route RSeq Security-Client Server Service-Route Session-Expires
    SIP-ETag SIP-If-Match Subject Subscription-State Supported Timestamp To Unsupported User-Agent
    Via Warning WWW-Authenticate""".split()
# None is a numeric address, and the server follows a name only to a trusted address.
VALUES = ["", "0", "1", "90", "2147483648", "4294967295", "9" * 30, "-1", "*", "*, *", ",", ";",
          "x", "x;y=", "x;y=\"", "x,,y", "a/b", "multipart/mixed", "100rel", "timer", "id",
          "90;refresher=uac", "1 1 INVITE", "1 INVITE", "4294967295 ACK", "(", "1 (x);duration=",
          "<sip:a@b>", "<sip:a@b>;expires=-1;q=9", "<sip:b;lr>, <tel:+1>", "<sips:b:0>", "<x:y>",
          "<sip:b:99999;transport=sctp>", "<sip:a@[>", "sip:%@%;tag", "\"\\\" <sip:a@b>", "<*>",
          "<sip:a@b?x=y>;tag=", "SIP/2.0/UDP b;rport=0;branch", "SIP/2.0/TCP b:0;comp=sigcomp",
          "399 b \"", "399 b \"107 x\"", "Digest", "Digest a=,b", "SIP;cause=;text=\"\"",
          "Sun, 32 Dec 9999 99:99:99 GMT", "x" * 3000]


class OddCore:
    """Plays both parties through one port, which takes whatever the server answers."""

    def __init__(self, lab, seed):
        self.choose = random.Random(seed)
        self.server, self.ana, self.ben = lab.pair(
            {"overload": {"user_requests_per_s": 0}, "sip": {"t1_ms": 20}},
            {name: {"max_calls": 1000} for name in ("ana", "ben")}, core=lab.core())
        self.media = self.ana.media()
        self.port = lab.udp(self.ana.endpoint.host)
        self.contact = f"<sip:{self.port.address}:{self.port.port}>"
        self.server.configure({"sip_core": {"next_hop": self.contact[1:-1]}}).ctl("reload")
        self.sent = 0

    def with_odd_header(self, message):
        head, blank, body = bytes(message).decode().partition("\r\n\r\n")
        start, *lines = head.split("\r\n")
        at = self.choose.randrange(len(lines))
        name, value = self.choose.choice(NAMES), self.choose.choice(VALUES)
        lines[at:at + 1] = self.choose.choice([
            *4 * [[lines[at]]], [], 2 * [lines[at]], [re.sub(":.*", ": ", lines[at]) + value],
            [f"{name}: {value}", lines[at]], [lines[at], *2 * [f"{name}: {value}"]]])
        return ("\r\n".join([start, *lines]) + blank + body).encode()

    def send(self, message):
        """Returns what the server has sent meanwhile."""
        self.sent += 1
        if message.method:
            message.update(
                {"Via": f"SIP/2.0/UDP {self.port.address};rport;branch=z9hG4bK{self.sent}"})
        self.port.send(self.with_odd_header(message), self.ana.endpoint.peer)
        # Its 200 waits for the store, as the steps of a call do.
        self.ben.register()
        return [Message.parse(datagram.data) for datagram in self.port.drain()]

    def response_to(self, request, status):
        return Message(f"SIP/2.0 {status} Odd", {
            "Via": request.lines("Via"), "From": request["From"],
            "To": request["To"] + ("" if request.to_tag else ";tag=callee"),
            "Call-ID": request.call_id, "CSeq": request["CSeq"], "Contact": self.contact,
            **self.choose.choice([{}, {"Require": "100rel", "RSeq": 1}, {"Session-Expires": 90}]),
        }, request.sdp and self.media.answer(request.sdp))

    def request_after(self, answer, method, cseq):
        return Message(f"{method} sip:{self.server.hostport} SIP/2.0", {
            "From": answer["From"], "To": answer["To"], "Call-ID": answer.call_id,
            "CSeq": f"{cseq} {method}", "Contact": self.contact,
        }, self.media.sdp() if method in ("INVITE", "UPDATE") else None)

    def next_steps(self, message):
        choose = self.choose
        if message.method not in (None, "ACK"):
            statuses = choose.sample([100, 180, 183, 200, 200, 200, 302, 401, 422, 486], 2)
            return [self.response_to(message, status) for status in sorted(statuses)]
        if message.status == 200 and message["CSeq"] == "1 INVITE":
            method = choose.choice(["INVITE", "UPDATE", "INFO", "PRACK", "CANCEL", "OPTIONS"])
            return [self.request_after(message, *step)
                    for step in (("ACK", 1), (method, 2), ("BYE", 3))]
        return []

    def play(self):
        ana = self.ana
        waiting = [
            ana.build_invite(self.ben, self.media, headers={"Contact": self.contact}),
            self.choose.choice([
                ana.build("REGISTER", {"To": "<sip:ue-cat@ims.example.org>", "Expires": 60}),
                ana.build("PUBLISH", {"Event": "poc-settings"}, bodies.poc_settings("manual"))])]
        for _ in range(20):
            if waiting:
                waiting += [step for message in self.send(waiting.pop(0))
                            for step in self.next_steps(message)]


@pytest.mark.parametrize("seed", range(int(os.environ.get("MCPTT_WALKS", 4))))
def test_odd_headers_do_no_harm(lab, seed):
    core = OddCore(lab, seed)
    for _ in range(12):
        core.play()
    for event in ("call_ended", "sip_malformed"):
        eventually(lambda: core.server.log.find(event) or core.play(), event)
    for call in core.server.ctl_json("calls"):
        core.server.ctl("hangup", call["call"], status=None)
    core.server.expect_ports_free()


@pytest.mark.parametrize("name", ["Content-Length", "CSeq", "From", "Max-Forwards", "Call-ID"])
def test_a_header_that_comes_twice_is_named_in_the_log(server, ana, name):
    request = ana.build("OPTIONS")
    line = re.search(rb"%s: .*?\r\n" % name.encode(), bytes(request))[0]
    ana.endpoint.write(bytes(request).replace(line, 2 * line))
    server.log.wait("sip_malformed", header=name)
