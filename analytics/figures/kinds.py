"""How shares, levels and rounds are each worked out again from those who agree to research."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, ClassVar, NamedTuple
from uuid import UUID

from django.db.models import Count, Max, Model, QuerySet
from redis import RedisError

from analytics import research
from analytics.models import (
    EpochFile,
    ResearchCopy,
    ResearchEstimate,
    ResearchResult,
    ResearchSpeechFigure,
    SpeechScores,
)
from analytics.rounds import results
from analytics.science.speech.group import GroupStep
from analytics.scores.group_size import MinimumGroup
from analytics.speech import figures as speech_figures
from analytics.speech import people as speech_people
from analytics.speech import steps as speech_steps
from analytics.tones import deliveries, share_track
from analytics.tones.fusion import TRACK_KEPT_S
from analytics.tones.share_track import ShareTrack
from participants import guest_rule
from sessions.messaging import keys
from sessions.messaging.connections import redis_client
from sessions.models import Attendance, Entrant, Round, Session, Tap

# Evidence is read this many probes at a time, so a long session takes no more memory.
_PROBES_AT_ONCE = 120


class Update(NamedTuple):
    """Unsaved rows. They follow the stored ones, or replace them all if it `is_whole`."""

    rows: Sequence[Model]
    is_whole: bool


class Kind(ABC):
    """One kind of figure of a session. Its figures are numbered, and -1 comes before them all."""

    name: ClassVar[str]

    def __init__(self, session: Session) -> None:
        self.session = session

    @property
    @abstractmethod
    def copies(self) -> QuerySet[Any]:
        """The stored research figures."""

    @abstractmethod
    def last(self) -> int:
        """Return the number of the host's newest figure."""

    def progress(self, last: int) -> object:
        """Return something that changes when a gap among the host's figures up to `last` fills."""
        return None

    @abstractmethod
    def has_scores(self, people: Iterable[Attendance]) -> bool:
        """Whether any of these people has individual data to work from."""

    @abstractmethod
    def holds_others(self, done: int, last: int) -> bool:
        """Whether a host's figure in that range holds someone who declined, or has no scores."""

    @abstractmethod
    def update(self, done: int, last: int, old_digest: str, new_digest: str) -> Update:
        """Return the figures after `done`, up to `last`. A digest names the copy at each."""


class Shares(Kind):
    name = "shares"

    @property
    def copies(self) -> QuerySet[ResearchEstimate]:
        return ResearchEstimate.objects.filter(session=self.session)

    def last(self) -> int:
        """Research figures follow the host's by a few seconds, since they need stored scores."""
        last = int(self.session.estimates.aggregate(last=Max("probe", default=-1))["last"])
        unstored = Session.objects.values_list("unstored_probe", flat=True).get(pk=self.session.pk)
        if unstored is None or unstored > last:
            return last
        done = ResearchCopy.objects.filter(session=self.session, kind=self.name)
        return max([unstored - 1, *done.values_list("last", flat=True)])

    def progress(self, last: int) -> object:
        return self.session.estimates.filter(probe__lte=last).aggregate(Count("pk"), Count("share"))

    def has_scores(self, people: Iterable[Attendance]) -> bool:
        return EpochFile.objects.filter(
            has_evidence=True, recording__attendance__in=people
        ).exists()

    def holds_others(self, done: int, last: int) -> bool:
        agreeing = {
            pk.bytes for pk in research.attendances(self.session).values_list("pk", flat=True)
        }
        live = self.session.estimates.filter(probe__gt=done, probe__lte=last).order_by("probe")
        counts = list(live.values_list("probe", "people"))
        for at in range(0, len(counts), _PROBES_AT_ONCE):
            some = counts[at : at + _PROBES_AT_ONCE]
            stored = deliveries.stored(self.session, some[0][0], some[-1][0])
            for probe, people in some:
                found = {own.attendance for own in stored.get(probe, ()) if own.is_in_count}
                if len(found) < people or not found <= agreeing:
                    return True
        return False

    def update(self, done: int, last: int, old_digest: str, new_digest: str) -> Update:
        saved = self._saved_track(old_digest) if done >= 0 else None
        track, done = saved or ShareTrack(), done if saved else -1
        live = self.session.estimates.filter(probe__gt=done, probe__lte=last).order_by("probe")
        times = list(live.values_list("probe", "onset_s", "fused_s"))
        rows = []
        for at in range(0, len(times), _PROBES_AT_ONCE):
            probes, onsets_s, fused_s = zip(*times[at : at + _PROBES_AT_ONCE], strict=True)
            agreeing = research.attendances(self.session)
            evidence = share_track.stored_evidence(self.session, probes[0], probes[-1], agreeing)
            made = share_track.continued(
                self.session, track, zip(probes, onsets_s, strict=True), evidence
            )
            rows += [
                ResearchEstimate(session=self.session, fused_s=at_s, **fields)
                for fields, at_s in zip(made, fused_s, strict=True)
            ]
        if not self.session.settled:
            with suppress(RedisError):
                saving = new_digest.encode() + track.to_bytes()
                redis_client().set(keys.research_track(self.session.pk), saving, ex=TRACK_KEPT_S)
        return Update(rows, is_whole=done < 0)

    def _saved_track(self, digest: str) -> ShareTrack | None:
        with suppress(RedisError, ValueError):
            saved = redis_client().get(keys.research_track(self.session.pk))
            if isinstance(saved, bytes) and saved.startswith(digest.encode()):
                return ShareTrack.from_bytes(saved[len(digest) :])
        return None


