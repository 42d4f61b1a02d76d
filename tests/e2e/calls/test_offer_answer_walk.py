"""Seeded random walks over offers and answers. MCPTT_WALKS sets how many.

Two clients that keep to RFC 3264, each with its own codecs, numbers and habits, offer, hold and ask
for offers in any order. After each step both send a packet in every format. A client must be sent
only what its own SDP accepts, and must be sent all that the two have agreed on.
"""
import contextlib
import http.client
import os
import random
import re
import secrets

import pytest

from harness import TIMEOUT, Rtp, eventually

CALLS, STEPS = 2, 15
METRICS_PORT = 9464

# An rtpmap, and the fmtp that sets the packing.
AMR_WB = ("AMR-WB/16000", None)
SPEECH = [AMR_WB, ("AMR-WB/16000", "octet-align=1"), ("AMR-WB/16000", "octet-align=1;crc=1"),
          ("AMR-WB/16000/2", None), ("opus/48000/2", None), ("PCMU/8000", None),
          ("PCMA/8000", None)]
EVENTS = [("telephone-event/16000", None), ("telephone-event/8000", None)]
BARRED = [("EVS/16000", None), ("G722/8000", None)]
STATIC = {"PCMU/8000": 0, "PCMA/8000": 8, "G722/8000": 9}
DIRECTIONS = {"sendrecv": (True, True), "sendonly": (True, False), "recvonly": (False, True),
              "inactive": (False, False)}
PROTECTED = {"protocol": "RTP/SAVP", "session_lines": ["a=key-mgmt:mikey AQID"]}


class Description:
    """Payload number to format, and whether its author sends and receives."""

    def __init__(self, formats, sends, receives):
        self.formats, self.sends, self.receives = formats, sends, receives

    @classmethod
    def read(cls, sdp):
        fmtp = dict(value.split(" ", 1) for value in sdp.audio.attributes("fmtp"))
        static = {number: name for name, number in STATIC.items()}
        assert len(set(sdp.audio.formats)) == len(sdp.audio.formats)
        return cls({number: (name or static[number], fmtp.get(str(number)))
                    for number, name in sdp.audio.codecs.items()},
                   *DIRECTIONS[sdp.audio.direction])

    def options(self):
        direction = next(name for name, value in DIRECTIONS.items()
                         if value == (self.sends, self.receives))
        return {"codecs": {number: None if STATIC.get(name) == number else name
                           for number, (name, _) in self.formats.items()},
                "audio_lines": [f"a={direction}", *(f"a=fmtp:{number} {fmtp}" for number, (_, fmtp)
                                                    in self.formats.items() if fmtp)]}


