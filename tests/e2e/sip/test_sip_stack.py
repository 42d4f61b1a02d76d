"""The SIP stack under strain: bursts, a clock that is set, names that peers write, and memory."""
import datetime
import struct
import time
import uuid

import pytest

from harness.process import fake_wall_clock


def test_a_burst_of_retransmissions_does_not_expire_other_transactions(lab):
    many = {"max_calls": 200}
    _, ana, ben = lab.pair({"sip": {"t1_ms": 200, "next_hop_timeout_s": 60}},
                           {"ana": many, "ben": many}, lab.core())
    a = ana.invite(ben)
    b = ben.expect_call()
    b.answer()
    a.expect(200)
    media = ana.media()
    for _ in range(100):
        ana.invite(ben, media=media)
    invites = [ben.endpoint.expect("INVITE") for _ in range(100)]
    while min(invite.repeats for invite in invites) < 2:
        ana.endpoint.barrier()
        assert not ana.endpoint.inbox, "a transaction expired early"
    a.complete()
    for invite in invites:
        ben.endpoint.respond(invite, 486)
    a.speak_to(b)


@pytest.mark.no_sanitizer
@pytest.mark.parametrize("step", ["+50m", "-50m"])
def test_setting_the_clock_moves_no_timer(lab, step):
    """Only the daemon's own wall clock is changed here."""
    offset, later = lab.folder / "offset", lab.folder / "later"
    offset.write_text("+0")
    later.write_text(step)
    server = lab.daemon({"sip": {"t1_ms": 200}}, env=fake_wall_clock(
        FAKETIME_TIMESTAMP_FILE=str(offset), FAKETIME_NO_CACHE="1"))
    ana, ben = lab.handset(server, "ana"), lab.handset(server, "ben")
    a, b = ana.call(ben)
    second = ana.invite(ben)
    called = ben.expect_call(trying=False)
    later.replace(offset)
    ben.endpoint.expect_repeats(called.invite, called.invite.repeats + 2)
    called.answer()
    second.complete()
    a.speak_to(b)
    a.hang_up(b)
    ended = server.log.wait("call_ended", ended_by="caller")
    shift = datetime.datetime.fromisoformat(ended["time"]).timestamp() - time.time()
    assert 2900 < abs(shift) < 3100 and 0 < ended["duration_ms"] < 100000


def test_a_large_invite_goes_by_udp_and_opens_no_connection(ana, ben):
    _, b = ana.call(ben, codecs={number: "AMR-WB/16000" for number in range(96, 116)})
    assert len(b.invite.raw) > 1300 and b.invite.flow.transport == "udp"
    assert ben.endpoint.connections == []


def test_the_sip_port_is_no_stun_server(lab, server):
    port = lab.udp()
    port.send(struct.pack("!HHI", 1, 0, 0x2112A442) + bytes(12), server.sip_target())
    lab.endpoint(server).barrier()
    assert not any(datagram.data.startswith(b"\x01\x01") for datagram in port.drain())


def test_a_host_name_in_a_contact_is_never_looked_up(lab):
    dns = lab.udp()
    server, ana, ben = lab.pair({"sip": {"dns_servers": [f"{dns.address}:{dns.port}"]}})
    a, b = ana.call(ben, headers={"Contact": "<sip:ana@handset.invalid>"},
                    answer={"headers": {"Contact": "<sip:ben@handset.invalid>"}})
    assert b.hang_up(a).uri == "sip:ana@handset.invalid"
    dns.expect_nothing(0)


def test_a_response_goes_to_the_sender_whatever_the_via_says(lab, server):
    sender, bystander = lab.endpoint(server), lab.endpoint(server)
    for via in (f"{bystander.hostport};rport", f"{sender.hostport};maddr={bystander.address}",
                f"{sender.hostport};received={bystander.address}", "handset.invalid"):
        sender.request("OPTIONS", server.service_uri, {
            "Via": f"SIP/2.0/UDP {via};branch=z9hG4bK{uuid.uuid4().hex}"}).expect(200)
    bystander.barrier()
    assert bystander.strays == []


def test_call_ids_and_tags_cannot_be_guessed(ana, ben):
    calls = [ana.call(ben) for _ in range(4)]
    for values in ([b.invite.call_id for _, b in calls], [b.invite.from_tag for _, b in calls],
                   [a.response.to_tag for a, _ in calls]):
        assert len(values[0]) >= 16
        assert len({value[:6] for value in values}) == len({value[-6:] for value in values}) == 4


def test_sip_packets_carry_the_configured_dscp(lab):
    assert lab.endpoint(lab.daemon({"sip": {"dscp": 26}})).barrier().dscp == 26


@pytest.mark.no_sanitizer
def test_memory_levels_off_under_options_and_refused_invites(lab):
    server, ana, ben = lab.pair({"sip": {"t1_ms": 5}, "log": {"level": "warning"}}, core=lab.core())
    core, port = server.core, lab.udp(server.core.host)
    requests = [core.build("OPTIONS", server.service_uri),
                ana.build_invite("sip:nobody@mcptt.example.org", ana.media())]
    templates = [bytes(request.update({"Via": f"SIP/2.0/UDP {port.address}:{port.port};"
                                              "branch=z9hG4bK@N@", "Call-ID": "@N@"}))
                 for request in requests]

    def settled_kb(round_number):
        for batch in range(40):
            for n in range(25):
                for kind, template in enumerate(templates):
                    port.send(template.replace(b"@N@", b"%d-%d-%d-%d" % (
                        round_number, batch, n, kind)), server.sip_target())
            core.barrier()
            port.drain()
        time.sleep(0.5)
        return server.resident_kb()

    # Lingering transactions set a high-water mark, which varies from round to round. A leak of
    # even 100 octets a request would show in every round.
    sizes = [settled_kb(0), settled_kb(1)]
    while sizes[-1] - sizes[-2] >= 200:
        assert len(sizes) < 12, f"resident kB keep growing: {sizes}"
        sizes.append(settled_kb(len(sizes)))
