"""Packet captures, and tshark's reading of them."""
import collections
import ipaddress
import os
import struct
import time

import pytest

from .process import run
from .reactor import eventually

LINKTYPE_RAW = 101
DISSECTORS = {"sip": "sip", "floor": "rtcp", "rtcp": "rtcp", "rtp": "rtp"}


class Pcap:
    def __init__(self, path, decode_as=()):
        self.path = path
        self.options = [word for rule in decode_as for word in ("-d", rule)]

    def fields(self, display_filter, *names):
        """For each packet that passes the filter, a tuple of those fields as text."""
        done = run("tshark", "-n", "-r", self.path, *self.options, "-Y", display_filter,
                   "-T", "fields", *(word for name in names for word in ("-e", name)),
                   env={"WIRESHARK_CONFIG_DIR": str(self.path.parent)})
        return [tuple(line.split("\t")) for line in done.stdout.splitlines()]

    def complaints(self):
        """The packets that tshark calls malformed or warns about."""
        return self.fields("_ws.malformed || (_ws.expert.severity >= warning && !tcp.analysis.flags"
                           " && !(tcp.flags.reset == 1))", "frame.number", "_ws.col.Info",
                           "_ws.expert.message")


class Recording:
    """Everything that the test's own sockets sent and received; TLS appears as plain TCP."""

    def __init__(self):
        self.packets = collections.deque(maxlen=20000)

    def add(self, kind, protocol, source, target, data):
        self.packets.append((time.time(), kind, protocol, source, target, data))

    def save(self, path):
        sent = collections.Counter()
        rules = set()
        with open(path, "wb") as file:
            file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 18, LINKTYPE_RAW))
            for when, kind, protocol, source, target, data in list(self.packets):
                if kind in DISSECTORS:
                    rules |= {f"{protocol}.port=={end[1]},{DISSECTORS[kind]}"
                              for end in (source, target)}
                if protocol == "udp":
                    header = struct.pack("!HHHH", source[1], target[1], 8 + len(data), 0xFFFF)
                else:
                    header = struct.pack("!HHIIBBHI", source[1], target[1], sent[source, target],
                                         sent[target, source], 0x50, 0x18, 0xFFFF, 0)
                    sent[source, target] += len(data)
                packet = _ip(source[0], target[0], 17 if protocol == "udp" else 6, header + data)
                file.write(struct.pack("<IIII", int(when), int(when % 1 * 1e6), len(packet),
                                       len(packet)) + packet)
        return Pcap(path, sorted(rules))


def _ip(source, target, protocol, payload):
    addresses = ipaddress.ip_address(source).packed + ipaddress.ip_address(target).packed
    if len(addresses) == 32:
        return struct.pack("!IHBB", 6 << 28, len(payload), protocol, 64) + addresses + payload
    return struct.pack("!BBHIBBH", 0x45, 0, 20 + len(payload), 0, 64, protocol,
                       0) + addresses + payload


class Sniffer:
    """dumpcap on loopback, for the test's own addresses: it sees what other programs exchange."""

    def __init__(self, lab, path):
        if os.geteuid() != 0:
            pytest.skip("capturing on loopback needs root")
        self.path, self._host = path, lab.host()
        with open(path, "wb") as file:
            self._process = lab.spawn("dumpcap", "-q", "-i", "lo", "-f", f"net {lab.loopback.cidr}",
                                      "-w", "-", stdout=file)
        self._mark(b"start of capture")

    def stop(self, decode_as=()):
        self._mark(b"end of capture")
        self._process.stop()
        return Pcap(self.path, decode_as)

    def _mark(self, text):
        """Once a packet of ours is in the file, so are all before it."""
        def seen():
            if self._process.status is not None:
                pytest.skip(f"capturing is not allowed here: {self._process.output.text}")
            sock.sendto(text, sock.getsockname())
            return text in self.path.read_bytes()

        with self._host.socket(port=9) as sock:
            eventually(seen, "dumpcap", interval=0.1)
