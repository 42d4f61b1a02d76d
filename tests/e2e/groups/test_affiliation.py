"""Affiliation by PUBLISH and by a group's implicit_affiliation (TS 24.379 9.2.2.2)."""
import time

import pytest

from harness import bodies
from harness.bodies import Body
from harness.deployments.systems import rights
from harness.procedures.affiliation import (
    FOR_EVER, PIDF, Presence, Subscription, affiliate, affiliated, explicit, group_id, listed, pidf,
    publish, set_groups, tuple_filter, watch)
from harness.procedures.group_call import call_group, join, station

GROUPS = {"all": ["ana", "ben", "cat"], "fire": explicit("ana", "ben"), "sea": explicit("ana"),
          "secret": explicit("dan"), "closed": {"members": ["ana"], "enabled": False}}
USERS = {"cat": rights(request_to_affiliate_other_users=True, request_affiliated_groups=True)}


def start(lab, users=USERS, **options):
    return set_groups(lab.daemon(users=users, start=False, **options), **GROUPS).start()


@pytest.fixture
def server(lab):
    return start(lab)


def log_on(lab, server, name, **options):
    """A device whose client ID the server knows."""
    handset = lab.handset(server, name, register=False, **options)
    handset.register(body=bodies.mcptt_info(client_id=handset.client_id))
    return handset


def test_each_publish_replaces_the_list_and_is_notified(lab, any_core):
    server = start(lab, core=any_core)
    ana = log_on(lab, server, "ana")
    status = watch(ana)
    assert (status.first.entity, status.first.groups) == (ana.id, affiliated("all"))
    assert server.query("SELECT * FROM affiliations") == []

    answer = publish(ana, "fire", "secret", "closed", "nowhere", "sea", p_id="a<1>").expect(200)
    assert answer["SIP-ETag"] and answer["Expires"] == "86400"
    document = status.presence()
    assert (document.groups, document.p_id) == (affiliated("fire", "sea"), "a<1>")
    assert list(document.tuples) == [ana.client_id]
    server.log.wait("affiliation_refused", user=ana.id, group=group_id(server, "secret"))
    server.log.wait("affiliation_published", user=ana.id, groups=2)

    publish(ana, "fire", "sea", p_id="same").expect(200)
    assert status.presence().p_id == "same"
    ana.register(body=bodies.mcptt_info(client_id=ana.client_id))
    status.expect_nothing()
    assert server.ctl_json("affiliations", "sea") == [{
        "user": ana.id, "group": group_id(server, "sea"), "client_id": ana.client_id,
        "status": "affiliated", "source": "published"}]

    assert publish(ana, document=False, Expires=0).expect(200)["Expires"] == "0"
    document = status.presence()
    assert (document.tuples, document.p_id) == ({ana.client_id: []}, None)
    assert listed(server) == set()


def test_refusals_and_entity_tags(lab, server, ana, ben):
    tag = affiliate(ana, "fire")["SIP-ETag"]
    for expires in (None, 3600, FOR_EVER - 1):
        assert publish(ana, "sea", Expires=expires).expect(423)["Min-Expires"] == str(FOR_EVER)
    publish(ben, "sea", user=ana.id, Expires=60).expect(403)
    publish(ana, "sea", SIP_If_Match="unknown").expect(412)
    publish(ben, "fire", SIP_If_Match=tag).expect(412)
    publish(ana, document=False).expect(400)
    publish(lab.handset(server, "dan", register=False), "secret").expect(404, 141)
    headers = {"Event": "presence", "Expires": FOR_EVER}
    ana.request("PUBLISH", headers, Body(PIDF, "<presence")).expect(400)
    ana.request("PUBLISH", headers, pidf(ana.id, "a", []), f"sip:x@{server.domain}").expect(404)

    refreshed = ana.request("PUBLISH", {**headers, "SIP-If-Match": tag}).expect(200)["SIP-ETag"]
    publish(ana, "sea", SIP_If_Match=tag).expect(412)
    tag = publish(ana, "sea", entity=ben.id, SIP_If_Match=refreshed).expect(200)["SIP-ETag"]
    assert listed(server) == {("ana", "fire"), ("ben", "all")}
    publish(ana, "sea", SIP_If_Match=tag).expect(200)
    assert listed(server, "ana") == {("ana", "sea")}


def test_n2_counts_distinct_groups_over_all_devices(lab):
    server = start(lab, {"ana": {"max_affiliations": 2}})
    radio = log_on(lab, server, "ana")
    affiliate(radio, "sea", "fire")
    assert listed(server) == {("ana", "sea"), ("ana", "fire")}
    affiliate(radio, "all", "fire", "sea")
    assert listed(server) == {("ana", "sea"), ("ana", "fire")}

    desk = log_on(lab, server, "ana")
    affiliate(desk, "all", "fire")
    document = watch(radio).first
    assert list(document.tuples) == [radio.client_id, desk.client_id]
    assert document.groups == affiliated("fire", "sea")
    narrowed = watch(radio, parts=[tuple_filter(desk.client_id)]).first
    assert (list(narrowed.tuples), narrowed.groups) == ([desk.client_id], affiliated("fire"))


