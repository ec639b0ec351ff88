"""The recordings of a study, and the table that describes them."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import sweepgraph
from sweepgraph import InputError

from ..cells import spelled, unguarded
from ..series import Series

Row: TypeAlias = dict[str, str]
Warn: TypeAlias = Callable[[str], None]


def recordings(
    sources: Sequence[str | os.PathLike[str]], warn: Warn
) -> dict[str, tuple[Path, list[Row]]]:
    """By name, each recording's path and its rows in a study's table, if it has any."""
    found: dict[Path, list[Row]] = {}
    for source in map(Path, sources):
        if (rows := _table(source)) is None:
            found.setdefault(_absolute(source), [])
            continue
        _unify(rows, source, warn)
        for row in rows:
            if name := row.pop("file"):
                found.setdefault(_absolute(_locate(source.parent, name)), []).append(row)
            else:
                warn(f"{source.name}: a row names no file: {', '.join(filter(None, row.values()))}")
    return {name: (path, found[path]) for name, path in _names(list(found)).items()}


def _absolute(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))


def _table(path: Path) -> list[Row] | None:
    """The rows, if the file is a table with the column ``file``; otherwise it is a recording."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path} is a workbook. Save its sheet as CSV, and give that.")
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return None
    try:
        first = [
            cells for _, (_, cells) in zip(range(20), sweepgraph.read_rows(path), strict=False)
        ]
    except InputError:
        return None
    if not any(cell.lower() == "file" for cells in first for cell in cells):
        return None
    rows = sweepgraph.read_table(path, ["file"])
    return [{name: unguarded(cell) for name, cell in row.items()} for row in rows]


def _locate(folder: Path, name: str) -> Path:
    """A file as a table names it, perhaps as on Windows: with backslashes, in any letter case."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        if not (path / part).exists() and path.is_dir():
            alike = [p.name for p in path.iterdir() if p.name.casefold() == part.casefold()]
            part = alike[0] if len(alike) == 1 else part
        path /= part
    return path


def _unify(rows: list[Row], table: Path, warn: Warn) -> None:
    """Make one group of WT and wt, and say so."""
    first: dict[tuple[str, str], str] = {}
    for row in rows:
        for name in row.keys() - {"file"}:
            usual = first.setdefault((name, " ".join(row[name].casefold().split())), row[name])
            if usual != row[name]:
                warn(f"{table.name}: in the column '{name}', '{row[name]}' is taken as '{usual}'")
                row[name] = usual


def _names(paths: list[Path]) -> dict[str, Path]:
    """A folder name for each recording: its own, with its parents' where that is not unique."""
    paths = sorted(paths)
    names: dict[str, Path] = {}
    for depth in range(1, max((len(path.parts) for path in paths), default=0)):
        tried = {path: "_".join(path.parts[1:][-depth:]) for path in paths}
        taken = Counter(name.lower() for name in (*names, *tried.values()))
        names |= {name: path for path, name in tried.items() if taken[name.lower()] == 1}
        paths = [path for path, name in tried.items() if taken[name.lower()] > 1]
    names |= {f"{path.name}_{digest(str(path))[:8]}": path for path in paths}
    if not names:
        raise InputError("a cohort needs at least one recording")
    return dict(sorted(names.items()))


def digest(text: str) -> str:
    """The SHA-256 of any text."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


class Description:
    """What a table's rows say of one recording, whose series or conditions have ``labels``.

    A file may hold several animals or ears. Where a row names one of them, it describes that one
    alone. Where the file holds one, the table's name for it counts.
    """

    def __init__(
        self, name: str, rows: Sequence[Row], labels: Sequence[Mapping[str, Any]], warn: Warn
    ) -> None:
        self.name, self.rows, self.warn = name, rows, warn
        held: dict[str, set[Any]] = {}
        for label, value in (item for own in labels for item in own.items()):
            held.setdefault(label, set()).add(spelled(value))
        self.several = {label for label, values in held.items() if len(values) > 1}
        self.picking = {
            label
            for label in self.several
            if any(spelled(row.get(label, "")) in held[label] for row in rows)
        }

    def of(self, labels: Mapping[str, Any]) -> dict[str, Any]:
        """The table's columns and then the labels."""
        rows = [
            row
            for row in self.rows
            if all(
                not row.get(k) or spelled(row[k]) == spelled(labels.get(k)) for k in self.picking
            )
        ]
        if self.rows and not rows:
            which = ", ".join(f"{k} {labels.get(k)}" for k in sorted(self.picking))
            self.warn(f"{self.name} also holds {which}, which no row of the table describes")
        about: dict[str, Any] = {}
        for name in self.rows[0] if self.rows else ():
            values = {row.get(name, "") for row in rows}
            if len(values) > 1:
                self.warn(f"{self.name} stands in several rows that differ in '{name}'")
            about[name] = values.pop() if len(values) == 1 else ""
        for name, value in labels.items():
            given = about.get(name)
            if not given or spelled(given) == spelled(value):
                about[name] = given if given and isinstance(value, str) else value
            elif name in self.several:
                about[name], about[f"{name}_in_table"] = value, given
            else:
                about[f"{name}_in_file"] = value
        return about

    def applied(self, series: Series) -> Series:
        """A series with its description."""
        return replace(series, about=self.of(series.labels))
