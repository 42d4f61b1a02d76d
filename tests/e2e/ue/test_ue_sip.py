"""What the handset sends to a server, and what it takes from one, with the test as the server."""
import hashlib

from harness import DOMAIN, Floor, Rtp, bodies, parameters
from harness.daemon import profile
from harness.handset import ACCEPT_CONTACT, ICSI, Handset
from harness.message import challenge_fields
from harness.ue.played_server import PCMU, Server, next_speech
from harness.ue.program import clean_exits, mcptt_id  # noqa: F401

PCMA = {8: "PCMA/8000"}


def test_register_and_publish(lab, tmp_path):
    (tmp_path / "token").write_bytes("\ufeffa.b.c\r\n".encode())
    played = Server(lab, "--token-file", tmp_path / "token", "--answer-mode=automatic")
    assert played.register.uri == f"sip:{DOMAIN}" and "+g.3gpp.mcptt" in played.register["Contact"]
    for request in (played.register, played.publish):
        assert request.info["access_token"] == "a.b.c"
        assert request.info["client_id"] == played.ue.find("ready")[0]["client_id"]
    assert (played.publish.uri, played.publish["Event"]) == (f"sip:mcptt@{DOMAIN}", "poc-settings")
    assert ">automatic<" in played.publish.part(bodies.SETTINGS).text
    played.ue.do("quit")
    assert played.accept("REGISTER")["Expires"] == "0"
    assert played.ue.process.wait() == 0


def test_registration_follows_what_the_registrar_asks(lab):
    played = Server(lab, "--password=secret", register=False)
    played.accept("REGISTER", 423, {"Min-Expires": 900})
    played.accept("REGISTER", 407, {"Proxy-Authenticate": [
        'Digest realm="r", nonce="x", algorithm=AKAv1-MD5', 'Digest realm="r", nonce="n1"']})
    played.accept("REGISTER", 407, {
        "Proxy-Authenticate": 'Digest realm="r", nonce="n2", opaque="o", stale=TRUE'})
    register = played.accept("REGISTER", headers={"Expires": 1})

    def md5(text):
        return hashlib.md5(text.encode()).hexdigest()

    fields = challenge_fields(register["Proxy-Authorization"])
    assert fields["response"] == md5(f"{md5('ana:r:secret')}:n2:{md5(f'REGISTER:sip:{DOMAIN}')}")
    assert (fields["opaque"], register["Expires"]) == ("o", "900")
    played.accept("PUBLISH", 404, {"Warning": '399 x "141 user unknown"'})
    played.accept("PUBLISH", headers={"SIP-ETag": "first"})
    played.ue.wait("ready")

    assert played.accept("REGISTER").call_id == register.call_id
    assert played.accept("PUBLISH", 412)["SIP-If-Match"] == "first"
    assert played.accept("PUBLISH")["SIP-If-Match"] is None


def test_a_silent_server_ends_the_program(lab):
    played = Server(lab, register=False, sip_t1_ms=5)
    assert played.ue.process.wait() == 1
    assert played.ue.process.output.text.endswith("the server does not answer")


def test_the_invite(lab):
    played = Server(lab, "--priority=7")
    played.ue.do("call sip:Ben@MCPTT.example.org force alert")
    invite = played.ben.expect_call().invite
    assert (invite.uri, invite["P-Preferred-Service"]) == (f"sip:mcptt@{DOMAIN}", ICSI)
    assert invite.lines("Accept-Contact") == ACCEPT_CONTACT
    assert (invite["Priv-Answer-Mode"], invite["Answer-Mode"]) == ("Auto", None)
    assert invite["Resource-Priority"] == "mcpttp.15"
    assert invite.info == {"session_type": "private", "emergency": True, "alert": True}
    assert [part.media_type for part in invite.parts] == [bodies.SDP, bodies.INFO, bodies.LISTS]
    assert 'uri="sip:Ben@mcptt.example.org"' in invite.part(bodies.LISTS).text
    assert invite.sdp.floor.parameters.items() >= {
        "mc_queueing": True, "mc_priority": "7", "mc_granted": True,
        "mc_implicit_request": True}.items()
    played.endpoint.respond(invite, 486)


