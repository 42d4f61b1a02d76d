"""Emergency and imminent-peril group calls, as members make and take them."""
from harness import Floor, bodies
from harness.deployments.systems import rights
from harness.handset import EMERGENCY_PRIORITY
from harness.procedures.emergencies import NORMAL_PRIORITY
from harness.procedures.group_call import call_group

PERIL_PRIORITY = "mcpttp.10"
PRIORITIES = {"emergency": EMERGENCY_PRIORITY, "imminent_peril": PERIL_PRIORITY,
              None: NORMAL_PRIORITY}
MAY_DECLARE = rights(emergency_group_call=True, imminent_peril_call=True)
MAY_CANCEL = rights(**MAY_DECLARE["allow"], cancel_group_emergency=True, cancel_imminent_peril=True)


def stated(message):
    """The indicators that a message has."""
    return {key: value for key, value in (message.info or {}).items()
            if key in ("emergency", "alert", "imminent_peril")}


def priority_of(indicators):
    return PRIORITIES[next((name for name in PRIORITIES if indicators.get(name)), None)]


def call_urgently(handset, group="fire", session_type="prearranged", implicit=False, parts=(),
                  **indicators):
    return call_group(handset, group, session_type, extra=indicators, implicit=implicit,
                      parts=parts, headers={"Resource-Priority": priority_of(indicators)})


def ask(leg, implicit=False, parts=(), **indicators):
    """A re-INVITE with these values in mcptt-info."""
    return leg.reinvite(info=bodies.mcptt_info(**indicators), implicit=implicit, parts=parts,
                        headers={"Resource-Priority": priority_of(indicators)})


def expect_change(legs, by, originated_by=None, **indicators):
    """Each leg gets a re-INVITE with just these indicators, and accepts it. Returns the last."""
    __tracebackhide__ = True
    for leg in legs:
        request = leg.expect_request("INVITE")
        assert stated(request) == indicators
        assert request["Resource-Priority"] == priority_of(indicators)
        assert (request.info["request_uri"], request.info["calling_user_id"],
                request.info.get("originated_by")) == (leg.handset.id, by.id, originated_by)
        leg.accept(request)
        leg.expect_ack(request)
    return request


def expect_preemption(asker, talker, *listeners):
    """The talker obeys the Revoke that the other's request has caused. Returns Floor Granted."""
    __tracebackhide__ = True
    talker.expect_floor(Floor.REVOKE, cause=4)
    talker.release()
    granted = asker.expect_floor(Floor.GRANTED, skip=[Floor.QUEUE_POSITION_INFO])
    packets = asker.talk()
    for leg in (talker, *listeners):
        leg.expect_floor(Floor.TAKEN, granted_party=asker.handset.id)
        leg.hear(packets)
    return granted
