"""Group figures of the people who agree to research. `analytics.figures` reads and writes them."""

from django.db import models

from analytics.models.live import BaseEstimate
from analytics.models.speech import BaseSpeechFigure
from sessions.models import Round, Session


class ResearchCopy(models.Model):
    """What one kind of a session's research figures was last made from. It names nobody."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="+", db_index=False)
    kind = models.CharField(max_length=16)
    is_separate = models.BooleanField(
        default=False, help_text="Otherwise the host’s figures hold nobody else, and serve."
    )
    has_erased = models.BooleanField(
        default=False, help_text="Someone in the host’s figures has been erased."
    )
    last = models.IntegerField(default=-1, help_text="The last probe, step or round in it.")
    people = models.PositiveIntegerField(default=0, help_text="How many had joined by then.")
    expired_before = models.DateTimeField(
        null=True, help_text="Retention has deleted those who joined earlier. They stay in it."
    )
    digest = models.CharField(max_length=32, help_text="Of those people and their consent.")

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("session", "kind"), name="one_copy_of_each_kind"),
        )

    def __str__(self) -> str:
        return f"Research copy of the {self.kind} of {self.session}"


class ResearchEstimate(BaseEstimate):
    session = models.ForeignKey(Session, models.CASCADE, related_name="+", db_index=False)

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("session", "probe"), name="one_copy_per_probe"),
        )

    def __str__(self) -> str:
        return f"Probe {self.probe} of {self.session}, for research"


class ResearchSpeechFigure(BaseSpeechFigure):
    session = models.ForeignKey(Session, models.CASCADE, related_name="+", db_index=False)

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("session", "number"), name="one_copy_per_step"),
        )

    def __str__(self) -> str:
        return f"Step {self.number} of {self.session}, for research"


class ResearchResult(models.Model):
    round = models.OneToOneField(Round, models.CASCADE, primary_key=True, related_name="+")
    result = models.JSONField(help_text="A versioned `Result`.")

    def __str__(self) -> str:
        return f"Result of {self.round}, for research"
