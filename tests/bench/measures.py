"""Each measure takes the options and whether audio is protected, and yields the rows of one run."""
import contextlib
import time

import load
from rig import Failure, Rig
from servers import BareRelay, Baseline, Mcpttd
from table import Figure, Row

RATE_STEP = 1.15
TRIAL_S = 2
LISTEN_S = 3
OVERLOAD_FACTOR = 3
SPEAKING_BATCH = 500
# With the emergency reserve, 3,000 calls would need more than 20,000 descriptors.
NO_RESERVE = {"emergency": {"reserved_percent": 0}}
FLOOD_FACTOR = 50
# However slow the machine, no transaction ends during a run and none is refused statelessly.
KEEP_TRANSACTIONS = {"sip": {"t1_ms": 10000},
                     "overload": {"max_delay_ms": 0, "user_requests_per_s": 0}}
# A fifth of what release 0.1.0 takes.
LINGERING_KB = 2.2
# Ours, as this run has found them, by protection.
clean_rates = {}


@contextlib.contextmanager
def running(kind, options, protected, **settings):
    with Rig(options, protected) as rig:
        yield kind(rig, **settings)


def _window(options, sample):
    """Samples from the start and the end of the time that is measured."""
    first = sample()
    time.sleep(options.window)
    return first, sample()


def _warm_calls(server, rate):
    """Calls that last through the window. By then transactions end as fast as they begin."""
    options = server.rig.options
    sipp = load.calls(server, rate, options.warm_up + options.window + 1)
    time.sleep(options.warm_up)
    return sipp


def _cpu_per_call(server, name=""):
    sipp = _warm_calls(server, server.rig.options.rate)
    (began, cpu, first), (ended, cpu_later, last) = _window(
        server.rig.options, lambda: (time.monotonic(), server.cpu_s(), sipp.counts()))
    if last.completed == first.completed:
        raise Failure(f"{server.name} completes no calls: {last}")
    rate = (last.completed - first.completed) / (last.time - first.time)
    sipp.wait()
    counts = sipp.counts()
    lost = counts.refused + counts.failed
    return Figure((cpu_later - cpu) / (ended - began) / rate * 1e6, "µs", name,
                  f"{lost} calls failed" if lost else "")


def _beside_baseline(options, protected, figure_of):
    for kind in (Mcpttd, Baseline) if options.baseline else (Mcpttd,):
        with running(kind, options, protected) as server:
            figure = figure_of(server, "" if kind is Mcpttd else kind.name)
        yield figure


def calls(options, protected):
    """CPU per call, from set-up to release"""
    yield Row(f"CPU per call at {options.rate} calls/s",
              *_beside_baseline(options, protected, _cpu_per_call),
              at_most=0.6 if options.baseline else None)


def _clean_rate(kind, options, protected):
    """Climbs in short trials, then comes down until a rate holds for a whole run."""
    clean = options.rate / RATE_STEP
    with running(kind, options, protected) as server:
        while load.calls(server, int(clean * RATE_STEP), TRIAL_S).is_clean(slack_s=0.8):
            clean *= RATE_STEP
    while clean >= 10:
        with running(kind, options, protected) as server:
            if load.calls(server, int(clean), options.warm_up + options.window).is_clean():
                return int(clean)
        clean /= RATE_STEP
    raise Failure(f"{kind.name} is clean at no rate")


def _our_clean_rate(options, protected):
    if protected not in clean_rates:
        clean_rates[protected] = _clean_rate(Mcpttd, options, protected)
    return clean_rates[protected]


def rate(options, protected):
    """the highest rate with no failed call"""
    row = Row("Highest rate with no failed call",
              Figure(_our_clean_rate(options, protected), "calls/s"))
    if options.baseline:
        row.other = Figure(_clean_rate(Baseline, options, protected), "calls/s", Baseline.name)
        row.at_least = 1.5
    yield row


def _loss(first, last):
    """In per cent. A frame of every talker may be on its way."""
    missing = (last.sent - last.heard) - (first.sent - first.heard)
    return 100 * missing / (last.sent - first.sent) if missing > last.streams else 0


def _loss_remark(first, last):
    return f"{_loss(first, last):.2f}% of audio lost" if _loss(first, last) else ""


def _cpu_per_packet(server, name):
    options = server.rig.options
    is_bare = isinstance(server, BareRelay)
    listing = server.listing if is_bare else load.hold(server, options.talkers)
    talkers = load.Talkers(server.rig, listing)
    relay = server.relay if isinstance(server, Baseline) else server
    (cpu, first), (cpu_later, last) = _window(options, lambda: (relay.cpu_s(), talkers.sample()))
    return Figure((cpu_later - cpu) / (last.heard - first.heard) * 1e6, "µs",
                  name and name.split(" with ")[-1], _loss_remark(first, last))


def packets(options, protected):
    """CPU per relayed packet"""
    title = f"CPU per relayed packet, {options.talkers:,} talkers"
    ours, *others = _beside_baseline(options, protected, _cpu_per_packet)
    for other in others:
        yield Row(title, ours, other, at_most=0.7)
    if protected and not others:
        yield Row(title, ours)
    if not protected:
        with running(BareRelay, options, protected) as server:
            bare = _cpu_per_packet(server, server.name)
        yield Row(title, ours, bare, at_most=1.15)


