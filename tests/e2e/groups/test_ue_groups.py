"""Handsets in the groups of the real server: what each one hears and shows."""
import pytest

from harness.procedures.affiliation import explicit, set_groups
from harness.ue.program import clean_exits, mcptt_id, on_network  # noqa: F401

FIRE, MEDICS = mcptt_id("fire1"), mcptt_id("medics")
CREW = ["ana", "ben", "cat"]
URGENT = dict.fromkeys(("emergency_group_call", "cancel_group_emergency", "imminent_peril_call",
                        "cancel_imminent_peril"), True)


def serve(lab, **groups):
    server = lab.daemon(users={name: {"allow": URGENT} for name in ("ana", "ben")}, start=False)
    set_groups(server, **groups)
    server.start()
    return server


def crew(lab, server, *options, **more):
    ues = [on_network(lab, server, name, "--answer-mode=automatic", *options, **more)
           for name in CREW]
    everyone(ues, "affiliated", group=FIRE)
    return ues


def everyone(ues, event, **fields):
    __tracebackhide__ = True
    return [ue.wait(event, **fields) for ue in ues]


def test_affiliating_keeps_the_implicit_groups(lab):
    server = serve(lab, fire1=CREW, medics=explicit("ana"), police=["ben"])
    ana = on_network(lab, server, "ana")
    ana.do("affiliate medics police", "affiliated", group=MEDICS)
    ana.wait("affiliation_failed", group=mcptt_id("police"))
    ana.do("who")
    for group in (FIRE, MEDICS):
        ana.wait("group", group=group)
    assert not ana.find("deaffiliated")
    ana.do("deaffiliate fire1 medics")
    for group in (FIRE, MEDICS):
        ana.wait("deaffiliated", group=group)
    ana.do("join fire1", "call_failed", status=403, warning=120)
    ana.do("join police", "call_failed", status=403, warning=116)


def test_three_understand_each_other_and_one_leaves_and_comes_back(lab):
    ues = ana, ben, cat = crew(lab, serve(lab, fire1=CREW), "--encrypt=sdes", sound=True)
    ana.do("call fire1 listen")
    everyone((ben, cat), "incoming_call", peer=ana.id, group=FIRE)
    everyone(ues, "call_established", peer=FIRE, encryption="sdes")
    ana.do("press", "floor_granted")
    ben.wait("floor_taken", user=ana.id)
    ben.do("press", "floor_queued", position=1)
    ana.wait("played")
    ana.do("release")
    ben.wait("floor_granted")
    cat.wait("floor_taken", user=ben.id)
    ben.finish_speaking(ana)

    cat.do("hangup", "call_ended")
    cat.do("join fire1 listen", "call_established")
    cat.do("press", "floor_granted")
    cat.finish_speaking(ben)
    cat.do("hangup", "call_ended")
    ben.hang_up(ana)
    for listener in ues:
        for talker in ues:
            if talker is not listener:
                listener.assert_heard(talker)


def test_chat_and_broadcast(lab):
    server = serve(lab, fire1=CREW, medics={"members": CREW, "type": "chat"})
    ues = ana, ben, cat = crew(lab, server)
    for ue in (ana, ben):
        ue.do("join medics listen", "call_established", peer=MEDICS)
    ben.do("press", "floor_granted")
    ana.wait("floor_taken", user=ben.id)
    ben.hang_up(ana)
    assert not cat.find("incoming_call")

    ana.do("join fire1 broadcast")
    everyone(ues, "call_established", peer=FIRE, broadcast=True)
    everyone((ben, cat), "floor_taken", user=ana.id)
    ben.do("press", "floor_denied", cause=5)
    ana.do("release")
    everyone(ues, "call_ended", peer=FIRE)


def test_imminent_peril_then_an_emergency(lab):
    server = serve(lab, fire1=CREW)
    ues = ana, ben, cat = crew(lab, server)
    cat.do("join fire1 emergency", "call_failed", status=403)
    ana.do("join fire1 imminent-peril listen")
    everyone(ues, "call_established", imminent_peril=True)
    ben.do("cancel-imminent-peril")
    everyone(ues, "imminent_peril_cancelled")
    cat.do("imminent-peril", "imminent_peril_refused", status=403)
    ana.do("imminent-peril", "floor_granted")
    everyone(ues, "imminent_peril_started", user=ana.id)

    ben.do("emergency alert", "floor_granted")
    everyone(ues, "emergency_started", user=ben.id, alert=True)
    everyone((ana, cat), "alert", user=ben.id, group=FIRE)
    cat.wait("floor_taken", user=ben.id)
    cat.do("hangup")
    server.log.wait("participant_left", user=cat.id)
    ben.do("release", "floor_released")
    ben.do("cancel-emergency")
    everyone(ues, "emergency_cancelled")
    everyone((ana, cat), "alert_cancelled", user=ben.id)


def test_alerts_without_a_call(lab):
    ana, ben, cat = crew(lab, serve(lab, fire1=CREW))
    ana.do("alert fire1 -22.5,11.25", "alert_confirmed", cancel=False)
    everyone((ben, cat), "alert", user=ana.id, group=FIRE, position="-22.50000,11.25000")
    ben.do("cancel-alert fire1 ana", "alert_sent", cancel=True)
    everyone((ana, cat), "alert_cancelled", user=ana.id, by=ben.id)
    cat.do("alert ben", "alert_sent", to=ben.id)
    assert "group" not in ben.wait("alert", user=cat.id)
    cat.do("alert nobody", "alert_refused", to=mcptt_id("nobody"))
    assert not ana.find("alert")


def test_handsets_publish_again_to_a_server_that_lost_its_store(lab):
    server = serve(lab, fire1=explicit(*CREW))
    ana, ben = (on_network(lab, server, name, "--transport=tcp", "--answer-mode=automatic",
                           retry_ms=50) for name in ("ana", "ben"))
    for ue in (ana, ben):
        ue.do("affiliate fire1", "affiliated")
    server.stop()
    server.configure({"database": "empty.db"}).start()
    everyone((ana, ben), "affiliated", group=FIRE)
    ana.do("join fire1", "floor_granted")
    ben.wait("floor_taken", user=ana.id)


@pytest.mark.once
def test_tshark_reads_what_handsets_send_for_groups(lab):
    server = serve(lab, fire1=CREW, medics=explicit("ana"))
    sniffer = lab.sniff()
    ana = crew(lab, server, "--codec=pcmu")[0]
    ana.do("affiliate medics", "affiliated", group=MEDICS)
    ana.do("alert fire1 1,2", "alert_confirmed")
    ana.do("join fire1 broadcast", "floor_granted")
    ana.do("release", "call_ended")
    pcap = sniffer.stop()
    assert pcap.complaints() == []
    assert {"SUBSCRIBE", "PUBLISH", "MESSAGE", "INVITE"} <= {
        method for method, in pcap.fields(f"ip.src == {ana.host.address} && xml", "sip.Method")}
