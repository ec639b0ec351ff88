"""Protocols, which choose what a device presents next."""

import dataclasses
import itertools
import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from pydantic import Field
from sweepgraph import Agenda, Condition, Context, Hertz, Protocol, suggest

from ..presenting import Ear, Presentation, written_conditions
from .search import Search, lowest_confirmed

Series: TypeAlias = Generator[Condition, None, float]
"""The conditions of one series' search. It returns the level at which the next should start."""


class Plan(Protocol):
    """A protocol over ears and frequencies, which also says how its stimuli are presented.

    Attributes:
        offered: Set by a source that has only some series, and only some levels of each.
    """

    ears: list[Ear] = Field([], description="The ears, in order. If empty, both at once.")
    frequencies: list[Hertz] = Field(
        [], description="The frequencies, in Hz, in order. Empty for a broadband stimulus."
    )
    presentation: dict[str, Any] = Field(
        {},
        description="Overrides the device's stimulus, shape, rate, jitter, polarity and "
        "notched_noise.",
    )
    masking: float | None = Field(
        None, ge=0, description="Plays noise to the other ear, this many dB below the stimulus."
    )
    auto_masking: float | None = Field(
        None,
        ge=0,
        description="Without `masking`: the same, but only at levels that may cross to that ear.",
    )

    def check(self) -> None:
        self.offered: Mapping[Condition, Sequence[float]] | None = None
        given = {"masking": self.masking, "auto_masking": self.auto_masking}
        self.presentation = self.presentation | {k: v for k, v in given.items() if v is not None}
        known = Presentation.parameters().model_fields
        for name in self.presentation.keys() - known:
            raise ValueError(f"'presentation' has no entry '{name}'. {suggest(name, known)}")
        Presentation(**self.presentation)
        if min(self.frequencies, default=1) <= 0:
            raise ValueError("a frequency must be above 0 Hz")

    def at(self, *levels: float) -> list[Condition]:
        """Each ear and frequency at these levels."""
        if self.offered is not None:
            return [series.with_labels(level=db) for series in self.offered for db in levels]
        axes: list[Any] = [self.ears or [None], self.frequencies or [None], levels]
        rows = ({"ear": e, "frequency": f, "level": db} for e, f, db in itertools.product(*axes))
        return list(dict.fromkeys(map(Condition, rows)))

    def first_conditions(self) -> list[Condition]:
        """What will be presented whatever the decisions, which a device checks before it starts."""
        raise NotImplementedError(f"{type(self).__name__} defines no first_conditions method")

    def agenda(self) -> Agenda:
        return Agenda(self.first_conditions(), presentation=self.presentation)

    def conditions(self, run: Context) -> Iterator[Condition]:
        return iter(self.first_conditions())


class FixedList(Plan):
    """Presents a list of conditions in order, each until it is decided or for a set count."""

    name = "fixed_list"

    levels: list[float] = Field([], description="The levels, in dB, for each ear and frequency.")
    first: list[dict[str, Any]] = Field(
        [],
        description="Conditions to present before those, such as `{stimulus: none}` or "
        "`{stimulus: neely_chirp, level: [40, 30]}`. Each may have its own `shape`, "
        "`notched_noise` and `masking`.",
    )
    sweeps: int | None = Field(
        None,
        gt=0,
        le=10**7,
        description="Presents this many stimuli of each condition, whatever is decided.",
    )

    def agenda(self) -> Agenda:
        return dataclasses.replace(super().agenda(), count=self.sweeps, written=self.first)

    def check(self) -> None:
        super().check()
        if not self.first_conditions():
            raise ValueError("there is nothing to present: give levels")

    def first_conditions(self) -> list[Condition]:
        return list(dict.fromkeys([*written_conditions(self.first), *self.at(*self.levels)]))


