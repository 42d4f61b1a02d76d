"""SRTP and SRTCP (RFC 3711, RFC 7714), written out so that libsrtp2 is not its own judge."""
import base64
import dataclasses
import hmac
import secrets
import struct

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

GCM, CM = "AEAD_AES_128_GCM", "AES_CM_128_HMAC_SHA1_80"
SALT_LENGTHS = {GCM: 12, CM: 14}
ENCRYPTED = 1 << 31


def xor(a, b):
    return bytes(x ^ y for x, y in zip(a, b, strict=True))


def counter_mode(key, start, data):
    return Cipher(algorithms.AES(key), modes.CTR(start + bytes(2))).encryptor().update(data)


@dataclasses.dataclass(frozen=True)
class MasterKey:
    suite: str
    key: bytes
    salt: bytes
    mki: bytes = b""

    @classmethod
    def generate(cls, suite, mki=b""):
        return cls(suite, secrets.token_bytes(16), secrets.token_bytes(SALT_LENGTHS[suite]), mki)

    @classmethod
    def offered(cls, sdp):
        """The keys of the a=crypto lines, by tag."""
        keys = {}
        for tag, suite, parameters in map(str.split, sdp.audio.attributes("crypto")):
            octets = base64.b64decode(parameters.removeprefix("inline:"), validate=True)
            assert len(octets) == 16 + SALT_LENGTHS[suite]
            keys[int(tag)] = cls(suite, octets[:16], octets[16:])
        return keys

    def line(self, tag=1):
        mki = f"|2^31|{int.from_bytes(self.mki, 'big')}:{len(self.mki)}" if self.mki else ""
        return (f"a=crypto:{tag} {self.suite} "
                f"inline:{base64.b64encode(self.key + self.salt).decode()}{mki}")

    def seal_rtp(self, packet, rollovers=0):
        head, index = packet[:12], struct.pack("!I", rollovers) + packet[2:4]
        key, authentication, nonce = self._derive(0, head[8:], index)
        if self.suite == GCM:
            return head + AESGCM(key).encrypt(nonce, packet[12:], head) + self.mki
        body = head + counter_mode(key, nonce, packet[12:])
        return body + self.mki + hmac.digest(authentication, body + index[:4], "sha1")[:10]

    def open_rtp(self, packet, rollovers=0):
        key, _, nonce = self._derive(0, packet[8:12], struct.pack("!I", rollovers) + packet[2:4])
        plain = packet[:12] + self._decrypt(key, nonce, packet[12:-self._trailer_length()])
        assert self.seal_rtp(plain, rollovers) == packet, f"not authentic: {packet.hex()}"
        return plain

    def seal_rtcp(self, packet, index):
        head, word = packet[:8], struct.pack("!I", ENCRYPTED | index)
        key, authentication, nonce = self._derive(3, head[4:], index.to_bytes(6, "big"))
        if self.suite == GCM:
            return head + AESGCM(key).encrypt(nonce, packet[8:], head + word) + word + self.mki
        body = head + counter_mode(key, nonce, packet[8:]) + word
        return body + self.mki + hmac.digest(authentication, body, "sha1")[:10]

    def open_rtcp(self, packet):
        index = self.rtcp_index(packet)
        key, _, nonce = self._derive(3, packet[4:8], index.to_bytes(6, "big"))
        plain = packet[:8] + self._decrypt(key, nonce, packet[8:-self._trailer_length() - 4])
        assert self.seal_rtcp(plain, index) == packet, f"not authentic: {packet.hex()}"
        return plain

    def rtcp_index(self, packet):
        end = len(packet) - len(self.mki) - (10 if self.suite == CM else 0)
        return int.from_bytes(packet[end - 4:end], "big") & ~ENCRYPTED

    def _trailer_length(self):
        return len(self.mki) + (16 if self.suite == GCM else 10)

    def _decrypt(self, key, nonce, data):
        """Checks nothing: a packet is authentic if sealing its contents gives it back."""
        if self.suite == GCM:
            return AESGCM(key).encrypt(nonce, data, None)[:len(data)]
        return counter_mode(key, nonce, data)

    def _derive(self, first_label, ssrc, index):
        """The session's cipher key and authentication key, and the packet's nonce."""
        start = self.salt.ljust(14, b"\0")
        key, authentication, salt = (
            counter_mode(self.key, xor(start, (label << 48).to_bytes(14, "big")), bytes(length))
            for label, length in enumerate((16, 20, len(self.salt)), first_label))
        return key, authentication, xor(salt, (ssrc + index).rjust(len(salt), b"\0"))


class SealedPort:
    """Stands in for a UdpPort of a Media, which then talks and listens as if in clear.

    `clear` is the port itself. `sent` and `received` hold the packets as they were on the wire.
    """

    def __init__(self, port, ours, theirs):
        self.clear, self.ours, self.theirs = getattr(port, "clear", port), ours, theirs
        self.sent, self.received = [], []
        self.index = 0
        self._rollovers = {}

    def __getattr__(self, name):
        return getattr(self.clear, name)

    def seal(self, packet):
        if self.kind == "rtp":
            return self.ours.seal_rtp(packet, self._rollovers_of("sent", packet))
        self.index += 1
        return self.ours.seal_rtcp(packet, self.index)

    def send(self, packet, target):
        self.sent.append(self.seal(packet))
        self.clear.send(self.sent[-1], target)

    def receive(self, timeout=None):
        __tracebackhide__ = True
        return self._open(self.clear.receive(timeout))

    def drain(self, seconds=0.0):
        return [self._open(datagram) for datagram in self.clear.drain(seconds)]

    def _open(self, datagram):
        packet = datagram.data
        self.received.append(packet)
        return dataclasses.replace(datagram, data=(
            self.theirs.open_rtp(packet, self._rollovers_of("received", packet))
            if self.kind == "rtp" else self.theirs.open_rtcp(packet)))

    def _rollovers_of(self, way, packet):
        stream, sequence = (way, packet[8:12]), int.from_bytes(packet[2:4], "big")
        rollovers, last = self._rollovers.get(stream, (0, sequence))
        self._rollovers[stream] = rollovers + (last - sequence > 0x8000), sequence
        return self._rollovers[stream][0]
