"""The responses of a simulated subject: brainstem, cortex and emissions."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy
from sweepgraph import Array
from sweepgraph_stimuli import neely_delay

from .cochlea import Excitation

NHL_IN_SPL = 30.0
"""The dB pe SPL of 0 dB nHL, which is taken to be the click's for every stimulus."""


@dataclass(frozen=True)
class Peak:
    """A Gaussian deflection of one place's response, in seconds after that place is reached.

    ``growth`` is the dB of sensation level over which it gains 63% of its height.
    """

    latency: float
    width: float
    height: float
    growth: float


@dataclass(frozen=True)
class Physiology:
    """What sets one subject apart, other than the audiogram.

    Attributes:
        places: The lowest and highest frequency of the cochlea.
        peaks: The brainstem's response to one place.
        travel: The cochlear travel time, as a multiple of Neely's.
        lag: Added to every brainstem latency.
        size: A factor on every evoked potential.
        halving_rate: The further stimuli a second at which a brainstem response is half as large.
        cortical_pace: A factor on cortical latencies.
        emission: The RMS pressure of a healthy ear's emission to an 80 dB pe SPL click, in Pa.
    """

    places: tuple[float, float]
    peaks: tuple[Peak, ...]
    travel: float = 1.0
    lag: float = 0.0
    size: float = 1.0
    halving_rate: float = 250.0
    cortical_pace: float = 1.0
    emission: float = 100e-6

    @property
    def frequencies(self) -> Array:
        """Places a twelfth of an octave apart."""
        low, high = self.places
        return np.asarray(low * 2 ** (np.arange(round(12 * np.log2(high / low)) + 1) / 12))

    def individual(self, rng: np.random.Generator, variability: float) -> Self:
        """One member of the population, which varies as in Elberling et al. 2010."""
        travel, lag, size, pace, emission = variability * rng.standard_normal(5).clip(-2.5, 2.5)
        return dataclasses.replace(
            self,
            travel=self.travel * np.exp(0.14 * travel),
            lag=self.lag + 0.15e-3 * lag,
            size=self.size * np.exp(0.2 * size),
            cortical_pace=self.cortical_pace * np.exp(0.06 * pace),
            emission=self.emission * 10 ** (4 * emission / 20),
        )


def _waves(*rows: tuple[float, float, float, float]) -> tuple[Peak, ...]:
    """Peaks from rows in ms, ms, nV and dB."""
    return tuple(Peak(t * 1e-3, w * 1e-3, h * 1e-9, growth) for t, w, h, growth in rows)


# Waves I, III and V, each with its trough, and the slow wave that carries V. The last four rows
# are fitted to the latencies and amplitudes of Elberling et al. 2010.
_ADULT = _waves(
    (0.45, 0.20, 900, 150),
    (1.05, 0.30, -600, 150),
    (2.55, 0.25, 500, 80),
    (3.20, 0.30, -420, 80),
    (4.38, 0.54, 455, 10.4),
    (5.61, 0.65, -380, 10.4),
    (3.88, 1.20, 115, 10.4),
    (7.58, 1.60, -85, 10.4),
)
# A newborn's brainstem conducts more slowly (I to V takes 5 ms), and its wave V is smaller.
_INFANT = tuple(
    Peak(0.2e-3 + 1.25 * p.latency, 1.15 * p.width, p.height * (0.75 if i > 3 else 1), p.growth)
    for i, p in enumerate(_ADULT)
)
_MOUSE = _waves(
    *(
        row
        for latency, height in ((1.0, 5000), (1.9, 4000), (2.7, 3000), (3.6, 3500), (4.7, 1500))
        for row in ((latency, 0.17, height, 45), (latency + 0.42, 0.2, -0.85 * height, 45))
    )
)
PRESETS = {
    "adult": Physiology((177, 11314), _ADULT),
    "infant": Physiology(
        (177, 11314), _INFANT, halving_rate=150, cortical_pace=1.5, emission=250e-6
    ),
    "mouse": Physiology((4000, 64000), _MOUSE, travel=0.3, halving_rate=150),
}


def _bell(times: Array, centre: Any, width: Any) -> Array:
    return np.asarray(np.exp(-0.5 * ((times - centre) / width) ** 2))


def brainstem(
    body: Physiology, excitation: Excitation, drive: Array, level: float, sfreq: float
) -> Array:
    """The ABR: the sum over all places of one unit response, delayed by the travel time.

    ``drive`` is each place's sensation level, and ``level`` the stimulus's in dB SPL. A chirp
    beats a click here only because its places respond together.
    """
    active = drive > 0
    if not active.any():
        return np.zeros(1)
    places, drive = excitation.places[active], drive[active]
    delays = excitation.arrivals[active] + body.travel * neely_delay(level)(places) + body.lag
    last = body.peaks[-1]
    times = np.arange(round((delays.max() + last.latency + 4 * last.width) * sfreq)) / sfreq
    response = np.zeros(len(times))
    # Apical places fire less in step, so they count for less.
    synchrony = 1 / (1 + body.places[0] / places)
    together = _bell(delays[:, None], delays, 0.5e-3)
    for peak in body.peaks:
        strength = 1 - np.exp(-drive / peak.growth)
        # Places that fire together suppress each other, so their sum grows with its root.
        part = np.maximum(together @ strength / strength.max(), 1) / len(active)
        weights = peak.height * synchrony * strength / len(active) / np.sqrt(part)
        response += weights @ _bell(times, delays[:, None] + peak.latency, peak.width)
    return body.size * response


