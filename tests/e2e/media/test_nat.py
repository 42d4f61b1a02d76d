"""media.learn_addresses with a NAT that rebinds, and with each keep-alive of RFC 6263."""
import struct

import pytest

from harness import Floor, FloorMessage, Rtp, eventually
from harness.crypto.srtp import SealedPort
from harness.floor import receiver_report
from harness.procedures.protected import (converse, end_to_end_call, keyed_pair, needs_mikey,
                                          sdes_call, use_csks)

LEARNING = {"media": {"learn_addresses": True}, "floor": {"t1_ms": 60000}}
CHANNELS = "rtp", "rtcp", "floor"
SSRC = 0x51525354
KEEP_ALIVES = {
    "empty": b"",
    "stun_indication": struct.pack("!HHI12s", 0x0011, 0, 0x2112A442, b"transaction."),
    "version_0": b"\0" + bytes(Rtp(b"", ssrc=SSRC))[1:],
    "header_alone": bytes(Rtp(b"", payload_type=20, ssrc=SSRC)),
    "report": receiver_report(SSRC),
}
AUDIO_KEEP_ALIVES = {
    "unknown_payload_type": bytes(Rtp(bytes(4), payload_type=20, ssrc=SSRC)),
    "comfort_noise": bytes(Rtp(b"\x7f", payload_type=13, ssrc=SSRC)),
}


def target(leg, channel):
    return {"rtp": leg.remote.audio.target, "rtcp": leg.remote.audio.rtcp_target,
            "floor": leg.remote.floor and leg.remote.floor.target}[channel]


def rebind(lab, leg, host=None):
    """The leg's packets come from new ports, and the old ones lead nowhere."""
    for channel in CHANNELS:
        old = getattr(leg.media, channel)
        new = lab.udp(host or old.host)
        new.kind = channel
        if isinstance(old, SealedPort):
            old.clear = new
        else:
            setattr(leg.media, channel, new)


def keep_alive(server, leg, channel, packet=b""):
    port = getattr(leg, channel)
    getattr(port, "clear", port).send(packet, target(leg, channel))
    server.log.wait("media_address_learnt", channel=channel, peer=f"{port.address}:{port.port}")


def refresh(leg, how):
    """A target refresh that names the private addresses again."""
    if how == "empty_update":
        leg.request("UPDATE").expect(200)
    else:
        leg.complete(leg.reinvite(how, sdp=leg.invite.part("application/sdp")))


def await_stored(server, port):
    eventually(lambda: f"{port.address}:{port.port}" in str(server.query("SELECT * FROM calls")),
               "the learnt address to be stored")


@pytest.mark.parametrize("name", [*KEEP_ALIVES, *AUDIO_KEEP_ALIVES])
def test_every_keep_alive_teaches_each_port_and_reaches_nobody(lab, name):
    server, a, b = lab.call(LEARNING)
    b.expect_floor(Floor.IDLE)
    rebind(lab, b, lab.host())
    keep_alive(server, b, "rtp", {**KEEP_ALIVES, **AUDIO_KEEP_ALIVES}[name])
    for channel in "rtcp", "floor":
        keep_alive(server, b, channel, KEEP_ALIVES.get(name, b""))
    b.expect_floor(Floor.IDLE)
    a.speak_to(b)
    a.rtcp.send(receiver_report(a.ssrc), target(a, "rtcp"))
    assert b.rtcp.receive().data == receiver_report(a.ssrc)
    a.rtp.expect_nothing(0)


def test_a_stream_that_goes_on_from_a_new_port_of_the_same_host_is_followed(lab):
    _, a, b = lab.call(LEARNING)
    rebind(lab, a, lab.host())
    for _ in range(3):
        converse(a, b)
        rebind(lab, a)


def test_a_listeners_first_audio_is_known_by_the_ssrc_of_its_floor_messages(lab):
    server, a, b = lab.call(LEARNING)
    rebind(lab, a, lab.host())
    keep_alive(server, a, "rtp")
    keep_alive(server, a, "floor", bytes(FloorMessage(Floor.ACK, a.ssrc)))
    rebind(lab, a)
    converse(a, b)


def test_a_stranger_cannot_pass_for_a_nat_that_rebinds(lab):
    server, a, b = lab.call(LEARNING)
    converse(a, b)
    neighbour, elsewhere = lab.udp(a.host), lab.udp()

    def audio(step, ssrc=a.ssrc):
        return bytes(Rtp(b"not ana", sequence=a.sequence + step, ssrc=ssrc))

    for stranger, ssrc in (neighbour, a.ssrc ^ 1), (elsewhere, a.ssrc):
        stranger.send(audio(1, ssrc), target(a, "rtp"))
        stranger.send(receiver_report(ssrc), target(a, "rtcp"))
        stranger.send(bytes(FloorMessage(Floor.REQUEST, ssrc)), target(a, "floor"))
    for step in 0, -1, 3001:
        neighbour.send(audio(step), target(a, "rtp"))
    for channel in CHANNELS:
        for packet in KEEP_ALIVES.values():
            neighbour.send(packet, target(a, channel))
    converse(b, a)
    assert not server.log.find("media_address_learnt")


