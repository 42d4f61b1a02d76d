"""Audio under keys from a=crypto (RFC 4568), each leg with its own."""
import pytest

from harness import Floor, Rtp
from harness.crypto.srtp import CM, GCM, MasterKey
from harness.deployments.systems import two_systems
from harness.floor import receiver_report
from harness.procedures.protected import (answer_with_sdes, complete_with_sdes, converse, flipped,
                                          sdes_call, seal_audio, secure)

REQUIRED = {"security": {"audio": "required"}}
UNKNOWN_SUITE = "a=crypto:1 F8_128_HMAC_SHA1_80 inline:" + "A" * 40

each_suite = pytest.mark.parametrize("suite", [GCM, CM])


def next_packet(leg):
    leg.media.sequence += 1
    return bytes(Rtp(bytes(60), sequence=leg.sequence, ssrc=leg.ssrc))


@pytest.mark.parametrize("suites", [(GCM, CM), (CM, GCM)], ids="-".join)
def test_each_leg_has_its_own_suite_and_keys(server, ana, ben, suites):
    a, b = sdes_call(ana, ben, *suites, mki=b"\0\5")
    onward = MasterKey.offered(b.remote).values()
    assert {key.suite for key in onward} == {GCM, CM}
    assert b.remote.audio.protocol == a.remote.audio.protocol == "RTP/SAVP"
    assert list(MasterKey.offered(a.remote)) == [7]
    assert len({key.key for key in (*onward, a.rtp.ours, a.rtp.theirs, b.rtp.ours)}) == 5
    converse(a, b)
    server.log.wait("call_established", caller_audio="sdes", callee_audio="sdes")


def test_across_a_partner(lab):
    home, far = two_systems(lab, "direct", REQUIRED, far_config=REQUIRED)
    converse(*sdes_call(home.handset("ana"), far.handset("ben"), CM, GCM))


def test_an_unknown_suite_is_passed_over_or_refused(ana, ben):
    ana.invite(ben, **secure(UNKNOWN_SUITE)).expect(488)
    ana.invite(ben, **secure()).expect(488)
    ours = MasterKey.generate(CM)
    a = ana.invite(ben, **secure(UNKNOWN_SUITE, ours.line(2)))
    b = ben.expect_call()
    answer_with_sdes(b)
    complete_with_sdes(a, ours)
    assert list(MasterKey.offered(a.remote)) == [2]


@each_suite
def test_sequence_numbers_roll_over(ana, ben, suite):
    a, b = sdes_call(ana, ben, suite, suite, floor=False)
    a.media.sequence = 65530
    assert [packet.sequence for packet in b.hear(a.talk(8))][-4:] == [65535, 0, 1, 2]


@each_suite
def test_forged_clear_and_replayed_packets_are_dropped_and_counted(server, ana, ben, suite):
    a, b = sdes_call(ana, ben, suite, suite, floor=False)
    converse(a, b)
    good = a.rtp.seal(next_packet(a))
    audio = [next_packet(a), *(flipped(good, at) for at in (1, 3, 9, 20, -1)), good[:-1],
             a.rtp.sent[0], a.rtp.received[0], b.rtp.sent[0]]
    reports = [receiver_report(a.ssrc), flipped(a.rtcp.sent[0], 9), a.rtcp.sent[0]]
    for packet in reports:
        a.rtcp.clear.send(packet, a.remote.audio.rtcp_target)
    for packet in audio:
        a.rtp.clear.send(packet, a.remote.audio.target)
    converse(a, b)
    a.hang_up(b)
    assert server.log.wait("call_ended")["dropped_packets"] == len(audio) + len(reports)


def test_a_forged_packet_neither_teaches_an_address_nor_touches_the_floor(lab):
    server, ana, ben = lab.pair({"media": {"learn_addresses": True}})
    a, b = sdes_call(ana, ben)
    b.press()
    b.expect_floor(Floor.GRANTED)
    a.expect_floor(Floor.TAKEN)
    stranger = lab.udp(a.host)
    for packet in (next_packet(a), flipped(a.rtp.seal(next_packet(a)), 20)):
        stranger.send(packet, a.remote.audio.target)
    server.log.wait("media_dropped", reason="unauthentic")
    a.hear(b.talk())
    a.expect_no_floor()
    stranger.expect_nothing(0)


def test_optional_lets_the_callees_leg_be_clear_and_logs_it(server, ana, ben):
    ours = MasterKey.generate(GCM)
    a = ana.invite(ben, **secure(ours.line()))
    b = ben.expect_call()
    b.answer()
    complete_with_sdes(a, ours)
    converse(a, b)
    server.log.wait("call_established", caller_audio="sdes", callee_audio="clear")


def test_a_callee_that_refuses_srtp_is_not_asked_again_in_clear(ana, ben):
    a = ana.invite(ben, **secure(MasterKey.generate(GCM).line()))
    ben.expect_call().refuse(488)
    a.expect(488)
    ben.expect_no_call()


@pytest.mark.parametrize("answer", ["clear", "no_key", "wrong_tag", "echo"])
def test_required_takes_only_a_sound_answer(lab, answer):
    _, ana, ben = lab.pair(REQUIRED)
    a = ana.invite(ben, **secure(MasterKey.generate(GCM).line()))
    b = ben.expect_call()
    tag, offered = next(iter(MasterKey.offered(b.remote).items()))
    b.answer(**{"clear": {}, "no_key": secure(), "echo": secure(offered.line(tag)),
                "wrong_tag": secure(MasterKey.generate(offered.suite).line(99))}[answer])
    a.expect(488)
    b.expect_bye()


def test_required_refuses_a_clear_offer_even_in_an_emergency(lab):
    _, ana, ben = lab.pair(REQUIRED)
    ana.invite(ben).expect(488)
    ana.invite(ben, emergency=True).expect(488)
    ben.expect_no_call()


def test_off_refuses_srtp_and_answers_an_optional_offer_in_clear(lab):
    _, ana, ben = lab.pair({"security": {"audio": "off"}})
    line = MasterKey.generate(GCM).line()
    ana.invite(ben, **secure(line)).expect(488)
    a, b = ana.call(ben, audio_lines=[line])
    assert not MasterKey.offered(a.remote) and not MasterKey.offered(b.remote)
    converse(a, b)


def test_a_later_offer_may_change_the_key_but_not_drop_or_echo_it(ana, ben):
    a, b = sdes_call(ana, ben)
    converse(a, b)
    a.reinvite().expect(488)
    b.reinvite().expect(488)
    a.reinvite(**secure(a.rtp.theirs.line())).expect(488)
    for suite in (GCM, CM):
        old, new = a.rtp.ours, MasterKey.generate(suite)
        complete_with_sdes(a, new, a.reinvite(**secure(new.line())))
        a.rtp.clear.send(old.seal_rtp(next_packet(a)), a.remote.audio.target)
        converse(a, b)
    b.expect_nothing()


def test_the_answer_to_our_later_offer_cannot_go_clear(ana, ben):
    a, b = sdes_call(ana, ben)
    a.reinvite(**secure(a.rtp.ours.line(7), "a=sendonly"))
    b.accept(b.expect_request("INVITE"))
    b.expect_bye()


def test_a_clear_leg_may_take_up_srtp(ana, ben):
    a, b = ana.call(ben)
    ours = MasterKey.generate(CM)
    a.complete(a.reinvite(**secure(ours.line())))
    seal_audio(a, ours, MasterKey.offered(a.remote)[1])
    converse(a, b)
