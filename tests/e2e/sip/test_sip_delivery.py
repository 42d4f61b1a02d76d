"""Where messages go, and what happens when they cannot (RFC 3261 18)."""
import socket

import pytest

from harness import TIMEOUT, Message, eventually
from harness.deployments.systems import PARTNER_DOMAIN, PartnerUser

SMALL_MTU = {"sip": {"udp_mtu_bytes": 1000}}


def test_a_wildcard_listener_answers_from_the_address_that_was_asked(lab):
    network = lab.network()
    host, other = network.host(), network.host()
    second = f"{network.prefix}.200"
    host.ip(f"address add {second}/24 dev eth0")
    server = lab.daemon({"sip": {"listen": ["udp:0.0.0.0:5060"], "advertised_address": second}},
                        host=host)
    endpoint = lab.endpoint(server, host=other)
    for address in (second, host.address):
        endpoint.peer = (address, 5060)
        assert endpoint.barrier().flow.peer == (address, 5060)


def test_the_ack_and_cancel_of_a_large_invite_follow_it_over_tcp(lab):
    _, ana, ben = lab.pair(SMALL_MTU)
    a = ana.invite(ben)
    b = ben.expect_call()
    a.cancel().expect(200)
    b.expect_cancel()
    ack = ben.endpoint.expect_ack(b.invite)
    assert b.invite.flow.transport == "tcp" and ack.flow is b.invite.flow
    assert ack["Via"] == b.invite["Via"]


def test_a_large_invite_goes_by_udp_after_all_if_tcp_is_refused(lab):
    server = lab.daemon(SMALL_MTU)
    a, b = lab.handset(server, "ana").call(lab.handset(server, "ben", listen=False))
    assert len(b.invite.raw) > 1000 and b.invite.flow.transport == "udp"
    a.hang_up(b)


def test_a_closed_udp_port_fails_the_call_at_once(lab):
    """Without the ICMP error that would take 64 times T1."""
    _, ana, ben = lab.pair({"sip": {"t1_ms": 10000}})
    ben.endpoint.close()
    ana.invite(ben).expect(480)


def test_a_routing_loop_that_passes_does_not_fail_the_call(lab):
    """RFC 3261 18.4: "time exceeded" is ignored."""
    network = lab.network()
    host, router, far = network.host(), network.host(), network.host()
    server = lab.daemon(host=host)
    ana = lab.handset(server, "ana", host=router)
    ben = lab.handset(server, "ben", host=far)
    router.run("sysctl", "net.ipv4.ip_forward=1")
    detour = f"{far.address}/32 via {router.address}"
    host.ip(f"route add {detour} hoplimit 1")
    a = ana.invite(ben)
    eventually(lambda: "IcmpInTimeExcds" in host.run("nstat", "-as"), "the router's ICMP error")
    host.ip(f"route delete {detour}")
    ben.expect_call().refuse(603)
    a.expect(603)


def test_a_response_opens_a_connection_to_the_via_if_its_own_has_closed(lab, server, ben):
    """RFC 3261 18.2.2."""
    ana = lab.handset(server, "ana", transport="tcp")
    a = ana.invite(ben)
    b = ben.expect_call()
    a.expect(183)
    before = server.descriptors()
    a.transaction.flow.close()
    eventually(lambda: server.descriptors() < before, "the server to close its end")
    b.answer()
    assert a.expect(200).flow.local == (ana.endpoint.address, ana.endpoint.port)


def test_one_connection_to_a_next_hop_serves_every_request_and_is_opened_anew(lab):
    partner = lab.endpoint(transport="tcp")
    server = lab.daemon({"partners": [
        {"domain": PARTNER_DOMAIN, "next_hop": partner.uri, "trusted": [partner.cidr]}]})
    partner.peer = server.sip_target("tcp")
    ana, pat = lab.handset(server, "ana"), PartnerUser(partner, server)
    for opened in (1, 2):
        for _ in range(2):
            a, b = ana.call(pat)
            a.hang_up(b)
        assert len(partner.connections) == opened
        assert partner.connections[-1].peer[0] == server.address
        partner.connections[-1].close()


