from sessions.models.attendance import Attendance, Calibration, Status, Step
from sessions.models.guests import ClosedDoor, GuestPlace, MeetingCode
from sessions.models.history import CohortResponse, HistoryEntry
from sessions.models.loudness import LoudnessPiece
from sessions.models.recording import CalibrationTarget, Chunk, FitRequest, Marker, Recording
from sessions.models.round import Answer, Entrant, Round, Tap
from sessions.models.session import (
    OPEN_STATES,
    ChangedWeek,
    Check,
    Cues,
    Mark,
    Mode,
    Origin,
    Pause,
    Series,
    Session,
    State,
    Tones,
)
from sessions.models.sharing import PreparedQuestion, SessionLink

__all__ = [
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
]
