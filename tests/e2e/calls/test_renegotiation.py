"""Requests inside a call: re-INVITE and UPDATE that move or hold the media, glare, and others."""
import pytest

from harness import Body, Message, bodies, uri_of

HOLD = {"audio_lines": ["a=sendonly"]}
both_methods = pytest.mark.parametrize("method", ["INVITE", "UPDATE"])
both_ways = pytest.mark.parametrize("way", [1, -1], ids=["caller", "callee"])


def pass_through(sender, receiver, method="INVITE", **offer):
    """An offer that the other party must answer. Returns it as received, and the answer."""
    transaction = sender.reinvite(method, **offer)
    request = receiver.expect_request("INVITE")
    receiver.accept(request)
    response = sender.complete(transaction)
    receiver.expect_ack(request)
    return request.sdp, response.sdp


@both_methods
@both_ways
def test_a_party_moves_its_media(lab, method, way):
    _, *legs = lab.call()
    mover, other = legs[::way]
    old, new = mover.media, type(mover.media)(lab, lab.host())
    new.remote, new.version, mover.media = old.remote, old.version, new
    answer = mover.complete(mover.reinvite(method)).sdp
    assert answer.audio.target == old.remote.audio.target
    other.speak_to(mover)
    mover.speak_to(other)
    old.rtp.expect_nothing(0)
    other.expect_nothing()


@both_methods
@both_ways
def test_hold_and_resume(lab, method, way):
    _, *legs = lab.call(floor=False)
    holder, held = legs[::way]
    versions = [held.remote.version]
    for direction, mirrored in [("sendonly", "recvonly"), ("inactive", "inactive"),
                                ("sendrecv", "sendrecv")]:
        offer, answer = pass_through(holder, held, method, audio_lines=[f"a={direction}"])
        assert (offer.audio.direction, answer.audio.direction) == (direction, mirrored)
        versions.append(offer.version)
        if direction == "inactive":
            holder.talk()
        else:
            held.hear(holder.talk())
        if direction == "sendrecv":
            holder.hear(held.talk())
        else:
            held.talk()
            holder.rtp.expect_nothing()
            held.rtp.expect_nothing(0)
    assert versions == list(range(versions[0], versions[0] + 4))


def test_the_old_way_of_holding_sends_nothing(lab):
    """RFC 3264 8.4: the address 0.0.0.0 must not be taken for this machine."""
    _, a, b = lab.call(floor=False)
    b.endpoint.on_request = lambda request: request.method == "INVITE" and b.accept(request)
    a.complete(a.reinvite(address="0.0.0.0"))
    b.talk()
    a.rtp.expect_nothing()
    a.complete(a.reinvite())
    a.hear(b.talk())


def test_a_change_of_codec_goes_to_the_other_party(lab):
    _, a, b = lab.call()
    offer, answer = pass_through(a, b, codecs={9: "G722/8000", 8: "PCMA/8000"})
    assert offer.audio.formats == answer.audio.formats == ["8"]
    a.speak_to(b)


def test_an_unchanged_offer_gets_the_unchanged_answer(lab):
    """RFC 3264 8: the version moves exactly when the description does."""
    _, a, b = lab.call()
    answers = [a.complete(a.reinvite(sdp=a.invite.part(bodies.SDP))).sdp for _ in range(2)]
    assert answers[0].text == answers[1].text
    assert (answers[0].version == a.response.sdp.version) == (
        answers[0].text == a.response.sdp.text)
    b.expect_nothing()


@both_ways
def test_a_reinvite_without_an_offer_gets_one_and_its_ack_may_move_the_media(lab, way):
    _, *legs = lab.call(floor=False)
    asker, other = legs[::way]
    asker.speak_to(other)
    old, asker.media = asker.media, asker.handset.media()
    offer = asker.complete(asker.reinvite(sdp=False)).sdp
    assert offer.audio.target == old.remote.audio.target
    asker.complete(asker.reinvite("UPDATE", sdp=False))
    other.complete(other.reinvite("UPDATE"))  # answered once the media plane is up to date
    other.hear(asker.talk())
    asker.hear(other.talk())


def test_an_update_without_a_body_gets_none(lab):
    _, a, b = lab.call()
    assert a.request("UPDATE").expect(200).body is None
    b.expect_nothing()


def test_a_refused_offer_leaves_the_call_as_it_was(lab):
    _, a, b = lab.call()
    elsewhere = a.handset.media()
    a.reinvite(sdp=elsewhere.sdp(codecs={9: "G722/8000"}, version=9)).expect(488)
    a.reinvite(sdp=Body(bodies.SDP, "v=0\r\nm=")).expect(400)
    transaction = a.reinvite(sdp=elsewhere.sdp(version=10, **HOLD))
    request = b.expect_request("INVITE")
    b.respond(request, 488)
    transaction.expect(488)
    b.expect_ack(request)
    a.speak_to(b)
    b.speak_to(a)


