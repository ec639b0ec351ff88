"""A recording that is whole after every write: BrainVision, with a table of the events' labels."""

import itertools
import os
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from io import FileIO
from pathlib import Path

import numpy as np
from sweepgraph import Array, Condition, Event, InputError, Signal
from sweepgraph_stimuli import event_tables

_HEADER = """Brain Vision Data Exchange Header File Version 1.0
; sweepgraph live recording, format 2

[Common Infos]
Codepage=UTF-8
DataFile={stem}.eeg
MarkerFile={stem}.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels={count}
SamplingInterval={interval!r}

[Binary Infos]
BinaryFormat=IEEE_FLOAT_32

[Channel Infos]
"""
_MARKERS = """Brain Vision Data Exchange Marker File, Version 1.0

[Common Infos]
Codepage=UTF-8
DataFile={stem}.eeg

[Marker Infos]
Mk1=New Segment,,1,1,0,{now:%Y%m%d%H%M%S%f}
"""


def as_stored(volts: Array) -> Array:
    """Samples rounded as the file rounds them, so that a replay sees what the live run saw."""
    return np.asarray((volts * 1e6).astype(np.float32).astype(float) * 1e-6)


def missing_runs(data: Array) -> list[list[int]]:
    """The start and stop of each stretch in which no channel has a sample."""
    missing = np.isnan(data).all(axis=0)
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())


def _field(text: str) -> str:
    return " ".join(text.split()).replace(",", r"\1")


def _description(event: Event) -> str:
    condition = Condition(event.labels, event_tables.further_labels([event]))
    code = condition.get("event")
    if len(condition) > 1 or code is None:
        return _field(str(condition).replace(",", ""))
    return f"S{code:>3}" if isinstance(code, int) and code >= 0 else _field(str(code))


class Recorder:
    """Appends each chunk without buffering, under a name that no earlier recording has.

    No header holds a length, and samples go to the disk before their events, so the files open
    whenever the process is killed. Missing samples are NaN, under a "Bad Interval" marker.
    The ``raw`` channels, such as triggers, come last, and keep the device's own numbers.

    Attributes:
        path: The header file.
        stop: How many samples are written.
    """

    def __init__(
        self,
        folder: Path,
        sfreq: float,
        channels: Iterable[str],
        unit: str,
        raw: Iterable[str] = (),
        simulated: bool = False,
        calibrated: bool = True,
    ) -> None:
        self.sfreq, self.stop, self._unit = sfreq, 0, unit
        self._further: list[str] = []
        self._numbers, self._synced = itertools.count(2), time.monotonic()
        self._files: list[FileIO] = []
        lines = [f"Ch{n}={_field(name)},,1,µV\n" for n, name in enumerate(channels, 1)]
        lines += [f"Ch{n}={_field(name)},,1,n/a\n" for n, name in enumerate(raw, len(lines) + 1)]
        self._width = len(lines)
        facts = "simulated=true\n" * simulated + "calibrated=false\n" * (not calibrated)
        comment = facts and f"\n[Comment]\n{facts}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._claim(folder)
            header, self._data, self._markers, self._table = self._files
            stem = self.path.stem
            top = _HEADER.format(stem=stem, count=len(lines), interval=1e6 / sfreq)
            self._append(header, top + "".join(lines) + comment)
            self._append(self._markers, _MARKERS.format(stem=stem, now=datetime.now(UTC)))
            self._append(self._table, event_tables.heading(unit))
        except OSError as error:
            self.close()
            raise InputError(f"cannot record in {folder}: {error.strerror}") from error

    def _claim(self, folder: Path) -> None:
        stem = f"live-{datetime.now():%Y%m%d-%H%M%S}"
        for number in itertools.count(1):
            self.path = folder / f"{stem}{f'-{number}' * (number > 1)}.vhdr"
            paths = [self.path.with_suffix(ending) for ending in (".vhdr", ".eeg", ".vmrk")]
            try:
                for path in *paths, event_tables.table_path(self.path):
                    self._files.append(FileIO(path, "x"))
            except FileExistsError:
                self.close()
            else:
                return

    def write(
        self, signal: Signal, ignored: Iterable[Event] = (), raw: Array | None = None
    ) -> None:
        """Add a chunk. The events in ``ignored`` become comments, which a replay leaves out."""
        data = np.full((signal.stop - self.stop, self._width), np.nan, "<f4")
        first, count = signal.start - self.stop, len(signal.data)
        data[first:, :count] = signal.data.T * 1e6
        if raw is not None:
            data[first:, count:] = raw.T
        self._append(self._data, data.tobytes())
        gaps = missing_runs(data.T[:count])
        marks = [("Bad Interval", "", self.stop + a, b - a) for a, b in gaps]
        self.stop = signal.stop
        for kind, events in ("Stimulus", signal.events), ("Comment", ignored):
            marks += [(kind, _description(event), event.sample, 1) for event in events]
        if new := [k for k in event_tables.further_labels(signal.events) if k not in self._further]:
            self._add_columns(new)
        self._append(self._table, event_tables.lines(signal.events, self.sfreq, self._further))
        self._mark(mark for mark in marks if 0 <= mark[2] < self.stop)
        if time.monotonic() > self._synced + 1:
            self._synced = time.monotonic()
            for file in self._files:
                os.fsync(file.fileno())

    def _add_columns(self, labels: list[str]) -> None:
        """Replace the table, in one step, by one with further columns."""
        path = event_tables.table_path(self.path)
        wider = path.with_name(f".{path.name}.part")
        with (
            path.open(encoding="utf-8") as old,
            wider.open("w", encoding="utf-8", newline="") as new,
        ):
            next(old)
            new.write(event_tables.heading(self._unit, [*self._further, *labels]))
            new.writelines(line.rstrip("\n") + "\tn/a" * len(labels) + "\n" for line in old)
        # Windows replaces no file that is open.
        self._table.close()
        wider.replace(path)
        self._table = self._files[-1] = FileIO(path, "a")
        self._further += labels

    def complete(self) -> None:
        """Note that nobody chose the moment at which the run ended."""
        self._mark([("Comment", "complete", self.stop - 1, 1)])

    def close(self) -> None:
        """Close the files. Those of a run without a single sample are removed."""
        with ExitStack() as stack:
            while self._files:
                file = self._files.pop()
                if not self.stop:
                    stack.callback(Path(str(file.name)).unlink)
                stack.callback(file.close)

    def _mark(self, marks: Iterable[tuple[str, str, int, int]]) -> None:
        lines = (
            f"Mk{next(self._numbers)}={kind},{text},{sample + 1},{length},0\n"
            for kind, text, sample, length in marks
        )
        self._append(self._markers, "".join(lines))

    def _append(self, file: FileIO, content: str | bytes) -> None:
        """Write all of it or none, so that a full disk leaves no half sample or line."""
        rest, size = content.encode() if isinstance(content, str) else content, file.tell()
        try:
            while rest:
                rest = rest[file.write(rest) :]
        except OSError as error:
            with suppress(OSError):
                file.truncate(size)
            raise OSError(error.errno, f"cannot write {file.name}: {error.strerror}") from error
