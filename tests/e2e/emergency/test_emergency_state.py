"""How long an emergency and its priority last, who ends them, and what is recorded."""
import sqlite3
from contextlib import closing

import pytest

from harness import bodies
from harness.deployments.systems import agree, paused, rights
from harness.handset import EMERGENCY_PRIORITY
from harness.procedures.emergencies import (NORMAL_PRIORITY, cancel, expect_no_override,
                                            expect_override, expect_priority, indicators, is_raised,
                                            states, upgrade)

ANA, BEN = "sip:ana@mcptt.example.org", "sip:ben@mcptt.example.org"
UNTIL_CANCELLED = {"emergency": {"priority_ends": "cancel"}}


def past_emergency_call(lab, config=None, users=None):
    server, ana, ben = lab.pair(config, users)
    caller, callee = ana.call(ben, emergency=True, alert=True)
    caller.hang_up(callee)
    return server, ana, ben


def expect_end_of_priority(*legs):
    """The server tells each party by a re-INVITE of its own."""
    __tracebackhide__ = True
    for leg in legs:
        request = leg.expect_request("INVITE")
        assert request["Resource-Priority"] == NORMAL_PRIORITY
        leg.accept(request)
        leg.expect_ack(request)
    expect_priority(*legs, False)


def test_start_and_cancellation_are_logged_with_who_when_and_by_whom(lab):
    server, ana, ben = lab.call({"log": {"level": "info"}})
    call = server.log.wait("call_established")["call"]
    upgrade(ana, ben)
    started = server.log.wait("emergency_started", user=ANA, call=call)
    upgrade(ana, ben)
    cancel(ben, ana)
    cancelled = server.log.wait("emergency_cancelled", user=ANA, by=BEN, call=call)
    assert started["level"] == cancelled["level"] == "warning"
    assert started["time"] <= cancelled["time"]
    assert len(server.log.find("emergency_started")) == 1


@pytest.mark.parametrize("restart", [None, "stop", "kill"])
def test_the_users_state_outlives_the_call_and_a_restart(lab, restart):
    server, ana, ben = past_emergency_call(lab)
    before = server.ctl_json("emergencies")
    if restart:
        server.restart(kill=restart == "kill")
    assert [row["since"] for row in server.ctl_json("emergencies")] == [before[0]["since"]]
    assert states(server) == {ANA: "emergency alert"}

    cat, ana = lab.handset(server, "cat").call(ana)
    expect_override(ana, cat)
    expect_no_override(cat, ana)
    cancel(ana, cat, alert=False)
    expect_no_override(ana, cat)
    server.restart(kill=True)
    assert not states(server)


def test_an_emergency_call_goes_on_as_one_after_a_crash(lab):
    server, ana, ben = lab.call()
    upgrade(ben, ana)
    server.restart(kill=True)
    assert states(server) == {BEN: "emergency"}
    expect_priority(ana, ben, True)
    expect_override(ben, ana)
    cancel(ana, ben)
    assert not states(server)


@pytest.mark.parametrize("outcome", ["not registered", "refuses"])
def test_an_emergency_that_reaches_nobody_is_still_recorded(lab, server, ana, outcome):
    ben = lab.handset(server, "ben", register=outcome == "refuses")
    caller = ana.invite(ben, emergency=True)
    if outcome == "refuses":
        ben.expect_call().refuse(480)
    caller.expect(480)
    assert states(server) == {ANA: "emergency"}


def test_an_emergency_that_cannot_be_written_down_goes_through_and_is_written_later(lab):
    server, ana, ben = lab.pair()
    with closing(sqlite3.connect(server.folder / "mcpttd.db", timeout=10)) as other_program:
        other_program.execute("BEGIN IMMEDIATE")
        caller, callee = ana.call(ben, emergency=True)
        expect_override(caller, callee)
        assert server.log.wait("store_failing")["level"] == "error"
    server.log.wait("store_recovered")
    server.restart(kill=True)
    assert states(server) == {ANA: "emergency"}


