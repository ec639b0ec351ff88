"""Text exports of Intelligent Hearing Systems' SmartEP."""

import re
from pathlib import Path

import numpy as np
from sweepgraph import Array, InputError

from ..files.blocks import find_header, read_block
from ..files.grids import BRAINSTEM_SECONDS, Grid, Record, hold_records, side_by_side
from ..files.numbers import number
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
        above, titles = find_header(rows, lambda cells: _key(cells[0]) == "datapnt")
        if not titles:
            raise InputError("is truncated: it has a header, but no row 'Data Pnt'")
        header, names = {_key(cells[0]): cells for cells in above}, list(map(_key, titles))
        starts = [i for i, name in enumerate(names) if name == "average"]
        buffers = [i for i, name in enumerate(names) if re.fullmatch(r"buffer\d.?v", name)]
        if not starts or len(buffers) != 2 * len(starts):
            raise InputError("lacks the columns 'Average', 'Buffer1(uV)' and 'Buffer2(uV)'")
        table = dict(rows)
        data, _ = read_block(table.items(), len(names), self, buffers)
        for count, line in enumerate(list(table)[: data.shape[1]], 1):
            if number(table[line][0]) != count:
                raise InputError(f"should have data point {count} in line {line}")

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
