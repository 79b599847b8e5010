"""The gauge inside other sites. The makers' own libraries talk to stand-ins for their clients.

Every request that is not for the test's server is answered here, or aborted.
"""

import base64
import io
import json
import subprocess
from pathlib import Path
from urllib.parse import quote, urlsplit
from zipfile import ZipFile

import pytest
from django.urls import reverse
from PIL import Image
from playwright.sync_api import expect

from analytics.models import Framing
from analytics.outgoing import framing
from sessions import lifecycle
from tests.support.live import add_estimate, make_session, seat_ready
from tests.support.page_faults import faults_of
from tests.support.people import client_for

ROOT = Path(__file__).parents[3]
TEAMS_JS = ROOT / "node_modules/@microsoft/teams-js/dist/umd/MicrosoftTeams.min.js"
MEET_JS = ROOT / "node_modules/@googleworkspace/meet-addons/meet.addons.mjs"
needs_libraries = pytest.mark.skipif(not TEAMS_JS.exists(), reason="run `npm ci` first")

VALIDATE = """
const folder = "./node_modules/@microsoft/app-manifest/build/json-schemas/teams/v%s/";
const schema = require(folder + "MicrosoftTeams.schema.json");
const options = { strict: false, validateFormats: false, unicodeRegExp: false };
const ajv = new (require("ajv-draft-04"))(options);
ajv.validate(schema, JSON.parse(require("fs").readFileSync(0)));
console.log(JSON.stringify(ajv.errors));
"""
# Answers TeamsJS as the client does, and notes all that a frame says.
CLIENT = """<iframe width="400" height="600"></iframe><script>
window.said = [];
addEventListener("message", ({ data, source, ports }) => {
  said.push(data.func ? [data.func, ...data.args] : ["other"]);
  for (const port of ports) port.onmessage = () => said.push(["on its port"]);
  const runtime = JSON.stringify({ apiVersion: 4, supports: { pages: { config: {} } } });
  const args = data.func === "initialize" ? [window.context, "web", "2.0.5", runtime] : [true];
  if (data.func) source.postMessage({ id: data.id, uuidAsString: data.uuidAsString, args }, "*");
});
</script>"""


def allow(administrator, **fields):
    return client_for(administrator).post(reverse("integrations"), {"form": "sites", **fields})


@pytest.mark.parametrize(
    "site",
    [
        "*",
        "https://*",
        "https://*.org",
        "https:",
        "http://a.example",
        "https://a.example/x",
        "https://a.example;script-src",
        "'self'",
    ],
)
def test_what_is_not_one_site_is_refused(administrator, site):
    assert "is not a site" in allow(administrator, other_sites=site).text
    assert not Framing.objects.exists()


def test_an_overlay_loads_a_makers_script_only_inside_its_allowed_app(
    client, cohort, administrator
):
    path = reverse("overlay", args=[lifecycle.new_overlay_token(make_session(cohort))])
    allow(administrator, allows_teams="on")

    pages = [client.get(path, query).text for query in ({}, {"app": "meet"}, {"app": "teams"})]

    assert ['src="https://' in page for page in pages] == [False, False, True]


@needs_libraries
def test_the_teams_package_fits_microsofts_schema(administrator, settings):
    settings.PUBLIC_URL = "https://cbci.example.org"
    package = ZipFile(
        io.BytesIO(client_for(administrator).get(reverse("teams-package")).getvalue())
    )
    manifest = json.loads(package.read("manifest.json"))

    def errors(document):
        script = VALIDATE % manifest["manifestVersion"]
        return json.loads(
            subprocess.check_output(
                ["node", "--input-type=commonjs", "-e", script],
                input=json.dumps(document).encode(),
                cwd=ROOT,
            )
        )

    assert errors(manifest) is None
    assert errors(manifest | {"accentColor": "teal"})
    sizes = {kind: Image.open(package.open(name)).size for kind, name in manifest["icons"].items()}
    assert sizes == {"color": (192, 192), "outline": (32, 32)}
    pinned = json.loads((ROOT / "package.json").read_text())["devDependencies"]
    assert f"/{pinned['@microsoft/teams-js']}/" in framing.SCRIPTS["teams"]
    assert f"/{pinned['@googleworkspace/meet-addons']}/" in framing.SCRIPTS["meet"]


