"""The CSV export of Tucker-Davis Technologies' BioSigRZ."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from sweepgraph import InputError

from ..files.biosig import cursor_labels, hold_averages, in_groups, subject_labels, variable_labels
from ..files.blocks import find_header, trimmed
from ..files.grids import Grid, Record
from ..files.labels import compact, label_values
from ..files.numbers import decimal_mark, number, numbers
from ..files.reader import Reader
from ..files.recordings import SweepRecording
from ..files.units import parse_unit

_VARIABLE = re.compile(r"(?![tv]\d+ ?\(|data ?\()([^()]*)\(([^()]*)\)", re.I)


def _is_header(cells: list[str]) -> bool:
    return any(compact(cell) == "sampper" for cell in cells[:200])


class BiosigCsv(Reader):
    """TDT BioSigRZ's CSV: one average in each row, with subjects, ears and cursors."""

    name = "biosig-csv"

    def recognises(self, path: Path) -> bool:
        return any(map(_is_header, self.first_rows(path, 20)))

    def read(self, path: Path) -> SweepRecording:
        rows = self.rows(path)
        _, names = find_header(rows, _is_header)
        start = next((i for i, name in enumerate(names) if number(name) == 0), None)
        if start is None:
            raise InputError("lacks the column 'Samp. Per.', or the samples' columns 0, 1, 2 …")
        table = {line: cells for line, cells in rows if not _is_header(cells)}
        if not table:
            raise InputError("is truncated: it has a header, but no average")
        sample = next(iter(table.values()))[start:]
        decimal = self.decimal or decimal_mark(sample, self.option("decimal"))
        stated = next(
            (match[1] for n in names if (match := re.match(r"(?i)data ?\((.*)\)", n))), ""
        )
        unit = 1.0 if stated.lower().startswith("db") else parse_unit(stated)
        if unit is None:
            self.warn("states no unit of its samples, which are read as microvolts")
        channels: dict[str, list[Record]] = {}
        gains = set()
        for line, cells in table.items():
            facts = dict(zip(names[:start], cells, strict=False))
            keyed = {compact(name): cell for name, cell in facts.items()}
            values = trimmed(cells[start:])
            count = label_values("averages", [keyed.get("nosamps") or len(values)])[0]
            if not isinstance(count, np.integer) or len(values) < max(int(count), 4):
                self.truncated(f"line {line} has {len(values)} of {count} samples")
                continue
            if len(values) > count:
                raise InputError(f"has {len(values)} samples in line {line}, but announces {count}")
            period, delay = (number(keyed.get(k) or "0") for k in ("sampper", "ostime"))
            if period is None or delay is None or not (0.1 <= period <= 1e6 and abs(delay) < 1e5):
                raise InputError(f"has no usable 'Samp. Per.' or 'O.S. Time' in line {line}")
            tmin = delay / 1e3 if self.tmin is None else self.tmin
            grid = Grid(self.rate(round(1e6 / period, 6)), tmin, len(values))
            gains.add(number(keyed.get("gain", "")) or 1)
            data = numbers([values], [line], decimal)
            record = Record(f"line {line}", data, grid, self._labels(facts, keyed))
            channels.setdefault(f"ch{keyed.get('chan') or 1}", []).append(record)
        if not channels:
            raise InputError("holds no whole average")
        channels = {name: in_groups(records) for name, records in channels.items()}
        return hold_averages(channels, self, decimal, unit or 1e-6, gains)

    def _labels(self, facts: dict[str, str], keyed: dict[str, str]) -> dict[str, Any]:
        references = [keyed.get(f"subref{i}", "") for i in (1, 2)]
        labels = subject_labels(keyed.get("subid", ""), references, keyed.get("submemo", ""))
        matches = ((_VARIABLE.fullmatch(name), cell) for name, cell in facts.items())
        labels |= variable_labels((match[1], match[2], cell) for match, cell in matches if match)
        # A cursor that was never set stands at 0 or below.
        times = (number(keyed.get(f"t{i}ms", "")) or -1 for i in range(1, 11))
        labels |= cursor_labels(("", time) for time in times)
        labels["averages"] = keyed.get("noavgs", "")
        return labels | ({"record": keyed["recno"]} if "recno" in keyed else {})
