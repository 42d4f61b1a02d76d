"""Usage: includes.py TABLE FILE...

Checks each #include of the C files against the table of folders, which explains its rules.
"""
import configparser
import fnmatch
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from cycles import cycles

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')
PRIVATE_NAME = re.compile(r"(\w+_)?(private|internal)\.h")
PRIVATE_NOTE = re.compile(r"Private[\s*]+to[\s*]+([\w/]*\w)")

Table = dict[str, list[str]]


def reachable(uses: Table, folder: str) -> set[str]:
    return {folder}.union(*(reachable(uses, each) for each in uses[folder]))


def private_to(header: Path) -> Path | None:
    """The folder to which the header's opening comment or its name confines it."""
    note = PRIVATE_NOTE.search(header.read_text().partition("*/")[0])
    if note and Path(note[1]) in header.parents:
        return Path(note[1])
    return header.parent if note or PRIVATE_NAME.fullmatch(header.name) else None


def includes_of(file: Path) -> Iterator[tuple[int, Path]]:
    """Line and header. One of the project has its path from the root, however it is written."""
    for number, line in enumerate(file.read_text().splitlines(), 1):
        if match := INCLUDE.match(line):
            beside = file.parent / match[1]
            is_beside = '"' in match[0] and beside.is_file()
            yield number, Path(os.path.normpath(beside if is_beside else match[1]))


def table_faults(uses: Table, only: Table, folders: set[str]) -> Iterator[str]:
    for folder in sorted(folders - uses.keys()):
        yield f"{folder} is missing"
    for folder in sorted(set(uses).union(only, *uses.values()) - folders):
        yield f"{folder} has no C files"
    for cycle in cycles(uses):
        yield "a cycle: " + " -> ".join(cycle)


def file_faults(file: Path, allowed: set[str], only: list[str] | None) -> Iterator[str]:
    for number, header in includes_of(file):
        place = f"{file}:{number}: {header}"
        if header.is_file() and str(header.parent) not in allowed:
            yield f"{place}: {file.parent} may not use {header.parent}"
        elif header.is_file() and (owner := private_to(header)) and owner not in file.parents:
            yield f"{place} is private to {owner}"
        elif only is not None and header.parent != file.parent and not any(
                fnmatch.fnmatchcase(str(header), pattern) for pattern in only):
            yield f"{place} is not among the headers that {file.parent} is limited to"


def faults(table: str, files: list[Path]) -> Iterator[str]:
    parser = configparser.ConfigParser()
    parser.read_string(Path(table).read_text(), table)
    uses, only = ({folder: words.split() for folder, words in parser[section].items()}
                  for section in ("uses", "only"))
    for fault in table_faults(uses, only, {str(file.parent) for file in files}):
        yield f"{table}: {fault}"
    if any(cycles(uses)):
        return
    uses = {folder: [each for each in used if each in uses] for folder, used in uses.items()}
    allowed = {folder: reachable(uses, folder) for folder in uses}
    for file in files:
        if (folder := str(file.parent)) in uses:
            yield from file_faults(file, allowed[folder], only.get(folder))


if __name__ == "__main__":
    sys.exit("\n".join(faults(sys.argv[1], [Path(name) for name in sys.argv[2:]])) or 0)
