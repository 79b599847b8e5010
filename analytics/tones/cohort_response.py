"""Keeps the cohort's response: the mean of the calibrations that people lend to newcomers.

Calibrations are lent in panels of the minimum group size, and every response is made of whole
panels. So the difference between any two responses is a group's too. When someone leaves, their
whole panel goes, and its calibrations are never lent again: beside the old panel, a new one with
nearly the same people would give away the one who differs.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import partial
from uuid import UUID, uuid4

from django.db import transaction
from django.db.models import Q, QuerySet

from analytics.science.p300 import cohort as science
from analytics.science.p300.summary import Summary
from analytics.scores import fit_attempts
from participants import consent
from participants.models import Cohort, Purpose
from sessions.calibration import filing
from sessions.models import Attendance, Calibration, CohortResponse, HistoryEntry, State

# More people add little. With a limit, a crowd that joins at once causes only a few rebuilds.
ENOUGH_PEOPLE = 40
_PANELS_LOOKED_AT = 20
_PERSON = "recording__attendance__participant"


def renew(cohort: Cohort) -> None:
    """Form the panels that can be formed, and build the responses of those that have changed."""
    lent = _entries(cohort).exclude(panel=None)
    setups = {*_waiting(cohort).values_list("setup", flat=True).distinct()}
    for setup in setups | {*lent.values_list("setup", flat=True).distinct()}:
        if lent.filter(setup=setup).count() < _most_people(cohort):
            _form_panels(cohort, setup)
        _build(cohort, setup)
    empty_copies()


@transaction.atomic
def take_back(entries: QuerySet[HistoryEntry]) -> None:
    """Delete every response that holds one of these entries, and its copies in people's models."""
    if not (panels := set(entries.exclude(panel=None).values_list("panel", flat=True))):
        return
    # The update locks the members first, so a response that is being stored is either seen here
    # or finds that its panel has gone.
    members = list(HistoryEntry.objects.filter(panel__in=panels).values_list("pk", flat=True))
    HistoryEntry.objects.filter(pk__in=members).update(panel=None)
    CohortResponse.objects.filter(members__in=members).update(is_revoked=True, data=None)
    empty_copies()


@transaction.atomic
def empty_copies() -> None:
    """Empty the models that rest on a revoked response.

    One that is in use in a meeting is refitted first, within seconds, so the gauge goes on.
    """
    tainted = Calibration.objects.filter(cohort_response__is_revoked=True)
    if not tainted.exists():
        return
    users = Attendance.objects.filter(calibration__in=tainted).exclude(session__state=State.ENDED)
    users.update(awaits_model=True)
    in_use = users.filter(recording_since_s__isnull=False).values("calibration")
    unused = tainted.exclude(pk__in=in_use)
    filing.delete_files(unused.select_for_update(of=["self"]).values_list("file", flat=True))
    unused.update(unfiled={}, file="", is_forgotten=True, cohort_response=None)


def _entries(cohort: Cohort) -> QuerySet[HistoryEntry]:
    return HistoryEntry.objects.filter(recording__attendance__session__cohort=cohort)


def _most_people(cohort: Cohort) -> int:
    """With two panels, the members of each can start from the other."""
    return max(ENOUGH_PEOPLE, 2 * cohort.min_group_size)


def _waiting(cohort: Cohort) -> QuerySet[HistoryEntry]:
    """Return the calibrations that may be lent.

    Those that showed nothing are among them. Otherwise the response would prove itself on the
    people for whom it works, and be trusted for everyone. Guests lend nothing, since one
    person could be all but one of a panel's guests.
    """
    is_final = Q(is_accepted=True) | Q(recording__attendance__session__state=State.ENDED)
    return _entries(cohort).filter(
        is_final,
        ~Q(setup=""),
        kind=HistoryEntry.Kind.CALIBRATION,
        was_lent=False,
        recording__attendance__participant__is_guest=False,
        recording__attendance__participant__in=consent.consenting(Purpose.COHORT),
    )


@transaction.atomic
def _form_panels(cohort: Cohort, setup: str) -> None:
    list(Cohort.objects.filter(pk=cohort.pk).select_for_update(no_key=True))  # One at a time.
    lenders = list(_entries(cohort).filter(setup=setup).exclude(panel=None).values_list(_PERSON))
    waiting = _waiting(cohort).filter(setup=setup).order_by("is_accepted", "made_at")
    latest = {own: pk for pk, own in waiting.values_list("pk", _PERSON) if (own,) not in lenders}
    size, room = cohort.min_group_size, _most_people(cohort) - len(lenders)
    if len(latest) < size:
        return
    # The science leaves out whoever lacks a channel, and must then leave out a whole panel.
    alike = defaultdict(list)
    for entry in waiting.filter(pk__in=list(latest.values())[-_PANELS_LOOKED_AT * size :]):
        if summary := entry.document:
            alike[tuple(sorted(summary["channels"]))].append(entry.pk)
    for entry_ids in alike.values():
        while len(entry_ids) >= size and room > 0:
            panel = HistoryEntry.objects.filter(pk__in=entry_ids[-size:])
            panel.update(panel=uuid4(), was_lent=True)
            del entry_ids[-size:]
            room -= size


def _build(cohort: Cohort, setup: str) -> None:
    """Store the response of all panels, and for each panel's members that of all the others."""
    lent = _entries(cohort).filter(setup=setup).exclude(panel=None).order_by("pk")
    panel_of: dict[int, UUID | None] = dict(lent.values_list("pk", "panel"))
    wanted = {
        frozenset(pk for pk, panel in panel_of.items() if panel != left_out)
        for left_out in (None, *panel_of.values())
    } - {frozenset()}
    current = cohort.responses.filter(setup=setup, data__isnull=False)
    members = defaultdict(set)
    for pk, member in current.values_list("pk", "members"):
        members[pk].add(member)
    if missing := wanted - set(map(frozenset, members.values())):
        summaries = {row.pk: Summary.from_dict(data) for row in lent if (data := row.document)}
        channels = lent.values_list("recording__channels", flat=True).first() or ()
        for group in missing:
            people = [[summary] for pk, summary in summaries.items() if pk in group]
            pool = partial(science.Cohort.of, people, channels)
            # A panel that lacks someone would be too small, so a lost file gives no response.
            is_whole = len(people) == len(group)
            response = fit_attempts.once("a cohort's response", pool) if is_whole else None
            _store(cohort, setup, group, response)
    if outdated := [pk for pk, own in members.items() if frozenset(own) not in wanted]:
        CohortResponse.objects.filter(pk__in=outdated).update(data=None)


@transaction.atomic
def _store(
    cohort: Cohort, setup: str, entry_ids: Collection[int], response: science.Cohort | None
) -> None:
    """With no `response`, the row has nobody in it. It is never used, and never built again."""
    still_lent = HistoryEntry.objects.filter(pk__in=entry_ids).exclude(panel=None).order_by("pk")
    if len(still_lent.select_for_update(no_key=True).values_list("pk")) == len(entry_ids):
        row = cohort.responses.create(
            setup=setup,
            people=response.people if response else 0,
            is_proved=response.is_proved if response else False,
            data=response.to_dict() if response else {},
        )
        row.members.set(entry_ids)
