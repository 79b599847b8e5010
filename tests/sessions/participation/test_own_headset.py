"""A headset that is connected to the page, in Chromium: what stops it, and what does not."""

import pytest
from playwright.sync_api import expect

from participants import consent, links
from participants.models import Purpose
from sessions.ingest import raw
from sessions.models import Attendance, Recording, Step
from sessions.participation import membership
from tests.support.live import background_loop, make_session
from tests.support.muse import HAS_TRACE, Sent, muse_script, serial_script
from tests.support.network import Network
from tests.support.page_faults import faults_of
from tests.support.services import eventually

pytestmark = pytest.mark.joining

ANDROID = "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 Chrome/140.0 Mobile Safari/537.36"
NO_APIS = "delete Navigator.prototype.bluetooth; delete Navigator.prototype.serial;"
OLD_SAFARI = """AudioContext.prototype.getOutputTimestamp = function () {
    return { contextTime: this.currentTime / this.sampleRate, performanceTime: performance.now() };
};"""
WATCH_SOUND = """
window.nodes = [];
const { connect } = AudioNode.prototype;
AudioNode.prototype.connect = function (to) {
    if (to instanceof AudioDestinationNode) nodes.push(this);
    return connect.call(this, to);
};"""
HIDE = """Object.defineProperty(document, "hidden", {value: true});
document.dispatchEvent(new Event("visibilitychange"))"""


@pytest.fixture
def attendance(participant):
    consent.give(participant, consent.current_form(participant.cohort), list(Purpose))
    return membership.join(make_session(participant.cohort), participant)


@pytest.fixture
def open_guide(stack, attendance, visit):
    def open_guide(script, url=stack, **options):
        path = f"/sessions/{attendance.session_id}/join/"
        return visit(url + path, attendance.participant, script=script, **options)

    return open_guide


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click(timeout=60_000)


def stored_until_s():
    return Recording.objects.get().stored_until_s


def now_s(page):
    return page.evaluate("(performance.timeOrigin + performance.now()) / 1000")


def test_an_outage_loses_nothing_and_a_pause_and_a_revocation_stop_it(stack, open_guide, visit):
    with background_loop() as start:
        network = Network(stack)
        page = open_guide(muse_script(), start(network.open()).result())
        press(page, "Connect a Muse")
        press(page, "Continue")

        network.is_cut = True
        expect(page.locator("#recording")).to_have_text("Reconnecting. Recording is on")
        cut_until = page.evaluate("muse.sentUv.length + 4 * 256")
        page.wait_for_function("(count) => muse.sentUv.length > count", arg=cut_until)
        network.is_cut, back_s = False, now_s(page)
        eventually(lambda: stored_until_s() > back_s)
        assert Sent(page).compare(Recording.objects.get())[1:] == (0, 0)

        press(page, "Pause")
        paused_s = now_s(page)
        expect(page.locator("#recording")).to_have_text("Not recording")
        expect(page.get_by_text("You have paused")).to_be_visible()
        resumed_s = now_s(page)
        press(page, "Resume recording")
        eventually(lambda: stored_until_s() > resumed_s)
        frames = list(raw.stored_frames(Recording.objects.get()))
        assert not [f for f in frames if f.end_s > paused_s and f.start_s < resumed_s]

        devices = visit(f"{stack}/me/devices/", Recording.objects.get().attendance.participant)
        expect(devices.get_by_role("heading", name="Muse Browser")).to_be_visible()
        devices.once("dialog", lambda dialog: dialog.accept())
        press(devices, "Revoke")
        expect(page.get_by_text("This browser’s device was revoked")).to_be_visible()
        assert not page.evaluate("muse.gatt.connected")
        expect(page.locator(".recording.on")).to_have_count(0)


def test_a_stop_holds_on_a_slow_or_cut_network_and_reaches_the_server(
    stack, attendance, open_guide
):
    def stored_after(time_s):
        return [f for f in raw.stored_frames(Recording.objects.get()) if f.end_s > time_s]

    def is_paused():
        page.evaluate("true")
        return Attendance.objects.get().recording_since_s is None

    with background_loop() as start:
        network = Network(stack, delay_s=0.3)
        page = open_guide(muse_script(), start(network.open()).result())
        press(page, "Connect a Muse")
        press(page, "Continue")
        page.route("**/act/", lambda route: route.abort())
        press(page, "Pause")
        paused_s = now_s(page)
        page.wait_for_function("(s) => Date.now() / 1000 > s", arg=paused_s + 4)
        expect(page.locator("#recording")).to_have_text("Not recording")
        expect(page.get_by_text("The server has not been told yet")).to_be_visible()
        assert faults_of(page, "pause untold") == []

        page.reload()
        expect(page.get_by_role("heading", name="You have paused")).to_be_visible()
        assert not is_paused()
        page.unroute("**/act/")
        eventually(is_paused)
        expect(page.get_by_text("The server has not been told yet")).to_be_hidden()
        assert not stored_after(paused_s + 0.5)

        press(page, "Resume recording")
        press(page, "Connect a Muse")
        expect(page.locator("#recording")).to_have_text("Recording is on")
        home = page.context.new_page()
        home.goto(page.url.partition("/sessions/")[0] + "/me/")
        network.is_cut = True
        press(home, "Withdraw my consent")
        expect(page.get_by_role("heading", name="You have withdrawn")).to_be_visible()
        assert not page.evaluate("muse.gatt.connected")
        expect(home.get_by_text("Your withdrawal has not been saved yet")).to_be_visible()
        network.is_cut = False
        expect(home.get_by_text("You have withdrawn, so you are not recorded")).to_be_visible()
        assert consent.standing(attendance.participant) is None


