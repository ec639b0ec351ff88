"""What a response may look like: a mixture of Gaussian processes, each in a region of its own.

The regions are relative to the window and the band, which the user chose around the response. The
expected latency and frequency are likelier, but no region is ruled out, and no shape or sign is
assumed. The constants set the speed, not the false-positive rate. Unless derived, they were tuned
on the two real mice and on simulated adults.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from sweepgraph import Array

# Half the width of a region, as a part of the window, and the weight of regions of that width. The
# envelope has long tails, since smaller waves surround a response's largest.
_WIDTHS = ((0.05, 2.0), (0.14, 1.0))
_OCTAVES_SD = 0.7
_LATENCY_SPREAD = 0.15
_PER_OCTAVE = 0.4
# Directions in which a response is expected to have less signal-to-noise than this are left out.
_LEAST_SNR = 0.4
# Derived: the prior expects a response about to be detected. A chi-square test with k degrees of
# freedom, at the 0.1% or so that one look may spend, finds half of all responses whose summed
# squared signal-to-noise is near 8 + 3.5 √k: a straight line through its noncentrality.
_SNR_AT_BOUNDARY = 8.0
_SNR_PER_ROOT_FREEDOM = 3.5


@dataclass(frozen=True, eq=False)
class Mixture:
    """The prior, for a response in white noise.

    Attributes:
        basis: Points × terms: the cosines up to the band's top. The constant is not among them,
            since skewed noise leaves an offset there.
        directions: Terms × directions, scaled so that their squares add up to log likelihoods.
        regions: Which directions make up each region.
        log_determinants: Half that of each region's covariance, which its log ratio loses.
        log_weights: The log of each region's prior probability.
    """

    basis: Array
    directions: Array
    regions: list[slice]
    log_determinants: Array
    log_weights: Array


def _regions(
    times: Array, low: float, high: float, place: float, frequency: float
) -> Iterator[tuple[Array, float]]:
    """Each region's covariance over time, and its weight."""
    count = max(round(np.log2(high / low)), 2)
    frequencies = np.linspace(0.1, high, 200)
    waves = np.exp(2j * np.pi * np.outer(times, frequencies))
    for octaves in (np.arange(count) + 0.3) / count * np.log2(high / low):
        apart = (np.log2(frequencies / low) - octaves) / _OCTAVES_SD
        spectrum = np.exp(-0.5 * apart**2) / frequencies**1.5
        away = abs(octaves - np.log2(frequency / low))
        stationary = ((waves * spectrum) @ waves.conj().T).real
        for width, weight in _WIDTHS:
            steps = round(0.3 / width)
            latencies = (np.arange(steps) + 0.5) / steps
            likely = np.exp(-0.5 * ((latencies - place) / _LATENCY_SPREAD) ** 2)
            for latency, share in zip(latencies, likely / likely.sum(), strict=True):
                envelope = 1 / np.hypot(1, (times - latency) / width)
                yield (
                    stationary * np.outer(envelope, envelope),
                    weight * share * _PER_OCTAVE**away,
                )


@lru_cache(maxsize=16)
def mixture(points: int, low: float, high: float, place: float, frequency: float) -> Mixture:
    """The prior for a window of so many points, centred on a ``place`` in it and a ``frequency``.

    Frequencies are in cycles per window.
    """
    times = (np.arange(points) + 0.5) / points
    orders = np.arange(1, min(max(round(2 * high), 2), points - 1) + 1)
    basis = np.cos(np.pi * np.outer(times, orders)) * np.sqrt(2 / points)
    directions, log_determinants, weights = [], [], []
    for covariance, weight in _regions(times, low, high, place, frequency):
        shares, vectors = np.linalg.eigh(basis.T @ covariance @ basis)
        shares /= shares.sum()
        freedom = 1 / np.sum(shares**2)  # Satterthwaite's degrees of freedom
        snr = shares * (_SNR_AT_BOUNDARY + _SNR_PER_ROOT_FREEDOM * np.sqrt(freedom))
        kept = snr > _LEAST_SNR
        directions.append(vectors[:, kept] * np.sqrt(snr[kept] / (1 + snr[kept]) / 2))
        log_determinants.append(np.log1p(snr[kept]).sum() / 2)
        weights.append(weight)
    edges = np.cumsum([0, *(part.shape[1] for part in directions)])
    return Mixture(
        basis,
        np.concatenate(directions, axis=1),
        [slice(*pair) for pair in pairwise(edges)],
        np.array(log_determinants),
        np.log(np.divide(weights, sum(weights))),
    )


def log_ratio(prior: Mixture, sums: Array, whitening: Array) -> Array:
    """The log likelihood ratio of each row of sums: a response from the prior, against none."""
    channels = np.split(whitening, len(whitening) // len(prior.directions), axis=1)
    ratios = (prior.log_weights - len(channels) * prior.log_determinants).astype(np.float32)[
        :, None
    ]
    for channel in channels:
        along = (channel @ prior.directions).T.astype(np.float32) @ sums.T
        ratios = ratios + [np.einsum("db,db->b", along[r], along[r]) for r in prior.regions]
    return log_sum(ratios)


def log_sum(logs: Array) -> Array:
    """The log of each column's sum of exponentials. It is several times as fast as SciPy's."""
    top = logs.max(axis=0)
    return np.asarray(top + np.log(np.exp(np.maximum(logs - top, -50)).sum(axis=0)))
