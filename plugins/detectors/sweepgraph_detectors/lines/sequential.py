"""The sequential test of one spectral line."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import scipy
from sweepgraph import Array

from ..sequential.base import Look, Verdict
from . import statistics
from .boundaries import boundary
from .spectrum import Line

Method: TypeAlias = Literal["either", "locked", "power", "f_test", "coherence", "hotelling"]

# Chosen: the part of alpha that `either` gives to the test of power.
_FOR_POWER = 0.15
# Below this many Hz the brain's own rhythms, such as alpha and beta, make narrow peaks.
_RHYTHMS = 30.0
# Chosen, and checked on real resting EEG: how many times as strong as its neighbours the noise at a
# line may be, elsewhere and there.
_TOLERANCE, _AMONG_RHYTHMS = 1.25, 3.0
# A side is this many neighbours, or all within so many Hz.
_NEAREST, _NEAREST_HZ = 4, 3.0
_LEAST_FOR_ABSENT = 8


@dataclass(frozen=True, eq=False)
class Rule:
    """How one line is judged. ``resolution`` is the distance between its neighbours, in Hz."""

    line: Line
    resolution: float
    method: Method = "either"

    @cached_property
    def sides(self) -> statistics.Sides | None:
        """The nearest neighbours, if there are some on both sides."""
        count = max(_NEAREST, round(_NEAREST_HZ / self.resolution))
        below, above = (side[:count] for side in self.line.sides)
        return (below, above) if len(below) and len(above) else None

    def average(self, values: Array) -> statistics.Average:
        """The line's average and its noise."""
        return statistics.average(values, self._trusted)

    @property
    def _trusted(self) -> statistics.Sides | None:
        return self.sides if self.line.frequency >= _RHYTHMS else None

    def power(self, values: Array) -> Array:
        """The p-value of the test that ignores phase."""
        if not self.sides:
            return np.ones(values.shape[:-2])
        tolerance = _TOLERANCE if self.line.frequency >= _RHYTHMS else _AMONG_RHYTHMS
        p = statistics.power(values, self.sides, tolerance)
        return np.where(statistics.is_broad(values, self.sides), 1, p)

    def p_value(self, values: Array) -> Array:
        """The p-value of sweeps × (line, neighbours), had their number been fixed."""
        if self.method == "either":
            locked = statistics.locked(values, self._trusted) / (1 - _FOR_POWER)
            return np.asarray(np.minimum(locked, self.power(values) / _FOR_POWER).clip(max=1))
        if self.method == "locked":
            return statistics.locked(values, self._trusted)
        if self.method == "power":
            return self.power(values)
        return np.asarray(getattr(statistics, self.method)(values))


@dataclass(eq=False)
class LineTest:
    """Decides on a line as its sweeps come. Call ``look`` at each of ``boundaries.looks``.

    Attributes:
        smallest: The amplitude of the smallest locked response of interest. Without one, the line
            is never called absent.
        power: The chance with which that response must be found for "absent" to be said.
        history: The sweeps, the evidence and the boundary of each look, as −log10 of p-values.
    """

    rule: Rule
    alpha: float
    max_sweeps: int
    smallest: float | None = None
    power: float = 0.9
    may_be_absent: bool = True
    decision: Verdict | None = None
    history: list[Look] = field(default_factory=list)

    def look(self, values: Array, sweeps: int, last: bool = False, spend: bool = False) -> None:
        """Judge the usable ``values`` among so many sweeps. ``spend`` all of alpha if they were
        bound to end here."""
        if len(values):
            p = float(self.rule.p_value(values))
            needed = boundary(self.alpha, self.max_sweeps, sweeps, spend)
            self.history = [look for look in self.history if look[0] < sweeps]
            self.history.append((sweeps, -math.log10(max(p, 1e-99)), -math.log10(needed)))
            if p < needed:
                self.decision = "present"
            elif self.may_be_absent and self._absent(values, sweeps, p, needed, last):
                self.decision = "absent"
        if last and not self.decision:
            self.decision = "inconclusive"

    def _absent(self, values: Array, sweeps: int, p: float, needed: float, last: bool) -> bool:
        # While there is a hint of a response, even of a smaller one, go on.
        if not self.smallest or (not last and (len(values) < _LEAST_FOR_ABSENT or p < 0.5)):
            return False
        amplitude, variance, freedom = self.rule.average(values)
        if self.rule.method == "power" or not freedom or not variance:
            return False
        if abs(amplitude) >= self.smallest:
            return False
        freedom = self._freedom(values, freedom)
        strength, misses = min(2 * self.smallest**2 / float(variance), 1e4), 1 - self.power

        def missed(strength: float) -> float:
            ratio = freedom * math.expm1(-math.log(needed * (1 - _FOR_POWER)) / freedom)
            return float(np.nan_to_num(scipy.special.ncfdtr(2, 2 * freedom, strength, ratio)))

        if last:
            return missed(strength) <= misses
        # Stop early only if the data are far likelier without that response than with it, and the
        # full run would find it. By Wald's bound, the two ways to lose it share the allowed misses.
        match = math.sqrt(strength * 2 * abs(amplitude) ** 2 / variance)
        likelihood = math.log(scipy.special.i0e(match)) + match - strength / 2
        in_full = min(strength * self.max_sweeps / sweeps, 1e4)
        return likelihood < math.log(misses / 4) and missed(in_full) <= misses / 2

    def _freedom(self, values: Array, own: float) -> float:
        """Half the degrees of freedom of the method's estimate of the noise."""
        sweeps, neighbours = len(values), values.shape[1] - 1
        known = {"f_test": neighbours, "coherence": sweeps - 1, "hotelling": (sweeps - 2) / 2}
        return max(known.get(self.rule.method, own), 0.1)
