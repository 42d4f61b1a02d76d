"""Chat group calls, which each member joins for itself (TS 24.379 10.1.2)."""
import time

from harness import Floor
from harness.procedures.affiliation import affiliate, explicit, listed, watch
from harness.procedures.group_call import (
    all_hear, burst, call_group, everyone_speaks, give_up_floor, join, member, station, take_floor)

NAMES = ("ana", "ben", "cat", "dan")


def test_members_come_and_go_and_nobody_is_invited(lab):
    server, ana, ben, cat, dan = station(
        lab, {"fire": explicit(*NAMES, type="chat", hang_time_s=0.05)}, NAMES)
    affiliate(ben, "fire")
    first = call_group(ana, session_type="chat", implicit=True, fmtp="mc_granted")
    assert first.complete().sdp.floor.parameters == {}
    first.expect_floor(Floor.IDLE)
    first.press()
    first.expect_floor(Floor.DENY, cause=3)
    affiliate(dan, "fire")
    time.sleep(0.15)  # the hang time does not apply
    for handset in (ben, dan):
        handset.expect_no_call()

    second = join(ben, session_type="chat")
    assert second.response.warning is None
    take_floor(second, first)
    third = join(cat, session_type="chat", floor_state=Floor.TAKEN, implicit=True)
    all_hear(second, first, third)
    give_up_floor(second, first, third)
    assert listed(server) == {(name, "fire") for name in NAMES}
    first.bye().expect(200)
    burst(third, second)
    first = join(ana, session_type="chat")
    everyone_speaks(first, second, third)

    third.bye().expect(200)
    first.hang_up(second)
    server.log.wait("call_ended", kind="chat", caller=ana.id, reason="too_few")
    join(dan, session_type="chat").bye().expect(200)
    server.log.wait("call_ended", kind="chat", caller=dan.id, participants=1)
    server.expect_ports_free()


def test_a_refused_join_affiliates_nobody(lab):
    fire = explicit(*NAMES[:3], member("dan", may_join=False), type="chat", max_participants=2)
    server, ana, ben, cat, dan = station(lab, {"fire": fire}, NAMES)
    call_group(dan, session_type="chat").expect(403, warning=106)
    first = join(ana, session_type="chat")
    call_group(cat, session_type="chat", headers={"Contact": f"{cat.contact};isfocus"}).expect(403)
    second = join(ben, session_type="chat")
    call_group(cat, session_type="chat", audio_lines=["a=fmtp:99 octet-align=1"]).expect(488)
    call_group(cat, session_type="chat").expect(486, warning=122)
    assert listed(server) == {("ana", "fire"), ("ben", "fire")}
    everyone_speaks(first, second)


def test_a_drain_waits_for_a_chat_call_and_not_for_a_subscription(lab):
    server, ana, ben, cat = station(lab, {"fire": explicit(*NAMES, type="chat")})
    status = watch(cat)
    legs = [join(handset, session_type="chat") for handset in (ana, ben)]
    server.ctl("drain")
    call_group(cat, session_type="chat").expect(503)
    burst(*legs)
    call, = server.ctl_json("calls")
    server.expect_exit()
    server.ctl("hangup", call["call"])
    for leg in legs:
        leg.expect_bye()
    assert server.wait_exit() == 0
    server.start()
    status.refresh().expect(200)
