"""Calls between two daemons that are partners (TS 23.179 10.9.2.3): each behind a Kamailio of its
own, and directly connected. Ana of the home system calls ben of the far one."""
import pytest

from harness import DOMAIN, Floor, bodies
from harness.deployments.systems import PARTNER_DOMAIN, agree, rights, two_systems
from harness.handset import MODES


@pytest.fixture(params=[pytest.param("cores", marks=pytest.mark.once), "direct"])
def link(request):
    return request.param


def connect(lab, link, **options):
    home, far = two_systems(lab, link, **options)
    return home, far, home.handset("ana"), far.handset("ben")


def test_every_commencement_mode_with_and_without_floor_control(lab, link):
    home, far, ana, ben = connect(lab, link)
    for one, other in ((ana, ben), (ben, ana)):
        for mode in ("auto", "manual", "force"):
            for floor in (True, False):
                caller, callee = one.call(other, mode=mode, floor=floor)
                (name, value), = MODES[mode].items()
                assert callee.invite[name] == value
                assert callee.invite.info["calling_user_id"] == one.id
                assert callee.invite.sdp.audio.address == other.server.address
                assert bool(caller.remote.floor) == bool(callee.remote.floor) == floor
                caller.speak_to(callee)
                callee.speak_to(caller)
                caller.hang_up(callee) if floor else callee.hang_up(caller)
    for system in (home, far):
        system.server.expect_ports_free()


def test_with_no_mode_named_the_callees_own_server_chooses(lab, link):
    home, far, ana, ben = connect(lab, link)
    assert ana.call(ben)[1].invite["Answer-Mode"] == "Manual"
    ben.publish("automatic").expect(200)
    assert ana.call(ben)[1].invite["Answer-Mode"] == "Auto"


def test_the_floor_server_is_the_callers(lab, link):
    home, far, ana, ben = connect(
        lab, link, config={"floor": {"t2_ms": 17000}},
        far_config={"floor": {"t2_ms": 23000}, "private_call": {"initial_floor": "callee"}})
    caller, callee = ana.call(ben, implicit=True)
    caller.expect_floor(Floor.GRANTED, duration=17)
    callee.expect_floor(Floor.TAKEN, granted_party=ana.id)
    callee.talk(1)
    callee.expect_floor(Floor.REVOKE, cause=3)
    callee.release()
    callee.expect_floor(Floor.TAKEN)
    callee.press()
    callee.expect_floor(Floor.QUEUE_POSITION_INFO)
    callee.hear(caller.talk())
    caller.release()
    callee.expect_floor(Floor.GRANTED, duration=17)
    caller.expect_floor(Floor.TAKEN, granted_party=ben.id)
    caller.hear(callee.talk())


def test_ringing_decline_and_cancel(lab, link):
    home, far, ana, ben = connect(lab, link)

    def ringing():
        caller = ana.invite(ben, mode="manual")
        callee = ben.expect_call()
        assert 180 not in caller.transaction.statuses
        callee.ring()
        caller.expect(180)
        return caller, callee

    caller, callee = ringing()
    callee.refuse(480, {"Warning": '399 ue.example.org "110 user declined the call invitation"'})
    caller.expect(480, 110)

    caller, callee = ringing()
    callee.refuse(603)
    assert caller.expect(603)["Warning"] is None

    caller, callee = ringing()
    caller.cancel().expect(200)
    callee.expect_cancel()
    caller.expect(487)
    for system in (home, far):
        system.server.expect_ports_free()


def test_the_callees_server_gives_up_on_a_call_that_is_not_answered(lab, link):
    home, far, ana, ben = connect(lab, link, far_config={"private_call": {"ring_timeout_s": 0.5}})
    caller = ana.invite(ben)
    ben.expect_call().expect_cancel()
    caller.expect(480)


def test_each_server_checks_its_own_user_and_the_warning_crosses(lab, link):
    home, far, ana, ben = connect(lab, link, users={
        "ana": rights(force_auto_answer=False, automatic_commencement=False),
        "ben": {"may_call": [f"sip:ana@{PARTNER_DOMAIN}"]}, "cat": rights(private_call=False),
    }, far_users={
        "ben": {"max_calls": 1}, "cat": rights(private_call_participation=False),
        "dan": {"may_be_called_by": [f"sip:ana@{PARTNER_DOMAIN}"]}})
    ana.invite(ben, mode="auto").expect(403, 125)
    ana.invite(ben, mode="force").expect(403, 143)
    home.handset("ben").invite(ben).expect(403, 144)
    home.handset("cat").invite(ben).expect(403, 107)
    assert not far.log.find("call_refused")

    ana.invite(f"sip:nobody@{PARTNER_DOMAIN}").expect(404)
    ana.invite(f"sip:ana@{PARTNER_DOMAIN}").expect(480, 146)
    ana.invite(far.handset("dan")).expect(403, 159)
    assert ana.invite(far.handset("cat")).expect(403)["Warning"] == (
        f'399 {PARTNER_DOMAIN} "127 user not authorised to be called in private call"')
    ana.call(ben)
    ana.invite(ben).expect(486)
    ana.invite("sip:ben@unknown.example.org").expect(404)


