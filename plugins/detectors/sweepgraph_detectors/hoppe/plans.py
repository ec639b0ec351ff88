"""Sequential plans for votes of yes or no, computed exactly (Hoppe et al. 2001, II-C, III-D)."""

import bisect
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from sweepgraph import Array


@dataclass(frozen=True)
class Performance:
    """What a plan does at one vote rate: the chance of each ending, after each number of votes."""

    detected: Array
    rejected: Array

    @property
    def power(self) -> float:
        """The chance of a detection. At the vote rate of noise, it is the false-positive rate."""
        return float(self.detected.sum())

    @property
    def mean_sweeps(self) -> float:
        """The expected length of the test."""
        return float(np.arange(len(self.detected)) @ (self.detected + self.rejected))

    @property
    def mean_sweeps_to_reject(self) -> float:
        """The expected length of a test that detects nothing."""
        return float(np.arange(len(self.rejected)) @ self.rejected / self.rejected.sum())


@dataclass(frozen=True, eq=False)
class Plan:
    """After n votes, ``upper[n]`` times yes or more detects, and ``lower[n]`` or fewer rejects."""

    upper: Array
    lower: Array

    @classmethod
    def curtailed(cls, upper: Array, lower: Array | int = -1) -> "Plan":
        """The plan that also rejects as soon as no run of yes could reach ``upper`` any more."""
        votes = np.arange(len(upper))
        needed = np.minimum.accumulate((upper - votes)[::-1])[::-1] + votes
        return cls(upper, np.maximum(needed - 1, lower).clip(-1))

    def within_reach(self, yes: int, votes: int, left: int) -> bool:
        """Whether a detection is still possible, with at most ``left`` more votes."""
        ahead = self.upper[votes : votes + left + 1]
        return yes > self.lower[votes] and bool((yes + np.arange(len(ahead)) >= ahead).any())

    def performance(self, rate: float) -> Performance:
        """The exact outcome for independent votes that are yes with the chance ``rate``."""
        going, detected, rejected = np.ones(1), *np.zeros((2, len(self.upper)))
        for n, (upper, lower) in enumerate(
            zip(self.upper.tolist(), self.lower.tolist(), strict=True)
        ):
            detected[n], going[upper:] = going[upper:].sum(), 0
            rejected[n], going[: lower + 1] = going[: lower + 1].sum(), 0
            going = np.convolve(going, [1 - rate, rate])
        return Performance(detected, rejected)


def _hoppe_plan(rate: float, length: int, z: float) -> Plan:
    n = np.arange(length + 1)
    upper = np.ceil(n * rate + z * np.sqrt(n * rate * (1 - rate)) - 1e-9)
    return Plan.curtailed(np.maximum(upper, 1).astype(int))


def _check(rate: float, length: int, alpha: float) -> None:
    if not (0 < rate < 1 and 0 < alpha < 1 and length > 0):
        raise ValueError("the vote rate and alpha lie between 0 and 1, and the length above 0")


@lru_cache(maxsize=64)
def smallest_z(rate: float, length: int, alpha: float) -> float:
    """The smallest z, in steps of 0.001, whose plan has a false-positive rate of at most alpha."""
    _check(rate, length, alpha)

    def keeps(thousandths: int) -> bool:
        return _hoppe_plan(rate, length, thousandths / 1000).performance(rate).power <= alpha

    high = 4000
    while not keeps(high):
        high *= 2
    return bisect.bisect_left(range(high), True, key=keeps) / 1000


def binomial_plan(
    rate: float, length: int = 75, alpha: float = 0.05, z: float | None = None
) -> Plan:
    """The plan of eq. 6: detect once the votes lie z standard deviations above those of noise.

    ``rate`` is the chance that noise votes yes. Without ``z``, the plan keeps to ``alpha``.

    >>> plan = binomial_plan(0.24, 75, z=2.83)
    >>> round(plan.performance(0.24).power, 4), int(plan.upper[18])
    (0.0487, 10)
    """
    _check(rate, length, alpha)
    return _hoppe_plan(rate, length, smallest_z(rate, length, alpha) if z is None else z)


def wald_plan(
    rate: float, response_rate: float, length: int = 75, alpha: float = 0.05, beta: float = 0.1
) -> Plan:
    """Wald's sequential probability ratio test of ``rate`` against ``response_rate``.

    It detects at a likelihood ratio of 1 / alpha and rejects at one of beta. Unlike Wald's usual
    approximations, those limits bound both errors; ending at ``length`` adds only misses.
    """
    _check(rate, length, alpha)
    if not (rate < response_rate < 1 and 0 < beta < 1):
        raise ValueError("a response must vote yes more often than noise, and beta lie in (0, 1)")
    no = math.log((1 - rate) / (1 - response_rate))
    step = math.log(response_rate / rate) + no
    drift = no * np.arange(length + 1)
    upper, lower = (
        np.ceil((drift - math.log(alpha)) / step),
        np.floor((drift + math.log(beta)) / step),
    )
    return Plan.curtailed(upper.astype(int), lower.astype(int))
