"""XDF, as Lab Streaming Layer's recorder writes it."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
from sweepgraph import Array, InputError

from ..files.channels import TRIGGER_NAME, named_in, stated_kinds
from ..files.clocks import dejittered, find_gaps, fitted_rate, mended, place, typical_rate
from ..files.events import find_name, join_markers
from ..files.labels import label_name, tidy_labels
from ..files.reader import Reader
from ..files.recordings import ContinuousRecording, Markers, hold_signal, numbered
from ..files.units import parse_unit

Stream = dict[str, Any]
_FASTEST_STIMULI = 200


def _field(element: Any, *path: str) -> Any:
    """A field of a stream's XML header, or an empty string."""
    for name in path:
        element = (element.get(name) or [""])[0] if isinstance(element, dict) else ""
    return element or ""


def _name(stream: Stream) -> str:
    return str(_field(stream["info"], "name"))


def _is_markers(stream: Stream) -> bool:
    info = stream["info"]
    marked = "marker" in _field(info, "type").lower() or _field(info, "channel_format") == "string"
    irregular = not float(_field(info, "nominal_srate") or 0)
    return marked or (irregular and _field(info, "type").lower() != "eeg")


def _channels(stream: Stream) -> list[tuple[str, ...]]:
    """Each channel's name, unit and type, which are empty where the stream gives none."""
    count, listed = len(stream["time_series"][0]), _field(stream["info"], "desc", "channels")
    entries = listed.get("channel", []) if isinstance(listed, dict) else []
    entries = entries if len(entries) == count else [{}] * count
    return [tuple(_field(entry, key) for key in ("label", "unit", "type")) for entry in entries]


def _holds_each_code(stream: Stream, codes: Array) -> bool:
    """Whether markers are samples of a trigger line. The rate that they state does not tell."""
    stated, stamps = float(_field(stream["info"], "nominal_srate") or 0), stream["time_stamps"]
    if not stated or _field(stream["info"], "channel_format") == "string" or not np.ptp(stamps):
        return False
    rate = typical_rate(np.sort(stamps))
    return rate > stated / 2 and (0 in codes or rate > _FASTEST_STIMULI)


def _rejoined(streams: list[Stream]) -> list[Stream]:
    """A stream that was stopped and started again is one stream."""

    def identity(stream: Stream) -> list[Any]:
        keys = ("name", "type", "nominal_srate", "channel_format")
        return [_channels(stream), *(_field(stream["info"], key) for key in keys)]

    joined: list[Stream] = []
    for stream in sorted(streams, key=lambda stream: stream["time_stamps"][0]):
        for index, other in enumerate(joined):
            later = other["time_stamps"][-1] < stream["time_stamps"][0]
            if later and identity(other) == identity(stream):
                keys = ("time_stamps", "time_series")
                joined[index] = other | {k: np.concatenate([other[k], stream[k]]) for k in keys}
                break
        else:
            joined.append(stream)
    return sorted(joined, key=lambda stream: stream["info"]["stream_id"])


