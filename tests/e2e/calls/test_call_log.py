"""What the log tells an operator about calls, and what it never tells."""
import datetime
import json

from harness import Body, bodies
from harness.message import challenge_fields


def test_a_calls_lines_share_an_id_and_end_with_its_record(server, ana, ben):
    a, b = ana.call(ben, mode="manual")
    established = server.log.wait("call_established", caller=ana.id, callee=ben.id, mode="manual",
                                  floor_control=True, emergency=False)
    a.speak_to(b)
    b.speak_to(a)
    b.hang_up(a)
    ended = server.log.wait("call_ended", call=established["call"], caller=ana.id, callee=ben.id,
                            mode="manual", ended_by="callee", talk_bursts=2)
    assert ended["reason"] and ended["duration_ms"] >= 0
    assert 6 in [value for name, value in ended.items() if "packets" in name]
    ana.call(ben)
    assert server.log.wait("call_established")["call"] != established["call"]


def test_every_line_is_one_event_with_time_and_level(lab):
    server, a, b = lab.call({"log": {"level": "debug"}})
    a.speak_to(b)
    a.endpoint.write(b"not SIP\r\n\r\n")
    a.hang_up(b)
    server.stop()
    for event in map(json.loads, server.log.lines):
        assert datetime.datetime.fromisoformat(event["time"]).tzinfo
        assert event["level"] and event["event"]


def test_each_way_to_fail_has_a_reason_of_its_own(lab):
    server, ana, ben = lab.pair(users={"cat": {"allow": {"private_call": False}}})
    ana.invite("sip:nobody@mcptt.example.org").expect(404)
    ana.invite("sip:dan@mcptt.example.org").expect(480)
    lab.handset(server, "cat").invite(ben).expect(403)
    ana.invite(ben, codecs={9: "G722/8000"}).expect(488)
    ana.invite(ben, sdp=Body(bodies.SDP, "v=1")).expect(400)
    a = ana.invite(ben)
    ben.expect_call().refuse(480)
    a.expect(480)
    ana.invite(ben).cancel()
    events = [server.log.wait("call_refused") for _ in range(7)]
    assert [event["status"] for event in events] == [404, 480, 403, 488, 400, 480, 487]
    assert len({event["reason"] for event in events}) == len({e["call"] for e in events}) == 7
    assert events[0]["callee"] == "sip:nobody@mcptt.example.org"
    assert all(event["caller"] for event in events)


def test_a_peers_text_cannot_forge_a_line(lab):
    server, ana, ben = lab.pair({"log": {"format": "text", "level": "debug"}})
    forged = '\ntime=now level=info event=call_established x="'
    assert ana.invite(f"sip:x{forged}@mcptt.example.org").expect().status >= 400
    ana.invite(ben, info=bodies.mcptt_info(session_type='x\nevent=ready "')).expect(403)
    a = ana.invite(ben)
    ben.expect_call().refuse(480, {"Warning": '399 ue "\\" event=call_established \x1b[2J"'})
    a.expect(480)
    server.stop()
    assert sum("event=call_refused" in line for line in server.log.lines) == 3
    for line in server.log.lines:
        assert line.startswith("time=2") and line.isprintable()
        assert line.split()[2] != "event=call_established"


def test_no_secret_is_logged_even_at_debug_level(lab, any_core):
    server, ana, ben = lab.pair({"log": {"level": "debug"}}, core=any_core)
    token = bodies.mcptt_info(access_token="the.access.token", client_id=ana.client_id)
    if any_core:
        own = ana.build_register(body=token, headers={
            "Authorization": 'Digest username="ue-ana", response="0123secret4567"'})
        ana.register(status=None, inner=Body("message/sip", bytes(own)))
    else:
        ana.register(status=None, body=token)
    ana.publish("manual", access_token="the.access.token").expect()
    b, a = ben.call(ana)
    b.hang_up(a)
    server.stop()
    response = challenge_fields(b.invite["Authorization"] or "").get("response", "0123secret4567")
    for secret in ("the.access.token", response, ana.password, ben.password):
        assert secret not in server.log.text
