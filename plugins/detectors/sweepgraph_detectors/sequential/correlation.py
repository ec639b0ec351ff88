"""The allowance for noise that neighbouring sweeps share, which sign flips would cancel.

Neighbours are flipped together, in blocks that grow with the run, so that most of what they share
stays in each null draw. What the blocks still share is estimated, and lowers the observed score.
"""

import math

import numpy as np
from sweepgraph import Array

# Chosen: a block is about one part in so many of the sweeps so far, which leaves ample patterns.
_BLOCKS = 80
# Chosen, to keep the inflation finite.
_MOST_CORRELATION = 0.98


def block_starts(new: int, before: int) -> Array:
    """Where each block starts among ``new`` sweeps. It depends on no sweep's data."""
    return np.arange(0, new, 1 + before // _BLOCKS)


def response_sizes(counts: Array) -> Array:
    """Rows × the two ways in which a response's terms can grow with the stimuli in a row."""
    return np.column_stack([counts, np.sqrt(counts)])


def variance_inflation(blocks: Array, sizes: Array) -> float:
    """The factor, at least 1, by which correlated neighbours raise the variance of a sum.

    ``blocks`` holds the summed terms of consecutive blocks of sweeps, and ``sizes`` their summed
    ``response_sizes``, by which a response is taken out. The model is autoregressive: with the
    lag-1 autocorrelation r of the residuals, the factor is (1 + r) / (1 − r).
    """
    count, total = len(blocks), blocks.sum(axis=0)
    scale = np.sqrt(np.einsum("bd,bd->d", blocks, blocks))
    scale[scale == 0] = 1
    residuals = (blocks - sizes @ (np.linalg.pinv(sizes, 1e-6) @ blocks)) / scale
    # Noise that only a few terms share, such as hum, shows in the direction of the sum. That
    # estimate rests on one series, so it counts only beyond two standard errors.
    projected = _autocorrelation(residuals @ (total / scale)) - 2 / math.sqrt(count)
    r = min(max(_autocorrelation(residuals), projected, 0), _MOST_CORRELATION)
    return (1 + r) / (1 - r)


def _autocorrelation(series: Array) -> float:
    power = float(np.vdot(series, series))
    if power < 1e-20:
        return 0.0
    r = float(np.vdot(series[1:], series[:-1])) / power
    # Derived: taking out the mean lowers the estimate by about (1 + 4r) / n.
    return (r + 1 / len(series)) / max(1 - 4 / len(series), 0.5)
