"""Floor control through the daemon: what is negotiated and configured reaches the machines.

The unit tests drive every transition; here a timer is only shown to be the configured one.
"""
import signal
import time

import pytest

from harness import Floor, FloorMessage, Rtp
from harness.daemon import merged
from harness.deployments.systems import with_played_partner
from harness.floor import NORMAL, QUEUEING, receiver_report

MEDIA_FLOW_CONTROL, MEDIA_FLOW, LOCATION = 11, 24, 19
PATIENT = {"floor": {"t1_ms": 60000, "t3_ms": 60000, "t7_ms": 60000, "t8_ms": 60000,
                     "t20_ms": 60000}}


def idle_call(lab, floor=None, users=None, **options):
    """No timer runs out unless `floor` sets it."""
    server, ana, ben = lab.call(merged(PATIENT, {"floor": floor or {}}), users, **options)
    ana.expect_floor(Floor.IDLE)
    ben.expect_floor(Floor.IDLE)
    return server, ana, ben


def take(talker, listener, **fields):
    talker.press(**fields)
    return talker.expect_floor(Floor.GRANTED), listener.expect_floor(Floor.TAKEN)


def waited(message, since):
    """In milliseconds, rounded up: the daemon's clock has no finer ones."""
    return (message.datagram.time - since) * 1000 + 1


@pytest.mark.parametrize("first", ["caller", "callee"])
def test_an_implicit_request_gives_the_first_floor_as_configured(lab, first):
    server, ana, ben = lab.call({**PATIENT, "private_call": {"initial_floor": first}},
                                implicit=True, fmtp="mc_granted")
    talker, listener = (ana, ben) if first == "caller" else (ben, ana)
    assert ("mc_granted" in ana.remote.floor.parameters) == (first == "caller")
    granted = talker.expect_floor(Floor.GRANTED, duration=30, priority=0)
    listener.expect_floor(Floor.TAKEN, granted_party=talker.handset.id, permission=1,
                          audio_ssrc=granted.audio_ssrc)
    if first == "caller":
        assert granted.audio_ssrc == int(ana.remote.floor.parameters["mc_ssrc"])
    listener.hear(talker.talk())


def test_without_an_implicit_request_the_callee_may_talk_first_and_they_take_turns(lab):
    server, ana, ben = idle_call(lab, fmtp="mc_granted")
    assert not ana.remote.floor.parameters
    for talker, listener in 2 * [(ben, ana), (ana, ben)]:
        talker.speak_to(listener)
    ana.rtp.expect_nothing(0)


def test_only_the_holder_is_heard(lab):
    server, ana, ben = idle_call(lab)
    ben.talk()
    ana.rtp.expect_nothing()
    take(ana, ben)
    ben.talk()
    ben.expect_floor(Floor.REVOKE, cause=3)
    ben.hear(ana.talk())
    ben.release(ack=True)
    ben.expect_floor(Floor.ACK, source=2, message_type=4)
    ben.expect_floor(Floor.TAKEN, granted_party=ana.handset.id)
    ana.rtp.expect_nothing(0)
    ana.expect_no_floor(0)


@pytest.mark.parametrize("length", [1, 40])
def test_no_audio_is_lost_when_a_whole_burst_waits_in_the_sockets(lab, length):
    server, ana, ben = idle_call(lab, {"release_grace_ms": 0})
    for talker, listener in (ana, ben), (ben, ana):
        server.signal(signal.SIGSTOP)
        talker.press()
        packets = talker.talk(length)
        talker.release()
        server.signal(signal.SIGCONT)
        listener.hear(packets)
        talker.expect_floor(Floor.GRANTED)
        listener.expect_floor(Floor.TAKEN)
        talker.expect_floor(Floor.IDLE)
        listener.expect_floor(Floor.IDLE)


def test_audio_that_its_release_overtook_is_heard(lab):
    server, ana, ben = idle_call(lab, {"release_grace_ms": 5000})
    ana.speak_to(ben)
    ben.hear(ana.talk())
    ana.expect_no_floor(0)


def test_the_callees_first_words_may_overtake_its_answer(lab):
    server, ana, ben = lab.pair({**PATIENT, "private_call": {"initial_floor": "callee"}})
    caller = ana.invite(ben, implicit=True)
    callee = ben.expect_call()
    packets = callee.talk(10)
    callee.answer()
    caller.complete()
    caller.hear(packets)


