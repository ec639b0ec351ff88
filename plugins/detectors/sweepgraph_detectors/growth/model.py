"""A model of a level series, small enough to weigh every case of it.

The response is one brief wave in white noise. It comes later as the level falls, and its size rises
from nothing to a plateau along a straight ramp. A case is the ramp's middle, the plateau's size,
the wave's shape, the growth of its latency, and its latency at a reference level: arrays have their
axes in that order. Times are parts of the window.

``Belief`` is the posterior on that grid, and ``Outlook`` its predictive distribution for one level.
Unless cited, the constants were tuned on simulated adults alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import scipy
from sweepgraph import Array

_RAMP_DB = 18.0
_MIDDLE_STEP = 3.0
# The plateau as a multiple of the smallest response, and how likely each is beforehand.
_SIZES = np.array([0.8, 1.1, 1.4, 1.8, 2.4, 4.0])
_SIZE_CHANCES = np.array([0.06, 0.25, 0.36, 0.23, 0.07, 0.03])
# Multiples of the expected frequency, which whitening raises, and of the usual growth of latency.
_PITCHES = (0.95, 1.35, 1.9)
_PHASES = 4
_SLOPES = np.array([0.6, 1.1, 1.9])
# The cochlea's travel time falls by a factor of 5 in 100 dB (Neely et al. 1988), and so does that.
_SLOPE_DB = 100 / np.log(5)
_LATENCY_STEP = 0.025
_LATENCIES = np.arange(0.08, 0.93, _LATENCY_STEP)
# From one series to the next: the SD of the change in latency, and the chance that all is new.
_LATENCY_CHANGE = 0.07
_ALL_NEW = 0.05
# The scale of the change in threshold, which follows Cauchy's distribution.
_CHANGE_DB = 12.0
# A level is worth what it tells in so many sweeps that the smallest response has this squared SNR.
_TRIAL = 2.0


@lru_cache(maxsize=8)
def waves(orders: int, cycles: float) -> Array:
    """Shapes × latencies × cosine coefficients, each of norm 1, near ``cycles`` in a window."""
    times = (np.arange(4 * orders) + 0.5) / (4 * orders)
    turns = np.multiply.outer(np.multiply(_PITCHES, cycles), times - _LATENCIES[:, None])[:, None]
    phases = np.arange(_PHASES)[:, None, None] / _PHASES
    shapes = np.exp(-0.5 * (turns / 0.22) ** 2) * np.cos(2 * np.pi * (turns + phases))
    terms = scipy.fft.dct(shapes)[..., 1 : orders + 1].reshape(-1, len(_LATENCIES), orders)
    return np.asarray(terms / np.linalg.norm(terms, axis=-1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Belief:
    """The ``chances`` of the cases, given the levels so far.

    Attributes:
        middles: The places of the ramp's middle, in dB.
        levels: Those that may be tested. The latencies are stated at their mean.
        slope: The usual growth of latency for each dB there.
        log_factor: The log of how much likelier this series' sweeps are than with no response.
    """

    chances: Array
    middles: Array
    levels: Array
    slope: float
    log_factor: float = 0.0

    @classmethod
    def at_first(cls, lowest: float, highest: float, slope: float) -> "Belief":
        """Before any sweep, for a range of levels. The ramp may also lie wholly above it."""
        middles = np.arange(lowest + _MIDDLE_STEP, highest + _RAMP_DB + 1, _MIDDLE_STEP)
        levels = np.arange(lowest, highest + 0.5)
        flat = np.full(len(middles), 1 / len(middles))
        return cls(np.multiply.outer(flat, _unknown_wave()), middles, levels, slope)

    def for_next_series(self) -> "Belief":
        """The next frequency likely has a similar wave, and perhaps a similar threshold."""
        blur = 0.5, 0, 1, _LATENCY_CHANGE / _LATENCY_STEP
        wave = scipy.ndimage.gaussian_filter(self.chances.sum(axis=0), blur)
        wave = (1 - _ALL_NEW) * wave + _ALL_NEW * _unknown_wave()
        change = (1 + (np.subtract.outer(self.middles, self.middles) / _CHANGE_DB) ** 2) ** -1.0
        middles = change / change.sum(axis=0) @ self.chances.sum(axis=(1, 2, 3, 4))
        return replace(self, chances=np.multiply.outer(middles, wave), log_factor=0.0)

    def at(self, level: float) -> "Outlook":
        """What is expected at a level."""
        later = self.slope * _SLOPE_DB * np.expm1((self.levels.mean() - level) / _SLOPE_DB)
        steps = _SLOPES * later / _LATENCY_STEP
        places = np.arange(len(_LATENCIES)) + np.round(steps).astype(int)[:, None]
        grown = _grown(level - self.middles)
        return Outlook(self, level, grown, np.clip(places, 0, len(_LATENCIES) - 1))


@dataclass(frozen=True, eq=False)
class Outlook:
    """A belief, turned to one level.

    Its methods take the ``matches`` of the level's whitened sum with ``waves``, and the
    signal-to-noise ratio that the ``smallest`` response would have in that sum.

    Attributes:
        grown: For each middle, the part of the plateau that the response reaches at this level.
        places: For each slope and reference latency, the index of the latency at this level.
    """

    before: Belief
    level: float
    grown: Array
    places: Array

    @cached_property
    def _chances(self) -> Array:
        """Middles × sizes × shapes × latencies at this level."""
        moves = self.places.reshape(-1, 1) == np.arange(len(_LATENCIES))
        cases = self.before.chances
        return np.asarray(cases.reshape(-1, len(moves)) @ moves).reshape(*cases.shape[:3], -1)

    @cached_property
    def expected(self) -> tuple[Array, float]:
        """If the level has a response: the chance of each of ``waves``, and its likely size."""
        chances = self._chances * (self.grown**2 + 1e-9)[:, None, None, None]
        chances /= chances.sum()
        size = np.sum(chances.sum(axis=(2, 3)) * np.outer(self.grown, _SIZES))
        return chances.sum(axis=(0, 1)), float(size)

    def _likelihoods(self, matches: Array, smallest: float) -> tuple[Array, float]:
        """Each case's likelihood as a part of the highest, and the log of that one's ratio."""
        parts, which = np.unique(self.grown, return_inverse=True)
        snr = smallest * np.outer(parts, _SIZES)[..., None, None]
        logs = snr * matches - snr**2 / 2
        return np.exp(np.maximum(logs - logs.max(), -200))[which], float(logs.max())

    def fit(self, matches: Array, smallest: float) -> dict[str, float]:
        """The values of the statistic ``growth``, with this level's sweeps."""
        likelihoods, scale = self._likelihoods(matches, smallest)
        chances = np.einsum("mswt,mswt->ms", self._chances, likelihoods)
        log_factor = self.before.log_factor + scale + np.log(chances.sum())
        chances, middles = chances / chances.sum(), self.before.middles
        of_middles = chances.sum(axis=1)
        mean = of_middles @ middles
        # Far above the ramp a level is only louder, and tells no more.
        levels = np.append(np.minimum(self.before.levels, mean + _RAMP_DB * 0.75), self.level)
        gains = _gains(chances, middles - mean, _grown(levels[:, None] - middles)) + 1e-12
        return {
            "half_size_level": float(mean),
            "half_size_error": float(np.sqrt(of_middles @ (middles - mean) ** 2)),
            "log_bayes_factor": float(log_factor),
            "best_level": float(levels[np.argmax(gains)]),
            "level_worth": float(gains[-1] / gains.max()),
        }

    def after(self, matches: Array, smallest: float) -> Belief:
        """The belief with this level's sweeps."""
        likelihoods, scale = self._likelihoods(matches, smallest)
        chances = self.before.chances * likelihoods[..., self.places]
        log_factor = self.before.log_factor + scale + float(np.log(chances.sum()))
        chances = np.maximum(chances / chances.sum(), 1e-100)
        return replace(self.before, chances=chances, log_factor=log_factor)


def _grown(above_middle: Array) -> Array:
    return np.asarray(np.clip(0.5 + above_middle / _RAMP_DB, 0, 1))


def _gains(chances: Array, deviations: Array, grown: Array) -> Array:
    """How much a trial at each level would lower the middle's variance, by linear regression.

    ``deviations`` are the middles less their mean, and ``grown`` is levels × middles.
    """
    sizes, squares = chances @ _SIZES, chances @ _SIZES**2
    covariance = grown @ (sizes * deviations)
    variance = grown**2 @ squares - (grown @ sizes) ** 2
    return np.asarray(covariance**2 / (variance + 1 / _TRIAL))


def _unknown_wave() -> Array:
    latencies = np.exp(-0.5 * ((_LATENCIES - 0.4) / 0.2) ** 2)
    shapes = np.ones((len(_PITCHES) * _PHASES, len(_SLOPES), 1))
    chances = np.multiply.outer(_SIZE_CHANCES, shapes * latencies)
    return np.asarray(chances / chances.sum())
