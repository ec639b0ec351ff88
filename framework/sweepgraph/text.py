"""Text files and tables, however an editor or a spreadsheet saved them."""

import codecs
import csv
import io
import itertools
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from . import workbooks
from .errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = " \t\n\xa0\ufeff\u200b\x1a"
_SAMPLE_LINES = 200
_MAX_LINE = 2**24
# Bytes that are not UTF-8 arrive as these surrogates, and stand for Windows-1252's letters.
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
# The micro sign (DOS's too), the degree sign and the no-break space need no word of warning.
_DOUBTFUL = re.compile("(?![\udcb5\udcb0\udca0]|\udce6[Vvs])[\udc80-\udcff]")
# A spreadsheet's error, and a number such as a mouse's #12.
_NO_COMMENT = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#+|\d[\w-]*)", re.IGNORECASE)

Warn = Callable[[str], None]


def _teller(path: Path, warn: Warn | None) -> Warn:
    return warn or (lambda text: logging.getLogger("sweepgraph").warning(f"{path} {text}"))


class _Decoder:
    """Reads what is not UTF-8 as Windows-1252, the commonest legacy code page, and says so once."""

    def __init__(self, path: Path, warn: Warn | None) -> None:
        self.path, self.warn, self.warned = path, warn, False

    def __call__(self, text: str) -> str:
        if "\0" in text:
            kind = "a workbook or archive" if text.startswith("PK\3\4") else "binary data"
            raise InputError(f"{self.path} holds {kind}, not text such as CSV")
        if text.isascii():
            return text
        if not self.warned and (found := _DOUBTFUL.search(text)):
            self.warned, at = True, found.start()
            word = re.split(r"[\s,;|]", text[max(at - 12, 0) : at])[-1]
            word += re.split(r"[\s,;|]", text[at : at + 12])[0]
            note = (
                f"is not UTF-8, so it is read as Windows-1252, as in '{word.translate(_WESTERN)}'. "
                "If that is garbled, save it as UTF-8"
            )
            _teller(self.path, self.warn)(note)
        return text.translate(_WESTERN).lstrip("\ufeff")


def _encoding(head: bytes) -> str:
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


@contextmanager
def _opened(path: Path, encoding: str | None) -> Iterator[io.TextIOWrapper]:
    try:
        with Path(path).open("rb") as file:
            name = encoding or _encoding(file.peek(4096)[:4096])
            errors = "strict" if encoding or name != "utf-8-sig" else "surrogateescape"
            try:
                text = io.TextIOWrapper(file, name, errors)
            except LookupError:
                raise InputError(f"'{name}' is not a text encoding, such as cp1250") from None
            with text:
                yield text
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    except UnicodeError as error:
        raise InputError(f"{path} is cut short, or is not {name} text") from error
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}") from error


def read_text(path: Path, encoding: str | None = None, warn: Warn | None = None) -> str:
    """A text file's content, with ``\\n`` for any line end.

    Without an ``encoding`` it may be UTF-8, UTF-16 or UTF-32. Anything else is read as
    Windows-1252, which is told to ``warn``, or else logged.
    """
    with _opened(path, encoding) as file:
        return _Decoder(path, warn)(file.read()).rstrip("\x1a")


def _lines(file: io.TextIOWrapper, decode: _Decoder) -> Iterator[str]:
    while line := file.readline(_MAX_LINE):
        if len(line) == _MAX_LINE:
            raise InputError(
                f"{decode.path} has a line longer than the limit of {_MAX_LINE} characters"
            )
        yield decode(line)


def _delimiter(lines: Sequence[str]) -> str:
    """The character that splits most lines. Commas come late, as they may be decimal marks."""
    bare = [re.sub(r'"[^"]*"', "x", line).strip() for line in lines]
    bare = [line for line in bare if line and line[0] not in "#%"]
    shares = Counter({mark: sum(mark in line for line in bare) for mark in "\t;|,"})
    spaced = sum(bool(re.search(r"\d +[-+.]?\d", line)) for line in bare)
    if spaced > 2 * max(shares.values()):
        return " "
    return next((m for m in shares if shares[m] > 0.6 * max(shares.values())), ",")