def test_a_strangers_flood_does_not_use_up_the_partys_rate(lab):
    server, ana, ben = lab.pair(LEARNING)
    a, b = sdes_call(ana, ben)
    stranger = lab.udp()
    for _ in range(100):
        stranger.send(receiver_report(a.ssrc), target(a, "rtcp"))
    server.log.wait("media_dropped", channel="rtcp", reason="flood")
    converse(a, b)


@pytest.mark.parametrize("how", ["INVITE", "UPDATE", "empty_update"])
def test_a_target_refresh_restarts_learning_once(lab, how):
    server, a, b = lab.call(LEARNING)
    rebind(lab, a, lab.host())
    converse(a, b)
    refresh(a, how)
    b.speak_to(a)

    rebind(lab, a, lab.host())
    for channel in CHANNELS:
        keep_alive(server, a, channel)
    for stranger in lab.udp(), lab.udp(a.rtp.host):
        for channel in CHANNELS:
            stranger.send(b"", target(a, channel))
    converse(b, a)


def test_neither_a_refused_request_nor_the_other_partys_restarts_learning(lab):
    server, a, b = lab.call(LEARNING, floor=False)
    converse(a, b)
    a.reinvite(codecs={9: "G722/8000"}).expect(488)
    refresh(b, "empty_update")
    lab.udp().send(b"", target(a, "rtp"))
    server.log.wait("media_dropped", reason="stranger")
    b.speak_to(a)


def test_a_stranger_who_is_first_after_a_refresh_loses_to_the_partys_next_packet(lab):
    server, a, b = lab.call(LEARNING, floor=False)
    converse(a, b)
    refresh(a, "empty_update")
    stranger = lab.udp()
    stranger.send(b"", target(a, "rtp"))
    await_stored(server, stranger)
    server.restart(kill=True)
    a.speak_to(b)
    stranger.send(b"", target(a, "rtp"))
    server.log.wait("media_dropped", reason="stranger")
    b.speak_to(a)


def test_a_stranger_who_is_first_after_a_refresh_loses_to_the_partys_new_ports(lab):
    server, a, b = lab.call(LEARNING)
    converse(a, b)
    refresh(a, "INVITE")
    stranger = lab.udp()
    stranger.send(b"", target(a, "rtp"))
    await_stored(server, stranger)
    rebind(lab, a)
    for channel in "floor", "rtcp", "rtp":
        keep_alive(server, a, channel)
    stranger.send(b"", target(a, "rtp"))
    server.log.wait("media_dropped", reason="stranger")
    converse(b, a)


def test_the_stream_and_a_restart_of_learning_outlive_a_crash(lab):
    server, a, b = lab.call(LEARNING, floor=False)
    rebind(lab, a, lab.host())
    a.speak_to(b)
    await_stored(server, a.rtp)
    server.restart(kill=True)
    rebind(lab, a)
    a.speak_to(b)
    await_stored(server, a.rtp)

    refresh(a, "UPDATE")
    server.restart(kill=True)
    b.speak_to(a)
    rebind(lab, a, lab.host())
    keep_alive(server, a, "rtp")
    b.speak_to(a)


def test_an_authentic_packet_is_followed_to_any_host_but_an_old_one_is_not(lab):
    server, ana, ben = lab.pair(LEARNING)
    a, b = sdes_call(ana, ben, floor=False)
    converse(a, b)
    a.media.sequence += 1
    overtaken = a.rtp.seal(bytes(Rtp(b"late", sequence=a.sequence, ssrc=a.ssrc)))
    old = a.rtp.clear
    rebind(lab, a, lab.host())
    converse(a, b)
    for packet in overtaken, a.rtp.sent[-1], b"":
        old.send(packet, target(a, "rtp"))
    old.send(a.rtcp.sent[-1], target(a, "rtcp"))
    converse(b, a)


def test_under_sdes_a_keep_alive_without_the_key_counts_only_from_a_known_host(lab):
    server, ana, ben = lab.pair(LEARNING)
    for packet in b"", KEEP_ALIVES["header_alone"]:
        media = ana.media()
        a, b = sdes_call(ana, ben, floor=False, media=media, address=lab.host().address)
        stranger = lab.udp()
        stranger.send(packet, target(a, "rtp"))
        keep_alive(server, a, "rtp", packet)
        b.speak_to(a)
        stranger.expect_nothing(0)
        a.hang_up(b)


def test_under_sdes_a_report_on_the_audio_port_is_an_authentic_keep_alive(lab):
    server, ana, ben = lab.pair(LEARNING)
    a, b = sdes_call(ana, ben, floor=False)
    rebind(lab, a, lab.host())
    keep_alive(server, a, "rtp", a.rtcp.seal(receiver_report(a.ssrc)))
    b.speak_to(a)


@needs_mikey
def test_end_to_end_audio_follows_the_host_of_authentic_floor_messages(lab):
    server, ana, ben = keyed_pair(lab, LEARNING)
    a, b = end_to_end_call(ana, ben)
    converse(a, b)
    rebind(lab, a, lab.host())
    converse(a, b)


@needs_mikey
def test_a_clear_report_does_not_move_a_floor_port_that_has_a_key(lab):
    server, ana, ben = keyed_pair(lab, LEARNING)
    a, b = use_csks(*ana.call(ben))
    a.speak_to(b)
    for packet in b"", receiver_report(a.ssrc):
        lab.udp(a.host).send(packet, target(a, "floor"))
    b.speak_to(a)
    assert not server.log.find("media_address_learnt")
