"""Nodes that share a Redis behind Kamailio's dispatcher, and a standby that keepalived promotes."""
import json

import pytest

from harness import BUILD, eventually
from harness.deployments.clusters import (Pair, Redis, Sentinel, behind, dispatcher,
                                          expect_nothing_left, expect_working, known_to_all, start,
                                          start_keepalived)
from harness.deployments.monitoring import PORT as METRICS_PORT, metrics
from harness.procedures.emergencies import (expect_no_override, expect_override, indicators, states,
                                            upgrade)
from harness.procedures.protected import (converse, expect_unique, needs_mikey, sdes_call,
                                          upload_csk, with_keys)


class Pool:
    """Two active nodes. `users[node]` are the handsets that the dispatcher sends to it."""

    def __init__(self, lab, link="udp", profile=None, **settings):
        self.redis, host = Redis(lab), lab.host()
        users = {f"user{number}": profile or {} for number in range(6)}
        self.nodes = [start(lab, self.redis, behind(host, link), users=users) for _ in range(2)]
        self.core = dispatcher(lab, host, self.nodes, link, **settings)
        handsets = [lab.handset(self.nodes[0], name, proxy=self.core.target) for name in users]
        known_to_all(self.nodes, len(handsets))
        self.users = {node: [handset for handset in handsets
                             if node.log.find("registered", public_id=handset.public_id)]
                      for node in self.nodes}
        assert min(map(len, self.users.values())) >= 2


@pytest.mark.parametrize("link", ["udp", "tcp"])
def test_a_user_of_one_node_is_called_through_the_other_which_keeps_the_call(lab, link):
    pool = Pool(lab, link)
    for home, far in (pool.nodes, pool.nodes[::-1]):
        caller, callee = pool.users[home][0], pool.users[far][0]
        callee.publish("automatic").expect(200)
        eventually(lambda: "automatic" in str(next(
            row for row in home.ctl_json("registrations") if callee.id in row.values())),
            "the published mode")
        a, b = caller.call(callee)
        assert b.invite["Answer-Mode"] == "Auto"
        expect_working(a, b)
        assert home.media_ports() and not far.media_ports()
        b.hang_up(a)
        expect_nothing_left(pool.redis, home)


def test_call_limits_and_emergencies_hold_across_nodes(lab):
    pool = Pool(lab, profile={"max_calls": 1})
    home, far = pool.nodes
    (first, second, *_), (third, *_) = pool.users[home], pool.users[far]
    a, b = first.call(second)
    upgrade(a, b)
    eventually(lambda: states(far) == {first.id: "emergency"}, "the emergency")
    third.invite(second).expect(486)
    a.hang_up(b)
    far.ctl("cancel-emergency", first.id)
    eventually(lambda: not states(home), "the cancellation")
    third.call(second)


def test_an_emergency_that_another_node_records_or_cancels_reaches_the_call_on_this_one(lab):
    redis = Redis(lab)
    home, far = (start(lab, redis) for _ in range(2))
    ana, ben = (lab.handset(home, name) for name in ("ana", "ben"))
    a, b = ana.call(ben)
    lab.handset(far, "ana").invite(f"sip:dan@{far.domain}", emergency=True).expect(480)
    eventually(lambda: states(home), "the emergency")
    expect_override(a, b)

    upgrade(a, b)
    far.ctl("cancel-emergency", ana.id)
    for leg in (a, b):
        notice = leg.expect_request("INVITE")
        assert indicators(notice)[0] is False
        leg.accept(notice)
    expect_no_override(a, b)


@pytest.mark.once
def test_a_request_in_a_dialog_is_relayed_to_nothing_but_a_node(lab):
    pool = Pool(lab)
    a, b = pool.users[pool.nodes[0]][0].call(pool.users[pool.nodes[1]][0])
    bystander, target = lab.endpoint(), a.dialog.target
    for a.dialog.target in (f"sip:{bystander.hostport}", f"sip:{pool.nodes[0].address}:5999"):
        a.bye().expect(481)
    a.dialog.target = target
    a.hang_up(b)
    assert not bystander.inbox


