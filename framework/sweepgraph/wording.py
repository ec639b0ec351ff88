"""A result in words and cells, for the terminal and for reports."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from .conditions import ordered

if TYPE_CHECKING:
    from .messages import Threshold
    from .result import Outcome, Result

# Values are in SI units; the end of a value's name tells which, and so how to show it.
_UNITS = {
    ("noise", "amplitude", "_rms"): ("µV", 1e6),
    ("latency",): ("ms", 1e3),
    ("_slope",): ("µV/dB", 1e6),
    ("time", "duration"): ("s", 1.0),
}


def level_unit(unit: str) -> str:
    """The unit of levels, as it stands behind a number."""
    return "dB" if unit == "unknown" else unit


def describe_value(name: str, value: Any) -> str:
    """A measurement in a convenient unit. Empty for what is missing, or does not fit a cell."""
    if isinstance(value, str | Integral):
        return str(value)
    if not isinstance(value, Real) or not math.isfinite(value):
        return ""
    unit, scale = next((u for ends, u in _UNITS.items() if name.endswith(ends)), ("", 1.0))
    number = float(value) * scale
    return f"{number:{'.0f' if 100 <= abs(number) < 1e6 else '.3g'}} {unit}".rstrip()


def describe_threshold(threshold: Threshold, unit: str) -> str:
    """A threshold with its unit and note."""
    found = threshold.threshold
    text = "none" if found is None else f"{found:g} {level_unit(unit)}"
    text += ", from averages" * (threshold.method == "averages")
    return f"{text} ({threshold.note})" if threshold.note else text


def threshold_lines(result: Result) -> list[tuple[str, str]]:
    """Each threshold's title and text. The title names the node if a series has several."""
    counts = Counter(threshold.condition for threshold in result.thresholds)
    lines = []
    for found in result.thresholds:
        parts = [str(found.condition)] * bool(found.condition)
        parts += [f"node {found.node}"] * (counts[found.condition] > 1)
        title = f"Threshold ({', '.join(parts)})" if parts else "Threshold"
        lines.append((title, describe_threshold(found, result.level_unit)))
    return lines


def headline(result: Result) -> str:
    """A result in one short line."""

    def counted(count: int, noun: str) -> str:
        return f"{count} {noun}{'s' * (count != 1)}"

    parts = [counted(len(result.conditions), "condition")]
    if any(row.decision for row in result.conditions):
        parts.append(f"{sum(row.decision == 'present' for row in result.conditions)} present")
    if len(result.thresholds) == 1:
        level = result.thresholds[0].threshold
        unit = level_unit(result.level_unit)
        parts.append("no threshold" if level is None else f"threshold {level:g} {unit}")
    elif result.thresholds:
        parts.append(counted(len(result.thresholds), "threshold"))
    parts += [counted(len(result.warnings), "warning")] * bool(result.warnings)
    return ", ".join(parts + ["simulated"] * result.simulated)


def flat_values(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested measurements under names such as ``bands.snr``."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, dict):
            flat |= flat_values(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def flat_row(row: Outcome | Threshold) -> dict[str, Any]:
    """Labels, fields and values side by side. One whose name is taken gets a prefix."""
    own = {key: value for key, value in vars(row).items() if key not in ("condition", "values")}
    cells = {f"label_{k}" if k in own else k: v for k, v in row.condition.items()} | own
    return cells | {
        f"value_{k}" if k in cells else k: v for k, v in flat_values(row.values).items()
    }


def condition_table(
    result: Result, most_values: int
) -> tuple[list[str], list[list[str]], list[str]]:
    """The header, rows and numbered notes of a table with a row for each condition."""
    outcomes = result.conditions
    units = {"level": f" ({level_unit(result.level_unit)})", "frequency": " (Hz)"}
    columns: dict[str, list[Any]] = {
        name + units.get(name, ""): [row.condition.get(name) for row in outcomes]
        for name in ordered(name for row in outcomes for name in row.condition)
    }
    if len({row.node for row in outcomes if row.node}) > 1:
        columns["node"] = [row.node for row in outcomes]
    columns["decision"] = [row.decision for row in outcomes]
    columns["sweeps"] = [row.sweeps_used or None for row in outcomes]
    columns["rejected"] = [row.sweeps_rejected if row.sweeps_used else None for row in outcomes]
    names = {name: None for row in outcomes for name in row.values}
    # Of a value that several nodes gave, each one's is shown.
    for name in [name.rpartition(".")[2] for name in names if "." in name]:
        names.pop(name, None)
    shown = [n for n in names if any(describe_value(n, row.values.get(n)) for row in outcomes)]
    for name in shown[:most_values]:
        columns[name.replace("_", " ")] = [
            describe_value(name, row.values.get(name)) for row in outcomes
        ]
    notes = list({row.note: None for row in outcomes if row.note})
    columns["note"] = [f"[{notes.index(row.note) + 1}]" if row.note else None for row in outcomes]
    cells = {
        title: ["" if v is None else f"{v:g}" if isinstance(v, float) else str(v) for v in column]
        for title, column in columns.items()
        if any(v is not None for v in column)
    }
    rows = [list(row) for row in zip(*cells.values(), strict=True)]
    return list(cells), rows, [f"[{i + 1}] {note}" for i, note in enumerate(notes)]
