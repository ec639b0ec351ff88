"""Lab Streaming Layer: an inlet for a signal and its markers, and an outlet for decisions."""

import json
import time
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field
from sweepgraph import Decision, InputError, Node, Seconds, Threshold
from sweepgraph_formats import Name, check_unit, parse_unit

from ..live.device import Device
from ..live.interfaces import Block, Layout
from .extras import require

_DECISIONS = "Decisions"
_BUFFER_SECONDS = 360
_CHUNK = 1024
_MOST_VALUES = 2**20
_OHMS = {"ohm": 1.0, "ohms": 1.0, "kohm": 1e3, "kohms": 1e3}


def describe_stream(info: Any) -> str:
    """A stream in a few words."""
    rate = f"{info.nominal_srate():g} Hz" if info.nominal_srate() else "irregular"
    return f"'{info.name()}' ({info.type()}, {info.channel_count()} channels, {rate})"


def _is_markers(info: Any) -> bool:
    return str(info.type()).lower() in ("markers", "marker", "events")


def _channels(info: Any) -> list[dict[str, str]]:
    """The label, type and unit of each channel, as far as the stream's description has them."""
    entry, found = info.desc().child("channels").child("channel"), []
    for _ in range(info.channel_count()):
        found.append({key: entry.child_value(key).strip() for key in ("label", "type", "unit")})
        entry = entry.next_sibling("channel")
    return found


class LslInlet(Device):
    """A signal from Lab Streaming Layer, with the events of a marker stream.

    Markers are moved onto the signal's clock by LSL's time correction. The run ends when the
    signal's outlet closes. LSL searches the whole local network, unless its own settings say
    otherwise.
    """

    name = "lsl"

    stream: Name | None = Field(
        None, description="The signal's name or source id. By default the only one of type EEG."
    )
    markers: Name | None = Field(
        None,
        description="The marker stream's name or source id. By default the only one of type "
        "Markers, unless there is a `trigger` or the device presents the stimuli.",
    )
    unit: Annotated[str, BeforeValidator(check_unit)] | None = Field(
        None, description="What a 1 stands for, such as `uV`, whatever the stream says."
    )
    wait: Seconds = Field(10.0, gt=0, description="How many seconds to look for the streams.")

    def check(self) -> None:
        super().check()
        self._signal: Any = None
        self._markers: Any = None

    def connect(self) -> Layout:
        self._lsl = lsl = require("lsl")
        resolver, listens = lsl.ContinuousResolver(), self._earphones is None and not self.trigger
        deadline = time.monotonic() + self.wait
        # Long enough for every stream to answer, so that a second candidate is noticed.
        time.sleep(min(1, self.wait))
        signal = self._find(resolver, deadline, self.stream, "stream", self._is_signal)
        assert signal is not None
        if not signal.nominal_srate() or signal.channel_format() == lsl.cf_string:
            raise InputError(f"the stream {describe_stream(signal)} is no regular signal")
        markers = None
        if self.markers or listens:
            markers = self._find(resolver, deadline, self.markers, "markers", _is_markers, signal)
        inlets = [
            info and lsl.StreamInlet(info, _BUFFER_SECONDS, recover=False)
            for info in (markers, signal)
        ]
        self._markers, self._signal = inlets
        try:
            layout = self._layout(self._signal.info(self.timeout))
            offsets = [inlet.time_correction(self.timeout) for inlet in inlets if inlet]
            for inlet in filter(None, inlets):
                inlet.open_stream(self.timeout)
        except RuntimeError as error:
            raise InputError(f"{describe_stream(signal)} cannot be opened: {error}") from error
        # Two estimates of one computer's offset would differ by their noise.
        self._one_clock = markers is not None and markers.hostname() == signal.hostname()
        self._one_clock &= bool(np.ptp(offsets) < 0.005)
        self._name, self._shift = signal.name(), 0.0
        return layout

    def _is_signal(self, info: Any) -> bool:
        return str(info.type()).lower() == "eeg"

    def _find(
        self,
        resolver: Any,
        deadline: float,
        name: str | None,
        option: str,
        usual: Callable[[Any], bool],
        signal: Any = None,
    ) -> Any:
        """The one stream that fits. Beside a ``signal``, an unnamed one may be missing."""
        while True:
            streams = resolver.results()
            found = [
                s for s in streams if (name in (s.name(), s.source_id()) if name else usual(s))
            ]
            if len(found) == 1 or (signal and not name and not found):
                return next(iter(found), None)
            if found or time.monotonic() > deadline:
                listed = ", ".join(map(describe_stream, found or streams)) or "none"
                wanted = f"named '{name}'" if name else "of the usual type"
                raise InputError(
                    f"LSL has {len(found) or 'no'} streams {wanted}. Set '{option}' to the name or "
                    f"source id of one. Found: {listed}."
                )
            time.sleep(0.1)

    def _layout(self, info: Any) -> Layout:
        channels = _channels(info)
        names = [channel["label"] or f"ch{n}" for n, channel in enumerate(channels, 1)]
        self._ohms = {
            row: (names[row], _OHMS.get(channel["unit"].lower(), 1.0))
            for row, channel in enumerate(channels)
            if channel["unit"].lower() in _OHMS or channel["type"].lower() == "impedance"
        }
        self._rows = [row for row in range(len(names)) if row not in self._ohms]
        units = [parse_unit(self.unit or channels[row]["unit"]) for row in self._rows]
        if not any(units):
            self.warn(f"{describe_stream(info)} states no unit, and is read as microvolts.")
        volts = [unit or next(filter(None, units), 1e-6) for unit in units]
        return Layout(info.nominal_srate(), [names[row] for row in self._rows], volts)

    def has_markers(self) -> bool:
        return self._markers is not None

    def pull(self) -> Block:
        samples, times, lost = self._drain(self._signal)
        if lost and not times:
            raise EOFError(f"the stream '{self._name}' has ended")
        data = np.array(samples, float).reshape(-1, self._signal.channel_count).T
        ohms = {k: size * data[row, -1] for row, (k, size) in self._ohms.items() if times}
        return Block(data[self._rows], np.array(times), self._pull_markers(), ohms)

    def _drain(self, inlet: Any) -> tuple[list[Any], list[float], bool]:
        """An inlet's samples and times, and whether its outlet has closed.

        An outlet that closes takes along what has not been pulled, so this pulls a lot.
        """
        samples: list[Any] = []
        times: list[float] = []
        try:
            while len(times) * inlet.channel_count < _MOST_VALUES:
                more, stamps = inlet.pull_chunk(max_samples=_CHUNK)
                samples += more
                times += stamps
                if len(stamps) < _CHUNK:
                    break
        except self._lsl.util.LostError:
            return samples, times, True
        return samples, times, False

    def _pull_markers(self) -> list[tuple[float, Any]]:
        if self._markers is None:
            return []
        samples, times, lost = self._drain(self._markers)
        if lost:
            self._markers = None
            self.notice("the marker stream has ended.")
        elif times and not self._one_clock:
            self._shift = self._markers.time_correction(1) - self._signal.time_correction(1)
        return [(at + self._shift, sample[0]) for sample, at in zip(samples, times, strict=True)]

    def clock(self, monotonic: float) -> float:
        local = monotonic + self._lsl.local_clock() - time.monotonic()
        return float(local - self._signal.time_correction(1))

    def disconnect(self) -> None:
        for inlet in filter(None, (self._markers, self._signal)):
            inlet.close_stream()
        self._markers = self._signal = None


