"""How a brainstem response shrinks after other stimuli."""

import math
from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from sweepgraph import Condition

# The share of its response that a pip loses to one up to 2 ms earlier, in one animal's recording of
# five trains at equal levels. Rows are for these dB SPL, and columns for the earlier pip's octaves
# above the later one.
_LEVELS, _OCTAVES = (45, 65, 85), (-2, -1, 0, 1, 2)
_SHARES = (
    (0.22, 0.41, 0.82, 0.47, 0.22),
    (0.29, 0.59, 0.68, 0.48, 0.29),
    (0.42, 0.77, 0.78, 0.54, 0.42),
)
# There, it lost at most 0.27 up to 5 ms, a third of the largest share, and later about nothing.
_FULL, _OVER, _LATE_PART = 0.002, 0.005, 1 / 3
# Made up: for each so many dB that the earlier pip is louder, it acts as two, and twice as long.
_DOUBLING = 20.0
_LONGEST = 0.04
# The rate of Elberling et al. 2010, to whose amplitudes the model is fitted.
_FITTED_RATE = 27.0


def at_rate(rate: float, halving: float) -> float:
    """What is left of a response at a rate: half, at ``halving`` more stimuli a second."""
    return 1 / (1 + max(rate - _FITTED_RATE, 0) / halving)


@lru_cache(maxsize=1024)
def _share(octaves: float, level: float) -> float:
    return float(np.interp(level, _LEVELS, [np.interp(octaves, _OCTAVES, row) for row in _SHARES]))


def after_pip(gap: float, octaves: float, level: float, louder: float) -> float:
    """What is left of the response at a ``level`` in dB SPL, ``gap`` seconds after another pip."""
    strength = 2 ** (louder / _DOUBLING)
    if gap > _OVER * strength:
        return 1.0
    share = _share(octaves, level) * (1 if gap <= _FULL * strength else _LATE_PART)
    return float((1 - share) ** strength)


class _Pip(NamedTuple):
    time: float
    ear: str | None
    frequency: float
    level: float


class RecentPips:
    """The stimuli that were heard lately, which mask those that follow in the same ear."""

    def __init__(self) -> None:
        self._pips: deque[_Pip] = deque()

    def add(self, time: float, condition: Condition, level: float) -> float:
        """Note one more, at a level in dB SPL, and return what is left of its response."""
        new = _Pip(time, condition.get("ear"), condition.get("frequency", 1.0), level)
        while self._pips and self._pips[0].time < time - _LONGEST:
            self._pips.popleft()
        left = math.prod(
            after_pip(
                time - old.time, math.log2(old.frequency / new.frequency), level, old.level - level
            )
            for old in self._pips
            if old.ear == new.ear
        )
        self._pips.append(new)
        return left
