"""The names of everything that the live path keeps in Redis."""

from functools import lru_cache
from uuid import UUID

# For the names that are asked for with every tone.
_remembered = lru_cache(maxsize=4096)

# A hash of the people who asked to stop while the database could not be written.
OWED_STOPS = "cbci:owed-stops"


def gate(participant_id: UUID) -> str:
    """The one connection that may stream for this person. Deleting it closes that stream."""
    return f"cbci:participant:{participant_id}:gate"


@_remembered
def frames(recording_id: UUID) -> str:
    """A stream of frames. An entry's id is the time at which its samples end, in milliseconds."""
    return f"cbci:recording:{recording_id}:frames"


@_remembered
def progress(recording_id: UUID) -> str:
    """A hash: the next frame expected, how far samples reach, and when the last ones came."""
    return f"cbci:recording:{recording_id}:progress"


def due(recording_id: UUID) -> str:
    """A sorted set of the times at which samples will complete an epoch."""
    return f"cbci:recording:{recording_id}:due"


@_remembered
def events(recording_id: UUID) -> str:
    """A stream of events on their way to the database."""
    return f"cbci:recording:{recording_id}:events"


@_remembered
def held_epochs(recording_id: UUID) -> str:
    """A sorted set, by onset, of the meeting's epochs that the model has yet to learn from."""
    return f"cbci:recording:{recording_id}:held-epochs"


@_remembered
def held_targets(recording_id: UUID) -> str:
    """A sorted set of the onsets of the targets among the held epochs."""
    return f"cbci:recording:{recording_id}:held-targets"


@_remembered
def page(attendance_id: UUID) -> str:
    """There while the participant's page is open, and holds whether its sound is on."""
    return f"cbci:attendance:{attendance_id}:page"


def tabs(attendance_id: UUID) -> str:
    """A sorted set whose one score is the number of the participant's newest tab."""
    return f"cbci:attendance:{attendance_id}:tabs"


def heard(attendance_id: UUID, tone_id: str) -> str:
    """There briefly once a tone is reported, so that a second tab does not report it again."""
    return f"cbci:attendance:{attendance_id}:heard:{tone_id}"


def nudge(session_id: UUID) -> str:
    """There from when a scoring pass is asked for until one begins."""
    return f"cbci:session:{session_id}:nudge"


def awaited(session_id: UUID) -> str:
    """With a quarter of a second appended, the count of epochs that have yet to complete in it."""
    return f"cbci:session:{session_id}:awaited:"


def reported(session_id: UUID) -> str:
    """A set of the recordings that have had new events since the last pass."""
    return f"cbci:session:{session_id}:reported"


def urgent(session_id: UUID) -> str:
    """A set of the recordings whose bridges asked for them to be stored at once."""
    return f"cbci:session:{session_id}:urgent"


def track(session_id: UUID) -> str:
    """What the gauge knows after its newest figure. It is a cache, and it names nobody."""
    return f"cbci:session:{session_id}:track"


def speech_source(session_id: UUID) -> str:
    """There while a host's page listens to the speech. It names the page, and tells of a mute."""
    return f"cbci:session:{session_id}:speech-source"


def held_from(session_id: UUID) -> str:
    """The time from which a measure that has no events still needs everyone's frames."""
    return f"cbci:session:{session_id}:held-from"


def round_reports(round_id: UUID) -> str:
    """A stream of what pages have shown of a round, on its way to the database."""
    return f"cbci:round:{round_id}:reports"


def lock(session_id: UUID, job: str) -> str:
    return f"cbci:session:{session_id}:lock:{job}"


def of_recording(recording_id: UUID) -> list[str]:
    return [
        name(recording_id) for name in (frames, progress, due, events, held_epochs, held_targets)
    ]
