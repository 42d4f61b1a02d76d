"""The server as a notifier (RFC 6665), shown with the presence package."""
import signal

import pytest

from harness import eventually
from harness.deployments.monitoring import metrics, monitored
from harness.procedures.affiliation import (
    Presence, Subscription, affiliate, affiliated, explicit, listed, set_groups, watch)

GROUPS = {"fire": explicit("ana", "ben"), "sea": explicit("ana"), "all": ["ana", "ben"]}


def start(lab, **options):
    return set_groups(lab.daemon(start=False, **options), **GROUPS).start()


@pytest.fixture
def server(lab):
    return start(lab)


def test_fetch_refresh_unsubscribe_and_expiry(server, ana):
    brief = watch(ana, expires=1)
    fetch = Subscription(ana, expires=0).accepted()
    assert fetch.response["Expires"] == "0"
    assert fetch.presence("terminated;reason=timeout").groups == affiliated("all")
    fetch.refresh().expect(481)

    status = watch(ana, event="presence;id=7", expires=None)
    assert status.response["Expires"] == "3600"
    assert status.refresh(90).expect(200)["Expires"] == "90"
    assert status.expect_notify()["Subscription-State"] in ("active;expires=90",
                                                            "active;expires=89")
    status.refresh(headers={"Event": "presence;id=8"}).expect(481)
    status.dialog.request("SUBSCRIBE", {"Event": status.event}, cseq=1).expect(500)
    for method in ("BYE", "UPDATE", "INFO"):
        status.dialog.request(method).expect(481)
    status.refresh(0).expect(200)
    assert status.presence("terminated").groups == affiliated("all")
    status.refresh().expect(481)

    brief.expect_notify("terminated;reason=timeout")
    eventually(lambda: not server.query("SELECT * FROM subscriptions"), "an empty table")


def test_refusals_and_limits(lab, server, ana):
    refusal = Subscription(ana, event="xcap-diff").transaction.expect(489)
    assert "presence" in refusal.values("Allow-Events")
    Subscription(ana, accept="text/plain").transaction.expect(406)
    Subscription(ana, headers={"Contact": None}).transaction.expect(400)
    Subscription(ana, uri=f"sip:x@{server.domain}").transaction.expect(404)
    Subscription(lab.handset(server, "ben", register=False)).transaction.expect(404, 141)
    ana.endpoint.send(ana.build("SUBSCRIBE", {"Event": "presence"})).expect(401)
    ana.endpoint.send(ana.build("NOTIFY", {"Event": "presence"})).expect(481)

    oldest, second, *_ = (watch(ana, accept=accept) for accept in [None, "*/*"] * 8)
    oldest.endpoint.expect_nothing()
    watch(ana, accept="text/plain, application/*")
    oldest.expect_notify("terminated;reason=rejected")
    second.expect_nothing()


def test_one_notify_at_a_time_and_what_its_failure_does(lab):
    server = set_groups(monitored(lab, {"sip": {"t1_ms": 30}}, start=False), **GROUPS).start()
    ana, ben = (lab.handset(server, name) for name in ("ana", "ben"))
    silent = Subscription(ben).accepted()
    unanswered = silent.expect_notify(status=None)
    status = Subscription(ana).accepted()
    first = status.expect_notify(status=None)
    affiliate(ana, "fire")
    affiliate(ana, "sea")
    ana.endpoint.expect_nothing()
    ana.endpoint.respond(first, 200)
    assert Presence(status.expect_notify(status=500)).groups == affiliated("sea")

    affiliate(ana, "fire")
    status.expect_notify(status=481)
    status.refresh().expect(481)
    eventually(lambda: metrics(server)["subscriptions"] == 0, "the NOTIFY's time-out")
    assert unanswered.repeats and metrics(server)["affiliations"] == 2
    silent.refresh().expect(481)


def test_notify_follows_the_route_set_and_the_refreshed_target(lab):
    core = lab.core()
    server = start(lab, core=core)
    ana = lab.handset(server, "ana")
    routes = [ana.record_route, "<sip:pcscf.ims.example.org;lr>"]
    status = Subscription(ana, headers={"Record-Route": routes}).accepted()
    assert status.response.values("Record-Route") == routes
    assert status.expect_notify().values("Route") == routes

    status.dialog.routes = []
    status.refresh(headers={"Contact": "<sip:moved@device.example.org>"}).expect(200)
    notify = status.expect_notify()
    assert (notify.uri, notify.values("Route")) == ("sip:moved@device.example.org", routes)


def test_notify_follows_a_device_to_its_new_connection(lab, server):
    ana = lab.handset(server, "ana", transport="tcp", listen=False)
    status = watch(ana)
    ana.endpoint.connections[0].close()
    ana.register()
    affiliate(ana, "fire")
    assert status.presence().groups == affiliated("fire")


def test_both_survive_a_kill_an_upgrade_and_a_restart(server, ana, ben):
    affiliate(ana, "fire", "sea")
    status = watch(ana)
    affiliate(ben, "all")
    server.restart(kill=True)
    assert listed(server) == {("ana", "fire"), ("ana", "sea"), ("ben", "all")}
    status.expect_nothing()

    server.signal(signal.SIGUSR2)
    server.log.wait("ready")
    status.expect_nothing()

    server.stop()
    set_groups(server, **{**GROUPS, "sea": explicit("ben")}).start()
    assert status.presence().groups == affiliated("fire")
    affiliate(ana, "all")
    assert status.presence().groups == affiliated("all")


def test_a_traced_user_s_requests_are_logged(server, ana):
    server.ctl("trace", "ana", "on")
    status = watch(ana)
    affiliate(ana, "fire")
    status.presence()
    server.log.wait("subscribed", user=ana.id, package="presence")
    server.log.wait("affiliated", user=ana.id, group=f"sip:fire@{server.domain}")
    server.log.wait("deaffiliated", user=ana.id, group=f"sip:all@{server.domain}")
    for line in ("SUBSCRIBE sip:", "PUBLISH sip:", "NOTIFY sip:"):
        eventually(lambda: line in server.log.text, line)
