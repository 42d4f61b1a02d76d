"""Ports, descriptors, threads and addresses: when they run out, only the new call suffers."""
import os
import resource

import pytest

from harness import eventually
from harness.deployments.systems import frozen

NO_RESERVE = {"emergency": {"reserved_percent": 0}}
MANY_CALLS = {name: {"max_calls": 100} for name in ("ana", "ben")}


def handsets(lab, server):
    return lab.handset(server, "ana"), lab.handset(server, "ben")


def expect_refusal(server, ana, ben, reason):
    ana.invite(ben).expect(503)
    assert reason in server.log.wait("call_refused", status=503)["reason"]
    ben.expect_no_call()


@pytest.mark.parametrize("short_of", ["ports", "descriptors"])
def test_the_stated_capacity_is_there_and_the_next_call_gets_503(lab, short_of):
    ports = {"media": {"port_min": 20001, "port_max": 20020}} if short_of == "ports" else {}
    server = lab.daemon({**NO_RESERVE, **ports}, MANY_CALLS,
                        wrapper=() if ports else ("prlimit", "--nofile=80"))
    capacity = server.log.find("ready")[0]["call_capacity"]
    assert capacity == (3 if ports else 5)
    ana, ben = handsets(lab, server)
    calls = [ana.call(ben) for _ in range(capacity)]
    expect_refusal(server, ana, ben, short_of)
    for caller, callee in calls:
        assert caller.remote.audio.port % 2 == callee.remote.audio.port % 2 == 0
        caller.speak_to(callee)

    caller, callee = calls.pop()
    caller.hang_up(callee)
    for caller, callee in [*calls, ana.call(ben)]:
        callee.speak_to(caller)
        caller.hang_up(callee)
    server.expect_ports_free()


def test_a_call_that_waits_for_ports_holds_up_nothing_else(lab):
    server, ana, ben = lab.pair({**NO_RESERVE, "media": {"port_min": 20000, "port_max": 20005}})
    caller, callee = ana.call(ben)
    with frozen(server, "media"):
        caller.bye()
        callee.expect_bye()
        cancelled, first, second = (ana.invite(ben) for _ in range(3))
        cancelled.cancel().expect(200)
        cancelled.expect(487)
        assert [call["state"] for call in server.ctl_json("calls")] == ["inviting"] * 2
        ben.register()
        ben.expect_no_call()
    callee = ben.expect_call()
    callee.answer()
    first.complete()
    first.speak_to(callee)
    second.expect(503)


@pytest.mark.no_sanitizer
def test_descriptors_that_run_out_part_way_through_a_call_are_given_back(lab, server, ana, ben):
    caller, callee = ana.call(ben)
    limits = resource.prlimit(server.pid, resource.RLIMIT_NOFILE)
    used = {int(name) for name in os.listdir(f"/proc/{server.pid}/fd")}
    unused = [number for number in range(len(used) + 6) if number not in used]
    for room in range(6):
        resource.prlimit(server.pid, resource.RLIMIT_NOFILE, (unused[room], limits[1]))
        expect_refusal(server, ana, ben, "descriptors")
        assert len(server.media_ports()) == 6
    caller.speak_to(callee)
    resource.prlimit(server.pid, resource.RLIMIT_NOFILE, limits)
    caller, callee = ana.call(ben)
    caller.speak_to(callee)


def test_ports_that_another_program_holds_are_passed_over(lab):
    server, ana, ben = lab.pair({**NO_RESERVE, "media": {"port_min": 20000, "port_max": 20011}})
    held = [lab.udp(server.host, port) for port in (20000, 20005, 20006)]
    caller, callee = ana.call(ben)
    caller.speak_to(callee)
    expect_refusal(server, ana, ben, "ports")
    for port in held:
        port.close()
    caller, callee = ana.call(ben)
    caller.speak_to(callee)


def test_the_ports_of_a_call_that_has_ended_are_the_last_to_be_used_again(lab):
    server, ana, ben = lab.pair({**NO_RESERVE, "media": {"port_min": 20000, "port_max": 20023}})
    used = set()
    for _ in range(4):
        caller, callee = ana.call(ben)
        eventually(lambda: len(server.media_ports()) == 6, "the last call's ports to close")
        used.update(server.media_ports())
        caller.hang_up(callee)
    assert len(used) == 24


def test_each_address_has_the_whole_range_and_threads_share_the_calls(lab):
    addresses = [lab.host().address for _ in range(2)]
    server, ana, ben = lab.pair({**NO_RESERVE, "media": {
        "address": addresses, "threads": 3, "port_min": 20000, "port_max": 20011}}, MANY_CALLS)
    assert server.log.find("ready")[0]["call_capacity"] == 4
    calls = [ana.call(ben) for _ in range(4)]
    assert {caller.remote.audio.address for caller, _ in calls} == set(addresses)
    for caller, callee in calls:
        caller.speak_to(callee)
        callee.speak_to(caller)
    tasks = f"/proc/{server.pid}/task"
    names = set()
    for task in os.listdir(tasks):
        with open(f"{tasks}/{task}/comm") as name:
            names.add(name.read().strip())
    assert names >= {"media-0", "media-1", "media-2"}
