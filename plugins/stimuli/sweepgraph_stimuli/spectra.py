"""The spectrum of a sound, and the filters that model an earphone."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from sweepgraph import Array

_FILTER_SECONDS = 0.08  # long enough to follow a response that bends at 100 Hz


class Spectrum(NamedTuple):
    """The share of a sound's energy at each of evenly spaced frequencies."""

    frequencies: Array
    shares: Array

    @classmethod
    def of(cls, wave: Array, sfreq: float) -> "Spectrum":
        """The spectrum of a waveform that has silence on both sides."""
        count = scipy.fft.next_fast_len(max(2 * len(wave), round(sfreq / 4)), real=True)
        power = np.abs(scipy.fft.rfft(wave, count)) ** 2
        return cls(scipy.fft.rfftfreq(count, 1 / sfreq), power / power.sum())

    @classmethod
    def white(cls, bands: list[tuple[float, float]]) -> "Spectrum":
        """The spectrum of noise that is white within some bands."""
        frequencies = np.arange(0.5, max(high for _, high in bands))
        inside = np.any([(frequencies > low) & (frequencies < high) for low, high in bands], axis=0)
        return cls(frequencies, inside / inside.sum())

    @property
    def band(self) -> tuple[float, float]:
        """The frequencies that have a twentieth of the energy below them, and above them."""
        low, high = self.frequencies[np.cumsum(self.shares).searchsorted([0.05, 0.95])]
        return float(low), float(high)

    @property
    def broad(self) -> bool:
        """Whether the energy fills over 2.5 octaves and 2 kHz, as that of a few tones does not."""
        filled = (self.frequencies[1] - self.frequencies[0]) / np.square(self.shares).sum()
        return bool(filled > 2000 and self.band[1] > 2**2.5 * self.band[0])


def interpolate(frequencies: Array, known: tuple[tuple[float, float], ...]) -> Array:
    """Levels between measured (frequency, dB) points, over log frequency, and level beyond."""
    at, levels = np.array(known).T
    return np.asarray(np.interp(np.log(np.maximum(frequencies, at[0])), np.log(at), levels))


@lru_cache(maxsize=16)
def measured_powers(impulse_response: tuple[float, ...], sfreq: float) -> tuple[Array, Array]:
    """Closely spaced frequencies, and the squared gain of an impulse response at each."""
    count = 8 * len(impulse_response)
    return np.fft.rfftfreq(count, 1 / sfreq), np.abs(np.fft.rfft(impulse_response, count)) ** 2


@lru_cache(maxsize=16)
def earphone_filters(known: tuple[tuple[float, float], ...], sfreq: float) -> Array:
    """Two impulse responses with the measured gains: of linear phase, and of minimum phase.

    The second comes from folding the cepstrum onto positive times.
    """
    count = 2 ** max(math.ceil(math.log2(_FILTER_SECONDS * sfreq)), 4)
    log_gain = interpolate(np.fft.rfftfreq(count, 1 / sfreq), known) / 20 * math.log(10)
    cepstrum = np.fft.irfft(log_gain)
    cepstrum[1 : count // 2] *= 2
    cepstrum[count // 2 + 1 :] = 0
    linear = np.fft.fftshift(np.fft.irfft(np.exp(log_gain)))
    return np.array([linear, np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))])
