"""The thresholds that an adaptive search has found."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field
from sweepgraph import Condition, Decision, Hertz, LevelSeries, Node, Threshold

from .growth_search import Fit, GrowthSearch, deaf_ear_rate, latest_fit
from .plans import ThresholdSearch
from .search import Shown, lowest_confirmed

_BROADBAND = 2000.0
_HALF_STEP = 5.0
# A fit with a larger standard error, in dB, gives no threshold of its own.
_LARGEST_ERROR = 10.0
# Two thresholds often differ by this many dB through chance alone.
_ALIKE = 8.0
_LOWEST = "at or below the lowest level tested"


class ConfirmedThreshold(Node):
    """The lowest of two or more neighbouring levels that are "present", less a correction.

    After a `growth_search` it is the fitted `half_size_level` instead, less the correction, and
    the fit must confirm a "present". One "present" alone gives no threshold, since a search makes
    many tests. It reports the uncorrected `response_level`, the `sweeps` of the series, and as
    `false_positive_rate` the chance that the search gives a deaf ear a threshold in this series.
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
    spread: float = Field(
        0.0,
        ge=0,
        le=1,
        description="A wide stimulus also reaches better places beside its own. If a threshold "
        "lies over 8 dB above the best one within an octave, it gains this part of the excess.",
    )

    def check(self) -> None:
        if isinstance(self.correction, dict) and min(self.correction, default=0) <= 0:
            raise ValueError("a table of corrections needs frequencies, each above 0 Hz")

    def start(self) -> None:
        self.decisions: dict[Condition, Decision] = {}

    def process(self, decision: Decision) -> None:
        if decision.condition.level is not None:
            self.decisions[decision.condition] = decision

    def finish(self) -> Iterator[Threshold]:
        self.report(sweeps=sum(d.sweeps_used for d in self.decisions.values()))
        standing = map(self.guards.decision, self.decisions.values())
        found = [self._threshold(series) for series in LevelSeries.group(standing).values()]
        for own in found:
            yield self._sharpened(own, found)

    def _threshold(self, series: LevelSeries[Decision]) -> Threshold:
        condition = series.condition
        values: dict[str, float] = {"sweeps": sum(d.sweeps_used for d in series.values())}
        shown = {db: d.decision == "present" for db, d in series.items()}
        correction, protocol = self._correction(condition), self.run.protocol
        fit = latest_fit(series.values()) if isinstance(protocol, GrowthSearch) else None
        values |= self._rate(series, fit)
        if fit and fit.confirms and any(shown.values()):
            level, note = _trusted(fit, shown)
            values["response_level"] = min(db for db in series if shown[db])
            values |= {"half_size_level": level, "half_size_error": fit.error}
        elif not fit and (confirmed := lowest_confirmed(shown)) is not None:
            level, below = confirmed, max((db for db in series if db < confirmed), default=None)
            note = _LOWEST if below is None else self._why_bound(level, below, series[below])
            if below is not None and level - below >= 2 * _HALF_STEP and self._hints(series[below]):
                correction += _HALF_STEP
            values["response_level"] = level
        else:
            return Threshold(condition, None, _why_none(series, fit), values=values)
        values["correction"] = correction
        return Threshold(condition, round(level - correction, 1), note, note is not None, values)

    def _why_bound(self, level: float, below: float, decision: Decision) -> str | None:
        if decision.decision == "inconclusive":
            return f"an upper bound: {below:g} dB is inconclusive"
        if isinstance(p := self.run.protocol, ThresholdSearch) and level - below > p.down:
            return f"an upper bound: nothing was tested between {below:g} and {level:g} dB"
        return None

    def _sharpened(self, own: Threshold, found: list[Threshold]) -> Threshold:
        """A threshold, raised by a part of what it lies above that of a neighbouring frequency."""
        if own.threshold is None or not self.spread:
            return own
        near = [t.threshold for t in found if t.threshold is not None and _neighbours(own, t)]
        excess = own.threshold - min(near, default=math.inf) - _ALIKE
        rise = round(self.spread * max(excess, 0), 1)
        values = {**own.values, "spread_correction": rise}
        return own.replace(threshold=round(own.threshold + rise, 1), values=values)

    def _hints(self, decision: Decision) -> bool:
        return self.hint is not None and decision.values.get("evidence", -np.inf) > self.hint

    def _correction(self, condition: Condition) -> float:
        if not isinstance(self.correction, dict):
            return self.correction
        frequencies, decibels = zip(*sorted(self.correction.items()), strict=True)
        frequency = condition.get("frequency")
        at = frequency if isinstance(frequency, float) and frequency > 0 else _BROADBAND
        return round(float(np.interp(np.log(at), np.log(frequencies), decibels)), 1)

    def _rate(self, series: LevelSeries[Decision], fit: Fit | None) -> dict[str, float]:
        alpha = max(decision.alpha or 0 for decision in series.values())
        if not alpha or not isinstance(protocol := self.run.protocol, ThresholdSearch):
            return {}
        if isinstance(protocol, GrowthSearch):
            # Without a fit, the levels were another protocol's, and any two may be neighbours.
            pairs = math.comb(len(series), 2) * alpha**2
            return {"false_positive_rate": deaf_ear_rate(alpha) if fit else min(pairs, 1.0)}
        start = next(c.level for c in self.decisions if c.series == series.condition)
        search = dataclasses.replace(protocol.search, start=start or 0.0)
        return {"false_positive_rate": search.deaf_ear_rate(alpha)}


def _trusted(fit: Fit, shown: Shown) -> tuple[float, str | None]:
    """The half-size level to state, and why it is only an upper bound, if it is."""
    quietest = min(db for db in shown if shown[db])
    if fit.error > _LARGEST_ERROR:
        return (
            quietest,
            "an upper bound: the search ended before it had closed in",
        )
    if fit.level < quietest == min(shown):
        return max(fit.level, quietest - _HALF_STEP), _LOWEST
    return fit.level, None


def _neighbours(one: Threshold, other: Threshold) -> bool:
    """Whether two series differ only in frequency, and by at most an octave."""
    pair = one.condition.get("frequency"), other.condition.get("frequency")
    alike = one.condition.without("frequency") == other.condition.without("frequency")
    return alike and all(isinstance(f, float) for f in pair) and max(pair) <= 2.01 * min(pair)


def _why_none(series: LevelSeries[Decision], fit: Fit | None) -> str:
    top, found = max(series), [db for db in series if series[db].decision == "present"]
    if fit and found and series[top].decision != "absent":
        return f"a response at {max(found):g} dB, which the series as a whole does not confirm"
    return {
        "present": f"a response at {top:g} dB, which no second level confirms",
        "absent": f"above the tested range: no response at {top:g} dB",
        "inconclusive": f"above the tested range, or hidden by noise: {top:g} dB is inconclusive",
    }[series[top].decision]
