"""Makes and stores the estimate of one probe. An estimate that has a figure never changes."""

import time
from collections.abc import Callable, Collection, Sequence
from statistics import median
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from analytics.models import Epoch, Estimate
from analytics.scores.group_size import MinimumGroup
from analytics.tones import share_track, waveforms
from analytics.tones.share_track import Evidence, ShareTrack
from participants.prepared import first, insert, prepared, set_all
from sessions.models import Event, Session

# A lost track is made again from this many probes, which is ten minutes of the usual tones.
_MOST_REPLAYED = 120
_LEAST_STEP_S = 0.01


class Estimator:
    """Takes probes in rising order. `newest` is the track after the newest figure, if at hand.

    `checks` saves a query. It is what `share_track.probes_of_checks` gives.
    """

    def __init__(
        self,
        session: Session,
        newest: ShareTrack | None = None,
        checks: Sequence[range] | None = None,
    ) -> None:
        self.newest = newest
        self._session, self._minimum = session, MinimumGroup(session)
        self._epochs = Epoch.objects.filter(event__session=session)
        self._checks = share_track.probes_of_checks(session) if checks is None else checks
        self._earlier: ShareTrack | None = None

    def estimate(
        self, probe: int, late_ids: Collection[int] = (), announce: Callable[[], None] | None = None
    ) -> bool:
        """Store the probe's estimate, and return whether it has a figure.

        `late_ids` are epochs that missed the figure of their own probe, and count at this one.
        `announce` is called once the figure is stored, so that it need not wait for the waveforms.
        """
        if (estimate := self._without_figure(probe)) is None:
            return False
        evidence = share_track.evidence_at(self._session.pk, probe, self._checks)
        if late_ids:
            late = Epoch.objects.filter(pk__in=late_ids)
            for own in share_track.stored_evidence(late, self._checks).values():
                evidence += own
        counted = share_track.counted(evidence, self._minimum)
        estimate.people = share_track.count_people(counted)
        estimate.group_size = share_track.size_of(counted, self._minimum)
        figure = {}
        if estimate.group_size >= self._minimum.least:
            figure = self._advance(self._track_before(probe), probe, estimate.onset_s, counted)
        for name, value in figure.items():
            setattr(estimate, name, value)
        with transaction.atomic():
            # If another worker has given this probe a figure meanwhile, that one stays.
            if _has_no_figure(self._session.pk, probe):
                self._session.estimates.filter(probe=probe, share=None).delete()
            insert(Estimate, [estimate])
            set_all(Epoch, _unfused_at(self._session.pk, probe), unfused_since_s=None)
            if figure and late_ids:
                set_all(Epoch, late_ids, counted_at=probe, unfused_since_s=None)
        if announce:
            announce()
        waveforms.store(self._session, probe, self._minimum)
        return bool(figure)

    def _without_figure(self, probe: int) -> Estimate | None:
        """Return the estimate with its time, or None if no target is stored."""
        if not (onsets_s := _onsets_s(self._session.pk, probe)):
            return None
        # Among recordings made apart, the median can step back when a slow person runs out.
        earlier_s = first(_onset_before(self._session.pk, probe)) or 0.0
        return Estimate(
            session=self._session,
            probe=probe,
            onset_s=max(median(onsets_s), earlier_s + _LEAST_STEP_S),
            fused_s=time.time(),
        )

    def _track_before(self, probe: int) -> ShareTrack:
        """Return a track that has taken in the figures before this probe, and no later one."""
        if self.newest is None or self.newest.probe < probe:
            track = self.newest = self.newest or ShareTrack()
        else:
            track = self._earlier = self._earlier or ShareTrack()  # A gap is being filled in.
        if shown := sorted(_shown_between(self._session.pk, track.probe, probe)):
            span = shown[0][0] - share_track.LATEST_BY_PROBES, shown[-1][0]
            epochs = self._epochs.filter(event__probe__range=span)
            evidence = share_track.stored_evidence(epochs, self._checks)
            last = max((row[0] for row in shown if row[3]), default=None)
            for earlier, onset_s, share, _ in shown:
                counted = share_track.counted(evidence.get(earlier, ()), self._minimum)
                made = self._advance(track, earlier, onset_s, counted)
                if earlier == last and made["is_informative"] and made["share"] != share:
                    track.match(made["share"], share, not self._session.has_checks)
        return track

    def _advance(
        self, track: ShareTrack, probe: int, onset_s: float, evidence: Collection[Evidence]
    ) -> dict[str, Any]:
        is_continuous = not self._session.has_checks
        return track.advance(probe, onset_s, evidence, self._minimum, self._checks, is_continuous)


@prepared
def _onsets_s(session_id: UUID, probe: int) -> QuerySet[Event, float]:
    targets = Event.objects.filter(session=session_id, probe=probe, is_target=True)
    return targets.filter(epoch__isnull=False).values_list("onset_s", flat=True)


@prepared
def _unfused_at(session_id: UUID, probe: int) -> QuerySet[Epoch, int]:
    targets = Epoch.objects.filter(event__is_target=True, unfused_since_s__isnull=False)
    return targets.filter(event__session=session_id, event__probe=probe).values_list(
        "pk", flat=True
    )


@prepared
def _has_no_figure(session_id: UUID, probe: int) -> QuerySet[Estimate, int]:
    found = Estimate.objects.filter(session=session_id, probe=probe, share=None)
    return found.values_list("pk", flat=True)


@prepared
def _onset_before(session_id: UUID, probe: int) -> QuerySet[Estimate, float]:
    earlier = Estimate.objects.filter(session=session_id, probe__lt=probe).order_by("-probe")
    return earlier.values_list("onset_s", flat=True)[:1]


@prepared
def _shown_between(session_id: UUID, after: int, before: int) -> QuerySet[Estimate, Any]:
    shown = Estimate.objects.filter(session=session_id, share__isnull=False).order_by("-probe")
    between = shown.filter(probe__gt=after, probe__lt=before)
    return between.values_list("probe", "onset_s", "share", "is_informative")[:_MOST_REPLAYED]
