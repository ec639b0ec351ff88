"""Unit phasors of sweeps, and their stability (Corona-Strauss 2009, eq. 2.3.9 and 2.3.17)."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from sweepgraph import Array, InputError
from sweepgraph_transforms import Wavelet

_BLOCK = 96  # Sweeps at a time: one scale's coefficients then stay in the processor's cache.
_TILE = 96
_PRECISION = 1e-6


def unit_phasors(coefficients: Array) -> Array:
    """Coefficients divided by their size. Zero has no phase, and stays zero."""
    size = np.abs(coefficients)
    return np.asarray(coefficients * (1 / np.maximum(size, np.finfo(size.dtype).tiny)))


def expected_stability(sweeps: int | Array) -> Array:
    """The mean phase stability of so many sweeps of noise: √(π / 4N)."""
    return np.asarray(np.sqrt(np.pi / (4 * np.asarray(sweeps))))


class _Scale:
    """One scale's wavelet coefficients at the samples ``at``, in single precision.

    The coefficients of a tile of neighbouring times are a matrix product, with the same matrix for
    every tile. A wavelet is narrow in frequency, so that matrix has a low rank, and two thin
    products do its work at a fraction of the cost of an FFT.
    """

    def __init__(self, wavelet: str, scale: float, samples: int, at: range) -> None:
        kernel = Wavelet.named(wavelet).kernel(scale)
        kernel /= np.abs(kernel).max()
        middle = len(kernel) // 2
        half = min(middle - int(np.argmax(np.abs(kernel) > _PRECISION / 10)), samples)
        kernel = kernel[middle - half : middle + half + 1]

        times = min(_TILE, len(at))
        shifted = np.zeros((len(kernel) + (times - 1) * at.step, 2, times))
        pairs = np.c_[kernel.real, kernel.imag]
        for t in range(times):
            shifted[t * at.step :][: len(kernel), :, t] = pairs
        matrix = shifted.reshape(len(shifted), -1)
        energy, basis = np.linalg.eigh(matrix.T @ matrix)
        basis = basis[:, energy > _PRECISION**2 * energy[-1]]
        self.expand = np.ascontiguousarray(basis.reshape(2, times, -1).mT, np.float32)
        reduce = (matrix @ basis).astype(np.float32)

        self.tiles, responses = [], []
        for first in at[::times]:
            start = max(first - half, 0)
            stop = min(first - half + len(matrix), samples)
            rows = slice(start - first + half, stop - first + half)
            self.tiles.append((slice(start, stop), reduce[rows]))
            responses.append(matrix[rows].sum(axis=0).reshape(2, times))
        self.response = np.hstack(responses, dtype=np.float32)

    def parts(self, block: Array) -> Array:
        """(Real, imaginary) × sweeps × times. The last tile may hold times to spare."""
        rank = self.expand.shape[1]
        reduced = np.empty((len(block), len(self.tiles), rank), np.float32)
        for k, (samples, reduce) in enumerate(self.tiles):
            np.matmul(block[:, samples], reduce, out=reduced[:, k])
        return np.asarray(reduced.reshape(-1, rank) @ self.expand).reshape(2, len(block), -1)


_scale = lru_cache(maxsize=256)(_Scale)


def _blocks(sweeps: Array) -> Iterator[tuple[slice, Array, Array]]:
    """Rows, and those sweeps in single precision with their offsets apart.

    Phase ignores a sweep's size, so each is scaled to a peak of 1. With that, and the offset
    carried separately, single precision is safe in any unit and with any electrode potential.
    """
    for start in range(0, len(sweeps), _BLOCK):
        block = np.array(sweeps[start : start + _BLOCK], float)
        offsets = block.mean(axis=1, keepdims=True)
        if not np.isfinite(offsets).all():
            raise InputError("the sweeps hold values that are not finite: reject those sweeps")
        block -= offsets
        peaks = np.maximum(np.abs(block).max(axis=1, keepdims=True), np.abs(offsets) * 1e-9)
        gains = 1 / np.where(peaks > 0, peaks, 1)
        single = (block * gains).astype(np.float32)
        yield slice(start, start + _BLOCK), single, (offsets * gains).astype(np.float32).ravel()


def wavelet_phasors(
    sweeps: Array, scales: Sequence[float] | Array, wavelet: str = "cgau6", at: range | None = None
) -> Array:
    """Sweeps × scales × times of unit phasors, computed only at the samples ``at``."""
    from ._kernels import store_phasors

    at = range(sweeps.shape[1]) if at is None else at
    plans = [_scale(wavelet, float(scale), sweeps.shape[1], at) for scale in scales]
    phasors = np.empty((len(sweeps), len(plans), len(at)), np.complex64)
    for rows, block, offsets in _blocks(sweeps):
        out = np.empty((len(block), len(at)), np.complex64)
        for k, plan in enumerate(plans):
            store_phasors(plan.parts(block), offsets, plan.response, out.view(np.float32))
            phasors[rows, k] = out
    return phasors


def wavelet_phase_stability(
    sweeps: Array, scales: Sequence[float] | Array, wavelet: str = "cgau6"
) -> Array:
    """How alike the sweeps' phases are, from 0 to 1 (Corona-Strauss 2009, eq. 2.3.9).

    Args:
        sweeps: Sweeps × samples, in any unit. Zeros pad their ends. They are read in blocks, so
            a memory-mapped array of any length will do.
        scales: In samples; ``sweepgraph_transforms.wavelet_scales`` converts from hertz.
        wavelet: ``cgauN`` of any order N, ``morlet`` or ``cmorB-C``.

    Returns:
        Scales × samples. N sweeps of noise give about √(π / 4N).

    >>> tone = np.sin(np.arange(400) / 10)
    >>> wavelet_phase_stability(np.outer([1, 2, 3], tone), [40])[0, 200].round(4)
    np.float64(1.0)
    """
    from ._kernels import add_phasors

    sweeps = np.asarray(sweeps)
    if sweeps.ndim != 2 or not sweeps.size or np.iscomplexobj(sweeps):
        raise InputError(f"expected real sweeps × samples, not {sweeps.dtype} {sweeps.shape}")
    if not np.size(scales):
        raise InputError("phase stability needs at least one scale")
    samples = sweeps.shape[1]
    plans = [_scale(wavelet, float(scale), samples, range(samples)) for scale in np.ravel(scales)]
    totals = np.zeros((len(plans), 2, samples))
    for _, block, offsets in _blocks(sweeps):
        # Single precision is safe for the sum of one block, not for that of all.
        sums = np.zeros(totals.shape, np.float32)
        for plan, total in zip(plans, sums, strict=True):
            add_phasors(plan.parts(block), offsets, plan.response, total)
        totals += sums
    return np.asarray(np.minimum(np.hypot(totals[:, 0], totals[:, 1]) / len(sweeps), 1))
