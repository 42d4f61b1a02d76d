"""Servers with keys, and calls under each kind of protection."""
import collections
import secrets
import struct

import pytest

from harness import BUILD, DOMAIN
from harness.crypto.mikey import KMS, PCK, SPK, SharedKey
from harness.crypto.srtp import GCM, MasterKey, SealedPort
from harness.daemon import merged
from harness.deployments.systems import PARTNER_DOMAIN
from harness.floor import receiver_report

needs_mikey = pytest.mark.skipif("WITH_MIKEY" not in (BUILD / "flags").read_text(),
                                 reason="built with MIKEY=0")


def with_keys(lab, config=None, domain=DOMAIN, kms=KMS):
    return merged({"security": {"key_files": kms.key_file(lab, f"sip:mcptt@{domain}")}}, config)


def upload_csk(handset, kms=KMS, **options):
    """Registers with a new key, which becomes the handset's `csk`. Returns the body."""
    __tracebackhide__ = True
    handset.csk = SharedKey()
    body = kms.upload(handset.csk, handset.id, responder=handset.server.service_uri, **options)
    handset.register(body=body)
    return body


def keyed_pair(lab, config=None, core=None):
    """A daemon, and ana and ben who have each uploaded a CSK."""
    server, ana, ben = lab.pair(with_keys(lab, config), core=core)
    upload_csk(ana)
    upload_csk(ben)
    return server, ana, ben


def keyed_partners(lab, config=None):
    """Two daemons that share an SPK, and ana of one and ben of the other, each with a CSK."""
    spk = SharedKey(SPK)
    ends = [(DOMAIN, lab.host()), (PARTNER_DOMAIN, lab.host())]
    handsets = []
    for name, (domain, host), (far_domain, far_host) in zip(("ana", "ben"), ends, ends[::-1]):
        partner = {"domain": far_domain, "next_hop": f"sip:{far_host.address}:5060",
                   "trusted": far_host.address, "spk": spk.as_spk()}
        settings = merged({"domain": domain, "partners": [partner]}, config)
        handsets.append(lab.handset(lab.daemon(with_keys(lab, settings, domain), host=host), name))
    ana, ben = handsets
    upload_csk(ana)
    upload_csk(ben)
    return spk, ana, ben


def seal_control(leg, key):
    """Floor control under that key, and the reports too unless SDES covers them."""
    leg.media.floor = SealedPort(leg.floor, key, key)
    if not isinstance(leg.rtcp, SealedPort):
        leg.media.rtcp = SealedPort(leg.rtcp, key, key)
        leg.rtcp.seal = leg.floor.seal  # one row of indices for the key


def seal_audio(leg, ours, theirs):
    leg.media.rtp = SealedPort(leg.rtp, ours, theirs)
    leg.media.rtcp = SealedPort(leg.rtcp, ours, theirs)


def use_csks(*legs):
    for leg in legs:
        if hasattr(leg.handset, "csk"):
            seal_control(leg, leg.handset.csk.master())
    return legs


def secure(*lines):
    """Options for an offer or an answer."""
    return {"protocol": "RTP/SAVP", "audio_lines": lines}


def end_to_end_call(caller, callee, **options):
    """Returns both legs; the caller's has the `pck`, and the `key_mgmt` line that carried it."""
    pck = SharedKey(PCK)
    line = KMS.key_mgmt(pck, caller.id, callee.id)
    a, b = caller.call(callee, answer=secure(), **secure(line), **options)
    a.pck, a.key_mgmt = pck, line
    use_pck(a, b, pck)
    return use_csks(a, b)


def use_pck(a, b, pck):
    a.media.rtp = SealedPort(a.rtp, pck.master(0), pck.master(1))
    b.media.rtp = SealedPort(b.rtp, pck.master(1), pck.master(0))


def answer_with_sdes(leg, suite=GCM):
    tag, theirs = next(item for item in MasterKey.offered(leg.remote).items()
                       if item[1].suite == suite)
    ours = MasterKey.generate(suite)
    leg.answer(**secure(ours.line(tag)))
    seal_audio(leg, ours, theirs)


def complete_with_sdes(leg, ours, transaction=None):
    leg.complete(transaction)
    theirs, = MasterKey.offered(leg.remote).values()
    seal_audio(leg, ours, theirs)


def sdes_call(caller, callee, caller_suite=GCM, callee_suite=GCM, mki=b"", **options):
    ours = MasterKey.generate(caller_suite, mki)
    a = caller.invite(callee, **secure(ours.line(7)), **options)
    b = callee.expect_call()
    answer_with_sdes(b, callee_suite)
    complete_with_sdes(a, ours)
    b.expect_ack()
    return use_csks(a, b)


def converse(a, b):
    """Audio and a report pass each way."""
    __tracebackhide__ = True
    for one, other in ((a, b), (b, a)):
        one.speak_to(other)
        name = secrets.token_urlsafe(9)[:9].encode()
        description = struct.pack("!BBHIBB9sx", 0x81, 202, 4, one.ssrc, 1, len(name), name)
        one.rtcp.send(receiver_report(one.ssrc) + description, one.remote.audio.rtcp_target)
        assert name in other.rtcp.receive().data


def flipped(packet, at):
    changed = bytearray(packet)
    changed[at] ^= 1
    return bytes(changed)


def expect_unique(nonces, at_least):
    __tracebackhide__ = True
    counts = collections.Counter(nonces)
    assert len(counts) >= at_least
    assert not [nonce for nonce, count in counts.items() if count > 1]
