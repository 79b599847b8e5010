"""Makes and stores the estimate of one probe. An estimate that has a figure never changes."""

import time
from collections.abc import Collection, Sequence
from statistics import median
from typing import Any

from django.db import transaction

from analytics.models import Estimate
from analytics.scores.group_size import MinimumGroup
from analytics.tones import deliveries, share_track
from analytics.tones.deliveries import Delivery
from analytics.tones.share_track import Evidence, ShareTrack
from sessions.models import Session

# A lost track is made again from this many probes, which is ten minutes of the usual tones.
_MOST_REPLAYED = 120
# In a crowd it takes fewer, since each target has to be read from storage.
_FEWEST_REPLAYED, _MOST_TARGETS_READ = 24, 40_000
_LEAST_STEP_S = 0.01


class Estimator:
    """Takes probes in rising order. `newest` is the track after the newest figure, if at hand."""

    def __init__(self, session: Session, newest: ShareTrack | None = None) -> None:
        self.newest = newest
        self._session, self._minimum = session, MinimumGroup(session)
        self._checks = share_track.probes_of_checks(session)
        self._earlier: ShareTrack | None = None

    def estimate(self, probe: int, own: Sequence[Delivery], late: Sequence[Delivery] = ()) -> bool:
        """Store the probe's estimate, and return whether it has a figure.

        `late` missed the figures of their own probes, and count at this one.
        """
        estimates = self._session.estimates
        before = estimates.filter(probe__lt=probe).order_by("-probe")
        earlier_s = before.values_list("onset_s", flat=True).first() or 0.0
        # Among recordings made apart, the median can step back when a slow person runs out.
        onset_s = max(median(delivery.onset_s for delivery in own), earlier_s + _LEAST_STEP_S)
        counted = self._counted([*own, *late])
        fields = {
            "people": share_track.count_people(counted),
            "group_size": (size := share_track.size_of(counted, self._minimum)),
        }
        if has_figure := size >= self._minimum.least:
            fields |= self._advance(self._track_before(probe, len(own)), probe, onset_s, counted)
            fields["late"] = [delivery.name for delivery in late]  # type: ignore[assignment]
        about = {"session": self._session, "probe": probe, "onset_s": onset_s}
        estimate = Estimate(**about, fused_s=time.time(), needs_waveforms=True, **fields)
        with transaction.atomic():
            # If another worker has given this probe a figure meanwhile, that one stays.
            estimates.filter(probe=probe, share=None).delete()
            Estimate.objects.bulk_create([estimate], ignore_conflicts=True)
        return has_figure

    def _track_before(self, probe: int, people: int) -> ShareTrack:
        """Return a track that has taken in the figures before this probe, and no later one."""
        if self.newest is None or self.newest.probe < probe:
            track = self.newest = self.newest or ShareTrack()
        else:
            track = self._earlier = self._earlier or ShareTrack()  # A gap is being filled in.
        most = min(max(_MOST_TARGETS_READ // people, _FEWEST_REPLAYED), _MOST_REPLAYED)
        missed = self._session.estimates.filter(probe__gt=track.probe, probe__lt=probe)
        rows = missed.exclude(share=None).values_list("probe", "onset_s", "share", "is_informative")
        if shown := sorted(rows.order_by("-probe")[:most]):
            self._replay(track, shown)
        return track

    def _replay(self, track: ShareTrack, shown: Sequence[tuple[Any, ...]]) -> None:
        """The newest scores may not be stored yet, and an erased person's are gone."""
        stored, last = deliveries.stored(self._session, shown[0][0], shown[-1][0]), None
        for probe, onset_s, share, is_informative in shown:
            counted = self._counted(stored.get(probe, ()))
            if share_track.size_of(counted, self._minimum) >= self._minimum.least:
                made = self._advance(track, probe, onset_s, counted)
                last = (made["share"], share) if made["is_informative"] and is_informative else last
        if last and last[0] != last[1]:
            track.match(*last, not self._session.has_checks)

    def _counted(self, delivered: Sequence[Delivery]) -> Sequence[Evidence]:
        return share_track.counted(share_track.evidence_in(delivered, self._checks), self._minimum)

    def _advance(
        self, track: ShareTrack, probe: int, onset_s: float, evidence: Collection[Evidence]
    ) -> dict[str, Any]:
        is_continuous = not self._session.has_checks
        return track.advance(probe, onset_s, evidence, self._minimum, self._checks, is_continuous)
