"""Requests for an emergency, an alert or their cancellation (TS 24.379 11.1.1.4)."""
import pytest

from harness import Body, bodies
from harness.deployments.systems import agree, rights
from harness.handset import EMERGENCY_PRIORITY, MODES
from harness.procedures.emergencies import (LOCATION, NORMAL_PRIORITY, cancel, expect_info,
                                            expect_priority, indicators, is_raised, states, upgrade)

ANA, BEN, CAT = (f"sip:{name}@mcptt.example.org" for name in ("ana", "ben", "cat"))


class Attempt:
    """Ana asks ben for an emergency: in a new call, or in one that either of them placed."""

    def __init__(self, lab, way, ana=None):
        self.server, self.ana, self.ben = lab.pair(users={"ana": ana or {}})
        self.ours = self.theirs = None
        if way == "caller upgrades":
            self.ours, self.theirs = self.ana.call(self.ben)
        elif way == "callee upgrades":
            self.theirs, self.ours = self.ben.call(self.ana)

    def succeeds(self, **options):
        """Returns what ben got, and the 200 that ana got."""
        __tracebackhide__ = True
        if self.ours:
            return upgrade(self.ours, self.theirs, **options)
        self.ours, self.theirs = self.ana.call(self.ben, emergency=True, **options)
        return self.theirs.invite, self.ours.response

    def fails(self, status, warning=None, emergency=True, **options):
        """Returns the refusal, having checked that nothing has changed."""
        __tracebackhide__ = True
        attempt = (self.ours.reinvite(emergency=emergency, **options) if self.ours
                   else self.ana.invite(self.ben, emergency=emergency, **options))
        refusal = attempt.expect(status, warning)
        self.ben.endpoint.expect_nothing()
        assert not states(self.server)
        if self.ours:
            expect_priority(self.ours, self.theirs, False)
        return refusal


@pytest.fixture(params=["new call", pytest.param("caller upgrades", marks=pytest.mark.once),
                        "callee upgrades"])
def way(request):
    return request.param


@pytest.mark.parametrize("ana", [rights(emergency_private_call=False),
                                 {"emergency_recipients": [CAT]}], ids=["no right", "not to ben"])
def test_an_emergency_that_is_not_authorised(lab, way, ana):
    refusal = Attempt(lab, way, ana).fails(403, alert=True, parts=[LOCATION])
    assert indicators(refusal) == (False, False)


def test_an_emergency_without_an_alert(lab, way):
    attempt = Attempt(lab, way, {"organization": "Fire", "emergency_recipients": [BEN]})
    request, response = attempt.succeeds(alert=False, parts=[LOCATION])
    assert indicators(request) == (True, False)
    assert request.info["calling_user_id"] == ANA
    assert "organization" not in request.info and not request.part(bodies.LOCATION)
    assert is_raised(request) and is_raised(response) and response.warning is None
    assert states(attempt.server) == {ANA: "emergency"}
    expect_priority(attempt.ours, attempt.theirs, True)
    attempt.ours.expect_nothing()


def test_an_emergency_with_an_alert(lab, way):
    attempt = Attempt(lab, way, {"organization": "Fire & Rescue", "alert_recipients": [BEN]})
    request, response = attempt.succeeds(parts=[LOCATION], info=bodies.mcptt_info(
        session_type="private", emergency=True, alert=True, organization="Forged"))
    assert indicators(request) == (True, True)
    assert request.info["organization"] == "Fire & Rescue"
    assert request.part(bodies.LOCATION).data == LOCATION.data
    assert is_raised(request) and response.warning is None
    assert states(attempt.server) == {ANA: "emergency alert"}
    attempt.ours.expect_nothing()


@pytest.mark.parametrize("ana", [rights(activate_emergency_alert=False),
                                 {"alert_recipients": [CAT]}], ids=["no right", "not to ben"])
def test_an_emergency_whose_alert_is_not_authorised(lab, way, ana):
    attempt = Attempt(lab, way, ana)
    request, response = attempt.succeeds(alert=True, parts=[LOCATION])
    assert indicators(request) == (True, False)
    assert is_raised(request) and not request.part(bodies.LOCATION)
    assert response["Warning"] == '399 mcptt.example.org "149 SIP INFO request pending"'
    assert indicators(expect_info(attempt.ours)) == (True, False)
    assert states(attempt.server) == {ANA: "emergency"}


