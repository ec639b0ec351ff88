"""What people made of one series, beside what was computed."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

from sweepgraph import Result

from ..series import ONE_PEAK, TROUGHS, WAVES, Mark, Series

# The reviewer whose answer settles a disagreement.
CONSENSUS = "consensus"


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

    @property
    def settles(self) -> bool:
        return self.reviewer.casefold() == CONSENSUS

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

    That is the consensus, if there is one. Until then, opinions that differ make it ``disputed``.

    Attributes:
        marks: By wave and level, where a person put a wave; None where they removed it.
        stale_marks: Whether a computed wave has moved since it was corrected.
        rival_marks: The waves that reviewers put in different places, in words.
        troughs: The time of the trough of each of ``marks``.
    """

    series: Series
    given: Sequence[Opinion] = ()
    marks: Mapping[tuple[str, float], Mark | None] = field(default_factory=dict)
    stale_marks: bool = False
    rival_marks: Sequence[str] = ()
    troughs: Mapping[tuple[str, float], float] = field(default_factory=dict)

    @property
    def independent(self) -> list[Opinion]:
        return [opinion for opinion in self.given if not opinion.settles]

    @property
    def thresholds_differ(self) -> bool:
        return any(
            one.excluded != other.excluded or not same(one.threshold, other.threshold, 0.5)
            for one, other in combinations(self.independent, 2)
        )

    @property
    def contested(self) -> bool:
        """Whether the reviewers disagree, be it settled or not."""
        return self.thresholds_differ or bool(self.rival_marks)

    @property
    def disputed(self) -> bool:
        return self.contested and not (self.given and self.given[-1].settles)

    @property
    def status(self) -> str:
        """Empty until someone has judged the threshold."""
        if self.stale_marks or (self.given and self.given[-1].stale):
            return "see again"
        if self.disputed:
            return "disputed"
        if not self.given:
            return ""
        if self.excluded or self.reviewed is None:
            return str(self.given[-1])
        return "corrected" if self.changed else "accepted"

    @property
    def changed(self) -> bool:
        return not same(self.final, self.series.threshold)

    @property
    def unjudged(self) -> bool:
        return self.series.unjudged and not self.given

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

    @property
    def answers(self) -> list[str]:
        """What each reviewer said, where they disagree."""
        said = [
            f"{o.reviewer or 'unnamed'}: {o}" + (f" ({o.reason})" if o.reason else "")
            for o in self.independent
        ]
        return [*said, *self.rival_marks]

    def describe(self) -> str:
        """The review in words."""
        if not self.given:
            return self.status
        if self.disputed:
            return f"disputed ({'; '.join(self.answers)})"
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

    def values_at(self, level: float) -> dict[str, float | None]:
        """A level's final waves, under the names that a result's values have."""
        at, values = self.series.levels.index(level), dict[str, float | None]()
        for wave, marks in self.final_waves.items():
            values[f"wave_{wave}_latency"], values[f"wave_{wave}_amplitude"] = marks[at] or (
                None,
                None,
            )
            values[f"wave_{wave}_trough_latency"] = self.trough(wave, level) if marks[at] else None
        return values

    def trough(self, wave: str, level: float) -> float | None:
        return self.troughs.get((wave, level), self.series.computed(TROUGHS[wave], level))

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


def as_reviewed(result: Result, verdicts: Sequence[Verdict]) -> Result:
    """The result with the final thresholds and waves in place of the computed ones."""
    thresholds, rows = list(result.thresholds), {id(row): row for row in result.conditions}
    for verdict, (found, outcomes) in zip(verdicts, result.series(), strict=False):
        if not (verdict.given or verdict.marks):
            continue
        if verdict.changed or (verdict.given and verdict.final is None):
            values = {"withheld": verdict.excluded, "doubtful": verdict.disputed}
            note = "a reviewer excluded this series" if verdict.excluded else "reviewed"
            thresholds[verdict.series.place] = found.replace(
                threshold=verdict.final, note=note, upper_bound=False, values=values
            )
        for row in outcomes:
            if (level := row.condition["level"]) in verdict.series.levels:
                rows[id(row)] = replace(row, values={**row.values, **verdict.values_at(level)})
    return replace(result, thresholds=thresholds, conditions=list(rows.values()))


def unsettled(verdicts: Sequence[Verdict]) -> list[str]:
    """Warnings of disagreements that stand, and of corrections that put two waves on one peak."""
    found = [
        f"{name}: the review puts wave {wave.upper()} on wave {other.upper()} at {level:g} dB. "
        "Move or remove that one too, or renumber the series"
        for verdict in verdicts
        for name in [verdict.series.recording or "this recording"]
        for (wave, level), mark in verdict.marks.items()
        for other, marks in verdict.final_waves.items()
        if mark and other != wave and (own := marks[verdict.series.levels.index(level)])
        if abs(own[0] - mark[0]) < ONE_PEAK
    ]
    if count := sum(verdict.disputed for verdict in verdicts):
        found.insert(
            0,
            f"the reviewers disagree on {count} series, which disagreements.csv lists. Until that "
            "is settled, the later answer stands in, marked 'disputed'. Press D in the review",
        )
    return found


def agreement(verdicts: Sequence[Verdict]) -> list[str]:
    """How well each two reviewers agree, in the series that both have judged."""
    pairs: dict[tuple[str, str], list[float]] = {}
    for verdict in verdicts:
        given = sorted(verdict.independent, key=lambda opinion: opinion.reviewer)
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
