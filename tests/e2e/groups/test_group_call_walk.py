"""Seeded random walks over one group's calls. MCPTT_WALKS sets how many."""
import os
import random

import pytest

from harness import Floor, eventually
from harness.floor import EMERGENCY
from harness.procedures.group_call import (
    accept, all_hear, call_group, hang_up_all, station)
from harness.procedures.group_emergency import MAY_CANCEL, ask

NAMES = ("ana", "ben", "cat", "dan", "eve")
STEPS = 60
# Nothing happens by itself, so that each floor message follows from a step.
PATIENT = {"floor": {"t1_ms": 60000, "t3_ms": 10000, "t20_ms": 10000},
           "emergency": {"override_grace_ms": 10000}}
ASIDE = [Floor.QUEUE_POSITION_INFO]


class GroupWalk:
    """`legs` are in the call, `talker` has the floor, and `declarer` has an emergency."""

    def __init__(self, lab, seed):
        self.chance = random.Random(seed)
        self.type = ("prearranged", "chat")[seed % 2]
        self.server, *self.handsets = station(
            lab, {"fire": {"members": NAMES, "type": self.type, "hang_time_s": 0}}, NAMES, PATIENT,
            dict.fromkeys(NAMES, MAY_CANCEL))
        self.lab, self.legs, self.gone, self.queue = lab, [], [], []
        self.talker = self.declarer = None
        self.told_of_emergency = {}
        for handset in self.handsets:
            handset.endpoint.on_request = self.take_request

    def take_request(self, request):
        """Accepts what tells of the group's emergency."""
        leg = next((leg for leg in self.legs if leg.owns(request)), None)
        if request.method == "MESSAGE":
            return self.endpoint_of(request).respond(request, 200)
        if request.method == "INVITE" and leg:
            self.note(leg, request)
            return leg.accept(request)

    def endpoint_of(self, request):
        return next(each.endpoint for each in self.handsets
                    if each.id == request.info["request_uri"])

    def note(self, leg, message):
        if (emergency := (message.info or {}).get("emergency")) is not None:
            self.told_of_emergency[leg] = emergency

    def others(self, leg):
        return [each for each in self.legs if each is not leg]

    def dial(self, handset):
        return call_group(handset, session_type=self.type)

    def start(self):
        initiator, *members = self.chance.sample(self.handsets, len(self.handsets))
        legs = [self.dial(initiator)]
        if self.type == "chat":
            legs[0].complete()
            legs.append(self.dial(members[0]))
            legs[1].complete()
        else:
            answering = self.chance.randint(1, len(members))
            legs += [accept(handset) for handset in members[:answering]]
            for handset in members[answering:]:
                handset.expect_call().refuse()
            legs[0].complete()
        for leg in legs:
            leg.expect_floor(Floor.IDLE)
        self.legs = legs

    def join(self):
        """One who is in the call already gets a new leg for the old."""
        leg = self.dial(self.chance.choice(self.handsets))
        leg.complete()
        for old in [each for each in self.legs if each.handset is leg.handset]:
            old.expect_bye()
            self.forget(old)
        leg.expect_floor(Floor.TAKEN if self.talker else Floor.IDLE)
        self.legs.append(leg)

    def leave(self):
        leg = self.chance.choice(self.legs)
        leg.bye().expect(200)
        if len(self.legs) > 2:
            self.forget(leg)
            return
        self.others(leg)[0].expect_bye()
        self.gone += self.legs
        self.legs, self.queue, self.talker = [], [], None

    def forget(self, leg):
        self.legs, self.queue = self.others(leg), [each for each in self.queue if each is not leg]
        self.gone.append(leg)
        if leg is self.talker:
            self.expect_next_talker()

    def expect_next_talker(self):
        self.talker = self.queue.pop(0) if self.queue else None
        for leg in self.legs:
            if not self.talker:
                message = leg.expect_floor(Floor.IDLE, ASIDE)
            elif leg is self.talker:
                message = leg.expect_floor(Floor.GRANTED, ASIDE)
            else:
                message = leg.expect_floor(Floor.TAKEN, ASIDE, granted_party=self.talker.handset.id)
            assert not self.talker or bool((message.indicator or 0) & EMERGENCY) == bool(
                self.declarer)

    def press_or_release(self):
        leg = self.chance.choice([each for each in self.legs if each not in self.queue])
        if leg is self.talker:
            leg.release()
        elif self.talker and leg.handset is not self.declarer:
            leg.press()
            self.queue.append(leg)
            leg.expect_floor(Floor.QUEUE_POSITION_INFO)
            return
        else:
            leg.press()
            self.queue.insert(0, leg)
            if self.talker:
                self.talker.expect_floor(Floor.REVOKE, ASIDE, cause=4)
                self.talker.release()
        self.expect_next_talker()

    def raise_or_cancel_emergency(self):
        """Not while anybody is queued, whose rank would change, nor over a declarer who talks."""
        leg = self.talker or self.chance.choice(self.legs)
        if self.queue:
            return
        emergency = not self.declarer

        def accepted():
            """After a restart the server may have a re-INVITE of its own under way."""
            transaction = ask(leg, emergency=emergency)
            status = transaction.expect().status
            assert status in (200, 491)
            return status == 200 and leg.complete(transaction)

        eventually(accepted, "the re-INVITE to be accepted")
        self.declarer = leg.handset if emergency else None
        self.lab.reactor.wait(
            lambda: all(self.told_of_emergency.get(each) == emergency for each in self.others(leg)),
            "everyone to be told")
        self.told_of_emergency[leg] = emergency

    def kill(self):
        self.server.kill()
        for leg in self.legs:
            leg.floor.drain()
        self.server.start()
        self.queue = []
        self.expect_next_talker()

    def step(self):
        if not self.legs:
            self.start()
        else:
            self.chance.choices([self.join, self.leave, self.press_or_release,
                                 self.raise_or_cancel_emergency, self.kill], [6, 4, 12, 4, 1])[0]()
        if self.talker:
            all_hear(self.talker, *self.others(self.talker))

    def check_listing(self):
        assert [sorted(call["participants"]) for call in self.server.ctl_json("calls")] == (
            [sorted(leg.handset.id for leg in self.legs)] if self.legs else [])


@pytest.mark.parametrize("seed", range(int(os.environ.get("MCPTT_WALKS", "4"))))
def test_one_talks_all_in_the_call_hear_nobody_else_does_and_everything_is_freed(lab, seed):
    walk = GroupWalk(lab, seed)
    for number in range(STEPS):
        walk.step()
        if number % 6 == 0:
            walk.check_listing()
    if walk.legs:
        hang_up_all(*walk.legs)
    for leg in (*walk.legs, *walk.gone):
        leg.rtp.expect_nothing(0)
    walk.server.expect_ports_free()
    eventually(lambda: walk.server.query("SELECT key FROM calls") == [], "the rows to go")
