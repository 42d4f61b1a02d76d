"""What real clients, cores and servers are known to send, and what they need from us."""
import re

import pytest

from harness import Body, Floor, FloorMessage, Rtp, bodies, uri_of
from harness.floor import EMERGENCY, IMMINENT_PERIL, receiver_report
from harness.handset import ICSI_TAG

INFO = bodies.mcptt_info(session_type="private")


def assert_ordinary_call(ana, ben, **options):
    a, b = ana.call(ben, **options)
    assert b.invite.info["calling_user_id"] == ana.id
    assert not b.invite.info.get("emergency")
    assert b.invite["Resource-Priority"] in (None, "mcpttp.0")
    a.hang_up(b)
    return a, b


def test_an_invite_like_the_mcop_clients(server, ana, ben):
    """Large, over UDP, with no client ID, caller ID or session timer, and the parts reordered."""
    media = ana.media()
    codecs = {0: "PCMU/8000", 98: "AMR-WB/16000/1", 99: "AMR-WB/16000/1"}
    formats = ["98 octet-align=0", "99 octet-align=1"]
    offer = media.sdp(codecs=codecs, fmtp="mc_queueing;mc_priority=0", audio_lines=[
        *(f"a=fmtp:{value}" for value in formats), "a=imageattr:98 recv [x=[128:16:640]]",
        "a=silenceSupp:off - - - -", *(f"a=acap:{n} unknown:{'x' * 60}" for n in range(12))])
    lists = bodies.resource_lists(ben.id).replace(
        "<entry ", '<entry xmlns:cc="urn:ietf:params:xml:ns:copycontrol" cc:copyControl="to" ')
    info = bodies.mcptt_info(session_type="private", alert=False)
    a, b = assert_ordinary_call(ana, ben, media=media, body=bodies.multipart(offer, lists, info))
    assert len(bytes(a.invite)) > 2600
    assert b.invite.flow.transport == "udp"
    assert b.invite.sdp.audio.codecs == codecs
    assert b.invite.sdp.audio.attributes("fmtp") == formats
    assert a.response["Require"] is None


def test_other_forms_of_the_bodies(ana, ben):
    lists = bodies.resource_lists(ben.id)
    for options in (
        {"info": INFO.replace(f' xmlns="{bodies.INFO_NAMESPACE}"', ""),
         "lists": lists.replace(' xmlns="urn:ietf:params:xml:ns:resource-lists"', "")},
        {"info": Body(bodies.INFO, f'<m:mcpttinfo xmlns:m="{bodies.INFO_NAMESPACE}">'
                      "<m:mcptt-Params><m:session-type> private </m:session-type></m:mcptt-Params>"
                      "</m:mcpttinfo>")},
        {"info": bodies.mcptt_info(session_type="private", extra=(
            "<alert-ind><mcpttBoolean>0</mcpttBoolean></alert-ind>"
            "<emergency-ind><mcpttBoolean>0</mcpttBoolean></emergency-ind>"))},
        {"info": bodies.mcptt_info(session_type="private", extra=(
            f"<mcptt-request-uri>{ben.id}</mcptt-request-uri><vendor-thing>1</vendor-thing>"))},
        {"lists": Body(bodies.LISTS, lists.data)},
    ):
        assert_ordinary_call(ana, ben, **options)


def test_other_forms_of_multipart(ana, ben):
    media = ana.media()
    parts = (media.sdp(), INFO, bodies.resource_lists(ben.id))
    plain = bodies.multipart(*parts)
    for body in (
        Body(plain.type, b"\r\n" + plain.data),
        Body('multipart/mixed; boundary="part-boundary"', plain.data),
        Body(plain.type, plain.data.rstrip()),
        plain.replace("\r\n", "\n"),
        bodies.multipart(*reversed(parts)),
        bodies.multipart(*(Body(part.type, part.data, {"Content-Length": f"  {len(part.data)} "})
                           for part in parts)),
    ):
        a = ana.invite(ben, media=media, body=body)
        b = ben.expect_call()
        assert b.invite.info["calling_user_id"] == ana.id and b.invite.sdp.floor
        b.refuse(603)
        a.expect(603)


