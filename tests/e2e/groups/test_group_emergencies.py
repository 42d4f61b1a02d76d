"""Emergency and imminent-peril group calls (TS 24.379 10.1.1.4.7, 10.1.1.4.8, 10.1.2.4.1)."""
import pytest

from harness import Floor, bodies, eventually
from harness.deployments.clusters import Pair, Redis
from harness.deployments.monitoring import expect_metrics, monitored
from harness.deployments.systems import with_played_partner
from harness.floor import EMERGENCY, IMMINENT_PERIL
from harness.handset import EMERGENCY_PRIORITY
from harness.procedures.affiliation import affiliate, explicit, listed, set_groups
from harness.procedures.alerts import (POSITION, confirmed, declared, expect_message,
                                       expect_no_message, send_alert)
from harness.procedures.emergencies import (EMERGENCY_DSCP, LOCATION, NORMAL_DSCP, NORMAL_PRIORITY,
                                            expect_info)
from harness.procedures.group_call import (accept, all_hear, burst, call_group, give_up_floor,
                                           group_call, join, station, take_floor)
from harness.procedures.group_emergency import (MAY_CANCEL, MAY_DECLARE, PERIL_PRIORITY, ask,
                                                call_urgently, expect_change, expect_preemption,
                                                stated)

NAMES = ["ana", "ben", "cat", "dan"]
FIRE = {"fire": NAMES}
GROUP = "sip:fire@mcptt.example.org"
USERS = {"ana": {**MAY_DECLARE, "organization": "Fire"}, "ben": MAY_CANCEL}


def floor_marks(talker, *listeners):
    """The emergency and imminent-peril bits and the DSCP of a burst, the same for everyone."""
    talker.press()
    messages = [talker.expect_floor(Floor.GRANTED),
                *(leg.expect_floor(Floor.TAKEN) for leg in listeners)]
    all_hear(talker, *listeners)
    give_up_floor(talker, *listeners)
    marks, = {((each.indicator or 0) & (EMERGENCY | IMMINENT_PERIL), each.datagram.dscp)
              for each in messages}
    return marks


def three_of_four(lab, groups=FIRE, users=USERS, **options):
    """A call that dan has declined: (server, dan, the legs of ana, ben and cat)."""
    server, ana, ben, cat, dan = station(lab, groups, NAMES, users=users, **options)
    legs = group_call(ana, ben, cat)
    dan.expect_call().refuse()
    server.log.wait("member_not_reached", user=dan.id)
    return server, dan, *legs


def test_an_emergency_call_outlives_its_end_and_is_cancelled_by_message(lab):
    server = set_groups(monitored(lab, users=USERS, start=False),
                        fire=explicit(*NAMES)).start()
    ana, ben, cat = (lab.handset(server, name) for name in NAMES[:3])
    for handset in (ben, cat):
        affiliate(handset, "fire")
    first = call_urgently(ana, emergency=True, alert=True, parts=[LOCATION], implicit=True)
    others = [accept(ben), accept(cat)]
    for leg in others:
        assert leg.invite.info.items() >= {"emergency": True, "alert": True, "organization": "Fire",
                                           "calling_user_id": ana.id}.items()
        assert leg.invite.part(bodies.LOCATION).data == LOCATION.data
        assert leg.invite["Resource-Priority"] == EMERGENCY_PRIORITY
    assert first.complete()["Resource-Priority"] == EMERGENCY_PRIORITY
    assert first.expect_floor(Floor.GRANTED).indicator & EMERGENCY
    for leg in others:
        assert leg.expect_floor(Floor.TAKEN).indicator & EMERGENCY
    all_hear(first, *others)
    assert ("ana", "fire") in listed(server)
    row, = server.ctl_json("emergencies")
    assert row.items() >= {"group": GROUP, "emergency": True, "alert": True,
                           "position": POSITION}.items()
    call, = server.ctl_json("calls")
    assert call["emergency"] and call["priority"]
    server.log.wait("emergency_started", call=call["call"], user=ana.id, group=GROUP)
    expect_no_message(ana, ben, cat)
    server.ctl("hangup", call["call"])
    for leg in (first, *others):
        leg.expect_bye()
    server.log.wait("call_ended", emergency=True)

    legs = group_call(cat, ana, ben)
    assert stated(legs[1].invite) == {"emergency": True, "alert": False}
    assert floor_marks(*legs) == (EMERGENCY, EMERGENCY_DSCP)
    legs[0].bye().expect(200)
    legs[1].hang_up(legs[2])

    assert stated(send_alert(ana, "fire", None, emergency=False).expect(403)) == {"emergency": True}
    cancellation = send_alert(ben, "fire", None, emergency=False)
    for handset in (ana, cat):
        expect_message(handset, emergency=False, alert=None, calling_user_id=ben.id)
    assert confirmed(ben, cancellation, emergency=False).info["emergency-ind-rcvd"]
    assert declared(server) == {("ana", "fire"): "alert"}
    expect_metrics(server, {"emergencies_started_total": 1, "emergencies_cancelled_total": 1})


