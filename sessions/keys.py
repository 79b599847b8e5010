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
    """How far the frames have come. `streams/progress.py` has the format."""
    return f"cbci:recording:{recording_id}:progress"


def stored(recording_id: UUID) -> str:
    """How many frames of which stream are stored. Frames are taken only while it is there."""
    return f"cbci:recording:{recording_id}:stored"


def due(recording_id: UUID) -> str:
    """A sorted set of the times at which samples will complete the epoch of a target."""
    return f"cbci:recording:{recording_id}:due"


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


def heard(attendance_id: UUID) -> str:
    """With a tone's id appended, it is there briefly, so that a second tab cannot report it too."""
    return f"cbci:attendance:{attendance_id}:heard:"


def nudge(session_id: UUID) -> str:
    """There from when a scoring pass is asked for until one begins."""
    return f"cbci:session:{session_id}:nudge"


def awaited(session_id: UUID) -> str:
    """With a quarter of a second appended, a hash that counts the epochs that complete in it."""
    return f"cbci:session:{session_id}:awaited:"


def figure_due(session_id: UUID) -> str:
    """The time from which a crowd's epochs of its latest target are complete."""
    return f"{awaited(session_id)}figure"


def events(session_id: UUID) -> str:
    """A stream of everyone's events, on their way to the database."""
    return f"cbci:session:{session_id}:events"


def urgent(session_id: UUID) -> str:
    """A set of the recordings whose bridges asked for them to be stored at once."""
    return f"cbci:session:{session_id}:urgent"


def track(session_id: UUID) -> str:
    """What the gauge knows after its newest figure. It is a cache, and it names nobody."""
    return f"cbci:session:{session_id}:track"


def job_sent(job_id: UUID) -> str:
    """Set while the broker should have the job's task."""
    return f"cbci:job:{job_id}:sent"


def research_track(session_id: UUID) -> str:
    """The same for the figures of those who agree to research."""
    return f"cbci:session:{session_id}:research-track"


def owed_waveforms(session_id: UUID) -> str:
    """A set of the probes that have a figure, and whose waveforms wait for their standards."""
    return f"cbci:session:{session_id}:owed-waveforms"


def has_standards(session_id: UUID) -> str:
    """There once a standard tone of the meeting has been scored."""
    return f"cbci:session:{session_id}:has-standards"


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
        name(recording_id) for name in (frames, progress, stored, due, held_epochs, held_targets)
    ]
