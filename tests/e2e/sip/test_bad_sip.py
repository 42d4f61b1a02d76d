"""Malformed, oversized and unsupported SIP: a 4xx that says why, or silence; never harm."""
import random

import pytest

from harness import Body, bodies


def edited(request, old, new):
    data = bytes(request)
    assert old in data
    return data.replace(old, new, 1)


def answer_to(endpoint, data):
    """The final response to raw bytes, or None if they were dropped."""
    endpoint.write(data)
    endpoint.barrier()
    finals = [response for response in endpoint.strays if response.status >= 200]
    endpoint.strays.clear()
    return finals[0] if finals else None


def test_a_request_that_can_be_answered_gets_the_status_of_rfc_3261(lab):
    server, ana, ben = lab.pair(core=lab.core())
    media = ana.media()

    def invite(**headers):
        return ana.build_invite(ben, media, headers={
            name.replace("_", "-"): value for name, value in headers.items()})

    cases = [
        ("CSeq of another method", invite(CSeq="1 BYE"), 400),
        ("no Contact", invite(Contact=None), 400),
        ("Contact is a star", invite(Contact="*"), 400),
        ("body shorter than its length", invite(Content_Length=9000), 400),
        ("body without a type", invite(Content_Type=None), 400),
        ("Max-Forwards 0", invite(Max_Forwards=0), 483),
        ("unknown extension", invite(Require="precondition, unheard-of"), 420),
        ("unknown body type", ana.build_invite(ben, media, body=Body("text/plain", "hi")), 415),
        ("compressed body", invite(Content_Encoding="gzip"), 415),
        ("unknown scheme", ana.build_invite(ben, media, uri="http://mcptt.example.org"), 416),
        ("another SIP version", edited(invite(), b" SIP/2.0\r\n", b" SIP/7.0\r\n"), 505),
        ("BYE outside a dialog", ana.build("BYE"), 481),
        ("UPDATE outside a dialog", ana.build("UPDATE", {"Contact": ana.contact}), 481),
        ("REFER", ana.build("REFER", {"Refer-To": ben.id, "Contact": ana.contact}), 405),
    ]
    answers = {name: answer_to(ana.endpoint, data) for name, data, _ in cases}
    assert {name: answer and answer.status for name, answer in answers.items()} == {
        name: status for name, _, status in cases}
    assert answers["unknown extension"].values("Unsupported") == ["precondition", "unheard-of"]
    assert bodies.SDP in answers["unknown body type"].values("Accept")
    assert "INVITE" in answers["REFER"].values("Allow")
    assert answer_to(ana.endpoint, ana.build("UNHEARDOF")).status in (405, 501)
    ben.expect_no_call()
    server.expect_ports_free()


def test_broken_messages_are_refused_or_dropped_and_logged(lab):
    server, a, b = lab.call(core=lab.core())
    ana, ben, media = a.handset, b.handset, a.handset.media()

    def invite(headers=None):
        return ana.build_invite(ben, media, headers=headers)

    cases = {
        **{f"no {name}": invite({name: None}) for name in ("Via", "From", "To", "Call-ID", "CSeq")},
        **{f"{name}: {value}": invite({name: value}) for name, value in [
            ("Via", "SIP/2.0"), ("From", '"unclosed <sip:a@b>'), ("To", "<>"), ("CSeq", "INVITE"),
            ("CSeq", "-1 INVITE"), ("Contact", "<sip:>"), ("Content-Length", "-5"),
            ("Content-Length", "4294967297"), ("Content-Length", "9" * 30),
            ("P-Asserted-Identity", "<"), ("Content-Type", "/")]},
        "NUL in the first line": edited(invite(), b"sip:mcptt", b"sip:\0"),
        "no Request-URI": edited(invite(), b"sip:mcptt@mcptt.example.org", b""),
        "cut in the headers": bytes(invite())[:200],
        "one octet": b"I",
        "empty": b"",
        "only line ends": b"\r\n" * 500,
        "noise": random.Random(1).randbytes(1400),
        "HTTP": b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n",
        "a response to nothing": edited(invite(), b"INVITE sip:mcptt@mcptt.example.org SIP/2.0",
                                        b"SIP/2.0 180 Ringing"),
        "status out of range": b"SIP/2.0 99999 Far\r\n\r\n",
        "ACK for nothing": ana.build("ACK", {"To": "<sip:a@example.org>;tag=1"}),
    }
    answers = {name: answer_to(ana.endpoint, data) for name, data in cases.items()}
    assert {name: answer for name, answer in answers.items()
            if answer and not 400 <= answer.status < 500} == {}
    server.log.wait("sip_malformed")
    ben.expect_no_call()
    a.speak_to(b)
    a.hang_up(b)
    server.expect_ports_free()


