"""What an import makes of the keys that a file leaves out."""
import json
import socket

import pytest

from harness import BUILD, DOMAIN, ROOT, TIMEOUT

ANA, BEN, ZOE = (f"sip:{name}@{DOMAIN}" for name in ("ana", "ben", "zoe"))


@pytest.fixture
def server(lab):
    server = lab.daemon({"users_file": None})
    server.ctl("user", "import", server.folder / "users.json")
    return server


def import_users(server, users, *switches, status=0, **more):
    return server.ctl("user", "import", *switches, "-", status=status,
                      input=json.dumps({"users": users, **more}))


@pytest.mark.parametrize("switches", [(), ("--merge",)])
def test_an_import_enables_only_a_user_whom_it_says_to(lab, server, switches):
    entry = {"mcptt_id": ANA, "public_ids": server.users["ana"]["public_ids"]}
    server.ctl("user", "change", "ana", "enabled=false")
    import_users(server, [{**entry, "organization": "Stores"}], *switches)
    ana = server.ctl_json("user", "show", "ana")
    assert (ana["enabled"], ana["organization"]) == (False, "Stores")
    assert ana["allow"]["emergency_private_call"] == bool(switches)
    import_users(server, [{**entry, "enabled": True}], *switches)
    lab.handset(server, "ana")


def test_a_mistyped_id_is_named_as_a_new_user(server):
    done = server.ctl("user", "import", "-", input="MCPTT ID;Enabled\nanna;no\n")
    assert done.stderr == f"added   sip:anna@{DOMAIN}\n"


def test_a_profile_document_without_a_status_does_not_enable(server):
    server.ctl("user", "change", "ana", "enabled=false")
    server.ctl("user", "import", "-", input=(
        f'<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" XUI-URI="{ANA}"/>'))
    assert not server.ctl_json("user", "show", "ana")["enabled"]


def test_a_merge_changes_only_the_keys_given(lab, server):
    server.ctl("user", "change", "ana", "max_calls=2", "floor_priority=9", f"may_call={BEN}")
    before = server.ctl_json("user", "show", "ana")
    import_users(server, [{"mcptt_id": ANA, "max_calls": None, "allow": {"private_call": False}},
                          {"mcptt_id": ZOE}],
                 "--merge", defaults={"organization": "Fire", "allow": {"private_call": True}})
    assert server.ctl_json("user", "show", "ana") == {
        **before, "max_calls": 4, "organization": "Fire",
        "allow": {**before["allow"], "private_call": False}}
    assert server.ctl_json("user", "show", "zoe")["allow"]["private_call"]
    lab.handset(server, "ana")


def test_a_dry_run_changes_nothing(server):
    before = server.ctl_json("user", "export")
    users = [{"mcptt_id": ANA, "max_calls": 1}, {"mcptt_id": ZOE}]
    told = import_users(server, users, "--dry-run", "--merge").stdout
    assert "1 added, 1 changed" in told and "nothing was changed" in told
    assert server.ctl_json("user", "export") == before
    assert "1 added, 1 changed" in import_users(server, users, "--merge").stdout


def test_a_merge_names_the_place_of_a_fault_and_applies_nothing(server):
    before = server.ctl_json("user", "export")
    told = import_users(server, [{"mcptt_id": ZOE}, {"mcptt_id": BEN, "max_call": None},
                                 {"mcptt_id": ANA, "allow": {"private_call": "y"}}],
                        "--merge", status=1).stderr
    assert f"users[1].max_call ({BEN}): unknown key" in told
    assert f"users[2].allow.private_call ({ANA}): expected true or false" in told
    assert server.ctl_json("user", "export") == before


def test_a_dry_run_is_no_command_to_a_server_that_would_apply_it(lab, tmp_path):
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(tmp_path / "s"))
        listener.listen()
        listener.settimeout(TIMEOUT)
        process = lab.spawn(BUILD / "mcpttctl", "-s", tmp_path / "s", "user", "import", "--dry-run",
                            ROOT / "etc/users.json")
        with listener.accept()[0] as connection, connection.makefile() as stream:
            request = json.load(stream)
    assert request["dry_run"] and "command" not in request and process.wait() == 1
