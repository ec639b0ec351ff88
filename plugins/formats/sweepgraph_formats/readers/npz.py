"""The sweep file."""

import math
import re
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from sweepgraph import Array, InputError

from ..files.matrices import RATE_NAME, list_arrays, sweep_fields, text
from ..files.reader import MAX_STREAMED_BYTES, Reader
from ..files.recordings import SweepRecording, hold_sweeps
from ..files.units import parse_unit


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


class SweepFile(Reader):
    """NumPy's .npz with ``sweeps`` in volts, ``sfreq``, ``tmin`` and a label per other array."""

    name = "npz"
    extensions = (".npz",)
    signatures = (b"PK\x03\x04",)

    def recognises(self, path: Path) -> bool:
        if not super().recognises(path):
            return False
        # Workbooks are zip archives too. The first name tells, even in a file that is cut short.
        with path.open("rb") as file:
            return b".npy" in file.read(512) or path.suffix.lower() == ".npz"

    def read(self, path: Path) -> SweepRecording:
        if not zipfile.is_zipfile(path):
            raise InputError("is truncated, or is not a .npz archive")
        archive = self.resources.enter_context(zipfile.ZipFile(path))
        members = {name[:-4]: name for name in archive.namelist() if name.endswith(".npy")}
        shapes, sizes = {}, {}
        for name, member in members.items():
            with archive.open(member) as file:
                shapes[name], _, dtype = _header(file)
                if dtype.hasobject:
                    raise InputError(
                        f"holds '{name}' as pickled Python objects, which are never loaded: "
                        "save it as an array of numbers or of str"
                    )
                sizes[name] = math.prod(shapes[name]) * max(dtype.itemsize, 1)
                self.limit(sizes[name], MAX_STREAMED_BYTES)
                if archive.getinfo(member).file_size < file.tell() + sizes[name]:
                    raise InputError(f"is truncated: '{name}' is smaller than its header says")
        if "sweeps" not in members:
            held = list_arrays(shapes or dict.fromkeys(archive.namelist(), ()))
            raise InputError(f"has no array 'sweeps'. It holds {held}")

        def whole(name: str) -> Array:
            with archive.open(members[name]) as file:
                return np.lib.format.read_array(file, allow_pickle=False)

        small = [
            k for k, shape in shapes.items() if k != "sweeps" and sum(n > 1 for n in shape) < 2
        ]
        self.limit(sum(sizes[name] for name in small), 2**28)
        if unused := {k: shape for k, shape in shapes.items() if k not in (*small, "sweeps")}:
            self.warn(f"has {list_arrays(unused)}, with no single entry for each sweep: left out")
        stream = self.resources.enter_context(archive.open(members["sweeps"]))
        shape, by_column, dtype = _header(stream)
        arrays = {name: whole(name) for name in small}
        if "sfreq" not in arrays:
            arrays = {re.sub(f"(?i)^(?:{RATE_NAME})$", "sfreq", k): v for k, v in arrays.items()}
        # A 'unit' that is no voltage, such as the number of a neuron, is a label.
        names = (k for k in ("unit", "units") if k in arrays and arrays[k].size == 1)
        unit = next(filter(None, (parse_unit(text(arrays, name)) for name in names)), 1.0)
        fields = sweep_fields(shape, dtype, arrays, self)
        if by_column:
            self.limit(sizes["sweeps"])
            return hold_sweeps(whole("sweeps"), units=unit, **fields)
        begin, size = stream.tell(), math.prod(shape[1:]) * dtype.itemsize
        self.limit(size, 2**28)

        def load(start: int, stop: int) -> Array:
            stream.seek(begin + start * size)
            values = np.frombuffer(stream.read((stop - start) * size), dtype)
            return values.reshape(stop - start, -1, shape[-1])

        return SweepRecording(length=shape[0], samples=shape[-1], load=load, units=unit, **fields)
