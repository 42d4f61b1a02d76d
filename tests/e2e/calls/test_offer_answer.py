"""Formats, payload numbers and hold across the two legs (RFC 3264, 4733, 4867 and 6337)."""
import pytest

from harness import Floor, Rtp, bodies, eventually
from harness.crypto.srtp import GCM, MasterKey
from harness.deployments.systems import two_systems
from harness.procedures.protected import answer_with_sdes, complete_with_sdes, secure

WB, OPUS, EVENTS = "AMR-WB/16000", "opus/48000/2", "telephone-event/16000"
END_TO_END = {"protocol": "RTP/SAVP", "session_lines": ["a=key-mgmt:mikey AQID"]}
both_ways = pytest.mark.parametrize("way", [1, -1], ids=["caller", "callee"])


def formats(codecs, **fmtp):
    """Options for an offer or answer. n97="x" gives payload 97 that fmtp."""
    return {"codecs": codecs,
            "audio_lines": [f"a=fmtp:{name[1:]} {value}" for name, value in fmtp.items()]}


def direction(name):
    return {"audio_lines": [f"a={name}"]}


BOTH_PACKINGS = formats({97: WB, 98: WB}, n98="octet-align=1")
ALIGNED_AS_104 = formats({104: WB}, n104="Octet-Align=1; max-red=0")


def send(leg, number):
    leg.media.sequence += 1
    packet = Rtp(bytes(40), number, leg.sequence, ssrc=leg.ssrc)
    leg.rtp.send(bytes(packet), leg.remote.audio.target)


def arrives_as(sender, receiver, number=None):
    send(sender, int(sender.remote.audio.formats[0]) if number is None else number)
    return Rtp.parse(receiver.rtp.receive().data).payload_type


def take_offer(leg, **answer):
    request = leg.expect_request("INVITE")
    leg.accept(request, **answer)
    leg.expect_ack(request)
    leg.endpoint.barrier()
    return request.sdp.audio


def renegotiate(sender, receiver, offer, answer=None):
    """Returns the speech line that the other party was offered."""
    transaction = sender.reinvite(**offer)
    offered = take_offer(receiver, **(answer or {}))
    sender.complete(transaction)
    return offered


def ask_for_offer(leg, **answer):
    return leg.complete(leg.reinvite(sdp=False), **answer).sdp.audio


@both_ways
@pytest.mark.parametrize("hold, answer", [("sendonly", "recvonly"), ("sendonly", "inactive"),
                                          ("inactive", "inactive")])
def test_a_reinvite_without_sdp_resumes_a_call_that_its_sender_holds(lab, way, hold, answer):
    _, *legs = lab.call(floor=False)
    holder, held = legs[::way]
    renegotiate(holder, held, direction(hold), direction(answer))
    held.complete(held.reinvite(**direction(answer)))
    assert ask_for_offer(holder).direction == "sendrecv"
    assert take_offer(held).direction == "sendrecv"
    holder.expect_nothing()
    holder.speak_to(held)
    held.speak_to(holder)


def test_a_fresh_offer_keeps_the_other_partys_hold_even_after_a_crash(lab):
    server, a, b = lab.call(floor=False)
    renegotiate(a, b, direction("sendonly"))
    a.complete(a.reinvite("UPDATE", **direction("sendonly")))
    server.restart(kill=True)
    assert ask_for_offer(b).direction == "sendonly"
    b.expect_nothing()
    a.expect_nothing()
    a.speak_to(b)


def test_a_fresh_offer_has_the_formats_in_use_and_then_the_other_partys_others(ana, ben):
    a, b = ana.call(ben, floor=False, codecs={111: OPUS, 9: "G722/8000", 97: WB},
                    answer={"codecs": {97: WB}})
    assert ask_for_offer(b, codecs={111: OPUS}).formats == ["97", "111"]
    assert take_offer(a).formats == ["111"]
    assert arrives_as(a, b) == arrives_as(b, a, 111) == 111


def test_a_caller_without_an_offer_that_picks_one_of_two_codecs_has_the_callee_told(ana, ben):
    a = ana.invite(ben, sdp=False)
    b = ben.expect_call()
    b.answer(codecs={99: WB, 0: None})
    assert a.complete(codecs={0: None}).sdp.audio.formats == ["99", "0"]
    assert take_offer(b).formats == ["0"]


def test_an_answer_under_another_number_is_known_by_its_packing(ana, ben):
    a, b = ana.call(ben, floor=False, **BOTH_PACKINGS, answer=ALIGNED_AS_104)
    assert a.remote.audio.attributes("fmtp") == ["98 Octet-Align=1; max-red=0"]
    assert a.remote.audio.formats == ["98"]
    assert (arrives_as(a, b), arrives_as(b, a, 98), arrives_as(b, a, 104)) == (104, 98, 98)
    assert b.complete(b.reinvite(**ALIGNED_AS_104)).sdp.audio.formats == ["104"]
    assert (arrives_as(a, b), arrives_as(b, a)) == (104, 98)


