"""A change of users can be seen first, is reported, and draws a warning or refusal if mistaken."""
import contextlib
import http.client
import json
import re
import signal

import pytest

from harness import BUILD, DOMAIN, ROOT, TIMEOUT, run
from harness.daemon import profile

ANA, BEN, CAT, DAN, EVE = (f"sip:{name}@{DOMAIN}" for name in ("ana", "ben", "cat", "dan", "eve"))
PROTECTED = {"protect_users": True}
CHANGES = {"ana": {"max_calls": 1, "password": "new-secret", "may_call": [BEN, BEN],
                   "allow": {"emergency_private_call": False}}, "eve": {}, "dan": None}
REPORT = f"""\
added   {EVE}
changed {ANA}
          max_calls: 4 -> 1
          may_call: 0 -> 1 listed, +{BEN}
          allow.emergency_private_call: true -> false
          password: changed
deleted {DAN}
warning: allow.emergency_private_call is taken from {ANA}
"""


def write_users(server, users):
    path = server.folder / "users.json"
    path.write_text(json.dumps({"defaults": server.defaults, "users": list(users)}))
    return path


def many(count):
    return [profile(f"u{number:03}") for number in range(count)]


def check(server):
    done = run(BUILD / "mcpttd", "-c", server.config_path, "--check")
    assert done.stdout.endswith(": OK\n")
    return done.stderr


def warnings(text):
    return re.findall(r"warning: (.*)", text)


def test_a_reload_is_shown_first_and_then_reported_and_logged(server):
    before = server.ctl_json("user", "export")
    server.configure({"log": {"level": "debug"}, "media": {"threads": 2}}, CHANGES)
    assert server.ctl("reload", "--dry-run").stdout == REPORT + (
        "Users: 1 added, 1 changed, 1 deleted.\nThis was a dry run: nothing was changed.\n"
        "media.threads needs a restart, and keeps its old value until then.\n")
    assert server.ctl_json("user", "export") == before
    assert server.ctl("log-level").stdout == "info\n"
    assert server.ctl("reload").stderr == REPORT
    server.log.wait("user_added", user=EVE)
    changes = server.log.wait("user_changed", user=ANA)["changes"]
    assert changes.startswith("max_calls: 4 -> 1; ") and changes.endswith("; password: changed")
    server.log.wait("user_deleted", user=DAN)
    server.log.wait("users_warning", warning=warnings(REPORT)[0])
    server.log.wait("reloaded")
    assert len(server.log.find("reloaded")) == 1 and "-secret" not in server.log.text
    assert server.ctl("reload", "--dry-run").stdout.startswith("Users: 0 added, 0 changed, 0 del")


def test_a_dry_run_of_a_faulty_file_fails_but_is_no_failed_reload(server):
    server.configure(users={"ana": {"max_calls": 0}})
    assert "max_calls" in server.ctl("reload", "--dry-run", status=1).stderr
    server.stop()
    assert not server.log.find("reload_failed")


def test_an_import_says_what_changes_for_whom_and_which_rights_go(lab):
    server = lab.daemon({"users_file": None})
    server.ctl("user", "import", server.folder / "users.json")
    server.ctl("user", "change", "ana", "enabled=false")
    path = server.folder / "one.json"
    path.write_text(json.dumps({"users": [
        {"mcptt_id": ANA, "public_ids": profile("ana")["public_ids"], "organization": "Stores"}]}))
    shown = server.ctl_json("user", "import", "--dry-run", path)
    told = server.ctl("user", "import", path).stdout
    assert told.startswith(f'changed {ANA}\n          organization: none -> "Stores"\n')
    assert warnings(told) == shown["warnings"] == [
        f"allow.{right} is taken from {ANA}" for right in server.defaults["allow"]]
    assert shown["changed_users"][0]["changes"][0] == {
        "key": "organization", "from": None, "to": "Stores"}
    assert "enabled" not in told and "password" not in told


def test_a_user_whose_password_is_kept_or_given_again_has_not_changed(lab):
    server = lab.daemon({"users_file": None})
    server.ctl("user", "import", server.folder / "users.json")
    server.ctl("user", "change", "ana", "max_calls=1")
    exported = server.ctl("user", "export").stdout
    for switches in ((), ("--merge",)):
        assert server.ctl("user", "import", *switches, "-", input=exported).stdout == (
            "Users: 0 added, 0 changed, 0 deleted.\n")
    server.configure({"users_file": "users.json"}, {"ana": {"max_calls": 1}})
    assert server.ctl_json("reload")["users"]["changed"] == 0
    lab.handset(server, "ana")


