"""When the initiator of a prearranged call is answered, and with what (TS 24.379 6.3.3.3)."""
from harness import Floor
from harness.procedures.affiliation import affiliate
from harness.procedures.group_call import (
    accept, all_hear, call_group, everyone_speaks, hang_up_all, join, member, station)

NAMES = ("ana", "ben", "cat", "dan")
NEEDS_DAN = {"members": ["ana", "ben", "cat", member("dan", required=True)],
             "required_timeout_s": 300}


def expect_no_answer_yet(initiator):
    __tracebackhide__ = True
    initiator.endpoint.barrier()
    assert not initiator.transaction.final


def expect_started(first, *others, warning=None):
    __tracebackhide__ = True
    assert first.complete().warning == warning
    for leg in (first, *others):
        leg.expect_floor(Floor.IDLE)
    everyone_speaks(first, *others)
    hang_up_all(first, *others)


def test_a_call_waits_for_a_required_member_and_proceeds_if_it_refuses(lab):
    server, ana, ben, cat, dan = station(lab, {"fire": NEEDS_DAN}, NAMES)
    first = call_group(ana)
    others = accept(ben), accept(cat)
    expect_no_answer_yet(first)
    expect_started(first, *others, accept(dan))

    first = call_group(ana)
    others = accept(ben), accept(cat)
    dan.expect_call().refuse(603)
    expect_started(first, *others, warning=111)

    first = call_group(ana)
    others = accept(ben), accept(cat)
    crossed = dan.expect_call()
    own = call_group(dan)
    crossed.expect_cancel()
    own.complete()
    expect_started(first, *others, own)

    affiliate(dan)
    expect_started(call_group(ana), accept(ben), accept(cat))


def test_after_tng1_a_call_proceeds_and_the_required_member_may_still_enter(lab):
    server, ana, ben, dan = station(lab, {"fire": {**NEEDS_DAN, "required_timeout_s": 0.2}},
                                    ("ana", "ben", "dan"))
    first, second = call_group(ana), accept(ben)
    first.expect(200, warning=111)
    expect_started(first, second, accept(dan), warning=111)


def test_what_the_initiator_says_straight_after_its_200_reaches_all_who_have_answered(lab):
    server, ana, *others = station(lab, {"fire": NEEDS_DAN}, NAMES)
    first = call_group(ana, implicit=True, fmtp="mc_granted")
    legs = [accept(handset) for handset in others]
    assert first.expect(200).sdp.floor.parameters["mc_granted"]
    all_hear(first, *legs)


def test_a_call_is_abandoned_with_the_status_of_the_required_member(lab):
    server, ana, ben, cat, dan = station(
        lab, {"fire": {**NEEDS_DAN, "required_timeout_action": "abandon"}}, NAMES)
    for fail, status in (
            (lambda leg: leg.refuse(603), 603),
            (lambda leg: (leg.answer(audio_lines=["a=fmtp:99 mode-set=0"]), leg.expect_bye()), 488),
            (lambda leg: (affiliate(dan), leg.expect_cancel()), 480)):
        first = call_group(ana)
        second = accept(ben)
        cat.expect_call().refuse(486)
        fail(dan.expect_call())
        first.expect(status, warning=112)
        second.expect_bye()
    server.expect_ports_free()


def test_a_call_starts_with_the_minimum_or_not_at_all(lab):
    server, ana, ben, cat, dan = station(
        lab, {"fire": {"members": NAMES, "minimum_to_start": 2}}, NAMES)
    first = call_group(ana)
    second = accept(ben)
    cat.expect_call().refuse(486)
    expect_no_answer_yet(first)
    expect_started(first, second, accept(dan))

    first = call_group(ana)
    accept(ben).bye().expect(200)
    third = accept(cat)
    expect_no_answer_yet(first)
    dan.expect_call().refuse(486)
    first.expect(480)
    third.expect_bye()
    server.expect_ports_free()


def test_the_participant_limit_cuts_the_list_and_required_members_come_first(lab):
    server, ana, ben, cat, dan = station(
        lab, {"fire": {**NEEDS_DAN, "max_participants": 3}}, NAMES)
    first = call_group(ana)
    second, third = accept(ben), accept(dan)
    assert first.complete().warning == 122
    cat.expect_no_call()
    for leg in (first, second, third):
        leg.expect_floor(Floor.IDLE)
    call_group(cat).expect(486, warning=122)
    second.bye().expect(200)
    everyone_speaks(first, third, join(cat))


def test_each_member_is_invited_in_its_own_answer_mode_and_the_initiator_may_hide(lab):
    server, ana, ben, cat = station(lab, {"fire": NAMES})
    ben.publish("automatic").expect(200)
    cat.publish("manual").expect(200)
    first = call_group(ana, mode="force", headers={"Privacy": "id"})
    legs = accept(ben), accept(cat)
    assert [leg.invite["Answer-Mode"] for leg in legs] == ["Auto", "Manual"]
    first.complete()
    first.press()
    for leg in legs:
        assert not leg.invite["Priv-Answer-Mode"] and b"ana@" not in leg.invite.raw
        assert leg.expect_floor(Floor.TAKEN, skip=[Floor.IDLE]).granted_party != ana.id


def test_the_initiators_200_repeats_a_members_warning(lab):
    server, ana, ben = station(lab, {"fire": ["ana", "ben"]}, ("ana", "ben"))
    first = call_group(ana)
    second = accept(ben, headers={"Warning": '399 ue.example.org "low battery"'})
    assert first.complete()["Warning"] == '399 ue.example.org "low battery"'
    hang_up_all(first, second)
