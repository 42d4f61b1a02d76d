"""Private call set-up (TS 24.379 11.1.1): commencement modes, headers, bodies and media offers."""
import pytest

from harness import Floor, Uri, bodies, parameters, uri_of
from harness.handset import ICSI

THREE_CODECS = {0: "PCMU/8000", 104: "AMR-WB/16000", 8: "PCMA/8000"}


def assert_is_focus(message):
    tags = parameters(message["Contact"])
    assert tags["isfocus"] is True and tags["+g.3gpp.mcptt"] is True
    assert tags["+g.3gpp.icsi-ref"] == ICSI.replace(":", "%3A")


@pytest.mark.parametrize("setting", ["automatic", "manual"])
def test_every_commencement_mode_with_and_without_floor_control(lab, any_core, setting):
    server, ana, ben = lab.pair(users={"ben": {"answer_mode": setting}}, core=any_core)
    expected = {"auto": ("Auto", None), "manual": ("Manual", None), "force": (None, "Auto"),
                None: ("Auto" if setting == "automatic" else "Manual", None)}
    for mode, headers in expected.items():
        for floor in (True, False):
            a = ana.invite(ben, mode=mode, floor=floor)
            b = ben.expect_call()
            assert (b.invite["Answer-Mode"], b.invite["Priv-Answer-Mode"]) == headers, mode
            rings = headers[0] == "Manual"
            if rings:
                b.ring()
                a.expect(180)
            b.answer()
            answer = a.complete().sdp
            b.expect_ack()
            assert (180 in a.transaction.statuses) == rings
            assert len(b.invite.sdp.streams) == len(answer.streams) == (2 if floor else 1)
            a.speak_to(b)
            b.speak_to(a)
            a.hang_up(b)
            server.log.wait("call_established", caller=ana.id, callee=ben.id, floor_control=floor)
    server.expect_ports_free()


def test_the_mode_header_is_read_as_rfc_5373_says(ana, ben):
    for sent, expected in [
        ({"Answer-Mode": "auto"}, ("Auto", None)),
        ({"answer-mode": "MANUAL"}, ("Manual", None)),
        ({"Priv-Answer-Mode": "AUTO"}, (None, "Auto")),
        ({"Answer-Mode": "Auto;unknown=1"}, ("Auto", None)),
        ({"Priv-Answer-Mode": "Manual"}, ("Manual", None)),
        ({"Priv-Answer-Mode": "Manual", "Answer-Mode": "Auto"}, ("Auto", None)),
        ({"Priv-Answer-Mode": "Auto", "Answer-Mode": "Manual"}, (None, "Auto")),
        ({"Answer-Mode": "Automatic"}, ("Manual", None)),
    ]:
        a, b = ana.call(ben, headers=sent)
        assert (b.invite["Answer-Mode"], b.invite["Priv-Answer-Mode"]) == expected, sent
        a.hang_up(b)


def test_progress_comes_at_once_and_180_only_when_the_callee_rings(ana, ben):
    a = ana.invite(ben, mode="manual")
    assert a.expect(183).to_tag
    b = ben.expect_call()
    b.respond(b.invite, 183)
    b.expect_nothing()
    a.expect_nothing()
    assert 180 not in a.transaction.statuses
    b.ring()
    ringing = a.expect(180)
    assert_is_focus(ringing)
    assert ringing.sdp is None
    b.answer()
    assert a.complete().to_tag == ringing.to_tag


