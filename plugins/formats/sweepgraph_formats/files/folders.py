"""Several files as one recording."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np
from sweepgraph import Array, InputError, Signal, Sweeps

from .grids import Grid, describe_change, regrid
from .labels import labels_in_name
from .recordings import AnyRecording, ContinuousRecording, Markers, SweepRecording

# Long enough that no window or marker of one file reaches into the next.
_SECONDS_BETWEEN_FILES = 60


def _labelled(recording: AnyRecording, found: Mapping[str, float]) -> AnyRecording:
    count = recording.length if isinstance(recording, SweepRecording) else len(recording.markers)
    labels = {name: np.full(count, value) for name, value in found.items()} | {**recording.labels}
    if isinstance(recording, SweepRecording):
        return dataclasses.replace(recording, labels=labels)
    return dataclasses.replace(recording, markers=Markers(recording.markers.samples, labels))


def _with_name_labels(
    parts: Mapping[Path, AnyRecording], warn: Callable[[str], None]
) -> dict[Path, AnyRecording]:
    """Files that lack a level take the one in their name, if the names differ in it."""
    found = {path: labels_in_name(path.stem) for path in parts}
    if any(path.stem.isdigit() and not found[path] for path in parts):
        found = {path: {} if path.stem.isdigit() else found[path] for path in parts}
    # A figure in hertz that all names share may as well be the sampling rate.
    if len({labels.get("frequency") for labels in found.values()}) == 1:
        for labels in found.values():
            labels.pop("frequency", None)
    lacking = [p.name for p in parts if "level" not in found[p] and "level" not in parts[p].labels]
    if 0 < len(lacking) < len(parts):
        warn(f"{', '.join(lacking)}: no level in the file or its name, such as '30dB'")
    return {path: _labelled(part, found[path]) for path, part in parts.items()}


def _grid(recording: SweepRecording) -> Grid:
    return Grid(recording.sfreq, recording.tmin, recording.samples)


def _on_grid(recording: SweepRecording, grid: Grid) -> SweepRecording:
    def load(start: int, stop: int) -> Array:
        return regrid(recording.load(start, stop), _grid(recording), grid)

    return dataclasses.replace(recording, load=load, **grid._asdict())


def combine(parts: Mapping[Path, AnyRecording], warn: Callable[[str], None]) -> list[AnyRecording]:
    """The files' recordings, labelled and made to fit together."""

    def layout(part: AnyRecording) -> str:
        kind = "sweeps" if isinstance(part, SweepRecording) else f"a signal at {part.sfreq:g} Hz"
        return f"{kind} of {', '.join(part.channels)}"

    (first, model), *others = parts.items()
    for path, part in others:
        if layout(part).lower() != layout(model).lower():
            raise InputError(
                f"{first} holds {layout(model)}, but {path.name} holds {layout(part)}: "
                "they are not one recording, so run them one by one"
            )
        part.channels = model.channels
    parts = _with_name_labels(parts, warn)
    cut = {path: part for path, part in parts.items() if isinstance(part, SweepRecording)}
    if not cut:
        return list(parts.values())
    grid = Counter(map(_grid, cut.values())).most_common(1)[0][0]
    for path, part in cut.items():
        if _grid(part) != grid:
            warn(f"{path.name} {describe_change(_grid(part), grid)}")
    return [_on_grid(part, grid) for part in cut.values()]


def stream(parts: list[AnyRecording], chunk: int | None) -> Iterator[tuple[float, Signal | Sweeps]]:
    """The part read so far and the next message. A gap separates continuous files."""
    offset = 0
    for done, part in enumerate(parts):
        messages: Iterator[tuple[float, Signal | Sweeps]]
        if isinstance(part, ContinuousRecording):
            samples = part.markers.samples
            offset -= int(samples.min(initial=0)) if done else 0
            messages = part.messages(chunk, offset)
            end = samples.max(initial=part.position(part.length))
            offset += int(end + _SECONDS_BETWEEN_FILES * part.sfreq)
        else:
            messages = part.messages(chunk)
        for fraction, message in messages:
            yield (done + fraction) / len(parts), message
