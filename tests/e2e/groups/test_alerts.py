"""Emergency alerts by MESSAGE, to a group or to a user (TS 24.379 12.1)."""
import pytest

from harness import Body, bodies, eventually
from harness.deployments.clusters import Redis
from harness.deployments.monitoring import expect_metrics, monitored
from harness.deployments.systems import (PARTNER_DOMAIN, PartnerUser, partner_entry, paused, rights,
                                         two_systems)
from harness.procedures.affiliation import affiliate, explicit, group_id, listed, set_groups
from harness.procedures.alerts import (POSITION, build_alert, cancel_alert, confirmed, declared,
                                       expect_message, expect_no_message, raise_alert, send_alert)
from harness.procedures.emergencies import LOCATION, indicators

FIRE = "sip:fire@mcptt.example.org"
FAR_GROUP = f"sip:rescue@{PARTNER_DOMAIN}"
PAT = f"sip:pat@{PARTNER_DOMAIN}"
NO_ALERTS = rights(activate_emergency_alert=False, cancel_emergency_alert=False)


def handsets(lab, server, *names):
    return [lab.handset(server, name) for name in names]


def test_an_alert_reaches_the_affiliated_members_and_is_cancelled(lab, any_core):
    server = monitored(lab, users={"ana": {"organization": "Fire & Rescue"}}, core=any_core,
                       start=False)
    set_groups(server, fire=["ana", "ben", "cat", "eve"]).start()
    ana, ben, cat, dan = handsets(lab, server, "ana", "ben", "cat", "dan")

    for message in raise_alert(ana, "fire", ben, cat, calling_user_id=dan.id, organization="X"):
        assert message.part(bodies.LOCATION).data == LOCATION.data
        assert message.info == {"request_uri": message.info["request_uri"], "alert": True,
                                "calling_user_id": ana.id, "calling_group_id": FIRE,
                                "organization": "Fire & Rescue"}
    row, = server.ctl_json("emergencies")
    assert row.items() >= {"user": ana.id, "group": FIRE, "peer": None, "alert": True,
                           "emergency": False, "position": POSITION}.items()
    assert (row["latitude"], row["longitude"]) == pytest.approx((48.85388, 2.35245), abs=1e-5)
    assert POSITION in server.ctl("emergencies").stdout
    server.log.wait("alert_raised", user=ana.id, group=FIRE, position=POSITION)
    expect_metrics(server, {"emergencies": 1, "alerts_raised_total": 1,
                            'alert_messages_total{result="delivered"}': 2})

    raise_alert(ana, "fire", ben, cat, location=LOCATION.replace("109632", "16667584"))
    moved, = server.ctl_json("emergencies")
    assert (moved["since"], moved["position"]) == (row["since"], "48.85388,-2.35245")
    unreadable, _ = raise_alert(ana, "fire", ben, cat, location=Body(bodies.LOCATION, "<a>"))
    assert not unreadable.part(bodies.LOCATION)

    cancel_alert(ben, "fire", ana, cat, of=ana)
    server.log.wait("alert_cancelled", user=ana.id, group=FIRE, by=ben.id)
    cancel_alert(ana, "fire")
    for name in ("ana", "fire"):
        raise_alert(ana, "fire", ben, cat)
        server.ctl("cancel-emergency", name)
        for member in (ana, ben, cat):
            expect_message(member, alert=False, originated_by=ana.id, calling_group_id=FIRE)
    assert "group has no emergency" in server.ctl("cancel-emergency", "fire", status=1).stderr
    expect_no_message(ana, ben, cat, dan)
    expect_metrics(server, {"emergencies": 0, "alerts_raised_total": 3,
                            "alerts_cancelled_total": 3})
    if any_core:
        assert not lab.pcap().complaints()


def test_the_checks_come_in_order_and_tell_a_non_member_nothing(lab):
    members = ["ana", "ben", "cat"]
    server = lab.daemon(users={"cat": NO_ALERTS}, core=lab.core(), start=False)
    set_groups(server, fire=members, closed={"members": members, "enabled": False},
               spare={"members": members, "preconfigured_only": True},
               quiet={"members": members, "allow": {"emergency_alert": False}}).start()
    ana, ben, cat, dan = handsets(lab, server, "ana", "ben", "cat", "dan")
    no_icsi = {"Accept-Contact": "*;+g.3gpp.mcptt"}

    send_alert(lab.handset(server, "eve", register=False), "x", headers=no_icsi).expect(404, 141)
    assert send_alert(ana, "x", headers=no_icsi).expect(403).warning is None
    send_alert(ana, None).expect(403, 145)
    send_alert(ana, "x").expect(404, 113)
    send_alert(ana, "sip:x@elsewhere.example.org").expect(404, 142)
    send_alert(cat, "closed").expect(403, 115)
    send_alert(cat, "spare").expect(403, 168)
    for sender, group in ((cat, "fire"), (ana, "quiet")):
        assert indicators(send_alert(sender, group).expect(403)) == (None, False)
    for group in ("fire", "closed", "spare", "quiet"):
        assert not send_alert(dan, group).expect(403, 120).body
    send_alert(ana, "fire", None, emergency=True).expect(403, 150)
    send_alert(ana, "fire", None).expect(403, 100)
    text = ana.request("MESSAGE", body=Body("text/plain", "hi"))
    assert bodies.INFO in text.expect(415)["Accept"]
    ana.request("MESSAGE", body=Body(bodies.INFO, "<mcpttinfo>")).expect(400)
    assert declared(server) == {}

    raise_alert(ana, "fire", ben, cat)
    assert indicators(send_alert(cat, "fire", False, originated_by=ana.id).expect(403))[1] is True
    send_alert(dan, "fire", False, originated_by=ana.id).expect(403, 120)
    assert declared(server) == {("ana", "fire"): "alert"}
    expect_no_message(ana, ben, cat, dan)


