"""Bringing sweeps with different sampling rates or starts onto one time grid."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy
from sweepgraph import Array, InputError

from .labels import label_name, sweep_labels
from .recordings import SweepRecording, hold_sweeps

BRAINSTEM_SECONDS = 0.010
_MOST_GROWTH = 10


class Grid(NamedTuple):
    """The times of a sweep's samples."""

    sfreq: float
    tmin: float
    samples: int

    @property
    def times(self) -> Array:
        return self.tmin + np.arange(self.samples) / self.sfreq

    @property
    def end(self) -> float:
        return self.tmin + (self.samples - 1) / self.sfreq

    def __str__(self) -> str:
        return f"{self.sfreq:g} Hz from {self.tmin * 1e3:.4g} to {self.end * 1e3:.4g} ms"


def regrid(data: Array, old: Grid, new: Grid) -> Array:
    """Sweeps on another grid, with zeros at the times that they do not cover."""
    if old == new:
        return data
    broken = ~np.isfinite(data).all(axis=-1, keepdims=True)
    data = np.where(broken, 0, data)
    if old.sfreq > 1.01 * new.sfreq:
        taps = scipy.signal.firwin(41, 0.45 * new.sfreq, window="blackman", fs=old.sfreq)
        data = scipy.ndimage.convolve1d(data, taps, mode="mirror")
    spline = scipy.interpolate.CubicSpline(old.times, data, axis=-1, extrapolate=False)
    return np.where(broken, np.nan, np.nan_to_num(spline(new.times)))


def describe_change(old: Grid, new: Grid) -> str:
    """What ``regrid`` does, for a warning."""
    padded = ", with zeros after its end" if old.end < new.end - 1 / new.sfreq else ""
    return f"is sampled at {old}, and is resampled to the others' {new}{padded}"


class Record(NamedTuple):
    """One sweep or sub-average of a clinical export: channels × samples."""

    name: str
    data: Array
    grid: Grid
    labels: Mapping[str, Any]


def condition_of(record: Record) -> str:
    """What was played, and to whom."""
    return repr(
        [(k, v) for k, v in record.labels.items() if label_name(k) not in (None, "averages")]
    )


def side_by_side(channels: Mapping[str, Sequence[Record]]) -> list[Record]:
    """Channels saw the same stimuli, so their records must not count as further sweeps.

    The first channel's labels are kept.
    """
    layouts = {tuple((r.grid, condition_of(r)) for r in records) for records in channels.values()}
    if len(layouts) > 1:
        raise InputError(
            f"has different records in {', '.join(channels)}: export each channel on its own"
        )
    return [
        same[0]._replace(data=np.concatenate([record.data for record in same]))
        for same in zip(*channels.values(), strict=True)
    ]


def hold_records(
    records: Sequence[Record],
    warn: Callable[[str], None],
    decimal: str | None = None,
    **fields: Any,
) -> SweepRecording:
    """A recording on the grid that most records have."""
    grid = Counter(record.grid for record in records).most_common(1)[0][0]
    kept = []
    for record in records:
        if record.grid.end < min(0.9 * grid.end, BRAINSTEM_SECONDS, grid.end):
            warn(f"has {record.name}, which is sampled at {record.grid}: too short, and left out")
            continue
        if record.grid != grid:
            warn(f"has {record.name}, which {describe_change(record.grid, grid)}")
        kept.append(record)
    if len(kept) * grid.samples > _MOST_GROWTH * sum(record.grid.samples for record in records):
        raise InputError("has records of very different lengths")
    names = dict.fromkeys(name for record in kept for name in record.labels)
    return hold_sweeps(
        np.array([regrid(record.data, record.grid, grid) for record in kept]),
        sfreq=grid.sfreq,
        tmin=grid.tmin,
        **sweep_labels({name: [r.labels.get(name) for r in kept] for name in names}, decimal),
        **fields,
    )
