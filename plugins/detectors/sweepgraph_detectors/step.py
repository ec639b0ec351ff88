"""The threshold of a series of decisions."""

from collections.abc import Sequence

import numpy as np


def step_position(present: Sequence[bool]) -> int | None:
    """Where "present" starts, in decisions ordered by rising level; None if nowhere.

    It is the step that disagrees with the fewest decisions, and of equals the highest. So a stray
    "present" counts only right below the step, and a stray miss only right above it.
    """
    votes = np.cumsum([0, *(1 if found else -1 for found in reversed(present))])
    above = int(votes.argmax())
    return len(present) - above if above else None


def deaf_ear_rate(alphas: Sequence[float]) -> float:
    """The chance that a series without any response gets a threshold, for independent tests.

    That needs more "present" than not among some number of the highest levels.
    """
    behind = np.zeros(len(alphas) + 2)
    behind[0], rate = 1.0, 0.0
    for alpha in reversed(alphas):
        rate += behind[0] * alpha
        behind = np.append(behind[1:], 0) * alpha + np.append(0, behind[:-1]) * (1 - alpha)
    return float(rate)
