"""The benchmark still runs. Its times and rates mean nothing here."""
import re
import runpy
import sys

import pytest

from harness import BUILD, ROOT, run

pytestmark = pytest.mark.once


def test_a_small_benchmark_prints_a_row_for_each_figure():
    done = run(sys.executable, "-B", ROOT / "tests/bench/bench.py", "--build", BUILD, "--quick",
               "--no-baseline", "--protection", "on", "--window", 1, "--rate", 30,
               "--talkers", 30, "--users", 200, "--clean-rate", 10,
               "calls", "overload", "flood", "packets", "floor", "recovery", timeout=120)
    rows = [line.split(" | ") for line in done.stdout.splitlines() if " | SRTP | " in line]
    assert [bool(re.match(r"[\d,.]+ [^\d(]", row[2])) for row in rows] == 17 * [True]


def test_the_benchmark_finds_about_1_kb_in_a_lingering_transaction():
    done = run(sys.executable, "-B", ROOT / "tests/bench/bench.py", "--build", BUILD, "--quick",
               "--protection", "off", "--talkers", 500, "lingering", timeout=120)
    assert 0.5 < float(re.search(r"transaction \| none \| ([\d.]+) kB", done.stdout)[1]) < 1.5


def test_runs_give_the_median_of_their_ratios_and_the_worst_of_their_losses():
    table = runpy.run_path(ROOT / "tests/bench/table.py")
    figure, row, markdown = table["Figure"], table["Row"], table["markdown"]
    costs = [row("CPU", figure(ours, "µs"), figure(other, "µs", "them"), at_most=0.6)
             for ours, other in ((7, 10), (8, 20), (21, 30))]
    assert markdown(costs, False) == ("| CPU | none | 8 µs (7 to 21) | them: 20 µs (10 to 30) "
                                      "| 0.70 (0.40 to 0.70) | at most 0.6 | no |")
    losses = [row("Lost", figure(count, "calls"), at_most=0, worst=True) for count in (0, 2, 0)]
    assert markdown(losses, True) == "| Lost | SRTP | 2 calls (0 to 2) |  |  | at most 0 | no |"


def test_the_traffic_program_uses_loopback_only():
    done = run(BUILD / "bench/traffic", "echo", "0.0.0.0:5058", status=2)
    assert "expected a loopback address" in done.stderr
