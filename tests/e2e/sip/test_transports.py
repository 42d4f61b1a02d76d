"""TLS, IPv6, and the addresses that a server behind NAT advertises."""
import ssl

import pytest

from harness import Uri, uri_of
from harness.deployments.listeners import dual_stack_daemon, is_served, tls_daemon
from harness.deployments.systems import PARTNER_DOMAIN, PartnerUser


def converse(one, other, **options):
    caller, callee = one.call(other, **options)
    caller.speak_to(callee)
    callee.speak_to(caller)
    bye = callee.hang_up(caller)
    assert bye.flow.transport == one.endpoint.transport
    assert callee.invite.flow.transport == other.endpoint.transport
    return caller, callee


def test_calls_between_tls_and_each_other_transport(lab):
    authority = lab.authority()
    server = tls_daemon(lab, authority)
    ana, ben = (lab.handset(server, name, transport="tls", tls=authority.contexts(), listen=False)
                for name in ("ana", "ben"))
    cat, dan = lab.handset(server, "cat"), lab.handset(server, "dan", transport="tcp")
    for one, other in ((ana, ben), (ana, cat), (dan, ben)):
        converse(one, other)
    assert len(ana.endpoint.connections) == len(ben.endpoint.connections) == 1


def test_client_certificates_where_configured(lab):
    ours, other = lab.authority(), lab.authority()
    server = tls_daemon(lab, ours, require_client_certificate=True)
    foreign = other.contexts("radio.example.org")
    foreign[0].load_verify_locations(ours.certificate)
    assert not is_served(lab, server, ours.contexts())
    assert not is_served(lab, server, foreign)
    assert is_served(lab, server, ours.contexts("radio.example.org"))


def test_a_tls_record_may_hold_more_than_the_largest_message(lab):
    authority = lab.authority()
    server = tls_daemon(lab, authority, {"sip": {"max_message_bytes": 1024}})
    endpoint = lab.endpoint(server, "tls", tls=authority.contexts(), listen=False)
    endpoint.flow().send(b"".join(
        bytes(endpoint.build("OPTIONS", server.service_uri)) for _ in range(200)))
    assert {endpoint.expect_stray().status for _ in range(200)} == {200}


def test_a_tls_handshake_that_stalls_is_timed_out(lab):
    server = tls_daemon(lab, lab.authority(), {"sip": {"tcp_message_timeout_s": 0.5}})
    connection = lab.endpoint(server.sip_target("tls"), "tcp").flow()
    connection.send(b"\x16\x03\x01\x02\x00\x01")  # a ClientHello's record, and no more of it
    connection.wait_closed()
    assert "tcp_message_timeout_s" in server.log.wait("connection_closed")["reason"]


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion:DeprecationWarning")
def test_tls_older_than_1_2_is_refused(lab):
    authority = lab.authority()
    server = tls_daemon(lab, authority)
    for version, served in ((ssl.TLSVersion.TLSv1_1, False), (ssl.TLSVersion.TLSv1_2, True)):
        contexts = authority.contexts()
        contexts[0].set_ciphers("ALL:@SECLEVEL=0")
        contexts[0].minimum_version = contexts[0].maximum_version = version
        assert is_served(lab, server, contexts) == served


