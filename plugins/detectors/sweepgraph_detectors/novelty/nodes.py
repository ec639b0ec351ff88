"""The hybrid novelty detector."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from sweepgraph import Array, Condition, Decision, InputError, Seconds, Sweeps
from sweepgraph_features import (
    Baseline,
    baseline_differences,
    baseline_of,
    is_baseline,
    lattice_features,
    running_stability,
    unit_phasors,
    usual_levels,
)
from sweepgraph_transforms import GaborNode, SweepStore, gabor_coefficients

from ..arrays import as_real_rows
from ..sequential.signflip import SignFlipTest
from .machines import SETTLING, AverageMachine, FilterBankMachine, PhaseMachine, noise_averages
from .pictures import outline, wavelets

# Above this many hertz, each octave weighs alike in the calibrated form. An ABR's energy falls with
# frequency, and the many high bands would otherwise drown the few that hold it.
_KNEE = 400.0
# How many averages of fresh noise the plot shows.
_FRESH = 20


class Novelty(GaborNode):
    """Calls a response present if both its waveforms and its phase stability are novel.

    Two kernel machines learn from the ``baseline`` of the same run, which may come at any time
    (Corona-Strauss 2009, 2.4). In the ``calibrated`` form, sign flips set the phase machine's
    boundary, so the false-positive rate is at most ``alpha``. The ``published`` form keeps to no
    rate. Neither can rule a response out, so the other decision is ``inconclusive``.
    """

    name = "novelty"
    emits = Decision
    per_condition = False
    form: Literal["calibrated", "published"] = Field(
        "calibrated",
        description="The phase machine's form. Only the calibrated one keeps to alpha.",
    )
    baseline: Baseline = Field(
        {"stimulus": "none"},
        description="The labels of the condition to learn from, as {level: 0}.",
    )
    alpha: float = Field(0.01, ge=1e-4, le=0.5, description="The calibrated false-positive rate.")
    max_sweeps: int = Field(
        200,
        ge=40,
        le=10**6,
        description="The sweeps to learn from, and to test, rejected ones included.",
    )
    bands: list[Annotated[int, Field(ge=0, le=4096)]] | None = Field(
        None,
        min_length=1,
        description="The Gabor bands; band m spans m to m + 1 spacings. If null, all in the pass "
        "band; in the published form, band 2.",
    )
    phase_span: Seconds | None = Field(
        None,
        gt=0,
        description="The seconds in the middle of the window whose phase counts. If null, all; in "
        "the published form, 1.04 ms.",
    )
    levels: list[Annotated[int, Field(ge=1, le=30)]] | None = Field(
        None,
        min_length=1,
        description="The filter bank's levels. If null, those in 150–2400 Hz; for single sweeps, "
        "in 300–2400 Hz.",
    )
    waveforms: Literal["average", "single"] = Field(
        "average",
        description="Whose features the filter-bank machine takes: the average's, or those of "
        "single sweeps, as published, which seldom show a response.",
    )
    group: int = Field(
        10, ge=1, le=10000, description="How many single sweeps' features make one vector."
    )
    grid: int = Field(10, ge=1, le=100, description="How many values of each angle are tried.")
    kernel_width: float = Field(2.0, gt=0, description="In standard deviations per feature.")
    outliers: float = Field(
        0.05, gt=0, lt=1, description="The largest part of the baseline left outside a sphere."
    )
    widen: bool = Field(
        True,
        description="Whether the filter-bank machine's sphere is widened to hold fresh noise. If "
        "not, it is the smallest around the baseline, as published.",
    )
    waveform_share: float = Field(
        0.5, ge=0, lt=1, description="More than this part of the waveform vectors must be novel."
    )
    phase_share: float = Field(
        0.5, ge=0, lt=1, description="Published form: the same for the running phase stability."
    )

    def start(self) -> None:
        self.stores: dict[Condition, SweepStore] = {}
        self.decided: set[Condition] = set()
        self.machines: dict[tuple[Condition, int], FilterBankMachine] = {}
        self.least = max(SETTLING + 10, 2 * self.group)
        if self.form == "published":
            self.warn("the published novelty detector keeps to no false-positive rate")

    def process(self, sweeps: Sweeps) -> Iterator[Decision]:
        for condition, part in sweeps.by_condition():
            if condition not in self.decided:
                # The published form fits its trend to a second stretch of the baseline.
                twice = self.form == "published" and is_baseline(condition, self.baseline)
                store = SweepStore(self.max_sweeps * (1 + twice))
                self.stores.setdefault(condition, store).add(part)
        full = [condition for condition, store in self.stores.items() if store.full]
        for condition in [c for c in full if c not in self.decided]:
            baseline = baseline_of(condition, full, self.baseline)
            # A baseline of another ear or frequency will do only if no better one comes.
            if baseline is not None and not baseline_differences(
                baseline, condition, self.baseline
            ):
                yield self.decide(condition, baseline)

    def finish(self) -> Iterator[Decision]:
        if self.stores and not any(is_baseline(c, self.baseline) for c in self.stores):
            held = "; ".join(map(str, sorted(self.stores, key=Condition.sort_key)[:12]))
            raise InputError(
                f"it learns from a condition without a response, but none has the labels "
                f"{self.baseline}. Name one, as in --set 'baseline={{level: 0}}', of: {held}."
            )
        for condition in [c for c in self.stores if c not in self.decided]:
            yield self.decide(condition, baseline_of(condition, self.stores, self.baseline))

    def decide(self, condition: Condition, baseline: Condition | None) -> Decision:
        self.decided.add(condition)
        learnt = is_baseline(condition, self.baseline)
        sweeps = (self.stores[condition] if learnt else self.stores.pop(condition)).sweeps()
        values: dict[str, Any] = {}
        note: str | None
        if learnt:
            note = "the baseline, which the detector learns from"
        elif baseline is None:
            note = "not tested: it has no baseline of its own, and another subject's will not do"
            self.warn(f"{condition} is {note}")
        elif sweeps.good.sum() < self.least:
            note = f"too few usable sweeps: the detector needs {self.least}"
        else:
            fired = {
                "phase stability": self.test_phase(condition, sweeps, baseline, values),
                "waveforms": self.test_waveforms(condition, sweeps, baseline, values),
            }
            self.report(condition, **values)
            silent = " and ".join(name for name, novel in fired.items() if not novel)
            note = f"no response shown: {silent} not novel" if silent else None
        return Decision(
            condition,
            "inconclusive" if note else "present",
            len(sweeps),
            int((sweeps.rejected != "").sum()),
            self.alpha if self.form == "calibrated" else None,
            values,
            note,
        )

    def training(self, baseline: Condition) -> Sweeps:
        sweeps = self.stores[baseline].sweeps().take(slice(self.max_sweeps))
        if sweeps.good.sum() < self.least:
            raise InputError(
                f"the baseline ({baseline}) has {sweeps.good.sum()} usable sweeps, and the "
                f"detector needs {self.least}"
            )
        return sweeps

    def test_waveforms(
        self, condition: Condition, sweeps: Sweeps, baseline: Condition, values: dict[str, Any]
    ) -> bool:
        data, training = sweeps.cropped().one_channel()[sweeps.good], self.training(baseline)
        # The features depend on a window's length, which may differ between conditions.
        samples = min(data.shape[1], training.data.shape[2])
        start = min(training.span.start, training.data.shape[2] - samples)
        spontaneous = self.stores[baseline].sweeps()
        learnt, unseen = (
            part.one_channel()[part.good, start : start + samples]
            for part in (training, spontaneous.take(slice(self.max_sweeps, None)))
        )
        if (baseline, samples) not in self.machines:
            self.machines[baseline, samples] = self.learn(learnt, sweeps.sfreq, baseline)
        machine, data = self.machines[baseline, samples], data[:, :samples]
        vectors = machine.vectors(data, machine.angles)
        novel = machine.sphere.outside(vectors)
        values.update(waveform_novelty=float(novel.mean()), angles=list(machine.angles))
        if isinstance(machine, AverageMachine):
            averages = noise_averages(data, _FRESH, self.rng("fresh", dict(condition)))
            fresh = lattice_features(averages, machine.angles, machine.levels)
        else:
            enough = len(unseen) >= self.group
            fresh = machine.vectors(unseen, machine.angles) if enough else vectors[:0]
        self.trace(
            "novelty",
            condition,
            training=machine.training,
            vectors=vectors,
            novel=novel,
            fresh=fresh,
            levels=machine.levels,
        )
        return bool(novel.mean() > self.waveform_share)

    def learn(self, sweeps: Array, sfreq: float, baseline: Condition) -> FilterBankMachine:
        levels = self.levels or usual_levels(sfreq)
        shape = self.kernel_width, self.outliers, self.widen
        if self.waveforms == "average":
            # Most of an averaged ABR's energy lies in the octave below the thesis's levels.
            if not self.levels and 2 ** (levels[-1] + 1) <= sweeps.shape[1]:
                levels = [*levels, levels[-1] + 1]
            machine: FilterBankMachine = AverageMachine(
                sweeps, levels, self.rng("signs", dict(baseline)), self.grid, *shape
            )
        else:
            machine = FilterBankMachine(sweeps, levels, self.group, self.grid, *shape)
        self.trace("novelty_sphere", baseline, **outline(machine.training, *shape))
        self.trace(
            "lattice_wavelets",
            baseline,
            wavelets=wavelets(machine.angles, levels),
            levels=levels,
            angles=machine.angles,
            sfreq=sfreq,
        )
        return machine

    def test_phase(
        self, condition: Condition, sweeps: Sweeps, baseline: Condition, values: dict[str, Any]
    ) -> bool:
        if self.form == "calibrated":
            phasors, middle = self.phasors(sweeps)
            centres = np.add(self.bands_of(sweeps), 0.5)[:, None] * self.spacing
            # Skewed noise gives phasors an offset that is constant in time.
            terms = phasors[..., middle] - phasors.mean(axis=2, keepdims=True)
            # Coefficients closer than this are near copies of each other.
            terms = terms[..., :: max(int(self.frame(sweeps).sigma / 4), 1)]
            test = SignFlipTest(self.alpha, len(terms), self.rng(dict(condition)), stop=())
            test.add(as_real_rows(terms / np.sqrt(np.maximum(centres, _KNEE))))
            values["evidence"], values["boundary"] = test.looks[-1][1:]
            return test.decision == "present"
        rest = self.stores[baseline].sweeps().take(slice(self.max_sweeps, None))
        machine = PhaseMachine(
            self.running(self.training(baseline)),
            self.running(rest) if rest.good.sum() >= self.least else None,
            self.kernel_width,
            self.outliers,
        )
        values["phase_novelty"] = machine.novelty(self.running(sweeps))
        return bool(values["phase_novelty"] > self.phase_share)

    def bands_of(self, sweeps: Sweeps) -> list[int]:
        if self.bands or self.form == "published":
            return self.bands or [2]
        low, high = (int(edge // self.spacing) for edge in sweeps.band or (100, 1500))
        return [*range(low, min(high + 1, self.frame(sweeps).bands))]

    def phasors(self, sweeps: Sweeps) -> tuple[Array, slice]:
        """The good sweeps' phasors over the window, and the times of them that count."""
        grid = range(sweeps.span.start, sweeps.span.stop)
        frame, bands = self.frame(sweeps), self.bands_of(sweeps)
        span = self.phase_span or (20 / 19200 if self.form == "published" else None)
        count = min(max(round(span * sweeps.sfreq), 1), len(grid)) if span else len(grid)
        first = (len(grid) - count) // 2
        coefficients = gabor_coefficients(sweeps.one_channel()[sweeps.good], frame, bands, grid)
        return unit_phasors(coefficients), slice(first, first + count)

    def running(self, sweeps: Sweeps) -> Array:
        phasors, middle = self.phasors(sweeps)
        return np.asarray(running_stability(phasors[..., middle]).mean(axis=1))
