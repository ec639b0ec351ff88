"""Latency and amplitude of the ABR's waves, and latency-corrected averages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sweepgraph import Array

_MOST_ROUNDS = 20


@dataclass(frozen=True)
class Peaks:
    """Local maxima: their times, their heights, how far each falls to its trough, and its row."""

    latencies: Array
    heights: Array
    amplitudes: Array
    rows: Array

    def of_row(self, row: int) -> "Peaks":
        own = slice(*np.searchsorted(self.rows, [row, row + 1]))
        return Peaks(self.latencies[own], self.heights[own], self.amplitudes[own], self.rows[own])

    @cached_property
    def listed(self) -> list[tuple[float, float]]:
        """Each latency with its amplitude."""
        return list(zip(self.latencies.tolist(), self.amplitudes.tolist(), strict=True))


def find_peaks(
    traces: Array, times: Array, fall: float, search: tuple[float, float] = (-np.inf, np.inf)
) -> Peaks:
    """Every local maximum within ``search``, of a trace or of rows × samples.

    A parabola refines its time. Its trough is the lowest point within ``fall`` seconds, and before
    any higher peak.
    """
    traces, period = np.atleast_2d(traces), times[1] - times[0]
    inside = ((times >= search[0]) & (times <= search[1]))[1:-1]
    middle = traces[:, 1:-1]
    rows, at = np.nonzero((middle > traces[:, :-2]) & (middle >= traces[:, 2:]) & inside)
    before, here, after = (traces[rows, at + step] for step in range(3))
    steps = np.minimum(at[:, None] + np.arange(1, round(fall / period) + 3), len(times) - 1)
    ahead = traces[rows[:, None], steps]
    passed = np.maximum.accumulate(ahead, axis=1) > here[:, None]
    troughs = np.where(passed, np.inf, ahead).min(axis=1, initial=np.inf)
    latencies = times[at + 1] + period * (before - after) / (2 * (before - 2 * here + after))
    return Peaks(latencies, here, here - troughs, rows)


def pick_peaks(
    averages: Array, times: Array, search: tuple[float, float], fall: float
) -> tuple[Array, Array]:
    """The latency and amplitude of each row's peak in ``search`` that falls furthest, or NaN, 0."""
    peaks = find_peaks(averages, times, fall, search)
    latencies, amplitudes = np.full(len(averages), np.nan), np.zeros(len(averages))
    np.maximum.at(amplitudes, peaks.rows, peaks.amplitudes)
    best = peaks.amplitudes == amplitudes[peaks.rows]
    latencies[peaks.rows[best]] = peaks.latencies[best]
    return latencies, amplitudes


@dataclass(frozen=True)
class Wave:
    """A wave's latency in seconds and its peak-to-trough amplitude, with bootstrap intervals."""

    latency: float
    amplitude: float
    latency_interval: tuple[float, float]
    amplitude_interval: tuple[float, float]


class Resampled:
    """The average of sweeps × samples, with bootstrap averages and sign-flipped ones."""

    def __init__(
        self, sweeps: Array, weights: Array, times: Array, replicas: int, rng: np.random.Generator
    ) -> None:
        n, self.times = len(sweeps), times
        self.average = weights @ sweeps / weights.sum()
        drawn = weights * [
            np.bincount(rng.integers(n, size=n), minlength=n) for _ in range(replicas)
        ]
        self._bootstrap = drawn @ sweeps / drawn.sum(axis=1, keepdims=True)
        signs = np.where(rng.integers(2, size=(replicas, n), dtype=bool), weights, -weights)
        self._noise = signs @ sweeps / weights.sum()
        self._leak = signs.sum(axis=1, keepdims=True) / weights.sum()
        self._unbias = np.sqrt(n / (n - 1))

    def wave(
        self,
        search: tuple[float, float],
        fall: float,
        alpha: float,
        confidence: float,
        responded: bool = False,
    ) -> Wave | None:
        """The wave, if it is visible: noise gives as large a pick with a chance of ``alpha``.

        Once the ear is known to have ``responded``, the average is taken out of that noise. With
        few rows it would hide the small waves, but the chance is then approximate.
        """
        noise = self._noise
        if responded:
            noise = (noise - self._leak * self.average) * self._unbias
        (latency,), (amplitude,) = pick_peaks(self.average[None], self.times, search, fall)
        _, by_chance = pick_peaks(noise, self.times, search, fall)
        if (1 + (by_chance >= amplitude * (1 - 1e-9)).sum()) / (1 + len(by_chance)) > alpha:
            return None
        picks = pick_peaks(self._bootstrap, self.times, search, fall)
        ends = np.nanquantile(picks, [(1 - confidence) / 2, (1 + confidence) / 2], axis=1)
        latencies, amplitudes = ends.T.tolist()
        return Wave(float(latency), float(amplitude), tuple(latencies), tuple(amplitudes))


def latency_corrected_average(
    sweeps: Array, max_shift: int, span: slice = slice(None), weights: Array | None = None
) -> tuple[Array, Array]:
    """The average of sweeps × samples once aligned, and how many samples late each one was.

    Each sweep in turn moves to where it best matches the average of the others within ``span``,
    until none moves (Woody's method). Noise lines up too, so the result is never for detection.
    """
    weights = np.ones(len(sweeps)) if weights is None else weights
    padded = np.pad(sweeps * weights[:, None], [(0, 0), (max_shift, max_shift)], "edge")
    shifted = np.lib.stride_tricks.sliding_window_view(padded, sweeps.shape[1], axis=1)
    chosen = np.full(len(sweeps), max_shift)
    total = shifted[:, max_shift].sum(axis=0)
    for _ in range(_MOST_ROUNDS if len(sweeps) > 1 else 0):
        before = chosen.copy()
        for row, options in enumerate(shifted):
            total -= options[chosen[row]]
            chosen[row] = np.argmax(options[:, span] @ (total[span] - total[span].mean()))
            total += options[chosen[row]]
        if (chosen == before).all():
            break
    # The alignment fixes only differences, so the mean latency is kept where it was.
    drift = round(float(np.average(chosen, weights=weights))) - max_shift
    at = np.clip(np.arange(len(total)) - drift, 0, len(total) - 1)
    return total[at] / weights.sum(), chosen - max_shift - drift
