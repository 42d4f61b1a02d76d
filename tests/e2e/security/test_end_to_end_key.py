"""Audio under a PCK, which the server passes on and never has (TS 33.180 7.4.1, 7.5)."""
import pytest

from harness import Floor, Rtp
from harness.crypto.mikey import KMS, PCK, SharedKey
from harness.deployments.systems import two_systems
from harness.procedures.protected import converse, end_to_end_call, secure, use_pck

REQUIRED = {"security": {"audio": "required"}}


@pytest.fixture(params=["one_server", "two_servers"])
def parties(request, lab):
    if request.param == "one_server":
        return lab.pair(REQUIRED)[1:]
    home, far = two_systems(lab, "direct", REQUIRED, far_config=REQUIRED)
    return home.handset("ana"), far.handset("ben")


def send_clear(leg):
    leg.rtp.clear.send(bytes(Rtp(bytes(60), ssrc=leg.ssrc)), leg.remote.audio.target)


def test_the_key_and_the_audio_pass_unchanged(parties):
    a, b = end_to_end_call(*parties)
    assert a.key_mgmt in b.remote.audio.lines
    for leg in (a, b):
        assert leg.remote.audio.protocol == "RTP/SAVP"
        assert not leg.remote.audio.attributes("crypto")
    converse(a, b)
    assert b.rtp.received == a.rtp.sent and a.rtp.received == b.rtp.sent


def test_only_the_holder_of_the_floor_is_heard(parties):
    a, b = end_to_end_call(*parties)
    a.press()
    a.expect_floor(Floor.GRANTED)
    b.expect_floor(Floor.TAKEN)
    b.talk()
    b.expect_floor(Floor.REVOKE, cause=3)
    b.hear(a.talk())
    a.rtp.expect_nothing()


def test_the_callees_136_reaches_the_caller(parties):
    ana, ben = parties
    a = ana.invite(ben, **secure(KMS.key_mgmt(SharedKey(PCK), ana.id, ben.id)))
    ben.expect_call().refuse(488, {
        "Warning": '399 ue.example.org "136 authentication of the MIKEY-SAKKE I_MESSAGE failed"'})
    a.expect(488, 136)


def test_a_key_at_session_level_stays_there(ana, ben):
    line = KMS.key_mgmt(SharedKey(PCK), ana.id, ben.id)
    _, b = ana.call(ben, answer=secure(), session_lines=[line], **secure())
    assert line in b.remote.lines


def test_a_clear_answer_ends_the_call(ana, ben):
    a = ana.invite(ben, **secure(KMS.key_mgmt(SharedKey(PCK), ana.id, ben.id)))
    b = ben.expect_call()
    b.answer()
    a.expect(488)
    b.expect_bye()


def test_a_later_offer_may_omit_or_change_the_key_but_not_go_clear(parties):
    a, b = end_to_end_call(*parties)
    a.reinvite().expect(488)
    a.complete(a.reinvite(**secure()))
    b.expect_nothing()
    a.speak_to(b)

    pck = SharedKey(PCK)
    line = KMS.key_mgmt(pck, a.handset.id, b.handset.id)
    transaction = a.reinvite(**secure(line))
    offer = b.expect_request("INVITE")
    assert line in offer.sdp.audio.lines
    b.accept(offer, **secure())
    a.complete(transaction)
    b.expect_ack(offer)
    use_pck(a, b, pck)
    converse(a, b)


def test_off_refuses_the_offer(lab):
    _, ana, ben = lab.pair({"security": {"audio": "off"}})
    ana.invite(ben, **secure(KMS.key_mgmt(SharedKey(PCK), ana.id, ben.id))).expect(488)


def test_required_wants_a_real_pck(lab):
    _, ana, ben = lab.pair(REQUIRED)
    with_a_csk = KMS.key_mgmt(SharedKey(), ana.id, ben.id)
    for line in ("a=key-mgmt:mikey AAAA", "a=key-mgmt:x", with_a_csk):
        ana.invite(ben, **secure(line)).expect(488)
    ana.invite(ben, audio_lines=[KMS.key_mgmt(SharedKey(PCK), ana.id, ben.id)]).expect(488)
    ben.expect_no_call()


def test_required_drops_packets_that_do_not_name_the_pck_even_after_a_crash(lab):
    server, ana, ben = lab.pair(REQUIRED)
    a, b = end_to_end_call(ana, ben, floor=False)
    a.complete(a.reinvite(**secure()))
    for crash in (False, True):
        if crash:
            server.restart(kill=True)
        for one, other in ((a, b), (b, a)):
            send_clear(one)
            one.speak_to(other)
        server.log.wait("media_dropped", reason="unauthentic")
