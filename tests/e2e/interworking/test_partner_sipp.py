"""SIPp plays the partner, so that the daemon is not only tested against itself."""
import pytest

from harness import Floor
from harness.deployments.systems import PARTNER_DOMAIN, behind_kamailio, partner_settings
from harness.media import Media

PAT = f"sip:pat@{PARTNER_DOMAIN}"


def partner_at(host, transport):
    return {"partners": [{"domain": PARTNER_DOMAIN, "trusted": [host.address],
                          "next_hop": f"sip:{host.address}:5060;transport={transport}"}]}


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_sipp_answers_as_the_terminating_function(lab, transport):
    host = lab.host()
    media = Media(lab, host)
    server = lab.daemon(partner_at(host, transport))
    server.log.wait("next_hop_down")
    sipp = lab.sipp("partner_answers.xml", host, transport=transport,
                    keys={"audio_port": media.rtp.port, "floor_port": media.floor.port})
    ana = lab.handset(server, "ana")
    caller = ana.invite(PAT, mode="auto", implicit=True)
    caller.complete()
    caller.expect_floor(Floor.GRANTED)
    media.expect_floor(Floor.TAKEN, granted_party=ana.id)
    media.hear(caller.talk())
    caller.bye().expect(200)
    sipp.finish()


@pytest.mark.parametrize("way", ["udp", "tcp", "kamailio"])
def test_sipp_calls_as_the_controlling_function(lab, way):
    host = lab.host()
    if way == "kamailio":
        system = behind_kamailio(lab, {"partners": [{"domain": PARTNER_DOMAIN}]}, PARTNER_PORT=5060,
                                 **partner_settings(host.address, PARTNER_DOMAIN))
        ana, entry, transport = system.handset("ana"), system.core.target, "udp"
    else:
        server = lab.daemon(partner_at(host, way))
        server.log.wait("next_hop_down")
        ana, entry, transport = lab.handset(server, "ana"), server.sip_target(), way
    sipp = lab.sipp("partner_calls.xml", host, peer=entry, transport=transport,
                    keys={"callee": ana.id})
    callee = ana.expect_call()
    assert callee.invite.info["calling_user_id"] == PAT
    callee.ring()
    callee.answer()
    upgrade = callee.expect_request("INVITE")
    assert (upgrade.info["emergency"], upgrade["Resource-Priority"]) == (True, "mcpttp.15")
    callee.accept(upgrade)
    callee.expect_bye()
    sipp.finish()
