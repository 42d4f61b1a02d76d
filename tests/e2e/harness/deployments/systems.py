"""Whole MCPTT systems for a test: a daemon behind Kamailio, two partners, or a played partner."""
import contextlib
import ctypes
import json
import os
import pathlib
import signal
import socket

import pytest

from harness import DOMAIN, ROOT, bodies, eventually
from harness.daemon import merged, profile
from harness.handset import ACCEPT_CONTACT, ICSI, TAGS, Caller, Handset

PARTNER_DOMAIN = "partner.example.org"
PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_ALL = 17, 0x4206, 0x4207, 0x40000000
CORE_PORT, CORE_TLS_PORT = 5070, 5071


def ims_domain(domain):
    return f"ims.{domain.removeprefix('mcptt.')}"


def start_kamailio(lab, script, folder, host, port, settings):
    """Runs a script of etc/kamailio, and returns the process once it listens on the port."""
    defines = (f"{name}={value if name.endswith('ADDRESS') else json.dumps(value)}"
               for name, value in settings.items())
    process = lab.spawn(
        "kamailio", "-DD", "-E", "-f", ROOT / "etc/kamailio" / script, "-Y", folder, "-w", folder,
        "-m", 16, "-M", 4, "--atexit=no",
        *(word for define in defines for word in ("-A", define)), host=host)

    def listens():
        assert process.status is None, process.output.text
        with host.socket(socket.SOCK_STREAM) as probe:
            return probe.connect_ex((host.address, port)) == 0

    eventually(listens, "Kamailio")
    return process


class Kamailio:
    """Debian's Kamailio with the configuration that we ship, as the core of `server`."""

    def __init__(self, lab, host, server, **settings):
        self.address = host.address
        self.target = (self.address, CORE_PORT)
        self.folder = lab.new_folder("kamailio")
        self.folder.mkdir()
        self.subscribers = self.folder / "subscriber"
        self.subscribers.write_text("username(string) password(string)\n" + "".join(
            f"{public_id[4:].partition('@')[0]}:{user['password']}\n"
            for user in server.users.values() for public_id in user["public_ids"]))
        settings = {"CORE_ADDRESS": self.address, "SERVER_ADDRESS": server.address,
                    "MCPTT_DOMAIN": server.domain, "IMS_DOMAIN": ims_domain(server.domain),
                    "SUBSCRIBERS": f"text://{self.folder}", **settings}
        self.process = start_kamailio(lab, "kamailio.cfg", self.folder, host, CORE_PORT, settings)

    def add_subscriber(self, username, password):
        """Kamailio notices a change by the file's time, in whole seconds."""
        changed = self.subscribers.stat().st_mtime + 2
        with self.subscribers.open("a") as subscribers:
            subscribers.write(f"{username}:{password}\n")
        os.utime(self.subscribers, (changed, changed))


def partner_settings(address, domain):
    return {"PARTNER_ADDRESS": address, "PARTNER_MCPTT_DOMAIN": domain,
            "PARTNER_IMS_DOMAIN": ims_domain(domain)}


class System:
    """A daemon, behind a Kamailio on `core_host` if there is one."""

    def __init__(self, lab, config=None, users=None, host=None, core_host=None, link="udp",
                 **core_settings):
        self.lab, self.core = lab, None
        if core_host:
            config = merged({"sip_core": {
                "next_hop": f"sip:{core_host.address}:{CORE_PORT};transport={link}",
                "trusted": [f"{core_host.address}/32"]}}, config)
        self.server = lab.daemon(config, users, host, start=False)
        if core_host:
            self.core = Kamailio(lab, core_host, self.server, SERVER_TRANSPORT=link,
                                 **core_settings)
        self.server.start()
        self.log = self.server.log

    def handset(self, name, register=True, **options):
        """A client; if it registers, the server knows of it on return."""
        __tracebackhide__ = True
        if self.core:
            port = CORE_TLS_PORT if options.get("transport") == "tls" else CORE_PORT
            options["proxy"] = (self.core.address, port)
        handset = self.lab.handset(self.server, name, register, **options)
        if register:
            self.log.wait("registered", public_id=handset.public_id)
        return handset


def behind_kamailio(lab, config=None, users=None, core_host=None, **options):
    return System(lab, config, users, core_host=core_host or lab.host(), **options)


