"""The handset's encryption, on-network and off, with keys from mcpttctl's lab KMS."""
import json
import signal

import pytest

from harness import BUILD, DOMAIN, run
from harness.procedures.protected import needs_mikey
from harness.ue.monp import ACCEPT, ANA, BEN, PORT, REJECT, RELEASE, SETUP
from harness.ue.program import (PATIENT, Ue, clean_exits, mcptt_id, off_network,  # noqa: F401
                                on_network)

SERVER = f"sip:mcptt@{DOMAIN}"
HOLDERS = {"server": SERVER, "ana": mcptt_id("ana"), "ben": mcptt_id("ben")}
CLEAR_FLOOR = 'udp contains "MCPT" && !sip && udp.port != 8809'
CLEAR_SILENCE = "udp contains " + ":".join(["ff"] * 16)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Key files by name. The stranger has ana's identity, from another KMS of the same name."""
    folder = tmp_path_factory.mktemp("keys")
    for kms, holders in [("kms", HOLDERS), ("other", {"stranger": mcptt_id("ana")})]:
        done = run(BUILD / "mcpttctl", "kms", "create", folder / kms, "kms.example.org",
                   status=None)
        if "built without MIKEY-SAKKE" in done.stderr:
            pytest.skip(done.stderr)
        for name, identity in holders.items():
            run(BUILD / "mcpttctl", "kms", "issue", folder / kms, identity, folder / name)
    return {path.name: path for path in folder.iterdir()}


def secure_server(lab, keys, **policy):
    return lab.daemon({"security": {"key_files": str(keys["server"]), **policy}})


def secure_pair(lab, server, keys, *options, **more):
    return [on_network(lab, server, name, "--keys", keys[name], "--csk", SERVER, *options, **more)
            for name in ("ana", "ben")]


@pytest.mark.parametrize("encryption", ["none", "sdes", "end-to-end"])
def test_a_protected_call_with_an_upgrade(lab, keys, encryption):
    server = secure_server(lab, keys, floor="required")
    ana, ben = secure_pair(lab, server, keys, "--encrypt", encryption, sound=True, rtcp_ms=100)
    for event in ana.call(ben):
        assert event["floor_protected"] and event.get("encryption", "none") == encryption
    ana.wait("played")
    ben.do("emergency", "floor_granted")
    ben.finish_speaking(ana)
    ana.do("cancel-emergency", "emergency_cancelled")
    assert [event["packets_dropped"] for event in ana.hang_up(ben)] == [0, 0]
    ana.assert_heard(ben)
    ben.assert_heard(ana)


@pytest.mark.parametrize("encryption", ["sdes", "end-to-end"])
def test_a_protected_call_goes_on_through_a_crash_of_the_server(lab, keys, encryption):
    server = secure_server(lab, keys, audio="required", floor="required")
    ana, ben = secure_pair(lab, server, keys, "--encrypt", encryption, sound=True)
    ana.call(ben)
    ana.finish_speaking(ben)
    server.restart(kill=True)
    ben.do("press", "floor_granted")
    ben.finish_speaking(ana)
    ana.hang_up(ben)
    ana.assert_heard(ben)


def test_off_network_the_key_protects_speech_and_floor(lab, keys):
    ana, ben = off_network(lab, own={name: ("--keys", keys[name]) for name in ("ana", "ben")},
                           sound=True, rtcp_ms=100)
    for event in ana.converse(ben):
        assert event["floor_protected"] and event["encryption"] == "end-to-end"
    assert ben.find("call_ended", packets_dropped=0)


@needs_mikey
def test_keys_of_a_kms_with_base64_identities_protect_a_call(lab):
    kms, keys = lab.folder / "kms", {name: lab.folder / name for name in HOLDERS}
    run(BUILD / "mcpttctl", "kms", "create", kms, "kms.example.org", "identity_form=base64")
    for name, identity in HOLDERS.items():
        run(BUILD / "mcpttctl", "kms", "issue", kms, identity, keys[name], "periods=2")
        assert json.loads(keys[name].read_text())["kms"][0]["identity_form"] == "base64"
    ana, ben = secure_pair(lab, secure_server(lab, keys, floor="required"), keys)
    for event in ana.call(ben):
        assert event["floor_protected"] and event["encryption"] == "end-to-end"
    ben.wait("floor_taken", user=ana.id)


