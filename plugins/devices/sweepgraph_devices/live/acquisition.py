"""The thread that empties a device and writes the recording, however slow the graph is."""

import math
import queue
import threading
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from sweepgraph import Array, Event, InputError, Signal, suggest
from sweepgraph_formats import TRIGGER_NAME, label_values

from .clock import fine_time
from .interfaces import Block, Layout
from .recorder import as_stored, missing_runs
from .session import Session
from .stimulation import Stimulation
from .timeline import Timeline
from .triggers import Pairing, TriggerChannel

_POLL = 0.01
_QUEUED_CHUNKS = 3000
_WAITING_MARKERS = 10_000
_LATEST_EVENT = 5.0


class Amplifier(Protocol):
    """What acquisition needs of a ``Device``."""

    trigger: str | None
    trigger_level: float | None
    duration: float | None

    def pull(self) -> Block | None: ...
    def clock(self, monotonic: float) -> float: ...
    def has_markers(self) -> bool: ...
    def stimulus_lag(self) -> float: ...
    def warn(self, text: str) -> None: ...


def sort_channels(
    layout: Layout, trigger: str | None
) -> tuple[dict[str, int], dict[str, int], int | None]:
    """The rows to analyse and those only to record, by names of their own, and the trigger's."""
    names = [" ".join(str(name).split()) for name in layout.channels]
    lower = [name.lower() for name in names]
    if trigger is not None and trigger.lower() not in lower:
        raise InputError(f"the device has no channel '{trigger}'. {suggest(trigger, names)}")
    triggers = [lower.index(trigger.lower())] if trigger is not None else []
    triggers += [row for row, name in enumerate(names) if TRIGGER_NAME.fullmatch(name)]
    rows: dict[str, int] = {}
    raw: dict[str, int] = {}
    for row, name in enumerate(names):
        own = name if name and names.count(name) == 1 else f"{name or 'ch'}{row + 1}"
        (raw if row in triggers or layout.channels[row] in layout.auxiliary else rows)[own] = row
    if not rows or not 0 < layout.sfreq < math.inf:
        raise InputError(f"the device has no signal to analyse: {layout.sfreq:g} Hz of {names}")
    return rows, raw, next(iter(triggers), None)


def _event(sample: int, code: Any) -> Event:
    """The event of a code, or of a mapping of labels, spelt as a replay will spell it."""
    given = code if isinstance(code, Mapping) else {"event": code}
    return Event(sample, {k: label_values(k, [str(v)]).tolist()[0] for k, v in given.items()})


