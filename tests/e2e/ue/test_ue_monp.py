"""Off-network messages on the wire, against a peer that knows only the standard's elements."""
import socket
import struct

import pytest

from harness import Floor, bodies
from harness.media import Media
from harness.ue.monp import (ACCEPT, ACCEPT_ACK, ANA, BEN, PORT, REJECT, RELEASE, RELEASE_ACK,
                             RINGING, SETUP, counted)
from harness.ue.program import PATIENT, Ue, clean_exits, mcptt_id  # noqa: F401

PRIVATE = 5
IP_RECVTTL = 12


class Peer:
    """Plays ben to a handset of ana's."""

    def __init__(self, lab):
        self.port = lab.udp(port=PORT)
        self.media = Media(lab, self.port.host)
        self.ue = Ue(lab, "ana", "--off-network",
                     f"--peer={mcptt_id('ben')}={self.port.host.address}", **{**PATIENT, "cfp3": 1})

    def send(self, data):
        self.port.send(data, (self.ue.host.address, PORT))

    def expect(self, kind):
        """The next message of that type, after its type octet. Repeats come between."""
        while (datagram := self.port.receive()).data[0] != kind:
            pass
        assert datagram.source[1] == PORT
        return datagram.data[1:]

    def setup(self, call_id=b"\x12\x34", manual=False, **sdp):
        offer = self.media.sdp(codecs={0: "PCMU/8000"}, **sdp).data
        return bytes([SETUP]) + call_id + bytes([manual, PRIVATE]) + BEN + ANA + counted(offer)

    def take_sdp(self, rest):
        """Returns what follows the description."""
        size = 2 + int.from_bytes(rest[:2], "big")
        self.media.remote = bodies.Sdp(rest[2:size].decode())
        return rest[size:]


@pytest.fixture
def peer(lab):
    return Peer(lab)


def test_an_ordinary_call_has_only_standard_elements(peer):
    peer.ue.do("call ben")
    setup = peer.expect(SETUP)
    call_id, head = setup[:2], setup[:2] + bytes([0, PRIVATE]) + ANA + BEN
    assert setup.startswith(head) and peer.take_sdp(setup[len(head):]) == b""
    offer = peer.media.remote
    assert offer.value("o").startswith("- ") and offer.audio.value("i") == "speech"
    assert offer.floor.parameters == {"mc_queueing": True}
    assert peer.expect(SETUP) == setup

    accept = bytes([ACCEPT]) + call_id + ANA + BEN + counted(peer.media.answer(offer).data)
    for _ in range(2):
        peer.send(accept)
        assert peer.expect(ACCEPT_ACK) == call_id + ANA + BEN
    granted = peer.media.expect_floor(Floor.GRANTED, user_id=peer.ue.id, duration=30)
    assert granted.audio_ssrc == granted.ssrc
    assert peer.media.rtp.receive().data[8:12] == struct.pack("!I", granted.ssrc)

    peer.send(bytes([RELEASE]) + call_id + ANA + BEN)
    assert peer.expect(RELEASE_ACK) == call_id + ANA + BEN
    peer.ue.wait("call_ended", reason="released")


def test_our_elements_come_last_and_may_be_ignored(peer):
    peer.ue.do("call ben nofloor")
    setup = peer.expect(SETUP)
    assert peer.take_sdp(setup[4 + len(ANA + BEN):]) == bytes.fromhex("7f0004 01 010100")
    answer = counted(peer.media.answer(peer.media.remote).data)
    peer.send(bytes([ACCEPT]) + setup[:2] + ANA + BEN + answer)
    peer.ue.wait("call_established", floor_control=True)
    peer.ue.do("hangup")
    assert peer.expect(RELEASE) == setup[:2] + ANA + BEN + bytes.fromhex("7f0004 01 020101")
    peer.send(bytes([RELEASE_ACK]) + setup[:2] + ANA + BEN)


def test_speech_stands_in_for_a_lost_accept_ack(peer):
    peer.send(peer.setup())
    peer.take_sdp(peer.expect(ACCEPT)[2 + len(BEN + ANA):])
    peer.media.talk()
    peer.ue.wait("call_established")
    peer.send(bytes([RELEASE]) + b"\x12\x34" + BEN + ANA)
    peer.ue.wait("call_ended", packets_received=3)


def test_it_is_sent_with_ttl_255(lab):
    host = lab.host()
    with host.socket(port=PORT) as sock:
        sock.setsockopt(socket.IPPROTO_IP, IP_RECVTTL, 1)
        sock.settimeout(20)
        ana = Ue(lab, "ana", "--off-network", f"--peer={mcptt_id('ben')}={host.address}", cfp1=1)
        ana.do("call ben", "call_failed")
        assert struct.unpack("i", sock.recvmsg(4096, 64)[1][0][2]) == (255,)


def test_malformed_messages_are_dropped_and_counted(peer):
    good = peer.setup(manual=True)
    bad = [good[:size] for size in range(0, len(good), 7)]
    bad += [good[:3] + b"\x02" + good[4:], good[:4] + b"\x09" + good[5:], good + b"\x78\xff\xff",
            good.replace(b"sip:ben", b"sip:b\nn"), good[:5] + b"\xff\xff" + good[7:]]
    for data in bad:
        peer.send(data)
    peer.send(b"\x01a group call probe")
    peer.send(good.replace(b"sip:ana", b"sip:cat"))
    peer.send(good)
    assert peer.port.receive().data == bytes([RINGING]) + b"\x12\x34" + BEN + ANA
    assert peer.ue.do("who", "who", peer=mcptt_id("ben"))["malformed"] == len(bad)
    assert len(peer.ue.find("incoming_call")) == 1 and not peer.ue.find("missed_call")


def test_unusable_media_is_rejected(lab, peer):
    elsewhere = lab.udp()
    for call_id, setup in [
            (b"\0\1", peer.setup(b"\0\1").replace(b"m=audio", b"m=video")),
            (b"\0\2", peer.setup(b"\0\2").replace(b"v=0", b"???")),
            (b"\0\3", peer.setup(b"\0\3", address=elsewhere.host.address))]:
        peer.send(setup)
        assert peer.expect(REJECT) == call_id + b"\1" + BEN + ANA


def test_a_peer_that_has_restarted_can_call_again(peer):
    for call_id in (b"\0\1", b"\0\2"):
        peer.send(peer.setup(call_id))
        peer.send(bytes([ACCEPT_ACK]) + call_id + BEN + ANA)
        peer.ue.wait("call_established")
    assert peer.ue.find("call_ended", reason="replaced by another call between you")


def test_only_the_peer_can_release_the_call_or_be_heard(lab, peer):
    peer.send(peer.setup())
    peer.take_sdp(peer.expect(ACCEPT)[2 + len(BEN + ANA):])
    peer.send(bytes([ACCEPT_ACK]) + b"\x12\x34" + BEN + ANA)
    peer.ue.wait("call_established")
    stranger = Media(lab, lab.host())
    stranger.remote = peer.media.remote
    stranger.talk(2)
    release = bytes([RELEASE]) + b"\x12\x34" + BEN + ANA
    stranger.floor.send(release, (peer.ue.host.address, PORT))
    peer.send(bytes([RELEASE]) + b"\x99\x99" + BEN + ANA)
    stranger.floor.send(peer.setup(b"\0\1"), (peer.ue.host.address, PORT))
    peer.ue.wait("missed_call", reason="busy")
    peer.send(release)
    peer.ue.wait("call_ended", packets_received=0, packets_dropped=2)
