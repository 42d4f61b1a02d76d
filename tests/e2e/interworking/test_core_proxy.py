"""etc/kamailio by itself: endpoints play the server, the partner's core and the clients."""
import pytest

from harness import DOMAIN, Message, bodies, parameters, uri_of
from harness.deployments.systems import (CORE_PORT, PARTNER_DOMAIN, Kamailio, PartnerUser,
                                         partner_settings)
from harness.message import digest

pytestmark = pytest.mark.once

BEN = "<sip:ue-ben@ims.example.org>"


class Rig:
    def __init__(self, lab):
        self.lab = lab
        self.unstarted = lab.daemon(start=False)
        host = lab.host()
        target = (host.address, CORE_PORT)
        self.server = lab.endpoint(target, host=self.unstarted.host)
        self.partner = lab.endpoint(target, port=CORE_PORT)
        self.stranger = lab.endpoint(target)
        self.core = Kamailio(lab, host, self.unstarted,
                             **partner_settings(self.partner.address, PARTNER_DOMAIN))
        self.ana = self.handset("ana")

    def handset(self, name):
        return self.lab.handset(self.unstarted, name, register=False, proxy=self.core.target)

    def at_server(self, method):
        request = self.server.expect(method)
        self.server.respond(request, 200, {"Contact": f"<{self.server.uri}>"})
        return request

    def expect_nothing_relayed(self):
        for endpoint in (self.server, self.partner, self.stranger):
            endpoint.expect_nothing()


@pytest.fixture
def rig(lab):
    return Rig(lab)


def test_third_party_register_carries_the_clients_request_without_its_credentials(rig):
    body = bodies.mcptt_info(access_token="t" * 9000, client_id=rig.ana.client_id)
    rig.ana.register(600000, body=body)
    outer = rig.at_server("REGISTER")
    assert uri_of(outer["To"]) == rig.ana.public_id
    assert uri_of(outer["Contact"]) == f"sip:{rig.core.address}:{CORE_PORT}"
    assert 3590 <= int(outer["Expires"]) <= 3600
    inner = Message.parse(outer.part("message/sip").data)
    assert (inner.method, inner.data) == ("REGISTER", body.data)
    assert inner["Contact"] == rig.ana.contact
    assert inner["Authorization"] is None

    rig.ana.register(0)
    assert rig.at_server("REGISTER")["Expires"] == "0"


def test_expiry_of_a_registration_is_reported(rig):
    rig.ana.register(1)
    rig.at_server("REGISTER")
    expiry = rig.at_server("REGISTER")
    assert (uri_of(expiry["To"]), expiry["Expires"]) == (rig.ana.public_id, "0")
    rig.server.request("INVITE", rig.ana.public_id).expect(480)


def test_only_the_owner_of_an_identity_registers_or_calls(rig):
    rig.ana.register(status=403, headers={"To": BEN})
    rig.ana.register(status=403, headers={"To": "<sip:ue-ana@elsewhere.example.org>"})
    rig.ana.register(status=403, headers={"To": "<sip:ims.example.org>"})
    rig.ana.password = "wrong"
    rig.ana.register(status=401)
    rig.ana.invite("sip:ben@mcptt.example.org").expect(407)
    rig.handset("eve").register(status=401)
    rig.expect_nothing_relayed()


def test_overheard_credentials_are_of_no_use(rig):
    used = rig.ana.send(rig.ana.build_register())
    used.expect(200)
    rig.at_server("REGISTER")
    for endpoint in (rig.stranger, rig.ana.endpoint):
        again = Message.parse(bytes(used.request)).update({"Via": endpoint.via(), "Call-ID": "x"})
        endpoint.send(again).expect(401)
    rig.expect_nothing_relayed()


def test_a_subscriber_is_added_without_a_restart(rig):
    eve = rig.handset("eve")
    eve.register(status=401)
    rig.core.add_subscriber("ue-eve", "eve-secret")
    eve.register()


def test_identity_is_asserted_and_forged_claims_are_stripped(rig):
    rig.ana.invite("sip:cat@mcptt.example.org", headers={
        "From": f"{BEN};tag=1", "P-Asserted-Identity": [BEN, BEN], "P-Preferred-Identity": BEN,
        "P-Charging-Vector": "icid-value=forged", "Route": f"<{rig.stranger.uri};lr>",
        "Record-Route": f"<{rig.stranger.uri};lr>"})
    invite = rig.at_server("INVITE")
    assert invite.values("P-Asserted-Identity") == [f"<{rig.ana.public_id}>"]
    assert invite["P-Asserted-Service"] == "urn:urn-7:3gpp-service.ims.icsi.mcptt"
    route, = invite.values("Record-Route")
    assert route.startswith(f"<sip:{rig.core.address}:{CORE_PORT};")
    vector, = invite.lines("P-Charging-Vector")
    assert parameters(f";{vector}")["icid-value"] != "forged"
    for name in ("P-Preferred-Identity", "Proxy-Authorization", "Route"):
        assert invite[name] is None


