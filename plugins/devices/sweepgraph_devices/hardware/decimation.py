"""Bringing a card's inputs down to a rate that suits EEG, without moving them in time."""

import numpy as np
import scipy
from sweepgraph import Array

# The artefact of a 45 kHz pip would fold down to 3 kHz at 24 kHz, and may be 1,000 times an ABR.
_STOPBAND_DB = 110.0


class Decimator:
    """Keeps every ``factor``th sample after a linear-phase low-pass, whose delay it takes out.

    The filter is flat to a quarter of the new rate, and closed from half of it. The rows in
    ``pulses`` are not filtered: each new sample is the largest of those that it stands for.
    """

    def __init__(self, factor: int, channels: int, pulses: list[int]) -> None:
        self.factor, self.pulses = factor, pulses
        count, beta = scipy.signal.kaiserord(_STOPBAND_DB, 0.5 / factor)
        self._taps = scipy.signal.firwin(count | 1, 0.75 / factor, window=("kaiser", beta))
        self._half = len(self._taps) // 2
        self._held, self._next = np.zeros((channels, 0)), 0

    def add(self, data: Array, frames: Array) -> tuple[Array, Array]:
        """The new samples that are complete, and their numbers, given more numbered frames."""
        start = self._next * self.factor - self._half
        if start < 0 and not self._held.size:
            self._held = np.repeat(data[:, :1].astype(float), -start, axis=1)
        # Frames that were lost are NaN.
        joined = np.full((len(data), frames[-1] + 1 - start), np.nan)
        joined[:, : self._held.shape[1]] = self._held
        joined[:, frames - start] = data
        if joined.shape[1] < len(self._taps):
            self._held = joined
            return joined[:, :0], frames[:0]
        windows = np.lib.stride_tricks.sliding_window_view(joined, len(self._taps), axis=1)
        windows = windows[:, :: self.factor]
        found = np.einsum("cnt,t->cn", windows, self._taps)
        first = self._half - self.factor // 2
        for row in self.pulses:
            own = windows[row, :, first : first + self.factor]
            found[row] = own[np.arange(len(own)), np.abs(own).argmax(axis=1)]
        numbers = self._next + np.arange(count := found.shape[1])
        self._held, self._next = joined[:, count * self.factor :], self._next + count
        return found, numbers
