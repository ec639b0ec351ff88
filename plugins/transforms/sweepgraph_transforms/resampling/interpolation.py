"""Band-limited resampling of sweeps onto any grid of times."""

from typing import Any

import numpy as np
import scipy
from sweepgraph import Array

_LOBES = 12
_KAISER = 8.0  # About 80 dB of rejection.


def interpolator(samples: int, positions: Array, bandwidth: float = 1.0) -> Any:
    """A sparse matrix that reads a signal at fractional sample positions, mirrored at its ends.

    ``bandwidth`` is the part of the spectrum to keep. The Kaiser-windowed sinc is centred on each
    position, so nothing is delayed, and the ratio of the rates need not be rational.
    """
    reach = _LOBES / bandwidth
    at = np.round(positions).astype(int)[:, None] + np.arange(-int(reach), int(reach) + 1)
    lags = at - positions[:, None]
    taper = np.i0(_KAISER * np.sqrt(np.maximum(1 - (lags / reach) ** 2, 0)))
    taps = np.sinc(bandwidth * lags) * taper
    taps /= taps.sum(axis=1, keepdims=True)
    period = max(2 * samples - 2, 1)
    at = np.minimum(at % period, -at % period)
    rows = np.repeat(np.arange(len(positions)), at.shape[1])
    return scipy.sparse.csr_array((taps.ravel(), (rows, at.ravel())), (len(positions), samples))
