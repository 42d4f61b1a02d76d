"""The checks of TS 24.379 11.1.1.3.1.1 and 11.1.1.3.2: statuses, Warning texts and their order."""
import pytest

from harness import bodies

TEXTS = {
    107: "user not authorised to make private calls",
    124: "maximum number of private calls reached",
    125: "user not authorised to make private call with automatic commencement",
    126: "user not authorised to make private call with manual commencement",
    127: "user not authorised to be called in private call",
    141: "user unknown to the participating function",
    143: "not authorised to force auto answer",
    144: "user not authorised to call this particular user",
    145: "unable to determine called party",
    146: "T-PF unable to determine the service settings for the called user",
    159: "user not authorised to be called by this originating user",
}
ANA, BEN, DAN = (f"sip:{name}@mcptt.example.org" for name in ("ana", "ben", "dan"))
NO_CODEC = {9: "G722/8000"}


def assert_refused(caller, callee, status, warning=None, target=None, **options):
    """Also: the callee hears nothing of it, and the log tells why."""
    server = caller.server
    leg = caller.invite(target or callee, **options)
    response = leg.expect(status)
    assert response.warning == warning, response
    if warning:
        assert response["Warning"] == f'399 {server.domain} "{warning} {TEXTS[warning]}"'
    assert 180 not in leg.transaction.statuses
    callee.expect_no_call()
    event = server.log.wait("call_refused", status=status)
    assert event["call"] and event["reason"] and (event.get("warning") or None) == warning


def test_the_callers_checks_come_in_order(lab, any_core):
    """Each user has every fault that is checked later, and the callee refuses everyone."""
    faults = [("private_call", False), ("automatic_commencement", False),
              ("manual_commencement", False), ("force_auto_answer", False)]
    users = {f"u{n}": {"allow": dict(faults[n:]), "may_call": [DAN]} for n in range(4)}
    users["u4"] = {"allow": dict(faults[3:])}
    users["ben"] = {"allow": {"private_call_participation": False}}
    server = lab.daemon(users=users, core=any_core)
    u0, u1, u2, u3, u4, ben = (lab.handset(server, name, register=name != "u0") for name in users)
    worst = {"codecs": NO_CODEC, "headers": {"Priv-Answer-Mode": "Auto"}}

    assert_refused(u0, ben, 404, 141, mode="auto", lists=False, **worst)
    u0.register()
    assert_refused(u0, ben, 403, 145, mode="auto", lists=False, **worst)
    assert_refused(u0, ben, 403, 107, mode="auto", **worst)
    assert_refused(u1, ben, 403, 125, mode="auto", **worst)
    assert_refused(u2, ben, 403, 126, mode="manual", **worst)
    assert_refused(u3, ben, 403, 144, mode="manual", **worst)
    assert_refused(u4, ben, 488, mode="manual", **worst)
    assert_refused(u4, ben, 403, 143, mode="force")
    assert_refused(u4, ben, 403, 127)
    server.expect_ports_free()


def test_the_callees_checks_come_in_order(lab, any_core):
    only_dan = {"may_be_called_by": [DAN], "max_calls": 1}
    server = lab.daemon(core=any_core, users={
        "ben": {**only_dan, "allow": {"private_call_participation": False}}, "cat": only_dan})
    ana, cat, dan = (lab.handset(server, name) for name in ("ana", "cat", "dan"))
    ben = lab.handset(server, "ben", register=False)
    dan.call(cat)

    assert_refused(ana, ben, 404, target="sip:nobody@mcptt.example.org")
    assert_refused(ana, ben, 404, target="sip:ben@elsewhere.example.org")
    assert_refused(ana, ben, 404, target=ben.public_id)
    assert_refused(ana, ben, 480, 146, mode="force")
    ben.register()
    assert_refused(ana, ben, 403, 127, mode="force")
    assert_refused(ana, cat, 403, 159)
    assert_refused(dan, cat, 486)


def test_the_callee_must_be_exactly_one(ana, ben, cat):
    for lists in (False, bodies.resource_lists(), bodies.resource_lists(ben.id, cat.id)):
        assert_refused(ana, ben, 403, 145, lists=lists)
    assert_refused(ana, ben, 403, 145, lists=False,
                   info=bodies.mcptt_info(session_type="private", request_uri=ben.id))
    cat.expect_no_call()


