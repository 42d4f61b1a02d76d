#!/usr/bin/python3
"""Runs a server and handsets on loopback through a private and a group call, and prints both."""
import argparse
import contextlib
import datetime
import json
import os
import pathlib
import queue
import socket
import subprocess
import sys
import threading
import time
import wave
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

DOMAIN = "mcptt.example.org"
SERVICE_URI = f"sip:mcptt@{DOMAIN}"
PATIENCE_S = 20
COLUMN = 36
MEMBER_COLUMN = 30
GROUP = "fire1"
RIGHTS = ("private_call", "private_call_participation", "manual_commencement",
          "automatic_commencement", "emergency_private_call", "cancel_private_emergency_call",
          "activate_emergency_alert", "cancel_emergency_alert", "emergency_group_call",
          "cancel_group_emergency")
VOICES = {"ana": "en+f3", "ben": "en+m3", "cat": "en+f5"}
LINES = {"ana": ("Ben, this is Ana. Where are you?", "Emergency! The roof is going. Get out!"),
         "ben": ("Second floor, east side, and I will now check the rooms one by one.",)}
GROUP_LINES = {"ana": ("All crews, report.",),
               "ben": ("East side is clear, moving on to the yard.",),
               "cat": ("Mayday! I am trapped.",)}

Event = dict[str, Any]
Word = str | pathlib.Path


class Failure(Exception):
    pass


class Program:
    """A running program that writes one JSON event a line."""

    def __init__(self, name: str, process: "subprocess.Popen[str]") -> None:
        self.name, self.process = name, process
        self.unread: list[Event] = []
        self.lines: queue.Queue[str] = queue.Queue()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        for line in self.process.stdout or ():
            self.lines.put(line)
        self.lines.put("")

    def type(self, command: str) -> None:
        print(command, file=self.process.stdin, flush=True)

    def wait(self, name: str) -> Event:
        while not (found := [event for event in self.unread if event["event"] == name]):
            try:
                line = self.lines.get(timeout=PATIENCE_S)
            except queue.Empty:
                raise Failure(f"{self.name} did not report {name}, only {self.unread}") from None
            if not line.startswith("{"):
                raise Failure(f"{self.name} stopped before {name}: {line or self.unread}")
            self.unread.append(json.loads(line))
        self.unread.remove(found[0])
        return found[0]


@contextlib.contextmanager
def running(name: str, argv: Sequence[Word]) -> Iterator[Program]:
    process = subprocess.Popen(argv, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                               stderr=subprocess.STDOUT, text=True, start_new_session=True)
    try:
        yield Program(name, process)
    finally:
        process.terminate()
        try:
            process.wait(PATIENCE_S)
        except subprocess.TimeoutExpired:
            process.kill()
    if process.returncode != 0:
        raise Failure(f"{name} exited with {process.returncode}")


def describe(event: Event) -> str:
    name = event["event"]
    user, group = (uri.removeprefix("sip:").partition("@")[0] for uri in (
        event.get("user", event.get("peer", "")), event.get("group", "")))
    if name == "floor_granted" and "access_us" in event:
        return f"floor granted in {event['access_us'] / 1000:.1f} ms"
    if name == "call_established":
        return f"call up: {event['codec']}" + (", encrypted" if "encryption" in event else "")
    return {"incoming_call": f"{user} is calling {group}".strip(),
            "floor_taken": f"{user} is talking", "affiliated": f"affiliated to {group}",
            "alert": f"ALERT {user} {event.get('position')}",
            "floor_revoked": f"floor revoked: {event.get('reason')}",
            "emergency_started": f"EMERGENCY of {user}"}.get(name, str(name).replace("_", " "))


class Rung(NamedTuple):
    when: float
    name: str
    text: str
    towards_server: bool


class Ladder:
    """Arrows to the server are typed commands; arrows from it are what a handset reported."""

    heading = f"ana{'mcpttd':^{2 * COLUMN - 1}}ben"
    width = 2 * COLUMN + 1

    def __init__(self) -> None:
        self.started = time.time()
        print(f"\n    ms {self.heading}")

    def cells(self, rung: Rung) -> list[str]:
        shaft = f"- {rung.text} ".ljust(COLUMN - 1, "-")
        arrow = f"{shaft}>" if rung.towards_server == (rung.name == "ana") else f"<{shaft}"
        left, right = (arrow, "") if rung.name == "ana" else ("", arrow)
        return [left.ljust(COLUMN), right.ljust(COLUMN)]

    def draw(self, rung: Rung) -> None:
        elapsed_ms = max(0, round((rung.when - self.started) * 1000))
        print(f"{elapsed_ms:6}  |{'|'.join(self.cells(rung))}|", flush=True)

    def step(self, typist: Program, command: str, *expected: tuple[Program, str]) -> None:
        self.draw(Rung(int(time.time() * 1000) / 1000, typist.name, command, True))
        typist.type(command)
        events = [(handset.name, handset.wait(name)) for handset, name in expected]
        for name, event in sorted(events, key=lambda pair: str(pair[1]["time"])):
            when = datetime.datetime.strptime(event["time"], "%Y-%m-%dT%H:%M:%S.%f%z")
            self.draw(Rung(when.timestamp(), name, describe(event), False))

    def speech(self, name: str, words: str) -> None:
        quote = f' {name}: "{words}" '
        print(f"{'':8}|{quote:~^{self.width}}|", flush=True)


