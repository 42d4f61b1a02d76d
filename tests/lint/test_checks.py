"""Each check of scripts/lint passes a good example, and names the fault in a bad one."""
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).resolve().parents[2] / "scripts/lint"

TABLE = """
[uses]
app = app/part
app/part = logic
logic = base
base =
[only]
logic = stdint.h base/text*.h
"""
TREE = {
    "app/main.c": '#include <unistd.h>\n#include "app/part/part.h"\n#include "base/socket.h"\n',
    "app/part/part.h": '#include "logic/rules.h"\n',
    "app/part/shared.h": "/* State. Private\n * to app. */\n",
    "app/other.c": '#include "app/part/shared.h"\n',
    "logic/rules.h": '#include <stdint.h>\n#include "base/text.h"\n#include "logic/private.h"\n',
    "logic/private.h": "",
    "logic/state.h": "/* Private to logic. */\n",
    "base/text.h": "",
    "base/socket.h": "",
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    return list(files)


def faults(script, *arguments):
    run = subprocess.run([sys.executable, "-B", SCRIPTS / script, *arguments],
                         capture_output=True, text=True, timeout=60)
    assert run.returncode == (1 if run.stderr else 0)
    return run.stderr.splitlines()


def include_faults(files, table=TABLE):
    write({"table": table})
    return faults("includes.py", "table", *write(TREE | files))


def module_faults(files):
    for name in write(files):
        subprocess.run(["cc", "-c", name, "-o", name[:-1] + "o"], check=True, timeout=60)
    return faults("modules.py", *(name[:-1] + "o" for name in files))


def test_includes_that_follow_the_table_pass():
    assert include_faults({}) == []


@pytest.mark.parametrize("file, header, fault", [
    ("base/x.c", '"logic/rules.h"', "logic/rules.h: base may not use logic"),
    ("base/x.c", "<logic/rules.h>", "logic/rules.h: base may not use logic"),
    ("base/x.c", '"../logic/rules.h"', "logic/rules.h: base may not use logic"),
    ("app/part/x.c", '"app/main.c"', "app/main.c: app/part may not use app"),
    ("app/x.c", '"logic/private.h"', "logic/private.h is private to logic"),
    ("app/x.c", '"logic/state.h"', "logic/state.h is private to logic"),
    ("logic/x.c", "<unistd.h>", "unistd.h is not among the headers that logic is limited to"),
    ("logic/x.c", '"base/socket.h"',
     "base/socket.h is not among the headers that logic is limited to"),
])
def test_a_forbidden_include_fails(file, header, fault):
    assert include_faults({file: f"\n#include {header}\n"}) == [f"{file}:2: {fault}"]


def test_a_folder_that_the_table_lacks_fails():
    assert include_faults({"base/new/x.c": ""}) == ["table: base/new is missing"]


def test_a_folder_that_is_only_in_the_table_fails():
    assert include_faults({}, TABLE.replace("base =", "base = gone")) == [
        "table: gone has no C files"]


def test_a_cycle_in_the_table_fails():
    assert include_faults({}, TABLE.replace("base =", "base = app/part")) == [
        "table: a cycle: app/part -> logic -> base -> app/part"]


def test_a_callback_makes_no_cycle_of_modules():
    assert module_faults({
        "high.c": "void low(void (*)(void)); void event(void) {} void high(void) { low(event); }",
        "low.c": "void low(void (*event)(void)) { event(); }",
    }) == []


def test_a_cycle_through_calls_and_data_fails():
    assert module_faults({
        "a.c": "int count; int b(void); int a(void) { return b(); }",
        "b.c": "int c(void); int b(void) { return c(); }",
        "c.c": "extern int count; int c(void) { return count; }",
    }) == ["a cycle of modules:", "  a.o needs b of b.o", "  b.o needs c of c.o",
           "  c.o needs count of a.o"]


def test_a_name_that_another_program_has_too_hides_no_cycle():
    assert "  two/b.o needs a of two/a.o" in module_faults({
        "one/a.c": "void a(void) {}",
        "two/a.c": "void b(void); void a(void) { b(); }",
        "two/b.c": "void a(void); void b(void) { a(); }",
    })


def test_a_struct_may_be_declared_used_and_spoken_of_anywhere():
    assert faults("structs.py", *write({
        "a.h": "struct leg {\n\tint id;\n};\n",
        "b.c": 'struct leg;\n/* struct leg { */\nchar q = \'"\', *text = "struct leg {";\n'
               "struct leg leg = (struct leg){ 0 };\n",
    })) == []


@pytest.mark.parametrize("second", ["static struct leg {", "union leg\n{", "LIST_HEAD(leg, x);"])
def test_two_structs_of_one_name_fail(second):
    assert faults("structs.py", *write({"a.h": "struct leg {", "b.c": "\n" + second})) == [
        "struct leg is defined more than once: a.h:1 b.c:2"]
