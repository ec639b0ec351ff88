"""The pieces that a first page is made of."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sweepgraph import Condition, Result, wording

_MOST_COLUMNS = 11


@dataclass(frozen=True)
class Answer:
    """One line of the headline. ``unsure`` keeps it from looking settled."""

    name: str
    text: str
    remark: str = ""
    ear: str | None = None
    unsure: bool = False

    def __str__(self) -> str:
        return f"{self.text} ({self.remark})" if self.remark else self.text


@dataclass(frozen=True)
class Table:
    """A table with a title. ``ears`` gives each row's side, if it has one."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    ears: Sequence[str | None] = ()
    notes: Sequence[str] = field(default_factory=list)


def capital(text: str) -> str:
    """Text that begins with a capital, unless it begins with a symbol such as f2."""
    return text if text[1:2].isdigit() else text[:1].upper() + text[1:]


def shortened(text: str, most: int) -> str:
    """Text of at most so many characters, on one line."""
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"


def joined(items: Iterable[str]) -> str:
    """1, 2 and 3."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def of_nodes(result: Result, *types: str) -> Iterator[Mapping[str, Any]]:
    """The parameters of each node of some types."""
    nodes = result.provenance.get("graph", {}).get("nodes", {})
    return (node.get("params", {}) for node in nodes.values() if node.get("type") in types)


def what_differs(conditions: Iterable[Condition], unit: str = "dB") -> dict[Condition, str]:
    """Each condition's name, without what all share but the ear."""
    own = list(conditions)
    shared = dict(set.intersection(*({*c.without("ear").items()} for c in own))) if own else {}
    names = wording.told_apart((c.without(*shared) for c in own), unit)
    return {c: names[c.without(*shared)] for c in own}


def in_order(conditions: Iterable[Condition]) -> list[Condition]:
    """Each once, with the right ear first."""
    return sorted(set(conditions), key=wording.right_first)


def grid(
    title: str,
    cells: Mapping[tuple[Condition, Condition], str],
    unit: str,
    notes: Sequence[str] = (),
) -> list[Table]:
    """Cells by their row and column, in as many tables as a page's width asks for."""
    rows = wording.told_apart(in_order(row for row, _ in cells), unit)
    sounds = sorted(in_order(column for _, column in cells), key=lambda c: "stimulus" not in c)
    columns = wording.told_apart(sounds, unit)
    tables = []
    for start in range(0, len(columns), _MOST_COLUMNS):
        own = list(columns)[start : start + _MOST_COLUMNS]
        shown = [row for row in rows if any((row, column) in cells for column in own)]
        header = [columns[column] for column in own]
        tables.append(
            Table(
                f"{title}, continued" if start else title,
                ["", *header],
                [[capital(rows[row]), *(cells.get((row, c), "") for c in own)] for row in shown],
                [wording.side(row) for row in shown],
                notes if start + _MOST_COLUMNS >= len(columns) else [],
            )
        )
    return tables
