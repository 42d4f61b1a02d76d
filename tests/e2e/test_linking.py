"""The programs use their libraries through the public interfaces, and replace nothing in them."""
import re

import pytest

from harness import BUILD, run

# A sanitizer's runtime replaces malloc and much else.
pytestmark = pytest.mark.once

PROGRAMS = ["mcpttd", "mcpttctl", "mcptt-ue"]
# The linker puts these into every file.
MARKERS = {"_init", "_fini", "_end", "_edata", "__bss_start"}


def symbols(path, *options):
    lines = run("nm", *options, path).stdout.splitlines()
    return {line.split()[-1].split("@")[0] for line in lines}


def copied_variables(path):
    """A library's variable that the program uses is moved into it, and stays the library's."""
    return set(re.findall(r"_COPY +\w+ +(\w+)", run("readelf", "-rW", path).stdout))


@pytest.mark.parametrize("program", PROGRAMS)
def test_no_program_defines_a_symbol_of_one_of_its_libraries(program):
    path = BUILD / program
    ours = symbols(path, "--defined-only", "--extern-only") - MARKERS
    libraries = re.findall(r"=> (/\S+)", run("ldd", path).stdout)
    assert "main" in ours and libraries
    copied = copied_variables(path)
    for library in libraries:
        theirs = run("nm", "-D", "--defined-only", library).stdout.splitlines()
        places = {line.split()[-1].split("@")[0]: line.split()[0] for line in theirs}
        # A copied variable brings its other names along, as environ does __environ.
        moved = {places[name] for name in copied & places.keys()}
        assert {name for name in ours & places.keys() if places[name] not in moved} == set(), library
