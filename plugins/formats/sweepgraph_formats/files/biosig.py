"""What BioSig's binary files and its two kinds of export have in common."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .grids import Record, condition_of, hold_records, side_by_side
from .labels import is_bookkeeping, label_values, passes
from .reader import Reader
from .recordings import SpectrumRecording, SweepRecording

# The largest response of a rodent is several microvolts.
_SMALLEST_RESPONSE = 0.3e-6
_WAVES = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")


def subject_labels(subject: str, references: Sequence[str], memo: str = "") -> dict[str, Any]:
    """Who was recorded. Labs put the ear into either reference, or into the memo."""
    labels = {"subject": subject, "memo": memo}
    labels |= {f"reference_{index}": text for index, text in enumerate(references, 1)}
    for text in *references, memo:
        words = [text, *re.findall(r"(?i)\b(?:left|right)\b", text.replace("_", " "))]
        ears = set(label_values("ear", words).tolist()) & {"left", "right"}
        if len(ears) == 1:
            labels["ear"] = ears.pop()
            break
    return {name: text for name, text in labels.items() if text}


def variable_labels(variables: Iterable[tuple[str, str, Any]]) -> dict[str, Any]:
    """The stimulus, from the name, unit and value of each variable. Unused names are dots."""
    labels = {}
    for name, unit, value in variables:
        if name := name.strip(". ").lower():
            name = re.sub(r"^(level|freq|frequency|phase)-?[a1]$", r"\1", name)
            plain = not unit or name in ("phase", "f1", "f2", "l1", "l2")
            labels[name if plain else f"{name} ({unit})"] = value
    return labels


def cursor_labels(cursors: Iterable[tuple[str, float]]) -> dict[str, float]:
    """The operator's marks, from each cursor's name and its time in ms, negative if unset."""
    labels = {}
    for (name, time), wave in zip(cursors, _WAVES, strict=False):
        if time >= 0:
            name = re.sub(r"\W+", "_", name.lower()).strip("_") or wave
            labels[f"cursor_{name}_latency"] = time / 1e3
    return labels


def holds_spectra(labels: Mapping[str, Any]) -> bool:
    """Whether a record's variables are those of a distortion-product measurement."""
    return {"f1", "f2"} <= set(labels)


def in_groups(records: Sequence[Record]) -> list[Record]:
    """An export's records with the groups that it does not number, if there are several."""
    groups = passes(
        [
            repr([(k, v) for k, v in r.labels.items() if not is_bookkeeping(k) and k != "averages"])
            for r in records
        ]
    )
    if max(groups) == 1:
        return list(records)
    return [
        record._replace(labels={**record.labels, "record_group": group})
        for record, group in zip(records, groups, strict=True)
    ]


def _gain_remedy(gains: Collection[float], unit: float, reader: Reader) -> str:
    if not (stored := sorted({gain for gain in gains if 1 < gain < np.inf})):
        return f"To say what a stored 1 stands for, use {reader.option('unit=UNIT')}"
    name = {1.0: "V", 1e-3: "mV", 1e-6: "uV", 1e-9: "nV"}.get(unit, "V")
    return (
        f"The file stores a gain of {' or '.join(f'{gain:g}' for gain in stored)}. If the "
        f"amplifier had none, {reader.option(f'unit={stored[-1]:g}{name}')} undoes it"
    )


def _repeating_groups(records: Sequence[Record]) -> list[int]:
    groups: dict[str, set[int]] = {}
    for record in records:
        groups.setdefault(condition_of(record), set()).add(record.labels.get("record_group", 0))
    return sorted({group for found in groups.values() if len(found) > 1 for group in found})


def hold_averages(
    channels: Mapping[str, Sequence[Record]],
    reader: Reader,
    decimal: str | None = None,
    unit: float = 1.0,
    gains: Collection[float] = (),
) -> SweepRecording:
    """The recording of each channel's records, whose numbers are in ``unit`` volts, or in dB."""
    channels = dict(sorted(channels.items(), key=lambda item: (len(item[0]), item[0])))
    conditions = [set(map(condition_of, records)) for records in channels.values()]
    if len(channels) > 1 and len(set().union(*conditions)) == sum(map(len, conditions)):
        reader.warn(f"has each condition in one of {', '.join(channels)}, which are read as one")
        channels = {"+".join(channels): [r for records in channels.values() for r in records]}
    records = side_by_side(channels)
    recording = hold_records(records, reader.warn, decimal, channels=list(channels), units=unit)
    labels = {**recording.labels}
    for name in labels:
        if name.startswith("cursor_"):
            labels[name] = labels[name].astype(float)
    recording.labels = labels
    recording.bookkeeping = ["attenuation"] if "level" in labels else []
    # BioSig works the attenuator's setting out from the level and the speaker's calibration.
    if {"level", "attenuation"} <= set(labels):
        recording.level_unit = recording.level_unit or "dB SPL"
    if holds_spectra(labels):
        return SpectrumRecording(**vars(recording))
    phases = labels.get("phase", np.zeros(1))
    if phases.dtype != object and np.array_equal(np.diff(np.unique(phases)), [180]):
        labels["polarity"] = np.where(phases == phases.min(), 1, -1)
        recording.bookkeeping.append("phase")
    if groups := _repeating_groups(records):
        reader.warn(
            f"has the same conditions in its groups {', '.join(map(str, groups))}, as after an "
            "aborted start, or if the next ear or animal got no name of its own. They are pooled: "
            "to keep them apart, add --set 'by=[record_group]'"
        )
    largest = np.nanmax(np.abs(recording.load(0, recording.length)), initial=0) * unit
    if 0 < largest < _SMALLEST_RESPONSE and not reader.unit:
        recording.calibrated = False
        reader.warn(
            f"has implausibly small amplitudes, {largest * 1e6:.2g} µV at most, as after a wrong "
            "gain setting. They are kept as stored, and nothing is called absent. "
            + _gain_remedy(gains, unit, reader)
        )
    return recording
