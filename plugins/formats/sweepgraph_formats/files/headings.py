"""What a table's headings, and the rows above them, say about its sweeps."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from sweepgraph import Array

from .channels import TRIGGER_NAME
from .labels import label_name, label_values, split_unit
from .names import are_levels, labels_in_name, labels_in_names
from .numbers import number
from .reader import Reader
from .time_axes import TIME_NAME
from .units import parse_unit

_MEASURES = {"level", "attenuation", "frequency"}
_SWEEP = re.compile(r"(sweep|trial|epoch|rep(etition)?)[ _#.]*\d+", re.I)
_MEAN = re.compile(r"(grand[ _])?(total|sum|mean|average|avg|median):?", re.I)
_SPREAD = re.compile(r"sd|std|stdev|se|sem|min|max", re.I)
# More columns of one condition than this are single sweeps, and not averages or their buffers.
_MOST_AVERAGES = 4
_MOST_LEVELS = 500


def split_volts(heading: str) -> tuple[str, float | None]:
    """A heading without its unit of voltage, and that unit. 'uV' alone is one, 'V' is a name."""
    bare = re.fullmatch(r"[mn]V|(?i:[uµμ] ?v)", heading)
    name, unit = ("", heading.replace(" ", "")) if bare else split_unit(heading)
    return (name, volts) if (volts := parse_unit(unit)) else (heading, None)


def bare_levels(cells: Sequence[str]) -> bool:
    """Whether cells are bare numbers that look like the levels of a series, or of several."""
    levels = np.array([number(cell) for cell in cells[:_MOST_LEVELS]], float)
    if len(cells) > _MOST_LEVELS or not ((levels >= -20) & (levels <= 140)).all():
        return False
    steps, whole = np.diff(levels), (levels % 0.5 == 0).all()
    ordered = len(steps) >= (3 if whole else 5) and (min(steps) >= 2 or max(steps) <= -2)
    return bool(ordered or are_levels(cells))


def _name_conditions(headings: Sequence[str]) -> bool:
    found = [_MEASURES & set(labels_in_name(name)) for name in headings[:200]]
    return 2 * sum(map(bool, found)) > len(found) or bare_levels(
        [split_volts(name)[0] for name in headings]
    )


def name_sweeps(headings: Sequence[str]) -> bool:
    """Whether headings such as '8kHz80dB' or 'Sweep 1' name sweeps, and not channels."""
    if any(TRIGGER_NAME.fullmatch(name) for name in headings) or not any(headings):
        return False
    numbered = sum(bool(_SWEEP.match(name)) for name in headings)
    return 2 * numbered > len(headings) or _name_conditions(headings)


def rows_above(rows: Sequence[list[str]], columns: Sequence[int]) -> list[tuple[str, list[str]]]:
    """The name and the cells of each row above the headings that tells the ``columns`` apart.

    A spreadsheet saves merged cells with their text in the first, so it holds for those after.
    """
    found = []
    for row in rows:
        cells = [row[i] if i < len(row) else "" for i in columns]
        name = "" if 0 in columns else row[0]
        if not label_name(name) and (
            TIME_NAME.fullmatch(split_unit(name)[0]) or (cells and labels_in_name(cells[0]))
        ):
            name = ""
        if sum(map(bool, cells)) > 1 and cells[0] and (not name or label_name(name) or all(cells)):
            for i in range(1, len(cells)):
                cells[i] = cells[i] or cells[i - 1]
            found.append((name, cells))
    return found


def heading_labels(
    headings: Sequence[str], above: Sequence[tuple[str, list[str]]], reader: Reader
) -> dict[str, Array]:
    """The labels of the sweeps in a table's columns."""
    if bare_levels(headings):
        reader.warn("has bare numbers as headings, which are read as levels in dB")
        headings = [f"{number(heading):g} dB" for heading in headings]
    spelled = zip(*(cells for name, cells in above if not name), headings, strict=True)
    headings = [" ".join(parts) for parts in spelled]
    rows = labels_in_names(headings, "heading")
    names = dict.fromkeys(name for row in rows for name in row)
    labels = {name: np.array([row.get(name) for row in rows]) for name in names}
    if set(labels.get("heading", ())) in ({"a", "b"}, {"1", "2"}):
        labels["buffer"] = np.char.upper(labels.pop("heading"))
    labels |= {name: np.array(cells) for name, cells in above if name}
    usual = {label_name(name): values for name, values in labels.items() if label_name(name)}
    if _MEASURES & set(usual) and "averages" not in usual:
        keys = list(map(str, zip(*usual.values(), strict=True)))
        if np.median(list(Counter(keys).values())) <= _MOST_AVERAGES:
            labels["averages"] = np.full(len(rows), np.nan)
    return labels


def stated_labels(rows: Sequence[list[str]]) -> dict[str, str]:
    """The usual labels in lines such as 'Level: 80 dB' above a table, by their headings."""
    found = {}
    for row in rows:
        line = ": ".join(filter(None, row)).lstrip("#% ")
        key, *values = re.split(r"\s*[:=][\s:=]*", line)
        if len(values) == 1 and (name := label_name(key)) and name not in ("event", "counts"):
            numeric = label_values(name, values).dtype != object
            if numeric or name not in (*_MEASURES, "averages"):
                found[key] = values[0]
    return found


def summaries(names: Sequence[str]) -> Array:
    """Which of a table's rows or columns a spreadsheet has worked out from the others."""
    means = np.array([bool(_MEAN.fullmatch(name)) for name in names])
    spreads = np.array([bool(_SPREAD.fullmatch(name)) for name in names])
    return np.asarray((means | spreads) & (0 < 2 * means.sum() < len(names)))
