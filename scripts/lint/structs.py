"""Usage: structs.py FILE...

Fails if two structs or unions share a name, which misleads a reader, grep and a debugger.
"""
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

# Comments and literals match too, so that nothing is found inside them.
DEFINITION = re.compile(r"""
    /\*.*?\*/ | //[^\n]* | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*'
    | \b(?:struct|union) \s+ (\w+) \s* \{
    | \b(?:S?LIST|S?TAILQ)_HEAD \( (\w+) ,
""", re.VERBOSE | re.DOTALL)


def faults(files: list[str]) -> Iterator[str]:
    places = defaultdict(list)
    for file in files:
        text = Path(file).read_text()
        for match in DEFINITION.finditer(text):
            if name := match[1] or match[2]:
                line = text.count("\n", 0, match.start()) + 1
                places[name].append(f"{file}:{line}")
    for name, found in sorted(places.items()):
        if len(found) > 1:
            yield f"struct {name} is defined more than once: {' '.join(found)}"


if __name__ == "__main__":
    sys.exit("\n".join(faults(sys.argv[1:])) or 0)
