"""The programs of one run: loopback addresses, a folder, and processors for each side."""
import contextlib
import itertools
import os
import pathlib
import random
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time

HERE = pathlib.Path(__file__).resolve().parent
_CPUS = sorted(os.sched_getaffinity(0))
# The server under test has half of the processors and the load the rest, so that a rate is the
# server's limit and not the outcome of a contest.
SERVER_CPUS = _CPUS[:max(1, len(_CPUS) // 2)]
LOAD_CPUS = _CPUS[len(_CPUS) // 2:]


class Failure(Exception):
    """A run that gives no figure."""


def wait_for(condition, what, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f"timed out waiting for {what}")
        time.sleep(0.02)


def is_bound(address, port):
    number = socket.inet_aton(address)
    entry = f": {int.from_bytes(number, sys.byteorder):08X}:{port:04X} "
    return entry in pathlib.Path("/proc/net/udp").read_text()


class Program:
    """A process and its children."""

    def __init__(self, argv, cpus, log, **options):
        self.log = log
        with open(log, "ab") as output:
            self.popen = subprocess.Popen(
                ["taskset", "-c", ",".join(map(str, cpus)), "setpriv", "--pdeathsig", "TERM",
                 *map(str, argv)], cwd=log.parent, start_new_session=True, text=True,
                **{"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output, **options})

    @property
    def running(self):
        return self.popen.poll() is None

    def check(self):
        if not self.running:
            raise Failure(f"{self.log.stem} exited with {self.popen.returncode}: "
                          + self.log.read_text(errors="replace")[-600:])
        return True

    def _processes(self):
        self.check()
        for stat in pathlib.Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                fields = stat.read_text().rpartition(")")[2].split()
                if int(fields[2]) == self.popen.pid:
                    yield stat.parent, fields

    def cpu_s(self):
        """User and system time."""
        ticks = sum(int(fields[11]) + int(fields[12]) for _, fields in self._processes())
        return ticks / os.sysconf("SC_CLK_TCK")

    def memory_kb(self):
        """Proportional set size, so that shared memory counts once. Without mapped files: the
        share of a library moves by megabytes as other programs that use it start and end."""
        return sum(int(size) for path, _ in self._processes() for size in re.findall(
            r"Pss_(?:Anon|Shmem):\s*(\d+)", (path / "smaps_rollup").read_text()))

    def kill(self):
        if self.popen.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.wait()


class Rig(contextlib.ExitStack):
    """Ends its programs on leaving. Its folder stays only if the run went wrong."""

    def __init__(self, options, protected):
        super().__init__()
        self.options, self.protected = options, protected
        self.folder = pathlib.Path(tempfile.mkdtemp(prefix="run-", dir=options.build / "bench"))
        self.push(lambda error, *_: None if error else shutil.rmtree(self.folder))
        self.server, self.caller, self.callee = self._claim_addresses()
        self._numbers = itertools.count()

    def _claim_addresses(self):
        for number in random.sample(range(255), 255):
            with contextlib.suppress(OSError):
                self.sink(f"127.255.{number}.1", 5059)
                return (f"127.255.{number}.{host}" for host in (1, 2, 3))
        raise Failure("no free loopback address")

    def sink(self, address, port):
        """A port that takes packets and is never read."""
        sock = self.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        sock.bind((address, port))

    def path(self, name, suffix):
        return self.folder / f"{name}{next(self._numbers)}{suffix}"

    def start(self, argv, cpus, **options):
        program = Program(argv, cpus, self.path(os.path.basename(argv[0]), ".log"), **options)
        self.callback(program.kill)
        return program
