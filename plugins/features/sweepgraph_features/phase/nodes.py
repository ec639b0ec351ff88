"""Unit phasors, and their stability."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field
from sweepgraph import (
    Array,
    Condition,
    Example,
    Features,
    Hertz,
    InputError,
    Learner,
    Node,
    Seconds,
    Sweeps,
)
from sweepgraph_transforms import GaborTransform, WaveletTransform

from ..baseline import Baseline, baseline_of, is_baseline
from .phasors import expected_stability, unit_phasors, wavelet_phasors
from .stability import RunningStability, phase_walk, stability_anova, warn_of_pairs


class WaveletPhase(WaveletTransform):
    """Each sweep's wavelet phase in the window, as unit phasors (Corona-Strauss 2009, 2.3.1)."""

    name = "wavelet_phase"

    def coefficients(self, data: Array, scales: Array, grid: range) -> Array:
        return wavelet_phasors(data, scales, self.wavelet, grid)


class GaborPhase(GaborTransform):
    """Each sweep's Gabor phase within the window, as unit phasors (Corona-Strauss 2009, 2.3.2)."""

    name = "gabor_phase"

    def process(self, sweeps: Sweeps) -> Features:
        features = super().process(sweeps)
        return features.replace(data=unit_phasors(features.data).astype(np.complex64))


def _phasors(features: Features) -> Array:
    if list(features.axes) != ["frequency", "time"] or not np.iscomplexobj(features.data):
        raise InputError("it needs complex features by frequency and time, as from wavelet_phase")
    good = features.data[features.good]
    # Plain coefficients will do too; phasors are spared a second division.
    return good if np.allclose(np.abs(good[:, 0, 0]), 1) else unit_phasors(good)


class PhaseStability(Node):
    """How alike the sweeps' phases are: as a map, as a running value and as a walk.

    It reports the map's mean as ``phase_stability``, what noise would give, and the map's peak.
    It traces ``phase_map``, ``running_stability`` and ``phase_walk``.
    """

    name = "phase_stability"
    accepts = Features
    max_sweeps: int = Field(
        2000,
        ge=1,
        le=10**6,
        description="The most sweeps in the running value and the walk. The map has all.",
    )
    walk_frequency: Hertz = Field(240.0, gt=0, description="The walk uses the nearest band, in Hz.")
    walk_time: Seconds | None = Field(
        None, description="The walk's time, in seconds. If null, the band's most stable."
    )

    def start(self) -> None:
        self.stability = RunningStability(self.max_sweeps)
        self.steps: list[Array] = []

    def process(self, features: Features) -> None:
        phasors = _phasors(features)
        warn_of_pairs(self, features)
        self.frequencies, self.times = features.axes.values()
        self.duration = np.nan_to_num(float(features.labels.get("duration", [0])[0] or 0))
        self.band = int(np.abs(np.log(self.frequencies / self.walk_frequency)).argmin())
        if (room := self.max_sweeps - self.stability.count) > 0:
            self.steps.append(phasors[:room, self.band].copy())
        self.stability.add(phasors)

    def finish(self) -> None:
        if not (count := self.stability.count):
            return
        found, frequencies, times = self.stability.map, self.frequencies, self.times
        band, sample = np.unravel_index(found.argmax(), found.shape)
        self.report(
            phase_stability=float(found.mean()),
            chance_stability=float(expected_stability(count)),
            peak_stability=float(found.max()),
            peak_stability_frequency=float(frequencies[band]),
            peak_stability_time=float(times[sample]),
        )
        self.trace(
            "phase_map",
            frequencies=frequencies,
            times=times,
            stability=found,
            sweeps=count,
            duration=self.duration,
        )
        self.trace("running_stability", frequencies=frequencies, stability=self.stability.running)
        at = (
            found[self.band].argmax()
            if self.walk_time is None
            else np.abs(times - self.walk_time).argmin()
        )
        walk = phase_walk(np.concatenate(self.steps)[:, at])
        self.trace(
            "phase_walk", x=walk.real, y=walk.imag, time=times[at], frequency=frequencies[self.band]
        )


class PhaseAnova(Learner):
    """Compares phase stability with and without a stimulus across subjects, as sweeps accrue.

    In a run, the label ``subject`` tells the subjects' sweeps apart. Under ``sweepgraph fit``,
    each recording is a subject, unless its table has that column. It traces ``phase_anova``, and
    reports the last p-value of each band as ``anova_p`` (Corona-Strauss 2009, 3.1.3).
    """

    name = "phase_anova"
    accepts = Features
    per_condition = False
    baseline: Baseline = Field({"stimulus": "none"}, description="The labels of no stimulus.")
    max_sweeps: int = Field(
        1000, ge=2, le=10**6, description="The most sweeps of a subject and condition."
    )
    optional: bool = Field(
        False, description="Whether a run with one subject just gets no ANOVA, and not an error."
    )

    def start(self) -> None:
        self.groups: dict[Condition, dict[str, RunningStability]] = {}

    def process(self, features: Features) -> None:
        if "subject" not in features.labels:
            if self.optional:
                return
            raise InputError(
                "the ANOVA runs across subjects: label the sweeps with 'subject', or give "
                "'sweepgraph fit' one recording of each"
            )
        names = features.labels["subject"].astype(str)
        for subject in np.unique(names).tolist():
            self.add(subject, features.take(names == subject))

    def add(self, subject: str, features: Features) -> None:
        for condition, part in features.by_condition():
            if len(phasors := _phasors(part)):
                self.frequencies = part.axes["frequency"]
                group = self.groups.setdefault(condition.without("subject"), {})
                group.setdefault(subject, RunningStability(self.max_sweeps)).add(phasors)

    def fit(self, examples: Sequence[Example]) -> Mapping[str, Any]:
        self.start()
        for example in examples:
            for features in example.messages:
                assert isinstance(features, Features)
                self.add(example.labels.get("subject", example.name), features)
        self.finish()
        return {}

    def finish(self) -> None:
        for condition in [c for c in self.groups if not is_baseline(c, self.baseline)]:
            if (baseline := baseline_of(condition, self.groups, self.baseline)) is None:
                if self.optional:
                    self.warn(f"no condition is the baseline {self.baseline}, so there is no ANOVA")
                    continue
                raise InputError(f"no condition has the baseline's labels, {self.baseline}")
            groups = [[s.running for s in self.groups[c].values()] for c in (condition, baseline)]
            if self.optional and min(map(len, groups)) < 2:
                continue
            count = min(len(running) for group in groups for running in group)
            # One sweep has a stability of 1 in every subject, which leaves nothing to compare.
            stimulated, spontaneous = (np.array([r[1:count] for r in g]) for g in groups)
            if count > 1:
                p = stability_anova(stimulated, spontaneous)
                self.report(condition, anova_p=p[-1].tolist(), subjects=len(stimulated))
                sweeps = np.arange(2, count + 1)
                self.trace(
                    "phase_anova",
                    condition,
                    frequencies=self.frequencies,
                    sweeps=sweeps,
                    p=p,
                    stimulated=stimulated.mean(axis=0),
                    spontaneous=spontaneous.mean(axis=0),
                )
