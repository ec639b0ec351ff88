"""Several files as one recording."""

import dataclasses
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from sweepgraph import Array, InputError, Signal, Sweeps

from .grids import Grid, describe_change, regrid
from .names import labels_in_names
from .recordings import (
    AnyRecording,
    ContinuousRecording,
    SpectrumRecording,
    SweepRecording,
    with_labels,
)

# Long enough that no window or marker of one file reaches into the next.
_SECONDS_BETWEEN_FILES = 60


def _names(paths: Sequence[Path]) -> list[str]:
    """The files' names without their endings, after those folders in which they differ."""
    paths = [path.absolute() for path in paths]
    parents = list(zip(*(path.parent.parts for path in paths), strict=False))
    shared = next((i for i, names in enumerate(parents) if len(set(names)) > 1), len(parents))
    # The last dot of a name such as 'ABR-5.6kHz' begins no ending.
    names = (re.sub(r"(?i)(\.fif)?\.[a-z][a-z\d]{0,4}$", "", path.name) for path in paths)
    return [
        "_".join([*p.parent.parts[shared:], name]) for p, name in zip(paths, names, strict=True)
    ]


def _with_name_labels(
    parts: Mapping[Path, AnyRecording], warn: Callable[[str], None]
) -> dict[Path, AnyRecording]:
    """Each file takes the labels in its name that it does not have itself."""
    named = labels_in_names(_names(list(parts)), "name", lambda text: warn(f"a file's name {text}"))
    found = dict(zip(parts, named, strict=True))
    lacking = [p.name for p in parts if "level" not in found[p] and "level" not in parts[p].labels]
    if 0 < len(lacking) < len(parts):
        warn(f"{', '.join(lacking)}: no level in the file or its name, such as '30dB'")
    labelled = {}
    for path, part in parts.items():
        count = part.length if isinstance(part, SweepRecording) else len(part.markers)
        for name in sorted({"level", "frequency", "ear"} & set(found[path]) & set(part.labels)):
            own = set(part.labels[name].tolist())
            if len(own) == 1 and found[path][name] not in own:
                warn(f"{path.name} states the {name} {own.pop()}, which overrides its name")
        added = {k: np.full(count, v) for k, v in found[path].items() if k not in part.labels}
        labelled[path] = with_labels(part, added | {**part.labels})
        # A figure in hertz that all names share may as well be the sampling rate.
        labelled[path].incidental = [*part.incidental, *added.keys() - {"level", "attenuation"}]
    return labelled


def _grid(recording: SweepRecording) -> Grid:
    return Grid(recording.sfreq, recording.tmin, recording.samples)


def _on_grid(recording: SweepRecording, grid: Grid) -> SweepRecording:
    def load(start: int, stop: int) -> Array:
        return regrid(recording.load(start, stop), _grid(recording), grid)

    return dataclasses.replace(recording, load=load, **grid._asdict())


def _with_shared_channels(
    parts: Mapping[Path, AnyRecording], warn: Callable[[str], None]
) -> dict[Path, AnyRecording]:
    """A channel that one file leaves out, as bad or flat, is left out of all."""
    unused = {name.lower() for part in parts.values() for name in part.auxiliary}
    kept = {}
    for path, part in parts.items():
        rows = [i for i, name in enumerate(part.channels) if name.lower() not in unused]
        if 0 < len(rows) < len(part.channels):
            lost = ", ".join(name for name in part.channels if name.lower() in unused)
            warn(f"{lost} is left out of all files, since one of them leaves it out")
            part = _with_rows(part, rows)
        kept[path] = part
    return kept


def _with_rows(part: AnyRecording, rows: list[int]) -> AnyRecording:
    def load(start: int, stop: int) -> Array:
        return part.load(start, stop)[..., rows, :]

    return dataclasses.replace(part, channels=[part.channels[i] for i in rows], load=load)


def combine(parts: Mapping[Path, AnyRecording], warn: Callable[[str], None]) -> list[AnyRecording]:
    """The files' recordings, labelled and made to fit together."""

    def layout(part: AnyRecording) -> str:
        kind = "sweeps" if isinstance(part, SweepRecording) else f"a signal at {part.sfreq:g} Hz"
        return f"{kind} of {', '.join(part.channels)}"

    spectra = [path for path, part in parts.items() if isinstance(part, SpectrumRecording)]
    if 0 < len(spectra) < len(parts):
        warn(f"{', '.join(path.name for path in spectra)}: spectra, not waveforms, and left out")
        parts = {path: part for path, part in parts.items() if path not in spectra}
    parts = _with_shared_channels(parts, warn)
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
