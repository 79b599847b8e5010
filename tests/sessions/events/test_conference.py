"""A whole event in Chromium, from its programme to its table."""

import re
from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone
from playwright.sync_api import expect

from sessions import lifecycle
from sessions.models import Event, Recording, Tap
from tests.support.browser import press
from tests.support.events import add_checks
from tests.support.muse import Sent, muse_script
from tests.support.page_faults import faults_of, needs_axe
from tests.support.services import eventually

pytestmark = [pytest.mark.joining, needs_axe]


def programme():
    soon = timezone.now() + timedelta(minutes=2)
    later, last = (soon + timedelta(minutes=minutes) for minutes in (8, 90))
    rows = [
        ("Tides <b>", "Hall", "Speaker one", soon),
        ("Winds", "Studio", "Speaker two", soon),
        ("Storms", "Studio", "Speaker two", later),
        ("Closing", "", "", last),
    ]
    lines = "".join(f"{','.join(row[:3])},{row[3]:%FT%RZ},8\n" for row in rows)
    text = f"Title,Room,Speaker,Start,Length\n{lines}"
    return {"name": "talks.csv", "mimeType": "text/csv", "buffer": text.encode()}


def is_in(page, title):
    expect(page.get_by_role("heading", level=1)).to_have_text(title)


def test_an_event_from_its_programme_to_its_table(stack, cohort, host, visit):
    cohort.allows_guests = True
    cohort.save()
    office, faults = visit(stack + reverse("session-list"), host), []

    def look(page, name):
        faults.extend(faults_of(page, name))
        page.set_viewport_size({"width": 1280, "height": 860})

    press(office, "New event")
    office.get_by_label("Title").fill("Weather days")
    office.get_by_label("Follow the speaker, with checks on the screen").check()
    look(office, "event-form")
    press(office, "Create the event")
    press(office, "Import a programme")
    office.get_by_label("File").set_input_files(programme())
    press(office, "Preview")
    look(office, "event-import")
    press(office, "Add the ticked talks")
    code = office.locator("[data-meeting-code]").inner_text()
    look(office, "event-programme")
    press(office, "Speakers’ links")
    press(office, "Make 4 links")
    look(office, "event-speakers")
    one, two = map(visit, office.locator(".copyable code").all_inner_texts()[:2])
    event = Event.objects.get()
    tides, winds, storms, closing = event.talks.order_by("starts_at", "track")

    wearer = visit(stack + reverse("code-entry"), script=muse_script())
    tapper = visit(stack + reverse("code-entry"))
    for guest, answer in ((wearer, "Agree and join"), (tapper, "Only answer questions")):
        guest.get_by_label("Meeting code").fill(code)
        press(guest, "Continue")
        for purpose in guest.get_by_role("checkbox").all():
            purpose.check()
        if guest is wearer:
            look(guest, "event-door")
        press(guest, answer)
        press(guest, "Choose a talk")
    look(wearer, "event-choice")
    for guest in (wearer, tapper):
        press(guest, "Join Tides <b>")
    press(wearer, "Connect a Muse")
    press(wearer, "Start listening")
    for speaker in (one, two):
        speaker.on("dialog", lambda dialog: dialog.accept())
        press(speaker, "Start")
    expect(one.locator("[data-count=ready]")).to_have_text("1")
    office.goto(stack + reverse("event-live", args=[event.pk]))
    expect(office.locator("[data-gauge]:not([data-showing=connecting])")).to_have_count(3)
    look(office, "event-live")

    for guest in (wearer, tapper):
        press(guest, "Go to Winds")
        is_in(guest, "Winds")
    expect(two.locator("[data-count=ready]")).to_have_text("1")
    expect(one.locator("[data-count=ready]")).to_have_text("0")
    look(wearer, "event-listening")
    press(two, "New question")
    two.get_by_label("Question").fill("Is it windy?")
    two.get_by_role("dialog").locator(".button.primary").click()
    press(tapper, "Yes")
    eventually(Tap.objects.exists)
    look(tapper, "event-questions")

    press(two, "End")
    for guest in (wearer, tapper):
        is_in(guest, "Storms")
    tapper.reload()
    is_in(tapper, "Storms")
    last = Recording.objects.filter(attendance__session=storms, stored_until_s__gt=0)
    eventually(last.exists)
    assert Sent(wearer).compare(*Recording.objects.all())[1:] == (0, 0)

    lifecycle.end(storms)
    expect(wearer.get_by_role("heading", name="This talk has ended")).to_be_visible()
    expect(wearer.locator("#recording")).to_have_text("Not recording")
    look(wearer, "event-between-talks")
    lifecycle.open_lobby(closing)
    press(wearer, "Go to Closing")
    is_in(wearer, "Closing")
    expect(wearer.locator("#recording")).to_have_text("Recording is on")
    eventually(Recording.objects.filter(attendance__session=closing, stored_until_s__gt=0).exists)

    press(one, "End")
    expect(one.get_by_role("link", name="Download report")).to_be_visible()
    for speaker, other in ((one, winds), (two, tides)):
        for route, own in (("summary", other), ("event", event), ("event-results", event)):
            speaker.goto(stack + reverse(route, args=[own.pk]))
            expect(speaker.get_by_label("Password")).to_be_visible()

    add_checks(tides, [0.3, 0.35, 0.3])
    add_checks(winds, [0.9, 0.85, 0.9])
    press(office, "Results")
    rows = [re.compile(r"Winds.*1\s+88%", re.S), re.compile(r"Tides <b>.*2\s+32%", re.S)]
    expect(office.locator("tbody tr")).to_contain_text(rows)
    look(office, "event-results")
    assert faults == []
