from collections.abc import Mapping
from typing import Any

from django.db import models

from sessions.models import Recording, Session


class EpochFile(models.Model):
    """A file of one person's epochs. `scores.epoch_files` reads and writes them.

    The other fields say what is in it, so that a reader can leave most files alone.
    """

    recording = models.ForeignKey(
        Recording, models.CASCADE, related_name="epoch_files", db_index=False
    )
    name = models.CharField(max_length=200)
    from_s = models.FloatField()
    to_s = models.FloatField()
    first_probe = models.PositiveIntegerField(null=True)
    last_probe = models.PositiveIntegerField(null=True)
    blocks = models.CharField(max_length=100, help_text="Their names, with spaces between.")
    targets = models.PositiveIntegerField(help_text="Those of the meeting.")
    usable_targets = models.PositiveIntegerField()
    has_evidence = models.BooleanField()
    has_traces = models.BooleanField()
    samples_from_s = models.FloatField(null=True, help_text="The first epoch that has samples.")

    class Meta:
        indexes = (models.Index(fields=("recording", "to_s")),)

    def __str__(self) -> str:
        return self.name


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
    late = models.JSONField(
        default=list, help_text="The targets that missed their own figure and count in this one."
    )
    target_trace = models.BinaryField(null=True)
    standard_trace = models.BinaryField(null=True)
    waveform_size = models.PositiveIntegerField(null=True, help_text="Their `group_size`.")
    needs_waveforms = models.BooleanField(
        default=False, help_text="They are to be made before anyone is shown them."
    )

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("session", "probe"), name="one_estimate_per_probe"),
        )

    def __str__(self) -> str:
        return f"Probe {self.probe} of {self.session}"
