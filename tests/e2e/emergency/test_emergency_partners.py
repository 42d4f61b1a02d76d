"""Emergencies across a partner. Ana of the home system calls ben of the far one."""
import pytest

from harness import bodies
from harness.deployments.systems import rights, two_systems, with_played_partner
from harness.handset import EMERGENCY_PRIORITY
from harness.procedures.emergencies import (LOCATION, NORMAL_PRIORITY, cancel, expect_handover,
                                            expect_info, expect_no_override, expect_override,
                                            expect_priority, free_floor, indicators, is_raised,
                                            states, take_floor, upgrade)


class PartnerCall:
    """`asker` and `other` are the legs of an ordinary call; `own` and `foreign` their servers."""

    def __init__(self, lab, who, link="cores", asker=None, other=None, **options):
        ana, ben = (asker, other) if who == "caller" else (other, asker)
        home, far = two_systems(lab, link, users={"ana": ana or {}}, far_users={"ben": ben or {}})
        legs = home.handset("ana").call(far.handset("ben"), **options)
        step = 1 if who == "caller" else -1
        self.asker, self.other = legs[::step]
        self.own, self.foreign = (home.server, far.server)[::step]
        self.user = self.asker.handset.id


@pytest.fixture(params=["caller", "callee"])
def who(request):
    return request.param


@pytest.mark.parametrize("link", ["cores", "direct"])
def test_an_emergency_call_with_an_alert(lab, link):
    home, far = two_systems(lab, link, users={"ana": {"organization": "Fire"}},
                            far_users={"ben": {"max_calls": 1}})
    ana, ben = home.handset("ana"), far.handset("ben")
    ordinary = far.handset("cat").call(ben)
    caller, callee = ana.call(ben, emergency=True, alert=True, parts=[LOCATION], mode="force")
    for leg in ordinary:
        assert leg.expect_bye()["Reason"].startswith("preemption")
    assert (indicators(callee.invite), callee.invite.info["organization"]) == ((True, True), "Fire")
    assert callee.invite.part(bodies.LOCATION).data == LOCATION.data
    assert is_raised(callee.invite) and is_raised(caller.response)
    expect_priority(caller, callee, True)
    expect_override(caller, callee)
    expect_no_override(callee, caller)
    for system in (home, far):
        system.log.wait("emergency_started", user=ana.id)


@pytest.mark.parametrize("floor", [True, False], ids=["floor control", "none"])
def test_an_upgrade_and_its_cancellation(lab, who, floor):
    call = PartnerCall(lab, who, asker={"organization": "Fire"}, floor=floor)
    request, response = upgrade(call.asker, call.other, alert=True, parts=[LOCATION])
    assert (indicators(request), request.info["organization"]) == ((True, True), "Fire")
    assert request.info["calling_user_id"] == call.user
    assert request.part(bodies.LOCATION).data == LOCATION.data
    assert is_raised(request) and is_raised(response)
    assert states(call.own) == states(call.foreign) == {call.user: "emergency alert"}
    expect_priority(call.asker, call.other, True)

    request, _ = cancel(call.asker, call.other, alert=False)
    assert (indicators(request), request["Resource-Priority"]) == ((False, False), NORMAL_PRIORITY)
    assert states(call.own) == states(call.foreign) == {}
    expect_priority(call.asker, call.other, False)


def test_an_upgrade_overrides_the_talker_until_that_one_upgrades_too(lab, who):
    call = PartnerCall(lab, who)
    take_floor(call.other, call.asker)
    _, response = upgrade(call.asker, call.other, implicit=True)
    assert "mc_implicit_request" in response.sdp.floor.parameters
    expect_handover(call.asker, call.other)
    free_floor(call.asker, call.other)
    expect_override(call.asker, call.other)
    upgrade(call.other, call.asker)
    expect_no_override(call.asker, call.other)
    expect_no_override(call.other, call.asker)


def test_each_server_authorises_its_own_user(lab, who):
    call = PartnerCall(lab, who, asker=rights(activate_emergency_alert=False), other=rights(
        emergency_private_call=False, cancel_private_emergency_call=False))
    assert indicators(call.other.reinvite(emergency=True).expect(403)) == (False, False)
    call.other.reinvite(headers={"Resource-Priority": EMERGENCY_PRIORITY}).expect(403)
    request, response = upgrade(call.asker, call.other, alert=True, parts=[LOCATION])
    assert indicators(request) == (True, False) and not request.part(bodies.LOCATION)
    assert response.warning == 149
    assert indicators(expect_info(call.asker)) == (True, False)
    assert indicators(call.other.reinvite(emergency=False).expect(403))[0] is True
    call.asker.expect_nothing()
    assert states(call.own) == {call.user: "emergency"}