@pytest.mark.once
@pytest.mark.parametrize("fate", ["killed", "draining"])
def test_the_users_of_a_node_that_takes_no_calls_are_served_by_the_other(lab, fate):
    pool = Pool(lab, NODE_PING_S=600, NODE_SILENCE_MS=1500 if fate == "killed" else 15000)
    gone, other = pool.nodes
    caller, callee, *_ = pool.users[gone]
    if fate == "killed":
        gone.kill()
    else:
        caller.call(pool.users[other][0])
        lab.spawn(BUILD / "mcpttctl", "-c", gone.config_path, "drain")
        gone.log.wait("draining")
    a, b = caller.call(callee)
    assert other.log.wait("call_established")
    expect_working(a, b)


@pytest.mark.once
def test_the_dispatcher_finds_a_dead_node_and_takes_it_back(lab):
    pool = Pool(lab, NODE_SILENCE_MS=1500)
    gone, other = pool.nodes
    user = pool.users[gone][0]
    gone.kill()
    pool.core.process.output.wait_line("is down")
    user.register(expires=0)
    other.log.wait("unregistered", public_id=user.public_id)
    gone.start()
    pool.core.process.output.wait_line("is up")
    user.register()
    known_to_all(pool.nodes, 6)
    assert len(gone.log.find("registered", public_id=user.public_id)) == 2


@pytest.mark.once
@pytest.mark.parametrize("failure", ["machine", "daemon", "planned"])
def test_keepalived_promotes_the_standby_and_speech_resumes(lab, failure):
    pair = Pair(lab, with_core=True)
    active, standby = pair.machines
    keepalived = start_keepalived(lab, active.host, active.server)
    active.log.wait("cluster_active")
    start_keepalived(lab, standby.host, standby.server).output.wait_line("Entering BACKUP STATE")
    pair.target = dispatcher(lab, pair.core_host, [active.server]).target
    ana, ben, cat = pair.handsets("ana", "ben", "cat")
    known_to_all([active.server, standby.server], 3)
    a, b = ana.call(ben, floor=False)
    c, d = cat.call(ben, emergency=True)
    assert not standby.server.media_ports()

    if failure == "machine":
        active.cable("down")
    if failure == "planned":
        keepalived.stop()
        active.log.wait("cluster_standby", calls=2)
        active.server.stop()
    else:
        active.server.kill()
    assert standby.log.wait("cluster_active")["calls"] == 2
    eventually(lambda: a.talk(1) and b.rtp.drain(0.02), "speech", interval=0)
    b.speak_to(a)
    b.hang_up(a)
    assert states(standby.server) == {cat.id: "emergency"}
    expect_working(c, d)
    c.hang_up(d)
    expect_nothing_left(pair.redis, standby.server)


def test_the_operator_is_shown_which_machine_is_the_standby(lab):
    pair = Pair(lab, {"metrics": {"listen": f"0.0.0.0:{METRICS_PORT}"}})
    first, second = pair.promote_first()
    pair.handsets("ana", "ben")
    known_to_all([second.server], 2)

    def shown(machine):
        told = machine.server.ctl("--json", "can-call", "ana", "ben", status=None)
        with machine.host.entered():
            gauge = metrics(machine.host)["standby"]
        return (machine.server.ctl_json("status")["state"], json.loads(told.stdout)["status"],
                gauge)

    assert (shown(first), shown(second)) == (("running", None, 0), ("standby", 503, 1))
    assert "standby" in second.server.ctl("status").stdout
    assert "this node is a standby" in second.server.ctl("can-call", "ana", "ben", status=1).stdout
    pair.move_address(first, second)
    first.log.wait("cluster_standby")
    second.log.wait("cluster_active")
    assert (shown(first), shown(second)) == (("standby", 503, 1), ("running", None, 0))