def test_an_upgrade_takes_the_floor_and_is_told_inside_and_outside_the_call(lab, any_core):
    server, dan, a, b, c = three_of_four(lab, core=any_core)
    ana, ben = a.handset, b.handset
    assert stated(ask(c, emergency=True).expect(403)) == {"emergency": False, "alert": False}
    ask(a, emergency=True, imminent_peril=True).expect(403, 150)
    c.reinvite(headers={"Resource-Priority": EMERGENCY_PRIORITY}).expect(403)
    take_floor(c, a, b)
    answer = a.complete(ask(a, emergency=True, alert=True, parts=[LOCATION], implicit=True))
    assert answer.sdp.floor.parameters["mc_implicit_request"]
    assert answer["Resource-Priority"] == EMERGENCY_PRIORITY
    assert expect_preemption(a, c, b).indicator & EMERGENCY
    assert expect_change([b, c], ana, emergency=True, alert=True).part(bodies.LOCATION)
    assert expect_message(dan, emergency=True, alert=True, calling_user_id=ana.id,
                          calling_group_id=GROUP).part(bodies.LOCATION)

    assert stated(ask(b, emergency=False).expect(403)) == {"emergency": True}
    give_up_floor(a, b, c)
    assert stated(ask(c, emergency=False).expect(403)) == {"emergency": True}
    d = join(dan)
    assert d.response["Resource-Priority"] == EMERGENCY_PRIORITY
    assert floor_marks(d, a, b, c) == (EMERGENCY, EMERGENCY_DSCP)
    d.bye().expect(200)

    answer = b.complete(ask(b, emergency=False, alert=False, originated_by=ana.id))
    assert answer["Resource-Priority"] == NORMAL_PRIORITY
    expect_change([a, c], ben, originated_by=ana.id, emergency=False, alert=False)
    expect_message(dan, emergency=False, alert=False, originated_by=ana.id)
    assert declared(server) == {}
    assert floor_marks(c, a, b) == (0, NORMAL_DSCP)
    take_floor(c, a, b)
    a.press()
    a.expect_floor(Floor.QUEUE_POSITION_INFO)
    for leg in (a, b, c):
        leg.expect_nothing()
    expect_no_message(ana, ben, c.handset, dan)
    if any_core:
        assert not lab.pcap().complaints()


def test_a_further_emergency_is_told_by_message_and_the_operator_ends_each(lab):
    server, dan, a, b, c = three_of_four(lab, users={**USERS, "ben": {"allow": {
        **MAY_CANCEL["allow"], "activate_emergency_alert": False}}})
    ana, ben, cat = (leg.handset for leg in (a, b, c))
    a.complete(ask(a, emergency=True))
    expect_change([b, c], ana, emergency=True, alert=False)
    expect_message(dan, emergency=True)
    a.complete(ask(a, emergency=True))

    assert b.complete(ask(b, emergency=True, alert=True)).warning == 149
    assert stated(expect_info(b)) == {"emergency": True, "alert": False}
    for handset in (ana, cat, dan):
        expect_message(handset, emergency=True, alert=None, calling_user_id=ben.id)
    assert declared(server) == {("ana", "fire"): "emergency", ("ben", "fire"): "emergency"}

    server.ctl("cancel-emergency", "ana")
    assert declared(server) == {("ben", "fire"): "emergency"}
    take_floor(a, b, c)
    b.press()
    expect_preemption(b, a, c)
    server.ctl("cancel-emergency", "fire")
    expect_change([a, b, c], ben, emergency=False)
    expect_message(dan, emergency=False)
    server.log.wait("emergency_cancelled", user=ben.id, group=GROUP, by="operator")
    expect_no_message(ana, ben, cat, dan)


