"""Protocols, which choose what a device presents next."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

from pydantic import Field
from sweepgraph import Agenda, Condition, Context, Hertz, Protocol, suggest

from ..presenting import Ear, Presentation, written_conditions
from .search import Search, lowest_confirmed


class Plan(Protocol):
    """A protocol over ears and frequencies, which also says how its stimuli are presented."""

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

    def check(self) -> None:
        if self.masking is not None:
            self.presentation = {**self.presentation, "masking": self.masking}
        known = Presentation.parameters().model_fields
        for name in self.presentation.keys() - known:
            raise ValueError(f"'presentation' has no entry '{name}'. {suggest(name, known)}")
        Presentation(**self.presentation)
        if min(self.frequencies, default=1) <= 0:
            raise ValueError("a frequency must be above 0 Hz")

    def at(self, *levels: float) -> list[Condition]:
        """Each ear and frequency at these levels."""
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

    def agenda(self) -> Agenda:
        return dataclasses.replace(super().agenda(), levels=(self.lowest, self.highest))

    def first_conditions(self) -> list[Condition]:
        return self.at(min(self.start, self.highest))

    def conditions(self, run: Context) -> Iterator[Condition]:
        latest: dict[str | None, float | None] = {}
        for first in self.first_conditions():
            search, shown = self.search, dict[float, bool]()
            if first.get("ear") in latest:
                known, most = latest[first.get("ear")], self.start + self.climb
                start = most if known is None else min(known + self.down, most)
                search = dataclasses.replace(search, start=start)
            while (level := search.next_level(shown)) is not None:
                yield (condition := first.with_labels(level=level))
                decision = run.decisions.get(condition)
                if decision or condition in run.values or level < max(shown, default=level):
                    shown[level] = decision is not None and decision.decision == "present"
                else:
                    # Nothing was measured, so the device refused a level this high.
                    search = dataclasses.replace(search, highest=level - self.step)
            latest[first.get("ear")] = lowest_confirmed(shown)
