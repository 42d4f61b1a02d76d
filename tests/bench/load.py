"""What is done to a server: calls by SIPp, and audio and floor messages by the traffic program."""
import base64
import collections
import contextlib
import csv
import itertools
import random
import re
import socket
import subprocess
import time
from xml.etree import ElementTree

from rig import HERE, LOAD_CPUS, SERVER_CPUS, Failure, is_bound, wait_for

CALLER_KEY, CALLEE_KEY = bytes(range(28)), bytes(range(100, 128))
# Ports on the callers' and the callees' address.
AUDIO, FLOOR, PROBE_FLOOR, SINK = 40000, 40002, 40004, 40006
ECHO = 5058
PROBE_CALLS = 20
REFUSED_BATCH = 20
ORDINARY = {"priority": "Priority: normal", "indications": "", "implicit": ""}
EMERGENCY = {"priority": "Resource-Priority: mcpttp.15",
             "indications": '<emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean>'
                            "</emergency-ind>"}

Counts = collections.namedtuple("Counts", "time started completed refused failed")
Heard = collections.namedtuple("Heard", "sent heard streams newest_us")
Timing = collections.namedtuple("Timing", "count unanswered median_us p99_us")
_ports = itertools.count()


def _media_keys(rig, key, audio_port, floor_port):
    crypto = f"a=crypto:1 AEAD_AES_128_GCM inline:{base64.b64encode(key).decode()}"
    return {"audio_port": audio_port, "floor_port": floor_port,
            "profile": "RTP/SAVP" if rig.protected else "RTP/AVP",
            "attribute": crypto if rig.protected else "a=ptime:20"}


def _sipp(rig, scenario, address, port, keys, *options):
    return rig.start([
        "sipp", "-sf", HERE / scenario, "-i", address, "-p", port, "-bind_local", "-ci", address,
        "-mi", address, "-nostdin", "-f", 3600, "-buff_size", 4 << 20,
        "-default_behaviors", "none", "-watchdog_minor_maxtriggers", 10**6,
        "-watchdog_major_maxtriggers", 10**6,
        *(word for name, value in keys.items() for word in ("-key", name, value)), *options,
    ], LOAD_CPUS, stdout=subprocess.DEVNULL)


def start_callee(rig):
    for address in rig.caller, rig.callee:
        rig.sink(address, SINK)
    program = _sipp(rig, "callee.xml", rig.callee, 5060, _media_keys(rig, CALLEE_KEY, AUDIO, SINK),
                    "-aa", "-l", 10**6)
    wait_for(lambda: program.check() and is_bound(rig.callee, 5060), "SIPp")


class Sipp:
    """Plays a scenario `count` times at `rate` a second, each with the next row of users."""

    def __init__(self, rig, scenario, rows, count, rate, keys, *options):
        self.count, self.rate = count, rate
        self._statistics = rig.path("statistics", ".csv")
        users = rig.path("users", ".csv")
        users.write_text("SEQUENTIAL\n" + "".join(";".join(row) + "\n" for row in rows))
        self.began = time.monotonic()
        self.program = _sipp(
            rig, scenario, rig.caller, 5100 + next(_ports) % 800, keys, "-inf", users, "-m", count,
            "-r", rate, "-recv_timeout", "10s", "-trace_stat", "-stf", self._statistics,
            "-fd", "250ms", *options, f"{rig.server}:5060")

    def counts(self):
        """As of SIPp's last report, with its time on the wall clock."""
        text = self._statistics.read_text() if self._statistics.exists() else ""
        lines = text.split("\n")[:-1]
        if len(lines) < 2:
            self.program.check()
            return Counts(time.time(), 0, 0, 0, 0)
        row = next(csv.DictReader([lines[0], lines[-1]], delimiter=";"))
        return Counts(float(row["CurrentTime"].split()[-1]), *(
            int(row.get(f"{name}(C)", 0))
            for name in ("OutgoingCall", "completed", "refused", "FailedCall")))

    def is_clean(self, slack_s=1.5):
        """Waits for the end: did every call complete, and did the rate hold?"""
        deadline = self.began + self.count / self.rate + slack_s
        while self.program.running:
            counts = self.counts()
            is_behind = counts.started - counts.completed > self.rate * slack_s
            if counts.refused or counts.failed or is_behind or time.monotonic() > deadline:
                return False
            time.sleep(0.2)
        return self.counts().completed == self.count

    def wait(self):
        wait_for(lambda: not self.program.running, "SIPp to end", self.count / self.rate + 60)

    def finish(self):
        if not self.is_clean(slack_s=60):
            raise Failure(f"of {self.count} calls at {self.rate} a second: {self.counts()}")


def register(rig, users):
    """By TCP, where no transaction lingers to leave free memory that would hide later growth."""
    Sipp(rig, "register.xml", ([user] for user in users), len(users), 10000, {}, "-l", 50,
         "-t", "t1", "-max_socket", 100).finish()


def _call(system, count, rate, keys, *options):
    users = random.Random(count).sample(system.users, len(system.users))
    return Sipp(system.rig, "caller.xml", zip(users[::2], users[1::2]), count, rate,
                {**ORDINARY, **keys}, "-l", 10**6, *options)


def calls(system, rate, seconds, **keys):
    """Calls that get the floor by an implicit request and end after 100 ms."""
    return _call(system, int(rate * seconds), rate,
                 {**_media_keys(system.rig, CALLER_KEY, SINK, SINK),
                  "implicit": ";mc_implicit_request", **keys})


