"""A users file of any size is read in the same memory, and one beyond the limit is not read."""
import json
import os
import pathlib
import re

import pytest

from harness import BUILD, DOMAIN, TIMEOUT, run
from harness.daemon import profile

GROWTH_KB = 12_000  # SQLite's caches fill up; 25,000 more users take 35,000 kB when they are held


def write_users(server, count, **first):
    """Out of order, and with the defaults last, which is the hardest way."""
    users = [profile(f"u{number * 7919 % count}") for number in range(count)]
    users[0].update(first)
    (server.folder / "users.json").write_text(json.dumps(
        {"users": users, "defaults": server.defaults}))


def peak_kb(server):
    status = pathlib.Path(f"/proc/{server.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1])


def check_kb(server):
    return int(run("/usr/bin/time", "-f", "%M", BUILD / "mcpttd", "-c", server.config_path,
                   "--check", timeout=6 * TIMEOUT).stderr.split()[-1])


@pytest.mark.once
@pytest.mark.no_sanitizer
def test_memory_does_not_grow_with_the_file(lab):
    server = lab.daemon(start=False).configure()
    write_users(server, 5000)
    small_check = check_kb(server)
    server.start(write=False).ctl("reload")
    small = peak_kb(server)
    write_users(server, 30_000)
    assert "25000 added" in server.ctl("reload", timeout=6 * TIMEOUT).stdout
    write_users(server, 30_000, may_call=[f"sip:U29999@{DOMAIN}"])
    assert f"did you mean sip:u29999@{DOMAIN}?" in server.ctl("reload", timeout=6 * TIMEOUT).stderr
    assert peak_kb(server) < small + GROWTH_KB
    assert check_kb(server) < small_check + GROWTH_KB


def test_a_file_beyond_the_limit_is_refused_unread(server):
    os.truncate(server.folder / "users.json", 20 * 10**9)
    daemon = (BUILD / "mcpttd", "-c", server.config_path)
    refusals = [run(*daemon, "--check", status=1), server.ctl("reload", status=1)]
    assert "the limit is 1 GiB" in server.ctl(
        "user", "import", server.folder / "users.json", status=1).stderr
    server.stop()
    for refusal in [*refusals, run(*daemon, status=1)]:
        assert "users.json: the file is too large; the limit is 4 GiB" in refusal.stderr
    (server.folder / "users.json").unlink()


@pytest.mark.once
@pytest.mark.no_sanitizer
def test_a_lack_of_memory_is_not_called_bad_json(lab):
    server = lab.daemon(start=False).configure()
    (server.folder / "users.json").write_text(
        '{"users": [{"may_call": [' + "{}," * 2_000_000 + "{}]}]}")
    told = run("prlimit", f"--as={200 * 2**20}", BUILD / "mcpttd", "-c", server.config_path,
               "--check", status=1).stderr
    assert told == f"{server.folder / 'users.json'}: out of memory\n"


@pytest.mark.once
@pytest.mark.no_sanitizer
def test_a_temporary_file_that_cannot_grow_is_named_and_changes_nothing(lab):
    server = lab.daemon()
    write_users(server, 20_000)
    run("prlimit", "--pid", str(server.pid), f"--fsize={2**20}")
    assert "cannot use a temporary file" in server.ctl("reload", status=1).stderr
    assert len(server.ctl_json("user", "list")) == 4
