"""docs/log-events.md has every event in the source, with its level and fields, and no other."""
import collections
import re

import pytest

from harness import ROOT

pytestmark = pytest.mark.once

CALL = re.compile(r"\b(?:log_event|log_event_for|log_limited|log_write|add_line)\((.*?)\);", re.S)


def events_in_source():
    """For each event, the names of its levels and of its fields."""
    events = collections.defaultdict(lambda: (set(), set()))
    for folder in ("authz", "db", "floor", "lib", "server"):
        for path in (ROOT / folder).rglob("*.c"):
            for arguments in CALL.findall(path.read_text()):
                head = arguments.partition("LOG_")[0]
                names = re.findall(r'"(\w+)"', head)
                levels = [level.lower() for level in re.findall(r"LEVEL_(\w+)", head)]
                assert names or path.name == "log.c", f"{path}: an event with no literal name"
                for name, level in zip(names, levels or [None] * len(names)):
                    events[name][0].update(filter(None, [level]))
                for name in names:
                    events[name][1].update(re.findall(r'LOG_\w+\(\s*"(\w+)"', arguments))
    return events


def test_every_event_is_documented():
    rows = re.findall(r"^\| `(\w+)`[ *]*\| (.*?) \| (.*?) \|",
                      (ROOT / "docs/log-events.md").read_text(), re.M)
    events = events_in_source()
    assert sorted(name for name, _, _ in rows) == sorted(events)
    for name, levels, fields in rows:
        assert events[name][0] <= set(re.findall(r"\w+", levels)), name
        assert events[name][1] <= set(fields.split(", ")), name
