"""Sound files and devices, and the measure by which the other tests judge speech."""
import itertools
import wave

import numpy
import pytest

from harness import run
from harness.ue.program import (PROGRAM, RECOGNISABLE, WORDS, clean_exits, likeness,  # noqa: F401
                                off_network, read_wav, say)

ALSA_FILES = """
pcm.mouth {{ type file slave.pcm null file /dev/null infile "{0}/mouth.raw" format raw }}
pcm.ear {{ type file slave.pcm null file "{0}/ear.raw" format raw }}
pcm.null {{ type null }}
"""


def resampled(path, rate):
    samples, old_rate = read_wav(path)
    times = numpy.arange(len(samples) * rate // old_rate) * old_rate / rate
    return numpy.interp(times, numpy.arange(len(samples)), samples).astype("<i2")


@pytest.mark.once
def test_the_measure_refuses_other_words_silence_noise_and_half_a_sentence(tmp_path):
    files = [say(tmp_path / f"{name}.wav", words) for name, words in WORDS.items()]
    for spoken, heard in itertools.permutations(files, 2):
        assert likeness(spoken, heard) < 0.7
    samples, rate = read_wav(files[0])
    noise = numpy.random.default_rng(1).normal(0, 3000, len(samples))
    for heard in (0 * samples, noise, samples[:len(samples) // 2], samples[::-1]):
        assert likeness(files[0], (heard, rate)) < RECOGNISABLE
    assert likeness(files[0], (samples // 2, rate)) > 0.99


def test_each_burst_plays_the_next_file_whatever_its_format(lab, tmp_path):
    first, second = (say(tmp_path / f"{name}.wav", WORDS[name]) for name in ("ana", "cat"))
    with wave.open(str(tmp_path / "stereo.wav"), "wb") as stereo:
        stereo.setparams((2, 4, 48000, 0, "NONE", ""))
        stereo.writeframes((resampled(second, 48000).astype("<i4") << 16).repeat(2).tobytes())
    ana, ben = off_network(lab, own={"ana": ("--play", first, "--play", tmp_path / "stereo.wav"),
                                     "ben": ("--record", tmp_path / "heard.wav")})
    ana.call(ben)
    ana.finish_speaking(ben)
    assert likeness(second, tmp_path / "heard.wav") < RECOGNISABLE
    ana.do("press")
    ana.finish_speaking(ben)
    ana.hang_up(ben)
    assert min(likeness(path, tmp_path / "heard.wav") for path in (first, second)) > RECOGNISABLE


def test_alsa_devices(lab, tmp_path):
    spoken = say(tmp_path / "spoken.wav", WORDS["ana"])
    sound = resampled(spoken, 16000).tobytes()
    (tmp_path / "mouth.raw").write_bytes(sound + bytes(32000 * 30))
    (tmp_path / "alsa.conf").write_text(ALSA_FILES.format(tmp_path))
    ana, ben = off_network(lab, own={"ana": ("--microphone=mouth", "--set=t206_ms=1000"),
                                     "ben": ("--speaker=ear",)},
                           env={"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf")})
    ana.call(ben)
    ana.wait("talk_warning")
    ana.hang_up(ben)
    ben.quit()
    heard = numpy.fromfile(tmp_path / "ear.raw", "<i2")
    assert likeness(spoken, (heard, 16000)) > RECOGNISABLE


def test_unusable_files_and_devices_are_named_and_nothing_is_overwritten(lab, tmp_path):
    spoken = say(tmp_path / "spoken.wav", "yes")
    before = spoken.read_bytes()
    (tmp_path / "text.wav").write_text("this is no sound file at all")
    for options, complaint in [
            (("--play", tmp_path / "absent.wav"), "absent.wav: No such file"),
            (("--play", tmp_path / "text.wav", "--record", spoken), "it is not a WAV file"),
            (("--play", spoken, "--record", spoken), "it is also played"),
            (("--record", tmp_path / "absent/heard.wav"), "cannot record to"),
            (("--speaker", "no-such-device"), "cannot use the speaker no-such-device")]:
        assert complaint in run(PROGRAM, "--id=sip:a@b", "--off-network", "--bind",
                                lab.host().address, *options, status=1).stderr
    assert spoken.read_bytes() == before