def test_unusual_but_valid_syntax_is_taken(lab):
    _, ana, ben = lab.pair(core=lab.core())
    media = ana.media()
    for edits in (
        [(b"From:", b"f:"), (b"To:", b"t:"), (b"Call-ID:", b"i:"), (b"Via:", b"v:"),
         (b"\nContact:", b"\nm:"), (b"Content-Type: multi", b"c: multi"),
         (b"Content-Length:", b"l:")],
        [(b"From: ", b'fROM  :\r\n\t"\\"Ana\\" \xc3\xa4, <x>" '), (b"CSeq: 1", b"cseq: 0001\r\n")],
        [(b"Max-Forwards: 70\r\n", b"".join(b"X-%d: y\r\n" % n for n in range(500)))],
        [(b"multipart/mixed;boundary", b"Multipart/MIXED ; x=y; BOUNDARY")],
    ):
        data = bytes(ana.build_invite(ben, media))
        for old, new in edits:
            data = edited(data, old, new)
        ana.endpoint.write(data)
        ben.expect_call().refuse(603)


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_the_size_limit(lab, transport):
    server, ana, ben = lab.pair({"sip": {"max_message_bytes": 8000}}, core=lab.core(transport))

    def invite(size):
        return ana.invite(ben, parts=[Body("text/plain", "x" * size,
                                           {"Content-Disposition": "render;handling=optional"})])

    invite(9000).expect(413)
    for connection in list(ana.endpoint.connections):
        connection.close()  # the server does not read on in a stream that it cannot frame
    ben.expect_no_call()
    invite(3000)
    ben.expect_call()


def test_endless_headers_on_a_stream_close_it(lab):
    _, ana, ben = lab.pair({"sip": {"tcp_message_timeout_s": 0.5}})
    connection = ana.endpoint.flow(transport="tcp")
    connection.send(b"OPTIONS sip:x SIP/2.0\r\n" + b"X-Filler: 0123456789\r\n" * 10000)
    connection.wait_closed()
    ana.call(ben)


def test_very_long_values_do_no_harm(lab):
    server, ana, ben = lab.pair(core=lab.core())
    ben.endpoint.on_request = lambda r: r.method == "INVITE" and ben.endpoint.respond(r, 603)
    media, long = ana.media(), "x" * 12000
    for headers in ({"Call-ID": long}, {"From": f"<sip:{long}@example.org>;tag={long}"},
                    {"Contact": f"<sip:{long}@{ana.endpoint.hostport}>"},
                    {"P-Asserted-Identity": f"<sip:{long}@example.org>"},
                    {"Record-Route": [ana.record_route] * 300}, {"Answer-Mode": long},
                    {"Resource-Priority": ", ".join(["mcpttp.0"] * 1000)},
                    {"P-Charging-Vector": f"icid-value={long}"}):
        assert ana.invite(ben, media=media, headers=headers).expect().status >= 400
    assert ana.invite(f"sip:{long}@mcptt.example.org", media=media).expect().status >= 400
    server.expect_ports_free()


def test_mutated_requests_do_no_harm(lab):
    """Only letters and separators change, so no mutation names another address."""
    server, a, b = lab.call(core=lab.core())
    cat, dan = lab.handset(server, "cat"), lab.handset(server, "dan")
    core, media, choose = server.core, cat.media(), random.Random(2)
    core.on_request = lambda r: r.method == "INVITE" and core.respond(r, 603)
    core.drop = lambda message: message.status and "OPTIONS" not in (message["CSeq"] or "")
    for _ in range(400):
        data = bytearray(bytes(choose.choice([
            cat.build_invite(dan, media), cat.build_invite(dan, media), cat.build_register(),
            cat.build("PUBLISH", {"Event": "poc-settings"}, bodies.poc_settings("manual"))])))
        places = [index for index, octet in enumerate(data) if not chr(octet) in "0123456789."]
        for index in choose.sample(places, choose.randint(1, 4)):
            data[index] = choose.choice(b'\0\r\n\t "%,:;<=>@\\\xff')
        core.write(data)
        core.barrier()
    core.drop = None
    a.speak_to(b)
    a.hang_up(b)
    server.expect_ports_free()
