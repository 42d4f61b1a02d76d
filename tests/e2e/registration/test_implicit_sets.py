"""Public identities that register together (TS 23.228 5.2.1a, TS 24.229 5.4.1.7, RFC 7315 4.1)."""
import pytest

from harness import Body, bodies
from harness.crypto.tokens import Issuer

BARRED = "sip:001010000000001@ims.example.org"
SIP, TEL = "sip:ue-ana@ims.example.org", "tel:+15555550100"
ASSOCIATED = {"P-Associated-URI": f"<{SIP}>, <{TEL}>"}


def sim(lab, listed=(SIP,), config=None, users=None):
    """(server, ana's handsets by identity, ben). They are one device with one Contact."""
    server = lab.daemon(config, {"ana": {"public_ids": list(listed)}, **(users or {})},
                        core=lab.core())
    faces = {identity: lab.handset(server, "ana", register=False, public_id=identity)
             for identity in (BARRED, SIP, TEL)}
    for face in faces.values():
        face.contact, face.client_id = faces[BARRED].contact, faces[BARRED].client_id
    return server, faces, lab.handset(server, "ben")


def expect_calls_as(user, caller, callee, **options):
    __tracebackhide__ = True
    ours, theirs = caller.call(callee, **options)
    assert theirs.invite.info["calling_user_id"] == user
    ours.hang_up(theirs)


def core_response(*headers):
    return Body("message/sip", "\r\n".join(("SIP/2.0 200 OK", *headers, "", "")))


@pytest.mark.parametrize("listed", [SIP, TEL, BARRED])
def test_any_member_names_the_user_and_a_barred_one_is_never_called(lab, listed):
    server, ana, ben = sim(lab, [listed])
    ana[BARRED].register(headers=ASSOCIATED)
    server.restart(kill=True)
    for identity in (SIP, TEL):
        expect_calls_as(ana[SIP].id, ana[identity], ben)
    expect_calls_as(ben.id, ben, ana[SIP])
    assert len(server.ctl_json("registrations", "ana")) == 1


def test_the_set_is_read_however_the_core_writes_it(lab):
    _, ana, ben = sim(lab)
    for value in ([f"<{TEL}>", f"<{SIP}>"],
                  f'"Ana, <sip:ue-ben@ims.example.org>" <{SIP};user=ip>;x=1,<tel:+1-555-555-0100>',
                  f"{TEL},{SIP}",
                  f"<{SIP}, {TEL}>",  # Kamailio's S-CSCF
                  f"<mailto:ana@example.org>, <{TEL}>, <>, <{SIP}>, <{SIP}>"):
        ana[BARRED].register(headers={"P-Associated-URI": value})
        expect_calls_as(ana[SIP].id, ana[TEL], ben)
        expect_calls_as(ben.id, ben, ana[SIP])
        ana[BARRED].register(0)
        ana[TEL].invite(ben).expect(404, 141)


@pytest.mark.parametrize("with_request", [True, False])
def test_the_set_may_be_in_the_cores_200(lab, with_request):
    _, ana, ben = sim(lab)
    response = core_response("CSeq: 2 REGISTER", f"P-Associated-URI: <{SIP}>, <{TEL}>")
    request = Body("message/sip", bytes(ana[BARRED].build_register()))
    ana[BARRED].register(inner=bodies.multipart(request, response) if with_request else response)
    expect_calls_as(ana[SIP].id, ana[TEL], ben)


@pytest.mark.parametrize("inner", [True, False], ids=["with the request", "without"])
def test_any_member_refreshes_and_de_registers_the_whole_set(lab, inner):
    server, ana, ben = sim(lab)
    for identity in ana:
        ana[BARRED].register(60, headers=ASSOCIATED, inner=inner)
        ana[identity].register(900, inner=inner)
        assert [device["expires_in_s"] > 60
                for device in server.ctl_json("registrations", "ana")] == [True]
        ana[identity].register(0, inner=inner)
        ana[SIP].invite(ben).expect(404, 141)
        ana[TEL].invite(ben).expect(404, 141)
        ben.invite(ana[SIP]).expect(480, 146)


