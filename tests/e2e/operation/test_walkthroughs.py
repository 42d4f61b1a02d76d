"""The commands of docs/tls.md and docs/partners.md, as written, in a network namespace."""
import re

import pytest

from harness import BUILD, ROOT, run

pytestmark = pytest.mark.once


def follow(lab, page, *signs):
    """Types each block, and waits for its end and for the lines that the reader is to wait for."""
    (lab.folder / "etc").symlink_to(ROOT / "etc")
    (lab.folder / "build").mkdir()
    for program in ("mcpttd", "mcpttctl", "mcptt-ue"):
        (lab.folder / "build" / program).symlink_to(BUILD / program)
    shell = lab.spawn("sh", "-e", host=lab.network().host(), cwd=lab.folder)
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    for block, lines in zip(blocks, signs, strict=True):
        shell.write(f"{block}echo end of the block")
        for line in ("end of the block", *lines):
            shell.output.wait_line(line)
    return shell.output


def test_from_no_certificates_to_an_encrypted_call(lab):
    output = follow(lab, "tls.md", [], ["event=ready"], [], ["Verification: OK"],
                    ["event=registered"], ["event=call_ended"], ["Reloaded."], [])
    renewed = run("openssl", "x509", "-noout", "-enddate", "-in", "build/tls/server.pem",
                  cwd=lab.folder)
    assert renewed.stdout.strip() in output.lines
    assert re.search(r"event=registered user=sip:ana@.* source=tls:", output.text)
    assert "caller_audio=sdes callee_audio=sdes" in output.wait_line("event=call_established")


def test_a_call_between_two_partner_systems(lab):
    output = follow(lab, "partners.md", [], 2 * ["event=ready"], ["event=registered"],
                    2 * ["event=call_ended"], [])
    for sign in ("caller_floor=spk", "callee_floor=spk", "sip:ana@fire.example.org is talking"):
        assert sign in output.text
    assert re.search(r"next_hops.sip:127.0.0.20:5060 +up", output.text)
