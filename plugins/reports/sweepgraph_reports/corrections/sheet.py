"""``review.csv`` as rows of text, which are written back as they were read."""

import codecs
from pathlib import Path

import sweepgraph
from sweepgraph import InputError

from ..cells import lines, unguarded


def _name(heading: str) -> str:
    return "_".join(unguarded(heading).lower().split())


class Sheet:
    """A table that people also edit. Its title, its separator and columns of their own are kept.

    ``rows`` holds each row's cells by column, and ``numbers`` the line that each came from.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.delimiter, self.mark = path, ",", ""
        self.title: list[list[str]] = []
        self.headings: dict[str, str] = {}
        self.rows: list[dict[str, str]] = []
        self.numbers: list[int] = []
        if path.exists():
            self._read()

    def _read(self) -> None:
        found = list(sweepgraph.read_rows(self.path))
        heads = (
            i for i, (_, row) in enumerate(found) if {"threshold", "wave"} & {*map(_name, row)}
        )
        if (at := next(heads, None)) is None:
            if found:
                raise InputError(f"{self.path} has no column 'threshold'. Add it to the heading.")
            return
        self.title, heading = [cells for _, cells in found[:at]], found[at][1]
        for index in range(max(len(cells) for _, cells in found[at:])):
            text = heading[index] if index < len(heading) else ""
            if text and _name(text) in self.headings:
                raise InputError(f"{self.path} has two columns named '{text}'. Rename one.")
            self.headings[_name(text) or f"#{index}"] = unguarded(text)
        for line, cells in found[at + 1 :]:
            self.rows.append(dict(zip(self.headings, map(unguarded, cells), strict=False)))
            self.numbers.append(line)
        top = sweepgraph.read_text(self.path).split("\n")[found[at][0] - 1]
        self.delimiter = max(",;\t", key=top.count)
        content = self.path.read_bytes()
        # A spreadsheet that wrote anything but plain UTF-8 needs the mark to read it as UTF-8.
        plain = content == content.decode(errors="ignore").encode() and b"\0" not in content
        self.mark = "" if plain and not content.startswith(codecs.BOM_UTF8) else "\ufeff"

    def write(self) -> None:
        """Write it whole and to the disk, or not at all."""
        for name in (name for row in self.rows for name in row):
            self.headings.setdefault(name, name)
        rows = ([row.get(name, "") for name in self.headings] for row in self.rows)
        text = "".join(lines([*self.title, list(self.headings.values()), *rows], self.delimiter))
        sweepgraph.write_atomically(self.path, self.mark + text, durable=True)