def _talk_and_probe(server, count):
    probed = load.hold(server, load.PROBE_CALLS, load.PROBE_FLOOR)
    return load.Talkers(server.rig, load.hold(server, count)), load.Probe(server, probed)


def _timing(timing, member, name="", remark=""):
    unanswered = timing.unanswered and f"{timing.unanswered} unanswered"
    return Figure(getattr(timing, member), "µs", name,
                  "; ".join(filter(None, (remark, unanswered))))


def floor(options, protected):
    """the time from Floor Request to Floor Granted"""
    call_rate = options.rate * 2 // 5
    with running(Mcpttd, options, protected) as server:
        talkers, probe = _talk_and_probe(server, options.talkers)
        sipp = _warm_calls(server, call_rate)
        (_, _, first), (grants, echoes, last) = _window(
            options, lambda: (*probe.sample(), talkers.sample()))
        counts = sipp.counts()
    lost = counts.refused + counts.failed
    remark = "; ".join(filter(None, (_loss_remark(first, last), lost and f"{lost} calls failed")))
    title = f"Floor Request to Granted, {options.talkers:,} talkers and {call_rate} calls/s"
    yield Row(f"{title}, median", _timing(grants, "median_us"),
              _timing(echoes, "median_us", "UDP echo"))
    yield Row(f"{title}, p99", _timing(grants, "p99_us", remark=remark),
              _timing(echoes, "p99_us", "UDP echo"), at_most=2)


def _speak_in_each(rig, listing):
    """A batch at a time: all at once would be more than one core relays with SRTP."""
    lines = listing.read_text().splitlines(keepends=True)
    for first in range(0, len(lines), SPEAKING_BATCH):
        batch = rig.path("batch", ".txt")
        batch.write_text("".join(lines[first:first + SPEAKING_BATCH]))
        load.Talkers(rig, batch).program.kill()


def memory(options, protected):
    """memory per held call"""
    # Calls arrive steadily, so after the warm-up only the held calls make memory grow.
    count = 2 * options.talkers
    call_rate = max(1, int(count / (options.warm_up + options.window + 1)))
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(running(kind, options, protected))
                   for kind in ((Mcpttd, Baseline) if options.baseline else (Mcpttd,))]
        held = [load.start_holding(server, count, call_rate) for server in servers]
        time.sleep(options.warm_up)
        (began, first), (ended, last) = _window(
            options, lambda: (time.monotonic(), [s.memory_kb() for s in servers]))
        figures = []
        for number, (server, (sipp, listing)) in enumerate(zip(servers, held)):
            sipp.wait()
            silent_kb = server.memory_kb()
            _speak_in_each(server.rig, listing)
            speech_kb = max(0, server.memory_kb() - silent_kb) / count
            signalling_kb = (last[number] - first[number]) / (ended - began) / call_rate
            figures.append(Figure(signalling_kb + speech_kb, "kB", server.name * number))
    yield Row("Memory per held call", *figures, at_most=0.3 if options.baseline else None)


