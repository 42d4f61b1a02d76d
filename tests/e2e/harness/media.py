"""One party's audio, RTCP and floor sockets."""
import secrets

from . import bodies
from .floor import Floor, FloorMessage, Rtp
from .transport import UdpPort

# One octet-aligned AMR-WB frame of 23.85 kbit/s follows (RFC 4867 4.4).
FRAME_HEADER = b"\xf0\x44"


class Media:
    """`remote` is the last SDP received: packets go where it says.

    `ports` are the RTP and floor ports, if they cannot be left to chance.
    """

    def __init__(self, lab, host, ports=(0, 0)):
        self.host = host
        self.remote = None
        self.ssrc = secrets.randbits(32)
        self.sequence = 0
        self.version = 0
        self.floor = UdpPort(lab, host, ports[1], kind="floor")
        self._pending = []
        self._last_kind = Floor.IDLE
        while True:
            port = ports[0] or 32768 + 2 * secrets.randbelow(14000)
            self.rtp = None
            try:
                self.rtp = UdpPort(lab, host, port, kind="rtp")
                self.rtcp = UdpPort(lab, host, port + 1, kind="rtcp")
                return
            except OSError:
                if self.rtp:
                    self.rtp.close()
                if ports[0]:
                    raise

    def close(self):
        for port in (self.rtp, self.rtcp, self.floor):
            port.close()

    def sdp(self, floor=True, **options):
        """Our description; `options` are those of bodies.sdp(). floor=0 gives port 0."""
        self.version += 1
        floor_port = self.floor.port if floor is True else None if floor is False else floor
        return bodies.sdp(**{"address": self.host.address, "audio_port": self.rtp.port,
                             "floor_port": floor_port, "version": self.version, **options})

    def answer(self, offer, **options):
        """Takes the offer's first codec, its floor parameters, and the opposite direction."""
        offered = offer.floor.parameters if offer.floor else {}
        fmtp = [name if value is True else f"{name}={value}" for name, value in offered.items()
                if name in ("mc_queueing", "mc_priority")]
        mirror = {"sendonly": "recvonly", "recvonly": "sendonly", "inactive": "inactive"}
        direction = mirror.get(offer.audio.direction)
        refused = any(stream.formats == ["MCPTT"] for stream in offer.streams)
        return self.sdp(**{"floor": True if offer.floor else 0 if refused else False,
                           "fmtp": ";".join(fmtp),
                           "codecs": dict([next(iter(offer.audio.codecs.items()))]),
                           "audio_lines": [f"a={direction}"] if direction else [], **options})

    def talk(self, count=3):
        """Sends that many RTP packets, each with its own payload, and returns them."""
        packets = []
        for _ in range(count):
            self.sequence += 1
            packets.append(Rtp(FRAME_HEADER + secrets.token_bytes(60),
                               int(self.remote.audio.formats[0]),
                               self.sequence & 0xFFFF, self.sequence * 320, self.ssrc))
            self.rtp.send(bytes(packets[-1]), self.remote.audio.target)
        return packets

    def hear(self, packets):
        """The next audio must be exactly these payloads, in order."""
        __tracebackhide__ = True
        heard = [Rtp.parse(self.rtp.receive().data) for _ in packets]
        assert [p.payload for p in heard] == [p.payload for p in packets], "other audio was heard"
        return heard

    def send_floor(self, kind, **fields):
        """`kind` is a Floor value, or whatever bytes() accepts."""
        if isinstance(kind, int):
            kind = FloorMessage(kind, **{"ssrc": self.ssrc, **fields})
        self.floor.send(bytes(kind), self.remote.floor.target)

    def press(self, **fields):
        self.send_floor(Floor.REQUEST, **fields)

    def release(self, **fields):
        self.send_floor(Floor.RELEASE, **fields)

    def next_floor(self, timeout=None):
        __tracebackhide__ = True
        if not self._pending:
            self._unpack(self.floor.receive(timeout))
        return self._pending.pop(0)

    def expect_floor(self, kind, skip=(), timeout=None, **fields):
        """The next floor message, which must be of that kind and have those field values.

        Kinds in `skip` are passed over, and so are the repeats of an Idle (T7) or a Revoke (T8).
        """
        __tracebackhide__ = True
        while (message := self.next_floor(timeout)).kind != kind:
            assert message.kind in skip or self._is_repeat(message), (
                f"expected {kind.name}, got {message}")
        if kind != Floor.ACK:
            self._last_kind = kind
        for name, value in fields.items():
            assert getattr(message, name) == value, f"expected {name}={value}, got {message}"
        return message

    def expect_no_floor(self, seconds=0.1):
        """Nothing but repeats arrives for that long."""
        __tracebackhide__ = True
        for datagram in self.floor.drain(seconds):
            self._unpack(datagram)
        unexpected, self._pending = [m for m in self._pending if not self._is_repeat(m)], []
        assert not unexpected, f"unexpected floor messages: {unexpected}"

    def _is_repeat(self, message):
        return message.kind == self._last_kind and message.kind in (Floor.IDLE, Floor.REVOKE)

    def _unpack(self, datagram):
        for message in FloorMessage.parse(datagram.data):
            message.datagram = datagram
            self._pending.append(message)
