"""Numbers in text, with a decimal point or a decimal comma."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from sweepgraph import Array, InputError

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "-"}
_GROUPED = {
    "point": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    "comma": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPELLING = str.maketrans({"−": "-", "–": "-", "\xa0": "", "\u202f": "", "'": "", "’": ""})


def is_comment(cell: str) -> bool:
    """Whether a row's first cell opens a comment. A spreadsheet's #N/A or #DIV/0! does not."""
    return cell[:1] in ("#", "%") and not re.fullmatch(r"(?i)#(N/A|NV|[A-Z/0]+[!?]|#+)", cell)


def number(cell: str, decimal: str | None = None) -> float | None:
    """A cell's value: NaN if it is missing, None if it is text.

    Without a ``decimal`` mark ('point' or 'comma'), the cell's last mark is taken for it.
    """
    if cell.lower() in MISSING:
        return np.nan
    text = re.sub(r"(?<=\d) (?=\d{3}\b)", "", cell.translate(_SPELLING))
    if decimal is None:
        last = max(",.", key=text.rfind)
        decimal = "comma" if (last == ",") == (text.count(last) == 1) else "point"
    thousands = "," if decimal == "point" else "."
    if thousands in text and not _GROUPED[decimal].fullmatch(text):
        return None
    try:
        return None if "_" in text else float(text.replace(thousands, "").replace(",", "."))
    except ValueError:
        return None


def whole_number(cell: str | bytes) -> int:
    """Like ``int``, which would read 1_10 as 110."""
    text = cell.decode("latin1") if isinstance(cell, bytes) else cell
    if "_" in text:
        raise ValueError(f"'{text.strip()}' is no whole number")
    return int(text)


def decimal_mark(cells: Sequence[str], option: str) -> str:
    """The decimal mark under which all of the cells that hold numbers can be read."""
    marked = [c for c in cells if ("," in c or "." in c) and number(c) is not None]
    if not any("," in cell for cell in marked):
        return "point"
    against = {m: next((c for c in marked if number(c, m) is None), None) for m in _GROUPED}
    if None in against.values() and any(against.values()):
        return "point" if against["point"] is None else "comma"
    if not any(against.values()) and not any("." in cell for cell in marked):
        return "comma"
    comma, point = (next((c for c in marked if mark in c), "") for mark in ",.")
    raise InputError(
        f"has numbers such as '{against['point'] or comma}' and '{against['comma'] or point}', so "
        f"its decimal mark is unclear: use {option}=comma or {option}=point"
    )


def numbers(rows: Sequence[Sequence[str]], lines: Sequence[int], decimal: str) -> Array:
    """Rows of cells as a matrix. ``lines`` holds their line numbers, for the error."""
    # NumPy is quicker than ``number``, but reads 1_10 as 110.
    text = "".join(map("".join, rows))
    with suppress(ValueError):
        if decimal == "point" and "_" not in text:
            return np.array(rows, dtype=float)
        if "." not in text and "_" not in text:
            return np.array([[cell.replace(",", ".") for cell in row] for row in rows], dtype=float)
    values = [[number(cell, decimal) for cell in row] for row in rows]
    for line, row, found in zip(lines, rows, values, strict=True):
        if None in found:
            raise InputError(f"has '{row[found.index(None)]}' in line {line}, not a number")
    return np.array(values, dtype=float)