@pytest.mark.parametrize("certificate", ["right", "other authority", "other host"])
def test_a_next_hop_is_verified_before_anything_is_sent_to_it(lab, certificate):
    authority, host = lab.authority(), lab.host()
    signer = lab.authority() if certificate == "other authority" else authority
    contexts = signer.contexts(lab.host().address if certificate == "other host" else host.address)
    contexts[1].load_verify_locations(authority.certificate)
    contexts[1].verify_mode = ssl.CERT_REQUIRED
    partner = lab.endpoint(transport="tls", host=host, port=5061, tls=contexts)
    seen = []
    partner.drop = seen.append
    patience = {} if certificate == "right" else {"next_hop_timeout_s": 0.5}
    server = tls_daemon(lab, authority, {"sip": patience, "partners": [
        {"domain": PARTNER_DOMAIN, "next_hop": partner.uri, "trusted": [partner.cidr]}]})
    partner.peer = server.sip_target("tls")
    ana, pat = lab.handset(server, "ana"), PartnerUser(partner, server)
    if certificate == "right":
        converse(ana, pat)
        converse(pat, ana, floor=False)
    else:
        assert ana.invite(pat).expect().status in (503, 504)
        server.log.wait("next_hop_down")
        assert not seen


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_ipv6_alone(lab, transport):
    server = lab.daemon(host=lab.host(ipv6=True))
    ana, ben = (lab.handset(server, name, transport=transport) for name in ("ana", "ben"))
    caller, callee = converse(ana, ben)
    assert "c=IN IP6 ::1" in callee.invite.sdp.text
    assert Uri.parse(uri_of(caller.response["Contact"])).host == "::1"


def test_a_core_on_ipv6(lab):
    core = lab.core(host=lab.host(ipv6=True))
    server = lab.daemon(host=lab.host(ipv6=True), core=core)
    converse(lab.handset(server, "ana"), lab.handset(server, "ben"))


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_ipv4_on_one_leg_and_ipv6_on_the_other(lab, transport):
    server, over_ipv6 = dual_stack_daemon(lab)
    ana = lab.handset(server, "ana", transport=transport)
    ben = lab.handset(server, "ben", proxy=over_ipv6, transport=transport)
    for one, other in ((ana, ben), (ben, ana)):
        for leg in converse(one, other):
            expected = server.address if leg.handset is ana else "::1"
            assert leg.remote.audio.address == leg.remote.floor.address == expected
            assert Uri.parse(leg.dialog.target).host == expected


def test_media_follows_the_family_of_the_sdp_and_not_that_of_the_signalling(lab):
    server, _ = dual_stack_daemon(lab)
    ana, ben = lab.handset(server, "ana"), lab.handset(server, "ben")
    caller, callee = ana.call(ben, media=lab.handset(
        server, "cat", register=False, host=lab.host(ipv6=True)).media())
    assert caller.remote.audio.address == "::1"
    caller.speak_to(callee)
    callee.speak_to(caller)


def test_a_partner_behind_a_core_on_ipv6_is_offered_ipv6_when_called_and_when_it_calls(lab):
    core = lab.core(host=lab.host(ipv6=True))
    server = lab.daemon({"partners": [{"domain": PARTNER_DOMAIN}],
                         "media": {"address": [lab.host().address, "::1"]}},
                        host=core.host, core=core)
    ana, pat = lab.handset(server, "ana"), PartnerUser(core, server)
    caller, callee = ana.call(pat)
    assert callee.remote.audio.address == "::1"
    caller.hang_up(callee)
    caller, callee = pat.call(ana, sdp=False)
    assert caller.remote.audio.address == "::1"
    callee.hear(caller.talk())


def test_an_offer_in_a_family_that_the_server_lacks_gets_488(ana, ben):
    ana.invite(ben, address="::1").expect(488)
    ben.expect_no_call()


@pytest.mark.parametrize("own_media_address", [True, False])
def test_a_server_behind_nat_names_only_its_advertised_addresses(lab, own_media_address):
    outside = lab.host().address
    outside_media = lab.host().address if own_media_address else outside
    core = lab.core()
    server, ana, ben = lab.pair({
        "sip": {"advertised_address": outside},
        "media": {"advertised_address": outside_media} if own_media_address else {"address": None},
    }, core=core)
    caller, callee = ana.call(ben)
    assert callee.invite["Via"].split()[1].split(";")[0] in (outside, f"{outside}:5060")
    for leg, message in ((caller, caller.response), (callee, callee.invite)):
        assert Uri.parse(uri_of(message["Contact"])).host == outside
        assert server.address not in message.sdp.text + message["Contact"]
        for stream in leg.remote.streams:
            assert stream.address == outside_media
            stream.target = (server.address, stream.port)  # the NAT's work
    caller.speak_to(callee)
    callee.speak_to(caller)
