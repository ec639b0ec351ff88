"""Which growth curves agree with the sizes of a series: a posterior on a grid.

No one curve is assumed. A curve rises from nothing at its *onset* towards a full size, with or
without a toe, and gains most of that within anything from 3 to 80 dB. So distant levels say little
of the onset, and its interval narrows only once levels near it have been heard.

The priors were tuned on simulated adults whose responses had 0.5 to 1.5 times the usual size, and
grew over 1 to 2.5 times the usual dB.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from sweepgraph import Array

from .sizes import SIZES, Size

_ONSET_STEP, _BELOW_LOWEST = 2.0, 9.0
# The dB over which a curve gains 63% of its full size, and the power with which it sets out.
_WIDTHS = np.geomspace(3, 80, 10)
_POWERS = np.array([1.0, 1.4])
_FULL_SIZES = np.r_[np.geomspace(0.3, 2.5, 10), np.geomspace(3.4, 95, 9)]
# For width and for size: the usual subject's, the SD of its logarithm among subjects and among one
# subject's series, and the chance that either is quite unlike the others.
_WIDTH = 11.0, 0.4, 0.3, 0.05
_SIZE = 1.0, 0.35, 0.2, 0.02
_PICKS = 400


def _around(values: Array, centres: Array, spread: float, unlike: float) -> Array:
    """Centres × values: log-normal chances, with a part that is spread evenly."""
    near = np.exp(-0.5 * (np.log(values / centres[:, None]) / spread) ** 2)
    return np.asarray((1 - unlike) * near / near.sum(axis=1, keepdims=True) + unlike / len(values))


def expected_growth(others: Sequence[Array]) -> Array:
    """The chance of each width and full size, given those likelihoods of the subject's others."""
    axes = (_WIDTHS, _WIDTH), (_FULL_SIZES, _SIZE)
    usual = (_around(grid, np.array([mid]), sd, odd)[0] for grid, (mid, sd, _, odd) in axes)
    widths, sizes = (_around(grid, grid, sd, odd) for grid, (_, _, sd, odd) in axes)
    subject = np.outer(*usual)
    for likelihoods in others:
        subject = subject * (widths @ likelihoods @ sizes.T)
        subject /= subject.sum()
    return np.asarray(widths.T @ subject @ sizes)


def full_size(expected: Array) -> float:
    """The geometric mean of the full sizes in ``expected_growth``."""
    return float(np.exp(expected.sum(axis=0) @ np.log(_FULL_SIZES)))


@dataclass(frozen=True)
class Curves:
    """All curves for a search between two levels. Each array has an entry for each curve."""

    lowest: float
    highest: float

    @cached_property
    def _axes(self) -> list[Array]:
        onsets = np.arange(self.lowest - _BELOW_LOWEST, self.highest + _ONSET_STEP, _ONSET_STEP)
        grid = np.meshgrid(onsets, _POWERS, _WIDTHS, _FULL_SIZES, indexing="ij")
        return [axis.ravel() for axis in grid]

    @property
    def onsets(self) -> Array:
        return self._axes[0]

    @cached_property
    def half_size_levels(self) -> Array:
        onsets, powers, widths, _ = self._axes
        return np.asarray(onsets + widths * np.log(2) ** (1 / powers))

    def sizes(self, levels: Array, which: Array | slice = slice(None)) -> Array:
        """Levels × curves."""
        onsets, powers, widths, full = (axis[which] for axis in self._axes)
        above = np.maximum(levels[:, None] - onsets, 0)
        return np.asarray(-full * np.expm1(-((above / widths) ** powers)))

    def _likelihoods(self, sizes: Sequence[Size]) -> tuple[Array, float]:
        """Onsets and powers × widths × full sizes, as parts of the highest; and that one's log."""
        logs = np.sum([own.log_likelihoods[_places(self, own.level)] for own in sizes], axis=0)
        parts = np.exp(np.maximum(logs - logs.max(), -50))
        return parts.reshape(-1, len(_WIDTHS), len(_FULL_SIZES)), float(logs.max())

    def growth(self, sizes: Sequence[Size]) -> Array:
        """The likelihood of each width and full size."""
        return np.asarray(self._likelihoods(sizes)[0].sum(axis=0))

    def posterior(self, sizes: Sequence[Size], expected: Array) -> tuple[Array, float]:
        """The chance of each curve, and the log Bayes factor of them all against no response.

        ``expected`` is from ``expected_growth``. Every onset is as likely.
        """
        parts, scale = self._likelihoods(sizes)
        chances = (parts * expected).ravel()
        return chances / chances.sum(), scale + float(np.log(chances.sum() / len(parts)))


@lru_cache(maxsize=4)
def curves_between(lowest: float, highest: float) -> Curves:
    """The curves of a search, which all of its series share."""
    return Curves(lowest, highest)


@lru_cache(maxsize=128)
def _places(curves: Curves, level: float) -> Array:
    """For each curve: which of ``SIZES`` is nearest to its size at a level."""
    between = (SIZES[1:] + SIZES[:-1]) / 2
    return np.asarray(np.searchsorted(between, curves.sizes(np.array([level]))[0]), np.uint8)


def quantiles(levels: Array, chances: Array, parts: Sequence[float]) -> Array:
    """The quantiles of a level, given its value and its chance on each curve."""
    steps = np.rint((levels - (start := levels.min())) / _ONSET_STEP).astype(int)
    below = np.r_[0, np.cumsum(np.bincount(steps, chances))]
    return np.asarray(np.interp(parts, below, start + _ONSET_STEP * (np.arange(len(below)) - 0.5)))


def representative(chances: Array, count: int = _PICKS) -> Array:
    """The indices of so many curves that each stands for the same chance."""
    # An irrational step keeps the picks from falling in step with the grid.
    marks = np.sort(np.arange(1, count + 1) * (np.sqrt(5) - 1) / 2 % 1)
    return np.minimum(np.searchsorted(np.cumsum(chances), marks), len(chances) - 1)
