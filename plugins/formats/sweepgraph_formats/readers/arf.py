"""The binary files of Tucker-Davis Technologies' BioSigRZ."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from sweepgraph import InputError

from ..files.biosig import (
    cursor_labels,
    hold_averages,
    holds_spectra,
    subject_labels,
    variable_labels,
)
from ..files.grids import Grid, Record
from ..files.reader import Reader
from ..files.recordings import SweepRecording

_MOST_GROUPS, _MOST_RECORDS = 200, 2000
_HEAD = struct.Struct(f"<3h{_MOST_GROUPS}i{_MOST_RECORDS}i")
_GROUP = np.dtype(
    {
        "names": ["first", "count", "subject", "references", "memo", "names", "units"],
        "formats": ["<i2", "<i2", "S16", ("S16", 2), "S50", ("S15", 10), ("S5", 10)],
        "offsets": [2, 4, 6, 22, 54, 320, 470],
    }
)
_CURSOR = np.dtype(
    {"names": ["ms", "name"], "formats": ["<f4", "S20"], "offsets": [0, 8], "itemsize": 36}
)
_RECORD = np.dtype(
    {
        "names": [
            "channel",
            "points",
            "delay",
            "duration",
            "period",
            "gain",
            "sweeps",
            "values",
            "cursors",
        ],
        "formats": ["u1", "<u2", "<f4", "<f4", "<f4", "<f4", "<u2", ("<f4", 10), (_CURSOR, 10)],
        "offsets": [16, 18, 20, 24, 28, 36, 42, 62, 102],
    }
)
# BioSigRZ's groups have 626 bytes. BioSigRP has two time stamps of 4 bytes there, in place of 8.
_OLDER_GROUP_BYTES = 618


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("cp1252", "replace").strip()


def _decimal(value: np.float32) -> float:
    """The number that was typed: 40.96, and not 40.959999."""
    return float(str(value))


def _offsets(head: bytes) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """Where the groups and the records begin, or None if this is no such file."""
    if len(head) < _HEAD.size:
        return None
    _, groups, records, *offsets = _HEAD.unpack_from(head)
    if not (0 < groups <= _MOST_GROUPS and 0 < records <= _MOST_RECORDS):
        return None
    found = tuple(offsets[:groups]), tuple(offsets[_MOST_GROUPS:][:records])
    return found if _HEAD.size <= found[0][0] < 2 * _HEAD.size and min(found[1]) > 0 else None


class Arf(Reader):
    """TDT BioSigRZ's .arf: one average in each record, with subjects, ears and cursors."""

    name = "arf"
    extensions = (".arf",)

    def recognises(self, path: Path) -> bool:
        with path.open("rb") as file:
            return _offsets(file.read(_HEAD.size)) is not None

    def read(self, path: Path) -> SweepRecording:
        self.limit(path.stat().st_size)
        content = path.read_bytes()
        if not (offsets := _offsets(content)):
            raise InputError("is truncated, or is no .arf file: it has no list of records")
        groups, starts = offsets
        if starts[0] - groups[0] == _OLDER_GROUP_BYTES:
            raise InputError("is from the older BioSigRP, which is not read: export it as text")
        channels: dict[str, list[Record]] = {}
        seen: set[int] = set()
        size, gains = 0, set()
        for index, labels, variables in self._listed(content, groups, len(starts)):
            if index in seen:
                raise InputError(f"is damaged: record {index + 1} belongs to two groups")
            seen.add(index)
            if found := self._record(content, starts[index], index, labels, variables):
                channels.setdefault(found[0], []).append(found[1])
                gains.add(_decimal(np.frombuffer(content, _RECORD, 1, starts[index])[0]["gain"]))
                if (size := size + 4 * found[1].data.size) > len(content):
                    raise InputError("is damaged: its records overlap")
        if lost := len(starts) - sum(map(len, channels.values())):
            self.truncated(f"{lost} of its {len(starts)} records are missing")
        if not channels:
            raise InputError("holds no whole record")
        return hold_averages(channels, self, gains=gains)

    def _listed(
        self, content: bytes, groups: tuple[int, ...], records: int
    ) -> Iterator[tuple[int, dict[str, Any], list[tuple[str, str]]]]:
        """Each record's index, its group's labels, and the names and units of its variables."""
        for number, start in enumerate(groups, 1):
            if not 0 < start <= len(content) - _GROUP.itemsize:
                continue
            group = np.frombuffer(content, _GROUP, 1, start)[0]
            first, count = int(group["first"]), int(group["count"])
            if count and not 0 <= first < first + count <= records:
                raise InputError(f"is damaged: group {number} lists records that it does not have")
            references = [_text(text) for text in group["references"]]
            labels = subject_labels(_text(group["subject"]), references, _text(group["memo"]))
            variables = list(
                zip(map(_text, group["names"]), map(_text, group["units"]), strict=True)
            )
            for index in range(first, first + count):
                yield index, labels | {"record_group": number}, variables

    def _record(
        self,
        content: bytes,
        start: int,
        index: int,
        labels: dict[str, Any],
        variables: list[tuple[str, str]],
    ) -> tuple[str, Record] | None:
        """A record's channel and the record, or None if it lies beyond the end of the file."""
        if start + _RECORD.itemsize > len(content):
            return None
        head, name = np.frombuffer(content, _RECORD, 1, start)[0], f"record {index + 1}"
        points, period, delay = (
            int(head["points"]),
            _decimal(head["period"]),
            _decimal(head["delay"]),
        )
        if start + _RECORD.itemsize + 4 * points > len(content):
            return None
        if points < 4 or not (0.1 <= period <= 1e6 and abs(delay) < 1e5):
            raise InputError(f"is damaged: {name} has {points} points, {period:g} µs apart")
        values = zip(variables, map(_decimal, head["values"]), strict=True)
        labels = labels | variable_labels((*named, value) for named, value in values)
        labels |= {"averages": int(head["sweeps"]) or np.nan, "record": index + 1}
        if not holds_spectra(labels):
            labels |= cursor_labels((_text(c["name"]), _decimal(c["ms"])) for c in head["cursors"])
        data = np.frombuffer(content, "<f4", points, start + _RECORD.itemsize)
        tmin = delay / 1e3 if self.tmin is None else self.tmin
        grid = Grid(self.rate(round(1e6 / period, 6)), tmin, points)
        return f"ch{head['channel']}", Record(name, data[None], grid, labels)
