"""Next hops given as lists and as names, and what happens when they fail."""
import pytest

from harness import eventually
from harness.daemon import merged
from harness.deployments.listeners import dual_stack_daemon
from harness.deployments.systems import PARTNER_DOMAIN, PartnerUser
from harness.handset import CoreHandset
from harness.peers.name_server import NameServer

NAME = "gateway.partner.test"
NEVER = 3600


class Gateways:
    """A daemon, its user ana, and two gateways of one partner; `pats` is the callee at each."""

    def __init__(self, lab, transport="udp", by_name=False, **sip):
        self.lab = lab
        self.first, self.second = ends = [lab.endpoint(transport=transport) for _ in range(2)]
        self.dns = NameServer(lab, {NAME: [end.address for end in ends]})
        self.server = lab.daemon({
            "sip": merged({"probe_interval_s": 0.1, "next_hop_timeout_s": 0.5,
                           "dns_servers": self.dns.address}, sip),
            "partners": [{"domain": PARTNER_DOMAIN, "next_hop": (
                f"sip:{NAME};transport={transport}" if by_name else [end.uri for end in ends])}],
        }, start=False)
        self.pats = [PartnerUser(end, self.server) for end in ends]
        for end in ends:
            end.peer = self.server.sip_target(transport)

    def start(self):
        self.ana = self.lab.handset(self.server.start(), "ana")
        return self

    def call(self, pat):
        __tracebackhide__ = True
        caller, callee = self.ana.call(pat)
        caller.speak_to(callee)
        caller.hang_up(callee)


def silence(endpoint):
    """Returns the list that collects what it no longer answers."""
    lost = []
    endpoint.drop = lambda message: lost.append(message) or True
    return lost


def invites(messages):
    return [message for message in messages if message.method == "INVITE"]


def test_options_finds_a_silent_hop_and_finds_it_again(lab):
    rig = Gateways(lab).start()
    rig.call(rig.pats[0])
    lost = silence(rig.first)
    rig.server.log.wait("next_hop_down", next_hop=rig.first.uri)
    rig.call(rig.pats[1])
    assert {message.method for message in lost} == {"OPTIONS"}

    rig.first.drop = None
    rig.server.log.wait("next_hop_up", next_hop=rig.first.uri)
    rig.call(rig.pats[0])


@pytest.mark.parametrize("transport", ["udp", "tcp"])
@pytest.mark.parametrize("fault", ["dead", "silent"])
def test_a_call_passes_over_a_hop_that_failed_since_the_last_probe(lab, transport, fault):
    rig = Gateways(lab, transport, probe_interval_s=NEVER).start()
    rig.call(rig.pats[0])
    rig.first.close() if fault == "dead" else silence(rig.first)
    rig.call(rig.pats[1])
    rig.server.log.wait("next_hop_down", next_hop=rig.first.uri)


def test_a_late_answer_from_a_hop_that_was_passed_over_is_ended(lab):
    rig = Gateways(lab, probe_interval_s=NEVER).start()
    caller = rig.ana.invite(rig.pats[0])
    late, callee = rig.pats[0].expect_call(trying=False), rig.pats[1].expect_call()
    callee.answer()
    caller.complete()
    late.answer()
    late.expect_ack()
    late.expect_bye()
    caller.speak_to(callee)


def test_503_moves_on_to_the_next_hop_and_another_refusal_does_not(lab):
    rig = Gateways(lab, probe_interval_s=NEVER).start()
    caller = rig.ana.invite(rig.pats[0])
    rig.pats[0].expect_call().refuse(486)
    caller.expect(486)
    rig.pats[1].expect_no_call()

    caller = rig.ana.invite(rig.pats[0])
    rig.pats[0].expect_call().refuse(503)
    rig.pats[1].expect_call().answer()
    caller.complete()


def test_a_hop_that_answers_100_is_waited_for(lab):
    rig = Gateways(lab, next_hop_timeout_s=0.6).start()
    caller = rig.ana.invite(rig.pats[0])
    callee = rig.pats[0].expect_call()
    probes = []
    rig.second.drop = probes.append
    eventually(lambda: len(probes) > 8, "more than the next-hop timeout")
    assert not invites(probes)
    callee.answer()
    caller.complete()


@pytest.mark.parametrize("fault, status", [("dead", 503), ("silent", 504)])
def test_with_no_hop_left_the_caller_is_told_long_before_the_transaction_times_out(
        lab, fault, status):
    rig = Gateways(lab, probe_interval_s=NEVER, next_hop_timeout_s=0.2).start()
    for end in (rig.first, rig.second):
        end.close() if fault == "dead" else silence(end)
    for _ in range(2):
        rig.ana.invite(rig.pats[0]).expect(status, timeout=10)
    rig.server.log.wait("call_refused", status=status)
    rig.server.expect_ports_free()


