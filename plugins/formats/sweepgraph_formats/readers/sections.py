"""Text with a section for each trace: [ExperimentInfo], [Trace_1], [Trace_2] and so on."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sweepgraph import InputError

from ..files.blocks import Row, trimmed
from ..files.grids import Grid, Record, hold_records
from ..files.labels import compact
from ..files.numbers import decimal_mark, number, numbers
from ..files.reader import Reader
from ..files.recordings import SweepRecording
from ..files.units import parse_unit

# Inferred from one lab's file: these frequencies stand for a click, and a check of the heartbeat.
_CLICK, _HEARTBEAT = 100, 42001
Section = dict[str, Row]


def _values(section: Section, key: str) -> list[str]:
    return section.get(key, (0, []))[1]


class Sections(Reader):
    """Traces in sections, each an average. Of the experiment's facts, only the animal is read."""

    name = "sections"

    def recognises(self, path: Path) -> bool:
        head = self.head(path)
        return all(re.search(rf"(?im)^\W*{start}", head) for start in (r"\[Trace_\d", "TraceName"))

    def read(self, path: Path) -> SweepRecording:
        self.limit(path.stat().st_size, 2**29)
        records, animal, others = [], "", Counter[str]()
        for title, section in self._sections(path):
            if not title.lower().startswith("trace"):
                animal = "".join(_values(section, "animalid")[:1]) or animal
            elif isinstance(found := self._record(title, section, animal), Record):
                records.append(found)
            elif found:
                others[found] += 1
        if not records:
            raise InputError("holds no whole trace of the kind ABR")
        if others:
            listed = ", ".join(f"{count} × {kind}" for kind, count in others.most_common(10))
            self.warn(f"has traces that are no response, which are left out: {listed}")
        if any("stimulus" in record.labels for record in records):
            self.warn(f"has traces at {_CLICK} Hz, which are read as clicks")
        return hold_records(records, self.warn, units=1e-6)

    def _sections(self, path: Path) -> Iterator[tuple[str, Section]]:
        """Each section's title, and the line and the values of each of its keys."""
        title, section = "", Section()
        for line, cells in self.rows(path):
            # A spreadsheet that did not split a line at its commas has kept it in one cell.
            cells = trimmed(cells)
            cells = re.split(r", +", cells[0]) if len(cells) == 1 else cells
            if match := re.fullmatch(r"\[(.*)\]", cells[0]):
                yield title, section
                title, section = match[1], {}
            elif "=" in cells[0]:
                key, _, first = cells[0].partition("=")
                if compact(key).startswith("trace") and compact(key) in section:
                    raise InputError(f"has a second '{key.strip()}' in line {line}")
                section[compact(key)] = line, [first.strip(), *cells[1:]]
        yield title, section

    def _record(self, title: str, section: Section, animal: str) -> Record | str:
        """A trace, or else what it is in place of a response."""
        name, info = _values(section, "tracename"), _values(section, "traceinfo")
        if len(name) < 3 or len(info) < 5:
            self.truncated(f"[{title}] lacks a whole 'TraceName' or 'TraceInfo'")
            return ""
        who, _, kind = name[0].rpartition(" ")
        frequency, points, start, step = (number(cell) for cell in (name[1], *info[2:5]))
        if kind.lower() != "abr" or info[0].upper() != "T":
            return "calibration" if kind.lower() == "cal" else f"'{kind}'"
        if frequency == _HEARTBEAT:
            return "heartbeat"
        if points is None or start is None or step is None or not 1e-4 <= step <= 1e3:
            raise InputError(f"has no usable 'TraceInfo' in [{title}]")
        if not (unit := parse_unit(info[1].partition("/")[0])):
            raise InputError(f"has the unit '{info[1]}' in [{title}], which is no voltage")
        parts: list[Row] = []
        while (part := section.get(f"tracedata{len(parts) + 1}")) is not None:
            parts.append(part)
        if (count := sum(len(cells) for _, cells in parts)) > points:
            raise InputError(f"has {count} samples in [{title}], but announces {points:g}")
        if not (3 < count == points and abs(start) < 1e5):
            self.truncated(f"[{title}] has {count} of {points:g} samples")
            return ""
        decimal = self.decimal or decimal_mark(parts[0][1], self.option("decimal"))
        data = np.hstack([numbers([cells], [line], decimal) for line, cells in parts])
        labels: dict[str, object] = {"subject": who.strip() or animal, "level": name[2]}
        labels |= {"stimulus": "click"} if frequency == _CLICK else {"frequency": name[1]}
        labels["averages"] = "".join(_values(section, "counts")[1:2])
        tmin = start / 1e3 if self.tmin is None else self.tmin
        grid = Grid(self.rate(round(1e3 / step, 2)), tmin, count)
        return Record(f"[{title}]", data * (unit / 1e-6), grid, labels)
