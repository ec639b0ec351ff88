"""How large the response is at each level of a series.

The response's largest wave stands for it: one brief wave in white noise, which comes later as the
level falls. A *case* is that wave's shape, the growth of its latency, and its latency at a
reference level, and arrays have their axes in that order. Each level is matched with the cases that
the subject's *earlier* levels make likely, so noise alone has a size of 0 on average.

Times are parts of the window. Sizes are multiples of the usual response, compared by their
signal-to-noise ratios. Unless cited, the constants were tuned on simulated adults.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy
from sweepgraph import Array

SIZES = np.r_[0, np.geomspace(0.025, 125, 100)]
"""The sizes whose likelihood is worked out."""

SCATTER = 0.15
"""The part by which a level's size differs from any smooth curve (an SD)."""

# Multiples of the expected frequency, which whitening raises, and of the usual growth of latency.
_PITCHES = (0.95, 1.35, 1.9)
_PHASES = 4
_SLOPES = np.array([0.6, 1.1, 1.9])
# The cochlea's travel time falls by a factor of 5 in 100 dB (Neely et al. 1988), and so does that.
_SLOPE_DB, _REFERENCE_DB = 100 / np.log(5), 45.0
_LATENCY_STEP = 0.02
_LATENCIES = np.arange(0.04, 0.95, _LATENCY_STEP)
# The SD by which one series' latency differs from the subject's, and one level's from its series'.
_AMONG_SERIES, _AMONG_LEVELS = 0.045, 0.012
# The chance that a series is quite unlike the others.
_UNLIKE = 0.05
# A level is taken to have one of these sizes when it is asked for the wave. A far larger response
# then counts for less than it could, as it should: it is louder, and has another shape.
_LIKELY_SIZES = np.array([0.0, 0.38, 0.75, 1.25])
_LIKELIEST = 64


@lru_cache(maxsize=8)
def waves(orders: int, cycles: float) -> Array:
    """Shapes × latencies × cosine coefficients, each of norm 1, near ``cycles`` in a window."""
    times = (np.arange(4 * orders) + 0.5) / (4 * orders)
    turns = np.multiply.outer(np.multiply(_PITCHES, cycles), times - _LATENCIES[:, None])[:, None]
    phases = np.arange(_PHASES)[:, None, None] / _PHASES
    shapes = np.exp(-0.5 * (turns / 0.22) ** 2) * np.cos(2 * np.pi * (turns + phases))
    terms = scipy.fft.dct(shapes)[..., 1 : orders + 1].reshape(-1, len(_LATENCIES), orders)
    return np.asarray(terms / np.linalg.norm(terms, axis=-1, keepdims=True))


def _blur(spread: float, centres: Array = _LATENCIES) -> Array:
    """Centres × latencies: the chances of a latency that lies near each."""
    near = np.exp(-0.5 * ((centres.clip(0.04, 0.94)[..., None] - _LATENCIES) / spread) ** 2)
    return np.asarray(near / near.sum(axis=-1, keepdims=True))


@lru_cache(maxsize=256)
def _moves(level: float, slope: float) -> Array:
    """Slopes and reference latencies × the latencies at a level: the chance of each."""
    later = slope * _SLOPE_DB * np.expm1((_REFERENCE_DB - level) / _SLOPE_DB)
    return _blur(_AMONG_LEVELS, (_SLOPES[:, None] * later + _LATENCIES).ravel())


def waves_at(level: float, slope: float, cases: Array) -> Array:
    """The chance of each of ``waves`` at a level, given those of the cases."""
    return np.asarray(cases.reshape(len(cases), -1) @ _moves(level, slope) / cases.sum())


@dataclass(frozen=True, eq=False)
class Level:
    """What one level's sweeps show.

    Attributes:
        matches: Those of its whitened sum with ``waves``, in standard errors.
        usual: The signal-to-noise ratio that the usual response would have in that sum.
        slope: The usual growth of latency for each dB.
    """

    level: float
    matches: Array
    usual: float
    slope: float

    @cached_property
    def log_likelihoods(self) -> Array:
        """Those of the cases."""
        expected = self.usual * _LIKELY_SIZES[:, None, None]
        logs = expected * self.matches - expected**2 / 2
        each = np.exp(np.maximum(logs - logs.max(), -30)).sum(axis=0)
        cases = np.log(each @ _moves(self.level, self.slope).T)
        return np.asarray(cases.reshape(len(each), len(_SLOPES), -1))


@dataclass(frozen=True, eq=False)
class Size:
    """A level's estimated size, its standard error, and the log likelihood of each of ``SIZES``."""

    level: float
    size: float
    error: float
    log_likelihoods: Array


def _chances(logs: Array) -> Array:
    chances = np.exp(np.maximum(logs - logs.max(), -100))
    return np.asarray(chances / chances.sum())


def _alike(cases: Array) -> Array:
    """From the chances of a subject's cases to those of one of its series, and back."""
    near = cases / cases.sum() @ _blur(_AMONG_SERIES)
    near = 0.8 * near + 0.2 * near.mean(axis=1, keepdims=True)
    return np.asarray((1 - _UNLIKE) * near + _UNLIKE / near.size)


def expected_cases(others: Sequence[Sequence[Level]]) -> Array:
    """The chance of each case in a series, given the subject's other series."""
    logs = np.tile(
        -0.5 * ((_LATENCIES - 0.4) / 0.2) ** 2, (len(_PITCHES) * _PHASES, len(_SLOPES), 1)
    )
    for series in others:
        logs = logs + np.log(_alike(_chances(np.sum([own.log_likelihoods for own in series], 0))))
    return _alike(_chances(logs))


def cases_after(series: Sequence[Level], expected: Array) -> Array:
    """The chance of each case, with some levels of the series itself."""
    return _chances(sum((own.log_likelihoods for own in series), np.log(expected)))


def sizes_in_turn(series: Sequence[Level], expected: Array) -> list[Size]:
    """Each level's size, from the levels before it alone, so that their likelihoods multiply."""
    return [
        size_of(own, waves_at(own.level, own.slope, cases_after(series[:n], expected)))
        for n, own in enumerate(series)
    ]


def size_of(own: Level, chances: Array) -> Size:
    """A level's size, given the chance of each of ``waves``."""
    chances, matches = chances.ravel(), own.matches.ravel()
    # The waves are gathered by their match, which is all that the likelihood depends on.
    edges = np.linspace(matches.min(), matches.max() + 1e-9, _LIKELIEST + 1)
    groups = np.searchsorted(edges, matches, side="right") - 1
    weights = np.bincount(groups, chances, _LIKELIEST) + 1e-100
    middles = (edges[1:] + edges[:-1]) / 2
    expected = SIZES[:, None] * own.usual
    variances = 1 + (SCATTER * expected) ** 2
    logs = (middles**2 - (middles - expected) ** 2 / variances - np.log(variances)) / 2
    logs += np.log(weights)
    top = logs.max(axis=1)
    each = top + np.log(np.exp(np.maximum(logs - top[:, None], -50)).sum(axis=1))
    shown = _chances(np.log(weights) + np.maximum(middles, 0) ** 2 / 2) @ middles
    return Size(own.level, float(shown / own.usual), 1 / own.usual, each)
