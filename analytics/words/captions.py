"""A session's captions, which are personal data of those who spoke.

Version 1 of the stored document has `captions`: a list of [from_s, to_s, text, speaker], in the
times of their file.
"""

from collections.abc import Sequence
from datetime import datetime
from itertools import groupby

from django.core.exceptions import ValidationError
from django.db import transaction

from analytics.models import Captions
from analytics.science import sound_match
from analytics.science.array_types import Floats
from analytics.words import matching
from analytics.words.caption_file import Caption
from participants import audit, ledger
from participants.models import Action, Cohort, Participant, User
from participants.roster import tidy
from sessions.models import Session, State
from sessions.segments import Segment

_VERSION = 1
# A shorter turn is a remark within someone else's.
_SHORTEST_TURN_S = 15


def keep(
    session: Session,
    found: Sequence[Caption],
    actor: User | None,
    offset_s: float | None = None,
    pattern: Floats | None = None,
) -> Captions:
    """Store them in place of any earlier ones. Without an offset, the loudness may give one.

    It is matched with the `pattern` of their recording, or else with their own pauses.
    """
    if session.state != State.ENDED:
        raise ValidationError("Captions can be added once the session has ended.")
    matched_s = None
    if offset_s is None:
        if pattern is None:
            pattern = sound_match.of_captions(own[:2] for own in found)
        matched_s = matching.offset_s(session, pattern)
    with transaction.atomic():
        Session.objects.select_for_update(no_key=True).get(pk=session.pk)
        delete(session, actor)
        detail = f"Captions of session {session.pk}"
        audit.record(Action.IMPORTED, actor=actor, cohort=session.cohort, detail=detail)
        return Captions.objects.create(
            session=session,
            document={"version": _VERSION, "captions": found},
            offset_s=offset_s or matched_s or 0,
            is_matched=matched_s is not None,
        )


@transaction.atomic
def delete(session: Session, actor: User | None = None) -> None:
    if stored := Captions.objects.filter(session=session).defer("document").first():
        detail = f"Captions of session {session.pk}"
        audit.record(Action.DELETED, actor=actor, cohort=session.cohort, detail=detail)
        ledger.record(ledger.Kind.CAPTIONS_DELETED, stored.pk)
        stored.delete()


def of(session: Session) -> list[Caption]:
    """Return them in the session's own time."""
    if (stored := Captions.objects.filter(session=session).first()) is None:
        return []
    shift_s = stored.offset_s
    return [
        Caption(round(from_s + shift_s, 3), round(to_s + shift_s, 3), *words)
        for from_s, to_s, *words in _read(stored)
    ]


def said(captions: Sequence[Caption], from_s: float, to_s: float) -> str:
    """Return the words between two times, with each speaker's name before their turn.

    A caption that only reaches a little way into that time is left out.
    """
    middle_s = (from_s + to_s) / 2
    inside = (
        own
        for own in captions
        if from_s <= (own.from_s + own.to_s) / 2 < to_s or own.from_s <= middle_s < own.to_s
    )
    turns = groupby(inside, lambda own: own.speaker)
    return "\n".join(
        (f"{name}: " if name else "") + " ".join(own.text for own in turn) for name, turn in turns
    )


def turns(session: Session) -> list[Segment]:
    """Return a segment for each change of speaker."""
    end_s, found = session.duration_s or 0, list[Segment]()
    for name, group in groupby((own for own in of(session) if own.speaker), lambda c: c.speaker):
        turn = list(group)
        from_s, to_s = max(turn[0].from_s, 0), min(turn[-1].to_s, end_s)
        if found and found[-1].label == name and to_s > from_s:
            found[-1] = Segment(name, found[-1].from_s, to_s)
        elif to_s - from_s >= _SHORTEST_TURN_S:
            found.append(Segment(name, from_s, to_s))
    if not found:
        raise ValidationError(
            f"These captions name nobody who speaks for {_SHORTEST_TURN_S} seconds."
        )
    return found


def expire(cohort: Cohort, before: datetime) -> None:
    Captions.objects.filter(session__cohort=cohort, created_at__lt=before).delete()


def take_out(participant: Participant) -> None:
    """Delete the captions that are under their name, in the sessions that they came to."""
    name = tidy(participant.own_name).casefold()
    for stored in Captions.objects.filter(session__attendances__participant=participant):
        kept = [own for own in _read(stored) if not name or own.speaker.casefold() != name]
        stored.document = {"version": _VERSION, "captions": kept}
        stored.save(update_fields=["document"])


def _read(stored: Captions) -> list[Caption]:
    if (version := stored.document.get("version")) != _VERSION:
        raise ValueError(f"This version reads captions of format {_VERSION}, not {version}.")
    return list(map(Caption._make, stored.document["captions"]))
