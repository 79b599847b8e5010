import uuid
from functools import cached_property, lru_cache

from django.db import models

from sessions.models.attendance import Attendance, Calibration
from sessions.models.round_plan import RoundPlan
from sessions.models.session import Session

# How far from its plan a stimulus may have been shown.
ON_PLAN_S = 1.0


class Round(models.Model):
    """One question to the group: to tap, on a flashing board, or as quick answers of yes or no.

    A tapped question shows no stimuli, so it never runs. It takes answers while it is inviting.
    """

    class Kind(models.TextChoices):
        SHARED = "shared", "Shared choice"
        POLL = "poll", "Headset poll"
        DECISION = "decision", "Picture round"
        TAP = "tap", "Question"

    class State(models.TextChoices):
        INVITING = "inviting"
        RUNNING = "running"
        DONE = "done"
        CANCELLED = "cancelled"

    OPEN = (State.INVITING, State.RUNNING)

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    session = models.ForeignKey(Session, models.CASCADE, related_name="rounds")
    kind = models.CharField(max_length=16, choices=Kind)
    question = models.CharField(max_length=200)
    stored_plan = models.JSONField()
    state = models.CharField(max_length=16, choices=State, default=State.INVITING)
    created_at = models.DateTimeField(auto_now_add=True)
    started_s = models.FloatField(null=True)
    ended_s = models.FloatField(null=True)
    repetitions_read = models.PositiveSmallIntegerField(default=0)
    result = models.JSONField(null=True, help_text="Group figures: see analytics.rounds.results.")
    settled = models.BooleanField(default=False, help_text="Over, with nothing left to clear up.")

    class Meta:
        ordering = ("-created_at",)
        constraints = (
            models.UniqueConstraint(
                fields=("session",),
                condition=models.Q(state__in=("inviting", "running")),
                name="one_open_round",
            ),
        )

    def __str__(self) -> str:
        return self.question

    @property
    def span_s(self) -> tuple[float, float]:
        """The times between which any of its stimuli can have been shown."""
        started_s = self.started_s or 0.0
        return started_s - ON_PLAN_S, started_s + self.plan.length_s + ON_PLAN_S

    @cached_property
    def plan(self) -> RoundPlan:
        return _plan(self.pk)

    @property
    def is_open(self) -> bool:
        return self.state in self.OPEN

    @property
    def is_running(self) -> bool:
        return self.state == self.State.RUNNING

    @property
    def is_decision(self) -> bool:
        return self.kind == self.Kind.DECISION

    @property
    def is_tapped(self) -> bool:
        """Whether tapping is the only way to answer."""
        return self.kind == self.Kind.TAP

    @property
    def asked_s(self) -> float:
        """When people began to answer, as a Unix time."""
        return self.started_s or self.created_at.timestamp()

    @property
    def folder(self) -> str:
        """Where the host's images are in the default storage."""
        return f"rounds/{self.pk}"


@lru_cache(maxsize=32)
def _plan(round_id: uuid.UUID) -> RoundPlan:
    """A plan never changes, so each process reads it once."""
    return RoundPlan.model_validate(Round.objects.get(pk=round_id).stored_plan)


class Entrant(models.Model):
    """Someone who opted in to a round. They count for as long as they are in."""

    round = models.ForeignKey(Round, models.CASCADE, related_name="entrants", db_index=False)
    attendance = models.ForeignKey(Attendance, models.CASCADE, related_name="entrants")
    recording = models.ForeignKey("Recording", models.CASCADE, null=True, related_name="+")
    calibration = models.ForeignKey(Calibration, models.SET_NULL, null=True, related_name="+")
    is_in = models.BooleanField(default=True)
    awaits_fit = models.BooleanField(help_text="Their practice has yet to give a calibration.")

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("round", "attendance"), name="one_entry_each"),
        )

    def __str__(self) -> str:
        return f"{self.attendance}: {self.round}"

    @property
    def is_fitting(self) -> bool:
        """Whether their practice is still to be fitted, in a round that can use the result."""
        return self.awaits_fit and self.round.is_running


class Answer(models.Model):
    """A yes or a no to the trial with this number in the plan. It needs no headset."""

    entrant = models.ForeignKey(Entrant, models.CASCADE, related_name="answers", db_index=False)
    number = models.PositiveIntegerField()
    onset_s = models.FloatField()
    says_yes = models.BooleanField()
    response_time_s = models.FloatField()

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("entrant", "number"), name="one_answer_per_trial"),
        )

    def __str__(self) -> str:
        return f"Answer {self.number} of {self.entrant}"


class Tap(models.Model):
    """The option that someone tapped, by its place in the plan's `tap_options`."""

    round = models.ForeignKey(Round, models.CASCADE, related_name="taps", db_index=False)
    attendance = models.ForeignKey(Attendance, models.CASCADE, related_name="taps")
    option = models.PositiveSmallIntegerField()

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("round", "attendance"), name="one_tap_each"),
        )

    def __str__(self) -> str:
        return f"Tap of {self.attendance}: {self.round}"
