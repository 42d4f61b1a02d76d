"""scripts/install-deps.sh against mock package tools, and what make says of missing libraries."""
import shutil

import pytest

from harness import ROOT, run

pytestmark = pytest.mark.once

# Each mock logs its call. Installing a package brings PACKAGE-dependency with it.
MOCKS = {
    "id": 'echo "$UID_IS"',
    "sudo": 'AS_ROOT=yes exec "$@"',
    "dpkg-query": """
        case $1 in
        -W) cat "$DPKG_ROOT/status" ;;
        -L) case $2 in *server*)
                echo "/lib/systemd/system/$2.service"; echo "/etc/init.d/$2" ;;
            esac; echo "/usr/share/doc/$2" ;;
        esac""",
    "apt-get": """
        [ "$UID_IS" = 0 ] || [ -n "$AS_ROOT" ] || exit 100
        case " $* " in *" update "*) exit "$UPDATE_STATUS" ;; esac
        while [ "$1" != install ]; do shift; done
        shift
        "$DPKG_ROOT/usr/sbin/policy-rc.d" some-service start
        [ $? = 101 ] || echo "a service was started" >>"$DPKG_ROOT/calls"
        for word; do
            case $word in
            -*) ;;
            *broken) exit 100 ;;
            *) printf 'installed %s\\n' "$word" "$word-dependency" >>"$DPKG_ROOT/status" ;;
            esac
        done""",
    "systemctl": '[ "$1" != is-enabled ] || echo enabled',
    "update-rc.d": "",
    "service": "",
}


class System:
    """A root folder whose PATH holds the mocks, a few harmless tools and nothing else."""

    def __init__(self, root):
        self.root, self.bin = root, root / "bin"
        self.policy = root / "usr/sbin/policy-rc.d"
        self.policy.parent.mkdir(parents=True)
        self.bin.mkdir()
        (root / "calls").touch()
        (root / "status").write_text("installed gcc\ninstalled old-server\nconfig-files gone\n")
        for name in ("cat", "env", "grep", "install", "rm", "sed"):
            (self.bin / name).symlink_to(shutil.which(name))
        for name, script in MOCKS.items():
            self.script(self.bin / name, f'echo "{name} $*" >>"$DPKG_ROOT/calls"\n{script}')

    @staticmethod
    def script(path, text):
        path.write_text(f"#!/bin/sh\n{text}\n")
        path.chmod(0o755)

    def install(self, *packages, uid=0, status=0, update_status=0):
        return run(ROOT / "scripts/install-deps.sh", *packages, status=status, env={
            "PATH": str(self.bin), "DPKG_ROOT": str(self.root), "UID_IS": str(uid),
            "UPDATE_STATUS": str(update_status)})

    def calls(self, text):
        return [line for line in (self.root / "calls").read_text().splitlines() if text in line]


@pytest.fixture
def system(tmp_path):
    return System(tmp_path)


def test_nothing_missing_needs_no_rights_and_says_nothing(system):
    assert system.install("gcc", uid=1000).stdout == ""
    assert system.calls("apt-get") == system.calls("sudo") == []


@pytest.mark.parametrize("uid", [0, 1000])
def test_only_missing_packages_are_named_and_installed(system, uid):
    said = system.install("gcc", "gc", "gone", uid=uid).stdout
    assert said.splitlines()[0].endswith(": gc gone")
    assert system.calls("--no-install-recommends")[-1].endswith(" --no-remove gc gone")
    assert bool(system.calls("sudo")) == (uid != 0) == ("with sudo" in said)


def test_a_user_without_sudo_is_told_the_command(system):
    (system.bin / "sudo").unlink()
    assert "install-deps.sh tshark" in system.install("gcc", "tshark", uid=1000, status=1).stderr
    assert system.calls("apt-get") == []


def test_new_services_neither_start_nor_stay_enabled(system):
    system.install("old-server", "new-server")
    assert system.calls("was started") == []
    for name in ("new-server", "new-server-dependency"):
        assert system.calls(f"systemctl --quiet disable {name}.service")
        assert system.calls(f"update-rc.d {name} disable")
    assert system.calls("old-server") == []
    assert not system.policy.exists()


def test_a_failed_install_still_cleans_up(system):
    system.install("new-server", "broken", status=100)
    assert system.calls("disable new-server.service")
    assert not system.policy.exists()


def test_the_administrators_policy_is_kept_and_what_it_started_is_stopped(system):
    system.script(system.policy, "exit 0")
    system.install("new-server")
    assert system.policy.read_text() == "#!/bin/sh\nexit 0\n"
    assert system.calls("service new-server stop")


def test_a_failed_update_does_not_stop_the_install(system):
    assert "could not be updated" in system.install("tshark", update_status=100).stderr
    assert "installed tshark\n" in (system.root / "status").read_text()


def test_another_distribution_is_told_the_packages(system):
    (system.bin / "apt-get").unlink()
    assert "libev-dev tshark" in system.install("libev-dev", "tshark").stdout


def test_make_names_every_missing_library_before_compiling(tmp_path):
    done = run("make", "-C", ROOT, f"BUILD={tmp_path}", "PLAIN_LIBS=-lm -labsent",
               "HEADERS=absent.h stdio.h", env={"PKG_CONFIG_LIBDIR": str(tmp_path)}, status=2)
    for name in ("sofia-sip-ua", "sqlite3", "libabsent", "absent.h", "make deps"):
        assert name in done.stderr
    assert "libm\n" not in done.stderr and "stdio.h" not in done.stderr
    assert " CC " not in done.stdout


def test_make_run_installs_nothing_that_only_tests_need(tmp_path):
    def packages(target):
        plan = run("make", "-C", ROOT, "-n", f"BUILD={tmp_path}", target).stdout
        return {word for line in plan.splitlines() if line.startswith("scripts/install-deps.sh")
                for word in line.split()[1:]}

    assert {"gcc", "libsofia-sip-ua-dev"} <= packages("run") < packages("deps-test")
    assert not {"tshark", "kamailio", "sip-tester", "python3-pytest", "lintian"} & packages("run")
