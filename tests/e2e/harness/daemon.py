"""mcpttd with a configuration, users and a database of its own."""
import copy
import json
import os
import re
import signal
import sqlite3
from contextlib import closing

from .hosts import PORT_BLOCK, hostport, open_ports
from .process import BUILD, Output, Process, has_sanitizer_report, run
from .reactor import eventually

DOMAIN = "mcptt.example.org"
NAMES = ("ana", "ben", "cat", "dan")
RIGHTS = ("private_call", "private_call_participation", "manual_commencement",
          "automatic_commencement", "force_auto_answer", "emergency_private_call",
          "cancel_private_emergency_call", "activate_emergency_alert", "cancel_emergency_alert")


def merged(base, overrides):
    """Dictionaries merge key by key; None removes a key; anything else replaces."""
    result = copy.deepcopy(base)
    for key, value in (overrides or {}).items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, dict):
            result[key] = merged(result.get(key, {}), value)
        else:
            result[key] = value
    return result


def profile(name, domain=DOMAIN):
    """The public identity is unlike the MCPTT ID, so that mixing them up fails."""
    return {"mcptt_id": f"sip:{name}@{domain}",
            "public_ids": [f"sip:ue-{name}@ims.{domain.removeprefix('mcptt.')}"],
            "password": f"{name}-secret"}


class Daemon:
    """`config` and `users` (by short name) are written out by start() and reload()."""

    def __init__(self, lab, folder, host, config=None, users=None, core=None, env=None,
                 program=None, wrapper=()):
        self.lab, self.folder, self.host, self.env = lab, folder, host, env
        self.command = [*wrapper, program or BUILD / "mcpttd"]
        self.address = host.address
        self.port, media_ports = 5060, (20000, 20999)
        if self.address == "::1":
            self.port = lab.ports()
            media_ports = (self.port + 4, self.port + PORT_BLOCK - 1)
        self.tls_port = self.port + 1
        self.hostport = hostport(self.address, self.port)
        self.config = merged({
            "domain": DOMAIN,
            "sip": {"listen": [f"udp:{self.hostport}", f"tcp:{self.hostport}"],
                    "dns_servers": [f"{lab.loopback.prefix}.254:5353"]},
            "media": {"address": self.address, "port_min": media_ports[0],
                      "port_max": media_ports[1]},
            "database": "mcpttd.db",
            "users_file": "users.json",
            "control_socket": "mcpttd.sock",
            # A busy test machine must not look like an overload.
            "overload": {"max_delay_ms": 0, "user_requests_per_s": 0},
            "log": {"level": os.environ.get("MCPTT_LOG_LEVEL", "info"), "format": "json"},
            **({"sip_core": {"next_hop": core.uri, "trusted": [core.cidr]}} if core else {}),
        }, config)
        self.domain = self.config["domain"]
        self.service_uri = self.config.get("service_uri", f"sip:mcptt@{self.domain}")
        self.core = core
        self.defaults = {"allow": dict.fromkeys(RIGHTS, True)}
        self.users = merged({name: profile(name, self.domain)
                             for name in (*NAMES, *(users or ()))}, users)
        self.config_path = folder / "mcpttd.json"
        self.log = Output(lab.reactor)
        self.process = None
        self._may_exit = False
        folder.mkdir(exist_ok=True)

    @property
    def pid(self):
        return self.process.pid

    @property
    def running(self):
        return self.process is not None and self.process.status is None

    def sip_target(self, transport="udp"):
        return self.address, self.tls_port if transport == "tls" else self.port

    def configure(self, config=None, users=None):
        """Merges changes into the configuration and the users, and writes both files."""
        self.config = merged(self.config, config)
        new = {name: profile(name, self.domain) for name in users or ()}
        self.users = merged({**new, **self.users}, users)
        self.config_path.write_text(json.dumps(self.config, indent=1))
        users_path = self.folder / "users.json"
        users_path.touch(0o600)
        users_path.write_text(json.dumps(
            {"defaults": self.defaults, "users": list(self.users.values())}, indent=1))
        return self

    def start(self, wait=True, write=True, **options):
        """With wait=False the daemon may also exit by itself: see wait_exit()."""
        __tracebackhide__ = True
        assert not self.running
        if write:
            self.configure()
        self._may_exit = not wait
        ready_before = len(self.log.find("ready"))
        with self.lab.reactor.lock:
            self.process = self.lab.own(Process(
                self.lab.reactor, self.host, [*self.command, "-c", self.config_path], self.log,
                self.env, self._exited, **options))
        if wait and self.config["log"]["format"] == "json":
            self.lab.reactor.wait(lambda: len(self.log.find("ready")) > ready_before, "ready")
            self.log.wait("ready")
        elif wait:
            self.log.wait_line("event=ready")
        return self

    def signal(self, number):
        self._may_exit |= number in (signal.SIGTERM, signal.SIGINT, signal.SIGKILL)
        self.process.signal(number)

    def expect_exit(self):
        """Call before something other than a signal makes the daemon exit."""
        self._may_exit = True

    def wait_exit(self):
        self.expect_exit()
        return self.process.wait()

    def stop(self):
        __tracebackhide__ = True
        self.signal(signal.SIGTERM)
        self.signal(signal.SIGCONT)
        status = self.wait_exit()
        assert status == 0, f"mcpttd exited with {status}\n{self.log.text[-6000:]}"

    def kill(self):
        self.signal(signal.SIGKILL)
        self.wait_exit()

    def restart(self, kill=False):
        self.kill() if kill else self.stop()
        return self.start()

    def reload(self, config=None, users=None):
        """Rewrites the files and sends SIGHUP; does not wait."""
        self.configure(config, users)
        self.signal(signal.SIGHUP)

    def ctl(self, *words, **options):
        return run(BUILD / "mcpttctl", "-c", self.config_path, *words, **options)

    def ctl_json(self, *words):
        return json.loads(self.ctl("--json", *words).stdout)

    def query(self, sql, *parameters):
        path = self.folder / self.config["database"]
        with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True, timeout=10)) as database:
            return database.execute(sql, parameters).fetchall()

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.pid}/fd"))

    def media_ports(self):
        """The UDP ports of the media range that are open at the daemon's IPv4 address."""
        low, high = (self.config["media"][key] for key in ("port_min", "port_max"))
        return [port for port in open_ports(self.pid, self.address, "udp") if low <= port <= high]

    def expect_ports_free(self):
        __tracebackhide__ = True
        eventually(lambda: not self.media_ports(), "every media port to be closed")

    def resident_kb(self):
        with open(f"/proc/{self.pid}/status") as status:
            return int(re.search(r"VmRSS:\s*(\d+)", status.read())[1])

    def finish(self):
        if self.running:
            self.stop()
        assert not has_sanitizer_report(self.log.text), self.log.text[-12000:]

    def _exited(self):
        if not self._may_exit:
            tail = "\n".join(self.log.lines[-40:])
            self.lab.reactor.fault(f"mcpttd exited with {self.process.status}\n{tail}\n")
