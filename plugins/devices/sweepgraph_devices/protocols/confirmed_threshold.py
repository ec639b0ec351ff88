"""The thresholds that an adaptive search has found."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field
from sweepgraph import Condition, Decision, Hertz, LevelSeries, Node, Sweeps, Threshold

from .growth_search import Fit, GrowthSearch, deaf_ear_rate, last_fitted
from .neighbours import IF_CONDUCTIVE, Crossing, other_ear, other_frequency, sharpened
from .plans import ThresholdSearch
from .search import lowest_confirmed

_BROADBAND = 2000.0
_HALF_STEP = 5.0
# Chosen: without a fit, hearing may begin this many dB below a level that showed nothing.
_UNSEEN = 20.0
_LOWEST = "at or below the lowest level tested"
_ONE_POLARITY = "the polarity did not alternate, and so few levels cannot rule out an artefact"


class ConfirmedThreshold(Node):
    """The threshold of each series of a search, with its 90% `interval` for that of hearing.

    It is the lowest of two or more neighbouring levels that are "present", less a correction.
    After a `growth_search` it comes from the fit instead, which must confirm a "present". One
    "present" alone gives no threshold, since a search makes many tests.

    It reports the lowest `response_level`, the `sweeps` of the series, and as `false_positive_rate`
    the chance that the search gives a deaf ear a threshold in this series. Given the sweeps too, it
    says where the other ear may be the one that responded.
    """

    name = "confirmed_threshold"
    former_names = ("search_threshold",)
    accepts = (Decision, Sweeps)
    emits = Threshold
    per_condition = False

    correction: float | dict[Hertz, float] | Literal["fitted"] = Field(
        0.0,
        description="The dB from the lowest response, or after a `growth_search` from the "
        "half-maximal one, down to the hearing threshold: a number, or a table by frequency, which "
        "is interpolated. A click counts as 2 kHz. `fitted` takes the fitted curve's onset.",
    )
    below_onset: float | dict[Hertz, float] = Field(
        0.0,
        description="With `fitted`: the further dB down from the onset, as a number or a table.",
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
        for table in self.correction, self.below_onset:
            if isinstance(table, dict) and min(table, default=0) <= 0:
                raise ValueError("a table of corrections needs frequencies, each above 0 Hz")

    def start(self) -> None:
        self.decisions: dict[Condition, Decision] = {}
        self.crossings: dict[Condition, Crossing] = {}
        self.one_polarity = False

    def process(self, message: Decision | Sweeps) -> None:
        if isinstance(message, Sweeps):
            # A device gives each stimulus a duration, and a polarity if that changes.
            self.one_polarity |= "duration" in message.labels and "polarity" not in message.labels
            for condition, sweeps in message.by_condition():
                if condition not in self.crossings and (crossing := Crossing.of(sweeps)):
                    self.crossings[condition] = crossing
        elif message.condition.level is not None:
            self.decisions[message.condition] = message

    def finish(self) -> Iterator[Threshold]:
        self.report(sweeps=sum(d.sweeps_used for d in self.decisions.values()))
        standing = map(self.guards.decision, self.decisions.values())
        found = [self._threshold(series) for series in LevelSeries.group(standing).values()]
        for own in found:
            yield own if own.threshold is None else self._among(own, found)
        presented = isinstance(plan := self.run.protocol, ThresholdSearch) and plan.offered is None
        if presented and self.run.input is None and not self.run.simulated:
            self._warn_of_silence()

    def _warn_of_silence(self) -> None:
        """Say so if a live run's responses ceased, and a whole series after that had none."""
        tested = [condition for condition in self.run.decisions if condition in self.decisions]
        heard = [n for n, c in enumerate(tested, 1) if self.decisions[c].decision == "present"]
        if heard and {c.series for c in tested} - {c.series for c in tested[: heard[-1]]}:
            self.warn(
                f"nothing responded after {tested[heard[-1] - 1]}. If the sound failed then, that "
                "threshold and the later ones are too high: test that condition again"
            )

    def _among(self, own: Threshold, found: list[Threshold]) -> Threshold:
        """A threshold, with what the subject's others say of it."""
        own = sharpened(own, found, self.spread) if self.spread else own
        crossing = self.crossings.get(own.condition.with_labels(level=own.values["response_level"]))
        doubts = list(filter(None, [other_ear(own, found, crossing), other_frequency(own, found)]))
        if self.one_polarity and "onset_level" in own.values:
            doubts.append(_ONE_POLARITY)
        values: dict[str, Any] = dict(own.values)
        # That one holds of any two poor ears, and only bone conduction can settle it.
        if set(doubts) - {IF_CONDUCTIVE}:
            values["doubtful"] = True
        values["interval"] = [round(end, 1) for end in values["interval"]]
        corrected = values["correction"] or values.get("spread_correction")
        if corrected and self.run.level_unit == "dB nHL":
            values["unit"] = "dB eHL"
        return own.replace(note="; ".join(filter(None, [own.note, *doubts])) or None, values=values)

    def _threshold(self, series: LevelSeries[Decision]) -> Threshold:
        shown = {db: d.decision == "present" for db, d in series.items()}
        last, search = last_fitted(series.values()), self.run.protocol
        fit = Fit.of(last.values, last.alpha) if last and isinstance(search, GrowthSearch) else None
        if last and fit and fit.confirms and any(shown.values()):
            found = self._from_fit(series, last.values)
        elif not fit and (level := lowest_confirmed(shown)) is not None:
            found = self._from_steps(series, level, last.values if last else {})
        else:
            note = _why_none(series, fit)
            found = Threshold(series.condition, None, note, values={"interval": None})
        sweeps = sum(d.sweeps_used for d in series.values())
        return found.replace(values={"sweeps": sweeps, **self._rate(series, fit), **found.values})

    def _from_fit(self, series: LevelSeries[Decision], fit: Mapping[str, float]) -> Threshold:
        search = self.run.protocol
        assert isinstance(search, GrowthSearch)
        heard = [db for db in series if series[db].decision == "present"]
        # A "present" below all that the fit allows is a false positive.
        lowest = min((db for db in heard if db > fit["onset_lower"]), default=max(heard))
        half = fit["half_size_level"]
        estimate = half - self._correction(series.condition, half - fit["onset_level"])
        level, note = max(estimate, lowest - search.reach), None
        values = {name: fit[name] for name in ("onset_level", "half_size_level", "half_size_error")}
        values |= {"response_level": lowest, "correction": round(half - level, 1)}
        if level > max(estimate, fit["onset_upper"]):
            note = f"an upper bound: no response was shown below {lowest:g} dB"
        found = _stated(series, level, (fit["onset_lower"], fit["onset_upper"]), note, values)
        if level > estimate + _HALF_STEP and not note:
            note = f"the fit puts it lower, but no response was shown below {lowest:g} dB"
        return found.replace(note=note)

    def _from_steps(
        self, series: LevelSeries[Decision], level: float, fit: Mapping[str, float]
    ) -> Threshold:
        below = max((db for db in series if db < level), default=None)
        note = _LOWEST if below is None else self._why_bound(level, below, series[below])
        fitted = max(level - fit.get("onset_level", level), 0)
        correction = self._correction(series.condition, round(fitted, 1))
        if below is not None and level - below >= 2 * _HALF_STEP and self._hints(series[below]):
            correction += 0 if fitted and self.correction == "fitted" else _HALF_STEP
        silent = level - _HALF_STEP if below is None else below
        interval = min(fit.get("onset_lower", silent - _UNSEEN), silent), level
        # Where the level itself is the answer, another run may end a step higher.
        interval = interval if correction else (interval[0], level + _HALF_STEP)
        values = {"response_level": level, "correction": correction}
        return _stated(series, level - correction, interval, note, values)

    def _why_bound(self, level: float, below: float, decision: Decision) -> str | None:
        if decision.decision == "inconclusive":
            return f"an upper bound: {below:g} dB is inconclusive"
        if isinstance(p := self.run.protocol, ThresholdSearch) and level - below > max(p.down, 10):
            return f"an upper bound: nothing was tested between {below:g} and {level:g} dB"
        return None

    def _hints(self, decision: Decision) -> bool:
        return self.hint is not None and decision.values.get("evidence", -np.inf) > self.hint

    def _correction(self, condition: Condition, fitted: float) -> float:
        if self.correction == "fitted":
            return fitted + _at(self.below_onset, condition) if fitted else 0.0
        return _at(self.correction, condition)

    def _rate(self, series: LevelSeries[Decision], fit: Fit | None) -> dict[str, float]:
        alpha = max(decision.alpha or 0 for decision in series.values())
        if not alpha or not isinstance(protocol := self.run.protocol, ThresholdSearch):
            return {}
        if isinstance(protocol, GrowthSearch):
            # Without a fit, the levels were another protocol's, and any two may be neighbours.
            pairs = math.comb(len(series), 2) * alpha**2
            return {"false_positive_rate": deaf_ear_rate(alpha) if fit else min(pairs, 1.0)}
        start = next(c.level for c in self.decisions if c.series == series.condition)
        search = protocol.search_of(series.condition, start or 0.0)
        return {"false_positive_rate": search.deaf_ear_rate(alpha)}


