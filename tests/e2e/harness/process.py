"""A program that a test started, and its output."""
import contextlib
import json
import os
import pathlib
import signal
import subprocess

from .reactor import TIMEOUT

ROOT = pathlib.Path(__file__).resolve().parents[3]
BUILD = ROOT / os.environ.get("MCPTT_BUILD", "build")

SANITIZER_OPTIONS = {
    "ASAN_OPTIONS": "detect_leaks=1:detect_stack_use_after_return=1:exitcode=86",
    "UBSAN_OPTIONS": "print_stacktrace=1:exitcode=86",
    "TSAN_OPTIONS": "exitcode=86:second_deadlock_stack=1",
}
SANITIZER_SIGNS = ("ERROR: AddressSanitizer", "ERROR: LeakSanitizer", "WARNING: ThreadSanitizer",
                   ": runtime error: ")


def environment(extra=None):
    inherited = {name: value for name, value in os.environ.items()
                 if name not in ("NOTIFY_SOCKET", "JOURNAL_STREAM", "WATCHDOG_USEC")}
    return {**SANITIZER_OPTIONS, **inherited, **(extra or {})}


def fake_wall_clock(**settings):
    """The environment of a program whose wall clock libfaketime sets. Not under a sanitizer."""
    library, = pathlib.Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    return {"LD_PRELOAD": str(library), "FAKETIME_DONT_FAKE_MONOTONIC": "1", **settings}


def has_sanitizer_report(text):
    return any(sign in text for sign in SANITIZER_SIGNS)


def run(*argv, status=0, env=None, timeout=3 * TIMEOUT, **options):
    """Runs a program to its end and checks its exit status, unless `status` is None."""
    __tracebackhide__ = True
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([str(word) for word in argv], capture_output=True, text=True,
                          errors="replace", env=environment(env), timeout=timeout, **options)
    assert not has_sanitizer_report(done.stderr), done.stderr
    assert status in (None, done.returncode), (
        f"{argv} exited with {done.returncode}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}")
    return done


class Output:
    """Lines of output. Those that are JSON objects are also events, named by their `event`."""

    def __init__(self, reactor):
        self.reactor = reactor
        self.lines = []
        self.events = []
        self._taken = set()

    def add(self, line):
        self.lines.append(line)
        if line.startswith("{"):
            with contextlib.suppress(ValueError):
                self.events.append(json.loads(line))

    @property
    def text(self):
        return "\n".join(self.lines)

    def find(self, event, **fields):
        """Every such event so far."""
        wanted = {"event": event, **fields}.items()
        return [item for item in list(self.events)
                if all(item.get(name) == value for name, value in wanted)]

    def wait(self, event, timeout=None, **fields):
        """The first such event that no earlier wait() returned."""
        __tracebackhide__ = True
        item = self.reactor.wait(
            lambda: next((e for e in self.find(event, **fields) if id(e) not in self._taken), None),
            lambda: f"event {event} {fields} among {self.find(event)[-5:]}", timeout)
        self._taken.add(id(item))
        return item

    def wait_line(self, text, timeout=None):
        """The first line holding the text that no earlier wait_line() returned."""
        __tracebackhide__ = True
        index, = self.reactor.wait(
            lambda: next(([i] for i, line in enumerate(self.lines)
                          if text in line and ("line", i) not in self._taken), None),
            f"a line with {text!r}", timeout)
        self._taken.add(("line", index))
        return self.lines[index]


class Process:
    """Runs in a process group of its own. Standard output and error both go to `output`."""

    def __init__(self, reactor, host, argv, output=None, env=None, on_exit=None, **options):
        self.reactor = reactor
        self.name = os.path.basename(argv[0])
        self.output = output or Output(reactor)
        self._on_exit = on_exit
        self._partial = b""
        self._pipe, write_end = os.pipe()
        options = {"stdin": subprocess.PIPE, "stdout": write_end, "stderr": write_end, **options}
        try:
            with host.entered():
                # With setpriv the program dies with the test run, even one that is killed.
                self.popen = subprocess.Popen(
                    ["setpriv", "--pdeathsig", "KILL", *map(str, argv)], env=environment(env),
                    start_new_session=True, **options)
        finally:
            os.close(write_end)
        self.pid = self.popen.pid
        self._pidfd = os.pidfd_open(self.pid)
        self.status = None
        os.set_blocking(self._pipe, False)
        reactor.watch(self._pipe, self._read)
        reactor.watch(self._pidfd, self._exited)

    def write(self, line):
        self.popen.stdin.write(line.encode() + b"\n")
        self.popen.stdin.flush()

    def signal(self, number):
        with contextlib.suppress(ProcessLookupError):
            signal.pidfd_send_signal(self._pidfd, number)

    def wait(self, timeout=None):
        """The exit status, or minus the signal's number, once all output is read."""
        __tracebackhide__ = True
        self.reactor.wait(lambda: self.status is not None, f"{self.name} to exit", timeout)
        return self.status

    def stop(self):
        self.signal(signal.SIGTERM)
        return self.wait()

    def close(self):
        self.reactor.forget(self._pidfd)
        self.reactor.forget(self._pipe)
        # The leader is not reaped before this, so its number still names our group.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        self.popen.wait()
        for stream in filter(None, (self.popen.stdin, self.popen.stdout, self.popen.stderr)):
            with contextlib.suppress(BrokenPipeError):
                stream.close()
        os.close(self._pidfd)
        os.close(self._pipe)

    def _read(self):
        try:
            data = os.read(self._pipe, 1 << 20)
        except BlockingIOError:
            return
        if not data:
            self.reactor.forget(self._pipe)
            data = b"\n" if self._partial else b""
        *lines, self._partial = (self._partial + data).split(b"\n")
        for line in lines:
            self.output.add(line.decode(errors="replace"))

    def _exited(self):
        self.reactor.forget(self._pidfd)
        self._read()
        self._read()
        result = os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOWAIT)
        self.status = result.si_status if result.si_code == os.CLD_EXITED else -result.si_status
        if self._on_exit:
            self._on_exit()
