"""The configuration and the users file as people save them, and as people get them wrong."""
import json

import jsonschema
import pytest

from harness import BUILD, DOMAIN, ROOT, run

NAME = "Ζωή山田"
SAVED_AS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 from Windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian, no mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
}
ANA = f'{{"mcptt_id": "sip:ana@{DOMAIN}"}}'

BAD_CONFIGURATIONS = [
    ('{"domain": "x",\n}', "line 1, column 15: trailing comma; expected"),
    ('{\n// ours\n"domain": "x"}', "line 2, column 1: JSON has no comments; expected"),
    ('{"domain": "x",\n"domain": "y"}', 'line 2, column 8: duplicate key \'"domain"\'; expected'),
    ('{"domain": "x"', "the file ends too early; expected"),
    ("", "the file is empty; expected"),
    ('```json\n{"domain": "x"}\n```', "line 1, column 1: this is not JSON; expected"),
    ('{"domain": "x\\u0000"}', "expected no NUL character"),
    ('{"domain": “x”}', "line 1, column 12: typographic quote; expected"),
    ('{"domain": "k\udcf6ln"}', "line 1, column 14: this is not UTF-8 text; expected"),
]
BAD_KEYS = [
    ({"domain": None}, "domain: expected a domain name"),
    ({"floor": {"t1_ms": "4000"}}, "floor.t1_ms: expected whole milliseconds from 1 to"),
    ({"media": {"dscp": 184}}, "media.dscp: expected a whole number from 0 to 63, but found 184"),
    ({"log": {"level": "verbose"}}, 'log.level: expected "debug", '),
    ({"user_file": "u"}, 'user_file: unknown key; did you mean "users_file"?'),
    ({"sip_core": {"next_hop": "sip:127.0.0.1"}}, "sip_core.trusted: missing; expected"),
]
BAD_USER_KEYS = [
    ({"allow": {"privatecall": True}}, 'allow.privatecall (sip:a@b): unknown key; did you mean'),
    ({"enabled": "false"}, "enabled (sip:a@b): expected true or false"),
    ({"floor_priority": 256}, "floor_priority (sip:a@b): expected a whole number from 0 to 255"),
    ({"password": 271828}, "password (sip:a@b): expected a text"),
]
BAD_USERS_FILES = [
    (f'{{"users": [\n{ANA},\n]}}', "line 2, column 42: trailing comma; expected"),
    (f'{{"users": [{ANA}, {ANA.replace("sip:", "SIP:").replace("org", "ORG")}]}}',
     f"users[1].mcptt_id (sip:ana@{DOMAIN}): duplicate user, also at users[0]; expected"),
    (f'{{"users": [{ANA}, {{"mcptt_id": "sip:a@b", "public_ids": ["sip:ana@{DOMAIN}"]}}]}}',
     f"users[1].public_ids (sip:a@b): duplicate public identity sip:ana@{DOMAIN}, also at"),
    (f"[{ANA}]", "expected an object, but found a list"),
]


def with_keys(keys):
    return {"domain": DOMAIN, **keys}


def with_user_keys(keys):
    return {"users": [{"mcptt_id": "sip:a@b", **keys}]}


def schema(name):
    content = json.loads((ROOT / f"etc/{name}.schema.json").read_text())
    jsonschema.Draft7Validator.check_schema(content)
    return jsonschema.Draft7Validator(content)


@pytest.mark.parametrize("form", SAVED_AS)
def test_any_encoding_gives_the_same_result(lab, form):
    server = lab.daemon({"$schema": "mcpttd.schema.json"}, {NAME: {
        "public_ids": ["sip:ue-zoe@ims.example.org"], "organization": "الدفاع المدني 🚒"}})
    clean = server.ctl_json("user", "export")
    assert f"sip:{NAME}@{DOMAIN}" in [user["mcptt_id"] for user in clean["users"]]
    server.stop()
    for path in server.folder.glob("mcpttd.db*"):
        path.unlink()
    for path in server.folder.glob("*.json"):
        text = json.dumps(json.loads(path.read_text()), indent=1, ensure_ascii=False)
        path.write_bytes(SAVED_AS[form](text))
    server.start(write=False)
    assert server.ctl_json("user", "export") == clean
    assert server.ctl_json("reload")["users"]["changed"] == 0
    lab.handset(server, NAME).call(lab.handset(server, "ben"))


@pytest.mark.parametrize("form", SAVED_AS)
def test_an_import_takes_any_encoding(lab, form):
    server = lab.daemon({"users_file": None})
    sources = (ROOT / "tests/data/user-profile.xml", ROOT / "etc/users.json")
    saved = [server.folder / f"saved{path.suffix}" for path in sources]
    for source, path in zip(sources, saved):
        path.write_bytes(SAVED_AS[form](source.read_text()))
    assert server.ctl_json("user", "import", *saved)["added"] == 6
    imported = server.ctl_json("user", "export")
    server.ctl("user", "import", *sources)
    assert server.ctl_json("user", "export") == imported


def test_host_names_and_schemes_compare_without_case(lab):
    server = lab.daemon(start=False).configure()
    for path in server.folder.glob("*.json"):
        path.write_text(path.read_text().replace("example.org", "Example.ORG")
                        .replace('"sip:', '"SIP:').replace('"udp:', '"UDP:'))
    server.start(write=False)
    lab.handset(server, "ana").call(lab.handset(server, "ben"))


@pytest.mark.once
def test_each_kind_of_bad_file_is_explained_by_check_start_and_reload(server):
    configurations = BAD_CONFIGURATIONS + [
        (json.dumps(with_keys(keys)), complaint) for keys, complaint in BAD_KEYS]
    users_files = BAD_USERS_FILES + [
        (json.dumps(with_user_keys(keys)), f"users[0].{complaint}")
        for keys, complaint in BAD_USER_KEYS]
    daemon = (BUILD / "mcpttd", "-c", server.config_path)
    reload = (BUILD / "mcpttctl", "-s", server.folder / "mcpttd.sock", "reload")

    def expect_complaints(*commands):
        for name, cases in (("mcpttd.json", configurations), ("users.json", users_files)):
            for content, complaint in cases:
                server.configure()
                (server.folder / name).write_bytes(content.encode(errors="surrogateescape"))
                for command in commands:
                    told = run(*command, status=1).stderr
                    assert told.startswith(f"{server.folder / name}: ") and complaint in told
                    assert "271828" not in told

    expect_complaints((*daemon, "--check"), reload)
    server.stop()
    expect_complaints(daemon)
    assert server.query("SELECT count(*) FROM users") == [(4,)]


@pytest.mark.once
def test_the_schemas_accept_what_the_server_accepts(server):
    for name in ("mcpttd", "users"):
        for folder in (ROOT / "etc", server.folder):
            schema(name).validate(json.loads((folder / f"{name}.json").read_text()))
    schema("users").validate(server.ctl_json("user", "export"))
    assert schema("mcpttd").is_valid(with_keys({})) and schema("users").is_valid(with_user_keys({}))
    assert not any(schema("mcpttd").is_valid(with_keys(keys)) for keys, _ in BAD_KEYS)
    assert not any(schema("users").is_valid(with_user_keys(keys)) for keys, _ in BAD_USER_KEYS)
