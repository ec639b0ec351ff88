"""The compiled inner loops of phase stability. Import this late: numba takes a while to load."""

import math
from collections.abc import Callable
from typing import TypeAlias, cast

import numba
import numpy as np
from sweepgraph import Array

Kernel: TypeAlias = Callable[..., None]
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"arcp", "afn", "contract", "reassoc"},
}
# Keeps a coefficient of zero, which has no phase, at zero without a branch.
_TINY = np.float32(1e-36)


def _compiled(function: Kernel) -> Kernel:
    try:
        return cast(Kernel, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:
        # There is no folder to write the cache to, as in a read-only container.
        return cast(Kernel, numba.njit(function, **_OPTIONS))


@_compiled
def add_phasors(parts: Array, offsets: Array, response: Array, total: Array) -> None:
    """Add the unit phasors of ``parts``, (real, imaginary) × sweeps × times, to ``total``.

    A sweep's coefficients are its parts plus its offset times the ``response`` to a constant.
    """
    for i in range(len(offsets)):
        offset = offsets[i]
        for t in range(total.shape[1]):
            x = parts[0, i, t] + offset * response[0, t]
            y = parts[1, i, t] + offset * response[1, t]
            scale = np.float32(1) / math.sqrt(x * x + y * y + _TINY)
            total[0, t] += x * scale
            total[1, t] += y * scale


@_compiled
def store_phasors(parts: Array, offsets: Array, response: Array, out: Array) -> None:
    """Like `add_phasors`, but keep each sweep's, with real and imaginary parts interleaved."""
    for i in range(len(offsets)):
        offset = offsets[i]
        for t in range(out.shape[1] // 2):
            x = parts[0, i, t] + offset * response[0, t]
            y = parts[1, i, t] + offset * response[1, t]
            scale = np.float32(1) / math.sqrt(x * x + y * y + _TINY)
            out[i, 2 * t] = x * scale
            out[i, 2 * t + 1] = y * scale


@_compiled
def accumulate(phasors: Array, total: Array, lengths: Array) -> None:
    """Add sweeps × bands × times to ``total``; note each band's mean length after each sweep."""
    sweeps, bands, times = phasors.shape
    for i in range(sweeps):
        for k in range(bands):
            length = 0.0
            for t in range(times):
                z = total[k, t] + phasors[i, k, t]
                total[k, t] = z
                length += math.sqrt(z.real * z.real + z.imag * z.imag)
            lengths[i, k] = length / times
