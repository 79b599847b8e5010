"""The organiser's pages: an event, its programme and its speakers' links."""

from base64 import b64encode
from datetime import timedelta
from uuid import UUID

from django import forms
from django.contrib import messages
from django.core import signing
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.template.defaultfilters import pluralize
from django.views.decorators.http import require_GET, require_POST

from participants.access import StaffRequest, staff_only
from participants.downloads import as_csv
from participants.models import Role
from participants.spreadsheets import SpreadsheetError
from sessions import links
from sessions.access import event_for, event_to_run, may_run
from sessions.events import programme
from sessions.models import NOT_OVER, Event
from sessions.planning import programme_file, programme_import, removal
from sessions.planning.event_forms import MOST_TALKS, EventForm, add_talks, new_talk
from sessions.planning.zones import reader_zone

_PREVIEW_LASTS = timedelta(hours=1)


class ProgrammeForm(forms.Form):
    file = forms.FileField(
        help_text=f"CSV, xlsx or iCalendar, up to {programme_file.MAX_BYTES // 1_000_000} MB and "
        f"{MOST_TALKS} talks.",
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.ics"}),
    )


@staff_only(Role.HOST)
def create(request: StaffRequest) -> HttpResponse:
    form = EventForm(request.user, request.POST or None)
    form.initial["time_zone"] = reader_zone(request).key
    if form.is_valid():
        return redirect("event", form.save().pk)
    return render(request, "sessions/events/form.html", {"form": form})


@staff_only(Role.HOST)
def edit(request: StaffRequest, pk: UUID) -> HttpResponse:
    form = EventForm(request.user, request.POST or None, event_to_run(request.user, pk))
    if form.is_valid():
        messages.success(request, "Saved.")
        return redirect("event", form.save().pk)
    context = {"form": form, "event": event_to_run(request.user, pk)}
    return render(request, "sessions/events/form.html", context)


@staff_only(Role.HOST)
@require_POST
def delete(request: StaffRequest, pk: UUID) -> HttpResponse:
    event = event_to_run(request.user, pk)
    try:
        removal.delete_event(event, request.user)
    except ValidationError:
        messages.error(request, "An event cannot be deleted once a talk is running or holds data.")
        return redirect("event", pk)
    messages.success(request, f"“{event.title}” is deleted.")
    return redirect("session-list")


@staff_only(Role.HOST, Role.ANALYST)
@require_GET
def detail(request: StaffRequest, pk: UUID) -> HttpResponse:
    event = event_for(request.user, pk)
    days = programme.by_day(event, programme.talks_of(pk))
    context = {"event": event, "days": days, "is_organiser": may_run(request.user, event)}
    return render(request, "sessions/events/detail.html", context)


@staff_only(Role.HOST)
def add_talk(request: StaffRequest, pk: UUID) -> HttpResponse:
    event = event_to_run(request.user, pk)
    form = new_talk(event, request.POST or None, _after_the_last(event))
    if form.is_valid():
        try:
            add_talks(event, [form.instance])
            messages.success(request, f"“{form.instance.title}” is added.")
            return redirect("event-add-talk" if "again" in request.POST else "event", pk)
        except ValidationError as error:
            form.add_error(None, error)
    return render(request, "sessions/events/add_talk.html", {"event": event, "form": form})


def _after_the_last(event: Event) -> dict[str, object]:
    """The next talk to be typed most often follows the last one, in its track."""
    if (last := event.talks.order_by("-created_at").first()) is None:
        return {}
    ends_at = (last.held_at + timedelta(minutes=last.length_min)).astimezone(event.zone)
    return {
        "track": last.track,
        "starts_at": ends_at.replace(tzinfo=None),
        "length_min": last.length_min,
    }


@staff_only(Role.HOST)
def import_programme(request: StaffRequest, pk: UUID) -> HttpResponse:
    """The file travels in the preview's page, so the server keeps no copy of it."""
    event, salt = event_to_run(request.user, pk), f"programme.{pk}"
    form = ProgrammeForm(*((request.POST, request.FILES) if "upload" in request.POST else ()))
    context: dict[str, object] = {"event": event, "form": form}
    usual_order = "month" if event.time_zone.startswith(("America/", "US/")) else "day"
    is_day_first = request.POST.getlist("first", [usual_order])[-1] == "day"
    try:
        if form.is_valid():
            data = form.cleaned_data["file"].read(programme_file.MAX_BYTES + 1)
        elif kept := request.POST.get("kept"):
            data = signing.loads(kept, salt=salt, max_age=_PREVIEW_LASTS).encode("latin-1")
        else:
            return render(request, "sessions/events/import.html", context)
        found = programme_file.read(data, is_day_first)
        if "add" in request.POST:
            return _add_ticked(request, event, found)
        steps = programme_import.plan(event, found.rows)
        context |= {
            "found": found,
            "steps": steps,
            "addable": sum(step.talk is not None for step in steps),
            "is_day_first": is_day_first,
            "kept": signing.dumps(data.decode("latin-1"), salt=salt, compress=True),
        }
    except signing.BadSignature:
        context["problem"] = "Nothing was added: the preview is out of date. Upload the file again."
    except SpreadsheetError as error:
        context["problem"] = str(error)
    except ValidationError as error:
        context["problem"] = f"Nothing was added. {error.messages[0]}"
    return render(request, "sessions/events/import.html", context)


@transaction.atomic
def _add_ticked(
    request: StaffRequest, event: Event, found: programme_file.Programme
) -> HttpResponse:
    Event.objects.select_for_update().get(pk=event.pk)  # Two imports at once take turns.
    ticked = set(request.POST.getlist("rows"))
    steps = programme_import.plan(event, (row for row in found.rows if str(row.number) in ticked))
    add_talks(event, talks := [step.talk for step in steps if step.talk])
    messages.success(request, f"{len(talks)} talk{pluralize(len(talks), ' is,s are')} added.")
    return redirect("event", event.pk)


@staff_only(Role.HOST)
def speaker_links(request: StaffRequest, pk: UUID) -> HttpResponse:
    """Make links for the talks that have none, or with `replace` for all that are not over."""
    event, made = event_to_run(request.user, pk), []
    talks = programme.talks_of(pk).filter(state__in=NOT_OVER).select_related("cohort")
    unlinked = talks.exclude(links__kind=links.Kind.SPEAKER)
    if request.method == "POST":
        with transaction.atomic():
            chosen = talks if "replace" in request.POST else unlinked.all()
            made = [(talk, links.issue(talk, links.Kind.SPEAKER, request.user)) for talk in chosen]
    rows = [
        (talk.speaker, talk.title, talk.track, f"{talk.held_at.astimezone(event.zone):%F %R}", url)
        for talk, url in made
    ]
    table = b"".join(as_csv([("speaker", "title", "track", "starts_at", "link"), *rows]))
    context = {
        "event": event,
        "made": made,
        "table": b64encode(table).decode(),
        "coming": talks.count(),
        "unlinked": unlinked.count(),
    }
    return render(request, "sessions/events/speaker_links.html", context)
