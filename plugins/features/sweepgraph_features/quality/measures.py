"""Three measures of an ABR's quality (Corona-Strauss and Strauss, II-D)."""

import math
from collections.abc import Iterator

import numpy as np
from sweepgraph import Array

from ..averages.accumulating import RunningAverage


def rayleigh_p(resultant: Array, count: int) -> Array:
    """The Rayleigh test's p-value for the length of a sum of unit phasors (Zar's approximation)."""
    root = np.sqrt(1 + 4 * count + 4 * np.maximum(count**2 - resultant**2, 0))
    return np.asarray(np.exp(root - 1 - 2 * count))


class RunningQuality:
    """The quality of all sweeps so far. ``sigma`` is the weight in eq. 3."""

    def __init__(self, samples: int, sigma: float = 250.0) -> None:
        self.sigma = sigma
        self.average = RunningAverage((samples,))
        self._resultant = np.zeros(samples, complex)

    def add(self, sweeps: Array, phasors: Array) -> None:
        """Add sweeps × samples, and their unit phasors at one scale."""
        self.average.add(sweeps)
        self._resultant += phasors.sum(axis=0, dtype=complex)

    def measures(self) -> dict[str, float]:
        """The measures, which need two sweeps.

        ``residual_noise_energy`` is eq. 1, in V², and ``residual_noise`` the same as an RMS in V.
        ``reproducibility`` is eq. 2. ``phase_quality`` is eq. 3: roughly the number of samples
        at which the phase is locked with p < 1 / sigma.
        """
        variance = self.average.variance
        even, odd = (half - half.mean() for half in self.average.halves)
        p = rayleigh_p(np.abs(self._resultant), self.average.sweeps)
        return {
            "residual_noise": math.sqrt(variance.mean()),
            "reproducibility": float(even @ odd / (math.sqrt(even @ even * (odd @ odd)) or 1)),
            "phase_quality": round(float(np.exp(-((self.sigma * p) ** 2)).sum()), 9),
            "residual_noise_energy": float(variance.sum()),
        }


def quality_checkpoints(first: int) -> Iterator[int]:
    """Sweep counts from ``first`` on, 10 apart at first and then about 2% apart."""
    while True:
        yield first
        first += 10 * (1 + first // 500)
