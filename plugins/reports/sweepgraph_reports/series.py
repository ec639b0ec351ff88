"""A level series as the tables and the review see it: its threshold and its waves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import sweepgraph
from sweepgraph import Result, wording

# Seconds within which two marks are on one peak. A mouse's waves lie over 0.5 ms apart.
ONE_PEAK = 2e-4
WAVES = ("i", "ii", "iii", "iv", "v")
# The name of each wave's trough, in a review.
TROUGHS = {wave: f"{wave} trough" for wave in WAVES}
# Columns that the tables and review.csv fill themselves.
OWN_COLUMNS = (
    *("recording", "threshold", "note", "method", "node", "upper_bound", "level_unit", "wave"),
    *("latency", "amplitude", "latency_ms", "review", "reviewer", "reason", "computed", "reviewed"),
    *("reviewed_threshold", "final_threshold", "doubtful", "simulated", "review_format"),
    *("waves_doubt", "trough_latency", "final_trough_latency"),
)

# What a study uses of each level, besides the waves.
_VALUES = ("amplitude", "product_level", "noise_floor", "f2_level")
# How a note begins that says that nothing was heard. Any other gives a reason for not knowing.
_SILENT = ("no response", "above the tested range")

# A wave's latency and amplitude, in seconds and volts.
Mark: TypeAlias = tuple[float, float]


@dataclass(frozen=True)
class Series:
    """What was computed for one series.

    Attributes:
        recording: Its recording's name in a study; empty in a single run.
        place: Which of its result's thresholds it is.
        about: What describes it: a study's columns, and its own labels.
        labels: Its own labels, as the recording gave them.
        waves: For each wave that the graph looks for, its mark at each of ``levels``, or None.
        troughs: Likewise the time of its trough.
        waves_doubt: Why the waves may be numbered wrongly.
        swapped: Whether the waves were marked with the traces turned over.
        interval: The threshold's 90% interval, if a search gave one.
        threshold_unit: Its unit, if that is not the levels'.
        values: Further measurements at each of ``levels``.
    """

    recording: str
    place: int
    about: Mapping[str, Any]
    labels: Mapping[str, Any]
    threshold: float | None
    note: str | None = None
    upper_bound: bool = False
    method: str = "sweeps"
    node: str | None = None
    doubt: float = 0.0
    doubtful: bool = False
    level_unit: str = "unknown"
    simulated: bool = False
    slope: float | None = None
    levels: Sequence[float] = ()
    waves: Mapping[str, Sequence[Mark | None]] = field(default_factory=dict)
    values: Mapping[str, Sequence[float | None]] = field(default_factory=dict)
    troughs: Mapping[str, Sequence[float | None]] = field(default_factory=dict)
    waves_doubt: str | None = None
    swapped: bool = False
    interval: Sequence[float] | None = None
    threshold_unit: str | None = None

    @property
    def unjudged(self) -> bool:
        """Whether it lacks a threshold for another reason than that the ear did not respond."""
        silent = self.levels and (self.note is None or self.note.startswith(_SILENT))
        return self.threshold is None and not silent

    @property
    def noisy(self) -> bool:
        """Whether noise could hide a response at the highest level."""
        return "hidden by noise" in (self.note or "")

    def computed(self, point: str, level: float) -> float | None:
        """The latency of a wave's peak or trough."""
        wave, at = point.partition(" ")[0], self.levels.index(level)
        if point != wave:
            return self.troughs[wave][at] if wave in self.troughs else None
        return mark[0] if wave in self.waves and (mark := self.waves[wave][at]) else None

    @property
    def cells(self) -> dict[str, Any]:
        """The columns that say which series a table's row is of."""
        recording = {"recording": self.recording} if self.recording else {}
        return recording | {column(name): value for name, value in self.about.items()}


def column(label: str) -> str:
    """A label's column, which gets a prefix if its name is taken."""
    return f"label_{label}" if label in OWN_COLUMNS else label


def series_of(result: Result, recording: str = "") -> list[Series]:
    """One for each of a result's thresholds."""
    found = []
    for place, (threshold, outcomes) in enumerate(result.series()):
        rows = {
            row.condition["level"]: row.values
            for row in outcomes
            if isinstance(row.condition["level"], float)
        }
        waves = {
            wave: [_mark(values, wave) for values in rows.values()]
            for wave in WAVES
            if any(f"wave_{wave}_latency" in values for values in rows.values())
        }
        shared: Mapping[str, Any] = next(iter(rows.values()), {})
        doubtful, labels = wording.read(threshold).doubtful, dict(threshold.condition)
        found.append(
            Series(
                recording,
                place,
                labels,
                labels,
                threshold.threshold,
                threshold.note,
                threshold.upper_bound,
                threshold.method,
                threshold.node,
                threshold.values.get("doubt", 0.5 * doubtful),
                doubtful,
                result.level_unit,
                result.simulated,
                shared.get("wave_i_slope"),
                list(rows),
                waves,
                {
                    name: [sweepgraph.plain(values.get(name)) for values in rows.values()]
                    for name in _VALUES
                    if any(name in values for values in rows.values())
                },
                {w: [own.get(f"wave_{w}_trough_latency") for own in rows.values()] for w in waves},
                shared.get("waves_doubt"),
                bool(shared.get("waves_swapped")),
                threshold.values.get("interval"),
                threshold.values.get("unit"),
            )
        )
    return found


def _mark(values: Mapping[str, Any], wave: str) -> Mark | None:
    latency = sweepgraph.plain(values.get(f"wave_{wave}_latency"))
    return None if latency is None else (latency, float(values.get(f"wave_{wave}_amplitude") or 0))