class Client:
    """`meanings` is what each payload number has stood for in its session."""

    def __init__(self, dice, meanings, end_to_end):
        self.dice, self.meanings, self.end_to_end = dice, meanings, end_to_end
        self.supported = [AMR_WB, *dice.sample(SPEECH[1:] + EVENTS + BARRED, dice.randint(2, 8))]
        self.echoes_numbers, self.answers_all = dice.random() < 0.5, dice.random() < 0.5
        self.numbers = {}
        self.wants = (True, True)
        self.leg = self.ours = self.theirs = self.last_sdp = None

    def number_for(self, form, taken):
        def is_free(number):
            return {**self.meanings, **taken}.get(number, form) == form

        if form not in self.numbers or not is_free(self.numbers[form]):
            free = [number for number in (*range(96, 128), *range(35, 64)) if is_free(number)]
            is_static = form[0] in STATIC and self.dice.random() < 0.8
            self.numbers[form] = STATIC[form[0]] if is_static else self.dice.choice(free[:5])
        return self.numbers[form]

    def offer(self):
        if self.dice.random() < 0.3:
            self.numbers.clear()
        formats = {}
        for form in self.dice.sample(self.supported, self.dice.randint(1, len(self.supported))):
            formats[self.number_for(form, formats)] = form
        return Description(formats, *self.wants)

    def answer(self, offer):
        """None to refuse."""
        common = [item for item in offer.formats.items() if item[1] in self.supported]
        self.dice.shuffle(common)
        speech = [item for item in common if item[1] in SPEECH]
        if not speech:
            return None
        chosen = speech[:None if self.answers_all else 1] + [
            item for item in common if item[1] in EVENTS]
        formats = {}
        for number, form in chosen:
            if not self.echoes_numbers:
                number = self.number_for(form, {**offer.formats, **formats})
            formats[number] = form
        extra = self.dice.choice(self.supported)
        if self.dice.random() < 0.2 and extra not in offer.formats.values():
            formats[self.number_for(extra, {**offer.formats, **formats})] = extra
        return Description(formats, self.wants[0] and offer.receives, self.wants[1] and offer.sends)

    def options(self, description):
        return {**description.options(), **(PROTECTED if self.end_to_end else {})}

    def read(self, sdp):
        """Checks any description of the server's."""
        description = Description.read(sdp)
        for number, form in description.formats.items():
            assert self.meanings.get(number, form) == form, f"{number} is rebound"
            assert form not in BARRED
        assert set(description.formats.values()) & set(SPEECH)
        if self.last_sdp and sdp.text != self.last_sdp.text:
            assert sdp.version > self.last_sdp.version
        return description

    def agree(self, ours, sdp):
        self.ours, self.theirs, self.last_sdp = ours, self.read(sdp), sdp
        self.meanings.update({**self.theirs.formats, **ours.formats})

    def take_answer(self, offer, sdp):
        self.agree(offer, sdp)
        answer = self.theirs
        assert answer.sends <= offer.receives and answer.receives <= offer.sends
        assert set(answer.formats.values()) <= set(offer.formats.values())
        assert self.end_to_end or answer.formats.items() <= offer.formats.items()

    def respond(self, request):
        answer = self.answer(self.read(request.sdp))
        if answer:
            self.agree(answer, request.sdp)
            self.leg.accept(request, **self.options(answer))
        else:
            self.leg.respond(request, 488)
        return answer

    def complete_with_answer(self, transaction):
        sdp = transaction.final.sdp
        answer = self.answer(self.read(sdp))
        self.agree(answer, sdp)
        self.leg.complete(transaction, **self.options(answer))

    @property
    def agreed(self):
        return set(self.ours.formats.values()) & set(self.theirs.formats.values())


