"""The benchmark still runs. Its figures mean nothing here."""
import re
import sys

import pytest

from harness import BUILD, ROOT, run

pytestmark = pytest.mark.once


def test_a_small_benchmark_prints_a_row_for_each_figure():
    done = run(sys.executable, "-B", ROOT / "tests/bench/bench.py", "--build", BUILD, "--quick",
               "--no-baseline", "--protection", "on", "--repeats", 1, "--rate", 30,
               "--talkers", 30, "--users", 200, "floor", "recovery", timeout=120)
    rows = [line.split(" | ") for line in done.stdout.splitlines() if " | SRTP | " in line]
    assert [bool(re.match(r"[\d,.]+ (µs|ms|calls)", row[2])) for row in rows] == 4 * [True]


def test_the_traffic_program_uses_loopback_only():
    done = run(BUILD / "bench/traffic", "echo", "0.0.0.0:5058", status=2)
    assert "expected a loopback address" in done.stderr
