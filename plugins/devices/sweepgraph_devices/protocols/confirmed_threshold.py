"""The thresholds that an adaptive search has found."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from pydantic import Field
from sweepgraph import Condition, Decision, Hertz, Node, Threshold

from .plans import ThresholdSearch
from .search import lowest_confirmed

_BROADBAND = 2000.0
_HALF_STEP = 5.0


class ConfirmedThreshold(Node):
    """The lowest of two or more neighbouring levels that are "present", less a correction.

    One "present" alone gives no threshold, since a search makes many tests. It reports the
    uncorrected `response_level`, the `sweeps` of the series, and as `false_positive_rate` the
    chance that the graph's `threshold_search` gives a deaf ear a threshold in this series.
    """

    name = "confirmed_threshold"
    former_names = ("search_threshold",)
    accepts = Decision
    emits = Threshold
    per_condition = False

    correction: float | dict[Hertz, float] = Field(
        0.0,
        description="The dB by which the lowest response lies above the hearing threshold: one "
        "number, or a table by frequency, which is interpolated. A click counts as 2 kHz.",
    )
    hint: float | None = Field(
        None,
        description="If the next level down lies 10 dB lower and its evidence ended above this, "
        "the threshold moves 5 dB towards it. For `scan`, above 0 the data favour a response.",
    )

    def check(self) -> None:
        if isinstance(self.correction, dict) and min(self.correction, default=0) <= 0:
            raise ValueError("a table of corrections needs frequencies, each above 0 Hz")

    def start(self) -> None:
        self.series: dict[Condition, dict[float, Decision]] = {}

    def process(self, decision: Decision) -> None:
        condition = decision.condition
        if isinstance(condition.get("level"), float) and not condition.spontaneous:
            self.series.setdefault(condition.without("level"), {})[condition["level"]] = decision

    def finish(self) -> Iterator[Threshold]:
        self.report(sweeps=sum(d.sweeps_used for s in self.series.values() for d in s.values()))
        for condition, series in self.series.items():
            level = lowest_confirmed({db: d.decision == "present" for db, d in series.items()})
            values = {"sweeps": sum(d.sweeps_used for d in series.values())} | self._rate(series)
            if level is None:
                yield Threshold(condition, None, _why_none(series), values=values)
                continue
            below = max((db for db in series if db < level), default=None)
            note = None
            if below is None:
                note = "at or below the lowest level tested"
            elif series[below].decision == "inconclusive":
                note = f"an upper bound: {below:g} dB is inconclusive"
            elif isinstance(p := self.run.protocol, ThresholdSearch) and level - below > p.down:
                note = f"an upper bound: nothing was tested between {below:g} and {level:g} dB"
            correction = self._correction(condition)
            if below is not None and level - below >= 2 * _HALF_STEP and self._hints(series[below]):
                correction += _HALF_STEP
            values |= {"response_level": level, "correction": correction}
            yield Threshold(condition, level - correction, note, note is not None, values)

    def _hints(self, decision: Decision) -> bool:
        return self.hint is not None and decision.values.get("evidence", -np.inf) > self.hint

    def _correction(self, condition: Condition) -> float:
        if not isinstance(self.correction, dict):
            return self.correction
        frequencies, decibels = zip(*sorted(self.correction.items()), strict=True)
        frequency = condition.get("frequency")
        at = frequency if isinstance(frequency, float) and frequency > 0 else _BROADBAND
        return round(float(np.interp(np.log(at), np.log(frequencies), decibels)), 1)

    def _rate(self, series: dict[float, Decision]) -> dict[str, float]:
        alpha = max(decision.alpha or 0 for decision in series.values())
        if not alpha or not isinstance(protocol := self.run.protocol, ThresholdSearch):
            return {}
        search = dataclasses.replace(protocol.search, start=next(iter(series)))
        return {"false_positive_rate": search.deaf_ear_rate(alpha)}


def _why_none(series: dict[float, Decision]) -> str:
    top = max(series)
    return {
        "present": f"a response at {top:g} dB, which no second level confirms",
        "absent": f"above the tested range: no response at {top:g} dB",
        "inconclusive": f"above the tested range, or hidden by noise: {top:g} dB is inconclusive",
    }[series[top].decision]