def test_a_member_whose_bye_crosses_the_re_invite_is_told_by_message(lab):
    server, dan, a, b, c = three_of_four(lab)
    a.complete(ask(a, emergency=True))
    expect_change([b], a.handset, emergency=True, alert=False)
    c.expect_request("INVITE")
    c.bye().expect(200)
    expect_message(c.handset, emergency=True, calling_user_id=a.handset.id, calling_group_id=GROUP)
    b.hang_up(a)
    expect_no_message(a.handset, b.handset)


def test_imminent_peril_ranks_between_an_ordinary_call_and_an_emergency(lab):
    server, dan, a, b, c = three_of_four(lab)
    ana, ben = a.handset, b.handset
    assert stated(ask(c, imminent_peril=True).expect(403)) == {"imminent_peril": False}
    take_floor(c, a, b)
    assert a.complete(ask(a, imminent_peril=True, implicit=True))[
        "Resource-Priority"] == PERIL_PRIORITY
    assert expect_preemption(a, c, b).indicator & (EMERGENCY | IMMINENT_PERIL) == IMMINENT_PERIL
    expect_change([b, c], ana, imminent_peril=True)
    expect_message(dan, imminent_peril=True, emergency=None)
    assert declared(server) == {("ana", "fire"): "imminent_peril"}
    assert stated(ask(a, imminent_peril=False).expect(403)) == {"imminent_peril": True}

    b.complete(ask(b, emergency=True, implicit=True))
    assert expect_preemption(b, a, c).indicator & (EMERGENCY | IMMINENT_PERIL) == EMERGENCY
    expect_change([a, c], ben, emergency=True, alert=False, imminent_peril=False)
    expect_message(dan, emergency=True, imminent_peril=False)
    assert a.complete(ask(a, imminent_peril=True)).warning == 149
    assert stated(expect_info(a)) == {"emergency": True, "imminent_peril": False}
    assert declared(server) == {("ben", "fire"): "emergency"}
    b.complete(ask(b, emergency=False))
    expect_change([a, c], ben, emergency=False)
    give_up_floor(b, a, c)

    a.complete(ask(a, imminent_peril=True))
    expect_change([b, c], ana, imminent_peril=True)
    b.complete(ask(b, imminent_peril=False))
    expect_change([a, c], ben, emergency=False, imminent_peril=False)
    assert floor_marks(a, b, c) == (0, NORMAL_DSCP)


def test_a_chat_call_invites_those_outside_only_for_an_urgent_join(lab):
    server, ana, ben, cat = station(lab, {"fire": {"members": NAMES, "type": "chat"}}, users=USERS)
    b = join(ben, session_type="chat")
    assert stated(call_urgently(cat, "fire", "chat", emergency=True).expect(403))
    # As MCOP writes it.
    info = bodies.mcptt_info("<alert-ind>false</alert-ind>", session_type="chat", alert=False,
                             request_uri=GROUP, imminent_peril=True)
    a = ana.invite(None, info=info, lists=False)
    a.complete()
    expect_change([b], ana, imminent_peril=True)
    c = accept(cat)
    assert c.invite.info.items() >= {"session_type": "chat", "imminent_peril": True,
                                     "calling_user_id": ana.id}.items()
    for leg in (a, c):
        leg.expect_floor(Floor.IDLE)
    assert floor_marks(a, b, c) == (IMMINENT_PERIL, EMERGENCY_DSCP)
    expect_no_message(ana, ben, cat)


def test_an_emergency_makes_room_in_a_full_call_and_reaches_who_still_rings(lab):
    groups = {"fire": explicit(*NAMES, max_participants=3)}
    server, ana, ben, cat, dan = station(lab, groups, NAMES, users=USERS)
    for handset in (dan, ben, cat):
        affiliate(handset, "fire")
    d = call_group(dan)
    b, c = ben.expect_call(), accept(cat)
    b.ring()
    d.complete()
    call_urgently(ana, imminent_peril=True).expect(486, 122)
    a = call_urgently(ana, emergency=True)
    assert a.complete().warning == 123
    assert "preemption" in c.expect_bye()["Reason"]
    expect_message(cat, emergency=True)
    expect_change([d], ana, emergency=True, alert=False)
    b.answer()
    b.expect_ack()
    expect_change([b], ana, emergency=True, alert=False)
    for leg in (a, b, d):
        leg.expect_floor(Floor.IDLE)
    burst(a, b, d)


