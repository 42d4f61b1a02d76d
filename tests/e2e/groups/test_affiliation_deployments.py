"""Affiliation and subscriptions through real SIP cores and a cluster, and read by tshark."""
import pytest

from harness import eventually
from harness.deployments.clusters import Pair, Redis, start
from harness.deployments.ims import Ims
from harness.deployments.systems import PARTNER_DOMAIN, behind_kamailio, with_played_partner
from harness.procedures.affiliation import (
    affiliate, affiliated, explicit, listed, publish, set_groups, watch)

GROUPS = {"all": ["ana", "ben"], "fire": explicit("ana", "ben")}


def affiliate_refresh_and_leave(handset):
    __tracebackhide__ = True
    status = watch(handset)
    assert status.first.groups == affiliated("all") and status.dialog.routes
    affiliate(handset, "fire")
    assert status.presence().groups == affiliated("fire")
    status.expect_nothing()
    status.refresh(0).expect(200)
    status.expect_notify("terminated")


def test_through_kamailio(lab):
    system = behind_kamailio(lab)
    set_groups(system.server, **GROUPS).ctl("reload")
    affiliate_refresh_and_leave(system.handset("ana"))
    ben = system.handset("ben", transport="tcp", listen=False)
    ben.contact = "<sip:ben@behind-nat.invalid;transport=tcp>"
    affiliate_refresh_and_leave(ben)


def test_through_an_ims_core(lab):
    ims = Ims(lab)
    set_groups(ims.server, **GROUPS).ctl("reload")
    affiliate_refresh_and_leave(ims.handset("ana"))


@pytest.mark.once
def test_tshark_finds_nothing_malformed(lab):
    server, ana, pat = with_played_partner(lab)
    status = watch(ana)
    affiliate(ana, f"sip:far@{PARTNER_DOMAIN}")
    status.presence()
    pat.endpoint.respond(pat.endpoint.expect("PUBLISH"), 200)
    pat.endpoint.expect("SUBSCRIBE")
    pcap = lab.pcap()
    assert pcap.complaints() == []
    sent = pcap.fields(f"ip.src == {server.address} && xml", "sip.Method")
    assert {method for method, in sent} == {"NOTIFY", "PUBLISH", "SUBSCRIBE"}


def test_one_node_notifies_what_is_published_at_another(lab):
    redis = Redis(lab)
    one, other = (set_groups(start(lab, redis, start=False), **GROUPS).start() for _ in range(2))
    ana = lab.handset(one, "ana")
    status = watch(ana)
    eventually(lambda: listed(other) == {("ana", "all")}, "the binding at the other node")
    ana.endpoint.peer = other.sip_target()
    publish(ana, "fire", p_id="there").expect(200)
    document = status.presence()
    assert (document.groups, document.p_id) == (affiliated("fire"), "there")

    other.restart(kill=True)
    assert listed(one) == listed(other) == {("ana", "fire")}
    status.expect_nothing()
    ana.register(0)
    status.expect_notify("terminated")
    assert listed(one) == listed(other) == set()


def test_a_standby_takes_the_subscriptions_over(lab):
    pair = Pair(lab)
    for machine in pair.machines:
        set_groups(machine.server, **GROUPS).ctl("reload")
    first, second = pair.promote_first()
    ana, = pair.handsets("ana")
    status = watch(ana)
    affiliate(ana, "fire")
    status.presence()
    eventually(lambda: listed(second.server) == {("ana", "fire")}, "the list at the standby")
    first.server.kill()
    pair.move_address(first, second)
    second.log.wait("cluster_active")
    affiliate(ana, "all", "fire")
    status.until(affiliated("all", "fire"))
    status.expect_nothing()
