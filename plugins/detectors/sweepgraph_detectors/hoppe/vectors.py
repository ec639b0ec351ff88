"""Feature vectors of sweeps, and their separability from noise (Hoppe et al. 2001, III)."""

import numpy as np
import scipy
from sweepgraph import Array

# Eq. 5, as (level, position) for 512 samples at 640 Hz: 1.25 to 10 Hz in the first 400 ms.
HOPPE_COEFFICIENTS = [(8, 0), (7, 0), (7, 1), (6, 0), (6, 1), (6, 2), (6, 3)]


def normalise(vectors: Array) -> Array:
    """Each row less its mean, and scaled to a largest magnitude of 1 (II-B)."""
    centred = vectors - vectors.mean(axis=-1, keepdims=True)
    size = np.abs(centred).max(axis=-1, keepdims=True)
    return np.asarray(centred / np.where(size > 0, size, 1))


def random_vectors(count: int, size: int, rng: np.random.Generator) -> Array:
    """The paper's stand-in for feature vectors without a response: uniform, then normalised."""
    return normalise(rng.uniform(-1, 1, (count, size)))


def sub_averages(vectors: Array, size: int = 8) -> tuple[Array, Array]:
    """The ordinary and the ± averages of each ``size`` successive rows. ``size`` must be even."""
    if size < 2 or size % 2:
        raise ValueError("a ± average cancels the response only with an even number of sweeps")
    groups = vectors[: len(vectors) // size * size].reshape(-1, size, *vectors.shape[1:])
    return groups.mean(axis=1), (groups[:, ::2] - groups[:, 1::2]).mean(axis=1) / 2


def separability(ordinary: Array, plus_minus: Array) -> Array:
    """How far apart each coefficient's two distributions lie (III-B): 0 if alike, 1 if disjoint.

    It is twice the distance of the ROC area from one half.
    """
    wins = scipy.stats.mannwhitneyu(ordinary, plus_minus, method="asymptotic").statistic
    return np.asarray(np.abs(2 * wins / (len(ordinary) * len(plus_minus)) - 1))
