"""A table of events, such as BIDS's ``events.tsv``."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sweepgraph import Array, InputError

from .annotations import BAD, JOIN
from .blocks import find_header
from .codes import with_codes
from .labels import compact, level_unit, split_unit, tidy_labels
from .numbers import decimal_mark, is_comment, number
from .reader import Reader
from .recordings import ContinuousRecording, Markers
from .units import SECONDS

_TABLE_NAME = re.compile(r"(?:(.*)[-_. ])?events\.(?:tsv|csv|txt)", re.IGNORECASE)
_WHOSE = r"(?:event|stim(?:ulus)?|trigger|onset)?"
_ONSETS = ("onset", "time", rf"{_WHOSE}(?:onsets?|times?)")
_SAMPLES = (rf"{_WHOSE}samples?(?:index|idx|number|no|nr)?",)
# Coarser onsets smear a brainstem response, which only a fast recording can hold.
_COARSE_SECONDS, _FAST_RATE, _MANY_EVENTS = 1e-3, 2000, 20


def is_events_table(path: Path) -> bool:
    """Whether a file's name is that of an events table."""
    return bool(_TABLE_NAME.fullmatch(path.name))


def table_beside(path: Path) -> Path | None:
    """The table ``x_events.tsv`` or ``events.tsv`` beside ``x.edf``, or BIDS's ``x_eeg.edf``."""
    stem = path.stem.lower()
    tables = {
        (match[1] or "").lower(): other
        for other in sorted(path.parent.iterdir())
        if (match := _TABLE_NAME.fullmatch(other.name)) and other != path
    }
    names = (stem, re.sub(r"[-_](i?eeg|meg|raw)$", "", stem), "")
    return next((tables[name] for name in names if name in tables), None)


def _names(cells: Sequence[str]) -> list[str]:
    return [" ".join(cell.lower().lstrip("#% ").split()) for cell in cells]


def _heading(names: Sequence[str], patterns: Sequence[str]) -> str | None:
    found = (n for p in patterns for n in names if re.fullmatch(p, compact(split_unit(n)[0])))
    return next(found, None)


def _listed(lines: Sequence[int] | Array) -> str:
    more = f" and {len(lines) - 5} more" if len(lines) > 5 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{more}"


def _last_digit(cell: str, decimal: str) -> float:
    """What the last digit of a number stands for: 0.01 in '0.04'."""
    digits, _, exponent = cell.lower().partition("e")
    places = len(digits.partition("," if decimal == "comma" else ".")[2])
    return float(np.float64(10) ** ((number(exponent or "0") or 0) - places))


