"""What a sound does to each place of a cochlea with a given audiogram."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
import scipy
from sweepgraph import Array, Hertz

Loss: TypeAlias = Literal["normal", "high_frequency", "pantonal", "deaf"]
Audiogram: TypeAlias = float | Loss | dict[Hertz, float]

LOSSES: dict[str, float | dict[float, float]] = {
    "normal": 0.0,
    "high_frequency": {1500: 5, 3000: 45, 6000: 60},
    "pantonal": 50.0,
    "deaf": 1000.0,
}


def thresholds(audiogram: Audiogram, places: Array) -> Array:
    """An audiogram at these frequencies: linear over log frequency, and level beyond its ends."""
    known = LOSSES[audiogram] if isinstance(audiogram, str) else audiogram
    if not isinstance(known, Mapping):
        return np.full(len(places), float(known))
    frequencies, levels = zip(*sorted(known.items()), strict=True)
    return np.asarray(np.interp(np.log(places), np.log(frequencies), levels))


@dataclass(frozen=True, eq=False)
class Excitation:
    """For each place: its frequency, its dB below the most excited one, and when it is reached."""

    places: Array
    levels: Array
    arrivals: Array


def excite(wave: Array, sfreq: float, places: Array) -> Excitation:
    """Pass a waveform through a bank of auditory filters, without their travel time.

    The filters have the magnitude of fourth-order gammatones one ERB wide, behind an earphone
    and a middle ear that weaken the outer octaves. A place is reached when its envelope passes half
    of its peak, counted from when an impulse's would.
    """
    return _excite(wave.astype(float).tobytes(), sfreq, places.astype(float).tobytes())


@lru_cache(maxsize=32)
def _excite(samples: bytes, sfreq: float, frequencies_of_places: bytes) -> Excitation:
    wave, places = np.frombuffer(samples), np.frombuffer(frequencies_of_places)
    lead = round(0.02 * sfreq)
    size = scipy.fft.next_fast_len(len(wave) + 2 * lead)
    frequencies = np.fft.rfftfreq(size, 1 / sfreq)
    widths = 1.019 * (24.7 + 0.108 * places[:, None])
    filters = (1 + ((frequencies - places[:, None]) / widths) ** 2) ** -2
    filters *= frequencies / np.hypot(frequencies, 6 * places[0])
    filters /= 1 + (frequencies / (places[-1] / 3)) ** 2

    def envelopes(sound: Array) -> tuple[Array, Array]:
        spectrum = np.fft.rfft(np.pad(sound, (lead, 0)), size)
        envelope = np.abs(scipy.fft.ifft(filters * spectrum, size))
        peaks = envelope.max(axis=1)
        return peaks, np.argmax(envelope >= peaks[:, None] / 2, axis=1) / sfreq

    peaks, arrivals = envelopes(wave)
    levels = 20 * np.log10(np.maximum(peaks / peaks.max(), 1e-9))
    return Excitation(places, levels, np.maximum(arrivals - envelopes(np.ones(1))[1], 0))


def sensation(levels: Array, threshold: Array) -> Array:
    """The dB above threshold at which a normal ear would be driven as strongly.

    A cochlear loss recruits: from its threshold it catches up with a normal ear at 100 dB, but
    grows at most three times as fast.
    """
    steepness = 100 / np.clip(100 - threshold, 100 / 3, 100)
    above = np.maximum(levels - threshold, 0)
    return np.asarray(np.minimum(above * steepness, np.maximum(levels, above)))
