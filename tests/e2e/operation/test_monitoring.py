"""/metrics, /healthz, and what the service manager is told."""
import contextlib
import re
import signal
import socket
import sqlite3
import time

import pytest

from harness import DOMAIN, ROOT, TIMEOUT, Floor, eventually, run
from harness.deployments.monitoring import PORT, expect_metrics, get, metrics, monitored
from harness.deployments.systems import frozen
from harness.hosts import open_ports
from harness.peers.service_manager import Manager

STUCK_AFTER_S = 5


@pytest.fixture
def server(lab):
    return monitored(lab)


def test_no_port_is_open_unless_configured(lab):
    server = lab.daemon()
    assert list(open_ports(server.pid, server.address, "tcp")) == [server.port]


def test_metrics_follow_calls_floor_and_packets(lab, server, ana, ben, cat):
    ports = metrics(server)["media_ports"]
    ours, theirs = ana.call(ben)
    ours.speak_to(theirs)
    theirs.talk(2)
    ana.invite(f"sip:dan@{DOMAIN}").expect(480, 146)
    ana.invite(f"sip:nobody@{DOMAIN}").expect(404)
    expect_metrics(server, {
        "calls": 1, "users": 4, "registrations": 3, "calls_established_total": 1,
        'calls_refused_total{status="480",warning="146"}': 1,
        'calls_refused_total{status="404",warning="0"}': 1,
        'floor_events_total{event="granted"}': 1, 'floor_events_total{event="released"}': 1,
        'packets_relayed_total{channel="rtp"}': 3, 'packets_dropped_total{reason="not_holder"}': 2,
        "floor_grant_seconds_count": 1, "call_setup_seconds_count": 1,
        'call_setup_seconds_bucket{le="30"}': 1, 'call_setup_seconds_bucket{le="5e-05"}': 0})
    assert metrics(server)["media_ports_free"] < ports
    ours.hang_up(theirs)
    expect_metrics(server, {"calls": 0, "media_ports_free": ports,
                            'calls_ended_total{ended_by="caller",reason="hang_up"}': 1})
    cat.call(ben, emergency=True)
    expect_metrics(server, {"emergencies": 1, "emergencies_started_total": 1})
    server.ctl("cancel-emergency", "cat")
    server.ctl("reload")
    expect_metrics(server, {"emergencies": 0, "emergencies_cancelled_total": 1,
                            'reloads_total{result="done"}': 1})


def test_next_hops_have_one_sample_each(lab):
    alive, silent = lab.core(), f"sip:{lab.host().address}:5060"
    server = monitored(lab, {
        "sip": {"probe_interval_s": 0.05, "next_hop_timeout_s": 0.5},
        "partners": [{"domain": "p.example", "next_hop": [alive.uri, silent]},
                     {"domain": "q.example", "next_hop": silent}]})
    expect_metrics(server, {f'next_hop_up{{uri="{alive.uri}"}}': 1,
                            f'next_hop_up{{uri="{silent}"}}': 0})
    assert server.ctl_json("status")["next_hops"][silent] == "down"


def test_a_peer_cannot_add_labels(server, ana, ben):
    for status in range(431, 439):
        ours = ana.invite(ben)
        ben.expect_call().refuse(status, {"Warning": f'399 x "{status} made up"'})
        ours.expect(status)
    assert {name: value for name, value in metrics(server).items() if "refused" in name} == {
        'calls_refused_total{status="400",warning="0"}': 8}


@pytest.mark.once
def test_promtool_accepts_the_metrics_and_the_docs_list_them(lab):
    server = monitored(lab, {"partners": [{"domain": "p.example", "next_hop": lab.core().uri}]})
    ana, ben = (lab.handset(server, name) for name in ("ana", "ben"))
    ana.call(ben, implicit=True)[0].expect_floor(Floor.GRANTED)
    ana.invite(ana).expect(403)
    page = get(server, "/metrics")[1]
    run("promtool", "check", "metrics", input=page)
    docs = (ROOT / "docs/operations.md").read_text()
    documented = re.findall(r"`((?:mcpttd|process)_\w+)[{`]", docs)
    assert set(documented) == set(re.findall(r"^# TYPE (\w+)", page, re.M))


def test_other_requests_are_refused_and_idle_clients_hold_up_nothing(lab, server):
    for data in (b"", b"GET /metr", b"\xff\r\n\r\n", b"GET /" + b"a" * 50_000):
        lab.own(socket.create_connection((server.address, PORT))).sendall(data)
    assert get(server, "/")[0] == 404
    assert get(server, "/metrics", "POST")[0] == 405
    assert get(server, "/healthz", "HEAD") == (200, "")
    assert get(server, "/healthz") == (200, "sip: ok\nmedia: ok\nstore: ok\n")


def test_a_port_in_use_is_named(lab, server):
    other = lab.daemon({"metrics": server.config["metrics"]}, start=False).start(wait=False)
    assert other.wait_exit() == 1
    assert "mcpttd.json: metrics.listen: expected a free port" in other.log.text
    assert not (other.folder / "mcpttd.sock").exists()


@pytest.mark.once
def test_a_stuck_thread_fails_healthz_and_starves_the_watchdog(lab):
    managers = Manager(lab), Manager(lab)
    sip, media = (monitored(lab, env=manager.env) for manager in managers)
    with frozen(sip, "mcpttd"), frozen(media, "media"):
        assert get(sip, "/metrics")[0] == 503
        for server, part in ((sip, "sip"), (media, "media")):
            eventually(lambda: get(server, "/healthz")[0] == 503, "a failing /healthz",
                       STUCK_AFTER_S + TIMEOUT, 0.1)
            assert re.findall(r"(\w+): stuck", get(server, "/healthz")[1]) == [part]
        media.log.wait("thread_stuck", thread="media")
        assert metrics(media)['healthy{part="media"}'] == 0
        pings = [manager.pings() for manager in managers]
        time.sleep(0.6)
        assert [manager.pings() for manager in managers] == pings
    for server, manager in zip((sip, media), managers):
        manager.expect_pings()
        expect_metrics(server, {'healthy{part="sip"}': 1, 'healthy{part="media"}': 1})
        assert get(server, "/healthz")[0] == 200


def test_a_failing_store_fails_healthz_but_not_the_watchdog(lab):
    manager = Manager(lab)
    server = monitored(lab, env=manager.env)
    with contextlib.closing(sqlite3.connect(server.folder / "mcpttd.db")) as holder:
        holder.execute("BEGIN IMMEDIATE")
        lab.handset(server, "ana")
        eventually(lambda: get(server, "/healthz") == (503, "sip: ok\nmedia: ok\nstore: failing\n"),
                   "a failing /healthz")
        manager.expect_pings()
    eventually(lambda: get(server, "/healthz")[0] == 200, "the store to heal")
    assert metrics(server)['store_errors_total{operation="write"}'] > 0


def test_the_service_manager_hears_of_start_reload_upgrade_and_stop(lab):
    manager = Manager(lab)
    server = monitored(lab, env=manager.env)
    server.ctl("reload")
    server.configure({"colour": 1}).ctl("reload", status=1)
    server.configure({"colour": None}).signal(signal.SIGUSR2)
    server.log.wait("ready")
    manager.expect_pings()
    assert get(server, "/healthz")[0] == 200 and server.ctl_json("status")["pid"] == server.pid
    server.stop()
    eventually(lambda: "STOPPING=1" in manager.states(), "STOPPING=1")
    assert manager.states() == ["READY=1", *3 * ["RELOADING=1", "READY=1"], "STOPPING=1"]
