import uuid

from django.db import models
from django.utils import timezone

from participants.models import Participant
from sessions.models.filed import Filed
from sessions.models.session import Session


class Step(models.TextChoices):
    """How far along the guided page a participant is."""

    SIGNAL = "signal"
    SOUND = "sound"
    PICTURES = "pictures", "Choosing whether to watch pictures"
    IGNORE = "ignore"
    ATTEND = "attend"
    COUNT = "count"
    VERDICT = "verdict"
    LISTENING = "listening"
    FOLLOWING = "following", "Following the speaker, without tones"
    ROUNDS = "rounds", "Rounds only"


class Status(models.TextChoices):
    """What the lobby counts a participant as. Only the ready are expected at a probe."""

    AWAY = "away"
    CONNECTED = "connected"
    CALIBRATING = "calibrating"
    READY = "ready"


class Attendance(models.Model):
    """One participant in one session."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    session = models.ForeignKey(Session, models.CASCADE, related_name="attendances")
    participant = models.ForeignKey(Participant, models.CASCADE, related_name="attendances")
    joined_at = models.DateTimeField(default=timezone.now)
    shard = models.PositiveIntegerField(default=0, help_text="The part of the session they are in.")
    has_left = models.BooleanField(default=False)
    recording_since_s = models.FloatField(
        null=True, help_text="No earlier EEG is accepted, and while this is empty none is."
    )
    stops = models.PositiveIntegerField(
        default=0, help_text="Counts pauses and leavings, so that a late Resume cannot undo one."
    )
    only_answers = models.BooleanField(
        default=False, help_text="They came to tap answers, and nothing of theirs is recorded."
    )
    cued_by_bridge = models.BooleanField(
        default=False, help_text="A simulated or replayed seat, whose bridge sends every event."
    )
    status = models.CharField(max_length=16, choices=Status, default=Status.AWAY)
    wrong_signal = models.CharField(
        max_length=100, blank=True, help_text="Why the signal at the last target was not their EEG."
    )
    marker_source = models.PositiveIntegerField(
        null=True, help_text="The number under which the host sees this person’s marker stream."
    )

    recording = models.ForeignKey("Recording", models.SET_NULL, null=True, related_name="+")
    calibration = models.ForeignKey("Calibration", models.SET_NULL, null=True, related_name="+")
    candidate = models.ForeignKey(
        "Calibration",
        models.SET_NULL,
        null=True,
        related_name="+",
        help_text="A new calibration, which replaces the one in use only if it is accepted.",
    )
    awaits_model = models.BooleanField(
        default=False, help_text="A worker is to make their model from what is stored."
    )
    learned_targets = models.PositiveIntegerField(
        default=0, help_text="How many of the meeting’s targets the model has been through."
    )
    learned_until_s = models.FloatField(default=0)

    step = models.CharField(max_length=16, choices=Step, default=Step.SIGNAL)
    prefers_tones = models.BooleanField(default=False, help_text="Where others get pictures.")
    restart_reason = models.CharField(max_length=200, blank=True)
    calibrating_since_s = models.FloatField(default=0)
    block_started_s = models.FloatField(null=True, help_text="Set while a block's tones play.")
    output_latency_s = models.FloatField(null=True)
    reported_count = models.PositiveSmallIntegerField(null=True)
    wanted_targets = models.PositiveIntegerField(
        null=True, help_text="Where the attend block stops, for someone who chose to go on."
    )
    is_extending = models.BooleanField(
        default=False, help_text="The new calibration adds to the one in use."
    )

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("session", "participant"), name="one_seat_each"),
        )

    def __str__(self) -> str:
        return f"{self.participant} in {self.session}"

    @property
    def sees_pictures(self) -> bool:
        return self.session.has_pictures and not self.prefers_tones

    @property
    def is_taking_part(self) -> bool:
        """Whether they are in the meeting, and have not paused."""
        return self.recording_since_s is not None or (self.only_answers and not self.has_left)

    @property
    def is_being_recorded(self) -> bool:
        """Whether EEG may be recorded and is arriving."""
        is_allowed = self.session.is_open and self.recording_since_s is not None
        return is_allowed and self.recording is not None and bool(self.recording.channel_states)


class Calibration(Filed):
    """One person's fitted detector. Its document is a versioned `analytics.science` calibration.

    One for tones belongs to a recording. One from a round's practice belongs to the entrant, who
    may have no headset, and for decisions it is a model of their confidence.

    The detector in a row never changes. When a meeting refines it, the result is a new row that
    `refines` the first, and keeps the first one's AUC and rates.
    """

    class Verdict(models.TextChoices):
        READY = "ready"
        WEAK = "weak"
        UNUSABLE = "unusable"

    # The advice of a calibration whose fit raised an error.
    FAULT = "The server could not work out a result. The cause is in its log."
    # The advice of one that blinks hid, as the science words it.
    BLINKING = "Blinks or movements came with the targets, and hid the response to them."

    recording = models.ForeignKey(
        "Recording", models.CASCADE, null=True, related_name="calibrations"
    )
    entrant = models.ForeignKey("Entrant", models.CASCADE, null=True, related_name="calibrations")
    made_at = models.DateTimeField(default=timezone.now)
    is_reused = models.BooleanField(default=False)
    output_latency_s = models.FloatField(null=True)
    verdict = models.CharField(max_length=16, choices=Verdict)
    advice = models.TextField()
    auc = models.FloatField(null=True)
    balanced_rate = models.FloatField(null=True)
    training_rate = models.FloatField(null=True)
    has_ignore_block = models.BooleanField()

    refines = models.ForeignKey("self", models.CASCADE, null=True, related_name="refinements")
    cohort_response = models.ForeignKey(
        "CohortResponse", models.SET_NULL, null=True, related_name="calibrations"
    )
    is_forgotten = models.BooleanField(
        default=False, help_text="`fitted` was emptied, as it held a part of someone who has left."
    )
    rests_on = models.TextField(blank=True, default="", help_text="Its sources, for analysts.")
    information = models.FloatField(
        null=True, help_text="The square of its slope. Empty if it has none."
    )
    shared_error = models.FloatField(default=0)
    separation = models.FloatField(null=True, help_text="Its d-prime. Empty in earlier releases.")
    pitch_llr = models.FloatField(
        default=0, help_text="How far an ignored target scores above a standard."
    )
    from_s = models.FloatField(null=True, help_text="When the blocks that it was fitted on began.")
    until_s = models.FloatField(null=True)

    def __str__(self) -> str:
        return self.get_verdict_display()

    @property
    def is_usable(self) -> bool:
        return self.verdict != self.Verdict.UNUSABLE