def test_a_chat_call_affiliates_within_n2_and_leaving_the_group_ends_the_leg(lab):
    groups = {name: explicit("ana", type="chat") for name in ("fire", "sea")}
    server, ana = station(lab, groups, ["ana"], users={"ana": {"max_affiliations": 1}})
    status = watch(ana)
    leg = join(ana, session_type="chat")
    assert status.presence().groups == affiliated("fire")
    call_group(ana, "sea", "chat").expect(486, 102)
    assert listed(server) == {("ana", "fire")}
    affiliate(ana, "sea")
    leg.expect_bye()


def test_a_dispatcher_affiliates_and_watches_others(lab, server, ben, cat):
    ana = log_on(lab, server, "ana")
    tag = affiliate(ana, "sea")["SIP-ETag"]
    own, dispatcher = watch(ana), watch(cat, ana.id)
    Subscription(ben, ana.id).transaction.expect(403)

    publish(cat, "all", user=ana.id, client="urn:uuid:of-no-device").expect(200)
    assert listed(server, "ana") == {("ana", "sea")}
    publish(cat, "fire", "secret", user=ana.id, client=ana.client_id, p_id="d1").expect(200)
    assert own.presence().groups == affiliated("fire")
    assert dispatcher.presence().p_id == "d1"
    server.log.wait("affiliation_published", user=ana.id, by=cat.id)
    publish(ana, "all", SIP_If_Match=tag).expect(200)
    assert dispatcher.presence().groups == affiliated("all")

    server.configure(users={"cat": rights(request_affiliated_groups=False)}).ctl("reload")
    assert not dispatcher.expect_notify("terminated;reason=rejected").data


def test_only_a_member_sees_who_is_affiliated(lab, server, ana, ben, cat):
    fire = group_id(server, "fire")
    members = watch(ana, fire)
    assert (members.first.entity, members.first.tuples) == (fire, {})
    affiliate(ben, "fire")
    assert members.presence().clients == {ben.id: [ben.client_id]}
    ben.register(0)
    assert members.presence().clients == {}

    known, unknown = (Subscription(cat, group_id(server, name)).transaction.expect(403)
                      for name in ("fire", "nowhere"))
    assert (known.phrase, known["Warning"], known.data) == (unknown.phrase, None, b"")


def test_affiliation_ends_at_log_off(lab, server):
    ana = lab.handset(server, "ana")
    affiliate(ana, "fire")
    status = watch(ana)
    tag = ana.publish("manual").expect(200)["SIP-ETag"]
    assert listed(server) == {("ana", "fire")}, "the list follows a binding that gains a client ID"
    status.expect_nothing()
    ana.publish(headers={"SIP-If-Match": tag, "Expires": 0}).expect(200)
    status.expect_notify("terminated;reason=rejected")
    assert listed(server) == set()

    ana.register(0)
    ana.register()
    assert listed(server) == {("ana", "all")}
    assert server.query("SELECT * FROM affiliations") == []


def test_affiliation_ends_with_the_membership(lab, server, ana):
    affiliate(ana, "all", "fire", "sea")
    status = watch(ana)
    set_groups(server, fire=explicit("ben"), sea=explicit("ana", enabled=False)).ctl("reload")
    assert status.presence().groups == {}
    set_groups(server, **GROUPS).ctl("reload")
    assert listed(server) == set()
    status.expect_nothing()


def test_a_stock_mcop_needs_no_documents(lab, server, ana):
    """It has no client ID, names its tuple by its MCPTT ID, and puts the PIDF first."""
    status = watch(ana)
    assert status.response["Expires"] == "3600"
    assert (list(status.first.tuples), status.first.groups) == ([ana.id], affiliated("all"))
    other = lab.handset(server, "ana")
    status.presence()
    others = watch(other)

    groups = [{"group": group_id(server, name)} for name in ("all", "fire")]
    ana.request("PUBLISH", {"Event": "presence", "Expires": FOR_EVER}, bodies.multipart(
        pidf(ana.id, ana.id, groups, ana.id + "17"), bodies.mcptt_info(request_uri=ana.id)
    )).expect(200)
    notify = status.expect_notify()
    assert notify["Content-Type"] == PIDF
    assert notify["P-Asserted-Identity"] == f"<{server.service_uri}>"
    assert b"fire" in notify.data.partition(b"</tuple>")[0]
    others.presence()
    other.register(0)
    others.expect_notify("terminated;reason=deactivated")
    assert status.presence().groups == affiliated("all", "fire")


def test_a_dispatcher_s_list_of_500_groups_is_notified_whole(lab):
    names = [f"g{number}" for number in range(500)]
    server = set_groups(lab.daemon(start=False), **dict.fromkeys(names, explicit("ana"))).start()
    ana = lab.handset(server, "ana", transport="tcp")
    status = watch(ana)
    sent = time.monotonic()
    affiliate(ana, *names)
    long = status.expect_notify()
    assert Presence(long).groups == affiliated(*names)
    affiliate(ana, "g1")
    assert status.expect_notify().time - sent > len(long.data) / 33000, "a pause follows it"
