"""Prearranged group calls: start, late entry, re-join, leaving and release (TS 24.379 10.1.1)."""
import pytest

from harness import Floor, uri_of
from harness.procedures.affiliation import affiliate, explicit
from harness.procedures.group_call import (
    accept, all_hear, burst, call_group, everyone_speaks, give_up_floor, group_call, join, station,
    take_floor)

FIRE = {"fire": ["ana", "ben", "cat", "dan"]}
GROUP = "sip:fire@mcptt.example.org"


@pytest.mark.parametrize("behind_core", [False, True])
def test_three_members_talk_in_turn_and_the_call_ends_with_the_last_but_one(lab, behind_core):
    server, ana, ben, cat = station(lab, FIRE, core=lab.core() if behind_core else None)
    first = call_group(ana, implicit=True, fmtp="mc_queueing;mc_priority=5;mc_granted")
    second = ben.expect_call()
    assert second.invite.info == {
        "session_type": "prearranged", "request_uri": ben.id, "calling_user_id": ana.id,
        "calling_group_id": GROUP}
    assert "isfocus" in second.invite["Contact"]
    second.ring()
    first.expect(180)
    third = accept(cat)
    second.answer()
    second.expect_ack()
    assert first.complete().sdp.floor.parameters["mc_granted"]
    first.expect_floor(Floor.GRANTED)
    for leg in (second, third):
        leg.expect_floor(Floor.TAKEN, granted_party=ana.id)
    all_hear(first, second, third)
    [call] = server.ctl_json("calls")
    assert {key: call[key] for key in ("type", "group", "caller", "callee", "floor_holder")} == {
        "type": "group", "group": GROUP, "caller": ana.id, "callee": None, "floor_holder": ana.id}
    assert sorted(call["participants"]) == [ana.id, ben.id, cat.id]
    give_up_floor(first, second, third)
    everyone_speaks(first, second, third)

    first.bye().expect(200)
    assert server.log.wait("participant_left", user=ana.id, reason="hang_up")["packets"] == 6
    burst(second, third)
    first.rtp.expect_nothing()
    assert "too few" in second.hang_up(third)["Reason"]
    ended = server.log.wait("call_ended", group=GROUP, caller=ana.id, reason="too_few")
    assert (ended["participants"], ended["talk_bursts"], ended["packets"]) == (3, 5, 15)
    server.expect_ports_free()


def test_a_member_who_answers_late_or_affiliates_late_enters_in_mid_burst(lab):
    server, ana, ben, cat, dan = station(lab, {"fire": explicit(*FIRE["fire"])}, FIRE["fire"])
    for handset in (ana, ben, cat):
        affiliate(handset, "fire")
    first, second = group_call(ana, ben)
    dan.expect_no_call()
    take_floor(first, second)
    third = accept(cat)
    affiliate(dan, "fire")
    fourth = accept(dan)
    for leg in (third, fourth):
        leg.expect_floor(Floor.TAKEN, granted_party=ana.id)
    all_hear(first, second, third, fourth)

    affiliate(cat)
    assert "no longer affiliated" in third.expect_bye()["Reason"]
    all_hear(first, second, fourth)
    third.rtp.expect_nothing()


def test_a_member_who_left_comes_back_by_the_group_or_by_the_session_identity(lab):
    server, ana, ben, cat = station(lab, FIRE)
    first, second, third = group_call(ana, ben, cat)
    session = uri_of(third.invite["Contact"])
    third.bye().expect(200)
    third = call_group(cat)
    third.expect(200, warning=123)
    third.complete()
    third.expect_floor(Floor.IDLE)
    third.bye().expect(200)
    third = join(cat, uri=session)
    ana.expect_no_call()
    everyone_speaks(first, second, third)

    server.ctl("hangup", server.ctl_json("calls")[0]["call"])
    for leg in (first, second, third):
        leg.expect_bye()
    call_group(cat, uri=session).expect(404)


def test_two_who_call_at_once_end_in_one_call(lab):
    server, ana, ben, cat = station(lab, FIRE)
    first = call_group(ana)
    crossed = ben.expect_call()
    second = call_group(ben)
    crossed.expect_cancel()
    third = accept(cat)
    for leg in (first, second):
        leg.complete()
    for leg in (first, second, third):
        leg.expect_floor(Floor.IDLE)
    everyone_speaks(first, second, third)
    assert len(server.ctl_json("calls")) == 1


def test_a_new_invite_replaces_the_users_old_leg(lab):
    server, ana, ben = station(lab, FIRE, ("ana", "ben"))
    first, lost = group_call(ana, ben)
    second = join(ben)
    assert "joined the call anew" in lost.expect_bye()["Reason"]
    everyone_speaks(first, second)


def test_a_silent_a_refusing_and_a_broken_member_hold_up_nobody(lab):
    names = ("ana", "ben", "cat", "dan", "eve")
    server, ana, ben, cat, dan, eve = station(
        lab, {"fire": list(names)}, names, {"group_call": {"ring_timeout_s": 0.7}}, {"eve": {}})
    first = call_group(ana)
    silent = ben.expect_call()
    cat.expect_call().refuse(486)
    broken = dan.expect_call()
    broken.answer(codecs={0: "PCMU/8000"})
    broken.expect_bye()
    second = accept(eve)
    first.complete()
    for leg in (first, second):
        leg.expect_floor(Floor.IDLE)
    everyone_speaks(first, second)
    silent.expect_cancel()
    for user, status in ((ben, 480), (cat, 486), (dan, 488)):
        server.log.wait("member_not_reached", user=user.id, status=status)
    burst(first, second)


def test_a_call_that_nobody_takes_is_refused_or_can_be_cancelled(lab):
    server, ana = station(lab, FIRE, ("ana",))
    call_group(ana).expect(480)
    ben, cat = (lab.handset(server, name) for name in ("ben", "cat"))
    for statuses, result in (((486, 486), 486), ((486, 603), 480)):
        first = call_group(ana)
        for handset, status in zip((ben, cat), statuses):
            handset.expect_call().refuse(status)
        first.expect(result)
    first = call_group(ana)
    invited = [handset.expect_call() for handset in (ben, cat)]
    first.cancel()
    first.expect(487)
    for leg in invited:
        leg.expect_cancel()
    server.log.wait("call_refused", group=GROUP, caller=ana.id, status=487)
    server.expect_ports_free()


def test_the_hang_time_and_the_maximum_duration_end_a_call(lab):
    server, ana, ben = station(lab, {
        "idle": {"members": ["ana", "ben"], "hang_time_s": 0.3},
        "long": {"members": ["ana", "ben"], "max_duration_s": 0.3}}, ("ana", "ben"))
    for group, reason in (("idle", "inactivity"), ("long", "max_duration")):
        for leg in group_call(ana, ben, group=group):
            leg.expect_bye()
        server.log.wait("call_ended", reason=reason)


def test_by_policy_a_call_ends_with_its_initiator(lab):
    server, *handsets = station(lab, FIRE, config={"group_call": {"ends_with_initiator": True}})
    first, second, third = group_call(*handsets)
    first.hang_up(second)
    server.log.wait("call_ended", ended_by="caller", reason="hang_up")
    third.expect_bye()
