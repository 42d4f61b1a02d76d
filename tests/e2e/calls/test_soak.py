"""Mixed calls with lost packets leave nothing behind. `make soak` sets MCPTT_SOAK_CALLS."""
import os
import time

from harness import eventually
from harness.peers.traffic import CALLEES, Traffic

CALLS = int(os.environ.get("MCPTT_SOAK_CALLS", "600"))
RATE = 500
SAMPLES = 20
# Some transactions linger for 32 s, so memory is level only after that.
LEAST_CALLS_FOR_MEMORY = 80 * RATE


def test_mixed_calls_leave_no_port_descriptor_row_or_memory_behind(lab):
    server = lab.daemon(
        {"sip": {"t1_ms": 100, "next_hop_timeout_s": 60}, "media": {"port_max": 23999},
         "private_call": {"inactivity_s": 1}},
        {name: {"max_calls": 1000} for name in ("ana", *CALLEES) if name != "unknown"},
        core=lab.core())
    traffic = Traffic(lab, server, loss=0.01, rate=RATE)
    descriptors, started, sizes = server.descriptors(), time.monotonic(), []
    for _ in range(SAMPLES):
        traffic.run(CALLS // SAMPLES)
        sizes.append(server.resident_kb())
        print(f"{traffic.placed:7} calls {time.monotonic() - started:5.0f} s {sizes[-1]:7} kB")
        with lab.reactor.lock:
            del server.log.lines[:-100], server.log.events[:-100]
    traffic.finish()
    print(dict(traffic.outcomes), f"{traffic.heard} packets heard")

    assert set(traffic.outcomes) == {(name, status) for name, (status, _) in CALLEES.items()}
    assert traffic.heard > 0
    eventually(lambda: traffic.serve() or server.query("SELECT key FROM calls") == [],
               "the rows to go")
    server.expect_ports_free()
    assert server.descriptors() == descriptors
    if CALLS >= LEAST_CALLS_FOR_MEMORY:
        assert max(sizes[SAMPLES // 2:]) <= 1.05 * max(sizes[:SAMPLES // 2]), sizes
