"""What each release stored and shipped still works. record_release.py made the files."""
import json
import shutil

import pytest

from harness import BUILD, ROOT, Floor, run
from harness.deployments.clusters import Sqlite, expect_nothing_left, expect_working
from harness.deployments.snapshot import VARIANTS, Site, listings, network_of
from harness.deployments.systems import agree
from harness.lab import Lab
from harness.procedures.emergencies import cancel, expect_priority, states
from harness.procedures.protected import converse, seal_control

# The daemon's clock is set back to the time of the recording, by a library that ASan refuses.
pytestmark = pytest.mark.no_sanitizer

RELEASES = sorted((ROOT / "tests/data/releases").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
IDENTITIES = {"users": "mcptt_id", "registrations": "public_id", "emergencies": "user",
              "calls": "call"}
CHANGING = ("age_s", "expires_in_s", "started", "state")


@pytest.fixture(params=VARIANTS)
def variant(request):
    return request.param


@pytest.fixture
def lab(tmp_path, variant):
    with Lab(tmp_path, network_of(variant)) as lab:
        yield lab


def includes(now, before):
    """A later release may add keys."""
    if not isinstance(before, dict):
        return now == before
    return all(includes(now[key], value) for key, value in before.items() if key not in CHANGING)


def expect_the_same_listings(server, recorded):
    recorded["calls"] = [call for call in recorded["calls"] if call["state"] != "ringing"]
    for name, rows in listings(server).items():
        now = {row[IDENTITIES[name]]: row for row in rows}
        assert len(rows) == len(recorded[name]), name
        for row in recorded[name]:
            assert includes(now[row[IDENTITIES[name]]], row), (now[row[IDENTITIES[name]]], row)


def settle_unfinished_calls(calls, pending):
    caller, callee = calls.pop("ringing")
    caller.expect(503)
    callee.expect_cancel()

    caller, _ = calls["unacknowledged"]
    caller.expect(200)
    caller.complete()

    asker, other = calls["re_invite"]
    pending[asker].expect(500)
    other.accept(pending[other])
    other.expect_ack(pending[other])
    correction = other.expect_request("INVITE")
    assert correction.sdp.audio.direction in (None, "sendrecv")
    other.accept(correction)
    other.expect_ack(correction)


def carry_on(server, calls):
    for name, (a, b) in calls.items():
        if name == "emergency":
            expect_priority(a, b, raised=True)
            cancel(a, b, alert=False)
            assert states(server) == {}
        converse(a, b)
    for name in ("clear", "csk", "unacknowledged", "re_invite"):
        expect_working(*calls[name])
    p, b = calls["from_partner"]
    agree(p, b, p.reinvite(audio_lines=["a=sendonly"]))


def expect_bindings_to_serve(users):
    a, b = users["zoe"].call(users["tom"])
    assert b.invite["Answer-Mode"] == "Auto"
    a.hang_up(b)
    a, b = users["ana"].call(users["zoe"], implicit=True)
    a.expect_floor(Floor.GRANTED)
    b.hang_up(a)
    users["ana"].invite(users["tom"]).expect(403, 144)
    a, b = users["uma"].call(users["zoe"])
    seal_control(a, users["uma"].control_key)
    converse(a, b)
    a.hang_up(b)
    users["zoe"].register(expires=0)
    users["uma"].invite(users["zoe"]).expect(480, 146)


@each_release
@pytest.mark.parametrize("users_file", [True, False], ids=["users_file", "store_alone"])
def test_a_store_opens_whole_and_its_calls_go_on(lab, release, variant, users_file):
    site = Site(lab, variant)
    calls, pending = site.restore(release / variant, users_file)
    server = site.server
    server.log.wait("calls_restored", calls=len(calls) - 1, ended=1)
    settle_unfinished_calls(calls, pending)
    expect_the_same_listings(server, json.loads((release / variant / "listings.json").read_text()))
    carry_on(server, calls)

    # What this program has made of the old records must open too.
    server.kill()
    server.start(write=False)
    for number, legs in enumerate(calls.values()):
        legs[number % 2].hang_up(legs[1 - number % 2])
    expect_bindings_to_serve(site.handsets)
    expect_nothing_left(site.redis or Sqlite(), server)


@each_release
def test_the_example_configuration_is_still_valid(tmp_path, release):
    shutil.copytree(release / "example", tmp_path / "etc")
    run(BUILD / "mcpttd", "--check", "-c", tmp_path / "etc/mcpttd.json")
