"""Our users in the calls of a partner's groups (TS 24.379 10.1.1.3, 10.1.2.3)."""
import pytest

from harness import Floor, eventually, parameters, uri_of
from harness.deployments.systems import agree, partner_entry, two_systems, with_played_partner
from harness.procedures.affiliation import (
    FOR_EVER, Subscription, affiliate, explicit, group_id, listed, set_groups)
from harness.procedures.alerts import POSITION, declared
from harness.procedures.emergencies import LOCATION, expect_info
from harness.procedures.group_call import (
    accept, all_hear, burst, call_group, everyone_speaks, give_up_floor, group_call, join,
    take_floor)
from harness.procedures.group_emergency import (
    MAY_CANCEL, ask, call_urgently, expect_change, expect_preemption, priority_of, stated)
from harness.procedures.partner_groups import FAR, invite_member
from harness.procedures.protected import keyed_partners, secure, use_csks


def join_far(far_server, *handsets):
    for handset in handsets:
        affiliate(handset, FAR)
    eventually(lambda: {handset.id for handset in handsets} <= {
        row["user"] for row in far_server.ctl_json("affiliations", FAR)}, "the affiliations")


def across(lab, link="direct", users=None, far_users=None):
    """(home, far, ana, ben, cat): the group is at cat's system, and all are affiliated to it."""
    home, far = two_systems(lab, link, users=users, far_users=far_users)
    ana, ben, cat = home.handset("ana"), home.handset("ben"), far.handset("cat")
    set_groups(far.server, far=[ana.id, ben.id, "cat"]).ctl("reload")
    join_far(far.server, ana, ben)
    return home.server, far.server, ana, ben, cat


@pytest.mark.parametrize("link", ["direct", "cores"])
def test_members_of_two_systems_talk_in_turn_and_both_servers_are_killed(lab, link):
    home, far, ana, ben, cat = across(lab, link, {"ana": {"max_calls": 1}})
    first = call_group(ana, FAR, implicit=True, fmtp="mc_queueing;mc_priority=5;mc_granted")
    second, third = accept(ben), accept(cat)
    assert second.invite.info == {
        "session_type": "prearranged", "request_uri": ben.id, "calling_user_id": ana.id,
        "calling_group_id": FAR}
    assert first.complete().sdp.floor.parameters["mc_granted"]
    first.expect_floor(Floor.GRANTED)
    for leg in (second, third):
        leg.expect_floor(Floor.TAKEN, granted_party=ana.id)
    all_hear(first, second, third)
    give_up_floor(first, second, third)
    everyone_speaks(first, second, third)
    assert [(call["type"], call["group"], call["caller"], call["participants"])
            for call in home.ctl_json("calls")] == [("group", FAR, ana.id, [user.id])
                                                    for user in (ana, ben)]
    private = ana.call(ben)
    private[0].hang_up(private[1])

    home.restart(kill=True)
    everyone_speaks(first, second, third)
    far.restart(kill=True)
    for leg in (first, second, third):
        leg.expect_floor(Floor.IDLE)
    everyone_speaks(first, second, third)

    affiliate(ben)
    assert "no longer affiliated" in second.expect_bye()["Reason"]
    ended = home.log.wait("call_ended", group=FAR, user=ben.id, caller=ana.id, kind="prearranged")
    assert (ended["reason"], ended["restores"]) == ("deaffiliated", 1)
    burst(third, first)
    third.hang_up(first)
    home.expect_ports_free()


@pytest.mark.parametrize("link", ["direct", "cores"])
def test_a_member_comes_back_by_the_session_identity_even_after_a_crash(lab, link):
    home, far, ana, ben, cat = across(lab, link)
    third, first, second = group_call(cat, ana, ben, group=FAR)
    session = uri_of(second.invite["Contact"])
    second.bye().expect(200)
    far.log.wait("participant_left", user=ben.id)
    home.restart(kill=True)
    call_group(ana, FAR, uri=session).expect(404)
    second = call_group(ben, FAR, uri=session)
    session = uri_of(second.expect(200, warning=123)["Contact"])
    second.complete()
    second.expect_floor(Floor.IDLE)
    everyone_speaks(first, second, third)

    far.ctl("hangup", far.ctl_json("calls")[0]["call"])
    for leg in (first, second, third):
        leg.expect_bye()
    call_group(ben, FAR, uri=session).expect(404)
    far.log.wait("call_refused", status=404)


