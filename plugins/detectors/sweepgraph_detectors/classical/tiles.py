"""Gabor atoms that tile a window in a few bands, for the statistic ``phase``."""

from functools import lru_cache

import numpy as np
from sweepgraph import Array

# An atom's envelope has an SD of this many periods, and atoms lie one and a half SDs apart.
_PERIODS = 0.4


@lru_cache(maxsize=16)
def tiles(samples: int, start: int, stop: int, low: float, high: float, count: int) -> list[Array]:
    """For each of ``count`` bands, samples × atoms. Frequencies are in cycles per sample.

    Each atom's phase counts from its own centre, so steady noise treats a band's atoms alike.
    """
    bands = []
    edges = np.geomspace(low, high, count + 1)
    for frequency in np.sqrt(edges[1:] * edges[:-1]):
        width = _PERIODS / frequency
        steps = max(round((stop - start) / (1.5 * width)), 3)
        centres = start - 0.5 + (np.arange(steps) + 0.5) / steps * (stop - start)
        lags = np.arange(samples)[:, None] - centres
        envelopes = np.exp(-0.5 * (lags / width) ** 2)
        atoms = envelopes * np.exp(-2j * np.pi * frequency * lags)
        bands.append(atoms - envelopes * atoms.sum(axis=0) / envelopes.sum(axis=0))
    return bands


def centred_phasors(data: Array, atoms: Array) -> Array:
    """Unit phasors of the last axis, less their mean over time, where skew leaves an offset."""
    coefficients = (data.reshape(-1, len(atoms)) @ atoms.view(float)).view(complex)
    phasors = coefficients / np.maximum(np.abs(coefficients), 1e-30)
    return np.asarray(phasors - phasors.mean(axis=1, keepdims=True)).reshape(len(data), -1)
