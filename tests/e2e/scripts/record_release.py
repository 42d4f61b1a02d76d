"""Has a release write its stores, with calls in every state, for test_released_data.py.

    MCPTT_BUILD=RELEASE/build PYTHONPATH=tests/e2e /usr/bin/python3 \\
        tests/e2e/scripts/record_release.py tests/data/releases/X.Y.Z
"""
import itertools
import json
import pathlib
import shutil
import sys
import tempfile

from harness import BUILD, eventually
from harness.crypto.mikey import KMS, SPK, SharedKey
from harness.crypto.srtp import CM
from harness.deployments.clusters import PATIENT, Redis
from harness.deployments.snapshot import PARTNER_USER, VARIANTS, Site, listings, network_of
from harness.deployments.systems import partner_entry
from harness.lab import Lab
from harness.media import Media
from harness.procedures.emergencies import upgrade
from harness.procedures.protected import (converse, end_to_end_call, seal_control, sdes_call,
                                          upload_csk, use_csks)

USERS = ("ana", "ben", "cat", "dan", "eva", "fay", "gus", "hal", "ida", "jon", "kim", "lea", "max",
         "ned", "ola", "pia", "ray", "sue", "tom", "uma", "zoe")
PROFILES = {
    "ana": {"organization": "Feuerwehr Süd", "floor_priority": 9, "max_calls": 3,
            "may_call": ["sip:ben@mcptt.example.org", "sip:zoe@mcptt.example.org"],
            "allow": {"private_call_to_any_user": False}},
    "lost": {"enabled": False},
}


def start_server(site, spk):
    lab = site.lab
    site.redis = Redis(lab, site.redis_host) if site.has_redis else None
    site.server = lab.daemon({
        **PATIENT, **(site.redis.config if site.redis else {}),
        "security": {"key_files": "keys.json"},
        "partners": [partner_entry(site.partner, spk=spk.as_spk())],
    }, {**dict.fromkeys(USERS, {}), **PROFILES}, site.server_host, start=False, core=site.core)
    shutil.copy(KMS.key_file(lab), site.server.folder / "keys.json")
    site.server.start()
    for name in USERS:
        site.add_handset(name).register(3600)
    site.add_handset(PARTNER_USER)
    # Below the ports that the kernel hands out, which any program may hold on every address.
    ports = ((port, port + 2) for port in itertools.count(9000, 4))
    for handset in site.handsets.values():
        handset.media = lambda host=handset.endpoint.host: Media(lab, host, next(ports))


def established_calls(users, spk):
    for name in ("eva", "fay", "gus", "hal"):
        upload_csk(users[name])
    calls = {
        "clear": users["ana"].call(users["ben"]),
        "sdes": sdes_call(users["cat"], users["dan"], callee_suite=CM),
        "csk": use_csks(*users["eva"].call(users["fay"])),
        "end_to_end": end_to_end_call(users["gus"], users["hal"]),
        "to_partner": users["ida"].call(users[PARTNER_USER]),
        "from_partner": users[PARTNER_USER].call(users["jon"], floor=False),
        "emergency": users["kim"].call(users["lea"]),
    }
    for leg in (calls["to_partner"][1], calls["from_partner"][0]):
        seal_control(leg, spk.master())
    for legs in calls.values():
        converse(*legs)
    upgrade(*calls["emergency"], alert=True)
    return calls


def unfinished_calls(users):
    """The calls, and the INVITE that each leg still has open."""
    ringing = users["max"].invite(users["ned"]), users["ned"].expect_call()
    ringing[1].ring()
    ringing[0].expect(180)

    unacknowledged = users["ola"].invite(users["pia"]), users["pia"].expect_call()
    unacknowledged[1].answer()
    unacknowledged[0].expect(200)
    unacknowledged[1].expect_ack()

    holding = users["ray"].call(users["sue"])
    pending = {ringing[0]: ringing[0].transaction, ringing[1]: ringing[1].invite,
               unacknowledged[0]: unacknowledged[0].transaction,
               holding[0]: holding[0].reinvite(audio_lines=["a=inactive"]),
               holding[1]: holding[1].expect_request("INVITE")}
    holding[1].respond(pending[holding[1]], 100)
    return {"ringing": ringing, "unacknowledged": unacknowledged, "re_invite": holding}, pending


def record(lab, variant, folder):
    site, spk = Site(lab, variant), SharedKey(SPK)
    start_server(site, spk)
    users = site.handsets
    users["tom"].publish("automatic").expect(200)
    upload_csk(users["uma"])
    calls, pending = unfinished_calls(users)
    calls.update(established_calls(users, spk))
    log = site.server.folder / "mcpttd.db-wal"
    eventually(lambda: log.stat().st_size == 0, "a checkpoint")
    shown = listings(site.server)
    site.save(folder, calls, pending)
    (folder / "listings.json").write_text(json.dumps(shown, indent=1) + "\n")


def main(release):
    for variant in VARIANTS:
        with tempfile.TemporaryDirectory() as scratch:
            with Lab(pathlib.Path(scratch), network_of(variant)) as lab:
                record(lab, variant, release / variant)
    (release / "example").mkdir()
    for name in ("mcpttd.json", "users.json", "groups.json"):
        shutil.copy(BUILD.parent / "etc" / name, release / "example")


if __name__ == "__main__":
    main(pathlib.Path(sys.argv[1]))
