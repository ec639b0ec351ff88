"""Python objects as recordings: arrays, mappings like the sweep file, and MNE's objects."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from sweepgraph import InputError

from .from_mne import from_epochs, from_raw
from .matrices import list_arrays, sweep_fields
from .reader import Reader
from .recordings import AnyRecording, hold_signal, hold_sweeps


def from_object(source: Any, reader: Reader) -> AnyRecording:
    """The recording that an object holds, in volts."""
    if mne := sys.modules.get("mne"):
        if isinstance(source, mne.io.BaseRaw):
            return from_raw(source, reader)
        if isinstance(source, mne.BaseEpochs):
            return from_epochs(source, reader)
    if isinstance(source, np.ndarray):
        if source.ndim == 1 or (source.ndim == 2 and reader.layout == "continuous"):
            return hold_signal(np.atleast_2d(source), sfreq=reader.rate(None), units=1.0)
        source = {"sweeps": source.T if reader.layout == "columns" else source}
    if not isinstance(source, Mapping):
        raise InputError(
            f"is a {type(source).__name__}. Give a path, an array, a mapping with 'sweeps' and "
            "'sfreq', Sweeps or Signal messages, or MNE's Raw or Epochs"
        )
    arrays = {name: np.asarray(values) for name, values in source.items()}
    if (data := arrays.pop("sweeps", None)) is None:
        held = list_arrays({name: values.shape for name, values in arrays.items()})
        raise InputError(f"has no 'sweeps'. It holds {held}")
    return hold_sweeps(data, units=1.0, **sweep_fields(data.shape, data.dtype, arrays, reader))
