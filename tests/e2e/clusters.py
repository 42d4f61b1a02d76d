"""Either store for a test, and what a cluster needs around it: Redis and keepalived."""
import re
import signal

from harness import BUILD, ROOT, eventually, run
from harness.daemon import DOMAIN, merged

PASSWORD = "redis-secret"
# No timer ends a call while a test is busy with others.
PATIENT = {"private_call": {"inactivity_s": 600}}


class Redis:
    """It saves to disk when it is stopped, and not when it is killed."""

    def __init__(self, lab, host=None):
        self.lab, self.host = lab, host or lab.host()
        self.folder = lab.new_folder("redis")
        self.folder.mkdir()
        self.config = {"cluster": {"redis": f"{self.host.address}:6379", "password": PASSWORD,
                                   "timeout_ms": 5000}}
        self.start()

    def start(self):
        self.process = self.lab.spawn("redis-server", "--bind", self.host.address, "--dir",
                                      self.folder, "--requirepass", PASSWORD, host=self.host)
        self.process.output.wait_line("Ready to accept connections")

    def stop(self, kill=False):
        self.process.signal(signal.SIGKILL if kill else signal.SIGTERM)
        self.process.wait()

    def ask(self, *words):
        with self.host.entered():
            return run("redis-cli", "-h", self.host.address, *words,
                       env={"REDISCLI_AUTH": PASSWORD}).stdout.split()

    def calls(self, server):
        """The records of its calls: each has one for its state and one for its parties."""
        return [call for kind in ("calls", "parties")
                for call in self.ask("HKEYS", f"mcptt:{DOMAIN}:{kind}:{server.hostport}")]

    def holds(self, server, text):
        return text in str(self.ask("HVALS", f"mcptt:{DOMAIN}:calls:{server.hostport}"))


class Sqlite:
    config = {}

    def calls(self, server):
        return server.query("SELECT key FROM calls")

    def holds(self, server, text):
        return text in str(server.query("SELECT value FROM calls"))


def start(lab, store, config=None, **options):
    return lab.daemon(merged({**PATIENT, **store.config}, config), **options)


def expect_nothing_left(store, server):
    __tracebackhide__ = True
    server.expect_ports_free()
    eventually(lambda: not store.calls(server), "the store to hold no call")
    assert server.ctl_json("calls") == []


def expect_working(a, b):
    """Floor control, speech and a re-INVITE, in both directions."""
    __tracebackhide__ = True
    for one, other in ((a, b), (b, a)):
        one.speak_to(other)
    for one, other, direction in ((a, b, "sendonly"), (b, a, "sendrecv")):
        ports = other.remote.audio.target, other.remote.floor.target
        transaction = one.reinvite(audio_lines=[f"a={direction}"])
        request = other.expect_request("INVITE")
        assert (request.sdp.audio.target, request.sdp.floor.target) == ports
        other.accept(request)
        one.complete(transaction)
        other.expect_ack(request)


def start_keepalived(lab, host, server):
    """With the configuration that we ship. The test's folders would fail its security check."""
    text = (ROOT / "etc/keepalived/keepalived.conf").read_text()
    text = text.replace("enable_script_security", "")
    for name, value in (("ADDRESS", f"{server.address}/24"),
                        ("CHECK", f"{BUILD / 'mcpttctl'} -c {server.config_path} status")):
        text, count = re.subn(rf"(?m)^(\${name}=).*", rf"\g<1>{value}", text)
        assert count == 1
    folder = lab.new_folder("keepalived")
    folder.mkdir()
    (folder / "keepalived.conf").write_text(text)
    return lab.spawn("keepalived", "--dont-fork", "--log-console", "--no-syslog", "--vrrp",
                     "-f", folder / "keepalived.conf", "-p", folder / "pid",
                     "-r", folder / "vrrp.pid", host=host)