def test_identity_is_that_of_the_credentials_that_passed(rig):
    request = rig.ana.build("PUBLISH")
    challenge = rig.ana.endpoint.send(request).expect(407)["Proxy-Authenticate"]
    decoy = challenge.replace("ims.example.org", "other.example.org")
    rig.ana.endpoint.send(rig.ana.build("PUBLISH", {"Proxy-Authorization": [
        digest(decoy, "PUBLISH", request.uri, "ue-ben", "unknown"),
        digest(challenge, "PUBLISH", request.uri, "ue-ana", rig.ana.password)]}))
    assert rig.at_server("PUBLISH").values("P-Asserted-Identity") == [f"<{rig.ana.public_id}>"]


def test_a_client_reaches_nothing_but_the_mcptt_service(rig):
    for uri in (rig.stranger.uri, f"sip:mcptt@{PARTNER_DOMAIN}", uri_of(BEN)):
        rig.ana.request("INVITE", uri=uri).expect(403)
    rig.expect_nothing_relayed()


def test_a_made_up_dialog_leads_only_to_the_server_and_asserts_nothing(rig):
    headers = {"To": f"{BEN};tag=1", "P-Asserted-Identity": BEN, "Route": [
        f"<sip:{rig.core.address}:{CORE_PORT};lr;peer=partner>", f"<{rig.stranger.uri};lr>"]}
    for endpoint in (rig.ana.endpoint, rig.partner):
        for method in ("PUBLISH", "MESSAGE"):
            endpoint.request(method, f"sip:mcptt@{DOMAIN}", headers).expect(481)
    rig.ana.endpoint.request("REGISTER", f"sip:{DOMAIN}", headers).expect(401)
    rig.partner.request("REGISTER", f"sip:{DOMAIN}", headers).expect(481)
    rig.ana.endpoint.request("BYE", rig.stranger.uri, headers)
    assert rig.at_server("BYE")["P-Asserted-Identity"] is None
    rig.expect_nothing_relayed()


def test_a_client_is_reached_where_it_registered_from_and_privacy_is_applied(rig):
    rig.ana.contact = f"<{rig.stranger.uri};alias={rig.stranger.address}~5060~1>"
    rig.ana.register()
    rig.at_server("REGISTER")
    call = rig.server.request("INVITE", rig.ana.public_id, {
        "Contact": f"<{rig.server.uri}>", "P-Asserted-Identity": BEN, "Privacy": "id"})
    leg = rig.ana.expect_call()
    assert leg.invite["P-Asserted-Identity"] is None
    leg.respond(leg.invite, 200, {"P-Asserted-Identity": BEN})
    answer = call.expect(200)
    assert answer["P-Asserted-Identity"] is None
    rig.server.request("BYE", uri_of(answer["Contact"]), {
        "Route": answer["Record-Route"], "To": answer["To"], "Call-ID": answer.call_id})
    leg.expect_bye()
    rig.expect_nothing_relayed()


def test_the_partner_asserts_one_identity_and_only_its_own(rig):
    pat = PartnerUser(rig.partner, rig.unstarted)
    for claim in (None, BEN, "<tel:+15550100>", f"<sip:mcptt@{PARTNER_DOMAIN}.example.net>"):
        pat.invite(rig.ana, headers={"P-Asserted-Identity": claim}).expect(403)
    pat.request("REGISTER", {"To": BEN}).expect(403)
    pat.request("REFER").expect(403)
    for method in ("PUBLISH", "SUBSCRIBE", "MESSAGE"):
        pat.request(method, {"P-Asserted-Identity": BEN}).expect(403)
    pat.request("INVITE", uri=uri_of(BEN)).expect(403)
    rig.expect_nothing_relayed()

    pat.invite(rig.ana, headers={"P-Asserted-Identity": [f"<{pat.public_id}>", BEN]})
    assert rig.at_server("INVITE").values("P-Asserted-Identity") == [f"<{pat.public_id}>"]


def test_the_server_reaches_clients_and_the_partner_and_nothing_else(rig):
    rig.server.request("INVITE", rig.stranger.uri).expect(404)
    rig.server.request("INVITE", f"sip:mcptt@{PARTNER_DOMAIN}")
    rig.partner.respond(rig.partner.expect("INVITE"), 486)
    rig.stranger.expect_nothing()
