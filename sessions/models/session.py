import time
import uuid
from copy import deepcopy
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from django.conf import settings
from django.db import models
from django.urls import reverse

from participants.models import Cohort, User
from participants.models.people import LONGEST_CONDITION
from sessions import schedule
from sessions.models.event import Event

_SOONEST_STALE_S = 15.0
# With slower targets, a check would last longer than people can be asked to keep counting.
_SLOWEST_CHECKED_PROBE_S = 15.0


class Mode(models.TextChoices):
    ATTEND = "attend", "Attend"
    DUAL_TASK = "dual_task", "Dual task"
    SPEECH = "speech", "Following the speaker"


class Tones(models.TextChoices):
    """When the audience hears tones. Only a speech session can have none."""

    CONTINUOUS = "continuous"
    CHECKS = "checks"
    NONE = "none"


class Origin(models.TextChoices):
    LIVE = "live"
    SIMULATED = "simulated"
    ASSEMBLED = "assembled"
    IMPORTED = "imported"


class State(models.TextChoices):
    SCHEDULED = "scheduled"
    LOBBY = "lobby"
    RUNNING = "running"
    PAUSED = "paused"
    ENDED = "ended"
    CANCELLED = "cancelled"


# The only states in which people can join and be recorded.
OPEN_STATES = (State.LOBBY, State.RUNNING, State.PAUSED)
NOT_OVER = (State.SCHEDULED, *OPEN_STATES)


class Cues(models.TextChoices):
    BROWSER = "browser", "Tones in each participant’s browser"
    SCREEN = "screen", "Pictures on each participant’s page"
    MARKERS = "markers", "An external LSL marker stream"


def quiet_protocol() -> dict[str, object]:
    return schedule.preset("quiet").model_dump(mode="json")


