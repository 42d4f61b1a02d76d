"""A store that cannot be written stops no call, shows, and heals. A corrupt one is left alone."""
import contextlib
import os
import pathlib
import re
import signal
import sqlite3
import urllib.error
import urllib.request

import pytest

from harness import BUILD, TIMEOUT, eventually, run
from harness.deployments.clusters import Redis, Sqlite, expect_nothing_left, expect_working, start
from harness.procedures.emergencies import states
from harness.procedures.protected import converse, expect_unique, keyed_pair, needs_mikey, use_csks

PORT = 9464


def get(server, path):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"http://{server.address}:{PORT}{path}", timeout=TIMEOUT) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as refusal:
        with refusal:
            return refusal.code, refusal.read().decode()


def small_disk(lab):
    """A tmpfs that only a helper process has mounted. Returns it, and a wrapper that sees it."""
    folder = lab.new_folder("disk")
    folder.mkdir()
    mount = ["unshare", "--mount", "sh", "-c",
             'mount -t tmpfs -o size=2m none "$0" && echo mounted && exec cat', folder]
    if (trial := run(*mount, status=None)).returncode:
        pytest.skip(f"mount namespaces are not allowed here: {trial.stderr.strip()}")
    holder = lab.spawn(*mount)
    holder.output.wait_line("mounted")
    return folder, pathlib.Path(f"/proc/{holder.pid}/root{folder}"), [
        "nsenter", f"--mount=/proc/{holder.pid}/ns/mnt"]


@contextlib.contextmanager
def filled(disk):
    """Waits for a checkpoint first, which would otherwise make room."""
    eventually(lambda: not (disk / "mcpttd.db-wal").stat().st_size, "a checkpoint")
    with open(disk / "ballast", "wb", buffering=0) as ballast, pytest.raises(OSError):
        while True:
            ballast.write(bytes(4096))
    yield
    (disk / "ballast").unlink()


