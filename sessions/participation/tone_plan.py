"""The tones that a participant's page should play next, and the pictures that it should show."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, Literal

from pydantic import BaseModel

from sessions import picture_schedule, schedule
from sessions.models import Attendance, Check, Cues, Session, State, Status, Step, Tones
from sessions.picture_schedule import Picture
from sessions.tones import checks

BlockName = Literal["attend", "ignore", "meeting"]


class PlannedTone(BaseModel, frozen=True):
    """`block` is None for a note of a check's cue, which is played and not recorded."""

    id: str
    at_s: float
    pitch_hz: float
    duration_s: float
    code: str
    block: BlockName | None
    probe: int | None

    @property
    def is_target(self) -> bool:
        return picture_schedule.IS_TARGET.get(self.code, False)


class PlannedPicture(PlannedTone, frozen=True):
    """A picture has no pitch. A check's first note has no `picture`, and says what to count."""

    picture: str
    counted: str


def planned_tones(
    attendance: Attendance, from_s: float, to_s: float, check: Check | None = None
) -> list[PlannedTone]:
    """Return the tones that begin from `from_s` up to `to_s`. `check` is the session's newest."""
    session = attendance.session
    if attendance.recording_since_s is None or not session.is_open:
        return []
    if (started_s := attendance.block_started_s) is not None and attendance.status != Status.AWAY:
        if attendance.sees_pictures:
            span_s = from_s - started_s, to_s - started_s
            shown = picture_schedule.of_calibration(int(started_s), *span_s)
            return [_planned_picture(picture, "attend", started_s) for picture in shown]
        block: BlockName = "ignore" if attendance.step == Step.IGNORE else "attend"
        return _between(_of_block(session.protocol, int(started_s)), block, started_s, from_s, to_s)
    if not (hears_meeting(attendance) and session.started_s):
        return []
    tones = []
    if session.tones == Tones.CONTINUOUS:
        tones = _between(session.protocol, "meeting", session.started_s, from_s, to_s)
    if check and from_s < check.end_s + 1:
        of_check = _of_check(session, check, check.cue_s, attendance.sees_pictures)
        tones += [tone for tone in of_check if from_s <= tone.at_s < to_s]
        tones.sort(key=lambda tone: tone.at_s)
    return tones


def hears_meeting(attendance: Attendance) -> bool:
    """Whether this person's page plays the meeting's tones, when there are any."""
    session = attendance.session
    is_played = session.state == State.RUNNING and session.cues != Cues.MARKERS
    return is_played and attendance.step == Step.LISTENING


_of_block = lru_cache(maxsize=512)(schedule.Protocol.for_calibration)


@lru_cache(maxsize=128)
def _of_check(session: Session, check: Check, cue_s: float, as_pictures: bool) -> list[PlannedTone]:
    """Every page asks at every beat. Rows hash by their ids, which a database may use again."""
    cue = [
        PlannedTone(
            id=f"cue:{check.first_probe}:{number}",
            at_s=note.at_s,
            pitch_hz=note.pitch_hz,
            duration_s=checks.CUE_NOTE_S,
            code="cue",
            block=None,
            probe=None,
        )
        for number, note in enumerate(checks.cue_notes(session, check))
    ]
    if not session.has_checks:
        return cue
    if as_pictures:
        first, *_ = shown = checks.pictures(session, check)
        cue[0] = PlannedPicture(**vars(cue[0]), picture="", counted=first.counted)
        return cue + [_planned_picture(picture, "meeting", cue_s) for picture in shown]
    tone_s = session.protocol.tone_s
    return cue + _planned(checks.tones(session, check), "meeting", cue_s, tone_s)


def _between(
    protocol: schedule.Protocol, block: BlockName, started_s: float, from_s: float, to_s: float
) -> list[PlannedTone]:
    tones = schedule.tones_between(protocol, from_s - started_s, to_s - started_s)
    return _planned(tones, block, started_s, protocol.tone_s)


def _planned(
    tones: Iterable[schedule.Tone], block: BlockName, started_s: float, tone_s: float
) -> list[PlannedTone]:
    return [_planned_tone(tone, block, started_s, tone_s) for tone in tones]


@lru_cache(maxsize=4096)
def _planned_tone(
    tone: schedule.Tone, block: BlockName, started_s: float, tone_s: float
) -> PlannedTone:
    """Every page of a meeting is told of the same tones, so each is made once."""
    return PlannedTone(
        id=f"{block}:{started_s:.0f}:{tone.number}",
        at_s=started_s + tone.offset_s,
        pitch_hz=tone.pitch_hz,
        duration_s=tone_s,
        code=tone.code,
        block=block,
        probe=tone.probe if block == "meeting" else None,
    )


@lru_cache(maxsize=4096)
def _planned_picture(picture: Picture, block: BlockName, started_s: float) -> PlannedPicture:
    tone = _planned_tone(picture.tone, block, started_s, picture_schedule.SHOWN_S)
    own: dict[str, Any] = {"id": f"picture:{tone.id}", "code": picture.code, "pitch_hz": 0}
    return PlannedPicture(**vars(tone) | own, picture=picture.name, counted=picture.counted)
