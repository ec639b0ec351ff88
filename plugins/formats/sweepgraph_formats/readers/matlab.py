"""MATLAB files, version 7.3 too: arrays of sweeps, continuous signals, and FieldTrip's trials."""

import math
import re
import shlex
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from sweepgraph import Array, InputError

from ..files.axes import arranged, guess_axes
from ..files.channels import channel_kind
from ..files.fieldtrip import find_trials, from_fieldtrip
from ..files.labels import label_name, split_unit
from ..files.mat_events import mark_onsets, may_be_onsets
from ..files.mat_files import MatFile
from ..files.matrices import RATE_NAME, list_arrays, scalar, sweep_fields, with_times
from ..files.recordings import (
    AnyRecording,
    ContinuousRecording,
    SweepRecording,
    hold_signal,
    hold_sweeps,
    numbered,
)
from ..files.units import HERTZ, parse_unit

_MEANINGS = {
    "sfreq": RATE_NAME,
    "tmin": r"tmin|t0",
    "times": r"t|times?",
    "sweeps": r"sweeps|data|epochs|trials",
    "channels": r"channels|ch(an(nel)?)?_?(names|labels)|electrodes",
}
# A signal has at least this many samples, and far more of them than channels.
_LEAST_SIGNAL, _LOPSIDED = 1000, 50


def _meaning(name: str) -> str:
    """The sweep file's name for a variable or a structure's field."""
    field = name.rpartition(".")[2].lower()
    bare = split_unit(field)[0]
    return next((k for k, pattern in _MEANINGS.items() if re.fullmatch(pattern, bare)), field)


def _kinship(name: str, other: str) -> tuple[int, int]:
    """How closely two fields belong together, by the structures that they lie in."""
    mine, theirs = name.split(".")[:-1], other.split(".")[:-1]
    shared = next((i for i in range(len(mine), 0, -1) if mine[:i] == theirs[:i]), 0)
    return shared, shared - len(theirs)


