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
# By the size of a symbol in 32-bit and 64-bit ELF. st_other and st_shndx follow st_info in both.
ST_INFO_OFFSET = {16: 12, 24: 4}
STT_FUNC, STV_PROTECTED = 2, 3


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


def sofia_sip_of(program):
    return pathlib.Path(re.search(r"=> (/\S*sofia\S+)", run("ldd", BUILD / program).stdout)[1])


def with_protected_functions(library):
    """Its contents, changed so that its calls to its own functions cannot be interposed."""
    image = bytearray(library.read_bytes())
    start, size, entry_size = (int(number, 16) for number in re.search(
        r"DYNSYM +\w+ (\w+) (\w+) (\w+)", run("readelf", "-SW", library).stdout).groups())
    for entry in range(start, start + size, entry_size):
        info = entry + ST_INFO_OFFSET[entry_size]
        is_defined = any(image[info + 2:info + 4])
        if image[info] & 0xF == STT_FUNC and is_defined:
            image[info + 1] = STV_PROTECTED
    return image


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
    library = sofia_sip_of(program)
    used = symbols(BUILD / program, "-D") & symbols(library, "-D", "--defined-only") - MARKERS
    folder = pathlib.Path(run("pkg-config", "--cflags", "sofia-sip-ua").stdout.split()[0][2:])
    declared = {word for header in folder.rglob("*.h")
                for word in re.findall(r"\w+", header.read_text("latin-1"))}
    assert "msg_extract" in used and used <= declared
    assert list(filter(re.compile("nta_|nua_|tport_|sres_|su_root|su_timer").match, used)) == []


def test_a_call_works_with_a_sofia_sip_that_binds_its_own_functions(lab, tmp_path):
    """That is the effect of -Bsymbolic-functions, with which Ubuntu links its libraries."""
    library = sofia_sip_of("mcpttd")
    copy = tmp_path / library.name
    copy.write_bytes(with_protected_functions(library))
    assert re.search(r"PROTECTED .* msg_extract\b", run("readelf", "-W", "--dyn-syms", copy).stdout)
    server = lab.daemon(env={"LD_LIBRARY_PATH": str(tmp_path)})
    assert str(copy) in pathlib.Path(f"/proc/{server.pid}/maps").read_text()
    a, b = lab.handset(server, "ana").call(lab.handset(server, "ben"))
    a.speak_to(b)
    a.hang_up(b)