class Series(models.Model):
    """A meeting that repeats every week, under one link. Each week is a session of its own."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    is_repeating = models.BooleanField(default=True)
    first_week = models.DateField(null=True, help_text="Since its usual time was last set.")
    time_of_day = models.TimeField(null=True, help_text="On the wall clock of its sessions’ zone.")

    class Meta:
        verbose_name_plural = "series"

    def __str__(self) -> str:
        return f"Series {self.pk}"


class ChangedWeek(models.Model):
    """One week of a series that is moved, or cancelled if it has no `starts_at`."""

    series = models.ForeignKey(Series, models.CASCADE, related_name="changes", db_index=False)
    week = models.DateField(help_text="The day on which it would usually be.")
    starts_at = models.DateTimeField(null=True)

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("series", "week"), name="one_change_a_week"),
        )

    def __str__(self) -> str:
        return f"Week of {self.week} in {self.series}"


class Session(models.Model):
    """One meeting of one cohort. Fields that end in `_s` are Unix times on the server's clock."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    cohort = models.ForeignKey(Cohort, models.PROTECT, related_name="sessions")
    title = models.CharField(max_length=200)
    mode = models.CharField(max_length=16, choices=Mode, default=Mode.ATTEND)
    origin = models.CharField(max_length=16, choices=Origin, default=Origin.LIVE)
    provenance = models.TextField(blank=True, help_text="Where EEG that is not live came from.")
    has_simulated_eeg = models.BooleanField(default=False)
    is_assembled = models.BooleanField(default=False, help_text="Its people were recorded apart.")
    refines_models = models.BooleanField(
        default=True, help_text="Whether people’s models go on learning from its tones."
    )
    true_shares = models.JSONField(
        default=list, help_text="A simulation's script: [seconds, share] points, which repeat."
    )

    tones = models.CharField(max_length=16, choices=Tones, default=Tones.CONTINUOUS)
    check_every_s = models.PositiveSmallIntegerField(
        null=True, blank=True, help_text="Empty if only the host begins attention checks."
    )
    baseline_from_s = models.FloatField(
        null=True, help_text="The stretch that the host marked. Empty for the opening minutes."
    )
    baseline_to_s = models.FloatField(null=True)

    cues = models.CharField(max_length=16, choices=Cues, default=Cues.BROWSER)
    stored_protocol = models.JSONField(default=quiet_protocol)
    target_codes = models.JSONField(default=list)
    standard_codes = models.JSONField(default=list)
    marker_source = models.PositiveIntegerField(
        null=True, help_text="The `marker_source` of the one attendance whose markers count."
    )

    hosts = models.ManyToManyField(
        User, blank=True, related_name="+", help_text="With none, every host of its cohort runs it."
    )
    agenda = models.TextField(blank=True, max_length=5000)
    alert_below_percent = models.PositiveSmallIntegerField(null=True, blank=True)
    alert_after_s = models.PositiveSmallIntegerField(default=60)
    show_gauge_to_participants = models.BooleanField(default=False)
    overlay_token_hash = models.CharField(max_length=64, blank=True, db_index=True)
    overlay_maker = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")

    starts_at = models.DateTimeField(null=True, blank=True, help_text="The time it is planned for.")
    length_min = models.PositiveSmallIntegerField(default=60)
    follows_clock = models.BooleanField(default=False, help_text="It starts and ends by itself.")
    time_zone = models.CharField(
        max_length=64, blank=True, help_text="The zone in which a series keeps its time of day."
    )
    series = models.ForeignKey(Series, models.SET_NULL, null=True, related_name="sessions")
    week = models.DateField(
        null=True, help_text="In a series, the day on which it is usually held."
    )
    event = models.ForeignKey(Event, models.PROTECT, null=True, related_name="talks")
    track = models.CharField(max_length=100, blank=True, help_text="Empty for a plenary talk.")
    speaker = models.CharField(max_length=200, blank=True)
    condition = models.CharField(
        max_length=LONGEST_CONDITION, blank=True, help_text="If set, it is only for those people."
    )
    has_invited = models.BooleanField(default=False, help_text="Changes are mailed to the cohort.")

    state = models.CharField(max_length=16, choices=State, default=State.LOBBY)
    created_at = models.DateTimeField(auto_now_add=True)
    started_s = models.FloatField(null=True)
    resumed_s = models.FloatField(default=0, help_text="When the last pause ended.")
    active_s = models.FloatField(
        default=0, help_text="When a signal or an open page was last seen."
    )
    people_behind = models.PositiveIntegerField(
        default=0, help_text="How many people’s EEG the server has no time to score just now."
    )
    unstored_probe = models.PositiveIntegerField(
        null=True, help_text="The first probe with scores that a shard has yet to store."
    )
    ended_s = models.FloatField(null=True)
    late_eeg_s = models.FloatField(
        default=0, help_text="When someone last came to deliver EEG after the end."
    )
    has_small_files = models.BooleanField(
        default=False, help_text="Its files are as the live path wrote them, and not yet merged."
    )
    settled = models.BooleanField(
        default=False, db_index=True, help_text="Ended, with everything stored and scored."
    )

    _parsed: tuple[object, schedule.Protocol] | None = None

    class Meta:
        ordering = ("-created_at",)

    def __str__(self) -> str:
        return self.title

    @property
    def protocol(self) -> schedule.Protocol:
        # Every page asks for it at every beat, so it is parsed again only if it has changed.
        if self._parsed is None or self._parsed[0] != self.stored_protocol:
            protocol = schedule.Protocol.model_validate(self.stored_protocol)
            self._parsed = deepcopy(self.stored_protocol), protocol
        return self._parsed[1]

    @property
    def stale_after_s(self) -> float:
        """How long after its tone a probe still says something about the present."""
        return max(_SOONEST_STALE_S, 2.5 * self.protocol.probe_every_s)

    @property
    def follows_speech(self) -> bool:
        return self.mode == Mode.SPEECH

    @property
    def marked_baseline_s(self) -> tuple[float, float] | None:
        """The baseline that the host marked, in seconds from the start."""
        if self.baseline_from_s is None or self.baseline_to_s is None or self.started_s is None:
            return None
        return self.baseline_from_s - self.started_s, self.baseline_to_s - self.started_s

    @property
    def has_tones(self) -> bool:
        return self.tones != Tones.NONE

    @property
    def has_checks(self) -> bool:
        return self.tones == Tones.CHECKS

    @property
    def has_pictures(self) -> bool:
        """Whether pictures take the place of its tones, for everyone who does not choose tones."""
        return self.cues == Cues.SCREEN

    @property
    def target_noun(self) -> str:
        return "picture" if self.has_pictures else "tone"

    @property
    def has_gain_checks(self) -> bool:
        """Whether a chime asks people, now and then, to count every one of the continuous targets.

        In a dual task, a smaller P300 is the measure itself. The cues of a marker stream, an import
        and a replay are not ours, so nobody can be asked.
        """
        return (
            (self.tones, self.mode, self.cues) == (Tones.CONTINUOUS, Mode.ATTEND, Cues.BROWSER)
            and self.origin in (Origin.LIVE, Origin.SIMULATED)
            and not self.is_assembled
            and self.protocol.probe_every_s <= _SLOWEST_CHECKED_PROBE_S
        )

    @property
    def is_open(self) -> bool:
        return self.state in OPEN_STATES

    @property
    def is_live(self) -> bool:
        """Whether its people are sending EEG together at this moment, and a gauge waits for it."""
        return self.is_open and not self.is_assembled

    @property
    def is_scheduled(self) -> bool:
        return self.state == State.SCHEDULED

    @property
    def venue(self) -> "Venue":
        return self.event or self

    @property
    def join_path(self) -> str:
        """The page for participants. All weeks of a series share one, as do an event's talks."""
        if self.event_id:
            return reverse("programme", args=[self.event_id])
        if self.series_id:
            return reverse("series-join", args=[self.series_id])
        return reverse("join", args=[self.pk])

    @property
    def join_url(self) -> str:
        return str(settings.PUBLIC_URL) + self.join_path

    @property
    def repeats(self) -> bool:
        return self.series is not None and self.series.is_repeating

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone or "UTC")

    @property
    def held_at(self) -> datetime:
        """When it ran. Until it has started, when it is planned for, or else when it was made."""
        if self.started_s is not None:
            return datetime.fromtimestamp(self.started_s, UTC)
        return self.starts_at or self.created_at

    @property
    def duration_s(self) -> float | None:
        """How long it lasted, or has lasted so far."""
        return None if self.started_s is None else (self.ended_s or time.time()) - self.started_s

    @property
    def origin_label(self) -> str:
        """What must be said wherever this session's figures are shown. Empty for a real meeting."""
        if self.origin == Origin.LIVE:
            return "Includes simulated EEG" if self.has_simulated_eeg else ""
        words = [self.get_origin_display()]
        if self.is_assembled and self.origin != Origin.ASSEMBLED:
            words.append("assembled")
        if self.has_simulated_eeg and self.origin != Origin.SIMULATED:
            words.append("simulated")
        return ", ".join(words)

    @property
    def measure(self) -> str:
        """What this session's share is a share of, as analysts and their exports name it."""
        return "Attention to spare" if self.mode == Mode.DUAL_TASK else "Attending"

    @property
    def plain_measure(self) -> str:
        """The same for hosts. In a meeting, "attending" would mean being there."""
        return self.measure if self.mode == Mode.DUAL_TASK else "Paying attention"


# What a code opens, and a guest gets a place in: a lone session, or a whole event.
Venue = Session | Event
