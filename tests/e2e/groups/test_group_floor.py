"""Audio cut-in, broadcast and listeners without floor control (TS 24.380 6.3)."""
from harness import Floor
from harness.floor import BROADCAST
from harness.procedures.group_call import (
    accept, all_hear, burst, call_group, give_up_floor, group_call, station, take_floor)

MEMBERS = ["ana", "ben", "cat"]


def test_each_request_cuts_in_and_the_records_say_who_talked(lab):
    server, ana, ben, cat = station(lab, {"fire": {"members": MEMBERS, "audio_cut_in": True}})
    first, second, third = group_call(ana, ben, cat)
    take_floor(first, second, third)
    all_hear(first, second, third)
    for talker, revoked in (second, first), (first, second):
        talker.press()
        revoked.expect_floor(Floor.REVOKE, cause=4)
        talker.expect_floor(Floor.GRANTED)
        for leg in (revoked, third):
            leg.expect_floor(Floor.TAKEN, granted_party=talker.handset.id)
        all_hear(talker, revoked, third)
    first.bye().expect(200)
    second.hang_up(third)
    records = [server.log.wait("participant_left", user=each.id) for each in (ana, ben, cat)]
    assert [record["talk_bursts"] for record in records] == [2, 1, 0]
    assert records[0]["talk_ms"] <= records[0]["duration_ms"] and records[2]["talk_ms"] == 0


def test_only_the_initiator_of_a_broadcast_talks(lab):
    _, ana, ben, cat = station(lab, {"fire": MEMBERS})
    first, second, third = group_call(ana, ben, cat, broadcast=True)
    second.press()
    assert second.expect_floor(Floor.DENY, cause=5).indicator & BROADCAST
    first.press()
    assert first.expect_floor(Floor.GRANTED).indicator & BROADCAST
    for leg in (second, third):
        assert leg.expect_floor(Floor.TAKEN, permission=0).indicator & BROADCAST
    all_hear(first, second, third)
    give_up_floor(first, second, third)
    assert not lab.pcap().complaints()


def test_a_member_who_refuses_the_floor_line_listens(lab):
    _, ana, ben, cat = station(lab, {"fire": MEMBERS})
    first = call_group(ana)
    third = accept(cat, floor=0)
    second = accept(ben)
    first.complete()
    for leg in (first, second):
        leg.expect_floor(Floor.IDLE)
    third.talk()
    [packets] = burst(first, second)
    third.hear(packets)
    first.rtp.expect_nothing()
