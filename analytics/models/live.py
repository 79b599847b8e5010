from collections.abc import Mapping
from typing import Any

from django.db import models

from sessions.models import Calibration, Event, Session


class Epoch(models.Model):
    """What became of one event. `analytics.arrays` reads and writes the two array fields.

    A decision's trial has its own layout of `samples`: see `analytics.rounds.epoch_rows`.
    """

    event = models.OneToOneField(Event, models.CASCADE, primary_key=True, related_name="epoch")
    calibration = models.ForeignKey(Calibration, models.CASCADE, null=True, related_name="epochs")
    samples = models.BinaryField(
        null=True, help_text="Filtered EEG, (channels, points) in µV. Kept only with the raw EEG."
    )
    trace = models.BinaryField(
        null=True, help_text="The normalised waveform, (points,). Kept only for research."
    )
    rejection = models.CharField(max_length=16, blank=True)
    llr = models.FloatField(default=0)
    evidence = models.FloatField(
        null=True, help_text="At a target, log-odds of attending. Empty when not in the count."
    )
    weight = models.FloatField(null=True, help_text="In a decision, what the answer weighs.")
    counted_at = models.PositiveIntegerField(
        null=True, help_text="The later probe at which it counted, if it missed its own figure."
    )
    unfused_since_s = models.FloatField(null=True)

    class Meta:
        indexes = (
            models.Index(
                fields=("unfused_since_s",),
                condition=models.Q(unfused_since_s__isnull=False),
                name="unfused",
            ),
        )

    def __str__(self) -> str:
        return f"Epoch of {self.event}"


class BaseEstimate(models.Model):
    """A group at one probe. Below the minimum group size it holds `people` and no figure.

    It outlives an erasure, so it holds nothing from which a person's evidence could be solved.
    """

    probe = models.PositiveIntegerField()
    onset_s = models.FloatField()
    fused_s = models.FloatField()
    people = models.PositiveIntegerField()
    group_size = models.FloatField(
        null=True, help_text="What they counted as towards the minimum. Empty before release 0.4."
    )
    share = models.FloatField(null=True)
    low = models.FloatField(null=True)
    high = models.FloatField(null=True)
    p_majority = models.FloatField(null=True)
    is_informative = models.BooleanField(default=False)
    shared_sd = models.FloatField(
        null=True, help_text="The error that does not average out. Empty in release 0.1’s figures."
    )

    class Meta:
        abstract = True

    def is_below(self, least: int) -> bool:
        return is_below(vars(self), least)


def is_below(fields: Mapping[str, Any], least: int) -> bool:
    """Whether the estimate with these fields has too few people for this minimum group size."""
    return bool((fields.get("group_size") or fields["people"]) < least)


class Estimate(BaseEstimate):
    """The host's figure, with the mean waveforms of the people who agree to research."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="estimates", db_index=False)
    target_trace = models.BinaryField(null=True)
    standard_trace = models.BinaryField(null=True)
    waveform_size = models.PositiveIntegerField(null=True, help_text="Their `group_size`.")
    needs_waveforms = models.BooleanField(
        default=False, help_text="They are to be made again before anyone is shown them."
    )

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("session", "probe"), name="one_estimate_per_probe"),
        )

    def __str__(self) -> str:
        return f"Probe {self.probe} of {self.session}"
