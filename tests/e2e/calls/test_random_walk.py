"""Seeded random walks over several calls at once, races included. MCPTT_WALKS sets how many."""
import os
import random

import pytest

from harness import Floor, eventually
from harness.daemon import NAMES

STEPS = 150
MAX_CALLS = 2


class Walk:
    """Each step ends with the server at rest, and checks what both parties saw."""

    def __init__(self, lab, seed):
        self.random = random.Random(seed)
        self.server = lab.daemon({"private_call": {"inactivity_s": 0, "ring_timeout_s": 600},
                                  "floor": {"queueing": False}},
                                 dict.fromkeys(NAMES, {"max_calls": MAX_CALLS}),
                                 core=lab.core() if seed % 2 else None)
        self.handsets = [lab.handset(self.server, name) for name in NAMES]
        self.ringing, self.up = [], []
        self.answered = 0

    def step(self):
        call = self.random.choice([None, *self.ringing, *self.up])
        if call is None:
            self.place()
        elif call in self.ringing:
            self.ringing.remove(call)
            self.random.choice([self.answer] * 4 + [self.decline, self.cancel, self.race])(*call)
        else:
            moves = [self.speak, self.hold, self.glare, self.leave, self.both_leave]
            if call[0].remote.floor:
                moves += [self.both_press, self.override] * 2
            move = self.random.choice(moves)
            if move in (self.leave, self.both_leave):
                self.up.remove(call)
            move(*self.random.sample(call, 2))

    def is_full(self, handset):
        return sum(leg.handset is handset
                   for call in self.ringing + self.up for leg in call) == MAX_CALLS

    def place(self):
        caller, callee = self.random.sample(self.handsets, 2)
        a = caller.invite(callee, floor=self.random.random() < 0.7,
                          mode=self.random.choice([None, "auto", "manual", "force"]))
        if self.is_full(caller) or self.is_full(callee):
            a.expect(486)
            return
        b = callee.expect_call()
        assert b.invite.info["calling_user_id"] == caller.id
        if self.random.random() < 0.5:
            b.ring()
            a.transaction.resend()
        self.ringing.append((a, b))

    def answer(self, a, b):
        b.answer()
        self.complete(a, b)

    def complete(self, a, b):
        a.complete()
        b.expect_ack()
        self.up.append((a, b))
        self.answered += 1

    def decline(self, a, b):
        status = self.random.choice([480, 486, 603])
        b.refuse(status)
        a.expect(status)

    def cancel(self, a, b):
        a.cancel()
        a.expect(487)
        b.expect_cancel()

    def race(self, a, b):
        """The answer crosses the CANCEL: the call is up for both or for neither."""
        b.endpoint.on_request = lambda r: r.method == "CANCEL" and b.respond(r, 481)
        for move in self.random.sample([a.cancel, b.answer], 2):
            move()
        status = a.expect().status
        b.expect_ack()
        b.endpoint.on_request = None
        if status == 200:
            self.complete(a, b)
        else:
            assert status == 487
            b.expect_bye()

    def speak(self, one, other):
        one.speak_to(other)

    def change(self, one, other, **offer):
        transaction = one.reinvite(**offer)
        request = other.expect_request("INVITE")
        other.accept(request)
        one.complete(transaction)
        other.expect_ack(request)
        one.endpoint.barrier()

    def hold(self, one, other):
        self.change(one, other, audio_lines=["a=inactive"])
        self.change(one, other)

    def glare(self, one, other):
        first = one.reinvite(audio_lines=["a=inactive"])
        second = other.reinvite(audio_lines=["a=inactive"])
        other.respond(other.expect_request("INVITE"), 491)
        first.expect(491)
        second.expect(491)
        one.speak_to(other)

    def both_press(self, one, other):
        """One holder, and only the holder is heard."""
        one.press()
        other.press()
        kinds = {leg: next(message.kind for message in iter(leg.next_floor, None)
                           if message.kind in (Floor.GRANTED, Floor.DENY)) for leg in (one, other)}
        assert sorted(kinds.values()) == [Floor.GRANTED, Floor.DENY]
        holder, listener = sorted(kinds, key=kinds.get)
        listener.talk(1)
        listener.hear(holder.talk())
        holder.rtp.expect_nothing(0.01)
        listener.release()  # else the Revoke for talking without the floor is repeated
        self.release(holder, listener)

    def override(self, one, other):
        """A user in an emergency gets the floor from one who holds it."""
        other.press()
        other.expect_floor(Floor.GRANTED)
        one.expect_floor(Floor.TAKEN)
        self.change(one, other, emergency=True)
        one.press()
        other.expect_floor(Floor.REVOKE, cause=4)
        other.release()
        one.expect_floor(Floor.GRANTED, skip=[Floor.TAKEN])
        other.hear(one.talk())
        self.release(one, other)
        self.change(one, other, emergency=False)

    def release(self, holder, listener):
        holder.release()
        holder.expect_floor(Floor.IDLE)
        listener.expect_floor(Floor.IDLE, skip=[Floor.TAKEN, Floor.REVOKE])

    def leave(self, one, other):
        one.hang_up(other)

    def both_leave(self, one, other):
        byes = [one.bye(), other.bye()]
        other.respond(other.expect_request("BYE"), 481)
        assert byes[0].expect().status == 200 and byes[1].expect().status in (200, 481)

    def finish(self):
        for call in self.ringing:
            self.cancel(*call)
        for call in self.up:
            self.leave(*call)


@pytest.mark.parametrize("seed", range(int(os.environ.get("MCPTT_WALKS", "4"))))
def test_the_invariants_hold_and_everything_is_freed(lab, seed):
    walk = Walk(lab, seed)
    server = walk.server
    descriptors = server.descriptors()
    for _ in range(STEPS):
        walk.step()
    walk.finish()
    for handset in walk.handsets:
        handset.endpoint.expect_nothing()
    eventually(lambda: server.descriptors() == descriptors, "the descriptors to be closed")
    eventually(lambda: server.query("SELECT key FROM calls UNION SELECT key FROM emergencies "
                                    "UNION SELECT key FROM pairs") == [], "the rows to go")
    server.stop()
    records = server.log.find("call_ended") + server.log.find("call_refused")
    assert len(records) == len({record["call"] for record in records})
    assert len(server.log.find("call_ended")) == walk.answered
