"""A speaker's response, harmonics and noise from an exponential sine sweep (Farina's method).

Each frequency has its own moment in the sweep. Undoing that turns the recording into an impulse
response, with each harmonic's own a fixed time before it, and only noise after it.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from sweepgraph import Array
from sweepgraph_stimuli import SWEPT_BEYOND

_PER_OCTAVE = 12
_KEPT_SECONDS = 0.008  # of the impulse response: a speaker's ringing, and echoes from within 1 m
_KEPT_CYCLES = 16
_LONG = 12  # later echoes are sought in this many times as much, and noise in as much after that
_PACE = 40  # the sweep rises by a factor of e in this many times what is kept
_HARMONICS = (2, 3, 4, 5)
_FADE = 1.1  # the factor over which the sweep fades in and out
LONGEST_DELAY = 0.7
"""The most seconds from the output to the input."""


@dataclass(frozen=True, eq=False)
class Response:
    """What a sweep showed at each of its ``tones``. Pressures are scaled as in ``at_ear``.

    Attributes:
        gain: The pressure that a sine with an amplitude of 1 makes.
        peak: The highest such gain nearby, and for the outermost tones in the sweep beyond.
        amplitude: The amplitude that was played.
        noise: The pressure of the noise that lies on the tone.
        harmonics: That of its harmonics below the Nyquist frequency, less their noise.
        echo: The most that echoes beyond ``impulse`` add, as a part of the gain.
        impulse: The impulse response.
    """

    gain: Array
    peak: Array
    amplitude: Array
    noise: Array
    harmonics: Array
    echo: Array
    impulse: Array

    @property
    def pressure(self) -> Array:
        """The pressure of each tone as it was played."""
        return np.asarray(self.gain * self.amplitude)


class SineSweep:
    """A sweep over a range of frequencies, and a little beyond.

    Attributes:
        tones: The frequencies at which it reports, a twelfth of an octave apart.
        tail: The samples to record after its end.
    """

    def __init__(self, low: float, high: float, sfreq: float) -> None:
        self.sfreq = sfreq
        self.tones = np.geomspace(low, high, math.ceil(_PER_OCTAVE * math.log2(high / low)) + 1)
        self._band = low / SWEPT_BEYOND, min(high * SWEPT_BEYOND, 0.48 * sfreq)
        first, last = self._band[0] / _FADE, min(self._band[1] * _FADE, 0.495 * sfreq)
        self._kept = 4 * math.ceil(max(_KEPT_SECONDS, _KEPT_CYCLES / low) * sfreq / 4)
        self._pace = _PACE * self._kept / sfreq
        times = np.arange(round(self._pace * math.log(last / first) * sfreq)) / sfreq
        self._first, self._rising = first, first * np.exp(times / self._pace)
        edges = np.log([first, *self._band, last])
        fade = np.sin(np.pi / 2 * np.interp(np.log(self._rising), edges, [0, 1, 1, 0])) ** 2
        self._wave = fade * np.sin(2 * np.pi * self._pace * (self._rising - first))
        self.tail = round(LONGEST_DELAY * sfreq) + 2 * _LONG * self._kept
        self._count = scipy.fft.next_fast_len(2 * len(times) + self.tail, real=True)
        self._frequencies = np.fft.rfftfreq(2 * self._kept, 1 / sfreq)

    def wave(self, amplitudes: Array) -> Array:
        """The sweep, with an amplitude at each of the ``tones``."""
        shape = np.interp(np.log(self._rising), np.log(self.tones), np.log(amplitudes))
        return np.asarray(np.exp(shape) * self._wave)

    def analyse(self, amplitudes: Array, heard: Array) -> Response:
        """The response, from what was heard since the sweep was handed to the card."""
        sent, impulses = self._unswept(self.wave(amplitudes)), self._unswept(heard)
        delay = int(np.abs(impulses[: round(LONGEST_DELAY * self.sfreq)]).argmax())
        found = self._spectrum(impulses, delay) / self._spectrum(sent, 0)
        later = [self._spectrum(impulses, delay + (_LONG + n) * self._kept) for n in range(10)]
        noise = np.mean(np.abs(later) ** 2, axis=0)
        harmonics = np.zeros(len(self.tones))
        for order in _HARMONICS:
            own = self._spectrum(impulses, delay - round(self._pace * math.log(order) * self.sfreq))
            at = order * self.tones
            excess = self._around(np.abs(own) ** 2, at) - 3 * self._around(noise, at)
            harmonics += np.where(at < 0.48 * self.sfreq, excess.clip(0), 0)
        return Response(
            np.sqrt(self._around(np.abs(found) ** 2, self.tones)),
            self._peaks(np.abs(found)),
            amplitudes,
            np.sqrt(self._around(noise, self.tones)),
            np.sqrt(harmonics),
            self._echoes(sent, impulses, delay),
            self._impulse(found),
        )

    def _unswept(self, sound: Array) -> Array:
        """A sound with each frequency moved back by its time in the sweep, and scaled to 1."""
        f = np.fft.rfftfreq(self._count, 1 / self.sfreq).clip(1e-9)
        # The sweep's spectrum, by the method of stationary phase.
        phase = 2 * np.pi * self._pace * (f - self._first - f * np.log(f / self._first)) - np.pi / 4
        inverse = 2 * np.sqrt(f / self._pace) / self.sfreq * np.exp(-1j * phase)
        inverse[f < self._first / 2] = 0
        return np.asarray(
            scipy.fft.irfft(scipy.fft.rfft(sound, self._count) * inverse, self._count)
        )

    def _spectrum(self, impulses: Array, peak: int, spans: int = 1, padded: int = 2) -> Array:
        """The spectrum around a peak, which counts as time 0. Lengths count in what is kept."""
        count = spans * self._kept
        before = count // 4
        part = impulses.take(np.arange(count) + peak - before, mode="wrap")
        part = part * scipy.signal.windows.tukey(count, 0.25)
        return np.fft.rfft(np.roll(np.pad(part, (0, padded * self._kept - count)), -before))

    def _echoes(self, sent: Array, impulses: Array, delay: int) -> Array:
        """Near each tone, by what part a long response differs from the kept one, beyond noise."""
        padded = 4 * _LONG
        played = self._spectrum(sent, 0, _LONG, padded)
        kept = self._spectrum(impulses, delay, 1, padded) / self._spectrum(sent, 0, 1, padded)
        late = np.abs(self._spectrum(impulses, delay, _LONG, padded) / played - kept) ** 2
        quiet = self._spectrum(impulses, delay + _LONG * self._kept, _LONG, padded)
        noise = np.abs(quiet / played) ** 2
        f = np.fft.rfftfreq(padded * self._kept, 1 / self.sfreq)
        parts = []
        for tone in self.tones:
            octaves = np.abs(np.log2(f.clip(1) / tone))
            near, wide = octaves < 0.5 / _PER_OCTAVE, octaves < 0.25
            # Broad noise passes 16 times its mean power once in e^16 bins, and a whistle lasts.
            excess = late[near].max() - max(16 * noise[wide].mean(), 2 * noise[near].max())
            parts.append(math.sqrt(excess) / np.abs(kept[near]).max() if excess > 0 else 0.0)
        return np.array(parts)

    def _around(self, powers: Array, frequencies: Array) -> Array:
        """The mean over a twelfth of an octave around each frequency."""
        near = np.outer(frequencies, 2 ** (np.linspace(-0.5, 0.5, 33) / _PER_OCTAVE))
        return np.asarray(np.interp(near, self._frequencies, powers).mean(axis=1))

    def _peaks(self, gains: Array) -> Array:
        edges = np.r_[self._band[0], self.tones, self._band[1]]
        near = np.geomspace(edges[:-2], edges[2:], 257, axis=1)
        return np.asarray(np.interp(near, self._frequencies, gains).max(axis=1))

    def _impulse(self, found: Array) -> Array:
        """The impulse response. Beyond the sweep its gain stays level, and its phase goes to 0."""
        f = self._frequencies
        inside = np.flatnonzero((f >= self._band[0]) & (f <= self._band[1]))
        gain = np.interp(f, f[inside], np.abs(found[inside]))
        phase = np.interp(f, np.r_[0, f[inside], f[-1]], np.r_[0, np.angle(found[inside]), 0])
        return np.roll(np.fft.irfft(gain * np.exp(1j * phase)), self._kept // 2)
