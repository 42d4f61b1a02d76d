"""What the handset sends and takes in groups, with the test as another vendor's server."""
from xml.etree import ElementTree

import pytest

from harness import DOMAIN, Floor, bodies
from harness.floor import IMMINENT_PERIL, NORMAL, QUEUEING
from harness.handset import ACCEPT_CONTACT, ICSI
from harness.procedures.affiliation import FOR_EVER, Presence
from harness.ue.played_server import FIRE, Notifier, Server, group_info, warnings
from harness.ue.program import clean_exits, mcptt_id, off_network  # noqa: F401

BROADCAST = "<broadcast-ind>true</broadcast-ind>"
LOCATION = "application/vnd.3gpp.mcptt-location-info+xml"
BROADCAST_BIT = 0x4000
BEN, CAT, MEDICS = mcptt_id("ben"), mcptt_id("cat"), mcptt_id("medics")


@pytest.fixture
def played(lab):
    return Server(lab)


def published(request):
    """The groups in a PUBLISH."""
    (groups,) = Presence(request).tuples.values()
    return {each["group"] for each in groups}


def test_it_publishes_the_notified_list_with_its_changes(lab):
    played = Server(lab, presence=True)
    ue, client_id = played.ue, played.ue.find("ready")[0]["client_id"]
    ue.do("affiliate fire1")
    ue.do("join fire1")
    ue.do("hangup", "call_failed", ended_by="local")
    ue.do("call fire1", "calling", group=FIRE)
    notifier = Notifier(played)
    subscribe = notifier.subscribe
    assert (subscribe["Event"], subscribe["Expires"]) == ("presence", str(FOR_EVER))
    assert subscribe.info == {"request_uri": ue.id}
    played.endpoint.expect_nothing()

    notifier.notify({MEDICS: "affiliated"})
    ue.wait("affiliated", group=MEDICS)
    first = played.accept("PUBLISH", headers={"SIP-ETag": "one"})
    assert (first["Event"], first["Expires"]) == ("presence", str(FOR_EVER))
    assert first.info == {"request_uri": ue.id, "client_id": client_id}
    assert (Presence(first).entity, list(Presence(first).tuples)) == (ue.id, [client_id])
    assert published(first) == {FIRE, MEDICS}
    played.endpoint.expect_nothing()
    notifier.notify({MEDICS: "affiliated", FIRE: "affiliating"})
    played.ben.expect_call().refuse(403, warnings(120))
    ue.wait("call_failed", reason="you are not affiliated to that group")
    notifier.notify({MEDICS: "affiliated"})
    ue.wait("affiliation_failed", group=FIRE)

    ue.do("deaffiliate fire1", "error", message="deaffiliate: you are not affiliated to that group")
    ue.do("deaffiliate medics")
    assert played.accept("PUBLISH", 412)["SIP-If-Match"] == "one"
    last = played.accept("PUBLISH")
    assert (last["Expires"], last["SIP-If-Match"]) == ("0", None)
    notifier.notify({MEDICS: "deaffiliating"})
    ue.wait("deaffiliated", group=MEDICS)


def test_a_refused_affiliation_is_reported(lab):
    played = Server(lab, presence=True, sip_t1_ms=100)
    played.accept("SUBSCRIBE", 489)
    played.endpoint.barrier()
    played.ue.do("affiliate fire1")
    played.accept("SUBSCRIBE", 405)
    played.ue.wait("affiliation_failed", group=FIRE, status=405)

    played.ue.do("affiliate fire1")
    Notifier(played).notify({FIRE: "affiliated"}, client_id="urn:another:client")
    played.accept("PUBLISH", 403)
    played.ue.wait("affiliation_failed", group=FIRE, status=403)
    played.ue.do("affiliate medics")
    assert published(played.accept("PUBLISH")) == {MEDICS}
    assert "not a member" in played.ue.wait("affiliation_failed", group=MEDICS)["reason"]
    assert not played.ue.find("affiliated")


def test_the_subscription_and_the_list_outlast_the_server_s_state(lab):
    played = Server(lab, presence=True, retry_ms=1)
    first = Notifier(played)
    first.notify({FIRE: "affiliated"})
    first.notify({}, status=500, cseq=1)
    first.notify({}, status=489, headers={"Event": "dialog"})
    first.notify({}, state="terminated;reason=deactivated")
    second = Notifier(played)
    first.notify({}, status=481)
    second.notify({FIRE: "affiliated"}, state="active;expires=1")
    third = Notifier(played)
    third.notify({FIRE: "affiliated"})
    assert not played.ue.find("deaffiliated")

    played.ue.do("affiliate medics")
    played.accept("PUBLISH", headers={"Expires": 1})
    third.notify({FIRE: "affiliated", MEDICS: "affiliated"})
    assert published(played.accept("PUBLISH")) == {FIRE, MEDICS}

    played.ue.do("call ben")
    played.ben.expect_call().refuse(404, warnings(141))
    played.accept("REGISTER")
    played.accept("PUBLISH")
    played.ben.expect_call().refuse()
    played.accept("SUBSCRIBE", 503)
    Notifier(played).notify({})
    assert published(played.accept("PUBLISH")) == {FIRE, MEDICS}