def test_a_queued_request_is_granted_next_and_t20_repeats_the_grant(lab):
    server, ana, ben = idle_call(lab, {"t20_ms": 50, "c20": 2}, {"ana": {"floor_priority": 3}})
    assert ana.remote.floor.parameters == {"mc_queueing": True, "mc_priority": "3"}
    take(ben, ana)
    ana.press(priority=100)
    ana.expect_floor(Floor.QUEUE_POSITION_INFO, queue_info=(1, 3), indicator=NORMAL | QUEUEING)
    ana.send_floor(Floor.QUEUE_POSITION_REQUEST)
    ana.expect_floor(Floor.QUEUE_POSITION_INFO, queue_info=(1, 3))
    released = time.monotonic()
    ben.release()
    ben.expect_floor(Floor.TAKEN)
    ana.expect_floor(Floor.GRANTED, priority=3)
    assert waited(ana.expect_floor(Floor.GRANTED), released) >= 50
    ana.expect_no_floor(0.15)


@pytest.mark.parametrize("floor, fmtp", [({"queueing": False}, "mc_queueing"), ({}, "")],
                         ids=["server", "client"])
def test_unless_both_ends_can_queue_a_request_is_denied(lab, floor, fmtp):
    server, ana, ben = idle_call(lab, floor, fmtp=fmtp)
    take(ben, ana)
    ana.press()
    ana.expect_floor(Floor.DENY, cause=1, indicator=None)


def test_a_preemptive_priority_needs_the_profile_and_waits_at_most_t3(lab):
    server, ana, ben = idle_call(lab, {"preempt_priority": 50, "t3_ms": 100},
                                 {"ana": {"floor_priority": 49}, "ben": {"floor_priority": 50}},
                                 fmtp="mc_queueing;mc_priority=255")
    take(ben, ana)
    ana.press(priority=255)
    ana.expect_floor(Floor.QUEUE_POSITION_INFO, queue_info=(1, 49))
    ben.release()
    ana.expect_floor(Floor.GRANTED)
    ben.expect_floor(Floor.TAKEN)
    pressed = time.monotonic()
    ben.press(priority=50)
    ana.expect_floor(Floor.REVOKE, cause=4)
    ben.expect_floor(Floor.QUEUE_POSITION_INFO)
    assert waited(ben.expect_floor(Floor.GRANTED, priority=50), pressed) >= 100
    ana.expect_floor(Floor.TAKEN)
    server.log.wait("floor_revoked", user=ana.handset.id, cause=4)


def test_a_receive_only_user_listens_and_is_denied(lab):
    server, ana, ben = idle_call(lab, users={"ben": {"receive_only": True}})
    ben.press()
    ben.expect_floor(Floor.DENY, cause=5)
    assert take(ana, ben)[1].permission == 0
    ben.hear(ana.talk())


def test_t1_ends_a_silent_burst_and_t7_repeats_idle(lab):
    server, ana, ben = idle_call(lab, {"t1_ms": 100, "t7_ms": 50, "c7": 2})
    ana.expect_floor(Floor.IDLE, sequence=2)
    ben.expect_floor(Floor.IDLE, sequence=2)
    pressed = time.monotonic()
    take(ana, ben)
    assert waited(ben.expect_floor(Floor.IDLE, sequence=4), pressed) >= 100
    assert waited(ben.expect_floor(Floor.IDLE, sequence=5), pressed) >= 150
    ben.floor.expect_nothing(0.15)


def test_audio_that_waits_in_the_socket_keeps_t1_from_running_out(lab):
    server, ana, ben = idle_call(lab, {"t1_ms": 1000})
    take(ana, ben)
    server.signal(signal.SIGSTOP)
    packets = ana.talk(30)
    time.sleep(1.05)
    server.signal(signal.SIGCONT)
    ben.hear(packets)


def test_t2_revokes_a_long_burst_and_t8_repeats_the_revoke(lab):
    server, ana, ben = idle_call(lab, {"t2_ms": 100, "t8_ms": 50, "c8": 1000})
    take(ana, ben)
    began = time.monotonic()
    ben.hear(ana.talk())
    assert waited(ana.expect_floor(Floor.REVOKE, cause=2), began) >= 100
    assert waited(ana.expect_floor(Floor.REVOKE, cause=2), began) >= 150
    ben.hear(ana.talk())
    ana.release()
    ana.expect_floor(Floor.IDLE)


def test_a_client_that_ignores_every_revoke_loses_the_call(lab):
    server, ana, ben = idle_call(lab, {"t8_ms": 100, "c8": 2})
    take(ana, ben)
    for _ in range(2000):
        ben.talk(1)
        time.sleep(0.01)
        if ben.endpoint.inbox:
            break
    assert ben.expect_bye()["Reason"]
    ana.expect_bye()
    server.log.wait("call_ended", ended_by="server")
    ana.rtp.expect_nothing(0)


@pytest.mark.parametrize("floor", [True, False], ids=["floor", "duplex"])
def test_keep_alives_are_no_activity(lab, floor):
    server, ana, ben = lab.call({"private_call": {"inactivity_s": 0.3}}, floor=floor)
    for _ in range(500):
        ana.rtp.send(bytes(Rtp(b"")), ana.remote.audio.target)
        if floor:
            ana.send_floor(Floor.ACK, source=0, message_type=0x11)
        time.sleep(0.02)
        if ana.endpoint.inbox:
            break
    assert ana.endpoint.inbox, "the call outlasted its inactivity timer"
    ana.expect_bye()
    ben.expect_bye()
    ben.rtp.expect_nothing(0)


