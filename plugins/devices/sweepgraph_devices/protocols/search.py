"""The adaptive threshold search, as functions of what has been shown so far."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

Shown = Mapping[float, bool]
"""For each level tested, whether a response was shown."""

_NEGLIGIBLE = 1e-9
_FINEST = 5.0
# Calibrated levels miss their nominal ones by up to so many dB.
_SLACK = 2.0


def lowest_confirmed(shown: Shown) -> float | None:
    """The foot of the highest run of two or more neighbouring levels with a response.

    >>> lowest_confirmed({50: True, 40: True, 30: False, 35: False, 10: True})
    40
    """
    for found, levels in itertools.groupby(sorted(shown, reverse=True), shown.__getitem__):
        if found and len(run := list(levels)) > 1:
            return run[-1]
    return None


@dataclass(frozen=True)
class Search:
    """Climbs until a response is shown, descends until it is lost, and then closes the gap.

    Descending is the cheap direction, since a clear response takes few sweeps and ruling one out
    takes many. No level is tested twice. If only some levels are ``offered``, it keeps to those.
    """

    start: float
    lowest: float
    highest: float
    climb: float
    down: float
    step: float
    offered: tuple[float, ...] | None = None

    def next_level(self, shown: Shown) -> float | None:
        """The level to test next, or None when the search is over."""
        wanted = self._wanted(shown)
        if wanted is None or self.offered is None:
            return wanted
        below = max((level for level in shown if level < wanted), default=-math.inf)
        above = min((level for level in shown if level > wanted), default=math.inf)
        free = (level for level in self.offered if below < level < above and level not in shown)
        return min(free, key=lambda level: abs(level - wanted), default=None)

    def among(self, levels: Iterable[float]) -> "Search":
        """The same search, of a recording that has only some levels."""
        held = sorted(db for db in levels if self.lowest - _SLACK <= db <= self.highest + _SLACK)
        if not held:
            return replace(self, offered=())
        step = max(self.step, min((b - a for a, b in itertools.pairwise(held)), default=0))
        down, climb = max(self.down, step), max(self.climb, step)
        return Search(max(self.start, held[0]), held[0], held[-1], climb, down, step, tuple(held))

    def _wanted(self, shown: Shown) -> float | None:
        if not shown:
            return min(self.start, self.highest) if self.lowest <= self.highest else None
        missed = max((level for level in shown if not shown[level]), default=None)
        heard = sorted(level for level in shown if missed is None or level > missed)
        if not heard:
            top = max(shown)
            return min(top + self.climb, self.highest) if top < self.highest else None
        floor = self.lowest if missed is None else missed + self.step
        if heard[0] >= floor + self.step or (missed is None and heard[0] > floor):
            return max(heard[0] - self.down, floor)
        if len(heard) > 1:
            return None
        if heard[0] < self.highest:
            return min(heard[0] + self.down, self.highest)
        # At the top, the second level can only lie below.
        return heard[0] - _FINEST if missed is not None and heard[0] - missed > _FINEST else None

    def deaf_ear_rate(self, alpha: float, shown: Shown | None = None, chance: float = 1) -> float:
        """The chance that the search gives a deaf ear a threshold, summed over its paths."""
        shown = shown or {}
        if lowest_confirmed(shown) is not None or chance < _NEGLIGIBLE:
            return chance
        if (level := self.next_level(shown)) is None:
            return 0.0
        return sum(
            self.deaf_ear_rate(alpha, {**shown, level: found}, chance * share)
            for found, share in ((True, alpha), (False, 1 - alpha))
        )