def test_the_info_waits_for_the_ack(lab):
    server, ana, ben = lab.pair(users={"ana": rights(activate_emergency_alert=False)})
    caller = ana.invite(ben, emergency=True, alert=True)
    ben.expect_call().answer()
    assert "g.3gpp.mcptt-info" in caller.expect(200, 149).values("Recv-Info")
    caller.expect_nothing()
    caller.complete()
    expect_info(caller)


def test_indicators_that_do_not_go_together_get_150(lab, way):
    attempt = Attempt(lab, way)
    for values in ({"emergency": True, "alert": False, "imminent_peril": True},
                   {"imminent_peril": True}, {"alert": True}):
        attempt.fails(403, 150, None, info=bodies.mcptt_info(session_type="private", **values))


def test_the_checks_come_in_order(lab, way):
    attempt = Attempt(lab, way, rights(emergency_private_call=False))
    invalid = bodies.mcptt_info(session_type="private", emergency=True, imminent_peril=True)
    attempt.fails(488, info=invalid, codecs={18: "G729/8000"})
    attempt.fails(403, 150, info=invalid)


@pytest.mark.parametrize("xml, priority", [
    ("<emergency-ind><mcpttBoolean>true</mcpttBoolean></emergency-ind>", None),
    ("<alert-ind><mcpttBoolean>0</mcpttBoolean></alert-ind><emergency-ind> 1 </emergency-ind>",
     "ets.0, mcptt.15"),
    ("<emergency-ind>true</emergency-ind>", NORMAL_PRIORITY),
], ids=["no alert-ind and no priority", "other order and spelling", "normal priority"])
@pytest.mark.parametrize("way", ["new call", "callee upgrades"])
def test_an_emergency_is_never_refused_for_a_formality(lab, way, xml, priority):
    info = Body(bodies.INFO, f"<mcpttinfo><mcptt-Params>{xml}<session-type>private</session-type>"
                             "</mcptt-Params></mcpttinfo>")
    request, _ = Attempt(lab, way).succeeds(info=info, headers={"Resource-Priority": priority})
    assert indicators(request) == (True, False)
    assert request.values("Resource-Priority") == [EMERGENCY_PRIORITY]


def test_an_upgrade_needs_no_offer(lab):
    server, caller, callee = lab.call()
    transaction = caller.reinvite(emergency=True, sdp=False)
    request, response = agree(caller, callee, transaction)
    assert indicators(request) == (True, False) and response.sdp
    expect_priority(caller, callee, True)


def test_the_emergency_priority_without_an_emergency_is_refused(lab, way):
    attempt = Attempt(lab, way)
    for priority in (EMERGENCY_PRIORITY, "ets.0 , MCPTTP.15", ["wps.1", EMERGENCY_PRIORITY]):
        attempt.fails(403, emergency=None, headers={"Resource-Priority": priority})


def test_no_other_priority_of_a_client_is_passed_on(ana, ben):
    claimed = {"Resource-Priority": "mcpttp.14, mcpttq.15, ets.0"}
    caller, callee = ana.call(ben, headers=claimed, answer={
        "headers": {"Resource-Priority": EMERGENCY_PRIORITY}})
    hold = agree(callee, caller, callee.reinvite(audio_lines=["a=sendonly"], headers=claimed))
    for message in (callee.invite, caller.response, *hold):
        assert message.values("Resource-Priority") in ([], [NORMAL_PRIORITY])


def test_a_callee_cannot_declare_an_emergency_in_its_answer(server, ana, ben):
    caller, callee = ana.call(ben, answer={
        "parts": [bodies.mcptt_info(emergency=True, alert=True), LOCATION]})
    assert True not in indicators(caller.response) and not states(server)
    expect_priority(caller, callee, False)


