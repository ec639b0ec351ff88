"""What every node that tests spectral lines shares."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field
from sweepgraph import Array, Band, Condition, Decision, Hertz, Sweeps

from ..sequential.base import DecidingNode, Verdict
from . import statistics
from .boundaries import looks
from .lasting import SINCE
from .sequential import LineTest, Method, Rule
from .spectrum import Line

# The part of its length that a sweep may share with the one before.
_MOST_OVERLAP = 0.1
# Rounding makes lines of its own, up to this part of a sweep's RMS in 32-bit floats.
_ROUNDING = 1e-7
# A label `duration` below this many seconds is that of a trigger pulse, or of one click of a train.
_SHORTEST_SOUND = 0.05
# The part of a sweep that may lie after the end of its sound.
_MOST_SILENCE = 0.1
# The last quarter of the sweeps can contradict an "absent", or at least so many.
_LEAST_LATER = 8
_SILENCE = "the window reaches past the end of the sound"


def as_list(value: Any) -> Any:
    """Lets a user write one value for a list of one, and null for none."""
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


def _seconds(sweep: Sweeps, label: str) -> float:
    value = sweep.labels[label][:1].tolist()[0] if label in sweep.labels else None
    return float(np.nan_to_num(value)) if isinstance(value, int | float) else 0.0


@dataclass(eq=False)
class Row:
    """One line of a condition: its row in the result, its test, and each good sweep's values."""

    condition: Condition
    test: LineTest
    values: list[Array]
    problem: str | None

    @property
    def line(self) -> Line:
        """How the line is measured."""
        return self.test.rule.line

    def so_far(self) -> Array:
        """Good sweeps × (line, neighbours)."""
        return np.reshape(self.values, (len(self.values), len(self.line.rows)))


