"""The daemon behind an S-CSCF made of Kamailio's IMS modules, configured by etc/kamailio/ims."""
import pytest

from harness import Uri, eventually, uri_of
from harness.crypto.tokens import Issuer, register_with
from harness.deployments.ims import SCSCF_NAME, SIMS, Ims
from harness.procedures.emergencies import (cancel, expect_override, indicators, is_raised, states,
                                            upgrade)
from harness.ue.program import Ue, clean_exits  # noqa: F401


@pytest.fixture
def ims(lab):
    return Ims(lab)


def converse(one, other, **options):
    __tracebackhide__ = True
    caller, callee = one.call(other, **options)
    assert callee.invite.info["calling_user_id"] == one.id
    caller.speak_to(callee)
    callee.speak_to(caller)
    return caller, callee


@pytest.mark.parametrize("link", ["tcp", "udp"])
def test_a_sim_registers_calls_is_called_raises_an_emergency_and_deregisters(lab, link):
    ims = Ims(lab, link=link)
    ana, ben = ims.handset("ana"), ims.handset("ben", transport="tcp")
    ana.publish("automatic").expect(200)

    caller, callee = converse(ana, ben)
    assert uri_of(callee.invite["P-Called-Party-ID"]) == ben.sim.sip
    assert SCSCF_NAME in {Uri.parse(uri_of(route)).host for route in callee.dialog.routes}
    caller.hang_up(callee)

    caller, callee = converse(ben, ana)
    assert callee.invite["Answer-Mode"] == "Auto"
    request, _ = upgrade(callee, caller)
    assert is_raised(request) and states(ims.server) == {ana.id: "emergency"}
    expect_override(callee, caller)
    cancel(callee, caller)
    assert states(ims.server) == {}
    callee.hang_up(caller)

    caller, callee = converse(ana, ben, emergency=True, alert=True)
    assert is_raised(callee.invite) and indicators(callee.invite) == (True, True)
    caller.hang_up(callee)

    ana.register(0)
    ims.log.wait("unregistered", user=ana.id, reason="deregistered")
    ben.invite(ana).expect(480, 146)
    ims.server.expect_ports_free()


def test_ringing_refusal_and_cancel(ims):
    ana, ben = ims.handset("ana"), ims.handset("ben")
    for status in (603, 487):
        caller = ana.invite(ben, mode="manual")
        callee = ben.expect_call()
        callee.ring()
        caller.expect(180)
        if status == 487:
            caller.cancel().expect(200)
            callee.expect_cancel()
        else:
            callee.refuse(status)
        caller.expect(status)


@pytest.mark.parametrize("listed", ["sip", "tel"])
def test_one_listed_identity_stands_for_the_whole_set(lab, listed):
    ims = Ims(lab, users={name: {"public_ids": [getattr(sim, listed)]}
                          for name, sim in SIMS.items()})
    ana, ben = ims.handset("ana"), ims.handset("ben")
    for preferred in (ana.sim.sip, ana.sim.tel):
        caller, callee = converse(ana, ben, headers={"P-Preferred-Identity": f"<{preferred}>"})
        assert uri_of(callee.invite["P-Called-Party-ID"]) == ben.sim.sip
        caller.hang_up(callee)


def test_a_reregistration_extends_the_binding_and_keeps_its_settings_and_call(ims):
    ana, ben = ims.handset("ana"), ims.handset("ben")
    ben.publish("automatic").expect(200)
    caller, callee = ana.call(ben)
    ben.register(3000)
    eventually(lambda: [row["expires_in_s"] > 2000
                        for row in ims.server.ctl_json("registrations", ben.id)] == [True],
               "one longer binding")
    callee.speak_to(caller)
    callee.hang_up(caller)
    assert ana.call(ben)[1].invite["Answer-Mode"] == "Auto"


