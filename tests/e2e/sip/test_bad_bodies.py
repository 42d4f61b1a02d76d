"""Malformed and oversized multipart, SDP and XML bodies get a 4xx that names the cause."""
import pytest

from harness import Body, bodies

INFO = bodies.mcptt_info(session_type="private")
MIXED = "multipart/mixed;boundary=part-boundary"


@pytest.fixture
def refuse_all(lab):
    """Sends each case as an INVITE's options; the cause must hold one of the words."""
    server, ana, ben = lab.pair(core=lab.core())
    media = ana.media()

    def check(words, cases):
        wrong = {}
        for name, options in cases.items():
            response = ana.invite(ben, media=media, **options).expect()
            cause = f"{response.phrase} {response['Warning']}".lower()
            if not 400 <= response.status < 500 or not any(word in cause for word in words):
                wrong[name] = response
        assert wrong == {}
        ben.expect_no_call()
        assert server.media_ports() == []
        ana.call(ben)

    check.sdp, check.lists = media.sdp(), bodies.resource_lists(ben.id)
    return check


def test_multipart(refuse_all):
    parts = (refuse_all.sdp, INFO, refuse_all.lists)
    good = nested = bodies.multipart(*parts)
    for depth in range(40):
        nested = bodies.multipart(nested, boundary=f"level-{depth}-")
    refuse_all(["multipart", "body parts"], {name: {"body": body} for name, body in {
        "no boundary": Body("multipart/mixed", good.data),
        "empty boundary": Body('multipart/mixed;boundary=""', good.data),
        "another boundary": Body("multipart/mixed;boundary=other", good.data),
        # These two abort sofia-sip's parser, or make it read past its buffer.
        "shorter than the boundary": Body(MIXED, "--p"),
        "NUL in a part's header": good.replace("Content-Type: application/sdp", "Content-\0: x"),
        "cut in a part's header": Body(MIXED, good.data[:30]),
        "too many parts": bodies.multipart(*parts, *[Body("text/plain", "x")] * 500),
        "nested too deeply": nested,
    }.items()})


def test_sdp(refuse_all):
    good = refuse_all.sdp
    audio, floor = (line for line in good.text.split("\r\n") if line.startswith("m="))
    address = next(line for line in good.text.split("\r\n") if line.startswith("c="))
    refuse_all(["sdp"], {name: {"sdp": body} for name, body in {
        "not SDP": Body(bodies.SDP, "hello"),
        "another version": good.replace("v=0", "v=1"),
        "no address": good.replace(address + "\r\n", ""),
        "not an address": good.replace(address, "c=IN IP4 127.0.0.999"),
        "port 70000": good.replace(audio, "m=audio 70000 RTP/AVP 99"),
        "negative port": good.replace(audio, "m=audio -2 RTP/AVP 99"),
        "no format": good.replace(audio, "m=audio 40000 RTP/AVP"),
        "payload 300": good.replace(audio, "m=audio 40000 RTP/AVP 300"),
        "NUL": good.replace("s=-", "s=\0"),
        "too many streams": good.replace(floor, "\r\n".join(["m=video 0 RTP/AVP 31"] * 500)),
    }.items()})


def test_the_floor_line_that_hangs_sofia_sips_parser(ana, ben):
    ben.endpoint.on_request = lambda r: r.method == "INVITE" and ben.endpoint.respond(r, 603)
    offer = ana.media().sdp().replace("udp MCPTT", "udp MCPTT ,x")
    assert ana.invite(ben, sdp=offer).expect().status in (400, 488, 603)


def test_xml(lab, refuse_all):
    secret = lab.folder / "secret.txt"
    secret.write_text("private")
    laughs = '<!ENTITY e0 "ha">' + "".join(
        f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))

    def with_entities(entities, used):
        return INFO.replace("<mcpttinfo", f"<!DOCTYPE mcpttinfo [{entities}]><mcpttinfo").replace(
            ">private<", f">&{used};<")

    def with_extra(xml):
        return bodies.mcptt_info(session_type="private", extra=xml)

    refuse_all(["xml", "mcptt-info", "resource-lists", "called party"], {
        **{name: {"info": body} for name, body in {
            "not XML": Body(bodies.INFO, "private"),
            "cut short": Body(bodies.INFO, INFO.data[:-20]),
            "another root": Body(bodies.INFO, "<html/>"),
            "not UTF-8": INFO.replace("private", b"\xff\xfe"),
            "NUL": INFO.replace("private", "pri\0vate"),
            "not a boolean": with_extra("<emergency-ind>perhaps</emergency-ind>"),
            "a file as an entity": with_entities(f'<!ENTITY f SYSTEM "file://{secret}">', "f"),
            "entities that multiply": with_entities(laughs, "e12"),
            "nested too deeply": with_extra("<a>" * 5000 + "</a>" * 5000),
            "too many elements": with_extra("<a/>" * 12000),
        }.items()},
        "broken list": {"lists": refuse_all.lists.replace("</list>", "")},
        "entry without a URI": {"lists": refuse_all.lists.replace(" uri=", " url=")},
    })


def test_a_large_valid_offer_is_within_the_limits(ana, ben):
    codecs = {number: "AMR-WB/16000" for number in range(96, 120)}
    extras = "".join(f"<x:e{n} xmlns:x='urn:example'>v</x:e{n}>" for n in range(100))
    _, b = ana.call(ben, codecs=codecs, audio_lines=[f"a=x-unknown:{n}" for n in range(200)],
                    info=bodies.mcptt_info(session_type="private", extra=extras))
    assert b.invite.sdp.audio.codecs == codecs


def test_markup_in_an_identity_stays_text(lab):
    odd = "sip:o'brien&co@mcptt.example.org"
    _, ana, ben = lab.pair(users={"ana": {"mcptt_id": odd}})
    assert ana.call(ben)[1].invite.info["calling_user_id"] == odd
    assert ben.call(ana)[1].invite.info["request_uri"] == odd


def test_media_cannot_be_aimed_at_the_servers_sip_port(lab):
    """Else a caller could feed it requests that come from the server's own address."""
    server, ana, ben = lab.pair()
    own = {"address": server.address, "audio_port": server.port}
    ana.invite(ben, **own).expect(488)
    a = ana.invite(ben)
    b = ben.expect_call()
    b.answer(**own)
    a.expect(488)
    b.expect_bye()
    a, b = ana.call(ben, floor=False)
    a.reinvite(**own).expect(488)
    b.speak_to(a)