def test_glare_gives_491_and_the_loser_can_try_again(lab):
    _, a, b = lab.call(floor=False)
    winner = a.reinvite(**HOLD)
    request = b.expect_request("INVITE")
    b.reinvite(**HOLD).expect(491)
    b.reinvite("UPDATE", **HOLD).expect(491)
    b.accept(request)
    a.complete(winner)
    a.expect_nothing()
    assert pass_through(b, a, audio_lines=["a=inactive"])[0].audio.direction == "inactive"


def test_the_other_partys_491_is_passed_back(lab):
    _, a, b = lab.call()
    transaction = a.reinvite(**HOLD)
    b.respond(b.expect_request("INVITE"), 491)
    transaction.expect(491)
    b.speak_to(a)


@both_methods
def test_a_second_offer_before_the_first_is_answered_gets_500(lab, method):
    """RFC 3261 14.2, RFC 3311 5.2."""
    _, a, b = lab.call()
    pending = a.reinvite(**HOLD)
    request = b.expect_request("INVITE")
    assert 0 <= int(a.reinvite(method).expect(500)["Retry-After"]) <= 10
    b.accept(request)
    a.complete(pending)


def test_an_offer_while_ringing_is_refused_and_the_call_goes_on(ana, ben):
    a = ana.invite(ben)
    b = ben.expect_call()
    b.ring()
    a.expect(180)
    a.media.remote = b.invite.sdp
    for method in ("INVITE", "UPDATE"):
        assert a.reinvite(method).expect().status in (491, 500)
    b.answer()
    a.complete()
    a.speak_to(b)


@both_ways
def test_a_bye_ends_a_pending_reinvite(lab, way):
    server, a, b = lab.call()
    pending = a.reinvite(**HOLD)
    request = b.expect_request("INVITE")
    b.respond(request, 100)
    leaver, other = (a, b)[::way]
    leaver.hang_up(other)
    b.respond(request, 487)
    pending.expect(487)
    b.expect_ack(request)
    server.expect_ports_free()


def test_an_answer_to_a_reinvite_that_crosses_the_bye_is_acknowledged(lab):
    _, a, b = lab.call()
    a.reinvite(**HOLD)
    request = b.expect_request("INVITE")
    a.hang_up(b)
    b.accept(request)
    b.expect_ack(request)


def test_a_cancelled_reinvite_leaves_the_call_up(lab):
    _, a, b = lab.call()
    pending = a.reinvite(**HOLD)
    request = b.expect_request("INVITE")
    b.respond(request, 100)
    b.expect_nothing()
    pending.cancel().expect(200)
    b.respond(request, 487)
    pending.expect(487)
    b.speak_to(a)
    pass_through(a, b, **HOLD)


@pytest.mark.parametrize("status", [481, 408])
def test_a_party_that_has_lost_the_dialog_ends_the_call(lab, status):
    """RFC 3261 12.2.1.2."""
    server, a, b = lab.call()
    transaction = a.reinvite(**HOLD)
    b.respond(b.expect_request("INVITE"), status)
    assert transaction.expect().status >= 400
    a.expect_bye()
    server.expect_ports_free()


@both_methods
def test_a_new_contact_becomes_the_target(lab, method):
    server, a, b = lab.call(core=lab.core())
    contact = f"<sip:moved@{a.endpoint.hostport}>"
    a.complete(a.reinvite(method, headers={"Contact": contact}))
    assert b.hang_up(a).uri == uri_of(contact)


def test_a_request_out_of_order_gets_500(lab):
    _, a, b = lab.call()
    a.request("UPDATE", cseq=50).expect(200)
    a.request("BYE", cseq=49).expect(500)
    b.expect_nothing()


def test_other_requests_in_the_dialog_leave_the_call_up(lab):
    _, a, b = lab.call()
    a.request("OPTIONS").expect(200)
    a.request("INFO", {"Info-Package": "unknown"}, Body("text/plain", "x")).expect(469)
    assert "BYE" in a.request("REFER", {"Refer-To": "<sip:x@example.org>"}).expect(405)["Allow"]
    a.request("PRACK", {"RAck": "1 1 INVITE"}).expect(481)
    b.expect_nothing()
    a.speak_to(b)


def test_a_request_with_other_tags_is_not_part_of_the_call(lab):
    _, a, b = lab.call()
    for name, tag in (("To", a.response.to_tag), ("From", a.invite.from_tag)):
        for method in ("BYE", "UPDATE", "INVITE"):
            request = Message.parse(bytes(a.dialog.build(method, {"Contact": a.handset.contact})))
            request.update({name: request[name].replace(tag, "other")})
            a.endpoint.send(request).expect(481)
    b.expect_nothing()
    a.speak_to(b)
