"""Series that hold one average, or a few, for each level: finding them, and their thresholds."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field
from sweepgraph import Array, Condition, Decision, LevelSeries, Node, Seconds, Sweeps, Threshold

from .following import Evidence, follow_down, step_scores

# A level with more rows than this shows that its series is no series of averages.
_MOST_HELD = 64
_NOTE = "judged from averages, at no stated false-positive rate"
# Over this many dB a response's power at least doubles. Hum and other fixed patterns do not grow.
_GROWTH_RANGE = 25
_DOUBTFUL = 0.2
# How fast the odds of a threshold fall with each standard error of votes against it.
_FIRMNESS = 1.5


class SplitAverages(Node):
    """Sends a series with too few rows for the sequential test to `averages`, the rest to `sweeps`.

    Too few means that most of its levels could not reach `alpha`: under 8 rows at 0.01. Sweeps from
    a continuous recording or a live source are never averages.
    """

    name = "split_averages"
    emits = {"sweeps": Sweeps, "averages": Sweeps}
    per_condition = False
    shapes_model = False
    alpha: float = Field(0.01, gt=0, lt=1, description="The false-positive rate of the test.")

    def start(self) -> None:
        self.held: dict[Condition, dict[Condition, list[Sweeps]]] = {}
        self.passing: set[Condition] = set()

    def process(self, sweeps: Sweeps) -> Iterator[tuple[str, Sweeps]]:
        if not self.run.fixed_length or np.isfinite(sweeps.onsets).any():
            yield "sweeps", sweeps
            return
        for condition, part in sweeps.by_condition():
            if (series := condition.series) in self.passing:
                yield "sweeps", part
                continue
            parts = self.held.setdefault(series, {}).setdefault(condition, [])
            parts.append(part)
            if sum(map(len, parts)) > _MOST_HELD:
                self.passing.add(series)
                yield from (("sweeps", p) for own in self.held.pop(series).values() for p in own)

    def finish(self) -> Iterator[tuple[str, Sweeps]]:
        for series in self.held.values():
            rows = {condition: Sweeps.join(parts) for condition, parts in series.items()}
            few = np.median([_testable(own) for own in rows.values()]) < 1 - math.log2(self.alpha)
            averaged = any(
                own.counts.max() > 1 or "averages" in own.labels for own in rows.values()
            )
            port = (
                "averages"
                if few and (averaged or sum(c.level is not None for c in rows) > 1)
                else "sweeps"
            )
            for _, alike in itertools.groupby(
                rows.values(), lambda r: (r.tmin, r.window, r.data.shape[1:])
            ):
                yield port, Sweeps.join(list(alike))


def _testable(rows: Sweeps) -> int:
    """How many rows would reach the test, once opposite polarities are paired."""
    paired = len(set(map(str, rows.labels.get("polarity", ())))) > 1
    return len(rows) // (1 + paired)


class ThresholdFromAverages(Node):
    """Finds each series' threshold from averages, by following the response down from the top.

    It uses the first channel. Levels from the threshold up are "present" and the others
    "inconclusive", all without an `alpha`. Each reports its `evidence`, in standard errors. The
    threshold has `doubt`, from 0 to 1, and `doubtful`, which says that a person should look.
    """

    name = "threshold_from_averages"
    emits = (Decision, Threshold)
    per_condition = False
    criterion: float = Field(
        2.6, gt=0, le=20, description="The evidence above which a level votes for a response."
    )
    delay: Seconds = Field(
        0.0003, gt=0, le=1, description="The most that latency grows from 5 dB above, in seconds."
    )

    def start(self) -> None:
        self.rows: dict[Condition, Sweeps] = {}

    def process(self, sweeps: Sweeps) -> None:
        inside = sweeps.data[:, 0, sweeps.span]
        sweeps = sweeps.reject(~(np.ptp(inside, axis=1) > 0), "flat or not finite")
        for condition, part in sweeps.by_condition():
            before = [self.rows[condition]] if condition in self.rows else []
            self.rows[condition] = Sweeps.join([*before, part])

    def finish(self) -> Iterator[Decision | Threshold]:
        if empty := [condition for condition, own in self.rows.items() if not own.good.any()]:
            self.warn(f"flat or unusable averages were left out: {'; '.join(map(str, empty))}")
        evidence: dict[Condition, float] = {}
        present: set[Condition] = set()
        for name, series in LevelSeries.group(self.rows).items():
            if usable := series.only(level for level, own in series.items() if own.good.any()):
                levels = np.array(list(usable))
                found = self.evidence(list(usable.values()), levels)
                responding, threshold = _threshold(name, levels, found, self.criterion)
                evidence.update(zip(map(series.at, usable), found.z.tolist(), strict=True))
                present.update(map(series.at, levels[:responding]))
                yield threshold
            else:
                note = "no level has a usable average"
                yield Threshold(name, None, note, values=_doubt(1.0), method="averages")
        for condition, own in self.rows.items():
            judged = condition in evidence
            yield Decision(
                condition,
                "present" if condition in present else "inconclusive",
                int(own.counts.sum()),
                int(own.counts[~own.good].sum()),
                None,
                {"evidence": evidence[condition], "boundary": self.criterion} if judged else {},
                _NOTE if judged else "an average outside any level series",
            )

    def evidence(self, rows: list[Sweeps], levels: Array) -> Evidence:
        data = [own.data[own.good, 0, own.span].astype(float) for own in rows]
        samples, largest = min(x.shape[1] for x in data), max(np.abs(x).max() for x in data)
        weights = [own.counts[own.good] for own in rows]
        scaled = [x[:, :samples] / largest for x in data]
        return follow_down(scaled, weights, levels, rows[0].sfreq, self.delay)


def _doubt(doubt: float) -> dict[str, float | bool]:
    return {"doubt": round(doubt, 3), "doubtful": doubt >= _DOUBTFUL}


def _threshold(
    series: Condition, levels: Array, evidence: Evidence, criterion: float
) -> tuple[int, Threshold]:
    """How many of the loudest levels respond, and the threshold that this makes."""
    scores = step_scores(evidence.z, criterion)
    count = int(scores.argmax())
    # "No response" stands 10 dB above the top, so that it never passes for a near miss.
    candidates = np.array([levels[0] + 10, *levels])
    weights = np.exp(_FIRMNESS * (scores - scores.max()))
    rivals = np.abs(candidates - candidates[count]) > 6
    rivals[1:][np.abs(np.arange(1, len(scores)) - count) <= 1] &= count == 0
    doubt = float(weights[rivals].sum() / weights.sum())
    reasons = ["another threshold fits nearly as well"] * (doubt >= _DOUBTFUL)
    notes = []
    far_below = levels[:count] <= levels[0] - _GROWTH_RANGE
    if (
        far_below.any()
        and evidence.power[:count].max() < 2 * evidence.power[:count][far_below].min()
    ):
        count = 0
        reasons.append("the traces agree but do not grow with level, as with hum or an artefact")
    if count == 0:
        notes.append(f"no response up to {levels[0]:g} dB")
    elif count == len(levels):
        notes.append("at or below the lowest level tested")
    if count == 1 < len(levels):
        reasons.append("only the loudest level responds")
    if len(levels) < 3:
        reasons.append("too few levels to follow a response")
    clear, lacking = evidence.z > criterion + 2, evidence.z < criterion - 1
    unexpected = np.where(np.arange(len(levels)) < count, lacking, clear)[1:]
    if count and unexpected.any():
        listed = ", ".join(f"{level:g}" for level in levels[1:][unexpected][::-1])
        reasons.append(f"the trace at {listed} dB does not fit")
    if reasons:
        notes.append(f"doubtful: {'; '.join(reasons)}")
        doubt = max(doubt, _DOUBTFUL)
    level = float(levels[count - 1]) if count else None
    note = "; ".join(notes) or None
    return count, Threshold(series, level, note, count == len(levels), _doubt(doubt), "averages")
