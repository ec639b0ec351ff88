"""A table of events, such as BIDS's ``events.tsv``."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from sweepgraph import Array, InputError

from .annotations import set_aside
from .blocks import find_header
from .codes import holds_codes, with_codes
from .event_times import choose_clock, from_samples, from_seconds
from .labels import compact, label_name, level_unit, split_unit, tidy_labels
from .numbers import decimal_mark, is_comment, number
from .reader import Reader
from .recordings import ContinuousRecording, Markers
from .sidecars import is_bids
from .spreadsheets import filled_down
from .time_axes import clock_seconds, is_clock
from .units import SECONDS

_WHOSE = r"(?:event|stim(?:ulus)?|trigger|onset)?"
_ONSETS = ("onset", "time", rf"{_WHOSE}(?:onsets?|times?)")
# A stamp is the last resort, since it is often a computer's and not the amplifier's.
_STAMPS = ("timestamps?",)
_SAMPLES = (rf"{_WHOSE}samples?(?:index|idx|number|no|nr)?",)
# Coarser onsets smear a brainstem response, which only a fast recording can hold.
_COARSE_SECONDS, _FAST_RATE, _MANY_EVENTS = 1e-3, 2000, 20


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
    digits, _, exponent = re.sub(r".*[ T](?=\d+:)", "", cell).lower().partition("e")
    places = len(digits.partition("," if decimal == "comma" else ".")[2])
    return float(np.float64(10) ** ((number(exponent or "0") or 0) - places))


class EventTable:
    """The rows of a table with a column ``onset`` or ``time`` in seconds, or ``sample``."""

    def __init__(self, path: Path, recording: ContinuousRecording, reader: Reader) -> None:
        self.path, self.recording, self.reader = path, recording, reader
        if not path.is_file():
            raise InputError(f"needs the events table {path}, which is not there")
        rows = reader.rows(path, own=False)
        above, cells = find_header(
            rows, lambda row: _heading(_names(row), _ONSETS + _SAMPLES + _STAMPS)
        )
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
        if not (self.onset or self.sample):
            self.onset = _heading(names, _STAMPS)
        cells = self.columns[self.onset or ""] if self.onset else []
        self.decimal = reader.decimal or decimal_mark(cells, reader.option("decimal"))

    def __str__(self) -> str:
        return f"has the events table {self.path.name}"

    def warn(self, text: str) -> None:
        self.reader.warn(f"{self}, {text}")

    def _numbers(self, heading: str) -> Array:
        values = np.array([number(cell, self.decimal) for cell in self.columns[heading]], float)
        return np.where(np.abs(values) < 2**52, values, np.nan)

    def _seconds(self, heading: str) -> Array:
        if all(map(is_clock, cells := self.columns[heading])):
            return clock_seconds(cells)
        return self._numbers(heading) * SECONDS.get(split_unit(heading)[1], 1)

    def _on_clock(
        self, readings: dict[str, Array], usual: str, triggers: Callable[[], Array]
    ) -> Array:
        """The reading that the user chose, or else the one that the files support."""
        if self.reader.clock:
            return readings.get(self.reader.clock, readings["start"])
        name, reason = choose_clock(readings, usual, self.recording, triggers)
        if reason:
            apart = np.nanmedian(readings["start"] - readings["own"]) / self.recording.sfreq
            how = {"own": "by the recording's own clock", "start": "from the first sample"}
            (other,) = how.keys() - {name}
            self.warn(
                f"whose events are counted {how[name]}, since {reason}. Counted {how[other]}, "
                f"they would lie {abs(apart):.6g} s away: for that, use "
                f"{self.reader.option(f'clock={other}')}"
            )
        return readings[name]

    def _times(self, triggers: Callable[[], Array]) -> Array:
        """Each row's place among the samples, by the more exact of its onset and its sample."""
        recording, nowhere = self.recording, np.full(len(self.lines), np.nan)
        counts, own = {"start": nowhere}, self.reader.clock != "start"
        if self.sample:
            # A spreadsheet may have written the whole number 1200 as 1,200 or 1.200.
            cells = self.columns[self.sample]
            if all(re.fullmatch(r"\d{1,3}([.,]\d{3})*", cell) for cell in cells):
                self.columns[self.sample] = [re.sub("[.,]", "", cell) for cell in cells]
            counts = from_samples(self._numbers(self.sample), recording, own)
        seconds = self._seconds(self.onset) if self.onset else nowhere
        if not (self.onset and (known := np.isfinite(seconds)).any()):
            usual = "start" if is_bids(self.path) or recording.first_sample is None else "own"
            return self._on_clock(counts, usual, triggers)
        cells = np.array(self.columns[self.onset])[known].tolist()
        unit = SECONDS.get(split_unit(self.onset)[1], 1)
        doubt = np.array([_last_digit(c, self.decimal) for c in cells]) * unit * recording.sfreq

        def counted_like(timed: Array) -> Array | None:
            """The count of samples that agrees with a reading of the onsets."""
            fits = (c for c in counts.values() if not (abs(timed - c)[known] > doubt + 1.5).any())
            return next(fits, None)

        times = from_seconds(seconds, recording, own)
        agreeing = {name: at for name, at in times.items() if counted_like(at) is not None}
        # BIDS counts from the first sample. A recording's own column of times is there to be used.
        usual = "start" if is_bids(self.path) or recording.times is None else "own"
        if len(agreeing) == 1 and not self.reader.clock:
            (timed,) = agreeing.values()
        else:
            timed = self._on_clock(times, usual, triggers)
        if (counted := counted_like(timed)) is None:
            self.warn(f"whose '{self.onset}' and '{self.sample}' disagree: '{self.onset}' is used")
        elif np.isfinite(counted[known]).any():
            exact, rough = (counted, timed) if doubt.min() > 1 else (timed, counted)
            return np.where(np.isfinite(exact), exact, rough)
        step = doubt.min() / recording.sfreq
        regular = len(np.unique(np.rint(np.diff(timed[known])))) < 2
        coarse = step > 0.99 * _COARSE_SECONDS and recording.sfreq >= _FAST_RATE
        if coarse and known.sum() >= _MANY_EVENTS and not regular:
            self.warn(
                f"whose onsets are rounded to {step * 1e3:.3g} ms, which may blur a response. "
                "Give them more digits, or add a column 'sample'"
            )
        return timed

    def markers(self, triggers: Callable[[], Array]) -> Markers:
        """The events. Rows that mark a join or a bad stretch are noted in the recording.

        ``triggers`` gives the samples of the recording's own events, which may tell the clock.
        """
        times = self._times(triggers)
        known, heading = np.isfinite(times), self.onset or self.sample or ""
        if not known.all():
            cell = self.columns[heading][int(known.argmin())]
            text = f"whose {heading} is '{cell}', not a number, in {_listed(self.lines[~known])}"
            if known.mean() < 0.5:
                raise InputError(f"{self}, {text}")
            self.warn(f"{text}: left out")
        samples = np.rint(np.clip(np.nan_to_num(times), -(2**52), 2**52)).astype(int)

        duration = _heading(list(self.columns), ["duration"])
        timing = (self.onset, self.sample, duration)
        columns = {name: cells for name, cells in self.columns.items() if name not in timing}
        self.recording.level_unit = level_unit(list(columns)) or self.recording.level_unit
        merged = {k: v for k, v in columns.items() if label_name(k) not in (None, "event")}
        labels = tidy_labels(
            columns | filled_down(merged, lambda text: self.warn(f"which {text}")), self.decimal
        )
        keep = known.copy()
        lengths = self._seconds(duration) if duration else np.zeros(len(keep))
        spans = np.ceil(np.clip(np.nan_to_num(lengths * self.recording.sfreq), 0, 2**52))
        for name, values in labels.items():
            if holds_codes(name):
                roles = set_aside(self.recording, samples[keep], spans[keep], values[keep])
            elif values.dtype == object:
                roles = set_aside(self.recording, samples[keep], spans[keep], values[keep], "bad")
            else:
                continue
            keep[keep] = (roles == "") | (roles == "other")
        # BIDS's own 'duration' is often that of the trigger pulse, or of a whole trial.
        if duration and len(np.unique(lengths := self._numbers(duration)[keep])) > 1:
            labels = {"event_duration": np.zeros(len(keep))} | labels
            labels["event_duration"][keep] = lengths
        if own := _heading(list(labels), ["stim(ulus)?duration"]):
            labels["duration"] = self._seconds(own)
            del labels[own]
        labels = {name: values[keep] for name, values in labels.items()}
        labels, implied = with_codes(labels, np.ones(keep.sum(), int))
        self.recording.bookkeeping = [*self.recording.bookkeeping, *implied]
        return Markers(samples[keep], labels)
