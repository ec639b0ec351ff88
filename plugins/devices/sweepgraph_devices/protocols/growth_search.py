"""A threshold search that presents the levels at which a fitted growth curve gains most."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from pydantic import Field
from sweepgraph import Condition, Context, Decision, GraphError

from .plans import ThresholdSearch
from .search import Shown

# A response is sought this many dB above the half size, and a level may lie this far below that.
_SEEK_DB, _NEAR_DB = 5.0, 8.0
# A level is left when it tells less than this part of what the best one would.
_WORTH = 0.55
# No level is left before the smallest response would have reached this signal-to-noise ratio.
_LEAST_SNR = 2.0
# The next frequency starts this far above the last half size.
_NEXT_START_DB = 8.0


def deaf_ear_rate(alpha: float) -> float:
    """The chance that noise is ever confirmed: it reaches a Bayes factor of k once in k series."""
    return alpha / 5


class Fit(NamedTuple):
    """What the statistic ``growth`` makes of a series so far.

    Attributes:
        level: Where the response has half of its full size, in dB.
        error: The standard error of that.
        best: The level that would tell most about it.
        confirms: Whether the series as a whole shows a response.
    """

    level: float
    error: float
    best: float
    confirms: bool

    @classmethod
    def of(cls, values: Mapping[str, float], alpha: float) -> "Fit":
        """The fit among a test's values."""
        confirms = values["log_bayes_factor"] >= -math.log(deaf_ear_rate(alpha))
        level, error = values["half_size_level"], values["half_size_error"]
        return cls(level, error, values["best_level"], confirms)


def latest_fit(decisions: Iterable[Decision]) -> Fit | None:
    """The fit to the most levels, among the decisions of one series."""
    fitted = [d for d in decisions if "half_size_level" in d.values]
    last = max(fitted, key=lambda d: d.values["levels_before"], default=None)
    return Fit.of(last.values, last.alpha) if last and last.alpha else None


class GrowthSearch(ThresholdSearch):
    """Finds the level at which the response has half of its full size. It needs `growth`.

    It climbs to a response. It then presents the levels that tell most about the half size, until
    that is known to `precision`, and the series as a whole confirms the response. A level that
    tells little is left early, as inconclusive. `confirmed_threshold` makes thresholds of the fits.
    """

    name = "growth_search"

    down: float = Field(30.0, ge=1, description="The most dB down from the levels so far.")
    step: float = Field(2.5, ge=1, description="The dB between the levels that may be tested.")
    precision: float = Field(
        6.2, gt=0, description="The standard error of the fit at which to stop, in dB."
    )
    most_levels: int = Field(
        12, ge=2, le=50, description="The most levels to test at each frequency."
    )

    def conditions(self, run: Context) -> Iterator[Condition]:
        starts: dict[str | None, float] = {}
        for first in self.first_conditions():
            shown, decisions, highest = dict[float, bool](), list[Decision](), self.highest
            start, fit = starts.get(first.get("ear"), self.start), None
            while (level := self.next_level(shown, fit, start, highest)) is not None:
                yield (condition := first.with_labels(level=level))
                decision = run.decisions.get(condition)
                if not (decision or condition in run.values or level < max(shown, default=level)):
                    # Nothing was measured, so the device refused a level this high.
                    highest = level - self.step
                    continue
                shown[level] = decision is not None and decision.decision == "present"
                decisions += [decision] if decision else []
                fit = latest_fit(decisions)
                if shown[level] and fit is None:
                    raise GraphError("the protocol growth_search needs the statistic 'growth'")
            above = self._on_grid(fit.level + _NEXT_START_DB) if fit else math.inf
            starts[first.get("ear")] = min(above, self.start + self.climb)

    def next_level(
        self, shown: Shown, fit: Fit | None, start: float, highest: float
    ) -> float | None:
        """The level to test next, or None at the end."""
        if highest < self.lowest or len(shown) >= self.most_levels:
            return None
        if not shown:
            return min(max(start, self.lowest), highest)
        grid = map(self._on_grid, np.arange(self.lowest, highest + self.step, self.step))
        free = {min(max(level, self.lowest), highest) for level in grid} - shown.keys()
        if fit is None or not any(shown.values()):
            free = {level for level in free if 0 < level - max(shown) <= self.climb}
            wanted = fit.level + _SEEK_DB if fit else highest
        elif fit.error > self.precision:
            wanted = max(fit.best, min(shown) - self.down)
        elif fit.confirms or (fit.level > highest and highest in shown):
            return None
        else:
            wanted = fit.level + _SEEK_DB
        return min(sorted(free), key=lambda level: abs(level - wanted), default=None)

    def _on_grid(self, level: float) -> float:
        return round(self.start + self.step * round((level - self.start) / self.step), 3)

    def leaves(self, condition: Condition, values: Mapping[str, float]) -> str | None:
        if values.get("smallest_response_snr", 0) < _LEAST_SNR:
            return None
        level, fit = condition["level"], Fit.of(values, values["alpha"])
        if values["responses_before"] and fit.error > self.precision:
            poor = values["level_worth"] < _WORTH
            return "left early for a level nearer to the threshold" if poor else None
        if values["responses_before"] and fit.confirms:
            return "left early: the threshold was known well enough"
        too_quiet = level < min(fit.level + _SEEK_DB - _NEAR_DB, self.highest)
        return "left early for a louder level" if too_quiet else None
