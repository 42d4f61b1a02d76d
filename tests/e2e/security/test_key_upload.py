"""A client gives the server its CSK in REGISTER or PUBLISH (TS 33.180 5.4)."""
import base64
import os
import signal

import pytest

from harness import BUILD, Body, bodies, run
from harness.crypto.mikey import KMS, PCK, SERVER_IDENTITY, Kms, SharedKey
from harness.crypto.tokens import Issuer
from harness.procedures.protected import (converse, flipped, needs_mikey, upload_csk, use_csks,
                                          with_keys)

pytestmark = needs_mikey


def expect_key_in_use(ana, ben):
    __tracebackhide__ = True
    a, b = use_csks(*ana.call(ben))
    a.speak_to(b)
    assert a.floor.received
    a.hang_up(b)


def publish(handset, *parts, **info):
    return handset.request("PUBLISH", {"Event": "poc-settings", "Expires": 600}, bodies.multipart(
        bodies.mcptt_info(client_id=handset.client_id, **info), bodies.poc_settings("automatic"),
        *parts))


def expect_refused(handset, body, reason):
    __tracebackhide__ = True
    assert handset.register(body=body, status=403).warning == 136
    assert reason in handset.server.log.wait("request_refused", status=403)["reason"]


def test_in_register_and_in_publish(lab, any_core):
    server, ana, ben = lab.pair(with_keys(lab), core=any_core)
    upload_csk(ana)
    ben.csk = SharedKey()
    text = base64.b64encode(KMS.message(ben.csk, ben.id, hidden=True))
    publish(ben, Body("application/mikey", text), request_uri=ben.id).expect(200)
    converse(*use_csks(*ana.call(ben)))
    server.log.wait("call_established", caller_floor="csk", callee_floor="csk")


def test_a_failed_check_gets_136_and_leaves_the_old_key(lab):
    server, ana, ben = lab.pair(with_keys(lab))
    upload_csk(ana)
    key = SharedKey()
    good = KMS.upload(key, ana.id)
    for body, reason in (
            (Body(good.type, flipped(good.data, 25)), "signature is wrong"),
            (KMS.upload(key, ben.id, claimed=ana.id), "signature is wrong"),
            (Kms().upload(key, ana.id), "signature is wrong"),
            (KMS.upload(key, ben.id), "from another user"),
            (KMS.upload(key, ben.id, hidden=True), "from another user"),
            (KMS.upload(key, ana.id, responder=ben.id), "for another responder"),
            (Kms("kms.example.net").upload(key, ana.id), "unknown or wrong KMS"),
            (KMS.upload(SharedKey(PCK), ana.id), "wrong purpose"),
            (KMS.upload(key, ana.id, age_s=400), "too far from now"),
            (KMS.upload(key, ana.id, age_s=-400), "too far from now")):
        expect_refused(ana, body, reason)
    ana.register(body=Body(good.type, good.data[:-1]), status=400)
    expect_key_in_use(ana, ben)


def test_a_refused_upload_registers_nobody(lab):
    server = lab.daemon(with_keys(lab))
    ana, ben = lab.handset(server, "ana", register=False), lab.handset(server, "ben")
    expect_refused(ana, KMS.upload(SharedKey(), ben.id), "from another user")
    assert not ben.invite(ana).reaches(ana)


def test_the_signer_must_be_the_user_of_the_token(lab):
    issuer = Issuer()
    server, ana, ben = lab.pair(with_keys(lab, issuer.settings(lab, require_token=False)))
    cat = server.users["cat"]["mcptt_id"]
    ana.csk, token = SharedKey(), issuer.token(cat)
    publish(ana, KMS.upload(ana.csk, ana.id), access_token=token).expect(403, 136)
    publish(ana, KMS.upload(ana.csk, cat), access_token=token).expect(200)
    expect_key_in_use(ana, ben)
    server.log.wait("call_established", caller=cat)


def test_an_upload_may_be_repeated_but_not_replayed(lab):
    server, ana, ben = lab.pair(with_keys(lab))
    first = upload_csk(ana)
    ana.register(body=first)
    publish(ana, first, request_uri=ana.id).expect(200)
    other = lab.handset(server, "ana", register=False)
    expect_refused(other, bodies.multipart(bodies.mcptt_info(client_id=other.client_id), first),
                   "replay")
    upload_csk(ana)
    expect_refused(ana, first, "replay")
    ana.register()
    expect_key_in_use(ana, ben)