def test_emergency_and_imminent_peril_pass_both_ways_with_our_users_rights(lab):
    home, far, ana, ben, cat = across(lab, users={"ana": MAY_CANCEL}, far_users={"cat": MAY_CANCEL})
    first, second, third = group_call(ana, ben, cat, group=FAR)
    assert stated(ask(second, emergency=True).expect(403)) == {"emergency": False, "alert": False}

    first.complete(ask(first, imminent_peril=True))
    expect_change([second, third], ana, imminent_peril=True)
    assert declared(home) == declared(far) == {("ana", "far"): "imminent_peril"}
    take_floor(third, first, second)
    first.complete(ask(first, emergency=True, alert=True, implicit=True, parts=[LOCATION]))
    told = expect_change([third, second], ana, emergency=True, alert=True, imminent_peril=False)
    assert told.part(LOCATION.media_type)
    expect_preemption(first, third, second)
    give_up_floor(first, second, third)
    assert declared(home) == declared(far) == {("ana", "far"): "emergency alert"}
    assert home.ctl_json("emergencies")[0]["position"] == POSITION

    home.restart(kill=True)
    assert stated(ask(second, emergency=False).expect(403)) == {"emergency": True}
    third.complete(ask(third, emergency=False, alert=False, originated_by=ana.id))
    expect_change([first, second], cat, originated_by=ana.id, emergency=False, alert=False)
    eventually(lambda: not declared(home), "the end of the record")

    # The group refuses the alert, and its Warning and INFO come through.
    set_groups(far, far={"members": [ana.id, ben.id, "cat"],
                         "allow": {"emergency_alert": False}}).ctl("reload")
    assert first.complete(ask(first, emergency=True, alert=True)).warning == 149
    assert stated(expect_info(first)) == {"emergency": True, "alert": False}
    expect_change([second, third], ana, emergency=True, alert=False)
    assert declared(home) == declared(far) == {("ana", "far"): "emergency"}


def test_limits_refusals_and_implicit_affiliation(lab):
    home, far = two_systems(lab, "direct", users={
        "ana": {"max_group_calls": 1, **MAY_CANCEL}, "ben": {"max_affiliations": 1}})
    ana, ben, cat = home.handset("ana"), home.handset("ben"), far.handset("cat")
    chat = explicit(ana.id, ben.id, "cat", type="chat")
    set_groups(far.server, far=[ana.id, "cat"], talk=chat, more=chat).ctl("reload")
    talk, more = (group_id(far.server, name) for name in ("talk", "more"))
    call_group(ana, FAR).expect(403, 120)
    call_group(ben, FAR).expect(403, 116)
    call_group(ana, group_id(far.server, "nowhere")).expect(404, 113)
    call_group(ana, FAR, "chat").expect(404, 117)
    call_urgently(ben, talk, "chat", emergency=True).expect(403)
    assert listed(home.server) == set()

    legs = [join(handset, talk, "chat") for handset in (ana, ben, cat)]
    everyone_speaks(*legs)
    assert listed(home.server) == {("ana", "talk"), ("ben", "talk")}
    call_group(ana, more, "chat").expect(486, 103)
    call_group(ben, more, "chat").expect(486, 102)

    urgent = call_urgently(ana, FAR, emergency=True)
    invited = accept(cat)
    assert stated(invited.invite)["emergency"]
    assert urgent.complete()["Resource-Priority"] == priority_of({"emergency": True})
    assert ("ana", "far") in listed(home.server)
    assert declared(home.server) == {("ana", "far"): "emergency"}


