"""A call to a group of 1,000, behind a played SIP core. With pytest -s it prints its times."""
import time

import pytest

from harness import Floor, FloorMessage, Rtp, eventually
from harness.handset import Callee
from harness.procedures.affiliation import set_groups
from harness.procedures.group_call import call_group

NAMES = [f"m{number}" for number in range(1000)]
SHARING_SOCKETS = 50  # the server's port tells them apart


@pytest.mark.once
def test_a_thousand_members_are_invited_hear_a_burst_and_are_released(lab):
    core = lab.core("tcp")
    server = set_groups(lab.daemon(
        {"media": {"port_max": 24999}, "sip": {"next_hop_timeout_s": 30},
         "floor": {"t1_ms": 60000, "c7": 1}}, dict.fromkeys(NAMES, {}), core=core, start=False),
        fire={"members": NAMES, "minimum_to_start": len(NAMES) - 1}).start()
    initiator, *members = (lab.handset(server, name) for name in NAMES)
    sockets = [initiator.media() for _ in range(len(NAMES) // SHARING_SOCKETS)]
    uninvited = {member.public_id: member for member in members}
    legs, byes = [], set()

    def play_member(request):
        if request.method == "INVITE":
            legs.append(Callee(uninvited.pop(request.uri), sockets[len(legs) % len(sockets)],
                               request))
            return legs[-1].answer()
        byes.add(request.call_id)
        return core.respond(request, 200)

    def each_gets(stream, name):
        """One datagram from each leg's port."""
        ports = [getattr(media, name) for media in sockets]
        lab.reactor.wait(lambda: sum(len(port.inbox) for port in ports) >= len(members), name)
        datagrams = [datagram for port in ports for datagram in port.drain()]
        assert sorted(datagram.source for datagram in datagrams) == targets[stream]
        return [datagram.data for datagram in datagrams]

    def floor_messages():
        return {(message.kind, message.granted_party) for data in each_gets("floor", "floor")
                for message in FloorMessage.parse(data)}

    core.on_request = play_member
    started = time.monotonic()
    talker = call_group(initiator, implicit=True)
    talker.complete()
    answered = time.monotonic()
    targets = {stream: sorted(getattr(leg.invite.sdp, stream).target for leg in legs)
               for stream in ("audio", "floor")}
    talker.expect_floor(Floor.GRANTED)
    assert floor_messages() == {(Floor.TAKEN, initiator.id)}
    talking = time.monotonic()
    for _ in range(3):
        packet, = talker.talk(1)
        assert {Rtp.parse(data).payload for data in each_gets("audio", "rtp")} == {packet.payload}
    heard = time.monotonic()
    talker.release()
    assert floor_messages() == {(Floor.IDLE, None)}

    call, = server.ctl_json("calls")
    assert len(call["participants"]) == len(NAMES)
    releasing = time.monotonic()
    server.ctl("hangup", call["call"])
    lab.reactor.wait(lambda: len(byes) == len(NAMES), "every BYE")
    released = time.monotonic()
    assert server.log.wait("call_ended")["participants"] == len(NAMES)
    server.expect_ports_free()
    eventually(lambda: server.query("SELECT key FROM calls") == [], "the rows to go")
    print(f"set-up {answered - started:.2f} s, a packet to all {(heard - talking) / 3:.3f} s, "
          f"release {released - releasing:.2f} s")
