"""Session timers (RFC 4028). Each leg has its own."""
import time

import pytest

from harness import parameters

SHORT = {"sip": {"min_session_expires_s": 1}}
WITH_UPDATE = "INVITE, ACK, BYE, CANCEL, UPDATE"


def timer(seconds, refresher=None, **headers):
    value = f"{seconds};refresher={refresher}" if refresher else seconds
    return {"Supported": "timer", "Session-Expires": value, **headers}


def agreed(message):
    value = message["Session-Expires"]
    return int(value.partition(";")[0]), parameters(value).get("refresher")


def call_with_timer(lab, side, refresher, seconds=2, **headers):
    """One party has a timer that "server" or "party" refreshes: (server, its leg, the other)."""
    if side == "caller":
        role = "uas" if refresher == "server" else "uac"
        return lab.call(SHORT, headers=timer(seconds, role, **headers))
    role = "uac" if refresher == "server" else "uas"
    server, caller, callee = lab.call(
        SHORT, answer={"headers": timer(seconds, role, Require="timer", **headers)})
    return server, callee, caller


def test_what_is_negotiated(ana, ben):
    caller, callee = ana.call(ben, headers=timer(900))
    assert agreed(caller.response) == (900, "uac")
    assert "timer" in caller.response.values("Require")
    assert "timer" in callee.invite.values("Supported")
    assert agreed(callee.invite)[0] == 1800

    caller, _ = ana.call(ben, headers=timer(900, "uas", Require="timer"))
    assert agreed(caller.response) == (900, "uas")

    # RFC 4028 9: a proxy asked for the timer, and the caller cannot refresh.
    caller, _ = ana.call(ben, headers={"Session-Expires": 900})
    assert agreed(caller.response) == (900, "uas")
    assert "timer" not in caller.response.values("Require")

    caller, _ = ana.call(ben)
    assert "timer" not in caller.response.values("Require")


def test_the_interval_is_never_cut_below_the_callers_minimum(ana, ben):
    caller, _ = ana.call(ben, headers=timer(7200, **{"Min-SE": 3600}))
    assert 3600 <= agreed(caller.response)[0] <= 7200


def test_an_interval_that_is_too_short_gets_422(ana, ben):
    assert ana.invite(ben, headers=timer(89)).expect(422)["Min-SE"] == "90"
    ben.expect_no_call()
    caller, callee = ana.call(ben, headers=timer(90))
    assert caller.request("UPDATE", timer(89)).expect(422)["Min-SE"] == "90"
    caller.speak_to(callee)


def test_a_callees_422_is_met_with_a_longer_interval(ana, ben):
    caller = ana.invite(ben)
    ben.expect_call().refuse(422, {"Min-SE": 3600})
    callee = ben.expect_call()
    assert agreed(callee.invite)[0] >= 3600 and int(callee.invite["Min-SE"]) >= 3600
    callee.answer()
    caller.complete()
    caller.speak_to(callee)


def test_a_callee_that_keeps_answering_422_ends_the_call(ana, ben):
    def refuse(request):
        return request.method == "INVITE" and ben.endpoint.respond(
            request, 422, {"Min-SE": agreed(request)[0] + 1})

    ben.endpoint.on_request = refuse
    assert ana.invite(ben).expect().status in (480, 500)


@pytest.mark.parametrize("side, method", [("caller", "UPDATE"), ("callee", "INVITE")])
def test_a_session_lasts_while_the_party_refreshes_it_and_no_longer(lab, side, method):
    server, party, other = call_with_timer(lab, side, "party", 3)
    time.sleep(1)
    refreshed_at = time.monotonic()
    refresh = party.reinvite(method, sdp=False if method == "UPDATE" else None,
                             headers=timer(3, "uac"))
    assert agreed(party.complete(refresh)) == (3, "uac")
    other.expect_nothing()
    assert party.expect_bye().time - refreshed_at > 1.9
    other.expect_bye()
    server.log.wait("call_ended", ended_by="server", reason="session_expired")


@pytest.mark.parametrize("side, method", [("caller", "INVITE"), ("callee", "UPDATE")])
def test_the_server_refreshes_until_the_party_has_lost_the_dialog(lab, side, method):
    allow = {"Allow": WITH_UPDATE} if method == "UPDATE" else {}
    server, party, other = call_with_timer(lab, side, "server", **allow)
    known = party.remote.text
    refresh = party.expect_request(method)
    assert agreed(refresh) == (2, "uac")
    assert refresh.sdp is None if method == "UPDATE" else refresh.sdp.text == known
    party.accept(refresh, timer(2, "uac", Require="timer"))
    party.speak_to(other)
    other.expect_nothing()

    party.respond(party.expect_request(method), 481)
    other.expect_bye()


def test_a_forwarded_re_invite_keeps_the_other_partys_timer(lab):
    server, party, other = call_with_timer(lab, "callee", "party", 600)
    other.reinvite(audio_lines=["a=sendonly"], headers=timer(900))
    assert agreed(party.expect_request("INVITE"))[0] == 600
