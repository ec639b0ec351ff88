"""MATLAB files, version 7.3 too: matrices of sweeps, and EEGLAB's data sets."""

import math
import re
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from sweepgraph import Array, InputError

from ..files.amplitudes import parse_unit
from ..files.events import find_name
from ..files.from_mne import from_epochs, from_raw
from ..files.labels import label_name, split_unit
from ..files.matrices import list_arrays, scalar, sweep_fields
from ..files.reader import MAX_BYTES, Reader
from ..files.recordings import AnyRecording, hold_signal, hold_sweeps
from ..files.time_axes import sweep_axis

_MEANINGS = {
    "sfreq": r"sfreq|fs|sr|srate|fsample|samp(le|ling)?_?(rate|freq(uency)?)",
    "tmin": r"tmin|t0",
    "times": r"t|times?",
    "sweeps": r"sweeps|data|epochs|trials",
}


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Array]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            try:
                yield prefix + name, np.asarray(value)
            except ValueError:  # a cell array of unequal parts
                continue


def _meaning(name: str) -> str:
    """The sweep file's name for a variable or a structure's field."""
    field = name.rpartition(".")[2].lower()
    bare = split_unit(field)[0]
    return next((k for k, pattern in _MEANINGS.items() if re.fullmatch(pattern, bare)), field)


def _roughness(data: Array, axis: int) -> float:
    corner = data[:500, ..., :500].astype(float)
    return float(np.nanmean(np.abs(np.diff(corner, axis=axis))))


class _MatFile(Reader):
    signatures = (b"MATLAB ",)

    def check_size(self, path: Path) -> None:
        """Refuse a file that would unpack beyond the limit, before any of it is loaded."""
        import h5py

        if not h5py.is_hdf5(path):
            self.limit(sum(8 * math.prod(shape) for _, shape, _ in scipy.io.whosmat(path)))
            self.limit(_inflated_size(path))
            return
        sizes: list[int] = []
        with h5py.File(path) as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        self.limit(sum(sizes))


def _inflated_size(path: Path) -> int:
    """The size of a version 5 file's variables, which whosmat does not give for structures."""
    total = 0
    with path.open("rb") as file:
        order = "<u4" if file.read(128)[126:] == b"IM" else ">u4"
        while len(tag := file.read(8)) == 8 and total <= MAX_BYTES:
            kind, size = np.frombuffer(tag, order).tolist()
            if kind not in (14, 15):  # a matrix, or a compressed one
                break
            end = file.tell() + size
            if kind == 15:
                inner = zlib.decompressobj().decompress(file.read(min(size, 1024)), 8)
                size = int(np.frombuffer(inner, order)[1])
            total += size
            file.seek(end)
    return total


class Eeglab(_MatFile):
    """EEGLAB's .set, continuous or in epochs."""

    name = "eeglab"
    extensions = (".set",)

    def recognises(self, path: Path) -> bool:
        return path.suffix.lower() == ".set"

    def read(self, path: Path) -> AnyRecording:
        import mne

        self.check_size(path)
        self.files.extend(other for other in [path.with_suffix(".fdt")] if other.exists())
        try:
            raw = mne.io.read_raw_eeglab(path, verbose="error")
        except TypeError:  # MNE's way of saying that the set holds epochs
            epochs = mne.read_epochs_eeglab(path, verbose="error")
            # MNE numbers the event types as it meets them.
            names = {number: name for name, number in epochs.event_id.items()}
            return from_epochs(epochs, self, 1e-6, [names[code] for code in epochs.events[:, 2]])
        return from_raw(raw, self, np.full(len(raw.ch_names), 1e-6))


class Matlab(_MatFile):
    """A MATLAB matrix of sweeps, with the sampling rate and labels in other variables."""

    name = "matlab"
    extensions = (".mat",)

    def read(self, path: Path) -> AnyRecording:
        import pymatreader

        self.check_size(path)
        variables = dict(_flattened(pymatreader.read_mat(path)))
        chosen = self._choose(variables)
        data = variables.pop(chosen)
        arrays = {_meaning(name): values for name, values in variables.items()}
        stated = next((str(arrays.pop(k)) for k in ("unit", "units") if k in arrays), "")
        unit = parse_unit(stated or split_unit(chosen)[1])
        if self.layout == "continuous":
            signal = np.atleast_2d(data)
            signal = signal.T if len(signal) > signal.shape[1] else signal
            return hold_signal(signal, sfreq=self.rate(scalar(arrays, "sfreq")), units=unit)
        if data.ndim > 1 and self._in_columns(data, arrays, chosen):
            # In three dimensions, MATLAB's custom is channels × samples × sweeps.
            data = np.moveaxis(data, -1, 0)
        if (times := arrays.pop("times", None)) is not None and times.shape == data.shape[-1:]:
            name = next(name for name in variables if _meaning(name) == "times")
            arrays = sweep_axis(times, split_unit(name)[1], scalar(arrays, "sfreq"), self) | arrays
        return hold_sweeps(data, units=unit, **sweep_fields(data.shape, data.dtype, arrays, self))

    def _choose(self, variables: Mapping[str, Array]) -> str:
        names = list(variables)
        if self.variable:
            return names[find_name(self.variable, names, "variable")]
        matrices = [k for k, v in variables.items() if v.ndim > 1 and v.dtype.kind in "iuf"]
        matrices = [name for name in matrices if _meaning(name) == "sweeps"] or matrices
        if len(matrices) != 1:
            held = list_arrays({name: values.shape for name, values in variables.items()})
            raise InputError(f"holds {held}: name the sweeps with {self.option('variable=NAME')}")
        return matrices[0]

    def _in_columns(self, data: Array, arrays: Mapping[str, Array], name: str) -> bool:
        """Whether the sweeps lie along the last axis."""
        if self.layout:
            return self.layout == "columns"
        if len(data) != data.shape[-1]:
            for key, values in arrays.items():
                if values.ndim == 1 and values.size in (len(data), data.shape[-1]):
                    if key == "times":
                        return bool(values.size != data.shape[-1])
                    if label_name(key):
                        return bool(values.size != len(data))
        # A sweep changes less from sample to sample than from one sweep to the next.
        ratio = _roughness(data, -2) / _roughness(data, -1)
        if ratio < 0.8 or ratio > 1.25 or name == "sweeps":
            if ratio < 0.8:
                self.warn(f"is read with one sweep per column: see {self.option('layout')}")
            return ratio < 0.8
        raise InputError(
            f"holds {list_arrays({name: data.shape})}, whose sweeps may be its rows or its "
            f"columns: use {self.option('layout=rows')} or {self.option('layout=columns')}"
        )
