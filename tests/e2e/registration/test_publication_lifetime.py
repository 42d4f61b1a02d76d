"""What a PUBLISH establishes lasts as long as the device's registration, and no longer."""
import time

import pytest

from harness import Body, bodies
from harness.crypto.tokens import Issuer, register_with
from harness.deployments.systems import expect_unbound
from harness.procedures.protected import needs_mikey, upload_csk, use_csks, with_keys


def with_tokens(lab, issuer, core=None, config=None):
    """(server, ana who is authorised, ben who is not even registered)."""
    server = lab.daemon({**issuer.settings(lab), **(config or {})}, core=core)
    ana, ben = (lab.handset(server, name, register=False) for name in ("ana", "ben"))
    register_with(ana, issuer.token(ana))
    return server, ana, ben


@pytest.mark.parametrize("way", ["direct", "core", "core without the client's request"])
def test_a_binding_by_publish_ends_with_the_registration(lab, way):
    issuer = Issuer()
    server, ana, ben = with_tokens(lab, issuer, lab.core() if way != "direct" else None)
    ben.register(60, **({"inner": False} if "without" in way else {}))
    assert not server.ctl_json("registrations", "ben")
    server.restart(kill=True)
    assert ben.publish("manual", access_token=issuer.token(ben)).expect(200)["Expires"] == "3600"
    device, = server.ctl_json("registrations", "ben")
    assert device["expires_in_s"] <= 60
    ben.register(1)
    server.log.wait("unregistered", user=ben.id, reason="expired")
    expect_unbound(ben, ana)


def test_a_new_log_on_after_a_log_off_still_ends_with_the_registration(lab):
    issuer = Issuer()
    server, _, ben = with_tokens(lab, issuer)
    ben.register(60)
    etag = ben.publish("manual", access_token=issuer.token(ben)).expect(200)["SIP-ETag"]
    ben.publish(headers={"SIP-If-Match": etag, "Expires": 0}).expect(200)
    ben.register(60)
    assert not server.ctl_json("registrations", "ben")
    ben.publish("manual", access_token=issuer.token(ben)).expect(200)
    assert server.ctl_json("registrations", "ben")[0]["expires_in_s"] <= 60


def test_a_binding_whose_register_was_missed_lasts_as_long_as_one_could(lab, any_core):
    issuer = Issuer()
    server, _, ben = with_tokens(lab, issuer, any_core)
    assert ben.publish("manual", access_token=issuer.token(ben)).expect(200)["Expires"] == "3600"
    device, = server.ctl_json("registrations", "ben")
    assert device["expires_in_s"] == pytest.approx(600000 if any_core else 3600, abs=60)
    ben.register(60)
    device, = server.ctl_json("registrations", "ben")
    assert device["expires_in_s"] <= 60


def test_a_publish_is_granted_a_finite_time_whatever_the_setting(lab):
    _, ana, _ = lab.pair({"registration": {"max_expires_s": 4294967295}})
    assert ana.publish("manual").expect(200)["Expires"] == "86400"


@needs_mikey
def test_a_client_that_never_refreshes_its_publish_loses_nothing_while_registered(lab):
    """As MCOP does. The core's registrations outlast the second that a PUBLISH is granted."""
    issuer = Issuer()
    server, ana, ben = with_tokens(lab, issuer, lab.core(),
                                   with_keys(lab, {"registration": {"max_expires_s": 1}}))
    ben.register()
    assert ben.publish("automatic", access_token=issuer.token(ben)).expect(200)["Expires"] == "1"
    upload_csk(ana)
    upload_csk(ben)
    time.sleep(1.1)
    server.restart(kill=True)
    ben.register()
    ours, theirs = use_csks(*ana.call(ben))
    assert theirs.invite["Answer-Mode"] == "Auto"
    theirs.speak_to(ours)
    server.log.wait("call_established", callee_floor="csk")


def test_a_publish_is_of_the_device_whose_contact_it_has(lab):
    server = lab.daemon(core=lab.core())
    radio, phone = (lab.handset(server, "ben", register=False) for _ in range(2))
    phone.contact = phone.contact.replace(phone.username, "phone", 1)
    for device in (radio, phone):
        device.register()
    radio.request("PUBLISH", {"Event": "poc-settings", "Contact": radio.contact},
                  bodies.poc_settings("automatic")).expect(200)
    assert {"phone" in device["contact"]: device["published_answer_mode"]
            for device in server.ctl_json("registrations")} == {False: "automatic", True: None}


def test_what_mcop_sends_for_groups_is_refused_and_costs_it_nothing(lab):
    """It also writes user@host as its Digest username, and Call-IDs that other clients have."""
    server = lab.daemon()
    ana, ben = (lab.handset(server, name, register=False) for name in ("ana", "ben"))
    for handset in (ana, ben):
        handset.username = handset.public_id.removeprefix("sip:")
        handset.register(600000, headers={"Call-ID": "same"})
    ben.publish("automatic").expect(200)
    group = bodies.mcptt_info(session_type="prearranged", request_uri=f"sip:g1@{server.domain}",
                              alert=False,
                              extra="<mcptt-client-id><mcpttString/></mcptt-client-id>")
    presence = {"Event": "presence", "Expires": 4294967295, "Contact": ben.contact}
    info = bodies.mcptt_info(request_uri=ben.id)
    ben.request("PUBLISH", presence, bodies.multipart(
        Body("application/pidf+xml", f'<presence entity="{ben.id}"/>'), info)).expect(200)
    ben.request("SUBSCRIBE", presence, info).expect(200)
    ben.invite(ana, info=group, lists=False).expect(403)
    assert ana.call(ben)[1].invite["Answer-Mode"] == "Auto"
