"""Fixtures for the end-to-end tests. MCPTT_BUILD names the folder of the programs under test."""
import os

import pytest

from harness.deployments.installed import build_package
from harness.lab import Lab

# Debian keeps ip, nft, kamailio and others where a user's PATH does not look.
os.environ["PATH"] += ":/usr/sbin:/sbin"


@pytest.fixture
def lab(tmp_path):
    with Lab(tmp_path) as lab:
        yield lab


@pytest.fixture
def server(lab):
    """A daemon that stands alone, with the default settings."""
    return lab.daemon()


@pytest.fixture
def ana(lab, server):
    return lab.handset(server, "ana")


@pytest.fixture
def ben(lab, server):
    return lab.handset(server, "ben")


@pytest.fixture
def cat(lab, server):
    return lab.handset(server, "cat")


@pytest.fixture(params=["standalone", "behind_core"])
def any_core(request, lab):
    """For lab.daemon(core=...): runs a test once standing alone and once behind a played core."""
    return lab.core() if request.param == "behind_core" else None


@pytest.fixture(scope="session")
def package(tmp_path_factory):
    """The Debian package. Its tests are in the xdist_group "package", so that it is built once."""
    return build_package(tmp_path_factory.mktemp("package"))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Groups share something slow to make, such as a build, so they start first."""
    items[:] = items[::int(os.environ.get("MCPTT_EVERY", "1"))]
    items.sort(key=lambda item: not item.get_closest_marker("xdist_group"))


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    lab = (getattr(item, "funcargs", None) or {}).get("lab")
    if report.failed and lab:
        report.sections.extend(section for section in lab.report() if section[1])
