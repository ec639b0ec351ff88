"""CSV and TSV: continuous recordings such as Muse's and OpenBCI's, or one sweep per row."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
from sweepgraph import Array, InputError

from ..files.amplitudes import parse_unit
from ..files.clocks import find_gaps, fitted_rate
from ..files.events import TRIGGER_NAME, find_name
from ..files.labels import label_name, label_values, level_unit, split_unit, tidy_labels
from ..files.matrices import scalar, sweep_fields
from ..files.numbers import number
from ..files.reader import Reader
from ..files.recordings import (
    AnyRecording,
    ContinuousRecording,
    Markers,
    SweepRecording,
    hold_signal,
    hold_sweeps,
)
from ..files.tables import Table, first_data_row
from ..files.time_axes import SECONDS, in_seconds, sweep_axis

_RATE = r"sfreq|fs|srate|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)"
_TIME = re.compile(r"t|times?|time[ _]?stamps?|seconds|secs?|ms", re.I)
_COUNTER = re.compile(r"(sample)?[ _]?(index|number|counter)?s?|unnamed: 0|not used|other", re.I)
_SENSOR = re.compile(r"(acc(el\w*)?|gyro\w*|battery|(analog|digital) channel)(?![a-z]).*", re.I)
_SAMPLE = re.compile(r"(s|t|x|v|p|pt|time|sample|point|)[ _]?([-+]?[\d.,]+(?:e[-+]?\d+)?) ?(\w*)")
_IN_MICROVOLTS = {"tp9", "exg channel 0"}
_MOST_CHANNELS = 64


class TextTable(Reader):
    """CSV or TSV, with a column for each channel or a row for each sweep."""

    name = "csv"
    extensions = (".csv", ".tsv", ".txt")
    fallback = True

    def recognises(self, path: Path) -> bool:
        return first_data_row(self.first_rows(path)) is not None

    def read(self, path: Path) -> AnyRecording:
        table = Table.open(path, self)
        matches = (_SAMPLE.fullmatch(name.lower()) for name in table.names)
        samples = {i: match for i, match in enumerate(matches) if match}
        plain = [split_unit(name)[0] for name in table.names]
        signal = any(_TIME.fullmatch(name) for name in plain) and len(samples) <= _MOST_CHANNELS
        wide = len(samples) >= 8 or (not any(plain) and len(plain) > _MOST_CHANNELS)
        layout = self.layout or ("rows" if wide and not signal else "continuous")
        if layout == "rows":
            return self._sweeps(table, samples)
        return self._signal(table) if layout == "continuous" else self._columns(table)

    def _columns(self, table: Table) -> SweepRecording:
        names = [split_unit(name) for name in table.names]
        clocks = [i for i, (name, _) in enumerate(names) if _TIME.fullmatch(name)]
        columns = [i for i in range(len(names)) if i not in clocks]
        data = table.read(clocks + columns, ())[0].T
        rate = self._stated_rate(table)
        arrays = {"sfreq": np.array(rate)} if rate else {}
        if clocks:
            arrays |= sweep_axis(data[0], names[clocks[0]][1], rate, self)
        data = data[len(clocks) :]
        fields = sweep_fields(data.shape, data.dtype, arrays, self)
        return hold_sweeps(data, units=self._units(table, columns[:1])[0], **fields)

    def _stated_rate(self, table: Table) -> float | None:
        rate, unit = table.stated(_RATE)
        return rate * 1000 if rate and unit == "khz" else rate

    def _units(self, table: Table, columns: list[int]) -> list[float | None]:
        """Each column's unit, from its heading, the preamble or the device that wrote it."""
        stated = re.search(r"(?i)\bunits?\b[\s:=]*(\w+)", table.preamble)
        default = parse_unit(stated[1]) if stated else None
        if _IN_MICROVOLTS & {name.lower() for name in table.names} or "OpenBCI" in table.preamble:
            default = default or 1e-6
        return [parse_unit(split_unit(table.names[i])[1]) or default for i in columns]

    def _sweeps(self, table: Table, samples: dict[int, re.Match[str]]) -> SweepRecording:
        if samples:
            prefix = Counter(match[1] for match in samples.values()).most_common(1)[0][0]
            samples = {i: match for i, match in samples.items() if match[1] == prefix}
        columns = list(samples) or [
            i
            for i, name in enumerate(table.names)
            if not (label_name(name) or table.is_text(i) or re.fullmatch(f"{_RATE}|tmin", name))
        ]
        others = [i for i, name in enumerate(table.names) if name and i not in set(columns)]
        data, cells = table.read(columns, others)
        arrays: dict[str, Array] = {}
        if rate := self._stated_rate(table):
            arrays["sfreq"] = np.array(rate)
        if (tmin := table.stated("tmin"))[0] is not None:
            arrays["tmin"] = np.array(tmin[0] * SECONDS.get(tmin[1], 1))
        for column, values in cells.items():
            name, unit = split_unit(table.names[column].lower())
            if re.fullmatch(_RATE, name):
                arrays["sfreq"] = label_values(name, values) * (1000 if unit == "khz" else 1)
            elif name == "tmin":
                arrays["tmin"] = label_values(name, values) * SECONDS.get(unit, 1)
            else:
                arrays[table.names[column]] = np.array(values)
        if len(samples) > 1:
            times = np.array([number(match[2]) for match in samples.values()], float)
            unit = samples[columns[0]][3]
            arrays = sweep_axis(times, unit, scalar(arrays, "sfreq"), self) | arrays
        fields = sweep_fields(data.shape, data.dtype, arrays, self)
        return hold_sweeps(data, units=self._units(table, columns[:1])[0], **fields)

    def _signal(self, table: Table) -> ContinuousRecording:
        if not any(table.names):
            table.names = [f"ch{i + 1}" for i in range(len(table.names))]
        names = [split_unit(name)[0] for name in table.names]
        for name, count in Counter(name.lower() for name in names).items():
            if count > 1 and not _COUNTER.fullmatch(name):
                raise InputError(f"has {count} columns named '{name}'")
        named = find_name(self.trigger, names, "column") if self.trigger else None
        marks = [i for i, name in enumerate(names) if TRIGGER_NAME.fullmatch(name) or i == named]
        words = [i for i in marks if table.is_text(i)]
        labels = [i for i, name in enumerate(names) if label_name(name) and i not in marks]
        numeric = [i for i in range(len(names)) if i not in labels and not table.is_text(i)]
        if not numeric:
            raise InputError(f"has no column of samples, only {', '.join(names)}")
        for i, name in enumerate(names):
            if i not in (*numeric, *marks, *labels) and (cell := table.stray_text(i)):
                self.warn(f"has text such as '{cell}' in the column '{name}', which is left out")
        data, cells = table.read(numeric, words + labels)
        clocks = [i for i in numeric if _TIME.fullmatch(names[i])]
        others = [i for i in numeric if _COUNTER.fullmatch(names[i]) or _SENSOR.fullmatch(names[i])]

        sfreq, gaps = self._stated_rate(table), {}
        if clocks:
            unit = split_unit(table.names[clocks[0]])[1] or names[clocks[0]].lower()
            times = in_seconds(data[:, numeric.index(clocks[0])], unit, sfreq, self)
            gaps = find_gaps(times, self.warn)
            sfreq = sfreq or fitted_rate(times, gaps)
        recording = hold_signal(
            data.T,
            [names[i] for i in numeric],
            sfreq=self.rate(sfreq),
            units=self._units(table, numeric),
            gaps=gaps,
            clocked=True,
            triggers=[names[i] for i in marks if i in numeric],
            auxiliary=[names[i] for i in clocks + others],
            level_unit=level_unit(table.names),
        )
        if named in words:
            words, self.trigger, self.events = [named], None, self.events or "annotations"
        if words:
            codes = label_values("event", max((cells[i] for i in words), key=lambda c: len(set(c))))
            fresh = np.r_[True, codes[1:] != codes[:-1]]
            rows = np.flatnonzero(fresh & (codes != 0) & np.not_equal(codes, np.array(None)))
            recording.markers = Markers(recording.position(rows), {"event": codes[rows]})
        recording.sample_labels = tidy_labels({table.names[i]: cells[i] for i in labels})
        return recording
