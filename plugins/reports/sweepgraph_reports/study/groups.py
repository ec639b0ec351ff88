"""Comparing groups. The animal is the unit: its ears and repeats are averaged first."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy

from ..cells import spelled
from ..review.verdict import Verdict

_ANIMAL = re.compile(
    r"(subject|animal|mouse|rat|participant|patient)[ _-]?(id|name|no\.?|number)?|id"
)
_BASELINE = re.compile(r"(before|pre|base|na[iï]ve|control|initial|first)", re.IGNORECASE)
_WITHIN_ANIMAL = ("ear", "stimulus", "frequency")

# The values of the columns that make a group.
Group: TypeAlias = tuple[tuple[str, Any], ...]
# A frequency in Hz, or the name of a stimulus that has none.
Sound: TypeAlias = float | str


@dataclass(frozen=True, slots=True)
class Ear:
    """One series. Without a response, ``threshold`` is None and lies above ``highest``."""

    animal: str
    sound: Sound
    about: Mapping[str, Any]
    threshold: float | None
    highest: float
    upper_bound: bool
    growth: Mapping[int, float]


@dataclass(frozen=True)
class Mean:
    """The mean of the animals' own means, with its 95% interval from Student's t."""

    animals: Mapping[str, float]

    @classmethod
    def of(cls, values: Iterable[tuple[str, float]]) -> "Mean":
        found: dict[str, list[float]] = {}
        for animal, value in values:
            found.setdefault(animal, []).append(value)
        return cls({animal: sum(own) / len(own) for animal, own in found.items()})

    @property
    def value(self) -> float:
        return sum(self.animals.values()) / len(self.animals) if self.animals else math.nan

    @property
    def margin(self) -> float:
        if (count := len(self.animals)) < 2:
            return math.nan
        error = np.std(list(self.animals.values()), ddof=1) / math.sqrt(count)
        return float(scipy.special.stdtrit(count - 1, 0.975) * error)


@dataclass(frozen=True)
class Shift:
    """An ear's threshold less its baseline; None if either had no response."""

    group: Group
    ear: Ear
    baseline: Ear

    @property
    def value(self) -> float | None:
        if self.ear.threshold is None or self.baseline.threshold is None:
            return None
        return self.ear.threshold - self.baseline.threshold


def natural(value: Any) -> tuple[Any, ...]:
    """A key by which a baseline comes first, numbers go by size, and day 2 comes before day 10."""
    if isinstance(found := spelled(value), float):
        return 1, found, ()
    parts = tuple(int(p) if i % 2 else p for i, p in enumerate(re.split(r"(\d+)", found)))
    return 0 if _BASELINE.match(found) else 2, 0.0, parts


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None


