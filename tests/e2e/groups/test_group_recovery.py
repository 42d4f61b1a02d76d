"""A group call across kill -9, an upgrade and a standby's takeover."""
import contextlib
import signal
import sqlite3

import pytest

from harness import Floor, eventually
from harness.crypto.srtp import GCM, MasterKey
from harness.deployments.clusters import Pair, Redis, Sqlite, expect_nothing_left
from harness.procedures.affiliation import set_groups
from harness.procedures.group_call import (
    accept, all_hear, burst, call_group, everyone_speaks, group_call, join, station, take_floor)
from harness.procedures.protected import (
    answer_with_sdes, complete_with_sdes, expect_unique, needs_mikey, secure, upload_csk, use_csks,
    with_keys)

NAMES = ["ana", "ben", "cat", "dan"]
USERS = {name: {} for name in NAMES}
CHAT = {"members": NAMES, "type": "chat"}
on_both_stores = pytest.mark.parametrize("store", ["sqlite", "redis"], indirect=True)


@pytest.fixture
def store(request, lab):
    return Redis(lab) if getattr(request, "param", None) == "redis" else Sqlite()


def four(lab, store, group=NAMES, **options):
    return station(lab, {"fire": group}, NAMES, store.config, USERS, **options)


def hang_up(*legs):
    __tracebackhide__ = True
    for leg in legs[:-2]:
        leg.bye().expect(200)
    legs[-2].hang_up(legs[-1])


def edit_records(server, sql, *parameters):
    with contextlib.closing(sqlite3.connect(server.folder / "mcpttd.db")) as database, database:
        assert database.execute(sql, parameters).rowcount == 1


@on_both_stores
def test_a_prearranged_call_goes_on_through_two_crashes_and_an_upgrade(lab, store):
    server, ana, ben, cat, dan = four(lab, store)
    first, second, third, fourth = group_call(ana, ben, cat, dan)
    [before] = server.ctl_json("calls")
    # What is known of the call must not go with its initiator.
    first.bye().expect(200)
    server.restart(kill=True)
    server.log.wait("calls_restored", calls=1)
    everyone_speaks(second, third, fourth)
    ana.expect_no_call()

    first = join(ana)
    server.restart(kill=True)
    everyone_speaks(first, second, third, fourth)
    server.signal(signal.SIGUSR2)
    server.log.wait("ready")
    everyone_speaks(first, second, third, fourth)
    third.complete(third.reinvite())
    [after] = server.ctl_json("calls")
    assert [after[key] for key in ("call", "caller", "state")] == [
        before["call"], ana.id, "established"]
    hang_up(first, second, third, fourth)
    ended = server.log.wait("call_ended", caller=ana.id, reason="too_few", restores=3)
    assert ended["invited"] <= ended["answered"] <= server.log.find("calls_restored")[0]["time"]
    expect_nothing_left(store, server)


@on_both_stores
def test_a_chat_call_keeps_its_first_member_and_later_its_talker(lab, store):
    server, ana, ben, cat, dan = four(lab, store, CHAT, core=lab.core())
    first = join(ana, session_type="chat")
    server.restart(kill=True)
    second, third = (join(handset, session_type="chat") for handset in (ben, cat))
    take_floor(second, first, third)
    all_hear(second, first, third)
    server.kill()

    def keep_talking():
        if not first.rtp.inbox:
            second.talk(1)
            lab.reactor.later(0.02, keep_talking)

    keep_talking()
    server.start()
    for leg in (first, third):
        leg.rtp.receive()
        leg.expect_floor(Floor.TAKEN, granted_party=ben.id)
    third.press()
    third.expect_floor(Floor.QUEUE_POSITION_INFO)
    dan.expect_no_call()
    hang_up(first, second, third)
    expect_nothing_left(store, server)


@needs_mikey
def test_protected_legs_go_on_and_no_nonce_is_used_twice(lab):
    server, ana, ben, cat = station(lab, {"fire": NAMES[:3]}, config=with_keys(lab))
    upload_csk(ana)
    upload_csk(ben)

    def call(handset):
        key = MasterKey.generate(GCM)
        return call_group(handset, **secure(key.line(1))), key

    first, key = call(ana)
    second = ben.expect_call()
    answer_with_sdes(second)
    cat.expect_call().refuse()
    complete_with_sdes(first, key)
    second.expect_ack()
    legs = list(use_csks(first, second))
    for leg in legs:
        leg.expect_floor(Floor.IDLE)
    everyone_speaks(*legs)
    server.restart(kill=True)
    third, key = call(cat)
    complete_with_sdes(third, key)
    third.expect_floor(Floor.IDLE)
    legs.append(third)
    for _ in range(2):
        everyone_speaks(*legs)
        server.restart(kill=True)
    everyone_speaks(*legs)
    for leg in legs:
        expect_unique([(packet[8:12], packet[2:4]) for packet in leg.rtp.received], at_least=18)
    for leg in (first, second):
        expect_unique([(packet[4:8], leg.handset.csk.master().rtcp_index(packet))
                       for packet in leg.floor.received], at_least=20)


