"""Choosing a continuous recording's events: from a table, a trigger channel or its markers."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from sweepgraph import Array, InputError, suggest

from .annotations import set_aside
from .codes import follows
from .edges import first_edges
from .event_tables import EventTable
from .reader import Reader
from .recordings import ContinuousRecording, Markers, part_at_joins, stored_index
from .sidecars import sidecar
from .triggers import STATUS_CODES, analogue_onsets, digital_onsets, pauses, scaled_steps, steps


def find_name(name: str, names: Sequence[str], what: str) -> int:
    """The index of a name, in any letter case."""
    for spell in (str, lambda text: text.strip().lower()):
        if spell(name) in (spelled := [spell(each) for each in names]):
            return spelled.index(spell(name))
    raise InputError(f"has no {what} '{name}'. {suggest(name, names)}")


def _from_channel(recording: ContinuousRecording, name: str, reader: Reader) -> Markers:
    places = [(p, i) for p in (recording, *recording.other_rates) for i in range(len(p.channels))]
    part, row = places[find_name(name, [p.channels[i] for p, i in places], "trigger channel")]

    def blocks() -> Iterator[Array]:
        return (block[row] for _, block in part.blocks())

    def warn(text: str, option: str) -> None:
        reader.warn(f"has the trigger channel '{name}', which {text}: see {reader.option(option)}")

    digital = None
    if reader.trigger_level is None:
        digital = steps(blocks()) or scaled_steps(blocks(), lambda t: warn(t, "trigger_level"))
    if digital:
        # No code is so large, but the words in which BioSemi gives its state are.
        status = name.lower() == "status" and np.abs(digital[1]).max() > STATUS_CODES
        mask = reader.mask or part.mask or (STATUS_CODES if status else None)
        found = digital_onsets(*digital, part.sfreq, mask, lambda text: warn(text, "mask"))
    else:
        pause = reader.trigger_pause * part.sfreq
        level = reader.trigger_level
        found = analogue_onsets(blocks, level, pause, lambda text: warn(text, "trigger_level"))
    samples = np.rint(found.samples * (recording.sfreq / part.sfreq)).astype(int)
    return Markers(recording.position(samples), found.labels)


def _note_pauses(recording: ContinuousRecording, reader: Reader) -> None:
    for part in recording, *recording.other_rates:
        for row in (i for i, name in enumerate(part.channels) if name.lower() == "status"):
            found = steps(block[row] for _, block in part.blocks())
            if found and (at := pauses(*found) * (recording.sfreq / part.sfreq)).size:
                reader.warn(f"was paused {len(at)} times, and no sweep runs across a pause")
                joins = recording.position(np.rint(at).astype(int))
                recording.joins = [*recording.joins, *joins.tolist()]


def _own_samples(recording: ContinuousRecording) -> Array:
    """Where the recording's own triggers and markers lie. What they lack does not matter here."""
    quiet = Reader()
    names = [name for part in (recording, *recording.other_rates) for name in part.triggers]
    found = [recording.markers, *(_from_channel(recording, name, quiet) for name in names)]
    return np.concatenate([markers.samples for markers in found])


def _from_file(recording: ContinuousRecording, reader: Reader) -> Markers:
    """The events of the trigger channel or of the markers, whichever has more."""
    names = [name for part in (recording, *recording.other_rates) for name in part.triggers]
    found = {name: _from_channel(recording, name, reader) for name in names}
    found[""] = recording.markers or recording.other_markers
    options = {name: f"trigger='{name}'" if name else "events=annotations" for name in found}
    used = max(found, key=lambda name: len(found[name]))
    markers = found.pop(used)
    labels = {**markers.labels}
    for name, other in found.items():
        codes = dict(zip(other.samples.tolist(), other.labels.get("event", ()), strict=False))
        if not np.isin(other.samples, markers.samples).all():
            reader.warn(
                f"has events in several places. The {len(markers)} of {options[used]} are used; "
                f"for {len(other)} others, use {reader.option(options[name])}"
            )
        elif codes:
            # A second channel that marks the same stimuli may tell them apart.
            values = np.array([codes.get(sample) for sample in markers.samples.tolist()], object)
            if not follows(values, labels["event"]):
                labels[name.lower() + "_code" * (name.lower() in labels) or "annotation"] = values
    if recording.markers and not used:
        # A live run marks its own end with a comment.
        kinds = set(map(str, recording.other_markers.labels.get("event", ()))) - {"complete"}
        if kinds:
            reader.warn(
                f"has comments or responses, which are left out ({', '.join(sorted(kinds)[:5])}): "
                f"to use them as events, add {reader.option('events=annotations')}"
            )
    return Markers(markers.samples, labels)


def join_markers(parts: Sequence[Markers]) -> Markers:
    """Several lists of markers as one."""
    parts = [part for part in parts if len(part)]
    if len(parts) < 2:
        return parts[0] if parts else Markers()
    labels = {
        name: np.concatenate(
            [p.labels.get(name, np.full(len(p), None)).astype(object) for p in parts]
        )
        for name in dict.fromkeys(name for part in parts for name in part.labels)
    }
    return Markers(np.concatenate([part.samples for part in parts]), labels)


def choose_events(recording: ContinuousRecording, path: Path | None, reader: Reader) -> None:
    """Set the markers to the events of one place only, so that none is counted twice."""
    table = sidecar(path, "events") if path and not (reader.trigger or reader.events) else None
    if reader.events == "annotations":
        markers = join_markers([recording.markers, recording.other_markers])
    elif reader.events == "start":
        markers = Markers(recording.position(np.zeros(1, int)), {"event": np.ones(1, int)})
    elif table := Path(reader.events) if reader.events else table:
        if path and not table.exists() and (path.parent / table).exists():
            table = path.parent / table
        reader.files.append(table)
        markers = EventTable(table, recording, reader).markers(lambda: _own_samples(recording))
    elif reader.trigger:
        markers = _from_channel(recording, reader.trigger, reader)
    else:
        markers = _from_file(recording, reader)
    markers = markers.take(np.argsort(markers.samples, kind="stable"))
    if "event" in markers.labels:
        roles = set_aside(recording, markers.samples, 1, markers.labels["event"])
        markers = markers.take((roles == "") | (roles == "other"))
    markers = first_edges(markers, reader.warn)
    _note_pauses(recording, reader)
    end = recording.position(recording.length)
    if outside := np.count_nonzero((markers.samples < 0) | (markers.samples >= end)):
        text = f"lasts {end / recording.sfreq:g} s, and {outside} of its events lie outside that"
        if outside == len(markers) and table:
            raise InputError(
                f"{text}. {table.name} must count seconds, or name its unit as in 'onset (ms)'"
            )
        reader.warn(text)
    if recording.bad:
        reader.warn(f"has {len(recording.bad)} stretches marked as bad, whose sweeps are rejected")
    if recording.sample_labels:
        rows = np.clip(stored_index(recording, markers.samples), 0, recording.length - 1)
        labels = {name: values[rows] for name, values in recording.sample_labels.items()}
        markers = Markers(markers.samples, labels | {**markers.labels})
    recording.markers = markers
    part_at_joins(recording)
