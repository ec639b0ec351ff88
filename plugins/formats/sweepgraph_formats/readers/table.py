"""CSV and TSV: continuous recordings such as Muse's and OpenBCI's, or one sweep per row."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sweepgraph import Array, InputError

from ..files.channels import TRIGGER_NAME
from ..files.clocks import dejittered, find_gaps, fitted_rate, mended
from ..files.events import find_name
from ..files.foreign import unknown
from ..files.headings import (
    bare_levels,
    heading_labels,
    name_sweeps,
    rows_above,
    split_volts,
    stated_labels,
    summaries,
)
from ..files.labels import (
    is_bookkeeping,
    label_name,
    label_values,
    level_unit,
    split_unit,
    tidy_labels,
    unit_of_levels,
)
from ..files.long_tables import is_steady, rows_of_sweeps
from ..files.matrices import RATE_NAME, scalar, sweep_fields, with_times
from ..files.names import labels_in_name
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
from ..files.sidecars import sidecar
from ..files.spreadsheets import filled_down, worked_out
from ..files.tables import Table, first_data_row, irregularity
from ..files.time_axes import TIME_NAME, clock_seconds, exact_rate, in_seconds, is_clock, scale_of
from ..files.units import HERTZ, SECONDS, parse_unit

_COUNTER = re.compile(r"(sample)?[ _]?(index|number|counter)?s?|unnamed: 0|not used|other", re.I)
_SENSOR = re.compile(r"(acc(el\w*)?|gyro\w*|battery|(analog|digital) channel)(?![a-z]).*", re.I)
_SAMPLE = re.compile(r"(s|t|x|v|p|pt|time|sample|point|)[ _]?([-+]?[\d.,]+(?:e[-+]?\d+)?) ?(\w*)")
_IN_MICROVOLTS = {"tp9", "exg channel 0"}
_MOST_CHANNELS = 64
# A table without events that is no longer than this may be one average.
_LONGEST_AVERAGE = 2.0
_MOST_SETTINGS = 40
# No sweep is shorter than this, and hardly any series has so many levels.
_LEAST_SAMPLES = 25


def _has_columns(table: Table, headings: list[str]) -> bool:
    """Whether the headings, or the rows above them, name a sweep in each column."""
    above = rows_above(table.above, table.names, range(1, len(table.names)))
    if any(TRIGGER_NAME.fullmatch(name) for name in headings):
        return False
    return name_sweeps(headings) or any(
        label_name(name) == "level" or (not name and name_sweeps(cells)) for name, cells in above
    )


def _of_sweeps(headings: Sequence[str]) -> list[str]:
    """The headings without those of counters and of means."""
    means = summaries(headings)
    return [
        n for n, mean in zip(headings, means, strict=True) if not (mean or _COUNTER.fullmatch(n))
    ]


def _rises_like_time(table: Table) -> bool:
    """Whether the first column rises in even steps, and not by 1 as the numbers of rows do."""
    steps = np.diff(np.array([number(row[0]) for row in table.top], float))
    even = len(steps) >= _LEAST_SAMPLES and 0 < steps.min() > 0.5 * steps.max()
    return bool(even and steps.max() < 1)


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
    """CSV, TSV or a workbook, with a column for each channel or a row for each sweep."""

    name = "csv"
    extensions = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
    fallback = True

    def recognises(self, path: Path) -> bool:
        return first_data_row(self.first_rows(path)) is not None

    def read(self, path: Path) -> AnyRecording:
        try:
            return self._read(Table.open(path, self))
        except InputError as error:
            told = self.delimiter or self.layout or "delimiter" in str(error)
            if not told and self.first_rows(path, 1) and (why := irregularity(path, self)):
                raise InputError(unknown(path, why)) from error
            raise

    def _read(self, table: Table) -> AnyRecording:
        if "onset" in map(str.lower, table.names[:1]) and not self.sfreq:
            raise InputError(
                f"is a table of events: give the recording, with {self.option('events=FILE')}"
            )
        # The corner above a column of times may be empty, or say what the headings are.
        corner = not table.names[0] or label_name(table.names[0]) == "level"
        if corner and any(table.names) and _rises_like_time(table):
            table.names[0] = "time"
        # Beside columns of sweeps, a unit of time tells the times in any language.
        first, (name, unit) = table.names[0], split_unit(table.names[0])
        if unit in SECONDS and number(name) is None and name_sweeps(table.names[1:]):
            table.names = [f"time ({unit})" if own == first else own for own in table.names]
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
        elif (
            not (self.trigger or self.events)
            and (timed or not wide or self._heads_levels(table))
            and _has_columns(table, _of_sweeps(others))
        ):
            layout = "columns"
        else:
            signal = timed and len(samples) <= _MOST_CHANNELS
            layout = "rows" if wide and not signal else "continuous"
        if layout == "rows":
            return self._sweeps(table, samples)
        if layout == "columns":
            return self._columns(table)
        recording = self._signal(table)
        if timed and len(others) == 1 and self._is_one_average(table, recording):
            self.warn("has one waveform and no events, so it is read as one average")
            return self._columns(table, average=True)
        return recording

    def _heads_levels(self, table: Table) -> bool:
        """Whether bare numbers above the columns are levels, and not the times of samples."""
        if not bare_levels(names := _of_sweeps(table.names)):
            return False
        steps, rate = np.diff([number(name) or 0 for name in names]), self._stated_rate(table)
        if len(names) < _LEAST_SAMPLES or np.ptp(steps) or steps[0] <= 0:
            return True
        return bool((rate := self.sfreq or rate) and abs(rate * steps[0] / 1e3 - 1) > 0.1)

    def _may_be_sweeps(self, table: Table) -> bool:
        return not (self.layout or self.trigger or self.events or sidecar(table.path, "events"))

    def _is_one_average(self, table: Table, recording: AnyRecording) -> bool:
        labels = {*labels_in_name(table.path.stem), *map(label_name, stated_labels(table.above))}
        short = recording.length / recording.sfreq <= _LONGEST_AVERAGE
        return (
            isinstance(recording, ContinuousRecording)
            and short
            and not labels.isdisjoint(("level", "attenuation"))
            and self._may_be_sweeps(table)
        )

    def _columns(self, table: Table, average: bool = False) -> SweepRecording:
        names = [split_unit(name) for name in table.names]
        clocks = [i for i, (name, _) in enumerate(names) if TIME_NAME.fullmatch(name)]
        # Where other columns have headings, one without is a spreadsheet's row numbers or margin.
        idle = [i for i, (n, _) in enumerate(names) if any(table.names) and _COUNTER.fullmatch(n)]
        if unused := [str(i + 1) for i in idle if not table.is_text(i)]:
            self.warn(f"has no heading of a sweep in column {', '.join(unused[:20])}: left out")
        columns = sorted(set(range(len(names))) - set(clocks) - set(idle))
        if words := [i for i in columns if table.is_text(i) and not table.stray_text(i)]:
            listed = ", ".join(table.names[i] or f"column {i + 1}" for i in words[:20])
            self.warn(f"has no numbers under {listed}: left out")
        if not (columns := sorted(set(columns) - set(words))):
            raise InputError("has no column of samples")
        if (means := summaries([split_volts(table.names[i])[0] for i in columns])).any():
            listed = ", ".join(dict.fromkeys(table.names[i] for i in np.array(columns)[means]))
            self.warn(f"has columns that sum up the others ({listed}), which are left out")
        columns = np.array(columns)[~means].tolist()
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
        headings = [split_volts(table.names[i])[0] for i in columns]
        arrays |= heading_labels(headings, rows_above(table.above, table.names, columns), self)
        if "averages" in map(label_name, stated_labels(table.above)):
            arrays.pop("averages", None)
        elif average:
            arrays["averages"] = np.array(np.nan)
        recording = self._hold(table, data, arrays, next(filter(None, units), None))
        recording.level_unit = unit_of_levels(headings[0]) or recording.level_unit
        return recording

    def _long(
        self, table: Table, rows: Array, times: Array, unit: str, cells: dict[int, Array]
    ) -> SweepRecording:
        """Sweeps from their ``rows``. A column that has one value in each sweep is a label."""
        units = dict(zip(cells, self._units(table, list(cells)), strict=True))
        labels = [i for i in cells if is_steady(cells[i], rows)]
        channels = [i for i in cells if i not in labels and cells[i].dtype.kind == "f"]
        if mixed := [table.names[i] for i in cells if i not in (*labels, *channels)]:
            raise InputError(f"has times that repeat, but its '{mixed[0]}' changes within a sweep")
        if not channels:
            raise InputError("has no column of samples")
        self.warn(f"has each of its times {len(rows)} times, so it is read as that many sweeps")
        arrays = {table.names[i]: cells[i][rows[:, 0]] for i in labels}
        arrays["channels"] = np.array([split_unit(table.names[i])[0] for i in channels])
        if rate := self._stated_rate(table):
            arrays["sfreq"] = np.array(rate)
        arrays = with_times(arrays, times[rows[0]], unit, self)
        data = np.stack([cells[i][rows] for i in channels], axis=1)
        recording = self._hold(table, data, arrays, None)
        recording.units = [units[i] for i in channels]
        return recording

    def _hold(
        self, table: Table, data: Array, arrays: dict[str, Array], unit: float | None
    ) -> SweepRecording:
        """The sweeps, with the labels that stand above the table and in none of its cells."""
        own = {label_name(name) for name in arrays}
        stated = {k: v for k, v in stated_labels(table.above).items() if label_name(k) not in own}
        arrays = arrays | {name: np.array(text) for name, text in stated.items()}
        fields = sweep_fields(data.shape, data.dtype, arrays, self, table.decimal)
        # A name above a table may be a patient's, so it is kept only to tell subjects apart.
        fields["incidental"] += {"subject"} - own
        return hold_sweeps(data, units=unit, **fields)

    def _stated_rate(self, table: Table) -> float | None:
        rate, unit = table.stated(RATE_NAME)
        return rate and rate * HERTZ.get(unit, 1)

    def _units(self, table: Table, columns: list[int]) -> list[float | None]:
        """Each column's unit, from its heading, the preamble or the device that wrote it."""
        stated = re.search(r"(?i)\bunits?\b[\s:=]*(\w+)", table.preamble)
        default = parse_unit(stated[1]) if stated else None
        if _IN_MICROVOLTS & {name.lower() for name in table.names} or "OpenBCI" in table.preamble:
            default = default or 1e-6
        return [split_volts(table.names[i])[1] or default for i in columns]

    def _sweeps(self, table: Table, samples: dict[int, re.Match[str]]) -> SweepRecording:
        if samples:
            prefix = Counter(match[1] for match in samples.values()).most_common(1)[0][0]
            samples = {i: match for i, match in samples.items() if match[1] == prefix}
            if (np.diff([number(match[2]) or 0 for match in samples.values()]) < 0).all():
                samples = dict(reversed(samples.items()))
        first = list(dict.fromkeys(row[0] for row in table.top if row[0]))
        unnamed = not table.names[0] and "level" not in map(label_name, table.names)
        if unnamed and len(first) > 1 and bare_levels(first):
            self.warn("has bare numbers in its first column, which are read as levels in dB")
            table.names[0] = "level"
        columns = list(samples) or [
            i
            for i, name in enumerate(table.names)
            if not (label_name(name) or table.is_text(i) or re.fullmatch(f"{RATE_NAME}|tmin", name))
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
        data, found = table.read(columns, others)
        for i in others:
            if table.names[i] in table.names[:i]:
                table.names[i] += f"_{i + 1}"
        cells = {table.names[i]: found[i] for i in others}
        if sums := worked_out(data, filled_down(cells, lambda text: None)) | worked_out(
            data, cells
        ):
            listed = ", ".join(dict.fromkeys(sums.values()))
            self.warn(f"has rows that sum up the others ({listed}), which are left out")
            data = np.delete(data, list(sums), axis=0)
            cells = {name: np.delete(each, list(sums)).tolist() for name, each in cells.items()}
        cells = filled_down(cells, self.warn)
        for heading, values in cells.items():
            if label_name(heading) == "level" and 0 < values.count("") < len(data):
                self.warn(f"has no level in {values.count('')} of its {len(data)} rows")
        arrays: dict[str, Array] = {}
        if rate := self._stated_rate(table):
            arrays["sfreq"] = np.array(rate)
        if (tmin := table.stated("tmin"))[0] is not None:
            arrays["tmin"] = np.array(tmin[0] * SECONDS.get(tmin[1], 1))
        for heading, values in cells.items():
            name, unit = split_unit(heading.lower())
            if re.fullmatch(RATE_NAME, name):
                arrays["sfreq"] = label_values(name, values, table.decimal) * HERTZ.get(unit, 1)
            elif name == "tmin":
                arrays["tmin"] = label_values(name, values, table.decimal) * SECONDS.get(unit, 1)
            else:
                arrays[heading] = np.array(values)
        if len(samples) > 1:
            times = np.array([number(match[2]) for match in samples.values()], float)
            unit = samples[columns[0]][3]
            stated = scalar(arrays, "sfreq")
            # Bare numbers are only guessed to be times.
            if stated and not (unit or prefix) and not scale_of(times, stated):
                self.warn(f"has headings that are no times at its {stated:g} Hz: they are not used")
            else:
                arrays = with_times(arrays, times, unit, self)
        return self._hold(table, data, arrays, self._units(table, columns[:1])[0])

    def _signal(self, table: Table) -> AnyRecording:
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
        unit = (split_unit(table.names[clocks[0]])[1] or names[clocks[0]].lower()) if clocks else ""
        if clocks and not marks and self._may_be_sweeps(table):
            described = {i: np.array(cells[i], object) for i in labels}
            keys = [
                *described.values(),
                *(column[i] for i in rest if is_bookkeeping(names[i].lower())),
            ]
            if (sweeps := rows_of_sweeps(column[clocks[0]], keys)) is not None:
                merged = filled_down({table.names[i]: cells[i] for i in labels}, self.warn)
                described = {i: np.array(merged[table.names[i]], object) for i in labels}
                described |= {i: column[i] for i in rest}
                return self._long(table, sweeps, column[clocks[0]], unit, described)
        units = dict(zip(numeric, self._units(table, numeric), strict=True))
        settings = [i for i in rest if not units[i] and _is_setting(column[i])]
        settings = settings if len(settings) < len(rest) else []
        if settings:
            self.warn(
                f"has {', '.join(names[i] for i in settings)} in steps: read as labels, not EEG"
            )

        sfreq, gaps, times = self._stated_rate(table), {}, None
        counters = [column[i] for i in others if _counts_samples(names[i], column[i])]
        if clocks or stamps:
            if clocks:
                times = in_seconds(column[clocks[0]], unit, sfreq, self)
            else:
                times = clock_seconds(cells[stamps[0]])
            gaps = find_gaps(times := mended(times, self.warn), self.warn)
            sfreq = exact_rate(sfreq, fitted_rate(times, gaps), self)
            times = dejittered(times, gaps) if times[0] else times
        elif counters:
            gaps = find_gaps(counters[0] / self.rate(sfreq), self.warn)
        recording = hold_signal(
            data.T,
            [names[i] for i in numeric],
            sfreq=self.rate(sfreq),
            units=list(units.values()),
            gaps=gaps,
            clocked=True,
            times=times,
            triggers=[names[i] for i in marks if i in numeric],
            auxiliary=[names[i] for i in clocks + others + settings],
            level_unit=level_unit(table.names),
        )
        if counters and np.ptp(counters[0]) == recording.position(recording.length - 1):
            recording.first_sample = int(counters[0][0])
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
        stated = tidy_labels({k: [v] for k, v in stated_labels(table.above).items()})
        own = tidy_labels(found, table.decimal)
        # A frequency above a signal may as well be its sampling rate.
        recording.incidental = list(stated.keys() - own.keys() - {"level", "attenuation"})
        recording.sample_labels = {
            name: np.broadcast_to(value, len(data)) for name, value in stated.items()
        } | own
        return recording
