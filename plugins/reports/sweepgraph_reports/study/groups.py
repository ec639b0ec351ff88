"""A study's measures, sorted into its groups and visits: thresholds, shifts, waves and products."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from ..corrections.verdict import Verdict
from .cautions import tone_offsets
from .design import Design, Group, Place
from .statistics import Bound, Sample
from .words import Sound, listed, sound_name

# Calibration moves levels a little between sessions. Those within this many dB are one.
_SAME_LEVEL = 2.0
MEASURES = (
    *("threshold", "shift", "wave_i_amplitude", "wave_i_latency"),
    *("product_level", "noise_floor"),
)


class Key(NamedTuple):
    """What a sample is of. Thresholds and shifts have no ``level``."""

    measure: str
    test: str
    visit: str
    sound: Sound
    level: float | None
    group: Group


@dataclass(frozen=True)
class Ear:
    """One series that takes part. Without a response it counts at its highest level."""

    place: Place
    verdict: Verdict

    def key(self, measure: str = "threshold", level: float | None = None) -> Key:
        test, _, _, sound, group, visit = self.place
        return Key(measure, test, visit, sound, level, group)

    @property
    def silent(self) -> bool:
        return self.verdict.final is None

    @property
    def value(self) -> float:
        final = self.verdict.final
        return max(self.verdict.series.levels) if final is None else final

    @property
    def at_lowest_level(self) -> bool:
        return not self.silent and self.value <= min(
            self.verdict.series.levels, default=self.value - 1
        )


@dataclass(frozen=True)
class Shift:
    """An ear's threshold less its baseline, which is a mean if that was recorded twice."""

    ear: Ear
    baselines: Sequence[Ear]

    @property
    def start(self) -> float:
        return fmean(ear.value for ear in self.baselines)

    @property
    def silent_before(self) -> bool:
        return any(ear.silent for ear in self.baselines)

    @property
    def value(self) -> float | None:
        """None if there was no response at either visit, which says nothing of a change."""
        return None if self.ear.silent and self.silent_before else self.ear.value - self.start

    @property
    def bound(self) -> Bound:
        return 1 if self.ear.silent else -1 if self.silent_before else 0


