"""An emergency call gets through where an ordinary one does not."""
import pytest

from harness.deployments.systems import rights
from harness.procedures.emergencies import cancel, states, upgrade

ROOMY = {name: {"max_calls": 100} for name in ("ana", "ben")}


def fill(caller, callee, **options):
    """Places calls until one is refused: (the calls, the refusal)."""
    calls = []
    while True:
        ours = caller.invite(callee, **options)
        caller.lab.reactor.wait(lambda: ours.transaction.final or callee.endpoint.inbox, "an end")
        if ours.transaction.final:
            return calls, ours.transaction.final
        theirs = callee.expect_call()
        theirs.answer()
        ours.complete()
        calls.append((ours, theirs))


def expect_preempted(server, *legs):
    __tracebackhide__ = True
    for leg in legs:
        assert leg.expect_bye()["Reason"].replace(" ", "").startswith("preemption;cause=1")
    server.log.wait("call_ended", ended_by="server", reason="preempted")


@pytest.mark.parametrize("limit", [{"private_call": {"max_calls": 8}},
                                   {"media": {"port_max": 20047}}], ids=["calls", "ports"])
def test_a_full_server_keeps_a_share_for_emergencies(lab, limit):
    server, ana, ben = lab.pair({**limit, "emergency": {"reserved_percent": 25}},
                                {**ROOMY, "dan": rights(emergency_private_call=False)})
    cat, dan = lab.handset(server, "cat"), lab.handset(server, "dan")
    ordinary, refusal = fill(ana, ben)
    assert (len(ordinary), refusal.status) == (6, 503)
    dan.invite(cat, emergency=True).expect(403)

    urgent = [cat.call(dan, emergency=True) for _ in range(2)]
    for caller, callee in ordinary + urgent:
        caller.speak_to(callee)
    assert not server.log.find("call_ended")


def test_when_the_reserve_is_used_up_the_emergency_is_refused_and_recorded(lab):
    server, ana, ben = lab.pair({"private_call": {"max_calls": 2},
                                 "emergency": {"reserved_percent": 50}}, ROOMY)
    urgent, refusal = fill(ana, ben, emergency=True)
    assert (len(urgent), refusal.status) == (2, 503)
    cat = lab.handset(server, "cat")
    cat.invite(ben, emergency=True).expect(503)
    assert cat.id in states(server)


def test_the_default_reserve_of_a_small_server_is_at_least_one_call(lab):
    server, ana, ben = lab.pair({"private_call": {"max_calls": 3}}, ROOMY)
    fill(ana, ben)
    ana.call(ben, emergency=True)


@pytest.mark.parametrize("busy", ["ana", "ben"], ids=["caller", "callee"])
def test_a_party_at_max_calls_loses_its_oldest_ordinary_call(lab, busy):
    server, ana, ben = lab.pair(users={busy: {"max_calls": 3}})
    cat, party = lab.handset(server, "cat"), ana if busy == "ana" else ben
    urgent, oldest, newest = cat.call(party, emergency=True), party.call(cat), cat.call(party)
    ana.invite(ben).expect(486)
    caller, callee = ana.call(ben, emergency=True)
    expect_preempted(server, *oldest)
    for one, other in ((caller, callee), urgent, newest):
        one.speak_to(other)


def test_both_parties_at_max_calls_in_one_call_with_each_other(lab):
    server, ana, ben = lab.pair(users={"ana": {"max_calls": 1}, "ben": {"max_calls": 1}})
    ordinary = ben.call(ana)
    caller, callee = ana.call(ben, emergency=True)
    expect_preempted(server, *ordinary)
    caller.speak_to(callee)


def test_a_call_that_is_ringing_is_preempted_too(lab):
    server, ana, ben = lab.pair(users={"ben": {"max_calls": 1}})
    waiting = lab.handset(server, "cat").invite(ben)
    ringing = ben.expect_call()
    ringing.ring()
    ana.call(ben, emergency=True)
    assert ringing.expect_cancel()["Reason"].startswith("preemption")
    assert waiting.expect()["Reason"].startswith("preemption")