def test_a_long_report_is_summarised(server):
    write_users(server, [*server.users.values(), *many(1200)])
    told = server.ctl("reload").stderr.splitlines()
    assert len(told) == 21 and told[-1] == "added   1180 more"
    server.log.wait("users_not_named", added=200)
    server.defaults["allow"]["private_call"] = False
    write_users(server, [*server.users.values(), *many(1200)])
    told = server.ctl("reload", "--dry-run").stdout
    assert "changed 1184 more\nin all, allow.private_call changes for 1204 of them\n" in told
    assert f"allow.private_call is taken from 1204 users ({ANA}, {BEN}, " in told


@pytest.fixture(params=["small", "export", "empty", "disabled"])
def mass_removal(request, lab):
    """A full store, whose server is about to be given a users file that would lock them out."""
    server = lab.daemon({"users_file": None, **PROTECTED})
    stored = [*server.users.values(), *many(504)]
    server.ctl("user", "import", write_users(server, stored))
    exported = server.ctl_json("user", "export")["users"]
    server.configure({"users_file": "users.json"})
    users, complaint = {"small": ([profile("ana")], f"deletes 507 ({BEN}, "),
                        "export": (exported, "erases the passwords of 508"),
                        "empty": ([], "deletes 508"),
                        "disabled": ([{**user, "enabled": False} for user in stored],
                                     "disables 508")}[request.param]
    write_users(server, users)
    return server, f"mass removal: of the 508 stored users, the file {complaint}"


def test_mass_removal_is_warned_of_and_refused_until_it_is_forced(lab, mass_removal):
    server, complaint = mass_removal
    for told in (check(server), server.ctl("reload", "--dry-run").stdout):
        assert warnings(told)[0].startswith(complaint) and "reload --force" in warnings(told)[1]
    told = server.ctl("reload", status=1).stderr
    assert complaint in told and told.endswith("reload --force\nNothing was changed.\n")
    server.log.wait("reload_failed")
    server.signal(signal.SIGHUP)
    assert complaint in server.log.wait("reload_failed")["reason"]
    server.kill()
    server.start(write=False)
    assert complaint in server.log.find("users_file_refused")[0]["reason"]
    lab.handset(server, "ben").call(lab.handset(server, "cat"))
    assert complaint in server.ctl("reload", "--force").stderr
    assert not server.query("SELECT 1 FROM users WHERE mcptt_id = ? AND enabled AND realm NOT NULL",
                            BEN)


def test_an_import_that_disables_most_users_needs_force(lab):
    server = lab.daemon({"users_file": None, **PROTECTED})
    for sheet in ("mcptt_id\nana\n", "mcptt_id,enabled\nana,no\n"):
        server.ctl("user", "import", "-", input=sheet)
    server.ctl("user", "import", server.folder / "users.json")
    ticks = "mcptt_id,enabled\nana,x\nben,\ncat,\ndan,\n"
    shown = warnings(server.ctl("user", "import", "--dry-run", "-", input=ticks).stdout)
    assert f"disables 3 ({BEN}, " in shown[0] and "user import --force" in shown[1]
    assert shown[0] in server.ctl("user", "import", "-", input=ticks, status=1).stderr
    lab.handset(server, "ben")
    assert "4 changed" in server.ctl("user", "import", "--force", "-", input=ticks).stdout


def test_a_sheet_as_the_users_file_is_refused_with_advice(server):
    server.configure({"users_file": str(ROOT / "etc/users.csv")})
    assert "run mcpttctl user import" in server.ctl("reload", status=1).stderr


def test_without_the_setting_mass_removal_is_only_warned_of(server):
    write_users(server, [])
    assert len(warnings(check(server))) == 2
    assert "deletes 4" in server.ctl("reload").stderr and server.ctl_json("user", "list") == []


