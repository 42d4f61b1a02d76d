"""The least of an HSS that an S-CSCF needs: Cx (TS 29.229) over Diameter (RFC 6733), on TCP."""
import hashlib
import socket
import struct
from dataclasses import dataclass

PORT = 3868
VENDOR_3GPP, CX = 10415, 16777216
REQUEST_FLAG, VENDOR_FLAG, MANDATORY_FLAG = 0x80, 0x80, 0x40
VERSION, FAMILY_IPV4 = 1, b"\0\1"
# Version and length; flags and command; application, hop-by-hop and end-to-end identifiers.
HEADER = struct.Struct("!5I")
CAPABILITIES_EXCHANGE, DEVICE_WATCHDOG, SERVER_ASSIGNMENT, MULTIMEDIA_AUTH = 257, 280, 301, 303
SUCCESS, USER_UNKNOWN = 2001, 5001

AVPS = {"User-Name": 1, "Digest-Realm": 104, "Digest-HA1": 121, "Host-IP-Address": 257,
        "Auth-Application-Id": 258, "Vendor-Specific-Application-Id": 260, "Session-Id": 263,
        "Origin-Host": 264, "Vendor-Id": 266, "Result-Code": 268, "Product-Name": 269,
        "Origin-Realm": 296, "Experimental-Result": 297, "Experimental-Result-Code": 298}
AVPS_3GPP = {"Public-Identity": 601, "User-Data": 606, "SIP-Number-Auth-Items": 607,
             "SIP-Authentication-Scheme": 608, "SIP-Auth-Data-Item": 612,
             "SIP-Digest-Authenticate": 635}
CODES = AVPS | AVPS_3GPP
NAMES = {code: name for name, code in CODES.items()}


def encode(avps):
    """A value is a number, text, bytes, or a dictionary for a grouped AVP."""
    result = b""
    for name, value in avps.items():
        if isinstance(value, dict):
            value = encode(value)
        elif isinstance(value, int):
            value = struct.pack("!I", value)
        elif isinstance(value, str):
            value = value.encode()
        flags = MANDATORY_FLAG
        if name in AVPS_3GPP:
            flags, value = flags | VENDOR_FLAG, struct.pack("!I", VENDOR_3GPP) + value
        result += struct.pack("!II", CODES[name], flags << 24 | 8 + len(value))
        result += value + bytes(-len(value) % 4)
    return result


def decode(data):
    avps = {}
    while data:
        code, flags = struct.unpack_from("!IB", data)
        length = int.from_bytes(data[5:8])
        avps[NAMES.get(code)] = data[12 if flags & VENDOR_FLAG else 8:length]
        data = data[length + -length % 4:]
    return avps


@dataclass
class Subscription:
    private_id: str
    password: str
    user_data: str


class Hss:
    """`subscriptions` maps each public identity to its Subscription. The scheme is SIP Digest."""

    def __init__(self, lab, realm):
        self.reactor, self.realm, self.subscriptions = lab.reactor, realm, {}
        host = lab.host()
        self.address = host.address
        self._origin = {"Origin-Host": self.address, "Origin-Realm": realm}
        self._listener = host.socket(socket.SOCK_STREAM, PORT)
        self._listener.listen()
        self._connection, self._buffer, self._is_open = None, b"", False
        self.reactor.watch(self._listener, self._accept)
        lab.own(self)

    def wait_open(self):
        """The S-CSCF answers our watchdog request only once it is ready to use the connection."""
        __tracebackhide__ = True
        self.reactor.wait(lambda: self._is_open, "the S-CSCF to connect to the HSS")

    def close(self):
        for sock in filter(None, (self._listener, self._connection)):
            self.reactor.forget(sock)
            sock.close()

    def _accept(self):
        assert not self._connection, "the S-CSCF connected to the HSS again"
        self._connection, _ = self._listener.accept()
        self._connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.reactor.watch(self._connection, self._read)

    def _read(self):
        try:
            data = self._connection.recv(1 << 16)
        except ConnectionResetError:
            data = b""
        if not data:
            self.reactor.forget(self._connection)
        self._buffer += data
        while HEADER.size <= (length := int.from_bytes(self._buffer[1:4])) <= len(self._buffer):
            message, self._buffer = self._buffer[:length], self._buffer[length:]
            self._on_message(message)

    def _send(self, flags, command, identifiers, avps):
        body = encode(avps)
        self._connection.sendall(HEADER.pack(VERSION << 24 | HEADER.size + len(body),
                                             flags << 24 | command, *identifiers) + body)

    def _on_message(self, message):
        _, word, *identifiers = HEADER.unpack_from(message)
        flags, command = divmod(word, 1 << 24)
        if not flags & REQUEST_FLAG:
            self._is_open = True
            return
        self._send(flags & ~REQUEST_FLAG, command, identifiers,
                   self._answer(command, decode(message[HEADER.size:])))
        if command == CAPABILITIES_EXCHANGE:
            self._send(REQUEST_FLAG, DEVICE_WATCHDOG, (0, 1, 1), self._origin)

    def _answer(self, command, request):
        if command in (MULTIMEDIA_AUTH, SERVER_ASSIGNMENT):
            return {"Session-Id": request["Session-Id"], **self._origin,
                    **self._cx(command, request)}
        answer = {"Result-Code": SUCCESS, **self._origin}
        if command != CAPABILITIES_EXCHANGE:
            return answer
        return {**answer, "Host-IP-Address": FAMILY_IPV4 + socket.inet_aton(self.address),
                "Vendor-Id": 0, "Product-Name": "hss.py",
                "Vendor-Specific-Application-Id": {"Vendor-Id": VENDOR_3GPP,
                                                   "Auth-Application-Id": CX}}

    def _cx(self, command, request):
        public_id = request["Public-Identity"].decode()
        if not (subscription := self.subscriptions.get(public_id)):
            return {"Experimental-Result": {"Vendor-Id": VENDOR_3GPP,
                                            "Experimental-Result-Code": USER_UNKNOWN}}
        answer = {"Result-Code": SUCCESS, "User-Name": subscription.private_id}
        if command == SERVER_ASSIGNMENT:
            return {**answer, "User-Data": subscription.user_data}
        secret = f"{subscription.private_id}:{self.realm}:{subscription.password}"
        return {**answer, "Public-Identity": public_id, "SIP-Number-Auth-Items": 1,
                "SIP-Auth-Data-Item": {
                    "SIP-Authentication-Scheme": "SIP Digest",
                    "SIP-Digest-Authenticate": {
                        "Digest-Realm": self.realm,
                        "Digest-HA1": hashlib.md5(secret.encode()).hexdigest()}}}
