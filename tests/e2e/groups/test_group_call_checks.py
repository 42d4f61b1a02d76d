"""The checks on an INVITE to a group, in their order (TS 24.379 10.1.1.3.1.1, 10.1.1.4.2)."""
from harness import Floor, bodies, uri_of
from harness.handset import ACCEPT_CONTACT
from harness.procedures.affiliation import affiliate, explicit, listed
from harness.procedures.group_call import (
    accept, all_hear, call_group, everyone_speaks, group_call, join, member, station)

PCMU = {0: "PCMU/8000"}
NO_TAG = {"Accept-Contact": ACCEPT_CONTACT[1:]}


def test_a_new_call_is_refused_by_the_first_check_that_it_fails(lab):
    """Each group, and each INVITE, would also fail every check after the one that refuses it."""
    listener = [member("ana", may_initiate=False), "ben", member("dan", affiliation_required=True)]
    unusable = {"type": "chat", "preconfigured_only": True}
    server, ana, ben = station(lab, {
        "foreign": explicit("ben", enabled=False, **unusable),
        "disabled": explicit(*listener, enabled=False, **unusable),
        "chat": explicit(*listener, **unusable),
        "template": explicit(*listener, preconfigured_only=True),
        "unaffiliated": explicit(*listener),
        "listening": listener,
        "lacking": ["ana", *listener[1:]],
        "few": {"members": ["ana", "ben", "dan"], "minimum_affiliated": 3},
        "enough": {"members": ["ana", member("ben", affiliation_required=True), "dan"],
                   "minimum_affiliated": 2},
    }, ("ana", "ben"), {"media": {"codecs": ["AMR-WB"]}})
    stranger = lab.handset(server, "cat", register=False)
    elsewhere = "sip:fire@elsewhere.example.net"
    for handset, group, options, status, warning in (
            (stranger, "none", {"codecs": PCMU, "headers": NO_TAG}, 404, 141),
            (ana, "none", {"codecs": PCMU, "headers": NO_TAG}, 488, None),
            (ana, "none", {"headers": NO_TAG}, 403, None),
            (ana, elsewhere, {}, 404, 142),
            (ana, "none", {}, 404, 113),
            (ana, "foreign", {}, 403, 116),
            (ana, "disabled", {}, 403, 115),
            (ana, "template", {"session_type": "chat"}, 404, 117),
            (ana, "chat", {}, 404, 118),
            (ana, "template", {}, 403, 167),
            (ana, "unaffiliated", {}, 403, 120),
            (ana, "listening", {}, 403, 119),
            (ana, "lacking", {"floor": False}, 488, None),
            (ana, "lacking", {"headers": {"Supported": "timer", "Session-Expires": 5}}, 422, None),
            (ana, "lacking", {}, 480, 112),
            (ana, "few", {}, 480, 112)):
        assert call_group(handset, group, **options).expect(status).warning == warning, group
    call_group(ana, "enough", "adhoc").expect(403)
    ben.expect_no_call()
    assert ("ana", "unaffiliated") not in listed(server)
    server.expect_ports_free()
    everyone_speaks(*group_call(ana, ben, group="enough"))


def test_a_running_call_checks_affiliation_the_right_to_join_and_the_limit(lab):
    names = ("ana", "ben", "cat", "dan")
    server, ana, ben, cat, dan = station(lab, {"fire": explicit(
        "ana", "ben", member("cat", may_join=False), member("dan", may_initiate=False),
        max_participants=2)}, names, users={"eve": {}})
    for handset in (ana, ben):
        affiliate(handset, "fire")
    first = call_group(ana)
    second = accept(ben)
    assert first.complete().warning is None
    session = uri_of(first.response["Contact"])
    call_group(lab.handset(server, "eve"), uri=session).expect(403, warning=116)
    call_group(cat).expect(403, warning=120)
    call_group(cat, uri=session).expect(403, warning=121)
    call_group(dan, uri=session).expect(403, warning=120)
    for handset in (cat, dan):
        affiliate(handset, "fire")
        server.log.wait("member_not_reached", user=handset.id, status=486)
    for uri in (None, session):
        call_group(cat, uri=uri).expect(403, warning=121)
        call_group(dan, uri=uri).expect(486, warning=122)
    for leg in (first, second):
        leg.expect_floor(Floor.IDLE)
    everyone_speaks(first, second)

    again = join(ben)
    second.expect_bye()
    everyone_speaks(first, again)


def test_a_user_is_held_to_max_group_calls_and_max_affiliations(lab):
    server, ana, ben = station(
        lab, {name: explicit("ana", "ben", type="chat") for name in ("one", "two")}, ("ana", "ben"),
        users={"ana": {"max_group_calls": 1}, "ben": {"max_affiliations": 1}})
    first, second = (join(handset, "one", "chat") for handset in (ana, ben))
    call_group(ana, "none", "chat").expect(486, warning=103)
    call_group(ben, "two", "chat").expect(486, warning=102)
    assert listed(server) == {("ana", "one"), ("ben", "one")}
    again = join(ana, "one", "chat")
    first.expect_bye()
    again.hang_up(second)
    join(ana, "two", "chat")


def test_an_invite_in_the_manner_of_mcop_starts_a_call(lab):
    """An empty client ID, alert-ind false, an answer mode, and two packings among other codecs."""
    server, ana, ben, cat = station(lab, {"fire": ["ana", "ben", "cat"]})
    info = bodies.mcptt_info(session_type="prearranged", request_uri=f"sip:fire@{server.domain}",
                             client_id="", alert=False)
    first = ana.invite(
        None, info=info, lists=False, mode="auto", implicit=True, fmtp="mc_priority=7;mc_granted",
        headers={"Supported": "100rel", "Privacy": "none"},
        codecs={0: "PCMU/8000/1", 110: "AMR-WB/16000/1", 111: "AMR-WB/16000/1",
                101: "telephone-event/8000/1"},
        audio_lines=["a=imageattr:110 octet-align=0", "a=fmtp:110 octet-align=0",
                     "a=fmtp:111 octet-align=1", "a=fmtp:101 0-16", "a=ptime:20", "a=sendrecv"])
    legs = [accept(handset) for handset in (ben, cat)]
    answer = first.complete().sdp
    assert answer.audio.formats == ["110"] and answer.floor.parameters["mc_granted"]
    first.expect_floor(Floor.GRANTED)
    for leg in legs:
        assert leg.invite["Answer-Mode"] == "Manual" and '"' not in leg.invite["Content-Type"]
        assert leg.invite.info["calling_user_id"] == ana.id
        assert leg.invite.sdp.audio.attributes("fmtp") == ["110 octet-align=0"]
        leg.expect_floor(Floor.TAKEN, granted_party=ana.id)
    all_hear(first, *legs)
