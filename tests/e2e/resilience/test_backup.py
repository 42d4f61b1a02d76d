"""mcpttctl backup and restore, in any order and as root or the server's user."""
import os
import pathlib
import shutil
import sqlite3
import stat
import tempfile
from contextlib import closing

import pytest

from harness import BUILD, run
from harness.daemon import Daemon

SERVICE_ID = 64123
AS_SERVICE = ["setpriv", "--reuid", SERVICE_ID, "--regid", SERVICE_ID, "--clear-groups",
              "--pdeathsig", "KILL"]
EVERYONE = ["ana", "ben", "cat", "dan"]


def with_users(server):
    server.ctl("user", "import", server.folder / "users.json")
    return server


@pytest.fixture
def server(lab):
    return with_users(lab.daemon({"users_file": None}))


@pytest.fixture
def backup(lab, server):
    """Has everyone, and the store has since lost dan."""
    server.ctl("backup", lab.folder / "backup.db")
    server.ctl("user", "delete", "dan")
    return lab.folder / "backup.db"


@pytest.fixture
def unprivileged(lab):
    """A server with a user of its own, outside pytest's folder, which is closed to that user."""
    if os.geteuid() != 0 or run(*AS_SERVICE, "true", status=None).returncode:
        pytest.skip("only root can act as another user")
    with tempfile.TemporaryDirectory() as name:
        top = pathlib.Path(name)
        top.chmod(0o755)
        for program in ("mcpttd", "mcpttctl"):
            shutil.copy(BUILD / program, top)
        server = Daemon(lab, top / "store", lab.host(), {"users_file": None},
                        program=top / "mcpttd", wrapper=AS_SERVICE).configure()
        lab.daemons.append(server)
        for path in (server.folder, server.config_path):
            os.chown(path, SERVICE_ID, SERVICE_ID)
        yield with_users(server.start())
        server.finish()


def ctl_as(who, server, *words, **options):
    return run(*(AS_SERVICE if who == "service" else []), server.folder.parent / "mcpttctl",
               "-c", server.config_path, *words, **options)


def names(server):
    return [user["mcptt_id"][4:7] for user in server.ctl_json("user", "list")]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def last_run(server):
    return int((server.folder / "mcpttd.db-lock").read_text())


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        return database.execute(statement).fetchall()


def damage(path):
    with open(path, "r+b") as file:
        file.seek(8192)
        file.write(b"\xff" * 8192)


@pytest.mark.parametrize("backs_up", ["root", "service"])
@pytest.mark.parametrize("restores", ["root", "service"])
def test_either_user_restores_what_either_backed_up(lab, unprivileged, backs_up, restores):
    server, backup = unprivileged, unprivileged.folder / "backup.db"
    ben = lab.handset(server, "ben")
    assert "Users: 4." in ctl_as(backs_up, server, "backup", backup, umask=0).stdout
    server.ctl("user", "delete", "ana")
    server.kill()
    ctl_as(restores, server, "restore", backup, umask=0)
    assert {(path.name, path.stat().st_uid, stat.S_IMODE(path.stat().st_mode))
            for path in server.folder.glob("*.db*")} == {
        (name, SERVICE_ID, 0o600)
        for name in ("backup.db", "mcpttd.db", "mcpttd.db-lock", "mcpttd.db.replaced-1")}
    a, b = lab.handset(server.start(), "ana").call(ben)
    a.hang_up(b)


def test_root_uses_a_folder_of_its_own_and_an_empty_store_folder(lab, unprivileged):
    server, backup = unprivileged, lab.folder / "backup.db"
    lab.folder.chmod(0o700)
    server.stop()
    ctl_as("root", server, "backup", backup)
    before = contents(server.folder)
    assert "Permission denied" in ctl_as("service", server, "restore", backup, status=1).stderr
    assert contents(server.folder) == before
    for path in server.folder.glob("mcpttd.db*"):
        path.unlink()
    ctl_as("root", server, "restore", backup)
    assert names(server.start()) == EVERYONE


def test_a_store_that_root_copied_into_place_is_given_back_to_the_server(unprivileged):
    server, backup = unprivileged, unprivileged.folder / "backup.db"
    ctl_as("root", server, "backup", backup)
    server.stop()
    os.chown(server.folder / "mcpttd.db", 0, 0)
    ctl_as("root", server, "restore", backup)
    assert names(server.start()) == EVERYONE


def test_a_call_goes_on_through_a_backup_and_a_refused_restore(lab, server, ana, ben, backup):
    a, b = ana.call(ben)
    assert server.ctl_json("backup", backup)["users"] == 3
    assert "Stop it" in server.ctl("restore", backup, status=1).stderr
    a.speak_to(b)
    a.hang_up(b)
    assert not [*server.folder.glob("*.new-*"), *server.folder.glob("*.replaced-*")]


