"""MATLAB files, version 7.3 too: matrices of sweeps, and FieldTrip's trials."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from sweepgraph import Array, InputError

from ..files.events import find_name
from ..files.fieldtrip import find_trials, from_fieldtrip
from ..files.labels import label_name, split_unit
from ..files.mat_files import MatFile
from ..files.matrices import RATE_NAME, list_arrays, scalar, sweep_fields, with_times
from ..files.recordings import AnyRecording, hold_signal, hold_sweeps
from ..files.units import parse_unit

_MEANINGS = {
    "sfreq": RATE_NAME,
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


class Matlab(MatFile):
    """A MATLAB matrix of sweeps, with the sampling rate and labels in other variables."""

    name = "matlab"
    extensions = (".mat",)

    def read(self, path: Path) -> AnyRecording:
        import pymatreader

        self.check_size(path)
        content = pymatreader.read_mat(path)
        if structure := find_trials(content, self):
            return from_fieldtrip(structure, self)
        variables = dict(_flattened(content))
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
            arrays = with_times(arrays, times, split_unit(name)[1], self)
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
