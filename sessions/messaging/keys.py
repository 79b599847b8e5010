"""The names of everything that the live path keeps in Redis."""

from uuid import UUID

# On the server of a shard


def stream(session_id: UUID, shard: int) -> str:
    """All that a shard's people have sent lately. `ingest/records.py` has the format."""
    return f"cbci:session:{session_id}:shard:{shard}:stream"


def reaches(session_id: UUID, shard: int) -> str:
    """How far the EEG of each of a shard's recordings has come."""
    return f"cbci:session:{session_id}:shard:{shard}:reaches"


def gate(participant_id: UUID) -> str:
    """The one connection that may stream for this person. Deleting it closes that stream."""
    return f"cbci:participant:{participant_id}:gate"


def page_gate(attendance_id: UUID) -> str:
    """A page's reports are taken while it is there. If it is lost, the page sends them again."""
    return f"cbci:attendance:{attendance_id}:gate"


def stored(recording_id: UUID) -> str:
    """How many frames of which stream are stored."""
    return f"cbci:recording:{recording_id}:stored"


# On the main server

# A hash of the people who asked to stop while the database could not be written.
PENDING_STOPS = "cbci:pending-stops"
# A sorted set of the live workers, by when each was last seen.
WORKERS = "cbci:workers"
# How many shards the live workers run, if they run any.
SHARDS_RUNNING = "cbci:shards-running"
# There while a live worker cannot keep up.
OVERLOADED = "cbci:overloaded"


def lease(session_id: UUID, shard: int) -> str:
    """The worker that runs the shard now."""
    return f"cbci:session:{session_id}:shard:{shard}:lease"


def last_owner(session_id: UUID, shard: int) -> str:
    """The worker that took the shard last. Any other worker's memory of it is out of date."""
    return f"cbci:session:{session_id}:shard:{shard}:last-owner"


def statuses(session_id: UUID) -> str:
    """A hash of how far each shard has come."""
    return f"cbci:session:{session_id}:statuses"


def evidence(session_id: UUID) -> str:
    """A hash of the scored targets that are in no figure yet, by probe and recording."""
    return f"cbci:session:{session_id}:evidence"


def fuse_requested(session_id: UUID) -> str:
    """There if a shard had news while another worker was fusing."""
    return f"cbci:session:{session_id}:fuse-requested"


def track(session_id: UUID) -> str:
    """What the gauge knows after its newest figure. It is a cache, and it names nobody."""
    return f"cbci:session:{session_id}:track"


def research_track(session_id: UUID) -> str:
    """The same for the figures of those who agree to research."""
    return f"cbci:session:{session_id}:research-track"


def speech_step(session_id: UUID, step: int) -> str:
    """A hash of what the shards and the fusing tell each other in a step of speech."""
    return f"cbci:session:{session_id}:speech-step:{step}"


def speech_source(session_id: UUID) -> str:
    """There while a host's page listens to the speech. It names the page, and tells of a mute."""
    return f"cbci:session:{session_id}:speech-source"


def latest_eeg(recording_id: UUID) -> str:
    """The last few frames of someone at the signal check, for their page."""
    return f"cbci:recording:{recording_id}:latest-eeg"


def learning_block(recording_id: UUID) -> str:
    """The epochs with which a worker is about to refine this person's model."""
    return f"cbci:recording:{recording_id}:learning-block"


def tabs(attendance_id: UUID) -> str:
    """A sorted set whose one score is the number of the participant's newest tab."""
    return f"cbci:attendance:{attendance_id}:tabs"


def job_sent(job_id: UUID) -> str:
    """Set while the broker should have the job's task."""
    return f"cbci:job:{job_id}:sent"


def lock(session_id: UUID, job: str) -> str:
    return f"cbci:session:{session_id}:lock:{job}"