def test_codecs_are_narrowed_by_both_servers(lab, link):
    home, far, ana, ben = connect(lab, link, config={"media": {"codecs": ["PCMU", "AMR-WB"]}},
                                  far_config={"media": {"codecs": ["PCMA", "AMR-WB"]}})
    ana.invite(ben, codecs={0: "PCMU/8000"}).expect(488)
    _, callee = ana.call(ben, codecs={0: "PCMU/8000", 8: "PCMA/8000", 104: "AMR-WB/16000"})
    assert callee.invite.sdp.audio.codecs == {104: "AMR-WB/16000"}


def test_a_call_without_an_offer(lab, link):
    home, far, ana, ben = connect(lab, link)
    caller, callee = ana.call(ben, sdp=False)
    caller.speak_to(callee)
    callee.speak_to(caller)


def test_hold_move_refusal_and_glare_in_a_re_invite(lab, link):
    home, far, ana, ben = connect(lab, link)
    caller, callee = ana.call(ben, floor=False)
    for one, other in ((caller, callee), (callee, caller)):
        request, response = agree(one, other, one.reinvite(audio_lines=["a=sendonly"]))
        assert (request.sdp.audio.direction, response.sdp.audio.direction) == (
            "sendonly", "recvonly")
        agree(one, other, one.reinvite())

        moved = one.handset.media()
        moved.remote, moved.version, one.media = one.remote, one.version, moved
        one.complete(one.reinvite())
        other.speak_to(one)

    hold = caller.reinvite(audio_lines=["a=inactive"])
    request = callee.expect_request("INVITE")
    callee.reinvite(audio_lines=["a=inactive"]).expect(491)
    callee.respond(request, 488)
    hold.expect(488)
    caller.speak_to(callee)
    callee.speak_to(caller)


@pytest.mark.parametrize("side, limit", [("config", "max_duration_s"), ("config", "inactivity_s"),
                                         ("far_config", "max_duration_s")])
def test_either_server_ends_a_call_at_its_limits(lab, side, limit):
    home, far, ana, ben = connect(lab, "cores", **{side: {"private_call": {limit: 0.4}}})
    for leg in ana.call(ben, floor=False):
        assert leg.expect_bye()["Reason"]
    (home if side == "config" else far).log.wait("call_ended", ended_by="server")


@pytest.mark.parametrize("which", [0, 1], ids=["home", "far"])
def test_a_server_that_stops_ends_its_calls_in_both_systems(lab, link, which):
    *systems, ana, ben = connect(lab, link)
    legs = ana.call(ben)
    for handset in (ana, ben):
        handset.endpoint.on_request = lambda request, at=handset.endpoint: (
            at.respond(request, 200) and False)
    systems[which].server.stop()
    for leg in legs:
        assert leg.expect_request("BYE")["Reason"]
    systems[1 - which].server.expect_ports_free()


def test_a_client_cannot_pass_as_a_partner_through_the_core(lab):
    home, far, ana, ben = connect(lab, "cores", users={"cat": rights(private_call=False)})
    cat = home.handset("cat")
    for claimed in (ben.id, f"sip:dan@{DOMAIN}"):
        for asserted in (None, f"<{far.server.service_uri}>"):
            assert cat.invite(ana, **as_controlling_function(cat, ana, claimed, asserted)
                              ).expect().status == 403
    # Nor can it speak to the partner's server itself.
    cat.invite(ben, uri=far.server.service_uri, **as_controlling_function(
        cat, ben, ana.id, f"<{home.server.service_uri}>")).expect(403)
    for handset in (ana, ben):
        handset.expect_no_call()


def as_controlling_function(client, callee, calling_user, asserted):
    return {"lists": False, "headers": {
        "Contact": f"{client.contact};isfocus", "P-Asserted-Identity": asserted},
        "info": bodies.mcptt_info(session_type="private", request_uri=callee.id,
                                  calling_user_id=calling_user)}
