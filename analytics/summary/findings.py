"""The dips and peaks of a session, with what was being said in each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from analytics.figures.level_series import LevelSeries
from analytics.figures.series import Series
from analytics.science.hindsight import Stretch
from analytics.words import captions
from analytics.words.caption_file import Caption
from sessions import segments

# A check shows how people were when it began, so its words are those of the minute before.
_BEFORE_CHECK_S = 60


@dataclass(frozen=True)
class Finding(Stretch):
    """`label` names the segment that it lies in. Its size is in levels if it `is_level`."""

    label: str
    words: str
    is_level: bool


def of(
    series: Series[Any, Any], named: Sequence[segments.Segment], spoken: Sequence[Caption]
) -> list[Finding]:
    before_s = _BEFORE_CHECK_S * series.are_apart
    return [
        Finding(
            **vars(own),
            label=segments.name_at(named, (own.from_s + own.to_s) / 2),
            words=captions.said(spoken, own.from_s - before_s, own.to_s),
            is_level=isinstance(series, LevelSeries),
        )
        for own in series.stretches
    ]
