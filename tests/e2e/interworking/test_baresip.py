"""baresip, whose SRTP is its own, at the far end of an SDES leg.

It speaks no MCPTT, so the test plays the gateway: it hands the SDP over, and touches no packet.
"""
import math
import time

import pytest

from harness import Body, Rtp, bodies
from harness.crypto.srtp import CM, GCM, MasterKey
from harness.endpoint import Dialog
from harness.procedures.protected import complete_with_sdes, secure

FRAME = 160


def start_echo(lab, host):
    """A baresip that answers at once, insists on SRTP, and plays what it hears back."""
    folder = lab.new_folder("baresip")
    folder.mkdir()
    (folder / "accounts").write_text(
        f"<sip:echo@{host.address}>;regint=0;answermode=auto;mediaenc=srtp-mand\n")
    (folder / "config").write_text(f"""
        sip_listen {host.address}:5060
        net_interface {host.address}
        dns_server {lab.loopback.prefix}.254:5353
        audio_player aubridge,echo
        audio_source aubridge,echo
        module_path /usr/lib/baresip/modules
        module g711.so
        module srtp.so
        module aubridge.so
        module_app account.so
        module_app menu.so
        """)
    process = lab.spawn("stdbuf", "-oL", "baresip", "-4", "-f", folder, host=host)
    process.output.wait_line("baresip is ready")
    return process


def tone(number):
    """20 ms of PCMU. These octets come through decoding and coding unchanged."""
    return bytes(0x90 + int(12 * math.sin(i * (number % 7 + 1) / 9)) for i in range(FRAME))


@pytest.mark.once
@pytest.mark.parametrize("suite", [GCM, CM])
def test_audio_goes_to_baresip_and_comes_back(lab, suite):
    # baresip binds its media to the wildcard, so on loopback it sends from 127.0.0.1.
    _, ana, ben = lab.pair({"security": {"audio": "required"}, "media": {"learn_addresses": True}})
    host = lab.host()
    baresip = start_echo(lab, host)
    ours = MasterKey.generate(GCM)
    a = ana.invite(ben, floor=False, codecs={0: "PCMU/8000"}, **secure(ours.line()))
    b = ben.expect_call()

    gateway = lab.endpoint((host.address, 5060))
    offer = "".join(line for line in b.remote.text.splitlines(keepends=True)
                    if not line.startswith("a=crypto") or suite in line)
    invite = gateway.request("INVITE", f"sip:echo@{host.address}",
                             {"Contact": f"<{gateway.uri}>"}, Body(bodies.SDP, offer))
    answer = invite.expect(200)
    Dialog.of_caller(gateway, invite.request, answer).ack(invite)
    b.answer(sdp=answer.body)
    complete_with_sdes(a, ours)
    baresip.output.wait_line(f"SRTP is Enabled (cryptosuite={suite})")

    heard = b""
    for number in range(1, 500):
        a.rtp.send(bytes(Rtp(tone(number), 0, number, number * FRAME, a.ssrc)),
                   a.remote.audio.target)
        time.sleep(0.02)
        heard += b"".join(Rtp.parse(datagram.data).payload for datagram in a.rtp.drain())
        if all(tone(pitch) in heard for pitch in range(7)):
            break
    else:
        pytest.fail(f"the tones are not among the {len(heard)} samples that came back")
    # It opens its RTCP port with an APP packet: once in clear, and once under the key.
    assert b"PING" in a.rtcp.receive().data
