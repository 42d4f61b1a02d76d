"""A KMS, and the MIKEY-SAKKE messages of its users (TS 33.180 annexes E and F)."""
import base64
import functools
import hmac
import json
import secrets
import struct
import time

from harness import DOMAIN, Body
from harness.crypto import ibc
from harness.crypto.srtp import GCM, MasterKey

PCK, CSK, SPK = 1, 2, 3
SECONDS_TO_1970 = 2208988800
PERIOD_S = 2592000
SERVER_IDENTITY = f"sip:mcptt@{DOMAIN}"

# These take a while and are the same in many tests.
sakke_public_key = functools.cache(ibc.sakke_point)
sakke_receiver_key = functools.cache(ibc.sakke_receiver_key)


def counted(octets):
    return struct.pack("!H", len(octets)) + octets


class SharedKey:
    def __init__(self, purpose=CSK):
        self.key, self.rand = secrets.token_bytes(16), secrets.token_bytes(16)
        self.id = struct.pack("!I", purpose << 28 | secrets.randbits(28))

    def master(self, session=6):
        """RFC 3830 4.1.3, for that crypto session ID."""
        def derive(constant):
            label = struct.pack("!IB", constant, session) + self.id + self.rand
            return hmac.digest(self.key, hmac.digest(self.key, label, "sha256") + label, "sha256")

        return MasterKey(GCM, derive(0x2AD01C64)[:16], derive(0x39A2C14B)[:12], self.id)

    def as_spk(self, **more):
        return {"key": self.key.hex(), "id": self.id.hex(), "rand": self.rand.hex(), **more}


class Kms:
    def __init__(self, uri="kms.example.org", identity_form="octets", secrets_from=None):
        """`secrets_from` is the file of `mcpttctl kms create`, with the usual period."""
        self.uri, self.identity_form = uri, identity_form
        self.eccsi, self.sakke = ibc.p256_scalar(), ibc.p256_scalar()
        if secrets_from:
            stored = json.loads(secrets_from.read_text())
            self.eccsi, self.sakke = (int(stored[f"{name}_secret"], 16)
                                      for name in ("eccsi", "sakke"))

    def key_file(self, lab, identity=SERVER_IDENTITY, periods=(-1, 0, 1)):
        """`periods` count from the present one."""
        now = int(time.time() + SECONDS_TO_1970) // PERIOD_S
        path = lab.new_folder("keys").with_suffix(".json")
        path.touch(0o600)
        path.write_text(json.dumps({
            "identity": identity, "issuer": self.uri,
            "kms": [{"uri": self.uri, "period_s": PERIOD_S, "identity_form": self.identity_form,
                     "kpak": ibc.p256_point(self.eccsi).hex(),
                     "z": sakke_public_key(self.sakke).hex()}],
            "keys": [{"period": now + step,
                      "rsk": sakke_receiver_key(self.sakke, self._id(identity, now + step)).hex()}
                     for step in periods]}))
        return str(path)

    def message(self, key, signer, responder=SERVER_IDENTITY, age_s=0, hidden=False, claimed=None):
        """An I_MESSAGE. `claimed` is the initiator that it names, if that is not the signer."""
        seconds = int(time.time() + SECONDS_TO_1970 - age_s)
        period = seconds // PERIOD_S
        roles = {8 if hidden else 1: claimed or signer, 9 if hidden else 2: responder,
                 6: self.uri, 7: self.uri}
        sealed = ibc.sakke_seal(self.sakke, self._id(responder, period), key.key)
        payloads = [
            (5, struct.pack("!BII", 0, seconds % (1 << 32), 0)), (11, b"\x10" + key.rand),
            *((14, bytes([role, 1]) + counted(self._uid(name, period) if role >= 8
                                              else name.encode())) for role, name in roles.items()),
            (26, b"\1\2" + counted(sealed))]
        following = [kind for kind, _ in payloads[1:]] + [4]
        signed = bytes([1, 26, 5, 1]) + key.id + b"\0\1" + b"".join(
            bytes([kind]) + octets for kind, (_, octets) in zip(following, payloads)) + b"\x20\x81"
        return signed + ibc.eccsi_sign(self.eccsi, self._id(signer, period), signed)

    def upload(self, key, signer, **options):
        return Body("application/mikey", self.message(key, signer, **options))

    def key_mgmt(self, key, signer, responder):
        return "a=key-mgmt:mikey " + base64.b64encode(self.message(key, signer, responder)).decode()

    def _uid(self, name, period):
        numbers = (value.to_bytes((value.bit_length() + 7) // 8 or 1, "big")
                   for value in (PERIOD_S, 0, period))
        return ibc.sha256(b"\0", *(item + struct.pack("!H", len(item)) for item in (
            b"MIKEY-SAKKE-UID", name.encode(), self.uri.encode(), *numbers)))

    def _id(self, name, period):
        uid = self._uid(name, period)
        return uid if self.identity_form == "octets" else base64.b64encode(uid)


KMS = Kms()
