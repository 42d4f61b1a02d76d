"""Group calls as clients make and take them (TS 24.379 10.1)."""
from harness import Floor, bodies
from harness.procedures.affiliation import group_id, set_groups


def station(lab, groups, names=("ana", "ben", "cat"), config=None, users=None, **options):
    """A daemon with these groups, then a registered handset for each name."""
    __tracebackhide__ = True
    server = set_groups(lab.daemon(config, users, start=False, **options), **groups).start()
    return server, *(lab.handset(server, name) for name in names)


def member(name, **keys):
    """An entry of a group's members that has keys of its own."""
    return {"mcptt_id": name, **keys}


def call_group(handset, group="fire", session_type="prearranged", broadcast=False, extra=None,
               **options):
    """Sends the INVITE and returns the leg. `extra` has further values of mcptt-info."""
    __tracebackhide__ = True
    info = bodies.mcptt_info(
        "<broadcast-ind>true</broadcast-ind>" if broadcast else "", session_type=session_type,
        request_uri=group_id(handset.server, group), client_id=handset.client_id, **(extra or {}))
    return handset.invite(None, info=info, lists=False, **options)


def join(handset, group="fire", session_type="prearranged", floor_state=Floor.IDLE, **options):
    """Joins a running call or a chat group, and takes the first floor message."""
    __tracebackhide__ = True
    leg = call_group(handset, group, session_type, **options)
    leg.complete()
    leg.expect_floor(floor_state)
    return leg


def accept(handset, **options):
    """Answers the invitation that the handset has or is about to have."""
    __tracebackhide__ = True
    leg = handset.expect_call()
    leg.answer(**options)
    leg.expect_ack()
    return leg


def group_call(initiator, *members, group="fire", **options):
    """An established prearranged call with an idle floor: the legs, the initiator's first."""
    __tracebackhide__ = True
    first = call_group(initiator, group, **options)
    legs = [first, *(accept(member) for member in members)]
    first.complete()
    for leg in legs:
        leg.expect_floor(Floor.IDLE)
    return legs


def take_floor(talker, *listeners, **fields):
    __tracebackhide__ = True
    talker.press(**fields)
    talker.expect_floor(Floor.GRANTED)
    for leg in listeners:
        leg.expect_floor(Floor.TAKEN, granted_party=talker.handset.id)


def all_hear(talker, *listeners):
    __tracebackhide__ = True
    packets = talker.talk()
    return [leg.hear(packets) for leg in listeners]


def give_up_floor(talker, *listeners):
    __tracebackhide__ = True
    talker.release()
    for leg in (talker, *listeners):
        leg.expect_floor(Floor.IDLE)


def burst(talker, *listeners):
    """One talk burst, which each listener must be told of and hear."""
    __tracebackhide__ = True
    take_floor(talker, *listeners)
    heard = all_hear(talker, *listeners)
    give_up_floor(talker, *listeners)
    return heard


def everyone_speaks(*legs):
    __tracebackhide__ = True
    for talker in legs:
        burst(talker, *(leg for leg in legs if leg is not talker))


def hang_up_all(*legs):
    """All but the last leave, and the server then releases that one."""
    __tracebackhide__ = True
    for leg in legs[:-1]:
        leg.bye().expect(200)
    legs[-1].expect_bye()