def test_a_node_that_loses_its_address_lets_go_silently_and_can_take_over_again(lab):
    pair = Pair(lab)
    first, second = pair.promote_first()
    ana, ben = pair.handsets("ana", "ben")
    a, b = ana.call(ben)
    for old, new in ((first, second), (second, first)):
        pair.move_address(old, new)
        assert old.log.wait("cluster_standby")["calls"] == 1
        assert new.log.wait("cluster_active")["calls"] == 1
        old.server.expect_ports_free()
        expect_working(a, b)
    b.hang_up(a)
    expect_working(*ben.call(ana))
    assert not second.log.find("call_ended")


def test_an_address_that_goes_and_comes_straight_back_loses_no_call(lab):
    pair = Pair(lab)
    first, _ = pair.promote_first()
    ana, ben = pair.handsets("ana", "ben")
    a, b = ana.call(ben)
    first.host.ip(*(f"address {verb} {first.server.address}/24 dev eth0"
                    for verb in ("del", "add") * 200))
    first.address("del")
    eventually(lambda: first.server.ctl_json("status")["state"] == "standby", "standby")
    first.address("add")
    eventually(lambda: first.server.ctl_json("calls"), "the call")
    expect_working(a, b)


@needs_mikey
def test_protected_calls_move_between_machines_and_no_nonce_is_used_twice(lab):
    pair = Pair(lab, with_keys(lab))
    first, second = pair.promote_first()
    ana, ben = pair.handsets("ana", "ben")
    upload_csk(ana)
    upload_csk(ben)
    legs = []
    for old, new in ((first, second), (second, first)):
        # The client picks the SSRC that the server sends under, and here always the same one.
        a, b = sdes_call(ana, ben, fmtp="mc_floor_ssrc=77")
        a.media.ssrc = int(a.remote.floor.parameters["mc_floor_ssrc"])
        converse(a, b)
        pair.move_address(old, new)
        assert new.log.wait("cluster_active")["calls"] == 1
        converse(a, b)
        a.hang_up(b)
        legs.append(a)
        expect_unique([(packet[8:12], packet[2:4]) for packet in b.rtp.received], at_least=6)
    expect_unique([(packet[4:8], ana.csk.master().rtcp_index(packet))
                   for leg in legs for packet in leg.floor.received], at_least=16)


def test_when_both_machines_have_the_address_only_one_serves_the_call(lab):
    pair = Pair(lab)
    first, second = pair.promote_first()
    ana, ben = pair.handsets("ana", "ben")
    a, b = ana.call(ben)
    second.address("add")
    assert first.log.wait("cluster_deposed")["calls"] == 1
    assert second.log.wait("cluster_active")["calls"] == 1
    first.server.expect_ports_free()

    # keepalived may settle on either, and here on the one that had let go.
    second.address("del")
    assert first.log.wait("cluster_active")["calls"] == 1
    second.server.expect_ports_free()
    for host in pair.network.hosts:
        host.ip("neigh flush all")
    expect_working(a, b)


def test_a_node_finds_redis_through_a_sentinel_and_follows_a_failover(lab):
    sentinel = Sentinel(lab)
    server = start(lab, sentinel)
    server.log.wait("cluster_connected", server=f"{sentinel.master.host.address}:6379")
    ana, ben, cat = (lab.handset(server, name) for name in ("ana", "ben", "cat"))
    old = ana.call(ben)
    assert sentinel.master.holds(server, old[0].dialog.call_id)

    sentinel.fail_over()
    # The old master still takes writes, and loses them when it is demoted.
    new = cat.call(ben)
    eventually(lambda: sentinel.master.holds(server, new[0].dialog.call_id), "the new call")
    sentinel.replica.stop(kill=True)
    server.restart(kill=True)
    expect_working(*old)
    expect_working(*new)


def test_a_takeover_while_redis_is_away_serves_new_calls_and_adopts_later(lab):
    pair = Pair(lab)
    first, second = pair.promote_first()
    ana, ben, cat = pair.handsets("ana", "ben", "cat")
    old = ana.call(ben)
    known_to_all([second.server], 3)
    pair.redis.stop()
    first.server.kill()
    pair.move_address(first, second)
    new = cat.call(ben, emergency=True)
    new[0].speak_to(new[1])
    pair.redis.start()
    assert second.log.wait("cluster_active")["calls"] == 1
    expect_working(*old)
    expect_working(*new)
