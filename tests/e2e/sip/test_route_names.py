"""Host names in a route set (RFC 3261 12.2.1.1): followed to trusted nodes, and nowhere else."""
import pytest

from harness import uri_of
from harness.deployments.systems import agree
from harness.peers.name_server import NameServer

NAME = "scscf.ims.example.org"


class Ims:
    """The next hop is an I-CSCF that leaves the path. The S-CSCF stays in it, under a name."""

    def __init__(self, lab, transport="udp", trusted=True, **sip):
        self.icscf, self.scscf = lab.core(), lab.endpoint(port=6060, transport=transport)
        self.dns = NameServer(lab, {NAME: [self.scscf.address]})
        self.server, self.ana, self.ben = lab.pair({
            "sip": {"dns_servers": self.dns.address, **sip},
            "sip_core": {"trusted": [self.icscf.cidr] + [self.scscf.cidr] * trusted},
        }, core=self.icscf)
        self.scscf.peer = self.server.sip_target(transport)
        self.route = f"<sip:mt@{NAME}:6060;transport={transport};lr>"

    def call(self):
        caller = self.ana.invite(self.ben)
        callee = self.ben.expect_call()
        callee.answer(headers={"Record-Route": self.route})
        caller.complete()
        return caller, callee

    def expect(self, method):
        __tracebackhide__ = True
        request = self.scscf.expect(method)
        assert request.values("Route") == [self.route]
        if method != "ACK":
            self.scscf.respond(request, 200)
        return request


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_ack_and_bye_go_to_the_named_proxy(lab, transport):
    ims = Ims(lab, transport)
    for _ in range(2):
        caller, callee = ims.call()
        assert ims.expect("ACK").uri == uri_of(ims.ben.contact)
        caller.speak_to(callee)
        bye = caller.bye()
        ims.expect("BYE")
        bye.expect(200)
        callee.expect_nothing()
        assert callee.invite.ack is None
    assert ims.dns.asked == [NAME] * 2, "one A and one AAAA query serve both calls"


def test_prack_goes_to_the_named_proxy(lab):
    ims = Ims(lab)
    ims.ana.invite(ims.ben)
    callee = ims.ben.expect_call()
    callee.respond(callee.invite, 183, {"Record-Route": ims.route, "Require": "100rel", "RSeq": 1})
    ims.expect("PRACK")


def test_a_reinvite_to_the_caller_goes_to_its_named_proxy(lab):
    ims = Ims(lab)
    caller = ims.ana.invite(ims.ben, headers={"Record-Route": ims.route})
    callee = ims.ben.expect_call()
    callee.answer()
    caller.complete()
    callee.expect_ack()
    hold = callee.reinvite(audio_lines=["a=sendonly"])
    request = ims.scscf.expect("INVITE")
    ims.scscf.respond(request, 200, {"Contact": ims.ana.contact}, caller.media.answer(request.sdp))
    callee.complete(hold)
    ims.scscf.expect_ack(request)


def test_a_restored_call_finds_its_proxy_again(lab):
    ims = Ims(lab)
    caller, _ = ims.call()
    ims.expect("ACK")
    ims.server.kill()
    ims.server.start()
    caller.bye()
    ims.expect("BYE")


def test_a_silent_name_server_holds_up_no_call(lab):
    ims = Ims(lab, dns_timeout_s=60)
    ims.dns.silent = True
    caller, callee = ims.call()
    caller.speak_to(callee)
    caller.bye().expect(200)
    other_caller, other_callee = ims.ana.call(ims.ben)
    other_caller.hang_up(other_callee)


@pytest.mark.parametrize("fault", ["untrusted", "no such name", "silent"])
def test_without_a_trusted_address_requests_go_where_the_dialog_came_through(lab, fault):
    ims = Ims(lab, trusted=fault != "untrusted", dns_timeout_s=0.3)
    ims.dns.silent = fault == "silent"
    if fault == "no such name":
        ims.dns.names = {}
    caller, callee = ims.call()
    callee.expect_ack()
    assert caller.hang_up(callee).values("Route") == [ims.route]
    ims.server.log.wait("route_unresolved", host=NAME)
    ims.scscf.expect_nothing()


def test_a_name_in_a_contact_is_not_looked_up(lab):
    ims = Ims(lab)
    caller = ims.ana.invite(ims.ben)
    callee = ims.ben.expect_call()
    callee.answer(headers={"Record-Route": None, "Contact": f"<sip:ben@{NAME}:6060>"})
    caller.complete()
    callee.expect_ack()
    caller.hang_up(callee)
    assert ims.dns.asked == []


def test_a_name_in_a_direct_clients_route_is_not_looked_up(lab):
    elsewhere = lab.endpoint()
    dns = NameServer(lab, {NAME: [elsewhere.address]})
    _, ana, ben = lab.pair({"sip": {"dns_servers": dns.address}})
    route = {"Record-Route": f"<sip:{NAME};lr>"}
    caller, callee = ana.call(ben, headers=route, answer={"headers": route})
    agree(caller, callee, caller.reinvite(audio_lines=["a=sendonly"]))
    callee.hang_up(caller)
    assert (dns.asked, elsewhere.inbox) == ([], [])
