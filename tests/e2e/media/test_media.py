"""The relay: whose packets pass, where they go, how they are marked, and what is dropped."""
import random
import time

import pytest

from harness import Floor, FloorMessage, Rtp, eventually
from harness.floor import receiver_report

LEARNING = {"media": {"learn_addresses": True}, "floor": {"t1_ms": 60000}}


def drops(server):
    return {(event["channel"], event["reason"]) for event in server.log.find("media_dropped")}


def report_to(sender, receiver):
    report = receiver_report(sender.ssrc)
    sender.rtcp.send(report, sender.remote.audio.rtcp_target)
    datagram = receiver.rtcp.receive()
    assert (datagram.data, datagram.source) == (report, receiver.remote.audio.rtcp_target)
    return datagram


def behind_nat(lab, leg):
    """From now on the leg's packets come from another address than its SDP named."""
    host = lab.host()
    for kind in "rtp", "rtcp", "floor":
        setattr(leg.media, kind, lab.udp(host))


def test_without_floor_control_both_talk_at_once_and_packets_pass_unchanged(lab):
    server, ana, ben = lab.call(floor=False)
    assert len(server.media_ports()) == 4
    spoken = ana.talk(20), ben.talk(20)
    assert (ben.hear(spoken[0]), ana.hear(spoken[1])) == spoken
    extended = bytes.fromhex("b1e31234 00000140 0a0a0a0a 0c0c0c0c bede0001 10ff0000 f0440002")
    ana.rtp.send(extended, ana.remote.audio.target)
    datagram = ben.rtp.receive()
    assert (datagram.data, datagram.source) == (extended, ben.remote.audio.target)


def test_reports_pass_both_ways_whoever_has_the_floor(lab):
    server, ana, ben = lab.call(implicit=True)
    report_to(ana, ben)
    report_to(ben, ana)


def test_reports_go_to_the_port_in_the_rtcp_attribute(lab, ana, ben):
    media = ana.media()
    media.rtcp = lab.udp(media.host)
    caller, callee = ana.call(ben, media=media, audio_lines=[f"a=rtcp:{media.rtcp.port}"])
    report_to(callee, caller)
    report_to(caller, callee)


@pytest.mark.parametrize("same_host", [True, False], ids=["other_port", "other_host"])
def test_a_strangers_packets_are_dropped(lab, same_host):
    server, ana, ben = lab.call({"floor": {"t1_ms": 60000}}, implicit=True)
    ana.expect_floor(Floor.GRANTED)
    ben.expect_floor(Floor.TAKEN)
    stranger = lab.udp(ana.host) if same_host else lab.udp(port=ana.rtp.port)
    stranger.send(bytes(Rtp(b"not ana", ssrc=ana.ssrc)), ana.remote.audio.target)
    stranger.send(receiver_report(ana.ssrc), ana.remote.audio.rtcp_target)
    stranger.send(bytes(FloorMessage(Floor.RELEASE, ana.ssrc)), ana.remote.floor.target)
    server.log.wait("media_dropped", leg="caller", reason="stranger")
    ben.hear(ana.talk())
    report_to(ana, ben)
    ben.expect_no_floor(0)
    stranger.expect_nothing(0)


def test_with_learning_replies_go_to_where_packets_come_from_and_stay_there(lab):
    server, ana, ben = lab.call(LEARNING)
    signalled = ben.media.rtp
    behind_nat(lab, ben)
    ben.send_floor(Floor.ACK)
    ben.expect_floor(Floor.IDLE)
    ben.rtp.send(bytes(Rtp(b"")), ben.remote.audio.target)
    report_to(ben, ana)
    for channel in "floor", "rtp", "rtcp":
        server.log.wait("media_address_learnt", leg="callee", channel=channel)

    strangers = lab.udp(), lab.udp(ben.rtp.host), signalled
    for stranger in strangers:
        stranger.send(bytes(Rtp(b"not ben")), ben.remote.audio.target)
        stranger.send(bytes(FloorMessage(Floor.REQUEST)), ben.remote.floor.target)
    ana.speak_to(ben)
    ben.speak_to(ana)
    report_to(ana, ben)
    for stranger in strangers:
        stranger.expect_nothing(0)


def test_a_grant_that_went_to_the_signalled_address_is_repeated_to_the_learnt_one(lab):
    server, ana, ben = lab.call(LEARNING, implicit=True)
    ana.expect_floor(Floor.GRANTED)
    behind_nat(lab, ana)
    ana.send_floor(Floor.ACK)
    ana.expect_floor(Floor.GRANTED)
    ben.hear(ana.talk())


def test_neither_junk_nor_a_second_host_teaches_an_address(lab):
    server, ana, ben = lab.call(LEARNING)
    stranger = lab.udp()
    stranger.send(b"junk", ben.remote.floor.target)
    server.log.wait("media_dropped", reason="malformed")
    ben.press()
    ben.expect_floor(Floor.GRANTED, skip=[Floor.IDLE])
    stranger.send(bytes(Rtp(b"not ben")), ben.remote.audio.target)
    server.log.wait("media_dropped", channel="rtp", reason="stranger")
    ana.hear(ben.talk())
    assert not server.log.find("media_address_learnt")


def test_a_new_offer_lets_a_client_behind_nat_be_learnt_again(lab):
    server, ana, ben = lab.call(LEARNING, floor=False)
    for port in 4000, 4002:
        ana.complete(ana.reinvite(audio_port=port))
        behind_nat(lab, ana)
        ana.speak_to(ben)
        ben.speak_to(ana)