def test_the_rate_limit_is_for_each_user(lab):
    server, ana, ben = lab.pair(with_keys(lab, {"security": {"uploads_per_minute": 1}}))
    upload_csk(ana)
    ana.register(body=KMS.upload(SharedKey(), ana.id), status=503)
    upload_csk(ben)
    expect_key_in_use(ana, ben)


def test_sip_is_served_while_an_upload_is_checked(lab):
    core = lab.core()
    server, ana, _ = lab.pair(with_keys(lab), core=core)
    forged = KMS.upload(SharedKey(), ana.id)
    uploads = [ana.build("PUBLISH", {"Event": "poc-settings"}, bodies.multipart(
        bodies.poc_settings("manual"), Body(forged.type, flipped(forged.data, 25))))
        for _ in range(8)]
    server.signal(signal.SIGSTOP)
    checks = [ana.send(request) for request in uploads]
    probe = core.request("OPTIONS", server.service_uri)
    server.signal(signal.SIGCONT)
    assert probe.expect(200).time < max(check.expect(403, 136).time for check in checks)


@pytest.mark.parametrize("form, other", [("octets", "base64"), ("base64", "octets")])
def test_the_form_of_the_identity_is_a_setting(lab, form, other):
    kms = Kms(identity_form=form)
    server, ana, ben = lab.pair(with_keys(lab, kms=kms))
    upload_csk(ana, kms)
    expect_key_in_use(ana, ben)
    kms.identity_form = other
    expect_refused(ben, kms.upload(SharedKey(), ben.id), "signature is wrong")


def test_without_key_files_an_upload_is_refused(ana):
    expect_refused(ana, KMS.upload(SharedKey(), ana.id), "no MIKEY-SAKKE keys")


def test_a_reload_brings_the_keys_of_another_period(lab):
    old = KMS.key_file(lab, periods=[-2])
    server, ana, ben = lab.pair({"security": {"key_files": [old]}})
    server.log.wait("keys_expiring")
    expect_refused(ana, KMS.upload(SharedKey(), ana.id), "for this period")
    server.configure({"security": {"key_files": [old, KMS.key_file(lab)]}}).ctl("reload")
    upload_csk(ana)
    expect_key_in_use(ana, ben)


def test_a_reload_reads_a_key_file_again_and_drops_the_keys_that_it_had(lab):
    path, successor = KMS.key_file(lab), Kms()
    server, ana, ben = lab.pair({"security": {"key_files": path}})
    upload_csk(ana)
    os.replace(successor.key_file(lab), path)
    server.ctl("reload")
    expect_refused(ben, KMS.upload(SharedKey(), ben.id), "signature is wrong")
    upload_csk(ben, successor)
    converse(*use_csks(*ana.call(ben)))


@pytest.mark.parametrize("form, words", [("octets", []), ("base64", ["identity_form=base64"])])
def test_keys_of_the_lab_kms_serve_a_client_of_another_make(lab, form, words):
    kms, keys = lab.folder / "kms.json", lab.folder / "server.json"
    run(BUILD / "mcpttctl", "kms", "create", kms, "kms.example.org", *words)
    run(BUILD / "mcpttctl", "kms", "issue", kms, SERVER_IDENTITY, keys)
    server, ana, ben = lab.pair({"security": {"key_files": str(keys)}})
    upload_csk(ana, Kms(identity_form=form, secrets_from=kms))
    expect_key_in_use(ana, ben)


def test_encrypted_xml_gets_140(lab):
    server, ana, ben = lab.pair(with_keys(lab))
    key = SharedKey()
    upload = KMS.upload(key, ana.id)
    sealed = ('<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"><CipherData><CipherValue>'
              "AAAA</CipherValue></CipherData></EncryptedData>")
    token = f'<mcptt-access-token type="Encrypted">{sealed}</mcptt-access-token>'
    body = bodies.multipart(bodies.mcptt_info(extra=token), upload)
    assert ana.register(body=body, status=403).warning == 140
    publish(ana, upload, extra=token).expect(403, 140)
    ana.invite("sip:AAAA;iv=AAAA;key-id=IAAAAQ==;alg=128-aes-gcm@example.org").expect(403, 140)
    ben.expect_no_call()
