"""The tutorials' commands work as they are written, and the README's links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

from tests.support.commands import CBCI, CHECKOUT, clean_environment

# The tests themselves run after these two.
ALREADY_DONE = {"make setup", ". .venv/bin/activate"}
SERVERS = {
    "cbci serve": (["serve", "--data-dir=data"], r"(/first-run/)"),
    "make demo": (["demo", "--no-browser"], r"(Join as one more participant)"),
}
PRINTS = {
    "inspect": r"standard +\d+\ntarget +\d+",
    "score": r"target +\d+ +\d+ +\+.*\n.* was ready",
}


def commands_of(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL)
    return [line for block in blocks for line in block.splitlines() if line not in ALREADY_DONE]


def test_the_tutorials_commands(running, tmp_path):
    pages = sorted((CHECKOUT / "docs" / "tutorials").glob("*.md"))
    commands = list(dict.fromkeys(command for page in pages for command in commands_of(page)))
    assert SERVERS.keys() < set(commands)
    (tmp_path / "tools").symlink_to(CHECKOUT / "tools")
    for command in commands:
        if command in SERVERS:
            arguments, sign = SERVERS[command]
            with running([*arguments, "--port=0"], tmp_path) as server:
                server.printed(sign)
            continue
        program, *arguments = shlex.split(command)
        whole = [*{"cbci": CBCI, "python": [sys.executable]}[program], *arguments]
        output = subprocess.check_output(whole, cwd=tmp_path, env=clean_environment(), text=True)
        assert re.search(PRINTS.get(arguments[0], "simulated"), output)


def test_the_readmes_links_lead_to_files():
    targets = re.findall(r"\]\((?!http)([^)#]+)", (CHECKOUT / "README.md").read_text())
    assert targets
    assert [target for target in targets if not Path(CHECKOUT, target).exists()] == []
