"""A user leaves the users file and returns, and no client does anything."""
import copy

import pytest

from harness import bodies, eventually
from harness.crypto.tokens import Issuer, register_with
from harness.deployments.clusters import Redis, start
from harness.deployments.monitoring import expect_metrics, monitored
from harness.procedures.emergencies import states, upgrade


def listed(server):
    return {device["user"] for device in server.ctl_json("registrations")}


def reload_with(server, users):
    """Returns the users as they were, for restore()."""
    before = copy.deepcopy(server.users)
    server.configure(users=users).ctl("reload")
    return before


def restore(server, users):
    server.users = users
    server.configure().ctl("reload")


def expect_service(user, other, mode="Manual"):
    __tracebackhide__ = True
    ours, theirs = user.call(other)
    assert theirs.invite.info["calling_user_id"] == user.id
    ours.hang_up(theirs)
    ours, theirs = other.call(user)
    assert theirs.invite["Answer-Mode"] == mode
    ours.hang_up(theirs)


@pytest.mark.parametrize("mistake",
                         [None, {"enabled": False}, {"public_ids": ["sip:typo@x.example"]}],
                         ids=["removed", "disabled", "another identity"])
def test_restoring_the_file_restores_service_and_settings(lab, any_core, mistake):
    server = monitored(lab, core=any_core)
    ana, ben = (lab.handset(server, name) for name in ("ana", "ben"))
    ben.publish("automatic").expect(200)
    users = reload_with(server, {"ben": mistake})
    server.restart(kill=True)
    assert listed(server) == {ana.id}
    expect_metrics(server, {"registrations": 1, "registrations_dormant": 1})
    assert ana.invite(ben).expect().status in (404, 480)
    ben.invite(ana).expect(404 if any_core else 403)
    restore(server, users)
    server.log.wait("registration_resumed", user=ben.id)
    expect_metrics(server, {"registrations": 2, "registrations_dormant": 0})
    expect_service(ben, ana, "Auto")


def test_the_file_may_change_while_the_server_is_down(server, ana, ben):
    users = copy.deepcopy(server.users)
    server.configure(users={"ben": None}).restart()
    assert listed(server) == {ana.id}
    server.users = users
    server.restart(kill=True)
    expect_service(ben, ana)


def test_a_deleted_user_who_is_added_again_is_served(lab, server, ana, ben):
    server.configure({"users_file": None}).restart()
    profile = lab.folder / "ben.json"
    profile.write_text(server.ctl("user", "export").stdout)
    server.ctl("user", "delete", "ben")
    assert listed(server) == {ana.id}
    server.ctl("user", "import", profile)
    ana.call(ben)


def test_a_dormant_binding_expires_and_de_registers_as_usual(lab):
    server = monitored(lab, core=lab.core())
    ana, ben, cat = (lab.handset(server, name) for name in ("ana", "ben", "cat"))
    users = reload_with(server, {"ben": None, "cat": None})
    ben.register(1)
    cat.register(0)
    expect_metrics(server, {"registrations_dormant": 0})
    restore(server, users)
    assert listed(server) == {ana.id}


@pytest.mark.parametrize("token", ["none", "once", "in every REGISTER"])
def test_the_cores_refresh_keeps_it_alive(lab, token):
    issuer = Issuer()
    server = lab.daemon(issuer.settings(lab, require_token=token != "none"), core=lab.core())
    ana, ben = (lab.handset(server, name, register=False) for name in ("ana", "ben"))
    register_with(ana, issuer.token(ana))
    credentials = bodies.mcptt_info(access_token=issuer.token(ben), client_id=ben.client_id)
    ben.register(60, body=credentials if token != "none" else None)
    users = reload_with(server, {"ben": None})
    ben.register(body=credentials if "every" in token else None)
    assert listed(server) == {ana.id}
    restore(server, users)
    assert server.ctl_json("registrations", "ben")[0]["expires_in_s"] > 60
    expect_service(ben, ana)


def test_a_direct_refresh_cannot_be_authenticated_and_does_no_harm(server, ana, ben):
    users = reload_with(server, {"ben": None})
    ben.register(status=403)
    ben.register(0, status=403)
    restore(server, users)
    expect_service(ben, ana)


def test_a_device_that_registers_before_its_user_is_added_is_served(lab):
    server, ana, _ = lab.pair(core=lab.core())
    eve = lab.handset(server, "eve")
    reload_with(server, {"eve": {}})
    expect_service(eve, ana)


def test_it_never_serves_another_user(lab):
    server, ana, ben = lab.pair(core=lab.core())
    ben.publish("automatic").expect(200)
    reload_with(server, {"ben": None})
    reload_with(server, {"cat": {"public_ids": [ben.public_id]}})
    cat = lab.handset(server, "cat", register=False)
    assert listed(server) == {ana.id}
    cat.invite(ana).expect(404, 141)
    ana.invite(cat).expect(480, 146)
    cat.register()
    expect_service(cat, ana, "Manual")


def test_a_lost_radio_stays_out_when_its_user_is_enabled_with_a_new_password(server, ana, ben):
    reload_with(server, {"ben": {"enabled": False}})
    reload_with(server, {"ben": {"enabled": True, "password": "another"}})
    ana.invite(ben).expect(480, 146)


@pytest.mark.parametrize("removed_first", [False, True])
def test_disabling_revokes_a_token(lab, removed_first):
    issuer = Issuer()
    server = lab.daemon(issuer.settings(lab), core=lab.core())
    ben = lab.handset(server, "ben", register=False)
    register_with(ben, issuer.token(ben))
    if removed_first:
        reload_with(server, {"ben": None})
    reload_with(server, {"ben": {"enabled": False}})
    reload_with(server, {"ben": {"enabled": True}})
    ben.register()
    assert not listed(server)


@pytest.mark.once
def test_every_node_of_a_cluster_follows(lab):
    redis = Redis(lab)
    home, far = nodes = [start(lab, redis) for _ in range(2)]
    ana, ben = (lab.handset(home, name) for name in ("ana", "ben"))

    def expect_everywhere(*users):
        eventually(lambda: all(listed(node) == set(users) for node in nodes), f"{users} alone")

    expect_everywhere(ana.id, ben.id)
    for take_effect in (lambda node: node.configure().ctl("reload"), lambda node: node.restart()):
        users = [reload_with(node, {"ben": None}) for node in nodes]
        expect_everywhere(ana.id)
        for node, own in zip(nodes, users):
            node.users = own
            take_effect(node)
        expect_everywhere(ana.id, ben.id)
    expect_service(ben, ana)


def test_an_emergency_call_outlives_the_profiles_of_its_parties(server, ana, ben, cat):
    ordinary = ben.call(cat)
    ours, theirs = ana.call(ben, emergency=True, alert=True)
    users = reload_with(server, {"ana": None, "ben": None})
    for leg in ordinary:
        leg.expect_bye()
    server.log.wait("reloaded", calls_ended=1)
    upgrade(ours, theirs)
    server.restart(kill=True)
    ours.speak_to(theirs)
    assert states(server) == {ana.id: "emergency alert"}
    restore(server, users)
    ours.hang_up(theirs)
    expect_service(ben, cat)


@pytest.mark.parametrize("removed_first", [False, True])
def test_disabling_cuts_an_emergency_call(server, ana, ben, removed_first):
    legs = ana.call(ben, emergency=True)
    if removed_first:
        reload_with(server, {"ana": None})
    reload_with(server, {"ana": {"enabled": False}})
    for leg in legs:
        leg.expect_bye()
    server.log.wait("call_ended", reason="user_removed")
    assert states(server) == {ana.id: "emergency"}
