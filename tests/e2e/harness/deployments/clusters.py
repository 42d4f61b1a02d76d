"""Either store for a test, and what a cluster needs around it: Redis and keepalived."""
import copy
import re
import signal

from harness import BUILD, ROOT, eventually, run
from harness.daemon import DOMAIN, merged
from harness.deployments.systems import CORE_PORT, Kamailio

PASSWORD = "redis-secret"
# No timer ends a call while a test is busy with others.
PATIENT = {"private_call": {"inactivity_s": 600}}


class Redis:
    """It saves to disk when it is stopped, and not when it is killed."""

    def __init__(self, lab, host=None, options=()):
        self.lab, self.host, self.options = lab, host or lab.host(), options
        self.folder = lab.new_folder("redis")
        self.folder.mkdir()
        self.config = {"cluster": {"redis": f"{self.host.address}:6379", "password": PASSWORD,
                                   "timeout_ms": 5000}}
        self.start()

    def start(self):
        self.process = self.lab.spawn("redis-server", "--bind", self.host.address, "--dir",
                                      self.folder, "--requirepass", PASSWORD, *self.options,
                                      host=self.host)
        self.process.output.wait_line("Ready to accept connections")

    def stop(self, kill=False):
        self.process.signal(signal.SIGKILL if kill else signal.SIGTERM)
        self.process.wait()

    def ask(self, *words):
        with self.host.entered():
            return run("redis-cli", "-h", self.host.address, *words,
                       env={"REDISCLI_AUTH": PASSWORD}).stdout.rstrip("\n").splitlines()

    def calls(self, server):
        """The records of its calls: each has one for its state and one for its parties."""
        return [call for kind in ("calls", "parties")
                for call in self.ask("HKEYS", f"mcptt:{DOMAIN}:{kind}:{server.hostport}")]

    def holds(self, server, text):
        return text in str(self.ask("HVALS", f"mcptt:{DOMAIN}:calls:{server.hostport}"))


class Sentinel:
    """It watches a master and its replica, and has a password of its own."""
    NAME, PASSWORD = "main", "sentinel-secret"

    def __init__(self, lab):
        self.address = lab.host().address
        self.master = self._redis(lab)
        self.replica = self._redis(lab, "--replicaof", self.master.host.address, 6379)
        self.replica.process.output.wait_line("sync: Finished with success")
        self.config = {"cluster": {
            "sentinels": [f"{self.address}:26379"], "master_name": self.NAME,
            "sentinel_password": self.PASSWORD, "password": PASSWORD, "timeout_ms": 5000}}
        path = lab.new_folder("sentinel").with_suffix(".conf")
        path.write_text(f"bind {self.address}\nrequirepass {self.PASSWORD}\n"
                        f"sentinel monitor {self.NAME} {self.master.host.address} 6379 1\n"
                        f"sentinel auth-pass {self.NAME} {PASSWORD}\n")
        self.process = lab.spawn("redis-server", path, "--sentinel")
        self.process.output.wait_line("monitor master")
        # At the usual periods it takes over 10 s to demote the old master.
        eventually(lambda: self._does("DEBUG", "info-period", 100, "publish-period", 100),
                   "the sentinel")

    def fail_over(self):
        eventually(lambda: self._does("FAILOVER", self.NAME), "a replica that can be promoted")
        self.process.output.wait_line("switch-master")
        self.master, self.replica = self.replica, self.master

    @staticmethod
    def _redis(lab, *options):
        """Unless told, a replica on loopback is taken to be at 127.0.0.1."""
        host = lab.host()
        return Redis(lab, host, ("--masterauth", PASSWORD, "--repl-diskless-sync-delay", 0,
                                 "--replica-announce-ip", host.address, *options))

    def _does(self, *words):
        return run("redis-cli", "-h", self.address, "-p", 26379, "SENTINEL", *words, status=None,
                   env={"REDISCLI_AUTH": self.PASSWORD}).stdout == "OK\n"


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


def behind(core_host, link="udp"):
    return {"sip_core": {"next_hop": f"sip:{core_host.address}:{CORE_PORT};transport={link}",
                         "trusted": [f"{core_host.address}/32"]}}


def dispatcher(lab, host, nodes, link="udp", **settings):
    path = lab.new_folder("dispatcher").with_suffix(".list")
    path.write_text("".join(f"1 sip:{node.hostport};transport={link}\n" for node in nodes))
    # A busy test machine must not look like a dead node.
    settings.setdefault("NODE_SILENCE_MS", 15000)
    return Kamailio(lab, host, nodes[0], NODES=str(path), SERVER_TRANSPORT=link, **settings)


def known_to_all(nodes, count):
    eventually(lambda: all(len(node.ctl_json("registrations")) == count for node in nodes),
               f"{count} registrations on every node")


class Machine:
    """One of two that can have the address. Its daemon starts before it has."""

    def __init__(self, lab, network, redis, address, config, users):
        self.network, self.host = network, network.host()
        self.port = f"port{len(network.hosts)}"
        self.host.run("sysctl", "-p", ROOT / "etc/keepalived/60-mcpttd.conf")
        floating = copy.copy(self.host)
        floating.address = address
        self.server = start(lab, redis, config, users=users, host=floating)
        self.log = self.server.log
        self.log.wait("cluster_standby")

    def cable(self, state):
        self.network.switch.ip(f"link set {self.port} {state}")

    def address(self, verb):
        self.host.ip(f"address {verb} {self.server.address}/24 dev eth0")


class Pair:
    def __init__(self, lab, config=None, users=None, with_core=False):
        self.lab, self.network = lab, lab.network()
        self.redis = Redis(lab, self.network.host())
        self.core_host = self.network.host() if with_core else None
        config = {**(behind(self.core_host) if with_core else {}), **(config or {})}
        address = f"{self.network.prefix}.100"
        self.machines = [Machine(lab, self.network, self.redis, address, config, users)
                         for _ in range(2)]
        self.target = self.machines[0].server.sip_target()

    def handsets(self, *names):
        return [self.lab.handset(self.machines[0].server, name, proxy=self.target,
                                 host=self.network.host()) for name in names]

    def promote_first(self):
        self.move_address(None, self.machines[0])
        self.machines[0].log.wait("cluster_active")
        return self.machines

    def move_address(self, old, new):
        """By hand. The flush stands in for the gratuitous ARP of keepalived."""
        if old:
            old.address("del")
        new.address("add")
        for host in self.network.hosts:
            host.ip("neigh flush all")