@contextlib.contextmanager
def locked(server):
    with contextlib.closing(sqlite3.connect(server.folder / "mcpttd.db", timeout=TIMEOUT)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


@contextlib.contextmanager
def away(redis, kill):
    redis.stop(kill)
    yield
    redis.start()


@pytest.mark.parametrize("fault, reason", [
    ("disk_full", "disk is full"), ("locked", "locked"), ("redis_stopped", "Redis at"),
    ("redis_killed", "Redis at")])
def test_calls_go_on_while_the_store_fails_and_it_catches_up(lab, fault, reason):
    host, wrapper = lab.host(), ()
    store = Redis(lab) if fault.startswith("redis") else Sqlite()
    config = {"metrics": {"listen": f"{host.address}:{PORT}"}}
    if fault == "disk_full":
        folder, disk, wrapper = small_disk(lab)
        config["database"] = str(folder / "mcpttd.db")
    server = start(lab, store, config, host=host, wrapper=wrapper)
    ana, ben, cat = (lab.handset(server, name) for name in ("ana", "ben", "cat"))
    lasting, ending = ana.call(ben), ana.call(cat)

    with (filled(disk) if fault == "disk_full" else locked(server) if fault == "locked"
          else away(store, kill=fault == "redis_killed")):
        ending[0].hang_up(ending[1])
        assert reason in server.log.wait("store_failing")["reason"]
        dan = lab.handset(server, "dan")
        emergency = dan.call(cat, emergency=True)
        emergency[0].speak_to(emergency[1])
        expect_working(*lasting)
        status, text = get(server, "/healthz")
        assert status == 503 and "failing" in text
        assert re.search(r'mcpttd_store_errors_total{operation="write"} [1-9]',
                         get(server, "/metrics")[1])
        server.signal(signal.SIGUSR2)
        assert "store" in server.log.wait("restart_refused")["reason"]

    server.log.wait("store_recovered")
    eventually(lambda: get(server, "/healthz")[0] == 200, "health")
    if fault.startswith("redis"):
        eventually(lambda: len(server.log.find("cluster_caught_up")) >= 2
                   and len(store.calls(server)) == 4, "Redis to have both calls")
    eventually(lambda: "\nmcpttd_store_unwritten_records 0\n" in get(server, "/metrics")[1],
               "everything to be written")
    server.restart(kill=True)
    assert len(server.ctl_json("calls")) == 2 and len(server.ctl_json("registrations")) == 4
    assert states(server) == {dan.id: "emergency"}
    for a, b in (lasting, emergency):
        b.speak_to(a)
        b.hang_up(a)
    if fault != "disk_full":
        expect_nothing_left(store, server)


def test_a_crash_is_survived_while_the_database_is_locked(lab):
    server, a, b = lab.call()
    with locked(server):
        server.restart(kill=True)
        expect_working(a, b)


@pytest.mark.once
def test_a_crash_is_survived_while_the_disk_is_full(lab):
    folder, disk, wrapper = small_disk(lab)
    server = start(lab, Sqlite(), {"database": str(folder / "mcpttd.db")}, wrapper=wrapper)
    a, b = lab.handset(server, "ana").call(lab.handset(server, "ben"))
    with filled(disk):
        server.restart(kill=True)
        expect_working(a, b)


@contextlib.contextmanager
def redis_setting(redis, name, value):
    redis.ask("CONFIG", "SET", name, value)
    yield
    redis.ask("CONFIG", "SET", name, 0)


@contextlib.contextmanager
def unable_to_save(redis):
    (redis.folder / "dump.rdb").mkdir()
    redis.ask("BGSAVE")
    redis.process.output.wait_line("Background saving error")
    yield
    redis.ask("CONFIG", "SET", "stop-writes-on-bgsave-error", "no")


@pytest.mark.parametrize("refusing, reason", [
    (lambda redis: redis_setting(redis, "maxmemory", 1), "OOM"), (unable_to_save, "MISCONF"),
    (lambda redis: redis_setting(redis, "min-replicas-to-write", 1), "NOREPLICAS"),
], ids=["full", "cannot_save", "no_replica"])
def test_a_redis_that_refuses_writes_is_still_read_after_a_crash(lab, refusing, reason):
    redis = Redis(lab)
    server = start(lab, redis)
    ana, ben, cat, dan = (lab.handset(server, name) for name in ("ana", "ben", "cat", "dan"))
    kept, ended = ana.call(ben), cat.call(dan)
    server.kill()
    with refusing(redis):
        server.start()
        assert len(server.ctl_json("calls")) == 2
        assert reason in server.log.wait("store_failing")["reason"]
        expect_working(*kept)
        ended[0].hang_up(ended[1])
        begun = dan.call(cat)
        assert not server.log.find("store_recovered")
    server.log.wait("store_recovered")
    eventually(lambda: len(redis.calls(server)) == 4, "Redis to hold the two live calls alone")
    eventually(lambda: redis.holds(server, begun[0].invite.call_id), "the new call to be stored")
    assert len(server.log.find("cluster_active")) == 2
    server.restart(kill=True)
    for a, b in (kept, begun):
        a.speak_to(b)
        a.hang_up(b)
    expect_nothing_left(redis, server)


@needs_mikey
@pytest.mark.parametrize("full", [True, False], ids=["full", "cannot_save"])
def test_a_call_under_a_csk_goes_on_only_if_redis_can_number_the_run(lab, full):
    redis = Redis(lab)
    server, ana, ben = keyed_pair(lab, redis.config)
    a, b = use_csks(*ana.call(ben))
    converse(a, b)
    with redis_setting(redis, "maxmemory", 1) if full else unable_to_save(redis):
        for _ in range(2 if full else 1):
            server.restart(kill=True)
            if full:
                converse(a, b)
        if not full:
            a.expect_bye()
            b.expect_bye()
    expect_unique(map(ana.csk.master().rtcp_index, a.floor.received), at_least=4)


def test_a_corrupt_database_is_left_as_it_is_and_the_advice_works(lab, server, ana):
    server.stop()
    path = server.folder / "mcpttd.db"
    with open(path, "r+b") as database:
        database.seek(5 * 4096)
        database.write(os.urandom(4096))
    before = path.read_bytes()
    for options in ([], ["--check"]):
        said = run(BUILD / "mcpttd", "-c", server.config_path, *options, status=1).stderr
        assert str(path) in said and "corrupt" in said and "move it aside" in said
    assert path.read_bytes() == before
    path.rename(path.with_suffix(".bad"))
    server.start()
    ana.register()
    ana.call(lab.handset(server, "ben"))


def test_a_wrong_redis_password_stops_start_up_and_is_not_shown(lab):
    server = start(lab, Redis(lab), {"cluster": {"password": "mistaken"}}, start=False).configure()
    said = run(BUILD / "mcpttd", "-c", server.config_path, status=1).stderr
    assert "WRONGPASS" in said and "mistaken" not in said
