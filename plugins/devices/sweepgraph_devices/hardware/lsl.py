"""Lab Streaming Layer: an inlet for a signal and its markers, and an outlet for decisions."""

import json
import time
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field
from sweepgraph import Decision, InputError, Node, Seconds, Threshold
from sweepgraph_formats import Name, check_unit, parse_unit

from ..live.clock import fine_time
from ..live.device import Device
from ..live.interfaces import Block, Layout
from .extras import require
from .lsl_markers import MarkerStream
from .lsl_streams import BUFFER_SECONDS, Offset, channels_of, describe_stream, drain

_DECISIONS = "Decisions"
_OHMS = {"ohm": 1.0, "ohms": 1.0, "kohm": 1e3, "kohms": 1e3}


def _is_markers(info: Any) -> bool:
    return str(info.type()).lower() in ("markers", "marker", "events")


def _fits(info: Any, name: str | None, usual: Callable[[Any], bool]) -> bool:
    return name in (info.name(), info.source_id()) if name else usual(info)


class LslInlet(Device):
    """A signal from Lab Streaming Layer, with the events of a marker stream.

    Markers are moved onto the signal's clock by LSL's time correction. Their stream may start late
    and restart. The run ends when the signal's outlet closes. LSL searches the whole local
    network, unless its own settings say otherwise.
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
        self._markers: MarkerStream | None = None

    def connect(self) -> Layout:
        self._lsl = lsl = require("lsl")
        resolver, listens = lsl.ContinuousResolver(), self._earphones is None and not self.trigger
        deadline = time.monotonic() + self.wait
        # Long enough for every stream to answer, so that a second candidate is noticed.
        time.sleep(min(1, self.wait))
        signal = self._find(resolver, deadline, self.stream, "stream", self._is_signal)
        if not signal.nominal_srate() or signal.channel_format() == lsl.cf_string:
            raise InputError(f"the stream {describe_stream(signal)} is no regular signal")
        self._signal = lsl.StreamInlet(signal, BUFFER_SECONDS, recover=False)
        self._name, self._offset = signal.name(), Offset(self._signal, signal.hostname())
        try:
            layout = self._layout(self._signal.info(self.timeout))
            self._offset.seconds = self._signal.time_correction(self.timeout)
            if self.markers or listens:
                self._follow_markers(resolver, deadline, signal)
            self._signal.open_stream(self.timeout)
        except RuntimeError as error:
            raise InputError(f"{describe_stream(signal)} cannot be opened: {error}") from error
        return layout

    def _follow_markers(self, resolver: Any, deadline: float, signal: Any) -> None:
        def fits(info: Any) -> bool:
            return info.uid() != signal.uid() and _fits(info, self.markers, _is_markers)

        # Markers that time our own stimuli must be there before the first one.
        if self._earphones or any(map(fits, resolver.results())):
            self._find(resolver, deadline, self.markers, "markers", _is_markers)
        self._markers = MarkerStream(self._lsl, resolver, fits, self._offset, self.warn)
        if not self._markers.wait(self.timeout) and self.markers:
            found = ", ".join(map(describe_stream, resolver.results()))
            self.warn(
                f"At the start LSL had no stream named '{self.markers}', so the search went on. "
                f"Found: {found}."
            )

    def _is_signal(self, info: Any) -> bool:
        return str(info.type()).lower() == "eeg"

    def _find(
        self,
        resolver: Any,
        deadline: float,
        name: str | None,
        option: str,
        usual: Callable[[Any], bool],
    ) -> Any:
        """The one stream that fits."""
        while True:
            streams = resolver.results()
            found = [stream for stream in streams if _fits(stream, name, usual)]
            if len(found) == 1:
                return found[0]
            if found or time.monotonic() > deadline:
                listed = ", ".join(map(describe_stream, found or streams)) or "none"
                wanted = f"named '{name}'" if name else "of the usual type"
                raise InputError(
                    f"LSL has {len(found) or 'no'} streams {wanted}. Set '{option}' to the name or "
                    f"source id of one. Found: {listed}."
                )
            time.sleep(0.1)

    def _layout(self, info: Any) -> Layout:
        channels = channels_of(info)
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
        return self._markers is not None and self._markers.connected

    def pull(self) -> Block:
        samples, times, lost = drain(self._lsl, self._signal)
        ended = lost and not times
        markers = self._markers.pull(self._session.recorded, ended) if self._markers else []
        if ended and not markers:
            raise EOFError(f"the stream '{self._name}' has ended")
        data = np.array(samples, float).reshape(-1, self._signal.channel_count).T
        ohms = {k: size * data[row, -1] for row, (k, size) in self._ohms.items() if times}
        return Block(data[self._rows], np.array(times), markers, ohms)

    def clock(self, monotonic: float) -> float:
        local = monotonic + self._lsl.local_clock() - fine_time()
        return float(local - (self._offset.latest() or 0))

    def disconnect(self) -> None:
        markers, signal, self._markers, self._signal = self._markers, self._signal, None, None
        if markers and (gaps := markers.close()):
            self.report(marker_gaps=gaps)
        if signal:
            signal.close_stream()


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
