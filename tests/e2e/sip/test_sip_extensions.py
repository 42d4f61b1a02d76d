"""What an IMS core expects of an application server: 100rel, routing, charging and privacy."""
import pytest

from harness import Floor, parameters, uri_of
from harness.deployments.systems import agree, with_played_partner

VECTOR = 'icid-value="AyretyU0dm+6O2IrT5tAFrbHLso=023551024";orig-ioi=ims.example.org'


@pytest.fixture
def core(lab):
    return lab.core()


@pytest.fixture
def server(lab, core):
    return lab.daemon(core=core)


def prack(leg, response, rseq=None):
    return leg.request("PRACK", {"RAck": f"{rseq or response['RSeq']} {response['CSeq']}"})


def test_with_100rel_required_each_provisional_response_waits_for_its_prack(lab):
    server, ana, ben = lab.pair({"sip": {"t1_ms": 100}})
    caller = ana.invite(ben, mode="manual", headers={"Require": "100rel"})
    progress = caller.expect(183)
    assert "100rel" in progress.values("Require")
    callee = ben.expect_call()
    callee.ring()
    ana.endpoint.expect_repeats(progress)
    assert 180 not in caller.transaction.statuses

    prack(caller, progress, int(progress["RSeq"]) + 7).expect(481)
    prack(caller, progress).expect(200)
    ringing = caller.expect(180)
    assert int(ringing["RSeq"]) == int(progress["RSeq"]) + 1
    prack(caller, ringing).expect(200)
    callee.answer()
    caller.complete()
    caller.speak_to(callee)
    callee.hang_up(caller)


def test_a_quick_answer_does_not_strand_a_late_prack(ana, ben):
    caller = ana.invite(ben, mode="auto", headers={"Require": "100rel"})
    progress = caller.expect(183)
    callee = ben.expect_call()
    callee.answer()
    ana.endpoint.barrier()
    prack(caller, progress).expect(200)
    caller.complete()
    caller.speak_to(callee)


def test_a_caller_without_100rel_gets_no_reliable_response(ana, ben):
    caller = ana.invite(ben, mode="manual")
    callee = ben.expect_call()
    assert "100rel" in callee.invite.values("Supported")
    for rseq, status in ((40, 183), (41, 180)):
        callee.respond(callee.invite, status, {"Require": "100rel", "RSeq": rseq})
        request = callee.expect_request("PRACK")
        assert request["RAck"] == f"{rseq} {callee.invite['CSeq']}"
        assert request.values("Route") == [ben.record_route]
        callee.respond(request, 200)
    caller.expect(180)
    assert not any(response["RSeq"] for response in caller.transaction.responses)


def test_an_extension_that_the_server_lacks_gets_420(ana, ben):
    refusal = ana.invite(ben, headers={"Require": "timer, teleport"}).expect(420)
    assert refusal.values("Unsupported") == ["teleport"]
    ana.call(ben, headers={"Require": "recipient-list-invite, resource-priority"})


def test_the_invite_to_the_callee_is_routed_to_the_core_and_not_by_the_callers_route(
        lab, server, core, ana, ben):
    elsewhere = lab.endpoint(server)
    caller, callee = ana.call(ben, headers={"Route": [
        f"<sip:{server.hostport};lr>", f"<{elsewhere.uri};lr;odi=7f3a>"]})
    assert callee.invite.uri == ben.public_id
    assert callee.invite.values("Route") == [f"<{core.uri};lr>"]
    assert len(callee.invite.values("Via")) == 1 and callee.invite["Record-Route"] is None
    elsewhere.expect_nothing()


def test_each_leg_keeps_its_route_set_in_the_right_order(core, ana, ben):
    near, far = f"<{core.uri};lr;hop=near>", "<sip:pcscf.ims.example.org;lr>"
    caller = ana.invite(ben, headers={"Record-Route": [near, far]})
    callee = ben.expect_call()
    callee.answer(headers={"Record-Route": f"{far}, {near}"})
    assert caller.expect(200).values("Record-Route") == [near, far]
    caller.complete()
    assert callee.expect_ack().values("Route") == [near, far]

    # RFC 3261 12.2: a later Record-Route changes nothing.
    request, _ = agree(caller, callee, caller.reinvite(
        audio_lines=["a=sendonly"], headers={"Record-Route": f"<{core.uri};lr;hop=late>"}))
    assert request.values("Route") == [near, far]
    bye = callee.hang_up(caller)
    assert (bye.uri, bye.values("Route")) == (uri_of(ana.contact), [near, far])


def test_the_charging_vector_is_passed_on(ana, ben):
    caller, callee = ana.call(ben, headers={"P-Charging-Vector": VECTOR})
    assert callee.invite.lines("P-Charging-Vector") == [VECTOR]
    assert (parameters(";" + caller.response["P-Charging-Vector"])["icid-value"]
            == parameters(";" + VECTOR)["icid-value"])


def test_a_direct_client_neither_sets_nor_sees_a_charging_vector(lab):
    server, ana, pat = with_played_partner(lab)
    for one, other in ((ana, pat), (pat, ana)):
        _, callee = one.call(other, headers={"P-Charging-Vector": VECTOR})
        assert callee.invite["P-Charging-Vector"] != VECTOR


@pytest.mark.parametrize("privacy", ["id", "header;ID", "user"])
def test_privacy_hides_the_caller_from_the_callee_but_not_from_the_checks(lab, core, privacy):
    server, ana, ben = lab.pair(core=core, users={
        "ben": {"may_be_called_by": ["sip:ana@mcptt.example.org"]}})
    lab.handset(server, "cat").invite(ben, headers={"Privacy": privacy}).expect(403, 159)
    caller, callee = ana.call(ben, headers={"Privacy": privacy})
    assert b"ana@" not in callee.invite.raw
    caller.press()
    assert b"ana@" not in callee.next_floor().datagram.data
    server.log.wait("call_established", caller=ana.id)


def test_privacy_none_and_an_emergency_name_the_caller(ana, ben):
    for options in ({"headers": {"Privacy": "none"}},
                    {"headers": {"Privacy": "id"}, "emergency": True}):
        assert ana.call(ben, **options)[1].invite.info["calling_user_id"] == ana.id


def test_privacy_crosses_to_a_partner_which_still_learns_the_caller(lab):
    server, ana, pat = with_played_partner(lab)
    _, callee = ana.call(pat, headers={"Privacy": "id"})
    assert (callee.invite["Privacy"], callee.invite.info["calling_user_id"]) == ("id", ana.id)
    _, callee = pat.call(ana, headers={"Privacy": "id"})
    assert b"pat@" not in callee.invite.raw


def test_max_forwards_is_counted_down_across_the_server(ana, ben):
    ana.invite(ben, headers={"Max-Forwards": 0}).expect(483)
    ben.expect_no_call()
    for received, sent in ((1, "0"), (12, "11"), (70, "69")):
        caller, callee = ana.call(ben, headers={"Max-Forwards": received})
        assert callee.invite["Max-Forwards"] == sent


def test_the_callees_emergency_does_not_unmask_a_private_caller(ana, ben):
    caller, callee = ana.call(ben, headers={"Privacy": "id"})
    agree(callee, caller, callee.reinvite(emergency=True))
    caller.press()
    assert b"ana@" not in callee.expect_floor(Floor.TAKEN).datagram.data
