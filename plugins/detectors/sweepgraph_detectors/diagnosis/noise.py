"""An ear's noise, which the SNR-like criterion cannot tell from a weaker emission."""

import numpy as np
from sweepgraph import Array


def noise_of(X: Array) -> Array:
    """The RMS of (A − B) / 2, for rows that hold the partial average A followed by B."""
    a, b = np.split(X, 2, axis=-1)
    return np.asarray(np.std(a - b, axis=-1) / 2)


def with_noise(X: Array, noise: float) -> Array:
    """The rows with A − B scaled to this noise.

    In a quieter recording, A + B gets the noise that it lacks. A noisier one cannot lose any, so
    its criterion rises at least as far as it would have with less noise.
    """
    a, b = np.split(X, 2, axis=-1)
    own = noise_of(X)[..., None]
    unit = (a - b) / 2 / np.where(own > 0, own, 1)
    mean, rest = (a + b) / 2 + unit * np.sqrt(np.maximum(noise**2 - own**2, 0)), unit * noise
    return np.concatenate([mean + rest, mean - rest], axis=-1)
