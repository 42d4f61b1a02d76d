"""mcpttctl and the control socket: the commands that show and change the live state."""
import json
import os
import re
import signal
import socket
import stat
import unicodedata

import pytest

from harness import BUILD, DOMAIN, TIMEOUT, eventually, run

ANA, BEN = f"sip:ana@{DOMAIN}", f"sip:ben@{DOMAIN}"


def table(text):
    """The rows of a table, cut where the words of its heading start."""
    heading, *lines = text.splitlines()
    starts = [word.start() for word in re.finditer(r"\S+", heading)]
    return [{name.lower(): line[start:end].strip()
             for name, start, end in zip(heading.split(), starts, [*starts[1:], None])}
            for line in lines]


def connect(server):
    client = socket.socket(socket.AF_UNIX)
    client.settimeout(TIMEOUT)
    folder = os.open(server.folder, os.O_PATH)
    client.connect(f"/proc/self/fd/{folder}/mcpttd.sock")
    os.close(folder)
    return client


def test_status(server, ana, ben):
    ana.call(ben)
    status = server.ctl_json("status")
    assert status.items() >= {
        "state": "running", "pid": server.pid, "domain": DOMAIN, "users": 4, "registrations": 2,
        "calls": 1, "emergencies": 0, "config": str(server.config_path),
        "call_capacity": server.log.find("ready")[0]["call_capacity"]}.items()
    shown = dict(line.split(None, 1) for line in server.ctl("status").stdout.splitlines())
    assert (shown["calls"], shown["health.store"]) == ("1", "ok")


def test_calls_shows_parties_state_floor_holder_and_age(server, ana, ben):
    assert server.ctl_json("calls") == []
    ours = ana.invite(ben, mode="manual", implicit=True)
    theirs = ben.expect_call()
    theirs.respond(theirs.invite, 180)
    eventually(lambda: server.ctl_json("calls")[0]["state"] == "ringing", "ringing")
    theirs.answer()
    ours.complete()
    call = server.log.wait("call_established")["call"]
    eventually(lambda: server.ctl_json("calls")[0]["age_s"] >= 1, "the call to age")
    row, = table(server.ctl("calls").stdout)
    assert row == {"call": call, "caller": ANA, "callee": BEN, "state": "established",
                   "mode": "manual", "floor_holder": ANA, "emergency": "no", "age_s": row["age_s"]}


def test_hangup(server, ana, ben):
    legs = ana.call(ben)
    call = server.ctl_json("calls")[0]["call"]
    assert call in server.ctl("hangup", call).stdout
    for leg in legs:
        leg.respond(leg.expect_request("BYE"), 200)
    server.log.wait("call_ended", call=call, ended_by="operator")
    server.log.wait("operator_command", command="hangup", subject=call, uid=os.getuid())
    assert server.ctl("hangup", call, status=1).stderr == f"{call}: no such call\n"
    assert json.loads(server.ctl("--json", "hangup", call, status=1).stdout) == {
        "error": f"{call}: no such call"}


def test_hangup_of_a_ringing_call(server, ana, ben):
    ours = ana.invite(ben, mode="manual")
    theirs = ben.expect_call()
    server.ctl("hangup", server.ctl_json("calls")[0]["call"])
    theirs.expect_cancel()
    ours.expect(480)


def test_registrations(server, ana, ben):
    assert {row["user"] for row in table(server.ctl("registrations").stdout)} == {ANA, BEN}
    device, = server.ctl_json("registrations", "ben")
    assert device.items() >= {"public_id": ben.public_id, "source": ben.endpoint.hostport,
                              "transport": "udp", "authorised_by": "profile"}.items()
    assert 500 < device["expires_in_s"] <= 600
    assert server.ctl_json("registrations", "cat") == []
    assert "expected an MCPTT ID" in server.ctl("registrations", "sip:", status=1).stderr


def test_a_long_listing_has_each_device_once_while_devices_register_again(lab):
    server = lab.daemon(users={f"u{number}": {} for number in range(600)}, core=lab.core())
    handsets = [lab.handset(server, name) for name in server.users]
    for _ in range(2):
        listing = lab.spawn(BUILD / "mcpttctl", "-c", server.config_path, "registrations")
        while listing.status is None:
            handsets.append(handsets.pop(255))
            handsets[-1].register()
        assert sorted(row["user"] for row in table(listing.output.text)) == sorted(
            handset.id for handset in handsets)


