"""Service authorisation by access token, in REGISTER and in PUBLISH (TS 24.379 7.3.2, 7.3.3)."""
import hmac
import json
import pathlib
import time

import jwt
import pytest
from jwt.utils import base64url_encode

from harness import Body, bodies
from harness.crypto.tokens import SCOPE, Issuer, claims, register_with
from harness.deployments.systems import behind_kamailio, expect_unbound, frozen, paused

ISSUER, AUDIENCE = "https://idms.example.org", "mcpttd"


@pytest.fixture(scope="module")
def issuer():
    return Issuer()


@pytest.fixture(scope="module")
def rsa_issuer():
    return Issuer("RS256", "2026-rsa")


def unbound(lab, config, *names, users=None):
    server = lab.daemon(config, users, core=lab.core())
    return server, *(lab.handset(server, name, register=False) for name in names)


def authorise(handset, token, way, status=200):
    __tracebackhide__ = True
    if way == "REGISTER":
        return register_with(handset, token, status=status)
    return handset.publish("manual", access_token=token).expect(status)


def bad_tokens(issuer, user):
    """Each differs in one way from a token that passes."""
    right = {"iss": ISSUER, "aud": AUDIENCE}
    now = int(time.time())

    def signed(**changes):
        return issuer.token(user, **{**right, **changes})

    header, payload, signature = signed().split(".")
    hs256 = base64url_encode(b'{"alg":"HS256","typ":"JWT"}').decode() + f".{payload}"
    return {
        "signed with another key": Issuer().token(user, **right),
        "claims of another token": ".".join(
            (header, payload, signed(mcptt_id="sip:cat@mcptt.example.org").split(".")[2])),
        "no signature": f"{header}.{payload}.",
        "half a signature": f"{header}.{payload}.{signature[:43]}",
        "algorithm none": jwt.encode(claims(user, **right), None, "none"),
        "the public key as an HMAC secret": hs256 + "." + base64url_encode(
            hmac.digest(issuer.pem, hs256.encode(), "sha256")).decode(),
        "expired": signed(exp=now - 60),
        "no expiry": signed(exp=None),
        "expiry as text": signed(exp=str(now + 3600)),
        "not yet valid": signed(nbf=now + 600),
        "scope of another service": signed(scope="openid 3gpp:mc:video_service"),
        "scope that only starts right": signed(scope=f"{SCOPE}_admin"),
        "no scope": signed(scope=None),
        "another issuer": signed(iss=f"{ISSUER}.example.net"),
        "no issuer": signed(iss=None),
        "another audience": signed(aud=["billing", f"{AUDIENCE}2"]),
        "no audience": signed(aud=None),
        "no MCPTT ID": signed(mcptt_id=None),
        "unknown user": signed(mcptt_id="sip:eve@mcptt.example.org"),
        "disabled user": signed(mcptt_id="sip:dan@mcptt.example.org"),
        "not a JWT": "let-me-in",
    }


@pytest.mark.parametrize("way", ["REGISTER", "PUBLISH"])
def test_forged_expired_and_wrongly_scoped_tokens_bind_nothing(lab, issuer, way):
    server, ana, ben = unbound(lab, issuer.settings(lab, issuer=ISSUER, audience=AUDIENCE),
                               "ana", "ben", users={"dan": {"enabled": False}})
    authorise(ben, issuer.token(ben, iss=ISSUER, aud=AUDIENCE), way)
    tokens = bad_tokens(issuer, ana)
    for fault, token in tokens.items():
        refusal = authorise(ana, token, way, status=None)
        assert (refusal.status, refusal.warning) == (403, 101), fault
    assert refusal["Warning"] == '399 mcptt.example.org "101 service authorisation failed"'
    expect_unbound(ana, ben)

    good = issuer.token(ana, iss=ISSUER, aud=["billing", AUDIENCE])
    authorise(ana, good, way)
    ana.call(ben)
    assert not [token for token in (good, *tokens.values()) if token[-40:] in server.log.text]


def test_the_types_and_scopes_that_identity_servers_use(lab, issuer):
    server, ana = unbound(lab, issuer.settings(lab), "ana")
    for typ in ("at+jwt", "application/at+JWT", "jwt", "JOSE", None):
        register_with(ana, issuer.token(ana, typ=typ))
    register_with(ana, issuer.token(ana, scope="openid 3gpp:mcptt:ptt_server"))


def test_a_scope_of_the_operators_own_stands_alone(lab, issuer):
    server, ana = unbound(lab, issuer.settings(lab, scope="fire"), "ana")
    for scope, status in ((SCOPE, 403), ("3gpp:mcptt:ptt_server", 403), ("fire", 200)):
        register_with(ana, issuer.token(ana, scope=scope), status=status)


