"""Which sessions someone may open. Anyone else is told that there is no such session."""

from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.shortcuts import get_object_or_404

from participants import consent, guest_rule
from participants.access import cohorts_of, cohorts_studied_by
from participants.models import Cohort, Participant, User
from participants.tokens import hash_token
from sessions.models import Attendance, Event, Session, Venue

NOT_YOURS = "Only this session’s own hosts can change it. One of them can add you, under Edit."


def sessions_of(user: User) -> QuerySet[Session]:
    """The sessions of someone's cohorts. A rehearsal is never among them."""
    if not (user.is_host or user.is_analyst):
        return Session.objects.none()
    return Session.objects.filter(cohort__staff=user).select_related("cohort")


def open_to(user: User) -> QuerySet[Session]:
    """The sessions whose group figures someone may see: their cohorts', and their own rehearsal."""
    return _of_host(user.pk) if user.is_host else sessions_of(user)


def find(user: User, session_id: UUID) -> Session | None:
    """Return one of the sessions in `open_to`."""
    return open_to(user).select_related("cohort").filter(pk=session_id).first()


def _of_host(user_id: UUID) -> QuerySet[Session]:
    in_cohort = Q(cohort__in=Cohort.objects.filter(staff=user_id))
    found = Session.objects.filter(in_cohort | Q(cohort__rehearsal_host=user_id))
    return found.select_related("cohort")


def session_for(user: User, session_id: UUID) -> Session:
    return get_object_or_404(open_to(user), pk=session_id)


def real_session_for(user: User, session_id: UUID) -> Session:
    """Like `session_for`, for what cannot be done with a rehearsal."""
    return get_object_or_404(sessions_of(user), pk=session_id)


def events_of(user: User) -> QuerySet[Event]:
    return Event.objects.filter(cohort__in=cohorts_of(user)).select_related("cohort")


def event_for(user: User, event_id: UUID) -> Event:
    return get_object_or_404(events_of(user), pk=event_id)


def event_to_run(user: User, event_id: UUID) -> Event:
    """Like `event_for`, for a view that changes it."""
    if not may_run(user, event := event_for(user, event_id)):
        raise PermissionDenied("Only this event’s organisers can change it.")
    return event


def cohort_hosts(venue: Venue) -> QuerySet[User]:
    return User.objects.filter(is_active=True, is_host=True, cohorts=venue.cohort_id)


def hosts_of(venue: Venue) -> QuerySet[User]:
    """Those who may run it. With none of its own left, they are all the hosts of its cohort.

    An event's organisers may run each of its talks.
    """
    own = cohort_hosts(venue).filter(pk__in=venue.hosts.all())
    if isinstance(venue, Session) and venue.event:
        return cohort_hosts(venue).filter(Q(pk__in=own) | Q(pk__in=hosts_of(venue.event)))
    return own if own.exists() else cohort_hosts(venue)


def may_run(user: User, venue: Venue) -> bool:
    """Whether someone who can open a session or an event may also change it."""
    if not user.is_host:
        return False
    return venue.cohort.is_rehearsal or hosts_of(venue).filter(pk=user.pk).exists()


def session_to_run(user: User, session_id: UUID) -> Session:
    """Like `session_for`, for a view that changes it."""
    return _to_run(user, session_for(user, session_id))


def real_session_to_run(user: User, session_id: UUID) -> Session:
    return _to_run(user, real_session_for(user, session_id))


def _to_run(user: User, session: Session) -> Session:
    if not may_run(user, session):
        raise PermissionDenied(NOT_YOURS)
    return session


def studied_by(user: User) -> QuerySet[Session]:
    """The sessions whose individual data someone may see.

    An analyst who can link people to their data gets a session only if everyone in it was told
    so. Leaving the others out would not do: they could be worked out from the group's figures.
    """
    found = sessions_of(user).filter(cohort__in=cohorts_studied_by(user))
    if not user.can_link:
        return found
    taps_untold = Q(only_answers=True) & ~Q(participant__consents__form__allows_linking=True)
    untold = Attendance.objects.filter(Q(participant__in=consent.untold_of_linking()) | taps_untold)
    return found.exclude(pk__in=untold.values("session"))