@on_both_stores
def test_members_who_had_not_answered_are_invited_again(lab, store):
    server, ana, ben, cat, dan = four(lab, store)
    first, second = group_call(ana, ben)
    ringing, too_late = cat.expect_call(), dan.expect_call()
    ringing.ring()
    server.kill()
    too_late.answer()
    server.start()
    ringing.expect_cancel()
    too_late.expect_ack()
    too_late.expect_bye()
    third, fourth = accept(cat), accept(dan)
    for leg in (third, fourth):
        leg.expect_floor(Floor.IDLE)
    everyone_speaks(first, second, third, fourth)
    hang_up(first, second, third, fourth)
    expect_nothing_left(store, server)


def test_members_whose_invite_had_not_gone_out_are_invited(lab, store):
    """No kill can be timed between two slices of INVITEs, so the store is put in that state."""
    server, ana, ben, cat = station(lab, {"fire": NAMES[:3]})
    first, second = group_call(ana, ben)
    cat.expect_call().refuse()
    eventually(lambda: len(store.calls(server)) == 3, "the third member's record to go")
    server.kill()
    [(key, value)] = server.query("SELECT key, value FROM calls WHERE key NOT LIKE '%/%'")
    edit_records(server, "UPDATE calls SET value = ? WHERE key = ?",
                 value + b"invites_queued\x001\x00", key)
    server.start()
    third = accept(cat)
    third.expect_floor(Floor.IDLE)
    burst(first, second, third)


@on_both_stores
def test_a_call_whose_initiator_had_no_answer_is_ended_for_all(lab, store):
    server, ana, ben, cat, dan = four(lab, store, {"members": NAMES, "minimum_to_start": 3})
    first = call_group(ana)
    second, third, fourth = accept(ben), accept(cat), dan.expect_call()
    fourth.ring()
    first.expect(180)
    server.restart(kill=True)
    first.expect(503)
    second.expect_bye()
    third.expect_bye()
    fourth.expect_cancel()
    server.log.wait("call_refused", caller=ana.id, status=503)
    expect_nothing_left(store, server)
    everyone_speaks(*group_call(ben, ana, cat, dan))


def test_a_200_that_never_reached_the_initiator_is_sent_again(lab, store):
    server, ana, ben = station(lab, {"fire": NAMES[:2]}, NAMES[:2])
    lost = []
    ana.endpoint.drop = lambda message: message.status == 200 and not lost.append(message)
    first, second = call_group(ana), accept(ben)
    lab.reactor.wait(lambda: lost, "the 200")
    server.kill()
    ana.endpoint.drop = None
    server.start()
    first.complete()
    for leg in (first, second):
        leg.expect_floor(Floor.IDLE)
    everyone_speaks(first, second)


def test_a_member_who_was_removed_or_whose_port_was_taken_meanwhile_harms_no_other(lab, store):
    server, ana, ben, cat, dan = four(lab, store)
    first, second, third, fourth = group_call(ana, ben, cat, dan)
    server.kill()
    intruder = lab.udp(server.host, fourth.remote.audio.target[1])
    set_groups(server, fire=["ben", "cat", "dan"]).start()
    assert "no longer affiliated" in first.expect_bye()["Reason"]
    assert "could not be kept" in fourth.expect_bye()["Reason"]
    intruder.close()
    everyone_speaks(second, third)
    first.rtp.expect_nothing()

    server.kill()
    set_groups(server, other=["ben"]).start()
    second.expect_bye()
    third.expect_bye()
    expect_nothing_left(store, server)


@pytest.mark.parametrize("lost", ["key NOT LIKE '%/%'", "key LIKE '%/1'"], ids=["call", "member"])
def test_what_is_left_of_a_call_that_lacks_a_record_is_ended(lab, store, lost):
    server, ana, ben = station(lab, {"fire": NAMES[:2]}, NAMES[:2])
    first, _ = group_call(ana, ben)
    server.kill()
    edit_records(server, f"DELETE FROM calls WHERE {lost}")
    server.start()
    first.expect_bye()
    expect_nothing_left(store, server)


def test_a_standby_takes_the_call_over_and_the_old_node_lets_go_silently(lab):
    pair = Pair(lab, users=USERS)
    for machine in pair.machines:
        set_groups(machine.server, fire=NAMES).ctl("reload")
    one, two = pair.promote_first()
    ana, ben, cat, dan = pair.handsets(*NAMES)
    legs = group_call(ana, ben, cat)
    ringing = dan.expect_call()
    for old, new in ((one, two), (two, one)):
        pair.move_address(old, new)
        assert old.log.wait("cluster_standby")["calls"] == 1
        assert new.log.wait("cluster_active")["calls"] == 1
        old.server.expect_ports_free()
        if old is one:
            ringing.expect_cancel()
            legs.append(accept(dan))
            legs[-1].expect_floor(Floor.IDLE)
        everyone_speaks(*legs)

    # The ports of the call that it has just dropped may still be closing.
    one.host.ip(*(f"address {verb} {one.server.address}/24 dev eth0"
                  for verb in ("del", "add") * 200))
    one.address("del")
    eventually(lambda: one.server.ctl_json("status")["state"] == "standby", "standby")
    one.address("add")
    eventually(lambda: one.server.ctl_json("calls"), "the call")
    everyone_speaks(*legs)
    for leg in legs:
        leg.expect_nothing()
    hang_up(*legs)
    expect_nothing_left(pair.redis, one.server)
    assert not two.log.find("call_ended")
