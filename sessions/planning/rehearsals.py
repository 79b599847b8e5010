"""Rehearsals: sessions in which a host tries everything on a simulated audience.

Each has a cohort of its own, which has no staff and is in no list, so nothing real can mix with it.
`cbci_web.audiences.rehearsal` plays the audience.
"""

import time
from datetime import timedelta

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from participants.models import Cohort, Participant, PersonalLink, User
from participants.signals import erasing
from participants.tokens import hash_token, new_token
from sessions import lifecycle
from sessions.messaging.connections import redis_client
from sessions.methods import METHODS, method_of
from sessions.models import Mode, Origin, Session
from sessions.models.session import OPEN_STATES
from sessions.signals import rehearsal_opened

WITH_HEADSETS = 10
# They can only tap, and are enough for a poll to show its tapped answers beside the headsets'.
WITHOUT_HEADSETS = 5
MOST_AT_ONCE = 3
LONGEST = timedelta(minutes=30)
KEPT_FOR = timedelta(hours=1)
FIRST_METHOD = "continuous"

_LEAST_BETWEEN = timedelta(seconds=5)
_RUNNER_KEY = "cbci:rehearsals:runner"
_PROVENANCE = "This is a rehearsal. Its audience is simulated and follows a script."
_AGENDA = "Welcome\nThe main topic\nQuestions"
# [seconds, share paying attention]. Each repeats.
_SCRIPTS = {
    Mode.ATTEND: [[0, 0.9], [70, 0.9], [85, 0.25], [145, 0.25], [160, 0.6], [200, 0.6], [215, 0.9]],
    Mode.SPEECH: [[0, 1], [270, 1], [285, 0.2], [375, 0.2], [390, 1], [400, 1]],
}


def every() -> QuerySet[Session]:
    """Return all rehearsals, newest first."""
    return Session.objects.filter(cohort__rehearsal_host__isnull=False).select_related("cohort")


def open_ones() -> QuerySet[Session]:
    return every().filter(state__in=OPEN_STATES)


def latest(host: User) -> Session | None:
    return every().filter(cohort__rehearsal_host=host).first()


@transaction.atomic
def begin(host: User, method: str = FIRST_METHOD) -> Session:
    """Open a rehearsal in place of the host's last one, or raise ValidationError."""
    if (chosen := METHODS.get(method)) is None:
        raise ValidationError("That is not a way to measure attention.")
    list(User.objects.select_for_update(no_key=True).filter(pk=host.pk))  # Presses take turns.
    last = latest(host)
    is_new = last and last.is_open and timezone.now() - last.created_at < _LEAST_BETWEEN
    if last and is_new and method_of(last) == method:
        return last  # The button was pressed twice.
    others = open_ones().exclude(cohort__rehearsal_host=host)
    if others.count() >= MOST_AT_ONCE:
        raise ValidationError(
            f"{MOST_AT_ONCE} other hosts are rehearsing, which is as many as can at once. "
            f"A rehearsal lasts {LONGEST.seconds // 60} minutes at most, so try again soon."
        )
    if last and last.is_open:
        lifecycle.end(last)
    transaction.on_commit(lambda: rehearsal_opened.send_robust(Session))
    cohort = Cohort.with_rehearsals.create(
        name="Simulated audience",
        rehearsal_host=host,
        retention_days=1,
        min_group_size=WITHOUT_HEADSETS,
    )
    return cohort.sessions.create(
        title="Rehearsal",
        **chosen.settings(),
        origin=Origin.SIMULATED,
        provenance=_PROVENANCE,
        true_shares=_SCRIPTS[Mode.SPEECH if chosen.follows_speech else Mode.ATTEND],
        agenda=_AGENDA,
    )


def visitors(session: Session) -> QuerySet[Participant]:
    """Return the seat from which the host sees the participant's side, if they have taken it."""
    return Participant.objects.filter(cohort=session.cohort_id, links__isnull=False).distinct()


@transaction.atomic
def visitor_link(session: Session) -> PersonalLink:
    """Return the link of the host's own seat. Its token is thrown away, so it cannot be shared."""
    visitor = visitors(session).first() or session.cohort.participants.create(
        name="You, rehearsing"
    )
    link = visitor.links.filter(revoked_at=None).first()
    expires_at = session.created_at + LONGEST + KEPT_FOR
    return link or visitor.links.create(token_hash=hash_token(new_token()), expires_at=expires_at)


def hold_runner(name: str, for_s: int) -> bool:
    """Become or stay the one process that plays rehearsals. Return whether `name` is it."""
    redis = redis_client()
    redis.set(_RUNNER_KEY, name, nx=True, ex=for_s)
    return redis.get(_RUNNER_KEY) == name.encode() and bool(redis.expire(_RUNNER_KEY, for_s))


def release_runner(name: str) -> None:
    if hold_runner(name, for_s=1):
        redis_client().delete(_RUNNER_KEY)


def end_overdue() -> None:
    for session in open_ones().filter(created_at__lt=timezone.now() - LONGEST):
        lifecycle.end(session)


def clear_away() -> None:
    """Delete the rehearsals that ended an hour ago or were replaced, with all their data."""
    end_overdue()
    newer = every().filter(
        cohort__rehearsal_host=OuterRef("rehearsal_host"),
        cohort__created_at__gt=OuterRef("created_at"),
    )
    is_replaced = Q(Exists(newer), sessions__settled=True)
    is_old = Q(sessions__ended_s__lt=time.time() - KEPT_FOR.total_seconds()) | Q(sessions=None)
    for cohort in Cohort.with_rehearsals.exclude(rehearsal_host=None).filter(is_old | is_replaced):
        # One person at a time, so that no real meeting waits long for the database.
        for participant in cohort.participants.all():
            with transaction.atomic():
                erasing.send(Participant, participant=participant)
                participant.delete()
        with transaction.atomic():
            cohort.sessions.all().delete()
            cohort.delete()
