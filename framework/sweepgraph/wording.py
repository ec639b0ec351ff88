"""A result in words and cells, for the terminal and for reports."""

import math
from collections import Counter
from numbers import Integral, Real
from typing import Any

from .conditions import ordered
from .messages import Threshold
from .result import Result
from .result import headline as headline
from .rows import flat_row as flat_row
from .rows import flat_values as flat_values
from .rows import level_unit as level_unit

# Values are in SI units; the end of a value's name tells which, and so how to show it.
_UNITS = {
    ("noise", "amplitude", "_rms"): ("µV", 1e6),
    ("latency", "_interval"): ("ms", 1e3),
    ("_slope",): ("µV/dB", 1e6),
    ("time", "duration"): ("s", 1.0),
}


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
    if threshold.method == "averages":
        text += ", from averages"
    return f"{text} ({threshold.note})" if threshold.note else text


def threshold_lines(result: Result) -> list[tuple[str, str]]:
    """Each threshold's title and text. The title names the node if a series has several."""
    counts = Counter(threshold.condition for threshold in result.thresholds)
    lines = []
    for found in result.thresholds:
        parts = [str(found.condition)] if found.condition else []
        if counts[found.condition] > 1:
            parts.append(f"node {found.node}")
        title = f"Threshold ({', '.join(parts)})" if parts else "Threshold"
        lines.append((title, describe_threshold(found, result.level_unit)))
    return lines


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
