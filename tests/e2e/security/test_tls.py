"""TLS: chains, the names that a peer must prove, renewal, expiry, and failures in the log."""
import datetime
import ipaddress
import pathlib
import socket
import ssl

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from harness import BUILD, Uri, eventually, run, uri_of
from harness.deployments.listeners import is_served, tls_daemon
from harness.deployments.monitoring import PORT, get, metrics
from harness.deployments.systems import PARTNER_DOMAIN, PartnerUser
from harness.hosts import hostport, open_ports
from harness.peers.name_server import NameServer

PEM = serialization.Encoding.PEM


class Certificate:
    """Signed by `issuer`, or by itself. `names` are its subjectAltName. Its file has its chain."""

    def __init__(self, lab, common_name, issuer=None, names=(), days=365, authority=False):
        now = datetime.datetime.utcnow().replace(microsecond=0)
        self.key = ec.generate_private_key(ec.SECP256R1())
        self.until = now + datetime.timedelta(days)
        self.name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])
        signer = issuer or self
        builder = x509.CertificateBuilder(
            signer.name, self.name, self.key.public_key(), x509.random_serial_number(),
            now - datetime.timedelta(400), self.until,
        ).add_extension(x509.BasicConstraints(authority or not issuer, None), True)
        if names:
            builder = builder.add_extension(x509.SubjectAlternativeName(names), False)
        self.signed = builder.sign(signer.key, hashes.SHA256())
        self.root = signer.root if issuer else self
        self.chain = self.signed.public_bytes(PEM) + (
            issuer.chain if issuer and issuer is not self.root else b"")
        folder = lab.new_folder("certificate")
        folder.mkdir()
        self.path, self.key_path = folder / "certificate.pem", folder / "key.pem"
        self.path.write_bytes(self.chain)
        self.key_path.write_bytes(self.key.private_bytes(
            PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))

    @property
    def settings(self):
        return {"certificate": str(self.path), "key": str(self.key_path), "ca": str(self.root.path)}

    def contexts(self, own=True):
        """An endpoint's `tls`, which trusts the root and shows this certificate if `own`."""
        contexts = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        for context in contexts:
            context.load_verify_locations(self.root.path)
            if own:
                context.load_cert_chain(self.path, self.key_path)
        return contexts


def ip(address):
    return x509.IPAddress(ipaddress.ip_address(address))


def daemon(lab, issuer, config=None, days=365, **tls):
    """Not started. It has metrics, and `certificate` from that issuer."""
    server = lab.daemon(config, start=False)
    server.certificate = Certificate(lab, "mcpttd", issuer, [ip(server.address)], days)
    listen = [*server.config["sip"]["listen"], f"tls:{hostport(*server.sip_target('tls'))}"]
    return server.configure({
        "sip": {"listen": listen, "tls": {**server.certificate.settings, **tls}},
        "metrics": {"listen": f"{server.address}:{PORT}"}})


def served_certificate(lab, server, root):
    connection = lab.endpoint(server, "tls", tls=root.contexts(own=False), listen=False).flow()
    return x509.load_der_x509_certificate(connection.socket.getpeercert(binary_form=True))


def check(server):
    return run(BUILD / "mcpttd", "-c", server.config_path, "--check").stderr


def test_the_chain_is_sent_and_a_clients_chain_is_followed(lab):
    root = Certificate(lab, "root")
    middle = Certificate(lab, "intermediate", root, authority=True)
    server = daemon(lab, middle, require_client_certificate=True).start()
    radio = Certificate(lab, "radio", Certificate(lab, "fleet", root, authority=True))
    assert is_served(lab, server, radio.contexts())
    shown = run("openssl", "s_client", "-connect", hostport(*server.sip_target("tls")),
                "-CAfile", root.path, "-verify_return_error", "-verify_ip", server.address,
                "-cert", radio.path, "-cert_chain", radio.path, "-key", radio.key_path).stdout
    assert " 1 s:CN = intermediate" in shown and "Verification: OK" in shown