def test_the_operator_cancels_an_emergency_during_its_call(lab):
    server, ana, ben = lab.call(emergency=True, alert=True)
    server.ctl("cancel-emergency", BEN, status=1)
    server.ctl("cancel-emergency", ANA)
    server.log.wait("emergency_cancelled", user=ANA, by="operator")
    expect_end_of_priority(ana, ben)
    expect_no_override(ana, ben)
    assert not states(server)


def test_the_operator_cancels_an_emergency_after_its_call(lab):
    server, ana, ben = past_emergency_call(lab, UNTIL_CANCELLED)
    server.ctl("cancel-emergency", ANA)
    assert not states(server)
    assert not is_raised(ana.call(ben)[1].invite)


def test_another_user_cancels_an_emergency_only_with_the_right(lab):
    server, ana, ben = past_emergency_call(
        lab, users={"cat": rights(cancel_private_emergency_call=False)})
    anas = bodies.mcptt_info(emergency=False, alert=False, originated_by=ANA)
    cat, _ = lab.handset(server, "cat").call(ana)
    cat.reinvite(info=anas).expect(403)
    assert states(server) == {ANA: "emergency alert"}
    cancel(*lab.handset(server, "dan").call(ana), info=anas)
    assert not states(server)


def test_the_priority_values_are_settings(lab):
    server, ana, ben = lab.call({
        "emergency": {"resource_priority": "mcpttq.9", "normal_resource_priority": "mcpttq.2"},
        "media": {"dscp": 34, "emergency_dscp": 48}})
    for message in upgrade(ana, ben):
        assert message.values("Resource-Priority") == ["mcpttq.9"]
    expect_priority(ana, ben, True, dscp=48)
    for message in cancel(ana, ben):
        assert message.values("Resource-Priority") == ["mcpttq.2"]
    expect_priority(ana, ben, False, dscp=34)


def test_by_default_the_priority_ends_with_the_call(lab):
    server, ana, ben = past_emergency_call(lab)
    ben.invite(ana, headers={"Resource-Priority": EMERGENCY_PRIORITY}).expect(403)
    caller, callee = ben.call(ana, floor=False)
    assert not is_raised(callee.invite) and not is_raised(caller.response)
    expect_priority(caller, callee, False)


def test_with_priority_ends_cancel_the_two_users_keep_it_until_then(lab):
    server, ana, ben = past_emergency_call(lab, UNTIL_CANCELLED,
                                           {"ben": rights(emergency_private_call=False)})
    server.restart(kill=True)
    assert not is_raised(ana.call(lab.handset(server, "cat"))[1].invite)
    for headers in (None, {"Resource-Priority": EMERGENCY_PRIORITY}):
        caller, callee = ben.call(ana, headers=headers, floor=False)
        assert is_raised(callee.invite) and is_raised(caller.response)
        expect_priority(caller, callee, True)
        caller.hang_up(callee)
    assert states(server) == {ANA: "emergency alert"}

    caller, callee = ana.call(ben)
    cancel(caller, callee)
    caller.hang_up(callee)
    assert not is_raised(ben.call(ana)[1].invite)


def test_the_priority_times_out_and_the_users_state_stays(lab):
    server, ana, ben = lab.call({"emergency": {"priority_timeout_s": 0.3}}, emergency=True,
                                floor=False)
    expect_end_of_priority(ana, ben)
    assert states(server) == {ANA: "emergency"}


@pytest.mark.parametrize("status", [488, 603])
def test_an_upgrade_that_the_other_party_rejects(lab, status):
    server, ana, ben = lab.call(floor=False)
    attempt = ana.reinvite(emergency=True, alert=True)
    ben.respond(ben.expect_request("INVITE"), status)
    attempt.expect(status)
    expect_priority(ana, ben, False)
    assert states(server) == {ANA: "emergency alert"}
    upgrade(ana, ben)
    expect_priority(ana, ben, True)