def test_other_forms_of_the_headers(lab):
    _, ana, ben = lab.pair(core=lab.core())
    for headers in (
        {"Accept-Contact": f"*;+g.3gpp.mcptt;require;explicit;{ICSI_TAG};require;explicit"},
        {"Accept-Contact": f"*;+g.3gpp.mcptt;require;explicit{ICSI_TAG};require;explicit"},
        {"Resource-Priority": ["mcpttp.0", "mcpttp.0"]},
        {"Resource-Priority": "mcptt.0"},
        {"Require": "recipient-list-invite"},
        {"P-Asserted-Service": None,
         "P-Asserted-Service-Id": "urn:urn-7:3gpp-service.ims.icsi.mcptt"},
        {"P-Asserted-Identity": f'<tel:+15550100>, "Ana" <{ana.public_id}>'},
    ):
        assert_ordinary_call(ana, ben, headers=headers)


def test_mc_no_floor_ctrl_in_an_on_demand_offer_is_accepted(ana, ben):
    a, b = ana.call(ben, fmtp="mc_no_floor_ctrl")
    assert bool(a.remote.floor) == bool(b.remote.floor)
    a.speak_to(b)


@pytest.mark.parametrize("same_tag", [False, True])
def test_two_clients_with_the_same_call_id_branch_and_origin(lab, server, ana, ben, cat, same_tag):
    dan = lab.handset(server, "dan")
    calls = []
    for caller, callee in ((ana, ben), (cat, dan)):
        media = caller.media()
        offer = re.sub(r"o=.*\r", "o=- 1 1 IN IP4 127.0.0.1\r", media.sdp().text)
        calls.append(caller.call(callee, media=media, sdp=Body(bodies.SDP, offer), headers={
            "Call-ID": "same", "From": f"<{caller.public_id}>;tag={same_tag or caller.username}",
            "Via": f"SIP/2.0/UDP {caller.endpoint.hostport};branch=z9hG4bKsame;rport"}))
    for a, b in calls:
        a.speak_to(b)
        a.hang_up(b)


def test_a_multipart_200_with_no_feature_tags_and_no_session_timer(ana, ben):
    a, b = ana.call(ben, answer={"headers": {"Contact": f"<{uri_of(ben.contact)}>"},
                                 "parts": [bodies.mcptt_info(called_party_id=ben.id)]})
    a.speak_to(b)


@pytest.mark.parametrize("status", [180, 183])
def test_a_reliable_provisional_response_gets_prack_and_the_ack_still_fits(ana, ben, status):
    """The ACK has the CSeq of the INVITE, not of the PRACK. The 183 holds the only answer."""
    a = ana.invite(ben)
    b = ben.expect_call()
    answer = b.media.answer(b.invite.sdp)
    b.respond(b.invite, status, {"Require": "100rel", "RSeq": 7}, answer if status == 183 else None)
    prack = b.expect_request("PRACK")
    assert prack["RAck"] == f"7 {b.invite.cseq} INVITE" and prack.cseq > b.invite.cseq
    b.respond(prack, 200)
    b.answer(sdp=status == 180 and answer)
    a.complete()
    assert b.expect_ack().cseq == b.invite.cseq
    a.speak_to(b)
    assert a.hang_up(b).cseq > prack.cseq


def test_settings_like_the_mcop_clients(ana, ben):
    """The entity is not the client ID, and the profile index is empty."""
    settings = bodies.poc_settings("automatic", entity="6c1f0c52-5a0e-4b7e-9d55-0a6f4c1e2b3d")
    settings = settings.replace(
        "</entity>", '<selected-user-profile-index xmlns="urn:3gpp:mcsSettings:1.0"/></entity>')
    info = bodies.mcptt_info(request_uri=ben.id, client_id=ben.client_id)
    ben.request("PUBLISH", {"Event": "poc-settings", "Expires": 4294967295},
                bodies.multipart(info, settings)).expect(200)
    assert ana.call(ben)[1].invite["Answer-Mode"] == "Auto"


