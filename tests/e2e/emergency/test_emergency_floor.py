"""Who is heard in an emergency call (TS 23.179 10.9.2.4, TS 24.380 6.3.4.4.12)."""
import time

import pytest

from harness import Floor
from harness.deployments.systems import rights
from harness.floor import EMERGENCY
from harness.procedures.emergencies import (PREEMPTED, cancel, expect_handover, expect_no_override,
                                            expect_override, free_floor, has_emergency_bit,
                                            take_floor, upgrade)

PATIENT = {"emergency": {"override_grace_ms": 60000}, "floor": {"t3_ms": 60000}}


@pytest.mark.parametrize("fmtp", ["mc_queueing;mc_priority=5", ""], ids=["queueing", "plain"])
def test_the_user_in_the_emergency_overrides_the_other(lab, fmtp):
    server, ana, ben = lab.call(PATIENT, emergency=True, fmtp=fmtp)
    take_floor(ben, ana)
    ana.hear(ben.talk())
    ana.press()
    assert has_emergency_bit(expect_handover(ana, ben))


def test_the_highest_floor_priority_neither_resists_nor_overrides_an_emergency(lab):
    server, ana, ben = lab.pair(PATIENT, {"ben": {"floor_priority": 255}})
    ben, ana = ben.call(ana, fmtp="mc_queueing;mc_priority=255")
    upgrade(ana, ben)
    ben.press(priority=255)
    ben.expect_floor(Floor.GRANTED)
    ana.expect_floor(Floor.TAKEN)
    ana.press()
    expect_handover(ana, ben)
    free_floor(ana, ben)
    expect_no_override(ben, ana, priority=255)


def test_with_both_in_an_emergency_neither_overrides_until_one_cancels(lab):
    server, ana, ben = lab.call(emergency=True)
    upgrade(ben, ana)
    expect_no_override(ana, ben)
    expect_no_override(ben, ana)
    server.ctl("cancel-emergency", ana.handset.id)
    expect_override(ben, ana)
    expect_no_override(ana, ben)


@pytest.mark.parametrize("grace_ms", [None, 700])
def test_a_talker_who_ignores_the_revoke_delays_the_override_by_the_grace(lab, grace_ms):
    server, ana, ben = lab.call({"emergency": {"override_grace_ms": grace_ms},
                                 "floor": {"t1_ms": 60000, "t3_ms": 60000}}, emergency=True)
    take_floor(ben, ana)
    asked = time.monotonic()
    ana.press()
    ben.expect_floor(Floor.REVOKE, cause=PREEMPTED)
    granted = ana.expect_floor(Floor.GRANTED, skip=[Floor.QUEUE_POSITION_INFO])
    assert granted.datagram.time - asked > (grace_ms or 300) / 1000 - 0.01
    ben.talk()
    ben.hear(ana.talk())
    ana.rtp.expect_nothing()


def test_a_floor_indicator_makes_no_emergency(lab):
    server, ana, ben = lab.call(users={"ana": rights(emergency_private_call=False)})
    expect_no_override(ana, ben, indicator=EMERGENCY)
    ana.press(indicator=EMERGENCY)
    assert not has_emergency_bit(ana.expect_floor(Floor.GRANTED))
    assert not has_emergency_bit(ben.expect_floor(Floor.TAKEN))
    free_floor(ana, ben)
    upgrade(ben, ana)
    expect_no_override(ana, ben, indicator=EMERGENCY)


def test_every_floor_message_carries_the_emergency_bit(lab):
    server, ana, ben = lab.call({"floor": {"queueing": False}}, emergency=True)
    messages = [*take_floor(ana, ben)]
    ben.press()
    messages.append(ben.expect_floor(Floor.DENY))
    ana.release()
    messages += [leg.expect_floor(Floor.IDLE) for leg in (ana, ben)]
    take_floor(ben, ana)
    ana.press()
    messages.append(ben.expect_floor(Floor.REVOKE))
    assert all(map(has_emergency_bit, messages))


def test_the_caller_in_an_emergency_gets_the_first_floor_whatever_the_setting(lab):
    server, ana, ben = lab.call({"private_call": {"initial_floor": "callee"}}, emergency=True,
                                implicit=True)
    assert has_emergency_bit(ana.expect_floor(Floor.GRANTED))
    ben.expect_floor(Floor.TAKEN, granted_party=ana.handset.id)


@pytest.mark.parametrize("who", ["caller", "callee"])
def test_an_implicit_request_in_an_upgrade_takes_an_idle_floor(lab, who):
    server, *legs = lab.call()
    asker, other = legs if who == "caller" else legs[::-1]
    request, response = upgrade(asker, other, fmtp="mc_queueing;mc_granted;mc_implicit_request")
    assert {"mc_implicit_request", "mc_granted"} <= response.sdp.floor.parameters.keys()
    assert not {"mc_implicit_request", "mc_granted"} & request.sdp.floor.parameters.keys()
    assert has_emergency_bit(asker.expect_floor(Floor.GRANTED, skip=[Floor.IDLE]))
    other.expect_floor(Floor.TAKEN)
    other.hear(asker.talk())


def test_an_implicit_request_in_an_upgrade_overrides_the_talker(lab):
    server, ana, ben = lab.call(PATIENT)
    take_floor(ben, ana)
    _, response = upgrade(ana, ben, fmtp="mc_queueing;mc_granted;mc_implicit_request")
    result = response.sdp.floor.parameters
    assert "mc_implicit_request" in result and "mc_granted" not in result
    expect_handover(ana, ben)


def test_an_implicit_request_in_an_upgrade_waits_for_a_talker_in_an_emergency(lab):
    server, ana, ben = lab.call(emergency=True)
    take_floor(ana, ben)
    _, response = upgrade(ben, ana, fmtp="mc_queueing;mc_granted;mc_implicit_request")
    assert "mc_granted" not in response.sdp.floor.parameters
    ben.hear(ana.talk())
    ana.release()
    ana.expect_floor(Floor.TAKEN)
    ben.expect_floor(Floor.GRANTED, skip=[Floor.QUEUE_POSITION_INFO])


def test_a_talker_who_upgrades_keeps_the_floor(lab):
    server, ana, ben = lab.call()
    take_floor(ana, ben)
    upgrade(ana, ben, implicit=True)
    ben.hear(ana.talk())
    ana.release()
    ana.expect_floor(Floor.IDLE, skip=[Floor.GRANTED])


def test_an_upgrade_without_an_implicit_request_leaves_the_floor_alone(lab):
    server, ana, ben = lab.call()
    take_floor(ben, ana)
    _, response = upgrade(ana, ben)
    assert "mc_implicit_request" not in response.sdp.floor.parameters
    ben.expect_no_floor()
    ana.hear(ben.talk())


def test_an_implicit_request_in_a_refused_upgrade_or_a_cancellation_asks_for_nothing(lab):
    server, ana, ben = lab.call(users={"ben": rights(emergency_private_call=False)})
    ben.reinvite(emergency=True, implicit=True).expect(403)
    upgrade(ana, ben)
    cancel(ana, ben, implicit=True)
    for leg in (ana, ben):
        leg.expect_no_floor()
    expect_no_override(ana, ben)


def test_a_receive_only_user_is_heard_in_an_emergency(lab):
    server, ana, ben = lab.call(users={"ben": {"receive_only": True}})
    ben.press()
    ben.expect_floor(Floor.DENY, cause=5)
    upgrade(ben, ana)
    expect_override(ben, ana)
