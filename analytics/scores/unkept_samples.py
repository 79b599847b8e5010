"""Epochs that a fit needed, but that their person did not agree to have kept."""

from django.db.models import Q, QuerySet

from analytics.models import Epoch
from participants import consent
from participants.models import Purpose
from sessions.models import Attendance

# No epoch begins longer than this before its event.
_BEFORE_ONSET_S = 2.0


def drop(epochs: QuerySet[Epoch], attendances: QuerySet[Attendance]) -> None:
    """Delete the samples of those of `epochs` that are these people's and lack their consent."""
    own = "event__recording__attendance"
    keeping = consent.consenting(Purpose.KEEP_RAW)
    unkept = Q(**{f"{own}__in": attendances.exclude(participant__in=keeping)})
    for pk, until_s in consent.raw_refused_until_s(attendances.values("participant")).items():
        earlier = Q(event__onset_s__lt=until_s + _BEFORE_ONSET_S)
        unkept |= earlier & Q(**{f"{own}__in": attendances.filter(participant=pk)})
    if (found := epochs.filter(unkept, samples__isnull=False)).exists():
        found.update(samples=None)
