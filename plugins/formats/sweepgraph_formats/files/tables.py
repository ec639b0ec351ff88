"""A text table of samples, split into its preamble, its header and its columns."""

import itertools
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sweepgraph import Array, InputError

from .blocks import TOP_ROWS, Row, trimmed
from .foreign import unknown
from .headings import bare_levels
from .labels import label_name, split_unit
from .numbers import decimal_mark, is_comment, number, numbers
from .reader import Reader
from .recordings import BLOCK_VALUES
from .time_axes import TIME_NAME, is_clock

_OF_THE_SOUND = re.compile(r"(?i)(stim\w*|audio|sound|playback|output|dac|wav)[ ._]*$")


def _is_number(cell: str) -> bool:
    return bool(cell) and number(cell) is not None


def _is_unit(cell: str) -> bool:
    return split_unit(f"x ({cell.strip('()[]')})")[0] == "x"


def _is_units(cells: Sequence[str]) -> bool:
    named = [cell for cell in cells[:200] if cell not in ("", "-")]
    return 2 * sum(map(_is_unit, named)) > len(named) and _is_unit(named[0])


def _is_data(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells[:200] if cell]
    if _is_units(cells):
        return False
    values = sum(_is_number(cell) or is_clock(cell) for cell in filled)
    comment = is_comment(cells[0]) and not (re.fullmatch(r"#\w+", cells[0]) and values > 8)
    return not comment and 2 * values >= len(filled) > 0


def _is_header(first: list[str], rows: list[list[str]], headed: bool) -> bool:
    """Whether a row that is mostly numbers holds names or times, and so is no data."""
    if TIME_NAME.fullmatch(split_unit(first[0])[0]):
        return True
    # Below a header, a word such as 'mouse' is a value.
    if not headed and any(label_name(cell) for cell in first[:20] + first[-20:]):
        return True
    values = np.array([number(cell) for cell in first if _is_number(cell)], float)
    # A word stands where the rows below have numbers.
    words = (i for i, cell in enumerate(first) if cell[:1].isalpha() and number(cell) is None)
    under = (["".join(row[i : i + 1]) for row in rows[:5]] for i in words)
    if rows and not headed and any(all(map(_is_number, cells)) for cells in under):
        return True
    filled, below = list(filter(None, first)), [cell for row in rows[:5] for cell in row[1:]]
    if bare_levels(filled) and len(set(filled)) > 1 + headed and below:
        samples = np.array([number(cell) for cell in below if _is_number(cell)], float)
        alike = bare_levels(list(filter(None, rows[0])))
        if not alike and ((samples % 1 > 0).any() or len(set(filled)) > 3):
            return True
    steps = np.diff(values)
    even = len(values) >= 8 and steps.min() > 0 and np.ptp(steps) < 0.51 * steps.mean()
    return bool(even) and len(rows) > 0


def first_data_row(rows: Sequence[list[str]]) -> int | None:
    """Where the numbers begin, below any title, comments and header."""
    widths = Counter(len(trimmed(row)) for row in rows[-20:] if _is_data(row))
    if not widths:
        return None
    least = min(width for width, count in widths.items() if count == max(widths.values()))
    for index, row in enumerate(rows):
        wide = len(trimmed(row)) >= least
        if wide and all(map(_is_data, rows[index : index + 3])):
            headed = index > 0 and sum(map(bool, rows[index - 1])) > 0.9 * least
            return index + _is_header(row, list(rows[index + 1 :]), headed)
    return None


def irregularity(path: Path, reader: Reader) -> str | None:
    """What shows that a text is no table at all, and not one with a fault in a line or two."""
    found: list[Row] = []
    size = 0
    for line, cells in itertools.islice(reader.rows(path), 10 * TOP_ROWS):
        found += [] if is_comment(cells[0]) else [(line, cells)]
        if (size := size + len(cells)) > BLOCK_VALUES:
            break
    start = first_data_row([cells for _, cells in found[:TOP_ROWS]]) or 0
    if not (rows := found[start:]) or not any(_is_data(cells) for _, cells in rows):
        return None
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    odd = [row for row in rows if len(row[1]) != width or not any(map(_is_number, row[1]))]
    if len(odd) < max(3, len(rows) / 200):
        return None
    line, cells = next((row for row in odd if not _is_data(row[1])), odd[0])
    return f"It is no table: many lines differ from the rest, as line {line}, '{cells[0][:60]}'"


