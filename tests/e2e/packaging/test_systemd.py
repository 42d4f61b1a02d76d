"""The Debian package under a real systemd, in a throwaway root."""
import json

import pytest

from harness import eventually
from harness.deployments.booted_root import BootedRoot
from harness.deployments.installed import place_a_call, users_file

pytestmark = [pytest.mark.once, pytest.mark.xdist_group("package")]

CONFIG, USERS = "/etc/mcpttd/mcpttd.json", "/etc/mcpttd/users.json"
INSTALL = "dpkg --no-triggers --install /run/mcpttd.deb"
# systemd gives up after this many quick starts, unless the unit says otherwise.
DEFAULT_START_LIMIT = 5


class Service:
    """The installed package, with a configuration for a host of the test's network."""

    def __init__(self, lab, package):
        self.lab, self.host = lab, lab.network().host()
        self.root = BootedRoot(lab, self.host, package)
        self.run = self.root.run
        assert "mcpttd: warning" not in self.run(f"dpkg --purge mcpttd; {INSTALL}").stderr
        self.server = lab.daemon(host=self.host, start=False)
        shipped = json.loads(self.run(f"cat {CONFIG}").stdout)
        self.config = {**shipped, "users_file": USERS,
                       **{key: self.server.config[key] for key in ("sip", "media", "overload")}}
        self.root.write(USERS, users_file(self.server))
        self.configure()

    def configure(self, **changes):
        self.root.write(CONFIG, json.dumps({**self.config, **changes}))

    def start_with_a_call(self):
        self.run("systemctl start mcpttd")
        return place_a_call(self.lab, self.server)

    def show(self, name):
        return self.run(f"systemctl show --property={name} --value mcpttd").stdout.strip()

    def journal(self):
        return self.run("journalctl --output=cat --unit=mcpttd").stdout

    def wait_for(self, text, count=1):
        eventually(lambda: self.journal().count(text) >= count, f"{count} of {text!r}",
                   interval=0.1)

    def wait_until_ready(self, count):
        self.wait_for("event=ready", count)
        eventually(lambda: self.show("ActiveState") == "active", "an active unit")

    def runs_the_installed_program(self):
        return "deleted" not in self.run(f"readlink /proc/{self.show('MainPID')}/exe").stdout


@pytest.fixture
def service(lab, package):
    service = Service(lab, package)
    yield service
    print(service.run("journalctl --output=cat --lines=80").stdout)


def test_it_waits_for_its_address_and_outlives_crashes_and_a_half_made_edit(service):
    address = f"{service.host.address}/24 dev eth0"
    service.host.ip(f"address del {address}")
    service.run("systemctl start mcpttd", status=1)
    service.wait_for("sip.listen", DEFAULT_START_LIMIT + 1)
    service.host.ip(f"address add {address}")
    service.wait_until_ready(1)
    a, b = place_a_call(service.lab, service.server)

    for starts in range(2, DEFAULT_START_LIMIT + 3):
        service.run("systemctl kill --kill-who=main --signal=KILL mcpttd")
        service.wait_until_ready(starts)
    b.speak_to(a)

    service.root.write(CONFIG, '{"domain": ')
    service.run("systemctl kill --kill-who=main --signal=KILL mcpttd")
    service.wait_for("the file ends too early", 2)
    service.configure()
    service.wait_until_ready(starts + 1)
    a.speak_to(b)
    a.hang_up(b)


def test_a_reload_and_an_upgrade_keep_a_call_and_say_when_they_are_refused(service):
    a, b = service.start_with_a_call()
    pid = service.show("MainPID")
    service.run("systemctl reload mcpttd")
    service.wait_for("event=reloaded")

    service.configure(colour="red")
    service.run("systemctl reload mcpttd", status=1)
    service.wait_for("Nothing was changed.")
    said = service.run(INSTALL).stderr
    assert "was not upgraded" in said and "colour" in said and "old program" in said
    assert not service.runs_the_installed_program()
    b.speak_to(a)

    service.configure()
    assert "mcpttd: warning" not in service.run(INSTALL).stderr
    assert service.runs_the_installed_program()
    a.speak_to(b)
    assert (service.show("MainPID"), service.show("NRestarts")) == (pid, "0")
    a.hang_up(b)

    service.run("mcpttctl backup /var/backups/mcpttd.db; systemctl stop mcpttd;"
                "runuser -u mcpttd mcpttctl restore /var/backups/mcpttd.db")
    service.configure(colour="red")
    said = service.run(INSTALL).stderr
    assert "cannot start" in said and "colour" in said
    service.configure()
    service.run("systemctl start mcpttd")
    assert a.handset.id in service.run("mcpttctl registrations").stdout
    service.run("dpkg --no-triggers --purge mcpttd")
    assert service.show("ActiveState") == "inactive"


def test_the_watchdog_spares_a_slow_upgrade_and_ends_a_hang(service):
    """The upgrade loads its users from a pipe, which stays empty for longer than the watchdog."""
    service.root.write("/etc/systemd/system/mcpttd.service.d/quick.conf",
                       "[Service]\nWatchdogSec=3\n")
    service.run("systemctl daemon-reload")
    a, b = service.start_with_a_call()
    pipe = "/etc/mcpttd/slow.json"
    service.configure(users_file=pipe)
    service.run(f"mkfifo -m 644 {pipe}; systemctl kill --kill-who=main --signal=USR2 mcpttd;"
                f"timeout 20 cp {USERS} {pipe}")  # for --check
    service.wait_for("event=restarting")
    service.run(f"sleep 4; timeout 20 cp {USERS} {pipe}")
    service.wait_until_ready(2)
    assert service.show("NRestarts") == "0"

    service.configure()
    service.run("systemctl kill --kill-who=main --signal=STOP mcpttd")
    service.wait_for("Watchdog timeout")
    service.wait_until_ready(3)
    b.speak_to(a)
    a.hang_up(b)
