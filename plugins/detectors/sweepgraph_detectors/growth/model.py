"""A model of a level series, small enough to weigh every case of it.

The response is one brief wave in white noise. It comes later as the level falls, and its size rises
from nothing to a plateau along a straight ramp. A case is the ramp's middle, the plateau's size,
the wave's shape, the growth of its latency, and its latency at a reference level: arrays have their
axes in that order. Times are parts of the window.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import scipy
from sweepgraph import Array

_RAMP_DB = 18.0
_MIDDLE_STEP = 3.0
# The plateau as a multiple of the smallest response, and how likely each is beforehand.
_SIZES = np.array([0.7, 1.0, 1.4, 2.0, 2.8, 5.0])
_SIZE_CHANCES = np.array([0.08, 0.25, 0.35, 0.2, 0.08, 0.04])
# Multiples of the expected frequency, which whitening raises, and of the usual growth of latency.
_PITCHES = (0.85, 1.25, 1.85)
_PHASES = 4
_SLOPES = np.array([0.55, 1.1, 2.0])
_LATENCY_STEP = 0.025
_LATENCIES = np.arange(0.08, 0.93, _LATENCY_STEP)
# From one series to the next: the SD of the change in latency, and the chance that all is new.
_LATENCY_CHANGE = 0.07
_ALL_NEW = 0.05
# The scale of the change in threshold, which follows Cauchy's distribution.
_CHANGE_DB = 12.0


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
        reference: The level at which the latencies are stated.
        slope: The usual growth of latency for each dB.
    """

    chances: Array
    middles: Array
    reference: float
    slope: float

    @classmethod
    def at_first(cls, lowest: float, highest: float, slope: float) -> "Belief":
        """Before any sweep, for a range of levels. The ramp may also lie wholly above it."""
        middles = np.arange(lowest + _MIDDLE_STEP, highest + _RAMP_DB + 1, _MIDDLE_STEP)
        reference = (lowest + highest) / 2
        flat = np.full(len(middles), 1 / len(middles))
        return cls(np.multiply.outer(flat, _unknown_wave()), middles, reference, slope)

    def for_next_series(self) -> "Belief":
        """The next frequency likely has a similar wave, and perhaps a similar threshold."""
        blur = 0.5, 0, 1, _LATENCY_CHANGE / _LATENCY_STEP
        wave = scipy.ndimage.gaussian_filter(self.chances.sum(axis=0), blur)
        wave = (1 - _ALL_NEW) * wave + _ALL_NEW * _unknown_wave()
        change = (1 + (np.subtract.outer(self.middles, self.middles) / _CHANGE_DB) ** 2) ** -1.0
        middles = change / change.sum(axis=0) @ self.chances.sum(axis=(1, 2, 3, 4))
        return replace(self, chances=np.multiply.outer(middles, wave))

    def at(self, level: float) -> "Outlook":
        """What is expected at a level."""
        steps = _SLOPES * self.slope * (self.reference - level) / _LATENCY_STEP
        places = np.arange(len(_LATENCIES)) + np.round(steps).astype(int)[:, None]
        grown = np.clip(0.5 + (level - self.middles) / _RAMP_DB, 0, 1)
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

    def _likelihoods(self, matches: Array, smallest: float) -> Array:
        parts, which = np.unique(self.grown, return_inverse=True)
        snr = smallest * np.outer(parts, _SIZES)[..., None, None]
        logs = snr * matches - snr**2 / 2
        return np.asarray(np.exp(np.maximum(logs - logs.max(), -200))[which])

    def half_size(self, matches: Array, smallest: float) -> tuple[float, float, float]:
        """The ramp's middle in dB, its standard error, and the chance that the level is above."""
        chances = np.einsum("mswt,mswt->m", self._chances, self._likelihoods(matches, smallest))
        chances, middles = chances / chances.sum(), self.before.middles
        mean = float(chances @ middles)
        below = chances @ np.clip((self.level - middles) / _MIDDLE_STEP + 0.5, 0, 1)
        return mean, float(np.sqrt(chances @ (middles - mean) ** 2)), float(below)

    def after(self, matches: Array, smallest: float) -> Belief:
        """The belief with this level's sweeps."""
        chances = self.before.chances * self._likelihoods(matches, smallest)[..., self.places]
        return replace(self.before, chances=np.maximum(chances / chances.sum(), 1e-100))


def _unknown_wave() -> Array:
    latencies = np.exp(-0.5 * ((_LATENCIES - 0.4) / 0.2) ** 2)
    shapes = np.ones((len(_PITCHES) * _PHASES, len(_SLOPES), 1))
    chances = np.multiply.outer(_SIZE_CHANCES, shapes * latencies)
    return np.asarray(chances / chances.sum())
