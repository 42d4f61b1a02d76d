#!/usr/bin/python3
"""Runs a server and two handsets on loopback, and prints their conversation as a ladder."""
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
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

DOMAIN = "mcptt.example.org"
SERVICE_URI = f"sip:mcptt@{DOMAIN}"
PATIENCE_S = 20
COLUMN = 36
RIGHTS = ("private_call", "private_call_participation", "manual_commencement",
          "automatic_commencement", "emergency_private_call", "cancel_private_emergency_call",
          "activate_emergency_alert", "cancel_emergency_alert")
VOICES = {"ana": "en+f3", "ben": "en+m3"}
LINES = {"ana": ("Ben, this is Ana. Where are you?", "Emergency! The roof is going. Get out!"),
         "ben": ("Second floor, east side, and I will now check the rooms one by one.",)}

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
    user = event.get("user", event.get("peer", "")).removeprefix("sip:").partition("@")[0]
    if name == "floor_granted" and "access_us" in event:
        return f"floor granted in {event['access_us'] / 1000:.1f} ms"
    if name == "call_established":
        return f"call up: {event['codec']}" + (", encrypted" if "encryption" in event else "")
    return {"incoming_call": f"{user} is calling", "floor_taken": f"{user} is talking",
            "floor_revoked": f"floor revoked: {event.get('reason')}",
            "emergency_started": f"EMERGENCY of {user}"}.get(name, str(name).replace("_", " "))


class Rung(NamedTuple):
    when: float
    name: str
    text: str
    towards_server: bool


class Ladder:
    """Arrows to the server are typed commands; arrows from it are what a handset reported."""

    def __init__(self) -> None:
        self.started = time.time()
        print(f"\n    ms ana{'mcpttd':^{2 * COLUMN - 1}}ben")

    def draw(self, rung: Rung) -> None:
        shaft = f"- {rung.text} ".ljust(COLUMN - 1, "-")
        arrow = f"{shaft}>" if rung.towards_server == (rung.name == "ana") else f"<{shaft}"
        left, right = (arrow, "") if rung.name == "ana" else ("", arrow)
        elapsed_ms = max(0, round((rung.when - self.started) * 1000))
        print(f"{elapsed_ms:6}  |{left:{COLUMN}}|{right:{COLUMN}}|", flush=True)

    def step(self, typist: Program, command: str, *expected: tuple[Program, str]) -> None:
        self.draw(Rung(int(time.time() * 1000) / 1000, typist.name, command, True))
        typist.type(command)
        events = [(handset.name, handset.wait(name)) for handset, name in expected]
        for name, event in sorted(events, key=lambda pair: str(pair[1]["time"])):
            when = datetime.datetime.strptime(event["time"], "%Y-%m-%dT%H:%M:%S.%f%z")
            self.draw(Rung(when.timestamp(), name, describe(event), False))

    def speech(self, name: str, words: str) -> None:
        quote = f' {name}: "{words}" '
        print(f"{'':8}|{quote:~^{2 * COLUMN + 1}}|", flush=True)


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
    identities = {"server": SERVICE_URI, **{name: f"sip:{name}@{DOMAIN}" for name in LINES}}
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
                  for name in LINES]})
    write_private(folder / "mcpttd.json", {
        "domain": DOMAIN, "sip": {"listen": [f"udp:{address}"]}, "database": "mcpttd.db",
        "users_file": "users.json", "protect_users": True,
        "control_socket": "mcpttd.sock", "log": {"format": "json"},
        **({"security": security} if secure else {})})


def handset_argv(build: pathlib.Path, folder: pathlib.Path, name: str, address: str,
                 secure: bool) -> list[Word]:
    argv: list[Word] = [build / "mcptt-ue", "--json", "--id", f"sip:{name}@{DOMAIN}",
                        "--server", address, "--profile", folder / "users.json", "--no-queueing",
                        "--record", folder / f"{name}-heard.wav"]
    for number, words in enumerate(LINES[name], 1):
        path = folder / f"{name}-says-{number}.wav"
        run("espeak-ng", "-z", "-v", VOICES[name], "-w", path, words)
        argv += ["--play", path]
    return argv + (["--keys", folder / f"{name}.keys", "--csk", SERVICE_URI] if secure else [])


def demonstrate(build: pathlib.Path, folder: pathlib.Path, secure: bool) -> None:
    address = f"127.0.0.1:{free_port()}"
    folder.mkdir(parents=True, exist_ok=True)
    configure(folder, address, secure)
    if secure:
        make_keys(build, folder)
        print("Speech is encrypted end to end, and floor control up to the server.")
    with contextlib.ExitStack() as programs:
        programs.enter_context(
            running("mcpttd", [build / "mcpttd", "-c", folder / "mcpttd.json"])).wait("ready")
        ana, ben = (programs.enter_context(
            running(name, handset_argv(build, folder, name, address, secure))) for name in LINES)
        ana.wait("ready")
        ben.wait("ready")
        print(f"ana and ben are registered with mcpttd at {address}.")
        converse(ana, ben)
    print()
    for name in LINES:
        with wave.open(str(path := folder / f"{name}-heard.wav")) as heard:
            print(f"What {name} heard ({heard.getnframes() / heard.getframerate():.1f} s): {path}")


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
