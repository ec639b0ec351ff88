"""Tables in long form, as R and pandas write them: a row for each sample of each sweep."""

from collections.abc import Sequence

import numpy as np
from sweepgraph import Array

_LEAST_SAMPLES = 8


def is_steady(values: Array, rows: Array) -> bool:
    """Whether a column has one value within each sweep."""
    first, each = values[rows[:, :1]], values[rows]
    return bool(((each == first) | ((each != each) & (first != first))).all())


def rows_of_sweeps(times: Array, labels: Sequence[Array]) -> Array | None:
    """The row of each sample, as sweeps × samples, or None if the times are those of a signal."""
    counts = np.unique(times, return_counts=True)[1]
    if len(counts) < _LEAST_SAMPLES or not 1 < counts.min() == counts.max():
        return None
    rows = np.argsort(times, kind="stable").reshape(len(counts), -1).T
    if (np.diff(rows) == 1).all():
        return rows
    # Where the labels tell every sweep apart, the rows may stand in any order.
    keys = [np.unique(each.astype(str), return_inverse=True)[1] for each in labels]
    if keys := [key for key in keys if not (np.bincount(key) % len(counts)).any()]:
        own = np.lexsort([times, *keys]).reshape(rows.shape)
        if (times[own] == times[rows]).all() and all(is_steady(key, own) for key in keys):
            return np.asarray(own[own.min(axis=1).argsort()])
    # A signal's packets share their timestamps too, but no label tells their samples apart.
    apart = any(is_steady(each, rows) and len(set(each[rows[:, 0]])) > 1 for each in labels)
    return rows if apart else None