def test_a_refusal_names_its_true_cause(lab, issuer):
    server, ana = unbound(lab, issuer.settings(lab), "ana")
    encrypted = base64url_encode(b'{"alg":"RSA-OAEP","enc":"A128GCM"}').decode() + ".AAAA" * 4
    for token, cause in ((issuer.token(ana, typ="logout+jwt"), "type"),
                         (Issuer().token(ana, typ="at+jwt"), "signature"),
                         (issuer.token(ana, typ="at+jwt", exp=1), "expired"),
                         (encrypted, "encrypted")):
        register_with(ana, token, status=403)
        assert cause in server.log.wait("request_refused")["reason"]


@pytest.mark.parametrize("way", ["REGISTER", "PUBLISH"])
def test_the_token_says_who_uses_a_shared_device(lab, issuer, way):
    server, ana, ben, cat = unbound(lab, issuer.settings(lab), "ana", "ben", "cat")
    authorise(ben, issuer.token(ben), way)
    pooled = lab.handset(server, "ana", register=False, public_id="sip:pool-7@ims.example.org")
    for user, previous in ((ana, cat), (cat, ana)):
        authorise(pooled, issuer.token(user), way)
        caller, callee = pooled.call(ben)
        assert callee.invite.info["calling_user_id"] == user.id
        caller.hang_up(callee)
        ben.invite(previous).expect(480, 146)
    ben.invite(cat)
    assert pooled.expect_call().invite.info["request_uri"] == cat.id


def test_with_require_token_nothing_else_binds(lab, issuer):
    server, ana, ben = unbound(lab, issuer.settings(lab), "ana", "ben")
    register_with(ben, issuer.token(ben))
    ana.register()
    ana.register(inner=False)
    ana.register(body=bodies.mcptt_info(request_uri=ana.id, client_id=ana.client_id))
    ana.publish("manual").expect(404, 141)
    expect_unbound(ana, ben)


def test_standing_alone_a_password_is_not_enough_under_require_token(lab, issuer):
    server = lab.daemon(issuer.settings(lab))
    ana, ben = (lab.handset(server, name, register=False) for name in ("ana", "ben"))
    register_with(ben, issuer.token(ben))
    ana.register(status=None)
    expect_unbound(ana, ben)
    register_with(ana, issuer.token(ana))
    ana.call(ben)


def test_without_require_token_a_bad_token_is_still_refused(lab, issuer):
    server, ana, ben = unbound(lab, issuer.settings(lab, require_token=False), "ana", "ben")
    ben.register()
    register_with(ana, issuer.token(ana, exp=1), status=403)
    expect_unbound(ana, ben)


def test_without_keys_a_token_counts_for_nothing(lab, issuer):
    server, ana, cat = unbound(lab, None, "ana", "cat")
    cat.register()
    ana.publish("manual", access_token=issuer.token("sip:ben@mcptt.example.org")).expect(404, 141)
    cat.invite("sip:ben@mcptt.example.org").expect(480, 146)


def test_keys_come_from_a_jwks_file_and_the_algorithms_are_fixed(lab, rsa_issuer):
    newer, stranger = Issuer(key_id="2027-ec"), Issuer(key_id="2027-ec")
    keys = lab.folder / "jwks.json"
    keys.write_text(json.dumps({"keys": [rsa_issuer.jwk, newer.jwk]}))
    server, ana = unbound(lab, {"identity": {"token_keys": str(keys)}}, "ana")
    register_with(ana, rsa_issuer.token(ana))
    register_with(ana, newer.token(ana))
    register_with(ana, stranger.token(ana), status=403)
    register_with(ana, rsa_issuer.token(ana, "RS512"), status=403)


def test_a_jwk_may_leave_out_the_leading_zero_of_a_coordinate(lab):
    short = next(each for each in iter(Issuer, None)
                 if each.key.public_key().public_numbers().x < 1 << 248)
    x = short.key.public_key().public_numbers().x.to_bytes(31, "big")
    keys = lab.folder / "jwks.json"
    keys.write_text(json.dumps(
        {"keys": [{**short.jwk, "kid": "short", "x": base64url_encode(x).decode()}]}))
    _, ana = unbound(lab, {"identity": {"token_keys": str(keys), "require_token": True}}, "ana")
    register_with(ana, short.token(ana))


def test_a_reload_reads_the_keys_again_and_keeps_the_bindings(lab, issuer):
    server, ana, ben = unbound(lab, issuer.settings(lab), "ana", "ben")
    register_with(ben, issuer.token(ben))
    successor = Issuer()
    register_with(ana, successor.token(ana), status=403)
    pathlib.Path(server.config["identity"]["token_keys"]).write_bytes(successor.pem)
    server.ctl("reload")
    register_with(ana, issuer.token(ana), status=403)
    register_with(ana, successor.token(ana))
    ana.call(ben)


