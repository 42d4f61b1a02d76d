"""Option tags, and requests in a dialog that is live or has ended (RFC 3261 8.2.2.3, 12.2.2)."""
import pytest

from harness import bodies
from harness.deployments.systems import agree
from harness.procedures.emergencies import upgrade

SEC_AGREE = {"Require": "sec-agree", "Proxy-Require": "sec-agree"}


def test_sec_agree_that_the_core_left_in_is_ignored(lab):
    _, ana, ben = lab.pair(core=lab.core())
    ana.register(headers={"Require": "sec-agree, path"})
    ana.publish("automatic", SEC_AGREE).expect(200)
    caller, callee = ana.call(ben, headers=SEC_AGREE)
    agree(caller, callee, caller.reinvite(audio_lines=["a=sendonly"], headers=SEC_AGREE))
    callee.request("UPDATE", SEC_AGREE).expect(200)
    refusal = callee.request("UPDATE", {"Require": "sec-agree, teleport"}).expect(420)
    assert refusal.values("Unsupported") == ["teleport"]


def test_a_direct_client_that_requires_sec_agree_is_told_that_it_gets_none(ana, ben):
    assert ana.invite(ben, headers=SEC_AGREE).expect(420)["Unsupported"] == "sec-agree"


@pytest.mark.parametrize("headers", [
    SEC_AGREE, {"Require": "teleport"}, {"Session-Expires": "soon"},
], ids=["sec-agree", "unknown", "malformed"])
def test_a_bye_ends_the_call_whatever_else_it_says(lab, any_core, headers):
    _, caller, callee = lab.call(core=any_core)
    bye = caller.bye(headers)
    callee.expect_bye()
    bye.expect(200)


def test_answermode_may_be_required(ana, ben):
    caller, callee = ana.call(ben, headers={"Require": "answermode",
                                            "Answer-Mode": "Manual;require"})
    assert callee.invite["Answer-Mode"] == "Manual"
    assert "answermode" in caller.response.values("Supported")


def test_a_request_in_an_ended_dialog_gets_481(lab):
    _, caller, callee = lab.call()
    assert "UPDATE" in caller.request("OPTIONS").expect(200).values("Allow")
    caller.hang_up(callee)
    for leg in (caller, callee):
        for method in ("OPTIONS", "INFO", "UPDATE", "PRACK", "INVITE", "BYE"):
            leg.request(method).expect(481)


def test_a_request_in_the_dialog_of_a_refused_call_gets_481(ana, ben):
    caller = ana.invite(ben)
    caller.expect(183)
    ben.expect_call().refuse(486)
    caller.expect(486)
    for method in ("OPTIONS", "BYE"):
        caller.request(method).expect(481)


def test_only_a_real_emergency_is_spared_the_422(lab):
    _, caller, callee = lab.call()
    short = {"Supported": "timer", "Session-Expires": 10}
    for options in ({"emergency": False}, {"session_lines": ["a=x-note:emergency-ind"]},
                    {"parts": [bodies.Body("text/plain", "<emergency-ind>true</emergency-ind>")]}):
        caller.reinvite(headers=short, **options).expect(422)
    upgrade(caller, callee, headers=short)
