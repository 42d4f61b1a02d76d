"""Lost and repeated messages over UDP (RFC 3261 13.3.1.4 and 17)."""
import time

import pytest

# Repeats come soon, and a transaction still lasts 6.4 s.
QUICK = {"sip": {"t1_ms": 100}}


def first(wanted):
    """For Endpoint.drop: loses the first message of that kind."""
    lost = []
    return lambda message: not lost and wanted(message) and not lost.append(message)


def test_a_repeated_invite_makes_one_call(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    a = ana.invite(ben)
    a.transaction.resend()
    b = ben.expect_call()
    b.ring()
    ringing = a.expect(180)
    a.transaction.resend()
    ana.endpoint.expect_repeats(ringing)
    b.answer()
    a.expect(200)
    a.transaction.resend()
    a.complete()
    a.transaction.resend()
    a.expect_nothing()
    ben.expect_no_call()
    a.speak_to(b)
    assert [status for status in a.transaction.statuses if status >= 200] == [200]
    assert server.log.find("call_refused") == []


def test_an_invite_that_comes_twice_by_two_paths_gets_482(lab):
    """RFC 3261 8.2.2.2."""
    _, ana, ben = lab.pair(core=lab.core())
    a = ana.invite(ben)
    ben.expect_call()
    merged_request = type(a.invite).parse(bytes(a.invite)).update({"Via": ana.endpoint.via()})
    ana.send(merged_request).expect(482)
    ben.expect_no_call()


def test_a_repeated_register_gets_the_same_answer(ana):
    transaction = ana.send(ana.build_register())
    response = transaction.expect(200)
    transaction.resend()
    ana.endpoint.expect_repeats(response)
    assert transaction.statuses == [200]


def test_the_invite_is_repeated_until_the_callee_answers(lab):
    _, ana, ben = lab.pair(QUICK)
    a = ana.invite(ben)
    b = ben.expect_call(trying=False)
    ben.endpoint.expect_repeats(b.invite, 2)
    b.answer()
    a.complete()
    a.speak_to(b)


def test_a_refusal_is_repeated_until_the_ack_and_logged_once(lab):
    server, ana, ben = lab.pair(QUICK)
    a = ana.invite(ben, auto_ack=False)
    ben.expect_call().refuse(603)
    ana.endpoint.expect_repeats(a.expect(603))
    a.transaction.resend()
    a.transaction.ack_refusal()
    ben.expect_no_call()
    server.stop()
    assert len(server.log.find("call_refused")) == 1


def test_a_repeated_answer_is_acknowledged_again_even_after_the_call(ana, ben):
    a, b = ana.call(ben)
    ben.endpoint.write(b.invite.response)
    ben.endpoint.expect_repeats(b.invite.ack)
    a.speak_to(b)
    a.hang_up(b)
    ben.endpoint.write(b.invite.response)
    ben.endpoint.expect_repeats(b.invite.ack, 2)


def test_an_answer_repeated_before_the_ack_makes_one_call(server, ana, ben):
    a = ana.invite(ben)
    b = ben.expect_call()
    answer = b.answer()
    for _ in range(3):
        ben.endpoint.write(answer)
    a.complete()
    b.expect_ack()
    a.speak_to(b)
    b.expect_nothing()


def test_a_180_that_the_200_overtook_is_ignored(ana, ben):
    a, b = ana.call(ben)
    b.ring()
    b.expect_nothing()
    a.speak_to(b)
    assert 180 not in a.transaction.statuses


def test_a_missing_ack_ends_both_legs(lab):
    server, ana, ben = lab.pair({"sip": {"t1_ms": 25}})
    a = ana.invite(ben)
    b = ben.expect_call()
    answered = time.monotonic()
    b.answer()
    a.expect(200)
    assert a.expect_bye().time - answered > 63 * 0.025
    b.expect_bye()
    assert "ack" in server.log.wait("call_ended", ended_by="server")["reason"].lower()
    server.expect_ports_free()


def test_a_bye_in_place_of_the_ack_ends_the_call(server, ana, ben):
    a = ana.invite(ben)
    b = ben.expect_call()
    b.answer()
    a.expect(200)
    a.hang_up(b)
    server.expect_ports_free()


def test_the_callees_bye_reaches_a_caller_whose_ack_is_late(ana, ben):
    """RFC 3261 15: the BYE waits for the ACK."""
    a = ana.invite(ben)
    b = ben.expect_call()
    b.answer()
    a.expect(200)
    b.expect_ack()
    bye = b.bye()
    b.expect_nothing()
    a.expect_nothing()
    a.complete()
    a.expect_bye()
    bye.expect(200)


def test_a_lost_cancel_is_repeated(lab):
    _, ana, ben = lab.pair(QUICK)
    ben.endpoint.drop = first(lambda message: message.method == "CANCEL")
    a = ana.invite(ben)
    b = ben.expect_call()
    cancel = a.cancel()
    response = cancel.expect(200)
    cancel.resend()
    ana.endpoint.expect_repeats(response)
    b.expect_cancel()


def test_a_lost_bye_is_repeated_and_a_repeated_one_gets_200_again(lab):
    server, a, b = lab.call(QUICK)
    b.endpoint.drop = first(lambda message: message.method == "BYE")
    bye = a.bye()
    bye.resend()
    b.expect_bye()
    response = bye.expect(200)
    bye.resend()
    a.endpoint.expect_repeats(response)
    b.expect_nothing()
    server.stop()
    assert len(server.log.find("call_ended")) == 1


@pytest.mark.parametrize("side", ["caller", "callee"])
def test_a_call_completes_when_the_first_copy_of_every_message_is_lost(lab, side):
    _, ana, ben = lab.pair(QUICK)
    seen = set()

    def first_copy(message):
        key = (message.method, message.status, message["CSeq"])
        return key not in seen and not seen.add(key)

    (ana if side == "caller" else ben).endpoint.drop = first_copy
    a, b = ana.call(ben)
    a.speak_to(b)
    b.hang_up(a)
