"""The waves of each level series, and the growth of wave I."""

import math
import statistics

import numpy as np
from pydantic import Field
from sweepgraph import Array, Condition, Decision, Node, Seconds, Sweeps, Threshold

from .tracking import WaveTracker

NAMES = ("i", "ii", "iii", "iv", "v")
# A later wave's distance from wave I varies by about this, and this part of the distance.
_SPREAD = 0.15e-3, 0.09


class TrackWaves(Node):
    """Follows waves I to V down each level series, in the levels where a response is present.

    It takes one average for each condition, and the decisions. It reports `wave_i_latency` and
    the peak-to-trough `wave_i_amplitude`, and so on, each null where the wave is not visible.
    `wave_i_slope` is the series' growth of that amplitude, in volts for each dB. It uses the first
    channel, vertex positive.
    """

    name = "track_waves"
    accepts = {"averages": Sweeps, "decisions": (Decision, Threshold)}
    per_condition = False
    intervals: tuple[Seconds, Seconds, Seconds, Seconds] = Field(
        (0.00095, 0.00175, 0.0027, 0.0039),
        description="The usual seconds from wave I to waves II, III, IV and V: a mouse's.",
    )

    def start(self) -> None:
        self.averages: dict[Condition, Sweeps] = {}
        self.decisions: list[Decision] = []
        self.thresholds: dict[Condition, float | None] = {}

    def process_averages(self, sweeps: Sweeps) -> None:
        self.averages.update(sweeps.by_condition())

    def process_decisions(self, found: Decision | Threshold) -> None:
        if isinstance(found, Threshold):
            self.thresholds[found.condition] = found.threshold
        else:
            self.decisions.append(found)

    def finish(self) -> None:
        standing = map(self.guards.decision, self.decisions)
        self.present = {found.condition for found in standing if found.decision == "present"}
        series: dict[Condition, list[Condition]] = {}
        for condition in sorted(self.averages, key=Condition.sort_key, reverse=True):
            series.setdefault(condition.without("level"), []).append(condition)
        shown = {name: [c for c in own if self.responds(c, name)] for name, own in series.items()}
        trackers = {name: self.tracker(own) for name, own in shown.items() if own}
        intervals = [(mean, _SPREAD[0] + _SPREAD[1] * mean) for mean in self.intervals]
        usual = _usual_latencies(trackers)
        for name, conditions in series.items():
            waves = np.zeros((len(NAMES), 0, 2))
            if name in trackers:
                waves = trackers[name].track(intervals, usual.get(name))
            slope = _slope(np.array([_level(c) for c in shown[name]]), waves[0, :, 1])
            keys = [f"wave_{wave}_{what}" for wave in NAMES for what in ("latency", "amplitude")]
            cells = waves.transpose(1, 0, 2).reshape(-1, len(keys))
            rows = dict(zip(shown[name], cells, strict=True))
            for condition in conditions:
                found = rows[condition].tolist() if condition in rows else [math.nan] * len(keys)
                values = {k: v if v == v else None for k, v in zip(keys, found, strict=True)}
                self.report(condition, **values, wave_i_slope=slope)

    def responds(self, condition: Condition, series: Condition) -> bool:
        """A chance "present" below the threshold has no waves."""
        lowest = self.thresholds.get(series, -math.inf)
        usable = condition in self.present and self.averages[condition].good[0]
        return bool(usable and lowest is not None and _level(condition) >= lowest)

    def tracker(self, conditions: list[Condition]) -> WaveTracker:
        rows = [self.averages[condition] for condition in conditions]
        times = rows[0].times[rows[0].span]
        traces = np.array([np.interp(times, row.times, row.data[0, 0]) for row in rows])
        return WaveTracker(traces, times, np.array([_level(c) for c in conditions]))


def _usual_latencies(trackers: dict[Condition, WaveTracker]) -> dict[Condition, float]:
    """The median latency of wave I over an animal's ears and frequencies, if it has three."""
    animals: dict[Condition, dict[Condition, float]] = {}
    for name, tracker in trackers.items():
        if math.isfinite(first := tracker.first()):
            animals.setdefault(name.without("ear", "frequency"), {})[name] = first
    enough = (own for own in animals.values() if len(own) >= 3)
    return {name: statistics.median(own.values()) for own in enough for name in own}


def _level(condition: Condition) -> float:
    level = condition.get("level")
    return level if isinstance(level, float) and math.isfinite(level) else 0.0


def _slope(levels: Array, amplitudes: Array) -> float | None:
    """The least-squares line's, through at least three levels."""
    known = np.isfinite(amplitudes)
    if len(set(levels[known])) < 3:
        return None
    centred = levels[known] - levels[known].mean()
    return float(centred @ amplitudes[known] / (centred @ centred))
