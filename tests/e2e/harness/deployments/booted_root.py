"""A real systemd, as PID 1 of a throwaway copy of this machine's root.

It has namespaces and a cgroup of its own, a read-only /sys and /proc/sys, no real devices, and no
units but the journal's and those that a test installs. So it can alter nothing of the machine.
"""
import os
import re
import shutil
from pathlib import Path

import pytest

from harness import eventually, run
from harness.deployments.installed import BUILD_SECONDS, OVERLAY_ROOT

UNITS = {
    "default.target": "[Unit]\nWants=systemd-journald.service\nAfter=systemd-journald.service\n",
    **{f"{name}.target": "[Unit]\n" for name in ("sysinit", "basic", "multi-user")},
    "systemd-journald.socket": """[Unit]
DefaultDependencies=no
[Socket]
ListenDatagram=/run/systemd/journal/socket
ListenStream=/run/systemd/journal/stdout
PassCredentials=yes
""",
    "systemd-journald.service": """[Unit]
DefaultDependencies=no
Requires=systemd-journald.socket
After=systemd-journald.socket
[Service]
Type=notify
ExecStart=/lib/systemd/systemd-journald
StandardOutput=null
FileDescriptorStoreMax=1000
""",
}

# Those that reach the kernel past any namespace.
DROPPED = ("sys_module", "sys_time", "sys_boot", "sys_rawio", "sys_tty_config", "syslog", "mknod",
           "audit_control", "audit_read", "audit_write", "mac_admin", "wake_alarm")

BOOT = OVERLAY_ROOT + f"""
for folder in dev tmp var/tmp var/log etc/systemd lib/systemd/system lib/systemd/system-generators
do mount -t tmpfs -o mode=755 none root/$folder; done
chmod 1777 root/tmp root/var/tmp
for name in null zero full random urandom tty; do cp -a /dev/$name root/dev/; done
ln -s pts/ptmx root/dev/ptmx
mount --bind -o ro root/proc/sys root/proc/sys
mount -t sysfs -o ro none root/sys
mount -t cgroup2 none root/sys/fs/cgroup
mkdir root/etc/systemd/system; cp "$3"/* root/lib/systemd/system/
printf '[Journal]\\nStorage=volatile\\nReadKMsg=no\\nAudit=no\\n' >root/etc/systemd/journald.conf
rm -f root/usr/sbin/policy-rc.d root/etc/machine-id
cd root; mkdir .old; pivot_root . .old; umount -l /.old
echo entered
exec setpriv --bounding-set {",".join(f"-{name}" for name in DROPPED)} \\
    env -i container=test SYSTEMD_UNIT_PATH=/etc/systemd/system:/lib/systemd/system \\
    SYSTEMD_GENERATOR_PATH=/lib/systemd/system-generators /lib/systemd/systemd
"""


class Cgroup:
    """A new cgroup (version 2) below that of the tests."""

    def __init__(self):
        mounted = re.search(r"^\S+ (\S+) cgroup2 rw", Path("/proc/mounts").read_text(), re.M)
        own = re.search(r"^0::/(.*)", Path("/proc/self/cgroup").read_text(), re.M)
        if not mounted or not own:
            pytest.skip("systemd needs a cgroup, and no version 2 hierarchy is writable here")
        self.path = Path(mounted[1], own[1], f"mcpttd-test-{os.urandom(6).hex()}")
        try:
            self.path.mkdir()
        except OSError as error:
            pytest.skip(f"systemd needs a cgroup, and making one is not allowed here: {error}")

    def close(self):
        eventually(lambda: "populated 0" in (self.path / "cgroup.events").read_text(),
                   "the cgroup to empty")
        for folder, _, _ in os.walk(self.path, topdown=False):
            os.rmdir(folder)


class BootedRoot:
    """`host` is a network namespace. The package is at /run/mcpttd.deb."""

    def __init__(self, lab, host, package):
        if not shutil.which("systemctl"):
            pytest.skip("systemd is not installed")
        cgroup = lab.own(Cgroup())
        scratch, units = lab.new_folder("scratch"), lab.new_folder("units")
        scratch.mkdir()
        units.mkdir()
        for name, text in UNITS.items():
            (units / name).write_text(text)
        keeper = lab.spawn(
            "sh", "-ec", 'echo $$ >"$0/cgroup.procs"; exec "$@"', cgroup.path,
            "unshare", "--mount", "--pid", "--cgroup", "--uts", "--ipc", "--fork",
            "--kill-child", "sh", "-c", BOOT, "sh", scratch, package, units,
            host=host)
        lab.reactor.wait(lambda: "entered" in keeper.output.lines or keeper.status is not None,
                         "the root")
        if keeper.status is not None:
            pytest.skip(f"no throwaway root here: {keeper.output.text}")
        self.pid = int(run("pgrep", "--parent", keeper.pid).stdout)
        assert not os.path.samefile("/", f"/proc/{self.pid}/root")
        eventually(lambda: self.run("systemctl is-system-running", status=None).stdout
                   == "running\n", "systemd to boot")

    def run(self, script, **options):
        return run("nsenter", "--target", self.pid, "--mount", "--pid", "--net", "--uts", "--ipc",
                   "--root", "--wd", "sh", "-ec", script, timeout=BUILD_SECONDS, **options)

    def write(self, path, text):
        self.run(f"mkdir -p {os.path.dirname(path)}; cat >{path}", input=text)
