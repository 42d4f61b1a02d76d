"""Two programs that are not ours agree with the server: SIPp plays both legs, tshark reads them."""
import pytest

from harness import Floor

CALLS = 10


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_sipp_completes_calls_on_both_legs(lab, transport):
    many = {"max_calls": CALLS}
    server = lab.daemon(users={"ana": many, "ben": many})
    # One SIPp scenario either starts calls or takes them, so Ben's address is registered for it.
    ben = lab.handset(server, "ben")
    ben.endpoint.close()
    callee = lab.sipp("callee.xml", ben.endpoint.host, calls=CALLS)
    caller = lab.sipp("caller.xml", peer=server.sip_target(), calls=CALLS, transport=transport,
                      options=["-auth_uri", "mcptt@mcptt.example.org"])
    caller.finish()
    callee.finish()
    for _ in range(CALLS):
        server.log.wait("call_ended", callee=ben.id, mode="manual", ended_by="caller")
    server.expect_ports_free()


@pytest.mark.once
def test_tshark_decodes_a_call_with_nothing_malformed(lab):
    server = lab.daemon(users={"ben": {"floor_priority": 200}})
    ana, ben = lab.handset(server, "ana"), lab.handset(server, "ben", transport="tcp")
    ana.invite("sip:dan@mcptt.example.org").expect(480, 146)
    a = ana.invite(ben, implicit=True, fmtp="mc_priority=200")
    b = ben.expect_call()
    b.ring()
    b.answer()
    a.complete()
    a.expect_floor(Floor.GRANTED)
    b.expect_floor(Floor.TAKEN)
    b.hear(a.talk())
    b.press(priority=0)
    b.expect_floor(Floor.QUEUE_POSITION_INFO)
    a.release(ack=True)
    b.expect_floor(Floor.GRANTED)
    a.expect_floor(Floor.TAKEN, skip=[Floor.ACK])
    a.press()
    a.expect_floor(Floor.DENY, skip=[Floor.ACK])
    upgrade = a.reinvite(emergency=True, implicit=True)
    b.accept(b.expect_request("INVITE"))
    a.complete(upgrade)
    b.expect_floor(Floor.REVOKE)
    a.expect_floor(Floor.GRANTED, skip=[Floor.QUEUE_POSITION_INFO])
    a.release()
    a.expect_floor(Floor.IDLE)
    a.hang_up(b)

    pcap = lab.pcap()
    assert pcap.complaints() == []
    sent = pcap.fields(f"ip.src == {server.address}", "sip.Method", "sip.Status-Code", "sdp.media",
                       "rtcp.app.subtype", "rtcp.mcptt.granted_partys_id", "rtp.p_type",
                       "xml.cdata")
    methods, statuses, media, floor, holders, audio, xml = (
        {value for field in column for value in field.split(",") if value} for column in zip(*sent))
    assert methods == {"INVITE", "ACK", "BYE"}
    assert statuses >= {"180", "183", "200", "401", "480"}
    assert f"application {b.remote.floor.port} udp MCPTT" in media
    assert {int(subtype) & 15 for subtype in floor} == set(Floor) - {
        Floor.REQUEST, Floor.RELEASE, Floor.QUEUE_POSITION_REQUEST}
    assert holders == {ana.id, ben.id}
    assert audio == {"99"}
    assert {"private", ana.id, ben.id} <= xml

    a.send_floor(bytes.fromhex("80cc0004 00000001 4d435054 06ff"))
    assert lab.pcap().complaints(), "tshark does not notice a malformed floor message"