def test_each_end_chooses_the_ssrc_of_the_floor_messages_that_it_gets(lab):
    server, ana, ben = idle_call(lab, fmtp="mc_floor_ssrc=305419896",
                                 audio_lines=["a=ssrc:77 cname:ana"])
    granted, taken = take(ana, ben, ssrc=int(ana.remote.floor.parameters["mc_floor_ssrc"]))
    assert granted.ssrc == 305419896 != taken.ssrc
    assert granted.audio_ssrc == taken.audio_ssrc == 77


def test_one_datagram_may_hold_several_messages_and_unknown_fields(lab):
    server, ana, ben = idle_call(lab, users={"ana": {"floor_priority": 5}})
    ana.send_floor(bytes(FloorMessage(13))
                   + bytes(FloorMessage(Floor.REQUEST, raw={99: b"abc", 200: b"ab", 102: b"\4\0"}))
                   + bytes(FloorMessage(Floor.RELEASE)))
    ana.expect_floor(Floor.GRANTED, priority=4)
    ana.expect_floor(Floor.IDLE)


def test_for_a_partners_call_messages_pass_with_only_their_ssrc_changed(lab):
    server, ana, pat = with_played_partner(lab)
    caller, callee = pat.call(ana, fmtp="mc_floor_ssrc=4242")
    messages = [FloorMessage(13, 1, ack=True, raw={99: b"new"}), FloorMessage(Floor.REQUEST, 1)]
    callee.send_floor(receiver_report(1) + b"".join(map(bytes, messages)))
    for message in messages:
        message.ssrc = 4242
    assert caller.floor.receive().data == b"".join(map(bytes, messages))
    callee.floor.expect_nothing()


def test_sequence_numbers_do_not_go_back_after_a_crash(lab):
    server, ana, ben = idle_call(lab)
    before = take(ana, ben)[1].sequence
    for _ in range(2):
        server.restart(kill=True)
        after = ben.expect_floor(Floor.IDLE).sequence
        assert 0 < (after - before) % 65536 < 32768
        before = after


def test_a_listener_can_stop_and_resume_its_audio(lab):
    server, ana, ben = idle_call(lab)
    take(ana, ben)
    ben.send_floor(MEDIA_FLOW_CONTROL, ack=True, raw={MEDIA_FLOW: b"\0\0"})
    ben.expect_floor(Floor.ACK, message_type=MEDIA_FLOW_CONTROL)
    ana.talk()
    ben.rtp.expect_nothing()
    ben.send_floor(MEDIA_FLOW_CONTROL, ack=True, raw={MEDIA_FLOW: b"\x80\0"})
    ben.expect_floor(Floor.ACK)
    ben.hear(ana.talk())


@pytest.mark.once
def test_tshark_reads_every_message_as_we_mean_it(lab):
    server, ana, ben = idle_call(lab, users={"ben": {"floor_priority": 200}}, fmtp="")
    take(ana, ben)
    ben.press(priority=200, raw={LOCATION: b"\0"})
    ana.expect_floor(Floor.REVOKE)
    ana.release(ack=True)
    ana.expect_floor(Floor.TAKEN, skip=[Floor.ACK])
    ana.press()
    ana.expect_floor(Floor.DENY)
    ben.expect_floor(Floor.GRANTED, skip=[Floor.QUEUE_POSITION_INFO])
    pcap = lab.pcap()
    assert not pcap.complaints()
    names = ("duration", "rej_cause.floor_deny", "rej_cause.floor_revoke", "queue_pos_inf",
             "msg_seq_num", "source")
    rows = pcap.fields(f"rtcp && ip.src == {server.address}", "rtcp.app.subtype",
                       "rtcp.mcptt.granted_partys_id",
                       *(f"rtcp.app_data.mcptt.{name}" for name in names))
    assert {" ".join(filter(None, row)) for row in rows} == {
        "5 1", "1 30", f"2 {ana.handset.id} 2", "6 4", "9 1", "10 2", f"2 {ben.handset.id} 2",
        "3 1"}


def test_taken_says_where_the_talker_is_only_with_the_right(lab):
    server, ana, ben = idle_call(
        lab, users={"ana": {"allow": {"location_info_when_talking": True}}})
    place = bytes.fromhex("06 4a3b2c 012345")
    assert take(ana, ben, raw={LOCATION: place})[1].raw[LOCATION] == place
    ben.press(raw={LOCATION: place})
    ben.expect_floor(Floor.QUEUE_POSITION_INFO)
    ana.release()
    assert LOCATION not in ana.expect_floor(Floor.TAKEN).raw
