"""kill -9 at each step of a call's life, and the upgrade that takes the same path."""
import datetime
import os
import random
import shutil
import signal
import time

import pytest

from harness import BUILD, Floor, eventually
from harness.deployments.clusters import Redis, Sqlite, expect_nothing_left, expect_working, start
from harness.handset import Callee

on_both_stores = pytest.mark.parametrize("store", ["sqlite", "redis"], indirect=True)


@pytest.fixture
def store(request, lab):
    return Redis(lab) if getattr(request, "param", None) == "redis" else Sqlite()


@pytest.fixture
def server(lab, store):
    return start(lab, store)


def lose(endpoint, wanted):
    """Loses those messages until `drop` is cleared. Returns a function that waits for the first."""
    lost = []
    endpoint.drop = lambda message: wanted(message) and not lost.append(message)
    return lambda: endpoint.reactor.wait(lambda: lost, "a message to lose")[0]


def finish(store, server, a, b):
    __tracebackhide__ = True
    expect_working(a, b)
    a.hang_up(b)
    expect_nothing_left(store, server)


@on_both_stores
@pytest.mark.parametrize("leaver", ["caller", "callee"])
def test_an_established_call_goes_on_through_one_crash_after_another(store, server, ana, ben,
                                                                     leaver):
    a, b = ana.call(ben)
    ports = sorted(server.media_ports())
    server.log.wait("call_established")
    for _ in range(2):
        server.restart(kill=True)
        assert sorted(server.media_ports()) == ports
        for leg in (a, b):
            leg.expect_nothing()
        expect_working(a, b)
    a.hang_up(b) if leaver == "caller" else b.hang_up(a)
    expect_nothing_left(store, server)
    server.restart(kill=True)
    assert len(server.log.find("call_established")) == len(server.log.find("call_ended")) == 1
    assert not server.media_ports()


def test_clients_whose_tcp_connections_broke_are_reached_again(lab, store, server):
    ana, ben = (lab.handset(server, name, transport="tcp") for name in ("ana", "ben"))
    a, b = ana.call(ben)
    server.restart(kill=True)
    finish(store, server, a, b)
    ana.register()
    finish(store, server, *ben.call(ana))


def test_a_call_through_a_core_and_without_floor_control_goes_on(lab):
    server, a, b = lab.call(core=lab.core(), floor=False)
    server.restart(kill=True)
    a.speak_to(b)
    b.speak_to(a)
    assert b.hang_up(a)["Route"] == a.handset.record_route


@on_both_stores
@pytest.mark.parametrize("step", ["invited", "ringing"])
def test_a_call_in_set_up_is_ended_on_both_sides(store, server, ana, ben, step):
    a = ana.invite(ben)
    b = ben.expect_call()
    if step == "ringing":
        b.ring()
        a.expect(180)
    server.restart(kill=True)
    a.expect(503)
    b.expect_cancel()
    expect_nothing_left(store, server)
    finish(store, server, *ana.call(ben))


def test_a_callee_who_answers_while_the_server_is_down_is_told_to_hang_up(store, server, ana, ben):
    a = ana.invite(ben)
    b = ben.expect_call()
    server.kill()
    b.answer()
    server.start()
    a.expect(503)
    b.expect_ack()
    b.expect_bye()
    expect_nothing_left(store, server)


@on_both_stores
def test_a_call_whose_200_and_ack_never_left_is_completed(store, server, ana, ben):
    a = ana.invite(ben)
    b = ben.expect_call()
    lose(ben.endpoint, lambda message: message.method == "ACK")
    lost = lose(ana.endpoint, lambda message: message.status == 200)
    b.answer()
    lost()
    server.kill()
    ana.endpoint.drop = ben.endpoint.drop = None
    server.start()
    a.complete()
    b.expect_ack()
    finish(store, server, a, b)


def test_a_200_that_is_lost_again_after_the_restart_is_repeated(store, server, ana, ben):
    a = ana.invite(ben)
    b = ben.expect_call()
    lost = lose(ana.endpoint, lambda message: message.status == 200)
    b.answer()
    lost()
    server.kill()
    ana.endpoint.udp.drain()
    lost = lose(ana.endpoint, lambda message: message.status == 200)
    server.start()
    lost()
    ana.endpoint.drop = None
    a.complete()
    finish(store, server, a, b)


