"""Cancelling locked hum in a continuous recording, from the time before each stimulus."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from sweepgraph import Array, Condition, Node, Signal, Sweeps

from ..history import History
from .evidence import LOCKED, MAINS

# The hum is measured up to this long before the stimulus.
_LEAD = 0.0005
_LONGEST_INTERVAL = 1.0
_MOST_PERIODS = 4
_HIGHEST_HZ = 3000.0
_KEPT_SECONDS = 12.0
# Hum counts as seen in these harmonics, at this part of the noise.
_FIRST_HARMONICS = 5
_LEAST_SIZE = 0.05


def _harmonics(samples: Array, cycles: float, count: int) -> Array:
    """Samples × cosines and sines. ``cycles`` is the mains frequency over the sampling rate."""
    numbers = np.arange(1, max(min(count, int(0.45 / cycles)), 1) + 1)
    return np.asarray(np.exp(2j * np.pi * cycles * np.outer(samples, numbers)).view(float))


@lru_cache(maxsize=16)
def _directions(length: int, cycles: float) -> Array:
    waves = _harmonics(np.arange(length), cycles, _FIRST_HARMONICS)
    return np.asarray(np.linalg.qr(waves - waves.mean(axis=0))[0])


@lru_cache(maxsize=16)
def _continuation(
    length: int, first: int, samples: int, cycles: float, count: int
) -> tuple[Array, Array]:
    """Two matrices that fit hum to ``length`` samples, and carry it on from sample ``first``."""
    known = np.column_stack([_harmonics(np.arange(length), cycles, count), np.ones(length)])
    return np.linalg.pinv(known, 1e-6)[:-1].T, _harmonics(
        first + np.arange(samples), cycles, count
    ).T


class _Tally:
    """Whether the stretches before the stimuli share one hum."""

    def __init__(self) -> None:
        self.count, self.power, self.noise = 0, 0.0, 0.0
        self.total: Array | float = 0.0

    def add(self, stretch: Array, directions: Array) -> float:
        """Take one more. Once they share a hum, give its power; until then, 0."""
        stretch = stretch - stretch.mean(axis=1, keepdims=True)
        parts = stretch @ directions
        self.count += 1
        self.total = self.total + parts
        self.power += float(np.sum(parts**2))
        self.noise += float(np.sum(stretch**2))
        shared = float(np.sum(self.total**2)) / self.count
        # An F test, which asks for more while the stretches are few.
        beyond_chance = shared * (self.count - 1) > (6 + 60 / self.count) * (self.power - shared)
        seen = self.count > 3 and beyond_chance and shared > _LEAST_SIZE**2 * self.noise
        return shared / self.noise if seen else 0.0


class CancelHum(Node):
    """Cancels mains hum that is locked to the stimuli, from the signal just before each of them.

    It starts once it has seen such hum. It needs one mains period between a window's end and the
    next stimulus, so at most about 30 a second, and conditions that do not take turns. It raises
    the noise, so that tests take up to twice the sweeps. Ready-cut sweeps just pass.

    Give it the unfiltered ``sweeps``, the ``signal`` that they were cut from, and as ``events`` the
    recording before any events were left out.
    """

    name = "cancel_hum"
    accepts: ClassVar[Any] = {
        "events": (Signal, Sweeps),
        "signal": (Signal, Sweeps),
        "sweeps": Sweeps,
    }
    emits = Sweeps
    per_condition = False
    shapes_model = False

    def start(self) -> None:
        self.history = History()
        self.events = np.zeros(0)
        self.latest: dict[Condition, tuple[float, float]] = {}  # onset and interval
        self.tallies: dict[tuple[float, int], _Tally] = {}
        self.mains: float | None = None

    def process_events(self, signal: Signal | Sweeps) -> None:
        if isinstance(signal, Signal) and signal.events:
            recent = self.events[self.events > signal.start / signal.sfreq - _KEPT_SECONDS]
            self.events = np.union1d(recent, [e.sample / signal.sfreq for e in signal.events])

    def process_signal(self, signal: Signal | Sweeps) -> None:
        if isinstance(signal, Signal):
            self.history.append(signal)
            self.history.forget(signal.start - round(_KEPT_SECONDS * signal.sfreq))

    def process_sweeps(self, sweeps: Sweeps) -> Iterator[Sweeps]:
        if not self.history.chunks:
            yield sweeps
            return
        for condition, own in sweeps.by_condition():
            onset, interval = self.latest.get(condition, (np.nan, np.nan))
            intervals = np.diff(own.onsets, prepend=onset)
            self.latest[condition] = own.onsets[-1], intervals[-1]
            # Another stimulus in between would put its response into what is taken for hum.
            passed = np.searchsorted(self.events, [onset, *own.onsets], side="right")
            usable = own.good & (np.diff(passed) <= 1) & (intervals < _LONGEST_INTERVAL)
            if self.mains is None:
                steady = np.abs(np.diff(intervals, prepend=interval)) < 1.5 / own.sfreq
                rows = np.flatnonzero(usable & steady).tolist()
                first = next((r for r in rows if self.sees_hum(own, r, intervals[r])), len(own))
                usable[:first] = False
            yield self.cancelled(own, np.where(usable, intervals, 0))

    def cancelled(self, sweeps: Sweeps, intervals: Array) -> Sweeps:
        if self.mains is None:
            return sweeps
        data, sfreq, cycles = sweeps.data.copy(), sweeps.sfreq, self.mains / sweeps.sfreq
        periods = np.minimum(_quiet_time(sweeps, intervals) * self.mains // 1, _MOST_PERIODS)
        for count in np.unique(periods[periods > 0]):
            rows, length = np.flatnonzero(periods == count), int(np.ceil(count / cycles))
            stretches, whole = self.before(sweeps.onsets[rows], length, sfreq)
            start = length + round(_LEAD * sfreq) + round(sweeps.tmin * sfreq)
            harmonics = int(_HIGHEST_HZ / self.mains)
            fit, waves = _continuation(length, start, data.shape[2], cycles, harmonics)
            data[rows[whole]] -= stretches[whole] @ fit @ waves
        return sweeps.replace(data=data)

    def before(self, onsets: Array, length: int, sfreq: float) -> tuple[Array, Array]:
        """The stretch before each stimulus, and which of them are usable."""
        starts = np.round(onsets * sfreq).astype(int) - round(_LEAD * sfreq) - length
        stretches, whole = self.history.cut(starts, length)
        return stretches, whole & np.isfinite(stretches).all(axis=(1, 2))

    def sees_hum(self, sweeps: Sweeps, row: int, interval: Array) -> bool:
        quiet, powers = _quiet_time(sweeps, interval), {}
        # Whole steps of 2 ms, so that an interval that is a sample longer gives the same stretch.
        length = round(min(float(quiet) // 0.002 * 0.002, 0.05) * sweeps.sfreq)
        for mains in MAINS:
            locked = max(math.cos(2 * math.pi * k * mains * interval) for k in (1, 2, 3)) > LOCKED
            if locked and quiet * mains >= 1 and sweeps.sfreq > 3 * mains:
                (stretch,), (whole,) = self.before(sweeps.onsets[[row]], length, sweeps.sfreq)
                if whole:
                    tally = self.tallies.setdefault((mains, length), _Tally())
                    powers[mains] = tally.add(stretch, _directions(length, mains / sweeps.sfreq))
        if any(powers.values()):
            self.mains = max(powers, key=powers.__getitem__)
            self.warn(
                f"{self.mains:g} Hz mains hum is locked to the stimuli. It was measured before "
                "each stimulus and subtracted, which adds noise. Jitter the rate to avoid that."
            )
        return self.mains is not None


def _quiet_time(sweeps: Sweeps, intervals: Array) -> Array:
    """The seconds from the end of the window before to the next stimulus."""
    return intervals - _LEAD - (sweeps.window or sweeps.times)[-1]
