"""mcpttctl user: editing the store of a server that has no users file."""
import json
import os
import pty

import pytest

from harness import BUILD, DOMAIN, ROOT

ANA, BEN, ZOE = (f"sip:{name}@{DOMAIN}" for name in ("ana", "ben", "zoe"))
PROFILE = ROOT / "tests/data/user-profile.xml"


@pytest.fixture
def server(lab):
    """Its users came through `user import`."""
    server = lab.daemon({"users_file": None})
    assert server.ctl_json("user", "list") == []
    assert server.ctl("user", "import", server.folder / "users.json").stdout == (
        "Users: 4 added, 0 changed, 0 deleted.\n")
    return server


def rights(user):
    return {name for name, granted in user["allow"].items() if granted}


def test_an_added_user_registers_and_calls_also_after_a_crash(lab, server, ben):
    server.ctl("user", "add", "zoe", "password=-", "public_ids=sip:ue-zoe@ims.example.org",
               "allow=private_call", input="zoe-secret\r\n")
    server.restart(kill=True)
    lab.handset(server, "zoe").call(ben)
    assert "exists already" in server.ctl("user", "add", ZOE, status=1).stderr
    server.stop()
    stored = b"".join(path.read_bytes() for path in server.folder.glob("mcpttd.db*"))
    assert b"ue-zoe" in stored and b"-secret" not in stored and "-secret" not in server.log.text


def test_a_password_typed_at_a_terminal_is_not_shown(lab, server):
    ours, theirs = pty.openpty()
    process = lab.spawn(BUILD / "mcpttctl", "-c", server.config_path, "user", "change", "ana",
                        "password=-", stdin=theirs, stderr=theirs)
    assert os.read(ours, 100) == b"Password: "
    os.write(ours, b"typed\n")
    assert process.wait() == 0
    assert os.read(ours, 100) == b"\r\n"
    os.close(ours)
    os.close(theirs)
    ana = lab.handset(server, "ana", register=False)
    ana.password = "typed"
    ana.register()


def test_change_touches_only_the_keys_given(lab, server):
    before = server.ctl_json("user", "show", "ana")
    server.ctl("user", "change", "ana", "max_calls=1", "receive_only=yes", "organization=112",
               f"may_call={BEN}, {ZOE}", "allow.force_auto_answer=false")
    assert server.ctl_json("user", "show", "ana") == {
        **before, "max_calls": 1, "receive_only": True, "organization": "112",
        "may_call": [BEN, ZOE], "allow": {**before["allow"], "force_auto_answer": False}}
    shown = dict(line.split() for line in server.ctl("user", "show", "ana").stdout.splitlines())
    assert (shown["may_call"], shown["allow.private_call"]) == (f"{BEN},{ZOE}", "yes")
    server.ctl("user", "change", "ana", "max_calls=", "receive_only=", "organization=",
               "may_call=", "allow.force_auto_answer=true")
    assert server.ctl_json("user", "show", "ana") == before
    lab.handset(server, "ana")


def test_rights_apply_to_the_next_call(server, ana, ben):
    ours, theirs = ana.call(ben)
    server.ctl("user", "change", "ana", "allow=manual_commencement")
    assert rights(server.ctl_json("user", "show", "ana")) == {"manual_commencement"}
    ours.speak_to(theirs)
    ana.invite(ben).expect(403, 107)


def test_a_password_can_be_taken_away(lab, server):
    server.ctl("user", "change", "ana", "password=")
    ana = lab.handset(server, "ana", register=False)
    assert ana.send(ana.build_register()).expect().status in (401, 403)


@pytest.mark.parametrize("words", [("delete", "ben"), ("change", "ben", "enabled=false")])
def test_a_removed_user_loses_bindings_and_calls(server, ana, ben, words):
    legs = ana.call(ben)
    assert server.ctl_json("user", *words)["calls_ended"] == 1
    for leg in legs:
        leg.expect_bye()
    assert [device["user"] for device in server.ctl_json("registrations")] == [ANA]
    ana.invite(ben).expect(404)


