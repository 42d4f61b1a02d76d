"""A DNS server on loopback that answers A and AAAA queries from a dictionary (RFC 1035 4.1)."""
import ipaddress
import struct

from harness.transport import UdpPort

TYPE_OF_VERSION = {4: 1, 6: 28}
ANSWER, NO_SUCH_NAME = 0x8580, 3
NAME_IN_QUESTION = 0xC00C


class NameServer:
    """`names` maps a name to a list of addresses, and may change. While `silent`, none is given."""

    def __init__(self, lab, names):
        self.names, self.silent, self.asked = names, False, []
        self._port = UdpPort(lab, lab.host(), on_datagram=self._answer, kind="dns")
        self.address = f"{self._port.address}:{self._port.port}"

    def _answer(self, query):
        labels, end = [], 12
        while length := query.data[end]:
            labels.append(query.data[end + 1:end + 1 + length].decode().lower())
            end += 1 + length
        name, (kind,) = ".".join(labels), struct.unpack_from("!H", query.data, end + 1)
        self.asked.append(name)
        if self.silent:
            return
        records = [struct.pack("!HHHIH", NAME_IN_QUESTION, kind, 1, 0, len(address.packed))
                   + address.packed
                   for address in map(ipaddress.ip_address, self.names.get(name, ()))
                   if TYPE_OF_VERSION[address.version] == kind]
        flags = ANSWER | (0 if name in self.names else NO_SUCH_NAME)
        self._port.send(query.data[:2] + struct.pack("!5H", flags, 1, len(records), 0, 0)
                        + query.data[12:end + 5] + b"".join(records), query.source)