class Xdf(Reader):
    """XDF: the EEG stream, with events from the marker streams."""

    name = "xdf"
    extensions = (".xdf",)
    signatures = (b"XDF:",)

    def read(self, path: Path) -> ContinuousRecording:
        streams = [stream for stream in self._load(path) if len(stream["time_stamps"])]
        streams = _rejoined(streams)
        signal = self._signal(streams)
        if unused := [_name(s) for s in streams if s is not signal and not _is_markers(s)]:
            self.warn(f"has further data streams, which are left out: {', '.join(unused)}")
        data, times = np.asarray(signal["time_series"]).T, signal["time_stamps"]
        labels, units, types = zip(*_channels(signal), strict=True)
        names = [label or name for label, name in zip(labels, numbered(len(data)), strict=True)]

        times = mended(times, self.warn) if len(times) > 1 else times
        gaps = find_gaps(times, self.warn) if len(times) > 1 else {}
        measured = fitted_rate(times, gaps) if len(times) > 1 else None
        sfreq = self.rate(float(_field(signal["info"], "nominal_srate") or 0) or measured)
        if measured and abs(measured / sfreq - 1) > 0.01:
            self.warn(f"is read at {sfreq:g} Hz, but its timestamps give {measured:.4g} Hz")
        types = tuple(kind or _field(signal["info"], "type") for kind in types)
        recording = hold_signal(
            data,
            names,
            sfreq=sfreq,
            units=[parse_unit(unit) for unit in units],
            times=dejittered(times, gaps),
            gaps=gaps,
            clocked=True,
            triggers=[name for name in names if TRIGGER_NAME.fullmatch(name)],
            kinds=stated_kinds(names, types, [unit or None for unit in units]),
        )
        chosen = self._marker_streams([s for s in streams if _is_markers(s)], names)
        recording.markers = join_markers([self._markers(s, recording) for s in chosen])
        return recording

    def _load(self, path: Path) -> list[Stream]:
        import pyxdf

        self.limit(path.stat().st_size)
        with path.open("rb") as file:
            if (head := file.read(24))[:4] != b"XDF:":
                raise InputError(f"is not XDF: it begins with {head!r}")
        # pyxdf logs damage with a traceback and reads on, so its log tells whether there is any.
        logger, errors = logging.getLogger("pyxdf.pyxdf"), []

        def keep(record: logging.LogRecord) -> bool:
            if record.levelno >= logging.ERROR:
                errors.append(record.getMessage())
            return False

        logger.addFilter(keep)
        try:
            # Its own dejittering can hide a gap, and so shift every sample.
            streams: list[Stream] = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
        finally:
            logger.removeFilter(keep)
        if errors:
            self.truncated("a chunk is damaged or breaks off")
        elif unfinished := [_name(stream) for stream in streams if "footer" not in stream]:
            self.warn(f"may be truncated: the stream '{unfinished[0]}' was never closed")
        return streams

    def _signal(self, streams: list[Stream]) -> Stream:
        signals = [stream for stream in streams if not _is_markers(stream)]
        names = [_name(stream) for stream in signals]
        if not signals:
            held = ", ".join(map(_name, streams)) or "none"
            raise InputError(f"has no stream of samples. Its streams that are not empty: {held}")
        if self.stream and self.stream.isdigit() and 0 < int(self.stream) <= len(signals):
            return signals[int(self.stream) - 1]
        if self.stream:
            return signals[find_name(self.stream, names, "data stream")]
        asked = [s for s in signals if named_in(self.wanted, [name for name, *_ in _channels(s)])]
        signals = asked or signals
        signals = [s for s in signals if _field(s["info"], "type").lower() == "eeg"] or signals
        if len(signals) > 1:
            listed = ", ".join(f"{i} '{name}'" for i, name in enumerate(names, 1))
            raise InputError(f"has the data streams {listed}: use {self.option('stream=NUMBER')}")
        return signals[0]

    def _marker_streams(self, streams: list[Stream], channels: list[str]) -> list[Stream]:
        names = [_name(stream) for stream in streams]
        if self.trigger:
            index = find_name(self.trigger, names + channels, "marker stream or channel")
            if index < len(names):
                self.trigger, self.events = None, self.events or "annotations"
            return streams[index : index + 1]
        if len(streams) > 1:
            marked = [
                s for s in streams if "marker" in _field(s["info"], "type").lower()
            ] or streams
            streams = [max(marked, key=lambda stream: len(stream["time_stamps"]))]
            self.warn(
                f"has the marker streams {', '.join(names)}. '{_name(streams[0])}' is used: "
                f"for another, use {self.option('trigger=NAME')}"
            )
        return streams

    def _markers(self, stream: Stream, recording: ContinuousRecording) -> Markers:
        stamps = stream["time_stamps"]
        labels = self._marker_labels(stream)
        codes = labels["event"]
        assert recording.times is not None
        samples = place(stamps, recording.times, recording.position, recording.sfreq)
        keep = np.array([code is not None for code in codes])
        if _holds_each_code(stream, codes):
            keep &= (codes != 0) & np.r_[True, codes[1:] != codes[:-1]]
        return Markers(np.rint(samples).astype(int), labels).take(keep)

    def _marker_labels(self, stream: Stream) -> dict[str, Array]:
        """The codes are in the channel named so, or else in the first. Others are labels."""
        given = [name for name, *_ in _channels(stream)]
        names = [name or f"marker_{i}" for i, name in enumerate(given, 1)]
        used = next((i for i, name in enumerate(given) if label_name(name) == "event"), 0)
        if unnamed := [name for i, name in enumerate(names) if not given[i] and i != used]:
            self.warn(f"has marker channels without names, read as the labels {', '.join(unnamed)}")
        rows = stream["time_series"]
        columns = {name: [str(row[i]) for row in rows] for i, name in enumerate(names)}
        codes = columns[names[used]]
        if label_name(names[used]) in (None, "event"):
            del columns[names[used]]
        return tidy_labels(
            {"event": codes}
            | {
                f"marker_{k}" if k.lower() in ("duration", "event") else k: v
                for k, v in columns.items()
            }
        )