def test_end_to_end_each_party_is_told_the_others_numbers(ana, ben):
    a, b = ana.call(ben, floor=False, **BOTH_PACKINGS, **END_TO_END,
                    answer={**ALIGNED_AS_104, **END_TO_END})
    assert a.remote.audio.formats == ["104"]
    assert b.complete(b.reinvite(**ALIGNED_AS_104, **END_TO_END)).sdp.audio.formats == ["98"]
    send(a, 98)
    assert (arrives_as(a, b), arrives_as(b, a)) == (104, 98)


def test_under_sdes_the_number_is_changed_before_the_packet_is_sealed(ana, ben):
    ours = MasterKey.generate(GCM)
    a = ana.invite(ben, floor=False, **secure(ours.line()))
    b = ben.expect_call()
    answer_with_sdes(b)
    complete_with_sdes(a, ours)
    transaction = b.reinvite(**secure(b.rtp.ours.line(1)), codecs={104: WB})
    take_offer(a, **secure(ours.line()))
    b.complete(transaction)
    assert (arrives_as(a, b), arrives_as(b, a)) == (104, 99)


def test_numbers_are_changed_across_a_partner(lab):
    home, far = two_systems(lab, "direct")
    a, b = home.handset("ana").call(far.handset("ben"), floor=False, **BOTH_PACKINGS,
                                    answer=ALIGNED_AS_104)
    assert (arrives_as(a, b, 98), arrives_as(b, a, 98)) == (104, 98)


@pytest.mark.parametrize("answer", [
    formats({97: WB}), formats({97: WB}, n97="octet-align=1;crc=1"),
    formats({97: WB}, n97="interleaving=4"), formats({97: WB + "/2"}, n97="octet-align=1"),
    formats({101: EVENTS})], ids=["unaligned", "crc", "interleaved", "stereo", "events_alone"])
def test_an_answer_with_no_speech_format_of_the_offer_gets_488(ana, ben, answer):
    a = ana.invite(ben, **formats({97: WB, 101: EVENTS}, n97="octet-align=1"))
    b = ben.expect_call()
    b.answer(**answer)
    a.expect(488)
    b.expect_bye()


@pytest.mark.parametrize("number", [99, 104])
def test_a_caller_without_an_offer_is_offered_the_packing_of_the_callee(ana, ben, number):
    aligned = formats({number: WB}, **{f"n{number}": "octet-align=1"})
    a = ana.invite(ben, sdp=False)
    b = ben.expect_call()
    b.answer(floor=0, **aligned)
    assert a.complete(**aligned).sdp.audio.attributes("fmtp") == [f"{number} octet-align=1"]
    b.expect_ack()
    assert (arrives_as(a, b), arrives_as(b, a)) == (number, number)
    b.expect_nothing()


def test_an_answer_without_an_rtpmap_has_the_format_of_the_offer(ana, ben):
    a, b = ana.call(ben, floor=False, **BOTH_PACKINGS, answer={"codecs": {98: None}})
    assert a.remote.audio.codecs == {98: WB}
    assert a.remote.audio.attributes("fmtp") == ["98 octet-align=1"]
    assert arrives_as(a, b) == 98


@pytest.mark.parametrize("modes, number", [("0,1,2", 97), ("0,1", 98)])
def test_of_two_offers_of_a_format_the_mode_set_tells_which_is_answered(ana, ben, modes, number):
    a, b = ana.call(ben, floor=False, **formats({97: WB, 98: WB}, n97="mode-set=0,1,2"),
                    answer=formats({104: WB}, n104=f"mode-set={modes}"))
    assert a.remote.audio.attributes("fmtp") == [f"{number} mode-set={modes}"]
    assert (arrives_as(a, b), arrives_as(b, a, number)) == (104, number)
    b.expect_nothing()


def test_a_mode_set_in_a_late_answer_reaches_the_other_party(lab):
    _, a, b = lab.call()
    ask_for_offer(a, **formats({99: WB}, n99="mode-set=0,1"))
    assert take_offer(b).attributes("fmtp") == ["99 mode-set=0,1"]
    b.expect_nothing()
    a.expect_nothing()


def test_a_number_that_one_party_rebinds_is_not_rebound_for_the_other(lab):
    server, a, b = lab.call(floor=False)
    renegotiate(a, b, {"codecs": {8: None}})
    renegotiate(a, b, {"codecs": {110: WB}})
    renegotiate(a, b, {"codecs": {8: None}})
    a.complete(a.reinvite("UPDATE", codecs={8: None}))
    server.restart(kill=True)
    (number, name), = renegotiate(a, b, {"codecs": {99: OPUS}}).codecs.items()
    assert name == OPUS and number not in (99, 110)
    assert (arrives_as(a, b), arrives_as(b, a)) == (number, 99)


