"""The thresholds of series that hold one average, or a few, for each level."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from pydantic import Field
from sweepgraph import (
    Array,
    Condition,
    Decision,
    LevelSeries,
    Node,
    Seconds,
    Sweeps,
    Threshold,
    Volts,
)

from ..physiology.following import CRITERION, follow_down, standing_out, step_scores
from ..physiology.guards import about, averages_of
from ..physiology.latency import Finding, examine
from .interference import HUM, dead_input, hidden_by_noise, without_hum

_NOTE = "judged from averages, at no stated false-positive rate"
_TOO_FEW = "cannot be judged from so few averages: record more levels, or each level twice"
# Tuned on the real series of mice and chinchillas: the doubt from which a person should look, and
# how fast the odds of a threshold fall with each standard error of votes against it.
_DOUBTFUL = 0.2
_FIRMNESS = 1.5
# Derived: noise matches one of 20 levels by so many standard errors about once in 1,000 controls.
_CONTROL_RESPONDS = 4.0


@dataclass
class _Row:
    """What a condition's row will say."""

    present: bool = False
    note: str = "an average outside any level series"
    values: dict[str, float] = field(default_factory=dict)


class ThresholdFromAverages(Node):
    """Finds each series' threshold from averages, by following the response down from the top.

    It uses the first channel. Levels from the threshold up are "present" and the others
    "inconclusive", all without an `alpha`. Each reports its `evidence`, in standard errors. The
    threshold has `doubt`, from 0 to 1, and `doubtful`, which says that a person should look. Like
    the guards of sweeps, it gives an artefact no threshold, and notices a dead input, locked hum
    and a trace too noisy to judge.
    """

    name = "threshold_from_averages"
    emits = (Decision, Threshold)
    per_condition = False
    criterion: float = Field(
        CRITERION, gt=0, le=20, description="The evidence above which a level votes for a response."
    )
    delay: Seconds = Field(
        0.0003, gt=0, le=1, description="The most that latency grows from 5 dB above, in seconds."
    )
    smallest_response: Volts | None = Field(
        None,
        gt=0,
        description='"No response" is doubtful where the RMS of the noise is larger than this.',
    )

    def start(self) -> None:
        self.rows: dict[Condition, Sweeps] = {}

    def process(self, sweeps: Sweeps) -> None:
        if len(names := sweeps.channels) > 1:
            self.warn(
                f"of the channels {', '.join(names)}, only {names[0]} is judged. For another, use "
                f"--set channel={names[1]}"
            )
        inside = sweeps.data[:, 0, sweeps.span]
        sweeps = sweeps.reject(~(np.ptp(inside, axis=1) > 0), "flat or not finite")
        for condition, part in sweeps.by_condition():
            before = [self.rows[condition]] if condition in self.rows else []
            self.rows[condition] = Sweeps.join([*before, part])

    def finish(self) -> Iterator[Decision | Threshold]:
        if empty := [condition for condition, own in self.rows.items() if not own.good.any()]:
            self.warn(f"flat or unusable averages were left out: {'; '.join(map(str, empty))}")
        self.said = {condition: _Row() for condition in self.rows}
        usable = {c: own for c, own in self.rows.items() if c not in empty}
        found = LevelSeries.group(usable)
        for name in LevelSeries.group(self.rows) if empty else found:
            if name in found:
                yield self.judge(found[name])
            else:
                note = "no level has a usable average"
                yield Threshold(name, None, note, values=_doubt(1.0), method="averages")
        for condition, own in self.rows.items():
            row, rejected = self.said[condition], int(own.counts[~own.good].sum())
            yield Decision(
                condition,
                "present" if row.present else "inconclusive",
                int(own.counts.sum()),
                rejected,
                None,
                row.values,
                row.note,
            )

    def judge(self, series: LevelSeries[Sweeps]) -> Threshold:
        name, levels, rows = series.condition, np.array(list(series)), list(series.values())
        said = [self.said[series.at(level)] for level in series]
        averages, hum = averages_of(series, 0, self.delay), None
        if averages and (cleaned := without_hum(series, averages)):
            rows, averages, hum = list(cleaned.values()), averages_of(cleaned, 0, self.delay), HUM
        z = self.evidence(rows, levels)
        scores = step_scores(z, self.criterion)
        count = int(scores.argmax())
        if not count and len(rows) < 3 and rows[0].good.sum() == 1:
            for row in said:
                row.note = _TOO_FEW
            return Threshold(name, None, _TOO_FEW, values=_withheld(), method="averages")
        finding = examine(averages, count) if averages else Finding(count)
        known, responding = self.run.calibrated, finding.responding
        # What is left without hum is too little to be judged as noise.
        dead = hum or (dead_input(averages, responding, rows, known) if averages else None)
        noisy = hidden_by_noise(rows, responding, self.smallest_response if known else None)
        for place, row in enumerate(said):
            row.present, row.values = place < responding, {"evidence": float(z[place])}
            row.values["boundary"] = self.criterion
            row.note = _NOTE if row.present else finding.artefact or dead or _NOTE
        for control, own in series.controls.items():
            self.judge_control(self.said[control], own, list(series.values()))
        for text in filter(None, [finding.artefact, dead]):
            self.warn(about(name, text))
        if finding.artefact and not responding:
            return Threshold(name, None, finding.artefact, values=_withheld(), method="averages")
        doubt, reasons = (
            (1.0, []) if finding.artefact else _doubts(levels, z, scores, self.criterion)
        )
        reasons += filter(None, [finding.doubt, dead or (None if finding.artefact else noisy)])
        bound = bool(finding.artefact or dead or (noisy and responding))
        return _threshold(name, levels, responding, doubt, reasons, bound)

    def evidence(self, rows: list[Sweeps], levels: Array) -> Array:
        data = [own.data[own.good, 0, own.span].astype(float) for own in rows]
        samples, largest = min(x.shape[1] for x in data), max(np.abs(x).max() for x in data)
        weights = [own.counts[own.good] for own in rows]
        scaled = [x[:, :samples] / largest for x in data]
        return follow_down(scaled, weights, levels, rows[0].sfreq, self.delay)

    def judge_control(self, row: _Row, control: Sweeps, rows: list[Sweeps]) -> None:
        both = LevelSeries(Condition(), {-float(n): own for n, own in enumerate([control, *rows])})
        averages = averages_of(both, 0, self.delay)
        z = standing_out(averages.traces[0], averages.traces[1:]) if averages else 0.0
        if z > row.values.get("evidence", -np.inf):
            row.present, row.note = z > _CONTROL_RESPONDS, _NOTE
            row.values = {"evidence": z, "boundary": _CONTROL_RESPONDS}


