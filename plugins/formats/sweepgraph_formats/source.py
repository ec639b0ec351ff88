"""The source of the shipped graphs: a file, a folder or a Python object."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar

import sweepgraph
from pydantic import Field
from sweepgraph import Features, InputError, Message, Signal, Source, Sweeps, in_chunks

from .files.folders import stream
from .files.labels import is_bookkeeping
from .files.opening import Opener
from .files.reader import ReadOptions
from .files.recordings import AnyRecording, ContinuousRecording, SpectrumRecording
from .files.relabelling import relabel


def _checked(message: object) -> Message:
    if not isinstance(message, Message):
        raise InputError(f"the input yields a {type(message).__name__}, not Sweeps or a Signal")
    return message


class Recording(Source, ReadOptions):
    """Read the run's input: a file, a folder of files, or from Python an array or MNE object.

    It emits all data channels in volts, as a signal with events or as ready-cut sweeps. Without
    an input it runs the simulated subject.
    """

    name = "recording"
    emits: ClassVar[tuple[type[Message], ...]] = (Signal, Sweeps)
    reads_input = True

    device: dict[str, Any] | None = Field(
        None, description="A live device in place of the input, as `{type: sound_card, ...}`."
    )
    recorded: bool | Path | None = Field(
        None,
        description="A file of sweeps that answer the graph's protocol, as 'recorded_subject'. If "
        "true, the input does.",
    )
    format: str | None = Field(None, description="The reader to use, whatever the file looks like.")
    options: dict[str, Any] = Field({}, description="Further options, for a plugin's reader.")
    simulate: dict[str, Any] = Field(
        {}, description="The parameters of 'simulated_subject', which runs if there is no input."
    )
    picked: list[Any] = Field(
        [],
        description="Filled in by the graph: the channels that `select` picks downstream.",
        json_schema_extra={"from": "select.channel"},
    )

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        shared = self.parameter_values(ReadOptions)
        self.opener = Opener(shared, self.options, self.format, self.id, self.warn)
        self.subject: Source | None = None

    def open(self) -> list[AnyRecording]:
        """The recordings that make up the input."""
        self.opener.node = self.id
        self.opener.wanted = [str(name) for name in self.picked]
        parts = relabel(self.opener.open(self.run.input), self.run.by, self.warn)
        self.run.files.extend(path for path in self.opener.files if path not in self.run.files)
        if self.run.level_unit == "unknown":
            self.run.level_unit = parts[0].level_unit or "unknown"
        self.run.calibrated &= all(part.calibrated for part in parts)
        self.run.fixed_length &= all(part.fixed_length for part in parts)
        self.run.simulated |= any(part.simulated for part in parts)
        for part in parts:
            self.run.pooled.update(part.bookkeeping, filter(is_bookkeeping, part.labels))
        return parts

    def read(self, chunk: int | None) -> Iterator[Message]:
        given = self.run.input
        if self.recorded:
            yield from self._recorded(self.recorded).read(chunk)
        elif self.device is not None:
            yield from self._live(dict(self.device)).read(chunk)
        elif given is None:
            yield from self._simulated().read(chunk)
        elif isinstance(given, Message):
            yield from in_chunks(given, chunk)
        elif isinstance(given, Generator) or (
            isinstance(given, list | tuple) and given and isinstance(given[0], Message)
        ):
            messages: Iterable[Message] = given
            for message in messages:
                yield from in_chunks(_checked(message), chunk)
        else:
            parts = self.open()
            if isinstance(parts[0], SpectrumRecording):
                yield from self._spectra(parts, chunk)
                return
            self._require_events(parts)
            for fraction, message in stream(parts, chunk):
                yield message
                self.run.progress(fraction)

    def _spectra(self, parts: list[AnyRecording], chunk: int | None) -> Iterator[Message]:
        raise InputError(
            f"{self.opener.files[0]} holds spectra of distortion products (DPOAE), not "
            "waveforms, so this graph cannot analyse it. The graph 'dpoae' can"
        )

    def close(self) -> None:
        self.opener.resources.close()
        if self.subject:
            self.subject.close()

    def _live(self, params: dict[str, Any]) -> Source:
        if self.run.input is not None:
            raise InputError(f"give either an input or {self.id}.device")
        known = sweepgraph.get_registry().all(Source)
        if (name := str(params.pop("type", "sound_card"))) not in known:
            raise InputError(f"there is no device '{name}'. {sweepgraph.suggest(name, known)}")
        if "picked" in known[name].parameters().model_fields:
            params = {"picked": self.picked} | params
        self.subject = sweepgraph.build(known[name], params)
        self.subject.run, self.subject.id = self.run, self.id
        self.subject.start()
        return self.subject

    def _recorded(self, file: Path | bool) -> Source:
        if self.device is not None or (file is not True and self.run.input is not None):
            raise InputError("give only one of an input, a device and 'recorded'")
        if file is True and not isinstance(self.run.input, Path):
            raise InputError("'recorded: true' needs one file or folder as the input")
        kind = sweepgraph.get_registry().all(Source)["recorded_subject"]
        params = {"file": self.run.input if file is True else file}
        params["reading"] = self.parameter_values() | {"recorded": None}
        self.subject = sweepgraph.build(kind, params)
        self.subject.run, self.subject.id = self.run, self.id
        return self.subject

    def _simulated(self) -> Source:
        kind = sweepgraph.get_registry().all(Source)["simulated_subject"]
        self.subject = sweepgraph.build(kind, self.simulate)
        self.subject.run = self.run
        self.run.simulated = True
        self.warn("No input was given, so this is a simulated subject.")
        self.subject.start()
        return self.subject

    def _require_events(self, parts: Sequence[AnyRecording]) -> None:
        signals = [part for part in parts if isinstance(part, ContinuousRecording)]
        if silent := sum(not part.markers for part in signals):
            if silent < len(parts):
                self.warn(f"{silent} of the {len(parts)} files hold no events")
                return
            first = signals[0]
            name = self.opener.files[0] if self.opener.files else "the input"
            idle = f", and no pulse in {', '.join(first.triggers)}" if first.triggers else ""
            raise InputError(
                f"{name} holds no events. It has {first.length / first.sfreq:g} s of the channels "
                f"{', '.join([*first.channels, *first.auxiliary])}{idle}. Name a trigger channel "
                f"with --set {self.id}.trigger=NAME, or a table with --set {self.id}.events=FILE. "
                f"For one lasting sound, --set {self.id}.events=start puts an event at the start"
            )


class ProbeRecording(Recording):
    """Reads what `recording` reads, and also stored spectra of distortion products.

    It emits those as features in dB, with the axes `channel` and `frequency`. In a file that
    states no unit, a 1 is a pascal.
    """

    name = "probe_recording"
    emits = (Signal, Sweeps, Features)

    def open(self) -> list[AnyRecording]:
        self.opener.microphone = True
        return super().open()

    def _spectra(self, parts: list[AnyRecording], chunk: int | None) -> Iterator[Message]:
        for part in parts:
            assert isinstance(part, SpectrumRecording)
            for _, rows in part.messages(chunk):
                yield rows.features(rows.data, channel=part.channels, frequency=part.frequencies)
