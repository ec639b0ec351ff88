"""Finding the waves of a level series, and following each from level to level."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from sweepgraph import Array

# The most seconds from a wave's peak to its trough.
_FALL = 0.9e-3
# The most that latency grows in 5 dB, and how far a peak may lie from where it is expected.
_GROWTH = 0.3e-3
_REACH = 0.25e-3
# The first wave has at least this part of the largest one's size. Ripples before it have less.
_FIRST = 1 / 3
# Wave I is sought again if it lies this far from its time in the animal's other series.
_STRAY = 0.75e-3
# A wave is visible if it falls by this many times the noise's RMS.
_VISIBLE = 2.0


@dataclass(frozen=True)
class Peaks:
    """A trace's peaks: their times, their heights, and how far each falls to its trough."""

    latencies: Array
    heights: Array
    amplitudes: Array


def find_peaks(trace: Array, times: Array, fall: float = _FALL) -> Peaks:
    """Every local maximum. A parabola refines its time, and its trough is the lowest point before
    a higher peak, within ``fall`` seconds."""
    period = times[1] - times[0]
    at = 1 + np.flatnonzero((trace[1:-1] > trace[:-2]) & (trace[1:-1] >= trace[2:]))
    before, here, after = trace[at - 1], trace[at], trace[at + 1]
    ahead = trace[np.minimum(at[:, None] + np.arange(round(fall / period) + 2), len(trace) - 1)]
    passed = np.maximum.accumulate(ahead, axis=1) > here[:, None]
    troughs = np.where(passed, np.inf, ahead).min(axis=1, initial=np.inf)
    latencies = times[at] + period * (before - after) / (2 * (before - 2 * here + after))
    return Peaks(latencies, here, here - troughs)


class WaveTracker:
    """The waves of averages (levels × samples, loudest first) that all hold a response.

    ``fall`` is the most seconds from a peak to its trough. The noise of an average is taken to be
    what the match of each quiet level with the one above leaves unexplained.
    """

    def __init__(self, traces: Array, times: Array, levels: Array, fall: float = _FALL) -> None:
        self.times, self.traces = times, traces - traces.mean(axis=1, keepdims=True)
        self.peaks = [find_peaks(trace, times, fall) for trace in self.traces]
        self._delays, unexplained = [0.0], []
        period, count = times[1] - times[0], len(times)
        for (above, trace), step in zip(
            itertools.pairwise(self.traces), -np.diff(levels), strict=True
        ):
            most = min(round(_GROWTH * (step / 5) ** 0.8 / period), count // 4)
            match = np.correlate(np.pad(trace, (0, most)), above)
            self._delays.append(self._delays[-1] + match.argmax() * period)
            left = trace @ trace - max(match.max(), 0) ** 2 / (above @ above)
            unexplained.append(np.sqrt(max(left, 0) / count))
        self.noise = float(np.median(unexplained[-3:] or [0.0]))

    @cached_property
    def _summed(self) -> Peaks:
        """The peaks of the levels' sum, with their delays undone.

        That keeps the waves, and loses what only a loud stimulus gives.
        """
        total = np.zeros(len(self.times))
        for trace, delay in zip(self.traces, self._delays, strict=True):
            total += np.interp(self.times + delay, self.times, trace, right=0)
        return find_peaks(total, self.times)

    def first(self, usual: float | None = None) -> float:
        """Wave I's latency at the loudest level, or NaN: that of the first clear peak.

        If that is far from the ``usual`` latency, a smaller peak there is taken instead.
        """
        peaks = self._summed
        # A filter rings before the first wave: that ripple falls far, but does not rise.
        sizes = np.sqrt(peaks.amplitudes * np.maximum(peaks.heights, 0))
        if not sizes.any():
            return np.nan
        first = float(peaks.latencies[np.argmax(sizes >= _FIRST * sizes.max())])
        if usual is not None and abs(first - usual) > _STRAY:
            near = sizes * (np.abs(peaks.latencies - usual) < _STRAY / 2)
            if near.max() >= _FIRST**2 * sizes.max():
                return float(peaks.latencies[near.argmax()])
        return first

    def identify(
        self, intervals: Sequence[tuple[float, float]], usual: float | None = None
    ) -> list[float]:
        """Each wave's latency at the loudest level, or NaN.

        ``intervals`` gives the mean and the SD of each later wave's distance from the first.
        """
        peaks, first = self._summed, self.first(usual)
        if np.isnan(first):
            return [np.nan] * (1 + len(intervals))
        means, spreads = np.reshape(intervals, (-1, 2)).T[..., None]
        misfit = ((peaks.latencies - first - means) / spreads) ** 2 / 2
        with np.errstate(divide="ignore"):
            # A peak is worth naming if it is over a twentieth of the largest, and near its place.
            worth = np.log(20 * peaks.amplitudes / peaks.amplitudes.max()) - misfit
        worth[:, peaks.latencies <= first] = 0
        later = [np.nan] * len(intervals)
        pairs = scipy.optimize.linear_sum_assignment(np.maximum(worth, 0), maximize=True)
        for wave, peak in zip(*pairs, strict=True):
            if worth[wave, peak] > 0:
                later[wave] = float(peaks.latencies[peak])
        return [first, *later]

    def follow(self, latency: float, start: int = 0) -> Array:
        """Levels × (latency, amplitude) of the wave that lies near ``latency`` in row ``start``.

        NaN above that row, and where no peak near the expected time stands out from the noise.
        """
        found = np.full((len(self.traces), 2), np.nan)
        last = start
        for row in range(start, len(self.traces)):
            peaks = self.peaks[row]
            expected = latency + self._delays[row] - self._delays[last]
            distance = (peaks.latencies - expected) / _REACH
            # Latency does not shrink as the sound gets quieter, but for noise.
            near = (np.abs(distance) < 1.2) & (peaks.latencies > latency - _REACH / 2) | (
                (np.abs(distance) < 1) & (row == start)
            )
            visible = near & (peaks.amplitudes > _VISIBLE * self.noise)
            if visible.any():
                best = np.argmax(visible * peaks.amplitudes * np.exp(-(distance**2) / 2))
                latency, last = peaks.latencies[best], row
                found[row] = latency, peaks.amplitudes[best]
        return found

    def track(self, intervals: Sequence[tuple[float, float]], usual: float | None = None) -> Array:
        """Waves × levels × (latency, amplitude). No peak gets two names."""
        waves = np.array([self.follow(latency) for latency in self.identify(intervals, usual)])
        for earlier, later in itertools.combinations(waves, 2):
            later[later[:, 0] <= earlier[:, 0]] = np.nan
        return waves