def test_a_refused_edit_says_why_and_changes_nothing(server):
    before = server.ctl_json("user", "export")
    for words, complaint in [
            ("show zoe", f"{ZOE}: no such user"), ("delete zoe", f"{ZOE}: no such user"),
            ("change zoe max_calls=1", f"{ZOE}: no such user"),
            ("change ana max_calls=2 floor_priority=256", "floor_priority: expected a whole"),
            ("change ana max_call=2", 'did you mean "max_calls"'),
            ("change ana max_call=", 'did you mean "max_calls"'),
            ("change ana allow=private_cal", 'did you mean "private_call"'),
            ("change ana allow.private_call=1", "expected true or false"),
            ("change ana may_call=sip:ben", "may_call[0]: expected"),
            (f"change ana mcptt_id={ZOE}", "mcptt_id: it cannot be set"),
            ("change ana password=-", "expected a line"),
            ("change ana public_ids=sip:new@ims.example.org", "give the password again"),
            ("add zoe public_ids=sip:ue-ben@ims.example.org", f"belongs to {BEN}"),
            ("import nowhere.json", "nowhere.json: cannot read")]:
        assert complaint in server.ctl("user", *words.split(), status=1).stderr
    assert server.ctl_json("user", "export") == before


def test_with_a_users_file_the_edits_refuse_and_name_it(lab):
    server = lab.daemon()
    for words in (("add", "zoe"), ("change", "ana", "max_calls=1"), ("delete", "ana"),
                  ("import", PROFILE)):
        assert str(server.folder / "users.json") in server.ctl("user", *words, status=1).stderr
    assert len(server.ctl_json("user", "list")) == 4


def test_an_export_is_a_users_file_without_passwords(lab, server):
    server.ctl("user", "import", PROFILE)
    exported = server.ctl("user", "export").stdout
    assert "password" not in exported
    other = lab.daemon(start=False).configure()
    (other.folder / "users.json").write_text(exported)
    other.start(write=False)
    for name in ("ana", "zoe"):
        assert other.ctl_json("user", "show", name) == server.ctl_json("user", "show", name)
    server.ctl("user", "import", "-", input=exported)
    lab.handset(server, "ana")


def test_a_profile_document_is_imported_and_what_is_unused_reported(server):
    server.ctl("user", "add", "zoe", "max_calls=2", "allow=force_auto_answer")
    done = server.ctl("user", "import", PROFILE)
    assert {line.removeprefix(f"{PROFILE}: not used: ") for line in done.stderr.splitlines()} == {
        "Common/UserAlias", "Common/PrivateCall/PrivateCallList/PrivateCallURI/display-name",
        "OnNetwork/MCPTTGroupInfo", "ruleset/rule/actions/allow-regroup"}
    zoe = server.ctl_json("user", "show", "zoe")
    assert zoe.items() >= {"organization": "Feuerwehr Köln", "may_be_called_by": [BEN],
                           "max_calls": 2}.items()
    assert rights(zoe) == {"private_call", "manual_commencement", "private_call_participation",
                           "emergency_private_call", "location_info_when_talking",
                           "emergency_group_call"}


@pytest.mark.parametrize("content, complaint", [
    (json.dumps({"users": [{"mcptt_id": "sip:x@y", "max_calls": 0}]}),
     "bad: users[0].max_calls (sip:x@y): expected"),
    (json.dumps({"users": [{"mcptt_id": ZOE}]}), f"{ZOE}: this user is given twice"),
    ('{"users": [],}', "bad: line 1, column 13: trailing comma"),
    ("<a>\n<b></a>", "bad: line 2: expected well-formed XML")])
def test_an_import_is_all_or_nothing(server, content, complaint):
    (server.folder / "bad").write_text(content)
    done = server.ctl("user", "import", PROFILE, server.folder / "bad", status=1)
    assert complaint in done.stderr
    assert len(server.ctl_json("user", "list")) == 4
