"""Handsets and the real server."""
import pathlib
import shutil

import pytest

from harness import Floor
from harness.ue.program import Ue, clean_exits, on_network  # noqa: F401


def pair(lab, server, *options, **more):
    return [on_network(lab, server, name, *options, **more) for name in ("ana", "ben")]


@pytest.mark.parametrize("transport, codec", [("udp", "amr-wb"), ("tcp", "pcmu")])
def test_each_understands_the_other(lab, server, transport, codec):
    ana, ben = pair(lab, server, "--transport", transport, "--codec", codec, sound=True)
    assert [event["codec"] for event in ana.converse(ben)] == [codec, codec]
    server.log.wait("call_ended", ended_by="caller")
    assert ben.find("call_ended", packets_lost=0, packets_dropped=0)
    ana.quit()
    server.log.wait("unregistered")
    ben.do("call ana", "call_failed", status=480, warning=146)


@pytest.mark.once
def test_tshark_reads_everything_that_a_handset_sends(lab, server):
    sniffer = lab.sniff()
    ana, ben = pair(lab, server, "--codec=amr-wb", sound=True, rtcp_ms=200)
    ana.converse(ben)
    pcap = sniffer.stop()
    pcap.options += ["-o", "amr.encoding.version:RFC 3267 BW-efficient",
                     "-o", "amr.mode:Wideband AMR", "--enable-heuristic", "rtcp_udp"]
    assert pcap.complaints() == []
    sent = pcap.fields(f"ip.src == {ben.host.address} && (amr || rtcp)", "amr.wb.toc.ft",
                       "rtcp.pt", "rtcp.app.subtype", "rtcp.ssrc.cum_nr")
    assert {("8", "", "", ""), ("", "204", "0", ""), ("", "204", "4", ""),
            ("", "201,202", "", "0")} <= set(sent)
    assert any(types == "200,202" for _, types, _, _ in sent)


def test_ipv6(lab):
    server = lab.daemon(host=lab.host(ipv6=True))
    ana, ben = pair(lab, server, host=server.host, sound=True)
    ana.converse(ben)


def test_tls_verifies_the_server(lab):
    host, authority = lab.host(), lab.authority()
    server = lab.daemon({"sip": {"listen": [f"tls:{host.address}:5061"],
                                 "tls": authority.issue(host.address)}}, host=host)
    stranger = lab.authority()
    for folder in (authority.folder, stranger.folder):
        shutil.copy(folder / "ca.pem", folder / "cafile.pem")
    ana, ben = pair(lab, server, "--transport=tls", "--tls-folder", authority.folder,
                    address=host.address)
    ana.call(ben)
    ben.hang_up(ana)
    cat = on_network(lab, server, "cat", "--transport=tls", "--tls-folder", stranger.folder,
                     address=host.address, ready=False)
    assert cat.process.wait() == 1
    assert len(server.log.find("registered")) == 2


def test_tls_shows_a_client_certificate_to_a_server_that_requires_one(lab):
    host, authority = lab.host(), lab.authority()
    tls = {**authority.issue(host.address), "require_client_certificate": True}
    server = lab.daemon({"sip": {"listen": [f"tls:{host.address}:5061"], "tls": tls}}, host=host)
    shutil.copy(authority.certificate, authority.folder / "cafile.pem")
    options = ("--transport=tls", "--tls-folder", authority.folder)
    cat = on_network(lab, server, "cat", *options, address=host.address, ready=False)
    assert cat.process.wait() == 1
    assert not server.log.find("registered")

    files = authority.issue("radio.example.org")
    (authority.folder / "agent.pem").write_text(
        "".join(pathlib.Path(files[part]).read_text() for part in ("key", "certificate")))
    ana, ben = pair(lab, server, *options, address=host.address)
    ana.call(ben)
    ben.hang_up(ana)


