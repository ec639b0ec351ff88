"""The two parts of most text files: a row of headings, and the block of numbers below it."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

from sweepgraph import Array, InputError

from .numbers import decimal_mark, numbers
from .reader import Reader

TOP_ROWS = 200
Row = tuple[int, list[str]]


def find_header(
    rows: Iterator[Row], is_header: Callable[[list[str]], object]
) -> tuple[list[list[str]], list[str]]:
    """The rows above the header, and its cells, if it is there. ``rows`` then goes on below it."""
    above: list[list[str]] = []
    for _, cells in itertools.islice(rows, TOP_ROWS):
        if is_header(cells):
            return above, cells
        above.append(cells)
    return above, []


def trimmed(cells: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def read_block(
    rows: Iterable[Row], width: int, reader: Reader, columns: Sequence[int] | None = None
) -> tuple[Array, str]:
    """Rows of ``width`` numbers, or some of their ``columns``, as columns × rows.

    With them comes their decimal mark.
    """
    table, needed = dict(rows), width if columns is None else max(columns) + 1
    if table and len(table[last := max(table)]) < needed:
        reader.truncated(f"line {last} has {len(table.pop(last))} of {width} cells")
    for line, row in table.items():
        if len(row) < needed or any(row[width:]):
            raise InputError(f"has {len(trimmed(row))} cells in line {line}, but {width} columns")
    if len(table) < 4:
        raise InputError("is truncated: it has a header, but hardly any data")
    cells = [[row[i] for i in columns] if columns else row[:width] for row in table.values()]
    sample = [cell for row in cells[:25] + cells[-25:] for cell in row]
    decimal = reader.decimal or decimal_mark(sample, reader.option("decimal"))
    return numbers(cells, list(table), decimal).T, decimal