def lingering(options, protected):
    """memory per transaction that has sent its final response"""
    count = 4 * options.talkers
    # Registering many users would leave free memory that hides the growth.
    with running(Mcpttd, options, protected, user_count=10, **KEEP_TRANSACTIONS) as server:
        refused = load.RefusedCalls(server)
        # These use up what little is free.
        refused.place(count // 2)
        before_kb = server.memory_kb()
        refused.place(count)
        growth_kb = server.memory_kb() - before_kb
    yield Row("Memory per lingering transaction", Figure(growth_kb / count, "kB"),
              at_most=LINGERING_KB)


def _cost_with(options, protected, held, user_count):
    """(CPU per call, memory in kB once the users have registered)"""
    with running(Mcpttd, options, protected, user_count=user_count, **NO_RESERVE) as server:
        size = server.memory_kb()
        load.hold(server, held, load.SINK)
        return _cpu_per_call(server), size


def _memory_of_more_calls(options, protected, count):
    """Calls arrive steadily, and their transactions linger for less than the first fifth."""
    fifth_s = (options.warm_up + options.window) / 5
    call_rate = max(1, round(count / 5 / fifth_s))
    sizes = []
    with running(Mcpttd, options, protected, **NO_RESERVE) as server:
        sipp, _ = load.start_holding(server, count, call_rate)
        for _ in range(5):
            time.sleep(0.98 * count / 5 / call_rate)
            sizes.append((sipp.counts().completed, server.memory_kb()))

    def per_call(first, last, name=""):
        return Figure((last[1] - first[1]) / max(1, last[0] - first[0]), "kB", name)

    return Row(f"Memory per further call, from {count * 3 // 5:,} to {count:,} held",
               per_call(sizes[2], sizes[4]),
               per_call(sizes[0], sizes[2], f"{count // 5:,} to {count * 3 // 5:,}"), at_most=1.2)


def scale(options, protected):
    """the cost of ten times the held calls, and of ten times the users"""
    few = options.talkers * 3 // 10
    small, small_size = _cost_with(options, protected, few, options.users)
    small.name = f"{few:,} calls, {options.users:,} users"
    yield Row(f"CPU per call with {10 * few:,} held calls",
              _cost_with(options, protected, 10 * few, options.users)[0], small, at_most=1.2)
    yield _memory_of_more_calls(options, protected, 10 * few)
    large, large_size = _cost_with(options, protected, few, 10 * options.users)
    yield Row(f"CPU per call with {10 * options.users:,} users", large, small, at_most=1.2)
    with running(Mcpttd, options, protected, user_count=1) as server:
        empty_size = server.memory_kb()
    yield Row(f"Memory per user with {10 * options.users:,} registered",
              Figure((large_size - empty_size) / (10 * options.users), "kB"),
              Figure((small_size - empty_size) / options.users, "kB", f"{options.users:,} users"),
              at_most=1.2)


def _seconds_until_clean(server, call_rate):
    began = time.monotonic()
    while (waited := time.monotonic() - began) < 60:
        sipp = load.calls(server, call_rate, TRIAL_S)
        if sipp.is_clean():
            return waited
        sipp.wait()
    raise Failure("the server does not recover from the overload")


def overload(options, protected):
    """three times the clean rate, beside established and emergency calls"""
    clean = options.clean_rate or _our_clean_rate(options, protected)
    with running(Mcpttd, options, protected) as server:
        talkers, probe = _talk_and_probe(server, options.talkers // 50 + 1)
        emergencies = load.calls(server, 5, options.warm_up + options.window, **load.EMERGENCY)
        sipp = _warm_calls(server, OVERLOAD_FACTOR * clean)
        (before, _, _, first), (counts, grants, echoes, last) = _window(
            options, lambda: (sipp.counts(), *probe.sample(), talkers.sample()))
        size = server.memory_kb() / 1024
        time.sleep(1)
        sipp.program.kill()
        recovery_s = _seconds_until_clean(server, clean // 2)
        emergencies.wait()
        served = emergencies.counts().completed

    def per_second(member):
        return Figure((getattr(counts, member) - getattr(before, member))
                      / (counts.time - before.time), "calls/s")

    clean_figure = Figure(clean, "calls/s", "clean rate")
    yield Row("Overload: offered", per_second("started"), clean_figure, at_least=2.9)
    yield Row("Overload: completed", per_second("completed"), clean_figure, at_least=0.8)
    yield Row("Overload: refused with 503 and Retry-After", per_second("refused"))
    yield Row("Overload: neither completed nor refused", Figure(counts.failed, "calls"),
              at_most=0, worst=True)
    yield Row("Overload: emergency calls that failed",
              Figure(emergencies.count - served, f"of {emergencies.count}"), at_most=0, worst=True)
    yield Row("Overload: audio lost in established calls",
              Figure(_loss(first, last), "%"), at_most=0, worst=True)
    yield Row("Overload: Floor Request to Granted, p99", _timing(grants, "p99_us"),
              _timing(echoes, "p99_us", "UDP echo"))
    yield Row("Overload: memory", Figure(size, "MB"), at_most=2500, worst=True)
    yield Row("Overload: wait until half the clean rate is served again",
              Figure(round(recovery_s, 1), "s"), at_most=5, worst=True)


def flood(options, protected):
    """one user's flood of INVITEs, beside the calls of others"""
    call_rate, flood_rate = options.rate * 2 // 5, options.rate * FLOOD_FACTOR
    with running(Mcpttd, options, protected) as server:
        flooder = server.users.pop()
        sipp = load.calls(server, call_rate, options.window + 2)
        time.sleep(1)
        reached = load.flood(server.rig, flooder, flood_rate, options.window)
        sipp.wait()
        served = sipp.counts().completed
    yield Row("Flood: one user's INVITEs", Figure(reached, "a second"))
    yield Row("Flood: calls of other users that were refused or failed",
              Figure(sipp.count - served, f"of {sipp.count:,}"),
              at_most=0, worst=True)


def recovery(options, protected):
    """kill -9 and a new process, with a talker in every call"""
    with running(Mcpttd, options, protected) as server:
        talkers = load.Talkers(server.rig, load.hold(server, options.talkers))
        server.kill()
        time.sleep(0.2)
        talkers.sample()
        began = time.monotonic()
        server.start()
        time.sleep(LISTEN_S)
        heard = talkers.sample()
    if not heard.streams:
        raise Failure("no audio after the restart")
    yield Row(f"After kill -9: from the start until all {options.talkers:,} talkers are heard",
              Figure(heard.newest_us / 1000 - began * 1000, "ms"), at_most=500)
    yield Row("After kill -9: calls lost", Figure(options.talkers - heard.streams, "calls"),
              at_most=0, worst=True)


ALL = {measure.__name__: measure for measure in (
    calls, rate, overload, flood, packets, floor, memory, lingering, scale, recovery)}
