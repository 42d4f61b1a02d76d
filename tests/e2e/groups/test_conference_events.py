"""Who is in a group call, by the conference event package (TS 24.379 10.1.3, RFC 4575)."""
from xml.etree import ElementTree

import pytest

from harness import eventually, uri_of
from harness.deployments.clusters import PATIENT, Pair, Redis, behind, start
from harness.deployments.ims import Ims
from harness.deployments.systems import Kamailio, behind_kamailio
from harness.procedures.affiliation import Subscription, group_id, listed, set_groups
from harness.procedures.alerts import raise_alert
from harness.procedures.group_call import call_group, group_call, join, station

CONFERENCE = "application/conference-info+xml"
NAMES = {"": "urn:ietf:params:xml:ns:conference-info"}
FIRE = {"fire": ["ana", "ben", "cat", "dan"]}


def subscribe(handset, uri, group="fire"):
    return Subscription(handset, group_id(handset.server, group), "conference", CONFERENCE, uri=uri)


def roster(subscription):
    """The next NOTIFY's version, and its users by their short names."""
    __tracebackhide__ = True
    notify, handset = subscription.expect_notify(), subscription.handset
    fire = group_id(handset.server, "fire")
    assert notify.info["request_uri"] == handset.id and fire in notify.info.values()
    root = ElementTree.fromstring(notify.part(CONFERENCE).data)
    assert (root.get("entity"), root.get("state")) == (fire, "full")
    users = root.findall("users/user", NAMES)
    assert {user.findtext("endpoint/status", None, NAMES) for user in users} == {"connected"}
    return int(root.get("version")), {user.get("entity")[4:].partition("@")[0] for user in users}


def test_joins_and_leaves_are_notified_across_a_kill_until_the_call_ends(lab):
    server, ana, ben, cat = station(lab, FIRE, config=PATIENT)
    first, second, third = group_call(ana, ben, cat)
    session = first.dialog.target
    ours, leaver = subscribe(ana, session).accepted(), subscribe(cat, session).accepted()
    assert roster(ours) == roster(leaver) == (1, {"ana", "ben", "cat"})

    third.bye().expect(200)
    assert roster(ours) == (2, {"ana", "ben"})
    assert not leaver.expect_notify("terminated;reason=rejected").data
    hidden = join(cat, headers={"Privacy": "id"})
    assert roster(ours) == (3, {"ana", "ben", "anonymous3"})
    ours.expect_nothing()
    ben.register()  # its 200 shows that the store has all that went before

    server.restart(kill=True)
    hidden.bye().expect(200)
    assert roster(ours) == (5, {"ana", "ben"})
    second.bye().expect(200)
    ours.expect_notify("terminated;reason=noresource")
    subscribe(ana, session).transaction.expect(404, 137)


def test_refusals(lab):
    groups = {"fire": ["ana", "ben"], "news": ["ana", "ben"],
              "quiet": {"members": ["ana", "ben"], "allow": {"conference_state": False}}}
    server, ana, ben, cat = station(lab, groups)
    fire, quiet, news = (group_call(ana, ben, group=name, broadcast=name == "news")[0].dialog.target
                         for name in ("fire", "quiet", "news"))
    subscribe(cat, fire).transaction.expect(403, 138)
    subscribe(ben, quiet, "quiet").transaction.expect(403, 138)
    subscribe(ben, news, "news").transaction.expect(480, 105)
    subscribe(ben, ana.call(cat)[0].dialog.target).transaction.expect(404, 137)
    for group in ("fire", "nowhere"):
        subscribe(cat, server.service_uri, group).transaction.expect(404, 137)
    assert roster(subscribe(ben, server.service_uri).accepted()) == (1, {"ana", "ben"})


@pytest.mark.parametrize("make_system", [behind_kamailio, Ims])
def test_a_core_routes_to_the_session_identity_and_passes_alerts(lab, make_system):
    system = make_system(lab)
    set_groups(system.server, fire={"type": "chat", "members": ["ana", "ben"]}).ctl("reload")
    ana, ben = system.handset("ana"), system.handset("ben")
    session = uri_of(call_group(ana, session_type="chat").complete()["Contact"])
    status = subscribe(ana, session).accepted()
    assert roster(status) == (1, {"ana"})
    join(ben, session_type="chat", uri=session)
    assert roster(status) == (2, {"ana", "ben"})
    raise_alert(ana, "fire", ben)


def test_the_subscription_moves_to_a_standby_with_the_call(lab):
    pair = Pair(lab)
    for machine in pair.machines:
        set_groups(machine.server, **FIRE).ctl("reload")
    first, second = pair.promote_first()
    ana, ben, cat = pair.handsets("ana", "ben", "cat")
    legs = group_call(ana, ben, cat)
    status = subscribe(ana, legs[0].dialog.target).accepted()
    roster(status)
    ana.register()
    pair.move_address(first, second)
    first.log.wait("cluster_standby")
    second.log.wait("cluster_active")
    legs[2].bye().expect(200)
    assert roster(status) == (2, {"ana", "ben"})


def test_the_dispatcher_sends_a_subscription_to_the_node_of_the_call(lab):
    redis, host = Redis(lab), lab.host()
    chat = {"type": "chat", "members": ["ana"]}
    nodes = [set_groups(start(lab, redis, behind(host), start=False), fire=chat).start()
             for _ in range(2)]
    listing = lab.folder / "nodes.list"
    listing.write_text("".join(f"1 sip:{node.hostport}\n" for node in nodes))
    core = Kamailio(lab, host, nodes[0], NODES=str(listing), NODE_SILENCE_MS=15000)
    ana = lab.handset(nodes[0], "ana", proxy=core.target)
    eventually(lambda: all(listed(node) for node in nodes), "the affiliation on both nodes")
    session = uri_of(call_group(ana, session_type="chat").complete()["Contact"])
    assert roster(subscribe(ana, session).accepted()) == (1, {"ana"})
    other, = (node for node in nodes if node.hostport not in session)
    elsewhere = f"{session.partition('@')[0]}@{other.hostport}"
    subscribe(ana, elsewhere).transaction.expect(404, 137)
    subscribe(ana, f"sip:x@{lab.host().address}:5060").transaction.expect(403)
