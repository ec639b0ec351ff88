"""The immutable messages that flow along a graph's edges. Units are volts, seconds and hertz."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .conditions import GROUPING, Condition, condition_of
from .errors import InputError

Array: TypeAlias = NDArray[Any]
_UNSET: Any = None
_PER_SWEEP = ("data", "rejected", "counts", "onsets")


def _read_only(values: Any) -> Array:
    array = np.asarray(values)
    if array.flags.writeable:
        array = array.view()
        array.setflags(write=False)
    return array


def _channel_names(names: Sequence[str], count: int) -> tuple[str, ...]:
    if names and len(names) != count:
        raise ValueError(f"{len(names)} channel names for {count} channels")
    return tuple(names) or tuple(f"ch{i + 1}" for i in range(count))


@dataclass(frozen=True, eq=False)
class Message:
    """The base of everything that a node receives or emits."""

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. Arrays are shared, not copied."""
        return dataclasses.replace(self, **changes)


@dataclass(frozen=True)
class Event:
    """A stimulus onset at a sample of the whole recording.

    ``labels`` holds the trigger code as ``event``, or labels such as ``level`` and ``polarity``.
    ``duration`` is the stimulus's length in seconds.
    """

    sample: int
    labels: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Signal(Message):
    """A chunk of a continuous recording: channels × samples, from sample ``start`` on.

    A ``start`` beyond the end of the chunk before marks a gap. Each event travels in exactly one
    chunk, which may come before or after the chunk that holds its sample.
    """

    data: Array
    sfreq: float
    start: int = 0
    channels: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()

    def __post_init__(self) -> None:
        data = _read_only(self.data)
        if data.ndim == 1:
            data = data[None]
        if data.ndim != 2:
            raise ValueError(f"a signal is channels × samples, not of shape {data.shape}")
        self.__dict__.update(data=data, channels=_channel_names(self.channels, len(data)))

    def replace(self, **changes: Any) -> Self:
        data = changes.get("data")
        if len(changes) > 1 or not isinstance(data, np.ndarray) or data.shape != self.data.shape:
            return super().replace(**changes)
        # New samples of the same shape need no checks, which in small chunks would cost the most.
        new = object.__new__(type(self))
        new.__dict__.update(self.__dict__, data=_read_only(data))
        return new

    @property
    def stop(self) -> int:
        """The sample after the last one."""
        return self.start + int(self.data.shape[1])


@dataclass(frozen=True, eq=False)
class PerSweep(Message):
    """What sweeps and their features share: one row of ``data`` for each sweep.

    A rejected sweep keeps its row, so that it is counted: compute with ``data[good]`` only.

    Attributes:
        labels: One array for each label, with an entry per sweep; NaN or None where missing.
        rejected: Why each sweep was rejected, or an empty string.
        counts: How many stimuli each row averages: 1 for a single sweep, more for a sub-average,
            and 0 for a sweep that was merged into another row.
        onsets: Each stimulus's time in the recording, NaN where unknown.
        by: The labels that group besides the usual ones. The runtime sets it.
    """

    data: Array
    _: dataclasses.KW_ONLY
    labels: Mapping[str, Array] = field(default_factory=dict)
    rejected: Array = _UNSET
    counts: Array = _UNSET
    onsets: Array = _UNSET
    by: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        n = len(self.data)
        rows = {"data": self.data}
        for name, default in ("rejected", ""), ("counts", 1), ("onsets", math.nan):
            given = getattr(self, name)
            rows[name] = np.full(n, default) if given is None else given
        rows = {name: _read_only(values) for name, values in rows.items()}
        labels = {name: _read_only(values) for name, values in self.labels.items()}
        for name, values in (*rows.items(), *labels.items()):
            if values.shape[:1] != (n,):
                raise ValueError(f"'{name}' has shape {values.shape}, but there are {n} sweeps")
        self.__dict__.update(rows, labels=labels)

    def __len__(self) -> int:
        return len(self.data)

    @cached_property
    def good(self) -> NDArray[np.bool_]:
        """Which rows hold usable data."""
        return _read_only((self.rejected == "") & (self.counts > 0))

    def take(self, rows: slice | Array) -> Self:
        """Some of the rows, by slice, index or mask."""
        # Rows of a valid message need no checks, which for single rows would cost the most.
        new = object.__new__(type(self))
        own = {name: self.__dict__[name] for name in self.__dataclass_fields__}
        own |= {name: _read_only(own[name][rows]) for name in _PER_SWEEP}
        own["labels"] = {name: _read_only(values[rows]) for name, values in self.labels.items()}
        if type(self) not in (Sweeps, Features) or own["counts"].ndim != 1:
            return self.replace(**{name: own[name] for name in ("labels", *_PER_SWEEP)})
        new.__dict__.update(own)
        return new

    def reject(self, rows: Array | np.bool_, reason: str) -> Self:
        """A copy in which the good rows under a mask are rejected, and zeroed."""
        rows = rows & self.good
        if not rows.any():
            return self
        data = self.data.copy()
        data[rows] = 0
        return self.replace(data=data, rejected=np.where(rows, reason, self.rejected))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The rows of several like messages, in order."""
        if len(parts) == 1:
            return parts[0]
        labels = {
            name: np.concatenate([p.labels.get(name, np.full(len(p), None)) for p in parts])
            for name in {name: None for part in parts for name in part.labels}
        }
        rows = {k: np.concatenate([getattr(part, k) for part in parts]) for k in _PER_SWEEP}
        return parts[0].replace(labels=labels, **rows)

    def by_condition(self) -> Iterator[tuple[Condition, Self]]:
        """The rows of each condition, in their order."""
        groups = self._groups
        for condition, rows in groups.items():
            if len(groups) == 1:
                yield condition, self
            else:
                part = self.take(rows)
                part.__dict__["_groups"] = {condition: np.arange(len(rows))}
                yield condition, part

    @cached_property
    def _groups(self) -> dict[Condition, Array]:
        if not len(self):
            return {}
        names = (name for name in dict.fromkeys((*GROUPING, *self.by)) if name in self.labels)
        columns = {name: self.labels[name].tolist() for name in names}
        keys = list(zip(*columns.values(), strict=True)) or [()] * len(self)
        conditions = {key: condition_of(tuple(columns), *key) for key in set(keys)}
        rows: dict[Condition, list[int]] = {}
        for row, key in enumerate(keys):
            rows.setdefault(conditions[key], []).append(row)
        return {condition: np.array(found) for condition, found in rows.items()}

    def features(self, data: Array, **axes: Any) -> "Features":
        """Features of these same sweeps, with the coordinates of each axis after the first."""
        return Features(data, axes, **self.row_fields())

    def row_fields(self) -> dict[str, Any]:
        """The labels and bookkeeping of the rows, as keywords for a new message."""
        return {name: getattr(self, name) for name in ("labels", "by", *_PER_SWEEP[1:])}


@dataclass(frozen=True, eq=False)
class Sweeps(PerSweep):
    """Sweeps × channels × samples, the first sample ``tmin`` seconds after the stimulus.

    Attributes:
        window: The times to analyse. Samples outside it are margins, which keep the edge effects
            of filters and transforms out of the window. None means all samples.
        band: The pass band, once filtered.
    """

    sfreq: float
    tmin: float = 0.0
    channels: tuple[str, ...] = ()
    window: tuple[float, float] | None = None
    band: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        data = self.data[:, None] if self.data.ndim == 2 else self.data
        if data.ndim != 3:
            raise ValueError(f"sweeps are sweeps × channels × samples, not of shape {data.shape}")
        self.__dict__.update(data=data, channels=_channel_names(self.channels, data.shape[1]))

    @property
    def times(self) -> Array:
        """Each sample's time from the stimulus."""
        return self.tmin + np.arange(self.data.shape[2]) / self.sfreq

    @property
    def span(self) -> slice:
        """The samples within ``window``."""
        n = self.data.shape[2]
        if self.window is None:
            return slice(0, n)
        first, last = (round((time - self.tmin) * self.sfreq) for time in self.window)
        return slice(min(max(first, 0), n), min(max(last, 0), n))

    def cropped(self) -> Self:
        """The sweeps without their margins."""
        span = self.span
        return self.replace(data=self.data[..., span], tmin=self.tmin + span.start / self.sfreq)

    def one_channel(self) -> Array:
        """The data as sweeps × samples, for a method that is defined on one channel."""
        if len(self.channels) != 1:
            names = ", ".join(self.channels)
            raise InputError(f"this method needs one channel of {names}: use --set channel=NAME")
        return self.data[:, 0]


