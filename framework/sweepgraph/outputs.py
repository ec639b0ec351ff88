"""Saving a node's messages as ``.npz``."""

import dataclasses
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError
from .files import plain, write_atomically
from .messages import Array, Features, Message, PerSweep, Signal, Sweeps

OUTPUT_FORMAT = 1


def save_outputs(
    outputs: Mapping[str, Sequence[Message]],
    folder: Path,
    simulated: bool = False,
    level_unit: str = "unknown",
) -> None:
    """Write ``NODE.npz`` for each node. Sweeps become a sweep file, which can be run again."""
    for name, messages in outputs.items():
        if Path(name).name != name:
            raise InputError(f"the node name '{name}' cannot be a file's name. Rename the node.")
        shapes: dict[Any, list[Any]] = {}
        for message in messages:
            rows = message.data.shape[1:] if isinstance(message, PerSweep) else None
            shapes.setdefault((type(message), rows, getattr(message, "tmin", 0)), []).append(
                message
            )
        # Conditions with windows of their own do not fit one array.
        for index, group in enumerate(shapes.values()):
            stream = io.BytesIO()
            marks: dict[str, Any] = {"simulated": True} if simulated else {}
            marks |= {"level_unit": level_unit} if level_unit != "unknown" else {}
            np.savez(stream, format=OUTPUT_FORMAT, **_arrays(group) | marks)
            write_atomically(
                folder / f"{name}{f'-{index + 1}' if index else ''}.npz", stream.getvalue()
            )


def _arrays(messages: list[Any]) -> dict[str, Any]:
    first = messages[0]
    if isinstance(first, Signal):
        signal = np.full((len(first.data), messages[-1].stop - first.start), np.nan)
        for chunk in messages:
            signal[:, chunk.start - first.start : chunk.stop - first.start] = chunk.data
        events = [vars(event) for chunk in messages for event in chunk.events]
        kept = {"sfreq": first.sfreq, "start": first.start, "channels": first.channels}
        return {"signal": signal, "events": json.dumps(plain(events)), **kept}
    if not isinstance(first, PerSweep):
        fields = [
            {f.name: getattr(m, f.name) for f in dataclasses.fields(m) if f.repr} for m in messages
        ]
        return {"messages": json.dumps(plain(fields))}
    rows = type(first).join(messages)
    rows = rows.take(rows.good)
    arrays = {name: _without_objects(values) for name, values in rows.labels.items()}
    arrays |= {"counts": rows.counts, "onsets": rows.onsets}
    if isinstance(rows, Sweeps):
        return arrays | {
            "sweeps": rows.data,
            "sfreq": rows.sfreq,
            "tmin": rows.tmin,
            "channels": rows.channels,
        }
    axes = rows.axes if isinstance(rows, Features) else {}
    return (
        arrays | {"features": rows.data} | {f"axis_{name}": values for name, values in axes.items()}
    )


def _without_objects(values: Array) -> Array:
    """NumPy would pickle an array of objects."""
    if values.dtype != object:
        return values
    try:
        return values.astype(float)
    except ValueError:
        return np.array(["" if value is None else str(value) for value in values])
