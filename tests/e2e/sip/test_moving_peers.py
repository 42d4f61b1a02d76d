"""Calls whose peer moves meanwhile: a client on a new connection, or a core that is replaced."""
import pytest


@pytest.mark.parametrize("side", [0, 1], ids=["caller", "callee"])
def test_a_call_follows_a_device_to_its_new_connection(lab, side):
    server, ana, ben = lab.pair(transport="tcp")
    legs = ana.call(ben)
    mover, other = legs[side], legs[1 - side]
    server.restart(kill=True)
    fresh = mover.endpoint.flow(fresh=True)
    mover.handset.register()
    assert other.hang_up(mover).flow is fresh


def test_another_device_of_the_user_does_not_take_the_call(lab):
    server, a, b = lab.call()
    second = lab.handset(server, "ben")
    a.hang_up(b)
    second.endpoint.expect_nothing()


def test_a_peer_that_a_reload_no_longer_trusts_can_still_hang_up(lab):
    server, a, b = lab.call(core=lab.core())
    successor = lab.core()
    server.configure({"sip_core": {"next_hop": successor.uri, "trusted": [successor.cidr]}})
    server.ctl("reload")
    a.handset.invite(b.handset).expect(403)
    a.hang_up(b)
