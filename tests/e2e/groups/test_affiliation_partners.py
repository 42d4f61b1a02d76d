"""Affiliation between servers (TS 24.379 9.2.2.2.6, 9.2.2.2.7, 9.2.2.3)."""
import datetime

import pytest

from harness import bodies, eventually
from harness.deployments.systems import PARTNER_DOMAIN, two_systems, with_played_partner
from harness.endpoint import Dialog
from harness.procedures.affiliation import (
    FILTER, FOR_EVER, Presence, Subscription, affiliate, affiliated, explicit, group_id, listed,
    pidf, set_groups, tuple_filter, watch)

PAT, FAR = (f"sip:{name}@{PARTNER_DOMAIN}" for name in ("pat", "far"))


@pytest.mark.parametrize("link", ["direct", "cores"])
def test_users_affiliate_to_the_groups_of_the_other_system(lab, link):
    home, far = two_systems(lab, link)
    ana, ben = home.handset("ana"), far.handset("ben", transport="tcp")
    set_groups(home.server, near=[ben.id]).ctl("reload")
    set_groups(far.server, far=[ana.id], closed=["ben"]).ctl("reload")
    ours, theirs = watch(ana), watch(ben)

    affiliate(ana, FAR, group_id(far.server, "closed"))
    affiliate(ben, group_id(home.server, "near"))
    ours.until(affiliated("far"))
    theirs.until(affiliated("near"))
    assert listed(home.server) == listed(far.server) == {("ana", "far"), ("ben", "near")}
    assert far.server.ctl_json("affiliations", FAR)[0]["source"] == "partner"
    home.log.wait("affiliation_refused", user=ana.id, status=403)

    far.server.restart(kill=True)
    home.server.restart(kill=True)
    set_groups(far.server, far=["ben"]).ctl("reload")
    ours.until({})
    ben.register(0)
    eventually(lambda: not listed(home.server) and not far.server.query(
        "SELECT * FROM partner_affiliations"), "the withdrawal")
    assert not home.server.query("SELECT * FROM partner_affiliations")


def publish_clients(partner, group, *clients, user=PAT, expires=FOR_EVER, tuple_id=None,
                    entity=None, p_id=None):
    document = pidf(entity or group, tuple_id or user, [{"client": id} for id in clients], p_id)
    return partner.request("PUBLISH", {"Event": "presence", "Expires": expires}, bodies.multipart(
        bodies.mcptt_info(request_uri=group, calling_user_id=user), document))


def test_a_partner_publishes_and_watches_its_own_users_alone(lab):
    server, ana, pat = with_played_partner(lab)
    set_groups(server, fire=["ana", PAT], sea=explicit(PAT), ours=["ana"]).ctl("reload")
    fire, sea = group_id(server, "fire"), group_id(server, "sea")
    assert listed(server, "fire") == {("ana", "fire")}

    assert publish_clients(pat, fire, "c1", expires=60).expect(423)["Min-Expires"] == str(FOR_EVER)
    for group, user in (("ours", PAT), ("nowhere", PAT), ("fire", ana.id), ("fire", None)):
        group = group_id(server, group)
        publish_clients(pat, group, "c1", user=user, tuple_id=PAT).expect(403)
        Subscription(pat, group, calling_user_id=user).transaction.expect(403)
    Subscription(pat, ana.id, calling_user_id=PAT).transaction.expect(403)
    publish_clients(pat, fire, "c1", tuple_id=ana.id).expect(200)
    publish_clients(pat, fire, "c1", entity=sea).expect(200)
    assert listed(server, PAT) == set()

    assert publish_clients(pat, fire, "c1", "c2", p_id="1").expect(200)["Expires"] == str(FOR_EVER)
    status = watch(pat, fire, calling_user_id=PAT, parts=[tuple_filter(ana.id)])
    assert (status.first.entity, status.first.p_id, list(status.first.tuples)) == (fire, "1", [PAT])
    assert {(each["client"], "expires" in each) for each in status.first.tuples[PAT]} == {
        ("c1", True), ("c2", True)}
    publish_clients(pat, sea, "c1").expect(200)
    status.expect_nothing()
    publish_clients(pat, fire, "c2", p_id="2").expect(200)
    document = status.presence()
    assert (document.clients, document.p_id) == ({PAT: ["c2"]}, "2")
    publish_clients(pat, fire, expires=0).expect(200)
    assert status.presence().tuples == {}
    assert listed(server, PAT) == {("pat", "sea")}

    publish_clients(pat, fire, *(f"c{number}" for number in range(100))).expect(200)
    assert len(status.presence().clients[PAT]) == 64


