"""A partner's users in the calls of our groups."""
from harness import Floor, parameters, uri_of
from harness.deployments.systems import PARTNER_DOMAIN, with_played_partner
from harness.procedures.affiliation import group_id, set_groups
from harness.procedures.group_call import accept, call_group
from harness.procedures.partner_groups import call_for_user, invite_member

PAT, PIA = (f"sip:{name}@{PARTNER_DOMAIN}" for name in ("pat", "pia"))


def test_each_user_of_a_partner_has_a_leg_of_its_own(lab):
    server, ana, pat = with_played_partner(lab)
    set_groups(server, talk={"type": "chat", "members": ["ana", PAT, PIA]}).ctl("reload")
    talk = group_id(server, "talk")
    joined = [call_for_user(pat, talk, user, "chat") for user in (PAT, PIA)]
    for leg in joined:
        assert parameters(leg.complete()["Contact"])["isfocus"]
        leg.expect_floor(Floor.IDLE)
    joined[0].speak_to(joined[1])
    joined[0].hang_up(joined[1])

    # Joining has affiliated them, so they are invited once the group is prearranged.
    set_groups(server, talk=["ana", PAT, PIA]).ctl("reload")
    first = call_group(ana, "talk")
    legs = {}
    for _ in (PAT, PIA):
        leg = accept(pat)
        assert not leg.invite["Answer-Mode"]
        legs[leg.invite.info["request_uri"]] = leg
    first.complete()
    for leg in (first, legs[PAT], legs[PIA]):
        leg.expect_floor(Floor.IDLE)
    legs[PIA].bye().expect(200)
    again = call_for_user(pat, talk, PIA, uri=uri_of(legs[PIA].invite["Contact"]))
    again.complete()
    again.expect_floor(Floor.IDLE)
    first.press()
    first.expect_floor(Floor.GRANTED)
    packets = first.talk()
    for leg in (legs[PAT], again):
        leg.expect_floor(Floor.TAKEN, granted_party=ana.id)
        leg.hear(packets)


def test_a_partner_speaks_for_its_own_users_alone(lab):
    server, ana, pat = with_played_partner(lab)
    set_groups(server, fire=["ana", "ben", PAT]).ctl("reload")
    fire = group_id(server, "fire")
    call_for_user(pat, fire).expect(403, 120)
    call_for_user(pat, fire, PIA).expect(403, 116)
    for user in (ana.id, "sip:tom@third.example.org"):
        call_for_user(pat, fire, user).expect(403, 100)
    call_for_user(pat, "sip:sea@third.example.org").expect(404, 142)
    call_for_user(pat, f"sip:far@{PARTNER_DOMAIN}").expect(404, 142)

    ben = lab.handset(server, "ben")
    first, second = call_group(ana), accept(ben)
    first.complete()
    session = uri_of(second.invite["Contact"])
    invite_member(pat, fire, user=ana.id, uri=session).expect(404)
    invite_member(pat, fire, user=ana.id).expect(404)
    invite_member(pat, ben.id, group=fire).expect(403, 100)
    first.expect_nothing()
