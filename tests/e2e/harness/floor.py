"""Floor control messages (TS 24.380 clause 8) and RTP packets (RFC 3550)."""
import enum
import struct
from dataclasses import dataclass

ACK_WANTED = 0x10
NORMAL, EMERGENCY, IMMINENT_PERIL, QUEUEING = 0x8000, 0x1000, 0x0800, 0x0400
BROADCAST = 0x4000


class Floor(enum.IntEnum):
    REQUEST = 0
    GRANTED = 1
    TAKEN = 2
    DENY = 3
    RELEASE = 4
    IDLE = 5
    REVOKE = 6
    QUEUE_POSITION_REQUEST = 8
    QUEUE_POSITION_INFO = 9
    ACK = 10


# Name: field ID and struct format, or None for text.
FIELDS = {"priority": (0, "Bx"), "duration": (1, "H"), "cause": (2, "H"), "queue_info": (3, "BB"),
          "granted_party": (4, None), "permission": (5, "H"), "user_id": (6, None),
          "sequence": (8, "H"), "source": (10, "H"), "message_type": (12, "Bx"),
          "indicator": (13, "H"), "audio_ssrc": (14, "Ixx")}


class FloorMessage:
    """Each name in FIELDS is an attribute, None when absent. `raw` maps field IDs to octets."""

    def __init__(self, kind, ssrc=0, ack=False, raw=None, **values):
        self.kind, self.ssrc, self.ack = kind, ssrc, ack
        self.raw = dict(raw or {})
        self.datagram = None
        for name, value in values.items():
            number, layout = FIELDS[name]
            if value is not None:
                self.raw[number] = value.encode() if layout is None else struct.pack(
                    "!" + layout, *(value if isinstance(value, tuple) else (value,)))

    def __getattr__(self, name):
        if name not in FIELDS:
            raise AttributeError(name)
        number, layout = FIELDS[name]
        octets = self.raw.get(number)
        if octets is None or layout is None:
            return octets and octets.decode()
        assert name == "cause" or len(octets) == struct.calcsize("!" + layout), (name, octets)
        values = struct.unpack_from("!" + layout, octets)
        return values if len(values) > 1 else values[0]

    def __repr__(self):
        values = {name: value for name in FIELDS if (value := getattr(self, name)) is not None}
        return f"<Floor {getattr(self.kind, 'name', self.kind)} {values}>"

    def __bytes__(self):
        fields = b""
        for number, value in self.raw.items():
            fields += struct.pack("!BH" if number >= 192 else "!BB", number, len(value)) + value
            fields += bytes(-len(fields) % 4)
        return struct.pack("!BBHI4s", 0x80 | self.kind | (ACK_WANTED if self.ack else 0), 204,
                           2 + len(fields) // 4, self.ssrc, b"MCPT") + fields

    @classmethod
    def parse(cls, data):
        """Every message in a datagram. Any fault in the framing fails the test."""
        messages = []
        while data:
            first, packet_type, words, ssrc, name = struct.unpack_from("!BBHI4s", data)
            size = 4 * (words + 1)
            assert (first >> 5, packet_type, name) == (4, 204, b"MCPT") and size <= len(data), data
            fields, data = data[12:size], data[size:]
            raw = {}
            while fields:
                start = 3 if fields[0] >= 192 else 2
                end = start + int.from_bytes(fields[1:start], "big")
                assert end <= len(fields) and not any(fields[end:end + -end % 4]), fields
                raw[fields[0]] = fields[start:end]
                fields = fields[end + -end % 4:]
            kind = next((known for known in Floor if known == first & 15), first & 15)
            messages.append(cls(kind, ssrc, bool(first & ACK_WANTED), raw))
        return messages


@dataclass
class Rtp:
    payload: bytes
    payload_type: int = 99
    sequence: int = 0
    timestamp: int = 0
    ssrc: int = 0
    marker: bool = False

    def __bytes__(self):
        return struct.pack("!BBHII", 0x80, self.marker << 7 | self.payload_type,
                           self.sequence & 0xFFFF, self.timestamp, self.ssrc) + self.payload

    @classmethod
    def parse(cls, data):
        first, second, sequence, timestamp, ssrc = struct.unpack_from("!BBHII", data)
        assert first == 0x80, data
        return cls(data[12:], second & 127, sequence, timestamp, ssrc, second > 127)


def receiver_report(ssrc):
    return struct.pack("!BBHI", 0x80, 201, 1, ssrc)