def test_a_partner_has_an_allowance_for_each_user_and_group(lab):
    server, _, pat = with_played_partner(lab)
    set_groups(server, fire=[PAT], sea=[PAT]).configure(
        {"overload": {"user_requests_per_s": 1}}).ctl("reload")
    fire = group_id(server, "fire")
    assert any(publish_clients(pat, fire, "c1").expect().status == 503 for _ in range(20))
    publish_clients(pat, group_id(server, "sea"), "c1").expect(200)


class Home:
    """The partner, as the home system of FAR."""

    def __init__(self, partner):
        self.partner, self.endpoint = partner, partner.endpoint

    def take_publish(self, status=200):
        self.publish = self.endpoint.expect("PUBLISH")
        self.endpoint.respond(self.publish, status, {"Expires": self.publish["Expires"]})
        return Presence(self.publish)

    def take_subscribe(self):
        self.subscribe = self.endpoint.expect("SUBSCRIBE")
        self.endpoint.respond(self.subscribe, 200, {"Contact": self.partner.contact})
        self.dialog = Dialog.of_callee(self.endpoint, self.subscribe)

    def build_notify(self, user, *clients, state="active", lifetime_s=10 ** 6):
        end = datetime.datetime.now(datetime.UTC) + datetime.timedelta(seconds=lifetime_s)
        return self.dialog.build("NOTIFY", {"Event": "presence", "Subscription-State": state}, pidf(
            FAR, user.id, [{"client": each.client_id, "expires": end.isoformat()}
                           for each in clients]))

    def notify(self, *arguments, **options):
        return self.endpoint.send(self.build_notify(*arguments, **options))


def test_a_user_s_clients_are_published_to_the_group_s_home(lab):
    server, ana, pat = with_played_partner(lab)
    desk, home = lab.handset(server, "ana"), Home(pat)
    status = watch(ana)
    affiliate(ana, FAR, "sip:far@no-partner.example.org")
    assert status.presence().groups == {"far": "affiliating"}
    first = home.take_publish()
    assert (first.entity, first.clients) == (FAR, {ana.id: [ana.client_id]})
    home.take_subscribe()
    for request in (home.publish, home.subscribe):
        assert (request.uri, request["Expires"]) == (pat.service_uri, str(FOR_EVER))
        assert request.info == {"request_uri": FAR, "calling_user_id": ana.id}
        assert request["P-Asserted-Service"]
    assert f'tuple[@id="{ana.id}"]' in home.subscribe.part(FILTER).text

    forged = home.build_notify(ana).update({"Via": desk.endpoint.via()})
    desk.endpoint.send(forged).expect(481)
    home.notify(ana, ana).expect(200)
    assert status.presence().groups == affiliated("far")

    affiliate(desk, FAR)
    second = home.take_publish()
    assert set(second.clients[ana.id]) == {ana.client_id, desk.client_id}
    assert second.p_id != first.p_id
    home.notify(ana, desk).expect(200)
    status.until({})
    assert home.take_publish().clients == {ana.id: [desk.client_id]}

    home.notify(ana, desk, lifetime_s=2).expect(200)
    stale = home.build_notify(ana)
    assert home.take_publish().clients == {ana.id: [desk.client_id]}, "at half the lifetime"
    home.take_subscribe()
    home.endpoint.send(stale).expect(481)

    desk.register(0)
    home.take_publish()
    assert home.publish["Expires"] == "0"


def test_a_home_that_refuses_or_is_silent_takes_the_group_away(lab):
    server, ana, pat = with_played_partner(lab, {"sip": {"t1_ms": 15}})
    affiliate(ana, FAR)
    Home(pat).take_publish(403)
    server.log.wait("affiliation_refused", group=FAR, status=403)
    affiliate(ana, FAR)
    assert listed(server) == {("ana", "far")}
    server.log.wait("affiliation_refused", group=FAR, status=408)
    assert listed(server) == set()


def test_sipp_affiliates_as_a_partner(lab):
    host = lab.host()
    server = lab.daemon({"partners": [{"domain": PARTNER_DOMAIN, "trusted": [host.address],
                                       "next_hop": f"sip:{host.address}:5062"}]}, start=False)
    set_groups(server, fire=[PAT]).start()
    lab.sipp("partner_affiliates.xml", host, peer=server.sip_target(),
             keys={"group": group_id(server, "fire")}).finish()
    assert listed(server) == {("pat", "fire")}