def microphonic(sound: Array, sfreq: float, level: float) -> Array:
    """The hair cells' copy of a sound, which rings on. Its peak is 1 at 80 dB, and saturates.

    The shape is made up: 0.9 ms of travel through the earphone's tube, and a resonance at 1.2 kHz.
    """
    times = np.maximum(np.arange(round(8e-3 * sfreq)) / sfreq - 0.9e-3, 0)
    wave = scipy.signal.fftconvolve(
        sound, np.sin(2 * np.pi * 1200 * times) * np.exp(-times / 1.2e-3)
    )
    pressure = 10 ** ((level - 80) / 20)
    return np.asarray(wave / np.abs(wave).max() * pressure * np.sqrt(10 / (9 + pressure**2)))


def cortex(body: Physiology, drive: float, rare: bool, sfreq: float) -> Array:
    """P1, N1 and P2 at a sensation level, and the P300 after a rare stimulus that was heard."""
    if drive <= 0:
        return np.zeros(1)
    times = np.arange(round(0.8 * body.cortical_pace * sfreq)) / sfreq / body.cortical_pace
    quiet = np.exp(-drive / 25)
    n1, p2 = 0.1 + 0.055 * quiet, 0.175 + 0.08 * quiet
    shape = 0.12 * _bell(times, n1 - 0.05, 0.012) - 0.52 * _bell(times, n1, 0.02)
    shape += 0.5 * _bell(times, p2, 0.03) - 0.12 * _bell(times, p2 + 0.11, 0.05)
    response = 14e-6 * np.sqrt(min(drive, 80) / 80) * shape
    if rare:
        response += 10e-6 * (1 - quiet) * _bell(times, 0.33 + 0.05 * quiet, 0.055)
    return np.asarray(body.size * response)


def emission(
    body: Physiology,
    excitation: Excitation,
    threshold: Array,
    level: float,
    sfreq: float,
    rng: np.random.Generator,
) -> Array:
    """The transient-evoked emission in Pa, at a level in dB pe SPL (Dietl 2005, 6.1.2).

    Every place sends back a wavelet of random strength and phase, after 20 ms at 500 Hz and 4 ms
    at 5 kHz. It is whole up to 15 dB of hearing loss and gone from 35 dB. It grows in proportion
    to the stimulus up to 35 dB SPL, and by 0.2 dB per dB above.
    """
    places = excitation.places
    times = np.arange(round(0.04 * sfreq)) / sfreq
    delays = (0.02 * (places / 500) ** -0.7)[:, None]
    phases = 2 * np.pi * (places[:, None] * (times - delays) + rng.random((len(places), 1)))
    middle_ear = _bell(np.log2(places), np.log2(1900), 1.1) * (places < 0.4 * sfreq)
    strength = rng.rayleigh(size=len(places)) * middle_ear * np.sqrt(places)
    wavelets = strength[:, None] * _bell(times, delays, 0.18 * delays) * np.cos(phases)
    healthy = np.sqrt(np.mean(wavelets.sum(axis=0)[times < 0.02] ** 2))
    local = level + excitation.levels
    growth = 10 ** ((np.minimum(local - 35, 0) + 0.2 * (np.maximum(local, 35) - 80)) / 20)
    intact = np.clip((35 - threshold) / 20, 0, 1)
    return np.asarray(body.emission / healthy * (growth * intact) @ wavelets)


def ear_canal(sound: Array, sfreq: float, distortion: float, fit: float) -> Array:
    """The stimulus as the probe's microphone hears it, with the peak of ``sound``, in Pa.

    The loudspeaker rings, and compresses by ``distortion`` at 80 dB pe SPL. As ``fit`` falls
    from 1 to 0, the probe leaks, so the sound is weaker and rings longer.
    """
    times = np.arange(round(0.02 * sfreq)) / sfreq
    ringing = np.exp(-times / (0.3e-3 + 0.9e-3 * (1 - fit))) * np.cos(2 * np.pi * 2500 * times)
    peak = np.abs(sound).max()
    heard = np.convolve(sound, ringing)
    heard *= peak / np.abs(heard).max() * (0.3 + 0.7 * fit)
    return np.asarray(heard / (1 + distortion * np.abs(heard) / pascals(80)))


def pascals(level: float) -> float:
    """The peak pressure at a level in dB pe SPL."""
    return float(np.sqrt(2) * 20e-6 * 10 ** (level / 20))
