"""A threshold search that presents the levels which tell most about where the response begins.

Its constants were tuned on simulated adults.
"""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field
from sweepgraph import Agenda, Condition, Context, Decision, GraphError

from ..presenting import OTHER_EAR
from .plans import Series, ThresholdSearch

# A response is sought this part of `reach` above the threshold, and no nearer than the second part.
_SEEK, _NEAR = 0.6, 0.25
# A level is left when it tells less than this part of what the best one would.
_WORTH = 0.5
# No level is left before the expected response would have reached this signal-to-noise ratio.
_LEAST_SNR = 1.9
# On the way up, it is left at this ratio unless its evidence is so high by then.
_SLOW_SNR, _PROMISING = 4.0, 1.0
# Louder levels are rarely needed, so each after the first is heard out to this ratio.
_PATIENT_SNR = 3.2
# A series with no response within `reach` gets this many times `most_sweeps`.
_OVERTIME = 1.5
# So many of `most_levels` are kept for confirming the response.
_TO_CONFIRM = 2
# The next frequency starts this far above the last threshold.
_NEXT_START_DB = 25.0
# Chosen: an ear whose threshold is less than this far below a level hardly hears that level's
# masker. Less its standard error, it must also lie within the second number.
_INAUDIBLE, _SURELY_INAUDIBLE = 30.0, 45.0
_LOUDER = "left early for a louder level"


def deaf_ear_rate(alpha: float) -> float:
    """The chance that noise is ever confirmed: it reaches a Bayes factor of k once in k series."""
    return alpha / 5


class Fit(NamedTuple):
    """What the statistic ``growth`` makes of a series so far.

    Attributes:
        level: Where the response begins, in dB.
        error: The standard error of that.
        best: The level that would tell most about it.
        confirms: Whether the series as a whole shows a response.
    """

    level: float
    error: float
    best: float
    confirms: bool

    @classmethod
    def of(cls, values: Mapping[str, Any], alpha: float | None) -> "Fit | None":
        """The fit among a test's values, if there is one."""
        if "onset_level" not in values or not alpha:
            return None
        confirms = values["log_bayes_factor"] >= -math.log(deaf_ear_rate(alpha))
        return cls(values["onset_level"], values["onset_error"], values["best_level"], confirms)


def last_fitted(decisions: Iterable[Decision]) -> Decision | None:
    """Among the decisions of one series, that with the fit to the most levels."""
    fitted = [own for own in decisions if Fit.of(own.values, own.alpha)]
    return max(fitted, key=lambda own: own.values["levels_before"], default=None)


@dataclass
class Progress:
    """One series' search so far.

    Attributes:
        free: The levels that may still be tested.
        shown: Whether each level was "present", in the order of testing.
        left_early: Whether the last one was left for a louder one.
    """

    free: set[float]
    shown: dict[float, bool] = field(default_factory=dict)
    fit: Fit | None = None
    sweeps: int = 0
    left_early: bool = False

    @property
    def heard(self) -> list[float]:
        """The levels that were "present"."""
        return [level for level, found in self.shown.items() if found]

    def nearest(self, wanted: float, above: float = -math.inf) -> float | None:
        """The free level nearest to one, among those above another. Ties go to the louder."""
        levels = sorted((level for level in self.free if level > above), reverse=True)
        return min(levels, key=lambda level: abs(level - wanted), default=None)


def _other_ear_is_poor(condition: Condition, run: Context) -> bool:
    """Whether a masker would be of no use, since the other ear would hardly hear it."""
    if "ear" not in condition:
        return False
    other = condition.series.with_labels(ear=OTHER_EAR[condition["ear"]])
    fits = [v for own, v in run.values.items() if "onset_level" in v and own.series == other]
    if not fits:
        return False
    below, error = condition["level"] - fits[-1]["onset_level"], fits[-1]["onset_error"]
    return bool(below < _INAUDIBLE and below + error < _SURELY_INAUDIBLE)


