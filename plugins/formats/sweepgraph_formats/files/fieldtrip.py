"""FieldTrip's structure of trials, as a MATLAB file holds it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sweepgraph import InputError

from .channels import stated_kinds
from .grids import Grid, Record, hold_records
from .reader import Reader
from .recordings import AnyRecording, hold_signal
from .time_axes import sweep_axis

_LONGEST_SWEEP = 60


def find_trials(content: Mapping[str, Any], reader: Reader) -> Mapping[str, Any] | None:
    """The one structure with the fields ``trial``, ``time`` and ``label``, if there is any."""
    found = {
        name: value
        for name, value in {**content, "": content}.items()
        if isinstance(value, dict)
        and {"trial", "time", "label"} <= set(value)
        and reader.variable in (None, name, f"{name}.trial".lstrip("."))
    }
    if len(found) > 1:
        raise InputError(f"holds {', '.join(found)}: choose with {reader.option('variable=NAME')}")
    return next(iter(found.values()), None)


def from_fieldtrip(data: Mapping[str, Any], reader: Reader) -> AnyRecording:
    """The trials, each at its own times. The first column of ``trialinfo`` holds their codes."""
    channels = [str(name) for name in np.ravel(data["label"])]
    header = data["hdr"] if isinstance(data.get("hdr"), dict) else {}
    listed, types = (list(map(str, np.ravel(header.get(k, ())))) for k in ("label", "chantype"))
    kinds = stated_kinds(listed, types, [None] * len(types)) if len(listed) == len(types) else {}
    trials, times = data["trial"], data["time"]
    if np.ndim(times[0]) == 0:  # one trial, or an array of trials that share their times
        trials = np.reshape(trials, (-1, len(channels), len(times)))
        times = [times] * len(trials)
    stated = float(data["fsample"]) if "fsample" in data else None
    info = np.reshape(data.get("trialinfo", ()), (len(trials), -1))
    names = ["event", *(f"trialinfo_{i + 1}" for i in range(1, info.shape[1]))]
    records = []
    for index, (trial, time) in enumerate(zip(trials, times, strict=True)):
        axis = sweep_axis(np.asarray(time, float), "s", stated, reader)
        tmin = round(float(axis["tmin"]), 9) if reader.tmin is None else reader.tmin
        grid = Grid(reader.rate(float(axis["sfreq"])), tmin, len(time))
        values = np.reshape(trial, (len(channels), len(time)))
        labels = dict(zip(names, info[index].tolist(), strict=False))
        records.append(Record(f"trial {index + 1}", values, grid, labels))
    if len(records) == 1 and (
        reader.layout == "continuous" or reader.events or grid.end > _LONGEST_SWEEP
    ):
        return hold_signal(
            records[0].data, channels, sfreq=grid.sfreq, kinds=kinds, times=grid.times
        )
    return hold_records(records, reader.warn, channels=channels, kinds=kinds)
