"""Building from a fresh clone, and using what was installed."""
import json
import os

from harness import ROOT, run
from harness.daemon import RIGHTS

BUILD_SECONDS = 1800


def clone(folder):
    """Through a file:// URL, from a repository that holds the tree as it is now."""
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    origin, plain = folder / "origin.git", {"GIT_CONFIG_GLOBAL": os.devnull}
    run(*git, "init", "-q", "--bare", origin, env=plain)
    for words in (["add", "-A"], ["commit", "-qm", "Snapshot"]):
        run(*git, "--git-dir", origin, "--work-tree", ROOT, *words, env=plain, cwd=ROOT)
    run(*git, "clone", "-q", origin.as_uri(), folder / "clone", env=plain)
    return folder / "clone"


def make(folder, *words):
    return run("make", "-C", folder, f"-j{os.cpu_count()}", *words, timeout=BUILD_SECONDS)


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