def test_tls_refuses_a_certificate_for_another_host(lab):
    host, authority = lab.host(), lab.authority()
    server = lab.daemon({"sip": {"listen": [f"tls:{host.address}:5061"],
                                 "tls": authority.issue("other.example.org")}}, host=host)
    shutil.copy(authority.certificate, authority.folder / "cafile.pem")
    ana = on_network(lab, server, "ana", "--transport=tls", "--tls-folder", authority.folder,
                     address=host.address, ready=False)
    assert ana.process.wait() == 1
    assert not server.log.find("registered")
    complaint, = ana.process.output.lines
    assert "the TLS connection failed" in complaint and "mismatch" in complaint


def test_commencement_modes(lab, server):
    ana = on_network(lab, server, "ana", "--answer-mode=automatic")
    ben = on_network(lab, server, "ben")
    ben.call(ana, "")
    ben.hang_up(ana)
    ana.call(ben, "force")
    assert ben.find("incoming_call", mode="forced", ringing=False)
    ana.hang_up(ben)
    for caller, callee, words in [(ana, ben, ""), (ben, ana, "manual")]:
        caller.do(f"call {callee.name} {words}", "ringing")
        callee.do("answer", "call_established")
        caller.wait("call_established")
        callee.hang_up(caller)


def test_calls_that_fail_say_why(lab):
    server = lab.daemon(users={"ana": {"allow": {"force_auto_answer": False}}})
    ana, ben = pair(lab, server)
    ana.do("call nobody", "call_failed", status=404)
    ana.do("call ben force", "call_failed", status=403, warning=143,
           reason="not authorised to force auto answer")
    ana.do("call ben manual", "ringing")
    ben.do("reject")
    assert "warning" not in ana.wait("call_failed", status=480)
    ana.do("call ben manual", "ringing")
    ben.do("reject declined")
    ana.wait("call_failed", status=480, warning=110)
    ana.do("call ben manual", "ringing")
    ana.do("hangup", "call_failed", ended_by="local")
    ben.wait("call_failed", ended_by="remote")
    ana.call(ben)


def test_without_floor_control_both_talk_at_once(lab, server):
    ana, ben = pair(lab, server, sound=True)
    assert not any(event["floor_control"] for event in ana.call(ben, "auto nofloor"))
    ana.wait("played")
    ben.wait("played")
    ana.hang_up(ben)
    ana.assert_heard(ben)
    ben.assert_heard(ana)


def test_a_press_is_queued_or_denied(lab, server):
    ana = on_network(lab, server, "ana", "--no-queueing")
    ben = on_network(lab, server, "ben")
    ana.call(ben, "auto listen")
    ana.wait("floor_idle")
    ana.do("press", "floor_granted")
    ben.do("press", "floor_queued", position=1)
    ana.do("release")
    assert ben.wait("floor_granted")["access_us"] > 0
    ana.do("press", "floor_denied", cause=1)


def test_the_server_revokes_a_long_burst_and_ends_an_idle_call(lab):
    server = lab.daemon({"floor": {"t2_ms": 200}, "private_call": {"inactivity_s": 0.3}})
    ana, ben = pair(lab, server)
    ana.call(ben)
    ana.wait("floor_revoked", cause=2)
    for ue in (ana, ben):
        assert "inactiv" in ue.wait("call_ended", ended_by="remote")["reason"]


def test_the_callee_may_start_with_the_floor(lab):
    ana, ben = pair(lab, lab.daemon({"private_call": {"initial_floor": "callee"}}))
    ana.call(ben)
    ben.wait("floor_granted")
    ana.wait("floor_taken", user=ben.id)
    assert not ana.find("floor_granted")


def test_upgrade_overrides_the_talker_and_is_cancelled(lab, server):
    ana, ben = pair(lab, server, "--no-queueing")
    ana.call(ben)
    ana.wait("floor_granted")
    ben.do("emergency alert", "emergency_started", user=ben.id, alert=True)
    ana.wait("emergency_started", user=ben.id, alert=True)
    ana.wait("floor_revoked", cause=4)
    assert ben.wait("floor_granted")["access_us"] > 0
    ana.do("press", "floor_denied")
    ben.do("cancel-emergency", "emergency_cancelled")
    ana.wait("emergency_cancelled")
    server.log.wait("emergency_cancelled")


