"""What a store of many users costs: the figures of docs/resilience.md and docs/user-changes.md.

Run it with `make sizing`. One device registers for real, and its record is then copied into the
store for each user.
"""
import argparse
import contextlib
import json
import os
import pathlib
import re
import resource
import sqlite3
import tempfile
import time

from harness import BUILD, DOMAIN, eventually, run
from harness.daemon import profile
from harness.deployments.clusters import PASSWORD, Pair, Redis, Sqlite, start, start_keepalived
from harness.lab import Lab
from harness.peers.traffic import CALLEES, Traffic

BINDINGS = f"mcptt:{DOMAIN}:bindings"
CALLS, REGISTERS, HELD_CALLS = 5000, 2000, 1000


def show(name, value, unit):
    print(f"{name:<58} {value:>8.{0 if value >= 100 else 1}f} {unit}", flush=True)


def cpu_s(pid):
    return sum(int(path.read_text().split()[0])
               for path in pathlib.Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def total_cpu_s(pid):
    """Coarser than cpu_s, but it counts the threads that have ended."""
    fields = pathlib.Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes(pid, name):
    status = pathlib.Path(f"/proc/{pid}/status").read_text()
    return int(re.search(rf"{name}:\s*(\d+)", status)[1]) * 1024 / 1e6


def timed_start(server, name):
    started = time.monotonic()
    server.start(write=False)
    show(f"{name}: until ready", time.monotonic() - started, "s")
    show(f"{name}: CPU", cpu_s(server.pid), "s")
    show(f"{name}: peak memory", megabytes(server.pid, "VmHWM"), "MB")


def copy_binding(store, server, names):
    if isinstance(store, Sqlite):
        (key, value), = server.query("SELECT * FROM bindings WHERE key LIKE '%ue-ana@%'")
        value = value.decode()
    else:
        key = f"{server.users['ana']['public_ids'][0]} "
        value, = store.ask("HGET", BINDINGS, key)
    rows = ((key.replace("ana@", f"{name}@"), value.replace("ana@", f"{name}@")) for name in names)
    if isinstance(store, Sqlite):
        with contextlib.closing(sqlite3.connect(server.folder / "mcpttd.db")) as database, database:
            database.executemany("INSERT INTO bindings VALUES (?, CAST(? AS BLOB))", rows)
    else:
        run("redis-cli", "-h", store.host.address, "--pipe", env={"REDISCLI_AUTH": PASSWORD},
            input="".join("*4\r\n" + "".join(f"${len(word)}\r\n{word}\r\n"
                                             for word in ("HSET", BINDINGS, *row)) for row in rows))


@contextlib.contextmanager
def cpu_per(name, count, processes):
    before = {who: cpu_s(pid) for who, pid in processes.items()}
    yield
    for who, pid in processes.items():
        show(f"CPU per {name}: {who}", (cpu_s(pid) - before[who]) / count * 1e6, "us")


def measure_refill(redis, server, count):
    redis.stop(kill=True)
    (redis.folder / "dump.rdb").unlink(missing_ok=True)
    redis.start()
    started, slowest = time.monotonic(), 0
    while int(redis.ask("HLEN", BINDINGS)[0]) < count:
        for _ in range(20):
            asked = time.monotonic()
            server.core.barrier()
            slowest = max(slowest, time.monotonic() - asked)
            time.sleep(0.01)
    show("Refilling an empty Redis", time.monotonic() - started, "s")
    show("Refilling an empty Redis: slowest OPTIONS", slowest * 1e3, "ms")


def measure_rates(lab, store):
    users = dict.fromkeys(["ana", *CALLEES.keys() - {"unknown"}], {"max_calls": 1000})
    server = start(lab, store, core=lab.core(), users=users)
    processes = {"node": server.pid}
    if isinstance(store, Redis):
        other = start(lab, store)
        processes.update({"each other node": other.pid, "Redis": store.process.pid})
    ana = lab.handset(server, "ana")
    with cpu_per("REGISTER, one at a time", REGISTERS, processes):
        for _ in range(REGISTERS):
            ana.register()
    traffic = Traffic(lab, server, loss=0, rate=500)
    with cpu_per("call, at 500 a second", CALLS, processes):
        traffic.run(CALLS)
        traffic.finish()


def measure_size(lab, store, count):
    names = [f"u{number:07}" for number in range(count)]
    server = start(lab, store, core=lab.core(), start=False).configure()
    (server.folder / "users.json").write_text(json.dumps(
        {"defaults": server.defaults, "users": [*server.users.values(), *map(profile, names)]}))
    timed_start(server, "First start, loading the users file")
    a, b = lab.handset(server, "ana").call(lab.handset(server, "ben"), floor=False)
    server.kill()
    copy_binding(store, server, names)
    timed_start(server, "Restart with every user registered")
    eventually(lambda: a.talk(1) and b.rtp.drain(0.02), "speech")
    assert server.ctl_json("status")["registrations"] == count + 2
    show("Database file", (server.folder / "mcpttd.db").stat().st_size / 1e6, "MB")
    if isinstance(store, Redis):
        show("Redis: memory", megabytes(store.process.pid, "VmRSS"), "MB")
        measure_refill(store, server, count)


def measure_users_file(lab, store, count):
    if isinstance(store, Redis):
        return
    server = start(lab, store, start=False).configure()

    def write_users(**first):
        users = [profile(f"u{number:07}") for number in range(count)]
        users[0].update(first)
        (server.folder / "users.json").write_text(
            json.dumps({"defaults": server.defaults, "users": users}))

    write_users()
    timed_start(server, "First start")
    write_users(max_calls=1)
    before = total_cpu_s(server.pid)
    assert server.ctl_json("reload")["users"]["changed"] == 1
    show("Reload of one change: CPU", total_cpu_s(server.pid) - before, "s")
    show("Reload of one change: peak memory", megabytes(server.pid, "VmHWM"), "MB")
    told = run("/usr/bin/time", "-f", "%U %S %M", BUILD / "mcpttd", "-c", server.config_path,
               "--check").stderr
    user_s, system_s, peak_kb = map(float, told.split())
    show("--check: CPU", user_s + system_s, "s")
    show("--check: peak memory", peak_kb * 1024 / 1e6, "MB")


def measure_takeover(lab, store):
    if isinstance(store, Sqlite):
        return
    pair = Pair(lab, {"media": {"port_max": 29999}},
                dict.fromkeys(["ana", "ben"], {"max_calls": HELD_CALLS}))
    active, standby = pair.machines
    start_keepalived(lab, active.host, active.server)
    active.log.wait("cluster_active")
    start_keepalived(lab, standby.host, standby.server).output.wait_line("Entering BACKUP STATE")
    ana, ben = pair.handsets("ana", "ben")
    empty = megabytes(pair.redis.process.pid, "VmRSS")
    calls = [ana.call(ben, floor=False) for _ in range(HELD_CALLS)]
    show("Redis: memory per held call",
         (megabytes(pair.redis.process.pid, "VmRSS") - empty) / HELD_CALLS * 1e3, "kB")
    silent = calls[::50]
    cut = time.monotonic()
    active.cable("down")
    while silent := [(a, b) for a, b in silent if a.talk(1) and not b.rtp.inbox]:
        time.sleep(0.02)
    show(f"Takeover of {HELD_CALLS} calls: silence", time.monotonic() - cut, "s")
    assert standby.log.wait("cluster_active")["calls"] == HELD_CALLS


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=1_000_000)
    parser.add_argument("--store", choices=["sqlite", "redis"], action="append")
    parser.add_argument("--only", choices=["rates", "size", "takeover", "users-file"])
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    measures = {"rates": measure_rates, "takeover": measure_takeover,
                "size": lambda *both: measure_size(*both, options.users),
                "users-file": lambda *both: measure_users_file(*both, options.users)}
    for name in options.store or ["sqlite", "redis"]:
        print(f"== {name}")
        for measure in [measures[options.only]] if options.only else measures.values():
            with tempfile.TemporaryDirectory() as folder, contextlib.closing(
                    Lab(pathlib.Path(folder))) as lab:
                measure(lab, Redis(lab) if name == "redis" else Sqlite())


if __name__ == "__main__":
    main()
