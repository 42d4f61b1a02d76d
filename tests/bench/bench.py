"""Measures mcpttd beside Kamailio with rtpengine, on loopback, and prints a Markdown table."""
import argparse
import itertools
import os
import pathlib
import platform
import re
import resource
import signal
import sys
import time

import measures
import table
from rig import LOAD_CPUS, SERVER_CPUS, Failure

QUICK = {"runs": 1, "warm_up": 1, "window": 2, "rate": 200, "talkers": 100, "users": 1000}


def positive(text):
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError("expected a whole number above 0")
    return int(text)


def read_options():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="measures:\n" + "".join(f"  {name:10}{measure.__doc__}\n"
                                       for name, measure in measures.ALL.items()))
    add = parser.add_argument
    add("measures", nargs="*", metavar="MEASURE", help="default: all")
    add("--build", type=pathlib.Path, default="build", help="the folder of the programs")
    add("--quick", action="store_true", help="small and short, to see that it all runs")
    add("--protection", choices=("off", "on", "both"), default="both", help="SRTP on both legs")
    add("--no-baseline", dest="baseline", action="store_false", help="leave out the baseline")
    add("--runs", type=positive, default=3, help="of each measure, with new processes (3)")
    add("--window", type=positive, default=10, help="seconds that are measured in a run (10)")
    add("--warm-up", type=positive, default=33, help="seconds of calls before those (33)")
    add("--rate", type=positive, default=500, help="calls a second (500)")
    add("--talkers", type=positive, default=1000, help="calls with audio (1000)")
    add("--users", type=positive, default=10000, help="registered users (10000)")
    add("--clean-rate", type=positive, help="for overload, instead of searching for it")
    if parser.parse_args().quick:
        parser.set_defaults(**QUICK)
    options = parser.parse_args()
    if unknown := [name for name in options.measures if name not in measures.ALL]:
        parser.error(f"unknown measure {unknown[0]}; expected {', '.join(measures.ALL)}")
    options.build = options.build.resolve()
    return options


def describe_machine():
    model = re.search(r"model name\s*: (.*)", pathlib.Path("/proc/cpuinfo").read_text())
    return (f"{model[1] if model else platform.machine()}, Linux {platform.release().split('-')[0]}"
            f"; processors for the server: {len(SERVER_CPUS)}, for the load: {len(LOAD_CPUS)}.")


def main():
    options = read_options()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    os.environ["PATH"] += ":/usr/sbin"
    os.sched_setaffinity(0, LOAD_CPUS)
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit))
    protections = {"off": [False], "on": [True], "both": [False, True]}[options.protection]
    names = options.measures or list(measures.ALL)
    results = {key: [] for key in itertools.product(names, protections)}
    began, failures = time.monotonic(), 0
    # The runs of a measure are far apart, so that one slow spell of the machine skews only one.
    for run, protected in itertools.product(range(1, options.runs + 1), protections):
        measures.clean_rates.clear()
        for name in names:
            try:
                rows = list(measures.ALL[name](options, protected))
            except Failure as failure:
                failures += 1
                print(f"{name}: {failure} (logs: {options.build}/bench)", file=sys.stderr)
                continue
            results[name, protected].append(rows)
            for row in rows:
                print(f"run {run}: {table.markdown([row], protected)}", file=sys.stderr, flush=True)
    print(f"That took {time.monotonic() - began:.0f} s.\n", file=sys.stderr)
    print(describe_machine(), "", table.HEADER, sep="\n")
    for (_, protected), runs in results.items():
        for rows in zip(*runs):
            print(table.markdown(rows, protected))
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
