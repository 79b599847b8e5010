"""Attention checks: a soft cue, and then about half a minute of tones or pictures to count.

A session with continuous tones has gain checks instead. Their cue sounds over the tones, which go
on unchanged. They give no figure of their own, and measure how large people's P300 is by now.
"""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import takewhile

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q

from sessions import picture_schedule, schedule
from sessions.access import count_for_figure
from sessions.messaging import changes
from sessions.models import Calibration, Check, Session, State, Status, Step
from sessions.rounds import transitions

LENGTH_S = 30.0
# The result of one check is complete before the next can begin.
REST_S = 10.0
FIRST_AFTER_S = 60.0
GAIN_LENGTH_S, GAIN_EVERY_S, GAIN_FIRST_AFTER_S = 40.0, 180.0, 10.0
_FEWEST_GAIN_PROBES = 4
# A cue among tones sounds this long after a target, once the response to that target is over.
_AFTER_TARGET_S = 0.9
# Every page must know of the cue before it is due, even in a crowd or on a slow connection.
_NOTICE_S = 2.0
_TONES_AFTER_CUE_S = 1.0
# People must turn to their page, and read which picture to count.
_PICTURES_AFTER_CUE_S = 3.0
# The last response is over before the closing cue sounds.
_CLOSING_AFTER_S = 1.5
# A major chord, which sounds like neither tone. It rises to open a check and falls to close it.
_CUE_HZ = (587.0, 740.0, 880.0)
_CUE_STEP_S = 0.16
CUE_NOTE_S = 0.5


@dataclass(frozen=True, slots=True)
class CueNote:
    at_s: float
    pitch_hz: float


def begin(session: Session) -> Check:
    """Begin a check, or raise ValidationError with the reason why there can be none now."""
    if not session.has_checks:
        raise ValidationError("This session has no attention checks.")
    return _begin(session)


def begin_if_due(session: Session) -> None:
    """Begin the check that the clock asks for. One that cannot begin now waits until it can."""
    last, now_s = newest(session), time.time()
    due_s = next_due_s(session, last)
    if due_s is not None and due_s <= now_s and not _obstacle(session, last, now_s):
        with suppress(ValidationError):  # The host, or another worker, was a moment faster.
            _begin(session)


def next_due_s(session: Session, last: Check | None) -> float | None:
    """Return when the next check begins by itself, or None if only the host begins checks."""
    if session.has_gain_checks:
        first_s, every_s = GAIN_FIRST_AFTER_S, GAIN_EVERY_S
    elif session.has_checks and session.check_every_s:
        first_s, every_s = FIRST_AFTER_S, session.check_every_s
    else:
        return None
    if not session.started_s:
        return None
    if last is None:
        return session.started_s + first_s
    return max(last.cue_s - _NOTICE_S + every_s, session.resumed_s + REST_S)


def is_under_way(check: Check | None, now_s: float) -> bool:
    return check is not None and check.cue_s - _NOTICE_S <= now_s < check.end_s


def newest(session: Session) -> Check | None:
    has_any = session.has_checks or session.has_gain_checks
    return session.checks.order_by("-first_probe").first() if has_any else None


def count_able(session: Session) -> int:
    """Count the people who would get a check now, and whose response can be read.

    A newcomer without a calibration is among them, since checks are where their response shows.
    """
    usable = (Calibration.Verdict.READY, Calibration.Verdict.WEAK)
    is_able = Q(calibration__verdict__in=usable) | Q(calibration__auc=None, cued_by_bridge=False)
    able = session.attendances.filter(is_able, status=Status.READY, step=Step.LISTENING)
    return count_for_figure(session, able.values_list("pk", flat=True))


def tones(session: Session, check: Check) -> tuple[schedule.Tone, ...]:
    """Return the check's tones, timed from its cue.

    They come at the pace of a calibration, so the response has the size that it had there.
    """
    after_s = _PICTURES_AFTER_CUE_S if session.has_pictures else _TONES_AFTER_CUE_S
    return _tones(session.protocol, check.first_probe, check.probes, after_s)