def test_floor_control_is_under_the_spk_between_the_servers(lab):
    _, ana, ben = keyed_partners(lab, {"security": {"floor": "required"}})
    set_groups(ben.server, far=[ana.id, "ben"]).ctl("reload")
    join_far(ben.server, ana)
    for caller, member in ((ana, ben), (ben, ana)):
        first = call_group(caller, FAR)
        second = member.expect_call()
        use_csks(first, second)
        second.answer()
        first.complete()
        for leg in (first, second):
            leg.expect_floor(Floor.IDLE)
        everyone_speaks(first, second)
        first.hang_up(second)
    ben.server.log.wait("participant_joined", user=ana.id, floor="spk")


def with_played_group(lab, **ana_profile):
    """As with_played_partner, with ana affiliated to the partner's group."""
    server, ana, pat = with_played_partner(lab, users={"ana": ana_profile})
    affiliate(ana, FAR)
    pat.endpoint.respond(pat.endpoint.expect("PUBLISH"), 200, {"Expires": FOR_EVER})
    pat.endpoint.respond(pat.endpoint.expect("SUBSCRIBE"), 489)
    return server, ana, pat


def test_a_partner_invites_only_affiliated_users_of_ours_to_its_own_groups(lab):
    server, ana, pat = with_played_group(lab, receive_only=True)
    ben = lab.handset(server, "ben")
    invite_member(pat, ben.id).expect(403, 120)
    invite_member(pat, group_id(server, "cat")).expect(480, 146)
    invite_member(pat, "sip:tom@third.example.org").expect(404)
    invite_member(pat, ana.id, group="sip:far@third.example.org").expect(403, 100)
    declined = invite_member(pat, ana.id, user=ben.id)
    ana.expect_call().refuse(486)
    declined.expect(486)

    # A partner's floor server does not know that ana may only listen.
    first = call_group(ana, FAR, implicit=True, mode="auto")
    focus = pat.expect_call()
    assert focus.invite.info == {"session_type": "prearranged", "request_uri": FAR,
                                 "calling_user_id": ana.id, "client_id": ana.client_id}
    assert "isfocus" not in parameters(focus.invite["Contact"]) and not focus.invite["Answer-Mode"]
    assert not {"mc_priority", "mc_implicit_request"} & focus.invite.sdp.floor.parameters.keys()
    focus.answer()
    first.complete()
    Subscription(ana, FAR, "conference", "application/conference-info+xml").transaction.expect(
        404, 137)
    first.talk()
    first.hear(focus.talk())
    focus.rtp.expect_nothing()


def test_a_private_initiator_is_named_only_in_an_emergency(lab):
    _, ana, pat = with_played_group(lab)
    focus = invite_member(pat, ana.id, headers={"Privacy": "id"})
    leg = accept(ana)
    focus.complete()
    assert "anonymous" in leg.invite.info["calling_user_id"]
    for state, named in (("imminent_peril", False), ("emergency", True)):
        told, _ = agree(focus, leg, ask(focus, calling_user_id=pat.id, **{state: True}))
        assert stated(told)[state] and (told.info["calling_user_id"] == pat.id) == named


def test_audio_under_a_group_key_passes_unopened(lab):
    _, ana, pat = with_played_group(lab)
    focus = invite_member(pat, ana.id, **secure())
    leg = accept(ana, **secure())
    assert "RTP/SAVP" in leg.invite.sdp.text and "RTP/SAVP" in focus.complete().sdp.text
    for talker, listener in ((focus, leg), (leg, focus)):
        packets = talker.talk()
        assert [bytes(each) for each in listener.hear(packets)] == [bytes(each) for each in packets]


def test_sipp_invites_our_user_as_the_focus(lab):
    server, ana, pat = with_played_group(lab, floor_priority=3, answer_mode="automatic")
    host = lab.host()
    server.configure({"partners": [partner_entry(pat.endpoint, trusted=[host.address])]}).restart()
    sipp = lab.sipp("partner_group_invites.xml", host, peer=server.sip_target(),
                    keys={"member": ana.id})
    leg = accept(ana)
    assert leg.invite.info == {
        "session_type": "prearranged", "request_uri": ana.id,
        "calling_user_id": "sip:tom@third.example.org", "calling_group_id": FAR}
    assert leg.invite["Answer-Mode"] == "Auto"
    assert leg.invite.sdp.floor.parameters["mc_priority"] == "3"
    leg.expect_bye()
    sipp.finish()