def test_a_member_that_leaves_the_set_is_not_served(lab):
    _, ana, ben = sim(lab)
    ana[BARRED].register(headers=ASSOCIATED)
    ana[BARRED].register(headers={"P-Associated-URI": f"<{SIP}>"})
    ana[TEL].invite(ben).expect(404, 141)
    expect_calls_as(ana[SIP].id, ana[SIP], ben)


def test_either_of_two_asserted_identities_finds_the_binding(lab):
    _, ana, ben = sim(lab)
    ana[BARRED].register(headers=ASSOCIATED)
    for asserted in (f"<sip:other@ims.example.org>, <{TEL}>", [f"<{SIP}>", "<tel:+15555550199>"]):
        headers = {"P-Asserted-Identity": asserted}
        expect_calls_as(ana[SIP].id, ana[SIP], ben, headers=headers)
        ana[SIP].publish("automatic", headers).expect(200)


def test_a_token_under_one_member_authorises_the_set(lab):
    issuer = Issuer()
    server, ana, ben = sim(lab, ["sip:elsewhere@ims.example.org"], issuer.settings(lab))
    ben.publish("manual", access_token=issuer.token(ben)).expect(200)
    ana[BARRED].register(headers=ASSOCIATED)
    ana[TEL].publish("manual", access_token=issuer.token(ana[TEL])).expect(200)
    expect_calls_as(ana[SIP].id, ana[SIP], ben)
    expect_calls_as(ben.id, ben, ana[SIP])
    ana[BARRED].register(0)
    ana[TEL].invite(ben).expect(404, 141)


def test_members_that_two_profiles_list_stay_apart(lab):
    server, ana, ben = sim(lab, users={"cat": {"public_ids": [TEL]}})
    for identity in (SIP, TEL):
        ana[identity].register(headers=ASSOCIATED)
    expect_calls_as(ana[SIP].id, ana[SIP], ben)
    expect_calls_as(server.users["cat"]["mcptt_id"], ana[TEL], ben)


def test_two_sims_that_share_a_set_leave_one_at_a_time(lab):
    server, ana, ben = sim(lab)
    second = lab.handset(server, "ana", register=False, public_id=BARRED.replace("1@", "2@"))
    for device in (ana[BARRED], second):
        device.register(headers=ASSOCIATED)
    second.register(0, headers=ASSOCIATED, inner=False)
    expect_calls_as(ben.id, ben, ana[SIP])
    ana[BARRED].register(0, headers=ASSOCIATED, inner=False)
    ben.invite(ana[SIP]).expect(480, 146)


def test_a_client_cannot_add_identities_of_its_own(lab, any_core):
    server = lab.daemon(core=any_core)
    ana, ben, cat = (lab.handset(server, name, register=False) for name in ("ana", "ben", "cat"))
    cat.register()
    claim = {"P-Associated-URI": f"<{ben.public_id}>, <sip:ghost@ims.example.org>"}
    if any_core:
        ana.register(inner=Body("message/sip", bytes(ana.build_register(headers=claim))))
        lab.handset(server, "ghost", False, "sip:ghost@ims.example.org").invite(cat).expect(404)
    else:
        ana.register(headers=claim)
    ben.invite(cat).expect(404, 141)
    expect_calls_as(cat.id, cat, ana)


@pytest.mark.parametrize("inner", [True, False], ids=["with the request", "without"])
def test_two_users_whose_sets_share_a_number_keep_their_own_bindings(lab, inner):
    server = lab.daemon(core=lab.core())
    ana, ben = (lab.handset(server, name, register=False) for name in ("ana", "ben"))
    cat = lab.handset(server, "cat")
    for user, expires in (ana, 600), (ben, 600), (ben, 0), (ben, 0):
        user.register(expires, inner=inner and bool(expires),
                      headers={"P-Associated-URI": f"<{TEL}>, <{user.public_id}>"})
        expect_calls_as(cat.id, cat, ana)
    cat.invite(ben).expect(480, 146)