def test_columns_line_up_in_any_script(lab):
    server = lab.daemon(users={name: {"public_ids": [f"sip:{number}@ims.example.org"]}
                               for number, name in enumerate(("山田太郎", "Αλέξης", "e\u0301"))})

    def width(text):
        return sum(0 if unicodedata.combining(letter) else
                   2 if unicodedata.east_asian_width(letter) == "W" else 1 for letter in text)

    heading, *lines = server.ctl("user", "list", env={"LC_ALL": "C"}).stdout.splitlines()
    assert any("山田太郎" in line for line in lines)
    assert {width(line.partition("yes")[0]) for line in lines} == {heading.index("ENABLED")}


def test_no_control_character_reaches_the_terminal(server):
    assert server.ctl("hangup", "a\x1b[2J\u202eb", status=1).stderr == (
        "a\\x1b[2J\\xe2\\x80\\xaeb: no such call\n")


def test_emergencies_are_listed_and_cancelled(server, ana, ben):
    ana.call(ben, emergency=True, alert=True)
    assert server.ctl_json("calls")[0]["emergency"]
    row, = table(server.ctl("emergencies").stdout)
    assert row.items() >= {"user": ANA, "peer": BEN, "emergency": "yes", "alert": "yes"}.items()
    assert "no emergency" in server.ctl("cancel-emergency", "ben", status=1).stderr
    server.ctl("cancel-emergency", f"SIP:ana@{DOMAIN.upper()}")
    server.log.wait("emergency_cancelled")
    server.restart(kill=True)
    assert server.ctl_json("emergencies") == []


def test_drain_refuses_ordinary_calls_and_exits_after_the_last(lab, server, ana, ben, cat):
    dan = lab.handset(server, "dan")
    calls = [ana.call(ben)]
    assert server.ctl_json("drain") == {"calls": 1}
    cat.invite(dan).transaction.expect(503)
    assert "draining" in server.ctl("can-call", "cat", "dan", status=1).stdout
    calls.append(cat.call(dan, emergency=True))
    for ours, theirs in calls:
        assert server.ctl_json("status")["state"] == "draining"
        if ours is calls[-1][0]:
            server.expect_exit()
        bye = ours.request("BYE")
        theirs.respond(theirs.expect_request("BYE"), 200)
        bye.expect(200)
    assert server.wait_exit() == 0


def test_drain_with_no_call_still_answers(server):
    server.expect_exit()
    assert server.ctl("drain").stdout == "Draining. Calls left: 0.\n"
    assert server.wait_exit() == 0
    assert "Is it running?" in server.ctl("status", status=1).stderr


def test_log_level(server, ana, ben, cat):
    assert server.ctl("log-level", "error").stdout == "error\n"
    assert server.ctl_json("log-level") == {"level": "error"}
    ana.call(ben)
    server.ctl("log-level", "info")
    cat.call(ben)
    assert server.log.wait("call_established")["caller"] == cat.id
    assert [line["subject"] for line in server.log.find("operator_command")] == ["error", "info"]


def test_trace_follows_one_user_and_masks_secrets(lab):
    server = lab.daemon({"log": {"level": "warning"}})
    assert server.ctl_json("trace", "ana", "on") == [{"user": ANA}]
    ana, ben, cat, dan = (lab.handset(server, name) for name in ("ana", "ben", "cat", "dan"))
    cat.call(dan)
    ours, _ = ana.call(ben, implicit=True)
    call = server.ctl_json("calls")[1]["call"]
    eventually(lambda: any(line["event"].startswith("floor") for line in server.log.events),
               "a debug line from floor control")
    assert server.ctl_json("trace", "ana", "off") == []
    server.ctl("log-level", "info")
    server.log.wait("operator_command")

    messages = [line["message"] for line in server.log.find("sip_trace")]
    assert {"REGISTER", "INVITE", "ACK", "SIP/2.0"} <= {text.split()[0] for text in messages}
    assert "ue-cat" not in server.log.text
    assert {line["call"] for line in server.log.events if "call" in line} == {call}
    proof = re.search(r'response="(\w+)"', ours.invite["Authorization"])[1]
    assert "Authorization" in server.log.text and proof not in server.log.text

    ana.register()
    server.ctl("log-level", "info")
    server.log.wait("operator_command")
    assert len(server.log.find("sip_trace")) == len(messages)


