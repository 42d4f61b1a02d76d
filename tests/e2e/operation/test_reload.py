"""Reload by mcpttctl and by SIGHUP."""
import json
import os
import signal
import sqlite3
from contextlib import closing

import pytest

from harness import BUILD, DOMAIN, TIMEOUT, eventually, run

NO_CALLS = {"ana": {"allow": {"private_call": False}}}


def start_reload(lab, server):
    return lab.spawn(BUILD / "mcpttctl", "-c", server.config_path, "reload")


def hold_reload(lab, server):
    """Starts a reload that waits for its users file: (mcpttctl, where to write that file)."""
    fifo = server.folder / "slow.json"
    os.mkfifo(fifo)
    server.configure({"users_file": fifo.name})
    process = start_reload(lab, server)

    def open_fifo():
        try:
            return open(os.open(fifo, os.O_WRONLY | os.O_NONBLOCK), "w")
        except OSError:
            return None
    return process, lab.own(eventually(open_fifo, "the server to open the users file"))


@pytest.mark.parametrize("by", ["command", "signal"])
def test_calls_go_on_and_rights_apply_to_the_next(lab, server, ana, ben, by):
    ours, theirs = ana.call(ben)
    server.configure(users={**NO_CALLS, "eve": {}, "dan": None})
    if by == "signal":
        server.signal(signal.SIGHUP)
    else:
        assert server.ctl("reload").stdout == "Reloaded. Users: 1 added, 1 changed, 1 deleted.\n"
    server.log.wait("reloaded", users_added=1, users_changed=1, users_deleted=1, calls_ended=0)
    ours.speak_to(theirs)
    ana.invite(ben).expect(403, 107)
    lab.handset(server, "eve").call(ben)
    ours.hang_up(theirs)


def test_a_removed_user_loses_bindings_and_calls(server, ana, ben, cat):
    kept = ana.call(cat)
    lost = ana.call(ben)
    server.configure(users={"ben": None, "dan": None})
    assert server.ctl_json("reload")["users"]["calls_ended"] == 1
    for leg in lost:
        leg.expect_bye()
    server.log.wait("call_ended", reason="user_removed")
    assert {device["user"] for device in server.ctl_json("registrations")} == {ana.id, cat.id}
    kept[0].speak_to(kept[1])


def test_settings_apply_and_a_key_that_needs_a_restart_is_named(server, ana, ben):
    server.configure({"private_call": {"ring_timeout_s": 0.05}, "media": {"threads": 2},
                      "database": "other.db", "log": {"format": "text"}})
    assert server.ctl_json("reload")["needs_restart"] == ["database", "media.threads"]
    assert "keys=database,media.threads" in server.log.wait_line("event=restart_needed")
    assert "media.threads needs a restart" in server.ctl("reload").stdout
    assert not (server.folder / "other.db").exists()
    ours = ana.invite(ben)
    ben.expect_call().expect_cancel()
    ours.expect(480)


def test_a_new_partner_is_reached_at_once(lab, server, ana):
    partner = lab.core()
    server.configure({"partners": [{"domain": "p.example", "next_hop": partner.uri}]})
    server.ctl("reload")
    assert list(server.ctl_json("status")["next_hops"]) == [partner.uri]
    ana.invite("sip:x@p.example")
    assert partner.expect("INVITE").uri == "sip:mcptt@p.example"


@pytest.mark.parametrize("config, users, complaint", [
    ({"floor": {"queuing": False}}, {}, 'floor.queuing: unknown key; did you mean "queueing"'),
    ({}, {"ben": {"max_calls": "1"}}, "users.json: users[1].max_calls (sip:ben@"),
    ({"identity": {"token_keys": "users.json"}}, {}, "users.json"),
    ({"security": {"key_files": "users.json"}}, {}, "users.json")])
def test_on_any_error_nothing_changes(server, ana, ben, config, users, complaint):
    server.configure({**config, "media": {"codecs": ["G729"]}}, {**NO_CALLS, **users})
    told = server.ctl("reload", status=1).stderr
    assert complaint in told and told.endswith("\nNothing was changed.\n")
    assert complaint in server.log.wait("reload_failed")["reason"]
    server.signal(signal.SIGHUP)
    assert complaint in server.log.wait("reload_failed")["reason"]
    ana.call(ben)


def test_a_store_that_cannot_take_the_users_changes_nothing(server, ana, ben):
    server.configure({"media": {"codecs": ["G729"]}}, NO_CALLS)
    with closing(sqlite3.connect(server.folder / "mcpttd.db", isolation_level=None)) as holder:
        holder.execute("BEGIN IMMEDIATE")
        assert "locked" in server.ctl("reload", status=1).stderr
    ana.call(ben)
    server.ctl("reload")


def test_a_broken_configuration_does_not_lock_the_operator_out(server):
    server.config_path.write_text('{"domain": "x",}')
    told = server.ctl("reload", status=1).stderr
    assert "line 1, column 15: trailing comma" in told and "--socket" in told
    direct = (BUILD / "mcpttctl", "--socket", server.folder / "mcpttd.sock")
    run(*direct, "status")
    assert "trailing comma" in run(*direct, "reload", status=1).stderr


def test_a_slow_file_holds_up_no_call_and_a_signal_meanwhile_is_not_lost(lab, server, ana, ben):
    process, users_file = hold_reload(lab, server)
    ours, theirs = ana.call(ben)
    ours.speak_to(theirs)
    assert server.ctl_json("status")["calls"] == 1
    server.reload({"users_file": "users.json"}, NO_CALLS)
    with users_file:
        users_file.write(json.dumps({"users": list(server.users.values())}))
    assert process.wait() == 0
    server.log.wait("reloaded")
    server.log.wait("reloaded")
    ben.call(ana)


def test_a_stop_lets_a_reload_finish(lab, server):
    process, users_file = hold_reload(lab, server)
    server.signal(signal.SIGTERM)
    server.log.wait("stopping")
    with users_file:
        users_file.write('{"users": []}')
    assert server.wait_exit() == 0
    server.log.wait("reloaded", users_deleted=4)
    process.wait()


@pytest.mark.once
def test_calls_complete_throughout_a_reload_of_100000_users(lab, server, ana, ben):
    # With the long common prefix, a weak hash would make the load quadratic.
    many = ({"mcptt_id": f"sip:radio-{n:07}@{DOMAIN}", "password": "p"} for n in range(100_000))
    (server.folder / "users.json").write_text(json.dumps(
        {"defaults": server.defaults, "users": [*server.users.values(), *many]}))
    process = start_reload(lab, server)
    server.log.wait("operator_command", command="reload")
    calls = []

    def call_until_reloaded():
        ours, theirs = ana.call(ben)
        calls.append(ours.hang_up(theirs))
        return process.status is not None
    eventually(call_until_reloaded, "the reload", timeout=12 * TIMEOUT)
    reloaded = server.log.wait("reloaded", users_added=100_000)
    assert process.status == 0 and len(calls) > 10
    slowest_ms = max(line["setup_ms"] for line in server.log.find("call_established"))
    assert slowest_ms < reloaded["took_ms"] / 2
