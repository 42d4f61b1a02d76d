"""What `make demo` and `make demo-secure` run."""
import sys

import pytest

from harness import BUILD, ROOT, run
from harness.ue.program import RECOGNISABLE, likeness, read_wav


@pytest.mark.once
@pytest.mark.parametrize("options", [(), ("--secure",)])
def test_the_demonstration(tmp_path, options):
    done = run(sys.executable, ROOT / "scripts/demo.py", *options, BUILD, tmp_path, status=None)
    if "built without MIKEY-SAKKE" in done.stderr:
        pytest.skip(done.stderr)
    assert done.returncode == 0, done.stderr
    ladder = done.stdout
    steps = ["ana is calling", "floor denied", "floor granted in", "EMERGENCY of ana", "call ended"]
    assert sorted(steps, key=ladder.index) == steps
    assert ("encrypted" in ladder) == bool(options)
    for number in (1, 2):
        assert likeness(tmp_path / f"ana-says-{number}.wav",
                        tmp_path / "ben-heard.wav") > RECOGNISABLE
    samples, rate = read_wav(tmp_path / "ben-says-1.wav")
    assert likeness((samples[:2 * rate], rate), tmp_path / "ana-heard.wav") > RECOGNISABLE

    group = ladder[ladder.index("members of the group"):]
    steps = ["affiliated to fire1", "ana is calling fire1", "ben is talking", "ALERT cat 48.85",
             "cat is talking", "alert cancelled", "call ended"]
    assert sorted(steps, key=group.index) == steps
    for talker, listener in [("ana", "ben"), ("ana", "cat"), ("cat", "ana"), ("cat", "ben")]:
        assert likeness(tmp_path / f"group-{talker}-says-1.wav",
                        tmp_path / f"group-{listener}-heard.wav") > RECOGNISABLE
