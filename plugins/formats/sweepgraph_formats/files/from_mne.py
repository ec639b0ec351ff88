"""MNE's Raw and Epochs as recordings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sweepgraph import Array

from .annotations import Annotations
from .channels import BAD, TRIGGER_NAME, channel_kind
from .codes import with_codes
from .labels import sweep_labels
from .reader import Reader
from .recordings import ContinuousRecording, SweepRecording

_EEG = ("eeg", "seeg", "ecog", "dbs", "csd", "bio")


def _kinds(info: Any) -> dict[str, str]:
    """What MNE knows of the channels that hold no good EEG."""
    types = zip(info["ch_names"], info.get_channel_types(), strict=True)
    kinds = {
        k: channel_kind(kind) or f"of the type {kind}" for k, kind in types if kind not in _EEG
    }
    return kinds | dict.fromkeys(info["bads"], BAD)


def from_raw(raw: Any, reader: Reader, applied: Array | None = None) -> ContinuousRecording:
    """A Raw's recording. ``applied`` is the unit by which MNE multiplied each stored channel."""
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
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
        triggers=[k for k, kind in types.items() if kind == "stim" or TRIGGER_NAME.fullmatch(k)],
        kinds=_kinds(raw.info),
        first_sample=int(raw.first_samp),
    )
    annotations = Annotations()
    for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        # EEGLAB puts a boundary halfway between two samples, and the later one begins anew.
        annotations.add(
            round((onset - raw.first_time) * sfreq + 0.01), round(duration * sfreq), text
        )
    annotations.mark(recording)
    return recording


def from_epochs(
    epochs: Any, reader: Reader, applied: float = 1.0, columns: Mapping[str, Any] | None = None
) -> SweepRecording:
    """An Epochs' recording, with the labels in ``columns``, or else its codes and metadata."""
    if not epochs.preload:
        epochs = epochs.copy()
        epochs.drop_bad(verbose="error")
    types = zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
    names = [k for k, kind in types if kind != "stim" and not TRIGGER_NAME.fullmatch(k)]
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
        kinds=_kinds(epochs.info),
        **fields,
    )