def test_an_alert_affiliates_survives_a_crash_and_reaches_who_affiliates_later(lab):
    server = set_groups(lab.daemon(start=False), fire=explicit("ana", "ben")).start()
    ana, ben = handsets(lab, server, "ana", "ben")
    raise_alert(ana, "fire")
    before, = server.ctl_json("emergencies")
    server.restart(kill=True)
    assert listed(server) == {("ana", "fire")}
    assert [{**row, "age_s": 0} for row in server.ctl_json("emergencies")] == [
        {**before, "age_s": 0}]
    expect_no_message(ana, ben)
    affiliate(ben, "fire")
    late = expect_message(ben, alert=True, calling_user_id=ana.id, calling_group_id=FIRE)
    assert late.part(bodies.LOCATION).data == LOCATION.data


def test_an_alert_to_a_user_gets_that_user_s_answer(lab):
    server, ana, ben = lab.pair(users={
        "ana": {"alert_recipients": ["sip:ben@mcptt.example.org", "sip:dan@mcptt.example.org"]}})
    cat = lab.handset(server, "cat", transport="tcp")
    message, = raise_alert(ana, ben, ben)
    assert "calling_group_id" not in message.info
    assert message.part(bodies.LOCATION).data == LOCATION.data
    assert indicators(send_alert(ana, cat).expect(403)) == (None, False)
    send_alert(ana, "dan").expect(480, 146)
    assert declared(server) == {("ana", "ben"): "alert", ("ana", "dan"): "alert"}
    send_alert(cat, ben, False, originated_by=ana.id).expect(403)
    cancel_alert(ben, ana, ana, of=ana)
    send_alert(ana, "dan", False).expect(480, 146)
    assert declared(server) == {}

    refused = send_alert(ben, None, parts=[bodies.resource_lists(cat.id)])
    expect_message(cat, 486, alert=True)
    refused.expect(486)
    server.ctl("cancel-emergency", "ben")
    expect_message(cat, alert=False, calling_user_id=ben.id)

    ana.call(ben, emergency=True, alert=True)
    cancel_alert(ana, ben, ben)
    assert declared(server) == {("ana", "ben"): "emergency"}
    expect_no_message(ana, ben, cat)


@pytest.mark.parametrize("link", ["direct", "cores"])
def test_alerts_cross_to_a_partner_and_back(lab, link):
    home, far = two_systems(lab, link)
    set_groups(home.server, fire=["ana", "ben", f"sip:cat@{PARTNER_DOMAIN}",
                                  f"sip:ben@{PARTNER_DOMAIN}"]).restart()
    ana, ben, cat = home.handset("ana"), home.handset("ben"), far.handset("cat")
    affiliate(cat, FIRE)
    eventually(lambda: ("cat", "fire") in listed(home.server) & listed(far.server), "affiliation")

    _, message = raise_alert(ana, FIRE, ben, cat)
    assert message.info["calling_group_id"] == FIRE
    assert message.part(bodies.LOCATION).data == LOCATION.data
    assert indicators(send_alert(cat, FIRE, False, originated_by=ana.id).expect(403))[1] is True
    raise_alert(cat, FIRE, ana, ben)
    assert declared(far.server) == {("cat", "fire"): "alert"}
    cancel_alert(ben, FIRE, ana, cat, of=cat)
    assert (declared(home.server), declared(far.server)) == ({("ana", "fire"): "alert"}, {})

    raise_alert(ben, cat, cat)
    assert declared(far.server) == {("ben", "cat"): "alert"}
    cancel_alert(ben, cat, cat)
    assert (declared(home.server), declared(far.server)) == ({("ana", "fire"): "alert"}, {})

    cancel_alert(ana, FIRE, ben, cat)
    raise_alert(far.handset("ben"), FIRE, ana, ben, cat)
    assert [row["group"] for row in far.server.ctl_json("emergencies")] == [FIRE]
    assert ("ben", "fire") in listed(far.server)
    send_alert(far.handset("dan"), FIRE).expect(403, 120)


