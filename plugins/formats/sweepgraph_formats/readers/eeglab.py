"""EEGLAB's data sets. MNE reads the samples."""

from pathlib import Path
from typing import Any

import numpy as np
from sweepgraph import Array

from ..files.channels import stated_kinds
from ..files.from_mne import from_epochs, from_raw
from ..files.labels import tidy_labels
from ..files.mat_files import MatFile
from ..files.recordings import AnyRecording, ContinuousRecording, Markers

_OWN_FIELDS = (
    "type",
    "latency",
    "duration",
    "epoch",
    "urevent",
    "channel",
    "code",
    "bvtime",
    "bvmknum",
)


def _listed(field: Any) -> list[Any]:
    """A field's value for each event, with None where it is empty or no single value."""
    values = field if isinstance(field, list | np.ndarray) and np.ndim(field[:0]) else [field]
    return [None if np.ndim(value) or value is None else value for value in values]


def _with_types(recording: AnyRecording, places: Any) -> AnyRecording:
    """MNE takes a channel for EEG if it does not know its type."""
    if isinstance(places, dict) and "type" in places and "labels" in places:
        names, types = ([str(x or "") for x in _listed(places[k])] for k in ("labels", "type"))
        types = types or [""] * len(names)
        recording.kinds = stated_kinds(names, types, [None] * len(names)) | {**recording.kinds}
    return recording


class Eeglab(MatFile):
    """EEGLAB's .set, continuous or in epochs. Further fields of its events are labels."""

    name = "eeglab"
    extensions = (".set",)

    def recognises(self, path: Path) -> bool:
        return path.suffix.lower() == ".set"

    def read(self, path: Path) -> AnyRecording:
        import mne
        import pymatreader

        self.check_size(path)
        self.files.extend(other for other in [path.with_suffix(".fdt")] if other.exists())
        fields = ["EEG", "event", "trials", "pnts", "srate", "xmin", "chanlocs"]
        facts = pymatreader.read_mat(path, variable_names=fields)
        facts = {name: facts.get("EEG", facts).get(name) for name in fields}
        listed = facts["event"] if isinstance(facts["event"], dict) else {}
        events = {name: _listed(values) for name, values in listed.items()}
        latencies = np.array(events.get("latency", ()), float) - 1
        columns = {
            k: v for k, v in events.items() if k not in _OWN_FIELDS and len(v) == len(latencies)
        }
        if (count := int(facts["trials"] or 1)) == 1:
            raw = mne.io.read_raw_eeglab(path, verbose="error")
            recording = from_raw(raw, self, np.full(len(raw.ch_names), 1e-6))
            self._label(recording, latencies, columns)
            return _with_types(recording, facts["chanlocs"])
        rows = self._at_time_zero(latencies, count, facts)
        columns["event"] = events.get("type", [])
        columns = {k: [None if row < 0 else v[row] for row in rows] for k, v in columns.items()}
        # MNE would name each epoch after all of the events within it.
        plain = np.c_[np.arange(count), np.zeros(count, int), np.ones(count, int)]
        epochs = mne.read_epochs_eeglab(path, plain, {"1": 1}, verbose="error")
        return _with_types(from_epochs(epochs, self, 1e-6, columns), facts["chanlocs"])

    def _at_time_zero(self, latencies: Array, count: int, facts: dict[str, Any]) -> list[int]:
        """The index of each epoch's event at time 0, or -1. Latencies run on through the epochs."""
        samples, zero = int(facts["pnts"]), -float(facts["xmin"]) * float(facts["srate"])
        self.limit(8 * count * samples)
        epochs = np.rint((latencies - zero) / samples)
        apart = np.abs(latencies - zero - epochs * samples)
        near = np.flatnonzero((apart < 1.5) & (epochs >= 0) & (epochs < count))
        rows = [-1] * count
        for index in near[np.argsort(apart[near], kind="stable")][::-1].tolist():
            rows[int(epochs[index])] = index
        if lacking := rows.count(-1):
            self.warn(f"has {lacking} epochs without an event at time 0")
        if tied := np.count_nonzero(apart[near] < 0.5) - len(set(epochs[near][apart[near] < 0.5])):
            self.warn(f"has {tied} further events at time 0: each epoch takes its first")
        return rows

    def _label(
        self, recording: ContinuousRecording, latencies: Array, columns: dict[str, Any]
    ) -> None:
        stored = np.rint(np.nan_to_num(latencies) + 0.01).astype(int)
        rows = {sample: row for row, sample in enumerate(stored.tolist())}
        found = [rows.get(sample) for sample in recording.markers.samples.tolist()]
        columns = {
            k: [None if row is None else v[row] for row in found] for k, v in columns.items()
        }
        labels = tidy_labels(columns) | {**recording.markers.labels}
        recording.markers = Markers(recording.markers.samples, labels)