@pytest.mark.parametrize("offer", [None, False], ids=["offer", "no_offer"])
def test_an_ack_that_is_sent_while_the_server_is_down(store, server, ana, ben, offer):
    a = ana.invite(ben, sdp=offer)
    b = ben.expect_call()
    b.answer()
    a.expect(200)
    server.kill()
    a.complete()
    server.start()
    if offer is False:
        for leg in (a, b):
            leg.expect_floor(Floor.IDLE)
    finish(store, server, a, b)


def test_a_talker_in_mid_burst_is_heard_again_and_keeps_the_floor(server, ana, ben):
    a, b = ana.call(ben, implicit=True)
    b.expect_floor(Floor.TAKEN)
    b.hear(a.talk())
    server.kill()

    def keep_talking():
        if not b.rtp.inbox:
            a.talk(1)
            server.lab.reactor.later(0.02, keep_talking)

    keep_talking()
    server.start()
    b.rtp.receive()
    b.expect_floor(Floor.TAKEN, granted_party=ana.id)
    b.press()
    b.expect_floor(Floor.QUEUE_POSITION_INFO)


def test_a_talker_who_fell_silent_is_told_that_the_floor_is_idle(server, ana, ben):
    a, b = ana.call(ben, implicit=True)
    a.expect_floor(Floor.GRANTED)
    taken = b.expect_floor(Floor.TAKEN)
    server.restart(kill=True)
    a.expect_floor(Floor.IDLE, skip=[Floor.GRANTED])
    assert b.expect_floor(Floor.IDLE).sequence > taken.sequence
    b.speak_to(a)


@on_both_stores
def test_a_re_invite_that_was_under_way_fails_and_the_call_goes_on(store, server, ana, ben):
    a, b = ana.call(ben)
    transaction = a.reinvite(audio_lines=["a=inactive"])
    hold = b.expect_request("INVITE")
    eventually(lambda: store.holds(server, transaction.request.branch), "the change to be stored")
    server.restart(kill=True)
    transaction.expect(500)
    b.accept(hold)
    b.expect_ack(hold)
    correction = b.expect_request("INVITE")
    assert correction.cseq > hold.cseq and correction.sdp.audio.direction in (None, "sendrecv")
    b.accept(correction)
    b.expect_ack(correction)
    finish(store, server, a, b)


def test_a_change_that_was_answered_is_kept(store, server, ana, ben):
    a, b = ana.call(ben)
    remote, b.media = b.remote, ben.media()
    b.media.remote, b.media.version = remote, 5
    b.complete(b.reinvite())
    server.restart(kill=True)
    finish(store, server, a, b)


def test_a_bye_that_is_sent_while_the_server_is_down(store, server, ana, ben):
    a, b = ana.call(ben)
    server.kill()
    transaction = b.bye()
    server.start()
    a.expect_bye()
    transaction.expect(200)
    expect_nothing_left(store, server)


@on_both_stores
def test_a_call_that_was_being_released_does_not_come_back(store, server, ana, ben):
    a, b = ana.call(ben)
    transaction = a.bye()
    bye = b.expect_request("BYE")
    server.kill()
    b.respond(bye, 200)
    with server.lab.reactor.lock:
        ben.endpoint.wind_down()
    server.start()
    assert transaction.expect().status in (200, 481)
    expect_nothing_left(store, server)


@pytest.mark.once
def test_max_duration_counts_from_the_original_start(lab):
    server, a, b = lab.call({"private_call": {"max_duration_s": 2}})
    server.kill()
    time.sleep(2)
    server.start()
    a.expect_bye()
    b.expect_bye()
    ready, ended = (datetime.datetime.fromisoformat(event["time"]) for event in (
        server.log.find("ready")[-1], server.log.wait("call_ended", ended_by="server")))
    assert (ended - ready).total_seconds() < 1.9


def test_a_call_whose_port_was_taken_meanwhile_is_ended_and_harms_no_other(lab, store, server, ana,
                                                                           ben, cat):
    unlucky, other = ana.call(ben), ana.call(cat)
    server.kill()
    lab.udp(server.host, unlucky[0].remote.audio.target[1])
    server.start()
    for leg in unlucky:
        leg.expect_bye()
    expect_working(*other)


