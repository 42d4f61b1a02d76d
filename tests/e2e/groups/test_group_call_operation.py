"""What an operator does to a group call that is running, and sees of it."""
from harness import eventually
from harness.procedures.affiliation import affiliate, set_groups
from harness.procedures.group_call import (
    all_hear, burst, group_call, join, station, take_floor)

NAMES = ("ana", "ben", "cat", "dan")


def test_removing_a_member_or_a_user_ends_that_leg_and_disabling_the_group_the_call(lab):
    server, *handsets = station(lab, {"fire": NAMES}, NAMES, {"floor": {"t1_ms": 60000}})
    ana, ben, cat, dan = group_call(*handsets)
    take_floor(ben, ana, cat, dan)
    set_groups(server, fire=NAMES[1:]).ctl("reload", "--force")
    assert "no longer affiliated" in ana.expect_bye()["Reason"]
    all_hear(ben, cat, dan)
    server.configure(users={"dan": {"enabled": False}}).ctl("reload", "--force")
    dan.expect_bye()
    all_hear(ben, cat)
    for leg in (ana, dan):
        leg.rtp.expect_nothing(0)
    set_groups(server, fire={"members": NAMES, "enabled": False}).ctl("reload", "--force")
    for leg in (ben, cat):
        leg.expect_bye()
    server.expect_ports_free()


def test_a_call_that_ends_with_its_initiator_also_ends_when_that_is_taken_out(lab):
    server, *handsets = station(lab, {"fire": NAMES},
                                config={"group_call": {"ends_with_initiator": True}})
    legs = group_call(*handsets)
    affiliate(handsets[0])
    for leg in legs:
        leg.expect_bye()
    server.log.wait("call_ended", ended_by="server", reason="deaffiliated")


def test_a_trace_shows_one_members_sip_and_the_floor_from_when_it_joins(lab):
    server, ana, ben = station(lab, {"fire": {"members": NAMES, "type": "chat"}}, ("ana", "ben"),
                               {"log": {"level": "warning"}})
    first = join(ana, session_type="chat")
    server.ctl("trace", "ben", "on")
    second = join(ben, session_type="chat")
    burst(second, first)
    eventually(lambda: any(line["event"].startswith("floor") for line in server.log.events),
               "a line from floor control")
    first.hang_up(second)
    server.log.wait("participant_left", user=ben.id)
    messages = [line["message"] for line in server.log.find("sip_trace")]
    assert {"INVITE", "SIP/2.0", "ACK", "BYE"} <= {text.split()[0] for text in messages}
    assert not [text for text in messages if "ue-ana" in text]
