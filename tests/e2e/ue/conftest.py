"""Fixtures for the tests of mcptt-ue."""
import pytest

from harness.ue.played_server import Server


@pytest.fixture
def played(lab):
    return Server(lab)
