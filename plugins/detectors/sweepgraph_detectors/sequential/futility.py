"""Stopping for futility: "absent" if the smallest effect of interest would have been found.

The power is estimated by adding that effect to some of the null draws. A stop for futility never
raises the false-positive rate.
"""

import math
from collections.abc import Callable

import numpy as np
from sweepgraph import Array

from .guarantee import above

# Chosen: with fewer sweeps than this, the noise is too poorly known to stop early.
LEAST_SWEEPS = 30
# Chosen: later looks share alpha with earlier ones, which leaves each about this part of it.
_ALPHA_OF_A_LOOK = 0.25


def futility(
    scores: Array,
    with_effect: Callable[[float], Array],
    alpha: float,
    power: float,
    part_done: float | None,
) -> tuple[bool, float]:
    """Whether to say "absent", and the power reached.

    Args:
        scores: Those of the observed data and of the null draws.
        with_effect: The scores of null draws plus the effect, which is multiplied by the argument.
        part_done: The part of the most sweeps that has come, or None at the last look.
    """
    rank = len(scores) - math.ceil(len(scores) * alpha * _ALPHA_OF_A_LOOK)
    boundary = above(np.partition(scores, rank)[rank])
    shifted = with_effect(1.0)
    reached = float((shifted > boundary).mean())
    if part_done is None:
        return reached >= power, reached
    # Stop early only if the data lie far below what the effect gives, and the full run would find
    # the effect. The two ways to lose it share the allowed misses.
    misses = 1 - power
    if reached < 0.5 or scores[0] >= np.quantile(shifted, misses / 10):
        return False, reached
    reached = float((with_effect(math.sqrt(1 / part_done)) > boundary).mean())
    return reached >= 1 - misses / 2, reached
