"""A filter for the group's level of attention, and for each person's state given that level.

The level is the chance that any one person attends. The filter keeps a grid of levels twice: once
for a steady audience, and once for a restless one whose people often swap places. `weights`
(..., levels) holds the probability of each entry. `beliefs` (..., levels, people) holds each
person's chance of attending if that entry is the true one. Leading axes are separate groups.

Time is counted in memories, so that one setting makes the whole model faster or slower.
"""

from functools import lru_cache

import numpy as np

from analytics.science.array_types import Floats

# With a memory of 60 s, the level drifts by 0.02 in five seconds and jumps with a chance of 4%.
_DRIFT_SD = 0.07
_JUMP_RATE = 0.5
# A person's state is then drawn afresh every 90 s if the audience is steady, and every 10 s if it
# is restless. A filter that expects only steady people pulls a restless group towards one half.
_SWAP_RATES = np.array([2 / 3, 6.0])
_PACE_PRIOR = np.array([0.9, 0.1])
_PACE_CHANGE_RATE = 0.1
# No level is ever ruled out, so that every division has a denominator.
_LEAST_WEIGHT = 1e-30

_STEPS = 32
_GRID = (np.arange(_STEPS) + 0.5) / _STEPS
LEVELS: Floats = np.tile(_GRID, len(_PACE_PRIOR))
PRIOR: Floats = np.repeat(_PACE_PRIOR / _STEPS, _STEPS)
LEVELS.flags.writeable = PRIOR.flags.writeable = False

# When the level rises, some people start to attend. When it falls, some stop. The others keep
# their state, and _KEPT is that part. Its rows are the new levels, and its columns the old ones.
_KEPT = np.minimum(LEVELS[:, None] / LEVELS, (1 - LEVELS[:, None]) / (1 - LEVELS))
# Drift between two reflecting ends damps each of these cosines at its own rate.
_COSINES = np.cos(np.pi * _GRID[:, None] * np.arange(_STEPS))
_COSINES /= np.linalg.norm(_COSINES, axis=0)
_DAMPING = (_DRIFT_SD * _STEPS) ** 2 * (1 - np.cos(np.pi * np.arange(_STEPS) / _STEPS))


def undecided(weights: Floats, people: int) -> tuple[Floats, Floats]:
    """Return weights and beliefs that keep the chance of each pace, and know nothing else."""
    paces = weights.reshape(-1, _STEPS).mean(axis=1)
    return paces.repeat(_STEPS), np.tile(LEVELS[:, None], people)


def advance(weights: Floats, beliefs: Floats, memories: float) -> tuple[Floats, Floats]:
    """Return the weights and beliefs after some time has passed with no evidence."""
    moves, keeps, gains = _transitions(memories)
    moved = weights @ moves.T
    carried = keeps @ (weights[..., None] * beliefs)
    carried += (weights @ gains.T)[..., None]
    carried /= moved[..., None]
    return moved, carried


def observe(
    weights: Floats, beliefs: Floats, llr: Floats, person_weights: Floats
) -> tuple[Floats, Floats]:
    """Return the weights and beliefs after one probe's finite LLRs, of shape (..., people).

    `person_weights` (people,), from 0 to 1, scale how much each person tells about the level.
    """
    attending = beliefs * np.exp(llr)[..., None, :]
    # Rounding can put a belief just above 1, and repeated evidence would magnify that.
    likelihood = np.abs(1 - beliefs)
    likelihood += attending
    attending /= likelihood
    log_weights = np.log(weights) + np.log(likelihood, out=likelihood) @ person_weights
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True)).clip(_LEAST_WEIGHT)
    return weights / weights.sum(axis=-1, keepdims=True), attending


@lru_cache(maxsize=8)
def _transitions(memories: float) -> tuple[Floats, Floats, Floats]:
    """Return the chance of each move, (new, old), and that chance times k and times g.

    A move turns a belief b into k × b + g.
    """
    drift = (_COSINES * np.exp(-_DAMPING * memories)) @ _COSINES.T
    no_jump = np.exp(-_JUMP_RATE * memories)
    same_pace = np.exp(-_PACE_CHANGE_RATE * memories)
    paces = same_pace * np.eye(len(_PACE_PRIOR)) + (1 - same_pace) * _PACE_PRIOR[:, None]
    steps = no_jump * drift.clip(_LEAST_WEIGHT) + (1 - no_jump) / _STEPS
    moves = (paces[:, None, :, None] * steps[:, None, :]).reshape(_KEPT.shape)
    kept = _KEPT * np.repeat(np.exp(-_SWAP_RATES * memories), _STEPS)[:, None]
    gained = (LEVELS[:, None] - kept * LEVELS).clip(0)
    return moves, moves * kept, moves * gained
