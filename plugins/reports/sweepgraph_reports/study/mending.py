"""Slips in a study's table: merged cells that a CSV left empty, and near misses in spelling."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from itertools import combinations, groupby, pairwise
from typing import TypeAlias

from .columns import animal_columns, labels_in, role
from .words import listed

Row: TypeAlias = dict[str, str]
Warn: TypeAlias = Callable[[str], None]

_OF_THE_ANIMAL = ("trait", "group", "home")
_OF_THE_RECORDING = ("date", "visit", "time", "ear", "frequency", "stimulus")
# difflib's ratio for one wrong letter in five.
_NEARLY = 0.8


def mend(rows: list[Row], chosen: Collection[str], animal: str | None, warn: Warn) -> None:
    """Mend the columns that make the design, which include the ``chosen``, and say what changed."""
    if not rows:
        return
    animals = [animal] if animal and animal in rows[0] else animal_columns(rows)
    for name in animals:
        _fill(rows, name, None, warn)
        _unify(rows, name, None, warn)
    who = next(iter(animals), None)
    for name in rows[0]:
        if name in chosen or role(name) in (*_OF_THE_ANIMAL, *_OF_THE_RECORDING):
            if name not in animals:
                _fill(rows, name, who, warn)
                _unify(rows, name, who, warn)
                _name_typos(rows, name, who, warn)
        elif role(name) is None and "." not in name:
            _unify(rows, name, who, warn)


def _looks_merged(cells: Sequence[str], mostly: bool) -> bool:
    """Merged cells start with a value, do not repeat it, and mostly span several rows."""
    filled = [cell for cell in cells if cell]
    spanning = sum(bool(cell and not below) for cell, below in pairwise(cells))
    repeated = any(one == other for one, other in pairwise(filled))
    return bool(cells[0]) and not repeated and 2 * spanning >= len(filled) + mostly


def _fill(rows: list[Row], name: str, animal: str | None, warn: Warn) -> None:
    """Fill down what were merged cells. Other empty cells stay empty."""
    empty = sum(not row[name] for row in rows)
    varies = role(name) in _OF_THE_RECORDING
    own = [list(run) for _, run in groupby(rows, lambda row: row[animal])] if animal else []
    spans = [run for run in own if animal and run[0][animal] and len(run) > 1]
    if _looks_merged([row[name] for row in rows], varies):
        spans = [rows]
    elif not animal:
        # An animal's number may recur at once, in the next group.
        spans = [rows] if not varies and rows[0][name] and 2 * empty >= len(rows) else []
    else:
        merged = [run for run in spans if _looks_merged([row[name] for row in run], varies)]
        spans = merged if not varies or 2 * len(merged) > len(spans) else []
    for span in spans:
        for above, row in pairwise(span):
            row[name] = row[name] or above[name]
    if filled := empty - sum(not row[name] for row in rows):
        warn(f"empty cells under '{name}' ({filled}) are taken for merged cells, and filled down")


def spelling(name: str, cell: str) -> object:
    """What is left of a cell without the differences that mean nothing."""
    if given := labels_in(name, cell):
        return str(given).casefold().replace(".'", "'")
    text = unicodedata.normalize("NFKC", cell).translate(str.maketrans("−–", "--")).rstrip(".,;:")
    # Aa and aa are two genotypes.
    if re.fullmatch(r"(?i)([a-z])/?\1", text) and role(name) == "trait":
        return text
    text = re.sub(r"(?<![\d.,])0+(?=\d)|(?<=\d)[.,]0$", "", text.casefold())
    if role(name) in ("subject", "id"):
        text = re.sub(r"(?<=[^\W\d])-(?=\d)|#", "", text)
    text = re.sub(r"(?<=[^\W\d])-(?=[^\W\d])", "", text)
    return re.sub(r"(?<!\d)[\s_]+|[\s_]+(?!\d)", "", text)


def _holders(rows: list[Row], name: str, cell: str, animal: str | None) -> str:
    return listed(row[animal] if animal else row["file"] for row in rows if row[name] == cell)


def _unify(rows: list[Row], name: str, animal: str | None, warn: Warn) -> None:
    """Make one of WT and wt, or of 007 and 7, under the more common spelling."""
    usual: dict[object, str] = {}
    for cell, _ in Counter(row[name] for row in rows if row[name]).most_common():
        if (meant := usual.setdefault(spelling(name, cell), cell)) == cell:
            continue
        text = f"in the column '{name}', '{cell}' is taken as '{meant}'"
        own = {row[animal] for row in rows if row[name] == cell} if animal else set()
        both = own & {row[animal] for row in rows if animal and row[name] == meant}
        if both and role(name) not in _OF_THE_RECORDING:
            text += f", or {listed(sorted(both))} would be in two groups"
        if not labels_in(name, cell):
            warn(text)
        for row in rows:
            row[name] = meant if row[name] == cell else row[name]


def _name_typos(rows: list[Row], name: str, animal: str | None, warn: Warn) -> None:
    """A word that one animal alone has, and that is nearly a common one, may be mistyped."""
    holders: dict[str, set[str]] = {}
    for row in rows:
        holders.setdefault(row[name], set()).add(row[animal or "file"])
    words = [cell for cell in holders if re.fullmatch(r"[^\W\d]{4,}", cell)]
    for pair in combinations(words[:100], 2):
        rare, common = sorted(pair, key=lambda cell: len(holders[cell]))
        alike = difflib.SequenceMatcher(None, rare.casefold(), common.casefold()).ratio()
        near = alike >= _NEARLY or sorted(rare) == sorted(common)
        # Female is not a slip for male, nor untreated for treated.
        if (
            len(holders[rare]) == 1
            and near
            and not (rare.endswith(common) or common.endswith(rare))
        ):
            who = _holders(rows, name, rare, animal)
            warn(f"in the column '{name}', only {who} has '{rare}'. Did you mean '{common}'?")
