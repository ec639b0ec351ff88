"""What a table's headings, and the rows above them, say about its sweeps."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence

import numpy as np
from sweepgraph import Array

from .channels import TRIGGER_NAME
from .labels import label_name, label_values, passes, split_unit
from .names import are_levels, labels_in_name, labels_in_names, only_labels
from .numbers import number
from .reader import Reader
from .time_axes import TIME_NAME
from .units import parse_unit

_MEASURES = {"level", "attenuation", "frequency"}
_SWEEP = re.compile(r"(sweep|trial|epoch|rep(etition)?)[ _#.]*\d+", re.I)
_MEAN = re.compile(r"(grand[ _])?(total|sum|mean|average|avg|median):?", re.I)
_SPREAD = re.compile(r"sd|std|stdev|se|sem|min|max", re.I)
_BARE = re.compile(r"(?i)(?<![\d.,a-km-qs-z])(?<![a-z]{2})\d{1,3}(?![\d.,]|[ _]?(k|hz|db))")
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


def _with_decibels(headings: Sequence[str]) -> list[str] | None:
    """Headings such as '80', '80L' or '8k_80' with their unit, if those numbers are levels."""
    if bare_levels(headings):
        return [f"{number(heading):g} dB" for heading in headings]
    # Where no R80 stands beside it, L80 is a level and no ear.
    if all(re.fullmatch(r"(?i)l\d+", heading) for heading in headings):
        return _with_decibels([heading[1:] for heading in headings]) if headings else None
    spelled, levels = [], []
    for heading in headings[: _MOST_LEVELS + 1]:
        rest, count = _BARE.subn(" ", heading)
        match = _BARE.search(heading)
        if not match or count > 1 or not only_labels(rest) or "level" in labels_in_name(rest):
            return None
        levels.append(match[0])
        spelled.append(f"{rest} {match[0]} dB")
    return spelled if len(set(levels)) > 2 and bare_levels(levels) else None


def _name_conditions(headings: Sequence[str]) -> bool:
    found = [_MEASURES & set(labels_in_name(name)) for name in headings[:200]]
    return 2 * sum(map(bool, found)) > len(found) or bool(
        _with_decibels([split_volts(name)[0] for name in headings])
    )


def name_sweeps(headings: Sequence[str]) -> bool:
    """Whether headings such as '8kHz80dB' or 'Sweep 1' name sweeps, and not channels."""
    if any(TRIGGER_NAME.fullmatch(name) for name in headings) or not any(headings):
        return False
    numbered = sum(bool(_SWEEP.match(name)) for name in headings)
    return 2 * numbered > len(headings) or _name_conditions(headings)


def _titles(row: list[str], headings: Sequence[str], columns: Sequence[int]) -> list[str] | None:
    """Each column's title, if a row has one for each of several blocks that stand side by side."""
    places = [i for i, cell in enumerate(row[: len(headings)]) if cell]
    starts = [i for i, name in enumerate(headings) if TIME_NAME.fullmatch(split_unit(name)[0])]
    if len(starts) < 2:
        numbers = passes([headings[i] for i in columns])
        starts = [columns[numbers.index(own)] for own in sorted(set(numbers))]
    blocks = [max(bisect_right(starts, place) - 1, 0) for place in places]
    if len(starts) < 2 or blocks != list(range(len(starts))):
        return None
    return [row[places[max(bisect_right(starts, column) - 1, 0)]] for column in columns]


def rows_above(
    rows: Sequence[list[str]], headings: Sequence[str], columns: Sequence[int]
) -> list[tuple[str, list[str]]]:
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
        elif not label_name(name) and (titles := _titles(row, headings, columns)):
            found.append(("", titles))
    return found


def heading_labels(
    headings: Sequence[str], above: Sequence[tuple[str, list[str]]], reader: Reader
) -> dict[str, Array]:
    """The labels of the sweeps in a table's columns."""
    if levels := _with_decibels(headings):
        reader.warn("has bare numbers as headings, which are read as levels in dB")
        headings = levels
    spelled = zip(*(cells for name, cells in above if not name), headings, strict=True)
    headings = [" ".join(parts) for parts in spelled]
    rows = labels_in_names(headings, "heading", reader.warn)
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
            # A series that stands there twice may be another ear's, so it is not pooled unnamed.
            if max(blocks := passes(list(map(str, zip(*labels.values(), strict=True))))) > 1:
                labels.setdefault("block", np.array(blocks))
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
