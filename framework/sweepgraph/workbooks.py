"""Excel workbooks, as the rows of text that a spreadsheet would save as CSV."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from .errors import InputError, suggest

# A workbook is read whole. These keep that within about a minute and a gigabyte.
_MAX_UNPACKED = 2**28
_MAX_CELLS = 10**7
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
# A number format such as 000, 0.0" kHz" or "Day "0: words, digits, a percent sign, and words.
_WORDS = r'((?:"[^"]*"|\\.| )*)'
_FORMAT = re.compile(rf"{_WORDS}(General|[#0.,]+)(%?){_WORDS}", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """A sheet's rows that are not empty, by their numbers, all of one width.

    ``uncomputed`` names the cells that have a formula and no value.
    """

    name: str
    hidden: bool
    rows: dict[int, list[str]]
    uncomputed: Sequence[str]


def is_workbook(path: Path) -> bool:
    """Whether a file is an Excel workbook, by its content, or by its name if it is damaged."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            start = file.read(4)
            if path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods"):
                return start in (b"PK\3\4", _OLD_OR_LOCKED)
            return start == b"PK\3\4" and "xl/workbook.xml" in zipfile.ZipFile(file).namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def sheets(path: Path) -> list[Sheet]:
    """The sheets that hold anything, with the hidden ones last."""
    try:
        content = path.read_bytes()
        if content.startswith(_OLD_OR_LOCKED) or path.suffix.lower() == ".ods":
            raise InputError("is not an .xlsx workbook, or has a password. Save it as .xlsx or CSV")
        return _sheets(content)
    except InputError as error:
        raise InputError(f"{path} {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    except Exception as error:  # openpyxl passes on whatever a damaged part makes it raise.
        raise InputError(f"{path} is a damaged workbook: {error}") from error


def choose(path: Path, name: str | None) -> tuple[Sheet, str | None]:
    """The sheet of that name, or else the first; and a word about those that are left unread."""
    if not (held := {sheet.name: sheet for sheet in sheets(path)}):
        raise InputError(f"{path} is an empty workbook")
    if name is not None and name not in held:
        raise InputError(f"{path} has nothing on a sheet '{name}'. {suggest(name, held)}")
    sheet = held.pop(next(iter(held)) if name is None else name)
    if sheet.uncomputed:
        raise InputError(
            f"{path} has a formula in {sheet.uncomputed[0]} that was never worked out. "
            "Open the workbook in a spreadsheet program, and save it"
        )
    if not held:
        return sheet, None
    others = ", ".join(f"'{other}'" for other in held)
    return sheet, f"has several sheets. Only '{sheet.name}' is read, and not {others}"


@lru_cache(maxsize=1)
def _sheets(content: bytes) -> list[Sheet]:
    """Each reader that tries a file asks for its rows, so the last workbook is kept."""
    import openpyxl

    size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if size > _MAX_UNPACKED:
        raise InputError(
            f"unpacks to {size / 2**20:.0f} MiB, above the limit of {_MAX_UNPACKED // 2**20} MiB "
            "for a workbook. Save its sheet as CSV"
        )
    with warnings.catch_warnings():
        # They are about styles and extensions, which would be lost in saving the workbook.
        warnings.simplefilter("ignore", UserWarning)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        found = [_read(sheet) for sheet in book.worksheets]
    return sorted((s for s in found if s.rows or s.uncomputed), key=lambda sheet: sheet.hidden)


def _read(sheet: Any) -> Sheet:
    sheet.reset_dimensions()  # Some programs state too small a range.
    rows, width, seen = {}, 0, 0
    for number, row in enumerate(sheet.iter_rows(), start=1):
        cells = [_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows[number], width = cells, max(width, len(cells))
        seen += max(len(row), 1)
        if max(seen, width * len(rows)) > _MAX_CELLS:
            raise InputError(f"has more than the limit of {_MAX_CELLS:,} cells on one sheet")
    for cells in rows.values():
        cells += [""] * (width - len(cells))
    merged, uncomputed = _merged_and_uncomputed(sheet)
    # Cells merged across stay empty, as in CSV, or a title would pass for a row of headings.
    for column, top, _, bottom in merged:
        if top in rows and column <= width:
            for number in rows.keys() & range(top, min(bottom, max(rows)) + 1):
                rows[number][column - 1] = rows[top][column - 1]
    return Sheet(sheet.title, sheet.sheet_state != "visible", rows, uncomputed)


def _merged_and_uncomputed(sheet: Any) -> tuple[list[Any], list[str]]:
    """openpyxl's other mode tells of merged ranges, but makes an object of each cell in them."""
    from defusedxml.ElementTree import iterparse
    from openpyxl.utils import range_boundaries

    merged, uncomputed = [], []
    with sheet._get_source() as source:
        for _, element in iterparse(source):
            tag = element.tag.rpartition("}")[2]
            if tag == "mergeCell":
                merged.append(range_boundaries(element.attrib["ref"]))
            elif tag == "c" and element.find("{*}f") is not None:
                if not element.findtext("{*}v") and element.get("t") != "str":
                    uncomputed.append(element.get("r", "a cell"))
            elif tag == "row":
                element.clear()
    return [bounds for bounds in merged if None not in bounds], uncomputed


def _text(cell: Any) -> str:
    """A cell's value in full, with dates in ISO form, and with what its format adds to a number."""
    if (value := cell.value) is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        return f"{value / datetime.timedelta(hours=1):.15g} h"
    if not isinstance(value, int | float):
        return str(value)
    if not (shown := _FORMAT.fullmatch(cell.number_format.partition(";")[0])):
        return f"{value:.15g}"
    before, digits, percent, after = shown.groups()
    text = f"{value * 100:.13g}%" if percent else f"{value:.15g}"
    if set(digits) == {"0"}:
        text = text.zfill(len(digits))
    return re.sub(r'["\\]', "", before + text + after)
