"""Sockets that the reactor reads: UDP ports, and TCP or TLS connections carrying SIP."""
import re
import select
import socket
import ssl
import time
from dataclasses import dataclass

from .reactor import TIMEOUT

_CONTENT_LENGTH = re.compile(rb"\r\n(?:content-length|l)[ \t]*:[ \t]*(\d+)", re.I)


@dataclass
class Datagram:
    data: bytes
    source: tuple
    time: float
    dscp: int


class UdpPort:
    """Datagrams wait in `inbox`, unless `on_datagram` takes them."""

    def __init__(self, lab, host, port=0, on_datagram=None, kind="media"):
        self.lab, self.host, self.kind = lab, host, kind
        self.socket = host.socket(socket.SOCK_DGRAM, port)
        self.address, self.port = self.local = self.socket.getsockname()[:2]
        self.inbox = []
        self._deliver = on_datagram or self.inbox.append
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        if host.family == socket.AF_INET:
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_RECVTOS, 1)
        else:
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVTCLASS, 1)
        lab.reactor.watch(self.socket, self._read)
        lab.own(self)

    def send(self, data, target):
        assert self.host.may_reach(target[0]), f"{target} is not a test address"
        self.lab.capture.add(self.kind, "udp", self.local, target, data)
        self.socket.sendto(data, target)

    def receive(self, timeout=None):
        __tracebackhide__ = True
        return self.lab.reactor.wait(lambda: self.inbox and self.inbox.pop(0),
                                     f"a {self.kind} packet at {self.local}", timeout)

    def drain(self, seconds=0.0):
        """Takes whatever has arrived after that long."""
        time.sleep(seconds)
        with self.lab.reactor.lock:
            while self._read():
                pass
            datagrams, self.inbox[:] = list(self.inbox), []
        return datagrams

    def expect_nothing(self, seconds=0.1):
        __tracebackhide__ = True
        datagrams = self.drain(seconds)
        assert not datagrams, f"unexpected {self.kind} packets: {datagrams}"

    def close(self):
        with self.lab.reactor.lock:
            if self.socket.fileno() >= 0:
                self.lab.reactor.forget(self.socket)
                self.socket.close()

    def _read(self):
        try:
            data, control, _, source = self.socket.recvmsg(65535, 64, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return False
        self.lab.capture.add(self.kind, "udp", source[:2], self.local, data)
        dscp = max(control[0][2]) >> 2 if control else 0
        self._deliver(Datagram(data, source[:2], time.monotonic(), dscp))
        return True


@dataclass
class UdpFlow:
    port: UdpPort
    peer: tuple
    transport = "udp"
    closed = False

    def send(self, data):
        if self.port.socket.fileno() >= 0:
            self.port.send(data, self.peer)


class Connection:
    """A TCP or TLS flow. It hands on whole SIP messages, and counts keep-alive CRLFs."""

    def __init__(self, lab, sock, peer, on_message):
        self.lab, self.socket, self.peer, self._on_message = lab, sock, peer, on_message
        self.transport = "tls" if isinstance(sock, ssl.SSLSocket) else "tcp"
        self.local = sock.getsockname()[:2]
        self.closed = False
        self.error = None
        self.pongs = 0
        self._buffer = b""
        sock.setblocking(False)
        lab.reactor.watch(sock, self._read)
        lab.own(self)

    def send(self, data):
        """Sends what the peer will take; a peer that has gone shows in `closed`."""
        with self.lab.reactor.lock:
            self.lab.capture.add("sip", "tcp", self.local, self.peer, data)
            while data and not self.closed:
                try:
                    data = data[self.socket.send(data):]
                except (BlockingIOError, ssl.SSLWantWriteError):
                    poll = select.poll()
                    poll.register(self.socket, select.POLLOUT)
                    assert poll.poll(TIMEOUT * 1000), f"{self.peer} does not read"
                except OSError:
                    return

    def wait_closed(self, timeout=None):
        __tracebackhide__ = True
        self.lab.reactor.wait(lambda: self.closed, f"{self.peer} to close the connection", timeout)

    def close(self):
        with self.lab.reactor.lock:
            if not self.closed:
                self.closed = True
                self.lab.reactor.forget(self.socket)
                self.socket.close()

    def _read(self):
        try:
            while data := self.socket.recv(1 << 16):
                self.lab.capture.add("sip", "tcp", self.peer, self.local, data)
                self._buffer += data
                self._split()
        except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            return
        except OSError as error:
            self.error = error
        self.close()

    def _split(self):
        while True:
            while self._buffer.startswith(b"\r\n"):
                self._buffer = self._buffer[2:]
                self.pongs += 1
            head, blank, rest = self._buffer.partition(b"\r\n\r\n")
            if not blank:
                return
            match = _CONTENT_LENGTH.search(head)
            assert match, f"no Content-Length on a stream: {head}"
            length = int(match[1])
            if len(rest) < length:
                return
            self._buffer = rest[length:]
            self._on_message(head + blank + rest[:length], self)