def test_can_call_agrees_with_real_calls(lab):
    server = lab.daemon(users={
        "ana": {"may_call": [BEN, f"sip:dan@{DOMAIN}", f"sip:eve@{DOMAIN}", ANA],
                "allow": {"force_auto_answer": False, "emergency_private_call": False}},
        "ben": {"may_be_called_by": [ANA]},
        "cat": {"allow": {"manual_commencement": False}}})
    handsets = {name: lab.handset(server, name) for name in ("ana", "ben", "cat")}
    for caller, callee, mode, rule in [
            ("ana", "cat", None, "may_call"), ("cat", "ben", "auto", "may_be_called_by"),
            ("ana", "ben", "force", "allow.force_auto_answer"),
            ("cat", "ana", "manual", "allow.manual_commencement"),
            ("ana", "ben", "emergency", "allow.emergency_private_call"),
            ("ana", "dan", None, "not registered"), ("ana", "eve", None, "no profile"),
            ("ana", "ana", None, "is the caller")]:
        told = json.loads(server.ctl("--json", "can-call", caller, callee, *filter(None, [mode]),
                                     status=1).stdout)
        options = {"emergency": True} if mode == "emergency" else {"mode": mode}
        refusal = handsets[caller].invite(
            f"sip:{callee}@{DOMAIN}", **options).transaction.expect(told["status"])
        assert rule in told["reason"] == server.log.wait("call_refused")["reason"]
        assert told["warning"] in refusal["Warning"] if told["warning"] else not refusal["Warning"]

    verdict, _, rules = server.ctl("can-call", "ana", "ben", "auto").stdout.partition("\n\n")
    assert verdict == "Allowed."
    assert {row["rule"] for row in table(rules)} >= {
        "has allow.automatic_commencement", "may_call has the other party",
        "may_be_called_by has the other party",
        f"answers automatically at {handsets['ben'].public_id}"}
    handsets["ana"].call(handsets["ben"], mode="auto")


def test_can_call_looks_past_a_missing_registration_and_knows_partners(lab):
    server = lab.daemon({"partners": [{"domain": "p.example", "next_hop": lab.core().uri}]},
                        {"ana": {"may_call": [BEN]}})
    told = server.ctl("can-call", "ana", "cat", status=1).stdout
    assert told.startswith("Refused with 404: the caller is not registered.\nWarning: 141 ")
    assert "not in the caller's may_call" in told
    lab.handset(server, "ben")
    assert "the partner checks" in server.ctl("can-call", "ben", "x@p.example").stdout
    assert "the partner checks" in server.ctl("can-call", "x@p.example", "ben").stdout
    server.ctl("can-call", "x@p.example", "y@p.example", status=1)


@pytest.mark.parametrize("words, complaint", [
    ([], "Usage: mcpttctl"), (["--colour", "status"], "Usage: mcpttctl"),
    (["-t", "0", "status"], "Usage: mcpttctl"), (["stauts"], 'did you mean "status"'),
    (["user"], "--help lists"), (["user", "delte", "a"], 'did you mean "user delete"'),
    (["hangup"], "Usage: mcpttctl hangup CALL"), (["calls", "all"], "Usage: mcpttctl calls"),
    (["log-level", "loud"], "expected debug, info"), (["trace", "a", "1"], "expected on or off"),
    (["can-call", "a", "b", "auto", "manual"], "expected one of auto"),
    (["user", "delete", "--dry-run", "a"], "--dry-run: not an option of user delete"),
    (["user", "add", "a", "max_calls"], "expected KEY=VALUE"),
    (["user", "add", "a", "max_calls=1", "max_calls=2"], "each key once"),
    (["user", "add", "a", "password=clear"], "standard input"),
    (["user", "show", "\udcff"], "\\xff: expected UTF-8"),
    (["kms", "issue", "k", "sip:a@b", "f", "periods=0"], "expected periods=N")])
