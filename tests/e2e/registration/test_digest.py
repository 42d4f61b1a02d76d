"""SIP Digest for a server that stands alone (RFC 3261 22.4, RFC 8760)."""
import pytest

from harness.message import challenge_fields, digest


def challenge(handset):
    return handset.endpoint.send(handset.build_register()).expect(401)["WWW-Authenticate"]


def register_with(handset, offered, count=1, edit=str, **changes):
    request = handset.build_register()
    values = {"method": "REGISTER", "uri": request.uri, "username": handset.username,
              "password": handset.password, **changes}
    request.update({"Authorization": edit(digest(offered, count=count, **values))})
    return handset.endpoint.send(request).expect()


def test_register_publish_and_invite_are_challenged(server, ana, ben):
    nonces = set()
    for request in (ana.build_register(expires=0), ana.build_invite(ben, ana.media()),
                    ana.build("PUBLISH", {"Event": "poc-settings"})):
        fields = challenge_fields(ana.endpoint.send(request).expect(401)["WWW-Authenticate"])
        assert (fields["realm"], fields["qop"]) == (server.domain, "auth")
        nonces.add(fields["nonce"])
    assert len(nonces) == 3
    ben.expect_no_call()
    ben.call(ana)


def test_a_wrong_password_and_an_unknown_user_look_alike(lab, server, ana):
    ben = lab.handset(server, "ben", register=False)
    ben.password = "guess"
    wrong = ben.register(status=403)
    unknown = lab.handset(server, "stranger", register=False).register(status=403)
    assert (wrong.phrase, wrong["Warning"]) == (unknown.phrase, unknown["Warning"])
    ana.invite(ben).expect(480, 146)
    event = server.log.wait("request_refused", method="REGISTER", status=403)
    assert ben.endpoint.address in event["source"] and event["reason"]


def test_an_invite_with_a_wrong_password_is_refused_though_the_device_is_registered(ana, ben):
    ana.password = "guess"
    ana.invite(ben).expect(403)
    ben.expect_no_call()


def test_a_user_without_a_password_cannot_register(lab):
    ana = lab.handset(lab.daemon(users={"ana": {"password": None}}), "ana", register=False)
    ana.password = ""
    ana.register(status=403)


def test_ones_own_password_does_not_prove_another_identity(ana, ben, cat):
    cat.register(status=403, expires=0, headers={"To": f"<{ben.public_id}>"})
    cat.public_id = ana.public_id
    cat.register(status=403)
    cat.invite(ben).expect(403)
    ben.expect_no_call()
    ana.call(ben)


@pytest.mark.parametrize("header", ["P-Asserted-Identity", "P-Preferred-Identity"])
def test_a_claimed_identity_is_not_believed(lab, ana, ben, cat, header):
    claim = {header: f"<{ana.public_id}>"}
    if header == "P-Preferred-Identity":
        cat.invite(ben, headers=claim).expect(403)
        ben.expect_no_call()
    else:
        invite = cat.call(ben, headers=claim)[1].invite
        assert invite.info["calling_user_id"] == cat.id
        assert ana.public_id.encode() not in invite.raw


def test_the_username_may_carry_the_host(lab, server):
    ana = lab.handset(server, "ana", register=False)
    ana.username = ana.public_id.removeprefix("sip:")
    ana.register()


def test_a_nonce_serves_again_but_not_with_the_same_count(ana):
    offered = challenge(ana)
    assert register_with(ana, offered, count=1).status == 200
    assert register_with(ana, offered, count=2).status == 200
    assert register_with(ana, offered, count=2).status == 401


def test_recorded_credentials_do_not_work_twice(lab, server, ana, ben):
    a, b = ana.call(ben)
    a.hang_up(b)
    other = lab.handset(server, "ana", register=False)
    replay = other.build_invite(ben, other.media(),
                                headers={"Authorization": a.invite["Authorization"]})
    other.endpoint.send(replay).expect(401)
    ben.expect_no_call()


def test_a_nonce_from_before_a_restart_gets_a_new_challenge(server, ana):
    offered = challenge(ana)
    server.restart()
    assert register_with(ana, offered).status == 401


def test_credentials_that_do_not_fit_the_request_are_refused(ana):
    offered = challenge(ana)
    nonce = challenge_fields(offered)["nonce"]
    refused = {
        "made-up nonce": register_with(ana, offered.replace(nonce, "0" * len(nonce))),
        "other realm": register_with(ana, offered.replace("mcptt.example", "other.example")),
        "other method": register_with(ana, offered, method="INVITE"),
        "no qop": register_with(ana, offered.replace("qop", "was")),
        "algorithm not offered": register_with(ana, f"{offered}, algorithm=SHA-256"),
        "no response": register_with(ana, offered, edit=lambda v: v.replace("response", "was")),
        "long username": register_with(ana, offered, username="u" * 5000),
        "no parameters": register_with(ana, offered, edit=lambda _: "Digest"),
        "Basic": register_with(ana, offered, edit=lambda _: "Basic dWUtYW5hOmFuYS1zZWNyZXQ="),
    }
    assert {name: response for name, response in refused.items()
            if response.status not in (400, 401, 403)} == {}
    assert register_with(ana, challenge(ana)).status == 200


def test_sha_256_is_offered_in_the_configured_order(lab):
    server, ana, ben = lab.pair({"identity": {"digest_algorithms": ["SHA-256", "MD5"]}})
    offers = ana.endpoint.send(ana.build_register()).expect(401).lines("WWW-Authenticate")
    assert [challenge_fields(offer)["algorithm"] for offer in offers] == ["SHA-256", "MD5"]
    assert [register_with(ana, offer, count).status
            for count, offer in enumerate(offers, 1)] == [200, 200]
    ana.call(ben)
