"""Weights that are local in time and frequency, so that an artefact costs only what it covers.

The constants were tuned on the two real mice and on simulated adults.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from sweepgraph import Array

# A band's usual power is that of about this many latest sweeps.
_MEMORY = 100
# Weights stay level up to this multiple of the usual power, so Gaussian noise loses little.
_KNEE = 2.5
# The local power is taken over this many periods (an SD), and by this factor less in the next band.
_PERIODS = 1.0
_NEXT_BAND = 0.6


@dataclass(frozen=True, eq=False)
class Octaves:
    """Splits sweeps into bands of about an octave, which add up to the whole.

    Attributes:
        split: Samples × bands × points, the points being a coarser grid within the window.
        shares: The part of white noise's power that each band passes.
        in_time: For each band, points × points: smooths the power over time.
        across: Bands × bands: smooths it over frequency.
    """

    split: Array
    shares: Array
    in_time: Array
    across: Array

    def __call__(self, data: Array) -> Array:
        rows = data.reshape(-1, len(self.split)) @ self.split.reshape(len(self.split), -1)
        return np.asarray(rows.reshape(*data.shape[:-1], *self.split.shape[1:]))


@lru_cache(maxsize=16)
def octaves(samples: int, start: int, stop: int, low: float, high: float) -> Octaves:
    """The bands for a window from ``start`` to ``stop``. Frequencies are in cycles per sample."""
    step = max(int(1 / (4 * high)), 1)
    grid = np.arange(start + step // 2, stop, step)
    edges = np.geomspace(low, high, max(round(np.log2(high / low)), 2) + 1)
    centres = np.sqrt(edges[1:] * edges[:-1])
    bands = np.arange(len(centres))
    # Filtering the cosine transform mirrors each sweep at its ends.
    frequencies = np.arange(samples) / (2 * samples)
    place = np.interp(np.log(np.maximum(frequencies, 1e-12)), np.log(centres), bands)
    gains = np.cos(np.pi / 2 * np.clip(place - bands[:, None], -1, 1)) ** 2
    gains *= np.clip(2.5 - 1.5 * frequencies / high, 0, 1) * (frequencies > 0)
    impulses = scipy.fft.dct(1.0 * (np.arange(samples)[:, None] == grid), axis=0)
    split = scipy.fft.idct(gains.T[..., None] * impulses[:, None], axis=0)
    lags = (grid[:, None] - grid) * centres[:, None, None] / _PERIODS
    in_time = np.exp(-0.5 * lags**2)
    across = _NEXT_BAND ** np.abs(bands[:, None] - bands)
    return Octaves(
        split,
        (gains**2).mean(axis=1),
        in_time / in_time.sum(axis=1, keepdims=True),
        across / across.sum(axis=1, keepdims=True),
    )


class UsualPower:
    """The running power of each band, which ignores signs and is little moved by artefacts."""

    def __init__(self) -> None:
        self._state: Array | None = None
        self._sweeps = 0

    def __call__(self, bands: Array) -> Array:
        """For sweeps × channels × bands × points: the power up to and including each sweep."""
        logs = np.log(bands**2 + 1e-60).mean(axis=-1, keepdims=True)
        keep = 1 - 1 / _MEMORY
        state = np.zeros_like(logs[:1]) if self._state is None else self._state
        total, self._state = scipy.signal.lfilter([1 - keep], [1, -keep], logs, axis=0, zi=state)
        seen = 1 - keep ** (self._sweeps + 1 + np.arange(len(logs)))
        self._sweeps += len(logs)
        # The geometric mean of a Gaussian's square lies this far below its variance.
        return np.asarray(2 * np.exp(total / seen[:, None, None, None] + np.euler_gamma))


def weigh(bands: Array, usual: Array, bank: Octaves) -> Array:
    """Add the bands up again, each divided by the noise density around it in its own sweep."""
    relative = (bands**2 / usual).reshape(-1, *bands.shape[-2:])
    local = bank.across @ (relative.transpose(1, 0, 2) @ bank.in_time).transpose(1, 0, 2)
    excess = np.sqrt(np.sqrt(1 + np.square(np.square(local / _KNEE)))).reshape(bands.shape)
    return np.asarray((bands / excess * (bank.shares[:, None] / usual)).sum(axis=-2))
