"""Starting the daemon: its command line, errors that only show at start, and how it was built."""
import socket

import pytest

from harness import BUILD, run

MCPTTD = BUILD / "mcpttd"


def refusal(server):
    """What a daemon that cannot start says."""
    return run(MCPTTD, "-c", server.configure().config_path, status=1).stderr


def test_help_version_and_wrong_usage():
    assert "--check" in run(MCPTTD, "--help").stdout
    assert run(MCPTTD, "--version").stdout.startswith("mcpttd 0.")
    for words in ([], ["--check"], ["-c"], ["-c", "a.json", "more"], ["--unknown"]):
        assert "Usage" in run(MCPTTD, *words, status=2).stderr


@pytest.mark.parametrize("kind", [socket.SOCK_DGRAM, socket.SOCK_STREAM], ids=["udp", "tcp"])
def test_a_port_in_use_names_the_file_and_the_listener(lab, kind):
    server = lab.daemon(start=False)
    with server.host.socket(kind, server.port) as taken:
        if kind == socket.SOCK_STREAM:
            taken.listen()
        said = refusal(server)
    key = f"sip.listen[{int(kind == socket.SOCK_STREAM)}]"
    assert f"{server.config_path}: {key}" in said and "in use; expected" in said


@pytest.mark.parametrize("config, key", [
    ({"sip": {"listen": "udp:192.0.2.1:5060"}}, "sip.listen"),
    ({"media": {"address": "192.0.2.1"}}, "media.address"),
    ({"media": {"port_max": 20001}}, "media.port_max"),
    ({"database": "absent/mcpttd.db"}, "database"),
    ({"users_file": "absent.json"}, "users_file"),
    ({"control_socket": "absent/mcpttd.sock"}, "control_socket"),
    ({"metrics": {"listen": "192.0.2.1:9464"}}, "metrics.listen"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_an_error_at_start_names_the_file_the_key_and_what_was_expected(lab, config, key):
    """In a network namespace with loopback alone, so the addresses are surely not its own."""
    server = lab.daemon(config, start=False)
    with lab.network().switch.entered():
        said = refusal(server)
    assert f"{server.config_path}: {key}" in said and "expected" in said


def test_check_starts_nothing_and_works_beside_a_running_server(lab):
    server = lab.daemon(start=False).configure()
    assert "OK" in run(MCPTTD, "-c", server.config_path, "--check").stdout
    assert sorted(path.name for path in server.folder.iterdir()) == ["mcpttd.json", "users.json"]
    server.start()
    a, b = lab.handset(server, "ana").call(lab.handset(server, "ben"))
    run(MCPTTD, "-c", server.config_path, "--check")
    a.speak_to(b)


def test_a_second_daemon_on_the_same_files_is_refused_and_harms_nothing(lab):
    server, a, b = lab.call()
    assert refusal(server)
    a.speak_to(b)
    a.hang_up(b)


@pytest.mark.once
@pytest.mark.parametrize("program", ["mcpttd", "mcpttctl", "mcptt-ue"])
def test_the_default_build_is_hardened(program):
    elf = run("readelf", "-W", "--segments", "--dynamic", "--dyn-syms", BUILD / program).stdout
    for sign in ("GNU_RELRO", "BIND_NOW", " PIE", "__stack_chk_fail", "printf_chk"):
        assert sign in elf
    assert " RWE " not in elf
