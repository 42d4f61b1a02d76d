"""What mcpttctl can-call and calls say of groups."""
import json

import pytest

from harness.procedures.group_call import call_group, group_call, station

pytestmark = pytest.mark.once


def test_can_call_agrees_with_a_real_call_and_calls_lists_the_group(lab):
    server, ana, ben, cat = station(lab, {"fire": ["ana", "ben", "dan"]})
    server.configure({"groups_file": None}).ctl("reload")

    def verdict(caller, *words):
        done = server.ctl("--json", "can-call", caller, "fire", *words, status=None)
        result = json.loads(done.stdout)
        assert done.returncode == (not result["allowed"])
        return result["status"], result["warning"] and int(result["warning"].split()[0])

    assert "the member may start a call" in server.ctl("can-call", "ana", "fire").stdout
    assert verdict("dan") == (404, 141)
    assert verdict("ana", "emergency") == (403, None)
    assert verdict("cat") == (403, 116)
    call_group(cat).expect(403, 116)
    for key, value, refusal in [("enabled", "no", (403, 115)),
                                ("implicit_affiliation", "no", (403, 120)),
                                ("members.ana.may_initiate", "no", (403, 119)),
                                ("minimum_affiliated", "3", (480, 112))]:
        server.ctl("group", "change", "fire", f"{key}={value}")
        assert verdict("ana") == refusal
        call_group(ana).expect(*refusal)
        server.ctl("group", "change", "fire", f"{key}=")

    group_call(ana, ben)
    assert "may join the running call" in server.ctl("can-call", "ben", "fire").stdout
    heading, row = (line.split() for line in server.ctl("calls").stdout.splitlines())
    assert dict(zip(heading, row)).items() >= {
        "CALLER": ana.id, "GROUP": "sip:fire@mcptt.example.org", "PARTICIPANTS": "2"}.items()