class GroupLadder(Ladder):
    """A column for each member, in which > marks a typed command."""

    heading = " " + "".join(f"  {name:{MEMBER_COLUMN - 1}}" for name in GROUP_LINES).rstrip()
    width = len(GROUP_LINES) * (MEMBER_COLUMN + 1) - 1

    def cells(self, rung: Rung) -> list[str]:
        text = f"{'>' if rung.towards_server else ''} {rung.text}"
        return [(text if name == rung.name else "").ljust(MEMBER_COLUMN) for name in GROUP_LINES]


def converse(ana: Program, ben: Program) -> None:
    ladder = Ladder()
    ladder.step(ana, "call ben manual", (ben, "incoming_call"), (ana, "ringing"))
    ladder.step(ben, "answer", (ben, "call_established"), (ana, "call_established"),
                (ana, "floor_granted"), (ben, "floor_taken"))
    ladder.speech("ana", LINES["ana"][0])
    time.sleep(1)
    ladder.step(ben, "press", (ben, "floor_denied"))
    ana.wait("played")
    ladder.step(ana, "release", (ana, "floor_idle"), (ben, "floor_idle"))
    ladder.step(ben, "press", (ben, "floor_granted"), (ana, "floor_taken"))
    ladder.speech("ben", LINES["ben"][0][:40] + "...")
    time.sleep(2.5)
    ladder.step(ana, "emergency", (ben, "emergency_started"), (ben, "floor_revoked"),
                (ana, "floor_granted"), (ben, "floor_taken"))
    ladder.speech("ana", LINES["ana"][1])
    ana.wait("played")
    ladder.step(ana, "release", (ana, "floor_idle"), (ben, "floor_idle"))
    ladder.step(ana, "cancel-emergency", (ben, "emergency_cancelled"),
                (ana, "emergency_cancelled"))
    ladder.step(ben, "hangup", (ana, "call_ended"))


def converse_in_group(ana: Program, ben: Program, cat: Program) -> None:
    def each(event: str, *members: Program) -> list[tuple[Program, str]]:
        return [(member, event) for member in members or (ana, ben, cat)]

    ladder = GroupLadder()
    for member in (ana, ben, cat):
        ladder.step(member, f"affiliate {GROUP}", (member, "affiliated"))
    ladder.step(ana, f"join {GROUP}", *each("incoming_call", ben, cat), *each("call_established"),
                (ana, "floor_granted"), *each("floor_taken", ben, cat))
    ladder.speech("ana", GROUP_LINES["ana"][0])
    ana.wait("played")
    ladder.step(ana, "release", *each("floor_idle"))
    ladder.step(ben, "press", (ben, "floor_granted"), *each("floor_taken", ana, cat))
    ladder.speech("ben", GROUP_LINES["ben"][0][:26] + "...")
    time.sleep(1)
    ladder.step(cat, f"alert {GROUP} 48.858,2.294", (cat, "alert_sent"), *each("alert", ana, ben))
    time.sleep(0.5)
    ladder.step(cat, "emergency", *each("emergency_started"), (ben, "floor_revoked"),
                (cat, "floor_granted"), *each("floor_taken", ana, ben))
    ladder.speech("cat", GROUP_LINES["cat"][0])
    cat.wait("played")
    ladder.step(cat, "release", *each("floor_idle"))
    ladder.step(cat, "cancel-emergency", *each("emergency_cancelled"))
    ladder.step(cat, f"cancel-alert {GROUP}", *each("alert_cancelled", ana, ben))
    ladder.step(cat, "hangup", (cat, "call_ended"))
    ladder.step(ben, "hangup", *each("call_ended", ana, ben))


def free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def run(*argv: Word) -> None:
    done = subprocess.run(argv, capture_output=True, text=True)
    if done.returncode != 0:
        raise Failure(f"{argv[0]} failed: {done.stderr.strip()}")


def write_private(path: pathlib.Path, content: object) -> None:
    path.touch(0o600)
    path.write_text(json.dumps(content, indent=2) + "\n")


