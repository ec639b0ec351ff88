"""Checks for recordings in which noise can look like a response."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from sweepgraph import Array, Node, Objection, Sweeps

from ..mains.evidence import LOCKED, MAINS, HumEvidence, Layout, layout, weigh_hum

_HUM = np.outer(MAINS, np.arange(1, 13)).ravel()
_LOW_HUM = np.tile(np.arange(1, 13) <= 3, len(MAINS))
_LEAST_SWEEPS = 20
_MOST_SWEEPS = 8192
# In a longer sweep, hum is told from a response by its frequency, and `remove_hum` takes it out.
_LONGEST_SECONDS = 0.15
# Chosen: sweeps that overlap at random, as in parallel trains, share no noise on average. Their
# lags then differ by at least this part of the window (an SD). In a Poisson train it is about 0.28.
_RANDOM = 0.15
_LIKE_HUM = (
    "the average looks like mains hum locked to the stimuli, and no response stands out from it"
)


@dataclass(frozen=True, kw_only=True)
class _WhileHum(Objection):
    """Holds while hum explains the average. Weighing that is costly, so it waits for a test."""

    weigh: Callable[[int], HumEvidence | None] = field(repr=False)

    def holds(self, sweeps: int, alpha: float | None) -> bool:
        hum = self.weigh(sweeps) if alpha else None
        return bool(alpha and hum and hum.response_too <= -math.log(alpha))


class CheckAssumptions(Node):
    """Guards every test of its graph against mains hum that is locked to the stimuli.

    While such hum can explain a condition's average, no test decides it. It also warns of a locked
    stimulus rate, of overlapping sweeps and of a stimulus in the window. Give it unfiltered sweeps.
    """

    name = "check_assumptions"
    emits = Objection

    def start(self) -> None:
        self.last = np.nan
        self.intervals = self.sweeps = 0
        # Of the intervals shorter than the window, as parts of it: their number, sum and squares.
        self.overlaps = np.zeros(3)
        self.locking = np.zeros(len(_HUM))
        self.layout: Layout | None = None
        # Of each sweep: its cosine coefficients, its count if it is good, and the interval before.
        self.parts: list[tuple[Array, ...]] = []
        self.weighed: dict[int, HumEvidence | None] = {}
        self.while_hum = _WhileHum(self.condition, _LIKE_HUM, weigh=self.hum)

    def hum(self, sweeps: int) -> HumEvidence | None:
        """The evidence in the first sweeps, if it is that of locked hum."""
        if self.layout is None:
            return None
        sweeps = min(sweeps, self.sweeps, _MOST_SWEEPS)
        if sweeps not in self.weighed:
            self.parts = [tuple(map(np.concatenate, zip(*self.parts, strict=True)))]
            terms, counts, steps = (values[:sweeps] for values in self.parts[0])
            locking = _locking(steps).max() / max(np.isfinite(steps).sum(), 1)
            jittered = np.isfinite(steps).any() and locking < 0.5
            good, locked = counts > 0, bool(locking > LOCKED)
            found = None if jittered else weigh_hum(terms[good], counts[good], self.layout, locked)
            self.weighed[sweeps] = found
        return self.weighed[sweeps]

    def keep(self, sweeps: Sweeps, steps: Array) -> None:
        # What comes before the window holds the stimulus artefact.
        rows, span = slice(max(_MOST_SWEEPS - self.sweeps, 0)), sweeps.span
        data = sweeps.data[rows, :, span.start :]
        self.sweeps += len(sweeps)
        if len(data) and 8 <= data.shape[2] <= _LONGEST_SECONDS * sweeps.sfreq:
            self.layout = layout(data.shape[2], span.stop - span.start, sweeps.sfreq)
            terms = ((data - data[..., :1]) @ self.layout.cosines).astype(np.float32)
            good = sweeps.good[rows] & np.isfinite(terms).all(axis=(1, 2))
            self.parts.append((terms, sweeps.counts[rows] * good, steps[rows]))

    def process(self, sweeps: Sweeps) -> Objection | None:
        first = not self.sweeps
        self.sfreq = sweeps.sfreq
        inside = sweeps.times[sweeps.span]
        steps, self.last = np.diff(sweeps.onsets, prepend=self.last), sweeps.onsets[-1]
        self.intervals += int(np.isfinite(steps).sum())
        lags = np.abs(steps) / (inside[-1] - inside[0])
        self.overlaps += np.sum(lags[lags < 1, None] ** np.arange(3), axis=0)
        self.locking += _locking(steps)
        self.keep(sweeps, steps)
        if (
            "duration" in sweeps.labels
            and "polarity" not in sweeps.labels
            and not self.condition.spontaneous
        ):
            # Cortical tests use long tones, but their bands lie far below any artefact.
            brief = inside[-1] < 0.1
            if brief and float(sweeps.labels["duration"][0] or 0) > inside[0] + 1 / sweeps.sfreq:
                self.warn(
                    "the stimulus is still on within the window and its polarity does not "
                    "alternate, so its artefact could pass for a response"
                )
        return self.while_hum if first else None

    def finish(self) -> None:
        count, total, squares = self.overlaps
        if count > 0.1 * self.intervals and squares / count - (total / count) ** 2 < _RANDOM**2:
            self.warn(
                "sweeps overlap, so neighbours share noise and the false-positive rate is only "
                "approximate. Shorten the window, or lower the stimulus rate."
            )
        locked = _HUM[(self.locking > LOCKED * self.intervals) & (self.sfreq / 2 > _HUM) & _LOW_HUM]
        if self.intervals >= _LEAST_SWEEPS and len(locked):
            self.warn(
                f"the stimulus rate is locked to mains hum at {locked.min():g} Hz, so averaging "
                "does not lessen it. Jitter the rate, or choose one that does not divide it."
            )
        hum = self.hum(self.sweeps) if self.sweeps >= _LEAST_SWEEPS else None
        if hum and hum.beyond_doubt and self.while_hum.holds(self.sweeps, 0.01):
            self.warn(
                "an average looks like mains hum (50 or 60 Hz) locked to the stimuli, which "
                "can hide a response. Jitter the stimulus rate."
            )


def _locking(steps: Array) -> Array:
    """For each harmonic of the mains: about the number of intervals that hold whole periods."""
    return np.asarray(np.cos(2 * np.pi * np.outer(steps[np.isfinite(steps)], _HUM)).sum(axis=0))