@pytest.mark.once
def test_a_capture_shows_speech_and_floor_of_clear_calls_alone(lab, keys):
    server = secure_server(lab, keys)
    sniffer = lab.sniff()
    own = {name: ("--keys", keys[name]) for name in ("ana", "ben")}
    clear = off_network(lab, "--codec=pcmu")
    for ana, ben in (clear, off_network(lab, "--codec=pcmu", own=own),
                     secure_pair(lab, server, keys, "--codec=pcmu")):
        ana.call(ben)
        ben.do("press", "floor_queued")
        ana.do("release")
        ben.wait("floor_granted")
        assert ben.hang_up(ana)[0]["packets_received"] > 0
    pcap = sniffer.stop()
    for readable in (CLEAR_FLOOR, CLEAR_SILENCE):
        senders = {address for address, in pcap.fields(readable, "ip.src")}
        assert clear[0].host.address in senders <= {ue.host.address for ue in clear}


def test_there_is_no_silent_downgrade(lab, server, keys):
    ana = on_network(lab, server, "ana", "--keys", keys["ana"])
    ben = on_network(lab, server, "ben", "--keys", keys["ben"], "--accept-weaker")
    cat = on_network(lab, server, "cat")
    dan = on_network(lab, server, "dan", "--encrypt=sdes")
    ana.do("call cat auto", "call_failed", status=488, warning=136)
    for caller, callee in [(cat, ana), (dan, ana), (cat, dan)]:
        caller.do(f"call {callee.name} auto", "call_failed", status=488)
        callee.wait("missed_call", reason="no encryption in common")
    assert "encryption" not in cat.call(ben)[1]
    cat.hang_up(ben)
    assert dan.call(cat)[1]["encryption"] == "sdes"


def test_keys_of_another_kms_or_user_are_refused(lab, keys):
    ana, ben = off_network(lab, own={"ana": ("--keys", keys["stranger"]),
                                     "ben": ("--keys", keys["ben"])})
    ana.do("call ben", "call_failed", reason="end-to-end security failure")
    assert not ben.find("incoming_call")

    server = secure_server(lab, keys)
    for name, complaint in [("stranger", "(SIP 403)"), ("ben", "holds the keys of sip:ben@")]:
        ana = on_network(lab, server, "ana", "--keys", keys[name], "--csk", SERVER, ready=False)
        assert ana.process.wait() == 1 and complaint in ana.process.output.text
    assert server.log.wait("unregistered")


def test_a_key_serves_one_call(lab, keys):
    between = lab.udp(port=PORT)
    ana = Ue(lab, "ana", "--off-network", "--keys", keys["ana"],
             f"--peer={mcptt_id('ben')}={between.host.address}", cfp1=1)
    ben = Ue(lab, "ben", "--off-network", "--keys", keys["ben"], **{**PATIENT, "tfp4_ms": 60000})
    ana.do("call ben")
    offer = between.receive().data[3:].replace(ana.host.address.encode(),
                                               between.host.address.encode())
    for message in (bytes([SETUP, 0, 1]) + offer, bytes([RELEASE, 0, 1]) + ANA + BEN,
                    bytes([SETUP, 0, 2]) + offer):
        between.send(message, (ben.host.address, PORT))
    assert [between.receive().data[0] for _ in range(3)][::2] == [ACCEPT, REJECT]
    assert "earlier call" in ben.wait("error")["message"]


def test_the_csk_outlasts_refreshes_but_not_its_handset(lab, keys):
    server = lab.daemon({"security": {"key_files": str(keys["server"])},
                         "log": {"level": "debug"}})
    ana, ben = secure_pair(lab, server, keys, "--encrypt=none", register_s=3)
    for _ in range(3):
        server.log.wait("registration_refreshed", user=ana.id)
    for restarted in (False, True):
        if restarted:
            ana.process.signal(signal.SIGKILL)
            ana = on_network(lab, server, "ana", host=ana.host)
        for caller, callee in [(ana, ben), (ben, ana)]:
            caller.call(callee, "auto listen")
            ana.do("press", "floor_granted")
            ana.hang_up(ben)