@dataclass(frozen=True, eq=False)
class Features(PerSweep):
    """Real or complex values for each sweep. ``axes`` gives the coordinates of the other axes."""

    axes: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        axes = {name: _read_only(values) for name, values in self.axes.items()}
        shape = tuple(len(values) for values in axes.values())
        if axes and shape != self.data.shape[1:]:
            raise ValueError(f"axes of lengths {shape} do not fit data of shape {self.data.shape}")
        self.__dict__["axes"] = axes


@dataclass(frozen=True)
class Decision(Message):
    """Whether a condition holds a response.

    Attributes:
        sweeps_used: The sweeps consumed up to the decision, rejected ones included.
        alpha: The false-positive rate that the test keeps to, or None if it states none.
        values: Named measurements, in SI units.
        note: Why, where the decision alone does not say.
    """

    condition: Condition
    decision: Literal["present", "absent", "inconclusive"]
    sweeps_used: int
    sweeps_rejected: int = 0
    alpha: float | None = None
    values: Mapping[str, Any] = field(default_factory=dict)
    note: str | None = None


@dataclass(frozen=True)
class Threshold(Message):
    """The threshold of a level series, whose ``condition`` has no level.

    Attributes:
        threshold: A level, or None where none was found.
        upper_bound: Whether the true threshold may lie lower.
        method: What it was found from: ``sweeps``, by tests of single sweeps, or ``averages``.
        node: The node that found it. The runtime sets it.
    """

    condition: Condition
    threshold: float | None
    note: str | None = None
    upper_bound: bool = False
    values: Mapping[str, Any] = field(default_factory=dict)
    method: str = "sweeps"
    node: str | None = None


@dataclass(frozen=True)
class Objection(Message):
    """A guard's reason why a condition may not be decided. It reaches every test and threshold.

    A decision that it holds against is inconclusive, with the reason as its note, also if it was
    made before. One against a series' condition, which has no level, withholds that threshold.

    Attributes:
        condition: None stands for every condition and series.
        after: Decisions on at most this many sweeps stand.
        effect: ``not present`` rules out only that decision, or a threshold. ``not absent`` rules
            out only that, or a series' "no response". ``doubt`` changes
            none: it adds the reason to the note, and marks a threshold as doubtful.
    """

    condition: Condition | None
    reason: str
    after: int = 0
    effect: Literal["inconclusive", "not present", "not absent", "doubt"] = "inconclusive"

    def holds(self, sweeps: int, alpha: float | None) -> bool:
        """Whether it holds for a decision on so many sweeps. Override it to judge only if asked."""
        return sweeps > self.after
