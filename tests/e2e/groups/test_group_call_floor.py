"""Floor control among four, with the rights that the group gives each (TS 24.380 6.3)."""
from harness import Floor
from harness.procedures.group_call import (
    all_hear, burst, give_up_floor, group_call, member, station, take_floor)

NAMES = ("ana", "ben", "cat", "dan")
PATIENT = {"floor": {"t1_ms": 60000, "t3_ms": 10000, "t20_ms": 10000, "preempt_priority": 50}}


def call_of(lab, *members, users=None):
    server, *handsets = station(lab, {"fire": list(members)}, NAMES, PATIENT, users)
    return group_call(*handsets, fmtp="mc_queueing;mc_priority=255")


def expect_turn(talker, *listeners):
    __tracebackhide__ = True
    talker.expect_floor(Floor.GRANTED, skip=[Floor.QUEUE_POSITION_INFO])
    for leg in listeners:
        leg.expect_floor(Floor.TAKEN, skip=[Floor.QUEUE_POSITION_INFO, Floor.REVOKE],
                         granted_party=talker.handset.id)
    all_hear(talker, *listeners)


def test_the_queue_goes_by_priority_and_outlives_a_talker_or_a_waiter_who_leaves(lab):
    ana, ben, cat, dan = call_of(lab, "ana", "ben", "cat", member("dan", floor_priority=9),
                                 users={name: {"floor_priority": 3} for name in NAMES})
    assert [leg.remote.floor.parameters["mc_priority"] for leg in (ana, ben, dan)] == list("339")
    take_floor(ana, ben, cat, dan)
    for leg, queue_info in ((ben, (1, 3)), (cat, (2, 3)), (dan, (1, 9))):
        leg.press(priority=200)
        leg.expect_floor(Floor.QUEUE_POSITION_INFO, queue_info=queue_info)
    cat.send_floor(Floor.QUEUE_POSITION_REQUEST)
    cat.expect_floor(Floor.QUEUE_POSITION_INFO, queue_info=(3, 3))
    ben.bye().expect(200)
    cat.expect_floor(Floor.QUEUE_POSITION_INFO, queue_info=(2, 3))
    all_hear(ana, cat, dan)
    ana.release()
    expect_turn(dan, ana, cat)
    dan.bye().expect(200)
    expect_turn(cat, ana)
    give_up_floor(cat, ana)


def test_a_preemptive_member_takes_the_floor_ahead_of_the_queue(lab):
    ana, ben, cat, dan = call_of(lab, "ana", "ben", member("cat", floor_priority=50), "dan")
    take_floor(ana, ben, cat, dan)
    ben.press()
    ben.expect_floor(Floor.QUEUE_POSITION_INFO)
    cat.press(priority=50)
    ana.expect_floor(Floor.REVOKE, cause=4)
    ana.release()
    expect_turn(cat, ana, ben, dan)
    cat.release()
    expect_turn(ben, ana, cat, dan)


def test_receive_only_is_by_the_group_or_else_the_profile_and_such_audio_reaches_nobody(lab):
    ana, ben, cat, dan = call_of(
        lab, "ana", member("ben", receive_only=True), "cat", member("dan", receive_only=False),
        users={name: {"receive_only": True, "floor_priority": 3} for name in ("cat", "dan")})
    for leg in (ben, cat):
        assert "mc_priority" not in leg.remote.floor.parameters
        leg.press()
        leg.expect_floor(Floor.DENY, cause=5)
    burst(dan, ana, ben, cat)
    take_floor(ana, ben, cat, dan)
    ben.talk()
    ben.expect_floor(Floor.REVOKE, cause=3)
    all_hear(ana, cat, dan)
    ana.rtp.expect_nothing(0)
