"""Calls that the callee or the caller gives up: refusals, ring timeout, CANCEL and its races."""
import time

import pytest

from harness import Message, bodies, uri_of

DECLINED = '399 ue.example.org "110 user declined the call invitation"'


def ringing(ana, ben):
    a = ana.invite(ben, mode="manual")
    b = ben.expect_call()
    b.ring()
    a.expect(180)
    return a, b


def test_a_callees_refusal_is_passed_on_with_no_reason_added(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    for status in (480, 486, 603, 403, 488, 600):
        a, b = ringing(ana, ben)
        b.refuse(status)
        response = a.expect(status)
        assert (response["Warning"], response["Reason"]) == (None, None)
        server.log.wait("call_refused", caller=ana.id, callee=ben.id, status=status)
    server.expect_ports_free()


def test_a_callees_own_warning_and_body_are_kept(ana, ben):
    a, b = ringing(ana, ben)
    b.refuse(480, {"Warning": DECLINED}, bodies.mcptt_info(called_party_id=ben.id))
    response = a.expect(480, 110)
    assert response["Warning"].endswith('"110 user declined the call invitation"')
    assert response.info["called_party_id"] == ben.id


def test_a_response_meant_for_the_server_is_not_passed_on(lab, server, ana, ben):
    """The caller cannot answer the callee's challenge, and must not take us for overloaded."""
    elsewhere = lab.endpoint(server)
    for status, headers in [(302, {"Contact": f"<{elsewhere.uri}>"}),
                            (401, {"WWW-Authenticate": 'Digest realm="ue", nonce="1"'}),
                            (407, {"Proxy-Authenticate": 'Digest realm="ue", nonce="1"'}),
                            (503, {"Retry-After": 600})]:
        a, b = ringing(ana, ben)
        b.refuse(status, headers)
        response = a.expect()
        assert response.status >= 400 and response.status not in (401, 407, 503)
    elsewhere.expect_nothing()


def test_ring_timeout_cancels_the_callee_and_answers_480(lab):
    server, ana, ben = lab.pair({"private_call": {"ring_timeout_s": 0.3}})
    started = time.monotonic()
    a = ana.invite(ben)
    b = ben.expect_call()
    b.ring()
    assert a.expect(480).time - started >= 0.29
    b.expect_cancel()
    server.log.wait("call_refused", status=480)
    server.expect_ports_free()


def test_an_answer_that_crosses_the_ring_timeout_gets_ack_and_bye(lab):
    _, ana, ben = lab.pair({"private_call": {"ring_timeout_s": 0.1}})
    a = ana.invite(ben)
    b = ben.expect_call()
    b.ring()
    a.expect(480)
    b.answer()
    b.expect_ack()
    b.expect_bye()


def test_a_silent_callee_is_given_up(lab):
    server, ana, ben = lab.pair({"sip": {"t1_ms": 15}})
    assert ana.invite(ben).expect().status in (408, 480, 504)
    server.expect_ports_free()


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_callee_that_has_gone_is_reported_without_waiting(lab, transport):
    server = lab.daemon({"private_call": {"ring_timeout_s": 600}, "sip": {"t1_ms": 10000}})
    ana, ben = lab.handset(server, "ana"), lab.handset(server, "ben", transport=transport)
    ben.endpoint.close()
    assert ana.invite(ben).expect().status in (480, 503)
    server.expect_ports_free()


def test_cancel_while_ringing(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    a, b = ringing(ana, ben)
    a.cancel().expect(200)
    a.expect(487)
    cancel = b.expect_cancel()
    assert (cancel.branch, cancel.uri, cancel.cseq) == (
        b.invite.branch, b.invite.uri, b.invite.cseq)
    server.log.wait("call_refused", status=487)
    server.expect_ports_free()


def test_cancel_waits_for_the_callees_first_response(ana, ben):
    """RFC 3261 9.1."""
    a = ana.invite(ben)
    b = ben.expect_call(trying=False)
    a.cancel().expect(200)
    a.expect(487)
    b.expect_nothing()
    b.ring()
    b.expect_cancel()


@pytest.mark.parametrize("rings", [True, False])
def test_an_answer_that_crosses_the_cancel_gets_ack_and_bye_along_its_route(lab, ana, ben, rings):
    proxy = lab.endpoint(ana.server)
    a = ana.invite(ben)
    b = ben.expect_call(trying=rings)
    a.cancel()
    a.expect(487)
    if rings:
        b.respond(b.expect_request("CANCEL"), 481)
    b.answer(headers={"Record-Route": f"<{proxy.uri};lr>"})
    for method in ("ACK", "BYE"):
        request = proxy.expect(method)
        assert request.uri == uri_of(ben.contact)
        assert request.values("Route") == [f"<{proxy.uri};lr>"]
    proxy.respond(request, 200)
    assert ana.server.log.find("call_established") == []
    ana.server.expect_ports_free()


def test_a_refusal_that_crosses_the_cancel_ends_the_call_once(server, ana, ben):
    a, b = ringing(ana, ben)
    a.cancel()
    a.expect(487)
    b.refuse(486)
    a.expect_nothing()
    assert [status for status in a.transaction.statuses if status >= 200] == [487]
    server.stop()
    assert len(server.log.find("call_refused")) == 1


def test_a_cancel_after_the_answer_changes_nothing(ana, ben):
    a, b = ringing(ana, ben)
    b.answer()
    a.expect(200)
    assert a.cancel().expect().status in (200, 481)
    a.complete()
    b.expect_ack()
    b.expect_nothing()
    a.speak_to(b)


def test_a_cancel_for_no_transaction_gets_481(ana, ben):
    a, b = ringing(ana, ben)
    ana.endpoint.send(ana.build("CANCEL")).expect(481)
    b.expect_nothing()
    assert not a.transaction.final


def test_bye_in_the_early_dialog_cancels_the_call(server, ana, ben):
    """RFC 3261 15.1.2."""
    a, b = ringing(ana, ben)
    a.bye().expect(200)
    a.expect(487)
    b.expect_cancel()
    server.expect_ports_free()


def test_a_callee_that_ignores_the_cancel_holds_nothing(lab):
    server, ana, ben = lab.pair(users={"ana": {"max_calls": 1}, "ben": {"max_calls": 1}})
    a, b = ringing(ana, ben)
    a.cancel()
    a.expect(487)
    b.expect_request("CANCEL")
    server.expect_ports_free()
    ana.call(ben)
    b.refuse(487)


def test_a_second_answer_from_a_fork_gets_ack_and_bye(lab, any_core):
    _, a, b = lab.call(core=any_core)
    fork = Message.parse(bytes(b.invite.response))
    fork.update({"To": fork["To"].replace(b.invite.local_tag, "fork")})
    b.endpoint.write(fork, b.invite.flow)
    assert b.expect_request("ACK").to_tag == b.expect_bye().to_tag == "fork"
    a.speak_to(b)
    assert a.hang_up(b).to_tag == b.invite.local_tag


def test_the_dialog_is_that_of_the_fork_that_answers(ana, ben):
    a = ana.invite(ben)
    b = ben.expect_call()
    b.respond(b.invite, 180, tag="other-fork")
    a.expect(180)
    b.answer()
    a.complete()
    b.expect_ack()
    assert a.hang_up(b).to_tag == b.invite.local_tag


def test_many_calls_cancelled_while_ringing_all_reach_the_callee(lab):
    count = 100
    many = {"max_calls": count}
    server, ana, ben = lab.pair(users={"ana": many, "ben": many}, core=lab.core())
    media = ana.media()
    calls = [ana.invite(ben, media=media) for _ in range(count)]
    invites = [ben.endpoint.expect("INVITE") for _ in range(count)]
    for invite, a in zip(invites, reversed(calls)):
        ben.endpoint.respond(invite, 180)
        a.cancel()
    for invite in invites:
        cancel = ben.endpoint.expect("CANCEL", lambda request: request.branch == invite.branch)
        ben.endpoint.respond(cancel, 200)
        ben.endpoint.respond(invite, 487)
    for invite, a in zip(invites, calls):
        ben.endpoint.expect_ack(invite)
        a.expect(487)
    server.expect_ports_free()
