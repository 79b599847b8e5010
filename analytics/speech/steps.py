"""Makes each step's figure from the shards' evidence, and stores it whole or not at all."""

import time
from collections.abc import Collection, Mapping
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from analytics.models import SpeechFigure
from analytics.science.speech.fusion import PersonStep, begin
from analytics.science.speech.group import GroupStep
from analytics.science.speech.listener import Listener
from analytics.science.speech.messages import Evidence, Feedback, Settings
from analytics.science.speech.onsets import find_voices
from analytics.science.speech.recordings import Following
from analytics.science.speech.steps import Sound
from analytics.scores.group_size import MinimumGroup
from analytics.speech import figures, people
from analytics.speech.guests import fuse_apart
from analytics.speech.mailbox import Kind, Mailbox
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


def empty_step(session: Session, step: int, settings: Settings) -> GroupStep:
    """Return the step as it is if nobody speaks."""
    previous = figures.steps_of(session.speech_figures.filter(number=step - 1))
    return begin(step, next(iter(previous), None), settings)


def take(
    session: Session, mailbox: Mailbox, sound: Sound, shards: Mapping[int, Evidence[UUID]]
) -> bool:
    """Make the step's figure. Return False if another worker was first."""
    settings, size = settings_of(session), 0
    group = empty_step(session, mailbox.step, settings)
    scores: dict[UUID, PersonStep] = {}
    feedback: dict[int, Feedback[UUID]] = {}
    if voices := find_voices(sound):
        allowed = set(consenting(session).values_list("pk", flat=True))
        evidence = Evidence.joined(shards.values(), allowed)
        result, size = fuse_apart(
            uncounted(session), guests_in(session), group, voices, evidence, settings
        )
        group, scores = result.group, result.scores
        feedback = {shard: result.feedback.to(own.standings) for shard, own in shards.items()}
    with transaction.atomic():
        # The lock makes workers take turns, and the host may have marked a baseline meanwhile.
        now = Session.objects.select_for_update(no_key=True).get(pk=session.pk)
        if next_step(now) != group.step:
            return False
        # Someone may also have withdrawn, or been erased.
        people.add_scores({pk: [scores[pk]] for pk in _staying(session, scores)})
        fields = figures.figure(now, [*figures.steps_before(now, group.step), group])
        fields["sums"] = group.to_json(is_newest=True)
        drop_hidden(now)
        # A shard reads its feedback when it sees the figure, so that has to be there first.
        mailbox.post(Kind.FEEDBACK, feedback, clears=True)
        now.speech_figures.create(made_s=time.time(), group_size=size or None, **fields)
    return True


@transaction.atomic
def keep_listeners(session: Session, listeners: Mapping[UUID, Listener]) -> None:
    """Store what a shard has learned, unless its owner has withdrawn or the session has settled."""
    if Session.objects.filter(pk=session.pk, settled=False).exists():
        people.keep_listeners({pk: listeners[pk] for pk in _staying(session, listeners)})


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


def _staying(session: Session, wanted: Collection[UUID]) -> list[UUID]:
    rows = consenting(session).filter(pk__in=wanted).select_for_update(of=["self"], no_key=True)
    return list(rows.order_by("pk").values_list("pk", flat=True))
