"""EDF, EDF+ and BDF, which edfio reads a few data records at a time."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from sweepgraph import Array, InputError

from ..files.annotations import Annotations
from ..files.channels import TRIGGER_NAME, choose_rate, stated_kinds
from ..files.numbers import whole_number
from ..files.reader import Reader
from ..files.recordings import ContinuousRecording
from ..files.triggers import STATUS_CODES
from ..files.units import parse_unit

_BLOCK_BYTES = 2**19
_DAY = 86_400
_TO_ASCII = bytes(range(128)) + b"?" * 128


class _File:
    """Hands edfio the header with some of the data records, as it would load all of a BDF file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            head = file.read(256)
            count = whole_number(head[252:])
            table = file.read(256 * count)
        if len(table) < 256 * count:
            raise InputError("is truncated: its header breaks off")
        # Each record's start is then a time of day, whatever an anonymiser left in this field.
        self.header = head[:176] + b"12.00.00" + head[184:] + table
        self.wide, self.announced = head[0] == 0xFF, whole_number(head[236:244])
        # edfio does not tell the size of a record, or whether it has annotations.
        sizes = [whole_number(table[at : at + 8]) for at in range(216 * count, 224 * count, 8)]
        if min(sizes, default=0) < 1:
            raise InputError("is damaged: its header lists no signal, or one without samples")
        self.size = sum(sizes) * (3 if self.wide else 2)
        self.annotated = b"DF Annotations" in table[: 16 * count]
        self.records = (path.stat().st_size - len(self.header)) // self.size

    def part(self, start: int, stop: int, table: bytes | None = None) -> Any:
        """The recording of some records, perhaps with their bytes translated by a ``table``."""
        import edfio

        with self.path.open("rb") as file:
            file.seek(len(self.header) + start * self.size)
            content = file.read((min(stop, self.records) - start) * self.size).translate(table)
        read = edfio.read_bdf if self.wide else edfio.read_edf
        with warnings.catch_warnings(action="ignore"):  # of the header's number of records
            return read(io.BytesIO(self.header + content), header_encoding="latin1")

    def blocks(self, size: int | None = None) -> Iterator[tuple[int, int]]:
        """The first and last records of successive parts."""
        size = size or max(_BLOCK_BYTES // self.size, 1)
        return ((start, start + size) for start in range(0, self.records, size))


def _text(field: str) -> str:
    """A header's text, which some writers spell in UTF-8."""
    try:
        return field.encode("latin1").decode().strip(" \0")
    except UnicodeError:
        return field.strip(" \0")


def _names(signals: Any) -> list[str]:
    labels = [_text(signal.label) or "ch" for signal in signals]
    return [
        f"{label}-{labels[:i].count(label)}" if labels.count(label) > 1 else label
        for i, label in enumerate(labels)
    ]


def _holds_codes_unscaled(file: _File, index: int, signal: Any) -> bool:
    """Whether a trigger channel's codes are its stored numbers, and not their physical values."""
    if tuple(signal.physical_range) == tuple(signal.digital_range):
        return True
    stored, scaled = set[int](), set[float]()
    for block in file.blocks():
        part = file.part(*block).signals[index]
        values, first = np.unique(part.digital, return_index=True)
        stored.update(values.tolist())
        scaled.update(part.data[first].tolist())
        if len(stored) > 1000:
            break
    codes = np.rint(list(scaled))
    if len(set(codes)) == len(stored) and np.abs(codes - list(scaled)).max() < 0.2 and 0 in codes:
        return False
    biosemi = file.wide and signal.label.lower() == "status" and signal.physical_min < 0
    return biosemi or 0 == min(stored) <= max(stored) <= 255


class Edf(Reader):
    """EDF, EDF+ (with breaks too) or BDF. Each channel keeps its own sampling rate."""

    name = "edf"
    extensions = (".edf", ".bdf")
    signatures = (b"0       ", b"\xffBIOSEMI")

    def recognises(self, path: Path) -> bool:
        with path.open("rb") as file:
            head = file.read(256)
        return head.startswith(self.signatures) and head[252:].strip().isdigit()

    def read(self, path: Path) -> ContinuousRecording:
        if not self.recognises(path):
            raise InputError("is truncated, or not EDF or BDF: it lacks their header")
        file = _File(path)
        if file.records < file.announced:
            self.truncated(f"it holds {file.records} of {file.announced} data records")
        elif 0 < file.announced < file.records:
            self.warn(f"announces {file.announced} data records, but all {file.records} are read")
        if not (file.records and (first := file.part(0, 1)).signals):
            raise InputError("holds no samples")
        if not 0 < first.data_record_duration < math.inf:
            raise InputError("states an impossible length of its data records")
        sizes = dict.fromkeys(signal.samples_per_data_record for signal in first.signals)
        parts = [self._at_one_rate(file, first, size) for size in sizes]
        recording = choose_rate(parts, path, self)
        stated = recording.sfreq
        if file.annotated:
            self._mark(recording, file, first)
        for part in recording, *recording.other_rates:
            part.sfreq *= self.rate(stated) / stated
        words = first.local_recording_identification
        recording.simulated = bool(re.search(r"(?i)(?<![a-z])simulated(?![a-z])", words))
        return recording

    def _at_one_rate(self, file: _File, first: Any, size: int) -> ContinuousRecording:
        """The channels that have ``size`` samples in each record."""
        signals, names = first.signals, _names(first.signals)
        units = [_text(signal.physical_dimension) for signal in signals]
        rows = [i for i, signal in enumerate(signals) if signal.samples_per_data_record == size]
        triggers = [i for i in rows if TRIGGER_NAME.fullmatch(names[i])]
        unscaled = {i for i in triggers if _holds_codes_unscaled(file, i, signals[i])}
        for i in set(rows) - unscaled:
            if not np.ptp(signals[i].physical_range) * np.ptp(signals[i].digital_range) > 0:
                if np.ptp(signals[i].digital):
                    self.warn(f"has no usable scale for {names[i]}, which is read as it is stored")
                unscaled.add(i)

        def load(start: int, stop: int) -> Array:
            data, step = np.empty((len(rows), stop - start)), max(_BLOCK_BYTES // file.size, 1)
            for record in range(start // size, -(-stop // size), step):
                part = file.part(record, min(record + step, -(-stop // size))).signals
                block = np.array([part[i].digital if i in unscaled else part[i].data for i in rows])
                at = record * size - start
                block = block[:, max(-at, 0) : stop - start - at]
                data[:, max(at, 0) :][:, : block.shape[1]] = block
            return data

        return ContinuousRecording(
            sfreq=size / first.data_record_duration,
            channels=[names[i] for i in rows],
            length=file.records * size,
            load=load,
            units=[parse_unit(units[i]) for i in rows],
            triggers=[names[i] for i in triggers],
            kinds=stated_kinds(names, [_text(each.transducer_type) for each in signals], units),
            mask=STATUS_CODES if file.wide else None,
        )

    def _annotations(self, file: _File, start: int, stop: int) -> tuple[float, Any]:
        """The time of day at which some records begin, and their annotations counted from it."""
        try:
            part = file.part(start, stop)
            time, notes = part.starttime, part.annotations
        except UnicodeDecodeError:
            self.warn("has annotations that are not UTF-8: their accented letters are read as '?'")
            part = file.part(start, stop, _TO_ASCII)
            time, notes = part.starttime, part.annotations
        return 3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6, notes

    def _mark(self, recording: ContinuousRecording, file: _File, first: Any) -> None:
        annotations, sfreq, size = Annotations(), recording.sfreq, recording.length // file.records
        broken = first.reserved.startswith(("EDF+D", "BDF+D"))
        origin, gaps, lost = None, {}, 0
        for start, stop in file.blocks(1 if broken else None):
            clock, notes = self._annotations(file, start, stop)
            origin = clock if origin is None else origin
            due = start * size + lost
            # Seconds by which these records begin late, whichever day it is.
            late = (clock - origin - due / sfreq + 60) % _DAY - 60
            if broken and (missing := round(late * sfreq)) > 0:
                gaps[start * size], lost = missing, lost + missing
            elif abs(late) > max(1e-3, 1 / sfreq):
                self.warn("has data records whose own times do not follow on, so events may be off")
            for onset, duration, text in notes:
                if text:
                    sample = round(due + (late + onset) * sfreq)
                    annotations.add(sample, round((duration or 0) * sfreq), text)
        if gaps:
            self.warn(f"has {len(gaps)} gaps, of {lost / sfreq:.3g} s in all")
        recording.gaps, recording.clocked = gaps, broken
        annotations.mark(recording)
