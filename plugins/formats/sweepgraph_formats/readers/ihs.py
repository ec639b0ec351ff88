"""Text exports of Intelligent Hearing Systems' SmartEP."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sweepgraph import Array, InputError

from ..files.grids import BRAINSTEM_SECONDS, Grid, Record, hold_records, side_by_side
from ..files.numbers import decimal_mark, number, numbers
from ..files.reader import Reader
from ..files.recordings import SweepRecording

_POINTS = 1024
# Settings that make another condition, if records differ in them.
_SETTINGS = {
    "stimulus": "stimulus",
    "stimrate": "stimulus_rate",
    "stimmode": "stimulus_mode",
    "stimdur": "stimulus_duration",
    "masking": "masking",
}


def _key(cell: str) -> str:
    return re.sub(r"[^a-z\d]", "", cell.lower())


class Ihs(Reader):
    """Intelligent Hearing Systems text. Each record gives two sub-averages, its buffers."""

    name = "ihs"

    def recognises(self, path: Path) -> bool:
        return bool({"smpperiod", "zeroposition"} & {_key(r[0]) for r in self.first_rows(path)})

    def read(self, path: Path) -> SweepRecording:
        rows = self.rows(path)
        header = {}
        for _, cells in rows:
            header[_key(cells[0])] = cells
            if _key(cells[0]) == "datapnt":
                break
        else:
            raise InputError("is truncated: it has a header, but no row 'Data Pnt'")
        names = [_key(cell) for cell in header["datapnt"]]
        starts = [i for i, name in enumerate(names) if name == "average"]
        buffers = [i for i, name in enumerate(names) if re.fullmatch(r"buffer\d.?v", name)]
        if not starts or len(buffers) != 2 * len(starts):
            raise InputError("lacks the columns 'Average', 'Buffer1(uV)' and 'Buffer2(uV)'")
        data = self._samples(rows, buffers)

        channels: dict[str, list[Record]] = {}
        for index, column in enumerate(starts):
            facts = {key: cells[column] for key, cells in header.items() if len(cells) > column}
            records = self._records(f"record {index + 1}", facts, data[2 * index : 2 * index + 2])
            channels.setdefault(f"ch{facts.get('channel', 1)}", []).extend(records)
        recording = hold_records(
            side_by_side(channels), self.warn, channels=list(channels), units=1e-6
        )
        recording.incidental = list(_SETTINGS.values())
        if data.shape[1] != _POINTS:
            end = Grid(recording.sfreq, recording.tmin, recording.samples).end
            tell = self.truncated if end < BRAINSTEM_SECONDS else self.warn
            tell(f"has {data.shape[1]} data points, not the usual {_POINTS}")
        return recording

    def _samples(self, rows: Iterator[tuple[int, list[str]]], columns: list[int]) -> Array:
        table = dict(rows)
        for count, (line, cells) in enumerate(table.items(), 1):
            if len(cells) <= columns[-1] and count == len(table):
                self.truncated(f"line {line} breaks off")
            elif len(cells) <= columns[-1] or number(cells[0]) != count:
                raise InputError(f"should have all of data point {count} in line {line}")
        table = {k: [row[i] for i in columns] for k, row in table.items() if len(row) > columns[-1]}
        if len(table) < 4:
            raise InputError("is truncated: it has a header, but no data points")
        last = [cell for row in list(table.values())[-20:] for cell in row]
        decimal = self.decimal or decimal_mark(last, self.option("decimal"))
        return numbers(list(table.values()), list(table), decimal).T

    def _records(self, name: str, facts: dict[str, str], buffers: Array) -> list[Record]:
        def fact(title: str, least: float = -np.inf) -> float:
            value = number(facts.get(_key(title), ""))
            if value is None or not least < value < np.inf:
                raise InputError(f"has no usable '{title}' for {name}")
            return value

        # A spreadsheet may have written 2000 as 2,000 or 2.000.
        facts["sweeps"] = re.sub(r"[.,](?=\d{3}$)", "", facts.get("sweeps", ""))
        period = fact("Smp. Period", 0) / 1e6
        # Data points count from 1.
        grid = Grid(round(1 / period, 6), (1 - fact("Zero Position")) * period, buffers.shape[1])
        labels: dict[str, object] = {"level": fact("Intensity"), "averages": fact("Sweeps", 1) / 2}
        if facts.get("ear"):
            labels["ear"] = facts["ear"]
        if (number(facts.get("stimfreq", "")) or 0) > 0:
            labels["frequency"] = facts["stimfreq"]
        labels |= {name: facts[key] for key, name in _SETTINGS.items() if facts.get(key)}
        return [
            Record(name, data[None], grid, labels | {"buffer": buffer})
            for buffer, data in zip("AB", buffers, strict=True)
        ]
