"""A server's files as kill -9 left them, with what its peers knew at that moment.

Stored calls name addresses and ports, so a snapshot is taken and restored on one fixed network.
"""
import json
import shutil
import time

from harness import bodies
from harness.crypto.srtp import MasterKey, SealedPort
from harness.daemon import merged
from harness.deployments.clusters import Redis
from harness.deployments.systems import PartnerUser
from harness.endpoint import Dialog, Transaction
from harness.handset import Callee, Caller, Leg
from harness.hosts import Host
from harness.media import Media
from harness.message import Message
from harness.process import fake_wall_clock

# Whether the server is behind a core, and whether its store is Redis.
VARIANTS = {"standalone-sqlite": (False, False), "core-redis": (True, True)}
PARTNER_USER = "pat"
DIALOG_FIELDS = ("call_id", "local", "remote", "target", "routes", "cseq")
MEDIA_FIELDS = ("ssrc", "sequence", "version")
CHANNELS = ("rtp", "rtcp", "floor")


def network_of(variant):
    return 1 + list(VARIANTS).index(variant)


def listings(server):
    return {"users": json.loads(server.ctl("user", "export").stdout)["users"],
            **{name: server.ctl_json(name) for name in ("registrations", "emergencies", "calls")}}


class Site:
    """The hosts around a server, at the same addresses in every run."""

    def __init__(self, lab, variant):
        has_core, self.has_redis = VARIANTS[variant]
        self.lab = lab
        self.server_host, self.redis_host = lab.host(), lab.host()
        self.partner = lab.endpoint()
        self.core = lab.core() if has_core else None
        self.server = self.redis = None
        self.handsets = {}

    def add_handset(self, name, host=None):
        if name == PARTNER_USER:
            self.partner.peer = self.server.sip_target()
            handset = PartnerUser(self.partner, self.server, name)
        else:
            handset = self.lab.handset(self.server, name, register=False, host=host)
        self.handsets[name] = handset
        return handset

    def save(self, folder, calls, pending):
        """Kills the server. `calls` has pairs of legs, and `pending` their unfinished INVITEs."""
        self.server.kill()
        folder.mkdir(parents=True)
        for path in self.server.folder.iterdir():
            if path.is_file() and path.stat().st_size and not path.name.endswith("-shm"):
                shutil.copy(path, folder)
        if self.redis:
            # Redis would drop the calls of a dump that is over an hour old.
            self.redis.ask("PERSIST", *self.redis.ask("KEYS", "*:calls:*"))
            self.redis.ask("SAVE")
            shutil.copy(self.redis.folder / "dump.rdb", folder)
        names = {handset: name for name, handset in self.handsets.items()}
        (folder / "peers.json").write_text(json.dumps({
            "time": int(time.time()),
            "handsets": {name: {"address": handset.endpoint.address, "client_id": handset.client_id,
                                "csk": hasattr(handset, "csk") and _key_row(handset.csk.master())}
                         for name, handset in self.handsets.items()},
            "calls": {name: [{"user": names[leg.handset], **_leg_row(leg, pending.get(leg))}
                             for leg in legs] for name, legs in calls.items()},
        }, indent=1) + "\n")

    def restore(self, folder, users_file):
        """Starts the server, a moment after the kill by its clock. Returns what save() took."""
        peers = json.loads((folder / "peers.json").read_text())
        self.server = self.lab.daemon(
            host=self.server_host, core=self.core, start=False,
            users={name: {} for name in peers["handsets"]},
            env=fake_wall_clock(FAKETIME=f"{peers['time'] + 2 - int(time.time()):+}"))
        for path in folder.iterdir():
            shutil.copy(path, self.server.folder)
            (self.server.folder / path.name).chmod(0o600)
        if not users_file:
            config = json.loads(self.server.config_path.read_text())
            self.server.config_path.write_text(json.dumps(merged(config, {"users_file": None})))
        if self.has_redis:
            self.redis = Redis(self.lab, self.redis_host, ("--dir", self.server.folder))
        for name, row in peers["handsets"].items():
            handset = self.add_handset(name, Host(row["address"]))
            handset.client_id = row["client_id"]
            handset.control_key = row["csk"] and _key(row["csk"])
        calls, pending = {}, {}
        for name, rows in peers["calls"].items():
            calls[name] = [_leg(self.handsets[row["user"]], row, pending) for row in rows]
        self.server.start(write=False)
        return calls, pending


def _key_row(key):
    return [key.suite, key.key.hex(), key.salt.hex(), key.mki.hex()]


def _key(row):
    return MasterKey(row[0], *map(bytes.fromhex, row[1:]))


def _leg_row(leg, pending):
    ports = {channel: getattr(leg.media, channel) for channel in CHANNELS}
    row = {
        "dialog": {name: getattr(leg.dialog, name) for name in DIALOG_FIELDS},
        "media": {name: getattr(leg.media, name) for name in MEDIA_FIELDS},
        "ports": [leg.rtp.port, leg.floor.port],
        "remote_sdp": leg.remote and leg.remote.text,
        "keys": {channel: [_key_row(port.ours), _key_row(port.theirs), port.index]
                 for channel, port in ports.items() if isinstance(port, SealedPort)},
    }
    if isinstance(pending, Transaction):
        row["sent"] = bytes(pending.request).decode()
    elif pending:
        row["received"], row["local_tag"] = pending.raw.decode(), pending.local_tag
    return row


def _leg(handset, row, pending):
    endpoint = handset.endpoint
    media = Media(handset.lab, endpoint.host, row["ports"])
    vars(media).update(row["media"])
    for channel, (ours, theirs, index) in row["keys"].items():
        setattr(media, channel, SealedPort(getattr(media, channel), _key(ours), _key(theirs)))
        getattr(media, channel).index = index
    if "sent" in row:
        transaction = endpoint.adopt_sent(Message.parse(row["sent"].encode()))
        leg = Caller(handset, media, transaction)
        pending[leg] = transaction
    elif "received" in row:
        request = endpoint.adopt_received(Message.parse(row["received"].encode()), row["local_tag"])
        leg = Callee(handset, media, request)
        pending[leg] = request
    else:
        invite = Message("INVITE - SIP/2.0", {"Call-ID": row["dialog"]["call_id"]})
        leg = Leg(handset, media, invite)
    leg.dialog = Dialog(endpoint, **row["dialog"])
    media.remote = row["remote_sdp"] and bodies.Sdp(row["remote_sdp"])
    return leg
