"""Valid but tortuous messages of each kind in RFC 4475 3.1.1; a bad message costs only itself."""
import pytest

from harness import Body, bodies

SERVICE = b"sip:mcptt@mcptt.example.org"


def message(start, *headers, via=b"", body=b"", method=None, length=b"Content-Length: %d"):
    """`headers` replace the usual ones of the same name. @HERE@ is for the sender's Via."""
    names = {line.partition(b":")[0].strip().lower() for line in headers}
    usual = [line for short, line in [
        (b"v", b"Via: @HERE@;branch=z9hG4bK@N@" + via), (b"f", b"From: <sip:a@example.org>;tag=1"),
        (b"t", b"To: <sip:b@example.org>"), (b"i", b"Call-ID: @N@"), (b"", b"Max-Forwards: 70"),
        (b"", b"CSeq: 1 " + (method or start.split()[0])),
    ] if not names & {short, line.partition(b":")[0].lower()}]
    return b"\r\n".join([start, *usual, *headers, length % len(body), b"", body])


def options(*headers, uri=SERVICE, **rest):
    return message(b"OPTIONS " + uri + b" SIP/2.0", *headers, **rest)


ODD_METHOD = b"~odd.Method_*+`!%'-9"
BINARY = b"--cut\r\nContent-Type: application/octet-stream\r\n\r\n\0\1\r\r\n\r\n\xff\r\n--cut--\r\n"
VALID = {
    "white space and folding": (200, options(
        b"tO :\r\n   sip:b@example.org  ;  note   =  x",
        b'FROM\t: "A \\\\\\" B"    <sip:a@example.org>\r\n ;\r\n\ttag = 77',
        b"mAx-fOrWaRdS: 0069", b"cseq: 0042\r\n  OPTIONS", b"s :",
        b"Via  : @SPACED@\r\n  ;  branch = z9hG4bK@N@",
        b"v:  SIP / 2.0 / TCP  one.example.org ; branch = z9hG4bK1 ,\r\n SIP/2.0/UDP\r\n 192.0.2.7",
        b"X-Newer:   first half\r\n second half", b"X-Commas: ;,,;;,;",
        b"Route:\r\n <sip:edge.example.org;lr;flag;name=value>",
        b'm:"Two \\"\\"" <sip:a@example.org> ; later =\r\n    soon ;\r\n other ; q = 0.25',
        b"Content-Type: text/plain", body=b"hello\r\n", length=b"Content-Length  :\r\n 00%d")),
    "the whole range of characters": (405, message(
        ODD_METHOD + b" sip:7_odd.user~(a-b!c)&d'e+f$/g?,/;;*:&p+w=1,(x!y)$*~z@example.org SIP/2.0",
        b'To: "bell \\\x07 nul \\\x00 del \\\x7f" <sip:7_odd~(a-b!c)&d\'e+f$/g?,/;;*@example.org>',
        b"From: one~` two'+_ three*%!.- <sip:a@example.org>"
        b';odd\'\'~+*_!.-%="\xd1\x80\xd0\xb0\xd1\x86\xd0\xb8\xd1\x8f";tag=_t~1\'+`*%!-.',
        b'Call-ID: @N@%ZK-!.*_+\'@b`~)(><:\\/"][?}{', b"Max-Forwards: 255",
        b"X-!.%*+_`'~: \xef\xbb\xbf\xe7\x84\xa1\xe7\xb7\x9a", via=b"-.!%66*_+`'~")),
    "a short extension method": (405, message(b"PING " + SERVICE + b" SIP/2.0")),
    "escapes in URIs": (200, options(
        b"To: sip:%62%65n@example.org", b"From: <sip:two%20words@example.org>;tag=3",
        b"Contact: <sip:a%6Ea@host.example.org;%6C%72;n%61me=v%61lue%25%34%31>",
        uri=b"sip:sips%3Aana%40example.net@example.org")),
    "escaped NULs in URIs": (200, options(
        b"To: sip:ben-%00-ben@example.org", b"From: sip:ana-%00@example.org;tag=4",
        b"Contact: <sip:%00@host.example.org>", b"Contact: <sip:%00%00@host.example.org>")),
    "a percent sign that is no escape": (405, message(
        b"OP%54IONS " + SERVICE + b" SIP/2.0", b'To: "%Q%45" <sip:b@example.org>',
        b"C%6Fntact: <sip:a@host.example.org>")),
    "no space after a display name": (200, options(b"From: ana<sip:a@example.org>;tag=5")),
    "long values and many Vias": (200, options(
        b'To: "' + b"long " * 100 + b'" <sip:b@example.org:6000;p=' + b"v" * 300 + b">",
        b"f: sip:" + b"ana" * 60 + b"@example.org;tag=" + b"6" * 400 + b";" + b"n" * 300 + b"=1",
        b"Call-ID: @N@" + b"long" * 100, b"Via: @HERE@;branch=z9hG4bK@N@",
        *(b"%s: SIP/2.0/TCP hop%d.example.org" % ((b"v", b"VIA ", b"V")[n % 3], n)
          for n in range(40)), b"X-" + b"Long" * 60 + b": " + b"value" * 100)),
    "a semicolon in the user part": (200, options(
        b"Accept: application/sdp, multipart/signed,\r\n  message/sipfrag",
        uri=b"sip:ana;unit=a%40example.net@example.org")),
    "other transports in Via": (200, options(b"Via: @HERE@;branch=z9hG4bK@N@", *(
        b"Via: SIP/2.0/%s hop.example.org;branch=z9hG4bK1" % name
        for name in (b"SCTP", b"TLS", b"PIGEON", b"TCP")))),
    "a binary multipart body": (200, options(
        b"Content-Type: multipart/mixed;boundary=cut", b"Content-Transfer-Encoding: binary",
        b"Date: Sat, 15 Oct 2005 04:44:56 GMT", body=BINARY)),
    "no branch, as in RFC 2543": (200, options(b"Via: @HERE@", b"From: <sip:a@example.org>")),
}

