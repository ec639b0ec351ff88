"""Flat-spectrum chirps that make up for the cochlea's travel time (Corona-Strauss 2009, 2.1)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from sweepgraph import Array, InputError

from .waveforms import check_nyquist

BROADBAND = (100.0, 10000.0)
# Chosen: a filtered chirp rings for this many times the inverse of its bandwidth, and its spectrum
# falls over this many octaves at each edge.
_RINGING, _SKIRT = 3.0, 0.5

# Table 2.1, with its swapped edges 490 and 495 Hz put back: these give the printed durations.
DE_BOER_BANDS = ((108.0, 495.0), (490.0, 1135.0), (1230.0, 2600.0), (2950.0, 10500.0))

# Table App. 1, by level in dB SPL.
NEELY_BANDS: dict[float, tuple[tuple[float, float], ...]] = {
    40: ((105, 395), (437.5, 1062.5), (1400, 2600), (2755, 5260), (5477, 10523.5)),
    30: ((88, 412), (420, 1080), (1390, 2610), (2790, 5210), (5430, 10570)),
    20: ((108, 392), (410, 1090), (1395, 2605), (2735, 5265), (5720, 10280)),
}


@dataclass(frozen=True)
class CochlearDelay:
    """The travel time ``scale × (f + shift) ** -exponent`` to the place of frequency f."""

    scale: float
    exponent: float
    shift: float = 0.0

    def __call__(self, frequency: Any) -> Any:
        return self.scale * (frequency + self.shift) ** -self.exponent

    def duration(self, band: tuple[float, float]) -> float:
        """How long a chirp over ``band`` lasts."""
        return float(self(band[0]) - self(band[1]))

    def cycles(self, start: float, delay: Any) -> Any:
        """The cycles of a chirp from the frequency ``start`` up to the place with ``delay``.

        It is the integral of the inverse function, f = (scale / delay) ** (1 / exponent) − shift.
        Without the shift that is equation 2.1.4, over 2π.
        """
        first, power = self(start), 1 - 1 / self.exponent
        swept = self.scale ** (1 / self.exponent) * (first**power - delay**power) / power
        return swept - self.shift * (first - delay)

    def half_waves(self, band: tuple[float, float]) -> float:
        """How many half-waves a chirp over ``band`` holds."""
        return float(2 * self.cycles(band[0], self(band[1])))


DE_BOER = CochlearDelay(4.78, 1.1, 165.4)
"""De Boer's cochlear model (equation 2.1.5)."""


def neely_delay(level: float) -> CochlearDelay:
    """The mechanical part of Neely's wave V latency at a level in dB SPL (equation 2.1.1)."""
    return CochlearDelay(12.9e-3 * 5 ** (-level / 100) * 1000**0.413, 0.413)


def chirp(delay: CochlearDelay, band: tuple[float, float], sfreq: float) -> Array:
    """A rising chirp with a flat spectrum and a peak of 1 (equations 2.1.2 to 2.1.4).

    It starts at zero. Its last quarter cycle is faded out, so it ends at zero whatever the band.

    >>> len(chirp(DE_BOER, (100, 10000), 100_000))
    1013
    """
    if not 0 < band[0] < band[1]:
        raise InputError(f"a chirp's band must rise from above 0 Hz, and {list(band)} does not")
    check_nyquist(band[1], sfreq)
    times = np.arange(math.ceil(delay.duration(band) * sfreq)) / sfreq
    if len(times) < 4:
        raise InputError(f"a chirp over {list(band)} Hz lasts under 4 samples: widen the band")
    remaining = delay(band[0]) - times
    # The square root of the sweep rate df/dt, in which the shift drops out (equation 2.1.3).
    envelope = remaining ** (-(1 / delay.exponent + 1) / 2)
    fade = np.minimum((times[-1] - times) * 4 * band[1], 1)
    wave = envelope * np.sin(2 * np.pi * delay.cycles(band[0], remaining))
    wave *= np.sin(np.pi / 2 * fade) ** 2
    wave[0] = 0
    return np.asarray(wave / np.abs(wave).max())


def filtered_chirp(delay: CochlearDelay, band: tuple[float, float], sfreq: float) -> Array:
    """What a band-pass filter leaves of a broadband chirp, with a peak of 1.

    Its spectrum is at half height on the band's edges. It lasts a few periods longer than the
    sweep, which is what keeps it within its band.
    """
    centre, octaves = math.sqrt(band[0] * band[1]), math.log2(band[1] / band[0])
    check_nyquist(band[1], sfreq)
    count = round((delay.duration(band) + _RINGING / (band[1] - band[0])) * sfreq)
    frequencies = np.fft.rfftfreq(16 * count, 1 / sfreq)[1:]
    beyond = np.abs(np.log2(frequencies / centre)) - octaves / 2
    gains = np.cos(np.pi / 2 * np.clip(0.5 + beyond / _SKIRT, 0, 1)) ** 2
    arrivals = count / sfreq / 2 + delay(centre) - delay(frequencies)
    phases = 2 * np.pi * np.cumsum(arrivals) * frequencies[0]
    wave = np.fft.irfft(np.r_[0, gains * np.exp(-1j * phases)])[:count]
    wave *= scipy.signal.windows.tukey(count, 0.5)
    return np.asarray(wave / np.abs(wave).max())


def fit_band(
    delay: CochlearDelay, band: tuple[float, float], min_half_waves: int = 3
) -> tuple[float, float]:
    """The nearest band whose chirp holds a whole number of half-waves, and so ends at zero.

    Both edges move by the same ratio, which keeps the band's geometric centre.
    """
    if not 0 < band[0] < band[1]:
        raise InputError(f"a chirp's band must rise from above 0 Hz, and {list(band)} does not")
    centre = math.sqrt(band[0] * band[1])
    wanted = max(min_half_waves, round(delay.half_waves(band)))

    def excess(ratio: float) -> float:
        return delay.half_waves((centre / ratio, centre * ratio)) - wanted

    widest = 100 * band[1] / centre
    if excess(widest) < 0:
        raise InputError(f"no chirp around {centre:.0f} Hz holds {wanted} half-waves")
    ratio = scipy.optimize.brentq(excess, 1, widest)
    return centre / ratio, centre * ratio
