"""Group calls between systems, with an endpoint that plays the partner's server."""
from harness import bodies
from harness.deployments.systems import PARTNER_DOMAIN
from harness.handset import TAGS

FAR = f"sip:far@{PARTNER_DOMAIN}"


def call_for_user(partner, group, user=None, session_type="prearranged", **options):
    """The INVITE of a partner's participating function, for one of its users."""
    info = bodies.mcptt_info(session_type=session_type, request_uri=group, client_id="c1",
                             calling_user_id=user or partner.id)
    contact = f"<{partner.endpoint.uri}>;{TAGS}"
    return partner.invite(None, info=info, headers={"Contact": contact}, **options)


def invite_member(partner, member, group=FAR, user=None, **options):
    """The INVITE of a partner's controlling function, to a user of ours."""
    info = bodies.mcptt_info(session_type="prearranged", request_uri=member,
                             calling_user_id=user or partner.id, calling_group_id=group)
    return partner.invite(None, info=info, **options)