class LineNode(DecidingNode):
    """The base of line detectors. A subclass defines ``begin``, ``measure`` and ``describe``."""

    max_sweeps: int = Field(
        600, ge=1, le=10**5, description="The most sweeps to use, rejected ones included."
    )
    statistic: Method = Field(
        "either",
        description="`locked` needs the same phase in each sweep, `power` does not, and `either` "
        "makes both tests. `f_test`, `coherence` and `hotelling` are the textbook tests.",
    )
    band: Band | None = Field(
        None, description="Lines and noise are measured only within these frequencies, in Hz."
    )
    mains: Annotated[list[Annotated[Hertz, Field(ge=10)]], BeforeValidator(as_list)] = Field(
        [50.0, 60.0],
        description="The mains frequency in Hz, or a list of possible ones. A rate on one of its "
        "harmonics is inconclusive.",
    )

    def begin(self, sweeps: Sweeps) -> None:
        """Make the ``rows`` with ``add_row``, from the first sweep."""
        raise NotImplementedError

    def measure(self, sweep: Array) -> list[Array]:
        """One good sweep's complex amplitudes, as (line, neighbours) for each row."""
        raise NotImplementedError

    def describe(self, row: Row) -> dict[str, Any]:
        """A row's measurements, from at least one sweep."""
        raise NotImplementedError

    def no_absent(self) -> str | None:
        return _SILENCE if self.outlasts else super().no_absent()

    def turn(self, frequency: float | Array) -> Array:
        """The factor that counts a phase in the current sweep from that sweep's trigger."""
        return np.asarray(np.exp(-2j * np.pi * frequency * self.since))

    def doubt(self, row: Row) -> str | None:
        """Why a line that is there may not come from the ear, if it may not."""
        return None

    def rounding(self, row: Row) -> str | None:
        """Why a line in data with hardly any noise is none."""
        if np.abs(row.so_far()[:, 0]).mean() < _ROUNDING * self.quietest:
            return "the component is no larger than the rounding of the samples"
        return None

    def add_row(
        self, condition: Condition, line: Line, resolution: float, smallest: float | None
    ) -> Row:
        """Test a line, and report it under ``condition``."""
        rule = Rule(line, resolution, self.statistic)
        test = LineTest(rule, self.alpha, self.max_sweeps, smallest, self.power)
        self.rows.append(row := Row(condition, test, [], line.problem))
        return row

    def start(self) -> None:
        super().start()
        self.rows: list[Row] = []
        self.overlapping = 0
        self.latest = -np.inf
        self.quietest = np.inf
        self.since, self.outlasts = 0.0, False
        self.decisions: dict[Row, Decision] = {}

    def process(self, sweeps: Sweeps) -> Iterator[Decision]:
        sweeps = sweeps.cropped()
        sweeps = sweeps.reject(~np.isfinite(sweeps.data).all(axis=(1, 2)), "not finite")
        data = sweeps.one_channel()
        shortest = (1 - _MOST_OVERLAP) * data.shape[1] / sweeps.sfreq
        for index, onset in enumerate(sweeps.onsets):
            if self.done:
                break
            # Sweeps that share their samples would count the same noise twice.
            if abs(onset - self.latest) < shortest:
                self.overlapping += 1
                continue
            self.latest = onset
            self.seen += 1
            self.done = self.seen == self.max_sweeps
            self.take(sweeps.take(slice(index, index + 1)))
            if self.seen in looks(self.max_sweeps):
                yield from self.look(last=self.done, spend=self.done)

    def take(self, sweep: Sweeps) -> None:
        """Measure one sweep, or count it as rejected."""
        if not self.rows:
            self.begin(sweep)
        if not sweep.good[0]:
            self.reasons[str(sweep.rejected[0]) or "merged"] += 1
            return
        self.since, sound = _seconds(sweep, SINCE), _seconds(sweep, "duration")
        length = sweep.data.shape[2] / sweep.sfreq
        if _SHORTEST_SOUND <= sound < sweep.tmin + (1 - _MOST_SILENCE) * length:
            self.outlasts = True
            self.warn(f"{_SILENCE}, which lasts {sound:.3g} s, so nothing is called absent")
        self.quietest = min(self.quietest, float(sweep.data.std(dtype=float)))
        for row, values in zip(self.rows, self.measure(sweep.data[0, 0]), strict=True):
            row.values.append(values)

    def look(self, last: bool, spend: bool) -> Iterator[Decision]:
        for row in (row for row in self.rows if row not in self.decisions):
            test = row.test
            if row.problem:
                test.decision = "inconclusive"
            else:
                test.may_be_absent = not self.no_absent()
                test.look(row.so_far(), self.seen, last, spend)
                if test.decision == "present" and (doubt := self.rounding(row) or self.doubt(row)):
                    test.decision, row.problem = "inconclusive", doubt
                elif test.decision and self.held_back(self.seen, test.decision):
                    test.decision = "inconclusive" if last else None
            if test.decision:
                self.decisions[row] = self.decide(row, test.decision)
                yield self.decisions[row]
        if self.rows and len(self.decisions) == len(self.rows):
            # A device presents a condition until it is decided, which is when all its lines are.
            order = "inconclusive", "absent", "present"
            worst = min(self.decisions.values(), key=lambda found: order.index(found.decision))
            self.run.decisions.setdefault(
                self.condition, worst.replace(condition=self.condition, sweeps_used=self.seen)
            )

    def decide(self, row: Row, verdict: Verdict) -> Decision:
        note = self.why_open(row) if verdict == "inconclusive" else None
        return self.conclude(row.condition, verdict, self.seen, row.test.history, {}, note)

    def why_open(self, row: Row) -> str:
        if reason := row.problem or self.objected(self.seen):
            return reason
        text = self.not_shown(bool(row.test.smallest)) if row.values else "no sweep was usable"
        if self.statistic in ("either", "power") and not row.test.rule.sides:
            text += "; hum or other rates lie too near to test for one whose phase is not locked"
        return text

    def measured(self, decision: Decision) -> Iterator[tuple[str, Decision]]:
        """Further output at the end, given a row's decision with all its measurements."""
        return iter(())

    def finish(self) -> Iterator[Decision | tuple[str, Decision]]:
        yield from self.look(last=True, spend=self.run.fixed_length)
        if self.overlapping:
            self.warn(
                "sweeps overlap, so each that began within the one before was left out. To use "
                "all of them, shorten the window"
            )
        for row in self.rows:
            if values := self.describe(row) if row.values else {}:
                self.report(row.condition, **values)
                self.check_later_sweeps(row)
            yield from self.measured(self.decisions[row].replace(values=values))

    def check_later_sweeps(self, row: Row) -> None:
        """Warn of an "absent" that the sweeps after it contradict."""
        test = row.test
        if test.decision != "absent" or not test.smallest:
            return
        values = row.so_far()[-max(len(row.values) // 4, _LEAST_LATER) :]
        large = abs(test.rule.average(values)[0]) > test.smallest
        if large and test.rule.p_value(values) < self.alpha:
            self.warn(
                f"{row.condition}: it was called absent after {self.decisions[row].sweeps_used} "
                f"sweeps, but the last {len(values)} show a {self.noun}. If the run was "
                "repeated, analyse the repeat alone"
            )

    def trace_spectrum(self, row: Row) -> None:
        """Keep the amplitudes at and around a line, in the average and in single sweeps."""
        values = row.so_far()
        weights = statistics.noise_weights(values)
        offsets = np.append(0, row.line.offsets)
        self.trace(
            "line",
            row.condition,
            frequencies=row.line.frequency + offsets * row.test.rule.resolution,
            averaged=np.abs(weights @ values) / len(values),
            single=np.sqrt(weights @ np.abs(values) ** 2 / len(values)),
        )
