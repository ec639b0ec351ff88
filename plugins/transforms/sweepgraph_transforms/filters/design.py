"""Butterworth, Bessel and notch filters: causal on a stream, zero-phase within a sweep."""

from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
import scipy
from sweepgraph import Array, InputError

Design = Literal["butterworth", "bessel"]


def band_filter(
    band: tuple[float, float], sfreq: float, design: Design = "butterworth", order: int = 2
) -> Array:
    """Second-order sections of a high-pass and a low-pass, each 3 dB down at its edge in hertz.

    A lower edge of 0, or an upper edge from the Nyquist frequency up, is left out.
    """
    return _band_filter(*band, sfreq, design, order).copy()


@lru_cache(maxsize=64)
def _band_filter(low: float, high: float, sfreq: float, design: Design, order: int) -> Array:
    if low >= sfreq / 2:
        raise InputError(
            f"the band starts at {low:g} Hz, but a recording at {sfreq:g} Hz holds nothing above "
            f"{sfreq / 2:g} Hz. Set another band, or choose a graph for this kind of recording."
        )
    sections = [np.empty((0, 6))]
    for edge, kind in (low, "highpass"), (high, "lowpass"):
        if 0 < edge < sfreq / 2:
            family = "butter" if design == "butterworth" else "bessel_mag"
            sections.append(
                scipy.signal.iirfilter(
                    order, edge, btype=kind, ftype=family, output="sos", fs=sfreq
                )
            )
    return np.concatenate(sections)


def notch_filter(frequency: float, sfreq: float, width: float = 2.0, harmonics: int = 1) -> Array:
    """Second-order sections that remove a frequency and its multiples, up to Nyquist."""
    centres = [k * frequency for k in range(1, harmonics + 1) if k * frequency < sfreq / 2]
    sections = [np.concatenate(scipy.signal.iirnotch(f, f / width, sfreq)) for f in centres]
    return np.reshape(sections, (-1, 6))


def zero_phase(data: Array, sections: Array) -> Array:
    """Filter forwards and backwards along the last axis, which squares the filter's gain.

    Each sweep is mirrored at its ends. Its straight-line trend is filtered apart, exactly, since
    a mirrored slope would leave a kink.
    """
    n = data.shape[-1]
    if not len(sections) or not data.size or n < 3:
        return data
    lines = np.linalg.qr(np.vander(np.arange(n), 2))[0]
    trend = (data @ lines) @ lines.T
    gain = np.prod(sections[:, :3].sum(axis=1) / sections[:, 3:].sum(axis=1)) ** 2
    rest = scipy.signal.sosfiltfilt(sections, data - trend, padtype="even", padlen=n - 1)
    return np.asarray(rest + gain * trend)


class CausalFilter:
    """Filters channels × samples, chunk after chunk, as if they had come whole.

    A sample that is not finite comes out as NaN. The filter then starts afresh, settled on the next
    good sample, as it does at the start, so neither NaN nor a DC offset spreads.
    """

    def __init__(self, sections: Array) -> None:
        self.sections = sections
        self.states: dict[int, Array] = {}

    @cached_property
    def settled(self) -> Array:
        """The state after a constant 1."""
        return np.asarray(scipy.signal.sosfilt_zi(self.sections))

    def restart(self) -> None:
        """Forget the past, as after a gap."""
        self.states.clear()

    def __call__(self, data: Array) -> Array:
        if not len(self.sections) or not data.size:
            return data
        channels = [self._channel(index, samples) for index, samples in enumerate(data)]
        return channels[0][None] if len(channels) == 1 else np.stack(channels)

    def _channel(self, index: int, samples: Array) -> Array:
        finite = np.isfinite(samples)
        if finite.all():
            return self._run(index, samples)
        output = np.full(len(samples), np.nan)
        edges = np.flatnonzero(np.diff(finite, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            if start:
                self.states.pop(index, None)
            output[start:stop] = self._run(index, samples[start:stop])
        if not finite[-1]:
            self.states.pop(index, None)
        return output

    def _run(self, index: int, samples: Array) -> Array:
        state = self.states[index] if index in self.states else self.settled * samples[0]
        output, self.states[index] = scipy.signal.sosfilt(self.sections, samples, zi=state)
        return np.asarray(output)