class Acquisition(threading.Thread):
    """Pulls blocks, gives them sample numbers and events, records them, and queues them.

    When the queue is full the device's own buffer takes over, and what that drops is a gap.

    Attributes:
        ended: Why nothing more will come: EOFError at the end of a stream, or a fault.
        impedances: The latest that the device gave.
    """

    def __init__(
        self, device: Amplifier, layout: Layout, session: Session, stimulation: Stimulation | None
    ) -> None:
        super().__init__(name="acquisition", daemon=True)
        self.device, self.session, self.stimulation = device, session, stimulation
        self.sfreq, self.incidents = layout.sfreq, session.incidents
        self.rows, self.raw_rows, self._trigger_row = sort_channels(layout, device.trigger)
        self._units = np.broadcast_to(layout.unit, len(layout.channels))[:, None]
        self.timeline = Timeline(self.sfreq, self.incidents)
        self.ended: Exception | None = None
        self.impedances: dict[str, float] = {}
        row = self._trigger_row
        impulses = row is not None and layout.channels[row] in layout.impulses
        self._trigger = TriggerChannel(
            device.trigger_level, self.sfreq, impulses, self._warn_of_trigger
        )
        self._triggered = False
        self._markers: deque[tuple[float, Any]] = deque()
        self._chunks: queue.Queue[tuple[float, Signal]] = queue.Queue(_QUEUED_CHUNKS)
        self._halt, self._stop_at = threading.Event(), 0
        if device.trigger is None and (stimulation or device.has_markers()):
            self._trigger_row = None
        self.pairing: Pairing | None = None
        if stimulation:
            triggered = device.trigger is not None or device.has_markers()
            tolerance = min(stimulation.schedule.presentation.timing.shortest / 3, layout.jitter)
            lag = None if triggered else device.stimulus_lag()
            pairing = self.pairing = Pairing(self.sfreq, self.incidents, tolerance, lag)
            stimulation.in_step = lambda: pairing.lag is not None
            stimulation.pulse_width = max(stimulation.pulse_width, min(2.5 / self.sfreq, 0.05))

    def _warn_of_trigger(self, text: str) -> None:
        self.device.warn(f"The trigger channel {text}.")

    def run(self) -> None:
        try:
            try:
                while not self._halt.wait(_POLL):
                    self._take(self.device.pull())
            except Exception:
                # Whatever ended the stream, what has arrived is kept.
                with suppress(OSError):
                    self._finish()
                raise
        except Exception as error:
            self.ended = error

    def _finish(self) -> None:
        for data in self.timeline.rest():
            self._emit(data)
        # Events travel with samples, so markers that came after the last one need one more.
        if self._markers and self.timeline.sample(self._markers[0][0]) < self._stop_at:
            self._emit(np.full((len(self._units), 1), np.nan), filler=True)

    def halt(self) -> None:
        """End the thread, unless the device holds it fast."""
        self._halt.set()
        self.join(2)
        if self._markers and not self.device.duration:
            text = f"{len(self._markers)} markers lie after the last sample, and are left out."
            self.incidents.report("stray markers", self._stop_at / self.sfreq, text)

    def next(self) -> tuple[Signal, float] | None:
        """What is queued, up to about a second, and how long it has waited; None if nothing."""
        try:
            arrived, first = self._chunks.get(timeout=0.05)
        except queue.Empty:
            return None
        parts = [first]
        while parts[-1].stop < first.start + self.sfreq and not self._chunks.empty():
            parts.append(self._chunks.get()[1])
        data, events = np.hstack([p.data for p in parts]), sum((p.events for p in parts), ())
        return first.replace(data=data, events=events), fine_time() - arrived

    def _take(self, block: Block | None) -> None:
        if self.stimulation and self.pairing:
            for cue in self.stimulation.begun():
                if math.isnan(cue.time):
                    text = "the sound ran dry, so one sweep is left out."
                    self.incidents.report("breaks in the sound", self._stop_at / self.sfreq, text)
                else:
                    self.pairing.cues.append(cue._replace(time=self.device.clock(cue.time)))
        if block is None:
            return
        self.impedances = {**self.impedances, **block.impedances}
        if block.markers:
            markers = [marker for marker in block.markers if math.isfinite(marker[0])]
            waiting = len(self._markers) + len(block.markers)
            # In order, so that one stamped far in the future holds up no other.
            markers = sorted([*self._markers, *markers], key=lambda marker: marker[0])
            self._markers = deque(markers[:_WAITING_MARKERS])
            if lost := waiting - len(self._markers):
                text = f"{lost} markers have no time, or one far ahead, and are left out."
                self.incidents.report("stray markers", self._stop_at / self.sfreq, text)
        data = np.array(block.data, float, ndmin=2)
        if not data.size:
            return
        if len(data) != len(self._units):
            raise ValueError(f"a block of shape {data.shape} lacks {len(self._units)} rows")
        times = block.times
        if times is None:
            times = fine_time() - np.arange(data.shape[1])[::-1] / self.sfreq
        if len(times) != data.shape[1] or not np.isfinite(times).all():
            raise ValueError("a block needs one finite time for each sample")
        # In pieces, since the timeline remembers only the last few seconds.
        for first in range(0, len(times), size := math.ceil(self.sfreq)):
            part = slice(first, first + size)
            if found := list(self.timeline.add(data[:, part], np.asarray(times[part], float))):
                self._emit(np.hstack(found))

    def _emit(self, data: Array, filler: bool = False) -> None:
        if self.device.duration:
            # The recording ends where the graph does, so that a replay sees no more.
            data = data[:, : int(self.device.duration * self.sfreq) + 1 - self._stop_at]
            if not data.size:
                return
        start, self._stop_at = self._stop_at, self._stop_at + data.shape[1]
        rows = list(self.rows.values())
        for first, last in [] if filler else missing_runs(data[rows]):
            text = f"{last - first} samples are missing. The sweeps that need them are rejected."
            self.incidents.report("gaps", (start + first) / self.sfreq, text)
        events, unused = self._events(data, start)
        volts = as_stored((data * self._units)[rows])
        signal = Signal(volts, self.sfreq, start, tuple(self.rows), tuple(events))
        signal = self.session.record(signal, data[list(self.raw_rows.values())], unused)
        while not self._halt.is_set():
            with suppress(queue.Full):
                return self._chunks.put((fine_time(), signal), timeout=0.1)

    def _events(self, data: Array, start: int) -> tuple[list[Event], list[Event]]:
        """The events to analyse, and those only to record."""
        stop, sample = self._stop_at, self.timeline.sample
        markers = []
        while self._markers and (at := sample(self._markers[0][0])) < stop:
            markers.append((at, self._markers.popleft()[1]))
        if markers and self.device.trigger is None and not self._triggered:
            # A channel that nobody chose, and that has been idle, gives way to late markers.
            self._trigger_row = None
        found, unused = markers, []
        if self._trigger_row is not None:
            found = self._trigger.find(data[self._trigger_row], start)
            self._triggered |= bool(found)
            if unused := [_event(*marker) for marker in markers]:
                self.device.warn(
                    "The events are those of the trigger channel. Markers came too, and are "
                    "recorded as comments."
                )
        if self.pairing:
            events = self.pairing.events((at for at, _ in found), stop, sample)
        else:
            events = [_event(*each) for each in found]
        earliest = max(stop - _LATEST_EVENT * self.sfreq, 0)
        if late := [event for event in events if event.sample < earliest]:
            text = f"{len(late)} markers lie too far in the past, and are left out."
            self.incidents.report("stray markers", stop / self.sfreq, text)
        if not self.timeline.trusted:
            return [], unused + events
        return [event for event in events if event.sample >= earliest], unused + late
