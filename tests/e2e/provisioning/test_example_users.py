"""Every example user is safe to copy: it can make an emergency call, with any client."""
import json
import re
import shlex

import pytest

from harness import BUILD, DOMAIN, ROOT, run

pytestmark = pytest.mark.once

# Some clients ask for a commencement mode in every call, and send an alert with every emergency.
NEEDED = {"private_call", "private_call_participation", "manual_commencement",
          "automatic_commencement", "emergency_private_call", "activate_emergency_alert"}
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FILES = sorted(path for pattern in ("*users*.json", "*users*.csv")
               for path in (ROOT / "etc").rglob(pattern) if "schema" not in path.name)


@pytest.fixture
def server(lab):
    return lab.daemon({"users_file": None}, core=lab.core())


def expect_safe_then_delete(server, source):
    users = server.ctl_json("user", "export")["users"]
    assert users, source
    for user in users:
        granted = {right for right, value in user["allow"].items() if value}
        assert NEEDED - granted == set(), f"{source}: {user['mcptt_id']}"
        if "may_call" in user and "emergency_recipients" in user:
            assert set(user["may_call"]) & set(user["emergency_recipients"]), source
        server.ctl("user", "delete", user["mcptt_id"])


def users_files_in(text):
    """Each JSON object with "users", in a code block or a here-document."""
    for start in re.finditer(r'^ *\{(?=\s*"(\$schema|defaults|users)")', text, re.M):
        document, _ = json.JSONDecoder().raw_decode(text, start.end() - 1)
        if "users" in document:
            yield document


def test_the_users_files_in_the_manual(server):
    examples = [(page, file) for page in PAGES for file in users_files_in(page.read_text())]
    assert len(examples) == sum(page.read_text().count('"users": [') for page in PAGES) > 0
    for page, file in examples:
        server.ctl("user", "import", "-", input=json.dumps(file))
        expect_safe_then_delete(server, page)


def test_the_users_that_example_commands_add(server):
    texts = {page: page.read_text() for page in PAGES}
    texts["--help"] = run(BUILD / "mcpttctl", "--help").stdout
    for page in ROOT.glob("docs/man/*"):
        texts[page] = run("groff", "-man", "-Tascii", "-P-cbou", "-rLL=200n", page).stdout
    command = r"""mcpttctl (?:-c \S+ )?(user (?:add|change) (?:[^'"\n`\\]|\\\n|'[^']*'|"[^"]*")*)"""
    examples = {source: re.findall(command, text) for source, text in texts.items()
                if re.search(r"mcpttctl .*user add ", text)}
    assert len(examples) >= 3
    for source, lines in examples.items():
        for line in lines:
            server.ctl(*shlex.split(line.replace("\\\n", ""), comments=True), input="secret\n")
        expect_safe_then_delete(server, source)


@pytest.mark.parametrize("path", FILES, ids=lambda path: str(path.relative_to(ROOT)))
def test_the_example_files(server, path):
    server.ctl("user", "import", path)
    expect_safe_then_delete(server, path)


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_those_rights_are_enough_for_an_emergency_call_with_an_alert(lab, server, mode):
    for name in ("ana", "ben"):
        server.ctl("user", "add", name, f"public_ids=ue-{name}@ims.example.org",
                   "allow=" + ",".join(NEEDED))
    lab.handset(server, "ana").call(lab.handset(server, "ben"), mode=mode, emergency=True,
                                    alert=True)
    row, = server.ctl_json("emergencies")
    assert (row["user"], row["emergency"], row["alert"]) == (f"sip:ana@{DOMAIN}", True, True)