@dataclass
class Table:
    """A table whose top has been looked at. Columns without a header have empty ``names``."""

    path: Path
    reader: Reader
    above: list[list[str]]
    names: list[str]
    top: list[list[str]]
    skip: int
    decimal: str = "point"

    @classmethod
    def open(cls, path: Path, reader: Reader) -> "Table":
        """Find the header and what stands above it."""
        rows: list[list[str]] = []
        for _, cells in itertools.islice(reader.rows(path), TOP_ROWS):
            rows.append(cells)
            if len(rows) > 30 and len(rows) * len(cells) > 20_000:
                break
        if not rows:
            raise InputError("is empty")
        start = first_data_row(rows)
        if start is None or start == len(rows):
            begins = ", ".join(trimmed(rows[0]))[:120]
            raise InputError(unknown(path, f"It holds no table of numbers. It begins '{begins}'"))
        top, names, above = rows[start:], [], start
        width = max(len(trimmed(row)) for row in top)
        # A row of units may stand between the names and the numbers.
        units = start > 1 and _is_units(rows[start - 1])
        for row in rows[:start][-1 - units :][:1]:
            if 2 * len(trimmed(row)) >= width and (width < 2 or len(trimmed(row)) > 1):
                names, above = [row[0].lstrip("#% "), *trimmed(row)[1:]], start - 1 - units
        if names and units:
            pairs = itertools.zip_longest(names, rows[start - 1][: len(names)], fillvalue="")
            names = [
                f"{n} ({u.strip('()[]')})" if _is_unit(u) and not split_unit(n)[1] else n
                for n, u in pairs
            ]
        if names and len(names) < width:
            raise InputError(
                f"has {len(names)} column names but {width} columns. If its numbers have decimal "
                f"commas, say what separates the cells with {reader.option('delimiter=CHARACTER')}"
            )
        # Where headings take up two rows, that of the times may stand in the upper one.
        if (
            names
            and not names[0]
            and above
            and TIME_NAME.fullmatch(split_unit(rows[above - 1][0])[0])
        ):
            names[0] = rows[above - 1][0]
        names = [unicodedata.normalize("NFKC", name) for name in names]
        return cls(path, reader, rows[:above], names or [""] * width, top, start)

    @property
    def preamble(self) -> str:
        """The text above the header."""
        return "\n".join(" ".join(row) for row in self.above)

    def stated(self, pattern: str) -> tuple[float | None, str]:
        """The number and unit that the preamble gives under a name that matches ``pattern``."""
        value = r"([-+]?\d[\d.,]*(?:e[-+]?\d+)?)"
        named = rf"(?i)(?<![a-z])(?:{pattern})\b(?: ?[(\[](\w+)[)\]])?[\s:=]*{value} ?(\w*)"
        for match in re.finditer(named, self.preamble):
            if not _OF_THE_SOUND.search(self.preamble[max(match.start() - 20, 0) : match.start()]):
                unit = (match[1] or match[3]).lower()
                # A rate of 24,414 Hz or 25.000 Hz has no decimal mark.
                grouped = unit != "khz" and re.fullmatch(r"[1-9]\d?[.,]\d{3}", match[2])
                digits = re.sub("[.,]", "", match[2]) if grouped and pattern != "tmin" else match[2]
                return number(digits.rstrip(",.")), unit
        return None, ""

    def is_text(self, column: int) -> bool:
        """Whether a column holds words, or nothing, where it begins."""
        cells = [row[column] for row in self.top if len(row) > column]
        return 2 * sum(map(_is_number, cells)) <= sum(map(bool, cells))

    def stray_text(self, column: int) -> str | None:
        """A cell that is no number, in a column that holds numbers too."""
        cells = [row[column] for row in self.top if len(row) > column]
        words = (cell for cell in cells if number(cell) is None)
        return next(words, None) if any(map(_is_number, cells)) else None

    def _is_comment(self, line: int, cells: list[str]) -> bool:
        if not is_comment(cells[0]):
            return False
        # A row of data may begin with a name such as #12.
        full = len(cells) >= len(self.names) > 2 and _is_data(["", *cells[1:]])
        if full and not self.is_text(0):
            self.reader.warn(f"has a row of data in line {line} that is left out as a comment")
        return not (full and self.is_text(0))

    def read(
        self, numeric: Sequence[int], text: Sequence[int]
    ) -> tuple[Array, dict[int, list[str]]]:
        """The ``numeric`` columns as a matrix, and the cells of each of the ``text`` columns."""
        reader, width = self.reader, len(self.names)
        sample = [row[i] for row in self.top for i in numeric if i < len(row)]
        decimal = self.decimal = reader.decimal or decimal_mark(sample, reader.option("decimal"))
        needed = max(max(numeric, default=0) + 1, min(width, *map(len, self.top[:-1] or self.top)))
        below = itertools.islice(reader.rows(self.path), self.skip, None)
        rows = (row for row in below if not self._is_comment(*row))
        blocks, cells, broken = [], {column: list[str]() for column in text}, None
        while block := list(itertools.islice(rows, max(BLOCK_VALUES // 4 // width, 1))):
            kept = {}
            for line, row in block:
                if broken or any(row[width:]):
                    line, count = broken or (line, len(row))
                    raise InputError(f"has {count} cells in line {line}, but {width} columns")
                if len(row) < needed:
                    broken = line, len(row)
                    continue
                kept[line] = [row[i] for i in numeric]
                for column, found in cells.items():
                    found.append(sys.intern(row[column]) if column < len(row) else "")
            blocks.append(
                numbers(list(kept.values()), list(kept), decimal).reshape(-1, len(numeric))
            )
        if broken:
            reader.truncated(f"line {broken[0]} has {broken[1]} of {width} cells")
        return np.concatenate(blocks), cells