def test_a_peer_may_connect_from_the_port_that_we_have_connected_to(lab):
    partner = lab.endpoint(transport="tcp", listen=False)

    def at_its_port():
        sock = lab.own(socket.socket())
        sock.settimeout(TIMEOUT)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        sock.bind((partner.address, partner.port))
        return sock

    listener, theirs = at_its_port(), at_its_port()
    listener.listen()
    server = lab.daemon({"partners": [
        {"domain": PARTNER_DOMAIN, "next_hop": partner.uri, "trusted": [partner.cidr]}]})
    ours = partner._adopt(*listener.accept())
    theirs.connect(server.sip_target("tcp"))
    for flow in (partner._adopt(theirs, server.sip_target("tcp")), ours):
        assert partner.request("OPTIONS", server.service_uri, flow=flow).expect(200).flow is flow


@pytest.mark.no_sanitizer
def test_what_waits_for_a_peer_that_does_not_read_is_bounded_and_arrives_whole(lab, server):
    deaf = lab.endpoint(server, "tcp")
    connection = deaf.flow()
    connection.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
    lab.reactor.forget(connection.socket)
    before = server.resident_kb()
    request = deaf.build("OPTIONS", server.service_uri, {"Call-ID": "x" * 20000})
    connection.send(bytes(request) * 1500)
    assert server.resident_kb() - before < 6000
    lab.reactor.watch(connection.socket, connection._read)
    eventually(lambda: len(deaf.strays) > 100, "what was queued")
    eventually(lambda: deaf.request("OPTIONS", server.service_uri).final or any(
        each.final for each in deaf._sent.values()), "the connection to serve again")
    assert len(deaf.strays) < 1500 and {each.status for each in deaf.strays} == {200}


@pytest.mark.no_sanitizer
def test_a_lingering_transaction_holds_little_more_than_its_response(lab):
    server, ana, _ = lab.pair({"sip": {"t1_ms": 10000}, "log": {"level": "error"}}, core=lab.core())
    port, count = lab.udp(server.core.host), 4000
    invite = bytes(ana.build_invite("sip:nobody@mcptt.example.org", ana.media()).update({
        "Via": f"SIP/2.0/UDP {port.address}:{port.port};branch=z9hG4bK@N@", "Call-ID": "@N@"}))

    def send(numbers):
        for number in numbers:
            port.send(invite.replace(b"@N@", b"%d" % number), server.sip_target())
            if number % 50 == 0:
                server.core.barrier()
                answers = port.drain()
        return Message.parse(answers[-1].data)

    first = send([0])
    before = server.resident_kb()
    send(range(1, count + 1))
    assert (server.resident_kb() - before) * 1024 / count < 2200
    assert first.status == 404 and send([0]).raw == first.raw


def test_a_stray_2xx_is_ended_only_if_its_one_via_is_ours(lab, server):
    """RFC 3261 8.1.3.3, 18.1.2."""
    peer = lab.endpoint(server)
    ours, theirs = (f"Via: SIP/2.0/UDP {host};branch=z9hG4bK1\r\n"
                    for host in (server.address, peer.hostport))
    for call_id, vias in (("theirs", theirs), ("both", ours + theirs), ("ours", ours)):
        peer.write(f"SIP/2.0 200 OK\r\n{vias}From: <sip:a@example.org>;tag=1\r\n"
                   f"To: <sip:b@example.org>;tag=2\r\nCall-ID: {call_id}\r\nCSeq: 1 INVITE\r\n"
                   f"Contact: <sip:b@{peer.hostport}>\r\nContent-Length: 0\r\n\r\n".encode())
    assert peer.expect("BYE")["Call-ID"] == "ours"