class Groups:
    """The series of a study, in the places that its design gives them."""

    def __init__(self, design: Design, verdicts: Sequence[Verdict]) -> None:
        self.design, self.verdicts = design, verdicts
        ears = [Ear(*pair) for pair in zip(design.places, verdicts, strict=False)]
        self.unjudged = [ear for ear in ears if ear.verdict.unjudged]
        self.ears = sorted(
            (ear for ear in ears if not (ear.verdict.excluded or ear.verdict.unjudged)),
            key=lambda ear: self.rank(ear.key()),
        )
        # Stored spectra have no unit, and a rig's gain can move them by 60 dB.
        self.offsets = tone_offsets(v.series for v in verdicts if v.series.method == "averages")
        self.shifts, self._unpaired = self._shifts()

    def rank(self, key: Key) -> tuple[object, ...]:
        """A key's place in the tables."""
        visits = [*self.design.visits.order, ""]
        return (
            MEASURES.index(key.measure),
            key.test,
            self.design.groups.index(key.group) if key.group else 0,
            visits.index(key.visit),
            (isinstance(key.sound, float), key.sound),
            key.level or 0,
        )

    def _shifts(self) -> tuple[list[Shift], list[Ear]]:
        """Each later series against the same ear's baseline, and those that have none."""
        if (baseline := self.design.baseline) is None:
            return [], []
        first: dict[Place, list[Ear]] = {}
        for ear in self.ears:
            if ear.place.visit == baseline:
                first.setdefault(ear.place, []).append(ear)
        later = [ear for ear in self.ears if ear.place.visit not in ("", baseline)]
        found = [Shift(ear, first.get(ear.place._replace(visit=baseline), ())) for ear in later]
        return [s for s in found if s.baselines], [s.ear for s in found if not s.baselines]

    @cached_property
    def levels(self) -> dict[tuple[str, Sound, float], float]:
        """By test, sound and level as recorded: the level that it counts as."""
        tested: dict[tuple[str, Sound], list[float]] = {}
        for ear in self.ears:
            tested.setdefault((ear.place.test, ear.place.sound), []).extend(
                ear.verdict.series.levels
            )
        together = {pair for e in self.ears for pair in pairwise(sorted(e.verdict.series.levels))}
        found: dict[tuple[str, Sound, float], float] = {}
        for (test, sound), levels in tested.items():
            sets: list[list[float]] = []
            for level in sorted(levels):
                if (
                    sets
                    and level - sets[-1][0] <= _SAME_LEVEL
                    and (sets[-1][0], level) not in together
                ):
                    sets[-1].append(level)
                else:
                    sets.append([level])
            for own in sets:
                usual = (
                    own[0]
                    if own[0] == own[-1] and own[0] == round(own[0], 1)
                    else float(round(median(own)))
                )
                found |= {(test, sound, level): usual + 0.0 for level in own}
        return found

    def level(self, ear: Ear, level: float) -> float:
        return self.levels[ear.place.test, ear.place.sound, level]

    @cached_property
    def top_levels(self) -> dict[tuple[str, Sound], float]:
        """By test and sound: the highest level that most ears had, in most groups and visits."""
        members: dict[Place, list[Ear]] = {}
        for ear in self.ears:
            members.setdefault(ear.place._replace(animal="", ear=""), []).append(ear)
        served: dict[tuple[str, Sound], Counter[float]] = {}
        for place, ears in members.items():
            counts = Counter(
                self.level(ear, db) for ear in ears for db in ear.verdict.series.levels
            )
            usual = (level for level, count in counts.items() if 2 * count > len(ears))
            served.setdefault((place.test, place.sound), Counter()).update(usual)
        return {
            key: max(own, key=lambda level: (own[level], level))
            for key, own in served.items()
            if own
        }

    def _values(self, ear: Ear) -> Iterator[tuple[str, float | None, float, Bound]]:
        """An ear's measures, each with its level, its value and its bound."""
        series = ear.verdict.series
        yield "threshold", None, ear.value, 1 if ear.silent else 0
        for level, mark in zip(series.levels, ear.verdict.final_waves.get("i", ()), strict=False):
            if mark:
                yield "wave_i_latency", self.level(ear, level), mark[0], 0
                yield "wave_i_amplitude", self.level(ear, level), mark[1], 0
            elif ear.silent or level < ear.value - 0.5:
                # Leaving out the ears that do not respond would flatter a damaged group.
                yield "wave_i_amplitude", self.level(ear, level), 0.0, 0
        offset = self.offsets.get(series.recording, 0.0)
        for name in "product_level", "noise_floor":
            for level, value in zip(series.levels, series.values.get(name, ()), strict=False):
                if value is not None:
                    yield name, self.level(ear, level), value - offset, 0

    @cached_property
    def samples(self) -> dict[Key, Sample]:
        """Every measure's values, in order."""
        found: dict[Key, Sample] = {}
        for ear in self.ears:
            for measure, level, value, bound in self._values(ear):
                found.setdefault(ear.key(measure, level), Sample()).add(
                    ear.place.animal, value, bound
                )
        for shift in self.shifts:
            if shift.value is not None:
                sample = found.setdefault(shift.ear.key("shift"), Sample())
                sample.add(shift.ear.place.animal, shift.value, shift.bound)
        marked = {key.test for key in found if key.measure == "wave_i_latency"}
        keys = (k for k in found if k.measure != "wave_i_amplitude" or k.test in marked)
        return {key: found[key] for key in sorted(keys, key=self.rank)}

    def of(self, measure: str) -> dict[Key, Sample]:
        return {key: sample for key, sample in self.samples.items() if key.measure == measure}

    def warnings(self) -> list[str]:
        """What takes no part, or only as a bound that may mislead."""
        lists: Mapping[str, Sequence[Ear]] = {
            "could not be judged, and are in no mean until they are reviewed": self.unjudged,
            "have no match at the baseline, and so no shift": self._unpaired,
            "had no response at the baseline either, and so have no shift": [
                shift.ear for shift in self.shifts if shift.value is None
            ],
            "count as without a response, though noise may have hidden one": [
                ear
                for ear in self.ears
                if ear.silent and ear.verdict.series.noisy and not ear.verdict.given
            ],
        }
        found = [
            f"{len(ears)} series {what}: {listed(map(_series_name, ears), 4)}"
            for what, ears in lists.items()
            if ears
        ]
        tops: dict[tuple[str, Sound], set[float]] = {}
        for ear in self.ears:
            if ear.silent:
                tops.setdefault((ear.place.test, ear.place.sound), set()).add(
                    self.level(ear, ear.value)
                )
        if uneven := [sorted(own) for own in tops.values() if len(own) > 1]:
            found.append(
                f"ears with no response were tested up to different levels, from {uneven[0][0]:g} "
                f"to {uneven[0][-1]:g} dB. That alone can make groups differ"
            )
        return found


def _series_name(ear: Ear) -> str:
    place = ear.place
    return " ".join(filter(None, [place.animal, place.ear, place.visit, sound_name(place.sound)]))