def test_a_right_that_nobody_grants_is_refused(lab):
    server = lab.daemon(start=False, users={"cat": {"allow": {"private_call": True}}})
    server.defaults = {}
    server.start()
    ana, ben, cat = (lab.handset(server, name) for name in ("ana", "ben", "cat"))
    assert_refused(ana, ben, 403, 107)
    assert_refused(cat, ben, 403, 127)


def test_without_a_mode_header_no_mode_right_is_needed(lab):
    _, ana, ben = lab.pair(users={
        "ana": {"allow": {"automatic_commencement": False, "manual_commencement": False}},
        "ben": {"answer_mode": "automatic"}})
    ana.call(ben)
    ana.call(ben, mode="force")


@pytest.mark.parametrize("users", [
    {"ana": {"may_call": []}, "ben": {"may_be_called_by": []}},
    {"ana": {"may_call": [DAN, BEN]}, "ben": {"may_be_called_by": [DAN, ANA]}},
    {"ana": {"may_call": [DAN], "allow": {"private_call_to_any_user": True}},
     "ben": {"may_be_called_by": [DAN], "allow": {"to_receive_private_call_from_any_user": True}}},
], ids=["empty lists", "listed", "any user"])
def test_lists_let_a_call_through(lab, users):
    _, ana, ben = lab.pair(users=users)
    ana.call(ben)


def test_max_calls_counts_ringing_and_established_calls_in_both_roles(lab):
    server, ana, ben = lab.pair(users={"ana": {"max_calls": 2}})
    cat = lab.handset(server, "cat")
    b, a = ben.call(ana)
    ringing = ana.invite(ben)
    rung = ben.expect_call()
    assert_refused(ana, cat, 486, 124)
    assert_refused(cat, ana, 486)

    rung.refuse(603)
    ringing.expect(603)
    ana.call(cat)
    assert_refused(ana, cat, 486, 124)
    b.hang_up(a)
    cat.call(ana)


def test_a_user_cannot_call_itself(ana):
    assert ana.invite(ana).expect().status in (403, 486)
    ana.expect_no_call()


def test_another_session_type_gets_a_clear_refusal(ana, ben):
    for kind in ("prearranged", "chat", "first-to-answer", "ambient-listening", "adhoc", "new"):
        response = ana.invite(ben, info=bodies.mcptt_info(session_type=kind)).expect(403, 100)
        assert '"100 function not allowed due to ' in response["Warning"]
    group_call = bodies.mcptt_info(session_type="prearranged", request_uri="sip:g@example.org")
    ana.invite(ben, info=group_call, lists=False).expect(403, 100)
    ben.expect_no_call()


def test_a_request_uri_that_is_not_the_service_gets_404(lab, any_core):
    """TS 24.379 6.3.7.1."""
    _, ana, ben = lab.pair({"service_uri": "sip:ptt@as.example.org"}, core=any_core)
    for uri in ("sip:mcptt@mcptt.example.org", ben.id, "sip:ptt@other.example.org"):
        ana.invite(ben, uri=uri).expect(404)
    ben.expect_no_call()
    ana.call(ben)


def test_an_offer_with_no_usable_speech_gets_488(ana, ben):
    for offer in ({"codecs": NO_CODEC}, {"codecs": {101: "telephone-event/8000"}},
                  {"codecs": {99: None}}, {"audio_port": 0}, {"protocol": "TCP/RTP/AVP"}):
        assert_refused(ana, ben, 488, **offer)


def test_an_encrypted_body_gets_140(ana, ben):
    info = bodies.mcptt_info(session_type="private", extra=(
        '<mcptt-client-id type="Encrypted"><EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"'
        "><CipherData><CipherValue>AAAA</CipherValue></CipherData></EncryptedData>"
        "</mcptt-client-id>"))
    ana.invite(ben, info=info).expect(403, 140)
    ben.expect_no_call()


def test_a_full_server_answers_503_and_harms_no_call(lab):
    server, a, b = lab.call({"private_call": {"max_calls": 1},
                             "emergency": {"reserved_percent": 0}})
    cat, dan = lab.handset(server, "cat"), lab.handset(server, "dan")
    assert_refused(cat, dan, 503)
    a.speak_to(b)
    a.hang_up(b)
    server.log.wait("call_ended")
    cat.call(dan)
