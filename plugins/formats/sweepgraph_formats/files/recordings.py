"""What a reader returns: a recording whose samples are loaded a block at a time."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from sweepgraph import Array, Condition, Event, Signal, Sweeps

BLOCK_VALUES = 2**18


@dataclass(frozen=True, eq=False)
class Markers:
    """Stimulus onsets in samples, with an array for each label. ``event`` holds the codes."""

    samples: Array = field(default_factory=lambda: np.zeros(0, int))
    labels: Mapping[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.samples)

    def take(self, rows: slice | Array) -> "Markers":
        """Some of the markers, by slice, index or mask."""
        return Markers(self.samples[rows], {k: v[rows] for k, v in self.labels.items()})

    def events(self) -> tuple[Event, ...]:
        """The markers as the events of a signal."""
        columns = (values.tolist() for values in (self.samples, *self.labels.values()))
        return tuple(
            Event(sample, dict(zip(self.labels, values, strict=True)))
            for sample, *values in zip(*columns, strict=True)
        )


@dataclass(eq=False, kw_only=True)
class Stored:
    """What continuous recordings and ready-cut sweeps share.

    Attributes:
        length: The number of samples, or of sweeps.
        load: Gives the stored numbers from a start to a stop, which count as ``length`` does.
        units: The volts that a stored 1 stands for, for all channels or for each. None where the
            file does not say, and NaN where it has no unit at all, as in a sound file.
        kinds: What the file says of channels that are not EEG, such as 'sound' or 'marked bad'.
        auxiliary: Channels that only keep the books, such as times and counters.
        fixed_length: False if an operator stopped the recording, perhaps because of what it showed.
        bookkeeping: Labels that may differ within a condition, such as the number of a record.
        incidental: Labels that are kept only if they differ within the whole input.
        simulated: Whether the file says that its data is simulated.
    """

    sfreq: float
    channels: Sequence[str]
    length: int
    load: Callable[[int, int], Array]
    units: Sequence[float | None] | float | None = None
    kinds: Mapping[str, str] = field(default_factory=dict)
    auxiliary: Sequence[str] = ()
    level_unit: str | None = None
    calibrated: bool = True
    fixed_length: bool = True
    bookkeeping: Sequence[str] = ()
    incidental: Sequence[str] = ()
    simulated: bool = False


def _pieces(start: int, stop: int, size: int) -> Iterator[tuple[int, int]]:
    return ((first, min(first + size, stop)) for first in range(start, stop, size))


def _block_size(values_each: int, chunk: int | None) -> int:
    """A whole number of chunks that is large enough to be read quickly."""
    size = max(BLOCK_VALUES // values_each, 1)
    return size if chunk is None else max(size // chunk, 1) * chunk


@dataclass(eq=False, kw_only=True)
class ContinuousRecording(Stored):
    """A recording whose ``load`` gives channels × samples.

    Attributes:
        markers: The file's own stimulus markers. Their samples count the gaps too.
        other_markers: Markers that are not stimuli, such as comments and button presses.
        triggers: The channels that hold triggers.
        mask: The bits of a digital trigger channel that hold codes.
        gaps: How many samples are missing before a stored sample, by its index.
        clocked: Whether a clock measured the gaps. Otherwise they only mark where parts join.
        bad: The start and stop of each stretch that is marked as bad, counted as markers are.
        joins: Where parts join that were recorded apart, counted as markers are.
        times: Each stored sample's time on the recording's own clock, if it has one.
        first_sample: The number that the recording gives to its first sample, if it counts them.
        sample_labels: Labels with an entry for each stored sample, which an event there takes.
        other_rates: The same time at other sampling rates, whose channels may hold triggers.
    """

    markers: Markers = field(default_factory=Markers)
    other_markers: Markers = field(default_factory=Markers)
    triggers: Sequence[str] = ()
    mask: int | None = None
    gaps: Mapping[int, int] = field(default_factory=dict)
    clocked: bool = False
    bad: Sequence[Sequence[int]] = ()
    joins: Sequence[int] = ()
    times: Array | None = None
    first_sample: int | None = None
    sample_labels: Mapping[str, Array] = field(default_factory=dict)
    other_rates: Sequence["ContinuousRecording"] = ()

    @property
    def labels(self) -> Mapping[str, Array]:
        """The labels of the stimuli."""
        return self.markers.labels

    def position(self, index: Any) -> Any:
        """Where stored samples lie once the gaps are counted."""
        starts = sorted(self.gaps)
        missing = np.cumsum([0, *(self.gaps[start] for start in starts)])
        return index + missing[np.searchsorted(starts, index, side="right")]

    def blocks(self, chunk: int | None = None) -> Iterator[tuple[int, Array]]:
        """The index and data of successive blocks, none of which spans a gap."""
        size = _block_size(len(self.channels), chunk)
        for segment in pairwise([0, *sorted(self.gaps), self.length]):
            for start, stop in _pieces(*segment, size):
                yield start, self.load(start, stop)

    def messages(self, chunk: int | None, offset: int = 0) -> Iterator[tuple[float, Signal]]:
        """The part read so far and the next chunk, with all samples counted from ``offset``."""
        markers = Markers(self.markers.samples + offset, self.markers.labels)
        names, sent = tuple(self.channels), 0
        for index, block in self.blocks(chunk):
            start = offset + int(self.position(index))
            for first, last in _pieces(0, block.shape[1], chunk or block.shape[1]):
                ended = index + last == self.length
                due = len(markers) if ended else int(markers.samples.searchsorted(start + last))
                events = markers.take(slice(sent, due)).events() if due > sent else ()
                sent = due
                signal = Signal(block[:, first:last], self.sfreq, start + first, names, events)
                yield (index + last) / self.length, signal


@dataclass(eq=False, kw_only=True)
class SweepRecording(Stored):
    """A recording whose ``load`` gives sweeps × channels × samples.

    Attributes:
        samples: The length of a sweep.
        tmin: The time from the stimulus to a sweep's first sample.
        labels: An array for each label, with an entry per sweep.
        counts: How many stimuli each sweep averages, if they are sub-averages.
        onsets: Each stimulus's time in the recording, if known.
    """

    samples: int
    tmin: float
    labels: Mapping[str, Array] = field(default_factory=dict)
    counts: Array | None = None
    onsets: Array | None = None

    def messages(self, chunk: int | None) -> Iterator[tuple[float, Sweeps]]:
        """The part read so far and the next chunk."""
        counts = np.ones(self.length, int) if self.counts is None else self.counts
        onsets = np.full(self.length, np.nan) if self.onsets is None else self.onsets
        size = _block_size(len(self.channels) * self.samples, chunk)
        for start, stop in _pieces(0, self.length, size):
            block = self.load(start, stop)
            for first, last in _pieces(start, stop, chunk or size):
                sweeps = Sweeps(
                    block[first - start : last - start],
                    self.sfreq,
                    self.tmin,
                    tuple(self.channels),
                    labels={name: values[first:last] for name, values in self.labels.items()},
                    counts=counts[first:last],
                    onsets=onsets[first:last],
                )
                yield last / self.length, sweeps


class SpectrumRecording(SweepRecording):
    """A recording whose rows are spectra in dB, from 0 Hz up to half of ``sfreq``.

    ``Recording.open`` returns it for a file of distortion products. ``load`` gives the decibels
    as they are stored, and the labels ``f1`` and ``f2`` hold the two tones' frequencies.
    """

    @property
    def frequencies(self) -> Array:
        """The frequency of each point."""
        return np.arange(self.samples) * self.sfreq / 2 / self.samples


AnyRecording = ContinuousRecording | SweepRecording


def stored_index(recording: ContinuousRecording, position: Array) -> Array:
    """The index of the first stored sample at or after each position."""
    starts = np.array([0, *sorted(recording.gaps), recording.length])
    placed = recording.position(starts)
    segment = np.maximum(np.searchsorted(placed[:-1], position, side="right") - 1, 0)
    index = starts[segment] + position - placed[segment]
    return np.asarray(np.minimum(index, starts[segment + 1]))


def part_at_joins(recording: ContinuousRecording) -> None:
    """Put a gap of one sample at each join, so that no sweep runs across it."""
    found = set(stored_index(recording, np.array(recording.joins, int)).tolist()) - set(
        recording.gaps
    )
    indices = np.array(sorted(index for index in found if 0 < index < recording.length), int)
    joins = recording.position(indices)

    def moved(positions: Array) -> Array:
        return positions + np.searchsorted(joins, positions, side="right")

    recording.markers = Markers(moved(recording.markers.samples), recording.markers.labels)
    recording.bad = moved(np.array(recording.bad, int)).tolist()
    recording.gaps, recording.joins = {**recording.gaps, **dict.fromkeys(indices.tolist(), 1)}, ()


def first_block(recording: AnyRecording) -> int:
    """How many samples or sweeps to load for a look at a recording."""
    size = BLOCK_VALUES // (len(recording.channels) * getattr(recording, "samples", 1))
    return min(max(size, 1), recording.length)


def with_labels(recording: AnyRecording, labels: Mapping[str, Array]) -> AnyRecording:
    """A copy whose sweeps or events have other labels."""
    if isinstance(recording, SweepRecording):
        return dataclasses.replace(recording, labels=labels)
    return dataclasses.replace(recording, markers=Markers(recording.markers.samples, labels))


def numbered(count: int) -> list[str]:
    """Names for channels that have none."""
    return [f"ch{i + 1}" for i in range(count)]


def hold_signal(data: Array, channels: Sequence[str] = (), **fields: Any) -> ContinuousRecording:
    """A recording of channels × samples that are in memory."""
    return ContinuousRecording(
        channels=channels or numbered(len(data)),
        length=data.shape[1],
        load=lambda start, stop: data[:, start:stop],
        **fields,
    )


def hold_sweeps(data: Array, channels: Sequence[str] = (), **fields: Any) -> SweepRecording:
    """A recording of sweeps × samples, or sweeps × channels × samples, that are in memory."""
    if data.ndim == 2:
        data = data[:, None]
    return SweepRecording(
        channels=channels or numbered(data.shape[1]),
        length=len(data),
        samples=data.shape[2],
        load=lambda start, stop: data[start:stop],
        **fields,
    )


def count_conditions(recording: AnyRecording, by: tuple[str, ...] = ()) -> Counter[Condition]:
    """How many sweeps or events each condition has."""
    total = recording.length if isinstance(recording, SweepRecording) else len(recording.markers)
    by += ("f1", "f2") if isinstance(recording, SpectrumRecording) else ()
    rows = Sweeps(np.empty((total, 0)), recording.sfreq, labels=recording.labels, by=by)
    return Counter({condition: len(part) for condition, part in rows.by_condition()})