def test_both_declare_an_emergency_at_once(lab, server):
    ana, ben = pair(lab, server)
    ana.call(ben)
    ana.do("emergency")
    ben.do("emergency")
    for ue in (ana, ben):
        ue.wait("emergency_started", user=ana.id)
        ue.wait("emergency_started", user=ben.id)


def test_refused_emergency_alert_and_cancel_leave_the_call_up(lab):
    server = lab.daemon(users={
        "ana": {"allow": {"emergency_private_call": False, "cancel_private_emergency_call": False}},
        "ben": {"allow": {"activate_emergency_alert": False}}})
    ana, ben = pair(lab, server)
    ana.do("call ben auto emergency", "call_failed", status=403)
    ana.call(ben)
    ana.do("emergency", "emergency_refused", status=403, cancel=False)
    ben.do("emergency alert", "emergency_started", alert=False)
    ben.wait("alert_refused")
    ana.do("cancel-emergency", "emergency_refused", status=403, cancel=True)
    ana.hang_up(ben)


def test_a_busy_handset_takes_only_an_emergency(lab, server):
    ana, ben = pair(lab, server)
    cat = on_network(lab, server, "cat")
    ana.call(ben)
    cat.do("call ben auto", "call_failed", status=486)
    ben.wait("missed_call", peer=cat.id, reason="busy")
    assert all(event["emergency"] for event in cat.call(ben, "auto alert"))
    assert ben.find("incoming_call", emergency=True, alert=True)
    ana.wait("call_ended", ended_by="remote")


def test_it_talks_with_a_client_that_shares_none_of_its_code(lab, server, ben):
    ana = on_network(lab, server, "ana", "--codec=amr-wb-octet")
    ana.do("call ben auto")
    leg = ben.expect_call()
    leg.answer(audio_lines=["a=fmtp:98 octet-align=1"])
    assert leg.expect_floor(Floor.TAKEN).granted_party == ana.id
    while not (frame := leg.rtp.receive().data[12:]):
        pass
    assert (frame[:2], len(frame)) == (b"\xf0\x44", 62)
    leg.bye().expect(200)
    ana.wait("call_ended", ended_by="remote")


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_call_goes_on_through_a_crash_of_the_server(lab, server, transport):
    ana, ben = pair(lab, server, "--transport", transport, sound=True, retry_ms=100)
    ana.call(ben, "auto listen")
    server.restart(kill=True)
    for ue in (ana, ben) if transport == "tcp" else ():
        ue.wait("registration_lost")
        ue.wait("ready")
    ana.do("press", "floor_granted")
    ana.finish_speaking(ben)
    ana.hang_up(ben)
    ben.assert_heard(ana)


def test_the_registration_is_refreshed_and_regained(lab):
    server = lab.daemon({"registration": {"max_expires_s": 1}})
    ana = on_network(lab, server, "ana", retry_ms=100)
    server.stop()
    ana.wait("registration_lost")
    ana.do("who", "who", registered=False)
    server.start()
    ana.wait("ready")


@pytest.mark.parametrize("algorithm", ["MD5", "SHA-256"])
def test_digest(lab, algorithm):
    server = lab.daemon({"identity": {"digest_algorithms": [algorithm]}})
    Ue(lab, "ana", "--server", server.hostport, "--profile", server.folder / "users.json")
    for options, complaint in [(["--password=wrong"], "unknown user or wrong password (SIP 403)"),
                               ([], "the server asks for a password (SIP 401)")]:
        ben = Ue(lab, "ben", "--server", server.hostport, *options, ready=False)
        assert ben.process.wait() == 1
        assert ben.process.output.lines == [
            f"mcptt-ue: cannot register at udp:{server.hostport}: {complaint}"]
