"""A result in words and cells, for the terminal and for reports."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple

from .conditions import ordered
from .messages import Threshold
from .names import decibels as decibels
from .names import hertz as hertz
from .names import label_value as label_value
from .names import named as named
from .names import right_first as right_first
from .names import side as side
from .names import told_apart as told_apart
from .readings import Reading as Reading
from .readings import read as read
from .readings import threshold_unit as threshold_unit
from .result import Result
from .result import headline as headline
from .rows import Outcome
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


class Table(NamedTuple):
    """Cells of text, and the notes that stand under them."""

    header: list[str]
    rows: list[list[str]]
    notes: list[str]


@dataclass(frozen=True)
class Summary:
    """What the terminal prints of a result.

    Attributes:
        table: Gives the table of conditions, with at most so many measurements.
        answers: Each one's title and text.
        closing: Further lines, such as the rule behind the answers.
    """

    title: str
    table: Callable[[int], Table]
    answers: Sequence[tuple[str, str]]
    closing: Sequence[str] = ()


def describe_value(name: str, value: Any) -> str:
    """A measurement in a convenient unit. Empty for what is missing, or does not fit a cell."""
    if isinstance(value, str | Integral):
        return str(value)
    if not isinstance(value, Real) or not math.isfinite(value):
        return ""
    unit, scale = next((u for ends, u in _UNITS.items() if name.endswith(ends)), ("", 1.0))
    number = float(value) * scale
    return f"{number:{'.0f' if 100 <= abs(number) < 1e6 else '.3g'}} {unit}".rstrip()


def describe_threshold(threshold: Threshold, unit: str, rows: Sequence[Outcome] = ()) -> str:
    """A threshold with its unit and doubts. ``rows`` are the levels that it was found from."""
    reading = read(threshold, rows)
    text = reading.text(unit) + (", from averages" if threshold.method == "averages" else "")
    remarks = "; ".join(filter(None, [reading.reason, *reading.doubts]))
    return f"{text} ({remarks})" if remarks else text


def threshold_titles(result: Result) -> list[str]:
    """Each threshold's title, which names its node if a series has several."""
    counts = Counter(threshold.condition for threshold in result.thresholds)
    names, titles = told_apart(counts), []
    for found in result.thresholds:
        node = f"by {found.node}" if counts[found.condition] > 1 else ""
        name = ", ".join(filter(None, [names[found.condition], node]))
        titles.append(f"Threshold ({name})" if name else "Threshold")
    return titles


def threshold_lines(result: Result) -> list[tuple[str, str]]:
    """Each threshold's title and text."""
    texts = (describe_threshold(found, result.level_unit, rows) for found, rows in result.series())
    return list(zip(threshold_titles(result), texts, strict=True))


def condition_table(
    result: Result, most_values: int, measures: Mapping[str, Callable[[Outcome], str]] | None = None
) -> Table:
    """A table with a row for each condition, and numbered notes.

    ``measures`` gives each further column's heading and cells; by default they are the values.
    One with the heading ``decision`` takes that column's place.
    """
    outcomes = sorted(result.conditions, key=lambda row: right_first(row.condition))
    units = dict.fromkeys(("frequency", "f1", "f2", "rate"), " (Hz)")
    units["level"] = f" ({level_unit(result.level_unit)})"
    labels = ordered(name for row in outcomes for name in row.condition)
    if all(row.condition.get("frequency") == row.condition.get("f2") for row in outcomes):
        labels = [name for name in labels if name != "frequency"]
    columns: dict[str, list[Any]] = {
        name + units.get(name, ""): [label_value(name, row.condition.get(name)) for row in outcomes]
        for name in labels
    }
    if len({row.node for row in outcomes if row.node}) > 1:
        columns["test"] = [row.node for row in outcomes]
    columns["decision"] = [row.decision for row in outcomes]
    columns["sweeps"] = [row.sweeps_used or None for row in outcomes]
    if any(row.sweeps_rejected for row in outcomes):
        columns["rejected"] = [row.sweeps_rejected if row.sweeps_used else None for row in outcomes]
    limit = len(columns) + most_values
    for heading, cell in (value_columns(outcomes) if measures is None else measures).items():
        if (heading in columns or len(columns) < limit) and any(cells := list(map(cell, outcomes))):
            columns[heading] = cells
    notes = list({row.note: None for row in outcomes if row.note})
    columns["note"] = [f"[{notes.index(row.note) + 1}]" if row.note else None for row in outcomes]
    shown = {
        title: ["" if value is None else str(value) for value in column]
        for title, column in columns.items()
        if any(value is not None for value in column)
    }
    rows = [list(row) for row in zip(*shown.values(), strict=True)]
    return Table(list(shown), rows, [f"[{i + 1}] {note}" for i, note in enumerate(notes)])


def value_columns(outcomes: Sequence[Outcome]) -> dict[str, Callable[[Outcome], str]]:
    """A column for each value. Of one that several nodes gave, each one's is shown."""
    names = {name: None for row in outcomes for name in row.values}
    for name in [name.rpartition(".")[2] for name in names if "." in name]:
        names.pop(name, None)

    def column(name: str) -> Callable[[Outcome], str]:
        return lambda row: describe_value(name, row.values.get(name))

    return {name.replace("_", " "): column(name) for name in names}


def summary(result: Result) -> Summary:
    """Any result's conditions, values and thresholds, with no knowledge of its test."""
    values = [(k.replace("_", " "), describe_value(k, v)) for k, v in result.values.items()]
    return Summary(
        result.graph,
        lambda most: condition_table(result, most),
        [line for line in values if line[1]] + threshold_lines(result),
    )
