"""Shift-invariant features of single sweeps (Corona-Strauss 2009, 2.4.1)."""

import math
from collections.abc import Sequence

import numpy as np
from sweepgraph import Array, InputError
from sweepgraph_transforms import frame_responses


def usual_levels(sfreq: float) -> list[int]:
    """The three levels nearest to 300–2400 Hz, which are the thesis's 3 to 5 at 19.2 kHz."""
    first = max(round(math.log2(sfreq / 2400)), 1)
    return [first, first + 1, first + 2]


def lattice_features(
    sweeps: Array, angles: Sequence[float] | Array, levels: Sequence[int]
) -> Array:
    """Sweeps × features: the ℓ1 norm of each level's details, then each one's entropy (eq. 2.4.20).

    A circular shift of a sweep does not change them, and neither does its sign.
    """
    samples = sweeps.shape[1]
    if 2 ** max(levels) > samples:
        raise InputError(f"{samples} samples are too few for level {max(levels)}: widen the window")
    responses = frame_responses(angles, max(levels), samples)[np.subtract(levels, 1)]
    details = np.fft.irfft(np.fft.rfft(sweeps)[:, None] * responses, samples)
    tiny = np.finfo(float).tiny
    shares = details**2
    shares /= shares.sum(axis=2, keepdims=True) + tiny
    entropy = -np.einsum("slt,slt->sl", shares, np.log(shares + tiny))
    return np.hstack([np.abs(details).sum(axis=2), entropy])