class Walk:
    def __init__(self, lab, seed):
        self.dice, self.end_to_end = random.Random(seed), seed % 2 == 1
        host = lab.host()
        self.server = lab.daemon({"metrics": {"listen": f"{host.address}:{METRICS_PORT}"}},
                                 host=host)
        self.handsets = [lab.handset(self.server, name) for name in ("ana", "ben")]
        self.clients = []
        self.dropped = 0

    def place(self):
        """End to end the server cannot renumber, so the clients avoid each other's numbers."""
        shared = {}
        self.clients = caller, callee = [
            Client(self.dice, shared if self.end_to_end else {}, self.end_to_end) for _ in range(2)]
        ana, ben = self.handsets
        offer = None
        if self.end_to_end or self.dice.random() < 0.7:
            offer = caller.offer()
            offer.formats[caller.number_for(AMR_WB, offer.formats)] = AMR_WB
            caller.meanings.update(offer.formats)
        else:
            caller.supported += [form for form in SPEECH if form not in caller.supported]
        caller.leg = ana.invite(ben, floor=False,
                                **caller.options(offer) if offer else {"sdp": False})
        callee.leg = ben.expect_call()
        answer = callee.answer(callee.read(callee.leg.invite.sdp))
        callee.agree(answer, callee.leg.invite.sdp)
        callee.leg.answer(floor=False if offer else 0, **callee.options(answer))
        caller.leg.expect(200)
        if offer:
            caller.take_answer(offer, caller.leg.complete().sdp)
        else:
            caller.complete_with_answer(caller.leg.transaction)

    def settle(self):
        """Answers the server's offers until it makes no more. False if one was refused."""
        accepted, quiet = True, 0
        while quiet < 2:
            quiet += 1
            for client in self.clients:
                endpoint = client.leg.endpoint
                endpoint.barrier()
                if any(request.method == "INVITE" for request in endpoint.inbox):
                    accepted &= bool(client.respond(client.leg.expect_request("INVITE")))
                    quiet = 0
        return accepted

    def send_offer(self, client, offer, method=None):
        transaction = client.leg.reinvite(method or self.dice.choice(["INVITE", "UPDATE"]),
                                          **client.options(offer))
        client.leg.endpoint.barrier()
        before = dict(client.meanings)
        client.meanings.update(offer.formats)
        if not (self.settle() and set(offer.formats.values()) & set(SPEECH)):
            transaction.expect(488)
            client.meanings.clear()
            client.meanings.update(before)
            return False
        client.take_answer(offer, client.leg.complete(transaction).sdp)
        return True

    def change(self, client):
        before = client.wants
        client.wants = self.any_direction()
        if not self.send_offer(client, client.offer()):
            client.wants = before

    def refresh(self, client):
        assert self.send_offer(client, client.ours)

    def ask_for_offer(self, client):
        client.wants = self.any_direction()
        transaction = client.leg.reinvite(sdp=False)
        transaction.expect(200)
        client.complete_with_answer(transaction)

    def crash(self, client):
        """The answer to an UPDATE waits for the store before, and for the media plane after."""
        assert self.send_offer(client, client.ours, "UPDATE")
        self.server.restart(kill=True)
        self.dropped = 0
        assert self.send_offer(client, client.ours, "UPDATE")

    def any_direction(self):
        return self.dice.choice([*DIRECTIONS.values(), (True, True), (True, True)])

    def step(self):
        move, = self.dice.choices([self.change, self.ask_for_offer, self.refresh, self.crash],
                                  [12, 8, 3, 1])
        move(self.dice.choice(self.clients))

    def check_audio(self, sender, receiver):
        flows = sender.wants[0] and receiver.wants[1]
        assert flows == (sender.ours.sends and sender.theirs.receives)
        assert flows == (receiver.ours.receives and receiver.theirs.sends)
        assert sender.agreed == receiver.agreed and sender.agreed & set(SPEECH)
        sent = {}
        for number, form in [*sender.theirs.formats.items(), (20, None)]:
            packet = Rtp(secrets.token_bytes(32), number, marker=self.dice.random() < 0.5)
            sent[packet.payload] = packet, form
            sender.leg.rtp.send(bytes(packet), sender.leg.remote.audio.target)
        heard = []

        def accounted_for():
            heard.extend(Rtp.parse(datagram.data) for datagram in receiver.leg.rtp.drain())
            return len(heard) + self.dropped_by_server() - self.dropped == len(sent)

        eventually(accounted_for, "each packet to be relayed or dropped", interval=0.002)
        self.dropped += len(sent) - len(heard)
        for packet in heard:
            original, form = sent[packet.payload]
            assert flows and form and receiver.ours.formats.get(packet.payload_type) == form
            assert packet.marker == original.marker
            assert packet == original or not self.end_to_end
        assert not flows or {payload for payload, (_, form) in sent.items()
                             if form in sender.agreed} <= {packet.payload for packet in heard}

    def dropped_by_server(self):
        with contextlib.closing(http.client.HTTPConnection(
                self.server.address, METRICS_PORT, timeout=TIMEOUT)) as connection:
            connection.request("GET", "/metrics")
            page = connection.getresponse().read().decode()
        return sum(map(int, re.findall(r"^mcpttd_packets_dropped_total\S* (\d+)", page, re.M)))

    def check(self):
        assert self.settle()
        self.check_audio(*self.clients)
        self.check_audio(*reversed(self.clients))


@pytest.mark.parametrize("seed", range(int(os.environ.get("MCPTT_WALKS", "4"))))
def test_each_party_is_sent_just_what_its_own_sdp_accepts(lab, seed):
    walk = Walk(lab, seed)
    for _ in range(CALLS):
        walk.place()
        walk.check()
        for _ in range(STEPS):
            walk.step()
            walk.check()
        caller, callee = walk.clients
        caller.leg.hang_up(callee.leg)