def test_what_only_the_log_holds_is_backed_up_and_survives_a_restore(lab, server, backup):
    """A reader that is left open keeps the log from being copied into the database."""
    with closing(sqlite3.connect(f"file:{server.folder}/mcpttd.db?mode=ro", uri=True)) as reader:
        reader.executescript("BEGIN; SELECT * FROM state")
        server.ctl("user", "delete", "cat")
        server.kill()
        assert "other program" in server.ctl("restore", backup, status=1).stderr
    copied = shutil.copytree(server.folder, lab.folder / "copied",
                             ignore=shutil.ignore_patterns("*.sock")) / "mcpttd.db"
    assert copied.with_name("mcpttd.db-wal").stat().st_size > 0
    server.ctl("backup", lab.folder / "later.db")
    previous = server.ctl_json("restore", backup)["previous"]
    for source, expected in ((previous, EVERYONE[:2]), (backup, EVERYONE),
                             (lab.folder / "later.db", EVERYONE[:2]), (copied, EVERYONE[:2])):
        server.ctl("restore", source)
        assert names(server.start()) == expected, source
        server.kill()


def test_a_bad_backup_changes_nothing(lab, server, backup):
    server.kill()
    good, before = backup.read_bytes(), contents(server.folder)
    for corrupt, said in [
            (lambda: backup.write_bytes(b""), "not a backup"),
            (lambda: backup.write_text('{"users": []}'), "not a backup"),
            (lambda: backup.write_bytes(good[:len(good) // 2]), "damaged"),
            (lambda: damage(backup), "damaged"),
            (lambda: execute(backup, "PRAGMA application_id = 7"), "not a backup of mcpttd"),
            (lambda: execute(backup, "PRAGMA user_version = 999"), "newer"),
            (backup.unlink, "No such file"),
            (lambda: (backup.unlink(), os.mkfifo(backup)), "regular file")]:
        backup.write_bytes(good)
        corrupt()
        error = server.ctl("restore", backup, status=1).stderr
        assert error.startswith(f"{backup}: ") and said in error
        assert contents(server.folder) == before


def test_a_full_disk_damages_neither_the_store_nor_the_last_backup(lab, server, backup):
    server.stop()
    before = backup.read_bytes()
    for command in ("backup", "restore"):
        run("prlimit", "--fsize=40000", BUILD / "mcpttctl", "-c", server.config_path, command,
            backup, status=1)
    assert backup.read_bytes() == before and not list(lab.folder.rglob("*.new-*"))
    assert names(server.start()) == EVERYONE[:3]


def test_a_damaged_store_is_not_backed_up_and_is_kept_by_a_restore(server, backup):
    server.stop()
    database = server.folder / "mcpttd.db"
    damage(database)
    damaged, good = database.read_bytes(), backup.read_bytes()
    assert "corrupt" in server.ctl("backup", backup, status=1).stderr
    assert backup.read_bytes() == good
    assert pathlib.Path(server.ctl_json("restore", backup)["previous"]).read_bytes() == damaged
    assert names(server.start()) == EVERYONE


def test_a_backup_replaces_no_other_file(lab, server):
    other = lab.daemon()
    for path in (*server.folder.glob("mcpttd.*"), server.folder, other.folder / "mcpttd.db"):
        assert "Name another file" in server.ctl("backup", path, status=1).stderr, path
    assert "No such file" in server.ctl("backup", "absent/b.db", status=1, cwd=lab.folder).stderr
    server.ctl("-s", other.folder / "mcpttd.sock", "backup", lab.folder / "b.db", status=2)
    assert "cannot be piped" in server.ctl("backup", "-", status=2, cwd=lab.folder).stderr
    server.ctl("backup", "file:b.db", cwd=lab.folder)
    assert execute(lab.folder / "file:b.db", "SELECT count(*) FROM users") == [(4,)]


@pytest.mark.parametrize("lost", [[], ["mcpttd.db-lock"], ["mcpttd.db"],
                                  ["mcpttd.db-lock", "mcpttd.db"]], ids="+".join)
def test_no_run_number_is_used_twice(server, backup, lost):
    server.restart().restart().stop()
    used = last_run(server)
    for name in lost:
        (server.folder / name).unlink()
    assert ("replace it" in server.ctl("restore", backup).stdout) == (len(lost) == 2)
    assert last_run(server.start()) > used


def test_an_spk_that_is_newer_than_the_backup_keeps_its_first_run(server, backup):
    server.stop()
    execute(server.folder / "mcpttd.db",
            "INSERT INTO runs SELECT 'digest', value FROM runs WHERE key = 'last_run'")
    server.ctl("restore", backup)
    assert server.query("SELECT value FROM runs WHERE key = 'digest'") == [
        (b"%d\0" % last_run(server),)]
