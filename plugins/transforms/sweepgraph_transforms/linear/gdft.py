"""Tight Gabor frames from an oversampled GDFT filter bank (Dietl 2005, 2.5)."""

from functools import lru_cache

import numpy as np
import scipy
from sweepgraph import Array, InputError

from ..dwt.matrix import Extension
from .transform import Transform

_MOST_TAPS = 2048
_TOLERANCE = 1e-6


def _tightness(prototype: Array, bands: int, hop: int) -> tuple[Array, Array]:
    """How far the frame is from tight, and the derivative of that by each tap.

    It is tight if, over every hop-th tap, the products of taps a multiple of ``bands`` apart add
    up to zero, and the squares to 1 / bands.
    """
    taps = np.arange(len(prototype))
    lags = range(0, len(taps), bands)
    slopes = np.zeros((len(lags), hop, len(taps)))
    for slope, lag in zip(slopes, lags, strict=True):
        first = taps[: len(taps) - lag]
        slope[first % hop, first] += prototype[first + lag]
        slope[first % hop, first + lag] += prototype[first]
    errors = bands * slopes @ prototype / 2
    errors[0] -= 1
    return errors.ravel(), bands * slopes.reshape(-1, len(taps))


@lru_cache(maxsize=16)
def gdft_prototype(bands: int, hop: int, taps: int) -> Array:
    """A symmetric low-pass that makes the filter bank a tight frame, and leaks little.

    Gauss-Newton steps minimise the frame's error plus the energy in the stop band, whose weight
    falls until only the error counts.
    """
    if bands % 2 or taps % 2 or not 1 <= hop < bands <= taps <= _MOST_TAPS:
        raise InputError(
            f"a Gabor filter bank needs even numbers of bands and taps, with 1 ≤ hop < bands ≤ "
            f"taps ≤ {_MOST_TAPS}; not {bands} bands, a hop of {hop} and {taps} taps"
        )
    half = np.eye(taps // 2)
    mirror = np.vstack([half, half[::-1]])
    # In cycles per sample. From here on a band would alias, or reach beyond its neighbours.
    edge = min(0.5 / hop, 1 / bands)
    stop = np.eye(taps) - scipy.linalg.toeplitz(2 * edge * np.sinc(2 * edge * np.arange(taps)))
    stop = mirror.T @ stop @ mirror * bands / hop
    start = scipy.signal.firwin(taps, min(1.15 / bands, 0.9), window=("kaiser", 5.0))
    free = start[: taps // 2] * np.sqrt(hop / bands) / np.linalg.norm(start)
    for weight in [*np.geomspace(10, 1e-4, 25), *[0.0] * 100]:
        errors, slopes = _tightness(mirror @ free, bands, hop)
        if not weight and np.abs(errors).max() < 1e-12:
            break
        slopes = slopes @ mirror
        normal = slopes.T @ slopes + weight * stop + (np.linalg.norm(errors) + 1e-12) * half
        free = free - np.linalg.solve(normal, slopes.T @ errors + weight * stop @ free)
    prototype = mirror @ free
    if np.abs(_tightness(prototype, bands, hop)[0]).max() > _TOLERANCE:
        raise InputError(
            f"no tight frame was found with {bands} bands, a hop of {hop} and {taps} taps: "
            "shorten the hop, or change the taps"
        )
    prototype.flags.writeable = False
    return np.asarray(prototype)


def gabor(
    samples: int,
    bands: int = 32,
    hop: int = 14,
    taps: int | None = None,
    extension: Extension = "symmetric",
) -> Transform:
    """The lower half of ``bands`` bands, each decimated by ``hop`` (eq. 2.47). It keeps energy.

    The prototype has 7 × ``bands`` taps by default. A signal whose length is no multiple of the
    hop is filled up with zeros.
    """
    taps = taps or 7 * bands
    prototype = gdft_prototype(bands, hop, taps)
    length = -(-samples // hop) * hop
    reach = (taps // 2 - 1) // hop * hop if extension == "zero" else 0
    stop = {"symmetric": length + 1, "periodic": length, "zero": length + taps // 2}[extension]
    centres = np.arange(-reach, stop, hop)
    at = centres[:, None] + np.arange(taps) - taps // 2
    weights = np.full(at.shape, np.sqrt(2))
    if extension == "symmetric":
        at = np.minimum(at % (2 * length), (-1 - at) % (2 * length))
        # The mirrored signal repeats every column of coefficients but the two at its ends.
        weights[[0, -1]] = 1
    elif extension == "zero":
        weights *= (at >= 0) & (at < length)
    frequencies = (np.arange(bands // 2) + 0.5) / bands
    phases = 2 * np.pi * frequencies[:, None] * (np.arange(taps) - (taps - 1) / 2)
    matrix = np.zeros((bands // 2, len(centres), length), complex)
    for rows, modulated in zip(matrix, prototype * np.exp(-1j * phases), strict=True):
        np.add.at(rows, (np.arange(len(centres))[:, None], at % length), weights * modulated)
    tiles = [
        (
            *np.clip([centre - hop / 2, centre + hop / 2], 0, samples),
            f - 0.5 / bands,
            f + 0.5 / bands,
        )
        for f in frequencies
        for centre in centres
    ]
    name = f"gabor {bands}/{hop}/{taps}"
    return Transform(name, matrix.reshape(-1, length)[:, :samples], np.array(tiles))
