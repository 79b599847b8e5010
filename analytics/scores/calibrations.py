"""Stored calibrations, ready for use. One never changes, so each process reads it once."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from analytics.science.p300 import calibration as science
from analytics.science.p300.scorer import Scorer
from analytics.science.rounds.confidence import ConfidenceModel
from sessions.models import Calibration

_MOST_CACHED = 4096

T = TypeVar("T")

_cache: dict[int, Any] = {}


def scorers(calibration_ids: Iterable[int | None]) -> Mapping[int | None, Scorer]:
    """Return the P300 scorers of these calibrations. An unusable calibration has none."""
    return _load(calibration_ids, lambda fitted: science.Calibration.from_dict(fitted).scorer())


def confidence_models(
    calibration_ids: Iterable[int | None],
) -> Mapping[int | None, ConfidenceModel]:
    """Return the models that the practice for decisions gave."""
    return _load(calibration_ids, ConfidenceModel.from_dict)


def clear_cache() -> None:
    _cache.clear()


def _load(
    calibration_ids: Iterable[int | None], build: Callable[[dict[str, Any]], T | None]
) -> dict[int | None, T]:
    if len(_cache) > _MOST_CACHED:
        clear_cache()
    wanted = {pk: _cache.get(pk) for pk in calibration_ids if pk}
    if missing := [pk for pk in wanted if pk not in _cache]:
        usable = Calibration.objects.filter(pk__in=missing).exclude(
            verdict=Calibration.Verdict.UNUSABLE
        )
        wanted |= {pk: build(fitted) for pk, fitted in usable.values_list("pk", "fitted")}
        _cache.update(wanted)
    return {pk: model for pk, model in wanted.items() if model is not None}
