"""Several contacts of one public identity (RFC 3261 10.3, RFC 3841, RFC 5626, RFC 5627)."""
import pytest

from harness import Body, bodies, eventually, parameters, uri_of
from harness.crypto.tokens import Issuer, register_with
from harness.deployments.systems import behind_kamailio, expect_unbound


def register(handset, contacts, expires=600, status=200, response=None):
    """A REGISTER with these Contacts, directly or through the played core."""
    __tracebackhide__ = True
    if not handset.server.core:
        return handset.register(expires, status, {"Contact": contacts})
    inner = Body("message/sip", bytes(handset.build_register(expires, {"Contact": contacts})))
    return handset.register(expires, status,
                            inner=bodies.multipart(inner, response) if response else inner)


def variant(handset, user, tagged=True):
    """Another contact at the handset's address."""
    contact = handset.contact.replace(handset.username, user, 1)
    return contact if tagged else f"<{uri_of(contact)}>"


def instance(handset):
    return f'+sip.instance="<{handset.client_id}>"'


def bound(server, user="ben"):
    return {device["contact"] for device in server.ctl_json("registrations", user)}


def uris(*contacts):
    return set(map(uri_of, contacts))


def invite_at(callee, caller):
    __tracebackhide__ = True
    ours, theirs = caller.call(callee)
    ours.hang_up(theirs)
    return theirs.invite


@pytest.mark.parametrize("volte_first", [False, True])
def test_a_volte_contact_leaves_the_mcptt_binding_alone(lab, any_core, volte_first):
    server = lab.daemon(core=any_core)
    ana, ben = lab.handset(server, "ana"), lab.handset(server, "ben", register=False)
    mcptt = f"{ben.contact};{instance(ben)}"
    volte = f"{variant(ben, 'volte', tagged=False)};{instance(ben)}"
    for contact in (volte, mcptt) if volte_first else (mcptt, volte):
        register(ben, contact)
    register(ben, volte, 0)
    register(ben, volte, 1)
    assert bound(server) == uris(mcptt)
    eventually(lambda: len(server.query("SELECT * FROM bindings")) == 2, "VoLTE to expire")
    invite_at(ben, ana)

    register(ben, volte)
    register(ben, mcptt, 0)
    register(ben, volte)
    expect_unbound(ben, ana)


@pytest.mark.parametrize("step", [1, -1], ids=["removal first", "removal last"])
def test_a_contact_that_replaces_another_keeps_its_token_and_settings(lab, any_core, step):
    issuer = Issuer()
    server = lab.daemon(issuer.settings(lab), core=any_core)
    ana, ben = lab.handset(server, "ana", register=False), lab.handset(server, "ben")
    register_with(ana, issuer.token(ana))
    ben.publish("automatic", access_token=issuer.token(ben)).expect(200)
    moved = lab.handset(server, "ben", register=False)
    moved.contact = variant(moved, "moved")
    register(moved, [f"{ben.contact};expires=0", moved.contact][::step])
    assert bound(server) == uris(moved.contact)
    assert invite_at(moved, ana)["Answer-Mode"] == "Auto"


def test_every_contact_has_a_time_of_its_own_and_is_listed(server, ben):
    second, third = variant(ben, "second"), variant(ben, "third")
    response = register(ben, [f"{second};expires=100", f"{third};expires=0, {third};expires=200"])
    granted = {uri_of(each): int(parameters(each)["expires"])
               for each in response.values("Contact")}
    assert granted.pop(uri_of(ben.contact)) > 200
    assert granted == {uri_of(second): 100, uri_of(third): 200}
    server.restart(kill=True)
    register(ben, [second.replace("transport=udp", "TRANSPORT=UDP"), ben.contact], 0)
    assert bound(server) == uris(third)


def test_a_register_with_a_bad_contact_changes_nothing(lab):
    server, _, ben = lab.pair({"registration": {"min_expires_s": 60}})
    removal = f"{ben.contact};expires=0"
    register(ben, [removal, f"{variant(ben, 'brief')};expires=5"], status=423)
    register(ben, [removal, "*"], 0, status=400)
    register(ben, [removal, *(variant(ben, f"c{n}") for n in range(16))], status=400)
    register(ben, "*", None, status=400)
    assert bound(server) == uris(ben.contact)


def test_contact_star_removes_every_contact_of_its_identity(lab, any_core):
    server, ana, ben = lab.pair(core=any_core)
    register(ben, [variant(ben, "second"), variant(ben, "volte", tagged=False)])
    register(ben, "*", 0)
    assert server.query("SELECT count(*) FROM bindings") == [(1,)]
    expect_unbound(ben, ana)