@pytest.mark.parametrize("indicator", ["emergency", "imminent_peril"])
def test_it_uses_the_reserve_passes_in_overload_and_is_recorded_if_it_fails(lab, indicator):
    server, ana, ben = station(
        lab, {"fire": NAMES, "sea": NAMES}, NAMES[:2], users=USERS, core=lab.core(),
        config={"private_call": {"max_calls": 2}, "emergency": {"reserved_percent": 50},
                "sip": {"t1_ms": 5000}})
    ana.call(ben)
    call_group(ana).expect(503)
    server.configure({"overload": {"max_transactions": 1}}).ctl("reload")
    call_group(ana, extra={"alert": False}).expect(503)
    server.log.wait("overload_started")
    a = call_urgently(ana, **{indicator: True})
    b = accept(ben)
    a.complete()
    for leg in (a, b):
        leg.expect_floor(Floor.IDLE)
    burst(a, b)
    call_urgently(ana, "sea", **{indicator: True}).expect(503)
    expect_message(ben, calling_user_id=ana.id, **{indicator: True})
    assert declared(server) == {("ana", "fire"): indicator, ("ana", "sea"): indicator}


@pytest.mark.parametrize("cause", ["overload", "drain"])
def test_a_member_joins_an_emergency_while_ordinary_calls_are_shed(lab, cause):
    server, ana, ben, cat, dan = station(lab, {"fire": NAMES[:3], "sea": NAMES}, NAMES, users=USERS,
                                         config={"sip": {"t1_ms": 5000}})
    a = call_urgently(ana, emergency=True)
    b = accept(ben)
    cat.expect_call().refuse()
    a.complete()
    for leg in (a, b):
        leg.expect_floor(Floor.IDLE)
    if cause == "drain":
        server.ctl("drain")
    else:
        server.configure({"overload": {"max_transactions": 1}}).ctl("reload")
    call_group(cat, "sea").expect(503)
    call_group(dan).expect(503)
    burst(join(cat), a, b)


def test_an_emergency_call_survives_a_crash(lab):
    server, dan, a, b, c = three_of_four(lab)
    a.complete(ask(a, emergency=True))
    expect_change([b, c], a.handset, emergency=True, alert=False)
    for leg in (a, b, c):
        leg.complete(leg.reinvite())
    server.restart(kill=True)
    assert declared(server) == {("ana", "fire"): "emergency"}
    for leg in (a, b, c):
        leg.expect_floor(Floor.IDLE)
    take_floor(c, a, b)
    a.press()
    assert expect_preemption(a, c, b).indicator & EMERGENCY
    give_up_floor(a, b, c)
    b.complete(ask(b, emergency=False))
    expect_change([a, c], b.handset, emergency=False)


def test_a_deleted_user_stays_while_the_emergency_and_the_membership_last(lab):
    names = [*NAMES, "eve"]
    server, *handsets = station(lab, {"fire": names}, names, users={**USERS, "eve": {}})
    a, b, c, d, e = group_call(*handsets)
    a.complete(ask(a, emergency=True))
    expect_change([b, c, d, e], a.handset, emergency=True, alert=False)
    del server.users["ana"], server.users["dan"]
    server.configure(users={"eve": {"enabled": False}}).ctl("reload", "--force")
    e.expect_bye()
    burst(a, b, c, d)
    set_groups(server, fire=NAMES[:3]).ctl("reload", "--force")
    d.expect_bye()
    for leg in (a, b, c):
        leg.complete(leg.reinvite())
    server.restart(kill=True)
    for leg in (a, b, c):
        leg.expect_floor(Floor.IDLE)
    burst(a, b, c)
    b.complete(ask(b, emergency=False))
    a.expect_bye()
    expect_change([c], b.handset, emergency=False)
    burst(b, c)


def test_deleting_a_group_ends_its_call_and_leaves_its_emergency_to_the_operator(lab):
    server, ana, ben = station(lab, {"fire": NAMES, "sea": NAMES}, NAMES[:2], users=USERS)
    a = call_urgently(ana, emergency=True, alert=True)
    b = accept(ben)
    a.complete()
    set_groups(server, sea=NAMES).ctl("reload", "--force")
    for leg in (a, b):
        leg.expect_bye()
    assert server.log.wait("reloaded")["calls_ended"] == 1
    assert declared(server) == {("ana", "fire"): "emergency alert"}
    server.ctl("cancel-emergency", "fire")
    assert declared(server) == {}
    expect_no_message(ana, ben)