def test_max_calls_does_not_block_an_emergency_when_there_is_nothing_to_preempt(lab):
    server, ana, ben = lab.pair(users={"ben": {"max_calls": 1}})
    upgraded = lab.handset(server, "cat").call(ben)
    upgrade(*upgraded)
    for caller, callee in (ana.call(ben, emergency=True), upgraded):
        caller.speak_to(callee)


def test_an_emergency_call_that_is_refused_preempts_nothing(lab):
    server, ana, ben = lab.pair(users={
        "ana": {"max_calls": 1}, "ben": {"max_calls": 1},
        "cat": rights(emergency_private_call=False),
        "dan": rights(private_call_participation=False)})
    caller, callee = ana.call(ben)
    lab.handset(server, "cat").invite(ben, emergency=True).expect(403)
    ana.invite(lab.handset(server, "dan"), emergency=True).expect(403, 127)
    ana.invite(ben, emergency=True, codecs={18: "G729/8000"}).expect(488)
    callee.expect_nothing()
    caller.speak_to(callee)


def test_a_draining_server_takes_an_emergency_call(lab):
    server, ana, ben = lab.pair()
    ana.call(ben)
    server.expect_exit()
    server.ctl("drain")
    ana.invite(ben).expect(503)
    caller, callee = ana.call(ben, emergency=True)
    caller.speak_to(callee)


@pytest.mark.parametrize("floor", [True, False], ids=["floor control", "none"])
def test_inactivity_ends_an_emergency_call_only_once_that_is_cancelled(lab, floor):
    server, ana, ben = lab.pair({"private_call": {"inactivity_s": 0.5}})
    urgent = ana.call(ben, emergency=True, floor=floor)
    for leg in lab.handset(server, "cat").call(lab.handset(server, "dan"), floor=floor):
        leg.expect_bye()
    urgent[1].expect_nothing()
    cancel(*urgent)
    for leg in urgent:
        leg.expect_bye()


@pytest.mark.parametrize("floor", [True, False], ids=["floor control", "none"])
def test_inactivity_ends_an_emergency_call_if_configured_to(lab, floor):
    server, *legs = lab.call({"private_call": {"inactivity_s": 0.2},
                              "emergency": {"inactivity_ends_call": True}},
                             emergency=True, floor=floor)
    for leg in legs:
        leg.expect_bye()
    server.log.wait("call_ended", reason="inactivity")


def test_on_a_full_server_the_emergency_takes_the_place_of_the_call_that_it_preempts(lab):
    server, ana, ben = lab.pair({"media": {"port_max": 20011},
                                 "emergency": {"reserved_percent": 50}}, {"ben": {"max_calls": 1}})
    cat, dan = lab.handset(server, "cat"), lab.handset(server, "dan")
    ordinary = cat.call(ben)
    dan.call(cat, emergency=True)
    caller, callee = ana.call(ben, emergency=True)
    expect_preempted(server, *ordinary)
    caller.speak_to(callee)


def test_the_call_of_a_user_in_the_emergency_state_is_not_preempted(lab):
    server, ana, ben = lab.pair(users={"ben": {"max_calls": 1}})
    cat, other = lab.handset(server, "cat").call(ben)
    attempt = cat.reinvite(emergency=True)
    other.respond(other.expect_request("INVITE"), 488)
    attempt.expect(488)
    ana.call(ben, emergency=True)
    cat.expect_nothing()


def test_tcp_clients_and_ordinary_calls_together_leave_the_reserve(lab):
    server = lab.daemon(users=ROOMY, wrapper=("prlimit", "--nofile=200"))
    ana, ben, dan = (lab.handset(server, name) for name in ("ana", "ben", "dan"))
    clients = lab.endpoint(server, "tcp")

    def is_served():
        connection = clients.flow(fresh=True)
        options = clients.send(clients.build("OPTIONS", server.service_uri), connection)
        lab.reactor.wait(lambda: options.final or connection.closed, "an answer or a close")
        return options.final

    assert all(is_served() for _ in range(60))
    fill(ana, ben)
    assert "descriptors" in server.log.wait("call_refused", status=503)["reason"]
    cat = lab.handset(server, "cat", transport="tcp")
    assert not all(is_served() for _ in range(40))

    # A tenth of the 24 calls that the descriptors allow.
    for _ in range(3):
        caller, callee = cat.call(dan, emergency=True)
        caller.speak_to(callee)
