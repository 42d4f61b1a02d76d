"""Floor control and RTCP under a client's CSK or a partner's SPK (TS 33.180 7.4, 9.4)."""
import pytest

from harness import Floor, FloorMessage
from harness.crypto.mikey import KMS, SPK, SharedKey
from harness.deployments.systems import with_played_partner
from harness.floor import receiver_report
from harness.procedures.protected import (converse, flipped, keyed_pair, keyed_partners,
                                          needs_mikey, seal_control, upload_csk, use_csks,
                                          with_keys)

REQUIRED = {"security": {"floor": "required"}}


def request(leg):
    return bytes(FloorMessage(Floor.REQUEST, leg.ssrc))


def forgeries(leg):
    """Floor Requests: clear, changed in each part, cut short, and under another key."""
    good = leg.floor.seal(request(leg))
    return [request(leg), *(flipped(good, at) for at in (0, 5, 9, 14, -5, -1)), good[:-4],
            SharedKey().master().seal_rtcp(request(leg), 1)[:-4] + good[-4:]]


@needs_mikey
def test_forged_and_replayed_messages_are_counted_and_change_nothing(lab):
    server, ana, ben = keyed_pair(lab)
    a, b = use_csks(*ana.call(ben))
    a.speak_to(b)
    b.speak_to(a)
    forged = forgeries(a) + [b.floor.sent[0]]
    replayed = [a.floor.sent[0], a.floor.received[-1]]
    for packet in forged + replayed:
        a.floor.clear.send(packet, a.remote.floor.target)
    a.rtcp.clear.send(receiver_report(a.ssrc), a.remote.audio.rtcp_target)
    a.expect_no_floor()
    b.rtcp.expect_nothing(0)
    b.speak_to(a)
    a.hang_up(b)
    server.log.wait("media_dropped", reason="unauthentic")
    server.log.wait("media_dropped", reason="replayed")
    assert server.log.wait("call_ended")["dropped_packets"] == len(forged) + len(replayed) + 1


@needs_mikey
def test_only_a_fresh_and_authentic_message_teaches_an_address(lab):
    server, ana, ben = keyed_pair(lab, {"media": {"learn_addresses": True}})
    a, b = use_csks(*ana.call(ben))
    a.speak_to(b)
    from_last_call = [a.floor.sent[0], a.floor.received[0]]
    a.hang_up(b)

    a, b = use_csks(*ana.call(ben))
    stranger, moved = lab.udp(a.host), lab.udp(a.host)
    for packet in forgeries(a) + from_last_call:
        stranger.send(packet, a.remote.floor.target)
    b.speak_to(a)
    stranger.expect_nothing()
    moved.send(a.floor.seal(request(a)), a.remote.floor.target)
    answer, = FloorMessage.parse(ana.csk.master().open_rtcp(moved.receive().data))
    assert answer.kind == Floor.GRANTED


@needs_mikey
def test_a_call_keeps_the_key_that_it_began_with(lab):
    server, ana, ben = keyed_pair(lab)
    a, b = use_csks(*ana.call(ben))
    upload_csk(ana)
    a.speak_to(b)
    a.hang_up(b)
    converse(*use_csks(*ana.call(ben)))


@needs_mikey
def test_optional_protects_the_leg_that_has_a_key(lab):
    server, ana, ben = lab.pair(with_keys(lab))
    upload_csk(ben)
    converse(*use_csks(*ana.call(ben)))
    server.log.wait("call_established", caller_floor="clear", callee_floor="csk")


@needs_mikey
def test_required_refuses_a_party_without_a_key(lab):
    server, ana, ben = lab.pair(with_keys(lab, REQUIRED))
    upload_csk(ana)
    for caller, callee in ((ana, ben), (ben, ana)):
        caller.invite(callee).expect(488)
        caller.invite(callee, emergency=True).expect(488)
        callee.expect_no_call()
    a, b = ana.call(ben, floor=False)
    a.hang_up(b)
    upload_csk(ben)
    converse(*use_csks(*ana.call(ben)))


@needs_mikey
def test_required_refuses_a_partner_without_a_key(lab):
    server, ana, pat = with_played_partner(lab, with_keys(lab, REQUIRED))
    upload_csk(ana)
    ana.invite(pat).expect(488)
    pat.invite(ana).expect(488)


def test_off_ignores_an_upload_and_says_so(lab):
    server, ana, ben = lab.pair({"security": {"floor": "off"}})
    ana.register(body=KMS.upload(SharedKey(), ana.id))
    server.log.wait("key_upload_ignored")
    converse(*ana.call(ben))


@needs_mikey
def test_two_servers_open_and_seal_again_at_each_hop(lab):
    _, ana, ben = keyed_partners(lab, REQUIRED)
    for caller, callee in ((ana, ben), (ben, ana)):
        a, b = use_csks(*caller.call(callee))
        converse(a, b)
        a.hang_up(b)
        caller.server.log.wait("call_established", caller_floor="csk", callee_floor="spk")
        callee.server.log.wait("call_established", caller_floor="spk", callee_floor="csk")


@pytest.mark.parametrize("settings, session", [({}, 6), ({"cs_id": 9}, 9)])
def test_a_partner_of_another_make_derives_the_same_key(lab, settings, session):
    spk = SharedKey(SPK)
    server, ana, pat = with_played_partner(lab, spk=spk.as_spk(**settings))
    a, p = ana.call(pat)
    seal_control(p, spk.master(session))
    converse(a, p)


def test_the_callees_server_forwards_only_what_the_partner_sealed(lab):
    spk = SharedKey(SPK)
    server, ana, pat = with_played_partner(lab, spk=spk.as_spk())
    p, a = pat.call(ana)
    seal_control(p, spk.master())
    a.press(priority=3)
    p.expect_floor(Floor.REQUEST, priority=3)
    p.send_floor(Floor.GRANTED, duration=7)
    a.expect_floor(Floor.GRANTED, duration=7)
    for packet in (*forgeries(p), p.floor.sent[0], p.floor.received[0]):
        p.floor.clear.send(packet, p.remote.floor.target)
    p.send_floor(Floor.REVOKE, cause=2)
    a.expect_floor(Floor.REVOKE, cause=2)
