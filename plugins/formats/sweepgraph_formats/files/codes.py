"""Which of the columns that describe events holds their codes."""

import re
from collections.abc import Mapping

import numpy as np
from sweepgraph import Array

from .labels import compact

_CODES = ("(stim(ulus)?)?value", "trialtype", "(event)?type", "description", "label", "condition")
_DESCRIBING = ("level", "attenuation", "frequency", "stimulus")
_MANY = 20


def _keys(*columns: Array) -> list[tuple[str, ...]]:
    return list(zip(*(map(str, column.tolist()) for column in columns), strict=True))


def holds_codes(name: str) -> bool:
    """Whether a column's name is one under which events have their codes."""
    return bool(re.fullmatch("|".join(("event", *_CODES)), compact(name)))


def follows(values: Array, *others: Array) -> bool:
    """Whether rows that agree in the other columns also agree in ``values``."""
    return len(set(_keys(values, *others))) == len(set(_keys(*others)))


def _numbers_rows(values: Array) -> bool:
    return len(values) > _MANY and len(set(_keys(values))) == len(values)


def with_codes(
    columns: Mapping[str, Array], default: Array, search: bool = True
) -> tuple[dict[str, Array], list[str]]:
    """The labels with an ``event``, and the names of those that only spell the codes otherwise.

    ``default`` holds the codes to use if no column does, or without a ``search`` for one.
    Codes that say no more than the level,
    frequency, ear and polarity do are left out, or they would split the two polarities.
    """
    labels = {k: v for k, v in columns.items() if any(x is not None and x == x for x in v.tolist())}
    if "event" not in labels:
        found = (k for p in _CODES for k in labels if search and re.fullmatch(p, compact(k)))
        name = next((name for name in found if not _numbers_rows(labels[name])), None)
        codes = labels[name] if name else default
        meaning = [labels[k] for k in (*_DESCRIBING, "ear", "polarity") if k in labels]
        if set(_DESCRIBING) & set(labels) and follows(codes, *meaning):
            return labels, [name] if name else []
        labels = {k: v for k, v in labels.items() if k != name} | {"event": codes}
    spellings = [
        name
        for name in labels
        if name != "event" and holds_codes(name) and follows(labels[name], labels["event"])
    ]
    if words := [k for k in spellings if labels[k].dtype == np.dtype(object)]:
        labels.setdefault("event_name", labels[words[0]])
    return labels, spellings
