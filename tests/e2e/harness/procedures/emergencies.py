"""Steps and checks that the tests of emergency calls share."""
from harness import Body, Floor, bodies
from harness.deployments.systems import agree
from harness.floor import EMERGENCY
from harness.handset import EMERGENCY_PRIORITY

NORMAL_PRIORITY = "mcpttp.0"
NORMAL_DSCP, EMERGENCY_DSCP = 46, 44
PREEMPTED = 4
LOCATION = Body(bodies.LOCATION, (
    f'{bodies.PROLOG}<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">'
    '<Report ReportType="Emergency"><CurrentLocation><CurrentCoordinate>'
    "<longitude>109632</longitude><latitude>4553512</latitude>"
    "</CurrentCoordinate></CurrentLocation></Report></location-info>"))


def indicators(message):
    """(emergency-ind, alert-ind), each None if it is absent."""
    info = message.info or {}
    return info.get("emergency"), info.get("alert")


def states(server):
    """What the operator sees: for each user, "emergency", "alert" or "emergency alert"."""
    return {row["user"]: " ".join(name for name in ("emergency", "alert") if row[name])
            for row in server.ctl_json("emergencies")}


def upgrade(asker, other, **options):
    __tracebackhide__ = True
    return agree(asker, other, asker.reinvite(emergency=True, **options))


def cancel(asker, other, **options):
    __tracebackhide__ = True
    return agree(asker, other, asker.reinvite(emergency=False, **options))


def expect_info(leg):
    """The INFO that Warning 149 announces (TS 24.379 6.3.3.1.18)."""
    __tracebackhide__ = True
    info = leg.expect_request("INFO")
    assert info["Info-Package"] == "g.3gpp.mcptt-info"
    assert info["Content-Disposition"].lower() == "info-package"
    leg.respond(info, 200)
    return info


def expect_priority(one, other, raised, dscp=None):
    """A burst each way shows the DSCP of both legs. The floor must be idle."""
    __tracebackhide__ = True
    dscp = dscp or (EMERGENCY_DSCP if raised else NORMAL_DSCP)
    for talker, listener in ((one, other), (other, one)):
        if talker.remote.floor:
            for message in take_floor(talker, listener):
                assert (message.datagram.dscp, has_emergency_bit(message)) == (dscp, raised)
        talker.talk(1)
        assert listener.rtp.receive().dscp == dscp
        if talker.remote.floor:
            free_floor(talker, listener)


def is_raised(message):
    return EMERGENCY_PRIORITY in message.values("Resource-Priority")


def has_emergency_bit(message):
    return bool((message.indicator or 0) & EMERGENCY)


def take_floor(talker, listener):
    __tracebackhide__ = True
    talker.press()
    return talker.expect_floor(Floor.GRANTED), listener.expect_floor(Floor.TAKEN)


def free_floor(talker, listener):
    __tracebackhide__ = True
    talker.release()
    for leg in (talker, listener):
        leg.expect_floor(Floor.IDLE)


def expect_handover(asker, talker):
    """The talker obeys the Revoke that the other's request has caused."""
    __tracebackhide__ = True
    talker.expect_floor(Floor.REVOKE, cause=PREEMPTED)
    talker.release()
    granted = asker.expect_floor(Floor.GRANTED, skip=[Floor.QUEUE_POSITION_INFO])
    talker.expect_floor(Floor.TAKEN)
    talker.hear(asker.talk())
    return granted


def expect_override(asker, talker):
    """From an idle floor to an idle floor."""
    __tracebackhide__ = True
    take_floor(talker, asker)
    asker.press()
    expect_handover(asker, talker)
    free_floor(asker, talker)


def expect_no_override(asker, talker, **fields):
    """From an idle floor to an idle floor. The request waits in the queue."""
    __tracebackhide__ = True
    take_floor(talker, asker)
    asker.press(**fields)
    asker.expect_floor(Floor.QUEUE_POSITION_INFO)
    asker.hear(talker.talk())
    talker.release()
    talker.expect_floor(Floor.TAKEN)
    asker.expect_floor(Floor.GRANTED)
    free_floor(asker, talker)
