"""Following a wave from level to level."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy
from sweepgraph import Array

from .naming import Sketch, first_wave, later_waves
from .peaks import Peaks, find_peaks
from .species import Species, mouse

_MOUSE = mouse()
# The louder levels count half as much with each step, since the response changes its shape.
_MEMORY = 0.5
# Chosen: the loudest levels are those within so many dB of the top.
_LOUD = 15.0
_WAVE_WIDTH = 2e-4


class WaveTracker:
    """The waves of averages (levels × samples, loudest first) that all hold a response.

    ``fall`` is the most seconds from a peak to its trough. The noise of an average is taken to be
    what the match of each quiet level with those above leaves unexplained. Only the times up to
    ``until`` are matched.
    """

    def __init__(
        self,
        traces: Array,
        times: Array,
        levels: Array,
        fall: float = _MOUSE.falls["i"],
        *,
        species: Species = _MOUSE,
        until: float = np.inf,
    ) -> None:
        self.times, self.traces = times, traces - traces.mean(axis=1, keepdims=True)
        self.levels, self.species, self._fall = levels, species, fall
        found = find_peaks(self.traces, times, fall)
        self.peaks = [found.of_row(row) for row in range(len(traces))]
        period, count = times[1] - times[0], len(times)
        matched = self.traces * np.clip((until - times) / fall + 1, 0, 1)
        delays, unexplained, template = [0], [], matched[0]
        for trace, step in zip(matched[1:], -np.diff(levels), strict=True):
            most = min(round(species.growth * (step / 5) ** 0.8 / period), count // 4)
            match = np.correlate(np.concatenate([trace, np.zeros(most)]), template)
            delays.append(delays[-1] + (lag := int(match.argmax())))
            left = trace @ trace - max(match[lag], 0) ** 2 / (template @ template or 1)
            unexplained.append((max(left, 0) / count) ** 0.5)
            template = trace + _MEMORY * np.concatenate([np.zeros(lag), template[: count - lag]])
        self.delays = period * np.array(delays)
        self.noise = float(np.median(unexplained[-3:] or [0.0]))

    @cached_property
    def _undelayed(self) -> Array:
        moved = zip(self.traces, self.delays, strict=True)
        return np.array([np.interp(self.times + d, self.times, own, right=0) for own, d in moved])

    def _lasting(self) -> Array:
        """Around each time: the quieter levels' size over the loudest's, against that overall."""
        rows, quiet = self._undelayed, self.levels <= self.levels[0] - _LOUD
        if not quiet.any():
            return np.ones(len(self.times))
        powers = np.array([rows[quiet].mean(axis=0), rows[0]]) ** 2
        width = _WAVE_WIDTH / (self.times[1] - self.times[0])
        near = scipy.ndimage.gaussian_filter1d(powers, width, mode="constant") + 1e-40
        near /= near.sum(axis=1, keepdims=True)
        return np.asarray(np.sqrt(near[0] / near[1]))

    @cached_property
    def aligned(self) -> tuple[Array, Array]:
        """The mean of all levels and that of the loudest, with their delays undone.

        The first loses what only a loud stimulus gives, and the second keeps a small wave I.
        """
        rows = self._undelayed
        return rows.mean(axis=0), rows[self.levels >= self.levels[0] - _LOUD].mean(axis=0)

    def sketch(self, high_pass: float | None = None) -> Sketch:
        """Where wave I may lie. ``high_pass`` is the edge of the filter that the traces had."""
        loud = np.sum(self.levels >= self.levels[0] - _LOUD)
        noise = self.noise * (len(self.levels) ** -0.5 + loud**-0.5) / 2
        return first_wave(self.aligned, self.times, noise, self._fall, high_pass, self._lasting())

    def first(self, usual: float | None = None) -> float:
        """Wave I's latency at the loudest level, or NaN. It is likelier near a ``usual`` one."""
        sketch = self.sketch()
        weights = sketch.likelihoods * ~sketch.swapped
        if usual is not None:
            weights = weights * (0.01 + np.exp(-0.5 * ((sketch.anchors - usual) / 3e-4) ** 2))
        return float(sketch.anchors[weights.argmax()]) if weights.any() else np.nan

    def identify(
        self, intervals: Sequence[tuple[float, float]], usual: float | None = None
    ) -> list[float]:
        """Each wave's latency at the loudest level, or NaN.

        ``intervals`` gives the mean and the SD of each later wave's distance from the first.
        """
        peaks, first = find_peaks(self.aligned[0], self.times, self._fall), self.first(usual)
        return [first, *later_waves(peaks.latencies - first, peaks.amplitudes, intervals) + first]

    def follow(self, latency: float, start: int = 0) -> Array:
        """Levels × (latency, amplitude) of the wave that lies near ``latency`` in row ``start``.

        NaN above that row, and where no peak near the expected time stands out from the noise.
        """
        return self._followed(latency, start, self.peaks, self.noise)

    def _followed(self, latency: float, start: int, peaks: Sequence[Peaks], least: float) -> Array:
        found, reach = np.full((len(self.traces), 2), np.nan), self.species.reach
        delays, last = self.delays.tolist(), start
        for row in range(start, len(self.traces)):
            expected, best = latency + delays[row] - delays[last], (0.0, 0.0, 0.0)
            # Latency does not shrink as the sound gets quieter, but for noise.
            earliest = max(
                expected - 1.2 * reach, latency - (reach if last == start else reach / 2)
            )
            for at, size in peaks[row].listed:
                if earliest < at < expected + 1.2 * reach and size > least:
                    best = max(
                        best, (size * np.e ** (-(((at - expected) / reach) ** 2) / 2), at, size)
                    )
            if best[0]:
                latency, last, found[row] = best[1], row, best[1:]
        return found

    def marks(self, latencies: Sequence[float]) -> Array:
        """Waves × levels × (latency, amplitude, trough's latency), from the loudest's latencies.

        No peak gets two names, and a wave's trough lies before the next wave.
        """
        species, followed = self.species, []
        for name, latency in zip(species.names, latencies, strict=True):
            peaks, fall = self.peaks, species.falls[name]
            if fall != self._fall:
                found = find_peaks(self.traces, self.times, fall)
                peaks = [found.of_row(row) for row in range(len(self.traces))]
            least = self.noise * (1 if name == species.anchor else species.visible)
            followed.append(self._followed(latency, 0, peaks, least)[:, 0])
        at = np.array(followed)
        anchor = species.names.index(species.anchor)
        for wave in range(anchor + 1, len(at)):
            at[wave, at[wave] <= np.fmax.reduce(at[:wave])] = np.nan
        for wave in reversed(range(anchor)):
            at[wave, at[wave] >= np.fmin.reduce(at[wave + 1 :])] = np.nan
        # A wave that is not visible still ends the one before it, where it would lie.
        places = np.where(np.isnan(at), np.add.outer(latencies, self.delays), at)
        limits = np.fmin.accumulate(np.vstack([places[1:], np.full(at.shape[1], np.inf)])[::-1])
        falls = np.array([species.falls[name] for name in species.names])[:, None]
        return self.measure(at, np.fmin(limits[::-1], at + falls))

    def measure(self, peaks: Array, limits: Array) -> Array:
        """For peaks' times (… × levels): each with its fall to the lowest point up to a limit."""
        period = self.times[1] - self.times[0]
        after = (self.times > peaks[..., None]) & (self.times <= limits[..., None] + period)
        lows = np.where(after, self.traces, np.inf)
        nearest = np.rint(np.nan_to_num(peaks - self.times[0]) / period).astype(int)
        rows = np.arange(len(self.traces))
        heights = self.traces[rows, nearest.clip(0, len(self.times) - 1)]
        marks = np.stack([peaks, heights - lows.min(axis=-1), self.times[lows.argmin(axis=-1)]], -1)
        return np.where(after.any(axis=-1)[..., None], marks, np.nan)

    def track(self, intervals: Sequence[tuple[float, float]], usual: float | None = None) -> Array:
        """Waves × levels × (latency, amplitude). No peak gets two names."""
        waves = np.array([self.follow(latency) for latency in self.identify(intervals, usual)])
        for wave in range(1, len(waves)):
            waves[wave, waves[wave, :, 0] <= np.fmax.reduce(waves[:wave, :, 0])] = np.nan
        return waves