class EventTable:
    """The rows of a table with a column ``onset`` or ``time`` in seconds, or ``sample``."""

    def __init__(self, path: Path, recording: ContinuousRecording, reader: Reader) -> None:
        self.name, self.recording, self.reader = path.name, recording, reader
        if not path.is_file():
            raise InputError(f"needs the events table {path}, which is not there")
        rows = reader.rows(path, own=False)
        above, cells = find_header(rows, lambda row: _heading(_names(row), _ONSETS + _SAMPLES))
        if not (names := _names(cells)):
            widest = max((list(filter(None, row)) for row in above), key=len, default=[])
            held = ", ".join(widest[:20]) or "nothing"
            raise InputError(f"{self}, which needs a column onset, time or sample, but has {held}")
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise InputError(f"{self}, which has two columns named '{twice[0]}'")
        table = {line: row for line, row in rows if row != cells}
        if comments := [line for line, row in table.items() if is_comment(row[0])]:
            self.warn(f"whose comments are left out: {_listed(comments)}")
        if not recording.fixed_length and table and not path.read_bytes().endswith(b"\n"):
            reader.warn(f"was cut off, and the last line of {path.name} is left out")
            table.popitem()
        table = {line: row for line, row in table.items() if not is_comment(row[0])}
        if wide := [line for line, row in table.items() if any(row[len(names) :])]:
            raise InputError(f"{self}, which has more cells than column names in {_listed(wide)}")
        if not table:
            raise InputError(f"{self}, which lists no events")
        self.lines = np.array(list(table))
        self.columns = {
            name or f"column_{i + 1}": [row[i] if i < len(row) else "" for row in table.values()]
            for i, name in enumerate(names)
        }
        self.onset, self.sample = _heading(names, _ONSETS), _heading(names, _SAMPLES)
        cells = self.columns[self.onset or ""] if self.onset else []
        self.decimal = reader.decimal or decimal_mark(cells, reader.option("decimal"))

    def __str__(self) -> str:
        return f"has the events table {self.name}"

    def warn(self, text: str) -> None:
        self.reader.warn(f"{self}, {text}")

    def _numbers(self, heading: str) -> Array:
        values = np.array([number(cell, self.decimal) for cell in self.columns[heading]], float)
        return np.where(np.abs(values) < 2**52, values, np.nan)

    def _rate(self, heading: str) -> float:
        """The samples in one unit of a column of times."""
        return SECONDS.get(split_unit(heading)[1], 1) * self.recording.sfreq

    def _times(self) -> tuple[Array, bool]:
        """Each row's time in samples, and whether the table counted samples."""
        counted = np.full(len(self.lines), np.nan)
        if self.sample:
            # A spreadsheet may have written the whole number 1200 as 1,200 or 1.200.
            cells = self.columns[self.sample]
            if all(re.fullmatch(r"\d{1,3}([.,]\d{3})*", cell) for cell in cells):
                self.columns[self.sample] = [re.sub("[.,]", "", cell) for cell in cells]
            counted = self._numbers(self.sample)
        if not self.onset:
            return counted, True
        rate = self._rate(self.onset)
        timed = self._numbers(self.onset) * rate
        known = np.isfinite(timed)
        if not known.any():
            return counted, True
        digits = [
            _last_digit(cell, self.decimal) for cell in np.array(self.columns[self.onset])[known]
        ]
        doubt, apart = np.array(digits) * rate, np.abs(timed - counted)[known]
        if (apart > doubt + 1.5).any():
            self.warn(f"whose '{self.onset}' and '{self.sample}' disagree: '{self.onset}' is used")
        elif doubt.min() > 1 and np.isfinite(apart).any():
            return np.where(np.isfinite(counted), counted, timed), True
        elif np.isfinite(apart).any():
            return np.where(known, timed, counted), False
        step = doubt.min() / self.recording.sfreq
        regular = len(np.unique(np.rint(np.diff(timed[known])))) < 2
        coarse = step > 0.99 * _COARSE_SECONDS and self.recording.sfreq >= _FAST_RATE
        if coarse and known.sum() >= _MANY_EVENTS and not regular:
            self.warn(
                f"whose onsets are rounded to {step * 1e3:.3g} ms, which may blur a response. "
                "Give them more digits, or add a column 'sample'"
            )
        return timed, False

    def _mark_bad(self, samples: Array, labels: dict[str, Array], duration: str | None) -> Array:
        """Mark the recording's bad stretches, and tell which rows are such marks or joins."""
        marks = np.zeros(len(samples), bool)
        for values in labels.values():
            if values.dtype == object:
                words = {v for v in set(values) if BAD.match(str(v)) or JOIN.match(str(v))}
                marks |= np.array([value in words for value in values], bool)
        lengths = self._numbers(duration) * self._rate(duration) if duration else 0 * samples
        ends = samples + np.maximum(np.ceil(np.nan_to_num(lengths)), 1)
        spans = np.c_[samples, ends][marks & np.isfinite(samples)].astype(int)
        self.recording.bad = [*self.recording.bad, *spans.tolist()]
        return marks

    def markers(self) -> Markers:
        """The events. Rows that mark a stretch as bad go into the recording's ``bad``."""
        times, counted = self._times()
        known, heading = np.isfinite(times), self.onset or self.sample or ""
        if not known.all():
            cell = self.columns[heading][int(known.argmin())]
            text = f"whose {heading} is '{cell}', not a number, in {_listed(self.lines[~known])}"
            if known.mean() < 0.5:
                raise InputError(f"{self}, {text}")
            self.warn(f"{text}: left out")
        samples = np.rint(times)
        if counted or not self.recording.clocked:
            samples = self.recording.position(samples)

        duration = _heading(list(self.columns), ["duration"])
        timing = (self.onset, self.sample, duration)
        columns = {name: cells for name, cells in self.columns.items() if name not in timing}
        self.recording.level_unit = level_unit(list(columns)) or self.recording.level_unit
        labels = tidy_labels(columns, self.decimal)
        keep = known & ~self._mark_bad(samples, labels, duration)
        # BIDS's own 'duration' is often that of the trigger pulse, or of a whole trial.
        if duration and len(np.unique(lengths := self._numbers(duration)[keep])) > 1:
            labels = {"event_duration": np.zeros(len(keep))} | labels
            labels["event_duration"][keep] = lengths
        if own := _heading(list(labels), ["stim(ulus)?duration"]):
            labels["duration"] = self._numbers(own) * self._rate(own) / self.recording.sfreq
            del labels[own]
        labels = {name: values[keep] for name, values in labels.items()}
        labels, implied = with_codes(labels, np.ones(keep.sum(), int))
        self.recording.bookkeeping = [*self.recording.bookkeeping, *implied]
        return Markers(samples[keep].astype(int), labels)
