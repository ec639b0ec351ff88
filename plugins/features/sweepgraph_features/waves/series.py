"""The nodes that mark the waves of each level series."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field
from sweepgraph import (
    Condition,
    Decision,
    LevelSeries,
    Node,
    Output,
    Seconds,
    Sweeps,
    Threshold,
    Window,
)

from .consensus import agree
from .marking import Responding
from .measures import between_ears, derived
from .naming import Sketch, largest_wave
from .nodes import WaveOptions, Waves, duration_of
from .species import Species, human, mouse, usual_wave_v

Values = dict[Condition, dict[str, Any]]
# What the note of such a threshold says.
_UNDER_AN_ARTEFACT = "response under an artefact"
# Marks that move by less than these seconds over its levels lie on the artefact.
_UNMOVED = 5e-5
# Chosen: too few for a clean shape. A smaller count is that of rows, whose sweeps are unknown.
_FEW_SWEEPS = range(8, 40)


def _unmoved(rows: Sequence[dict[str, Any]], species: Species) -> bool:
    latencies = [own for row in rows if (own := row.get(f"wave_{species.anchor}_latency"))]
    return len(latencies) < 2 or latencies[-1] - latencies[0] < _UNMOVED


class Tracking(Node):
    """What the trackers of all species share. A subclass gives the species and the sketch."""

    accepts = {"averages": Sweeps, "decisions": (Decision, Threshold)}
    per_condition = False

    @property
    def species(self) -> Species:
        raise NotImplementedError

    def sketched(self, series: Responding, conditions: Sequence[Condition]) -> Responding:
        raise NotImplementedError

    def start(self) -> None:
        self.averages: dict[Condition, Sweeps] = {}
        self.answers: list[Decision | Threshold] = []

    def process_averages(self, sweeps: Sweeps) -> None:
        self.averages.update(sweeps.by_condition())

    def process_decisions(self, found: Decision | Threshold) -> None:
        self.answers.append(found)

    def finish(self) -> Output:
        for condition, values in self.marked().items():
            self.report(condition, **values)
        return None

    def marked(self) -> Values:
        """The values of every condition."""
        species, members = self.species, self.responding()
        null = {
            f"wave_{n}_{what}": None for n in species.names for what in ("latency", "amplitude")
        }
        found = [self.series_of(name, own) for name, own in members.items()]
        values: Values = {}
        shared: Values = {}
        overlaid = {t.condition for t in self.thresholds() if _UNDER_AN_ARTEFACT in (t.note or "")}
        for series, naming in zip(
            found, agree([own.entry() for own in found], species), strict=True
        ):
            rows, shared[series.condition] = series.values(naming)
            if series.condition in overlaid and _unmoved(rows, species):
                del shared[series.condition]
                continue
            values.update(zip(members[series.condition], rows, strict=True))
            self.trace("wave_naming", series.condition, **series.arrays(naming))
            if text := series.warning(naming):
                self.warn(text)
            elif (count := self.averages[members[series.condition][0]].counts[0]) in _FEW_SWEEPS:
                doubt = f"the loudest average has only {count} sweeps, so its waves may be misnamed"
                shared[series.condition]["waves_doubt"] = doubt
                self.warn("some averages have too few sweeps to name their waves with certainty")
        self.confirm(values)
        for own in values.values():
            own |= derived(own)
        names = next((self.averages[condition].channels for condition in values), ())
        if len(names) > 1 and {"left", "right"} <= {condition.get("ear") for condition in values}:
            self.warn(
                f"the waves of both ears are marked in {names[0]}, which can make equal ears "
                f"differ. For the other side's, run again with --set channel={names[1]}"
            )
        for condition, own in list(between_ears(values)):
            values[condition] |= own
        return {
            condition: values.get(condition, null)
            | shared.get(condition.series, {"wave_i_slope": None})
            for condition in self.averages
        }

    def confirm(self, values: Values) -> None:
        """Add to the marks or take some out, by what else is known."""

    def thresholds(self) -> list[Threshold]:
        return [self.guards.threshold(own) for own in self.answers if isinstance(own, Threshold)]

    def responding(self) -> dict[Condition, list[Condition]]:
        """Each series' conditions with waves, loudest first. A chance "present" has none."""
        standing = (self.guards.decision(own) for own in self.answers if isinstance(own, Decision))
        present = {own.condition for own in standing if own.decision == "present"}
        shown = {c: c for c, own in self.averages.items() if c in present and own.good[0]}
        lowest = {own.condition: own.threshold for own in self.thresholds()}
        found = {c: [c] for c in shown if c.level is None and not c.control}
        for name, series in LevelSeries.group(shown).items():
            if (least := lowest.get(name, -math.inf)) is not None:
                found[name] = [own for level, own in series.items() if level >= least]
        return {name: own for name, own in found.items() if own}

    def series_of(self, name: Condition, conditions: list[Condition]) -> Responding:
        rows = [self.averages[condition] for condition in conditions]
        times = rows[0].times[rows[0].span]
        alike = all(
            (own.tmin, own.data.shape) == (rows[0].tmin, rows[0].data.shape) for own in rows
        )
        if alike:
            traces = np.array([own.data[0, 0] for own in rows])[:, rows[0].span]
        else:
            traces = np.array([np.interp(times, own.times, own.data[0, 0]) for own in rows])
        levels = np.array([condition.level or 0.0 for condition in conditions])
        unknown = np.full(len(rows), np.nan)
        return self.sketched(
            Responding(name, self.species, traces, times, levels, unknown, np.inf), conditions
        )


