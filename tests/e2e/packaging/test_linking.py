"""The programs use their libraries through the public interfaces, and replace nothing in them."""
import pathlib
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


def exported_by(libraries):
    """For each library, the address of each of its symbols. One nm for all: it is slow to start."""
    places = {library: {} for library in libraries}
    for line in run("nm", "-ADp", "--defined-only", *libraries).stdout.splitlines():
        library, address, name = re.match(r"(.*):(\w+) \w ([^@]+)", line).groups()
        places[library][name] = address
    return places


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
    for library, places in exported_by(libraries).items():
        # A copied variable brings its other names along, as environ does __environ.
        moved = {places[name] for name in copied & places.keys()}
        replaced = {name for name in ours & places.keys() if places[name] not in moved}
        assert replaced == set(), library


@pytest.mark.parametrize("program", ["mcpttd", "mcptt-ue"])
def test_sofia_sip_is_only_a_message_library_used_by_its_installed_headers(program):
    library = re.search(r"=> (/\S*sofia\S+)", run("ldd", BUILD / program).stdout)[1]
    used = symbols(BUILD / program, "-D") & symbols(library, "-D", "--defined-only") - MARKERS
    folder = pathlib.Path(run("pkg-config", "--cflags", "sofia-sip-ua").stdout.split()[0][2:])
    declared = {word for header in folder.rglob("*.h")
                for word in re.findall(r"\w+", header.read_text("latin-1"))}
    assert "msg_extract" in used and used <= declared
    assert list(filter(re.compile("nta_|nua_|tport_|sres_|su_root|su_timer").match, used)) == []