def flood(rig, user, rate, seconds):
    """Minds no answer. Returns the rate that it reached."""
    template = (f"INVITE sip:mcptt@mcptt.example.org SIP/2.0\r\n"
                f"Via: SIP/2.0/UDP {rig.caller}:{SINK};branch=z9hG4bKflood%d\r\n"
                f"From: <sip:{user}@ims.example.org>;tag=1\r\nTo: <sip:mcptt@mcptt.example.org>\r\n"
                f"Call-ID: flood%d\r\nCSeq: 1 INVITE\r\nContact: <sip:{user}@{rig.caller}>\r\n"
                f"P-Asserted-Identity: <sip:{user}@ims.example.org>\r\n"
                f"Content-Type: application/sdp\r\nContent-Length: 1000\r\n\r\n{'':1000}").encode()
    count, began = int(rate * seconds), time.monotonic()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.bind((rig.caller, 0))
        for number in range(count):
            if number % 20 == 0:
                time.sleep(max(0, began + number / rate - time.monotonic()))
            sock.sendto(template % (number, number), (rig.server, 5060))
    return count / (time.monotonic() - began)


class RefusedCalls:
    """The INVITE of caller.xml for a callee who does not exist. Its 404 gets no ACK, so the server
    transaction lasts until timer H (RFC 3261 17.2.1)."""

    def __init__(self, system):
        rig = system.rig
        self._server, self._users = (rig.server, 5060), system.users
        self._numbers = itertools.count()
        self._socket = rig.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._socket.bind((rig.caller, 0))
        self._socket.settimeout(1)
        lines = ElementTree.parse(HERE / "caller.xml").find("send").text.strip().splitlines()
        self._head, _, self._body = "".join(
            line.strip() + "\r\n" for line in lines).partition("\r\n\r\n")
        self._keys = {**_media_keys(rig, CALLER_KEY, SINK, SINK), **ORDINARY, "pid": 0,
                      "field1": "nobody", "local_ip": rig.caller,
                      "local_port": self._socket.getsockname()[1]}

    def _invite(self):
        """(its Call-ID, its text)"""
        def filled(text):
            return re.sub(r"\[(\w+)]", lambda name: str(keys[name[1]]), text)

        number = next(self._numbers)
        keys = {**self._keys, "call_number": number, "call_id": f"refused-{number}",
                "field0": self._users[number % len(self._users)]}
        body = filled(self._body)
        keys["len"] = len(body)
        return keys["call_id"], f"{filled(self._head)}\r\n\r\n{body}"

    def _are_refused(self, pending):
        """Sends them, and removes each that gets a 404."""
        for invite in pending.values():
            self._socket.sendto(invite.encode(), self._server)
        with contextlib.suppress(TimeoutError):
            while pending:
                response = self._socket.recv(65535).decode()
                if response.startswith("SIP/2.0 404"):
                    pending.pop(re.search(r"refused-\d+", response)[0], None)
                elif not response.startswith("SIP/2.0 100"):
                    raise Failure(f"expected 404, got {response.splitlines()[0]}")
        return not pending

    def place(self, count):
        """A few at a time, so that no queue of requests takes memory."""
        for first in range(0, count, REFUSED_BATCH):
            pending = dict(self._invite() for _ in range(min(REFUSED_BATCH, count - first)))
            wait_for(lambda: self._are_refused(pending), "a 404 to each INVITE", 10)


def start_holding(system, count, rate, floor_port=FLOOR):
    """Calls that stay up: (SIPp, the file that lists the server's ports for them)."""
    listing = system.rig.path("calls", ".txt")
    return _call(system, count, rate, _media_keys(system.rig, CALLER_KEY, AUDIO, floor_port),
                 "-set", "hold", 1, "-trace_logs", "-log_file", listing), listing


def hold(system, count, floor_port=FLOOR):
    """This only prepares a measure, so calls that a busy moment cost are made again, slower."""
    lines, rate = [], system.rig.options.rate
    for _ in range(5):
        sipp, listing = start_holding(system, count - len(lines), rate, floor_port)
        sipp.wait()
        lines += listing.read_text().splitlines(keepends=True)
        if len(lines) == count:
            listing.write_text("".join(lines))
            return listing
        rate = rate // 2 + 1
    raise Failure(f"only {len(lines)} of {count} calls were set up")


class Traffic:
    def __init__(self, rig, cpus, *arguments):
        self.program = rig.start([rig.options.build / "bench/traffic", *arguments], cpus,
                                 stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._read()

    def _read(self):
        if not (line := self.program.popen.stdout.readline()):
            self.program.popen.wait()
            self.program.check()
        return line

    def figures(self):
        print(file=self.program.popen.stdin, flush=True)
        return [int(word) for word in self._read().split()]


class Talkers(Traffic):
    def __init__(self, rig, listing):
        super().__init__(rig, LOAD_CPUS, "talk", listing, f"{rig.caller}:{AUDIO}",
                         f"{rig.caller}:{FLOOR}", f"{rig.callee}:{AUDIO}",
                         CALLER_KEY.hex() if rig.protected else "clear")
        count = len(listing.read_text().splitlines())

        def all_heard():
            time.sleep(0.5)
            return self.sample().streams == count

        wait_for(all_heard, f"audio in all {count} calls", 30)

    def sample(self):
        return Heard(*self.figures())


class Probe(Traffic):
    """The echo runs on the server's processors, so it waits for them as the server does."""

    def __init__(self, system, listing):
        rig = system.rig
        Traffic(rig, SERVER_CPUS, "echo", f"{rig.server}:{ECHO}")
        super().__init__(rig, LOAD_CPUS, "probe", listing, f"{rig.caller}:{PROBE_FLOOR}",
                         f"{rig.server}:{ECHO}")

    def sample(self):
        """(floor, echo) since the last sample."""
        figures = self.figures()
        return Timing(*figures[:4]), Timing(*figures[4:])