def test_what_counts_as_mass_removal(lab):
    server = lab.daemon(PROTECTED, start=False).configure()
    for stored, allowed in ((4, 2), (40, 10), (300, 30)):
        write_users(server, many(stored))
        server.ctl("reload", "--force") if server.running else server.start(write=False)
        write_users(server, many(stored - allowed - 1))
        server.ctl("reload", status=1)
        write_users(server, many(stored - allowed))
        assert server.ctl_json("reload")["users"]["deleted"] == allowed


@pytest.mark.parametrize("content", ['{"users": [', "", None])
def test_a_start_with_a_faulty_file_serves_the_stored_users(lab, content):
    server = lab.daemon({**PROTECTED, "metrics": {"listen": f"{lab.loopback.prefix}.200:9100"}})
    server.kill()
    path = server.folder / "users.json"
    path.unlink() if content is None else path.write_text(content)
    assert str(path) in run(BUILD / "mcpttd", "-c", server.config_path, "--check", status=1).stderr
    server.start(write=False)
    assert str(path) in server.log.find("users_file_refused")[0]["reason"]
    lab.handset(server, "ana")
    assert "\nmcpttd_users_file_not_loaded 1\n" in scrape(server)
    assert "the users file is not in force" in server.ctl("status").stdout
    server.configure().ctl("reload")
    assert "\nmcpttd_users_file_not_loaded 0\n" in scrape(server)
    assert "warning" not in server.ctl_json("status")


def scrape(server):
    connection = http.client.HTTPConnection(server.config["metrics"]["listen"], timeout=TIMEOUT)
    with contextlib.closing(connection):
        connection.request("GET", "/metrics")
        return connection.getresponse().read().decode()


def test_a_first_start_with_a_faulty_file_fails(lab):
    server = lab.daemon(PROTECTED, start=False).configure()
    (server.folder / "users.json").write_text("{")
    assert "ends too early" in run(BUILD / "mcpttd", "-c", server.config_path, status=1).stderr


@pytest.mark.once
def test_every_shipped_configuration_protects_its_users():
    paths = [path for folder in ("etc", "docs", "debian") for path in (ROOT / folder).rglob("*")
             if path.is_file() and not path.name.endswith("schema.json")]
    texts = {path: path.read_text(errors="replace") for path in [*paths, ROOT / "README.md"]}
    for name in ("etc/mcpttd.json", "etc/system/mcpttd.json.in"):
        assert '"protect_users": true' in texts[ROOT / name]
    assert [path for path, text in texts.items()
            if text.count('"users_file":') > text.count('"protect_users": true')] == []


ODD_USERS = {
    "dispatch": {}, "zoë": {}, "ZOË": {}, "mute": {"password": None}, "off": {"enabled": False},
    "idle": {"allow": {"private_call": False, "private_call_participation": False}},
    "far": {"mcptt_id": "sip:far@mcptt.example.com"},
    "ana": {"emergency_recipients": [f"sip:Dispatch@{DOMAIN}", f"sip:off@{DOMAIN}"]},
    "ben": {"alert_recipients": [f"sip:dsipatch@{DOMAIN}", "sip:dispatch@example.org"],
            "may_be_called_by": [f"sip:off@{DOMAIN}", "sip:x@police.example",
                                 "sip:x@polcie.example", "sip:x@elsewhere.example"]},
    "cat": {"may_call": [f"sip:nobody@{DOMAIN}", "sip:ue-ana@ims.example.org"],
            "emergency_recipients": [BEN]},
    "dan": {"may_call": [f"sip:nobody@{DOMAIN}"]},
}
MEANT = f"did you mean sip:dispatch@{DOMAIN}?"
ODDITIES = [
    f"there is no password for sip:mute@{DOMAIN}; ",
    f"no call can be made or received by sip:idle@{DOMAIN}; ",
    "the domain is not this server's in the MCPTT ID of sip:far@mcptt.example.com; ",
    f"may_call has none of the emergency_recipients of {CAT}; ",
    f"may_be_called_by bars the emergency call of {CAT} to {BEN}; ",
    f"an ID differs from another in case alone for sip:ZOË@{DOMAIN} beside sip:zoë@{DOMAIN}; ",
    f"emergency_recipients of {ANA}: sip:Dispatch@{DOMAIN} is not a user; {MEANT}",
    f"emergency_recipients of {ANA}: sip:off@{DOMAIN} cannot be called; ",
    f"alert_recipients of {BEN}: sip:dispatch@example.org is not a user, and example.org is not a "
    f"partner; {MEANT}",
    f"alert_recipients of {BEN}: sip:dsipatch@{DOMAIN} is not a user; {MEANT}",
    f"may_call of {CAT} and 1 more: sip:nobody@{DOMAIN} is not a user; correct it, or add the user",
    f"may_call of {CAT}: sip:ue-ana@ims.example.org is not a user, and ims.example.org is not a "
    f"partner; did you mean {ANA}?",
    f"may_be_called_by of {BEN}: sip:x@elsewhere.example is not a user, and elsewhere.example is "
    "not a partner; correct it, or add the partner",
    f"may_be_called_by of {BEN}: sip:x@polcie.example is not a user, and polcie.example is not a "
    "partner; did you mean sip:x@police.example?",
]