def read_rows(
    path: Path,
    encoding: str | None = None,
    delimiter: str | None = None,
    warn: Warn | None = None,
    sheet: str | None = None,
) -> Iterator[tuple[int, list[str]]]:
    """The line number and trimmed cells of each row that is not empty, read as they are needed.

    Without a ``delimiter`` it is found among tab, semicolon, bar, comma and space.

    Of an ``.xlsx`` workbook it reads the named ``sheet``, or else the first, and tells ``warn`` of
    the others. Dates come as 2025-02-28, and a cell that is merged downwards fills its rows.
    """
    if workbooks.is_workbook(Path(path)):
        chosen, note = workbooks.choose(Path(path), sheet)
        if note:
            _teller(path, warn)(note)
        for number, row in chosen.rows.items():
            if any(cells := [cell.strip(_INVISIBLE) for cell in row]):
                yield number, cells
        return
    with _opened(path, encoding) as file:
        lines = _lines(file, _Decoder(path, warn))
        first = list(itertools.islice(lines, _SAMPLE_LINES))
        if first and (declared := re.fullmatch(r'"?sep=(.)"?\n', first[0])):
            delimiter, first[0] = delimiter or declared[1], ""
        delimiter = delimiter or _delimiter(first)
        lines = itertools.chain(first, lines)
        if delimiter == " ":
            lines = (line.strip() for line in lines)
        # Only a quotation mark that is never closed can take this last line into a cell.
        lines = itertools.chain(lines, ["\ufeff\uffff"])
        rows, begun = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
        for row in rows:
            cells = [cell.strip(_INVISIBLE) for cell in row]
            if cells == ["\uffff"]:
                continue
            if cells and cells[-1].endswith("\uffff"):
                raise InputError(f"{path} has a quotation mark in line {begun} that is not closed")
            if any(cells):
                yield rows.line_num, cells
            begun = rows.line_num + 1


def _names(cells: list[str]) -> list[str]:
    return [" ".join(cell.lower().split()) for cell in cells]


def _header(
    path: Path, required: set[str], encoding: str | None
) -> tuple[str | None, str | None, int]:
    """The delimiter, sheet and line of the header: the widest row with the ``required`` names.

    In a workbook, it is on the first sheet that has one.
    """
    ways: list[tuple[str | None, str | None]] = [(None, None)]
    if workbooks.is_workbook(Path(path)):
        ways = [(None, sheet.name) for sheet in workbooks.sheets(Path(path))]
    elif required:
        ways = [(mark, None) for mark in (*"\t;,|", None)]
    found: list[tuple[int, str | None, str | None, int]] = []
    seen: list[str] = []
    refusal = None
    for mark, sheet in ways:
        rows = read_rows(path, encoding, mark, lambda text: None, sheet)
        try:
            for line, cells in itertools.islice(rows, _SAMPLE_LINES):
                if required <= set(_names(cells)):
                    found.append((len(cells) if sheet is None else 0, mark, sheet, line))
                    break
                if mark is None:
                    seen = max(seen, list(filter(None, cells)), key=len)
        except InputError as error:
            if mark is None:
                refusal = error
    if not found:
        held = f"its columns are {', '.join(seen[:20])}" if seen else "it is empty"
        needs = f"{path} needs the columns {', '.join(sorted(required))}, but {held}"
        raise refusal or InputError(needs)
    return max(found, key=lambda option: option[0])[1:]


def read_table(
    path: Path, required: Sequence[str], encoding: str | None = None, warn: Warn | None = None
) -> list[dict[str, str]]:
    """The rows of a small table or workbook, by column name in lower case.

    The header is the first row that has all ``required`` names, so a title may stand above it.
    Rows that begin with # are comments. Those that are left out, and any doubt about the
    encoding, are told to ``warn``, or else logged.
    """
    tell = _teller(path, warn)
    delimiter, sheet, top = _header(path, set(_names(list(required))), encoding)
    rows = (row for row in read_rows(path, encoding, delimiter, tell, sheet) if row[0] >= top)
    names = _names(next(rows)[1])
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(f"{path} has two columns named '{twice[0]}': rename one")
    table = []
    for line, cells in rows:
        if cells[0].startswith("#") and not _NO_COMMENT.fullmatch(cells[0]):
            if any(cells[1:]):
                tell(f"has a # at the start of line {line}, which is left out as a comment")
        elif any(cells[len(names) :]):
            raise InputError(f"{path}:{line}: {len(cells)} cells under {len(names)} column names")
        elif _names(cells) != names:
            table.append({k: v for k, v in itertools.zip_longest(names, cells, fillvalue="") if k})
    return table
