"""mcpttctl group: edits, and imports of JSON, CSV and TS 24.481 documents."""
import json
import re
import shlex
import shutil

import jsonschema
import pytest

from harness import BUILD, DOMAIN, ROOT, run

pytestmark = pytest.mark.once

ANA, BEN, CAT, DAN, FIRE, HARBOUR = (
    f"sip:{name}@{DOMAIN}" for name in ("ana", "ben", "cat", "dan", "fire", "harbour"))
DOCUMENT = (ROOT / "tests/data/group.xml").read_text()


def show(server, name):
    return server.ctl_json("group", "show", name)


def load(server, text, *options, status=0):
    return server.ctl("group", "import", *options, "-", input=text, status=status)


def test_a_group_is_added_changed_and_deleted(server):
    added = server.ctl("group", "add", "fire", "name=Fire 1", "members=ben, ana", "hang_time_s=2,5")
    assert (added.stdout, added.stderr) == ("Groups: 1 added, 0 changed, 0 deleted.\n", "")
    server.log.wait("group_added", group=FIRE)
    server.ctl("group", "change", "fire", "members+=cat,ana", "members-=ben", "type=chat",
               "members.cat.floor_priority=7", f"members.{ANA}.receive_only=no",
               "allow.emergency_alert=no", "preferred_codecs=EVS AMR-WB")
    fire = show(server, "fire")
    assert fire.items() >= {
        "name": "Fire 1", "type": "chat", "hang_time_s": 2.5, "preferred_codecs": ["EVS", "AMR-WB"],
        "members": [{"mcptt_id": ANA, "receive_only": False},
                    {"mcptt_id": CAT, "floor_priority": 7}]}.items()
    assert [right for right, value in fire["allow"].items() if not value] == ["emergency_alert"]
    assert server.ctl("group", "list").stdout.splitlines()[1].split() == [
        FIRE, "chat", "yes", "2", "Fire", "1"]
    assert server.ctl("group", "show", "fire").stdout.splitlines()[-1].split() == [
        CAT, "7", "-", "no", "no", "yes", "yes"]

    for words, complaint in [
            ("add fire", "this group exists already"), ("change aid name=x", "no such group"),
            ("delete aid", "no such group"), ("show aid", "no such group"),
            ("change fire members-=dan", f"{DAN}: not a member"),
            ("change fire members=ana,ana", "duplicate member"),
            ("change fire members.ana.floor_priority=256", "expected a whole number from 0 to 255"),
            ("change fire hang_time=1", 'did you mean "hang_time_s"?'),
            ("change fire hang_time_s=1,000", "expected seconds"),
            ("change fire group_id=aid", "it cannot be set")]:
        assert complaint in server.ctl("group", *words.split(), status=1).stderr
    assert show(server.restart(kill=True), "fire") == fire

    server.ctl("group", "change", "fire", "members=dan,cat,ana", "members.ana.receive_only=",
               "hang_time_s=")
    assert show(server, "fire") == {
        **fire, "hang_time_s": 30, "members": [DAN, {"mcptt_id": CAT, "floor_priority": 7}, ANA]}

    server.configure({"users_file": None}).ctl("reload")
    assert f"members of {FIRE}: {DAN} is deleted" in server.ctl("user", "delete", "dan").stderr
    assert f"a user has the group ID of {FIRE}" in server.ctl("user", "add", "fire").stderr

    server.ctl("backup", server.folder / "backup.db")
    server.ctl("group", "delete", "fire")
    assert server.ctl_json("group", "list") == []
    server.stop()
    server.ctl("restore", server.folder / "backup.db")
    assert show(server.start(), "fire")["name"] == "Fire 1"


def test_a_group_document_is_imported(server):
    server.ctl("group", "add", "harbour", "implicit_affiliation=no", "members=dan,ana",
               "members.ana.floor_priority=1")
    done = load(server, DOCUMENT)
    assert {line.partition("not used: ")[2] for line in done.stderr.splitlines()} == {
        "on-network-group-priority", "list/entry/display-name",
        "ruleset/rule/actions/on-network-allow-getting-member-list"}
    harbour = {
        "group_id": HARBOUR, "name": "Löschboot & Hafen", "type": "prearranged", "enabled": True,
        "implicit_affiliation": False, "max_participants": 12, "max_duration_s": 5400,
        "hang_time_s": 7.5, "minimum_to_start": 2, "minimum_affiliated": 3,
        "required_timeout_s": 8, "required_timeout_action": "abandon", "audio_cut_in": True,
        "preferred_codecs": ["AMR-WB", "EVS"], "preconfigured_only": False, "protect_media": False,
        "allow": {"emergency_call": True, "imminent_peril_call": False, "emergency_alert": True,
                  "conference_state": True},
        "members": [{"mcptt_id": CAT, "floor_priority": 9, "required": True,
                     "affiliation_required": True}, ANA,
                    {"mcptt_id": BEN, "receive_only": True, "may_initiate": False}]}
    assert show(server, "harbour") == harbour

    for old, new, complaint in [
            ("<gi:anyExt>", "<gi:anyExt><gi:on-network-temporary/>", "regrouping is not supported"),
            ("<list>", "<gi:on-network-regrouped><a/></gi:on-network-regrouped><list>",
             "line 6: <on-network-regrouped>: regrouping is not supported"),
            ("control>false", "control>true", "multi-talker control is not supported"),
            ("mcptt-speech", "mcvideo-video-media", "this is not an MCPTT group"),
            (">9<", ">256<", "line 11: <user-priority>: floor_priority: expected a whole number"),
            *(("PT8S", bad, "expected a duration like PT30S")
              for bad in ("8", "P1M", "PT", "P8S", "PT1S2M", "-PT8S", "PT1e1S", "PT1.2.3S")),
            ("sip:ben@mcptt.example.org\"><gi", f"{ANA}\"><gi", "duplicate member"),
            ("<group ", "<!DOCTYPE group><group ", "without a DOCTYPE"),
            ("list-service", "other", "expected a group document")]:
        assert complaint in load(server, DOCUMENT.replace(old, new), status=1).stderr

    bare = (f'<group><list-service uri="{HARBOUR}"><on-network-disabled/>'
            '<on-network-hang-timer>P0Y0M0DT0H1M5S</on-network-hang-timer>'
            '%s</list-service></group>')
    load(server, bare % "", "--merge")
    assert show(server, "harbour") == {**harbour, "enabled": False, "hang_time_s": 65}
    notes = load(server, bare % f'<list><entry uri="{BEN}"/></list>').stderr
    assert "there is no protect-media, so protect_media is true" in notes
    assert "there is no allow-MCPTT-emergency-call, so allow.emergency_call is false" in notes
    assert show(server, "harbour").items() >= {
        "type": "chat", "protect_media": True, "max_participants": 0, "members": [BEN],
        "allow": dict.fromkeys(harbour["allow"], False)}.items()