def _doubt(doubt: float) -> dict[str, float | bool]:
    return {"doubt": round(doubt, 3), "doubtful": doubt >= _DOUBTFUL}


def _withheld() -> dict[str, float | bool]:
    return {**_doubt(1.0), "withheld": True}


def _doubts(levels: Array, z: Array, scores: Array, criterion: float) -> tuple[float, list[str]]:
    """The weight of other thresholds, and what else speaks against the one that fits best."""
    count = int(scores.argmax())
    # "No response" stands 10 dB above the top, so that it never passes for a near miss.
    candidates = np.array([levels[0] + 10, *levels])
    weights = np.exp(_FIRMNESS * (scores - scores.max()))
    rivals = np.abs(candidates - candidates[count]) > 6
    rivals[1:][np.abs(np.arange(1, len(scores)) - count) <= 1] &= count == 0
    doubt, reasons = float(weights[rivals].sum() / weights.sum()), []
    if doubt >= _DOUBTFUL:
        reasons.append("another threshold fits nearly as well")
    if len(levels) < 3:
        reasons.append("too few levels to follow a response")
    clear, lacking = z > criterion + 2, z < criterion - 1
    unexpected = np.where(np.arange(len(levels)) < count, lacking, clear)[1:]
    if count and unexpected.any():
        listed = ", ".join(f"{level:g}" for level in levels[1:][unexpected][::-1])
        reasons.append(f"the trace at {listed} dB does not fit")
    return doubt, reasons


def _threshold(
    series: Condition, levels: Array, count: int, doubt: float, reasons: list[str], bound: bool
) -> Threshold:
    """That of a series whose first ``count`` levels respond, and which may be a mere ``bound``."""
    notes, values = [], _doubt(max(doubt, _DOUBTFUL) if reasons else doubt)
    if count == len(levels):
        notes.append("at or below the lowest level tested")
    elif count and bound:
        notes.append("an upper bound")
    elif bound:
        notes.append("cannot be judged")
        values["withheld"] = True
    elif not count:
        notes.append(f"no response up to {levels[0]:g} dB")
    if reasons:
        notes.append(f"doubtful: {'; '.join(reasons)}")
    level = float(levels[count - 1]) if count else None
    upper = count == len(levels) or bool(count and bound)
    return Threshold(series, level, "; ".join(notes) or None, upper, values, "averages")