class Groups:
    """A study's series, sorted into groups by ``columns``.

    Labels that differ between series, other than the animal, the ear and the sound, also make
    groups. So does ``visit``: the column that tells an animal's repeated recordings apart.
    """

    def __init__(self, verdicts: Iterable[Verdict], columns: Sequence[str], waves: bool) -> None:
        self.ears: list[Ear] = []
        self.excluded = self.reviewed = self.unnamed = 0
        further: dict[str, None] = {}
        for verdict in verdicts:
            self.reviewed += bool(verdict.given or verdict.marks)
            self.excluded += verdict.excluded
            if not verdict.excluded:
                self.ears.append(self._ear(verdict, waves))
                further |= dict.fromkeys(verdict.series.labels)
        further |= {"level_unit": None, "node": None}
        repeated = self._repeats([*columns, *(n for n in further if n != "node")])
        nodes = any(len({e.about["node"] for e in own}) > 1 for own in repeated.values())
        apart = [
            name
            for name in further
            if name not in ("subject", "ear", "frequency")
            and (name != "node" or nodes)
            and len({e.about.get(name) for e in self.ears if _groups(name, e)}) > 1
        ]
        self.visit = self._visit(columns, apart)
        visit = [self.visit] if self.visit and self.visit != "recording" else []
        self.columns = list(dict.fromkeys([*columns, *apart, *visit]))

    def _ear(self, verdict: Verdict, waves: bool) -> Ear:
        series = verdict.series
        about = {**series.about, "recording": series.recording, "node": series.node}
        about["level_unit"] = series.level_unit
        names = sorted(
            (n for n in about if _ANIMAL.fullmatch(n) and about[n]), key="subject".__ne__
        )
        self.unnamed += not names
        frequency = series.labels.get("frequency")
        marks = verdict.final_waves.get("i", ()) if waves else ()
        return Ear(
            str(about[names[0]]) if names else series.recording,
            frequency or str(series.labels.get("stimulus", "broadband")),
            about,
            verdict.final,
            max(series.levels, default=math.nan),
            verdict.final is not None and verdict.final <= min(series.levels, default=-math.inf),
            {round(db): mark[1] for db, mark in zip(series.levels, marks, strict=False) if mark},
        )

    def _repeats(self, columns: Sequence[str]) -> dict[tuple[Any, ...], list[Ear]]:
        """The series of each animal, ear and sound that are alike in ``columns`` too."""
        found: dict[tuple[Any, ...], list[Ear]] = {}
        for ear in self.ears:
            key = ear.animal, *(ear.about.get(name) for name in (*_WITHIN_ANIMAL, *columns))
            found.setdefault(key, []).append(ear)
        return found

    def _visit(self, columns: Sequence[str], apart: Sequence[str]) -> str | None:
        repeats = self._repeats([name for name in apart if name not in columns])
        repeated = [own for own in repeats.values() if len(own) > 1]
        names = {name: None for own in repeated for name in own[0].about}
        varying = [
            name
            for name in dict.fromkeys([*columns, *names])
            if any(len({ear.about.get(name) for ear in own}) > 1 for own in repeated)
        ]
        # A column that a person chose comes first, and then one that animals share, unlike a date.
        return min(
            varying,
            key=lambda n: (
                n not in columns,
                n == "recording",
                len({e.about.get(n) for e in self.ears}),
            ),
            default=None,
        )

    def group_of(self, ear: Ear) -> Group:
        return tuple((name, ear.about.get(name) or "") for name in self.columns)

    def members(self) -> dict[Group, dict[Sound, list[Ear]]]:
        """Each group's series, by sound, both in order."""
        found: dict[Group, dict[Sound, list[Ear]]] = {}
        for ear in sorted(self.ears, key=lambda e: (_order(self.group_of(e)), natural(e.sound))):
            found.setdefault(self.group_of(ear), {}).setdefault(ear.sound, []).append(ear)
        return found

    def rows(self) -> list[dict[str, Any]]:
        """A row for each group and sound. ``mean_at_least`` puts a silent ear at its top level."""
        rows = []
        for group, sounds in self.members().items():
            for sound, ears in sounds.items():
                mean = Mean.of((e.animal, e.threshold) for e in ears if e.threshold is not None)
                floor = Mean.of(
                    (e.animal, e.highest if e.threshold is None else e.threshold) for e in ears
                )
                rows.append(
                    {
                        **dict(group),
                        "frequency" if isinstance(sound, float) else "stimulus": sound,
                        "animals": len(floor.animals),
                        "animals_in_mean": len(mean.animals),
                        "mean_threshold": _known(mean.value),
                        "lower_95": _known(mean.value - mean.margin),
                        "upper_95": _known(mean.value + mean.margin),
                        "series": len(ears),
                        "no_response": sum(ear.threshold is None for ear in ears),
                        "at_lowest_level": sum(ear.upper_bound for ear in ears),
                        "mean_at_least": _known(floor.value),
                    }
                )
        return rows

    def shifts(self) -> list[Shift]:
        """Each later series against the same ear's at the study's first visit."""
        if not (visit := self.visit):
            return []
        start = min((ear.about.get(visit) or "" for ear in self.ears), key=natural)
        found = []
        for own in self._repeats([name for name in self.columns if name != visit]).values():
            first, *later = sorted(own, key=lambda ear: natural(ear.about.get(visit) or ""))
            if visit == "recording" or first.about.get(visit) == start:
                later = [ear for ear in later if ear.about.get(visit) != first.about.get(visit)]
                found += [Shift(self.group_of(ear), ear, first) for ear in later]
        return sorted(found, key=lambda shift: (_order(shift.group), natural(shift.ear.sound)))

    def shift_rows(self) -> list[dict[str, Any]]:
        """A row for each shift."""
        return [
            {
                "animal": shift.ear.animal,
                **dict(shift.group),
                **{k: shift.ear.about[k] for k in _WITHIN_ANIMAL if k in shift.ear.about},
                "recording": shift.ear.about["recording"],
                "baseline_recording": shift.baseline.about["recording"],
                "threshold": shift.ear.threshold,
                "baseline_threshold": shift.baseline.threshold,
                "shift": shift.value,
                "note": "no response in one of the two" if shift.value is None else None,
            }
            for shift in self.shifts()
        ]


def _groups(name: str, ear: Ear) -> bool:
    """A stimulus without a frequency, such as a click, is a sound and makes no group."""
    return name != "stimulus" or isinstance(ear.sound, float)


def _order(group: Group) -> list[tuple[Any, ...]]:
    return [natural(value) for _, value in group]
