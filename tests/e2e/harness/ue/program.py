"""mcptt-ue as the tests run it, and a way to tell whether speech came through."""
import json
import wave

import numpy
import pytest

from harness import BUILD, DOMAIN, run
from harness.daemon import RIGHTS, merged

PROGRAM = BUILD / "mcptt-ue"
WORDS = {"ana": "Need a ladder", "ben": "Copy, six", "cat": "Fire is out"}
BANDS_HZ = numpy.geomspace(200, 3400, 17)
FRAME_S = 0.02

# The same words through a codec score above 0.9, and other words below 0.7: see test_ue_audio.py.
RECOGNISABLE = 0.85


def mcptt_id(name, domain=DOMAIN):
    return f"sip:{name}@{domain}"


def say(path, words):
    run("espeak-ng", "-z", "-s", "220", "-w", path, words)
    return path


def read_wav(path):
    with wave.open(str(path)) as file:
        assert (file.getnchannels(), file.getsampwidth()) == (1, 2)
        return numpy.frombuffer(file.readframes(file.getnframes()), "<i2"), file.getframerate()


def _loudness(samples, rate):
    """For every 5 ms, how loud each band of telephone speech is."""
    size = round(2 * FRAME_S * rate)
    padded = numpy.concatenate([numpy.zeros(size), samples, numpy.zeros(size)])
    starts = numpy.arange(0, len(padded) - size, rate / 200).astype(int)
    frames = padded[starts[:, None] + numpy.arange(size)] * numpy.hanning(size)
    power = abs(numpy.fft.rfft(frames) / size) ** 2
    edges = numpy.searchsorted(numpy.fft.rfftfreq(size, 1 / rate), BANDS_HZ)
    return numpy.add.reduceat(power, edges, axis=1)[:, :-1] ** 0.2


def likeness(spoken, heard):
    """How well the whole of `spoken` matches its best place in `heard`: 1 is a perfect match.

    Each is a WAV file, or (samples, rate).
    """
    spoken, heard = (_loudness(*(sound if isinstance(sound, tuple) else read_wav(sound)))
                     for sound in (spoken, heard))
    heard = numpy.pad(heard, ((len(spoken), len(spoken)), (0, 0)))
    spoken = spoken - spoken.mean(axis=0)
    scores = []
    for start in range(len(heard) - len(spoken)):
        part = heard[start:start + len(spoken)]
        part = part - part.mean(axis=0)
        scores.append((spoken * part).sum() / (numpy.linalg.norm(spoken) * numpy.linalg.norm(part)
                                               + 1e-9))
    return max(scores)


class Ue:
    """`settings` are those of --set. With `sound`, it plays its WORDS and records."""

    def __init__(self, lab, name, *options, host=None, sound=False, ready=True, env=None,
                 domain=DOMAIN, **settings):
        __tracebackhide__ = True
        self.name, self.id, self.host = name, mcptt_id(name, domain), host or lab.host()
        if sound:
            folder = lab.new_folder(name)
            folder.mkdir()
            self.speech = say(folder / "says.wav", WORDS[name])
            self.recording = folder / "hears.wav"
            options += ("--play", self.speech, "--record", self.recording)
        for setting in settings.items():
            options += ("--set", "%s=%d" % setting)
        self.process = lab.spawn(PROGRAM, "--json", "--id", self.id, "--bind", self.host.address,
                                 *options, host=self.host, env=env)
        self.wait, self.find = self.process.output.wait, self.process.output.find
        self.ready = self.wait("ready") if ready else None
        lab.ues.append(self)

    def do(self, command, event=None, **fields):
        """Types a command, and waits for the event if one is named."""
        __tracebackhide__ = True
        self.process.write(command)
        return event and self.wait(event, **fields)

    def call(self, other, words="auto"):
        """Calls a handset that answers by itself; returns both call_established events."""
        __tracebackhide__ = True
        ours = self.do(f"call {other.id} {words}", "call_established", peer=other.id)
        return ours, other.wait("call_established", peer=self.id)

    def finish_speaking(self, other):
        """Lets go of the floor after the last word."""
        __tracebackhide__ = True
        other.wait("floor_taken", user=self.id)
        self.wait("played")
        idle = len(other.find("floor_idle"))
        self.do("release", "floor_released")
        self.process.reactor.wait(lambda: len(other.find("floor_idle")) > idle, "a free floor")

    def hang_up(self, other):
        """Returns both call_ended events."""
        __tracebackhide__ = True
        return (self.do("hangup", "call_ended", ended_by="local"),
                other.wait("call_ended", ended_by="remote"))

    def converse(self, other, words="auto"):
        """A whole call in which each understands the other; returns what call() does."""
        __tracebackhide__ = True
        established = self.call(other, words)
        self.wait("floor_granted")
        self.finish_speaking(other)
        assert other.do("press", "floor_granted")["access_us"] > 0
        other.finish_speaking(self)
        self.hang_up(other)
        self.assert_heard(other)
        other.assert_heard(self)
        return established

    def assert_heard(self, other):
        __tracebackhide__ = True
        assert likeness(other.speech, self.recording) > RECOGNISABLE
        assert likeness(self.speech, self.recording) < RECOGNISABLE, "it heard itself"

    def quit(self):
        __tracebackhide__ = True
        self.do("quit")
        assert self.process.wait() == 0, self.process.output.text


@pytest.fixture(autouse=True)
def clean_exits(lab):
    """Quits each handset, so that a sanitizer looks for leaks and a crash fails the test."""
    lab.ues = []
    yield
    running = [ue for ue in lab.ues if ue.process.status is None]
    with lab.reactor.lock:
        for endpoint in lab.endpoints:
            endpoint.on_request = lambda request, endpoint=endpoint: (
                request.method != "ACK" and endpoint.respond(request, 481))
    for ue in running:
        ue.do("quit")
    for ue in running:
        assert ue.process.wait() == 0, ue.process.output.text
    for ue in lab.ues:
        assert ue.process.status in (0, 1, -9), ue.process.output.text


def on_network(lab, server, name, *options, address=None, **more):
    """A handset of one of the daemon's users."""
    __tracebackhide__ = True
    user = server.users[name]
    return Ue(lab, name, "--server", address or server.hostport, "--password", user["password"],
              "--public-id", user["public_ids"][0], *options, domain=server.domain, **more)


def users_file(lab, **users):
    """Profiles for ana, ben and cat, with every usual right but for what `users` says."""
    path = lab.new_folder("users").with_suffix(".json")
    path.write_text(json.dumps({
        "defaults": {"allow": dict.fromkeys(RIGHTS, True), "floor_priority": 5},
        "users": [merged({"mcptt_id": mcptt_id(name)}, users.get(name)) for name in WORDS]}))
    return path


# On a busy machine a handset can be silent for longer than the usual repeats last.
PATIENT = {"cfp1": 400, "cfp3": 400, "cfp4": 400, "cfp6": 400, "c201": 400, "c205": 400}


def off_network(lab, *options, names=("ana", "ben"), own=None, **more):
    """Handsets that know each other by --peer. `own` has further options for some of them."""
    __tracebackhide__ = True
    hosts = {name: lab.host() for name in names}
    peers = [f"--peer={mcptt_id(name)}={host.address}" for name, host in hosts.items()]
    ues = [Ue(lab, name, "--off-network", *peers, *options, *(own or {}).get(name, ()), host=host,
              ready=False, **{**PATIENT, **more}) for name, host in hosts.items()]
    for ue in ues:
        ue.wait("ready")
    return ues