def two_systems(lab, link, config=None, users=None, far_config=None, far_users=None):
    """Partners of each other: (home, far). `link` is "direct", or "cores" for two Kamailios."""
    domains = (DOMAIN, PARTNER_DOMAIN)
    hosts = (lab.host(), lab.host())
    cores = (lab.host(), lab.host()) if link == "cores" else (None, None)
    systems = []
    for ours, theirs, own_config, own_users in ((0, 1, config, users),
                                                (1, 0, far_config, far_users)):
        partner, settings = {"domain": domains[theirs]}, {}
        if link == "cores":
            settings = partner_settings(cores[theirs].address, domains[theirs])
        else:
            address = hosts[theirs].address
            partner.update(next_hop=f"sip:{address}:5060", trusted=[f"{address}/32"])
        systems.append(System(
            lab, merged({"domain": domains[ours], "partners": [partner]}, own_config), own_users,
            hosts[ours], cores[ours], **settings))
    return systems


class PartnerUser(Handset):
    """A user of another system, as our server sees it: the endpoint plays that system's server."""

    def __init__(self, endpoint, server, name="pat", domain=PARTNER_DOMAIN):
        super().__init__(endpoint, server, profile(name, domain))
        self.service_uri = f"sip:mcptt@{domain}"
        self.contact = (f"<sip:session@{endpoint.hostport};transport={endpoint.transport};gr=k3x9>"
                        f";{TAGS};isfocus")

    def send(self, request, **options):
        return self.endpoint.send(request, **options)

    def invite(self, callee, calling_user=None, emergency=None, alert=None, **options):
        """The controlling function's INVITE to a terminating one (TS 24.379 11.1.1.4.1)."""
        media = self.media()
        info = bodies.mcptt_info(
            session_type="private", request_uri=getattr(callee, "id", callee),
            calling_user_id=calling_user or self.id, emergency=emergency,
            alert=False if emergency and alert is None else alert)
        options = {"info": info, "lists": False, "emergency": emergency, **options}
        return Caller(self, media, self.send(self.build_invite(callee, media, **options)))

    def is_called_by(self, request):
        return not request.to_tag and request.uri == self.service_uri

    def _identity(self, method):
        return {"From": f"<{self.service_uri}>;tag={self.client_id[-12:]}",
                "P-Asserted-Identity": f"<{self.service_uri}>", "P-Asserted-Service": ICSI,
                "Accept-Contact": ACCEPT_CONTACT}


def partner_entry(endpoint, domain=PARTNER_DOMAIN, **more):
    return {"domain": domain, "next_hop": endpoint.uri, "trusted": [endpoint.cidr], **more}


def with_played_partner(lab, config=None, users=None, transport="udp", **entry):
    """A daemon that stands alone, its user ana, and pat of a partner: (server, ana, pat)."""
    endpoint = lab.endpoint(transport=transport)
    server = lab.daemon(merged({"partners": [partner_entry(endpoint, **entry)]}, config), users)
    endpoint.peer = server.sip_target(transport)
    return server, lab.handset(server, "ana"), PartnerUser(endpoint, server)


def rights(**allow):
    return {"allow": allow}


@contextlib.contextmanager
def paused(server):
    """What is sent meanwhile reaches the daemon all at once."""
    server.signal(signal.SIGSTOP)
    try:
        yield
    finally:
        server.signal(signal.SIGCONT)


@contextlib.contextmanager
def frozen(server, name):
    """Holds one of the daemon's threads as a debugger would."""
    thread, = (int(task.name) for task in pathlib.Path(f"/proc/{server.pid}/task").iterdir()
               if (task / "comm").read_text().startswith(name))
    ptrace = ctypes.CDLL(None, use_errno=True).ptrace
    if ptrace(PTRACE_SEIZE, thread, None, None) != 0:
        pytest.skip(f"ptrace is not allowed here: {os.strerror(ctypes.get_errno())}")
    ptrace(PTRACE_INTERRUPT, thread, None, None)
    os.waitpid(thread, WAIT_ALL)
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH, thread, None, None)


def expect_unbound(handset, other):
    """The handset can neither call nor be called; `other` is registered."""
    __tracebackhide__ = True
    handset.invite(other).expect(404, 141)
    other.invite(handset).expect(480, 146)


def agree(asker, other, transaction):
    """Completes a re-INVITE that reaches the other party: (what that party got, the 200)."""
    __tracebackhide__ = True
    request = other.expect_request("INVITE")
    other.accept(request)
    response = asker.complete(transaction)
    other.expect_ack(request)
    return request, response
