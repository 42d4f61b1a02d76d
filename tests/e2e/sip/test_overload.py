"""Overload: what is refused, what is still served, and recovery. Nothing here depends on speed."""
import contextlib
import signal
import threading
import time

import pytest

from harness import Floor, FloorMessage, Message, Rtp, eventually

NOBODY = "sip:nobody@mcptt.example.org"


class Flood:
    """Copies of a request, from another port or host than its sender's, each a new transaction."""

    def __init__(self, handset, request, host=None):
        self.endpoint, self.sent = handset.endpoint, 0
        self.port = handset.lab.udp(host or self.endpoint.host)
        self.template = bytes(request.update({
            "Via": f"SIP/2.0/UDP {self.port.address}:{self.port.port};branch=z9hG4bK@N@",
            "Call-ID": "@N@"}))

    def send(self, count):
        for self.sent in range(self.sent + 1, self.sent + count + 1):
            self.port.send(self.template.replace(b"@N@", b"%d" % self.sent), self.endpoint.peer)

    def statuses(self):
        """Those of the answers so far."""
        self.endpoint.barrier()
        return {int(datagram.data[8:11]) for datagram in self.port.drain()}


def assert_told_to_wait(response):
    assert response.status == 503 and 1 <= int(response["Retry-After"]) <= 10


def first_refusal(attempt):
    for _ in range(100):
        if (response := attempt()).status == 503:
            return response
    raise AssertionError("nothing was refused")


@contextlib.contextmanager
def stalled(server):
    server.signal(signal.SIGSTOP)
    yield
    time.sleep(0.1)
    server.signal(signal.SIGCONT)


def test_in_overload_only_new_ordinary_calls_are_refused(lab, any_core):
    server, a, b = lab.call({"overload": {"max_transactions": 30}, "sip": {"t1_ms": 5000}},
                            {"dan": {"allow": {"emergency_private_call": False}}}, any_core)
    ana, ben = a.handset, b.handset
    cat, dan = lab.handset(server, "cat"), lab.handset(server, "dan")
    assert_told_to_wait(first_refusal(lambda: cat.invite(NOBODY).expect()))
    assert "max_transactions" in server.log.wait("overload_started")["reason"]
    assert_told_to_wait(cat.invite(dan).expect())
    assert_told_to_wait(cat.invite(dan, emergency=False).expect())
    dan.invite(cat, emergency=True).expect(403)
    for callee in (cat, dan):
        callee.expect_no_call()

    a.speak_to(b)
    a.complete(a.reinvite())
    ben.register()
    c, d = cat.call(dan, emergency=True)
    c.speak_to(d)
    a.hang_up(b)
    assert_told_to_wait(ana.invite(ben).expect())


def test_a_standing_queue_is_shed_while_bye_and_emergency_in_it_are_served(lab):
    server, a, b = lab.call({"overload": {"max_delay_ms": 5, "user_requests_per_s": 0}},
                            core=lab.core())
    cat, dan = lab.handset(server, "cat"), lab.handset(server, "dan")
    flood = Flood(cat, cat.build_invite(NOBODY, cat.media()))
    with stalled(server):
        flood.send(900)
        bye, emergency = a.bye(), cat.invite(dan, emergency=True)
        flood.send(100)
    b.expect_bye()
    bye.expect(200)
    dan.expect_call().answer()
    emergency.complete()
    assert 503 in flood.statuses()
    assert server.log.wait("overload_ended")["refused"] > 0
    a.handset.call(b.handset)


@pytest.fixture
def overloaded(lab):
    """(server, ana, ben, a call that rings). The transactions so far linger, and are too many."""
    server, ana, ben = lab.pair({"sip": {"t1_ms": 5000}}, core=lab.core())
    ringing = ana.invite(ben)
    ben.expect_call()
    ana.invite(NOBODY).expect(404)
    server.configure({"overload": {"max_transactions": 1}}).ctl("reload")
    return server, ana, ben, ringing


def answers_from_the_queue(server, handset, port, requests):
    """The responses to requests that wait behind the one that starts an overload."""
    with stalled(server):
        first = handset.invite(NOBODY)
        for request in requests:
            port.send(bytes(request), handset.endpoint.peer)
    assert_told_to_wait(first.expect())
    handset.endpoint.barrier()
    return [Message.parse(datagram.data) for datagram in port.drain()]


def was_parsed(refusal):
    """Only the full parser finds Record-Route, which a refusal does not need."""
    return refusal["Record-Route"] is not None


