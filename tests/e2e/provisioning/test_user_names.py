"""A user's display name: in the users file, the store and the commands."""
import json

from harness import DOMAIN, ROOT

ANA = f"sip:ana@{DOMAIN}"


def test_a_name_is_stored_listed_exported_and_taken_away(lab):
    server = lab.daemon({"users_file": None})
    server.ctl("user", "add", "ana", "name=Ana Muñoz, Wache 3")
    server.ctl("user", "add", "ben")
    server.restart(kill=True)
    assert server.ctl_json("user", "show", "ana")["name"] == "Ana Muñoz, Wache 3"
    heading, ana, ben = server.ctl("user", "list").stdout.splitlines()
    assert [line[heading.index("NAME"):] for line in (ana, ben)] == ["Ana Muñoz, Wache 3", "-"]
    server.ctl("user", "change", "ana", "max_calls=2")
    assert [user.get("name") for user in server.ctl_json("user", "export")["users"]] == [
        "Ana Muñoz, Wache 3", None]
    server.ctl("user", "change", "ana", "name=")
    assert "name" not in server.ctl_json("user", "show", "ana")


def test_a_reload_takes_a_new_name_and_defaults_cannot_give_one(lab):
    server = lab.daemon()
    path = server.folder / "users.json"
    users = json.loads(path.read_text())
    next(user for user in users["users"] if user["mcptt_id"] == ANA)["name"] = "Ana"
    path.write_text(json.dumps(users))
    assert server.ctl_json("reload")["users"]["changed"] == 1
    assert server.ctl_json("user", "show", "ana")["name"] == "Ana"
    path.write_text(json.dumps({**users, "defaults": {"name": "Everyone"}}))
    assert "defaults.name: unknown key" in server.ctl("reload", status=1).stderr


def test_a_profile_document_gives_the_name(lab):
    server = lab.daemon({"users_file": None})
    document = (ROOT / "tests/data/user-profile.xml").read_text().replace(
        "</MCPTTUserID>", "<display-name> Zoë\n Weiß </display-name></MCPTTUserID>")
    server.ctl("user", "import", "-", input=document)
    assert server.ctl_json("user", "show", "zoe")["name"] == "Zoë Weiß"
