"""Addresses for a test's programs: loopback ones that no other test has, or network namespaces."""
import contextlib
import ctypes
import ipaddress
import itertools
import os
import random
import re
import socket
import subprocess
import sys

import pytest

from .reactor import eventually

CLONE_NEWNET = 0x40000000
PORT_BLOCK = 100
_libc = ctypes.CDLL(None, use_errno=True)
_random = random.SystemRandom()


def bracket(address):
    return f"[{address}]" if ":" in address else address


def hostport(address, port):
    return f"{bracket(address)}:{port}"


def open_ports(pid, address, transport):
    """The ports bound to an IPv4 address in the network namespace of a process.

    The kernel gives its table a page at a time, and skips or repeats rows when any socket opens or
    closes in between. So it is read until the same ports come three times running.
    """
    number = f"{int.from_bytes(socket.inet_aton(address), sys.byteorder):08X}"
    readings = []
    while len(readings) < 3 or not readings[-3] == readings[-2] == readings[-1]:
        with open(f"/proc/{pid}/net/{transport}") as table:
            readings.append(set(re.findall(f": {number}:(....) ", table.read())))
    return sorted(int(port, 16) for port in readings[-1])


def _claim(kind, choices):
    """Picks a number and holds it against every process on the machine until the socket closes."""
    lock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    for _ in range(1000):
        number = _random.choice(choices)
        with contextlib.suppress(OSError):
            lock.bind(f"\0mcpttd-tests/{kind}/{number}")
            return number, lock
    lock.close()
    raise RuntimeError(f"no free {kind}")


def _wait_for(kind, number):
    def attempt():
        with contextlib.suppress(RuntimeError):
            return _claim(kind, [number])

    return eventually(attempt, f"{kind} {number} to be free")


class Host:
    """A place to run a program or open a socket: one address."""

    def __init__(self, address):
        self.address = address
        self.family = socket.AF_INET6 if ":" in address else socket.AF_INET

    def entered(self):
        """Sockets opened and programs started inside this context are on this host."""
        return contextlib.nullcontext()

    def socket(self, kind=socket.SOCK_DGRAM, port=0):
        with self.entered():
            sock = socket.socket(self.family, kind)
        try:
            if kind == socket.SOCK_STREAM:
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            sock.bind((self.address, port))
        except OSError:
            sock.close()
            raise
        return sock

    def may_reach(self, address):
        """Tests send to nothing but loopback, whatever a message names."""
        try:
            return ipaddress.ip_address(address).is_loopback
        except ValueError:
            return False


class Loopback:
    """A 127.x.y.0/24 of the test's own, and blocks of ports for ::1, which all tests share.

    `fixed` is the y of 127.255.y.0/24, for recorded data. It waits while another run has that.
    """

    def __init__(self, fixed=None):
        if fixed is None:
            number, lock = _claim("network", range(0x100, 0xFF00))
        else:
            number, lock = _wait_for("network", 0xFF00 + fixed)
        self._locks = [lock]
        self._next = itertools.count(1)
        self.prefix = f"127.{number >> 8}.{number & 255}"
        self.cidr = f"{self.prefix}.0/24"

    def host(self, ipv6=False):
        if not ipv6:
            return Host(f"{self.prefix}.{next(self._next)}")
        try:
            Host("::1").socket().close()
        except OSError as error:
            pytest.skip(f"no IPv6 on loopback: {error}")
        return Host("::1")

    def ports(self):
        """The first of PORT_BLOCK ports, below the range that the kernel hands out."""
        number, lock = _claim("ports", range(10000, 32000, PORT_BLOCK))
        self._locks.append(lock)
        return number

    def close(self):
        for lock in self._locks:
            lock.close()


def _checked(result):
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextlib.contextmanager
def _coming_back():
    home = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
    try:
        yield
    finally:
        if not os.path.samestat(os.fstat(home), os.stat("/proc/thread-self/ns/net")):
            _checked(_libc.setns(home, CLONE_NEWNET))
        os.close(home)


class Namespace(Host):
    """A host in a network namespace. It has no name, so it goes when the test's process does."""

    def __init__(self, address="127.0.0.1"):
        super().__init__(address)
        with _coming_back():
            try:
                _checked(_libc.unshare(CLONE_NEWNET))
            except OSError as error:
                pytest.skip(f"network namespaces are not allowed here: {error.strerror}")
            self._fd = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        self.path = f"/proc/{os.getpid()}/fd/{self._fd}"
        self.ip("link set lo up")

    @contextlib.contextmanager
    def entered(self):
        with _coming_back():
            _checked(_libc.setns(self._fd, CLONE_NEWNET))
            yield

    def may_reach(self, address):
        try:
            return bool(ipaddress.ip_address(address))
        except ValueError:
            return False

    def run(self, *argv, input=None):
        with self.entered():
            done = subprocess.run(argv, input=input, capture_output=True, text=True)
        assert done.returncode == 0, f"{argv}: {done.stderr}"
        return done.stdout

    def ip(self, *commands):
        return self.run("ip", "-batch", "-", input="".join(f"{line}\n" for line in commands))

    def close(self):
        os.close(self._fd)


class Network:
    """Namespaces joined by a bridge, with no way out. Each has eth0 with an address in `cidr`."""

    prefix = "192.0.2"
    cidr = "192.0.2.0/24"

    def __init__(self):
        self.switch = Namespace()
        self.switch.ip("link add bridge0 type bridge mcast_snooping 0", "link set bridge0 up")
        self.hosts = []

    def host(self):
        number = len(self.hosts) + 1
        host = Namespace(f"{self.prefix}.{number}")
        self.hosts.append(host)
        self.switch.ip(f"link add port{number} type veth peer name eth0 netns {host.path}",
                       f"link set port{number} master bridge0 up")
        host.ip(f"address add {host.address}/24 dev eth0", "link set eth0 up",
                "route add 224.0.0.0/4 dev eth0")
        return host

    def close(self):
        for host in (*self.hosts, self.switch):
            host.close()
