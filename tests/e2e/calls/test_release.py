"""Release by a party (TS 24.379 11.1.3) and by the server (11.1.4), and shutting down."""
import signal
import time

import pytest

from harness import Floor, parameters
from harness.deployments.systems import paused

both_ways = pytest.mark.parametrize("by", ["caller", "callee"])
both_kinds = pytest.mark.parametrize("floor", [True, False], ids=["floor", "no floor"])


def expect_server_release(server, *legs):
    """Returns when it happened and the log's reason."""
    byes = [leg.expect_bye() for leg in legs]
    for bye in byes:
        reason = parameters(bye["Reason"])
        assert bye["Reason"].startswith("SIP;") and reason["cause"] == "200" and reason["text"]
    event = server.log.wait("call_ended", ended_by="server")
    return min(bye.time for bye in byes), event["reason"]


@both_ways
def test_the_200_follows_the_other_partys_and_media_stops_at_once(lab, any_core, by):
    server, a, b = lab.call({"sip": {"bye_wait_s": 60}}, core=any_core, floor=False)
    leaver, other = (a, b) if by == "caller" else (b, a)
    transaction = leaver.bye()
    bye = other.expect_request("BYE")
    server.expect_ports_free()
    leaver.expect_nothing()
    assert not transaction.final
    other.respond(bye, 200)
    transaction.expect(200)
    server.log.wait("call_ended", ended_by=by)
    leaver.bye().expect(481)
    other.bye().expect(481)


def test_whatever_the_other_party_answers_the_bye_gets_200(lab):
    _, a, b = lab.call({"sip": {"bye_wait_s": 60}})
    transaction = a.bye()
    b.respond(b.expect_request("BYE"), 481)
    transaction.expect(200)


def test_byes_that_cross_are_both_answered_without_waiting(lab):
    server, a, b = lab.call({"sip": {"bye_wait_s": 60}})
    first = a.bye()
    onward = b.expect_request("BYE")
    assert b.bye().expect().status in (200, 481)
    b.respond(onward, 481)
    first.expect(200)
    a.expect_nothing()
    server.stop()
    assert [event["ended_by"] for event in server.log.find("call_ended")] == ["caller"]


def test_a_party_can_be_called_again_as_soon_as_it_has_left(lab):
    one = {"max_calls": 1}
    _, ana, ben = lab.pair(users={"ana": one, "ben": one})
    for _ in range(5):
        a, b = ana.call(ben)
        a.hang_up(b)


def test_a_party_whose_connection_broke_still_gets_the_bye(lab, server, ben):
    ana = lab.handset(server, "ana", transport="tcp")
    a, b = ana.call(ben)
    ana.endpoint.connections[0].close()
    a.speak_to(b)
    b.hang_up(a)


@both_kinds
def test_max_duration_ends_a_call_in_which_people_talk(lab, floor):
    server, ana, ben = lab.pair({"private_call": {"max_duration_s": 0.5}})
    started = time.monotonic()
    a, b = ana.call(ben, floor=floor, implicit=True)
    while not a.endpoint.inbox and time.monotonic() - started < 30:
        a.talk(1)
        time.sleep(0.02)
    when, reason = expect_server_release(server, a, b)
    assert when - started >= 0.49 and "duration" in reason
    server.expect_ports_free()


@both_kinds
def test_inactivity_ends_a_call_in_which_nobody_ever_talks(lab, floor):
    server, ana, ben = lab.pair({"private_call": {"inactivity_s": 0.3}})
    started = time.monotonic()
    when, reason = expect_server_release(server, *ana.call(ben, floor=floor))
    assert when - started >= 0.29 and "inactiv" in reason
    server.expect_ports_free()


@both_kinds
def test_inactivity_counts_from_the_last_speech(lab, floor):
    server, a, b = lab.call({"private_call": {"inactivity_s": 1}}, floor=floor)
    if floor:
        b.press()
        b.expect_floor(Floor.GRANTED)
    for _ in range(13):
        time.sleep(0.1)
        last_speech = time.monotonic()
        a.hear(b.talk(1))
    if floor:
        b.release()
    assert expect_server_release(server, a, b)[0] - last_speech >= 0.99


def test_0_turns_both_limits_off(lab):
    _, a, b = lab.call({"private_call": {"max_duration_s": 0, "inactivity_s": 0}})
    time.sleep(0.3)
    a.expect_nothing()
    a.speak_to(b)


def test_ringing_does_not_count_towards_the_limits(lab):
    server, ana, ben = lab.pair({"private_call": {"max_duration_s": 0.3, "inactivity_s": 0.3}})
    a = ana.invite(ben)
    b = ben.expect_call()
    b.ring()
    time.sleep(0.4)
    answered = time.monotonic()
    b.answer()
    a.complete()
    assert expect_server_release(server, a, b)[0] - answered >= 0.29


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=lambda n: n.name)
def test_a_signal_ends_every_call_cleanly(lab, number):
    server, a, b = lab.call()
    cat, dan = lab.handset(server, "cat", transport="tcp"), lab.handset(server, "dan")
    c = cat.invite(dan)
    d = dan.expect_call()
    d.ring()
    c.expect(180)
    server.signal(number)
    c.expect(503)
    d.expect_cancel()
    expect_server_release(server, a, b)
    assert server.wait_exit() == 0
    server.start()
    a.bye().expect(481)


def test_shutting_down_repeats_the_bye_refuses_new_calls_and_does_not_wait_for_ever(lab):
    server, a, b = lab.call({"sip": {"t1_ms": 200}})
    server.signal(signal.SIGTERM)
    bye = a.expect_request("BYE")
    a.handset.invite(b.handset).expect(503)
    a.endpoint.expect_repeats(bye)
    assert server.process.wait(timeout=10) == 0


def test_a_long_reason_reaches_the_other_party_whole(ana, ben):
    """sofia-sip's own printer leaves the last parameter of such a header unwritten."""
    for length in (100, 108, 109, 110, 200):
        a, b = ana.call(ben)
        reason = f'SIP;cause=200;text="{"x" * length}"'
        a.bye({"Reason": reason})
        assert b.expect_bye()["Reason"] == reason


def test_a_bye_is_not_written_to_a_connection_whose_end_waits_unread(lab, server, ben):
    ana = lab.handset(server, "ana", transport="tcp")
    a, b = ana.call(ben)
    with paused(server):
        b.bye()
        ana.endpoint.connections[0].close()
    a.expect_bye()
