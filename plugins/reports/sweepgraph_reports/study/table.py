"""The recordings of a study, and the table that describes them."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import sweepgraph
from sweepgraph import InputError

from ..cells import unguarded
from .columns import role
from .mending import Row, Warn, mend
from .words import listed

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_FILE_NAME = re.compile(r".{1,250}\.[a-z][a-z\d]{1,4}", re.IGNORECASE)
_FIRST_ROWS = 30


@dataclass
class Listed:
    """A recording, with its rows in a study's table, and their places among all of the rows.

    ``graph`` is what its row names in place of the study's graph.
    """

    path: Path
    graph: str
    rows: list[Row] = field(default_factory=list)
    places: list[int] = field(default_factory=list)


def recordings(
    sources: Sequence[str | os.PathLike[str]],
    chosen: Collection[str],
    animal: str | None,
    warn: Warn,
) -> dict[str, Listed]:
    """The recordings by name. ``chosen`` and ``animal`` are the columns that the user named."""
    found: dict[tuple[Path, str], Listed] = {}
    place = 0
    for source in map(Path, sources):

        def tell(text: str, source: Path = source) -> None:
            warn(f"{source.name}: {text}")

        if (rows := _table(source, tell)) is None:
            found.setdefault((_absolute(source), ""), Listed(_absolute(source), ""))
            continue
        for row in rows:
            if not row["file"]:
                tell(f"a row names no file: {', '.join(filter(None, row.values()))}")
        rows = [row for row in rows if row["file"]]
        columns = {
            name for name in next(iter(rows), ()) for given in chosen if same_name(name, given)
        }
        own = next((name for name in columns if animal and same_name(name, animal)), None)
        mend(rows, columns, own, tell)
        for row in rows:
            path, graph = _absolute(_locate(source.parent, row.pop("file"))), row.pop("graph", "")
            if graph and (file := _locate(source.parent, graph)).is_file():
                graph = str(file)
            entry = found.setdefault((path, graph), Listed(path, graph))
            entry.rows.append(row)
            entry.places.append(place := place + 1)
    if not found:
        raise InputError("a cohort needs at least one recording")
    names = {path: name for name, path in _names(list({path for path, _ in found})).items()}
    twice = Counter(path for path, _ in found)
    named = {
        names[path] + (f"_{Path(graph).stem}" if graph and twice[path] > 1 else ""): entry
        for (path, graph), entry in found.items()
    }
    return dict(sorted(named.items()))


def same_name(one: str, other: str) -> bool:
    """Whether two headings differ in no more than letter case, spaces and underscores."""
    return one.lower().replace("_", " ").split() == other.lower().replace("_", " ").split()


def _absolute(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))


def _table(path: Path, warn: Warn) -> list[Row] | None:
    """The rows, with their files under ``file``, if this is a study's table and no recording."""
    if path.suffix.lower() not in _TABLES or not path.is_file():
        return None
    try:
        first = [c for _, c in islice(sweepgraph.read_rows(path, warn=lambda _: None), _FIRST_ROWS)]
    except InputError:
        if ".xls" in path.suffix.lower() or path.suffix.lower() == ".ods":
            raise
        return None
    for heading in dict.fromkeys(_file_headings(path, first)):
        told: list[str] = []
        try:
            rows = sweepgraph.read_table(path, [heading], warn=told.append)
        except InputError:
            if heading in _listing(path, first):
                raise
            continue
        names = [name for row in rows if (name := row[heading]) and name.lower() != heading]
        there = sum(_is_there(path, name) for name in names[:_FIRST_ROWS])
        if there or (heading == "file" and all(map(_FILE_NAME.fullmatch, names))):
            for text in told:
                warn(f"it {text}")
            return [
                {"file" if k == heading else k: unguarded(cell) for k, cell in row.items()}
                for row in rows
                if row[heading].lower() != heading
            ]
    return None


def _file_headings(path: Path, first: list[list[str]]) -> Iterator[str]:
    """The headings that may stand above the files, the likeliest first."""
    cells = [" ".join(c.lower().split()) for row in first for c in row[:100] if c[:1].isalpha()]
    yield from sorted((c for c in cells if role(c) == "file"), key=lambda c: c != "file")
    if path.suffix.lower().startswith(".xls"):  # The table may be on another sheet.
        yield from ("file", "filename", "file name", "file_name", "files", "path", "recording")
    if len(found := _listing(path, first)) > 1:
        raise InputError(
            f"{path} lists files under {listed(found)}. Give each file a row of its own, "
            "in a column 'file'."
        )
    yield from found


def _listing(path: Path, first: list[list[str]]) -> list[str]:
    """The cells that stand above a column of files that exist."""
    found = []
    for column in range(min(max(map(len, first), default=0), 100)):
        cells = [row[column] for row in first if column < len(row) and row[column]]
        files = [i for i, c in enumerate(cells) if _FILE_NAME.fullmatch(c) and _is_there(path, c)]
        if files and files[0] and 2 * len(files) >= len(cells) - files[0] and len(files) > 1:
            found.append(" ".join(cells[files[0] - 1].lower().split()))
    return found


def _is_there(table: Path, name: str) -> bool:
    try:
        return (path := _locate(table.parent, name)).exists() and not path.samefile(table)
    except OSError:
        return False


def _locate(folder: Path, name: str) -> Path:
    """A file as a table names it: perhaps with backslashes, in any case, or without its ending."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        if not (path / part).exists() and path.is_dir():
            others, wanted = list(path.iterdir()), part.casefold()
            alike = [other.name for other in others if other.name.casefold() == wanted]
            alike = alike or [other.name for other in others if other.stem.casefold() == wanted]
            part = alike[0] if len(alike) == 1 else part
        path /= part
    return path


def _names(paths: list[Path]) -> dict[str, Path]:
    """A folder name for each recording: its own, with its parents' where that is not unique."""
    paths = sorted(paths)
    names: dict[str, Path] = {}
    for depth in range(1, max((len(path.parts) for path in paths), default=0)):
        tried = {path: "_".join(path.parts[1:][-depth:]) for path in paths}
        taken = Counter(name.lower() for name in (*names, *tried.values()))
        names |= {name: path for path, name in tried.items() if taken[name.lower()] == 1}
        paths = [path for path, name in tried.items() if taken[name.lower()] > 1]
    return names | {f"{path.name}_{digest(str(path))[:8]}": path for path in paths}


def digest(text: str) -> str:
    """The SHA-256 of any text."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
