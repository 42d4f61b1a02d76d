"""What a listener on the network, or a reader of the log, must not get."""
import base64
import contextlib
import json
import os
import pathlib
import signal

import pytest

from harness import Floor, Rtp, eventually
from harness.crypto.mikey import SPK, SharedKey
from harness.crypto.srtp import CM, GCM, MasterKey
from harness.deployments.systems import two_systems, with_played_partner
from harness.procedures.protected import (converse, end_to_end_call, expect_unique, keyed_pair,
                                          keyed_partners, needs_mikey, sdes_call, upload_csk,
                                          use_csks, with_keys)

# The client picks the SSRC that the server sends under, and here always the same one.
SAME_SSRC = "mc_queueing;mc_priority=5;mc_floor_ssrc=77"


def restart(server, how):
    if how == "upgrade":
        server.signal(signal.SIGUSR2)
        server.log.wait("ready")
    else:
        server.restart(kill=how == "crash")


def rtcp_nonces(key, packets):
    return [(packet[4:8], key.rtcp_index(packet)) for packet in packets]


def control_packets(leg):
    leg.floor.drain()
    return [packet for port in (leg.floor, leg.rtcp) for packet in port.sent + port.received]


def media_between(capture):
    """Each datagram's addresses and payload, but for SIP and the capture's own marks."""
    return [(source, target, bytes.fromhex(payload)) for source, target, payload in capture.fields(
        "udp && !icmp && !(udp.port in {9, 5060})", "ip.src", "ip.dst", "udp.payload")]


@needs_mikey
def test_no_nonce_twice_under_a_csk_across_calls_directions_and_restarts(lab):
    server, ana, ben = keyed_pair(lab)
    packets = []
    for during, after in ((None, None), (None, "stop"), ("crash", "crash"), ("upgrade", None)):
        a, b = ana.call(ben, fmtp=SAME_SSRC)
        a.media.ssrc = int(a.remote.floor.parameters["mc_floor_ssrc"])
        use_csks(a, b)
        converse(a, b)
        if during:
            restart(server, during)
            converse(a, b)
        a.hang_up(b)
        packets += control_packets(a)
        assert {packet[4:8] for packet in a.floor.received} == {(77).to_bytes(4, "big")}
        if after:
            restart(server, after)
    expect_unique(rtcp_nonces(ana.csk.master(), packets), at_least=40)


def test_no_nonce_twice_under_an_spk_across_calls_at_once_and_restarts(lab):
    spk = SharedKey(SPK)
    server, ana, pat = with_played_partner(lab, {"media": {"threads": 2}}, spk=spk.as_spk())
    packets = []
    for how in ("crash", "stop", None):
        calls = [pat.call(lab.handset(server, name), fmtp=SAME_SSRC) for name in ("ben", "cat")]
        for p, ours in calls * 2:
            ours.press()
            packets.append(p.floor.receive().data)
            spk.master().open_rtcp(packets[-1])
        for p, ours in calls:
            p.hang_up(ours)
            ours.handset.register(expires=0)
        if how:
            restart(server, how)
    assert len({packet[4:8] for packet in packets}) == 1
    expect_unique(rtcp_nonces(spk.master(), packets), at_least=12)


@pytest.mark.parametrize("suite", [GCM, CM])
def test_no_nonce_twice_under_sdes_whatever_the_talker_repeats(server, ana, ben, suite):
    ours = MasterKey.generate(suite)
    a, b = ana.call(ben, floor=False)
    b.complete(b.reinvite(protocol="RTP/SAVP", audio_lines=[ours.line()]))
    theirs = MasterKey.offered(b.remote)[1]
    packets = []

    def talk_until_heard():
        a.media.ssrc = 3
        last, = a.talk(1)
        while not packets or Rtp.parse(theirs.open_rtp(packets[-1])).payload != last.payload:
            packets.append(b.rtp.receive().data)

    for how in (None, "crash", "upgrade"):
        if how:
            restart(server, how)
            # A restored call keeps only the end of what came before its media resumed.
            talk_until_heard()
        for start, ssrc in ((0, 1), (0, 1), (0, 2), (30000, 1), (0, 1)):
            a.media.sequence, a.media.ssrc = start, ssrc
            a.talk()
        talk_until_heard()
    expect_unique([(packet[8:12], packet[2:4]) for packet in packets], at_least=30)