@pytest.fixture
def inside(stack, cohort, administrator, visit):
    """Return an overlay link, and a function that opens a page inside a site."""
    session = make_session(cohort, started_s_ago=10)
    seat_ready(session, 6)
    add_estimate(session, 200, 0.8)
    allow(administrator, allows_teams="on", allows_zoom="on", meet_project="1234")
    page = visit("about:blank")
    scripts = {
        framing.SCRIPTS["teams"]: TEAMS_JS.read_bytes(),
        framing.SCRIPTS["meet"]: MEET_JS.read_bytes().replace(
            b"export const meet", b"const exported"
        ),
    }

    def answer(route):
        url, shared = route.request.url, {"Access-Control-Allow-Origin": "*"}
        if url in scripts:
            route.fulfill(body=scripts[url], content_type="text/javascript", headers=shared)
        elif route.request.is_navigation_request():
            route.fulfill(body=CLIENT, content_type="text/html")
        else:
            route.abort()

    page.context.route(lambda url: urlsplit(url).hostname != "127.0.0.1", answer)
    page.context.grant_permissions(["local-network-access"])

    def open_in(site, url, context=""):
        page.goto(site)
        page.evaluate(
            "([url, c]) => { window.context = c; document.querySelector('iframe').src = url }",
            [url, context],
        )
        return page, page.frame_locator("iframe")

    return stack + reverse("overlay", args=[lifecycle.new_overlay_token(session)]), open_in


def paste(frame, link):
    frame.get_by_label("Paste the session’s overlay link").fill(link)
    frame.get_by_role("button", name="Show the gauge").click()


def has_said(page, name):
    return page.wait_for_function(
        "(name) => said.find(([func]) => func === name)", arg=name
    ).json_value()


@needs_libraries
def test_teams_saves_a_tab_and_shows_it_in_the_side_panel_and_on_the_stage(stack, inside):
    link, open_in = inside
    teams = "https://teams.microsoft.com/"
    page, frame = open_in(teams, stack + reverse("meeting-app", args=["teams"]), "settings")
    for wrong, cause in (("https://a.example/", "begins with"), (link[:-3], "does not work")):
        paste(frame, wrong)
        expect(frame.get_by_role("alert").first).to_contain_text(cause)
    paste(frame, link)
    assert has_said(page, "settings.setValidityState")[1] is True
    page.evaluate("frames[0].postMessage({ func: 'settings.save', args: [] }, '*')")
    has_said(page, "settings.save.success")
    tab = has_said(page, "settings.setSettings")[1]["contentUrl"]

    for context in ("sidePanel", "meetingStage"):
        page, frame = open_in(teams, tab, context)
        expect(frame.locator("[data-share]")).to_have_text("80%")
        has_said(page, "appInitialization.success")


@needs_libraries
def test_meet_and_zoom_show_it_in_their_side_panel(stack, inside):
    link, open_in = inside

    def of_meet(frame_type):
        """The client's own parameter: the kind of frame, a channel, its origin and the project."""
        about = json.dumps([frame_type, "channel", "https://meet.google.com", "1234"])
        return "meet_sdk=" + quote(base64.b64encode(about.encode()))

    first = stack + reverse("meeting-app", args=["meet"])
    page, frame = open_in("https://meet.google.com/", f"{first}?{of_meet('1')}")
    has_said(page, "other")
    paste(frame, link)
    expect(frame.locator("[data-share]")).to_have_text("80%")
    expect(frame.get_by_role("button", name="Show it to everyone")).to_be_visible()

    page, frame = open_in("https://meet.google.com/", f"{link}?app=meet&{of_meet('2')}")
    has_said(page, "other")
    expect(frame.locator("[data-share]")).to_have_text("80%")

    page.goto(stack + reverse("meeting-app", args=["zoom"]))
    assert faults_of(page, "meeting-app") == []
    paste(page, link)
    expect(page.locator("[data-share]")).to_have_text("80%")
