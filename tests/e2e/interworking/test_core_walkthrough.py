"""The commands of docs/deployment.md, as written, in a network namespace of their own."""
import json
import re
from xml.etree import ElementTree

import pytest

from harness import BUILD, ROOT, run

pytestmark = pytest.mark.once


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / "docs/deployment.md").read_text(), re.S)


def test_from_nothing_to_a_first_call(lab):
    (lab.folder / "etc").symlink_to(ROOT / "etc")
    (lab.folder / "build").mkdir()
    for program in ("mcpttd", "mcptt-ue"):
        (lab.folder / "build" / program).symlink_to(BUILD / program)
    shell = lab.spawn("sh", "-e", host=lab.network().host(), cwd=lab.folder)
    signs = ("Listening on", "event=ready", "event=registered", "event=call_ended", "all done")
    for block, sign in zip(blocks("sh"), signs, strict=True):
        shell.write(block + ("echo all done" if sign == signs[-1] else ""))
        shell.output.wait_line(sign)
    assert "ended_by=caller" in shell.output.text


def test_the_examples_are_well_formed(lab):
    server = lab.daemon({"sip_core": {"next_hop": "sip:127.0.0.1:5070", "trusted": "127.0.0.1"}},
                        start=False)
    files = lab.authority().issue("203.0.113.5")
    for name, key in (("server.pem", "certificate"), ("server.key", "key"), ("ca.pem", "ca"),
                      ("idms.jwks", "certificate")):
        (server.folder / name).symlink_to(files[key])
    server.config.pop("media")
    for block in blocks("json"):
        original = server.config
        server.configure(json.loads(f"{{{block}}}"))
        run(BUILD / "mcpttd", "-c", server.config_path, "--check")
        server.config = original
    assert len(ElementTree.fromstring(f"<profile>{blocks('xml')[0]}</profile>")) == 2


def test_the_filter_criteria_are_those_that_the_scscf_is_tested_with():
    def criteria(root):
        return [ElementTree.canonicalize(ElementTree.tostring(each), strip_text=True)
                for each in root.iter("InitialFilterCriteria")]

    assert (criteria(ElementTree.fromstring(f"<profile>{blocks('xml')[0]}</profile>"))
            == criteria(ElementTree.parse(ROOT / "etc/kamailio/ims/user-data.xml")))