class LslOutlet(Node):
    """Publishes each decision and threshold on Lab Streaming Layer, as a string of JSON.

    The stream has the type `Decisions`. Each string has `format`, `kind` and `condition`, and
    `decision`, `sweeps_used`, `sweeps_rejected` and `alpha`, or else `threshold`.
    """

    name = "lsl_outlet"
    accepts = (Decision, Threshold)
    per_condition = False
    shapes_model = False

    stream: Name = Field("sweepgraph", description="The stream's name.")
    wait: Seconds = Field(0.0, ge=0, description="How many seconds to wait for a listener.")

    def check(self) -> None:
        self._outlet: Any = None

    def start(self) -> None:
        lsl = require("lsl")
        info = lsl.StreamInfo(self.stream, _DECISIONS, 1, 0, "string", f"sweepgraph-{self.stream}")
        self._outlet = lsl.StreamOutlet(info)
        if self.wait and not self._outlet.wait_for_consumers(self.wait):
            self.warn(f"Nobody listened to the stream '{self.stream}' within {self.wait:g} s.")

    def process(self, message: Decision | Threshold) -> None:
        content = {"format": 1, "kind": type(message).__name__.lower(), **vars(message)}
        del content["values"]
        content["condition"] = dict(message.condition)
        self._outlet.push_sample([json.dumps(content, default=lambda number: number.item())])

    def close(self) -> None:
        # What is still on its way would be lost with the outlet.
        if self._outlet and self._outlet.have_consumers():
            time.sleep(0.5)
        self._outlet = None