BAD = {
    "Session-Expires: soon": (400, options(b"Session-Expires: soon")),
    "an unclosed quote": (400, options(b'Contact: "Ana <sip:a@example.org>')),
    "CSeq of another method": (400, options(method=b"BYE")),
    "two Call-IDs": (400, options(b"Call-ID: 1", b"Call-ID: 2")),
    "a lone CR": (400, options(b"Subject: a\rContent-Length: 50")),
    "another version": (505, message(b"OPTIONS " + SERVICE + b" SIP/3.0")),
    "a large body": (413, options(b"c: text/plain", body=options().replace(b"@", b"") * 400)),
    "large headers": (413, options(b"Subject: " + b"x" * 30000)),
    "too many headers": (None, options(*[b"X: y"] * 1600, body=b"12345")),
    "no Via": (None, options().replace(b"Via:", b"Xia:")),
    "a space in the URI": (400, options(uri=SERVICE + b"; lr")),
    "a bad start line": (400, message(b"OPTIONS  <" + SERVICE + b">")),
    "a NUL": (400, message(b"OPTIONS sip:\0 SIP/2.0")),
    "a bad response": (None, message(b"SIP/2.0 200 OK", b"CSeq: soon")),
    "a bad status line": (None, message(b"SIP/2.0 fine", method=b"OPTIONS")),
    "an ACK's bad start line": (None, message(b"ACK " + SERVICE + b"; lr SIP/2.0")),
    "a bad ACK": (None, message(b"ACK " + SERVICE + b" SIP/2.0", b"To: <")),
}


def statuses(endpoint, cases):
    """Sends each case, and gives the status that it got. One connection must serve them all."""
    found, here = {}, endpoint.via().partition(";")[0].encode()
    for number, (name, (_, data)) in enumerate(cases.items()):
        endpoint.write(data.replace(b"@HERE@", here).replace(b"@N@", b"%03d" % number).replace(
            b"@SPACED@", here.replace(b"/", b" /\r\n "), 1))
        endpoint.barrier()
        answers = [answer.status for answer in endpoint.strays]
        endpoint.strays.clear()
        found[name] = answers[0] if len(answers) == 1 else answers or None
    assert [each.closed for each in endpoint.connections] in ([], [False])
    return found


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_valid_requests_are_served(lab, server, transport):
    assert statuses(lab.endpoint(server, transport), VALID) == {
        name: status for name, (status, _) in VALID.items()}
    assert server.log.find("sip_malformed") == []


def test_the_refusal_of_an_extension_method_names_it(lab, server):
    method = ODD_METHOD.decode()
    refusal = lab.endpoint(server).request(method, server.service_uri).expect(405)
    assert refusal.cseq_method == method


def test_what_follows_the_body_in_a_datagram_is_ignored(lab, server):
    assert statuses(lab.endpoint(server), {"two": (200, options() + options())}) == {"two": 200}


@pytest.mark.parametrize("phrase", ["", "= 2**3 * 5**2, \u0432\u0435\u0440\u043d\u043e"])
def test_a_reason_phrase_may_be_empty_or_unusual(ana, ben, phrase):
    a = ana.invite(ben)
    b = ben.expect_call()
    ben.endpoint.write(bytes(b.invite.response).replace(b"100 Trying", b"180 " + phrase.encode()))
    a.expect(180)


def test_a_bad_message_leaves_the_cores_connection_and_its_calls_alone(lab):
    server, a, b = lab.call({"sip": {"max_message_bytes": 20000}}, core=lab.core("tcp"))
    server.core.connections[:] = [server.core.flow()]
    assert statuses(server.core, BAD) == {name: status for name, (status, _) in BAD.items()}
    assert server.log.wait("sip_malformed", header="Session-Expires")
    a.hang_up(b)
    assert server.log.find("connection_closed") == []


def test_a_connection_that_begins_with_a_bad_message_is_not_timed_out(lab):
    server = lab.daemon({"sip": {"tcp_message_timeout_s": 0.5}})
    endpoint = lab.endpoint(server, "tcp")
    endpoint.request("OPTIONS", server.service_uri, {"Session-Expires": "soon"}).expect(400)
    lab.endpoint(server, "tcp").flow().wait_closed()  # a mute one, which is younger
    assert statuses(endpoint, {"next": (200, options())}) == {"next": 200}
    assert len(server.log.find("connection_closed")) == 1


@pytest.mark.parametrize("length", [b"l: -1", b"l: ten", b"l: 1\r\nl: 2", b"Subject: no length"])
def test_broken_framing_closes_the_connection(lab, server, length):
    endpoint = lab.endpoint(server, "tcp")
    request = endpoint.build("OPTIONS", server.service_uri, body=Body(bodies.SDP, "x"))
    connection = endpoint.flow()
    connection.send(bytes(request).replace(b"Content-Length: 1", length))
    assert endpoint.expect_stray().status == 400
    connection.wait_closed()
    assert "cannot be found" in server.log.wait("connection_closed")["reason"]


def test_a_malformed_optional_header_stops_no_bye_or_cancel(ana, ben):
    bad = {"Session-Expires": "soon", "Reason": ";;"}
    a = ana.invite(ben)
    b = ben.expect_call()
    a.cancel(bad).expect(200)
    b.expect_cancel()
    a, b = ana.call(ben)
    bye = a.bye(bad)
    b.expect_bye()
    bye.expect(200)