def test_a_contact_without_parameters_is_not_taken_for_the_star(server, ben):
    bare = f"<sip:bare@{ben.endpoint.hostport}>;+g.3gpp.mcptt"
    register(ben, bare)
    register(ben, bare, 0)
    assert bound(server) == uris(ben.contact)


def test_the_contact_of_an_invite_tells_which_device_of_an_identity_calls(lab):
    issuer = Issuer()
    server = lab.daemon(issuer.settings(lab), core=lab.core())
    pool = "sip:pool@ims.example.org"
    ana, cat = (lab.handset(server, name, False, pool) for name in ("ana", "cat"))
    ben = lab.handset(server, "ben", register=False)
    cat.contact = variant(cat, "second")
    for handset in (ana, ben, cat):
        register_with(handset, issuer.token(handset))
    for caller in (ana, cat):
        assert invite_at(ben, caller).info["calling_user_id"] == caller.id


def test_a_volte_contact_does_not_take_over_a_binding_that_publish_made(lab):
    issuer = Issuer()
    server = lab.daemon(issuer.settings(lab), core=lab.core())
    ben = lab.handset(server, "ben", register=False)
    ben.publish("manual", access_token=issuer.token(ben)).expect(200)
    for expires in (600, 0):
        register(ben, variant(ben, "volte", tagged=False), expires)
        assert bound(server) == {None}
    ben.register()
    assert bound(server) == uris(ben.contact)


def test_a_query_that_the_core_passes_on_changes_nothing(lab):
    _, ana, ben = lab.pair(core=lab.core())
    query = ben.build_register(None, {"Contact": None})
    ben.register(0, inner=Body("message/sip", bytes(query)))
    invite_at(ben, ana)


def test_a_client_that_keeps_starting_on_new_ports_is_not_locked_out(lab):
    server, ana, _ = lab.pair({"registration": {"max_devices": 2}})
    *_, earlier, last = (lab.handset(server, "ben") for _ in range(3))
    assert bound(server) == uris(earlier.contact, last.contact)
    invite_at(last, ana)


def test_an_instance_id_follows_a_device_and_tells_two_at_one_address_apart(lab, any_core):
    server = lab.daemon(core=any_core)
    first, second = (lab.handset(server, "ben", register=False) for _ in range(2))
    for device in (first, second):
        response = register(device, f"{first.contact};{instance(device)}")
    assert len(server.ctl_json("registrations")) == 2
    assert any_core or instance(second) in response["Contact"]
    register(first, f"{variant(first, 'moved')};{instance(first)};reg-id=1")
    register(second, f"{first.contact};{instance(second)}", 0)
    assert bound(server) == uris(variant(first, "moved"))


def test_the_core_is_asked_for_the_designated_device_by_gruu_and_instance_id(lab):
    core = lab.core()
    server = lab.daemon(core=core, start=False)
    radio, phone = devices = [lab.handset(server, "ben", register=False) for _ in range(2)]
    server.configure(users={"ben": {"designated_device": radio.client_id}}).start()
    ana = lab.handset(server, "ana")
    for name, device in zip(("radio", "phone"), devices):
        device.gruu = f"{device.public_id};gr={device.client_id}"
        device.contact = f"{variant(device, name)};{instance(device)}"
        register(device, f'{device.contact};pub-gruu="sip:claimed@ims.example.org"', response=Body(
            "message/sip", f'SIP/2.0 200 OK\r\nCSeq: 2 REGISTER\r\nContact: {device.contact}'
            f';pub-gruu="{device.gruu}";expires=300\r\n\r\n'))
    server.restart(kill=True)
    assert all(device["expires_in_s"] <= 300 for device in server.ctl_json("registrations", "ben"))
    ana.invite(radio)
    invite = core.expect("INVITE")
    assert (invite.uri, uri_of(invite["To"])) == (radio.gruu, radio.public_id)
    assert f"*;{instance(radio)};require;explicit" in invite.lines("Accept-Contact")
    core.respond(invite, 486)

    register(radio, radio.contact, 0)
    assert "+sip.instance" not in str(invite_at(phone, ana).lines("Accept-Contact"))


def test_kamailio_rings_only_the_designated_one_of_two_devices_with_one_identity(lab):
    system = behind_kamailio(lab)
    ana = system.handset("ana")
    radio, phone, volte = devices = [system.handset("ben", register=False) for _ in range(3)]
    system.server.configure(users={"ben": {"designated_device": radio.client_id}}).ctl("reload")
    volte.contact = variant(volte, "volte", tagged=False)
    for device in (radio, phone):
        device.contact += f";{instance(device)}"
        device.register(body=bodies.mcptt_info(client_id=device.client_id))
        system.log.wait("registered", client_id=device.client_id)
    volte.register()

    def expect_call_at(chosen):
        invite_at(chosen, ana)
        for device in devices:
            device.expect_no_call()

    expect_call_at(radio)
    radio.register(1)
    system.log.wait("unregistered", client_id=radio.client_id)
    expect_call_at(phone)
    system.server.configure(users={"ben": {"designated_device": None}}).ctl("reload")
    volte.register(0)
    expect_call_at(phone)