class Matlab(MatFile):
    """A MATLAB array of sweeps or a signal, with its rate, events and labels in other variables."""

    name = "matlab"
    extensions = (".mat",)

    def read(self, path: Path) -> AnyRecording:
        import pymatreader

        self.check_size(path)
        content = pymatreader.read_mat(path)
        self.path, self.lengths = path, dict[str, list[int]]()
        self.variables = dict(self._flattened(content))
        listed = self._events_variable()
        if structure := find_trials(content, self):
            recording = from_fieldtrip(structure, self)
            if listed and isinstance(recording, ContinuousRecording):
                self._mark(recording, listed, {})
            return recording
        continuous = self.layout == "continuous" or bool(self.events or self.trigger)
        chosen = self._choose(continuous, listed)
        arrays = self._beside(chosen, listed)
        stated = next((str(arrays.pop(k)) for k in ("unit", "units") if k in arrays), "")
        unit = parse_unit(stated or split_unit(chosen)[1])
        if continuous:
            return self._signal(chosen, listed, arrays, unit)
        return self._sweeps(chosen, arrays, unit)

    def _flattened(
        self, content: Mapping[str, Any], prefix: str = ""
    ) -> Iterator[tuple[str, Array]]:
        for name, value in content.items():
            if isinstance(value, dict):
                yield from self._flattened(value, f"{prefix}{name}.")
            elif not name.startswith("__"):
                try:
                    yield prefix + name, np.asarray(value)
                except ValueError:  # a cell array of unequal parts
                    parts = [np.atleast_1d(x) for x in value if not isinstance(x, list | dict)]
                    alike = len(parts) == len(value) and len({x.ndim for x in parts}) == 1
                    if alike and all(x.dtype.kind in "iuf" for x in parts):
                        yield prefix + name, self._padded(prefix + name, parts)

    def _padded(self, name: str, parts: list[Array]) -> Array:
        """Arrays of unequal sizes as one, filled up with NaN."""
        shape = (len(parts), *np.max([part.shape for part in parts], axis=0).tolist())
        self.limit(8 * math.prod(shape))
        padded = np.full(shape, np.nan)
        for target, part in zip(padded, parts, strict=True):
            target[tuple(map(slice, part.shape))] = part
        if padded.ndim == 2:
            self.lengths[name] = list(map(len, parts))
        return padded

    def _unclear(self, problem: str, **guesses: object) -> InputError:
        """An error that lists the variables, and the command that would read them."""
        given = {k: getattr(self, k) for k in ("variable", "events", "trigger", "layout", "sfreq")}
        if not (self.sfreq or {"sfreq", "times"} & set(map(_meaning, self.variables))):
            given["sfreq"] = "HERTZ"
        settings = {key: value for key, value in (given | guesses).items() if value is not None}
        words = (word for k, v in settings.items() for word in ("--set", f"{self.node}.{k}={v}"))
        held = list_arrays({name: values.shape for name, values in self.variables.items()})
        return InputError(
            f"{self.path} holds {held}. {problem}. Correct this command where it is wrong: "
            f"{shlex.join(['sweepgraph', 'inspect', str(self.path), *words])}"
        )

    def _called(self, asked: str) -> str | None:
        """The variable of a name in any letter case, or the one structure's field of that name."""
        found = [k for k in self.variables if f".{k}".lower().endswith(f".{asked}".lower())]
        return asked if asked in found else found[0] if len(found) == 1 else None

    def _events_variable(self) -> str | None:
        """The variable that the user named as the events or the trigger, if it is one."""
        if found := self._called(self.events or self.trigger or ""):
            return found
        places = (folder / (self.events or "") for folder in (Path(), self.path.parent))
        if self.events != "start" and not any(place.exists() for place in places):
            raise self._unclear(f"There is no variable or file '{self.events}'", events="VARIABLE")
        return None

    def _choose(self, continuous: bool, listed: str | None) -> str:
        """The variable that holds the EEG."""
        if self.variable:
            if not (named := self._called(self.variable)):
                raise self._unclear(f"There is no variable '{self.variable}'", variable="NAME")
            return named
        arrays = {
            name: values
            for name, values in self.variables.items()
            if values.ndim and values.dtype.kind in "iuf" and name != listed
            if _meaning(name) != "times" and not label_name(_meaning(name))
        }
        longest = max((max(values.shape) for values in arrays.values()), default=0)
        signals = [k for k, v in arrays.items() if 2 * max(v.shape) > longest and v.ndim < 3]
        signals = [name for name in signals if not channel_kind(name)] or signals
        found = signals if continuous else [name for name in arrays if arrays[name].ndim > 1]
        found = [name for name in found if _meaning(name) == "sweeps"] or found
        if not (continuous or self.layout or self.axes) and signals and longest >= _LEAST_SIGNAL:
            signal = arrays[signals[0]]
            marks = [
                name
                for name, values in self.variables.items()
                if may_be_onsets(values, longest)
                or (values.shape == (longest,) and channel_kind(name) == "trigger")
            ]
            largest = all(arrays[name].size < signal.size or channel_kind(name) for name in found)
            if signal.size * _LOPSIDED <= longest**2 and (marks or largest):
                raise self._unclear(
                    f"'{signals[0]}' looks like a continuous signal, which needs its events",
                    variable=signals[0],
                    events=marks[0] if marks else "VARIABLE",
                )
        if len(found) != 1:
            guess = max(found, key=lambda name: arrays[name].size, default="NAME")
            raise self._unclear("It is unclear which of them is the EEG", variable=guess)
        return found[0]

    def _beside(self, chosen: str, listed: str | None) -> dict[str, Array]:
        """The other variables by their meanings. Of two with one meaning, the nearer one counts."""
        arrays: dict[str, Array] = {}
        self.spelled: dict[str, str] = {}
        others = [name for name in self.variables if name not in (chosen, listed)]
        for name in sorted(others, key=lambda name: _kinship(chosen, name), reverse=True):
            values, meaning = self.variables[name], _meaning(name)
            if meaning == "sfreq" and values.dtype.kind in "iuf":
                values = values * float(HERTZ.get(split_unit(name)[1], 1))
            first = self.spelled.setdefault(meaning, name)
            known = arrays.setdefault(meaning, values)
            rival = _kinship(chosen, first) == _kinship(chosen, name) and meaning == "sfreq"
            if rival and not (self.sfreq or np.array_equal(known, values)):
                raise self._unclear(f"'{first}' and '{name}' give two rates", sfreq="HERTZ")
        return arrays

    def _timed(self, arrays: dict[str, Array], samples: int) -> dict[str, Array]:
        """The arrays with the rate and start that a variable of times gives."""
        if (times := arrays.pop("times", None)) is not None and times.shape == (samples,):
            arrays = with_times(arrays, times, split_unit(self.spelled["times"])[1], self)
        if not (self.sfreq or "sfreq" in arrays):
            raise self._unclear("It states no sampling rate", sfreq="HERTZ")
        return arrays

    def _signal(
        self, name: str, listed: str | None, arrays: dict[str, Array], unit: float | None
    ) -> ContinuousRecording:
        data = np.atleast_2d(self.variables[name])
        if data.ndim > 2 or data.dtype.kind not in "iuf":
            raise self._unclear(f"'{name}' is no signal of channels × samples", variable="NAME")
        data = data.T if len(data) > data.shape[1] else data
        arrays = self._timed(arrays, data.shape[1])
        texts = (arrays.get(key, np.zeros(0)) for key in ("channels", "labels", "label", "names"))
        names = next((np.char.strip(x).ravel().tolist() for x in texts if x.dtype.kind == "U"), [])
        if len(names) != len(data):
            names = numbered(len(data))
            if listed and self.variables[listed].shape[:-1] == (len(data),):
                self.warn(f"has {len(data)} rows in '{name}', read as channels and not conditions")
        # A variable as long as the signal is a trigger channel, and no list of its samples.
        if listed and self.variables[listed].shape == data.shape[1:]:
            data, names = np.vstack([data, self.variables[listed]]), [*names, listed]
            self.trigger, self.events, listed = listed, None, None
        sfreq = self.rate(scalar(arrays, "sfreq"))
        recording = hold_signal(data, names, sfreq=sfreq, units=unit)
        if start := scalar(arrays, "tmin"):
            recording.times = start + np.arange(recording.length) / sfreq
        if listed:
            self._mark(recording, listed, arrays)
        return recording

    def _mark(self, recording: ContinuousRecording, name: str, arrays: dict[str, Array]) -> None:
        mark_onsets(recording, name, values := self.variables[name], arrays)
        if values.ndim == 2 and len(values) > values.shape[1]:
            self.warn(f"has {len(values)} rows in '{name}', each of which is read as a condition")
        self.trigger, self.events = None, "annotations"

    def _sweeps(self, name: str, arrays: dict[str, Array], unit: float | None) -> SweepRecording:
        data = self.variables[name]
        if data.ndim < 2 or data.dtype.kind not in "iuf":
            raise self._unclear(f"'{name}' is no array of sweeps", layout="continuous")
        if lengths := self.lengths.get(name):
            usual, count = Counter(lengths).most_common(1)[0]
            self.warn(f"has {len(lengths) - count} sweeps without {usual} samples: left out")
            data = np.where(np.c_[lengths] == usual, data[:, :usual], np.nan)
        axes = self.axes or (["sweeps", "samples"] if lengths else self._axes(name, arrays))
        data, arrays = arranged(data, axes, arrays)
        arrays = self._timed(arrays, data.shape[-1])
        return hold_sweeps(data, units=unit, **sweep_fields(data.shape, data.dtype, arrays, self))

    def _axes(self, name: str, arrays: Mapping[str, Array]) -> list[str]:
        data = self.variables[name]
        if self.layout and data.ndim < 4:
            inner = ["channels", "samples"][3 - data.ndim :]
            return [*inner, "sweeps"] if self.layout == "columns" else ["sweeps", *inner]
        axes, verdict = guess_axes(data, arrays, name == "sweeps")
        setting = f"[{','.join(axes)}]"
        if verdict == "unclear" and data.ndim == 2:
            raise self._unclear(
                f"The sweeps of '{name}' may be its rows, or its columns (layout=columns)",
                layout="rows",
            )
        if verdict == "unclear":
            problem = f"It is unclear which axis of '{name}' is which. One may be a label, as level"
            raise self._unclear(problem, axes=setting)
        if verdict == "guessed":
            self.warn(f"is read as {' × '.join(axes)}: to change that, see {self.option('axes')}")
        return axes
