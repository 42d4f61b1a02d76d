"""A user with several devices: a private call goes to one of them (TS 23.179 10.9.2.2.1)."""
import pytest

from harness import bodies
from harness.crypto.tokens import Issuer, register_with
from harness.deployments.systems import behind_kamailio

PUBLIC_IDS = [f"sip:ben-{device}@ims.example.org" for device in ("radio", "phone", "car")]


def bens(**settings):
    return {"ben": {"public_ids": PUBLIC_IDS, **settings}}


def expect_call_at(chosen, devices, caller):
    __tracebackhide__ = True
    ours, theirs = caller.call(chosen)
    for device in devices:
        device.expect_no_call()
    ours.hang_up(theirs)
    return theirs.invite


def devices_of(lab, server, **options):
    return [lab.handset(server, "ben", public_id=public_id, **options) for public_id in PUBLIC_IDS]


def test_with_none_designated_the_most_recently_registered_is_called(lab, any_core):
    server = lab.daemon(users=bens(), core=any_core)
    ana = lab.handset(server, "ana")
    radio, phone, car = devices = devices_of(lab, server)
    expect_call_at(car, devices, ana)
    server.restart()
    expect_call_at(car, devices, ana)
    car.register(0)
    expect_call_at(phone, devices, ana)
    car.register()
    expect_call_at(car, devices, ana)


def test_only_the_designated_device_is_called_unless_it_is_absent(lab):
    system = behind_kamailio(lab, users=bens(designated_device=PUBLIC_IDS[0]))
    ana = system.handset("ana")
    radio, phone, car = devices = [system.handset("ben", public_id=each) for each in PUBLIC_IDS]
    expect_call_at(radio, devices, ana)
    radio.register(0)
    system.log.wait("unregistered", public_id=radio.public_id)
    expect_call_at(car, devices, ana)


def test_a_client_id_designates_one_of_two_devices_with_one_public_identity(lab):
    server = lab.daemon(start=False)
    first, second = devices = [lab.handset(server, "ben", register=False) for _ in range(2)]
    server.configure(users={"ben": {"designated_device": first.client_id}}).start()
    ana = lab.handset(server, "ana")
    for device in devices:
        device.register(body=bodies.mcptt_info(client_id=device.client_id))
    expect_call_at(first, devices, ana)
    first.register(0, body=bodies.mcptt_info(client_id=first.client_id))
    expect_call_at(second, devices, ana)


def test_every_device_calls_as_the_user_and_they_share_max_calls(lab):
    server = lab.daemon(users=bens(max_calls=2), core=lab.core())
    ana = lab.handset(server, "ana")
    radio, phone, car = devices_of(lab, server)
    for device in (radio, phone):
        assert device.call(ana)[1].invite.info["calling_user_id"] == device.id
    car.invite(ana).expect(486, 124)


def test_each_device_has_its_own_answer_mode(lab):
    server = lab.daemon(users=bens(), core=lab.core())
    ana = lab.handset(server, "ana")
    radio, phone, car = devices = devices_of(lab, server)
    phone.publish("automatic").expect(200)
    assert expect_call_at(car, devices, ana)["Answer-Mode"] == "Manual"
    car.register(0)
    assert expect_call_at(phone, devices, ana)["Answer-Mode"] == "Auto"


@pytest.mark.parametrize("way", ["REGISTER", "PUBLISH"])
def test_a_further_device_is_told_of_the_others_up_to_the_limit(lab, way):
    issuer = Issuer()
    server = lab.daemon({**issuer.settings(lab), "registration": {"max_devices": 2}}, bens(),
                        core=lab.core())
    radio, phone, car = devices_of(lab, server, register=False)

    def authorise(device):
        if way == "REGISTER":
            return register_with(device, issuer.token(device), status=None)
        return device.publish("manual", access_token=issuer.token(device)).expect()

    first, second, third, again = map(authorise, (radio, phone, car, phone))
    assert (first.status, first.info) == (200, None)
    assert (second.status, second.info) == (200, {"multiple-devices-ind": True})
    assert (third.status, third.warning) == (486, 164)
    assert again.status == 200
    radio.register(0)
    assert authorise(car).status == 200
