"""Each leg of a group call has its own SDP, address family and keys, and all share one codec."""
import secrets

from harness import Floor, Rtp
from harness.crypto.srtp import GCM, MasterKey
from harness.deployments.listeners import dual_stack_daemon
from harness.procedures.affiliation import set_groups
from harness.procedures.group_call import (
    accept, burst, call_group, everyone_speaks, give_up_floor, group_call, join, station,
    take_floor)
from harness.procedures.protected import (
    answer_with_sdes, complete_with_sdes, needs_mikey, secure, upload_csk, use_csks, with_keys)

NAMES = ("ana", "ben", "cat", "dan")
FIRE = {"fire": NAMES}


def amr_wb(number, fmtp=None):
    return {"codecs": {number: "AMR-WB/16000"},
            "audio_lines": [f"a=fmtp:{number} {fmtp}"] if fmtp else []}


def test_each_leg_has_its_own_payload_number_but_the_calls_packing_and_modes(lab):
    server, ana, ben, cat, dan = station(lab, FIRE, NAMES)
    ours = "octet-align=1; mode-set=0,1,2"
    first = call_group(ana, **amr_wb(104, ours))
    second = accept(ben, **amr_wb(104, ours))
    for handset, fmtp in ((cat, "mode-set=0,1,2"), (dan, "octet-align=1; mode-set=8")):
        unfit = handset.expect_call()
        unfit.answer(**amr_wb(104, fmtp))
        unfit.expect_bye()
        server.log.wait("member_not_reached", user=handset.id, status=488)
        call_group(handset, **amr_wb(104, fmtp)).expect(488)
    call_group(cat, codecs={0: "PCMU/8000"}).expect(488)
    first.complete()
    legs = [first, second]
    for leg in legs:
        leg.expect_floor(Floor.IDLE)
    legs += [join(cat, **amr_wb(97, ours)),
             join(dan, codecs={104: "AMR-WB/16000", 120: "AMR-WB/16000"},
                  audio_lines=["a=fmtp:120 octet-align=1"])]
    numbers = dict(zip(legs, (104, 104, 97, 120)))
    for talker in legs:
        listeners = [leg for leg in legs if leg is not talker]
        for leg, heard in zip(listeners, burst(talker, *listeners)):
            assert {packet.payload_type for packet in heard} == {numbers[leg]}


def test_the_groups_preferred_codec_is_taken_from_the_initiators_offer(lab):
    server, ana, ben = station(
        lab, {"fire": {"members": NAMES, "preferred_codecs": ["EVS", "pcma"]}}, ("ana", "ben"),
        {"media": {"codecs": ["AMR-WB", "EVS", "PCMA"]}})
    legs = group_call(ana, ben, codecs={99: "AMR-WB/16000", 8: "PCMA/8000"})
    assert [leg.remote.audio.formats for leg in legs] == [["8"], ["8"]]
    everyone_speaks(*legs)


def test_an_invite_with_no_sdp_starts_or_joins_a_call(lab):
    server, ana, ben, cat = station(lab, FIRE)
    first, second, third = group_call(ana, ben, cat, sdp=False)
    third.bye().expect(200)
    unfit = call_group(cat, sdp=False)
    unfit.complete(**amr_wb(99, "mode-set=0"))
    unfit.expect_bye()
    server.log.wait("participant_left", user=cat.id, reason="bad_answer")
    everyone_speaks(first, second, join(cat, sdp=False))


def test_hold_new_ports_and_a_bad_offer_concern_one_leg_alone(lab):
    server, ana, ben, cat = station(lab, FIRE, config={"floor": {"t1_ms": 60000}})
    first, second, third = group_call(ana, ben, cat)
    held = second.complete(second.reinvite(audio_lines=["a=inactive"]))
    assert held.sdp.audio.direction == "inactive"
    take_floor(first, second, third)
    third.hear(first.talk())
    give_up_floor(first, second, third)
    second.rtp.expect_nothing(0)
    second.complete(second.reinvite("UPDATE"))
    everyone_speaks(first, second, third)

    old, third.media = third.media, cat.media()
    third.media.remote, third.media.version = old.remote, old.version
    third.complete(third.reinvite())
    first.complete(first.reinvite(sdp=False))
    for options in (amr_wb(99, "octet-align=1"), {"floor": 0}):
        second.reinvite(**options).expect(488)
    everyone_speaks(first, second, third)
    old.rtp.expect_nothing(0)
    for leg in (first, second, third):
        leg.expect_nothing()


def test_ipv4_and_ipv6_legs_share_a_call(lab):
    server, over_ipv6 = dual_stack_daemon(lab)
    set_groups(server, **FIRE).ctl("reload")
    ana, ben = lab.handset(server, "ana"), lab.handset(server, "ben", proxy=over_ipv6)
    cat = lab.handset(server, "cat", transport="tcp")
    first, second, third = group_call(ana, ben, cat)
    third.bye().expect(200)
    third = join(cat, media=ben.media())
    assert [leg.remote.audio.address for leg in (first, second, third)] == [
        server.address, "::1", "::1"]
    everyone_speaks(first, second, third)


@needs_mikey
def test_clear_sdes_and_csk_legs_share_a_call(lab):
    server, ana, ben, cat, dan = station(lab, FIRE, NAMES, with_keys(lab))
    upload_csk(ana)
    upload_csk(cat)
    key = MasterKey.generate(GCM)
    first = call_group(ana, **secure(key.line()))
    second = ben.expect_call()
    answer_with_sdes(second, "AES_CM_128_HMAC_SHA1_80")
    third = accept(cat)
    dan.expect_call().refuse(488)
    complete_with_sdes(first, key)
    for leg in use_csks(first, second, third):
        leg.expect_floor(Floor.IDLE)
    everyone_speaks(first, second, third, join(dan))
    assert {line["user"]: (line["audio"], line["floor"])
            for line in server.log.find("participant_joined")} == {
        ana.id: ("sdes", "csk"), ben.id: ("sdes", "clear"), cat.id: ("clear", "csk"),
        dan.id: ("clear", "clear")}


def test_audio_under_a_group_key_arrives_as_it_was_sent(lab):
    server, ana, ben, cat = station(lab, {"fire": {"members": NAMES, "protect_media": True}})
    call_group(ana, **secure(MasterKey.generate(GCM).line())).expect(488)
    first = call_group(ana, **secure())
    second = accept(ben, **secure())
    assert second.remote.audio.protocol == "RTP/SAVP" and not MasterKey.offered(second.remote)
    renumbered = cat.expect_call()
    renumbered.answer(protocol="RTP/SAVP", **amr_wb(97))
    renumbered.expect_bye()
    call_group(cat, protocol="RTP/SAVP", **amr_wb(97)).expect(488)
    first.complete()
    legs = [first, second, join(cat, **secure())]
    for leg in (first, second):
        leg.expect_floor(Floor.IDLE)
    for talker in legs:
        listeners = [leg for leg in legs if leg is not talker]
        # TS 33.180 7.4.2: the MKI is the group key's ID, and then one that differs by sender.
        key = MasterKey.generate(GCM, b"\x00GMK" + secrets.token_bytes(4))
        packet = key.seal_rtp(bytes(Rtp(b"speech", sequence=7, ssrc=talker.ssrc)))
        take_floor(talker, *listeners)
        talker.rtp.send(packet, talker.remote.audio.target)
        assert [leg.rtp.receive().data for leg in listeners] == [packet, packet]
        give_up_floor(talker, *listeners)