def test_it_uses_the_ssrcs_and_priority_that_the_server_gives(lab):
    played = Server(lab, "--priority=7", t101_ms=20, c101=1000)
    leg = played.call_out("listen", fmtp="mc_priority=3;mc_floor_ssrc=77")
    played.ue.do("press")
    for _ in range(2):
        request = leg.expect_floor(Floor.REQUEST, skip=[Floor.ACK], priority=3)
        assert (request.ssrc, request.raw[19]) == (77, b"\0")
    leg.send_floor(Floor.GRANTED, ack=True, audio_ssrc=1234)
    leg.expect_floor(Floor.ACK, skip=[Floor.REQUEST], source=0, message_type=Floor.GRANTED)
    first, second = next_speech(leg), next_speech(leg)
    assert (first.ssrc, first.marker, second.marker) == (1234, True, False)
    assert (second.timestamp - first.timestamp) % 2**32 == 320


def test_a_listener_keeps_its_ports_open(lab):
    leg = Server(lab, keep_alive_ms=30).call_in()
    for _ in range(2):
        assert Rtp.parse(leg.rtp.receive().data).payload == b""
        leg.expect_floor(Floor.ACK)
    assert leg.rtcp.receive().data[1] == 201


def test_an_answer_that_crosses_the_cancel_is_released(played):
    played.ue.do("call ben")
    leg = played.ben.expect_call()
    played.ue.do("hangup", "call_failed")
    leg.respond(leg.expect_request("CANCEL"), 200)
    leg.answer()
    leg.expect_ack()
    leg.expect_bye()


def test_of_two_calls_that_cross_one_goes_ahead(played):
    played.ue.do("call ben")
    leg = played.ben.expect_call()
    played.invite().expect(486)
    leg.refuse()
    played.ue.wait("call_failed")

    played.ue.do("call abe")
    leg = played.ben.expect_call()
    played.call_in(info=bodies.mcptt_info(calling_user_id=mcptt_id("abe")))
    leg.expect_cancel()


def test_an_unusable_answer_is_released(played):
    played.ue.do("call ben")
    leg = played.ben.expect_call()
    leg.answer(codecs=PCMA)
    leg.expect_bye()
    played.ue.wait("call_failed", reason="no codec in common")


def test_the_bye_of_a_callee_waits_for_the_ack(played):
    leg = played.invite()
    leg.expect(200)
    played.ue.do("hangup", "call_failed")
    leg.expect_nothing()
    leg.complete()
    leg.expect_bye()


def test_invites_that_it_refuses(lab, played):
    played.invite(codecs=PCMA).expect(488)
    played.invite(sdp=False).expect(488)
    played.invite(info=bodies.Body(bodies.INFO, "<mcpttinfo")).expect(400)
    played.invite(info=bodies.mcptt_info(session_type="prearranged")).expect(403)
    played.invite(headers={"Require": "precondition"}).expect(420)
    played.invite(protocol="RTP/SAVP", audio_lines=["a=key-mgmt:mikey AAAA"]).expect(488, 136)
    played.endpoint.request("REFER", played.ben.server.service_uri).expect(405)
    stranger = Handset(lab.endpoint(played.endpoint.peer), played.ben.server, profile("cat"))
    stranger.invite(played.ue.id, mode="force", codecs=PCMU).expect(403)
    assert not played.ue.find("incoming_call")
    played.call_in(headers={"Require": "answermode"})


def test_a_hidden_caller_and_a_reason_that_holds_control_characters(played):
    leg = played.call_in(info=bodies.mcptt_info(session_type="private"))
    assert played.ue.find("incoming_call", peer="sip:anonymous@anonymous.invalid")
    leg.bye({"Reason": 'SIP;cause=200;text="a \\"b\\" \\\x1b[2J"'}).expect(200)
    played.ue.wait("call_ended", reason='a "b" \x1b[2J')