@on_both_stores
def test_sigusr2_starts_the_new_program_and_keeps_the_calls(lab, store):
    program = lab.folder / "mcpttd"
    shutil.copy(BUILD / "mcpttd", program)
    server = start(lab, store, program=program)
    a, b = lab.handset(server, "ana").call(lab.handset(server, "ben"))
    descriptors = server.descriptors()
    program.unlink()
    program.write_text("#!/bin/sh\necho broken >&2; exit 1\n")
    program.chmod(0o755)
    server.signal(signal.SIGUSR2)
    assert "broken" in server.log.wait("restart_refused")["reason"]
    a.speak_to(b)

    program.unlink()
    shutil.copy(BUILD / "mcpttd", program)
    server.signal(signal.SIGUSR2)
    server.log.wait("ready")
    assert os.readlink(f"/proc/{server.pid}/exe") == str(program)
    assert server.descriptors() <= descriptors
    finish(store, server, a, b)


class Load:
    """Calls that come and go, with callees who answer and hang up by themselves."""

    def __init__(self, lab, store, seed):
        self.random, self.reactor = random.Random(seed), lab.reactor
        self.server = start(lab, store, core=lab.core(),
                            users={name: {"max_calls": 1000} for name in ("ana", "ben")})
        self.ana, self.ben = (lab.handset(self.server, name) for name in ("ana", "ben"))
        self.server.core.on_request = self._on_request
        self.callees, self.released, self.cancelled = {}, set(), set()
        self.starting, self.established, self.ending = [], [], []

    def _on_request(self, request):
        if request.method == "INVITE":
            leg = self.callees[request.call_id] = Callee(self.ben, self.ben.media(), request)
            self.reactor.later(self.random.uniform(0, 0.02), leg.answer)
        elif request.method != "ACK":
            self.server.core.respond(request, 200)
            if request.method == "BYE":
                self.released.add(request.call_id)
            elif request.method == "CANCEL":
                self.cancelled.add(request.call_id)
        return True

    def churn(self, steps):
        for _ in range(steps):
            if self.established and self.random.random() < 0.3:
                leg = self.established.pop(self.random.randrange(len(self.established)))
                self.ending.append(leg.bye())
            else:
                self.starting.append(self.ana.invite(self.ben))
            time.sleep(self.random.uniform(0, 0.004))

    def settle(self):
        for leg in self.starting:
            status = leg.expect().status
            assert status in (200, 503)
            if status == 200:
                leg.complete()
                self.established.append(leg)
        for transaction in self.ending:
            assert transaction.expect().status in (200, 481)
        self.starting, self.ending = [], []

    def live_callees(self):
        return [leg for call_id, leg in self.callees.items() if call_id not in self.released]

    def let_stranded_callees_refresh(self):
        """Their 200 crossed a CANCEL, and a kill may have come between its ACK and the BYE."""
        for leg in self.live_callees():
            if leg.invite.call_id in self.cancelled and leg.invite.ack:
                leg.request("UPDATE").expect(481)
                self.released.add(leg.invite.call_id)


@on_both_stores
def test_kills_at_random_times_under_load_lose_no_call_and_leak_nothing(lab, store):
    load = Load(lab, store, int(os.environ.get("MCPTT_SEED", "1")))
    server = load.server
    for kills in range(40):
        if kills >= 8 and len(load.established) >= 10:
            break
        load.churn(load.random.randint(5, 25))
        server.restart(kill=True)
        if load.random.random() < 0.3:
            server.restart(kill=True)
        load.settle()

    assert len(load.established) >= 10
    assert not load.released & {leg.invite.call_id for leg in load.established}
    load.let_stranded_callees_refresh()
    eventually(lambda: len(load.live_callees()) == len(load.established), "as many callees")
    assert len(server.ctl_json("calls")) == len(load.established)
    for leg in load.established:
        leg.press()
        leg.expect_floor(Floor.GRANTED, skip=[Floor.IDLE])
        spoken = leg.talk(1)
        hearer, = lab.reactor.wait(
            lambda: [other for other in load.live_callees() if other.rtp.inbox], "audio")
        hearer.hear(spoken)
        leg.bye().expect(200)
        assert hearer.invite.call_id in load.released
    expect_nothing_left(store, server)
