"""Stored calibrations, ready for use. One never changes, so each process reads it once."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any, NamedTuple, Self, TypeVar

from analytics.science.p300 import calibration as science
from analytics.science.p300.scorer import Scorer
from analytics.science.rounds.confidence import ConfidenceModel
from sessions.models import Calibration

_MOST_CACHED = 4096
_READ_AHEAD = 100

T = TypeVar("T")


class Strength(NamedTuple):
    """`information` is what one epoch tells, as the square of the slope of its LLR.

    The other fields are those of the calibration.
    """

    information: float = 0.0
    shared_error: float = 0.0
    separation: float = 0.0
    pitch_llr: float = 0.0

    @classmethod
    def of(
        cls,
        information: float,
        shared_error: float = 0.0,
        separation: float | None = None,
        pitch_llr: float = 0.0,
    ) -> Self:
        """Where no separation was stored, the slope is close to it."""
        separation = math.sqrt(information) if separation is None else separation
        return cls(information, shared_error, separation, pitch_llr)


_cache: dict[int, Any] = {}
_strengths: dict[int, Strength] = {}


def scorers(calibration_ids: Iterable[int | None]) -> Mapping[int | None, Scorer]:
    """Return the P300 scorers of these calibrations. An unusable or emptied one has none."""
    return _load(calibration_ids, lambda fitted: science.Calibration.from_dict(fitted).scorer())


def read_ahead(calibration_ids: Iterable[int]) -> None:
    """Read a few scorers that will be needed. A crowd's would hold up its first tone by seconds."""
    scorers([pk for pk in calibration_ids if pk not in _cache][:_READ_AHEAD])


def strengths(calibration_ids: Iterable[int | None]) -> Mapping[int | None, Strength]:
    """Return each calibration's strength, which is known even once its detector is emptied."""
    if len(_strengths) > _MOST_CACHED:
        _strengths.clear()
    unknown = Strength()
    wanted: dict[int | None, Strength] = {
        pk: _strengths.get(pk, unknown) for pk in calibration_ids if pk
    }
    if missing := [pk for pk in wanted if pk not in _strengths]:
        rows = Calibration.objects.filter(pk__in=missing)
        stored = rows.exclude(information=None).values_list("pk", *Strength._fields)
        found = {pk: Strength.of(*fields) for pk, *fields in stored}
        for pk, scorer in scorers(set(missing) - found.keys()).items():
            found[pk or 0] = Strength.of(float(scorer.slope) ** 2)
        wanted.update(found.items())
        _strengths.update(found)
    return wanted


def confidence_models(
    calibration_ids: Iterable[int | None],
) -> Mapping[int | None, ConfidenceModel]:
    """Return the models that the practice for decisions gave."""
    return _load(calibration_ids, ConfidenceModel.from_dict)


def clear_cache() -> None:
    _cache.clear()
    _strengths.clear()


def _load(
    calibration_ids: Iterable[int | None], build: Callable[[dict[str, Any]], T | None]
) -> dict[int | None, T]:
    for oldest in list(islice(_cache, max(0, len(_cache) - _MOST_CACHED))):
        del _cache[oldest]  # Most of the oldest have been replaced by a refined model.
    wanted = {pk: _cache.get(pk) for pk in calibration_ids if pk}
    if missing := [pk for pk in wanted if pk not in _cache]:
        usable = Calibration.objects.filter(pk__in=missing, is_forgotten=False).exclude(
            verdict=Calibration.Verdict.UNUSABLE
        )
        wanted |= {pk: build(fitted) for pk, fitted in usable.values_list("pk", "fitted")}
        _cache.update(wanted)
    return {pk: model for pk, model in wanted.items() if model is not None}
