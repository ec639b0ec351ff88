"""CSV that a spreadsheet opens safely, and the cells that it saves."""

import csv
import io
import marshal
import math
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from sweepgraph import plain, write_atomically

_BATCH = 500
_AS_IT_IS = (float, int, bool, type(None))
_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)


@lru_cache(maxsize=4096, typed=True)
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
    with tempfile.SpooledTemporaryFile(2**20) as waiting:
        sizes, left = [], iter(rows)
        while batch := list(islice(left, _BATCH)):
            kept = []
            for row in batch:
                if (keys := tuple(row)) not in layouts:
                    layouts[keys] = len(layouts)
                    for before, key in zip((None, *keys), keys, strict=False):
                        if key not in columns:
                            columns.insert(columns.index(before) + 1 if before else 0, key)
                cells = [
                    cell if type(cell) in _AS_IT_IS and cell == cell else _cell(cell)
                    for cell in row.values()
                ]
                kept.append((layouts[keys], [*cells, None]))
            sizes.append(waiting.write(marshal.dumps(kept)))
        places = [[keys.index(c) if c in keys else -1 for c in columns] for keys in layouts]
        waiting.seek(0)
        yield from lines([columns or order])
        for size in sizes:
            text = io.StringIO()
            stored = marshal.loads(waiting.read(size))
            csv.writer(text).writerows(map(cells.__getitem__, places[at]) for at, cells in stored)
            yield text.getvalue()


def _cell(value: Any) -> Any:
    """Text is guarded, and NaN is empty."""
    return (
        guarded(str(value)) if isinstance(value, str) else plain(value) if value == value else None
    )


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]], order: Sequence[str] = ()) -> None:
    """Write a table whole or not at all."""
    write_atomically(path, csv_lines(rows, order))
