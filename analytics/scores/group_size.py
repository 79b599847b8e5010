"""Whether enough people stand behind a figure to hide each other.

Counting heads is not enough. Beside one clear detector, four faint ones add almost nothing, and the
figure follows the one. Simulated EEG hides nobody, since whoever sends it knows what it holds.
Guests hide no member: see `participants.guest_rule`.
"""

from collections.abc import Collection, Iterable, Mapping, Set
from functools import cached_property, lru_cache, partial
from typing import NamedTuple
from uuid import UUID

from analytics.scores import calibrations
from analytics.scores.calibrations import Strength
from participants import guest_rule
from sessions.access import guests_in
from sessions.models import Calibration, Origin, Recording, Session

# A weak calibration counts in full from this part of the group's strongest information.
_ENOUGH_OF_STRONGEST = 0.5
# Past this a person's state is known within a few probes, and more would not move a figure more.
_PLENTY_OF_INFORMATION = 2.0
_MOST_WEAK_BESIDE_READY = 0.5
_READY = Calibration.Verdict.READY.value


class Contributor(NamedTuple):
    """`information` is what one epoch tells: the square of the detector's separation, d-prime."""

    information: float
    is_ready: bool
    is_simulated: bool
    shared_error: float = 0.0
    separation: float = 0.0
    pitch_llr: float = 0.0


@lru_cache(maxsize=16384)
def contributor(strength: Strength, verdict: str | None, is_simulated: bool) -> Contributor:
    """Describe a person by the strength and the verdict of the model that scored them."""
    return Contributor(is_ready=verdict == _READY, is_simulated=is_simulated, **strength._asdict())


def contributors(
    calibrated: Iterable[tuple[int | None, str | None, bool | None]],
) -> Mapping[tuple[int | None, str | None, bool | None], Contributor]:
    """Map each (calibration id, verdict, is simulated) to its contributor."""
    distinct = set(calibrated)
    models = calibrations.described(pk for pk, _, _ in distinct)
    return {key: contributor(models[key[0]].strength, key[1], bool(key[2])) for key in distinct}


def weighed_size(people: Collection[Contributor]) -> float:
    """Count each ready person as one, and each weak one by the information that they bring."""
    strongest = max((person.information for person in people), default=0.0)
    enough = _ENOUGH_OF_STRONGEST * min(strongest, _PLENTY_OF_INFORMATION)
    most = _MOST_WEAK_BESIDE_READY if any(person.is_ready for person in people) else 1.0
    return sum(
        1.0 if person.is_ready else min(person.information / enough, most)
        for person in people
        if person.is_ready or person.information
    )


class MinimumGroup:
    """The cohort's minimum group size, as it applies in one session. People are attendances.

    `by_heads` is for a plain mean such as a waveform, in which everyone weighs the same.
    """

    def __init__(self, session: Session) -> None:
        self._session, self.least = session, session.cohort.min_group_size
        self.is_talk = session.event_id is not None

    def counted(self, people: Mapping[UUID, Contributor], by_heads: bool = False) -> Set[UUID]:
        """Return those of these people from whom to make a figure, if they are enough."""
        size = partial(self._size, people, by_heads)
        return guest_rule.counted(people.keys(), self.guests, self.least, size)

    def size(self, people: Mapping[UUID, Contributor], by_heads: bool = False) -> float:
        """Return how many these people count as, in a figure that holds them all."""
        size = partial(self._size, people, by_heads)
        return guest_rule.group_size(people.keys(), self.guests, size)

    def is_met(self, people: Mapping[UUID, Contributor], by_heads: bool = False) -> bool:
        """Whether a figure may be made from the evidence of all of these people."""
        return self.size(people, by_heads) >= self.least

    def crowds_hide(self, people: Iterable[Contributor]) -> bool:
        """Whether many who come or go together hide each other. A host could stage some crowds."""
        is_staged = any(person.is_simulated for person in people) and not self.counts_simulated
        return not (is_staged or self._mixes_guests)

    @cached_property
    def _mixes_guests(self) -> bool:
        members = self._session.attendances.filter(participant__is_guest=False)
        return bool(self.guests) and members.exists()

    @cached_property
    def guests(self) -> Set[UUID]:
        return guests_in(self._session)

    def _size(self, people: Mapping[UUID, Contributor], by_heads: bool, some: Set[UUID]) -> float:
        chosen = people.values() if len(some) == len(people) else [people[pk] for pk in some]
        return (len if by_heads else weighed_size)(self._protecting(chosen))

    def _protecting(self, people: Collection[Contributor]) -> Collection[Contributor]:
        real = [person for person in people if not person.is_simulated]
        return people if len(real) == len(people) or self.counts_simulated else real

    @cached_property
    def counts_simulated(self) -> bool:
        """They count in the demo, and in a session that has no real EEG to protect."""
        if self._session.origin == Origin.SIMULATED:
            return True
        real = Recording.objects.filter(attendance__session=self._session, is_simulated=False)
        return not real.exists()
