"""Handsets behind Kamailio, with access tokens, and in two partner systems."""
import pytest

from harness.crypto.tokens import Issuer
from harness.deployments.systems import behind_kamailio, two_systems
from harness.ue.program import clean_exits, mcptt_id, on_network  # noqa: F401


def through_core(lab, system, name, *options, **more):
    return on_network(lab, system.server, name, *options, address="%s:%d" % system.core.target,
                      **more)


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_behind_a_core_with_tokens(lab, tmp_path, transport):
    issuer = Issuer()
    system = behind_kamailio(lab, issuer.settings(lab))
    for name in ("ana", "ben"):
        (tmp_path / name).write_text(issuer.token(mcptt_id(name)))
    ana, ben = (through_core(lab, system, name, "--token-file", tmp_path / name,
                             "--transport", transport, sound=True) for name in ("ana", "ben"))
    ana.converse(ben)

    (tmp_path / "cat").write_text(issuer.token(mcptt_id("cat"), exp=1))
    cat = through_core(lab, system, "cat", "--token-file", tmp_path / "cat", ready=False)
    assert cat.process.wait() == 1
    assert "service authorisation failed (SIP 403)" in cat.process.output.text


def test_a_call_to_a_partner_with_an_upgrade_from_there(lab):
    home, far = two_systems(lab, "direct")
    ana = on_network(lab, home.server, "ana", sound=True)
    ben = on_network(lab, far.server, "ben", sound=True)
    ana.call(ben)
    ana.wait("played")
    ben.do("emergency", "floor_granted")
    ana.wait("emergency_started", user=ben.id)
    ben.finish_speaking(ana)
    ben.hang_up(ana)
    ana.assert_heard(ben)
    ben.assert_heard(ana)


def test_what_the_operator_does_is_shown(lab, server):
    ana, ben = (on_network(lab, server, name) for name in ("ana", "ben"))
    ana.call(ben, "auto emergency")
    server.ctl("cancel-emergency", ana.id)
    for ue in (ana, ben):
        assert "user" not in ue.wait("emergency_cancelled")
    server.ctl("hangup", server.log.wait("call_established")["call"])
    for ue in (ana, ben):
        assert "operator" in ue.wait("call_ended", ended_by="remote")["reason"]
