"""PUBLISH of poc-settings (TS 24.379 7.3.3 to 7.3.5, RFC 3903)."""
import pytest

from harness import Body, bodies, eventually
from harness.crypto.tokens import Issuer
from harness.deployments.systems import expect_unbound


def answer_mode(caller, callee):
    """The mode that the callee is told when the caller names none."""
    call = caller.invite(callee)
    leg = callee.expect_call()
    leg.refuse()
    call.expect(486)
    return leg.invite["Answer-Mode"]


def if_match(response, **headers):
    return {"SIP-If-Match": response["SIP-ETag"], **headers}


def test_publish_sets_modifies_and_refreshes_the_answer_mode(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    assert answer_mode(ana, ben) == "Manual"
    first = ben.publish("automatic").expect(200)
    assert 0 < int(first["Expires"]) <= 4294967295
    assert answer_mode(ana, ben) == "Auto"

    refreshed = ben.publish(headers=if_match(first)).expect(200)
    assert answer_mode(ana, ben) == "Auto"
    ben.publish("manual", if_match(first)).expect(412)
    assert answer_mode(ana, ben) == "Auto"

    modified = ben.publish("manual", if_match(refreshed)).expect(200)
    assert answer_mode(ana, ben) == "Manual"
    assert len({response["SIP-ETag"] for response in (first, refreshed, modified)}) == 3


def test_settings_and_their_etag_outlive_a_re_register_and_a_crash(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    published = ben.publish("automatic").expect(200)
    ben.register()
    server.restart(kill=True)
    assert answer_mode(ana, ben) == "Auto"
    ben.publish(headers=if_match(published)).expect(200)


def test_log_off_drops_the_settings_and_the_binding(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    published = ben.publish("automatic").expect(200)
    assert ben.publish(headers=if_match(published, Expires=0)).expect(200)["Expires"] == "0"
    expect_unbound(ben, ana)
    ben.register()
    assert answer_mode(ana, ben) == "Manual"


def test_settings_that_expire_give_way_to_the_profile(lab):
    server, ana, ben = lab.pair(core=lab.core())
    published = ben.publish("automatic", {"Expires": 1}).expect(200)
    assert published["Expires"] == "1"
    eventually(lambda: answer_mode(ana, ben) == "Manual", "the settings to expire", interval=0.2)
    ben.publish(headers=if_match(published)).expect(412)


def test_a_binding_made_by_publish_ends_with_its_publication(lab):
    issuer = Issuer()
    server = lab.daemon(issuer.settings(lab), core=lab.core())
    ana, ben = (lab.handset(server, name, register=False) for name in ("ana", "ben"))
    forever = ana.publish("manual", access_token=issuer.token(ana)).expect(200)
    assert forever["Expires"] == "3600"
    ben.publish("manual", {"Expires": 1}, issuer.token(ben)).expect(200)
    server.log.wait("unregistered", public_id=ben.public_id)
    expect_unbound(ben, ana)


def test_nobody_changes_the_settings_of_another(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    published = ben.publish("manual").expect(200)
    ana.publish("automatic", if_match(published)).expect(412)
    ana.publish(headers=if_match(published, Expires=0)).expect(412)
    ana.id, ana.client_id = ben.id, ben.client_id
    ana.publish("automatic").expect(404, 141)
    assert answer_mode(ana, ben) == "Manual"


@pytest.mark.parametrize("status, headers, settings", [
    (489, {"Event": "dialog"}, bodies.poc_settings("manual")),
    (489, {"Event": None}, bodies.poc_settings("manual")),
    (412, {"SIP-If-Match": "never-issued"}, bodies.poc_settings("manual")),
    (400, {}, None),
    (400, {}, bodies.poc_settings("sometimes")),
    (400, {}, Body(bodies.SETTINGS, "<poc-settings><entity>")),
], ids=["other event", "no event", "unknown ETag", "no body", "unknown mode", "broken XML"])
def test_a_bad_publish_changes_nothing(ana, ben, status, headers, settings):
    ben.publish("automatic").expect(200)
    info = bodies.mcptt_info(request_uri=ben.id, client_id=ben.client_id)
    ben.request("PUBLISH", {"Event": "poc-settings", "Expires": 600, **headers},
                settings and bodies.multipart(info, settings)).expect(status)
    assert answer_mode(ana, ben) == "Auto"


def test_publish_needs_a_binding_and_a_readable_body(lab):
    server = lab.daemon(core=lab.core())
    ana = lab.handset(server, "ana", register=False)
    ana.publish("manual").expect(404, 141)
    ana.register()
    info = bodies.mcptt_info(access_token="x", client_id=ana.client_id).replace(
        "Normal", "Encrypted")
    ana.request("PUBLISH", {"Event": "poc-settings"},
                bodies.multipart(info, bodies.poc_settings("manual"))).expect(403, 140)


def test_a_publish_over_tcp_does_not_move_a_device_that_registered_over_udp(ana, ben):
    """RFC 3261 18.1.1 has a client send a large request that way."""
    registered, ben.endpoint.transport = ben.endpoint.transport, "tcp"
    published = ben.publish("automatic").expect(200)
    published.flow.close()
    ben.endpoint.transport = registered
    assert ana.call(ben)[1].invite.flow.transport == "udp"
