"""Gabor atoms that tile a window in a few bands, for the statistic ``phase``."""

from functools import lru_cache

import numpy as np
from sweepgraph import Array

# An atom's envelope has an SD of this many periods, and atoms lie one and a half SDs apart.
_PERIODS = 0.4
# An atom reaches this many SDs to each side, but over at most this part of the sweep.
_REACH, _MOST_REACH = 2.5, 0.3
# Atoms keep this many periods from the sweep's ends, where the filter has mirrored the noise.
_CLEARANCE = 0.5


@lru_cache(maxsize=16)
def tiles(samples: int, start: int, stop: int, low: float, high: float, count: int) -> list[Array]:
    """For each of ``count`` bands, samples × atoms. Frequencies are in cycles per sample.

    A band's atoms are exact copies of one another, whole within the sweep. Steady noise then gives
    all of them the same offset, however skewed it is.
    """
    bands = []
    edges = np.geomspace(low, high, count + 1)
    for frequency in np.sqrt(edges[1:] * edges[:-1]):
        width = _PERIODS / frequency
        reach = min(_REACH * width, _MOST_REACH * samples)
        edge = min(reach + _CLEARANCE / frequency, 0.4 * samples)
        first, last = np.clip([start, stop - 1], edge, samples - 1 - edge)
        steps = max(round((last - first) / (1.5 * width)) + 1, 3)
        lags = np.arange(samples)[:, None] - np.linspace(first, last, steps).round()
        envelopes = np.exp(-0.5 * (lags / width) ** 2) - np.exp(-0.5 * (reach / width) ** 2)
        envelopes = np.maximum(envelopes, 0)
        atoms = envelopes * np.exp(-2j * np.pi * frequency * lags)
        bands.append(atoms - envelopes * atoms.sum(axis=0) / envelopes.sum(axis=0))
    return bands


def centred_phasors(data: Array, atoms: Array) -> Array:
    """Unit phasors of the last axis, less their mean over time, where skew leaves an offset."""
    coefficients = (data.reshape(-1, len(atoms)) @ atoms.view(float)).view(complex)
    phasors = coefficients / np.maximum(np.abs(coefficients), 1e-30)
    return np.asarray(phasors - phasors.mean(axis=1, keepdims=True)).reshape(len(data), -1)
