"""The quality of a recording, as sweeps accrue."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field
from sweepgraph import Array, Condition, Hertz, Node, Sweeps
from sweepgraph_transforms import reject_not_finite, wavelet_scales

from ..baseline import Baseline, baseline_of, is_baseline
from ..phase.phasors import wavelet_phasors
from ..phase.stability import warn_of_pairs
from .measures import RunningQuality, quality_checkpoints

QUALITY_MEASURES = ("residual_noise", "reproducibility", "phase_quality")


class QualityNode(Node):
    """The parameters of the phase measure."""

    wavelet: str = Field("cgau4", description="cgauN of any order N, morlet, or cmorB-C.")
    frequency: Hertz = Field(320.0, gt=0, description="The wavelet's pseudo-frequency, in Hz.")
    sigma: float = Field(250.0, gt=0, description="A phase counts as locked below p = 1 / sigma.")

    def phasors(self, sweeps: Sweeps) -> Array:
        """Sweeps × the window's samples."""
        warn_of_pairs(self, sweeps)
        scales = wavelet_scales([self.frequency], sweeps.sfreq, self.wavelet)
        at = range(sweeps.span.start, sweeps.span.stop)
        return wavelet_phasors(sweeps.one_channel(), scales, self.wavelet, at)[:, 0]


class QualityTrack:
    """One condition's quality as sweeps accrue. The counts include rejected sweeps."""

    def __init__(self, samples: int, sigma: float, looks: Iterator[int]) -> None:
        self.quality = RunningQuality(samples, sigma)
        self.sweeps, self._looks = 0, looks
        self._due = next(looks)

    def add(self, sweeps: Sweeps, phasors: Array) -> Iterator[dict[str, float]]:
        """Take sweeps, pausing with the measures at each look."""
        data, start = sweeps.cropped().one_channel(), 0
        while start < len(data):
            rows = np.arange(start, min(start + self._due - self.sweeps, len(data)))
            self.sweeps, start = self.sweeps + len(rows), start + len(rows)
            good = rows[sweeps.good[rows]]
            self.quality.add(data[good], phasors[good])
            if self.sweeps == self._due:
                self._due = next(self._looks)
                if measures := self.measures():
                    yield measures

    def measures(self) -> dict[str, float]:
        """The measures now; none before the second good sweep."""
        return self.quality.measures() if self.quality.average.sweeps > 1 else {}


class Quality(QualityNode):
    """Residual noise, even/odd reproducibility and phase quality (Corona-Strauss and Strauss).

    Each is also reported against the ``baseline`` at the same number of sweeps, with the prefix
    ``relative_``: the noise as a ratio, the other two as differences. It traces ``quality``.
    """

    name = "quality"
    per_condition = False
    baseline: Baseline = Field(
        {"stimulus": "none"},
        description="The labels of the no-stimulus condition, if there is one.",
    )

    def start(self) -> None:
        self.tracks: dict[Condition, QualityTrack] = {}
        self.history: dict[Condition, dict[int, dict[str, float]]] = {}

    def process(self, sweeps: Sweeps) -> None:
        for condition, part in reject_not_finite(sweeps).by_condition():
            phasors = self.phasors(part)
            if condition not in self.tracks:
                self.tracks[condition] = QualityTrack(
                    phasors.shape[1], self.sigma, quality_checkpoints(10)
                )
            track, history = self.tracks[condition], self.history.setdefault(condition, {})
            for measures in track.add(part, phasors):
                history[track.sweeps] = measures
            self.report(condition, **track.measures())

    def finish(self) -> None:
        for condition, track in self.tracks.items():
            if measures := track.measures():
                history = self.history[condition]
                history[track.sweeps] = measures
                curves = {
                    name: [row[name] for row in history.values()] for name in QUALITY_MEASURES
                }
                self.trace("quality", condition, sweeps=list(history), **curves)
        compared = [c for c in self.tracks if not is_baseline(c, self.baseline)]
        if len(compared) == len(self.tracks) and not Condition(self.baseline).spontaneous:
            self.warn(f"no condition is the baseline {self.baseline}, so no quality is relative")
        for condition in compared:
            if (baseline := baseline_of(condition, self.tracks, self.baseline)) is not None:
                self.compare(condition, baseline)

    def compare(self, condition: Condition, baseline: Condition) -> None:
        if shared := self.history[condition].keys() & self.history[baseline].keys():
            own, other = (self.history[c][max(shared)] for c in (condition, baseline))
            self.report(
                condition,
                relative_noise_ratio=own["residual_noise"] / (other["residual_noise"] or np.nan),
                relative_reproducibility=own["reproducibility"] - other["reproducibility"],
                relative_phase_quality=own["phase_quality"] - other["phase_quality"],
                relative_at_sweeps=max(shared),
            )
