"""The daemon behind Debian's Kamailio, which runs the configuration in etc/kamailio."""
import pytest

from harness import Floor, parameters, uri_of
from harness.deployments.systems import agree, behind_kamailio, expect_unbound, rights
from harness.handset import MODES


@pytest.fixture
def system(lab):
    return behind_kamailio(lab)


@pytest.mark.parametrize("link", ["udp", "tcp"])
def test_every_commencement_mode_with_and_without_floor_control(lab, link):
    system = behind_kamailio(lab, link=link)
    ana, ben = system.handset("ana"), system.handset("ben")
    for mode in ("auto", "manual", "force"):
        for floor in (True, False):
            caller, callee = ana.call(ben, mode=mode, floor=floor)
            (name, value), = MODES[mode].items()
            assert callee.invite[name] == value
            assert callee.invite.info["calling_user_id"] == ana.id
            assert bool(callee.invite.sdp.floor) == floor
            caller.speak_to(callee)
            callee.speak_to(caller)
            ends = (caller, callee) if floor else (callee, caller)
            assert ends[0].hang_up(ends[1]).flow.peer == system.core.target
    system.server.expect_ports_free()


def test_clients_on_udp_tcp_and_tls_call_each_other(lab):
    authority, core_host = lab.authority(), lab.host()
    files = authority.issue(core_host.address)
    system = behind_kamailio(lab, core_host=core_host, TLS_CERTIFICATE=files["certificate"],
                             TLS_KEY=files["key"])
    ana, ben = system.handset("ana"), system.handset("ben", transport="tcp")
    cat = system.handset("cat", transport="tls", tls=authority.contexts())
    for one, other in ((ana, ben), (ben, cat), (cat, ana)):
        caller, callee = one.call(other)
        assert callee.invite.flow.transport == other.endpoint.transport
        caller.speak_to(callee)
        callee.hang_up(caller)


def test_ringing_refusal_and_cancel(system):
    ana, ben = system.handset("ana"), system.handset("ben")
    caller = ana.invite(ben, mode="manual")
    callee = ben.expect_call()
    callee.ring()
    caller.expect(180)
    callee.refuse(603)
    caller.expect(603)

    caller = ana.invite(ben, mode="manual")
    callee = ben.expect_call()
    callee.ring()
    caller.expect(180)
    caller.cancel().expect(200)
    callee.expect_cancel()
    caller.expect(487)


def test_hold_emergency_and_release_by_the_server_follow_the_recorded_route(lab):
    system = behind_kamailio(lab, users={"ben": rights(activate_emergency_alert=False)})
    caller, callee = system.handset("ana").call(system.handset("ben"), implicit=True)
    caller.expect_floor(Floor.GRANTED)
    for direction in ("sendonly", "sendrecv"):
        request, _ = agree(caller, callee, caller.reinvite(audio_lines=[f"a={direction}"]))
        assert request.sdp.audio.direction == direction
    request, response = agree(callee, caller, callee.reinvite(emergency=True, alert=True))
    assert (request.info["emergency"], response.warning) == (True, 149)
    callee.respond(callee.expect_request("INFO"), 200)
    system.server.ctl("hangup", system.log.wait("call_established")["call"])
    for leg in (caller, callee):
        assert leg.expect_bye().flow.peer == system.core.target


@pytest.mark.parametrize("expires", [0, 1], ids=["de-registration", "expiry"])
def test_a_binding_ends_with_the_registration(system, expires):
    ana, ben = system.handset("ana"), system.handset("ben")
    ben.register(expires)
    system.log.wait("unregistered", public_id=ben.public_id)
    expect_unbound(ben, ana)


def test_a_client_cannot_call_or_publish_as_another(lab):
    system = behind_kamailio(lab, users={"cat": rights(private_call=False)})
    ana, ben, cat = map(system.handset, ("ana", "ben", "cat"))
    as_ana = {"From": f"<{ana.public_id}>;tag=1", "P-Asserted-Identity": f"<{ana.public_id}>",
              "P-Preferred-Identity": f"<{ana.public_id}>"}
    cat.invite(ben, headers=as_ana).expect(403, 107)
    cat.id = ana.id
    cat.publish("automatic", as_ana).expect(404, 141)
    ben.expect_no_call()


def test_a_client_that_goes_round_the_core_gets_403(lab, system):
    ana, ben = system.handset("ana"), system.handset("ben")
    ana.endpoint.peer = system.server.sip_target()
    asserted = {"P-Asserted-Identity": f"<{ana.public_id}>"}
    ana.invite(ben, headers=asserted).expect(403)
    ana.publish("automatic", asserted).expect(403)
    ana.register(0, status=403, headers={"To": f"<{ben.public_id}>"})
    system.handset("cat").call(ben)


def test_privacy_hides_the_caller_from_the_callee(system):
    ana, ben = system.handset("ana"), system.handset("ben")
    caller, callee = ana.call(ben, headers={"Privacy": "id"})
    assert b"ana@" not in callee.invite.raw
    assert callee.invite["P-Charging-Vector"] is caller.response["P-Charging-Vector"] is None
    assert parameters(callee.invite["Contact"])["isfocus"]
    assert uri_of(callee.invite["To"]) == ben.public_id