def test_a_spreadsheet_has_a_row_for_a_group_or_for_some_of_its_members(server):
    sheet = ("Talk groups;;\r\nGroup ID;Name;MCPTT ID;Floor priority;Required;Enabled;# Note\r\n"
             "fire;Fire 1;ben;7;x;;\r\naid;;ana;;;;old\r\nfire;;ana;;;x;\r\n")
    assert "Groups: 2 added" in load(server, sheet, "--dry-run").stdout
    assert server.ctl_json("group", "list") == []
    load(server, sheet)
    assert show(server, "fire").items() >= {"name": "Fire 1", "enabled": True, "members": [
        {"mcptt_id": BEN, "floor_priority": 7, "required": True}, ANA]}.items()
    assert not show(server, "aid")["enabled"]
    load(server, 'group_id,members,name\nfire,"cat ben",\naid,(none),\n')
    assert show(server, "fire").items() >= {"name": "Fire 1", "members": [
        CAT, {"mcptt_id": BEN, "floor_priority": 7, "required": True}]}.items()
    assert show(server, "aid")["members"] == []

    before = server.ctl_json("group", "export")
    for text, complaint in [
            ("group_id,member\nnew,ana", 'column B (member): unknown heading; did you mean "mem'),
            ("group_id,name\nnew,A\nnew,B", "row 3: name: an earlier row of this group has"),
            ("group_id,required\nnew,yes", "row 2: required is a key of a member"),
            ("group_id,members\nnew,ana\nfire,ana\nfire,ana", "row 3: members[1]: duplicate"),
            ("group_id,members\nFire 1,ana", "expected one MCPTT ID, without spaces"),
            ("group_id,members\n", "there is no group to import")]:
        assert complaint in load(server, text, status=1).stderr
    assert server.ctl_json("group", "export") == before


def test_an_export_reads_back_and_a_group_may_be_large(server):
    crowd = [f"sip:u{number}@{DOMAIN}" for number in range(10001)]
    large = {"group_id": FIRE, "name": "=1+1", "hang_time_s": 1.125, "members": crowd}
    assert "expected at most 10000 members, but found 10001" in load(
        server, json.dumps({"groups": [large]}), status=1).stderr
    crowd[1000:] = [{"mcptt_id": ANA, "receive_only": False, "may_join": False}]
    load(server, json.dumps({"groups": [large, {"group_id": "tel:+4412", "members": []}]}))
    load(server, DOCUMENT)
    exported = server.ctl("group", "export").stdout
    jsonschema.validate(json.loads(exported),
                        json.loads((ROOT / "etc/groups.schema.json").read_text()))
    for text in (exported, server.ctl("group", "export", "--csv").stdout):
        server.ctl("group", "delete", "fire")
        server.ctl("group", "change", "harbour", "name=", "members.ana.floor_priority=3")
        assert "Groups: 1 added, 1 changed" in load(server, text).stdout
        assert server.ctl("group", "export").stdout == exported

    server.ctl("group", "change", "harbour", "enabled=no")
    load(server, json.dumps({"groups": [{"group_id": HARBOUR, "name": "Port"}]}), "--merge")
    assert len(show(server, "harbour")["members"]) == 3
    load(server, json.dumps({"groups": [{"group_id": HARBOUR, "members": [CAT]}]}))
    assert show(server, "harbour").items() >= {
        "enabled": False, "hang_time_s": 30, "members": [CAT]}.items()


def test_the_examples_are_valid_and_a_groups_file_is_not_edited(server, tmp_path):
    shutil.copytree(ROOT / "etc", tmp_path / "etc", ignore=shutil.ignore_patterns("mcpttd.db*"))
    assert run(BUILD / "mcpttd", "--check", "-c", tmp_path / "etc/mcpttd.json").stderr == ""
    page = (ROOT / "docs/groups.md").read_text()
    commands, = re.findall(r"```sh\n(.*?)```", page, re.S)
    ctl = shlex.join([str(BUILD / "mcpttctl"), "-c", str(server.config_path)])
    run("sh", "-ec", commands.replace("mcpttctl", ctl), cwd=tmp_path)
    for kind in ("json", "csv"):
        load(server, re.search(rf"```{kind}\n(.*?)```", page, re.S)[1])
    for name in ("groups.csv", "system/groups.example.json"):
        server.ctl("group", "import", ROOT / "etc" / name)
    server.configure({"groups_file": str(ROOT / "etc/groups.json")}).ctl("reload")
    assert "take groups_file out" in server.ctl("group", "delete", "fire1", status=1).stderr
    assert len(server.ctl_json("group", "list")) == 3