def test_the_scope_and_the_algorithms_are_settings(lab, rsa_issuer):
    old_scope = "3gpp:mcptt:ptt_server"
    server, ana = unbound(
        lab, rsa_issuer.settings(lab, scope=old_scope, token_algorithms="RS512"), "ana")
    register_with(ana, rsa_issuer.token(ana, "RS512", scope=old_scope))
    register_with(ana, rsa_issuer.token(ana, "RS512"), status=403)
    register_with(ana, rsa_issuer.token(ana, scope=old_scope), status=403)


def test_the_token_is_found_in_the_multipart_forms_of_a_third_party_register(lab, issuer):
    server, ana, ben = unbound(lab, issuer.settings(lab), "ana", "ben")
    register_with(ben, issuer.token(ben))
    info = bodies.mcptt_info(access_token=issuer.token(ana), client_id=ana.client_id)
    own = ana.build_register(body=bodies.multipart(Body("text/plain", "hello"), info,
                                                   boundary="inner"))
    ana.register(inner=bodies.multipart(
        Body("application/3gpp-ims+xml", "<ims-3gpp version='1'/>"),
        Body("message/sip", "SIP/2.0 200 OK\r\nCSeq: 1 REGISTER\r\nContent-Length: 0\r\n\r\n"),
        Body("message/sip", bytes(own))))
    ana.call(ben)


@pytest.mark.parametrize("way", ["REGISTER", "PUBLISH"])
def test_a_token_binding_lasts_through_refreshes_until_de_registration(lab, issuer, way):
    server, ana, ben = unbound(lab, issuer.settings(lab), "ana", "ben")
    register_with(ben, issuer.token(ben))
    ana.register()
    authorise(ana, issuer.token(ana), way)
    ana.register()
    server.restart(kill=True)
    caller, callee = ben.call(ana)
    caller.hang_up(callee)
    ana.register(0, inner=False)
    expect_unbound(ana, ben)


def test_a_re_register_without_the_mcptt_tags_drops_the_binding(lab, issuer):
    server, ana, ben = unbound(lab, issuer.settings(lab), "ana", "ben")
    for handset in (ana, ben):
        register_with(handset, issuer.token(handset))
    ana.contact = ana.contact.partition(">")[0] + ">"
    ana.register()
    expect_unbound(ana, ben)


def test_a_de_registration_is_not_overtaken_by_a_token_that_is_being_checked(lab, issuer):
    server, ana, ben = unbound(lab, issuer.settings(lab), "ana", "ben")
    register_with(ben, issuer.token(ben))
    own = ana.build_register(
        body=bodies.mcptt_info(access_token=issuer.token(ana), client_id=ana.client_id))
    requests = [ana.endpoint.build("REGISTER", server.service_uri, {
        "To": f"<{ana.public_id}>", "Contact": f"<{ana.endpoint.uri}>", "Call-ID": "one",
        "CSeq": f"{cseq} REGISTER", "Expires": expires}, body)
        for cseq, expires, body in ((1, 600, Body("message/sip", bytes(own))), (2, 0, None))]
    with paused(server):
        transactions = [ana.send(request) for request in requests]
    for transaction in transactions:
        transaction.expect()
    expect_unbound(ana, ben)


@pytest.mark.no_sanitizer
def test_no_more_than_4096_registrations_are_under_way(lab, issuer):
    server = lab.daemon({**issuer.settings(lab, require_token=False),
                         "overload": {"user_requests_per_s": 0}}, core=lab.core("tcp"))
    ana = lab.handset(server, "ana", register=False)

    def register(body=None):
        return ana.send(ana.build("REGISTER", {"To": f"<{ana.public_id}>", "Expires": 600}, body))

    token = bodies.mcptt_info(access_token=issuer.token(ana), client_id=ana.client_id)
    with frozen(server, "tokens"):
        first = register(Body("message/sip", bytes(ana.build_register(body=token))))
        # These wait their turn behind it.
        *waiting, one_more = (register() for _ in range(4096))
        assert one_more.expect(503)["Retry-After"]
        assert not any(request.final for request in (first, *waiting))
    first.expect(200)
    waiting[-1].expect(200)


def test_tokens_through_kamailio(lab, issuer, rsa_issuer):
    system = behind_kamailio(lab, rsa_issuer.settings(lab))
    ana, ben = (system.handset(name, register=False) for name in ("ana", "ben"))
    register_with(ben, rsa_issuer.token(ben))
    system.log.wait("registered", public_id=ben.public_id)

    register_with(ana, issuer.token(ana))
    system.core.process.output.wait_line("REGISTER of ue-ana failed with 403")
    ana.publish("manual", access_token=rsa_issuer.token(ana, exp=1)).expect(403, 101)
    expect_unbound(ana, ben)

    ana.publish("automatic", access_token=rsa_issuer.token(ana)).expect(200)
    caller, callee = ben.call(ana)
    assert callee.invite["Answer-Mode"] == "Auto"
    caller.speak_to(callee)
