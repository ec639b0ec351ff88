"""Checks that a statistic treats the observed data like any null draw, as the guarantee needs."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import scipy
from sweepgraph import Array, Sweeps

from ..arrays import as_real_rows
from .guarantee import NullDraws
from .scores import Moments, moments_of

# Derived: noise passes at most 38 times in 120 at an alpha of 0.2, but for a chance of 1 in 1,000.
# A statistic with twice that rate passes more often than that 96 times in 100.
_RUNS, _ALPHA, _CHANCE = 120, 0.2, 0.001
_SWEEPS, _DRAWS = 300, 100
NOISES: dict[str, Callable[[np.random.Generator, tuple[int, ...]], Array]] = {
    "symmetric": lambda rng, shape: rng.normal(size=shape),
    "skewed": lambda rng, shape: rng.lognormal(size=shape) - np.exp(0.5),
}


class Scoring(Protocol):
    """A statistic that has been started, and has seen nothing yet."""

    def terms(self, sweeps: Sweeps) -> Array: ...

    def score(self, sums: Array, moments: Moments) -> Array: ...


def _made_up(like: Sweeps, data: Array) -> Sweeps:
    """Single sweeps with the times and labels of ``like``, and with its scale."""
    rows = like.take(np.zeros(len(data), int))
    return rows.replace(data=data * (like.data[0].std() or 1e-6), counts=None, onsets=None)


def _differ(one: Array, other: Array) -> bool:
    return bool(np.abs(one - other).max(initial=0) > 1e-3 * np.abs(one).max(initial=0))


def unfairness(fresh: Callable[[], Scoring], like: Sweeps, count: int) -> str | None:
    """How a statistic depends on the signs of ``count`` made-up sweeps, if it does."""
    rng = np.random.default_rng(0)
    data = rng.normal(size=(count, *like.data.shape[1:]))
    signs = rng.permutation(np.resize([1.0, -1.0], count))
    plain, flipped = fresh(), fresh()

    def terms_of(statistic: Scoring, values: Array) -> Array:
        # In two parts, so that what it remembers of the first can show in the second.
        parts = np.array_split(values, 2)
        return np.concatenate([as_real_rows(statistic.terms(_made_up(like, p))) for p in parts])

    terms = terms_of(plain, data).astype(float)
    if _differ(terms * signs[:, None], terms_of(flipped, data * signs[:, None, None])):
        return "negating a sweep must negate its terms and change no other sweep's"
    sums = (rng.choice([-1, 1], (8, count)) @ terms).astype(np.float32)
    moments = moments_of(terms, products=True)
    if _differ(plain.score(sums, moments), flipped.score(sums[::-1].copy(), moments)[::-1]):
        return "a row's score must depend on that row and the moments alone, not on the average"
    return None


def excess_rate(fresh: Callable[[], Scoring], like: Sweeps, kind: str) -> str | None:
    """How often a statistic calls one kind of noise present, if that is too often."""
    rng, present = np.random.default_rng(0), 0
    # The runs draw on one store of noise, which is quicker than making it anew.
    store = NOISES[kind](rng, (2**21,))
    windows = np.lib.stride_tricks.sliding_window_view(store, like.data[0].size)
    for _ in range(_RUNS):
        data = windows[rng.integers(len(windows), size=_SWEEPS)]
        statistic, draws = fresh(), NullDraws(_DRAWS, rng)
        sweeps = _made_up(like, data.reshape(_SWEEPS, *like.data.shape[1:]))
        draws.add(terms := as_real_rows(statistic.terms(sweeps)).astype(float))
        scores = statistic.score(draws.sums, moments_of(terms, products=True))
        present += scores[0] > draws.look(scores, scores[0], _ALPHA)
    if present <= scipy.stats.binom.isf(_CHANCE, _RUNS, _ALPHA):
        return None
    return f"{kind} noise was present {present} times in {_RUNS}, at an alpha of {_ALPHA:g}"
