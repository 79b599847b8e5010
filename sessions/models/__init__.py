from sessions.models.attendance import Attendance, Calibration, Status, Step
from sessions.models.event import Event
from sessions.models.guests import ClosedDoor, GuestPlace, MeetingCode
from sessions.models.history import CohortResponse, HistoryEntry
from sessions.models.loudness import LoudnessPiece
from sessions.models.recording import CalibrationTarget, Chunk, FitRequest, Marker, Recording
from sessions.models.round import Answer, Entrant, Round, Tap
from sessions.models.session import (
    NOT_OVER,
    OPEN_STATES,
    ChangedWeek,
    Cues,
    Mode,
    Origin,
    Series,
    Session,
    State,
    Tones,
    Venue,
)
from sessions.models.sharing import PreparedQuestion, SessionLink
from sessions.models.timeline import Check, Mark, Pause

__all__ = [
    "NOT_OVER",
    "OPEN_STATES",
    "Answer",
    "Attendance",
    "Calibration",
    "CalibrationTarget",
    "ChangedWeek",
    "Check",
    "Chunk",
    "ClosedDoor",
    "CohortResponse",
    "Cues",
    "Entrant",
    "Event",
    "FitRequest",
    "GuestPlace",
    "HistoryEntry",
    "LoudnessPiece",
    "Mark",
    "Marker",
    "MeetingCode",
    "Mode",
    "Origin",
    "Pause",
    "PreparedQuestion",
    "Recording",
    "Round",
    "Series",
    "Session",
    "SessionLink",
    "State",
    "Status",
    "Step",
    "Tap",
    "Tones",
    "Venue",
]
