"""What the louder levels of a series say about the response and the noise at a quieter one.

The constants set the speed, not the false-positive rate. They were tuned on the two real mice and
on simulated adults.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from sweepgraph import Array

from ..scan.nodes import whitening
from ..scan.priors import Mixture, log_ratio, log_sum
from ..sequential.scores import Moments
from .shapes import delay_step, delayed, denoised

# A level shows a response by itself above this log likelihood ratio. Under a level that does, it
# is enough that it matches that one by this many standard errors.
_SHOWN = 2.5
_MATCHED = 2.5
# The part of a response's energy that is new in each dB down.
_CHANGE_PER_DB = 0.02
# The louder levels' noise counts for at most this many sweeps, and only from this many on.
_NOISE_SWEEPS = 1000
_LEAST_NOISE_SWEEPS = 8
# A known shape is found at about this many standard errors.
FOUND_AT = 3.0
# The part of the mixture that is left to `scan`, for when the template misleads.
_UNGUIDED = 0.25
_LEAST_DELAY_WEIGHT = 0.01


@dataclass(frozen=True, eq=False)
class Louder:
    """A level ``gap`` dB louder: the terms and counts of the good ones among so many ``sweeps``."""

    gap: float
    terms: Array
    counts: Array
    sweeps: int


@dataclass(frozen=True, eq=False)
class Template:
    """The expected response, in the terms of ``scan``.

    Attributes:
        gap: The dB up to the nearest level that it was learnt from.
        shapes: Delays × terms.
        log_weights: The log of each delay's prior probability.
        noise: The second moments of the louder levels' terms about their means.
        likely_sweeps: The range of sweeps in which it is likely to be found.
    """

    gap: float
    shapes: Array
    log_weights: Array
    noise: Moments
    likely_sweeps: tuple[float, float]

    def whitening(self, own: Moments) -> Array:
        """For the sums of a level. The louder levels' noise, at its power, is known at once."""
        assert own.products is not None
        assert self.noise.products is not None
        weight = min(self.noise.count, _NOISE_SWEEPS)
        scale = np.mean(own.squares / self.noise.squares) * weight / own.count
        products = own.products + np.outer(own.added, own.added) / own.count
        products = products + scale * self.noise.products
        pooled = Moments(own.count + weight, np.diag(products), products)
        return np.asarray(whitening(pooled) * np.sqrt(pooled.count / own.count))

    def log_ratio(self, prior: Mixture, sums: Array, white: Array) -> Array:
        """For each row of sums: this response or one that ``scan`` expects, against none."""
        shapes = self.shapes @ white
        filters = shapes / np.linalg.norm(shapes, axis=1, keepdims=True) @ white.T
        guided = log_match(filters, self.log_weights + np.log(1 - _UNGUIDED), sums)
        unguided = log_ratio(prior, sums, white) + np.float32(np.log(_UNGUIDED))
        return log_sum(np.vstack([guided, unguided]))


def log_match(filters: Array, log_weights: Array, sums: Array) -> Array:
    """Filters × sums: the weighted log likelihood ratio of a shape that is about to be found."""
    offsets = (log_weights - FOUND_AT**2 / 2).astype(np.float32)
    return np.asarray((FOUND_AT * filters).astype(np.float32) @ sums.T + offsets[:, None])


@dataclass(frozen=True, eq=False)
class _Estimate:
    """A level's whitened response for each row, and the variance of each of its values."""

    level: Louder
    shape: Array
    variance: float

    @property
    def energy(self) -> float:
        """That of the response alone."""
        total = float(np.sum(self.shape**2))
        return max(total - self.shape.size * self.variance, total / 4)


def learn(levels: Sequence[Louder], prior: Mixture, slope: float) -> Template | None:
    """Follow the response down the levels, loudest first. None if none of them shows one.

    ``slope`` is the usual growth of latency, as a part of the window for each dB.
    """
    levels = [_at_unit_power(level) for level in levels if len(level.terms) >= _LEAST_NOISE_SWEEPS]
    if not levels:
        return None
    noise = _noise(levels)
    white = whitening(noise) * np.sqrt(noise.count)
    orders, known = len(prior.directions), None
    for level in levels:
        mean, rows = level.terms.mean(axis=0), len(level.terms)
        own = _Estimate(level, (mean @ white).reshape(-1, orders), 1 / rows)
        if known and (merged := _merged(known, own, slope)):
            known = merged
        elif log_ratio(prior, mean[None] * np.sqrt(rows), white)[0] > _SHOWN:
            known = own
    if known is None:
        return None
    gap = known.level.gap
    steps, weights = _delays(gap, slope, orders)
    shapes = delayed(denoised(known.shape, known.variance), steps).reshape(len(steps), -1)
    # From what the nearest level itself would need, to what a steep fall in size makes of that.
    needed = FOUND_AT**2 / known.energy * known.level.sweeps / len(known.level.terms)
    likely = round(0.6 * needed), round(1.6 * max(gap, 2) * needed)
    return Template(gap, np.linalg.solve(white.T, shapes.T).T, np.log(weights), noise, likely)


def _residuals(level: Louder) -> Array:
    response = level.terms.sum(axis=0) / level.counts.sum()
    return np.asarray(level.terms - np.outer(level.counts, response))


def _at_unit_power(level: Louder) -> Louder:
    level = replace(level, terms=level.terms.astype(float))
    return replace(level, terms=level.terms / (_residuals(level).std() or 1))


def _noise(levels: Sequence[Louder]) -> Moments:
    """From the nearest levels, whose noise is likeliest to be the same."""
    parts, count = [], 0
    for level in reversed(levels):
        if count < 2 * _NOISE_SWEEPS:
            parts.append(_residuals(level))
            count += len(level.terms) - 1
    products = np.sum([part.T @ part for part in parts], axis=0)
    return Moments(count, np.maximum(np.diag(products), 1e-30), products)


def _delays(gap: float, slope: float, orders: int) -> tuple[Array, Array]:
    """The steps by which a response may be later ``gap`` dB down, and the chance of each."""
    step = delay_step(orders)
    steps = np.arange(-3, round(0.3 / step))
    spread = max(slope * np.sqrt(5 * gap), step)
    # Student's t: near threshold, latency can grow several times as fast as usual.
    weights = (1 + ((steps * step - min(slope * gap, 0.2)) / spread) ** 2 / 3) ** -2.0
    weights[steps < 0] /= 3
    kept = weights > _LEAST_DELAY_WEIGHT
    return steps[kept], weights[kept] / weights[kept].sum()


def _merged(above: _Estimate, own: _Estimate, slope: float) -> _Estimate | None:
    """A level's estimate, improved by that above it as in a Kalman filter, if the two match."""
    gap = above.level.gap - own.level.gap
    steps, weights = _delays(gap, slope, own.shape.shape[-1])
    shapes = delayed(above.shape, steps)
    overlaps = np.einsum("dco,co->d", shapes, own.shape)
    matches = overlaps / np.sqrt(own.variance * np.sum(above.shape**2))
    best = int(np.argmax(np.maximum(matches, 0) ** 2 / 2 + np.log(weights)))
    if matches[best] < _MATCHED:
        return None
    gain = min(overlaps[best] / above.energy, 1.2)
    change = _CHANGE_PER_DB * gap * np.mean(above.shape**2)
    predicted_variance = gain**2 * (above.variance + change)
    kalman_gain = predicted_variance / (predicted_variance + own.variance)
    shape = kalman_gain * own.shape + (1 - kalman_gain) * gain * shapes[best]
    return _Estimate(own.level, shape, kalman_gain * own.variance)
