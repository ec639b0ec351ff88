"""How well the partial averages A and B agree (Dietl 2005, 3.4.1). Time is the last axis."""

import numpy as np
from sweepgraph import Array


def ab_energies(a: Array, b: Array) -> tuple[Array, Array]:
    """|A + B|² and |A − B|², each raised by a trace so that their ratio always exists."""
    agreeing, differing = np.abs(a + b) ** 2, np.abs(a - b) ** 2
    trace = 1e-12 * (agreeing + differing).mean(axis=-1, keepdims=True) + 1e-100
    return agreeing + trace, differing + trace


def ab_snr(a: Array, b: Array) -> Array:
    """The energy of A + B over that of A − B (eq. 3.14). Noise alone gives about 1."""
    agreeing, differing = ab_energies(a, b)
    return np.asarray(agreeing.sum(axis=-1) / differing.sum(axis=-1))


def ab_correlation(a: Array, b: Array) -> Array:
    """The reproducibility: the product of A and B (eq. 3.22), over that of their norms."""
    norms = np.linalg.norm(a, axis=-1) * np.linalg.norm(b, axis=-1)
    return np.asarray((a * np.conj(b)).real.sum(axis=-1) / np.where(norms, norms, 1))


def variance_ratio(a: Array, b: Array) -> Array:
    """F_r: the variance of A + B over that of A − B (eq. 3.15)."""
    return ab_snr(a - a.mean(axis=-1, keepdims=True), b - b.mean(axis=-1, keepdims=True))


def fsp_star(sweeps: Array) -> Array:
    """F_SP*: the average's variance over the mean variance across sweeps (eq. 3.16).

    Sweeps lie along the first axis. Noise alone gives about one over their number.
    """
    return np.asarray(sweeps.mean(axis=0).var(axis=-1) / sweeps.var(axis=0, ddof=1).mean(axis=-1))
