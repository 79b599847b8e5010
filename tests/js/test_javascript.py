"""Runs Node's tests, and shows that the JavaScript checks refuse a bad new file."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
UNCHECKED = "tools/unchecked-javascript.json"

OLD = "export function twice(x) { debugger; return x.a == 2*x }\n"
GOOD = """import { twice } from "./old.js";

/** @param {number} rateHz */
export async function connect(rateHz) {
  const device = await navigator.bluetooth.requestDevice({ acceptAllDevices: true });
  const port = await navigator.serial.requestPort();
  return { device, port, rateHz: twice(rateHz) };
}
"""


@pytest.fixture
def node():
    """`node(folder, *arguments)` runs Node there, and gives its exit code and its output."""
    if not shutil.which("node"):
        pytest.skip("Node is not installed, so the JavaScript was not tested")

    def node(folder, *arguments):
        done = subprocess.run(["node", *arguments], cwd=folder, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    return node


@pytest.fixture
def check(node, tmp_path):
    """`check(files)` checks a project with those files, and an exempt one full of faults."""
    if not (CHECKOUT / "node_modules").is_dir():
        pytest.skip("Biome and TypeScript are not installed: run `npm ci`")
    (tmp_path / "node_modules").symlink_to(CHECKOUT / "node_modules")
    for folder in ("static", "tests", "tools"):
        (tmp_path / folder).mkdir()
    for name in ("package.json", "biome.json", "tsconfig.json"):
        shutil.copy(CHECKOUT / name, tmp_path)

    def check(files, *options):
        given = {"static/old.js": OLD, UNCHECKED: json.dumps(["static/old.js"]), **files}
        for name, text in given.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return node(tmp_path, CHECKOUT / "tools/check-javascript.js", *options)

    return check


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).parent.rglob("*.test.js")), ids=lambda f: f.name
)
def test_the_node_tests_pass(node, file):
    code, output = node(CHECKOUT, "--test", file)

    assert code == 0, output


def test_a_failing_node_test_gives_a_failing_exit_code(node, tmp_path):
    (tmp_path / "bad.test.mjs").write_text(
        'import { test } from "node:test"; test("bad", () => { throw new Error("on purpose"); });'
    )

    code, output = node(tmp_path, "--test", "bad.test.mjs")

    assert (code, "on purpose" in output) == (1, True)


def test_a_new_file_may_import_an_exempt_one_which_stays_as_it_is(check, tmp_path):
    code, output = check({"static/new.js": GOOD.replace("  ", "\t")}, "--write")

    assert code == 0, output
    assert (tmp_path / "static/new.js").read_text() == GOOD
    assert (tmp_path / "static/old.js").read_text() == OLD


def test_biome_alone_fails_new_files_with_lint_or_bad_layout(check):
    code, output = check(
        {"static/js/deep/lint.js": "debugger;\n", "tests/layout.mjs": "export const  a=1\n"}
    )

    assert code == 1
    assert "static/js/deep/lint.js:1:1 lint/suspicious/noDebugger" in output
    assert "tests/layout.mjs format" in output
    assert "TypeScript passed" in output


def test_typescript_alone_fails_new_files_with_wrong_or_missing_types(check):
    files = {
        "tests/js/untyped.test.js": "export const twice = (x) => 2 * x;\n",
        "static/nullable.js": 'document.querySelector("p").remove();\n',
        "static/misuse.js": 'import { twice } from "./old.js";\n\ntwice(1, 2);\n',
        "static/node.js": "process.exit();\n",
    }

    code, output = check(files)

    assert code == 1
    assert {line.partition("(")[0] for line in output.splitlines() if "error TS" in line} == {
        *files
    }
    assert "Biome passed" in output


def test_an_exempt_file_that_is_gone_must_leave_the_list(check):
    code, output = check({UNCHECKED: json.dumps(["static/old.js", "static/gone.js"])})

    assert (code, "static/gone.js" in output) == (1, True)
