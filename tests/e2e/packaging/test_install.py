"""make run, make install and make uninstall, from a fresh clone."""
import re
import shutil
import stat

import pytest

from harness import run
from harness.deployments.installed import BUILD_SECONDS, clone, files_in, make, place_a_call

pytestmark = [pytest.mark.once, pytest.mark.xdist_group("install")]

QUICK = "CFLAGS=-O0"
PROGRAMS = {"mcpttd": "sbin", "mcpttctl": "bin", "mcptt-ue": "bin"}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = clone(tmp_path_factory.mktemp("source"))
    yield folder
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory, source):
    folder = tmp_path_factory.mktemp("installed") / "prefix"
    make(source, "install", QUICK, f"PREFIX={folder}")
    return folder


def test_make_run_starts_a_server_with_the_example_users(lab, source):
    """Its ports are fixed, so it runs in a network namespace."""
    host = lab.network().switch
    started = lab.spawn("make", "-C", source, "run", QUICK, host=host)
    lab.reactor.wait(lambda: "event=ready" in started.output.text or started.status is not None,
                     "the server", BUILD_SECONDS)
    assert started.status is None
    example = lab.daemon(host=host, start=False, users={
        name: {"public_ids": None, "password": f"{name}-password"} for name in ("ana", "ben")})
    a, b = place_a_call(lab, example)
    a.hang_up(b)
    started.output.wait_line("event=call_ended")
    started.stop()


def test_what_is_installed_under_a_prefix_carries_a_call_without_the_source(lab, source, prefix):
    assert run("git", "-C", source, "status", "--porcelain").stdout == ""
    away = source.rename(source.with_name("away"))
    try:
        server = lab.daemon(program=prefix / "sbin/mcpttd")
        a, _ = place_a_call(lab, server)
        calls = run(prefix / "bin/mcpttctl", "-c", server.config_path, "calls").stdout
        assert a.handset.id in calls
        assert len({run(prefix / folder / name, "--version").stdout.split()[1]
                    for name, folder in PROGRAMS.items()}) == 1
    finally:
        away.rename(source)
    unit = prefix / "lib/systemd/system/mcpttd.service"
    assert f"={prefix}/sbin/mcpttd -c {prefix}/etc/mcpttd/mcpttd.json\n" in unit.read_text()
    assert run("systemd-analyze", "verify", "--man=no", unit).stderr.count("mcpttd") == 0


def test_the_programs_under_a_prefix_find_a_configuration_that_works(lab, source, prefix):
    """Its ports are fixed, so it runs in a network namespace."""
    host = lab.network().switch
    config, ctl = prefix / "etc/mcpttd/mcpttd.json", prefix / "bin/mcpttctl"
    assert not re.search(f'"(?!{prefix})/', config.read_text())
    assert run(prefix / "sbin/mcpttd", "--check").stdout == f"{config}: OK\n"
    assert "Usage" in run(source / "build/mcpttd", "--check", status=2).stderr
    started = lab.spawn(prefix / "sbin/mcpttd", host=host)
    started.output.wait_line("event=ready")
    run(ctl, "user", "import", prefix / "share/doc/mcpttd/examples/users.example.json")
    for name in ("ana", "ben"):
        run(ctl, "user", "change", name, "password=-", input=f"{name}-secret\n")
    example = lab.daemon(host=host, start=False,
                         users={name: {"public_ids": None} for name in ("ana", "ben")})
    a, b = place_a_call(lab, example)
    assert "Allowed" in run(ctl, "can-call", "ana", "ben", "emergency").stdout
    a.hang_up(b)
    assert started.stop() == 0


def test_destdir_shows_in_no_file_and_uninstall_leaves_only_the_configuration(tmp_path, source):
    stage = tmp_path / "a stage"
    options = [QUICK, "PREFIX=/usr", f"DESTDIR={stage}"]
    make(source, "install", *options)
    assert files_in(stage) >= {
        *(f"usr/{folder}/{name}" for name, folder in PROGRAMS.items()),
        *(f"usr/share/bash-completion/completions/{name}" for name in PROGRAMS),
        "usr/share/man/man8/mcpttd.8", "usr/share/man/man1/mcpttctl.1",
        "usr/share/man/man5/mcpttd.json.5", "usr/share/man/man1/mcptt-ue.1",
        "usr/share/mcpttd/mcpttd.schema.json", "usr/share/mcpttd/users.schema.json",
        "usr/share/doc/mcpttd/examples/users.example.json",
        "usr/share/doc/mcpttd/examples/users.csv",
        "usr/share/doc/mcpttd/examples/groups.example.json",
        "usr/share/doc/mcpttd/examples/groups.csv"}
    config = stage / "etc/mcpttd/mcpttd.json"
    assert stat.S_IMODE(config.stat().st_mode) == 0o640
    for path in (config, *(stage / "usr/lib").rglob("mcpttd.*")):
        assert not re.search(f"@[A-Z]+@|{stage}", path.read_text()), path

    config.write_text("edited")
    make(source, "install", *options)
    make(source, "uninstall", *options)
    assert files_in(stage) == {"etc/mcpttd/mcpttd.json"}
    assert config.read_text() == "edited"
