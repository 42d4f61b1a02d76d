"""SIPp, a SIP implementation that is not ours, playing one party."""
from .hosts import hostport, open_ports
from .process import ROOT
from .reactor import TIMEOUT, eventually

SCENARIOS = ROOT / "tests/e2e/harness/scenarios"


class Sipp:
    """Plays a scenario `calls` times from port 5060 of its host. `keys` fill in its [names]."""

    def __init__(self, lab, scenario, host, peer=None, calls=1, transport="udp", keys=None,
                 options=()):
        self.address, self.port = host.address, 5060
        self.folder = lab.new_folder("sipp")
        self.folder.mkdir()
        self.process = lab.spawn(
            "sipp", "-sf", SCENARIOS / scenario, "-i", host.address, "-p", self.port,
            "-bind_local", "-ci", host.address, "-mi", host.address, "-m", calls, "-r", 100,
            "-t", {"udp": "u1", "tcp": "t1"}[transport], "-nostdin", "-trace_err",
            "-timeout", f"{int(2 * TIMEOUT)}s", "-timeout_error",
            *(word for name, value in (keys or {}).items() for word in ("-key", name, value)),
            *options, *([hostport(*peer)] if peer else []), host=host, cwd=self.folder)
        if not peer:
            eventually(lambda: self.process.status is not None
                       or self.port in open_ports(self.process.pid, self.address, transport),
                       "SIPp to listen")

    def finish(self):
        """Waits for SIPp to end; every call must have gone as the scenario says."""
        __tracebackhide__ = True
        status = self.process.wait(3 * TIMEOUT)
        errors = "".join(path.read_text(errors="replace") for path in self.folder.glob("*errors*"))
        assert status == 0, f"SIPp exited with {status}\n{errors[:6000]}"
