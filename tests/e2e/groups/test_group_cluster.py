"""In a cluster a group's call runs on one node, whichever node a member's request reaches."""
import signal
import time

import pytest

from harness import Floor, eventually
from harness.deployments.clusters import (
    Pair, Redis, behind, dispatcher, expect_nothing_left, known_to_all, start)
from harness.procedures.affiliation import affiliate, explicit, set_groups
from harness.procedures.group_call import (
    accept, burst, call_group, everyone_speaks, group_call, join)

NAMES = ["ana", "ben", "cat", "dan"]
CHAT = {"members": NAMES, "type": "chat"}


def two_nodes(lab, config=None, users=None, **groups):
    redis = Redis(lab)
    return redis, *(set_groups(start(lab, redis, config, users=users, start=False),
                               **groups).start() for _ in range(2))


def register(lab, *nodes):
    """A handset at each of these nodes."""
    handsets = [lab.handset(node, name) for node, name in zip(nodes, NAMES)]
    known_to_all(set(nodes), len(handsets))
    return handsets


def join_chat(handset):
    __tracebackhide__ = True
    return join(handset, session_type="chat")


def expect_trying(leg):
    __tracebackhide__ = True
    leg.endpoint.reactor.wait(
        lambda: any(response.status == 100 for response in leg.transaction.responses), "100 Trying")


@pytest.mark.parametrize("link", ["udp", "tcp"])
def test_members_whom_kamailio_sends_to_different_nodes_meet_in_one_call(lab, link):
    host, users = lab.host(), {f"user{number}": {} for number in range(6)}
    redis, *nodes = two_nodes(lab, behind(host, link), users,
                              fire={"members": list(users), "type": "chat"})
    core = dispatcher(lab, host, nodes, link)
    handsets = [lab.handset(nodes[0], name, proxy=core.target) for name in users]
    known_to_all(nodes, len(handsets))
    legs = [join_chat(handset) for handset in handsets]
    home, far = sorted(nodes, key=lambda node: not node.media_ports())
    assert far.log.wait("invite_passed_on", node=home.hostport) and not far.media_ports()
    everyone_speaks(*legs)
    for leg in legs:
        leg.complete(leg.reinvite())

    home.restart(kill=True)
    everyone_speaks(*legs)
    home.ctl("hangup", home.ctl_json("calls")[0]["call"])
    for leg in legs:
        leg.expect_bye()
    for node in nodes:
        expect_nothing_left(redis, node)


def test_two_who_call_at_two_nodes_at_the_same_moment_end_in_one_call(lab):
    redis, *nodes = two_nodes(lab, fire=CHAT)
    handsets = register(lab, *nodes, *nodes)
    for _ in range(3):
        # Neither node can have heard of the other's claim when it makes its own.
        redis.process.signal(signal.SIGSTOP)
        legs = [call_group(handset, session_type="chat") for handset in handsets]
        for leg in legs:
            expect_trying(leg)
        redis.process.signal(signal.SIGCONT)
        for leg in legs:
            leg.complete()
            leg.expect_floor(Floor.IDLE)
        assert sorted(len(node.ctl_json("calls")) for node in nodes) == [0, 1]
        everyone_speaks(*legs)
        for leg in legs[2:]:
            leg.bye().expect(200)
        legs[0].hang_up(legs[1])
        for node in nodes:
            expect_nothing_left(redis, node)


def test_a_member_at_another_node_is_invited_once_and_may_come_back(lab):
    members = ["ana", "ben", {"mcptt_id": "cat", "may_initiate": False}, "dan"]
    redis, home, far = two_nodes(lab, fire=explicit(*members))
    ana, ben, cat = register(lab, home, home, far)
    affiliate(ana, "fire")
    affiliate(ben, "fire")
    first, second = group_call(ana, ben)
    affiliate(cat, "fire")
    third = accept(cat)
    third.expect_floor(Floor.IDLE)
    burst(third, first, second)
    cat.expect_no_call()
    third.bye().expect(200)
    # A slow node is sent the INVITE several times.
    home.signal(signal.SIGSTOP)
    third = call_group(cat)
    expect_trying(third)
    time.sleep(0.4)
    home.signal(signal.SIGCONT)
    assert third.complete().warning == 123
    third.expect_floor(Floor.IDLE)
    burst(third, first, second)
    affiliate(cat)
    assert "no longer affiliated" in third.expect_bye()["Reason"]
    home.log.wait("participant_left", user=cat.id, reason="deaffiliated")
    assert len(home.log.find("participant_joined", user=cat.id)) == 2

    dan = lab.handset(far, "dan", transport="tcp")
    call_group(dan).expect(480)
    assert not far.ctl_json("calls") and not far.media_ports()


def test_a_client_whose_outbound_proxy_is_another_node_sends_all_its_requests_there(lab):
    redis, home, far = two_nodes(lab, fire=CHAT)
    ana, ben = register(lab, home, far)
    first = join_chat(ana)
    ben.endpoint.flow_to = lambda uri: ben.endpoint.flow()
    second = join_chat(ben)
    assert home.hostport in second.dialog.target
    assert second.dialog.flow().peer == far.sip_target()
    # The second is taken only once the first has had its ACK.
    for _ in range(2):
        second.complete(second.reinvite())
    everyone_speaks(first, second)
    second.hang_up(first)
    expect_nothing_left(redis, home)


@pytest.mark.parametrize("timeout_s", [0.5, 600], ids=["lease_over", "lease_held"])
def test_a_dead_node_keeps_nobody_from_the_group_and_ends_its_call_on_return(lab, timeout_s):
    redis, home, far = two_nodes(lab, {"cluster": {"node_timeout_s": timeout_s}}, fire=CHAT)
    ana, ben, cat = register(lab, home, far, far)
    old = join_chat(ana)
    home.kill()
    if timeout_s < 1:
        eventually(lambda: len(redis.calls(home)) == 2, "the dead node's parties to go")
    second, third = join_chat(ben), join_chat(cat)
    assert len(far.log.find("group_claim_unconfirmed", node=home.hostport)) == (timeout_s > 1)
    home.start()
    old.expect_bye()
    everyone_speaks(join_chat(ana), second, third)
    expect_nothing_left(redis, home)


def test_without_redis_each_node_serves_its_own_members(lab):
    redis, home, far = two_nodes(lab, fire=CHAT)
    ana, ben, cat, dan = register(lab, home, home, far, far)
    first = join_chat(ana)
    redis.stop(kill=True)
    everyone_speaks(first, join_chat(ben))
    everyone_speaks(join_chat(cat), join_chat(dan))


def test_the_claim_moves_with_a_takeover(lab):
    pair = Pair(lab)
    far = start(lab, pair.redis, host=pair.network.host())
    for server in (far, *(machine.server for machine in pair.machines)):
        set_groups(server, fire=CHAT).ctl("reload")
    one, two = pair.promote_first()
    ana, = pair.handsets("ana")
    ben = lab.handset(far, "ben", host=pair.network.host())
    known_to_all([far, one.server, two.server], 2)
    first = join_chat(ana)
    one.server.kill()
    pair.move_address(one, two)
    two.log.wait("cluster_active", calls=1)
    everyone_speaks(first, join_chat(ben))
    assert not far.media_ports()