def test_the_numbers_of_an_offer_that_a_crash_left_open_are_not_rebound(lab):
    server, a, b = lab.call(floor=False)
    a.reinvite(codecs={99: WB, 100: OPUS}, **direction("sendonly"))
    request = b.expect_request("INVITE")
    eventually(lambda: "100=opus" in str(server.query("SELECT * FROM calls")), "the store")
    server.kill()
    b.accept(request)
    server.start()
    take_offer(b)
    assert renegotiate(a, b, {"codecs": {100: "PCMA/8000"}}).codecs == {96: "PCMA/8000"}


def test_a_party_that_rebinds_its_number_in_use_is_answered_with_it(lab):
    _, a, b = lab.call(floor=False)
    assert renegotiate(a, b, {"codecs": {99: OPUS}}).codecs == {96: OPUS}
    assert a.remote.audio.codecs == {99: OPUS}
    assert (arrives_as(a, b), arrives_as(b, a)) == (96, 99)


def test_end_to_end_a_format_whose_number_is_taken_is_left_out_or_refused(ana, ben):
    a, b = ana.call(ben, floor=False, codecs={97: WB, 98: "EVS/16000"}, **END_TO_END,
                    answer=END_TO_END)
    b.reinvite(codecs={98: OPUS}, **END_TO_END).expect(488)
    offered = renegotiate(b, a, {"codecs": {98: OPUS, 8: None}, **END_TO_END}, END_TO_END)
    assert offered.formats == ["8"]


def test_parties_that_renumber_every_answer_are_not_offered_to_for_ever(ana, ben):
    a, b = ana.call(ben, floor=False, **END_TO_END, answer=END_TO_END)
    ask_for_offer(a, codecs={100: WB}, **END_TO_END)
    for number, leg in enumerate([b, a, b, a], 101):
        take_offer(leg, codecs={number: WB}, **END_TO_END)
    a.expect_nothing()
    b.expect_nothing()


def test_telephone_events_pass_beside_a_speech_codec(ana, ben):
    a, b = ana.call(ben, implicit=True, **formats({99: WB, 101: EVENTS}, n101="0-15"),
                    answer=formats({99: WB, 96: EVENTS}, n96="0-11"))
    assert b.invite.sdp.audio.attributes("fmtp") == ["101 0-15"]
    assert a.remote.audio.codecs == {99: WB, 101: EVENTS}
    assert a.remote.audio.attributes("fmtp") == ["101 0-11"]
    a.expect_floor(Floor.GRANTED)
    assert arrives_as(a, b, 101) == 96


@pytest.mark.parametrize("config", [{}, {"media": {"codecs": ["AMR-WB", "telephone-event"]}}],
                         ids=["default", "listed"])
def test_telephone_events_are_no_speech_codec(lab, config):
    _, ana, ben = lab.pair(config)
    ana.invite(ben, codecs={9: "G722/8000", 101: EVENTS}).expect(488)


@pytest.mark.parametrize("offer, line", [
    ({"codecs": {99: WB, 101: EVENTS}}, f"a=rtpmap:101 {EVENTS}"),
    ({"audio_lines": ["a=maxptime:40"]}, "a=maxptime:40")], ids=["events", "maxptime"])
def test_what_a_later_offer_adds_goes_to_the_other_party(lab, offer, line):
    _, a, b = lab.call()
    assert line in renegotiate(a, b, offer).lines


def test_a_payload_type_that_was_not_agreed_is_dropped_and_earns_no_revoke(lab):
    _, a, b = lab.call(implicit=True)
    b.expect_floor(Floor.TAKEN)
    send(b, 13)
    send(a, 0)
    assert arrives_as(a, b) == 99
    b.expect_no_floor()


def test_valid_sdp_that_cannot_be_used_gets_488_and_malformed_sdp_400(ana, ben):
    a, b = ana.call(ben)
    good = a.invite.part(bodies.SDP)
    connection, port = f"c=IN IP4 {a.host.address}", f"m=audio {a.rtp.port}"
    for old, new, status in [
            (connection, "c=IN IP4 handset.invalid", 488), (connection, "c=ATM NSAP 47", 488),
            (connection, "c=IN IP4 233.252.0.1/16", 488), (port, f"{port}/2", 488),
            ("i=speech", "a=rtcp:9 IN IP4 handset.invalid", 488), (connection, "c=IN IP4", 400)]:
        for request in (ana.invite(ben, sdp=good.replace(old, new)),
                        a.reinvite(sdp=good.replace(old, new))):
            request.expect(status)
    a.speak_to(b)