def test_a_user_in_a_private_and_a_group_emergency_counts_once(lab):
    server = set_groups(monitored(lab, users=USERS, start=False), fire=["ana"]).start()
    ana, ben = (lab.handset(server, name) for name in NAMES[:2])
    ana.call(ben, emergency=True)
    expect_metrics(server, {"emergencies": 1})
    call_urgently(ana, emergency=True).expect(480)
    assert declared(server) == {("ana", "ben"): "emergency", ("ana", "fire"): "emergency"}
    expect_metrics(server, {"emergencies": 1})
    assert server.ctl_json("status")["emergencies"] == 1


def test_a_partner_s_user_declares_an_emergency_and_cancels_none_of_ours(lab):
    server, ana, pat = with_played_partner(lab, users=USERS)
    set_groups(server, fire=["ana", pat.id]).ctl("reload")
    info = bodies.mcptt_info(session_type="prearranged", request_uri=GROUP, calling_user_id=pat.id,
                             emergency=True, alert=True, organization="Coast guard")
    p = pat.invite(None, info=info, headers={"Contact": f"<{pat.endpoint.uri}>"})
    a = accept(ana)
    assert a.invite.info.items() >= {"emergency": True, "alert": True, "calling_user_id": pat.id,
                                     "organization": "Coast guard"}.items()
    p.complete()
    for leg in (a, p):
        leg.expect_floor(Floor.IDLE)
    take_floor(a, p)
    p.press()
    expect_preemption(p, a)
    give_up_floor(p, a)
    p.complete(ask(p, emergency=False, alert=False))
    expect_change([a], pat, emergency=False, alert=False)
    a.complete(ask(a, emergency=True))
    expect_change([p], ana, emergency=True, alert=False)
    assert stated(ask(p, emergency=False).expect(403)) == {"emergency": True}
    assert declared(server) == {("ana", "fire"): "emergency"}


def test_the_call_follows_a_cancellation_on_another_node(lab):
    redis, core = Redis(lab), lab.core()
    server, dan, a, b, c = three_of_four(lab, config=redis.config, core=core)
    other = set_groups(lab.daemon(redis.config, USERS, core=core, start=False), **FIRE).start()
    a.complete(ask(a, emergency=True))
    expect_change([b, c], a.handset, emergency=True, alert=False)
    expect_message(dan, emergency=True)
    eventually(lambda: declared(other) == {("ana", "fire"): "emergency"}, "the emergency")
    other.ctl("cancel-emergency", "fire")
    expect_change([a, b, c], a.handset, emergency=False)
    expect_message(dan, emergency=False)
    assert floor_marks(b, a, c) == (0, NORMAL_DSCP)


def test_an_emergency_and_its_alert_move_to_a_standby(lab):
    pair = Pair(lab, users=USERS)
    for machine in pair.machines:
        set_groups(machine.server, **FIRE).ctl("reload")
    one, two = pair.promote_first()
    ana, ben, cat = pair.handsets(*NAMES[:3])
    a, b, c = group_call(ana, ben, cat)
    a.complete(ask(a, emergency=True, alert=True, parts=[LOCATION]))
    expect_change([b, c], ana, emergency=True, alert=True)
    for leg in (a, b, c):
        leg.complete(leg.reinvite())
    pair.move_address(one, two)
    assert two.log.wait("cluster_active")["calls"] == 1
    assert declared(two.server) == {("ana", "fire"): "emergency alert"}
    assert floor_marks(c, a, b) == (EMERGENCY, EMERGENCY_DSCP)
    take_floor(c, a, b)
    a.press()
    expect_preemption(a, c, b)
    give_up_floor(a, b, c)
    dan, = pair.handsets("dan")
    assert expect_message(dan, alert=True, calling_user_id=ana.id).part(bodies.LOCATION)
    d = accept(dan)
    assert stated(d.invite) == {"emergency": True, "alert": True}
    b.complete(ask(b, emergency=False, alert=False, originated_by=ana.id))
    expect_change([a, c, d], ben, originated_by=ana.id, emergency=False, alert=False)
    assert declared(two.server) == {}