def make_keys(build: pathlib.Path, folder: pathlib.Path) -> None:
    kms = folder / "kms.json"
    identities = {"server": SERVICE_URI, **{name: f"sip:{name}@{DOMAIN}" for name in VOICES}}
    kms.unlink(missing_ok=True)
    run(build / "mcpttctl", "kms", "create", kms, "kms.example.org")
    for name, identity in identities.items():
        (folder / f"{name}.keys").unlink(missing_ok=True)
        run(build / "mcpttctl", "kms", "issue", kms, identity, folder / f"{name}.keys")


def configure(folder: pathlib.Path, address: str, secure: bool) -> None:
    security = {"audio": "required", "floor": "required", "key_files": ["server.keys"]}
    for suffix in ("", "-wal", "-shm"):
        (folder / f"mcpttd.db{suffix}").unlink(missing_ok=True)
    write_private(folder / "users.json", {
        "defaults": {"allow": dict.fromkeys(RIGHTS, True)},
        "users": [{"mcptt_id": f"sip:{name}@{DOMAIN}", "password": os.urandom(12).hex()}
                  for name in VOICES]})
    write_private(folder / "groups.json", {"groups": [{
        "group_id": f"sip:{GROUP}@{DOMAIN}", "implicit_affiliation": False,
        "members": [f"sip:{name}@{DOMAIN}" for name in GROUP_LINES]}]})
    write_private(folder / "mcpttd.json", {
        "domain": DOMAIN, "sip": {"listen": [f"udp:{address}"]}, "database": "mcpttd.db",
        "users_file": "users.json", "groups_file": "groups.json", "protect_users": True,
        "control_socket": "mcpttd.sock", "log": {"format": "json"},
        **({"security": security} if secure else {})})


class Setup(NamedTuple):
    build: pathlib.Path
    folder: pathlib.Path
    address: str
    secure: bool


def handset_argv(setup: Setup, name: str, lines: Sequence[str], prefix: str) -> list[Word]:
    folder = setup.folder
    argv: list[Word] = [setup.build / "mcptt-ue", "--json", "--id", f"sip:{name}@{DOMAIN}",
                        "--server", setup.address, "--profile", folder / "users.json",
                        "--no-queueing", "--record", folder / f"{prefix}{name}-heard.wav"]
    for number, words in enumerate(lines, 1):
        path = folder / f"{prefix}{name}-says-{number}.wav"
        run("espeak-ng", "-z", "-v", VOICES[name], "-w", path, words)
        argv += ["--play", path]
    if setup.secure:
        argv += ["--keys", folder / f"{name}.keys", "--csk", SERVICE_URI]
    return argv


@contextlib.contextmanager
def handsets(setup: Setup, lines: Mapping[str, Sequence[str]], prefix: str = "",
             options: Sequence[Word] = ()) -> Iterator[list[Program]]:
    """One for each speaker, registered. The names of their sound files start with the prefix."""
    with contextlib.ExitStack() as stack:
        programs = [stack.enter_context(running(
            name, [*handset_argv(setup, name, lines[name], prefix), *options])) for name in lines]
        for program in programs:
            program.wait("ready")
        yield programs
    print()
    for name in lines:
        with wave.open(str(path := setup.folder / f"{prefix}{name}-heard.wav")) as heard:
            print(f"What {name} heard ({heard.getnframes() / heard.getframerate():.1f} s): {path}")


def demonstrate(build: pathlib.Path, folder: pathlib.Path, secure: bool) -> None:
    setup = Setup(build, folder, f"127.0.0.1:{free_port()}", secure)
    folder.mkdir(parents=True, exist_ok=True)
    configure(folder, setup.address, secure)
    if secure:
        make_keys(build, folder)
        print("Speech is encrypted end to end, and floor control up to the server.")
    with running("mcpttd", [build / "mcpttd", "-c", folder / "mcpttd.json"]) as server:
        server.wait("ready")
        with handsets(setup, LINES) as pair:
            print(f"ana and ben are registered with mcpttd at {setup.address}.")
            converse(*pair)
        print(f"\nana, ben and cat are members of the group {GROUP}."
              + (" Its speech is encrypted up to the server." if secure else ""))
        with handsets(setup, GROUP_LINES, "group-", [
                "--answer-mode=automatic", f"--encrypt={'sdes' if secure else 'none'}"]) as members:
            converse_in_group(*members)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=pathlib.Path, help="the folder with the programs")
    parser.add_argument("folder", type=pathlib.Path, help="where the demonstration's files go")
    parser.add_argument("--secure", action="store_true", help="encrypt, with keys of a lab KMS")
    arguments = parser.parse_args()
    try:
        demonstrate(arguments.build.resolve(), arguments.folder, arguments.secure)
    except (Failure, OSError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
