"""An emission's frequency bands, each within the latencies at which it can come."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
import scipy
from pydantic import Field
from sweepgraph import Array, Component, Hertz, InputError, Sweeps

# A band is listened to from and to these multiples of its usual latency.
_EARLIEST, _LATEST = 0.4, 1.9
_LEAST_SAMPLES = 8


def emission_latency(frequency: Array | float) -> Array:
    """The usual latency in seconds: 20 ms at 500 Hz and 4 ms at 5 kHz (Dietl 2005, 6.1.2)."""
    return np.asarray(0.02 * (np.asarray(frequency) / 500) ** -0.7)


@dataclass(frozen=True, eq=False)
class Bands:
    """Real coefficients of a sweep, grouped by band.

    Attributes:
        atoms: Samples × coefficients. A band's squares add up to its mean square in the window.
        members: Coefficients × bands: 1 where one belongs to a band.
    """

    centres: Array
    atoms: Array
    members: Array


@lru_cache(maxsize=16)
def _bands(
    centres: tuple[float, ...], samples: int, sfreq: float, tmin: float, latencies: bool
) -> Bands:
    middles = np.sqrt(np.multiply(centres[1:], centres[:-1]))
    lows = np.maximum(np.append(centres[0] * 2**-0.25, middles), np.multiply(centres, 2**-0.3))
    highs = np.minimum(np.append(middles, centres[-1] * 2**0.25), np.multiply(centres, 2**0.3))
    times, found = tmin + np.arange(samples) / sfreq, {}
    for centre, low, high in zip(centres, lows, np.minimum(highs, sfreq / 2), strict=True):
        share = times / emission_latency(centre)
        inside = (share >= _EARLIEST) & (share <= _LATEST) | (not latencies)
        if (length := int(inside.sum())) < _LEAST_SAMPLES:
            continue
        count = max(round((high - low) * length / sfreq), 1)
        frequencies = low + (np.arange(count) + 0.5) * (high - low) / count
        taper = np.zeros(samples)
        taper[inside] = scipy.signal.windows.tukey(length, 0.4 * latencies)
        waves = taper[:, None] * np.exp(2j * np.pi * np.outer(times, frequencies))
        found[centre] = waves.view(float) * np.sqrt(2 * (high - low) / count / sfreq / samples)
    if not found:
        raise InputError("no band's emission can lie within the window. Set another window.")
    members = scipy.linalg.block_diag(*(np.ones((each.shape[1], 1)) for each in found.values()))
    return Bands(np.array(list(found)), np.hstack(list(found.values())), members)


class BandOptions(Component):
    """The parameters of the nodes that look at an emission band by band."""

    bands: Sequence[Annotated[Hertz, Field(gt=0)]] = Field(
        [1000, 1500, 2000, 3000, 4000],
        min_length=1,
        description="The centres of the half-octave bands, in Hz. Those outside the pass band "
        "are left out.",
    )
    latencies: bool = Field(
        True,
        description="Whether a band is taken only from 0.4 to 1.9 times its usual latency, which "
        "leaves out noise, or over the whole window.",
    )

    def bands_of(self, sweeps: Sweeps) -> Bands:
        """The bands for sweeps without margins."""
        low, high = sweeps.band or (0, np.inf)
        high = min(high, 0.45 * sweeps.sfreq)
        if not (centres := tuple(sorted({f for f in self.bands if low <= f <= high}))):
            raise InputError(f"none of the bands {self.bands} lies in {low:g} to {high:g} Hz")
        return _bands(centres, sweeps.data.shape[2], sweeps.sfreq, sweeps.tmin, self.latencies)