@pytest.mark.parametrize("by", ["check", "reload", "import"])
def test_what_is_surely_wrong_is_warned_of(lab, by):
    server = lab.daemon({"users_file": None if by == "import" else "users.json", "partners": [
        {"domain": "police.example", "next_hop": lab.core().uri}]})
    assert check(server) == ""
    server.configure(users=ODD_USERS)
    told = warnings(check(server) if by == "check" else
                    server.ctl("reload").stderr if by == "reload" else
                    server.ctl("user", "import", server.folder / "users.json").stdout)
    assert len(told) == len(ODDITIES), told
    for warning, start in zip(told, ODDITIES):
        assert warning.startswith(start)


def test_without_a_users_file_the_stored_users_are_warned_of(lab):
    server = lab.daemon({"users_file": None}, {"Ben": {}, "eve": {"password": None}, "ana": {
        "name": "Ana", "emergency_recipients": ["sip:x@police.example", f"sip:cta@{DOMAIN}"]}})
    server.ctl("user", "import", server.folder / "users.json")
    server.configure({"partners": [{"domain": "police.example", "next_hop": lab.core().uri}]})
    for told in (check(server), server.ctl("reload").stderr):
        no_password, same_id, typo = warnings(told)
        assert EVE in no_password and f"beside {BEN}" in same_id and f"mean {CAT}?" in typo
    server.configure({"partners": None})
    assert "police.example is not a partner" in server.ctl("reload", "--dry-run").stdout
    assert len(server.ctl_json("user", "list")) == 6


def test_an_edit_is_checked_against_the_stored_users(lab):
    server = lab.daemon({"users_file": None}, {"Zoë": {}, "zoltan": {}}, core=lab.core())
    server.ctl("user", "import", server.folder / "users.json")
    for words, expected in [
            (("add", "zOË", "allow=private_call"), f"sip:zOË@{DOMAIN} beside sip:Zoë@{DOMAIN}"),
            (("add", "Ben", "allow=private_call"), f"beside {BEN}"),
            (("change", "ana", "emergency_recipients=Cat"), f"did you mean {CAT}?"),
            (("change", "ana", "emergency_recipients=cat"), None),
            (("add", "zol"), f"no call can be made or received by sip:zol@{DOMAIN}"),
            (("change", "cat", "enabled=false"), f"of {ANA}: {CAT} cannot be called"),
            (("change", "cat", "enabled=true", "may_be_called_by=ben"), f"of {ANA} to {CAT}"),
            (("change", "dan", "emergency_recipients=cat"), f"call of {DAN} to {CAT};"),
            (("change", "dan", "emergency_recipients="), None),
            (("change", "ben", "emergency_recipients=cat"), None),
            (("change", "cat", "allow.to_receive_private_call_from_any_user=true"), None),
            (("change", "ben", "emergency_recipients="), None),
            (("delete", "cat"), f"emergency_recipients of {ANA}: {CAT} is deleted")]:
        told = warnings(server.ctl("user", *words).stderr)
        assert len(told) == 1 and expected in told[0] if expected else not told


def test_a_flood_of_warnings_is_cut_short(server):
    server.configure(users={"ana": {"may_call": [user["mcptt_id"] for user in many(500)]}})
    told = warnings(check(server))
    assert len(told) == 11 and told[-1] == "may_call: and 490 more such entries"


@pytest.mark.once
def test_the_example_users_get_no_warning(lab):
    server = lab.daemon({"users_file": str(ROOT / "etc/users.json")}, start=False).configure()
    assert check(server) == ""