def test_a_warning_names_the_type_of_the_group_once(played):
    ue = played.ue
    ue.do("join fire1", "calling", peer=FIRE, group=FIRE)
    first = played.ben.expect_call()
    assert (first.invite.uri, first.invite["Answer-Mode"]) == (f"sip:mcptt@{DOMAIN}", None)
    assert first.invite.info == {"session_type": "prearranged", "request_uri": FIRE,
                                 "client_id": ue.find("ready")[0]["client_id"]}
    assert [part.media_type for part in first.invite.parts] == [bodies.SDP, bodies.INFO]
    first.refuse(404, warnings(118))
    second = played.ben.expect_call()
    assert second.invite.info["session_type"] == "chat"
    second.refuse(404, warnings(117))
    ue.wait("call_failed", peer=FIRE, warning=117)

    ue.do("join fire1 chat")
    played.ben.expect_call().refuse(403, warnings(117))
    second = played.ben.expect_call()
    assert second.invite.info["session_type"] == "prearranged"
    second.refuse(480)
    ue.wait("call_failed", status=480, reason="no other member took the call")

    ue.do("join fire1 broadcast")
    played.ben.expect_call().refuse(404, warnings(118))
    ue.wait("call_failed", reason="that is a chat group")


def test_each_talker_is_shown_though_the_floor_is_never_idle(played):
    leg = played.call_in(info=group_info(session_type="prearranged"))
    played.ue.wait("incoming_call", peer=BEN, group=FIRE)
    for user in (BEN, BEN, CAT):
        leg.send_floor(Floor.TAKEN, granted_party=user)
    played.ue.wait("floor_taken", user=CAT)
    assert [event["user"] for event in played.ue.find("floor_taken")] == [BEN, CAT]
    leg.bye().expect(200)
    played.ue.wait("call_ended", peer=FIRE, ended_by="remote")


def test_an_invitation_to_the_call_that_it_is_joining(played):
    played.ue.do("join fire1")
    leg = played.ben.expect_call()
    played.invite(info=group_info(session_type="prearranged")).expect(486)
    leg.answer(headers=warnings(123, 111))
    played.ue.wait("members_missing")
    assert not played.ue.find("missed_call")
    played.ue.do("hangup")
    leg.expect_bye()

    ringing = played.invite(mode="manual", info=group_info(session_type="prearranged"))
    ringing.expect(180)
    played.ue.do("join fire1")
    ringing.complete()


def test_its_originator_ends_a_broadcast_at_floor_idle(played):
    leg = played.answer("join fire1 broadcast", fmtp="mc_granted")
    assert BROADCAST in leg.invite.part(bodies.INFO).text
    played.ue.wait("floor_granted")
    played.ue.do("release")
    leg.expect_floor(Floor.RELEASE, skip=[Floor.ACK], indicator=BROADCAST_BIT)
    leg.expect_nothing()
    leg.send_floor(Floor.IDLE)
    leg.expect_bye()

    joined = played.answer("join fire1 broadcast", fmtp="mc_granted", headers=warnings(123))
    played.ue.do("release")
    joined.expect_floor(Floor.RELEASE, skip=[Floor.ACK], indicator=NORMAL)


def test_imminent_peril_ranks_between_a_call_and_an_emergency(played):
    ue = played.ue
    private = played.call_in()
    ue.do("imminent-peril", "error", message="imminent-peril: there is no group call")
    leg = played.call_in(info=group_info(session_type="chat", imminent_peril=True))
    assert "preemption" in private.expect_bye()["Reason"]
    ue.wait("incoming_call", imminent_peril=True)
    played.invite().expect(486)
    ue.do("press")
    leg.expect_floor(Floor.REQUEST, skip=[Floor.ACK], indicator=IMMINENT_PERIL | QUEUEING)

    ue.do("cancel-imminent-peril")
    cancel = leg.expect_request("INVITE")
    assert cancel.info.items() >= {"session_type": "chat", "request_uri": FIRE,
                                   "imminent_peril": False}.items()
    leg.respond(cancel, 403)
    ue.wait("imminent_peril_refused", cancel=True, status=403)
    leg.complete(leg.reinvite(info=group_info(emergency=False, imminent_peril=False)))
    ue.wait("imminent_peril_cancelled")

    ue.do("imminent-peril")
    upgrade = leg.expect_request("INVITE")
    assert upgrade.info.keys() == {"session_type", "request_uri", "client_id", "imminent_peril"}
    assert upgrade["Resource-Priority"] == "mcpttp.10"
    assert "mc_implicit_request" in upgrade.sdp.floor.parameters
    leg.accept(upgrade, warnings(149))
    ue.wait("imminent_peril_refused", cancel=False, reason="the group is in an emergency")
    ue.wait("emergency_started")
    assert not ue.find("emergency_cancelled") and not ue.find("alert_refused")