class Screening(Plan):
    """Tests each ear and frequency at one level. An ear passes if every test is "present".

    It reports `screening`, with `pass`, `refer` or `incomplete` for each ear.
    """

    name = "screening"

    level: float = Field(35.0, description="The level, in dB.")

    def first_conditions(self) -> list[Condition]:
        return self.at(self.level)

    def conditions(self, run: Context) -> Iterator[Condition]:
        planned = self.first_conditions()
        verdicts = {condition.get("ear", "both ears"): "incomplete" for condition in planned}

        def report() -> None:
            run.summary["screening"] = ", ".join(f"{ear}: {v}" for ear, v in verdicts.items())

        for ear in verdicts:
            report()
            own = [condition for condition in planned if condition.get("ear", ear) == ear]
            yield from own
            found = {run.decisions[c].decision if c in run.decisions else None for c in own}
            if found & {"absent", "inconclusive"}:
                verdicts[ear] = "refer"
            elif found == {"present"}:
                verdicts[ear] = "pass"
        report()


class ThresholdSearch(Plan):
    """Finds each ear's threshold at each frequency: up 20 dB to a response, down 10, up 5.

    A level is tested once, and its decision stands. The next frequency starts just above where
    the last one ended, but at most `climb` above `start`. `confirmed_threshold` reads the
    thresholds off the decisions.
    """

    name = "threshold_search"

    start: float = Field(50.0, description="The first level, in dB.")
    lowest: float = Field(0.0, ge=-30, description="The lowest level, in dB.")
    highest: float = Field(90.0, le=140, description="The highest level, in dB.")
    climb: float = Field(20.0, ge=1, le=30, description="The dB up, until a response is shown.")
    down: float = Field(10.0, ge=1, description="The dB down after a response.")
    step: float = Field(5.0, ge=1, description="The dB up after it is lost: the resolution.")
    parallel: bool = Field(
        False, description="Whether all ears and frequencies are searched at once, as trains."
    )

    def check(self) -> None:
        super().check()
        if self.lowest > min(self.start, self.highest - self.step):
            raise ValueError("lowest must be at most start, and at least a step below highest")
        if self.step > min(self.down, self.climb):
            raise ValueError("step must be at most down and climb")

    @property
    def search(self) -> Search:
        """The rule that picks the levels."""
        return Search(self.start, self.lowest, self.highest, self.climb, self.down, self.step)

    def search_of(self, series: Condition, start: float) -> Search:
        """That rule for one series."""
        search = dataclasses.replace(self.search, start=start)
        return search if self.offered is None else search.among(self.offered.get(series, ()))

    def agenda(self) -> Agenda:
        levels, trains = (self.lowest, self.highest), self.trains if self.parallel else None
        return dataclasses.replace(super().agenda(), levels=levels, trains=trains)

    def first_conditions(self) -> list[Condition]:
        return self.at(min(self.start, self.highest))

    def conditions(self, run: Context) -> Iterator[Condition]:
        starts: dict[str | None, float] = {}
        for first in self.first_conditions():
            start = min(starts.get(first.get("ear"), self.start), self.start + self.climb)
            starts[first.get("ear")] = yield from self.series(first, run, start)

    def trains(self, run: Context) -> list[Series]:
        """The search of each series, to run at the same time."""
        return [self.series(first, run, self.start) for first in self.first_conditions()]

    def series(self, first: Condition, run: Context, start: float) -> Series:
        """The search of one series."""
        search, shown = self.search_of(first.series, start), dict[float, bool]()
        while (level := search.next_level(shown)) is not None:
            yield (condition := first.with_labels(level=level))
            decision = run.decisions.get(condition)
            if decision or condition in run.values or level < max(shown, default=level):
                shown[level] = decision is not None and decision.decision == "present"
            else:
                # Nothing was measured, so the device refused a level this high.
                search = dataclasses.replace(search, highest=level - self.step)
        found = lowest_confirmed(shown)
        return math.inf if found is None else found + self.down


class DescendingSearch(ThresholdSearch):
    """Goes down in steps of 5 dB until the response is lost, as is usual for animals.

    Every frequency starts at `start`, and climbs if that has no response. Loud levels take only a
    few sweeps, and they guide the test of the next.
    """

    name = "descending_search"

    start: float = Field(70.0, description="The first level, in dB.")
    down: float = Field(5.0, ge=1, description="The dB down after a response.")

    def conditions(self, run: Context) -> Iterator[Condition]:
        return itertools.chain.from_iterable(self.trains(run))
