"""Tests of one spectral line on a fixed number of sweeps. Each gives a p-value.

``values`` holds complex amplitudes as sweeps × (line, neighbours), after any leading axes.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
import scipy
from sweepgraph import Array

Sides: TypeAlias = tuple[Array, Array]
"""The nearest neighbours below a line and those above, by their index among the neighbours."""

_TINY = 1e-300
# A sweep counts less once it is this many times as noisy as the median one. Chance alone seldom
# makes it so, which keeps the weights from adding noise of their own.
_NOISY = 1.5
# The most that the neighbours count for in the line's noise, in sweeps. With more sweeps than
# that, the line's own scatter takes over, and the shape of the spectrum ceases to matter.
_PRIOR_FREEDOM = 150
# The standard errors by which one figure of noise may pass another by chance.
_SLACK = 2.0
# A steady line leaves its neighbours nothing. A peak of noise has shoulders of more than this
# part of its height.
_SHOULDERS = 0.1
# What leaks from a line at another frequency is at least about as strong in a neighbour.
_RIVAL = 0.7


class Average(NamedTuple):
    """A line's complex amplitude, the mean square of its error, and that figure's sweeps."""

    amplitude: Array
    variance: Array
    freedom: float


def _power(values: Array) -> Array:
    return np.asarray(values.real**2 + values.imag**2)


def _tail(ratio: Array, freedom: float) -> Array:
    """The chance that F(2, 2·freedom) passes a ratio."""
    return np.asarray(np.exp(-freedom * np.log1p(ratio / freedom)))


def noise_weights(values: Array) -> Array:
    """A weight for each sweep, with a mean of 1: lower for a noisy one, and blind to phase."""
    noise = _power(values).mean(axis=-1)
    usual = _NOISY * np.median(noise, axis=-1, keepdims=True)
    weights = 1 / np.maximum(np.maximum(noise, usual), 1e-100)
    return np.asarray(weights / weights.mean(axis=-1, keepdims=True))


def average(values: Array, sides: Sides | None = None) -> Average:
    """The weighted average of a line, and its noise.

    The noise comes from the line's scatter between sweeps. Given ``sides``, it is pooled with
    theirs, which makes it reliable from the first sweep. Whatever stays in the neighbours' average,
    such as leakage or a transient response, counts as noise too.
    """
    sweeps, neighbours = values.shape[-2], values.shape[-1] - 1
    weighted = values * noise_weights(values)[..., None] if neighbours else values
    means, freedom = weighted.mean(axis=-2), sweeps - 1
    noise = _power(weighted[..., 0] - means[..., :1]).sum(axis=-1) / max(freedom, 1)
    if not neighbours:
        return Average(means[..., 0], noise / sweeps, freedom)
    beside = _power(weighted[..., 1:]).mean(axis=-2)
    if sides:
        noise, freedom = _pooled(noise, [beside[..., side] for side in sides], sweeps)
    by_chance = (1 + _SLACK / np.sqrt(neighbours)) * beside.mean(axis=-1) / sweeps
    stays = np.maximum(_power(means[..., 1:]).mean(axis=-1) - by_chance, 0)
    return Average(means[..., 0], noise / sweeps + stays, freedom)


def _pooled(own: Array, sides: list[Array], sweeps: int) -> tuple[Array, int]:
    """The noise of a line and of its two sides as one figure, unless one of them stands out."""
    counts = [sweeps * side.shape[-1] for side in sides]
    below, above = (side.mean(axis=-1) for side in sides)
    near = (counts[0] * below + counts[1] * above) / sum(counts)
    louder, quieter = np.maximum(below, above), np.minimum(below, above)
    uneven = louder > quieter * np.exp(_SLACK * np.sqrt(1 / counts[0] + 1 / counts[1]))
    borrowed, freedom = min(sum(counts), _PRIOR_FREEDOM), sweeps - 1
    pooled = (freedom * own + borrowed * np.where(uneven, louder, near)) / (freedom + borrowed)
    on_a_peak = own > near * (1 + _SLACK / np.sqrt(max(freedom, 1)))
    return np.where(on_a_peak, np.maximum(own, pooled), pooled), freedom + borrowed


def locked(values: Array, sides: Sides | None = None) -> Array:
    """Whether the line has one phase in all sweeps: its average against that average's noise."""
    amplitude, variance, freedom = average(values, sides)
    if not freedom:
        return np.ones(values.shape[:-2])
    nearest = (values[..., 1:5] * noise_weights(values)[..., None]).mean(axis=-2)
    leaked = _power(nearest).max(axis=-1, initial=0) > _RIVAL * _power(amplitude)
    p = _tail(_power(amplitude) / (variance + _TINY), freedom)
    return np.where(leaked, np.maximum(p, 0.1), p)


