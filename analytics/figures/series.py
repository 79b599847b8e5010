"""A series of group figures, as the gauge, the summary and the exports read every kind."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np
from django.db.models import QuerySet

from analytics.science.array_types import Floats
from analytics.science.hindsight import Readings, Stretch
from sessions.models import Session
from sessions.segments import Segment


class Ranged(Protocol):
    """A figure's 90% range."""

    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...


class Timed(Protocol):
    """One reading. Its `value` and range are None if it has no figure.

    `filed_s` is the time that decides its agenda item.
    """

    @property
    def at_s(self) -> float: ...
    @property
    def filed_s(self) -> float: ...
    @property
    def people(self) -> int: ...
    @property
    def value(self) -> float | None: ...
    @property
    def low(self) -> float | None: ...
    @property
    def high(self) -> float | None: ...


F = TypeVar("F", bound=Ranged)
P = TypeVar("P", bound=Timed)


@dataclass(frozen=True, kw_only=True)
class Period(Segment, Generic[F]):
    """Of its `probes` readings, `measured` had a figure. `figure` is None if too few had."""

    probes: int
    measured: int
    figure: F | None


class Series(ABC, Generic[P, F]):
    """One kind of figure of a session, from its `stored` rows. Times count from its start."""

    # The meeting is cut into moments of this length to find its best and its worst.
    moment_s: ClassVar[float]
    # The labels at the bottom, the middle and the top of a chart, and the value at its top.
    ticks: ClassVar[tuple[str, str, str]]
    highest: ClassVar[float]
    # Whether its points say nothing of the time between them.
    are_apart: ClassVar[bool] = False
    # The value of a group that hears and does not attend, where that is not 0.
    hearing_only: ClassVar[float | None] = None

    def __init__(self, session: Session, stored: QuerySet[Any]) -> None:
        self.session, self.stored = session, stored

    @cached_property
    def points(self) -> list[P]:
        """Every reading, in order."""
        return self._read()

    @cached_property
    def stretches(self) -> list[Stretch]:
        """Those that credibly differ from the rest. There are none until the session has ended."""
        return [] if self.session.is_open else self.readings.stretches()

    @cached_property
    def hindsight(self) -> Floats:
        """The curve that is made afterwards, as (points, 4): time, value, low and high."""
        if self.session.is_open or self.are_apart or not len((own := self.readings).values):
            return np.zeros((0, 4))
        curve = own.ranged(*self._shared_reach(own.curve[0])).clip(max=self.highest)
        return np.column_stack([(own.from_s + own.to_s) / 2, *curve])

    def segment(self, segment: Segment) -> Period[F]:
        return replace(self.period(segment.from_s, segment.to_s, segment.label), pk=segment.pk)

    @cached_property
    def readings(self) -> Readings:
        return self._readings()

    @classmethod
    def height_of(cls, value: float) -> float:
        """Return where a value lies on a chart that runs from 0 to 1."""
        return round(min(max(value / cls.highest, 0.0), 1.0), 4)

    @property
    @abstractmethod
    def name(self) -> str:
        """What hosts call it."""

    @property
    @abstractmethod
    def reach_s(self) -> float:
        """How long before its time a reading stands for."""

    @abstractmethod
    def period(self, from_s: float, to_s: float, label: str = "") -> Period[F]:
        """Return the figure between two times."""

    @abstractmethod
    def rank(self, moment: Period[F]) -> float | None:
        """Return how high a moment is, or None if it has too little evidence to be compared."""

    @abstractmethod
    def why_missing(self, point: P) -> str | None:
        """Return why a reading has no figure, or None if the reason is too few people."""

    @abstractmethod
    def _readings(self) -> Readings: ...

    @abstractmethod
    def _shared_reach(self, curve: Floats) -> tuple[Floats, Floats]:
        """Return how far the error that all readings share reaches below and above the curve."""

    @abstractmethod
    def _read(self) -> list[P]: ...
