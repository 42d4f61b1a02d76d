"""Seeded random walks over registrations and changes of users, against a model of the bindings."""
import os
import random

import pytest

from harness import Body
from harness.handset import TAGS

IDENTITIES = ["sip:001010000000002@ims.example.org", "sip:ue-ben@ims.example.org",
              "tel:+15555550102"]
ASSOCIATED = ", ".join(f"<{identity}>" for identity in IDENTITIES[1:])
CONTACTS = [f"sip:device{number}@192.0.2.1" for number in range(4)]
PROFILES = {"present": {"enabled": True}, "disabled": {"enabled": False}, "absent": None}


@pytest.mark.parametrize("seed", range(int(os.environ.get("MCPTT_WALKS", 4))))
def test_the_registered_contacts_are_bound_exactly_while_their_user_is_there(lab, seed):
    chance = random.Random(seed)
    server = lab.daemon({"overload": {"user_requests_per_s": 0}}, core=lab.core())
    ben = lab.handset(server, "ben", register=False)
    registered, profile = set(), "present"

    def register(contacts, expires=600, identities=IDENTITIES):
        ben.public_id = chance.choice(identities)
        own = ben.build_register(expires, {"Contact": contacts})
        ben.register(expires, headers={"P-Associated-URI": ASSOCIATED},
                     inner=Body("message/sip", bytes(own)))

    for _ in range(20):
        step = chance.choices(["contacts", "star", "publish", "users", "kill"], [12, 1, 3, 3, 1])[0]
        if step == "contacts":
            times = {uri: chance.choice([0, 600, 600])
                     for uri in chance.sample(CONTACTS, chance.randint(1, 3))}
            register([f"<{uri}>;{TAGS};expires={time}" for uri, time in times.items()])
            registered = {uri for uri in CONTACTS if times.get(uri, uri in registered)}
        elif step == "star":
            register("*", 0, IDENTITIES[1:])
            registered = set()
        elif step == "publish":
            ben.public_id = chance.choice(IDENTITIES[1:])
            ben.publish("manual").expect(200 if registered and profile == "present" else 404)
        elif step == "users":
            profile = chance.choice(list(PROFILES))
            server.configure(users={"ben": PROFILES[profile]}).ctl("reload")
        else:
            server.restart(kill=True)
        bound = sorted(device["contact"] for device in server.ctl_json("registrations"))
        assert bound == (sorted(registered) if profile == "present" else [])