def power(values: Array, sides: Sides, tolerance: float = 1.0) -> Array:
    """Whether the line has more power than its neighbours on both ``sides``, whatever its phase.

    Without a line, one side of any slope is at least as noisy as the line's place. So the larger
    of the two sides' p-values holds on every slope, and on a peak up to ``tolerance`` times as
    high as a side. Each sweep gives an exact F test, whatever its noise level, and Fisher's method
    joins them.
    """
    powers, found = _power(values), []
    for side in sides:
        ratios = powers[..., 0] / (tolerance * powers[..., 1 + side].sum(axis=-1) + _TINY)
        minus_log_p = len(side) * np.log1p(ratios).sum(axis=-1)
        found.append(scipy.special.gammaincc(values.shape[-2], minus_log_p))
    return np.asarray(np.maximum(*found))


def is_broad(values: Array, sides: Sides) -> Array:
    """Whether the power at a line is that of a peak of noise, which spreads to its neighbours."""
    powers = (_power(values) * noise_weights(values)[..., None]).mean(axis=-2)
    floor = np.median(powers[..., 1:], axis=-1)
    shoulders = powers[..., [1 + side[0] for side in sides]].mean(axis=-1)
    by_chance = floor * (1 + _SLACK / np.sqrt(2 * values.shape[-2]))
    return np.asarray(shoulders - by_chance > _SHOULDERS * (powers[..., 0] - floor))


def f_test(values: Array) -> Array:
    """The spectral F test: the line's power in the average, over its neighbours' mean power."""
    powers = _power(values.mean(axis=-2))
    if powers.shape[-1] < 2:
        return np.ones(values.shape[:-2])
    return _tail(powers[..., 0] / (powers[..., 1:].mean(axis=-1) + _TINY), powers.shape[-1] - 1)


def coherence(values: Array) -> Array:
    """Magnitude-squared coherence: the part of the line's power that its average keeps."""
    line = values[..., 0]
    kept = _power(line.mean(axis=-1)) / (_power(line).mean(axis=-1) + _TINY)
    return np.asarray(np.maximum(1 - kept, 0) ** (line.shape[-1] - 1))


def hotelling(values: Array) -> Array:
    """Hotelling's T² of the line's real and imaginary parts."""
    line, sweeps = values[..., 0], values.shape[-2]
    if sweeps < 3:
        return np.ones(values.shape[:-2])
    line = line / (np.abs(line).max(axis=-1, keepdims=True) + _TINY)
    mean = line.mean(axis=-1)
    rest = line - mean[..., None]
    xx, yy, xy = (
        (a * b).sum(axis=-1)
        for a, b in ((rest.real, rest.real), (rest.imag, rest.imag), (rest.real, rest.imag))
    )
    distance = yy * mean.real**2 + xx * mean.imag**2 - 2 * xy * mean.real * mean.imag
    distance = np.maximum(distance, 0) / np.maximum(xx * yy - xy**2, 1e-30)
    return _tail(sweeps * (sweeps - 2) / 2 * distance, (sweeps - 2) / 2)
