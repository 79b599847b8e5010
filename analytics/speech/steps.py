"""Works out a session's steps, and stores each one whole or not at all.

Everything that a step leaves to the next is in the database, and is written in the transaction that
writes its figure. So a step is learned from exactly once, whichever worker dies or repeats it.
"""

import time
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from analytics.models import SpeechFigure
from analytics.science.speech import (
    EegWindow,
    Following,
    GroupStep,
    Settings,
    advance,
    loudness_span,
)
from analytics.scores.group_size import MinimumGroup
from analytics.speech import figures, inputs, people
from analytics.speech.guests import advance_apart
from participants import consent
from participants.models import Purpose
from sessions.access import guests_in
from sessions.models import Attendance, Session


def settings_of(session: Session) -> Settings:
    """Return the settings with which the session's steps are worked out."""
    minimum = MinimumGroup(session)
    return Settings(min_group=minimum.least, crowds_hide=minimum.crowds_hide(()))


def next_step(session: Session) -> int:
    """Return the number of the first step that has no figure."""
    last = session.speech_figures.order_by("number").values_list("number", flat=True).last()
    return 0 if last is None else last + 1


def consenting(session: Session) -> QuerySet[Attendance]:
    """Return the attendances whose EEG may be scored, and from whose decoders others may learn."""
    return session.attendances.filter(participant__in=consent.consenting(Purpose.LIVE))


def uncounted(session: Session) -> set[UUID]:
    """Return the attendances that are scored but are in no figure, because they hide nobody."""
    if MinimumGroup(session).counts_simulated:
        return set()
    simulated = session.attendances.filter(recording__is_simulated=True)
    return set(simulated.values_list("pk", flat=True))


def take(session: Session, step: int, windows: Mapping[UUID, EegWindow]) -> bool:
    """Make the step's figure from attendances' EEG. Return False if another worker was first."""
    loudness = inputs.speech_in(session, loudness_span(step))
    eeg, listeners = {}, {}
    if windows:
        allowed = set(consenting(session).values_list("pk", flat=True))
        eeg = {pk: windows[pk] for pk in sorted(windows.keys() & allowed)}
        listeners = people.listeners_of(allowed)
    previous = next(reversed(figures.steps_before(session, step)), None)
    settings = settings_of(session)
    result, size = advance_apart(
        partial(advance, step, loudness, eeg, listeners, previous, settings),
        eeg.keys(),
        uncounted(session),
        guests_in(session),
        settings.min_group,
    )
    with transaction.atomic():
        # The lock makes workers take turns, and the host may have marked a baseline meanwhile.
        now = Session.objects.select_for_update(no_key=True).get(pk=session.pk)
        if next_step(now) != step:
            return False
        steps = [*figures.steps_before(now, step), result.group]
        fields = figures.figure(now, steps) | {"sums": result.group.to_json(is_newest=True)}
        drop_hidden(now)
        now.speech_figures.create(made_s=time.time(), group_size=size or None, **fields)
        # Someone may also have withdrawn, or been erased.
        staying = _locked(consenting(session), result.listeners)
        people.keep_listeners({pk: result.listeners[pk] for pk in staying})
        people.add_scores({pk: [result.scores[pk]] for pk in staying if pk in result.scores})
    return True


def drop_hidden(session: Session) -> None:
    """Delete the splice from the newest figure, once a later one has it or the meeting is over."""
    if newest := session.speech_figures.order_by("number").last():
        newest.sums = newest.sums and GroupStep.from_json(newest.sums).to_json()
        newest.save(update_fields=["sums"])


@transaction.atomic
def keep_whole(session: Session, following: Following[UUID]) -> None:
    """Store what `follow` gave for a session that is already over. Its keys are attendances."""
    SpeechFigure.objects.bulk_create(
        SpeechFigure(session=session, made_s=time.time(), **fields)
        for fields in figures.series(session, following.group)
    )
    people.keep_listeners(following.listeners)
    people.add_scores(following.scores)
    people.drop_needless_decoders(session.attendances.all(), is_over=True)


def _locked(attendances: QuerySet[Attendance], wanted: Collection[UUID]) -> Iterable[UUID]:
    rows = attendances.filter(pk__in=wanted).select_for_update(of=["self"], no_key=True)
    return list(rows.order_by("pk").values_list("pk", flat=True))
