"""Tables of decisions, by a detector or a rater, matched case by case."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from sweepgraph import Array, InputError, Result, read_table

KEYS = ("recording", "subject", "ear", "stimulus", "frequency", "level", "event")
_WORDS = dict.fromkeys(("present", "yes", "true", "1"), True) | dict.fromkeys(
    ("absent", "inconclusive", "no", "false", "0"), False
)


def _rows(path: Path) -> list[dict[str, Any]]:
    if path.is_dir():
        path /= "result.json" if (path / "result.json").exists() else "results.csv"
    if path.suffix.lower() == ".json":
        return [{**row.condition, "decision": row.decision} for row in Result.load(path).conditions]
    rows = read_table(path, ["decision"])
    # A heading may carry its unit, as in "level (dB nHL)".
    return [{re.sub(r" ?[(\[].*", "", name): cell for name, cell in row.items()} for row in rows]


def _label(value: Any) -> str:
    """One spelling, so that a typed 30, 30,0 or 30 dB meets a result's 30.0."""
    text = unicodedata.normalize("NFKC", str("" if value is None else value))
    text = " ".join(text.lower().split()).replace("−", "-").removeprefix("'")
    text = re.sub(r"(?<=\d) ?(hz|db( [a-z]+)*)$", "", text)
    # With three digits after it, a comma may group thousands, and is left to fail the match.
    number = re.sub(r"^([-+]?\d+),(\d\d?)$", r"\1.\2", text)
    try:
        return f"{float(number) + 0:.12g}"
    except ValueError:
        return text


def _further_labels(tables: Sequence[list[dict[str, Any]]]) -> list[str]:
    """The columns ahead of the decision that all tables have: labels that ``by`` named."""
    ahead = [[*table[0]][: [*table[0]].index("decision")] for table in tables]
    return [k for k in ahead[0] if k not in (*KEYS, "graph") and all(k in own for own in ahead)]


def matched_decisions(paths: Sequence[Path]) -> tuple[list[Array], list[str]]:
    """Whether each table says present, for the cases that all of them decide; and warnings.

    Cases are matched on those of `KEYS` that all tables have, and on further labels if those leave
    cases alike. Inconclusive counts as not present.
    """
    tables = [[row for row in _rows(path) if row["decision"]] for path in paths]
    for path, table in zip(paths, tables, strict=True):
        if not table:
            raise InputError(f"{path} holds no decisions")
    keys = [k for k in KEYS if all(any(_label(row.get(k)) for row in table) for table in tables)]
    for further in _further_labels(tables):
        if any(len({(*map(row.get, keys),) for row in table}) < len(table) for table in tables):
            keys.append(further)
    if not keys and max(map(len, tables)) > 1:
        raise InputError(f"the tables share no column to match cases on: use {', '.join(KEYS)}")

    def name(case: tuple[str, ...]) -> str:
        return ", ".join(f"{key} {value}" for key, value in zip(keys, case, strict=True) if value)

    found: list[dict[tuple[str, ...], bool]] = [{} for _ in paths]
    for path, table, calls in zip(paths, tables, found, strict=True):
        for row in table:
            case, word = tuple(_label(row.get(key)) for key in keys), _label(row["decision"])
            if word not in _WORDS:
                raise InputError(
                    f"{path}: the decision '{row['decision']}' ({name(case)}) is none of "
                    f"{', '.join(_WORDS)}"
                )
            if case in calls:
                raise InputError(
                    f"{path} decides '{name(case)}' twice. Remove one row, or give every table a "
                    f"column that tells them apart: {', '.join(k for k in KEYS if k not in keys)}."
                )
            calls[case] = _WORDS[word]
    if not (shared := [case for case in found[0] if all(case in calls for calls in found)]):
        firsts = "; ".join(f"'{name(next(iter(calls)))}'" for calls in found)
        raise InputError(f"the tables have no case in common. They begin with {firsts}.")
    warnings = [
        f"{path}: {len(left)} of {len(calls)} cases left out, as not all tables have them; the "
        f"first is '{name(min(left))}'"
        for path, calls in zip(paths, found, strict=True)
        if (left := calls.keys() - set(shared))
    ]
    return [np.array([calls[case] for case in shared]) for calls in found], warnings