@pytest.mark.once
def test_kamailio_prefers_an_mcptt_contact_that_has_no_instance_id(lab):
    system = behind_kamailio(lab)
    ana, ben = system.handset("ana"), system.handset("ben")
    volte = system.handset("ben", register=False)
    volte.contact = variant(volte, "volte", tagged=False)
    volte.register()
    invite_at(ben, ana)
    volte.expect_no_call()


def test_contacts_are_compared_as_uris(lab, any_core):
    server = lab.daemon(core=any_core)
    ben = lab.handset(server, "ben", register=False)
    uri = f"sip:ben@{ben.endpoint.hostport}"
    for same in ";ob;LINE=A;transport=udp", ";transport=udp", ";transport=udp;pn-provider=x":
        register(ben, f"<{uri};transport=udp;line=a;ob>;+g.3gpp.mcptt")
        register(ben, [f"<{uri}{other}>" for other in (
            ";line=a;ob", ";transport=udp;line=b", ";transport=udp;sos", ";transport=tcp")], 0)
        assert bound(server)
        register(ben, f"<{uri}{same}>", 0)
        assert not bound(server)


def test_a_core_may_report_the_removal_of_one_contact_with_expires_0(lab):
    server, _, ben = lab.pair(core=lab.core())
    moved = variant(ben, "moved")
    response = Body("message/sip",
                    f"SIP/2.0 200 OK\r\nCSeq: 2 REGISTER\r\nContact: {moved};expires=300\r\n\r\n")
    register(ben, [f"{ben.contact};expires=0", f"{moved};expires=600"], 0, response=response)
    assert bound(server) == uris(moved)
    register(ben, f"{moved};expires=600", 0, response=response)
    assert not bound(server)


@pytest.mark.parametrize("with_contact", [True, False], ids=["with Contact", "without"])
def test_a_client_that_names_itself_only_in_publish_is_found_after_a_restart(
        lab, any_core, with_contact):
    issuer = Issuer()
    server = lab.daemon({**issuer.settings(lab), "registration": {"max_devices": 1}}, core=any_core)
    ana, ben, restarted = (lab.handset(server, name, False) for name in ("ana", "ben", "ben"))
    register_with(ana, issuer.token(ana))
    restarted.client_id, restarted.contact = ben.client_id, variant(restarted, "restarted")
    for run in ben, restarted:
        run.register()
        run.publish("manual", {"Contact": run.contact if with_contact else None},
                    issuer.token(run)).expect(200)
    assert bound(server) == uris(restarted.contact)
    invite_at(restarted, ana)


def test_the_client_id_of_its_last_run_does_not_lock_a_client_out(lab):
    server, ana, ben = lab.pair({"registration": {"max_devices": 1}})
    ben.publish("manual").expect(200)
    invite_at(lab.handset(server, "ben"), ana)


def test_a_client_with_a_new_address_is_known_by_its_call_id(lab, any_core):
    issuer = Issuer()
    server = lab.daemon(issuer.settings(lab), core=any_core)
    ana, ben, moved, other = (lab.handset(server, name, False) for name in ("ana", *["ben"] * 3))
    register_with(ana, issuer.token(ana))
    ben.register()
    ben.publish("automatic", access_token=issuer.token(ben)).expect(200)
    server.restart(kill=True)
    moved._registration, moved.contact = ben._registration, variant(moved, "moved")
    moved.register()
    register(other, variant(other, "other"))
    assert bound(server) == uris(moved.contact)
    assert invite_at(moved, ana)["Answer-Mode"] == "Auto"


def test_two_users_of_one_identity_with_one_call_id_keep_their_own_bindings(lab):
    issuer = Issuer()
    server = lab.daemon(issuer.settings(lab), core=lab.core())
    ana, cat = (lab.handset(server, name, False, "sip:pool@ims.example.org")
                for name in ("ana", "cat"))
    cat.contact = variant(cat, "second")
    for user in ana, cat:
        own = user.build_register(headers={"Call-ID": "same", "CSeq": "1 REGISTER"},
                                  body=bodies.mcptt_info(access_token=issuer.token(user)))
        user.register(inner=Body("message/sip", bytes(own)))
        ana.publish("manual").expect(200)
    ana.publish("manual", access_token=issuer.token(ana)).expect(200)
    assert (bound(server, "ana"), bound(server, "cat")) == (uris(ana.contact), uris(cat.contact))
