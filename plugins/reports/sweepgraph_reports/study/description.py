"""What the rows of a study's table say of each series in one recording."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..cells import spelled
from .columns import with_labels
from .mending import Row, Warn, spelling
from .words import listed, text_of

# Frequencies that differ by at most this part are one, as 22.6 and 23 kHz or 11.3 and 11 kHz are.
SAME_FREQUENCY = 0.03


def _same(label: str, one: Any, other: Any) -> bool:
    if label == "frequency" and isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=SAME_FREQUENCY)
    if label == "subject":
        return spelling(label, text_of(one)) == spelling(label, text_of(other))
    return bool(spelled(one) == spelled(other))


class Description:
    """The ``rows`` of one recording, whose series or conditions have ``labels``.

    A file may hold several animals or ears. Where a row names one of them, it describes that one
    alone. Where the file holds one, the table's name for it counts. ``animals`` are the columns
    that stand for the label ``subject``.
    """

    def __init__(
        self,
        name: str,
        rows: Sequence[Row],
        labels: Sequence[Mapping[str, Any]],
        animals: Sequence[str],
        warn: Warn,
    ) -> None:
        self.name, self.rows, self.warn = name, [with_labels(row) for row in rows], warn
        self.animal = next((c for c in animals if any(row.get(c) for row in rows)), "subject")
        held: dict[str, set[Any]] = {}
        for label, value in (item for own in labels for item in own.items()):
            held.setdefault(label, set()).add(value)
        self.several = {label for label, values in held.items() if len(values) > 1}
        self.picking = {
            label
            for label in self.several
            for row in self.rows
            if any(_same(label, row.get(self._column(label)), value) for value in held[label])
        }

    def _column(self, label: str) -> str:
        return self.animal if label == "subject" else label

    def _fits(self, row: Mapping[str, Any], labels: Mapping[str, Any]) -> bool:
        given = {label: row.get(self._column(label), "") for label in self.picking}
        return all(v == "" or _same(k, v, labels.get(k)) for k, v in given.items())

    def of(self, labels: Mapping[str, Any]) -> dict[str, Any]:
        """The table's columns and then the labels."""
        rows = [row for row in self.rows if self._fits(row, labels)]
        if self.rows and not rows:
            which = listed(f"{k} {text_of(labels.get(k))}" for k in sorted(self.picking))
            self.warn(f"{self.name} also holds {which}, which no row of the table describes")
        about: dict[str, Any] = {}
        for name in {name: None for row in self.rows for name in row}:
            values = {row.get(name, "") for row in rows}
            if len(values) > 1:
                self.warn(f"{self.name} stands in several rows that differ in '{name}'")
            about[name] = values.pop() if len(values) == 1 else ""
        for label, value in labels.items():
            name = self._column(label)
            if (given := about.get(name, "")) == "" or _same(label, given, value):
                about[name] = given if given and isinstance(value, str) else value
            elif label in self.several:
                about[name], about[f"{name}_in_table"] = value, given
                self.warn(
                    f"{self.name} holds several values of '{label}', and the table's "
                    f"'{text_of(given)}' is none of them. The file's own are used"
                )
            else:
                about[f"{label}_in_file"] = value
                if label in ("ear", "frequency"):
                    self.warn(
                        f"{self.name} states the {label} {text_of(value)}, but the table's "
                        f"{text_of(given)} is used"
                    )
            about.setdefault(label, value)
        return about