def test_a_list_of_cores(lab):
    first, second = lab.core(), lab.core()
    server = lab.daemon({"sip_core": {"next_hop": [first.uri, second.uri],
                                      "trusted": [first.cidr, second.cidr]}}, core=first)
    second.peer = first.peer
    for name in ("ana", "ben"):
        lab.handset(server, name)
    first.close()
    ana, ben = (CoreHandset(second, server, server.users[name]) for name in ("ana", "ben"))
    caller, callee = ana.call(ben)
    assert callee.invite.values("Route") == [f"<{second.uri};lr>"]
    caller.speak_to(callee)


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_each_address_of_a_name_is_a_hop(lab, transport):
    rig = Gateways(lab, transport, by_name=True).start()
    rig.call(rig.pats[0])
    rig.first.close()
    rig.call(rig.pats[1])


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_name_with_an_aaaa_record_alone(lab, transport):
    gateway = lab.endpoint(transport=transport, host=lab.host(ipv6=True))
    dns = NameServer(lab, {NAME: [gateway.address]})
    server, gateway.peer = dual_stack_daemon(lab, {
        "sip": {"dns_servers": dns.address},
        "partners": [{"domain": PARTNER_DOMAIN,
                      "next_hop": f"sip:{NAME}:{gateway.port};transport={transport}"}]})
    caller, callee = lab.handset(server, "ana").call(PartnerUser(gateway, server))
    assert callee.remote.audio.address == "::1"
    caller.speak_to(callee)
    caller.hang_up(callee)


def test_media_is_offered_in_the_family_of_the_first_hop_that_is_up(lab):
    dead, gateway = lab.endpoint(), lab.endpoint(host=lab.host(ipv6=True))
    dead.close()
    server, gateway.peer = dual_stack_daemon(lab, {
        "partners": [{"domain": PARTNER_DOMAIN, "next_hop": [dead.uri, gateway.uri]}]})
    server.log.wait("next_hop_down", next_hop=dead.uri)
    caller, callee = lab.handset(server, "ana").call(PartnerUser(gateway, server))
    assert callee.remote.audio.address == "::1"
    caller.speak_to(callee)


def test_a_name_is_followed_when_it_moves_and_cached_when_dns_fails(lab):
    rig = Gateways(lab, by_name=True, dns_timeout_s=0.3)
    rig.dns.names[NAME] = [rig.first.address]
    rig.start().call(rig.pats[0])

    probes = []
    rig.second.drop = probes.append
    rig.dns.names[NAME] = [rig.second.address]
    eventually(lambda: probes, "a probe at the new address")
    rig.call(rig.pats[1])

    rig.dns.silent = True
    rig.server.log.wait("next_hop_unresolved")
    rig.call(rig.pats[1])


@pytest.mark.parametrize("fault", ["silent", "no such name"])
def test_a_name_that_does_not_resolve_fails_its_calls_and_no_others(lab, fault):
    rig = Gateways(lab, by_name=True, dns_timeout_s=0.3)
    known, rig.dns.names = rig.dns.names, {}
    rig.dns.silent = fault == "silent"
    rig.start().ana.invite(rig.pats[0]).expect(503)
    rig.call(lab.handset(rig.server, "ben"))

    probes = []
    rig.first.drop = probes.append
    rig.dns.names, rig.dns.silent = known, False
    eventually(lambda: probes, "a probe once the name resolves")
    rig.call(rig.pats[0])


def test_no_call_waits_for_a_look_up(lab):
    rig = Gateways(lab, by_name=True, dns_timeout_s=60).start()
    with lab.reactor.lock:
        rig.dns.silent, rig.dns.asked = True, []
    lab.reactor.wait(lambda: rig.dns.asked, "a query that gets no answer")
    rig.call(rig.pats[0])


def test_a_partner_that_is_down_does_not_make_the_core_blacklist_the_server(lab):
    """RFC 3261 21.5.4: after a 503 with Retry-After, a proxy sends that server nothing."""
    gateway = lab.endpoint()
    gateway.close()
    server = lab.daemon({"partners": [{"domain": PARTNER_DOMAIN, "next_hop": gateway.uri}]},
                        core=lab.core())
    refusal = lab.handset(server, "ana").invite(f"sip:pat@{PARTNER_DOMAIN}").expect(503)
    assert refusal["Retry-After"] is None