def test_hold_a_move_and_an_invite_without_an_offer(played):
    leg = played.call_in(floor=False)
    next_speech(leg)
    assert leg.complete(leg.reinvite(audio_lines=["a=inactive"])).sdp.audio.direction == "inactive"
    leg.rtp.drain(0.1)
    leg.rtp.expect_nothing()

    remote, leg.media = leg.media.remote, played.ben.media()
    leg.media.remote = remote
    leg.complete(leg.reinvite("UPDATE", codecs={96: "AMR-WB/16000"}))
    assert next_speech(leg).payload_type == 96

    leg.reinvite(codecs=PCMA).expect(488)
    leg.media = played.ben.media()
    leg.complete(leg.reinvite(sdp=False))
    assert next_speech(leg).payload_type == 96


def test_an_upgrade_is_sent_again_after_glare(played):
    leg = played.call_in()
    played.ue.do("emergency")
    first = leg.expect_request("INVITE")
    leg.reinvite().expect(491)
    leg.respond(first, 500, {"Retry-After": 0})
    again = leg.expect_request("INVITE")
    assert again.info["emergency"] and "mc_implicit_request" in again.sdp.floor.parameters
    leg.accept(again)
    played.ue.wait("emergency_started")

    played.ue.do("cancel-emergency")
    cancel = leg.expect_request("INVITE")
    assert (cancel.info["emergency"], cancel["Resource-Priority"]) == (False, None)
    leg.respond(cancel, 481)
    played.ue.wait("call_ended")


def test_session_timer(lab):
    played = Server(lab, session_expires_s=90)
    played.ue.do("call ben")
    played.ben.expect_call().refuse(422, {"Min-SE": 120})
    leg = played.ben.expect_call()
    assert leg.invite["Session-Expires"] == "120"
    leg.answer(headers={"Session-Expires": "1;refresher=uac", "Require": "timer"})
    refresh = leg.expect_request("INVITE")
    assert parameters(refresh["Session-Expires"])["refresher"] == "uac" and not refresh.info
    leg.accept(refresh, {"Session-Expires": "1;refresher=uas"})
    leg.expect_bye()
    played.ue.wait("call_ended", reason="the server did not refresh the session")


def test_a_challenge_to_any_request_of_a_call_is_answered(lab):
    played = Server(lab, "--password=secret")

    def challenged(method):
        first = played.endpoint.expect(method)
        played.endpoint.respond(first, 407, {"Proxy-Authenticate": 'Digest realm="r", nonce="n"'})
        again = lab.reactor.wait(lambda: played.endpoint.inbox[:1], f"{method} again")[0]
        assert (again.call_id, again.cseq) == (first.call_id, first.cseq + 1)
        assert challenge_fields(again["Proxy-Authorization"])["uri"] == again.uri
        assert again["User-Agent"].startswith("mcptt-ue/")

    played.ue.do("call ben")
    challenged("INVITE")
    leg = played.ben.expect_call()
    leg.answer()
    played.ue.wait("call_established")
    played.ue.do("emergency")
    challenged("INVITE")
    leg.accept(leg.expect_request("INVITE"))
    played.ue.wait("emergency_started")
    played.ue.do("hangup")
    challenged("BYE")
    leg.expect_bye()


def test_a_second_fork_that_answers_is_released(played):
    leg = played.call_out()
    leg.respond(leg.invite, 200, tag="fork")
    assert leg.expect_bye().to_tag == "fork"
    leg.bye().expect(200)
    played.ue.wait("call_ended", ended_by="remote")
    leg.request("OPTIONS").expect(481)


def test_every_request_goes_to_the_server_whatever_the_dialog_names(lab, played):
    elsewhere = lab.endpoint()
    leg = played.call_out(headers={"Contact": f"<{elsewhere.uri}>"})
    played.ue.do("hangup")
    assert leg.expect_bye().uri == elsewhere.uri
    assert not elsewhere.inbox


def test_a_ringing_call_takes_update_and_tells_why_it_was_cancelled(played):
    leg = played.invite(mode="manual")
    leg.expect(180)
    leg.request("UPDATE").expect(200)
    leg.cancel({"Reason": 'SIP;cause=200;text="answered elsewhere"'})
    leg.expect(487)
    played.ue.wait("call_failed", reason="answered elsewhere")