def test_a_next_hop_must_prove_its_address_or_name(lab):
    root = Certificate(lab, "root")
    middle = Certificate(lab, "intermediate", root, authority=True)
    dns, uri = x509.DNSName, x509.UniformResourceIdentifier
    # Whether it is configured by name; its common name and subjectAltName; the failure.
    cases = [
        (False, lambda address, name: ("gateway", [dns(name), ip(address)]), None),
        (False, lambda address, name: (address, []), None),
        (False, lambda address, name: (address, [dns(name)]), "IP address mismatch"),
        (True, lambda address, name: ("gateway", [dns("other.example.org"), dns(name)]), None),
        (True, lambda address, name: ("gateway", [uri(f"sip:{name}")]), None),
        (True, lambda address, name: ("gateway", [dns("*." + name.partition(".")[2])]),
         "hostname mismatch"),
        (True, lambda address, name: (name, []), None),
        (True, lambda address, name: (name, [ip(address)]), "hostname mismatch"),
        (True, lambda address, name: ("gateway", [uri(f"sip:{name}:1@a.example.org"),
                                                  uri(f"sip:{name}.example.net")]),
         "hostname mismatch"),
        (True, lambda address, name: ("gateway", [dns(name)], -1), "certificate has expired"),
    ]
    names, hops, asked_for = {}, {}, {}
    for number, (by_name, describe, failure) in enumerate(cases):
        host, name = lab.host(), f"gateway{number}.partner.example.org"
        common_name, *rest = describe(host.address, name)
        contexts = Certificate(lab, common_name, middle, *rest).contexts()
        contexts[1].sni_callback = lambda _, sent, __, n=number: asked_for.update({n: sent})
        names[name] = [host.address]
        hops[f"sip:{name if by_name else host.address};transport=tls"] = (
            lab.endpoint(transport="tls", host=host, port=5061, tls=contexts), failure)
    server = daemon(lab, root, {
        "sip": {"dns_servers": NameServer(lab, names).address, "next_hop_timeout_s": 30},
        "partners": [{"domain": f"p{number}.example.org", "next_hop": hop, "trusted": [end.cidr]}
                     for number, (hop, (end, _)) in enumerate(hops.items())]}).start()
    for hop, (endpoint, failure) in hops.items():
        if failure:
            server.log.wait("tls_failed", direction="outgoing", peer=endpoint.hostport,
                            reason=failure)
            assert failure in server.log.wait("next_hop_down", next_hop=hop)["reason"]
        eventually(lambda: failure or endpoint._received, f"a probe at {hop}")
        assert bool(endpoint._received) == (not failure)
    assert asked_for == {number: f"gateway{number}.partner.example.org" if by_name else None
                         for number, (by_name, _, _) in enumerate(cases)}


def test_openssl_as_a_next_hop_gets_our_certificate_and_the_probe(lab):
    root, host = Certificate(lab, "root"), lab.host()
    theirs = Certificate(lab, "gateway", root, [ip(host.address)])
    peer = lab.spawn("openssl", "s_server", "-accept", f"{host.address}:5061", "-cert", theirs.path,
                     "-key", theirs.key_path, "-CAfile", root.path, "-Verify", "2",
                     "-verify_return_error")
    eventually(lambda: 5061 in open_ports(peer.pid, host.address, "tcp"), "s_server to listen")
    daemon(lab, Certificate(lab, "intermediate", root, authority=True), {"partners": [{
        "domain": PARTNER_DOMAIN, "next_hop": f"sips:{host.address}",
        "trusted": [host.address]}]}).start()
    peer.output.wait_line("Via: SIP/2.0/TLS")
    assert "CN = mcpttd" in peer.output.text


def test_a_next_hop_that_refuses_our_certificate_is_logged(lab):
    """Under TLS 1.3 that comes after our side of the handshake is done."""
    root, host = Certificate(lab, "root"), lab.host()
    contexts = Certificate(lab, "gateway", root, [ip(host.address)]).contexts()
    contexts[1].verify_mode = ssl.CERT_REQUIRED
    partner = lab.endpoint(transport="tls", host=host, port=5061, tls=contexts)
    server = daemon(lab, Certificate(lab, "another root"), {"partners": [
        {"domain": PARTNER_DOMAIN, "next_hop": partner.uri, "trusted": [partner.cidr]}]},
        ca=str(root.path)).start()
    assert "unknown ca" in server.log.wait("tls_failed", direction="outgoing")["reason"]


def test_a_connection_from_a_next_hops_address_does_not_stand_for_it(lab):
    root, host = Certificate(lab, "root"), lab.host()
    server = daemon(lab, root, {"partners": [{
        "domain": PARTNER_DOMAIN, "next_hop": f"sips:{host.address}",
        "trusted": [host.address]}]}).start()
    ana, partner = lab.handset(server, "ana"), lab.endpoint(server, "tls", host=host, listen=False)
    with host.socket(socket.SOCK_STREAM, 5061) as plain:
        plain.connect(server.sip_target("tls"))
        unproven = partner._adopt(root.contexts(own=False)[0].wrap_socket(
            plain, server_hostname=server.address), server.sip_target("tls"))
    assert partner.barrier().flow is unproven
    assert ana.invite(PartnerUser(partner, server)).expect().status == 503
    partner.expect_nothing()


def test_a_clients_failed_handshake_is_logged_with_the_reason(lab):
    root = Certificate(lab, "root")
    server = daemon(lab, root, require_client_certificate=True).start()
    lab.endpoint(server.sip_target("tls"), "tcp").flow().close()  # as a health check does
    distrustful = Certificate(lab, "another root").contexts()
    for contexts, reason in (
        (root.contexts(own=False), "peer did not return a certificate"),
        (Certificate(lab, "radio", root, days=-1).contexts(), "certificate has expired"),
        (distrustful, "tlsv1 alert unknown ca"),
    ):
        assert not is_served(lab, server, contexts)
        server.log.wait("tls_failed", direction="incoming", reason=reason)
    in_clear = lab.endpoint(server.sip_target("tls"), "tcp")
    in_clear.request("OPTIONS", server.service_uri).flow.wait_closed()
    server.log.wait("tls_failed", reason="wrong version number")
    assert len(server.log.find("tls_failed")) == 4


