"""Off-network calls between handsets that know each other's address."""
import signal

import pytest

from harness.ue.program import Ue, clean_exits, mcptt_id, off_network, users_file  # noqa: F401


@pytest.mark.parametrize("codec", ["amr-wb", "amr-wb-octet", "pcmu"])
def test_each_understands_the_other(lab, codec):
    ana, ben = off_network(lab, own={"ben": ("--codec", codec)}, sound=True)
    for established in ana.converse(ben):
        assert established["codec"] == codec and established["floor_control"]
    assert ben.find("incoming_call", mode="automatic", ringing=False)
    assert ben.find("call_ended", reason="the caller hung up", packets_lost=0)


def test_manual_call_rings_and_the_callee_releases_it(lab):
    ana, ben = off_network(lab)
    ana.do("call ben manual", "ringing", peer=ben.id)
    ben.wait("incoming_call", peer=ana.id, mode="manual", ringing=True)
    assert ben.do("press", "error")["message"] == "press: there is no call"
    ben.do("answer", "call_established")
    ana.wait("floor_granted")
    ben.wait("floor_taken", user=ana.id)
    assert ben.hang_up(ana)[1]["reason"] == "the callee hung up"


def test_rejected_unanswered_and_abandoned_calls_say_why(lab):
    ana, ben = off_network(lab)
    ana.do("call ben manual", "ringing")
    ben.do("reject", "call_failed", ended_by="local")
    ana.wait("call_failed", reason="rejected", ended_by="remote")

    ana.do("call ben manual", "ringing")
    ana.do("hangup", "call_failed", ended_by="local")
    ben.wait("call_failed", reason="the caller hung up")

    ana, ben = off_network(lab, own={"ben": ("--set", "tfp2_ms=100")})
    ana.do("call ben manual", "call_failed", reason="no answer", ended_by="remote")


def test_nobody_there(lab):
    ana = Ue(lab, "ana", "--off-network", "--peer", f"{mcptt_id('ben')}={lab.host().address}",
             cfp1=3)
    ana.do("call ben", "call_failed", reason="no response")
    ana.do("call cat", "call_failed", reason="not found nearby")
    ana.do("call ana", "call_failed", reason="that is you")
    ana.do("who", "who", peers=1)
    assert ana.find("peer", user=mcptt_id("ben"), fixed=True)


def test_no_codec_in_common(lab):
    ana, ben = off_network(lab, own={"ana": ("--codec=pcmu",), "ben": ("--codec=amr-wb",)})
    ana.do("call ben", "call_failed", reason="media failure")
    ben.wait("missed_call", peer=ana.id)


def test_without_floor_control_both_talk_at_once(lab):
    ana, ben = off_network(lab, sound=True)
    assert not any(event["floor_control"] for event in ana.call(ben, "auto nofloor"))
    ana.wait("played")
    ben.wait("played")
    ana.do("release", "microphone", open=False)
    ana.hang_up(ben)
    ana.assert_heard(ben)
    ben.assert_heard(ana)


def test_a_press_is_queued_or_denied_or_pre_empts(lab):
    ana, ben = off_network(lab)
    ana.call(ben)
    ben.do("press", "floor_queued", position=1)
    ana.do("release")
    ben.wait("floor_granted")

    ana, ben = off_network(lab, own={"ben": ("--no-queueing",)})
    ana.call(ben)
    ben.do("press", "floor_denied", cause=1)

    ana, ben = off_network(lab, "--profile", users_file(lab, ben={"floor_priority": 6}))
    ana.call(ben)
    ben.do("press", "floor_granted")
    ana.wait("floor_revoked", cause=4)


def test_upgrade_overrides_the_talker_until_it_is_cancelled(lab):
    ana, ben = off_network(lab, "--no-queueing", own={"ana": ("--priority=9",)})
    ana.call(ben)
    ben.do("emergency", "emergency_started", user=ben.id)
    ana.wait("emergency_started", user=ben.id)
    ana.wait("floor_revoked", cause=4)
    assert ben.wait("floor_granted")["access_us"] > 0
    ana.do("press", "floor_denied")
    ben.do("cancel-emergency", "emergency_cancelled")
    ana.wait("emergency_cancelled", user=ben.id)
    ana.do("press")
    ben.wait("floor_revoked")


def test_a_busy_handset_takes_only_an_emergency(lab):
    ana, ben, cat = off_network(lab, names=("ana", "ben", "cat"))
    ana.call(ben)
    cat.do("call ben", "call_failed", reason="busy")
    assert all(event["emergency"] for event in cat.call(ben, "emergency"))
    ana.wait("call_ended", reason="pre-empted by an emergency call")
    ana.do("call ben emergency", "call_failed", reason="busy")


def test_the_profile_decides_what_a_user_may_do(lab):
    profiles = users_file(
        lab, ana={"may_call": [mcptt_id("ben")],
                  "allow": {"manual_commencement": False, "emergency_private_call": False}},
        ben={"may_be_called_by": [mcptt_id("ana")], "receive_only": True},
        cat={"allow": {"force_auto_answer": False}})
    ana, ben, cat = off_network(lab, "--profile", profiles, names=("ana", "ben", "cat"))
    for ue, command, refused in [(ana, "call cat", "calling this user"),
                                 (ana, "call ben manual", "manual commencement"),
                                 (ana, "call ben emergency", "emergency calls"),
                                 (cat, "call ana force", "forcing an answer")]:
        assert ue.do(command, "call_failed")["reason"] == f"your profile does not allow {refused}"
    cat.do("call ben", "call_failed", reason="not authorised")
    assert not ben.find("incoming_call")
    ana.call(ben)
    ana.do("emergency", "emergency_refused", cancel=False)
    assert "only listening" in ben.do("press", "error")["message"]


@pytest.mark.parametrize("setting, reason", [("t230_ms", "inactivity"),
                                             ("tfp5_ms", "maximum duration")])
def test_a_timer_ends_the_call(lab, setting, reason):
    ana, ben = off_network(lab, own={"ana": ("--set", f"{setting}=200")})
    ana.call(ben, "listen")
    ben.wait("call_ended", reason=reason, ended_by="remote")


def test_a_signal_releases_the_call(lab):
    ana, ben = off_network(lab)
    ana.call(ben)
    ana.process.signal(signal.SIGTERM)
    ben.wait("call_ended", ended_by="remote")
    assert ana.process.wait() == 0