def test_a_binding_expires_though_the_scscf_says_nothing(lab):
    ims = Ims(lab, EXPIRES_GRACE=0)
    ana, ben = ims.handset("ana"), ims.handset("ben")
    ben.register(1)
    ims.log.wait("unregistered", user=ben.id, reason="expired")
    ana.invite(ben).expect(480, 146)


def test_a_query_for_the_contacts_leaves_the_binding(ims):
    ana, ben = ims.handset("ana"), ims.handset("ben")
    ben.register(None, headers={"Contact": None})
    converse(ben, ana)


def test_a_telephone_on_the_same_sim_comes_and_goes(ims):
    ana, ben = ims.handset("ana"), ims.handset("ben")
    telephone = ims.handset("ben", register=False)
    telephone.contact = f"<{uri_of(telephone.contact)}>;audio"
    telephone.register()
    caller = ana.invite(ben)
    fork, callee = telephone.expect_call(), ben.expect_call()
    fork.ring()
    caller.expect(180)
    callee.answer()
    fork.expect_cancel()
    caller.complete()
    callee.expect_ack()
    caller.speak_to(callee)
    caller.hang_up(callee)

    telephone.register(0)
    converse(ben, ana)


def test_an_access_token_in_the_register_binds_its_user(lab):
    issuer = Issuer()
    ims = Ims(lab, issuer.settings(lab), {name: {"public_ids": []} for name in SIMS})
    ana, ben = (ims.handset(name, register=False) for name in ("ana", "ben"))
    for handset in (ana, ben):
        token = issuer.token(handset)
        register_with(handset, token)
        ims.log.wait("registered", user=handset.id)
    _, callee = converse(ana, ben)
    assert uri_of(callee.invite["P-Called-Party-ID"]) == ben.sim.sip
    assert token not in ims.scscf.output.text


def test_calls_outlive_a_crash_of_the_server(ims):
    ana, ben = ims.handset("ana"), ims.handset("ben")
    caller, callee = ana.call(ben)
    caller.request("OPTIONS").expect(200)  # so the ACK has arrived
    ims.server.kill()
    ims.handset("cat", register=False).register()  # DefaultHandling 0
    ims.server.start()
    caller.speak_to(callee)
    callee.hang_up(caller)
    converse(ben, ana, headers={"P-Preferred-Identity": f"<{ben.sim.tel}>"})


def test_a_client_cannot_act_as_another(lab, ims):
    ana, ben, cat = ims.handset("ana"), ims.handset("ben"), ims.handset("cat", register=False)
    as_ana = dict.fromkeys(("P-Asserted-Identity", "P-Preferred-Identity", "P-Served-User"),
                           f"<{ana.public_id}>")
    cat.invite(ben, headers=as_ana).expect(403)
    cat.register(status=403, headers={"To": f"<{ana.sim.barred}>"})
    cat.register()
    ims.log.wait("registered", user=cat.id)
    assert cat.call(ben, headers=as_ana)[1].invite.info["calling_user_id"] == cat.id
    cat.endpoint.peer = ims.scscf_target
    cat.invite(ben, headers=as_ana).expect(403)


def test_a_route_that_a_client_writes_leads_nowhere_else(lab, ims):
    caller, callee = ims.handset("ana").call(ims.handset("ben"))
    bystander = lab.endpoint(ims.pcscf_target)
    caller.bye({"Route": [*caller.dialog.routes, f"<{bystander.uri};lr>"]}).expect(481)
    bystander.expect_nothing()
    caller.hang_up(callee)


def test_two_handsets_hold_a_conversation(lab, ims):
    ana, ben = (Ue(lab, name, "--server", "%s:%d" % ims.pcscf_target, "--transport", transport,
                   "--public-id", public_id, "--auth-user", SIMS[name].private_id,
                   "--password", ims.server.users[name]["password"], sound=True)
                for name, transport, public_id in (("ana", "udp", SIMS["ana"].sip),
                                                   ("ben", "tcp", SIMS["ben"].barred)))
    ana.converse(ben)
    ben.quit()
    ims.log.wait("unregistered", user=ben.id)