class TrackWaves(Tracking):
    """Marks waves I to V of a small mammal's ABR, in each condition that is "present".

    It takes one average for each condition, and the decisions. It reports `wave_i_latency`, the
    peak-to-trough `wave_i_amplitude` and so on, each null where the wave is not visible, and
    `waves_doubt` where the numbering may be wrong. It uses the first channel, vertex positive.
    """

    name = "track_waves"
    intervals: tuple[Seconds, Seconds, Seconds, Seconds] = Field(
        (0.00095, 0.00175, 0.0027, 0.0039),
        description="The usual seconds from wave I to waves II, III, IV and V: a mouse's.",
    )
    wave_i: Window | None = Field(
        None, description="Where wave I lies at the loudest level. If null, it is found."
    )
    swapped: bool | None = Field(
        None, description="Whether the electrodes were swapped. If null, it is found."
    )

    @property
    def species(self) -> Species:
        return mouse(self.intervals)

    def sketched(self, series: Responding, conditions: Sequence[Condition]) -> Responding:
        band = self.averages[conditions[0]].band
        sketch = series.tracker.sketch(band[0] if band else None)
        if self.wave_i:
            turned = bool(self.swapped)
            latencies, sizes = sketch.troughs if turned else sketch.peaks
            sizes = sizes * ((latencies >= self.wave_i[0]) & (latencies <= self.wave_i[1]))
            anchor = latencies[sizes.argmax()] if sizes.any() else np.mean(self.wave_i)
            only = np.array([anchor]), np.ones(1), np.array([turned])
            sketch = Sketch(*only, sketch.peaks, sketch.troughs)
        elif self.swapped is not None:
            kept = sketch.swapped == self.swapped
            likelihoods = sketch.likelihoods[kept] / sketch.likelihoods[kept].sum()
            own = sketch.anchors[kept], likelihoods, sketch.swapped[kept]
            sketch = Sketch(*own, sketch.peaks, sketch.troughs)
        return series.with_sketch(sketch)


class TrackHumanWaves(Tracking, WaveOptions):
    """Marks a person's waves I, III and V, and follows them down each series.

    It takes what `track_waves` does, and the `sweeps` behind the averages. It reports the same, and
    `wave_v_offset_latency` from the stimulus's end. Where there are sweeps, a wave must stand out
    from them at `alpha`, and has bootstrap intervals. It emits the averages, as `waves` does.
    """

    name = "track_human_waves"
    accepts = {"averages": Sweeps, "decisions": (Decision, Threshold), "sweeps": Sweeps}
    emits = Sweeps

    @property
    def species(self) -> Species:
        return human(self.iii_to_v, self.i_to_v, self.fall)

    def start(self) -> None:
        super().start()
        self.each: dict[Condition, Waves] = {}
        self.durations: dict[Condition, float] = {}

    def process_sweeps(self, sweeps: Sweeps) -> None:
        for condition, own in sweeps.by_condition():
            if condition not in self.each:
                one = self.each[condition] = Waves(**self.parameter_values(WaveOptions))
                one.id, one.run, one.condition = self.id, self.run, condition
                one.start()
                self.durations[condition] = duration_of(own)
            if not self.each[condition].done:
                self.each[condition].process(own)

    def sketched(self, series: Responding, conditions: Sequence[Condition]) -> Responding:
        durations = np.array([self.durations.get(own, 0.0) for own in conditions])
        usual = usual_wave_v(conditions[0], durations[0])
        if self.search:
            usual = self.search[0] + durations[0], self.search[1] + durations[0]
        latest = usual[1] + 5e-5 * float(np.ptp(series.levels))
        series = replace(series, durations=durations, until=latest + 1e-3)
        mean, fall = np.mean(series.tracker.aligned, axis=0), min(self.fall, 2e-3)
        return series.with_sketch(largest_wave(mean, series.times, usual, fall, bool(self.search)))

    def confirm(self, values: Values) -> None:
        least = 1 - math.floor(math.log2(self.alpha))
        unmarked = {f"wave_{name}_latency": None for name in self.species.names}
        self.emitted = [
            self.each[condition].confirm(values.get(condition, unmarked), least)
            for condition in sorted(self.each, key=Condition.sort_key)
        ]

    def finish(self) -> Output:
        super().finish()
        return [average for average in self.emitted if average is not None]
