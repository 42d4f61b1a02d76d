"""The daemon and its SQLite file, when someone else has been at it."""
import sqlite3
from contextlib import closing

from harness import BUILD, run


def connect(server):
    return closing(sqlite3.connect(server.folder / "mcpttd.db", isolation_level=None, timeout=20))


def test_a_database_from_a_newer_version_is_refused_untouched(server):
    server.stop()
    with connect(server) as database:
        version, = database.execute("PRAGMA user_version").fetchone()
        database.execute(f"PRAGMA user_version = {version + 1}")
    before = (server.folder / "mcpttd.db").read_bytes()
    for options in ([], ["--check"]):
        said = run(BUILD / "mcpttd", "-c", server.config_path, *options, status=1).stderr
        assert "mcpttd.db" in said and "newer" in said
    assert (server.folder / "mcpttd.db").read_bytes() == before


def test_calls_go_through_while_another_process_holds_the_write_lock(lab, server, ana, ben):
    with connect(server) as database:
        database.execute("BEGIN IMMEDIATE")
        cat = lab.handset(server, "cat")
        for callee in (ben, cat):
            a, b = ana.call(callee)
            a.speak_to(b)
            b.hang_up(a)
    server.restart()
    ana.call(cat)
