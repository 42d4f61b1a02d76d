"""The handset and a server that refuses it, forgets it or has other habits than ours."""
from harness import DOMAIN, Floor, Rtp
from harness.ue.played_server import Server, next_speech
from harness.ue.program import PROGRAM, clean_exits, on_network  # noqa: F401

UNKNOWN = {"Warning": '399 x "141 user unknown to the participating function"'}


def test_a_handset_that_the_server_forgot_registers_again_and_repeats_the_call(lab, server, ben):
    ana = on_network(lab, server, "ana")
    lab.handset(server, "ana", register=False).register(0, headers={"Contact": "*"})
    ana.do("call ben emergency")
    leg = ben.expect_call()
    assert leg.invite.info["emergency"]
    leg.answer()
    ana.wait("call_established")
    assert len(ana.find("calling")) == 1 and not ana.find("call_failed")
    server.log.wait("call_refused", status=404)


def test_the_call_is_repeated_only_once(played):
    played.ue.do("call ben")
    played.ben.expect_call().refuse(404, UNKNOWN)
    played.accept("REGISTER")
    played.accept("PUBLISH")
    played.ben.expect_call().refuse(404, UNKNOWN)
    played.ue.wait("call_failed", status=404, warning=141)
    played.endpoint.expect_nothing()


def test_the_call_fails_if_registering_does(played):
    played.ue.do("call ben")
    played.ben.expect_call().refuse(404, UNKNOWN)
    played.accept("REGISTER", 403)
    played.ue.wait("call_failed", status=404, warning=141)


def test_a_call_that_is_given_up_meanwhile_is_not_repeated(played):
    played.ue.do("call ben")
    played.ben.expect_call().refuse(404, UNKNOWN)
    played.ue.wait("registration_lost")
    played.ue.do("hangup", "call_failed", ended_by="local")
    played.accept("REGISTER")
    played.accept("PUBLISH")
    played.ue.wait("ready")
    played.endpoint.expect_nothing()


def test_a_callee_that_is_switched_off_is_said_to_be(lab, server):
    failure = on_network(lab, server, "ana").do("call ben", "call_failed", status=480, warning=146)
    assert "switched off" in failure["reason"]


def test_refusals_are_put_in_plain_words_and_unknown_ones_in_the_servers(played):
    def reason(status, warning=None):
        played.ue.do("call ben")
        played.ben.expect_call().refuse(status, {"Warning": warning and f'399 x "{warning}"'})
        return played.ue.wait("call_failed", status=status)["reason"]

    for number in (100, 107, 110, 124, 125, 126, 127, 136, 142, 144, 145, 159, 179):
        assert "jargon" not in reason(403, f"{number} jargon")
    assert reason(486) == "that user is busy"
    assert reason(404) == "there is no such user"
    assert reason(403, "199 the moon is full") == "the moon is full"


def test_a_user_with_a_telephone_number_as_id(lab):
    number = "tel:+15555550101"
    server = lab.daemon(users={"cat": {"mcptt_id": number}})
    user = server.users["cat"]
    cat = lab.spawn(PROGRAM, "--json", "--id", "tel:+1-555-555-0101", "--server", server.hostport,
                    "--public-id", user["public_ids"][0], "--password", user["password"],
                    "--answer-mode=automatic", "--bind", lab.host().address)
    cat.output.wait("ready", id=number)
    ana = on_network(lab, server, "ana", "--answer-mode=automatic")
    ana.do(f"call {number}", "call_established", peer=number)
    cat.output.wait("floor_taken", user=ana.id)
    ana.do("hangup")
    cat.output.wait("call_ended")
    cat.write(f"call ana@{DOMAIN}")
    ana.wait("floor_taken", user=number)
    cat.write("quit")
    assert cat.wait() == 0


def test_a_publication_is_refreshed_within_the_time_granted(lab):
    server = Server(lab, register=False)
    server.accept("REGISTER", headers={"Expires": 600})
    server.accept("PUBLISH", headers={"Expires": 1, "SIP-ETag": "first"})
    server.accept("REGISTER")
    assert server.accept("PUBLISH")["SIP-If-Match"] == "first"


def test_telephone_events_in_an_offer_are_passed_over(played):
    leg = played.call_in(floor=False, codecs={101: "telephone-event/8000", 0: "PCMU/8000"})
    assert list(leg.remote.audio.codecs) == [0]
    leg.rtp.send(bytes(Rtp(b"\x05\x8a\x03\x20", payload_type=101)), leg.remote.audio.target)
    assert next_speech(leg).payload_type == 0
    leg.bye().expect(200)
    played.ue.wait("call_ended", packets_received=0)


def test_a_listener_is_sent_no_empty_location_when_the_handset_talks(lab):
    """The MCOP client discards a Floor Taken that has the field."""
    server = lab.daemon(users={"ana": {"allow": {"location_info_when_talking": True}}})
    ana, ben = on_network(lab, server, "ana"), lab.handset(server, "ben")
    ana.do("call ben listen")
    leg = ben.expect_call()
    leg.answer()
    ana.wait("call_established")
    ana.do("press")
    assert 19 not in leg.expect_floor(Floor.TAKEN, skip=[Floor.IDLE]).raw
