"""The guards that look at a series as a whole."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from pydantic import Field
from sweepgraph import Condition, Decision, LevelSeries, Node, Objection, Seconds, Sweeps, Threshold

from ..step import step_position
from .latency import Averages, examine

_LEAST_SAMPLES = 8


def averages_of(series: LevelSeries[Sweeps], channel: int, delay: float) -> Averages | None:
    """One channel's mean at each level, over the times that all windows share, if there are any."""
    shapes = {_shape(own): own for own in series.values()}
    windows = [own.times[own.span] for own in shapes.values()]
    start, stop = max(own[0] for own in windows), min(own[-1] for own in windows)
    times = windows[0][(windows[0] > start - 1e-9) & (windows[0] < stop + 1e-9)]
    if len(times) < _LEAST_SAMPLES:
        return None
    traces = []
    for own in series.values():
        counts = own.counts * own.good
        scaled = counts @ own.data[:, channel] / counts.sum() ** 0.5
        traces.append(np.interp(times, own.times, scaled) if len(shapes) > 1 else scaled[own.span])
    centred = np.array(traces) - np.mean(traces, axis=1, keepdims=True)
    return Averages(centred, np.array(list(series)), times, delay)


def _shape(sweeps: Sweeps) -> tuple[object, ...]:
    return sweeps.sfreq, sweeps.tmin, sweeps.window, sweeps.data.shape[2]


def about(series: Condition, text: str) -> str:
    """A warning that names its series."""
    return f"{series}: {text}" if series else text


def voided(series: LevelSeries[Decision], reason: str) -> Iterator[Objection]:
    """Objections to a series' threshold and to each of its levels."""
    for condition in series.condition, *map(series.at, series):
        yield Objection(condition, reason)


class CheckLatency(Node):
    """Withdraws "present" from the levels of a series that keep their latency, as artefacts do.

    It takes one average for each condition, and the decisions of a test. If a response lies under
    the artefact, the levels at which it shows stand. Otherwise the series gets no threshold.
    """

    name = "check_latency"
    accepts = {"averages": Sweeps, "decisions": Decision}
    emits = Objection
    per_condition = False
    delay: Seconds | None = Field(
        0.0003, gt=0, le=1, description="The most that latency grows in 5 dB. Off if null."
    )
    doubts: bool = Field(
        True,
        description="Whether to mark a threshold whose levels show neither delay nor artefact.",
    )
    search: bool = Field(
        False,
        description="Whether a search chose the levels. Few and faint, they then count as an "
        "artefact only on strong evidence.",
    )

    def start(self) -> None:
        self.averages: list[Sweeps] = []
        self.decisions: list[Decision] = []

    def process_averages(self, sweeps: Sweeps) -> None:
        self.averages.append(sweeps)

    def process_decisions(self, decision: Decision) -> None:
        self.decisions.append(decision)

    def finish(self) -> Iterable[Objection]:
        if not (self.delay and self.decisions):
            return
        rows = (row for sweeps in self.averages for row in sweeps.by_condition())
        averages = LevelSeries.group({condition: own for condition, own in rows if own.good.any()})
        for name, decisions in LevelSeries.group(self.decisions).items():
            if name in averages:
                yield from self.judge(decisions, averages[name], self.delay)

    def judge(
        self, decisions: LevelSeries[Decision], averages: LevelSeries[Sweeps], delay: float
    ) -> Iterator[Objection]:
        averages = averages.only(level for level in averages if level in decisions)
        present = [decisions[level].decision == "present" for level in averages]
        if (step := step_position(present[::-1])) is None:
            return
        channels = range(min(len(own.channels) for own in averages.values()))
        each = (averages_of(averages, channel, delay) for channel in channels)
        usable = (replace(own, search=self.search) for own in each if own and own.traces.any())
        findings = [examine(own, len(present) - step) for own in usable]
        # The test may have answered to any channel, so one that shows an artefact counts, unless
        # another plainly shows a response.
        plain = [own for own in findings if not (own.artefact or own.doubt)]
        if plain or not findings:
            return
        found = max(findings, key=lambda own: (bool(own.artefact), own.responding))
        if found.artefact:
            self.warn(about(decisions.condition, found.artefact))
        if found.artefact and not found.responding:
            yield from voided(decisions, found.artefact)
        elif found.artefact:
            for level in list(averages)[found.responding :]:
                yield Objection(decisions.at(level), found.artefact, effect="not present")
        if found.doubt and (self.doubts or found.artefact):
            yield Objection(decisions.condition, found.doubt, effect="doubt")


class CheckControls(Node):
    """Voids each series whose control without sound is "present". It takes decisions.

    A control has `stimulus: none`, or a label that says that the earphone's tube was clamped:
    `stimulus: clamped`, `tube: clamped` or `clamped: yes`.
    """

    name = "check_controls"
    accepts = (Decision, Threshold)
    emits = Objection
    per_condition = False
    groups_by = ("tube", "clamped")

    def start(self) -> None:
        self.decisions: list[Decision] = []

    def process(self, found: Decision | Threshold) -> None:
        if isinstance(found, Decision):
            self.decisions.append(found)

    def finish(self) -> Iterator[Objection]:
        controls = [d.condition for d in self.decisions if d.condition.control]
        responding = {d.condition for d in self.decisions if d.decision == "present"}
        for control in sorted(responding.intersection(controls), key=Condition.sort_key):
            reason = (
                f"the control without sound ({control}) responded, so this may be crosstalk or an "
                "artefact. Move the cables apart, and record the control again"
            )
            self.warn(reason)
            yield Objection(control, reason)
            for own in self.decisions:
                if not own.condition.control and control.controls(own.condition):
                    yield from (Objection(c, reason) for c in {own.condition, own.condition.series})


class CheckCrossing(Node):
    """Marks a threshold that may be the other ear's, which hears the same sound far better."""

    name = "check_crossing"
    accepts = (Decision, Threshold)
    emits = Objection
    per_condition = False
    interaural_attenuation: float = Field(
        40, ge=0, le=120, description="The least dB that a sound loses on its way to the other ear."
    )

    def start(self) -> None:
        self.present: dict[Condition, bool] = {}

    def process(self, found: Decision | Threshold) -> None:
        if isinstance(found, Decision):
            self.present[found.condition] = found.decision == "present"

    def finish(self) -> Iterator[Objection]:
        lowest = {
            name: sorted(series)[step]
            for name, series in LevelSeries.group(self.present).items()
            if (step := step_position(list(series.values())[::-1])) is not None
        }
        for series, level in lowest.items():
            if other := {"left": "right", "right": "left"}.get(str(series.get("ear"))):
                apart = level - lowest.get(series.with_labels(ear=other), np.inf)
                if apart >= self.interaural_attenuation:
                    reason = (
                        f"the {other} ear responds {apart:g} dB lower, so this response may be "
                        "that ear's, unless it was masked"
                    )
                    yield Objection(series, reason, effect="doubt")