@pytest.mark.parametrize("sent_by", ["{host}:{port}", "ue.example.org:{port}", "10.0.0.1:9;rport"])
def test_a_refusal_before_parsing_equals_the_one_after_it(lab, overloaded, sent_by):
    server, ana, ben, _ = overloaded
    port = lab.udp(ana.endpoint.host)
    via = f"SIP/2.0/UDP {sent_by.format(host=port.address, port=port.port)};branch=z9hG4bKtop"
    invite = ana.build_invite(ben, ana.media()).update(
        {"Via": [via, "SIP/2.0/TCP phone.example.org;branch=z9hG4bKfar"]})
    folded = bytes(invite).replace(b"Max-Forwards:", b"Max-Forwards:\r\n ")
    quick, full = answers_from_the_queue(server, ana, port, [invite, folded])
    assert (was_parsed(quick), was_parsed(full)) == (False, True)
    assert_told_to_wait(quick)
    assert quick.to_tag
    for name in ("Via", "From", "To", "Call-ID", "CSeq", "Content-Length"):
        assert quick.values(name) == full.values(name)
    eventually(lambda: len(server.log.find("call_refused", sip_call_id=invite.call_id, status=503,
                                           caller=ana.public_id)) == 2, "both in the log")


def test_the_repeat_of_an_invite_that_was_taken_is_not_refused(overloaded):
    server, ana, _, ringing = overloaded
    with stalled(server):
        first = ana.invite(NOBODY)
        ringing.transaction.resend()
    assert_told_to_wait(first.expect())
    ana.endpoint.barrier()
    assert ringing.transaction.final is None
    ringing.transaction.cancel().expect(200)
    ringing.expect(487)


def test_requests_of_a_call_are_served_from_the_queue_of_an_overload(lab, overloaded):
    server, ana, ben, _ = overloaded
    cat, dan = lab.handset(server, "cat"), lab.handset(server, "dan")
    c = cat.invite(dan, emergency=True, auto_ack=False)
    d = dan.expect_call()
    d.answer()
    c.expect(200)
    d.expect_ack()
    with stalled(server):
        first = ana.invite(NOBODY)
        c.dialog.ack(c.transaction)
        change = d.reinvite(audio_lines=["a=sendonly"])
    assert_told_to_wait(first.expect())
    # It is passed on only once the caller's ACK has come, and a lost one is asked for again.
    c.accept(c.expect_request("INVITE"))
    d.complete(change)
    assert c.transaction.statuses.count(200) == 1


def test_requests_whose_sender_has_gone_leave_the_queue_and_are_refused_once(lab, overloaded):
    """Each 503 brings an ICMP error, which the socket reports in place of its next datagram."""
    server, ana, ben, _ = overloaded
    port = lab.udp(ana.endpoint.host)
    invites = [ana.build_invite(ben, ana.media()).update(
        {"Via": f"SIP/2.0/UDP {port.address}:9;branch=z9hG4bK{number}"}) for number in range(5)]
    assert answers_from_the_queue(server, ana, port, invites) == []
    server.log.wait("call_refused", sip_call_id=invites[-1].call_id)
    assert [len(server.log.find("call_refused", sip_call_id=invite.call_id))
            for invite in invites] == 5 * [1]


def test_an_accepted_invite_by_another_path_gets_482_in_an_overload_too(lab, overloaded):
    server, ana, _, ringing = overloaded
    port = lab.udp(ana.endpoint.host)
    merged_request = Message.parse(bytes(ringing.invite)).update(
        {"Via": f"SIP/2.0/UDP {port.address}:{port.port};branch=z9hG4bKother"})
    assert answers_from_the_queue(server, ana, port, [merged_request])[0].status == 482


FLOOD_LIMIT = {"overload": {"user_requests_per_s": 2, "max_delay_ms": 0}}


@pytest.mark.parametrize("method", ["INVITE", "OPTIONS"])
def test_a_flood_in_the_queue_is_refused_unparsed_and_what_waits_behind_it_is_served(lab, method):
    server, a, b = lab.call(FLOOD_LIMIT, core=lab.core())
    ana, cat, dan = a.handset, lab.handset(server, "cat"), lab.handset(server, "dan")
    request = ana.build_invite(NOBODY, ana.media()) if method == "INVITE" else ana.build(method)
    flood = Flood(ana, request.update({"Record-Route": ana.record_route}))
    with stalled(server):
        flood.send(200)
        call, probe = cat.invite(dan), cat.request("OPTIONS")
        bye, emergency = a.bye(), ana.invite(b.handset, emergency=True)
    b.expect_bye()
    bye.expect(200)
    probe.expect(200)
    assert call.reaches(dan) and emergency.reaches(b.handset)
    answers = [Message.parse(datagram.data) for datagram in flood.port.drain()]
    assert {answer["Retry-After"] for answer in answers
            if answer.status == 503 and not was_parsed(answer)} == {None}
    server.log.wait("request_refused", method=method, reason="the sender floods the server")


def test_a_flood_from_an_untrusted_address_is_dropped_from_the_queue(lab):
    server, ana, ben = lab.pair(FLOOD_LIMIT, core=lab.core())
    flood = Flood(ana, ana.build("OPTIONS"), lab.host())
    with stalled(server):
        flood.send(200)
        call = ana.invite(ben)
    assert call.reaches(ben)
    assert 0 < len(flood.port.drain()) < 150


