"""Removing mains hum from long sweeps."""

from functools import lru_cache

import numpy as np
from pydantic import Field
from sweepgraph import Array, Hertz, Node, Sweeps

from .evidence import MAINS

# With fewer periods than this in a sweep, the hum's frequency is too like its neighbours.
_LEAST_PERIODS = 7


@lru_cache(maxsize=8)
def _fit(samples: int, sfreq: float, frequencies: tuple[float, ...]) -> tuple[Array, Array]:
    """Samples × sinusoids, and the matrix that gives their amplitudes in a sweep."""
    place = np.linspace(-1, 1, samples)[:, None]
    waves = np.exp(2j * np.pi * np.outer(np.arange(samples) / sfreq, frequencies))
    # An amplitude that changes along the sweep allows for a mains frequency that is a little off.
    hum = np.hstack([waves, waves * place]).view(float)
    # The taper keeps slow waves, which are far larger, out of the fit.
    taper = np.sqrt(1.001 - place**2) ** 3
    amplitudes = np.linalg.pinv(np.hstack([hum, place**0, place]) * taper, 1e-6) * taper.T
    return hum, amplitudes[:-2].T


class RemoveHum(Node):
    """Fits mains hum and its harmonics to each sweep, and subtracts them. Put it before the filter.

    It is for sweeps of 140 ms or more, such as cortical ones. Shorter ones pass as they are: there
    it would take the response too, and ``check_assumptions`` guards the test instead.
    """

    name = "remove_hum"
    emits = Sweeps
    per_condition = False
    shapes_model = False
    mains: list[Hertz] = Field(list(MAINS), description="The mains frequencies, in Hz.")
    harmonics: int = Field(7, ge=1, le=50, description="How many multiples of each to remove.")

    def check(self) -> None:
        if min(self.mains, default=1) <= 0:
            raise ValueError("a mains frequency must be above 0 Hz")

    def process(self, sweeps: Sweeps) -> Sweeps:
        samples, sfreq = sweeps.data.shape[2], sweeps.sfreq
        frequencies = {
            number * mains
            for mains in self.mains
            for number in range(1, self.harmonics + 1)
            if number * mains <= sfreq / 2 and samples / sfreq * mains >= _LEAST_PERIODS
        }
        if not frequencies:
            return sweeps
        hum, amplitudes = _fit(samples, sfreq, tuple(sorted(frequencies)))
        return sweeps.replace(data=sweeps.data - sweeps.data @ amplitudes @ hum.T)