def test_alerts_go_in_order_and_before_the_handset_signs_off(played):
    ue = played.ue
    for command in ("alert fire1 -45, 90", "cancel-alert fire1 cat", "cancel-emergency fire1",
                    "alert ben", "quit"):
        ue.do(command)
    played.accept("MESSAGE", 404, warnings(141))
    played.accept("REGISTER")
    played.accept("PUBLISH")
    raised = played.accept("MESSAGE")
    usual = {"request_uri": FIRE, "client_id": ue.find("ready")[0]["client_id"]}
    assert (raised.info, raised["P-Preferred-Service"]) == ({**usual, "alert": True}, ICSI)
    assert raised.lines("Accept-Contact") == ACCEPT_CONTACT
    report = ElementTree.fromstring(raised.part(LOCATION).data).find("{*}Report")
    assert report.get("ReportType") == "Emergency"
    assert [(each.tag.partition("}")[2], int(each.findtext("{*}threebytes")))
            for each in report.find("{*}CurrentLocation/{*}CurrentCoordinate")] == [
                ("longitude", 0x400000), ("latitude", 0xc00000)]
    assert played.accept("MESSAGE", 403).info == {**usual, "alert": False, "originated_by": CAT}
    assert played.accept("MESSAGE").info == {**usual, "emergency": False}
    assert [part.media_type for part in played.accept("MESSAGE").parts] == [bodies.INFO]
    assert played.accept("REGISTER")["Expires"] == "0"
    assert ue.process.wait() == 0
    assert [event["to"] for event in ue.find("alert_sent", cancel=False)] == [FIRE, BEN]
    assert ue.find("alert_refused", to=FIRE, cancel=True, status=403)
    assert ue.find("emergency_cancelled", group=FIRE)


def test_what_each_message_shows(played):
    def shown(body, status=200):
        events = played.ue.process.output.events
        before = len(events)
        played.ben.request("MESSAGE", body=body).expect(status)
        played.ue.do("who", "who")
        return [{key: value for key, value in event.items() if key not in ("time", "level")}
                for event in events[before:-1]]

    def names(**values):
        return [event["event"] for event in shown(group_info(**values))]

    location = bodies.Body(LOCATION, (
        "<location-info><Report><CurrentLocation><CurrentCoordinate><longitude>12582912</longitude>"
        "<latitude>2097152</latitude></CurrentCoordinate></CurrentLocation></Report>"
        "</location-info>"))
    assert shown(bodies.multipart(location, group_info(alert=True, organization="Fire"))) == [
        {"event": "alert", "user": BEN, "group": FIRE, "organization": "Fire",
         "position": "22.50000,-90.00000"}]
    assert shown(bodies.multipart(bodies.Body(LOCATION, "<"), group_info(alert=True))) == [
        {"event": "alert", "user": BEN, "group": FIRE}]
    assert shown(group_info(alert=False, originated_by=CAT)) == [
        {"event": "alert_cancelled", "user": CAT, "group": FIRE, "by": BEN}]
    assert names(alert=True, alert_received=True) == ["alert_confirmed"]
    assert names(emergency=True, alert=False, imminent_peril=False) == ["emergency_started"]
    assert names(emergency=False, alert=False) == ["emergency_cancelled", "alert_cancelled"]
    assert names(imminent_peril=True) == ["imminent_peril_started"]
    assert names(emergency=False, imminent_peril=False) == ["imminent_peril_cancelled"]
    assert shown(bodies.Body("text/plain", "hello"), 415) == []
    assert shown(bodies.Body(bodies.INFO, "<mcpttinfo"), 400) == []


def test_mistakes_are_explained(lab, played):
    for command in ("join", "join fire1 nofloor", "join fire1 emergency imminent-peril",
                    "join fire1 chat broadcast", "join <", "affiliate", "affiliate fire1 <",
                    "alert", "alert fire1 91,0", "alert fire1 1,2 3", "cancel-alert fire1 <"):
        assert "expected" in played.ue.do(command, "error")["message"]
    played.invite(info=group_info(session_type="first-to-answer")).expect(403)
    alone, = off_network(lab, names=["cat"])
    alone.do("join fire1", "error", message="join: groups and alerts need a server")
    assert "need a server" in alone.do("cancel-emergency fire1", "error")["message"]