@needs_mikey
@pytest.mark.once
@pytest.mark.parametrize("call", [end_to_end_call, sdes_call])
def test_a_capture_of_every_hop_shows_no_speech_and_no_floor_field(lab, call):
    spk, ana, ben = keyed_partners(lab)
    home, far = two_systems(lab, "direct")
    open_legs = home.handset("ana").call(far.handset("ben"))
    sniffer = lab.sniff()
    speech = {}
    for a, b in (call(ana, ben), open_legs):
        converse(a, b)
        a.press()
        a.expect_floor(Floor.GRANTED)
        speech[a.handset is ana] = b.hear(a.talk())[0].payload[2:10]
    packets = media_between(sniffer.stop())

    # The clear call shows that the capture would reveal these on each of the three hops.
    for protected, sides in ((True, (ana, ben)), (False, (home, far))):
        addresses = {side.server.address for side in sides}
        for telltale in (speech[protected], b"MCPT", b"sip:"):
            hops = {frozenset(ends) for *ends, data in packets
                    if addresses & set(ends) and telltale in data}
            assert len(hops) == (0 if protected else 3), telltale

    under_spk = [data for *_, data in packets if data.endswith(spk.id)]
    assert b"MCPT" in b"".join(map(spk.master().open_rtcp, under_spk))
    expect_unique(rtcp_nonces(spk.master(), under_spk), at_least=6)


@needs_mikey
def test_no_key_is_in_the_log_or_in_what_an_operator_can_ask_for(lab):
    spk = SharedKey(SPK)
    server, ana, _ = with_played_partner(lab, with_keys(lab, {"log": {"level": "debug"}}),
                                         spk=spk.as_spk())
    ben = lab.handset(server, "ben")
    for handset in (ana, ben):
        server.ctl("trace", handset.id, "on")
    upload = upload_csk(ana)
    upload_csk(ben)
    first, second = end_to_end_call(ana, ben)
    first.hang_up(second)
    a, b = sdes_call(ana, ben)
    converse(a, b)
    server.restart(kill=True)
    shown = "".join(server.ctl(*words).stdout for words in (
        ["--json", "calls"], ["--json", "registrations"], ["--json", "status"]))
    a.hang_up(b)
    server.stop()

    assert "a=crypto" in server.log.text and "a=key-mgmt" in server.log.text
    stored = json.loads(pathlib.Path(server.config["security"]["key_files"]).read_text())
    keys = [spk.key, ana.csk.key, ana.csk.master().key, ben.csk.key, upload.data[-400:],
            *(key.key for leg in (a, b) for key in (leg.rtp.ours, leg.rtp.theirs)),
            *(bytes.fromhex(period["rsk"]) for period in stored["keys"])]
    texts = [first.key_mgmt[-60:-20]] + [
        text for key in keys for text in (key.hex()[:16], key.hex()[:16].upper(),
                                          base64.b64encode(key).decode()[:16])]
    assert not [text for text in texts if text in server.log.text + shown]


def keys_in_memory(server, keys):
    """Those of the keys whose octets are anywhere in the daemon's writable memory."""
    found = set()
    with open(f"/proc/{server.pid}/mem", "rb", buffering=0) as memory:
        for line in pathlib.Path(f"/proc/{server.pid}/maps").read_text().splitlines():
            extent, rights, *_ = line.split()
            start, end = (int(address, 16) for address in extent.split("-"))
            with contextlib.suppress(OSError):  # unmapped meanwhile
                data = os.pread(memory.fileno(), end - start, start) if "rw" in rights else b""
                found |= {key for key in keys if key in data}
    return found


@needs_mikey
@pytest.mark.no_sanitizer
def test_keys_are_wiped_when_their_call_or_registration_ends(lab):
    server, ana, ben = keyed_pair(lab)
    a, b = sdes_call(ana, ben, GCM, CM)
    converse(a, b)
    keys = {key.key for leg in (a, b)
            for key in (leg.handset.csk, leg.floor.ours, leg.rtp.ours, leg.rtp.theirs)}
    try:
        assert keys_in_memory(server, keys) == keys
    except PermissionError:
        pytest.skip("reading a child's memory is not allowed here")
    a.hang_up(b)
    ana.register(expires=0)
    ben.register(expires=0)
    eventually(lambda: not keys_in_memory(server, keys), "every key to be wiped", interval=0.2)
