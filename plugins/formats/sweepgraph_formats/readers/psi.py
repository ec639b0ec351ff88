"""Tables with rows of labels above one average in each column, as psiexperiment writes them."""

from pathlib import Path

import numpy as np
from sweepgraph import InputError

from ..files.blocks import find_header, read_block, trimmed
from ..files.labels import label_name, split_unit, sweep_labels
from ..files.reader import Reader
from ..files.recordings import SweepRecording, hold_sweeps
from ..files.time_axes import sweep_axis
from ..files.units import SECONDS


def _is_time_row(cells: list[str]) -> bool:
    return split_unit(cells[0])[0].lower() == "time" and not any(cells[1:])


class Psi(Reader):
    """psiexperiment's averages: the rows frequency, level and epoch_n, then times and volts."""

    name = "psi"

    def recognises(self, path: Path) -> bool:
        rows = self.first_rows(path, 30)
        end = next((i for i, cells in enumerate(rows) if _is_time_row(cells)), 0)
        return any(label_name(cells[0]) and any(cells[1:]) for cells in rows[:end])

    def read(self, path: Path) -> SweepRecording:
        rows = self.rows(path)
        above, cells = find_header(rows, _is_time_row)
        named = [row for row in above if label_name(row[0])]
        if not (cells and named):
            raise InputError("has no row 'level' or 'frequency' above a row 'time'")
        width = max(len(trimmed(row)) for row in named)
        data, decimal = read_block(rows, width, self)

        columns = {"averages": [""] * (width - 1)}
        for name, *values in (row + [""] * (width - len(row)) for row in above):
            if name.lower() == "click":
                columns["stimulus"] = ["click"] * (width - 1)
            elif any(values) and (label_name(name) or all(values[: width - 1])):
                columns["averages" if label_name(name) == "averages" else name] = values[
                    : width - 1
                ]
        unit = split_unit(cells[0])[1]
        axis = sweep_axis(data[0], unit if unit in SECONDS else "", None, self)
        return hold_sweeps(
            data[1:],
            sfreq=self.rate(float(axis["sfreq"]) if axis else None),
            tmin=float(axis.get("tmin", 0)) if self.tmin is None else self.tmin,
            units=1.0 if np.nan_to_num(np.abs(data[1:])).max(initial=0) < 1e-2 else None,
            **sweep_labels(columns, decimal),
        )
