"""What crosses between the daemon and a partner that the test plays (TS 24.379 11.1.1.3.2 and
11.1.1.4), and what a partner may not do."""
import pytest

from harness import DOMAIN, Floor, FloorMessage, bodies, parameters, uri_of
from harness.deployments.systems import (PARTNER_DOMAIN, PartnerUser, partner_entry, rights,
                                         with_played_partner)
from harness.handset import ICSI

THIRD_DOMAIN = "third.example.org"
IDENTITY_DOMAINS = [PARTNER_DOMAIN, f"ims.{PARTNER_DOMAIN}"]


def behind_one_core(lab, users=None):
    """Two partners, reached through the core that also serves ana: (server, ana, pat)."""
    core = lab.core()
    server = lab.daemon({"partners": [
        {"domain": PARTNER_DOMAIN, "identity_domains": IDENTITY_DOMAINS},
        {"domain": THIRD_DOMAIN}]}, users, core=core)
    return server, lab.handset(server, "ana"), PartnerUser(core, server)


def beside_two_partners(lab):
    partner, third = lab.endpoint(), lab.endpoint()
    server = lab.daemon({"partners": [partner_entry(partner), partner_entry(third, THIRD_DOMAIN)]})
    partner.peer = third.peer = server.sip_target()
    return server, lab.handset(server, "ana"), PartnerUser(partner, server)


@pytest.fixture(params=[behind_one_core, beside_two_partners], ids=["core", "direct"])
def rig(request, lab):
    return request.param(lab)


def test_the_invite_to_a_partner(rig):
    server, ana, pat = rig
    invite = ana.call(pat, mode="force", implicit=True, headers={"Max-Forwards": 20})[1].invite
    assert invite.uri == uri_of(invite["To"]) == pat.service_uri
    assert {"isfocus", "+g.3gpp.mcptt", "+g.3gpp.icsi-ref"} <= parameters(invite["Contact"]).keys()
    assert [{"require", "explicit"} <= parameters(value).keys()
            for value in invite.values("Accept-Contact")] == [True, True]
    assert uri_of(invite["P-Asserted-Identity"]) == server.service_uri
    assert (invite["P-Asserted-Service"], invite["Priv-Answer-Mode"]) == (ICSI, "Auto")
    assert (invite["Answer-Mode"], invite["Max-Forwards"]) == (None, "19")
    assert [part.media_type for part in invite.parts] == [bodies.SDP, bodies.INFO]
    assert invite.info.items() >= {"session_type": "private", "request_uri": pat.id,
                                   "calling_user_id": ana.id}.items()
    assert invite.sdp.audio.address == invite.sdp.floor.address == server.address

    invite = ana.call(pat, sdp=False)[1].invite
    assert invite.sdp.audio and invite["Answer-Mode"] is None


def test_a_partners_service_uri_is_a_setting(lab):
    gateway = "sip:term-pf@gateway.partner.example.org"
    server, ana, pat = with_played_partner(lab, service_uri=gateway)
    pat.service_uri = gateway
    assert ana.call(pat)[1].invite.uri == gateway


@pytest.mark.parametrize("reliable", [False, True])
def test_183_unconfirmed_neither_rings_nor_answers(lab, reliable):
    server, ana, pat = with_played_partner(lab)
    caller = ana.invite(pat, mode="auto", implicit=True)
    callee = pat.expect_call()
    callee.respond(callee.invite, 183, {"P-Answer-State": "Unconfirmed",
                                        **({"Require": "100rel", "RSeq": 1} if reliable else {})})
    if reliable:
        callee.respond(callee.expect_request("PRACK"), 200)
    caller.floor.expect_nothing()
    assert set(caller.transaction.statuses) <= {100, 183}
    callee.answer(headers={"P-Answer-State": "Confirmed"})
    caller.complete()
    callee.expect_ack()
    caller.expect_floor(Floor.GRANTED)
    callee.hear(caller.talk())


