"""A threshold search that presents the levels at which a fitted growth curve gains most."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field
from sweepgraph import Condition, Context, Decision, GraphError

from .plans import ThresholdSearch
from .search import Shown

# A second response is sought this many dB above the half size, and this part of a standard error.
_CONFIRM_DB, _CONFIRM_ERRORS = 5.0, 0.25
# After that, levels a little below the half size tell most, since the full size is uncertain too.
_BEST_DB = -1.5
# A level is left when it lies this many dB from there, and a standard error.
_NEAR_DB = 5.0
# No level is left before the smallest response would have reached this signal-to-noise ratio.
# Before any response it takes more, since the listener then hears a far louder level.
_LEAST_SNR, _LEAST_SNR_TO_CLIMB = 1.3, 2.2
# After no response and after one, a level is left if its chance to be above half size is less.
_HOPELESS = (0.1, 0.4)
# The next frequency starts this far above the last half size.
_NEXT_START_DB = 20.0


class Fit(NamedTuple):
    """The level at which a response has half of its full size, and its standard error, in dB."""

    level: float
    error: float


def latest_fit(decisions: Iterable[Decision]) -> Fit | None:
    """The fit to the most levels, among the decisions of one series."""
    fits = [d.values for d in decisions if "half_size_level" in d.values]
    last = max(fits, key=lambda values: values["levels_before"], default=None)
    return Fit(last["half_size_level"], last["half_size_error"]) if last else None


class GrowthSearch(ThresholdSearch):
    """Finds the level at which the response has half of its full size. It needs `growth`.

    It climbs to a response, and shows a second one at another level. It then presents levels near
    the fitted half size, until that is known to `precision`. A level that tells little is left
    early, as inconclusive. `confirmed_threshold` makes thresholds of the fits.
    """

    name = "growth_search"

    down: float = Field(30.0, ge=1, description="The most dB down from the levels so far.")
    step: float = Field(2.5, ge=1, description="The dB between the levels that may be tested.")
    precision: float = Field(
        4.25, gt=0, description="The standard error of the fit at which to stop, in dB."
    )
    most_levels: int = Field(
        7, ge=2, le=50, description="The most levels to test at each frequency."
    )

    def deaf_ear_rate(self, alpha: float, levels: Sequence[float]) -> float:
        """The chance of a false response during the climb, and of another in the levels left.

        ``levels`` are those of a series, in order. Another protocol may have recorded more.
        """
        most = max(self.most_levels, len(levels))
        climb = 1 + math.ceil(max(self.highest - levels[0], 0) / self.climb)
        places = range(min(climb, most) if most == self.most_levels else most)
        return sum((1 - alpha) ** k * alpha * (1 - (1 - alpha) ** (most - k - 1)) for k in places)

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
                fit = latest_fit(decisions) if any(shown.values()) else None
                if shown[level] and fit is None:
                    raise GraphError("the protocol growth_search needs the statistic 'growth'")
            above = self._on_grid(fit.level + _NEXT_START_DB) if fit else math.inf
            starts[first.get("ear")] = min(above, self.start + self.climb)

    def next_level(
        self, shown: Shown, fit: Fit | None, start: float, highest: float
    ) -> float | None:
        """The level to test next, or None at the end. Before a response there is no ``fit``."""
        if highest < self.lowest or len(shown) >= self.most_levels:
            return None
        if not shown:
            return min(max(start, self.lowest), highest)
        if fit is None:
            return min(max(shown) + self.climb, highest) if max(shown) < highest else None
        confirmed = sum(shown.values()) > 1
        if confirmed and fit.error <= self.precision:
            return None
        above = _BEST_DB if confirmed else _CONFIRM_DB + _CONFIRM_ERRORS * fit.error
        wanted = max(fit.level + above, min(shown) - self.down)
        grid = map(self._on_grid, np.arange(self.lowest, highest + self.step, self.step))
        free = {min(max(level, self.lowest), highest) for level in grid} - shown.keys()
        return min(sorted(free), key=lambda level: abs(level - wanted), default=None)

    def _on_grid(self, level: float) -> float:
        return round(self.start + self.step * round((level - self.start) / self.step), 3)

    def leaves(self, condition: Condition, values: Mapping[str, float]) -> str | None:
        responses = int(values.get("responses_before", 0))
        least = _LEAST_SNR if responses else _LEAST_SNR_TO_CLIMB
        if values.get("smallest_response_snr", 0) < least:
            return None
        level, error = condition["level"], values["half_size_error"]
        if responses < 2:
            # Near the top there is no louder level to turn to.
            room = level + 2 * _CONFIRM_DB <= self.highest
            hopeless = room and values["chance_above_half"] < _HOPELESS[responses]
            return "left early for a louder level" if hopeless else None
        if error <= self.precision:
            return "left early: the threshold was known well enough"
        if abs(level - values["half_size_level"] - _BEST_DB) > max(_NEAR_DB, error):
            return "left early for a level nearer to the threshold"
        return None
