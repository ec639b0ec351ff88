"""Notched masking noise (Corona-Strauss 2009, 2.1.2)."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import scipy
from sweepgraph import Array, InputError

from .chirps import BROADBAND
from .streams import Blocks
from .waveforms import check_nyquist

MASKER_BELOW = 20.0
"""How many dB the notched noise lies below its stimulus's peak-equivalent level."""

_TRANSITION = 40.0  # Hz, outside the notch, so that all of the stimulus's band is clear
_DEPTH = 70.0  # dB
_WITHIN_BROADBAND = 10600.0  # Hz: where the highest of the published chirps end
_BLOCK = 2**13


def masker_rms(peak: float) -> float:
    """The RMS amplitude of the notched noise for a stimulus with this peak amplitude."""
    return float(peak / np.sqrt(2) * 10 ** (-MASKER_BELOW / 20))


def noise_band(stimulus: tuple[float, float] | None, sfreq: float) -> tuple[float, float]:
    """The band of the noise for a stimulus in some band: 0.1 to 10 kHz, unless it lies higher.

    The noise then goes from two octaves below it to one above, as far as ``sfreq`` allows.

    >>> noise_band((22000, 44000), 192000)
    (5500.0, 86400.0)
    """
    if stimulus is None or stimulus[1] <= _WITHIN_BROADBAND:
        return BROADBAND
    low, high = stimulus
    return max(low / 4, BROADBAND[0]), max(min(2 * high, 0.45 * sfreq), BROADBAND[1])


def pass_bands(
    notch: tuple[float, float] | None, band: tuple[float, float] = BROADBAND
) -> list[tuple[float, float]]:
    """What a notch leaves of a band: nothing, for a broadband stimulus."""
    if notch is None:
        return [band]
    below = band[0], min(notch[0] - _TRANSITION / 2, band[1])
    above = max(notch[1] + _TRANSITION / 2, band[0]), band[1]
    return [(low, high) for low, high in (below, above) if high - low > _TRANSITION]


@lru_cache(maxsize=32)
def _taps(edges: tuple[float, ...], sfreq: float) -> Array:
    count, beta = scipy.signal.kaiserord(_DEPTH, _TRANSITION / (sfreq / 2))
    taps = scipy.signal.firwin(count | 1, edges, window=("kaiser", beta), pass_zero=False, fs=sfreq)
    return np.asarray(taps / np.linalg.norm(taps))


def notched_noise(
    notch: tuple[float, float] | None,
    sfreq: float,
    rng: np.random.Generator,
    band: tuple[float, float] = BROADBAND,
) -> Blocks:
    """Endless Gaussian noise with an RMS of 1, white within ``band`` and silent in ``notch``."""
    check_nyquist(band[1], sfreq)
    if band[0] <= 0:
        raise InputError("the noise's band must start above 0 Hz")
    edges = tuple(edge for part in pass_bands(notch, band) for edge in part)
    if not edges:
        raise InputError(f"the notch leaves nothing of the noise's band, {list(band)} Hz")
    taps = _taps(edges, sfreq)

    def blocks() -> Iterator[Array]:
        white = rng.standard_normal(len(taps) - 1)
        while True:
            white = np.concatenate([white[1 - len(taps) :], rng.standard_normal(_BLOCK)])
            yield scipy.signal.fftconvolve(white, taps, mode="valid")

    return Blocks(blocks())
