"""What people made of one series, beside what was computed."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..series import WAVES, Mark, Series


@dataclass(frozen=True)
class Opinion:
    """One person's threshold: a level, or None for no response or an excluded series.

    ``stale`` says that the computed threshold has changed since.
    """

    reviewer: str
    threshold: float | None
    excluded: bool = False
    reason: str = ""
    stale: bool = False

    def __str__(self) -> str:
        if self.excluded:
            return "excluded"
        return "no response" if self.threshold is None else f"{self.threshold:g}"


def same(one: float | None, other: float | None, within: float = 0.051) -> bool:
    """Whether two values agree, though a spreadsheet may have rounded one."""
    return (
        one is other if one is None or other is None else math.isclose(one, other, abs_tol=within)
    )


@dataclass(frozen=True)
class Verdict:
    """A series with its corrections. Of several opinions, which are in order, the last counts.

    Attributes:
        marks: By wave and level, where a person put a wave; None where they removed it.
        stale_marks: Whether a computed wave has moved since it was corrected.
    """

    series: Series
    given: Sequence[Opinion] = ()
    marks: Mapping[tuple[str, float], Mark | None] = field(default_factory=dict)
    stale_marks: bool = False

    @property
    def status(self) -> str:
        """Empty until someone has judged the threshold."""
        if self.stale_marks or (self.given and self.given[-1].stale):
            return "see again"
        if not self.given:
            return ""
        if self.excluded or self.reviewed is None:
            return str(self.given[-1])
        return "accepted" if same(self.reviewed, self.series.threshold) else "corrected"

    @property
    def excluded(self) -> bool:
        return bool(self.given) and self.given[-1].excluded

    @property
    def reviewed(self) -> float | None:
        return self.given[-1].threshold if self.given else None

    @property
    def final(self) -> float | None:
        return self.reviewed if self.given else self.series.threshold

    @property
    def reviewer(self) -> str:
        return self.given[-1].reviewer if self.given else ""

    @property
    def reason(self) -> str:
        return self.given[-1].reason if self.given else ""

    @property
    def opinions(self) -> dict[str, str]:
        """Each reviewer's answer, if there are several."""
        return {o.reviewer: str(o) for o in self.given} if len(self.given) > 1 else {}

    def describe(self) -> str:
        """The review in words."""
        if not self.given:
            return self.status
        parts = [self.status] * (self.status != str(self.given[-1]))
        parts += [f"by {self.reviewer}"] * bool(self.reviewer) + [self.reason] * bool(self.reason)
        level = f"{self.given[-1]}{' dB' * (self.reviewed is not None)}"
        return f"{level} ({', '.join(parts)})" if parts else level

    @cached_property
    def final_waves(self) -> dict[str, list[Mark | None]]:
        """Each wave at each level, corrected. None lies under a reviewed threshold."""
        series, moved = self.series, {wave for wave, _ in self.marks}
        lowest = -math.inf if not self.given else math.inf if self.final is None else self.final
        return {
            wave: [
                self.marks.get((wave, level), mark) if level > lowest - 0.5 else None
                for level, mark in zip(
                    series.levels, series.waves.get(wave, [None] * len(series.levels)), strict=True
                )
            ]
            for wave in WAVES
            if wave in series.waves or wave in moved
        }

    def wave_status(self, wave: str, level: float) -> str:
        if self.excluded or (wave, level) not in self.marks:
            return self.status and ("excluded" if self.excluded else "seen")
        return "moved" if self.marks[wave, level] else "removed"

    @property
    def slope(self) -> float | None:
        """The growth of the corrected wave I, in volts for each dB."""
        if not (self.given or self.marks):
            return self.series.slope
        marks = zip(self.series.levels, self.final_waves.get("i", ()), strict=False)
        points = [(level, mark[1]) for level, mark in marks if mark]
        if len(points) < 3:
            return None
        return statistics.linear_regression(*zip(*points, strict=True)).slope


def agreement(verdicts: Sequence[Verdict]) -> list[str]:
    """How well each two reviewers agree, in the series that both have judged."""
    pairs: dict[tuple[str, str], list[float]] = {}
    for verdict in verdicts:
        given = sorted(verdict.given, key=lambda opinion: opinion.reviewer)
        for one, other in ((a, b) for i, a in enumerate(given) for b in given[i + 1 :]):
            if one.threshold is None or other.threshold is None:
                apart = 0.0 if str(one) == str(other) else math.inf
            else:
                apart = abs(one.threshold - other.threshold)
            pairs.setdefault((one.reviewer, other.reviewer), []).append(apart)
    return [
        f"{one or 'unnamed'} and {other} both judged {len(apart)} series: "
        f"{sum(d < 0.5 for d in apart)} alike, {sum(d < 5.5 for d in apart)} within 5 dB, "
        f"{sum(d < 10.5 for d in apart)} within 10 dB."
        for (one, other), apart in pairs.items()
    ]