def test_a_second_tab_takes_over_and_signing_out_ends_it(stack, attendance, open_guide):
    first = open_guide(muse_script())
    press(first, "Connect a Muse")
    expect(first.locator("#recording")).to_have_text("Recording is on")

    second = first.context.new_page()
    second.goto(f"{links.issue(attendance.participant)}?next={first.url.removeprefix(stack)}")
    expect(first.get_by_text("This meeting is open in another tab")).to_be_visible()
    first.wait_for_function("() => !muse.gatt.connected")
    press(second, "Connect a Muse")
    expect(second.locator("#recording")).to_have_text("Recording is on")

    press(first, "Sign out")
    expect(second.get_by_role("heading", name="You are signed out")).to_be_visible()
    expect(second.locator("#recording")).to_have_text("Not recording")
    second.wait_for_function("() => !muse.gatt.connected")


def test_a_cyton_is_stored_under_the_places_that_its_wearer_gives(open_guide):
    page = open_guide(serial_script("cyton"))
    press(page, "Connect a Cyton")
    expect(page.get_by_label("Pin 9", exact=True)).to_be_hidden()
    page.get_by_label("Pin 1", exact=True).select_option("C3")
    press(page, "Use these places")
    expect(page.get_by_text("Two pins are at C3")).to_be_visible()

    for pin, place in enumerate(("Cz", "Pz", "F3", *["Not used"] * 5), 1):
        page.get_by_label(f"Pin {pin}", exact=True).select_option(label=place)
    press(page, "Use these places")

    wanted = Recording.objects.filter(model="Cyton", channels=["Cz", "Pz", "F3"], rate_hz=250)
    eventually(lambda: page.evaluate("true") and wanted.exists())
    expect(page.locator("#head .sensor")).to_have_count(3)


def test_the_headset_check_sends_and_stores_nothing(stack, participant, visit):
    page = visit(f"{stack}/me/", participant, script=muse_script())
    page.get_by_role("link", name="Check my headset").click()
    page.wait_for_load_state()
    sent = []
    page.on("request", lambda request: "/static/" in request.url or sent.append(request.url))
    page.on("websocket", lambda socket: sent.append(socket.url))

    press(page, "Connect a Muse")
    expect(page.get_by_text("Every sensor has a good signal.")).to_be_visible()
    page.wait_for_function(HAS_TRACE)
    press(page, "Disconnect")

    expect(page.get_by_role("button", name="Connect a Muse")).to_be_visible()
    assert (sent, participant.devices.count(), Recording.objects.count()) == ([], 0, 0)


def test_a_computer_without_the_apis_is_offered_the_bridge_and_a_phone_is_not(open_guide):
    computer = open_guide(NO_APIS)
    expect(computer.get_by_text("A Muse needs Chrome or Edge")).to_be_visible()
    expect(computer.get_by_role("button", name="Connect a Muse")).to_be_disabled()
    expect(computer.locator("#command code")).to_be_visible()

    phone = open_guide(NO_APIS, user_agent=ANDROID)
    expect(phone.get_by_text("Chrome, which can connect a Muse on Android")).to_be_visible()
    text = phone.locator("main").inner_text()
    assert "terminal" not in text
    assert "bridge" not in text


def test_the_volume_works_in_the_meeting_and_a_hidden_page_stays_awake(attendance, open_guide):
    attendance.step = Step.LISTENING
    attendance.save()
    page = open_guide(WATCH_SOUND)
    press(page, "Turn sound on")

    page.get_by_label("Volume of the tones").fill("100")
    page.wait_for_function("() => nodes[0]?.gain.value > 4.9")
    page.evaluate(HIDE)
    page.wait_for_function("() => nodes[1]?.offset.value > 0.0009")
    assert len(page.evaluate("navigator.locks.query()")["held"]) == 1

    page.reload()
    expect(page.get_by_label("Volume of the tones")).to_have_value("100")


def test_a_browser_that_cannot_time_tones_is_told_so_at_the_sound_check(attendance, open_guide):
    attendance.step = Step.SOUND
    attendance.save()
    page = open_guide(OLD_SAFARI)

    press(page, "Play the tones")

    expect(page.get_by_text("This browser cannot tell when a tone sounds")).to_be_visible()
    expect(page.get_by_role("button", name="I heard them")).to_be_disabled()
