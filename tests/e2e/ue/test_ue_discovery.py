"""Discovery and lossy links, only ever inside network namespaces of the test's own."""
import json
import signal

import pytest

from harness.ue.program import Ue, clean_exits, likeness  # noqa: F401

LOSE_A_FIFTH = """
table ip radio {
    chain air {
        type filter hook input priority 0
        ip protocol udp counter numgen random mod 5 0 counter drop
    }
}
"""


@pytest.fixture
def network(lab):
    return lab.network()


def nearby(lab, host, name, *options, **more):
    return Ue(lab, name, "--off-network", *options, host=host, **more)


def test_announcements_bind_the_ids_and_a_call_follows(lab, network):
    ana = nearby(lab, network.host(), "ana", "--layer2-id=00a0a0", announce_ms=100, sound=True)
    ben = nearby(lab, network.host(), "ben", "--layer2-id=0b0b0b", sound=True)
    ben.wait("peer_found", user=ana.id, address=ana.host.address, layer2_id="00a0a0")
    ana.wait("peer_found", user=ben.id)
    ana.do("who", "who", peers=1)
    assert ana.find("peer", user=ben.id, address=ben.host.address, layer2_id="0b0b0b")
    ana.converse(ben)
    ben.quit()
    ana.wait("peer_lost", user=ben.id, reason="left")


def test_a_request_is_answered_only_by_whom_it_names(lab, network):
    ana, ben, cat = (nearby(lab, network.host(), name, "--discovery=request", requests=8)
                     for name in ("ana", "ben", "cat"))
    assert not ana.find("peer_found")
    ana.call(ben)
    ana.hang_up(ben)
    assert [event["user"] for event in ana.find("peer_found")] == [ben.id]
    ana.do("who")
    ana.wait("peer_found", user=cat.id, address=cat.host.address)
    ana.do("call dan", "call_failed", reason="not found nearby")


def test_a_changed_id_or_address_is_picked_up_and_a_silent_entry_expires(lab, network):
    first, second = network.host(), network.host()
    ana = nearby(lab, network.host(), "ana")
    for host, layer2_id, event in [(first, "000001", "peer_found"),
                                   (first, "000002", "peer_changed"),
                                   (second, "000002", "peer_changed")]:
        ben = nearby(lab, host, "ben", "--layer2-id", layer2_id)
        ana.wait(event, user=ben.id, address=host.address, layer2_id=layer2_id)
        ana.call(ben)
        ana.hang_up(ben)
        ben.process.signal(signal.SIGKILL)
        ben.process.wait()
    cat = nearby(lab, second, "cat", lifetime_ms=200, announce_ms=60000)
    ana.wait("peer_lost", user=ben.id, reason="replaced")
    ana.wait("peer_lost", user=cat.id, reason="expired")
    ana.do("who", "who", peers=0)


def test_groups_are_kept_apart(lab, network):
    ana = nearby(lab, network.host(), "ana")
    nearby(lab, network.host(), "ben", "--discovery-group=239.255.88.11", announce_ms=20)
    cat = nearby(lab, network.host(), "cat")
    ana.wait("peer_found", user=cat.id)
    ana.do("call ben", "call_failed", reason="not found nearby")


def test_ipv6(lab, network):
    hosts = [network.host(), network.host()]
    for number, host in enumerate(hosts, 1):
        host.address = f"2001:db8::{number}"
        try:
            host.ip(f"address add {host.address}/64 dev eth0 nodad")
        except AssertionError as error:
            pytest.skip(f"no IPv6 here: {error}")
    ana, ben = (nearby(lab, host, name, announce_ms=100, cfp1=400, sound=True)
                for host, name in zip(hosts, ("ana", "ben")))
    ana.wait("peer_found", user=ben.id, address="2001:db8::2")
    ana.converse(ben)


def test_calls_complete_when_a_fifth_of_all_packets_is_lost(lab, network):
    hosts = [network.host(), network.host()]
    for host in hosts:
        try:
            host.run("nft", "-f", "-", input=LOSE_A_FIFTH)
        except AssertionError as error:
            pytest.skip(f"this kernel cannot be made to lose packets: {error}")
    # AMR-WB predicts from frame to frame, so at this loss its likeness varies too much to judge.
    ana, ben = (nearby(lab, host, name, "--codec=pcmu", announce_ms=100, sound=True)
                for host, name in zip(hosts, ("ana", "ben")))
    ana.wait("peer_found")
    ben.wait("peer_found")
    for turn in range(10):
        caller, callee = (ana, ben) if turn % 2 else (ben, ana)
        caller.do(f"call {callee.name} manual")
        callee.wait("incoming_call")
        callee.do("answer", "call_established")
        caller.wait("call_established")
        caller.wait("floor_granted")
        if caller is ana:
            ana.wait("played")
        callee.do("emergency", "floor_granted")
        caller.wait("floor_revoked")
        callee.do("cancel-emergency", "emergency_cancelled")
        caller.hang_up(callee)
    assert likeness(ana.speech, ben.recording) > 0.8

    rules = json.loads(ben.host.run("nft", "--json", "list", "ruleset"))["nftables"]
    arrived, lost = (step["counter"]["packets"] for step in rules[-1]["rule"]["expr"]
                     if "counter" in step)
    assert 0.07 < lost / arrived < 0.35