class GrowthSearch(ThresholdSearch):
    """Closes in on the level at which the response begins. It needs the statistic `growth`.

    It climbs to a response, and shows a second one near the threshold. It then presents the levels
    that tell most, until the threshold is known to `precision`. A level that tells little is left
    early, as inconclusive. `confirmed_threshold` makes thresholds of the fits.
    """

    name = "growth_search"

    start: float = Field(45.0, description="The first level, in dB.")
    down: float = Field(30.0, ge=1, description="The most dB down from the levels so far.")
    step: float = Field(2.5, ge=1, description="The dB between the levels that may be tested.")
    precision: float = Field(
        4.2, gt=0, description="The standard error of the threshold at which to stop, in dB."
    )
    reach: float = Field(
        25.0, ge=5, description="The most dB by which a threshold may lie below a `present` level."
    )
    most_levels: int = Field(
        12, ge=2, le=50, description="The most levels to test at each frequency."
    )
    most_sweeps: int = Field(
        11500,
        ge=1,
        le=10**9,
        description="After so many sweeps at one frequency, a confirmed threshold is refined no "
        "further.",
    )

    def check(self) -> None:
        super().check()
        self._unmasked: set[Condition] = set()

    def agenda(self) -> Agenda:
        return dataclasses.replace(super().agenda(), unmasked=self._unmasked)

    def series(self, first: Condition, run: Context, start: float) -> Series:
        progress = Progress(set(self.levels_of(first.series)))
        while (level := self.next_level(progress, start)) is not None:
            if _other_ear_is_poor(condition := first.with_labels(level=level), run):
                self._unmasked.add(condition)
            yield condition
            decision, shown = run.decisions.get(condition), progress.shown
            progress.free.remove(level)
            if not (decision or condition in run.values or level < max(shown, default=level)):
                # Nothing was measured, so the device refused a level this high.
                progress.free = {free for free in progress.free if free < level}
                continue
            shown[level] = decision is not None and decision.decision == "present"
            if decision:
                progress.fit = Fit.of(decision.values, decision.alpha) or progress.fit
                progress.sweeps += decision.sweeps_used
            progress.left_early = decision is not None and _LOUDER in (decision.note or "")
            if shown[level] and progress.fit is None:
                raise GraphError("the protocol growth_search needs the statistic 'growth'")
        found = progress.fit if progress.heard else None
        return found.level + _NEXT_START_DB if found else math.inf

    def levels_of(self, series: Condition) -> list[float]:
        """The levels that may be tested."""
        if self.offered is not None:
            return [db for db in self.offered[series] if self.lowest <= db <= self.highest]
        reach = (self.lowest - self.start) // self.step, (self.highest - self.start) // self.step
        grid = self.start + self.step * np.arange(reach[0], reach[1] + 2)
        return list(grid.clip(self.lowest, self.highest).round(3).tolist())

    def next_level(self, progress: Progress, start: float) -> float | None:
        """The level to test next, or None at the end."""
        shown, heard, fit = progress.shown, progress.heard, progress.fit
        if len(shown) >= self.most_levels:
            return None
        if not shown:
            return progress.nearest(start)
        if fit is None or not heard:
            louder = progress.nearest(max(shown) + self.climb, above=max(shown))
            # Where the device plays nothing louder, the level below the top is tested in full.
            again = louder is None and progress.left_early and list(shown)[-1] == max(shown)
            return progress.nearest(max(shown)) if again else louder
        seek = fit.level + _SEEK * self.reach
        if self._spent(progress.sweeps, len(shown), self._too_far(min(heard), fit)):
            return None if fit.confirms else progress.nearest(max(seek, min(heard)))
        if self._too_far(min(heard), fit):
            level = progress.nearest(max(seek, min(heard) - self.down))
            if level is not None and level < min(heard):
                return level
        if fit.error > self.precision:
            level = progress.nearest(max(fit.best, min(shown) - self.down))
            if level is not None and abs(level - fit.best) <= self.down:
                return level
        return None if fit.confirms else progress.nearest(seek)

    def _spent(self, sweeps: float, levels: float, too_far: bool) -> bool:
        """Whether all that is left to do is to confirm the response."""
        allowed = self.most_sweeps * (_OVERTIME if too_far else 1)
        return sweeps >= allowed or levels >= max(self.most_levels - _TO_CONFIRM, 2)

    def _too_far(self, response: float, fit: Fit) -> bool:
        return response > fit.level + self.reach

    def leaves(self, condition: Condition, values: Mapping[str, float]) -> str | None:
        fit, level = Fit.of(values, values["alpha"]), condition["level"]
        if fit is None or (snr := values["expected_snr"]) < _LEAST_SNR:
            return None
        if not values["responses_before"]:
            last = level >= self.highest or values["loudest_before"] > level
            faint = fit.level - fit.error > level - _SEEK * self.reach
            faint &= snr > _PATIENT_SNR or not values["levels_before"]
            slow = snr > _SLOW_SNR and values["evidence"] < _PROMISING
            return _LOUDER if (faint or slow) and not last else None
        far = self._too_far(values["lowest_response"], fit)
        if self._spent(values["sweeps_so_far"], values["levels_before"], far):
            if fit.confirms:
                return "left early: this frequency has had its share of the time"
            return _LOUDER if level < min(fit.level + _NEAR * self.reach, self.highest) else None
        if far and level < values["lowest_response"]:
            return _LOUDER if level < fit.level + _NEAR * self.reach else None
        if fit.error > self.precision:
            poor = values["level_worth"] < _WORTH
            return "left early for a level that tells more" if poor else None
        if fit.confirms:
            return "left early: the threshold was known well enough"
        return _LOUDER if level < min(fit.level + _NEAR * self.reach, self.highest) else None
