"""Usage: modules.py OBJECT...

Fails if modules need each other in a circle. A module needs the one that defines a function or
data that its object leaves undefined, whichever header declares it.
"""
import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator

from cycles import cycles


def symbols(objects: list[str], option: str) -> Iterator[tuple[str, str]]:
    """Each object with each of its global symbols that this option of nm selects."""
    listing = subprocess.check_output(
        ["nm", "--portability", "--print-file-name", "--extern-only", option, *objects], text=True)
    for line in listing.splitlines():
        module, _, rest = line.partition(": ")
        yield module, rest.split()[0]


def needs_of(objects: list[str]) -> dict[str, dict[str, str]]:
    """For each object, those that it needs, with a symbol that shows why."""
    definers = defaultdict(list)
    for module, symbol in symbols(objects, "--defined-only"):
        definers[symbol].append(module)
    needs: dict[str, dict[str, str]] = defaultdict(dict)
    for module, symbol in symbols(objects, "--undefined-only"):
        if symbol in definers:
            # Two programs may each define a name. The nearer folder is of the same program.
            definer = max(definers[symbol],
                          key=lambda each: len(os.path.commonpath([each, module])))
            needs[module].setdefault(definer, symbol)
    return needs


def faults(objects: list[str]) -> Iterator[str]:
    needs = needs_of(objects)
    for cycle in cycles(needs):
        yield "a cycle of modules:"
        for module, needed in zip(cycle, cycle[1:]):
            yield f"  {module} needs {needs[module][needed]} of {needed}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(sys.argv[1:])) or 0)
