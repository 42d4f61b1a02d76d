"""A daemon behind the P-CSCF and S-CSCF of etc/kamailio/ims, with an HSS and its subscribers."""
import pathlib
from dataclasses import dataclass

from harness import ROOT, Message
from harness.daemon import NAMES, merged
from harness.deployments.systems import start_kamailio
from harness.handset import Handset
from harness.peers.hss import Hss, Subscription
from harness.peers.name_server import NameServer

IMS_DOMAIN = "ims.example.org"
SCSCF_NAME = f"scscf.{IMS_DOMAIN}"
PCSCF_PORT, SCSCF_PORT = 5060, 6060


@dataclass
class Sim:
    """An implicit registration set: `barred`, `sip` and `tel`."""

    imsi: str
    sip: str
    tel: str

    @property
    def private_id(self):
        return f"{self.imsi}@{IMS_DOMAIN}"

    @property
    def barred(self):
        return f"sip:{self.private_id}"


SIMS = {name: Sim(f"00101000000000{number}", f"sip:ue100{number}@{IMS_DOMAIN}",
                  f"tel:+1555555010{number}") for number, name in enumerate(NAMES, 1)}


class SimHandset(Handset):
    """Registers its SIM's barred identity, and uses the SIP URI for all else."""

    def __init__(self, endpoint, server, name):
        self.sim = SIMS[name]
        super().__init__(endpoint, server, server.users[name], self.sim.barred)
        self.public_id, self.username = self.sim.sip, self.sim.private_id

    def build_register(self, expires=600, headers=None, body=None):
        usual = super().build_register(expires)
        return Message(f"REGISTER sip:{IMS_DOMAIN} SIP/2.0", {
            **dict(usual.fields), "From": f"<{self.sim.barred}>;tag={usual.from_tag}",
            "To": f"<{self.sim.barred}>", "Supported": "path", **(headers or {})}, body)


def shipped(name, replacements):
    """A file of etc/kamailio/ims, with what an operator would change in it."""
    text = (ROOT / "etc/kamailio/ims" / name).read_text()
    for old, new in replacements.items():
        assert old in text, f"{name} has no {old}"
        text = text.replace(old, new)
    return text


class Ims:
    """Each user's public_ids are its SIM's SIP and tel URIs.

    link      the transport between the S-CSCF and the daemon
    settings  those of Kamailio's scripts
    """

    def __init__(self, lab, config=None, users=None, link="tcp", **settings):
        self.lab, self.link = lab, link
        pcscf, scscf = lab.host(), lab.host()
        self.pcscf_target = (pcscf.address, PCSCF_PORT)
        self.scscf_target = (scscf.address, SCSCF_PORT)
        names = NameServer(lab, {SCSCF_NAME: [scscf.address]})
        self.server = lab.daemon(
            merged({"sip": {"dns_servers": [names.address]},
                    "sip_core": {"next_hop": f"sip:{scscf.address}:{SCSCF_PORT};transport={link}",
                                 "trusted": [f"{scscf.address}/32"]}}, config),
            merged({name: {"public_ids": [sim.sip, sim.tel]} for name, sim in SIMS.items()}, users),
            start=False)
        self.log = self.server.log
        hss = Hss(lab, IMS_DOMAIN)
        for name, sim in SIMS.items():
            hss.subscriptions |= dict.fromkeys((sim.barred, sim.sip, sim.tel),
                                               self._subscription(name))

        folder = lab.new_folder("ims")
        folder.mkdir()
        peers = folder / "diameter.xml"
        peers.write_text(shipped("diameter.xml", {f"hss.{IMS_DOMAIN}": hss.address}))
        settings = {"PCSCF_ADDRESS": pcscf.address, "SCSCF_ADDRESS": scscf.address,
                    "SERVER_ADDRESS": self.server.address, "DIAMETER_PEERS": str(peers), **settings}
        self.scscf = start_kamailio(lab, "ims/scscf.cfg", folder, scscf, SCSCF_PORT, settings)
        start_kamailio(lab, "ims/pcscf.cfg", folder, pcscf, PCSCF_PORT, settings)
        hss.wait_open()
        pid = self.scscf.pid
        self._workers = pathlib.Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        lab.own(self)
        self.server.start()

    def handset(self, name, register=True, **options):
        """A client; if it registers, the server knows of it on return."""
        __tracebackhide__ = True
        handset = SimHandset(self.lab.endpoint(self.pcscf_target, **options), self.server, name)
        if register:
            handset.register()
            self.log.wait("registered", user=handset.id)
        return handset

    def close(self):
        """Kamailio's cdp module leaves pipes in /tmp, named after its processes."""
        for worker in self._workers:
            for pipe in pathlib.Path("/tmp").glob(f"cdp_send_{worker}_*"):
                pipe.unlink()

    def _subscription(self, name):
        example, sim = SIMS["ana"], SIMS[name]
        return Subscription(sim.private_id, self.server.users[name]["password"], shipped(
            "user-data.xml", {example.imsi: sim.imsi, example.sip: sim.sip, example.tel: sim.tel,
                              "192.0.2.10": self.server.address,
                              "transport=tcp": f"transport={self.link}"}))
