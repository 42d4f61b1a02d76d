"""The log and the metrics give the true reason for a refusal, and the response does not."""
from harness.crypto.tokens import Issuer, register_with
from harness.deployments.monitoring import metrics, monitored

USERS = {"cat": {"enabled": False}, "dan": {"password": None}}


def refusals(server):
    return {name.split('"')[1]: count for name, count in metrics(server).items()
            if name.startswith("registrations_refused_total")}


def test_each_failure_of_digest_looks_the_same_on_the_wire(lab):
    server = monitored(lab, users=USERS)
    responses = set()
    for name, change, reason in (
            ("eve", {}, "unknown user"),
            ("cat", {}, "the user is disabled"),
            ("dan", {"password": "guess"}, "the user has no password"),
            ("ben", {"username": "ben"}, "the Digest username is not that of the public identity"),
            ("ana", {"password": "guess"}, "wrong password")):
        handset = lab.handset(server, name, register=False)
        vars(handset).update(change)
        response = handset.register(status=403)
        server.log.wait("request_refused", reason=reason, **{"from": handset.public_id})
        responses.add((response.phrase, response["Warning"], response.raw.count(b"\n")))
    assert len(responses) == 1
    handset.invite("sip:ben@mcptt.example.org").expect(403)
    assert refusals(server) == {"unknown_user": 1, "user_disabled": 1, "no_password": 1,
                                "wrong_username": 1, "wrong_password": 1}


def test_behind_a_core_the_reason_is_logged_though_the_answer_is_200(lab):
    server = monitored(lab, users=USERS, core=lab.core())
    ana = lab.handset(server, "ana")
    for name, reason, of_call in (
            ("eve", "unknown user",
             "the caller's device is registered, but no enabled profile allows it"),
            ("cat", "the user is disabled", "the caller's profile is not enabled")):
        handset = lab.handset(server, name)
        server.log.wait("registration_ignored", public_id=handset.public_id, reason=reason)
        handset.invite(ana).expect(404, 141)
        server.log.wait("call_refused", reason=of_call)
    assert refusals(server) == {"unknown_user": 1, "user_disabled": 1}


def test_other_refusals_are_counted_by_reason(lab):
    issuer = Issuer()
    server = monitored(lab, {**issuer.settings(lab),
                             "registration": {"min_expires_s": 60, "max_devices": 1}}, users=USERS)
    ana, second = (lab.handset(server, "ana", register=False) for _ in range(2))
    ana.register(5, status=423)
    ana.register(headers={"Contact": "*"}, status=400)
    ana.register()
    ana.publish("manual").expect(404)
    ana.publish("manual", access_token=issuer.token(ana, exp=1)).expect(403)
    register_with(ana, issuer.token(server.users["cat"]["mcptt_id"]), status=403)
    register_with(ana, issuer.token(ana))
    register_with(second, issuer.token(ana), status=486)
    assert refusals(server) == {"too_brief": 1, "malformed": 1, "bad_token": 1, "user_disabled": 1,
                                "max_devices": 1}


def test_a_call_to_a_domain_that_is_no_partner_says_so(server, ana):
    reason = "the callee's domain is neither ours nor a partner's"
    ana.invite("sip:pat@elsewhere.example.net").expect(404)
    server.log.wait("call_refused", reason=reason)
    assert reason in server.ctl("can-call", "ana", "pat@elsewhere.example.net", status=1).stdout
