"""CSV and TSV: continuous recordings such as Muse's and OpenBCI's, or one sweep per row."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
from sweepgraph import Array, InputError

from ..files.amplitudes import parse_unit
from ..files.clocks import find_gaps, fitted_rate
from ..files.events import TRIGGER_NAME, find_name
from ..files.labels import (
    label_name,
    label_values,
    level_unit,
    split_unit,
    tidy_labels,
    unit_of_levels,
)
from ..files.matrices import sweep_fields, with_times
from ..files.names import are_levels, labels_in_name, labels_in_names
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
from ..files.time_axes import SECONDS, TIME_NAME, clock_seconds, exact_rate, in_seconds, is_clock

_RATE = r"sfreq|fs|srate|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)"
_COUNTER = re.compile(r"(sample)?[ _]?(index|number|counter)?s?|unnamed: 0|not used|other", re.I)
_SENSOR = re.compile(r"(acc(el\w*)?|gyro\w*|battery|(analog|digital) channel)(?![a-z]).*", re.I)
_SAMPLE = re.compile(r"(s|t|x|v|p|pt|time|sample|point|)[ _]?([-+]?[\d.,]+(?:e[-+]?\d+)?) ?(\w*)")
_IN_MICROVOLTS = {"tp9", "exg channel 0"}
_MOST_CHANNELS = 64
# More columns of one condition than this are single sweeps, and not averages or their buffers.
_MOST_AVERAGES = 4
_MOST_SETTINGS = 40


def _without_volts(heading: str) -> str:
    name, unit = split_unit(heading)
    return name if parse_unit(unit) else heading


def _name_conditions(headings: list[str]) -> bool:
    """Whether headings such as '80 dB' or '8kHz80dB' name conditions, and not channels."""
    if any(TRIGGER_NAME.fullmatch(name) for name in headings) or not any(headings):
        return False
    found = [{"level", "attenuation", "frequency"} & set(labels_in_name(n)) for n in headings[:200]]
    return 2 * sum(map(bool, found)) > len(found) or are_levels(list(map(_without_volts, headings)))


def _counts_samples(name: str, values: Array) -> bool:
    steps = np.diff(values)
    return bool(
        name and _COUNTER.fullmatch(name) and steps.size and steps.min() == np.median(steps) == 1
    )


def _is_setting(values: Array) -> bool:
    """Whether a column keeps to a few values for long stretches, as no EEG does."""
    changes = np.flatnonzero(np.diff(np.nan_to_num(values)))
    return 0 < len(changes) < len(values) / 20 and len(set(values[changes + 1])) <= _MOST_SETTINGS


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
        others = [
            n for n, name in zip(table.names, plain, strict=True) if not TIME_NAME.fullmatch(name)
        ]
        timed = len(others) < len(plain)
        wide = len(samples) >= 8 or (not any(plain) and len(plain) > _MOST_CHANNELS)
        if self.layout:
            layout = self.layout
        elif not (self.trigger or self.events) and (timed or not wide) and _name_conditions(others):
            layout = "columns"
        else:
            signal = timed and len(samples) <= _MOST_CHANNELS
            layout = "rows" if wide and not signal else "continuous"
        if layout == "rows":
            return self._sweeps(table, samples)
        return self._signal(table) if layout == "continuous" else self._columns(table)

    def _columns(self, table: Table) -> SweepRecording:
        names = [split_unit(name) for name in table.names]
        clocks = [i for i, (name, _) in enumerate(names) if TIME_NAME.fullmatch(name)]
        # Where other columns have headings, one without is a spreadsheet's row numbers or margin.
        idle = [i for i, (n, _) in enumerate(names) if any(table.names) and _COUNTER.fullmatch(n)]
        columns = sorted(set(range(len(names))) - set(clocks) - set(idle))
        if not columns:
            raise InputError("has no column of samples")
        if unused := [str(i + 1) for i in idle if not table.is_text(i)]:
            self.warn(f"has no heading of a sweep in column {', '.join(unused[:20])}: left out")
        data = table.read(clocks + columns, ())[0].T
        rate = self._stated_rate(table)
        arrays = {"sfreq": np.array(rate)} if rate else {}
        if clocks:
            if not np.allclose(data[: len(clocks)], data[0], equal_nan=True):
                raise InputError("has columns of times that differ: save each in a file of its own")
            arrays = with_times(
                arrays, data[0], names[clocks[0]][1] or names[clocks[0]][0].lower(), self
            )
        units = self._units(table, columns)
        data = data[len(clocks) :]
        if len(set(units)) > 1 and None not in units:
            data *= np.array(units)[:, None] / units[0]
        headings = [_without_volts(table.names[i]) for i in columns]
        arrays |= self._heading_labels(headings)
        fields = sweep_fields(data.shape, data.dtype, arrays, self)
        fields["level_unit"] = unit_of_levels(headings[0])
        return hold_sweeps(data, units=next(filter(None, units), None), **fields)

    def _heading_labels(self, headings: list[str]) -> dict[str, Array]:
        rows = labels_in_names(headings, "heading")
        if are_levels(headings):
            self.warn("has bare numbers as headings, which are read as levels in dB")
        names = dict.fromkeys(name for row in rows for name in row)
        labels = {name: np.array([row.get(name) for row in rows]) for name in names}
        if set(labels.get("heading", ())) in ({"a", "b"}, {"1", "2"}):
            labels["buffer"] = np.char.upper(labels.pop("heading"))
        repeats = Counter(str({**row, "heading": ""}) for row in rows)
        if _name_conditions(headings) and np.median(list(repeats.values())) <= _MOST_AVERAGES:
            labels["averages"] = np.full(len(rows), np.nan)
        return labels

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
        chosen = set(columns)
        for i, name in enumerate(table.names):
            if (
                not name
                and i not in chosen
                and any(row[i : i + 1] != [""] for row in table.top if len(row) > i)
            ):
                table.names[i] = f"column_{i + 1}"
        others = [i for i, name in enumerate(table.names) if name and i not in chosen]
        data, cells = table.read(columns, others)
        arrays: dict[str, Array] = {}
        if rate := self._stated_rate(table):
            arrays["sfreq"] = np.array(rate)
        if (tmin := table.stated("tmin"))[0] is not None:
            arrays["tmin"] = np.array(tmin[0] * SECONDS.get(tmin[1], 1))
        for column, values in cells.items():
            name, unit = split_unit(table.names[column].lower())
            if re.fullmatch(_RATE, name):
                arrays["sfreq"] = label_values(name, values, table.decimal) * (
                    1000 if unit == "khz" else 1
                )
            elif name == "tmin":
                arrays["tmin"] = label_values(name, values, table.decimal) * SECONDS.get(unit, 1)
            else:
                twice = table.names[column] in arrays
                arrays[table.names[column] + f"_{column + 1}" * twice] = np.array(values)
        if len(samples) > 1:
            times = np.array([number(match[2]) for match in samples.values()], float)
            unit = samples[columns[0]][3]
            arrays = with_times(arrays, times, unit, self)
        fields = sweep_fields(data.shape, data.dtype, arrays, self, table.decimal)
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
        texts = [i for i in range(len(names)) if i not in (*numeric, *marks, *labels)]
        stamps = [i for i in texts if is_clock("".join(table.top[0][i : i + 1]))]
        for i in texts:
            if cell := table.stray_text(i):
                self.warn(
                    f"has text such as '{cell}' in the column '{names[i]}', which is left out"
                )
            elif names[i] and i not in stamps:
                labels.append(i)
        clocks = [i for i in numeric if TIME_NAME.fullmatch(names[i])]
        stamps = [] if clocks else stamps[:1]
        data, cells = table.read(numeric, words + labels + stamps)
        column = dict(zip(numeric, data.T, strict=True))
        others = [i for i in numeric if _COUNTER.fullmatch(names[i]) or _SENSOR.fullmatch(names[i])]
        rest = [i for i in numeric if i not in (*clocks, *others, *marks)]
        units = dict(zip(numeric, self._units(table, numeric), strict=True))
        settings = [i for i in rest if not units[i] and _is_setting(column[i])]
        settings = settings if len(settings) < len(rest) else []
        if settings:
            self.warn(
                f"has {', '.join(names[i] for i in settings)} in steps: read as labels, not EEG"
            )

        sfreq, gaps = self._stated_rate(table), {}
        if clocks or stamps:
            if clocks:
                unit = split_unit(table.names[clocks[0]])[1] or names[clocks[0]].lower()
                times = in_seconds(column[clocks[0]], unit, sfreq, self)
            else:
                times = clock_seconds(cells[stamps[0]])
            gaps = find_gaps(times, self.warn)
            sfreq = exact_rate(sfreq, fitted_rate(times, gaps), self)
        elif counters := [column[i] for i in others if _counts_samples(names[i], column[i])]:
            gaps = find_gaps(counters[0] / self.rate(sfreq), self.warn)
        recording = hold_signal(
            data.T,
            [names[i] for i in numeric],
            sfreq=self.rate(sfreq),
            units=list(units.values()),
            gaps=gaps,
            clocked=True,
            triggers=[names[i] for i in marks if i in numeric],
            auxiliary=[names[i] for i in clocks + others + settings],
            level_unit=level_unit(table.names),
        )
        if named in words:
            words, self.trigger, self.events = [named], None, self.events or "annotations"
        found = {table.names[i]: cells[i] for i in labels} | {
            table.names[i]: column[i] for i in settings
        }
        if words:
            used = max(words, key=lambda i: len(set(cells[i])))
            codes = label_values("event", cells[used])
            fresh = np.r_[True, codes[1:] != codes[:-1]]
            rows = np.flatnonzero(fresh & (codes != 0) & np.not_equal(codes, np.array(None)))
            recording.markers = Markers(recording.position(rows), {"event": codes[rows]})
            found |= {f"{names[i]}_text": cells[i] for i in words if i != used}
        found = {"trial_duration" if k.lower() == "duration" else k: v for k, v in found.items()}
        recording.sample_labels = tidy_labels(found, table.decimal)
        return recording
