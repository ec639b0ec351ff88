"""Choosing a continuous recording's events: from a table, a trigger channel or its markers."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import sweepgraph
from sweepgraph import Array, InputError, suggest

from .labels import label_name, label_values, level_unit, split_unit, tidy_labels
from .numbers import decimal_mark, number
from .reader import Reader
from .recordings import ContinuousRecording, Markers
from .time_axes import SECONDS
from .triggers import analogue_onsets, digital_onsets, steps

TRIGGER_NAME = re.compile(
    r"(dig(ital)?[ _]?)?(d?trig(ger)?s?|trg|markers?|events?|status|stim?|ttl|sync)"
    r"([ _]?(channel|code|id|in))?[ _]?\d*",
    re.IGNORECASE,
)
_TABLE_NAME = re.compile(r"(?:(.*)[-_. ])?events\.(?:tsv|csv|txt)", re.IGNORECASE)
_TIMES = ("onset", "time", "sample")
# BIDS's own 'duration' is often that of the trigger pulse, or of a whole trial.
_OWN_COLUMNS = {"stimulus_duration": "duration", "gain": "gain"}
_CODES = ("value", "trial_type", "type", "description", "label")


def is_events_table(path: Path) -> bool:
    """Whether a file's name is that of an events table."""
    return bool(_TABLE_NAME.fullmatch(path.name))


def table_beside(path: Path) -> Path | None:
    """The table ``x_events.tsv`` or ``events.tsv`` beside ``x.edf``, or BIDS's ``x_eeg.edf``."""
    stem = path.stem.lower()
    tables = {
        (match[1] or "").lower(): other
        for other in sorted(path.parent.iterdir())
        if (match := _TABLE_NAME.fullmatch(other.name)) and other != path
    }
    names = (stem, re.sub(r"[-_](i?eeg|meg|raw)$", "", stem), "")
    return next((tables[name] for name in names if name in tables), None)


def read_events(path: Path, recording: ContinuousRecording, reader: Reader) -> Markers:
    """The events of a table with a column ``onset`` or ``time`` in seconds, or ``sample``."""
    heading = "onset"
    for _, cells in sweepgraph.read_rows(path):
        names = {split_unit(c)[0].lower(): " ".join(c.lower().split()) for c in cells}
        if found := [names[name] for name in _TIMES if name in names]:
            heading = found[0]
            break
    rows = sweepgraph.read_table(path, [heading])
    if not recording.fixed_length and rows and not path.read_bytes().endswith(b"\n"):
        reader.warn(f"was cut off, and the last line of {path.name} is left out")
        rows.pop()
    if not rows:
        raise InputError(f"has the events table {path.name}, which lists no events")
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    cells = columns.pop(heading)
    decimal = reader.decimal or decimal_mark(cells, reader.option("decimal"))
    times = np.array([number(cell, decimal) for cell in cells], dtype=float)
    if not np.isfinite(times).all():
        wrong = cells[int(np.argmin(np.isfinite(times)))]
        raise InputError(
            f"has the events table {path.name}, whose {heading} '{wrong}' is no number"
        )
    name, unit = split_unit(heading)
    rate = 1 if name == "sample" else SECONDS.get(unit, 1) * recording.sfreq
    samples = np.rint(times * rate).astype(int)
    if name == "sample" or not recording.clocked:
        samples = recording.position(samples)
    recording.level_unit = level_unit(list(columns)) or recording.level_unit
    labels = tidy_labels({k: v for k, v in columns.items() if label_name(k) or k in _OWN_COLUMNS})
    labels = {_OWN_COLUMNS.get(k, k): v for k, v in labels.items() if any(x is not None for x in v)}
    # A table that gives the levels has mapped its codes already.
    if not {"event", "level", "frequency", "stimulus"} & set(labels):
        codes = (label_values("event", columns[name]) for name in _CODES if name in columns)
        usable = (values for values in codes if any(v is not None for v in values))
        labels["event"] = next(usable, np.ones(len(rows), int))
    return Markers(samples, labels)


def find_name(name: str, names: Sequence[str], what: str) -> int:
    """The index of a name, in any letter case."""
    for spell in (str, lambda text: text.strip().lower()):
        if spell(name) in (spelled := [spell(each) for each in names]):
            return spelled.index(spell(name))
    raise InputError(f"has no {what} '{name}'. {suggest(name, names)}")


def _from_channel(recording: ContinuousRecording, name: str, reader: Reader) -> Markers:
    row = find_name(name, recording.channels, "trigger channel")

    def blocks() -> Iterator[Array]:
        return (block[row] for _, block in recording.blocks())

    def warn(text: str, option: str) -> None:
        reader.warn(f"has the trigger channel '{name}', which {text}: see {reader.option(option)}")

    if reader.trigger_level is None and (digital := steps(blocks())):
        mask = reader.mask or recording.mask
        found = digital_onsets(*digital, recording.sfreq, mask, lambda text: warn(text, "mask"))
    else:
        pause = reader.trigger_pause * recording.sfreq
        level = reader.trigger_level
        found = analogue_onsets(blocks, level, pause, lambda text: warn(text, "trigger_level"))
    return Markers(recording.position(found.samples), found.labels)


def join_markers(parts: Sequence[Markers]) -> Markers:
    """Markers with the same labels, as one."""
    parts = [part for part in parts if len(part)]
    if len(parts) < 2:
        return parts[0] if parts else Markers()
    labels = {
        k: np.concatenate([p.labels[k].astype(object) for p in parts]) for k in parts[0].labels
    }
    return Markers(np.concatenate([part.samples for part in parts]), labels)


def choose_events(recording: ContinuousRecording, path: Path | None, reader: Reader) -> Markers:
    """The events from one place only, so that none is counted twice, in order of time."""
    table = table_beside(path) if path and not reader.trigger else None
    if reader.events == "annotations":
        markers = join_markers([recording.markers, recording.other_markers])
    elif table := Path(reader.events) if reader.events else table:
        if path and not table.exists() and (path.parent / table).exists():
            table = path.parent / table
        reader.files.append(table)
        markers = read_events(table, recording, reader)
    elif reader.trigger:
        markers = _from_channel(recording, reader.trigger, reader)
    else:
        found = {f"trigger='{n}'": _from_channel(recording, n, reader) for n in recording.triggers}
        found["events=annotations"] = recording.markers or recording.other_markers
        used = max(found, key=lambda option: len(found[option]))
        markers = found.pop(used)
        for option, unused in found.items():
            if not np.isin(unused.samples, markers.samples).all():
                reader.warn(
                    f"has events in several places. The {len(markers)} of {used} are used; for "
                    f"{len(unused)} others, use {reader.option(option)}"
                )
    markers = markers.take(np.argsort(markers.samples, kind="stable"))
    end = recording.position(recording.length)
    if outside := np.count_nonzero((markers.samples < 0) | (markers.samples >= end)):
        text = f"lasts {end / recording.sfreq:g} s, and {outside} of its events lie outside that"
        if outside == len(markers) and table:
            raise InputError(f"{text}. {table.name} must count seconds from the first sample")
        reader.warn(text)
    if recording.sample_labels:
        rows = recording.position(np.arange(recording.length - 1)).searchsorted(markers.samples)
        labels = {name: values[rows] for name, values in recording.sample_labels.items()}
        markers = Markers(markers.samples, labels | {**markers.labels})
    return markers
