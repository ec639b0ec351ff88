"""Telling series of averages from series of sweeps."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field
from sweepgraph import Condition, Node, Sweeps
from sweepgraph_transforms import PairPolarities

# A level with more rows than this shows that its series is no series of averages.
_MOST_HELD = 64


class SplitAverages(Node):
    """Sends a series with too few rows for the sequential test to `averages`, the rest to `sweeps`.

    Too few means that most of its levels could not reach `alpha`: under 8 rows at 0.01. Sweeps from
    a continuous recording or a live source are never averages. Averages of opposite polarities are
    paired, and also go to `polarities` as they were.
    """

    name = "split_averages"
    emits = {"sweeps": Sweeps, "averages": Sweeps, "polarities": Sweeps}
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
        judged = False
        # A control goes the way of the series that it belongs to, so it comes last.
        for name in sorted(self.held, key=lambda name: name.control):
            rows = {condition: Sweeps.join(parts) for condition, parts in self.held[name].items()}
            few = np.median([_testable(own) for own in rows.values()]) < 1 - math.log2(self.alpha)
            averaged = any(
                own.counts.max() > 1 or "averages" in own.labels for own in rows.values()
            )
            in_series = judged if name.control else sum(c.level is not None for c in rows) > 1
            port = "averages" if few and (averaged or in_series) else "sweeps"
            judged |= port == "averages"
            if port == "averages" and any("polarity" in own.labels for own in rows.values()):
                yield from (("polarities", own) for own in rows.values())
                rows = {condition: self.paired(own) for condition, own in rows.items()}
            for _, alike in itertools.groupby(
                rows.values(), lambda r: (r.tmin, r.window, r.data.shape[1:])
            ):
                yield port, Sweeps.join(list(alike))

    def paired(self, rows: Sweeps) -> Sweeps:
        pairing = PairPolarities()
        pairing.run = self.run
        pairing.start()
        return Sweeps.join([*pairing.process(rows), *pairing.finish()])


def _testable(rows: Sweeps) -> int:
    """How many rows would reach the test, once opposite polarities are paired."""
    paired = len(set(map(str, rows.labels.get("polarity", ())))) > 1
    return len(rows) // (1 + paired)