def test_a_partners_refusal_keeps_its_status_and_warning(lab):
    server, ana, pat = with_played_partner(lab)
    for status, text in ((404, None), (480, None), (480, "146 worded in another release"),
                         (403, "179 service not authorized with the interconnected system")):
        warning = text and f'399 {PARTNER_DOMAIN} "{text}"'
        caller = ana.invite(pat)
        pat.expect_call().refuse(status, {"Warning": warning})
        assert caller.expect(status)["Warning"] == warning


def test_the_caller_is_the_one_in_the_body_under_both_forms_of_asserted_identity(rig):
    server, ana, pat = rig
    release_16, release_19 = f"<{pat.public_id}>", f"<{pat.service_uri}>"
    for asserted in (release_16, release_19, f'<tel:+15550100>, "Pat" {release_16}'):
        caller, callee = pat.call(ana, headers={"P-Asserted-Identity": asserted})
        assert callee.invite.info["calling_user_id"] == pat.id
        assert parameters(callee.invite["Contact"])["isfocus"]
        caller.hang_up(callee)


def test_as_terminating_function_the_server_forwards_and_does_not_arbitrate(lab):
    server, ana, pat = with_played_partner(lab, users={"ana": rights(private_call=False)})
    caller, callee = pat.call(ana, fmtp="mc_queueing;mc_priority=9")
    assert "mc_queueing" in callee.invite.sdp.floor.parameters
    callee.press(priority=3)
    caller.expect_floor(Floor.REQUEST, priority=3)
    callee.expect_no_floor()
    caller.hear(callee.talk())
    callee.hear(caller.talk())
    granted = FloorMessage(Floor.GRANTED, caller.ssrc, duration=42, raw={200: b"unknown field"})
    caller.send_floor(granted)
    assert callee.expect_floor(Floor.GRANTED).raw == granted.raw


@pytest.mark.parametrize("profile, published, mode, state", [
    ("automatic", None, "auto", "Unconfirmed"), ("manual", "automatic", "auto", "Unconfirmed"),
    ("automatic", "manual", "auto", None), ("automatic", None, "manual", None)])
def test_a_partner_is_told_when_the_callee_will_answer_unasked(lab, profile, published, mode,
                                                               state):
    server, ana, pat = with_played_partner(lab, users={"ana": {"answer_mode": profile}})
    if published:
        ana.publish(published).expect(200)
    assert pat.invite(ana, mode=mode).expect(183)["P-Answer-State"] == state


def test_a_partners_invite_without_an_offer(lab):
    server, ana, pat = with_played_partner(lab)
    caller, callee = pat.call(ana, sdp=False)
    callee.hear(caller.talk())


def test_a_partner_speaks_only_for_its_own_users(rig):
    server, ana, pat = rig
    for claimed in (f"sip:ben@{DOMAIN}", f"sip:tom@{THIRD_DOMAIN}", "sip:tom@unknown.example.org",
                    f"sip:pat@{PARTNER_DOMAIN}.example.net", f"sip:pat@sub.{PARTNER_DOMAIN}",
                    f"sip:{PARTNER_DOMAIN}@{DOMAIN}", f"sip:ben@{DOMAIN};x=@{PARTNER_DOMAIN}",
                    "tel:+15550100"):
        assert pat.invite(ana, claimed).expect().status in (400, 403), claimed
    nameless = bodies.mcptt_info(session_type="private", request_uri=ana.id)
    pat.invite(ana, info=nameless).expect(403)
    ana.expect_no_call()
    pat.call(ana, calling_user=pat.id.replace(PARTNER_DOMAIN, PARTNER_DOMAIN.upper()))