def session_to_study(user: User, session_id: UUID) -> Session:
    """Like `session_for`, for a view that shows individual data."""
    session = real_session_for(user, session_id)
    if reason := closed_because(user, session):
        raise PermissionDenied(reason)
    return session


def closed_because(user: User, about: Session | Cohort) -> str:
    """Why an analyst may not study one of their sessions, or a whole cohort. Empty if they may."""
    if not user.can_link:
        return ""
    cohort = about.cohort if isinstance(about, Session) else about
    because = f"You are {user.roles_in_words}, so you could link people to their data."
    if not cohort.allows_linking:
        return (
            f"{because} The cohort {cohort} does not allow that. "
            "An administrator can allow it in the cohort’s settings."
        )
    asked = sessions_of(user).filter(Q(pk=about.pk) if about != cohort else Q(cohort=cohort))
    if asked.exclude(pk__in=studied_by(user)).exists():
        return (
            f"{because} Someone who took part has not yet agreed to a consent form that says so. "
            "Until they have, only an analyst with no other role can study this."
        )
    return ""


def meetings_of(participant: Participant) -> QuerySet[Session]:
    """The meetings of someone's cohort and condition. A guest has only those that they came to."""
    meetings = Session.objects.filter(cohort=participant.cohort_id).select_related("cohort")
    if not participant.is_guest:
        return meetings.filter(condition__in=("", participant.condition))
    places = participant.places
    return meetings.filter(Q(pk__in=places.values("session")) | Q(event__in=places.values("event")))


def meeting_of(participant: Participant, session_id: UUID) -> Session | None:
    """Return one of `meetings_of`."""
    session = participant.cohort.sessions.filter(pk=session_id).first()
    return session if session and is_open_to(participant, session.venue) else None


def events_open_to(participant: Participant) -> QuerySet[Event]:
    events = participant.cohort.events.all()
    return events.filter(guest_places__guest=participant) if participant.is_guest else events


def is_open_to(participant: Participant, venue: Venue) -> bool:
    if participant.cohort_id != venue.cohort_id:
        return False
    if participant.is_guest:
        return venue.guest_places.filter(guest=participant).exists()
    return isinstance(venue, Event) or venue.condition in ("", participant.condition)


def venue_with(pk: UUID) -> Venue | None:
    """Return the event or the lone session, whoever asks. A talk gives its event."""
    if session := with_cohort(pk):
        return session.venue
    return Event.objects.filter(pk=pk).select_related("cohort").first()


def with_cohort(session_id: UUID) -> Session | None:
    """Return the session, whoever asks."""
    return Session.objects.filter(pk=session_id).select_related("cohort").first()


def may_review(user: User, session: Session) -> bool:
    """Whether someone who can open a session may also edit its segments, captions and report."""
    return user.is_analyst or may_run(user, session)


def session_to_review(user: User, session_id: UUID) -> Session:
    if not may_review(user, session := real_session_for(user, session_id)):
        raise PermissionDenied(NOT_YOURS)
    return session


def may_study(user: User, session: Session) -> bool:
    return user.is_analyst and not closed_because(user, session)


def guests_in(session: Session) -> frozenset[UUID]:
    """Return the attendances of the session's guests."""
    guests = session.attendances.filter(participant__is_guest=True)
    return frozenset(guests.values_list("pk", flat=True))


def count_for_figure(session: Session, attendance_ids: QuerySet[Any, UUID]) -> int:
    """Count those of these attendances whom one figure could hold."""
    if not (guests := guests_in(session)):
        return attendance_ids.count()
    return len(guest_rule.counted(set(attendance_ids), guests, session.cohort.min_group_size))


def overlaid(token: str) -> QuerySet[Session]:
    """The session of an overlay link, for as long as its maker could open that gauge themself."""
    hosts = User.objects.filter(is_active=True, is_host=True)
    in_cohort = Exists(hosts.filter(pk=OuterRef("overlay_maker"), cohorts=OuterRef("cohort")))
    is_rehearsing = Q(cohort__rehearsal_host__in=hosts)
    # Links from before version 0.3 do not name their maker.
    stands = Q(overlay_maker=None) | Q(in_cohort) | is_rehearsing
    found = Session.objects.filter(stands, overlay_token_hash=hash_token(token))
    return found.select_related("cohort")