def _at(table: float | dict[float, float], condition: Condition) -> float:
    """A correction at a condition's frequency."""
    if not isinstance(table, dict):
        return table
    frequencies, decibels = zip(*sorted(table.items()), strict=True)
    frequency = condition.get("frequency")
    at = frequency if isinstance(frequency, float) and frequency > 0 else _BROADBAND
    return round(float(np.interp(np.log(at), np.log(frequencies), decibels)), 1)


def _stated(
    series: LevelSeries[Decision],
    level: float,
    interval: tuple[float, float],
    bound: str | None,
    values: Mapping[str, float],
) -> Threshold:
    """A threshold, whose interval is widened to hold it."""
    ends = [min(interval[0], level), max(interval[1], level)]
    own = {**values, "interval": ends}
    return Threshold(series.condition, round(level, 1), bound, bound is not None, own)


def _why_none(series: LevelSeries[Decision], fit: Fit | None) -> str:
    top, found = max(series), [db for db in series if series[db].decision == "present"]
    if fit and found and series[top].decision != "absent":
        return f"a response at {max(found):g} dB, which the series as a whole does not confirm"
    return {
        "present": f"a response at {top:g} dB, which no second level confirms",
        "absent": f"above the tested range: no response at {top:g} dB",
        "inconclusive": f"above the tested range, or hidden by noise: {top:g} dB is inconclusive",
    }[series[top].decision]
