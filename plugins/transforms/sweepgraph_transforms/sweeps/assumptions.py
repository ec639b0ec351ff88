"""Warnings about recordings in which noise can look like a response."""

import numpy as np
from sweepgraph import Array, Node, Sweeps

_MAINS = (50.0, 60.0)
_HUM = np.outer(_MAINS, (1, 2, 3)).ravel()
_LEAST_SWEEPS = 20


def hum_share(average: Array, times: Array, frequency: float) -> float:
    """The part of a waveform's variance that one sinusoid explains."""
    phase = 2 * np.pi * frequency * times
    basis = np.column_stack([np.ones_like(times), np.cos(phase), np.sin(phase)])
    rest = average - basis @ np.linalg.lstsq(basis, average)[0]
    return float(1 - rest.var() / average.var())


class CheckAssumptions(Node):
    """Warns of mains hum locked to the stimuli, overlapping sweeps and a stimulus in the window.

    Give it unfiltered sweeps.
    """

    name = "check_assumptions"

    def start(self) -> None:
        self.last = np.nan
        self.intervals = self.overlaps = self.count = 0
        self.locking = np.zeros(len(_HUM))
        self.total: Array | float = 0.0
        self.power: Array | float = 0.0

    def process(self, sweeps: Sweeps) -> None:
        self.times, self.sfreq = sweeps.times, sweeps.sfreq
        inside = self.times[sweeps.span]
        steps = np.diff(sweeps.onsets, prepend=self.last)
        steps, self.last = steps[np.isfinite(steps)], sweeps.onsets[-1]
        self.intervals += len(steps)
        self.overlaps += int((np.abs(steps) < inside[-1] - inside[0]).sum())
        self.locking += np.cos(2 * np.pi * np.outer(steps, _HUM)).sum(axis=0)
        data = sweeps.data[sweeps.good]
        data = data - data.mean(axis=2, keepdims=True)
        self.count += len(data)
        self.total = self.total + data.sum(axis=0)
        self.power = self.power + np.einsum("sct,sct->c", data, data) / data.shape[2]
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

    def finish(self) -> None:
        if self.overlaps > 0.1 * self.intervals:
            self.warn(
                "sweeps overlap, so neighbours share noise and the false-positive rate is only "
                "approximate. Shorten the window, or lower the stimulus rate."
            )
        locked = _HUM[(self.locking > 0.995 * self.intervals) & (self.sfreq / 2 > _HUM)]
        if self.intervals >= _LEAST_SWEEPS and len(locked):
            self.warn(
                f"the stimulus rate is locked to mains hum at {locked.min():g} Hz, which would "
                "pass for a response. Jitter the rate, or choose one that does not divide it."
            )
        if self.count < _LEAST_SWEEPS:
            return
        for total, power in zip(np.asarray(self.total), np.asarray(self.power), strict=True):
            # By chance, the sum's variance is that of all the sweeps together.
            if total.var() > 10 * power and any(
                hum_share(total, self.times, f) > 0.9 for f in _MAINS
            ):
                self.warn(
                    "an average looks like mains hum (50 or 60 Hz) locked to the stimuli, which "
                    "would pass for a response. Check the waveform, and jitter the stimulus rate."
                )
