"""Stored calibrations, ready for use. One never changes, so each process reads it once."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any, NamedTuple, Self, TypeVar

from analytics.science.p300 import calibration as science
from analytics.science.p300.scorer import Scorer
from analytics.science.rounds.confidence import ConfidenceModel
from sessions.models import Calibration

_MOST_CACHED, _MOST_DESCRIBED = 512, 50_000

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


class Description(NamedTuple):
    """`first_id` is the calibration that this model began with."""

    strength: Strength = Strength()
    verdict: str | None = None
    first_id: int | None = None


_cache: dict[int, Any] = {}
_descriptions: dict[int, Description] = {}


def scorers(calibration_ids: Iterable[int | None]) -> Mapping[int | None, Scorer]:
    """Return the P300 scorers of these calibrations. An unusable or emptied one has none."""
    return _load(calibration_ids, lambda fitted: science.Calibration.from_dict(fitted).scorer())


def described(calibration_ids: Iterable[int | None]) -> Mapping[int | None, Description]:
    """Describe each calibration, even one whose detector is emptied or that no longer exists."""
    if len(_descriptions) > _MOST_DESCRIBED:
        _descriptions.clear()
    wanted = set(calibration_ids)
    if missing := [pk for pk in wanted if pk and pk not in _descriptions]:
        rows = Calibration.objects.filter(pk__in=missing)
        found = rows.values_list("pk", "verdict", "refines", *Strength._fields)
        for pk, verdict, first_id, information, *rest in found:
            _descriptions[pk] = Description(
                Strength.of(information or 0.0, *rest), verdict, first_id or pk
            )
    unknown = Description()
    return {pk: _descriptions.get(pk or 0, unknown) for pk in wanted}


def confidence_models(
    calibration_ids: Iterable[int | None],
) -> Mapping[int | None, ConfidenceModel]:
    """Return the models that the practice for decisions gave."""
    return _load(calibration_ids, ConfidenceModel.from_dict)


def clear_cache() -> None:
    _cache.clear()
    _descriptions.clear()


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
        found = {row.pk: row.document for row in usable.only("unfiled", "file")}
        wanted |= {pk: build(fitted) for pk, fitted in found.items() if fitted}
        _cache.update(wanted)
    return {pk: model for pk, model in wanted.items() if model is not None}
