"""Sums up how far a shard's people have come."""

import math

from analytics.live.roster import Roster
from analytics.scores.shard_status import ShardStatus
from sessions.models import Status


def of(roster: Roster, read_until_s: float, is_all_scored: bool) -> ShardStatus:
    ready_until = listening_until = math.inf
    newcomers, is_finished = 0, is_all_scored
    probes, stimuli = [], {}
    for member in roster:
        person, place = member.person, member.place
        if place.is_listening and member.in_use:
            last = person.last_probe
            listening_until = min(listening_until, -1 if last is None else last)
            if last is None:
                last = next(((e.probe or 0) - 1 for e in person.pending if e.is_probe_target), None)
            if place.status == Status.READY:
                newcomers += last is None
                ready_until = ready_until if last is None else min(ready_until, last)
        if (
            probe := next((e.probe for e in person.scored if e.probe is not None), None)
        ) is not None:
            probes.append(probe)
        if roster.entrants:
            for event in reversed([*person.scored, *person.pending]):
                if event.entrant_id is not None:
                    stimuli[event.entrant_id] = event.number or 0
        is_finished &= member.is_stored and not (person.scored or person.block)
    return ShardStatus(
        read_until_s=read_until_s,
        ready_until=ready_until,
        listening_until=listening_until,
        newcomers=newcomers,
        has_open_pages=roster.has_open_pages(read_until_s),
        unstored_probe=min(probes, default=None),
        unstored_stimuli=tuple(stimuli.items()),
        is_all_scored=is_all_scored,
        is_finished=is_finished,
    )
