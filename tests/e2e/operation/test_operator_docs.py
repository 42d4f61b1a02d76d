"""The operator's pages, man pages and completion say what the programs do."""
import os
import re
import shlex

import pytest

from harness import BUILD, ROOT, run

pytestmark = pytest.mark.once

OPERATIONS = (ROOT / "docs/operations.md").read_text()


def shell_blocks(heading):
    section = OPERATIONS.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return re.findall(r"```sh\n(.*?)```", section, re.S)


def run_block(block, server, **options):
    """As written, but in the test's folder and against the test's server."""
    ctl = shlex.join([str(BUILD / "mcpttctl"), "-c", str(server.config_path)])
    run("sh", "-ec", block.replace("/var/lib/mcpttd", ".").replace("mcpttctl", ctl),
        cwd=server.folder, **options)


def commands():
    listed = run(BUILD / "mcpttctl", "--help").stdout.partition("Commands:")[2].partition("\n\n")[0]
    return re.findall(r"^  ((?:user |group |kms )?[a-z-]+)", listed, re.M)


def complete(line):
    words = line.split(" ")
    program = os.path.basename(words[0])
    script = (f'. {ROOT}/etc/completion/{program}.bash; compopt() {{ echo FILES; }}; '
              'COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); '
              f'_{program} "$1" "${{@: -1}}" "${{@: -2:1}}"; echo "${{COMPREPLY[@]}}"')
    return run("bash", "-c", script, "bash", BUILD / program, *words[1:]).stdout.split()


@pytest.mark.parametrize("page", ["mcpttd.8", "mcpttctl.1", "mcpttd.json.5"])
def test_a_man_page_is_well_formed_and_has_every_option_and_command(page):
    shown = run("groff", "-man", "-ww", "-Tascii", "-P-cbou", "-rLL=200n", ROOT / "docs/man" / page)
    assert not shown.stderr
    program = page.rpartition(".")[0]
    if program != "mcpttd.json":
        names = re.findall(r"--[a-z]+", run(BUILD / program, "--help").stdout)
        for name in names + (commands() if program == "mcpttctl" else []):
            assert re.search(rf"^ +(-\w, )?{name}\b", shown.stdout, re.M), name


def test_the_operations_page_has_every_command_and_end_reason():
    assert "user import" in commands()
    source = (ROOT / "server/call/cdr.c").read_text()
    reasons = re.findall(r'\[END_\w+\] = \{ "(\w+)"', source)
    assert "hang_up" in reasons
    assert [name for name in commands() + reasons if f"`{name}" not in OPERATIONS] == []


def test_the_examples_for_users_work(lab):
    server = lab.daemon({"users_file": None})
    run_block(*shell_blocks("Users"), server, input="secret\n")
    assert '"manual_commencement": true' in (server.folder / "users.json").read_text()


def test_a_backup_of_a_running_server_can_be_restored(lab):
    backup, restore = shell_blocks("Backup")
    server = lab.daemon({"users_file": None})
    server.ctl("user", "import", server.folder / "users.json")
    run_block(backup, server)
    ben = lab.handset(server, "ben")
    run_block(backup, server)  # replaces the first, which lacks ben's registration
    assert (server.folder / "backup.db").stat().st_mode & 0o077 == 0
    server.ctl("user", "delete", "ana")
    server.kill()
    run_block(restore, server)
    assert (server.folder / re.search(r"Leave `(\S+)` in place", OPERATIONS)[1]).exists()
    lab.handset(server.start(), "ana").call(ben)


def test_completion(server, ana, ben):
    ana.call(ben)
    server.ctl("group", "add", "fire1")
    ctl = f"mcpttctl --json -c {server.config_path}"
    assert set(complete("mcpttctl ")) == {name.split()[0] for name in commands()}
    for line, offers in [
            ("mcpttd --ch", ["--check"]), ("mcpttd -c ", ["FILES"]), ("mcpttctl -c ", ["FILES"]),
            ("mcpttctl --j", ["--json"]), (f"{ctl} user i", ["import"]),
            (f"{ctl} user import ", ["FILES"]), (f"{ctl} log-level w", ["warning"]),
            (f"{ctl} hangup ", [server.ctl_json("calls")[0]["call"]]),
            (f"{ctl} user show b", ["ben"]), (f"{ctl} can-call ana c", ["cat"]),
            (f"{ctl} can-call ana cat m", ["manual"]), (f"{ctl} status ", []),
            (f"{ctl} group e", ["export"]), (f"{ctl} group show f", ["fire1"])]:
        assert complete(line) == offers, line
