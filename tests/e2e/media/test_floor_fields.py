"""Optional fields of floor messages and of the floor line are sent only where they say something.

The MCOP client discards a Deny or Revoke with a Floor Indicator and a Taken with a Location, and
needs a phrase in a Deny.
"""
import pytest

from harness import Floor
from harness.floor import EMERGENCY, NORMAL, QUEUEING

REJECT_CAUSE, LOCATION, LOCATIONS = 2, 19, 20
DISPATCHER = {"ben": {"floor_priority": 200}}
OMIT = {"floor": {"omit_indicator_in_deny_and_revoke": True}}


def phrase(message):
    return message.raw[REJECT_CAUSE][2:].decode()


def deny_and_revoke(talker, listener):
    """The listener cannot queue. It asks for the floor, and then talks without it."""
    talker.expect_floor(Floor.GRANTED)
    taken = listener.expect_floor(Floor.TAKEN)
    listener.press()
    deny = listener.expect_floor(Floor.DENY, cause=1)
    listener.talk(1)
    return taken, deny, listener.expect_floor(Floor.REVOKE, cause=3)


def test_a_normal_call_without_queueing_has_no_floor_indicator(ana, ben):
    taken, deny, revoke = deny_and_revoke(*ana.call(ben, implicit=True, answer={"fmtp": ""}))
    assert taken.indicator is None
    assert set(deny.raw) == set(revoke.raw) == {REJECT_CAUSE}
    assert phrase(deny) == "Another user has the floor"


def test_a_client_that_queues_is_told_so_but_not_in_a_revoke(lab):
    _, a, b = lab.call(users=DISPATCHER, implicit=True)
    a.expect_floor(Floor.GRANTED, indicator=NORMAL | QUEUEING)
    b.press(priority=200)
    a.expect_floor(Floor.REVOKE, cause=4, indicator=None)


def test_a_user_who_may_only_listen_is_told_so_in_words(lab):
    _, a, b = lab.call(users={"ben": {"receive_only": True}})
    b.press()
    deny = b.expect_floor(Floor.DENY, cause=5, indicator=None)
    assert phrase(deny) == "Receive only"


@pytest.mark.parametrize("config, indicator", [({}, EMERGENCY), (OMIT, None)],
                         ids=["default", "omitted"])
def test_deny_and_revoke_show_an_emergency_unless_that_is_switched_off(lab, config, indicator):
    _, a, b = lab.call(config, emergency=True, implicit=True, answer={"fmtp": ""})
    taken, deny, revoke = deny_and_revoke(a, b)
    assert (taken.indicator, deny.indicator, revoke.indicator) == (EMERGENCY, indicator, indicator)


def test_a_location_that_names_no_place_is_not_passed_on(lab):
    _, a, b = lab.call(users={"ana": {"allow": {"location_info_when_talking": True}}})
    for fields in {LOCATION: b"\0"}, {LOCATIONS: b"\0"}, {LOCATIONS: b"\1\0"}:
        a.press(raw=fields)
        assert not {LOCATION, LOCATIONS} & set(b.expect_floor(Floor.TAKEN).raw)
        a.release()
        b.expect_floor(Floor.IDLE)


@pytest.mark.parametrize("users, asked", [({}, 5), ({"ana": {"floor_priority": 9}}, 0)],
                         ids=["default_priority", "asks_for_0"])
def test_a_floor_priority_of_0_is_left_out_of_the_sdp(lab, users, asked):
    _, a, b = lab.call(users=users, fmtp=f"mc_queueing;mc_priority={asked}")
    assert a.remote.floor.parameters == b.remote.floor.parameters == {"mc_queueing": True}
    a.press(priority=9)
    a.expect_floor(Floor.GRANTED, priority=0)


@pytest.mark.once
def test_tshark_reads_the_phrase_and_the_indicator_that_follows_it(lab):
    server, a, b = lab.call(emergency=True, implicit=True, answer={"fmtp": ""})
    deny_and_revoke(a, b)
    pcap = lab.pcap()
    assert not pcap.complaints()
    assert pcap.fields(f"rtcp.app.subtype == 3 && ip.src == {server.address}",
                       "rtcp.mcptt.rej_phrase", "rtcp.app_data.mcptt.floor_ind") == [
        ("Another user has the floor", str(EMERGENCY))]
