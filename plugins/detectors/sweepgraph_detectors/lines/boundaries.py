"""The p-value that a line must reach at each look, so that all looks together keep to alpha.

Without a response, the sum of a line's amplitudes is a random walk in the plane. The chance of each
distance from the origin is carried from look to look, and each look cuts off as much of the tail
as its part of alpha allows.
"""

import math
from functools import lru_cache

import numpy as np
import scipy
from sweepgraph import Array

_GROWTH = 1.12  # of the sweeps from one look to the next
# Distances in standard errors: the edges of the grid's cells, and their middles.
_EDGES = np.linspace(0, 7, 201)
_RADII = (_EDGES[1:] + _EDGES[:-1]) / 2
# Looks that share more of their sweeps than this are finer than the grid, and are taken not to.
_MOST_SHARED = 0.98
# A test that estimates its noise varies more between looks than the walk does.
_RESERVE = 0.8


@lru_cache(maxsize=64)
def looks(max_sweeps: int) -> tuple[int, ...]:
    """The numbers of sweeps after which a test looks at its data.

    >>> looks(16)
    (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 15, 16)
    """
    found = [1]
    while found[-1] < max_sweeps:
        found.append(min(max(round(found[-1] * _GROWTH), found[-1] + 1), max_sweeps))
    return tuple(found)


def _spent(sweeps: int, max_sweeps: int) -> float:
    """The part of alpha spent by then. Some goes early, so that a large line is found at once."""
    early = math.log1p(sweeps) / math.log1p(max_sweeps)
    return float(0.3 * early + 0.7 * (sweeps / max_sweeps) ** 0.75)


def boundary(alpha: float, max_sweeps: int, sweeps: int, last: bool = False) -> float:
    """The p-value to reach after so many sweeps. The ``last`` look spends all that is left."""
    return _look(alpha, max_sweeps, sweeps, last)[0]


@lru_cache(maxsize=4096)
def _look(alpha: float, max_sweeps: int, sweeps: int, last: bool) -> tuple[float, Array]:
    """A look's boundary, and the chance of each distance among the walks that go on."""
    before = max((n for n in looks(max_sweeps) if n < sweeps), default=0)
    part = 1.0 if last else _spent(sweeps, max_sweeps)
    if before:
        part -= _spent(before, max_sweeps)
        chances = _step(before / sweeps) @ _look(alpha, max_sweeps, before, False)[1]
    else:
        chances = -np.diff(np.exp(-(_EDGES**2) / 2))
    beyond = np.append(np.cumsum(chances[::-1])[::-1], 0)
    allowed = math.log(_RESERVE * alpha * part)
    radius = np.interp(-allowed, -np.log(np.maximum(beyond, 1e-300)), _EDGES)
    inside = np.clip((radius - _EDGES[:-1]) / _EDGES[1], 0, 1)
    return math.exp(-(radius**2) / 2), chances * inside


def _step(shared: float) -> Array:
    """The chance of each distance after each earlier one: Rice's distribution."""
    shared = min(shared, _MOST_SHARED)
    new, old, variance = _RADII[:, None], math.sqrt(shared) * _RADII, 1 - shared
    density = new * np.exp(-((new - old) ** 2) / (2 * variance))
    density *= scipy.special.i0e(new * old / variance)
    return np.asarray(density / density.sum(axis=0))
