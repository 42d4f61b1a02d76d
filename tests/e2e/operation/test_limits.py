"""Both sides of each stated limit, with the daemon under a cap on memory and CPU time."""
import pytest

from harness import Body, bodies

pytestmark = pytest.mark.no_sanitizer

INFO = bodies.mcptt_info(session_type="private")
FILLER = Body("text/plain", "x", {"Content-Disposition": "render;handling=optional"})
# The kernel kills a daemon that passes a cap.
CAPS = ["prlimit", f"--data={128 << 20}", "--cpu=3", f"--stack={2 << 20}"]


def padded(body, size, before, filler):
    """The body at exactly that size, with a filler like '<!--%s-->' before some text."""
    room = size - len(body.data) - len(filler % "")
    return body.replace(before, filler % ("x" * room) + before)


def with_xml(xml):
    return {"info": bodies.mcptt_info(session_type="private", extra=xml)}


def nested(parts, depth):
    body = bodies.multipart(*parts)
    for level in range(1, depth):
        body = bodies.multipart(body, boundary=f"level-{level}-")
    return {"body": body}


def cases(media, lists):
    """Name: (the limit, a size far past it, the INVITE's options at a size)."""
    sdp = media.sdp()
    return {
        "parts": (16, 10000, lambda n: {"parts": [FILLER] * (n - 3)}),
        "multipart depth": (4, 2000, lambda n: nested((sdp, INFO, lists), n)),
        "SDP bytes": (65536, 900000, lambda n: {"sdp": padded(sdp, n, "i=speech", "a=x:%s\r\n")}),
        "SDP streams": (16, 2500, lambda n: {
            "sdp": Body(bodies.SDP, sdp.text + "m=video 0 RTP/AVP 31\r\n" * (n - 2))}),
        "SDP formats": (32, 20000, lambda n: {"sdp": sdp.replace(
            "AVP 99", "AVP 99" + "".join(f" {number % 99}" for number in range(n - 1)))}),
        "XML bytes": (65536, 900000, lambda n: {
            "info": padded(INFO, n, "<mcptt-Params>", "<!--%s-->")}),
        "XML depth": (32, 9000, lambda n: with_xml("<a>" * (n - 2) + "</a>" * (n - 2))),
        "XML elements": (1024, 16000, lambda n: with_xml("<a/>" * (n - 3))),
        "XML attributes": (1024, 6000, lambda n: with_xml(
            "<a" + "".join(f' a{number}=""' for number in range(n - 3)) + "/>")),
    }


def test_input_at_each_limit_is_taken_and_past_it_refused(lab):
    server = lab.daemon({"sip": {"max_message_bytes": 2 << 20}}, core=lab.core("tcp"), wrapper=CAPS)
    ana, ben = lab.handset(server, "ana"), lab.handset(server, "ben")
    ben.endpoint.on_request = lambda r: r.method == "INVITE" and ben.endpoint.respond(r, 603)
    media = ana.media()
    for name, (limit, far, options) in cases(media, bodies.resource_lists(ben.id)).items():
        answers = [ana.invite(ben, media=media, **options(size)).expect()
                   for size in (limit, limit + 1, far)]
        assert [answer.status for answer in answers] == [603, 400, 400], (name, answers)
        assert answers[1].phrase != "Bad Request"


def test_the_limit_on_header_lines_and_items(lab, server):
    endpoint = lab.endpoint(server)
    endpoint.retransmit = False
    within, past = (endpoint.request("OPTIONS", server.service_uri, {"X-Filler": ["y"] * count})
                    for count in (1480, 1501))
    within.expect(200)
    server.log.wait("sip_malformed")
    endpoint.barrier()
    assert 200 not in past.statuses


def test_the_limit_on_header_lines_holds_for_a_message_in_a_body(lab):
    server = lab.daemon(core=lab.core(), wrapper=CAPS)
    inner = b"REGISTER sip:a SIP/2.0\r\nCSeq: 1 REGISTER\r\n" + b"X:y\r\n" * 12000 + b"\r\n"
    ana = lab.handset(server, "ana")
    for _ in range(30):
        ana.register(inner=Body("message/sip", inner), status=None)
    ana.call(lab.handset(server, "ben"))


HEADER_FLOODS = {
    "unknown lines": b"X:y\r\n" * 12000,
    "known lines": b"k:a\r\n" * 12000,
    "bad lines": b"l:x\r\n" * 12000,
    "Via lines": b"v:SIP/2.0/UDP a\r\n" * 3500,
    "required extensions": b"Require:" + b"a," * 30000 + b"a\r\n",
    "routes": b"Record-Route:" + b"<a:b>," * 10000 + b"<a:b>\r\n",
}


@pytest.mark.parametrize("name", HEADER_FLOODS)
def test_requests_that_are_all_headers_stay_under_the_cap(lab, name):
    """sofia-sip takes time in the square of their number: up to a second for each of these."""
    server = lab.daemon(wrapper=CAPS)
    stranger = lab.endpoint(server)
    request = bytes(stranger.build("OPTIONS", server.service_uri))
    for _ in range(100):
        stranger.write(request.replace(b"Max-Forwards", HEADER_FLOODS[name] + b"Max-Forwards"))
        stranger.barrier()
    lab.handset(server, "ana").call(lab.handset(server, "ben"))
