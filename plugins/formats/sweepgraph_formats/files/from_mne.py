"""MNE's Raw and Epochs as recordings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sweepgraph import Array

from .annotations import Annotations
from .codes import with_codes
from .events import TRIGGER_NAME
from .labels import sweep_labels
from .reader import Reader
from .recordings import ContinuousRecording, SweepRecording

_VOLTAGES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs", "bio")


def _roles(info: Any, reader: Reader) -> tuple[list[str], list[str]]:
    """The trigger channels, and the other channels that are not to be analysed."""
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    triggers = [k for k, kind in types.items() if kind == "stim" or TRIGGER_NAME.fullmatch(k)]
    rest = [name for name in types if name not in triggers]
    voltages = [name for name in rest if types[name] in _VOLTAGES] or rest
    if bad := [name for name in voltages if name in info["bads"]]:
        reader.warn(f"marks {', '.join(bad)} as bad, which is left out")
    if others := [name for name in rest if name not in voltages]:
        reader.warn(
            f"has channels that hold no voltage, which are left out: {', '.join(others[:20])}"
        )
    return triggers, [name for name in rest if name not in voltages or name in bad]


def from_raw(raw: Any, reader: Reader, applied: Array | None = None) -> ContinuousRecording:
    """A Raw's recording. ``applied`` is the unit by which MNE multiplied each stored channel."""
    triggers, auxiliary = _roles(raw.info, reader)
    sfreq, notes = raw.info["sfreq"], raw.annotations
    units = np.ones(len(raw.ch_names)) if applied is None else applied

    def load(start: int, stop: int) -> Array:
        data: Array = raw.get_data(start=start, stop=stop, verbose="error")
        return data / units[:, None]

    recording = ContinuousRecording(
        sfreq=reader.rate(sfreq),
        channels=list(raw.ch_names),
        length=int(raw.n_times),
        load=load,
        units=units.tolist(),
        triggers=triggers,
        auxiliary=auxiliary,
    )
    annotations = Annotations()
    for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        annotations.add(round((onset - raw.first_time) * sfreq), round(duration * sfreq), text)
    annotations.mark(recording)
    return recording


def from_epochs(
    epochs: Any, reader: Reader, applied: float = 1.0, columns: Mapping[str, Any] | None = None
) -> SweepRecording:
    """An Epochs' recording, with the labels in ``columns``, or else its codes and metadata."""
    if not epochs.preload:
        epochs = epochs.copy()
        epochs.drop_bad(verbose="error")
    triggers, auxiliary = _roles(epochs.info, reader)
    names = [name for name in epochs.ch_names if name not in triggers + auxiliary]
    table = epochs.metadata
    if isinstance(table, list):  # MNE's form when pandas is absent
        table = {name: [row[name] for row in table] for name in table[0]}
    if columns is None:
        columns = {str(k): list(table[k]) for k in (() if table is None else table)}
    fields = sweep_labels(
        {"trial_duration" if k == "duration" else k: v for k, v in columns.items()}
    )
    labels, fields["bookkeeping"] = with_codes(fields["labels"], epochs.events[:, 2], search=False)
    named = {code: name for name, code in epochs.event_id.items() if name != str(code)}
    if named:
        labels["event_name"] = np.array([named.get(code) for code in epochs.events[:, 2]], object)
    fields["labels"] = labels

    def load(start: int, stop: int) -> Array:
        data: Array = epochs.get_data(names, item=slice(start, stop), verbose="error")
        return data / applied

    return SweepRecording(
        sfreq=reader.rate(epochs.info["sfreq"]),
        tmin=float(epochs.tmin) if reader.tmin is None else reader.tmin,
        channels=names,
        length=len(epochs.events),
        samples=len(epochs.times),
        load=load,
        units=applied,
        **fields,
    )
