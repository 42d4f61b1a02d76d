"""Nodes that share a Redis behind Kamailio's dispatcher, and a standby that keepalived promotes."""
import copy

import pytest

from clusters import Redis, expect_nothing_left, expect_working, start, start_keepalived
from emergencies import states, upgrade
from harness import BUILD, ROOT, eventually
from systems import CORE_PORT, Kamailio


def behind(core_host, link="udp"):
    return {"sip_core": {"next_hop": f"sip:{core_host.address}:{CORE_PORT};transport={link}",
                         "trusted": [f"{core_host.address}/32"]}}


def dispatcher(lab, host, nodes, link="udp", **settings):
    path = lab.new_folder("dispatcher").with_suffix(".list")
    path.write_text("".join(f"1 sip:{node.hostport};transport={link}\n" for node in nodes))
    return Kamailio(lab, host, nodes[0], NODES=str(path), SERVER_TRANSPORT=link, **settings)


def known_to_all(nodes, count):
    eventually(lambda: all(len(node.ctl_json("registrations")) == count for node in nodes),
               f"{count} registrations on every node")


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


def test_a_request_in_a_dialog_is_relayed_to_nothing_but_a_node(lab):
    pool = Pool(lab)
    a, b = pool.users[pool.nodes[0]][0].call(pool.users[pool.nodes[1]][0])
    bystander, target = lab.endpoint(), a.dialog.target
    for a.dialog.target in (f"sip:{bystander.hostport}", f"sip:{pool.nodes[0].address}:5999"):
        a.bye().expect(481)
    a.dialog.target = target
    a.hang_up(b)
    assert not bystander.inbox


@pytest.mark.parametrize("fate", ["killed", "draining"])
def test_the_users_of_a_node_that_takes_no_calls_are_served_by_the_other(lab, fate):
    pool = Pool(lab, NODE_PING_S=600)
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
    pool = Pool(lab)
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


class Machine:
    """One of two that can have the address. Its daemon starts before it has."""

    def __init__(self, lab, network, redis, address, config):
        self.network, self.host = network, network.host()
        self.port = f"port{len(network.hosts)}"
        self.host.run("sysctl", "-p", ROOT / "etc/keepalived/60-mcpttd.conf")
        floating = copy.copy(self.host)
        floating.address = address
        self.server = start(lab, redis, config, host=floating)
        self.log = self.server.log
        self.log.wait("cluster_standby")

    def cable(self, state):
        self.network.switch.ip(f"link set {self.port} {state}")

    def address(self, verb):
        self.host.ip(f"address {verb} {self.server.address}/24 dev eth0")


class Pair:
    def __init__(self, lab, config=None, with_core=False):
        self.lab, self.network = lab, lab.network()
        self.redis = Redis(lab, self.network.host())
        self.core_host = self.network.host() if with_core else None
        config = {**(behind(self.core_host) if with_core else {}), **(config or {})}
        address = f"{self.network.prefix}.100"
        self.machines = [Machine(lab, self.network, self.redis, address, config) for _ in range(2)]
        self.target = self.machines[0].server.sip_target()

    def handsets(self, *names):
        return [self.lab.handset(self.machines[0].server, name, proxy=self.target,
                                 host=self.network.host()) for name in names]

    def move_address(self, old, new):
        """By hand. The flush stands in for the gratuitous ARP of keepalived."""
        if old:
            old.address("del")
        new.address("add")
        for host in self.network.hosts:
            host.ip("neigh flush all")


@pytest.mark.parametrize("failure", ["machine", "daemon"])
def test_keepalived_promotes_the_standby_and_speech_resumes(lab, failure):
    pair = Pair(lab, with_core=True)
    active, standby = pair.machines
    start_keepalived(lab, active.host, active.server)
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
    active.server.kill()
    assert standby.log.wait("cluster_active")["calls"] == 2
    eventually(lambda: a.talk(1) and b.rtp.drain(0.02), "speech", interval=0)
    b.speak_to(a)
    b.hang_up(a)
    assert states(standby.server) == {cat.id: "emergency"}
    expect_working(c, d)
    c.hang_up(d)
    expect_nothing_left(pair.redis, standby.server)


def test_a_node_that_loses_its_address_lets_go_silently_and_can_take_over_again(lab):
    pair = Pair(lab)
    first, second = pair.machines
    pair.move_address(None, first)
    first.log.wait("cluster_active")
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


def test_when_both_machines_have_the_address_only_one_serves_the_call(lab):
    pair = Pair(lab)
    first, second = pair.machines
    pair.move_address(None, first)
    first.log.wait("cluster_active")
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


def test_a_takeover_while_redis_is_away_serves_new_calls_and_adopts_later(lab):
    pair = Pair(lab)
    first, second = pair.machines
    pair.move_address(None, first)
    first.log.wait("cluster_active")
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
