"""The servers under test. Each is ready for calls when it has been made."""
import json

import load
from rig import HERE, SERVER_CPUS, is_bound, wait_for

PORT_MIN, PORT_MAX = 10000, 31999
HOLD_S = 3600


class Server:
    def __init__(self, rig, user_count=None):
        self.rig = rig
        self.users = [f"u{number}" for number in range(user_count or rig.options.users)]
        self.programs = []

    def cpu_s(self):
        return sum(program.cpu_s() for program in self.programs)

    def memory_kb(self):
        return sum(program.memory_kb() for program in self.programs)


class Mcpttd(Server):
    """Behind a SIP core that SIPp plays. Only the port range and the inactivity timer, which
    would end held calls, are not the defaults."""
    name = "mcpttd"

    def __init__(self, rig, user_count=None, sip=None, **settings):
        super().__init__(rig, user_count)
        rights = ("private_call", "private_call_participation", "manual_commencement",
                  "emergency_private_call")
        (rig.folder / "users.json").write_text(json.dumps({
            "defaults": {"floor_priority": 5, "allow": dict.fromkeys(rights, True)},
            "users": [{"mcptt_id": f"sip:{user}@mcptt.example.org",
                       "public_ids": [f"sip:{user}@ims.example.org"]} for user in self.users]}))
        (rig.folder / "mcpttd.json").write_text(json.dumps({
            "domain": "mcptt.example.org", "users_file": "users.json",
            "sip": {"listen": [f"udp:{rig.server}:5060", f"tcp:{rig.server}:5060"], **(sip or {})},
            "sip_core": {"next_hop": f"sip:{rig.callee}:5060", "trusted": [rig.caller, rig.callee]},
            "media": {"port_min": PORT_MIN, "port_max": PORT_MAX},
            "private_call": {"inactivity_s": HOLD_S}, **settings}))
        load.start_callee(rig)
        self.start()
        load.register(rig, self.users)

    def start(self):
        daemon = self.rig.start([self.rig.options.build / "mcpttd", "-c", "mcpttd.json"],
                                SERVER_CPUS)
        self.programs = [daemon]
        wait_for(lambda: daemon.check() and "event=ready" in daemon.log.read_text(), self.name)

    def kill(self):
        self.programs[0].kill()


class Baseline(Server):
    """rtpengine logs no calls, and frees their ports at once."""
    name = "Kamailio with rtpengine"

    def __init__(self, rig):
        super().__init__(rig)
        load.start_callee(rig)
        self.relay = self._start(
            2223, "rtpengine", "--config-file=none", "--foreground", "--table=-1", "--log-stderr",
            "--log-level=3", f"--interface={rig.server}", f"--listen-ng={rig.server}:2223",
            f"--port-min={PORT_MIN}", f"--port-max={PORT_MAX}", "--delete-delay=0",
            f"--timeout={HOLD_S}", f"--num-threads={len(SERVER_CPUS)}")
        config = rig.folder / "kamailio.cfg"
        config.write_text((HERE / "kamailio.cfg").read_text().replace("SERVER", rig.server)
                          .replace("CALLEE", rig.callee))
        self._start(5060, "kamailio", "-DD", "-E", "-x", "tlsf", "-X", "tlsf", "-m", 2048,
                    "-f", config, "-Y", rig.folder, "-w", rig.folder)
        load.calls(self, 10, 0.1).finish()

    def _start(self, port, *argv):
        program = self.rig.start(argv, SERVER_CPUS)
        self.programs.append(program)
        wait_for(lambda: program.check() and is_bound(self.rig.server, port), argv[0])
        return program


class BareRelay(Server):
    """It has no signalling: `listing` names its ports."""
    name = "bare loop"

    def __init__(self, rig):
        super().__init__(rig)
        rig.sink(rig.server, load.SINK)
        self.listing = rig.path("calls", ".txt")
        self.listing.write_text("".join(
            f"{rig.server}:{PORT_MIN + number} {rig.server}:{load.SINK}\n"
            for number in range(rig.options.talkers)))
        self.programs = [load.Traffic(rig, SERVER_CPUS, "relay", self.listing,
                                      f"{rig.callee}:{load.AUDIO}").program]
