"""mcpttctl user import and export with CSV, and values as people type them."""
import csv
import io
import re
import shlex

import pytest

from harness import BUILD, DOMAIN, ROOT, run

ANA, BEN, ZOE = (f"sip:{name}@{DOMAIN}" for name in ("ana", "ben", "zoe"))
SHEET = [["MCPTT ID", "Name", "Password", "Public IDs", "Allow private call"],
         ["zoe", "Weiß, Zoë €", "zoe-secret", "ue-zoe@ims.example.org; +44 7700 900123", "x"]]


@pytest.fixture
def server(lab):
    server = lab.daemon({"users_file": None})
    server.ctl("user", "import", server.folder / "users.json")
    return server


def save(server, rows, encoding="utf-8", name="staff.csv", **dialect):
    with open(server.folder / name, "w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
    return server.folder / name


def show(server, name):
    return server.ctl_json("user", "show", name)


def test_a_user_from_a_spreadsheet_registers_and_calls(lab, server, ben):
    assert server.ctl_json("user", "import", save(server, SHEET))["added"] == 1
    assert show(server, "zoe").items() >= {
        "name": "Weiß, Zoë €",
        "public_ids": ["sip:ue-zoe@ims.example.org", "tel:+447700900123"]}.items()
    lab.handset(server, "zoe").call(ben)


def test_every_way_of_saving_gives_the_same_user(server):
    server.ctl("user", "import", save(server, SHEET))
    clean = show(server, "zoe")
    titled = [["[Draft] Radios"], [], *SHEET, [""] * 5]
    for rows, encoding, dialect, options in [
            (SHEET, "utf-8-sig", {"delimiter": ";"}, []),
            (titled, "utf-16", {"delimiter": "\t"}, []),
            (SHEET, "utf-16-be", {"quoting": csv.QUOTE_ALL, "lineterminator": "\r"}, []),
            (titled, "cp1252", {"delimiter": ";"}, ["--encoding", "windows-1252"]),
            (SHEET, "utf-8", {}, ["--encoding", "windows-1252"])]:
        server.ctl("user", "delete", "zoe")
        server.ctl("user", "import", *options, save(server, rows, encoding, **dialect))
        assert show(server, "zoe") == clean, (encoding, dialect)


@pytest.mark.parametrize("name", ["semicolon-windows-1252.csv", "tab-utf-16.csv"])
def test_a_sheet_that_libreoffice_calc_saved(server, name):
    path = ROOT / "tests/data/libreoffice" / name
    assert server.ctl_json("user", "import", "--encoding", "cp1252", path)["added"] == 2
    zoe, engine = show(server, "zoe"), show(server, "4711")
    assert zoe.items() >= {"name": 'Weiß; Zoë "Z"', "public_ids": ["tel:+447700900123"],
                           "may_call": [ANA, BEN], "enabled": True, "floor_priority": 5}.items()
    assert engine.items() >= {"name": "1/44", "may_call": [], "enabled": False}.items()
    assert (zoe["allow"]["private_call"], engine["allow"]["private_call"]) == (True, False)


def test_a_file_that_cannot_be_decoded_is_refused_with_advice(server):
    path = save(server, SHEET, "cp1252")
    told = server.ctl("user", "import", path, status=1).stderr
    assert "line 2, column 9: " in told and "--encoding windows-1252" in told
    assert "line 2, column 9: cannot decode this as ascii" in server.ctl(
        "user", "import", "--encoding", "ascii", path, status=1).stderr
    assert "--encoding ansi: expected a name like" in server.ctl(
        "user", "import", "--encoding", "ansi", path, status=2).stderr
    path.write_bytes(b"PK\x03\x04\x14\x00")
    assert "saved as CSV" in server.ctl("user", "import", path, status=1).stderr


def test_absent_columns_and_empty_cells_change_nothing(lab, server):
    server.ctl("user", "change", "ana", "enabled=no", "may_call=ben", "allow.private_call=no")
    ana, ben = show(server, "ana"), show(server, "ben")
    server.ctl("user", "import", "-", input=(
        "mcptt_id,organization,enabled,may_call,allow.private_call,password\n"
        "ana,North,,,,\nben,South,yes,,,\n"))
    assert show(server, "ana") == {**ana, "organization": "North"}
    assert show(server, "ben") == {**ben, "organization": "South"}
    lab.handset(server, "ben")


def test_a_dry_run_changes_nothing(server):
    assert server.ctl_json("user", "import", "--dry-run", save(server, SHEET))["added"] == 1
    server.ctl("user", "show", "zoe", status=1)


def test_an_error_names_its_row_and_nothing_of_any_file_is_applied(server):
    before = server.ctl_json("user", "export")
    good = save(server, SHEET)
    for heading, row, complaints in [
            ("Max calls", ["max", "0"], ["row 3, column B (Max calls): expected a whole number"]),
            ("public_ids", ["max", "4.47701E+11"], ["row 3, column B", "4.47701E+11", "as text"]),
            ("public_ids", ["max", "ue-ben@ims.example.org"], ["row 3: ", f"belongs to {BEN}"]),
            ("public_ids", ["ben", "+1 555 0101"], ["row 3: ", "public_ids: give the password"]),
            ("designated_device", ["ben", "+1 555"], ["row 3", "one of the user's public_ids"]),
            ("name", ["zoe", "Zoe"], ["row 3", ZOE])]:
        bad = save(server, [["mcptt_id", heading], ["kim", ""], row], name="bad.csv")
        told = server.ctl("user", "import", good, bad, status=1).stderr
        assert f"{bad}: row 3" in told and all(part in told for part in complaints), told
    assert server.ctl_json("user", "export") == before


def test_an_export_restores_every_profile_and_has_no_formula(lab, server):
    for number, name in enumerate(['=HYPERLINK("x";"y")', "+1", "-", "@a", "山田 太郎", "007"]):
        server.ctl("user", "add", f"u{number}", f"name={name}", f"organization={name}",
                   f"public_ids=+1 555 010{number}, u{number}", "designated_device=-x")
    server.ctl("user", "change", "ben", "may_call=ana,sip:a,b@x.org", "enabled=no")
    before = server.ctl_json("user", "export")
    exported = server.ctl("user", "export", "--csv").stdout
    assert exported.startswith("\ufeffmcptt_id,name,") and "password" not in exported
    cells = [cell for row in csv.reader(io.StringIO(exported)) for cell in row]
    assert [cell for cell in cells if not cell or cell[0] in "=+-@"] == []

    server.ctl("user", "change", "ana", "may_call=ben", "name=Ana", "allow=", "max_calls=1")
    server.ctl("user", "import", "-", input=exported)
    assert server.ctl_json("user", "export") == before
    lab.handset(server, "ana")
    other = lab.daemon({"users_file": None})
    other.ctl("user", "import", "-", input=exported)
    assert other.ctl_json("user", "export") == before
    assert "not both" in server.ctl("--json", "user", "export", "--csv", status=2).stderr


@pytest.mark.once
def test_twenty_thousand_rows(server):
    rows = [["mcptt_id", "public_ids"], *([f"u{n}", f"+44 7700 9{n:05}"] for n in range(20000))]
    assert server.ctl_json("user", "import", save(server, rows))["added"] == 20000
    assert show(server, "u19999")["public_ids"] == ["tel:+447700919999"]


def test_the_command_line_takes_short_ids_and_numbers_with_spaces(server):
    server.ctl("user", "add", "zoe", "may_call=ana; ben", "emergency_recipients=ben",
               "public_ids=tel:+44 7700 900123", "designated_device=+44 7700 900123",
               "answer_mode=Auto", "enabled=FALSE")
    assert show(server, f" Zoë <{ZOE}>").items() >= {
        "may_call": [ANA, BEN], "emergency_recipients": [BEN], "public_ids": ["tel:+447700900123"],
        "designated_device": "tel:+447700900123", "answer_mode": "automatic",
        "enabled": False}.items()


def test_a_merged_profile_document_leaves_what_it_does_not_mention(server):
    server.ctl("user", "add", "zoe", "allow=force_auto_answer,automatic_commencement")
    server.ctl("user", "import", "--merge", ROOT / "tests/data/user-profile.xml")
    assert show(server, "zoe")["allow"].items() >= {
        "force_auto_answer": True, "automatic_commencement": False, "private_call": True}.items()


@pytest.mark.once
def test_the_manuals_examples_work(server):
    page = (ROOT / "docs/spreadsheets.md").read_text()
    commands, sheet, console = re.findall(r"```\w*\n(.*?)```", page, re.S)
    ctl = shlex.join([str(BUILD / "mcpttctl"), "-c", str(server.config_path)])
    server.ctl("user", "add", "zoe", "name=Zoë")
    run("sh", "-ec", commands.replace("mcpttctl", ctl), cwd=server.folder)
    server.ctl("user", "import", "-", input=sheet)
    assert show(server, "zoe").items() >= {"enabled": False, "name": "Zoë"}.items()
    save(server, [["mcptt_id", "name", "Max calls"], *[[]] * 5, ["zoe", "", "0"]])
    told = server.ctl("user", "import", "staff.csv", cwd=server.folder, status=1).stderr
    assert told == console.partition("\n")[2]
