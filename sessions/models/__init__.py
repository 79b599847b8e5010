from sessions.models.attendance import Attendance, Calibration, Status, Step
from sessions.models.history import CohortResponse, HistoryEntry
from sessions.models.loudness import LoudnessPiece
from sessions.models.recording import Block, Chunk, Event, Recording
from sessions.models.round import Answer, Entrant, Round
from sessions.models.session import Check, Cues, Mark, Mode, Origin, Session, State, Tones

__all__ = [
    "Answer",
    "Attendance",
    "Block",
    "Calibration",
    "Check",
    "Chunk",
    "CohortResponse",
    "Cues",
    "Entrant",
    "Event",
    "HistoryEntry",
    "LoudnessPiece",
    "Mark",
    "Mode",
    "Origin",
    "Recording",
    "Round",
    "Session",
    "State",
    "Status",
    "Step",
    "Tones",
]
