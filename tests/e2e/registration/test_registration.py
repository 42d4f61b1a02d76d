"""Bindings of public identities to MCPTT IDs (TS 24.379 7.3.2, RFC 3261 10.3), and OPTIONS."""
import time

import pytest

from harness import Body, bodies, parameters, uri_of
from harness.handset import CoreHandset


def granted(response):
    return int(parameters(response["Contact"]).get("expires") or response["Expires"])


def test_registering_makes_a_user_callable_and_leaving_ends_that(lab, any_core):
    server = lab.daemon(core=any_core)
    ana, ben = lab.handset(server, "ana"), lab.handset(server, "ben", register=False)
    ana.invite(ben).expect(480, 146)
    ben.register()
    server.log.wait("registered", user=ben.id, public_id=ben.public_id)
    a, b = ana.call(ben)
    a.hang_up(b)
    ben.register(expires=0)
    server.log.wait("unregistered", user=ben.id, public_id=ben.public_id)
    ana.invite(ben).expect(480, 146)
    ben.invite(ana).expect(404, 141)


def test_a_binding_expires(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    started = time.monotonic()
    ben.register(expires=1)
    server.log.wait("unregistered", user=ben.id)
    assert time.monotonic() - started > 0.95
    ana.invite(ben).expect(480, 146)


def test_a_refresh_replaces_the_expiry(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    ben.register(expires=1)
    ben.register(expires=600)
    lab.handset(server, "cat", register=False).register(expires=1)
    server.log.wait("unregistered", user="sip:cat@mcptt.example.org")
    ana.call(ben)


@pytest.mark.parametrize("kill", [False, True], ids=["SIGTERM", "SIGKILL"])
def test_bindings_outlive_a_restart(lab, any_core, kill):
    server, ana, ben = lab.pair(core=any_core)
    cat = lab.handset(server, "cat")
    cat.register(expires=0)
    server.restart(kill=kill)
    a, b = ana.call(ben)
    a.speak_to(b)
    ana.invite(cat).expect(480, 146)


def test_a_binding_that_expired_while_the_server_was_down_is_gone(lab):
    server, ana, ben = lab.pair()
    ben.register(expires=1)
    server.kill()
    time.sleep(1.1)
    server.start()
    ana.invite(ben).expect(480, 146)


def test_the_200_names_the_contact_and_the_time_granted(lab):
    server = lab.daemon({"registration": {"min_expires_s": 60, "max_expires_s": 900}})
    ana = lab.handset(server, "ana", register=False)
    response = ana.register(expires=120)
    assert uri_of(response["Contact"]) == uri_of(ana.contact)
    assert granted(response) == 120
    assert granted(ana.register(expires=4294967295)) == 900
    assert 60 <= granted(ana.register(expires=None)) <= 900
    assert granted(ana.register(headers={"Contact": ana.contact + ";expires=300"})) == 300
    assert ana.register(expires=59, status=423)["Min-Expires"] == "60"


def test_a_register_without_contact_only_asks(ana, ben):
    response = ben.register(expires=None, headers={"Contact": None})
    assert uri_of(response["Contact"]) == uri_of(ben.contact)
    ana.call(ben)


def test_contact_star_removes_every_device(lab, server, ana, ben):
    lab.handset(server, "ben")
    ben.register(expires=60, headers={"Contact": "*"}, status=400)
    assert ben.register(expires=0, headers={"Contact": "*"})["Contact"] is None
    ana.invite(ben).expect(480, 146)


def test_a_late_register_does_not_undo_a_newer_one(ana, ben):
    """RFC 3261 10.3 step 7."""
    late = ben.build_register(expires=0)
    ben.register()
    assert ben.send(late).expect().status >= 400
    ana.call(ben)


def test_a_client_is_reached_where_it_registered_from(lab, server, ana):
    """Behind NAT, the address in its Contact is of no use."""
    unreachable = lab.endpoint(server)
    ben = lab.handset(server, "ben", register=False)
    ben.contact = ben.contact.replace(ben.endpoint.hostport, unreachable.hostport)
    ben.register()
    a, b = ana.call(ben)
    a.hang_up(b)
    unreachable.expect_nothing()


def test_a_client_that_registered_over_tcp_is_called_on_that_connection(lab, server, ana):
    ben = lab.handset(server, "ben", transport="tcp", listen=False)
    a, b = ana.call(ben)
    assert b.invite.flow is ben.endpoint.connections[0]
    a.hang_up(b)


def test_the_mcptt_id_is_the_public_identity_when_none_is_listed(lab):
    _, ana, ben = lab.pair(users={"ana": {"public_ids": None}, "ben": {"public_ids": None}})
    assert ben.public_id == ben.id
    assert ana.call(ben)[1].invite.info["calling_user_id"] == ana.id


@pytest.mark.parametrize("form", ["message/sip", "no body", "multipart"])
def test_third_party_register_binds_the_identity_in_to(lab, form):
    """TS 24.229 5.4.1.7."""
    server = lab.daemon(core=lab.core())
    ana, ben = lab.handset(server, "ana"), lab.handset(server, "ben", register=False)
    own = Body("message/sip", bytes(ben.build_register()))
    ben.register(inner={"message/sip": own, "no body": False, "multipart": bodies.multipart(
        Body("application/3gpp-ims+xml", '<ims-3gpp version="1"><service-info/></ims-3gpp>'),
        Body("message/sip", "SIP/2.0 200 OK\r\nContent-Length: 0\r\n\r\n"), own)}[form])
    assert ana.call(ben)[1].invite.uri == ben.public_id


def test_third_party_register_of_an_unknown_identity_binds_nothing(lab):
    """The core registers everyone with us; a refusal could end the user's IMS registration."""
    server, _, ben = lab.pair(core=lab.core())
    stranger = lab.handset(server, "stranger")
    stranger.invite(ben).expect(404, 141)
    assert {event["user"] for event in server.log.find("registered")} <= {
        user["mcptt_id"] for user in server.users.values()}


def test_behind_a_core_every_other_address_gets_403(lab):
    server, ana, ben = lab.pair(core=lab.core())
    outsider = lab.endpoint(server)
    false_ben, false_ana = (CoreHandset(outsider, server, server.users[name])
                            for name in ("ben", "ana"))
    false_ben.register(expires=0, status=403)
    false_ben.publish("automatic").expect(403)
    false_ana.invite(ben).expect(403)
    false_ana.invite(ben, headers={"Via": [server.core.via(), outsider.via()]}).expect(403)
    ben.expect_no_call()
    assert outsider.address in server.log.wait("request_refused", status=403)["source"]
    ana.call(ben)


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_options_tells_what_the_server_takes(lab, any_core, transport):
    server = lab.daemon(core=any_core)
    endpoint = any_core or lab.endpoint(server)
    response = endpoint.send(endpoint.build("OPTIONS", server.service_uri, transport=transport),
                             endpoint.flow(transport=transport)).expect(200)
    assert {"INVITE", "ACK", "CANCEL", "BYE", "UPDATE", "OPTIONS"} <= set(response.values("Allow"))
    assert bodies.SDP in response.values("Accept")
    assert response.to_tag
