"""How much of their noise neighbouring sweeps share."""

import math

import numpy as np
from sweepgraph import Array

_MOST_CORRELATION = 0.98


def variance_inflation(blocks: Array, sizes: Array) -> float:
    """The factor, at least 1, by which correlated neighbours raise the variance of a sum.

    ``blocks`` holds the summed terms of consecutive blocks of sweeps. A response grows with a
    block's ``sizes`` (blocks × measures of size), and is taken out so that it does not count.
    The model is autoregressive: (1 + r) / (1 − r).
    """
    count, total = len(blocks), blocks.sum(axis=0)
    scale = np.sqrt(np.einsum("bd,bd->d", blocks, blocks))
    scale[scale == 0] = 1
    rest = (blocks - sizes @ (np.linalg.pinv(sizes, 1e-6) @ blocks)) / scale
    # Noise that only a few terms share, such as hum, shows along the sum itself. That estimate
    # rests on one series, so it counts only beyond two standard errors.
    along = _correlation(rest @ (total / scale)) - 2 / math.sqrt(count)
    r = min(max(_correlation(rest), along, 0), _MOST_CORRELATION)
    return (1 + r) / (1 - r)


def _correlation(series: Array) -> float:
    power = float(np.vdot(series, series))
    if power < 1e-20:
        return 0.0
    r = float(np.vdot(series[1:], series[:-1])) / power
    # Taking out the mean lowers the estimate by about (1 + 4r) / n.
    return (r + 1 / len(series)) / max(1 - 4 / len(series), 0.5)
