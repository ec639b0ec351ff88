"""What a threshold says, and how far it can be trusted."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from .messages import Threshold
from .names import decibels
from .rows import Outcome, level_unit

# The parts of a note that say which kind of threshold it is. Any other part is a doubt.
_SILENT = re.compile(r"no response|above the tested range(:|$)")
_OPEN = re.compile(r"above the tested range, or hidden by noise")
_BOUND = re.compile(r"an upper bound(?:: (.*))?$|at or below (the lowest level tested)$")
_SAID = ("cannot be judged", "reviewed")


@dataclass(frozen=True)
class Reading:
    """A threshold as a person reads it.

    Attributes:
        state: A threshold was ``found``, or only an upper ``bound``. Or else the ear was
            ``silent``, a response is still ``open``, or the answer is ``withheld``.
        level: The threshold, or without one the highest level tested.
        reason: Why it is a bound, or open.
        interval: The threshold's 90% interval, if it has one.
        unit: The threshold's own, if it is not that of the levels: dB eHL, once corrected.
    """

    state: Literal["found", "bound", "silent", "open", "withheld"]
    level: float | None
    reason: str = ""
    doubts: Sequence[str] = ()
    doubtful: bool = False
    interval: tuple[float, float] | None = None
    unit: str | None = None

    def text(self, unit: str) -> str:
        """The answer in words."""
        unit = self.unit or unit
        level = "" if self.level is None else f"{decibels(self.level)} {level_unit(unit)}"
        up_to = f" up to {level}" if level else ""
        words = {
            "found": level,
            "bound": f"{level} or lower",
            "silent": f"no response{up_to}",
            "open": f"inconclusive{up_to}",
            "withheld": "cannot be judged",
        }[self.state]
        if self.interval:
            lower, upper = math.floor(self.interval[0]), math.ceil(self.interval[1])
            words += f", 90% interval {decibels(lower)} to {decibels(upper)}"
        return f"{words}, in doubt" if self.doubtful else words

    @property
    def cell(self) -> str:
        """The answer in a few signs, for a table with a legend."""
        level = "" if self.level is None else decibels(self.level)
        signs = {"found": level, "bound": f"≤{level}", "silent": f"NR {level}".strip()}
        return signs.get(self.state, "?" if self.state == "open" else "!") + "*" * self.doubtful


def threshold_unit(thresholds: Iterable[Threshold], unit: str) -> str:
    """The unit for a table or an axis of thresholds, whose levels have ``unit``."""
    return next(filter(None, (read(own).unit for own in thresholds)), level_unit(unit))


def read(threshold: Threshold, rows: Sequence[Outcome] = ()) -> Reading:
    """The reading of a threshold, whose ``rows`` are the levels that it was found from."""
    parts = [part.removeprefix("doubtful: ") for part in (threshold.note or "").split("; ") if part]
    usual = (_SILENT, _OPEN, _BOUND)
    doubts = [p for p in parts if p not in _SAID and not any(form.match(p) for form in usual)]
    # Results that say nothing of doubt still name, in their note, decisions that do not fit.
    doubtful = bool(threshold.values.get("doubtful")) or "out of line" in (threshold.note or "")
    if threshold.threshold is not None:
        bounds = [found[1] or found[2] for part in parts if (found := _BOUND.match(part))]
        state: Literal["found", "bound"] = "bound" if threshold.upper_bound else "found"
        reason, ends = "".join(filter(None, bounds)), threshold.values.get("interval")
        interval = (ends[0], ends[1]) if isinstance(ends, list | tuple) and len(ends) == 2 else None
        unit = threshold.values.get("unit")
        return Reading(state, threshold.threshold, reason, doubts, doubtful, interval, unit)
    decisions = {row.condition.level: row.decision for row in rows}
    highest = max((level for level in decisions if level is not None), default=None)
    unexplained = not parts and decisions.get(highest) == "inconclusive"
    if not threshold.values.get("withheld"):
        if any(map(_OPEN.match, parts)) or (unexplained and threshold.method == "sweeps"):
            reason = "no response was shown, and none is ruled out"
            return Reading("open", highest, reason, doubts, doubtful)
        if not doubts or _SILENT.match(parts[0]):
            return Reading("silent", highest, "", doubts, doubtful)
    return Reading("withheld", None, "", doubts)