def test_the_other_party_rejects_an_upgrade_and_later_cancels_one(lab, who):
    call = PartnerCall(lab, who, "direct", floor=False)
    attempt = call.asker.reinvite(emergency=True)
    call.other.respond(call.other.expect_request("INVITE"), 488)
    attempt.expect(488)
    expect_priority(call.asker, call.other, False)
    upgrade(call.asker, call.other)
    cancel(call.other, call.asker)
    assert states(call.own) == states(call.foreign) == {}


def test_the_answers_of_a_partners_controlling_function_reach_our_user(lab):
    server, ana, pat = with_played_partner(lab)
    partner, ours = pat.call(ana)
    attempt = ours.reinvite(emergency=True, alert=True)
    partner.respond(partner.expect_request("INVITE"), 403,
                    body=bodies.mcptt_info(emergency=False, alert=False))
    assert indicators(attempt.expect(403)) == (False, False)

    attempt = ours.reinvite(emergency=True, alert=True)
    partner.accept(partner.expect_request("INVITE"),
                   {"Warning": '399 partner.example.org "149 SIP INFO request pending"'})
    assert ours.complete(attempt).warning == 149
    info = partner.request("INFO", {"Info-Package": "g.3gpp.mcptt-info",
                                    "Content-Disposition": "Info-Package"},
                           bodies.mcptt_info(emergency=True, alert=False))
    assert indicators(expect_info(ours)) == (True, False)
    info.expect(200)


def test_a_partners_info_of_imminent_peril_goes_no_further_in_a_private_call(lab):
    _, ana, pat = with_played_partner(lab)
    partner, ours = pat.call(ana)
    for body in bodies.mcptt_info(imminent_peril=True), bodies.mcptt_info(alert=False):
        partner.request("INFO", {"Info-Package": "g.3gpp.mcptt-info"}, body).expect(200)
    assert indicators(expect_info(ours)) == (None, False)


def test_a_client_cannot_indicate_an_emergency_by_info(lab):
    server, ana, ben = lab.call(users={"ana": rights(emergency_private_call=False)})
    ana.request("INFO", {"Info-Package": "g.3gpp.mcptt-info"},
                bodies.mcptt_info(emergency=True, alert=True)).expect()
    ana.request("INFO", {"Info-Package": "dtmf"}, bodies.Body("text/plain", "5")).expect(469)
    ben.expect_nothing()


def test_a_partner_touches_no_emergency_outside_its_call(lab):
    server, ana, pat = with_played_partner(lab)
    ben, cat = lab.handset(server, "ben"), lab.handset(server, "cat")
    ben.call(cat, emergency=True, alert=True)
    partner, ours = pat.call(ana)
    upgrade(partner, ours, info=bodies.mcptt_info(emergency=True, alert=False,
                                                  calling_user_id=cat.id))
    assert states(server) == {ben.id: "emergency alert", pat.id: "emergency"}
    ana.endpoint.on_request = lambda request: request.method == "INVITE" and ours.accept(request)
    partner.reinvite(info=bodies.mcptt_info(emergency=False, alert=False,
                                            originated_by=ben.id)).expect()
    assert states(server)[ben.id] == "emergency alert"


def test_an_old_emergency_of_a_partners_user_does_not_stand_against_ours(lab):
    """It may have been cancelled at the partner, which does not tell us."""
    server, ana, pat = with_played_partner(lab)
    partner, ours = pat.call(ana, emergency=True)
    partner.hang_up(ours)
    ours, partner = ana.call(pat, emergency=True)
    expect_override(ours, partner)
    cancel(ours, partner)
    expect_priority(ours, partner, False)


@pytest.mark.parametrize("call", [{}, {"headers": {"Resource-Priority": EMERGENCY_PRIORITY}},
                                  {"emergency": True}], ids=["ordinary", "priority", "its own"])
def test_a_partner_cannot_end_an_emergency_that_our_user_raised_elsewhere(lab, call):
    server, ana, pat = with_played_partner(lab)
    ana.call(lab.handset(server, "ben"), emergency=True, alert=True)
    partner, ours = pat.call(ana, **call)
    ana.endpoint.on_request = lambda request: request.method == "INVITE" and ours.accept(request)
    partner.reinvite(info=bodies.mcptt_info(emergency=False, alert=False,
                                            originated_by=ana.id)).expect()
    assert states(server).get(ana.id) == "emergency alert"
