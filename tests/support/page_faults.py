"""What is wrong with a page for people with a screen reader, weak eyes or a phone."""

import os
import re
from functools import cache
from pathlib import Path

import pytest

AXE = Path(__file__).parents[2] / "node_modules/axe-core/axe.min.js"
needs_axe = pytest.mark.skipif(not AXE.exists(), reason="axe-core is not installed: run `npm ci`")

WIDE, NARROW = {"width": 1280, "height": 860}, {"width": 360, "height": 740}
# Every rule runs once. The other views run the rules that colour or width can break.
VIEWS = (
    ("wide-light", WIDE, "light", None),
    ("wide-dark", WIDE, "dark", ["color-contrast", "link-in-text-block"]),
    ("narrow-dark", NARROW, "dark", ["color-contrast", "target-size"]),
    ("narrow-light", NARROW, "light", ["color-contrast", "scrollable-region-focusable"]),
)

SERIOUS = """async (runOnly) => {
    await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
    const options = { resultTypes: ["violations"], ...(runOnly && { runOnly }) };
    return (await axe.run(document, options)).violations
        .filter(({ impact }) => impact === "serious" || impact === "critical")
        .flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 160)}`));
}"""
OUT_OF_REACH = """() => {
    const { clientWidth, scrollWidth } = document.documentElement;
    const cut = [...document.querySelectorAll(".button")]
        .filter((button) => button.getBoundingClientRect().right > clientWidth)
        .map((button) => `off the screen: ${button.textContent.trim()}`);
    for (const table of clientWidth < 640 ? document.querySelectorAll(".table") : []) {
        if (table.scrollWidth > table.clientWidth + 1) cut.push("a table is cut off");
    }
    return scrollWidth > clientWidth ? [...cut, "the page scrolls sideways"] : cut;
}"""


@cache
def _axe_source():
    return AXE.read_text()


def faults_of(page, name):
    """List what axe-core finds serious, and what does not fit the window, in each of the views.

    If `CBCI_TEST_SCREENSHOTS` names a folder, a picture of each view is saved there.
    """
    if not page.evaluate("'axe' in window"):
        page.evaluate(_axe_source())
    found = []
    for view, size, scheme, rules in VIEWS:
        page.set_viewport_size(size)
        page.emulate_media(color_scheme=scheme, reduced_motion="reduce")
        faults = page.evaluate(SERIOUS, rules) + page.evaluate(OUT_OF_REACH)
        found += [f"{name}, {view}, {fault}" for fault in faults]
        if folder := os.environ.get("CBCI_TEST_SCREENSHOTS"):
            stem = re.sub(r"\W+", "-", name)
            page.screenshot(path=Path(folder, f"{stem}-{view}.png"), full_page=True)
    return found
