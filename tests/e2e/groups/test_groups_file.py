"""The groups file is checked, shown first, and applied in one step with the users file."""
import json

import pytest

from harness import BUILD, DOMAIN, run

pytestmark = pytest.mark.once

ANA, BEN, CAT, DAN, EVE, FIRE, AID, OPS = (
    f"sip:{name}@{DOMAIN}" for name in ("ana", "ben", "cat", "dan", "eve", "fire", "aid", "ops"))


def group(group_id, *members, **keys):
    return {"group_id": group_id, "members": list(members or (ANA, BEN)), **keys}


def write_groups(server, *groups, **outline):
    server.configure({"groups_file": "groups.json"})
    (server.folder / "groups.json").write_text(json.dumps({**outline, "groups": groups}))


def stored(server):
    return {group_id: json.loads(document) for group_id, document
            in server.query("SELECT group_id, document FROM groups")}


def check(server, **options):
    return run(BUILD / "mcpttd", "-c", server.config_path, "--check", **options)


def test_a_reload_is_shown_first_and_is_all_or_nothing_with_the_users(server):
    write_groups(server, group(FIRE, ANA, BEN, CAT), group(AID), defaults={"hang_time_s": 10})
    server.restart()
    before = stored(server)
    assert {each["hang_time_s"] for each in before.values()} == {10}
    assert server.ctl_json("status")["groups"] == 2

    server.configure(users={"eve": {}})
    write_groups(server, group(FIRE, ANA, ANA, hang_time=3), group(FIRE, type="chat room"))
    refused = server.ctl("reload", status=1).stderr
    for complaint in (f'groups[0].hang_time ({FIRE}): unknown key; did you mean "hang_time_s"?',
                      f"groups[0].members[1] ({FIRE}): duplicate member {ANA}",
                      f'groups[1].type ({FIRE}): expected "prearranged" or "chat"',
                      f"groups[1].group_id ({FIRE}): duplicate group, also at groups[0]"):
        assert f"groups.json: {complaint}" in refused
    assert refused.removesuffix("Nothing was changed.\n") == check(server, status=1).stderr
    assert server.ctl_json("status")["users"] == 4

    write_groups(server, group(FIRE, {"mcptt_id": ANA, "floor_priority": 0}, BEN, EVE,
                               hang_time_s=0.1, allow={"emergency_alert": False}), group(OPS))
    (server.folder / "users.json").write_text("{")
    assert "users.json: line 1" in server.ctl("reload", status=1).stderr
    server.configure()
    assert server.ctl("reload", "--dry-run").stdout == f"""\
added   {EVE}
added   {OPS}
changed {FIRE}
          hang_time_s: 10 -> 0.1
          allow.emergency_alert: true -> false
          members: 3 -> 3 listed, +{EVE}, -{CAT}
          members.floor_priority of {ANA}: none -> 0
deleted {AID}
warning: emergency calls, imminent-peril calls or alerts are taken from {FIRE}; if that is not \
meant, set them under allow
Users: 1 added, 0 changed, 0 deleted.
Groups: 1 added, 1 changed, 1 deleted.
This was a dry run: nothing was changed.
"""
    assert stored(server) == before

    report = server.ctl_json("reload")["groups"]
    assert (report["added_groups"], report["deleted_groups"]) == ([OPS], [AID])
    assert set(stored(server)) == {FIRE, OPS} and server.ctl_json("status")["users"] == 5
    server.log.wait("reloaded", groups_added=1, groups_changed=1, groups_deleted=1)
    server.log.wait("group_deleted", group=AID)
    assert f"-{CAT}" in server.log.wait("group_changed", group=FIRE)["changes"]
    assert server.ctl("reload").stdout.endswith("Groups: 0 added, 0 changed, 0 deleted.\n")


def test_what_is_surely_wrong_is_warned_of(server):
    peer = {"domain": "partner.example", "next_hop": "sip:127.0.0.1:5999", "trusted": ["127.0.0.9"]}
    server.configure({"partners": [peer]})
    write_groups(
        server,
        group(FIRE, ANA, f"sip:benn@{DOMAIN}", "sip:pat@partner.example",
              "sip:kim@partner.exampel"),
        group(f"sip:Fire@{DOMAIN}"), group(DAN), group("sip:fire@partner.example"),
        group(AID, ANA), group(OPS, minimum_to_start=2))
    expected = [
        f"a user has the group ID of {DAN};",
        f"a group ID differs from another in case alone for sip:Fire@{DOMAIN};",
        "the domain is not this server's in the group ID of sip:fire@partner.example;",
        f"there are fewer than two members in {AID};",
        f"no call can start in {OPS};",
        f"members of {FIRE}: sip:benn@{DOMAIN} is not a user; did you mean {BEN}?",
        f"members of {FIRE}: sip:kim@partner.exampel is not a user, and partner.exampel is not a "
        "partner; did you mean sip:kim@partner.example?"]
    warnings = [line.partition("groups.json: warning: ")[2]
                for line in check(server).stderr.splitlines()]
    assert [line[:len(start)] for line, start in zip(warnings, expected, strict=True)] == expected
    assert server.ctl_json("reload")["groups"]["warnings"] == warnings
    server.log.wait("groups_warning", warning=warnings[-1])

    # The groups stay without their file, and are still checked against the users.
    server.configure({"groups_file": None}, users={"ana": None})
    assert f"and 5 more: {ANA} is not a user" in server.ctl("reload").stderr


def test_protect_users_keeps_the_stored_groups_from_a_short_or_faulty_file(server):
    server.configure({"protect_users": True})
    write_groups(server, group(FIRE), group(AID), group(OPS))
    server.ctl("reload")
    write_groups(server, group(FIRE), group(AID, enabled=False))
    assert "groups.json: mass removal: of the 3 stored groups" in server.ctl(
        "reload", status=1).stderr
    (server.folder / "groups.json").write_text('{"groups": [')
    server.restart(kill=True)
    assert "groups.json: line 1" in server.log.wait("users_file_refused")["reason"]
    status = server.ctl_json("status")
    assert status["groups"] == 3 and "groups file" in status["warning"]
    write_groups(server)
    server.ctl("reload", "--force")
    assert stored(server) == {} and "warning" not in server.ctl_json("status")
