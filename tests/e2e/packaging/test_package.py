"""The Debian package and its systemd unit. Nothing is installed outside a folder or a namespace."""
import json
import os
import re
import signal

import pytest

from harness import ROOT, run
from harness.deployments.installed import (BUILD_SECONDS, OVERLAY_ROOT, files_in, make,
                                           place_a_call, users_file)

pytestmark = [pytest.mark.once, pytest.mark.xdist_group("package")]

UNIT = "lib/systemd/system/mcpttd.service"

# No systemd runs there: /run is empty.
SCRATCH_ROOT = OVERLAY_ROOT + """mount --rbind /dev root/dev
exec chroot root sh -c 'echo entered; exec cat'
"""


@pytest.fixture
def unpacked(package, tmp_path):
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    return tmp_path / "root"


def unit_values(unpacked, key):
    return re.findall(f"^{key}=(.*)", (unpacked / UNIT).read_text(), re.M)


def system_calls(group):
    names = run("systemd-analyze", "syscall-filter", group).stdout.partition("\n")[2]
    return {call for name in re.findall(r"^ +([@\w-]+)", names, re.M)
            for call in (system_calls(name) if name[0] == "@" else [name])}


def test_lintian_has_no_errors(package):
    run("lintian", "--fail-on", "error", package, timeout=BUILD_SECONDS)


def test_the_package_keeps_in_step_with_the_makefile(package, unpacked):
    version = run("dpkg-deb", "--field", package, "Version").stdout
    assert run(unpacked / "usr/sbin/mcpttd", "--version").stdout == f"mcpttd {version}"
    needed = make(ROOT, "-sn", "deps").stdout.split()[1:]
    declared = re.findall(r"^ (\S+),$", (ROOT / "debian/control").read_text(), re.M)
    assert set(needed) - set(declared) == {"gcc", "libc6-dev"}


def test_the_package_has_no_users_and_no_secrets(unpacked):
    assert files_in(unpacked / "etc") == {"mcpttd/mcpttd.json"}
    assert "users_file" not in json.loads((unpacked / "etc/mcpttd/mcpttd.json").read_text())
    assert not [*unpacked.rglob("users.json"), *unpacked.rglob("subscriber")]


def test_systemd_rates_the_unit_as_confined(unpacked):
    """At most 2.0 on its scale of exposure, where a unit without confinement has 9.6."""
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unpacked / UNIT)


def test_the_unpacked_daemon_carries_a_call_within_what_the_unit_allows(lab, unpacked):
    if run("strace", "true", status=None).returncode:
        pytest.skip("tracing system calls is not allowed here")
    authority, host, trace = lab.authority(), lab.host(), lab.folder / "trace"
    server = lab.daemon(
        {"sip": {"listen": [f"udp:{host.address}:5060", f"tls:{host.address}:5061"],
                 "tls": authority.issue(host.address)},
         "metrics": {"listen": f"{host.address}:9464"}},
        host=host, program=unpacked / "usr/sbin/mcpttd", wrapper=["strace", "-Dfqo", trace])
    a, b = place_a_call(lab, server)
    run(unpacked / "usr/bin/mcpttctl", "-c", server.config_path, "reload")
    server.signal(signal.SIGUSR2)
    server.log.wait("ready")
    b.speak_to(a)
    a.hang_up(b)
    server.stop()

    text = trace.read_text()
    allowed = set()
    for group in unit_values(unpacked, "SystemCallFilter"):
        calls = system_calls(group.lstrip("~"))
        allowed = allowed - calls if group[0] == "~" else allowed | calls
    used = set(re.findall(r"^\d+ +(\w+)\(", text, re.M))
    # SQLite gives its files their owner only when it runs as root.
    assert {"sendto", "execve"} <= used and used - allowed <= {"fchown"}
    assert set(re.findall(r"socket\((AF_\w+)", text)) <= set(
        unit_values(unpacked, "RestrictAddressFamilies")[0].split())
    assert "PROT_WRITE|PROT_EXEC" not in text


def test_install_call_upgrade_and_purge_in_a_scratch_root(lab, package, unpacked):
    host = lab.network().switch
    scratch = lab.new_folder("scratch")
    scratch.mkdir()
    keeper = lab.spawn("unshare", "--mount", "sh", "-c", SCRATCH_ROOT, "sh", scratch, package)
    lab.reactor.wait(lambda: "entered" in keeper.output.lines or keeper.status is not None, "root")
    if keeper.status is not None:
        pytest.skip(f"no overlay of the root here: {keeper.output.text}")
    inside = ["nsenter", "--target", keeper.pid, "--mount", "--root", "--wd"]
    user, = unit_values(unpacked, "User")
    as_service = [*inside, "setpriv", "--reuid", user, "--regid", user, "--clear-groups",
                  "--no-new-privs", "--pdeathsig", "KILL"]

    def shell(script, **options):
        return run(*inside, "sh", "-ec", script, timeout=BUILD_SECONDS, **options).stdout

    assert not os.path.samefile("/", f"/proc/{keeper.pid}/root")
    shell("dpkg --purge mcpttd; dpkg --install /run/mcpttd.deb")
    assert shell("find /etc/systemd -name mcpttd.service") == ""
    assert shell("stat -c '%a %U:%G' /etc/mcpttd /etc/mcpttd/mcpttd.json").split() == [
        "750", "root:mcpttd", "640", "root:mcpttd"]

    # What systemd would do before ExecStart.
    for kind, parent in (("State", "/var/lib"), ("Runtime", "/run")):
        name, mode = (unit_values(unpacked, f"{kind}Directory{end}")[0] for end in ("", "Mode"))
        shell(f"install -d -o {user} -g {user} -m {mode} {parent}/{name}")
    program, _, config = unit_values(unpacked, "ExecStart")[0].split()
    server = lab.daemon({"log": {"format": "text"}}, host=host, program=program,
                        wrapper=as_service, start=False)
    server.config_path = config
    server.start(write=False)
    assert "users=0" in server.log.text
    shell("cat >/run/users.json; mcpttctl user import /run/users.json", input=users_file(server))
    a, b = place_a_call(lab, server)
    run(*as_service, *unit_values(unpacked, "ExecReload")[0].split())
    assert shell("find /var/lib/mcpttd /run/mcpttd /etc/mcpttd -perm /007") == ""
    shell(f"! grep -r {a.handset.password} /var/lib/mcpttd")

    shell("dpkg --install /run/mcpttd.deb")
    server.signal(signal.SIGUSR2)
    server.log.wait_line("event=ready")
    assert "deleted" not in os.readlink(f"/proc/{server.pid}/exe")
    b.speak_to(a)
    a.hang_up(b)
    server.stop()
    shell("dpkg --purge mcpttd")
    assert shell("ls -d /etc/mcpttd /var/lib/mcpttd /usr/*bin/mcptt*", status=2) == ""
