"""The handset's command line, commands and terminal."""
import os
import pty
import re
import termios

import pytest

from harness import ROOT, run
from harness.ue.program import PATIENT, PROGRAM, Ue, clean_exits, mcptt_id, users_file  # noqa: F401

ANA = mcptt_id("ana")


def alone(lab, *options):
    return PROGRAM, "--id", ANA, "--off-network", "--bind", lab.host().address, *options


@pytest.mark.parametrize("words, complaint", [
    ("", "--id is required"),
    ("--id ana", "--id takes a URI"),
    ("--id sip:a@b", "either --server or --off-network"),
    ("--id sip:a@b --off-network", "needs --bind"),
    ("--bind 0.0.0.0", "one IP address of this machine"),
    ("--pasword=secret", "there is no option '--pasword'"),
    ("--id", "--id takes MCPTT_ID"),
    ("--json=yes", "--json takes no value"),
    ("--server 127.0.0.1:70000", "--server takes HOST or HOST:PORT"),
    ("--codec opus", "amr-wb, amr-wb-octet or pcmu"),
    ("--peer sip:a@b", "MCPTT_ID=ADDRESS"),
    ("--set cfp1=0", "cfp1 takes a whole number from 1"),
    ("--set nothing=1", "there is no setting 'nothing'"),
    ("--off-network --server 127.0.0.1", "--server does not go with --off-network"),
    ("--peer sip:a@b=127.0.0.1", "--peer needs --off-network"),
    ("--id sip:a@b --off-network --bind 127.0.0.1 --encrypt sdes", "SDES would hide nothing"),
    ("--id sip:a@b --server 127.0.0.1:9 --csk x", "--csk needs --keys"),
])
def test_wrong_usage(words, complaint):
    done = run(PROGRAM, *words.split(), status=2)
    assert complaint in done.stderr and "secret" not in done.stderr and not done.stdout


def test_it_does_not_start_with_a_bad_file_or_a_taken_port(lab, tmp_path):
    (tmp_path / "broken.json").write_text('{"users": [}')
    for options, complaint in [(("--profile", tmp_path / "broken.json"), "broken.json: line 1"),
                               (("--keys", tmp_path / "absent"), "absent"),
                               (("--profile", users_file(lab), "--id=sip:x@y"), "no user sip:x@y")]:
        assert complaint in run(*alone(lab, *options), status=1).stderr
    taken = lab.udp(port=8809).host.address
    assert f"cannot listen on {taken}:8809" in run(*alone(lab, "--bind", taken), status=1).stderr


def test_mistakes_are_explained_and_the_end_of_input_quits(lab, tmp_path):
    commands = ["\ufeffwho\r", "", "# a comment", "dial", "call", "call ben auto manual", "call <",
                "press now", "answer", "hangup", "x" * 2000, "\x1b[2J", "who"]
    (tmp_path / "commands").write_text("\n".join(commands))
    with open(tmp_path / "commands") as file:
        lines = run(*alone(lab), stdin=file).stdout.splitlines()
    expected = ["Ready as", "You are", "no command 'dial'; there are call, answer",
                "expected call URI", "expected call URI", "expected a name", "expected press",
                "no call is ringing", "there is no call", "at most 1023", "no command '?[2J'",
                "You are"]
    assert len(lines) == len(expected)
    for line, part in zip(lines, expected):
        assert part in line


def test_the_password_does_not_stay_on_the_command_line(lab, server):
    ana = Ue(lab, "ana", "--server", server.hostport, "--password", "ana-secret",
             "--public-id", server.users["ana"]["public_ids"][0])
    with open(f"/proc/{ana.process.pid}/cmdline") as command_line:
        assert "secret" not in command_line.read()


def test_in_a_terminal_it_shows_the_talker_and_space_toggles_talk(lab):
    ben = Ue(lab, "ben", "--off-network", **PATIENT)
    screen, device = pty.openpty()
    shown = bytearray()
    before = termios.tcgetattr(device)

    def type_until(keys, bottom_line):
        os.write(screen, keys)
        lab.reactor.wait(lambda: shown.endswith(b"\r\x1b[K" + bottom_line)
                         or shown.endswith(b"\n" + bottom_line), lambda: f"more after {shown}")

    try:
        lab.reactor.watch(screen, lambda: shown.extend(os.read(screen, 4096)))
        ana = lab.spawn(*alone(lab, f"--peer={ben.id}={ben.host.address}", "--set=cfp1=400"),
                        stdin=device, stdout=device, env={"TERM": "xterm"})
        type_until(b"", b"[no call] > ")
        type_until("call \x1b[Abé\x7fen".encode(), b"[no call] > call ben")
        type_until(b"\r", b"[ben | YOU ARE TALKING, SPACE to stop] > ")
        type_until(b" ", b"[ben | SPACE to talk] > ")
        ben.wait("floor_idle")
        ben.do("emergency")
        type_until(b"", b"[EMERGENCY | ben | ben is talking] > ")
        ben.do("release")
        type_until(b"", b"[EMERGENCY | ben | SPACE to talk] > ")
        type_until(b" ", b"[EMERGENCY | ben | YOU ARE TALKING, SPACE to stop] > ")
        assert re.search(rb"You have the floor \(access time \d+\.\d ms\)", shown)
        os.write(screen, b"\x04")
        assert ana.wait() == 0
        ben.wait("call_ended")
        assert termios.tcgetattr(device) == before
    finally:
        lab.reactor.forget(screen)
        os.close(screen)
        os.close(device)


@pytest.mark.once
def test_the_manuals_and_the_completion_keep_in_step():
    options = set(re.findall(r"^  (--[\w-]+)", run(PROGRAM, "--help").stdout, re.M))
    manual = (ROOT / "docs/man/mcptt-ue.1").read_text().replace("\\-", "-")
    assert options == set(re.findall(r"^\.BI? \"?(--[\w-]+)", manual, re.M))
    completed = run("bash", "-c", f"source {ROOT}/etc/completion/mcptt-ue.bash;"
                    f"COMP_WORDS=({PROGRAM} --); COMP_CWORD=1; _mcptt_ue {PROGRAM} -- {PROGRAM};"
                    'echo "${COMPREPLY[@]}"').stdout
    assert options == set(completed.split())

    docs = "".join((ROOT / "docs" / page).read_text() for page in ("handset.md", "off-network.md"))
    for line in run(PROGRAM, "--list-settings").stdout.splitlines():
        assert re.search(r"`%s` \| %s \|" % tuple(line.split()[:2]), docs), line
    for event in re.findall(r'\] = \{ "(\w+)",', (ROOT / "tools/ue/base/event.c").read_text()):
        assert f"`{event}`" in docs