def test_a_cancellation_that_the_other_party_rejects_can_be_repeated(lab):
    server, ana, ben = lab.call(emergency=True)
    attempt = ana.reinvite(emergency=False)
    ben.respond(ben.expect_request("INVITE"), 488)
    attempt.expect(488)
    cancel(ana, ben)
    assert not states(server)
    expect_priority(ana, ben, False)


def test_crossing_upgrades_end_with_both_in_an_emergency(lab):
    server, ana, ben = lab.call()
    with paused(server):
        first, second = ana.reinvite(emergency=True), ben.reinvite(emergency=True)
    second.expect(491)
    ben.respond(ben.expect_request("INVITE"), 491)
    first.expect(491)
    for asker, other in ((ben, ana), (ana, ben)):
        request, _ = upgrade(asker, other)
        assert (indicators(request), request.info["calling_user_id"]) == (
            (True, False), asker.handset.id)
    assert states(server) == {ANA: "emergency", BEN: "emergency"}
    expect_no_override(ana, ben)
    expect_no_override(ben, ana)


def test_one_of_two_emergencies_is_cancelled_and_the_other_keeps_the_priority(lab):
    server, ana, ben = lab.call(emergency=True)
    upgrade(ben, ana)
    request, _ = cancel(ana, ben)
    assert states(server) == {BEN: "emergency"} and is_raised(request)
    expect_priority(ana, ben, True)
    expect_override(ben, ana)


def test_an_upgrade_of_a_call_on_hold_lets_the_user_be_heard(lab):
    server, ana, ben = lab.call(floor=False)
    agree(ana, ben, ana.reinvite(audio_lines=["a=inactive"]))
    request, _ = upgrade(ana, ben)
    assert request.sdp.audio.direction == "sendrecv"
    ana.speak_to(ben)


def test_an_emergency_is_recorded_when_the_call_ends_before_the_upgrade_is_answered(lab):
    server, ana, ben = lab.call()
    attempt = ana.reinvite(emergency=True)
    request = ben.expect_request("INVITE")
    ben.hang_up(ana)
    ben.respond(request, 487)
    attempt.expect(487)
    assert states(server) == {ANA: "emergency"}


@pytest.mark.parametrize("may_cancel", [True, False])
def test_a_routine_false_in_an_ordinary_call_ends_nobody_elses_emergency(lab, may_cancel):
    server, ana, ben = past_emergency_call(
        lab, users={"cat": rights(cancel_private_emergency_call=may_cancel)})
    cat, ana = lab.handset(server, "cat").call(ana)
    ana.endpoint.on_request = lambda request: request.method == "INVITE" and ana.accept(request)
    cat.complete(cat.reinvite(emergency=False))
    expect_override(ana, cat)


def test_no_priority_is_left_when_its_user_has_cancelled_in_another_call(lab):
    server, ana, ben = past_emergency_call(lab, UNTIL_CANCELLED)
    cancel(*ana.call(lab.handset(server, "cat")), alert=False)
    assert not is_raised(ben.call(ana)[1].invite)


def test_a_withdrawn_upgrade_that_was_accepted_leaves_both_parties_agreed(lab):
    server, ana, ben = lab.call()
    attempt = ana.reinvite(emergency=True)
    request = ben.expect_request("INVITE")
    ben.respond(request, 100)
    attempt.cancel().expect(200)
    attempt.expect(487)
    ben.respond(ben.expect_request("CANCEL"), 200)
    ben.accept(request)
    correction = ben.expect_request("INVITE")
    assert indicators(correction)[0] is False
    assert correction["Resource-Priority"] == NORMAL_PRIORITY


def test_a_cancellation_lowers_the_users_other_emergency_call(lab):
    server, ana, ben = lab.pair()
    first = ana.call(ben, emergency=True)
    cancel(*ana.call(lab.handset(server, "cat"), emergency=True))
    expect_end_of_priority(*first)