class SpeechLevels(Kind):
    name = "levels"

    @property
    def copies(self) -> QuerySet[ResearchSpeechFigure]:
        return ResearchSpeechFigure.objects.filter(session=self.session)

    def last(self) -> int:
        return speech_steps.next_step(self.session) - 1

    def has_scores(self, people: Iterable[Attendance]) -> bool:
        return SpeechScores.objects.filter(attendance__in=people).exists()

    def holds_others(self, done: int, last: int) -> bool:
        scores = speech_people.scores_of(self._counted(), after=done)
        agreeing = set(research.attendances(self.session).values_list("pk", flat=True))
        counts = Counter(own.step for steps in scores.values() for own in steps)
        is_short = any(counts[step.step] < step.people for step in self._live(done))
        return is_short or not scores.keys() <= agreeing

    def update(self, done: int, last: int, old_digest: str, new_digest: str) -> Update:
        agreeing = self._counted().filter(pk__in=research.attendances(self.session))
        by_step: dict[int, dict[UUID, tuple[float, float]]] = defaultdict(dict)
        for pk, steps in sorted(speech_people.scores_of(agreeing, after=done).items()):
            for own in steps:
                by_step[own.step][pk] = own.score, own.seconds
        group, new, sizes = MinimumGroup(self.session), [], {}
        for step in self._live(done):
            if step.step <= last:
                scores = by_step[step.step]
                people = guest_rule.counted(scores.keys(), group.guests, group.least)
                new.append(step.among([scores[pk] for pk in sorted(people)], group.least))
                size = int(guest_rule.group_size(people, group.guests))
                sizes[step.step] = size if new[-1].people else None
        earlier = speech_figures.steps_before(self.session, done + 1, self.copies)
        live = self.session.speech_figures.filter(number__gt=done)
        made_s = dict(live.values_list("number", "made_s"))
        rows = [
            ResearchSpeechFigure(
                session=self.session,
                made_s=made_s[fields["number"]],
                group_size=sizes[fields["number"]],
                **fields,
            )
            for fields in speech_figures.series(self.session, new, earlier)
        ]
        return Update(rows, is_whole=done < 0)

    def _counted(self) -> QuerySet[Attendance]:
        return self.session.attendances.exclude(pk__in=speech_steps.uncounted(self.session))

    def _live(self, done: int) -> list[GroupStep]:
        return speech_figures.steps_of(self.session.speech_figures.filter(number__gt=done))


class Rounds(Kind):
    name = "rounds"

    @property
    def copies(self) -> QuerySet[ResearchResult]:
        return ResearchResult.objects.filter(round__session=self.session)

    def last(self) -> int:
        return self.session.rounds.filter(state=Round.State.DONE).count() - 1

    def has_scores(self, people: Iterable[Attendance]) -> bool:
        return any(m.objects.filter(attendance__in=people).exists() for m in (Entrant, Tap))

    def holds_others(self, done: int, last: int) -> bool:
        """To find out would be as much work as to make the copy."""
        return True

    def update(self, done: int, last: int, old_digest: str, new_digest: str) -> Update:
        agreeing, rows = research.attendances(self.session), []
        earlier = dict(self.copies.values_list("pk", "result"))
        for round_, result in results.finished(self.session)[::-1][done + 1 : last + 1]:
            stored = earlier.get(round_.pk)
            if stored is None or round_.entrants.exists() or round_.taps.exists():
                stored = results.among(round_, result, agreeing).model_dump(mode="json")
            rows.append(ResearchResult(round=round_, result=stored))
        return Update(rows, is_whole=done < 0)