def test_every_commencement_mode_with_and_without_floor_control(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    for mode in MODES:
        for floor in (True, False):
            caller, callee = ana.call(ben, emergency=True, mode=mode, floor=floor)
            (name, value), = MODES[mode or "manual"].items()
            assert callee.invite[name] == value and is_raised(callee.invite)
            expect_priority(caller, callee, True)
            caller.hang_up(callee)

            caller, callee = ben.call(ana, mode=mode, floor=floor)
            upgrade(callee, caller)
            expect_priority(caller, callee, True)
            caller.hang_up(callee)


def test_an_emergency_gives_no_other_right(lab):
    server, ana, ben = lab.pair(users={"ana": rights(force_auto_answer=False),
                                       "ben": rights(private_call=False)})
    ana.invite(ben, emergency=True, mode="force").expect(403, 143)
    ben.invite(ana, emergency=True).expect(403, 107)


def in_emergency(lab, ben=None, ana=None):
    """Ana has called ben with an emergency and an alert: (server, her leg, his leg)."""
    return lab.call(users={"ana": ana or {}, "ben": ben or {}}, emergency=True, alert=True)


def expect_unchanged(server, ana, ben):
    __tracebackhide__ = True
    for leg in (ana, ben):
        leg.expect_nothing()
    assert states(server) == {ANA: "emergency alert"}
    expect_priority(ana, ben, True)


@pytest.mark.parametrize("alert_right, alert, told", [
    (False, None, None), (False, False, True), (True, False, None)])
def test_a_cancellation_that_is_not_authorised(lab, alert_right, alert, told):
    server, ana, ben = in_emergency(lab, rights(cancel_private_emergency_call=False,
                                                cancel_emergency_alert=alert_right))
    assert indicators(ben.reinvite(emergency=False, alert=alert).expect(403)) == (True, told)
    expect_unchanged(server, ana, ben)


def test_a_cancellation_that_keeps_the_emergency_priority_is_refused(lab):
    server, ana, ben = in_emergency(lab)
    ana.reinvite(emergency=False, headers={"Resource-Priority": EMERGENCY_PRIORITY}).expect(403)
    expect_unchanged(server, ana, ben)


@pytest.mark.parametrize("by", ["ana", "ben"])
def test_a_cancellation_without_alert_ind_leaves_the_alert(lab, by):
    server, ana, ben = in_emergency(lab)
    request, response = cancel(*((ana, ben) if by == "ana" else (ben, ana)))
    assert indicators(request) == (False, None) and response.warning is None
    assert request["Resource-Priority"] == response["Resource-Priority"] == NORMAL_PRIORITY
    assert states(server) == {ANA: "alert"}
    expect_priority(ana, ben, False)


def test_a_cancellation_of_ones_own_emergency_and_alert(lab):
    server, ana, ben = in_emergency(lab)
    request, response = cancel(ana, ben, alert=False)
    assert indicators(request) == (False, False) and response.warning is None
    assert request["Resource-Priority"] == NORMAL_PRIORITY
    assert not states(server)


def test_a_cancellation_of_the_other_partys_emergency_and_alert(lab):
    server, ana, ben = in_emergency(lab, ana=rights(cancel_private_emergency_call=False,
                                                    cancel_emergency_alert=False))
    request, _ = cancel(ben, ana, info=bodies.mcptt_info(emergency=False, alert=False,
                                                         originated_by=ANA))
    assert (indicators(request), request.info["originated_by"]) == ((False, False), ANA)
    assert not states(server)


def test_a_cancellation_whose_alert_part_is_not_authorised(lab):
    server, ana, ben = in_emergency(lab, ana=rights(cancel_emergency_alert=False))
    request, response = cancel(ana, ben, alert=False)
    assert (indicators(request), request["Resource-Priority"]) == ((False, True), NORMAL_PRIORITY)
    assert response.warning == 149
    assert expect_info(ana).info["alert"] is True
    assert states(server) == {ANA: "alert"}
    expect_priority(ana, ben, False)


def test_an_alert_that_was_left_can_be_cancelled_later(lab):
    server, ana, ben = in_emergency(lab)
    cancel(ana, ben)
    cancel(ana, ben, alert=False)
    assert not states(server)


def test_a_re_invite_that_says_nothing_of_the_emergency_keeps_it(lab):
    server, ana, ben = in_emergency(lab, rights(emergency_private_call=False))
    for headers in (None, {"Resource-Priority": EMERGENCY_PRIORITY}):
        for direction in ("sendonly", "sendrecv"):
            request, _ = agree(ben, ana, ben.reinvite(audio_lines=[f"a={direction}"],
                                                      headers=headers))
            assert is_raised(request) and indicators(request)[0] is not False
    # One client sends this in every ordinary request.
    ben.complete(ben.reinvite(alert=False))
    expect_unchanged(server, ana, ben)


def test_imminent_peril_gives_a_private_call_no_priority(lab):
    server, ana, ben = lab.pair()
    ana.call(ben)
    server.ctl("drain")
    ana.invite(ben, info=bodies.mcptt_info(session_type="private", imminent_peril=True)).expect(503)
