"""Everything that one test sets up, and its orderly end."""
import collections
import itertools
import time

from .capture import Recording, Sniffer
from .certificates import Authority
from .daemon import Daemon, profile
from .endpoint import Endpoint
from .handset import CoreHandset, Handset
from .hosts import Host, Loopback, Network
from .process import Process, has_sanitizer_report
from .reactor import Reactor
from .sipp import Sipp
from .transport import UdpPort


class Lab:
    def __init__(self, folder, fixed_network=None):
        self.folder = folder
        self.reactor = Reactor()
        self.loopback = Loopback(fixed_network)
        self.capture = Recording()
        self.daemons, self.endpoints, self.processes = [], [], []
        self._owned = []
        self._numbers = itertools.count(1)
        self._trace = collections.deque(maxlen=40)
        self._started = time.monotonic()

    def __enter__(self):
        return self

    def __exit__(self, failure, *details):
        try:
            if not failure:
                self.finish()
        finally:
            self.close()

    def own(self, thing):
        """Closes it at the end of the test."""
        self._owned.append(thing)
        return thing

    def new_folder(self, name):
        return self.folder / f"{name}{next(self._numbers)}"

    def host(self, ipv6=False):
        """A loopback address that nothing else uses; with `ipv6`, ::1."""
        return self.loopback.host(ipv6)

    def ports(self):
        """The first of 100 ports that no other test uses, for listening on ::1."""
        return self.loopback.ports()

    def network(self):
        """A bridge whose host() are network namespaces. Skips the test where that is refused."""
        return self.own(Network())

    def daemon(self, config=None, users=None, host=None, start=True, **options):
        """config  merged over the defaults; None removes a key
        users   by short name, merged over ana, ben, cat and dan, who have every usual right
        core    an endpoint from core(): the daemon then stands behind it
        """
        __tracebackhide__ = True
        daemon = Daemon(self, self.new_folder("d"), host or self.host(), config, users, **options)
        self.daemons.append(daemon)
        if daemon.core and not daemon.core.peer:
            daemon.core.peer = daemon.sip_target(daemon.core.transport)
        return daemon.start() if start else daemon

    def endpoint(self, peer=None, transport="udp", host=None, **options):
        """`peer` is a daemon or (address, port)."""
        if isinstance(peer, Daemon):
            peer = peer.sip_target(transport)
        host = host or self.host(ipv6=bool(peer) and ":" in peer[0])
        self.endpoints.append(Endpoint(self, host, peer, transport, **options))
        return self.endpoints[-1]

    def core(self, transport="udp", **options):
        """An endpoint that plays the SIP core: pass it to daemon()."""
        return self.endpoint(None, transport, **options)

    def handset(self, server, name, register=True, public_id=None, proxy=None, **options):
        """A user's client: behind the daemon's played core if it has one, through a real core at
        `proxy` (address, port), or else direct. `options` are those of endpoint()."""
        __tracebackhide__ = True
        user = server.users.get(name) or profile(name, server.domain)
        if server.core and not proxy:
            handset = CoreHandset(server.core, server, user, public_id)
        else:
            handset = Handset(self.endpoint(proxy or server, **options), server, user, public_id)
        if register:
            handset.register()
        return handset

    def pair(self, config=None, users=None, core=None, **options):
        """A daemon with ana and ben registered: (server, ana, ben)."""
        __tracebackhide__ = True
        server = self.daemon(config, users, core=core)
        return server, *(self.handset(server, name, **options) for name in ("ana", "ben"))

    def call(self, config=None, users=None, core=None, **options):
        """A daemon and an established call from ana to ben: (server, ana's leg, ben's leg)."""
        __tracebackhide__ = True
        server, ana, ben = self.pair(config, users, core)
        return server, *ana.call(ben, **options)

    def udp(self, host=None, port=0):
        return UdpPort(self, host or self.host(), port)

    def spawn(self, *argv, host=None, **options):
        """Starts a program, which is killed at the end of the test with all its children."""
        process = self.own(Process(self.reactor, host or Host("127.0.0.1"), argv, **options))
        self.processes.append(process)
        return process

    def sipp(self, scenario, host=None, **options):
        return Sipp(self, scenario, host or self.host(), **options)

    def authority(self):
        return Authority(self.new_folder("ca"))

    def pcap(self):
        """What the test's own sockets have seen so far, for tshark."""
        return self.capture.save(self.new_folder("recording").with_suffix(".pcap"))

    def sniff(self):
        return Sniffer(self, self.new_folder("capture").with_suffix(".pcapng"))

    def trace(self, way, data):
        self._trace.append((time.monotonic() - self._started, way, data))

    def report(self):
        """Titles and texts to show with a failure."""
        with self.reactor.lock:
            messages = [(f"{when:7.3f} {way}", data.decode(errors="replace"))
                        for when, way, data in self._trace]
        brief = (f"{title}  {text.partition(chr(13))[0][:90]}" for title, text in messages[:-4])
        full = (f"{title}\n{text[:2500]}" for title, text in messages[-4:])
        yield "SIP", "\n".join((*brief, *full))
        for daemon in self.daemons:
            yield f"mcpttd at {daemon.hostport}", "\n".join(daemon.log.lines[-60:])
        for process in self.processes:
            yield process.name, "\n".join(process.output.lines[-40:])

    def finish(self):
        """Every daemon must stop cleanly on SIGTERM, with nothing for a sanitizer to report."""
        __tracebackhide__ = True
        with self.reactor.lock:
            for endpoint in self.endpoints:
                endpoint.wind_down()
        for daemon in self.daemons:
            daemon.finish()
        for process in self.processes:
            assert not has_sanitizer_report(process.output.text), process.output.text
        assert not self.reactor.faults, "\n".join(self.reactor.faults)

    def close(self):
        with self.reactor.lock:
            for thing in reversed(self._owned):
                thing.close()
        self.reactor.close()
        self.loopback.close()
