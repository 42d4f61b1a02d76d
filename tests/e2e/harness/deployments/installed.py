"""Building from a fresh clone, and using what was installed."""
import json
import os
import shutil

import pytest

from harness import ROOT, run
from harness.daemon import RIGHTS

BUILD_SECONDS = 1800

# In a new mount namespace, mounts this machine's root at $1/root, with every change kept in memory,
# and puts the package $2 in it.
OVERLAY_ROOT = """set -e
mount -t tmpfs none "$1"; cd "$1"; mkdir changes work root
mount -t overlay none -o lowerdir=/,upperdir=changes,workdir=work root
mount -t tmpfs -o mode=755 none root/run; mount -t proc none root/proc
cp "$2" root/run/mcpttd.deb
"""


def clone(folder):
    """Through a file:// URL, from a repository that holds the tree as it is now."""
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    origin, plain = folder / "origin.git", {"GIT_CONFIG_GLOBAL": os.devnull}
    run(*git, "init", "-q", "--bare", origin, env=plain)
    for words in (["add", "-A"], ["commit", "-qm", "Snapshot"]):
        run(*git, "--git-dir", origin, "--work-tree", ROOT, *words, env=plain, cwd=ROOT)
    run(*git, "clone", "-q", origin.as_uri(), folder / "clone", env=plain)
    return folder / "clone"


def make(folder, *words, env=None):
    return run("make", "-C", folder, f"-j{os.cpu_count()}", *words, timeout=BUILD_SECONDS, env=env)


def build_package(folder):
    if not shutil.which("dpkg-buildpackage"):
        pytest.skip("this system cannot build Debian packages")
    source = clone(folder)
    # The optimiser and the debugging symbols take most of the time, and change no packaging.
    make(source, "deb", env={"DEB_BUILD_OPTIONS": "noopt noautodbgsym", "DEB_CFLAGS_APPEND": "-g0"})
    assert run("git", "-C", source, "status", "--porcelain").stdout == ""
    built, = source.glob("build/deb/mcpttd_*.deb")
    path = built.rename(source.parent / built.name)
    shutil.rmtree(source)
    return path


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


def users_file(server):
    return json.dumps({"defaults": {"allow": dict.fromkeys(RIGHTS, True)},
                       "users": list(server.users.values())})


def place_a_call(lab, server):
    """The handsets share the server's host, which may be a namespace with one address."""
    ana, ben = (lab.handset(server, name, host=server.host, port=port)
                for name, port in (("ana", 5070), ("ben", 5080)))
    a, b = ana.call(ben)
    a.speak_to(b)
    return a, b
