"""From what a reader found to a recording that is checked, in volts and has its events."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from sweepgraph import Array, InputError

from .amplitudes import NOMINAL, PLAUSIBLE, activity, guess_unit
from .channels import choose_channels, expects_sound, mark_channels, without_other_rows
from .events import choose_events, find_name
from .reader import Reader
from .recordings import (
    AnyRecording,
    ContinuousRecording,
    SpectrumRecording,
    SweepRecording,
    first_block,
)
from .units import parse_unit


def _shortened(text: str, most: int = 600) -> str:
    """A message that quotes a damaged file may be very long."""
    return text if len(text) <= most else f"{text[: most // 2]} … {text[-most // 2 :]}"


@contextmanager
def blaming(name: object, kind: str = "readable") -> Iterator[None]:
    """Name the file in errors. Whatever a library raises on a file, the file is the cause."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(name)):
            raise
        separator = " " if str(error).split()[0] in _VERBS else ": "
        raise InputError(f"{name}{separator}{_shortened(str(error))}") from error
    except NotImplementedError as error:
        raise InputError(
            f"{name} is a kind of {kind} file that is not supported: {error}"
        ) from error
    except Exception as error:
        cause = _shortened(str(error)) or type(error).__name__
        raise InputError(f"{name} is truncated, damaged or not {kind}: {cause}") from error


_VERBS = ("is", "has", "holds", "lacks", "lasts", "lists", "needs", "should", "states", "unpacks")


def _check(recording: AnyRecording) -> None:
    if not 0 < recording.sfreq < math.inf:
        raise InputError(f"states an impossible sampling rate of {recording.sfreq:g} Hz")
    if not (recording.length and recording.channels and getattr(recording, "samples", 1)):
        raise InputError("holds no samples")
    if not math.isfinite(getattr(recording, "tmin", 0)):
        raise InputError("has a tmin that is not a number")


def _how_to_set(reader: Reader) -> str:
    return f"To set the unit, use {reader.option('unit=UNIT')}"


def _volts(recording: AnyRecording, rows: list[int], reader: Reader) -> Array:
    """The volts that a stored 1 stands for, in each of the channels in ``rows``."""
    stated = recording.units
    if reader.unit:
        stated = parse_unit(reader.unit)
    units = [stated[row] if isinstance(stated, Sequence) else stated for row in rows]
    if reader.unit and reader.unit.lower().endswith("pa"):
        return np.array(units)
    # A microphone's output is nothing like EEG in size.
    if expects_sound(recording, reader):
        known = [unit is not None and not math.isnan(unit) for unit in units]
        if not all(known):
            reader.warn(f"states no unit, so a 1 is taken for a pascal. {_how_to_set(reader)}")
        # A sound file's full scale is arbitrary.
        recording.calibrated &= not any(unit is not None and math.isnan(unit) for unit in units)
        return np.array([unit if ok else 1.0 for unit, ok in zip(units, known, strict=True)])
    first = recording.load(0, first_block(recording))
    steps = np.array([activity(first[..., row, :]) for row in rows])

    def typical(values: Array) -> float:
        return float(np.median(values[values > 0])) if (values > 0).any() else math.nan

    def tell(text: str) -> None:
        reader.warn(f"{text}. {_how_to_set(reader)}")

    if None in units:
        guess = guess_unit(typical(steps[[unit is None for unit in units]]), tell)
        units = [guess if unit is None else unit for unit in units]
    volts = np.array(units, float)
    if np.isnan(volts).any():
        tell(
            "has no calibration, so it is scaled to the usual size of EEG. Amplitudes are then "
            "arbitrary, and nothing is called absent"
        )
        recording.calibrated = False
        volts[:] = NOMINAL / np.nan_to_num(typical(steps), nan=1)
    step = typical(steps * volts)
    # Averaging leaves far less noise than single sweeps have.
    least = PLAUSIBLE[0] / (10 if "averages" in recording.labels else 1)
    if recording.calibrated and (step < least or step > PLAUSIBLE[1]):
        tell(f"has implausible amplitudes for EEG: {step:.2g} V from one sample to the next")
    return volts


def prepare(recording: AnyRecording, path: Path | None, reader: Reader) -> AnyRecording:
    """The recording with its events chosen, and only the channels to analyse, in volts."""
    _check(recording)
    if isinstance(recording, SpectrumRecording):
        return recording
    if isinstance(recording, SweepRecording):
        recording = without_other_rows(recording, reader)
    names = list(recording.channels)
    mark_channels(recording, path, reader)
    if isinstance(recording, ContinuousRecording):
        choose_events(recording, path, reader)
        if reader.trigger and not reader.events:
            known = [*names, *(name for part in recording.other_rates for name in part.channels)]
            named = known[find_name(reader.trigger, known, "trigger channel")]
            recording.triggers = list(dict.fromkeys([named, *recording.triggers]))
    chosen = choose_channels(recording, reader)
    rows = [i for i, name in enumerate(names) if name in chosen]
    volts = _volts(recording, rows, reader)[:, None]
    bad = np.array(getattr(recording, "bad", ()), int)

    def load(start: int, stop: int) -> Array:
        with blaming(path or "the input", getattr(reader, "name", "readable")):
            data: Array = recording.load(start, stop)[..., rows, :] * volts
        # Sweeps that touch a stretch marked as bad are then rejected, and counted as such.
        if isinstance(recording, ContinuousRecording) and recording.bad:
            spans = np.maximum(bad - recording.position(start), 0)
            for first, last in spans[(spans[:, 1] > 0) & (spans[:, 0] < data.shape[1])]:
                data[:, first:last] = np.nan
        return data

    unused = [n for n in names if n not in (*chosen, *getattr(recording, "triggers", ()))]
    return dataclasses.replace(recording, channels=chosen, auxiliary=unused, load=load, units=1.0)
