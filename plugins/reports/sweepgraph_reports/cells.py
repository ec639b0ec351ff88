"""CSV that a spreadsheet opens safely, and the cells that it saves."""

import csv
import io
import json
import math
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sweepgraph import write_atomically

_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)


def guarded(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def unguarded(cell: str) -> str:
    """The text that ``guarded`` was given."""
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell[1:]) else cell


def number(cell: str) -> float | None:
    """A cell's number, with a decimal point or comma; None if it holds anything else."""
    text = cell.strip().replace("−", "-")
    value = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else None


def spelled(value: Any) -> Any:
    """One spelling for what a person would call the same: WT and wt, 8000 and 8000,0."""
    text = " ".join(str(value).split())
    return text.casefold() if (found := number(text)) is None else found


def lines(rows: Iterable[Sequence[Any]], delimiter: str = ",") -> Iterator[str]:
    """Each row as a line of CSV."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    for row in rows:
        writer.writerow([guarded(cell) if type(cell) is str else cell for cell in row])
        yield text.getvalue()
        text.seek(0)
        text.truncate()


def csv_lines(rows: Iterable[Mapping[str, Any]], order: Sequence[str] = ()) -> Iterator[str]:
    """Rows as CSV, with a column for every key that any has. They wait on disk, not in memory.

    A key that comes late stands after the one before it. ``order`` heads a table without rows.
    """
    columns: list[str] = []
    layouts: dict[tuple[str, ...], int] = {}
    with tempfile.SpooledTemporaryFile(2**20, "w+", encoding="utf-8") as waiting:
        for row in rows:
            if (keys := tuple(row)) not in layouts:
                layouts[keys] = len(layouts)
                for before, key in zip((None, *keys), keys, strict=False):
                    if key not in columns:
                        columns.insert(columns.index(before) + 1 if before else 0, key)
            cells = [None if cell != cell else cell for cell in row.values()]  # NaN is empty.
            waiting.write(json.dumps([*cells, layouts[keys]]) + "\n")
        places = [[keys.index(c) if c in keys else None for c in columns] for keys in layouts]
        waiting.seek(0)
        yield from lines([columns or order])
        yield from lines(
            [None if at is None else cells[at] for at in places[cells[-1]]]
            for cells in map(json.loads, waiting)
        )


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]], order: Sequence[str] = ()) -> None:
    """Write a table whole or not at all."""
    write_atomically(path, csv_lines(rows, order))