def test_the_invite_to_the_callee(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    a, b = ana.call(ben, mode="manual", headers={"X-Private": "not for the callee"})
    invite = b.invite
    assert invite.uri == (ben.public_id if any_core else uri_of(ben.contact))
    assert_is_focus(invite)
    accept = [parameters(value) for value in invite.values("Accept-Contact")]
    assert [tags.keys() - {"require", "explicit"} for tags in accept] == [
        {"+g.3gpp.mcptt"}, {"+g.3gpp.icsi-ref"}]
    assert all(tags["require"] and tags["explicit"] for tags in accept)
    assert invite["P-Asserted-Service"] == ICSI and invite["P-Asserted-Identity"]
    assert {"timer", "tdialog", "norefersub"} <= set(invite.values("Supported"))
    assert [part.media_type for part in invite.parts] == [bodies.SDP, bodies.INFO]
    assert list(invite.info.items())[:4] == [
        ("session_type", "private"), ("request_uri", ben.id), ("calling_user_id", ana.id),
        ("called_party_id", ben.id)]
    assert not invite.info.get("emergency")
    assert invite.sdp.audio.value("i") == "speech"

    # A B2BUA: nothing of the caller's dialog or addresses shows.
    assert len(invite.values("Via")) == 1
    assert invite.call_id != a.invite.call_id and invite.from_tag != a.invite.from_tag
    assert not any(invite[name] for name in ("X-Private", "Authorization", "Record-Route"))
    assert invite.sdp.audio.address == invite.sdp.floor.address == server.address
    assert any_core or ana.endpoint.address.encode() + b"\r" not in invite.raw


def test_the_200_to_the_caller(server, ana, ben):
    a, b = ana.call(ben)
    assert_is_focus(a.response)
    assert a.response["P-Asserted-Identity"]
    assert {"tdialog", "norefersub"} <= set(a.response.values("Supported"))
    assert a.remote.audio.address == a.remote.floor.address == server.address
    assert a.remote.audio.port % 2 == 0
    ports = {a.remote.audio.port, a.remote.floor.port, b.remote.audio.port, b.remote.floor.port}
    assert len(ports) == 4 and ports <= set(server.media_ports())


def test_each_call_has_a_session_identity_that_names_no_user(ana, ben):
    """TS 24.379 4.5."""
    identities = [uri_of(ana.call(ben)[0].response["Contact"]) for _ in range(2)]
    assert identities[0] != identities[1]
    assert not any(name in Uri.parse(uri).user for uri in identities for name in ("ana", "ben"))


@pytest.mark.parametrize("transports", [("tcp", "tcp"), ("udp", "tcp"), ("tcp", "udp")])
def test_each_leg_keeps_its_own_transport(lab, server, transports):
    ana, ben = (lab.handset(server, name, transport=transport)
                for name, transport in zip(("ana", "ben"), transports))
    a, b = ana.call(ben)
    assert b.invite.flow.transport == transports[1]
    a.speak_to(b)
    assert b.hang_up(a).flow.transport == transports[0]


def test_the_caller_is_who_the_binding_says_whatever_the_body_claims(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    cat = lab.handset(server, "cat")
    _, b = ana.call(ben, info=bodies.mcptt_info(
        session_type="private", calling_user_id=cat.id, request_uri=cat.id, called_party_id=cat.id))
    assert b.invite.info["calling_user_id"] == ana.id
    assert cat.id.encode() not in b.invite.raw
    cat.expect_no_call()


def test_the_callers_token_and_client_id_do_not_reach_the_callee(ana, ben):
    _, b = ana.call(ben, info=bodies.mcptt_info(session_type="private", access_token="t0ken",
                                                client_id=ana.client_id))
    assert b"t0ken" not in b.invite.raw and ana.client_id.encode() not in b.invite.raw


def test_hosts_and_schemes_compare_without_case(ana, ben):
    a = ana.invite("SIP:ben@MCPTT.Example.ORG", uri="sip:mcptt@MCPTT.EXAMPLE.ORG")
    assert ben.expect_call().invite.info["request_uri"] == ben.id
    assert not a.transaction.final
    ana.invite("sip:Ben@mcptt.example.org").expect(404)


def test_two_users_can_call_each_other_at_the_same_time(ana, ben):
    first, second = ana.invite(ben), ben.invite(ana)
    calls = [(first, ben.expect_call()), (second, ana.expect_call())]
    for caller, callee in calls:
        callee.answer()
        caller.complete()
    for caller, callee in calls:
        caller.speak_to(callee)
        callee.hang_up(caller)


def test_the_callee_is_offered_the_allowed_codecs_in_the_callers_order(lab):
    _, ana, ben = lab.pair({"media": {"codecs": ["amr-wb", "PCMU"]}})
    a, b = ana.call(ben, codecs={9: "G722/8000", **THREE_CODECS},
                    audio_lines=["a=fmtp:104 octet-align=1; mode-set=2", "a=ptime:40"],
                    answer={"codecs": {104: "AMR-WB/16000"},
                            "audio_lines": ["a=fmtp:104 octet-align=1"]})
    offer = b.invite.sdp.audio
    assert list(offer.codecs) == [0, 104]
    assert offer.attributes("fmtp") == ["104 octet-align=1; mode-set=2"]
    assert offer.attributes("ptime") == ["40"]
    assert a.remote.audio.codecs == {104: "AMR-WB/16000"}
    assert a.remote.audio.attributes("fmtp") == ["104 octet-align=1"]


def test_a_static_payload_needs_no_rtpmap(ana, ben):
    a, b = ana.call(ben, codecs={8: None}, floor=False)
    assert a.remote.audio.formats == ["8"]
    assert b.hear(a.talk())[0].payload_type == 8


def test_the_answer_has_a_line_for_each_line_of_the_offer(ana, ben):
    """RFC 3264 6: a stream that is not taken is answered with port 0, in its place."""
    media = ana.media()
    head, audio, floor = media.sdp().text.split("m=")
    offer = f"{head}m={floor}m=video 40100 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\nm={audio}"
    a, b = ana.call(ben, media=media, sdp=bodies.Body(bodies.SDP, offer))
    assert [(stream.kind, bool(stream.port)) for stream in a.remote.streams] == [
        ("application", True), ("video", False), ("audio", True)]
    assert not any(stream.kind == "video" and stream.port for stream in b.invite.sdp.streams)
    a.speak_to(b)


def test_a_floor_stream_with_port_0_means_no_floor_control(server, ana, ben):
    a, b = ana.call(ben, floor=0)
    assert b.invite.sdp.floor is None
    assert [stream.port for stream in a.remote.streams][1:] == [0]
    b.hear(a.talk())
    server.log.wait("call_established", floor_control=False)


def test_a_callee_that_refuses_the_floor_stream_leaves_no_half_controlled_call(ana, ben):
    a = ana.invite(ben)
    b = ben.expect_call()
    b.answer(floor=0)
    if a.expect().status == 200:
        assert a.complete().sdp.floor is None
        b.hear(a.talk())
        a.hear(b.talk())
    else:
        b.expect_bye()


@pytest.mark.parametrize("answer", [
    {"codecs": {0: "PCMU/8000"}}, {"audio_port": 0}, {"sdp": False},
    {"sdp": bodies.Body(bodies.SDP, "v=0\r\nm=audio\r\n")}], ids=str)
def test_a_useless_answer_ends_both_legs(server, ana, ben, answer):
    a = ana.invite(ben)
    b = ben.expect_call()
    b.answer(**answer)
    b.expect_ack()
    b.expect_bye()
    assert a.expect().status in (488, 502)
    assert server.log.wait("call_refused")["reason"]
    server.expect_ports_free()


def test_without_an_offer_the_server_makes_one_and_the_ack_has_the_answer(lab, any_core):
    _, ana, ben = lab.pair({"media": {"codecs": ["AMR-WB", "PCMA"]}}, core=any_core)
    a = ana.invite(ben, sdp=False)
    b = ben.expect_call()
    offered = b.invite.sdp.audio.codecs
    assert [(name or "PCMA").split("/")[0] for name in offered.values()] == ["AMR-WB", "PCMA"]
    b.answer(codecs={8: "PCMA/8000"})
    assert a.complete().sdp.audio.formats == ["8"]
    b.expect_ack()
    a.expect_nothing()
    a.press()
    a.expect_floor(Floor.GRANTED)
    b.hear(a.talk())


@pytest.mark.parametrize("answer", ["none", "other codec", "malformed"])
def test_an_ack_without_a_usable_answer_ends_the_call(server, ana, ben, answer):
    a = ana.invite(ben, sdp=False)
    b = ben.expect_call()
    b.answer()
    a.expect(200)
    a.dialog.ack(a.transaction, {"none": None, "other codec": a.media.sdp(codecs={9: "G722/8000"}),
                                 "malformed": bodies.Body(bodies.SDP, "v=")}[answer])
    a.expect_bye()
    b.expect_bye()
    server.expect_ports_free()