def pictures(session: Session, check: Check) -> tuple[picture_schedule.Picture, ...]:
    """Return the check's pictures. Each comes with a tone, so both kinds share every probe."""
    return picture_schedule.in_place_of(
        tones(session, check), session.protocol.seed + check.first_probe
    )


def cue_notes(session: Session, check: Check) -> list[CueNote]:
    """Return the notes that open and close the check. After a gain check, people go on counting."""
    chords = [(check.cue_s, _CUE_HZ), (check.end_s, _CUE_HZ[::-1])]
    return [
        CueNote(from_s + i * _CUE_STEP_S, pitch_hz)
        for from_s, pitches_hz in (chords if session.has_checks else chords[:1])
        for i, pitch_hz in enumerate(pitches_hz)
    ]


@transaction.atomic
def _begin(session: Session) -> Check:
    session = Session.objects.select_for_update(no_key=True).get(pk=session.pk)
    last, now_s = newest(session), time.time()
    if reason := _obstacle(session, last, now_s):
        raise ValidationError(reason)
    check = in_silence(session, last, now_s) if session.has_checks else _among_tones(session, now_s)
    check.asked = count_able(session)
    check.save()
    changes.session_changed(session.pk)
    return check


def in_silence(session: Session, last: Check | None, now_s: float) -> Check:
    """Return the unsaved check that would follow the `last` one, if it were asked for now."""
    first_probe = last.probe_numbers.stop if last else 0
    check = Check(session=session, cue_s=now_s + _NOTICE_S, first_probe=first_probe)
    check.probes = round(LENGTH_S / session.protocol.for_calibration(seed=0).probe_every_s)
    check.end_s = tones(session, check)[-1].offset_s + check.cue_s + _CLOSING_AFTER_S
    return check


def _among_tones(session: Session, now_s: float) -> Check:
    """The cue follows a target. The next probe is left out, since the cue disturbs its tones."""
    protocol, started_s = session.protocol, session.started_s or 0
    probes = max(round(GAIN_LENGTH_S / protocol.probe_every_s), _FEWEST_GAIN_PROBES)
    from_s = now_s + _NOTICE_S - started_s
    until_s = from_s + 2 * (probes + 6) * protocol.probe_every_s
    coming = list(schedule.tones_between(protocol, from_s, until_s))
    before, *later = [tone for tone in coming if tone.is_target]
    # Fast tones fit more than one probe into the cue.
    last_note_s = before.offset_s + _AFTER_TARGET_S + (len(_CUE_HZ) - 1) * _CUE_STEP_S
    disturbed = max(later[0].probe, *(t.probe for t in coming if t.offset_s <= last_note_s))
    own = [tone for tone in later if tone.probe > disturbed][:probes]
    cue_s, end_s = (started_s + tone.offset_s + _AFTER_TARGET_S for tone in (before, own[-1]))
    return Check(session=session, cue_s=cue_s, end_s=end_s, first_probe=own[0].probe, probes=probes)


@lru_cache(maxsize=128)
def _tones(
    protocol: schedule.Protocol, first_probe: int, probes: int, after_s: float
) -> tuple[schedule.Tone, ...]:
    endless = schedule.tones(protocol.for_calibration(seed=protocol.seed + first_probe))
    return tuple(
        replace(tone, offset_s=tone.offset_s + after_s, probe=tone.probe + first_probe)
        for tone in takewhile(lambda tone: tone.probe < probes, endless)
    )


def _obstacle(session: Session, last: Check | None, now_s: float) -> str:
    if session.state != State.RUNNING:
        return "A check can begin only while the session is running."
    if last and now_s < last.end_s:
        return "A check is already under way."
    if last and now_s < last.end_s + REST_S:
        return f"People need a rest. The next check can begin {REST_S:.0f} seconds after the last."
    if transitions.is_under_way(session.pk):
        return "A check cannot begin during a round."
    if count_able(session) < (least := session.cohort.min_group_size):
        return f"A check needs {least} people who are ready for it, so that nobody is singled out."
    return ""