def test_expiry_is_logged_and_a_reload_takes_the_renewed_certificate(lab):
    root = Certificate(lab, "root", days=3650)
    server = daemon(lab, root, days=-1)
    assert f"{server.certificate.path}: warning: " in check(server) and "expired" in check(server)
    server.start().log.wait("certificate_expired")
    assert get(server, "/healthz") == (503, "sip: ok\nmedia: ok\nstore: ok\ntls: expired\n")

    def renew(days):
        renewed = Certificate(lab, "mcpttd", root, [ip(server.address)], days)
        for name in ("certificate", "key"):
            pathlib.Path(server.certificate.settings[name]).write_text(
                pathlib.Path(renewed.settings[name]).read_text())
        assert server.ctl_json("reload")["needs_restart"] == []
        assert served_certificate(lab, server, root) == renewed.signed
        assert metrics(server)["tls_certificate_expiry_timestamp_seconds"] == renewed.until.replace(
            tzinfo=datetime.timezone.utc).timestamp()
        return renewed

    soon = renew(27)
    assert server.log.wait("certificate_expiring")["until"].startswith(soon.until.isoformat())
    assert f"expires at {soon.until.isoformat()}" in check(server)
    assert get(server, "/healthz") == (200, "sip: ok\nmedia: ok\nstore: ok\ntls: expiring\n")
    ana, ben = (lab.handset(server, name, transport="tls", tls=root.contexts(own=False),
                            listen=False) for name in ("ana", "ben"))
    a, b = ana.call(ben)
    good = renew(29)
    assert "certificate" not in check(server) and server.ctl_json("status")["health"]["tls"] == "ok"
    b.hang_up(a)
    assert len(ana.endpoint.connections) == len(ben.endpoint.connections) == 1

    server.certificate.key_path.write_bytes(root.key_path.read_bytes())
    assert "sip.tls.key" in server.ctl("reload", status=1).stderr
    assert served_certificate(lab, server, root) == good.signed


def test_an_intermediate_that_expires_first_counts(lab):
    middle = Certificate(lab, "intermediate", Certificate(lab, "root"), days=3, authority=True)
    assert f"expires at {middle.until.isoformat()}" in check(daemon(lab, middle))


def test_a_reload_takes_other_authorities_and_may_demand_certificates(lab):
    root, fleet = Certificate(lab, "root"), Certificate(lab, "fleet")
    server = daemon(lab, root).start()
    radio = Certificate(lab, "radio", fleet).contexts()
    radio[0].load_verify_locations(root.path)
    assert is_served(lab, server, root.contexts(own=False))
    server.configure({"sip": {"tls": {"ca": str(fleet.path), "require_client_certificate": True}}})
    server.ctl("reload")
    assert not is_served(lab, server, root.contexts(own=False))
    assert is_served(lab, server, radio)


def test_a_keep_alive_gets_its_pong(lab):
    """RFC 5626 3.5.1."""
    authority = lab.authority()
    endpoint = lab.endpoint(tls_daemon(lab, authority), "tls", tls=authority.contexts())
    for piece in (b"\r\n\r\n", b"\r\n", b"\r\n"):
        endpoint.flow().send(piece)
    endpoint.barrier()
    assert endpoint.flow().pongs == 2


@pytest.mark.parametrize("secure", ["Request-URI", "Contact", "callee"])
def test_a_sips_dialog_has_a_sips_contact_also_after_a_crash(lab, secure):
    """RFC 3261 8.1.1.8 and 12.1.1."""
    authority = lab.authority()
    server = tls_daemon(lab, authority)
    hosts = {"ana": lab.host(), "ben": lab.host()}
    ana, ben = (lab.handset(server, name, register=False, transport="tls", host=host,
                            tls=authority.contexts(host.address)) for name, host in hosts.items())
    if secure != "Request-URI":
        handset = ana if secure == "Contact" else ben
        handset.contact = handset.contact.replace("<sip:", "<sips:")
    ana.register(), ben.register()
    a, b = ana.call(ben, uri=server.service_uri.replace("sip:", "sips:")
                    if secure == "Request-URI" else None)
    contacts = [uri_of(message["Contact"]) for message in (a.response, b.invite)]
    assert [Uri.parse(contact).scheme for contact in contacts] == (
        ["sip", "sips"] if secure == "callee" else ["sips", "sip"])
    assert {Uri.parse(contact).port for contact in contacts} == {server.tls_port}
    old = ana.endpoint.connections + ben.endpoint.connections
    server.restart(kill=True)
    for connection in old:
        connection.wait_closed()
    for leg, contact in zip((a, b), contacts):
        assert uri_of(leg.request("UPDATE").expect(200)["Contact"]) == contact
    a.hang_up(b)