def test_wrong_usage_exits_with_2(tmp_path, words, complaint):
    done = run(BUILD / "mcpttctl", "-s", tmp_path / "none", *words, status=2, cwd=tmp_path)
    assert complaint in done.stderr and not done.stdout


def test_output_that_cannot_be_written_is_a_failure(server):
    done = run("sh", "-c", '"$0" -c "$1" user export >/dev/full', BUILD / "mcpttctl",
               server.config_path, status=1)
    assert "No space left" in done.stderr


def test_a_server_that_does_not_answer_is_a_failure(server):
    server.signal(signal.SIGSTOP)
    assert "did not answer within 1 s" in server.ctl("-t", "1", "status", status=1).stderr
    server.signal(signal.SIGCONT)
    server.ctl("status")


def test_the_socket_is_for_owner_and_group_whatever_the_umask(lab):
    server = lab.daemon(start=False).start(umask=0)
    assert stat.S_IMODE((server.folder / "mcpttd.sock").stat().st_mode) == 0o660
    server.restart(kill=True).ctl("status")
    server.stop()
    assert not (server.folder / "mcpttd.sock").exists()


def test_the_socket_may_have_a_long_path(lab):
    folder = lab.folder / ("long" * 40)
    folder.mkdir()
    server = lab.daemon({"control_socket": str(folder / "s")})
    server.ctl("status")
    run(BUILD / "mcpttctl", "--socket", folder / "s", "status")


def test_the_socket_replaces_no_file_and_no_live_socket(lab, server):
    for path, cause in ((server.folder / "users.json", "Another kind of file"),
                        (server.folder / "mcpttd.sock", "A running program"),
                        (server.folder / "none" / "s", "No such file")):
        other = lab.daemon({"control_socket": str(path)}, start=False).start(wait=False)
        assert other.wait_exit() == 1
        assert "control_socket: expected" in other.log.text and cause in other.log.text
    server.ctl("reload")


def test_requests_that_are_not_mcpttctls_get_an_error(server):
    commands = ["hangup", "cancel-emergency", "can-call", "user show", "user add", "user import"]
    for request in (b"", b"status\n", b"[]", b"[" * 5000, b'{"command": 1}', b'{"command": "x"}',
                    b'{"command": "log-level", "level": "x"}', b'{"command": "trace", "on": 1}',
                    *(json.dumps({"command": name}).encode() for name in commands)):
        with connect(server) as client:
            client.sendall(request)
            client.shutdown(socket.SHUT_WR)
            assert list(json.loads(client.recv(4096))) == ["error"]


def test_idle_clients_hold_up_neither_calls_nor_the_stop(lab, server, ana, ben):
    idle = [lab.own(connect(server)) for _ in range(20)]
    ana.call(ben)
    for client in idle[:10]:
        client.close()
    assert server.ctl_json("status")["calls"] == 1
    lab.finish()
    assert "stopping" in json.loads(idle[-1].recv(4096))["error"]


def test_kms_makes_keys_that_the_server_accepts(lab):
    kms, keys = lab.folder / "kms.json", lab.folder / "server.keys"
    made = run(BUILD / "mcpttctl", "kms", "create", kms, "kms.example.org", "period_s=3600",
               status=None)
    if "MIKEY-SAKKE" in made.stderr:
        pytest.skip(made.stderr)
    assert made.returncode == 0, made.stderr
    secrets = kms.read_bytes()
    run(BUILD / "mcpttctl", "kms", "create", kms, "kms.example.org", status=1)
    assert kms.read_bytes() == secrets
    issued = run(BUILD / "mcpttctl", "--json", "kms", "issue", kms, f"sip:mcptt@{DOMAIN}", keys,
                 "periods=1")
    assert json.loads(issued.stdout)["periods"] == 1
    assert {stat.S_IMODE(path.stat().st_mode) for path in (kms, keys)} == {0o600}
    lab.daemon({"security": {"key_files": [str(keys)], "floor": "required"}})
