"""A MATLAB variable that lists a continuous signal's stimuli by their sample numbers."""

from collections.abc import Mapping

import numpy as np
from sweepgraph import Array, InputError

from .codes import holds_codes, with_codes
from .labels import label_name, level_unit, split_unit, tidy_labels
from .recordings import ContinuousRecording, Markers
from .units import SECONDS

# Stimuli are at least this many samples apart, which numbers of trials are not.
_LEAST_INTERVAL = 10


def _given(values: Array) -> Array:
    """Rows with fewer events than others are filled up with zeros or NaN."""
    return np.asarray(np.isfinite(values) & (values != 0))


def may_be_onsets(values: Array, length: int) -> bool:
    """Whether an array looks like the sample numbers of stimuli in a signal of some length."""
    if values.dtype.kind not in "iuf" or values.ndim not in (1, 2):
        return False
    found = np.sort(values[_given(values)].astype(float))
    return bool(
        len(found) > 2
        and (found % 1 == 0).all()
        and found[0] > 0
        and length / 10 < found[-1] <= length
        and np.median(np.diff(found)) >= _LEAST_INTERVAL
    )


def mark_onsets(
    recording: ContinuousRecording, name: str, values: Array, arrays: Mapping[str, Array]
) -> None:
    """Set the markers from sample numbers that count from 1, with a row for each condition.

    Those of the other ``arrays`` that have an entry for each row, or for each event, are labels.
    """
    if values.dtype.kind not in "iuf" or values.ndim > 2:
        raise InputError(f"has a '{name}' that is no list or matrix of sample numbers")
    rows = np.atleast_2d(values).astype(float)
    if len(rows) > 4 * rows.shape[1]:
        raise InputError(
            f"has a '{name}' of {len(rows)} × {rows.shape[1]}, but it needs a row of sample "
            "numbers for each condition. If those are its columns, save it transposed"
        )
    row, column = np.nonzero(_given(rows))
    if unit := SECONDS.get(split_unit(name)[1]):
        samples = np.rint(rows[row, column] * unit * recording.sfreq)
    elif (np.abs((samples := rows[row, column] - 1) - np.rint(samples)) > 1e-3).any():
        raise InputError(
            f"has fractions in '{name}', so they are no sample numbers. If they are seconds, "
            f"name the variable '{name}_s'"
        )
    if any(len(set(samples[row == each])) < 0.5 * np.sum(row == each) for each in set(row)):
        raise InputError(
            f"has a row in '{name}' whose numbers repeat, so they are no sample numbers. Save "
            "codes in a variable of their own, named 'code'"
        )
    columns = {}
    for key, each in arrays.items():
        usual = label_name(key) or holds_codes(key)
        if each.shape == values.shape and (usual or each.size > 2):
            columns[key] = np.atleast_2d(each)[row, column]
        elif usual and each.shape in ((), (len(rows),)):
            columns[key] = np.broadcast_to(each, len(rows))[row]
    recording.level_unit = level_unit(list(columns))
    labels, recording.bookkeeping = with_codes(tidy_labels(columns), row + 1)
    recording.markers = Markers(np.rint(np.clip(samples, -1, 2**52)).astype(int), labels)
