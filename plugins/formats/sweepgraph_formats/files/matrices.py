"""The sweep file's convention: a matrix ``sweeps``, with ``sfreq``, ``tmin`` and labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sweepgraph import Array, InputError

from .channels import stated_kinds
from .labels import label_name, split_unit, sweep_labels, unit_of_levels
from .reader import Reader
from .recordings import numbered
from .time_axes import TIME_NAME, sweep_axis

RATE_NAME = r"sfreq|fs|sr|srate|fsample|samp(?:le|ling)?[ _]?(?:rate|freq(?:uency)?)"


def list_arrays(shapes: Mapping[str, tuple[int, ...]]) -> str:
    """Names and shapes, for a message."""
    names = [f"{k} ({' × '.join(map(str, v))})" if v else k for k, v in shapes.items()]
    return ", ".join(names[:20]) or "nothing"


def scalar(arrays: Mapping[str, Array], name: str) -> float | None:
    """The one number under a name, if there is one. It may be repeated for each sweep."""
    if name not in arrays:
        return None
    values = np.unique(arrays[name])
    if values.size != 1 or values.dtype.kind not in "iuf":
        raise InputError(f"has a '{name}' that is not one number")
    return float(values[0])


def text(arrays: Mapping[str, Array], name: str) -> str:
    """The one text under a name, if there is one. It may be repeated for each sweep."""
    values = np.unique(arrays.get(name, np.array("")).astype(str))
    if values.size > 1:
        raise InputError(f"has several values of '{name}': save each in a file of its own")
    return "".join(values.tolist()).strip()


def with_times(
    arrays: Mapping[str, Array], times: Array, unit: str, reader: Reader
) -> dict[str, Array]:
    """The arrays with the ``sfreq`` and ``tmin`` of the samples' own times, which beat others."""
    axis = sweep_axis(times, unit, scalar(arrays, "sfreq"), reader)
    stated = scalar(arrays, "tmin")
    if axis and stated is not None and abs(stated - axis["tmin"]) * axis["sfreq"] > 0.5:
        # Times that start at zero only count from the first sample.
        if not axis["tmin"]:
            return {**arrays, "sfreq": axis["sfreq"]}
        reader.warn(
            f"states a tmin of {stated:g} s, but its times, which are used, do not begin there"
        )
    return {**arrays, **axis}


def _is_times(name: str, values: Array, samples: int) -> bool:
    named = TIME_NAME.fullmatch(split_unit(name)[0]) and values.dtype.kind in "iuf"
    return bool(named and values.size == samples > 1 and np.diff(values.ravel()).min() > 0)


def sweep_fields(
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    arrays: Mapping[str, Array],
    reader: Reader,
    decimal: str | None = None,
) -> dict[str, Any]:
    """The rate, start, channel names and labels of sweeps, from the arrays beside them."""
    if len(shape) not in (2, 3) or dtype.kind not in "iuf":
        raise InputError(
            f"has sweeps of shape {shape} and type {dtype}, but they must be real numbers: "
            "sweeps × samples, or sweeps × channels × samples"
        )
    if "format" in arrays and arrays["format"].dtype.kind in "iu" and arrays["format"].max() > 1:
        raise InputError("is in a newer format than this version of sweepgraph reads")
    if name := next((k for k, v in arrays.items() if _is_times(k, v, shape[-1])), None):
        others = {k: v for k, v in arrays.items() if k != name}
        arrays = with_times(others, arrays[name].ravel(), split_unit(name)[1], reader)
    sfreq = reader.rate(scalar(arrays, "sfreq"))
    tmin = scalar(arrays, "tmin") if reader.tmin is None else reader.tmin
    if tmin is None:
        reader.warn(
            "has no tmin, so its sweeps are taken to start at the stimulus: "
            f"if they do not, use {reader.option('tmin=SECONDS')}"
        )
    count = shape[1] if len(shape) == 3 else 1
    channels, columns, constants, unused = numbered(count), {}, [], []
    types = [""] * count
    for name, values in arrays.items():
        if name in ("channels", "ch_names") and values.size == count:
            channels = np.char.strip(values.astype(str)).ravel().tolist()
        elif name in ("ch_types", "channel_types") and values.size == count:
            types = values.astype(str).ravel().tolist()
        elif name in ("sfreq", "tmin", "format", "simulated", "level_unit"):
            continue
        elif values.size == shape[0] and values.squeeze().ndim <= 1:
            columns[name] = values.ravel()
        elif label_name(name) and values.size == 1:
            columns[name] = np.repeat(values.ravel(), shape[0])
        elif label_name(name) == name:
            raise InputError(f"has {shape[0]} sweeps, but {values.size} values of '{name}'")
        # A label 'duration' would move the window, which a mere note of a length must not.
        elif values.size == 1 and values.dtype.kind in "biufUS" and name.lower() != "duration":
            columns[name] = np.repeat(values.ravel(), shape[0])
            constants.append(" ".join(name.lower().split()))
        elif values.size > 1:
            unused.append(name)
    if unused:
        reader.warn(f"has {', '.join(unused[:20])}, with no entry for each sweep: left out")
    simulated = str(arrays.get("simulated", np.zeros(0)).ravel()[:1].tolist()).lower()
    labels = sweep_labels(columns, decimal)
    if stated := text(arrays, "level_unit"):
        if not (unit := unit_of_levels(f"dB {stated}")) and stated.lower() not in ("db", "unknown"):
            reader.warn(f"has the level_unit '{stated}', which is not one such as dB SPL: left out")
        labels["level_unit"] = unit or labels["level_unit"]
    return {
        "sfreq": sfreq,
        "tmin": tmin or 0.0,
        "channels": channels,
        "kinds": stated_kinds(channels, types, [None] * count),
        "simulated": simulated.strip("[']") in ("true", "1", "1.0"),
        "incidental": constants,
        **labels,
    }