def test_a_partner_speaks_only_for_its_own_users_and_groups(lab):
    endpoint, other = lab.endpoint(), lab.endpoint()
    server = lab.daemon({"partners": [partner_entry(endpoint),
                                      partner_entry(other, "third.example.org")]}, start=False)
    set_groups(server, fire=["ana", "ben", PAT]).start()
    endpoint.peer = server.sip_target()
    ana, pat = lab.handset(server, "ana"), PartnerUser(endpoint, server)

    for user in ("sip:ben@mcptt.example.org", "sip:tom@third.example.org", None):
        send_alert(pat, "fire", calling_user_id=user).expect(403, 100)
    for group in (FIRE, "sip:g@third.example.org"):
        send_alert(pat, ana, calling_group_id=group).expect(403, 100)
    send_alert(pat, "sip:tom@third.example.org").expect(404, 142)
    send_alert(pat, "ben", calling_group_id=FAR_GROUP).expect(404)
    assert declared(server) == {}

    raise_alert(pat, "fire", ana)
    relayed = send_alert(pat, ana, calling_group_id=FAR_GROUP)
    expect_message(ana, alert=True, calling_user_id=PAT, calling_group_id=FAR_GROUP)
    relayed.expect(200)
    # A client cannot pose as a controlling function.
    forged = send_alert(ana, PAT, calling_group_id=FIRE, alert_received=True)
    expect_message(pat, calling_user_id=ana.id, calling_group_id=None, alert_received=None)
    forged.expect(200)


def test_a_silent_or_busy_next_hop_is_passed_over(lab):
    hops = [lab.endpoint() for _ in range(3)]
    server, ana, _ = lab.pair({"sip": {"next_hop_timeout_s": 0.2}, "partners": [
        partner_entry(hops[0], next_hop=[hop.uri for hop in hops])]})
    for hop in hops:
        hop.peer = server.sip_target()
    transaction = send_alert(ana, FAR_GROUP)
    hops[0].expect("MESSAGE")
    hops[1].respond(hops[1].expect("MESSAGE"), 503)
    hops[2].respond(hops[2].expect("MESSAGE"), 202)
    transaction.expect(200)


def test_an_alert_passes_in_overload_and_amid_its_sender_s_flood(lab):
    server = lab.daemon({"overload": {"user_requests_per_s": 1}, "sip": {"t1_ms": 5000}},
                        core=lab.core(), start=False)
    set_groups(server, fire=["ana", "ben"]).start()
    ana, ben = handsets(lab, server, "ana", "ben")
    server.configure({"overload": {"max_transactions": 1}}).ctl("reload")
    ben.invite(ana).expect(503)
    with paused(server):
        flood = [ana.request("MESSAGE", body=Body("text/plain", "hi")) for _ in range(40)]
        transaction = ana.send(build_alert(ana, "fire"))
    expect_message(ben, alert=True)
    confirmed(ana, transaction, alert_received=True)
    flood[-1].expect(503)
    server.log.wait("request_refused", reason="the sender floods the server")


def test_a_fan_out_to_a_thousand_does_not_hold_up_another_group(lab):
    names = [f"user{number}" for number in range(1000)]
    core = lab.core("tcp")
    server = lab.daemon({"log": {"level": "notice"}}, dict.fromkeys(names, {"password": None}),
                        core=core, start=False)
    set_groups(server, fire=["ana", *names], sea=["ana", "ben"]).start()
    ana, ben = handsets(lab, server, "ana", "ben")
    members = [server.users[name]["public_ids"][0] for name in names]
    registrations = [core.request("REGISTER", server.service_uri, {
        "To": f"<{member}>", "Contact": f"<{core.uri}>", "Expires": 600}) for member in members]
    registrations[-1].expect(200)
    told = []
    core.on_request = lambda request: told.append(request.uri) or core.respond(request, 200)
    with paused(server):
        send_alert(ana, "fire", location=None)
        send_alert(ana, "sea")
    eventually(lambda: len(told) == 1003, "every MESSAGE")
    assert told.index(ben.public_id) < 100
    assert [uri for uri in told if uri not in (ana.public_id, ben.public_id)] == members


def test_the_nodes_of_a_cluster_share_alerts(lab):
    redis, core = Redis(lab), lab.core()
    one, other = (set_groups(lab.daemon(redis.config, core=core, start=False),
                             fire=["ana", "ben", "cat"]).start() for _ in range(2))
    ana, ben = lab.handset(one, "ana"), lab.handset(other, "ben")
    eventually(lambda: len(listed(one)) == 2, "both registrations")
    raise_alert(ana, "fire", ben)
    eventually(lambda: declared(other) == {("ana", "fire"): "alert"}, "the alert")
    one.kill()
    cat = lab.handset(other, "cat")
    assert expect_message(cat, alert=True).part(bodies.LOCATION).data == LOCATION.data
    cancel_alert(ben, group_id(other, "fire"), ana, cat, of=ana)
    one.start()
    assert declared(one) == declared(other) == {}
