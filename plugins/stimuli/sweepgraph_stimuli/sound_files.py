"""Writing a stimulus or a sequence as a sound file."""

import itertools
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import soundfile
from sweepgraph import InputError, check_writable

from . import event_tables
from .stimulus import Stimulus

# Sixteen bits would round a quiet stimulus to zero.
_FORMATS = {".wav": ("WAV", "FLOAT"), ".flac": ("FLAC", "PCM_24")}
_QUIETEST_IN_24_BITS = 2**-16
_LARGEST_WAV = 2**32 - 2**10


def write_sound(stimulus: Stimulus, path: Path, overwrite: bool = False) -> str:
    """Write the sound, and for a sequence its events table. Returns a description of them."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the name must end in {' or '.join(_FORMATS)}")
    if stimulus.sfreq % 1:
        raise InputError(f"a sound file needs a whole sampling rate, not {stimulus.sfreq:g} Hz")
    kind, subtype = _FORMATS[path.suffix.lower()]
    table = event_tables.table_path(path)
    targets = [path, table] if stimulus.rate or stimulus.interval else [path]
    check_writable(targets, overwrite)
    chunks = stimulus.read(None)
    first = next(chunks)
    further = sorted({name for each in stimulus.interleaved() for name in each.labels()})
    # Nothing takes its final name until all is written, since a late chunk may yet clip.
    partial = [target.with_name(f".{target.name}.part") for target in targets]
    peak, count, sfreq = 0.0, 0, int(first.sfreq)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            file = soundfile.SoundFile(partial[0], "w", sfreq, len(first.data), subtype, None, kind)
            stack.enter_context(file)
            texts = [stack.enter_context(p.open("w", encoding="utf-8")) for p in partial[1:]]
            for text in texts:
                text.write(event_tables.heading(stimulus.run.level_unit, further))
            for chunk in itertools.chain([first], chunks):
                if kind == "WAV" and 4 * len(chunk.data) * chunk.stop > _LARGEST_WAV:
                    raise InputError(
                        "a WAV file holds at most 4 GiB: lower the count, or use .flac"
                    )
                file.write(chunk.data.T)
                for text in texts:
                    text.write(event_tables.lines(chunk.events, sfreq, further))
                sound = chunk.data[[name != "trigger" for name in chunk.channels]]
                peak, count = max(peak, np.abs(sound).max()), count + len(chunk.events)
        if kind == "FLAC" and peak < _QUIETEST_IN_24_BITS:
            raise InputError("the sound is too quiet for the 24 bits of FLAC: write a .wav file")
        for source, target in zip(partial, targets, strict=True):
            source.replace(target)
    except (OSError, soundfile.LibsndfileError) as error:
        raise InputError(f"cannot write {path}: {error}") from error
    finally:
        for source in filter(Path.exists, partial):
            source.unlink()
    events = f"; {count} events in {table}" if len(targets) > 1 else ""
    return (
        f"{path}: {chunk.stop / sfreq * 1e3:.3f} ms at {sfreq} Hz, peak {peak:.4g}, "
        f"channels {', '.join(first.channels)}{events}"
    )
