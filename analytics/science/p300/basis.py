"""What a person's model rests on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from analytics.science.p300.summary import Summary


@dataclass(frozen=True)
class Basis:
    """Counts of clean targets, earlier sessions and other people. All 0 if nothing was recorded."""

    calibration_targets: int = 0
    history_calibrations: int = 0
    history_meetings: int = 0
    history_targets: int = 0
    cohort_people: int = 0
    meeting_targets: int = 0

    @classmethod
    def of(cls, today: Sequence[Summary], history: Sequence[Summary], cohort_people: int) -> Self:
        """Count what these summaries hold."""
        return cls(
            calibration_targets=sum(s.targets for s in today if not s.is_meeting),
            history_calibrations=sum(not s.is_meeting for s in history),
            history_meetings=sum(s.is_meeting for s in history),
            history_targets=sum(s.targets for s in history),
            cohort_people=cohort_people,
            meeting_targets=sum(s.targets for s in today if s.is_meeting),
        )

    @property
    def own_targets(self) -> int:
        return self.calibration_targets + self.history_targets + self.meeting_targets

    def describe(self) -> str:
        """Return one sentence for an analyst."""
        earlier = (
            _counted(self.history_calibrations, "earlier calibration"),
            _counted(self.history_meetings, "earlier meeting"),
        )
        parts = [
            _counted(self.calibration_targets, "calibration target"),
            *earlier,
            f"a cohort of {self.cohort_people}" if self.cohort_people else "",
            _counted(self.meeting_targets, "meeting target"),
        ]
        if not (named := [part for part in parts if part]):
            return "What it rests on was not recorded."
        listed = " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))
        return f"It rests on {listed}."


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}" if count else ""