def test_learnt_addresses_outlive_a_crash_and_still_shut_strangers_out(lab):
    server, ana, ben = lab.call(LEARNING, floor=False)
    behind_nat(lab, ben)
    ben.speak_to(ana)
    eventually(lambda: f"{ben.rtp.address}:{ben.rtp.port}" in str(
        server.query("SELECT * FROM calls")), "the learnt address to be stored")
    server.restart(kill=True)
    lab.udp().send(bytes(Rtp(b"not ben")), ben.remote.audio.target)
    ana.speak_to(ben)
    ben.speak_to(ana)


def test_an_offer_that_names_the_servers_own_port_makes_no_loop(lab):
    server, ana, ben = lab.call(floor=False)
    ana.complete(ana.reinvite(address=server.address, audio_port=ben.remote.audio.port))
    ben.talk(1)
    server.log.wait("media_dropped", leg="caller", reason="unsent")
    ana.hang_up(ben)
    assert server.log.wait("call_ended")["dropped_packets"] == 1


def test_a_listener_whose_port_is_closed_for_a_while_loses_only_that_audio(lab):
    server, ana, ben = lab.call(floor=False)
    ben.rtp.close()
    ana.talk()
    report_to(ana, ben)
    time.sleep(0.05)
    ben.media.rtp = lab.udp(ben.host, ben.rtp.port)
    ben.speak_to(ana)
    ben.rtp.drain(0.05)
    ana.speak_to(ben)


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_every_packet_has_the_configured_dscp(lab, ipv6):
    server = lab.daemon({"media": {"dscp": 34}}, host=lab.host(ipv6))
    ana, ben = lab.handset(server, "ana").call(lab.handset(server, "ben"), implicit=True)
    ana.talk(1)
    datagrams = ben.rtp.receive(), ana.floor.receive(), ben.floor.receive(), report_to(ben, ana)
    assert {datagram.dscp for datagram in datagrams} == {34}


def test_malformed_packets_are_counted_and_change_nothing(lab):
    server, ana, ben = lab.call({"floor": {"t1_ms": 60000}}, implicit=True)
    ana.expect_floor(Floor.GRANTED)
    ben.expect_floor(Floor.TAKEN)
    release, audio = bytes(FloorMessage(Floor.RELEASE, indicator=0x8000)), bytes(Rtp(b"speech"))
    anywhere = [b"", b"\x80", bytes(64), audio + bytes(3000), release + bytes(60000)]
    junk = [(ana.floor, ana.remote.floor.target,
             [release[:-1], release + b"\0", 9 * release, audio,
              release[:12] + b"\x0d\x40\0\0", *anywhere]),
            (ana.rtp, ana.remote.audio.target,
             [audio[:11], b"\x8f" + audio[1:], b"\xa0" + audio[1:], release, *anywhere]),
            (ana.rtcp, ana.remote.audio.rtcp_target,
             [receiver_report(1)[:-1], audio, release, *anywhere])]
    for port, target, packets in junk:
        for packet in packets:
            port.send(packet, target)
    ben.hear(ana.talk())
    report_to(ana, ben)
    ana.press()
    ana.expect_floor(Floor.GRANTED)
    ben.expect_no_floor(0)
    ana.hang_up(ben)
    assert server.log.wait("call_ended")["dropped_packets"] == sum(len(row[2]) for row in junk)
    assert len(server.log.find("media_dropped", reason="malformed")) == 1


def test_damaged_floor_messages_leave_the_call_working(lab):
    server, ana, ben = lab.call({"floor": {"t1_ms": 60000}})
    dice = random.Random(24380)
    for _ in range(150):
        message = bytearray(bytes(FloorMessage(
            dice.randrange(16), ack=dice.random() < 0.5,
            raw={dice.randrange(26): dice.randbytes(dice.choice([1, 2, 2, 6, 255]))
                 for _ in range(3)})))
        message[dice.randrange(len(message))] = dice.randrange(256)
        ana.send_floor(message)
    ana.release()
    ben.press()
    ben.expect_floor(Floor.GRANTED, skip=list(Floor))
    ana.hear(ben.talk())


@pytest.mark.parametrize("channel", ["rtp", "rtcp", "floor"])
def test_a_flood_is_limited_and_starves_no_other_call(lab, server, ana, ben, cat, channel):
    flooder, victim = ana.call(ben, floor=channel == "floor")
    caller, callee = cat.call(lab.handset(server, "dan"))
    audio = flooder.remote.audio
    packet, target, per_s = {
        "rtp": (bytes(Rtp(b"flood")), audio.target, 500),
        "rtcp": (receiver_report(1), audio.rtcp_target, 25),
        "floor": (bytes(FloorMessage(Floor.REQUEST)), (flooder.remote.floor or audio).target, 100),
    }[channel]
    port = getattr(flooder, channel)
    began = time.monotonic()
    for _ in range(200):
        for _ in range(200):
            port.socket.sendto(packet, target)
        caller.speak_to(callee)
        if (channel, "flood") in drops(server):
            break
        time.sleep(0.025)  # or these talk bursts become a flood themselves
    assert (channel, "flood") in drops(server)
    passed = len((port if channel == "floor" else getattr(victim, channel)).drain(0.05))
    assert per_s <= passed <= per_s * (2.5 + time.monotonic() - began)
    assert len(server.log.find("media_dropped", reason="flood")) == 1
