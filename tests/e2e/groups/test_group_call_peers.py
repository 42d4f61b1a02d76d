"""Group calls with programs that are not ours: SIPp, Kamailio and tshark."""
import pytest

from harness import Floor, uri_of
from harness.deployments.systems import behind_kamailio
from harness.procedures.affiliation import set_groups
from harness.procedures.group_call import (
    accept, all_hear, call_group, everyone_speaks, group_call, hang_up_all, join, member, station)

NAMES = ("ana", "ben", "cat", "dan")


def test_sipp_plays_the_initiator_and_two_members(lab):
    server, *handsets = station(lab, {"fire": {"members": NAMES, "minimum_to_start": 2}},
                                NAMES[:3], {"group_call": {"ends_with_initiator": True}})
    # A SIPp scenario either starts calls or takes them, so each address is registered for it.
    for handset in handsets:
        handset.endpoint.close()
    members = [lab.sipp("group_member.xml", each.endpoint.host, keys={"member": name})
               for name, each in zip(NAMES[1:], handsets[1:])]
    initiator = lab.sipp("group_initiator.xml", handsets[0].endpoint.host, peer=server.sip_target(),
                         options=["-auth_uri", "mcptt@mcptt.example.org"])
    for sipp in (initiator, *members):
        sipp.finish()
    server.log.wait("call_ended", kind="prearranged", participants=3, ended_by="caller")
    server.expect_ports_free()


def test_a_call_and_a_rejoin_pass_through_kamailio(lab):
    system = behind_kamailio(lab)
    set_groups(system.server, fire=NAMES).ctl("reload")
    ana, ben, cat = system.handset("ana"), system.handset("ben"), system.handset(
        "cat", transport="tcp")
    first, second, third = group_call(ana, ben, cat)
    assert all(leg.dialog.routes for leg in (first, second, third))
    everyone_speaks(first, second, third)
    third.bye().expect(200)
    third = join(cat, uri=uri_of(third.invite["Contact"]))
    everyone_speaks(first, second, third)
    hang_up_all(first, second, third)


@pytest.mark.once
def test_tshark_decodes_a_group_call_with_nothing_malformed(lab):
    server, ana, ben, cat, dan = station(lab, {"fire": [
        "ana", "ben", member("cat", receive_only=True), member("dan", required=True)]}, NAMES)
    call_group(ana, "none").expect(404, warning=113)
    first = call_group(ana, implicit=True)
    second, third = accept(ben), accept(cat)
    dan.expect_call().refuse()
    first.complete()
    first.expect_floor(Floor.GRANTED)
    fourth = join(dan, floor_state=Floor.TAKEN, codecs={104: "AMR-WB/16000"})
    all_hear(first, second, third, fourth)
    for leg, kind in ((second, Floor.QUEUE_POSITION_INFO), (third, Floor.DENY)):
        leg.press()
        leg.expect_floor(kind, skip=[Floor.TAKEN])
    hang_up_all(first, second, third, fourth)

    pcap = lab.pcap()
    assert pcap.complaints() == []
    sent = pcap.fields(f"ip.src == {server.address}", "sip.Warning", "rtcp.app.subtype",
                       "rtp.p_type", "xml.cdata")
    warnings, floor, audio, xml = (
        {value for field in column for value in field.split(",") if value} for column in zip(*sent))
    assert {text.split('"')[1][:3] for text in warnings} == {"111", "113", "123"}
    assert {int(subtype) & 15 for subtype in floor} >= {
        Floor.GRANTED, Floor.TAKEN, Floor.DENY, Floor.QUEUE_POSITION_INFO}
    assert audio == {"99", "104"}
    assert {"prearranged", f"sip:fire@{server.domain}", ana.id, dan.id} <= xml