def test_there_is_no_transit_and_no_loop(rig):
    server, ana, pat = rig
    for callee in (f"sip:tom@{THIRD_DOMAIN}", f"sip:paul@{PARTNER_DOMAIN}",
                   "sip:tom@unknown.example.org"):
        assert pat.invite(callee).expect().status in (403, 404), callee
    pat.invite(ana, headers={"Max-Forwards": 0}).expect(483)
    for endpoint in server.lab.endpoints:
        endpoint.expect_nothing()


def test_a_next_hop_that_leads_back_to_the_server_makes_no_loop(lab):
    server = lab.daemon(start=False)
    server.configure({"partners": [{
        "domain": PARTNER_DOMAIN, "service_uri": server.service_uri,
        "next_hop": f"sip:{server.hostport}", "trusted": [server.address]}]}).start()
    assert lab.handset(server, "ana").invite(f"sip:pat@{PARTNER_DOMAIN}").expect().status == 403
    server.expect_ports_free()


def test_a_partner_cannot_act_as_a_client_or_a_core(lab):
    partner = lab.endpoint()
    server, ana, ben = lab.pair({"partners": [partner_entry(partner)]}, core=lab.core())
    partner.peer = server.sip_target()
    pat = PartnerUser(partner, server)
    as_ana = {"P-Asserted-Identity": f"<{ana.public_id}>", "Contact": f"<{partner.uri}>"}
    pat.invite(ben, lists=None, headers=as_ana).expect(403, 104)
    pat.id = ana.id
    pat.publish("automatic", as_ana).expect(403)
    pat.request("REGISTER", {**as_ana, "To": f"<{ben.public_id}>", "Expires": 0}).expect(403)
    ana.call(ben)


def test_a_stranger_cannot_pass_as_a_partner(lab, rig):
    server, ana, pat = rig
    stranger = PartnerUser(lab.endpoint(server), server)
    assert stranger.invite(ana).expect().status in (401, 403)
    ana.expect_no_call()


def test_isfocus_and_a_made_up_caller_do_not_make_a_client_a_partner(lab, rig):
    server, ana, pat = rig
    ben = lab.handset(server, "ben")
    made_up = bodies.mcptt_info(session_type="private", request_uri=ana.id, calling_user_id=pat.id)
    ben.contact += ";isfocus"
    assert ben.invite(ana, info=made_up, lists=False).expect().status == 403
    ana.expect_no_call()


def test_through_the_core_only_a_partners_identity_makes_a_partner(lab):
    shared = f"sip:ue-eve@ims.{PARTNER_DOMAIN}"
    server, ana, pat = behind_one_core(lab, {"eve": {"public_ids": [shared]}})
    for asserted in (None, "<sip:not-an-mcptt-user@ims.example.org>", "<tel:+15550100>",
                     f"<sip:mcptt@{THIRD_DOMAIN}>", f"<{shared}>"):
        refusal = pat.invite(ana, headers={"P-Asserted-Identity": asserted}).expect()
        assert refusal.status == 403, asserted
    ana.expect_no_call()


def test_a_domain_that_is_no_partners_gets_404(rig):
    server, ana, pat = rig
    for domain in ("unknown.example.org", f"sub.{PARTNER_DOMAIN}", f"ims.{PARTNER_DOMAIN}"):
        ana.invite(f"sip:pat@{domain}").expect(404)
    pat.expect_no_call()


@pytest.mark.parametrize("form", [
    "{}", "<anyExt>{}</anyExt>", "<anyExt><wrapper>{}</wrapper></anyExt>",
    '<x:more xmlns:x="urn:example">{}</x:more>'])
def test_a_client_smuggles_no_identity_to_a_partner_in_an_extension(lab, form):
    server, ana, pat = with_played_partner(lab)
    claims = (f"<mcptt-calling-user-id>sip:chief@{DOMAIN}</mcptt-calling-user-id>"
              "<mc-org>chief</mc-org>")
    _, callee = ana.call(pat, info=bodies.mcptt_info(form.format(claims), session_type="private"))
    assert b"chief" not in callee.invite.data
