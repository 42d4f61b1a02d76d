"""Users whose MCPTT ID is a telephone number (RFC 3966)."""
from harness import Floor
from harness.crypto.tokens import Issuer, register_with
from harness.procedures.emergencies import states
from harness.ue.program import Ue, clean_exits  # noqa: F401

ANA, BEN = "tel:+15555550101", "tel:+15555550102"
USERS = {"ana": {"mcptt_id": ANA}, "ben": {"mcptt_id": BEN}}


def test_they_call_and_are_called_however_the_number_is_written(lab, any_core):
    server, ana, ben = lab.pair(users=USERS, core=any_core)
    ours = ana.invite("TEL:+1-555-555-(0102)")
    theirs = ben.expect_call()
    assert (theirs.invite.info["calling_user_id"], theirs.invite.info["request_uri"]) == (ANA, BEN)
    theirs.answer()
    ours.complete()
    server.restart(kill=True)
    ours.press()
    assert ANA.encode() in bytes(theirs.expect_floor(Floor.TAKEN))
    ours.hang_up(theirs)
    lab.handset(server, "cat").call(ana)
    ana.invite("tel:+15555550199").expect(404)
    server.log.wait("call_refused", reason="the callee has no profile")


def test_the_number_may_be_the_public_identity_and_the_user_of_a_token(lab):
    issuer = Issuer()
    server = lab.daemon(issuer.settings(lab),
                        {**USERS, "ben": {"mcptt_id": BEN, "public_ids": None}})
    ana, ben = (lab.handset(server, name, register=False) for name in ("ana", "ben"))
    for handset in (ana, ben):
        register_with(handset, issuer.token(handset))
    ben.publish("automatic").expect(200)
    assert ana.call(ben)[1].invite["Answer-Mode"] == "Auto"
    ben.call(ana)


def test_lists_emergencies_and_can_call_know_them(lab):
    server, ana, ben = lab.pair(users={**USERS, "ana": {
        "mcptt_id": ANA, "may_call": ["tel:+1-555-555-0102"], "emergency_recipients": [BEN]}})
    cat = lab.handset(server, "cat")
    ana.invite(cat).expect(403, 144)
    assert server.ctl_json("can-call", ANA, "tel:+1.555.555.0102")["allowed"]
    assert "may_call" in server.ctl("can-call", ANA, "cat", status=1).stdout
    ana.call(ben, emergency=True)
    assert states(server) == {ANA: "emergency"}
    assert [device["user"] for device in server.ctl_json("registrations", BEN)] == [BEN]


def test_the_operator_adds_changes_exports_and_deletes_them(lab):
    server = lab.daemon({"users_file": None})
    server.ctl("user", "add", "tel:+1-555-555-0101", f"may_call={BEN}")
    server.ctl("user", "change", ANA, f"may_be_called_by={BEN},cat")
    before = server.ctl_json("user", "show", ANA)
    assert (before["public_ids"], before["may_call"]) == ([ANA], [BEN])
    sheet = lab.folder / "users.csv"
    sheet.write_text(server.ctl("user", "export", "--csv").stdout)
    server.ctl("user", "delete", ANA)
    server.ctl("user", "show", ANA, status=1)
    server.ctl("user", "import", sheet)
    assert server.ctl_json("user", "show", ANA) == before


def test_our_handset_can_be_one(lab):
    server = lab.daemon(users={"ana": {"mcptt_id": ANA, "public_ids": None}})
    ben = lab.handset(server, "ben")
    ana = Ue(lab, "ana", "--id", ANA, "--server", server.hostport, "--password", "ana-secret",
             "--service-uri", server.service_uri)
    ana.do("call ben")
    assert ben.expect_call().invite.info["calling_user_id"] == ANA