def test_what_we_send_suits_the_mcop_client(ana, ben):
    for headers, line in (({"Answer-Mode": "auto;require"}, b"\r\nAnswer-Mode: Auto\r\n"),
                          ({"priv-answer-mode": "AUTO"}, b"\r\nPriv-Answer-Mode: Auto\r\n")):
        info = bodies.mcptt_info(session_type="private", extra=(
            "\r\n\r\n<emergency-ind>\r\n\r\n<mcpttBoolean>1</mcpttBoolean></emergency-ind>"))
        invite = ana.call(ben, headers=headers, info=info)[1].invite
        assert line in invite.raw
        assert '"' not in invite["Content-Type"]
        assert not re.search(rb"(?<!\r)\n", invite.data)
        assert invite.data.count(b"\r\nContent-Type: ") == len(invite.parts)
        assert not any(b"\r\n\r\n" in part.data for part in invite.parts)
        assert {"session_type", "request_uri", "calling_user_id", "called_party_id"} <= set(
            invite.info)
        xml = invite.part(bodies.INFO).text
        assert re.search("<emergency-ind[^>]*><mcpttBoolean>true<", xml)
        assert not re.search(r"/>|<(\w[^>]*)></|>\s+[^<\s]|[^>\s]\s+<", xml)


def test_the_mcop_clients_floor_habits_make_no_emergency_and_no_log_flood(lab):
    server, a, b = lab.call()
    server.log.wait("call_established")
    lines = len(server.log.lines)
    for _ in range(100):
        a.send_floor(receiver_report(a.ssrc))
    a.press(indicator=EMERGENCY | IMMINENT_PERIL)
    assert not a.expect_floor(Floor.GRANTED).indicator & EMERGENCY
    a.send_floor(FloorMessage(Floor.ACK, a.ssrc, source=0, message_type=0x11))
    a.rtp.send(bytes(Rtp(b"", ssrc=a.ssrc)), a.remote.audio.target)
    a.release()
    a.expect_floor(Floor.IDLE)
    a.hang_up(b)
    server.log.wait("call_ended", emergency=False)
    assert len(server.log.lines) - lines < 10


def test_ack_and_bye_follow_the_route_set_not_the_next_hop(lab):
    server, ana, ben = lab.pair(core=lab.core())
    near, far, device = (lab.endpoint(server) for _ in range(3))
    routes = [f"<{near.uri};lr;state=a%3Bb>", f"<{far.uri};lr>"]
    a = ana.invite(ben)
    b = ben.expect_call()
    b.answer(headers={"Record-Route": routes[::-1], "Contact": f"<{device.uri}>"})
    a.complete()
    transaction = a.bye()
    for method in ("ACK", "BYE"):
        request = near.expect(method)
        assert (request.uri, request.values("Route")) == (device.uri, routes)
    near.respond(request, 200)
    transaction.expect(200)
    for other in (far, device):
        other.expect_nothing()


def test_the_callers_route_set_is_echoed_and_used(lab):
    server, ana, ben = lab.pair(core=lab.core())
    near = lab.endpoint(server)
    routes = [f"<{near.uri};lr>", ana.record_route]
    a = ana.invite(ben, headers={"Record-Route": routes})
    b = ben.expect_call()
    b.answer()
    assert a.expect(200).values("Record-Route") == routes
    a.dialog.routes = []
    a.complete()
    b.expect_ack()
    b.bye()
    bye = near.expect("BYE")
    assert (bye.uri, bye.values("Route")) == (uri_of(ana.contact), routes)
    near.respond(bye, 200)


def test_a_large_invite_then_a_small_request_each_use_the_transport_of_their_via(lab):
    """The harness checks the Via of every request against the way that it came."""
    _, ana, ben = lab.pair({"sip": {"udp_mtu_bytes": 1000}}, core=lab.core())
    a, b = ana.call(ben)
    assert b.invite.flow.transport == "tcp"
    assert a.hang_up(b).flow.transport == "udp"
    a = ana.invite(ben)
    b = ben.expect_call()
    a.cancel()
    assert b.expect_cancel().flow.transport == b.invite.ack.flow.transport == "tcp"


def test_both_legs_use_the_callers_payload_numbers(ana, ben):
    a, b = ana.call(ben, codecs={111: "opus/48000/2", 97: "AMR-WB/16000"}, floor=False)
    assert list(b.invite.sdp.audio.codecs) == [111, 97]
    assert list(a.remote.audio.codecs) == [111]
    assert b.hear(a.talk())[0].payload_type == a.hear(b.talk())[0].payload_type == 111
