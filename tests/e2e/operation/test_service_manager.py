"""Starts that are slow or fail, under a played service manager. test_systemd.py has a real one."""
import os
import signal
import time

from harness import BUILD, run
from harness.deployments.installed import place_a_call
from harness.peers.service_manager import Manager


def test_the_watchdog_is_fed_through_a_slow_start_and_a_slow_upgrade(lab):
    """The users file is a pipe, so loading it takes as long as the test likes."""
    manager = Manager(lab)
    server = lab.daemon({"users_file": "slow.json"}, env=manager.env, start=False).configure()
    users, pipe = server.folder / "users.json", server.folder / "slow.json"
    os.mkfifo(pipe)

    def load_slowly():
        manager.expect_pings()
        manager.expect_pings()
        run("cp", users, pipe)
        server.log.wait("ready")

    server.start(wait=False)
    load_slowly()
    server.signal(signal.SIGUSR2)
    run("cp", users, pipe)  # for --check
    server.log.wait("restarting")
    load_slowly()


def test_a_start_that_fails_uses_up_no_run_of_the_keys(lab):
    """A CSK or SPK lasts for 384 runs, and a service manager tries more often than that."""
    server = lab.daemon()
    server.stop()
    lock = server.folder / "mcpttd.db-lock"
    before, good = int(lock.read_text()), server.config
    (server.folder / "half.json").write_text('{"users": [')
    with server.host.socket(port=5999):
        for fault in ({"users_file": "half.json"}, {"control_socket": "absent/mcpttd.sock"},
                      {"sip": {"listen": [f"udp:{server.address}:5999"]}}):
            run(BUILD / "mcpttd", "-c", server.configure(fault).config_path, status=1)
            server.config = good
    server.start()
    assert int(lock.read_text()) == before + 1


def test_a_start_that_fails_pauses_before_the_manager_tries_again(lab):
    began = time.monotonic()
    run(BUILD / "mcpttd", "-c", lab.folder / "absent.json", env=Manager(lab).env, status=1)
    assert time.monotonic() - began >= 1


def test_an_upgrade_to_an_address_that_cannot_be_had_is_refused(lab):
    """In a network namespace with loopback alone, so the address is surely not its own."""
    server = lab.daemon(host=lab.network().switch)
    a, b = place_a_call(lab, server)
    good = server.config
    with server.host.socket(port=5999):
        for key, fault in [("sip.listen", {"sip": {"listen": ["udp:192.0.2.1:5060"]}}),
                           ("sip.listen", {"sip": {"listen": ["udp:127.0.0.1:5999"]}}),
                           ("media.address", {"media": {"address": "192.0.2.1"}}),
                           ("metrics.listen", {"metrics": {"listen": "192.0.2.1:9464"}})]:
            server.configure(fault).signal(signal.SIGUSR2)
            assert f"{key}: cannot use" in server.log.wait("restart_refused")["reason"]
            server.config = good
    server.configure({"metrics": {"listen": "127.0.0.1:9464"}}).signal(signal.SIGUSR2)
    server.log.wait("ready")
    b.speak_to(a)
    a.hang_up(b)
