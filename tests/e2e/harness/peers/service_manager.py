"""A played service manager."""
import socket
import uuid

from harness import eventually


class Manager:
    """Plays systemd's end of sd_notify(3)."""

    def __init__(self, lab):
        name = f"mcpttd-test-{uuid.uuid4()}"
        self.socket = lab.own(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.socket.bind(f"\0{name}")
        self.env = {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "600000"}
        self.messages = []
        self.socket.setblocking(False)
        lab.reactor.watch(self.socket.fileno(), lambda: self.messages.append(
            self.socket.recv(4096).decode().partition("\n")[0]))

    def states(self):
        return [message for message in self.messages if message != "WATCHDOG=1"]

    def pings(self):
        return self.messages.count("WATCHDOG=1")

    def expect_pings(self):
        before = self.pings()
        eventually(lambda: self.pings() >= before + 2, "the watchdog's pings")