def test_an_overload_leaves_strangers_forbidden_and_traced_users_traced(lab, overloaded):
    server, ana, ben, _ = overloaded

    def answer_to(port):
        invite = ana.build_invite(ben, ana.media()).update(
            {"Via": f"SIP/2.0/UDP {port.address}:{port.port};branch=z9hG4bKtop"})
        return answers_from_the_queue(server, ana, port, [invite])[0]

    assert answer_to(lab.udp(lab.host())).status == 403
    server.ctl("trace", ana.id, "on")
    assert was_parsed(answer_to(lab.udp(ana.endpoint.host)))


def test_one_stall_is_no_overload(lab):
    server, ana, ben = lab.pair({"overload": {"max_delay_ms": 50}}, core=lab.core())
    with stalled(server):
        a = ana.invite(ben)
        ana.endpoint.request("OPTIONS", server.service_uri)
    assert a.reaches(ben)
    assert server.log.find("overload_started") == []


def test_calls_are_taken_again_once_transactions_have_expired(lab):
    server, ana, ben = lab.pair({"overload": {"max_transactions": 20}, "sip": {"t1_ms": 20}},
                                core=lab.core())
    flood, media = Flood(ana, ana.build_invite(NOBODY, ana.media())), ana.media()
    eventually(lambda: flood.send(40) or 503 in flood.statuses(), "an overload")
    eventually(lambda: ana.invite(ben, media=media).reaches(ben), "a call", interval=0.2)


def test_a_user_who_floods_loses_only_more_of_the_same(lab, any_core):
    server, a, b = lab.call({"overload": {"user_requests_per_s": 2}}, core=any_core)
    ana, ben, cat = a.handset, b.handset, lab.handset(server, "cat")

    def assert_alone_refused(response):
        """Retry-After would make a core shun the server for everyone (RFC 3261 21.5.4)."""
        assert (response["Retry-After"] is None) == bool(any_core)

    assert_alone_refused(first_refusal(lambda: ana.invite(NOBODY).expect()))
    assert_alone_refused(first_refusal(lambda: a.request("UPDATE").expect()))
    assert_alone_refused(first_refusal(lambda: ana.register(status=None)))
    cat.call(ana)
    ben.register()
    b.complete(b.reinvite())
    ana.call(cat, emergency=True)
    a.hang_up(b)


def test_a_stranger_cannot_spend_a_users_allowance(lab):
    server, ana, ben = lab.pair({"overload": {"user_requests_per_s": 2, "max_transactions": 50}})
    for _ in range(60):
        # Each from a new address. On a busy machine one sender would be refused as a flood.
        stranger = lab.handset(server, "ana", register=False)
        stranger.password = "guess"
        stranger.invite(ben, media=ana.media(), emergency=True).expect(403)
        stranger.register(status=403)
    ana.register()
    ana.call(ben)


@pytest.mark.no_sanitizer
@pytest.mark.parametrize("kind", ["ordinary", "emergency", "register"])
def test_a_flood_leaves_memory_bounded(lab, kind):
    """Each transaction that was kept would cost over 1 kB: 7 MB for these."""
    server, ana, _ = lab.pair({"overload": {"max_transactions": 200, "user_requests_per_s": 50},
                               "sip": {"t1_ms": 5000}, "log": {"level": "error"}}, core=lab.core())
    flood = Flood(ana, ana.build("REGISTER", {"To": f"<{ana.public_id}>", "Contact": ana.contact})
                  if kind == "register"
                  else ana.build_invite(NOBODY, ana.media(), emergency=kind == "emergency" or None))
    before, started = server.resident_kb(), time.monotonic()
    for _ in range(150):
        flood.send(40)
        statuses = flood.statuses()
    assert 503 in statuses
    admitted = 200 + 50 * (time.monotonic() - started)
    assert server.resident_kb() - before < 3000 + 2 * admitted


@pytest.mark.parametrize("kind", ["floor", "rtp"])
def test_a_leg_that_floods_its_ports_starves_no_other_call(lab, kind):
    server, a, b = lab.call()
    c, d = lab.handset(server, "cat").call(lab.handset(server, "dan"))
    port, packet, target = {
        "floor": (a.floor, FloorMessage(Floor.REQUEST, a.ssrc), a.remote.floor.target),
        "rtp": (a.rtp, Rtp(bytes(60), ssrc=a.ssrc), a.remote.audio.target)}[kind]
    a.press()
    for unread in (a.floor, b.floor, b.rtp):
        lab.reactor.forget(unread.socket)
    done, data = threading.Event(), bytes(packet)

    def flood():
        while not done.is_set():
            port.socket.sendto(data, target)

    flooder = threading.Thread(target=flood)
    flooder.start()
    try:
        for _ in range(10):
            c.speak_to(d)
            d.speak_to(c)
        c.hang_up(d)
    finally:
        done.set()
        flooder.join()
    a.hang_up(b)
    assert len(server.log.lines) < 50
