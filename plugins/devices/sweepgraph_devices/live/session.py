"""What surrounds any live run: its recording, its warnings, the view and the keys."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from pydantic import Field
from sweepgraph import Array, Component, Condition, Event, Node, Seconds, Signal

from ..presenting import Schedule
from .health import Health
from .incidents import Incidents
from .keys import keyboard
from .recorder import Recorder
from .stimulation import Stimulation
from .view import View


class SessionOptions(Component):
    """The parameters that all live sources share."""

    folder: Path | None = Field(
        None, description="Where to record. By default the --out folder, or else `recordings`."
    )
    duration: Seconds | None = Field(
        None, gt=0, description="Ends the run after this many seconds of signal."
    )
    view: bool = Field(True, description="Whether to show progress on standard error.")
    max_impedance: float = Field(
        5000.0, gt=0, description="The electrode impedance, in ohms, above which to warn."
    )


class Session:
    """One live run, as a context manager.

    A test may spend what is left of alpha only if nobody chose the moment at which its data end.
    So the run's length counts as fixed once it has ended by itself, without a skip or a fault.

    Attributes:
        time: The seconds of signal that the graph has seen.
        stimulation: What presents the stimuli, if the run does.
        schedule: A simulated subject's, which the key for skipping acts on.
        fixed: Whether the run's length may yet count as fixed.
    """

    def __init__(self, node: Node, options: SessionOptions) -> None:
        self.node, self.run, self.options = node, node.run, options
        self.incidents = Incidents(self.run)
        self.time, self.paused, self.over, self.fixed = 0.0, False, False, True
        self.stimulation: Stimulation | None = None
        self.schedule: Schedule | None = None
        self.recorder: Recorder | None = None
        self._health = Health(self.incidents, options.max_impedance)
        self._view = View(self.run) if options.view else None
        self._current: Condition | None = None
        self._skipped: frozenset[Condition] = frozenset()
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        self.run.fixed_length, self.run.watched = False, self._view is not None
        self._key = self._stack.enter_context(keyboard(enabled=self._view is not None))
        if self._view:
            self._stack.enter_context(self._view)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, _: object, __: TracebackType | None
    ) -> None:
        with self._stack:
            self.incidents.summarise()
            self.node.report(test_time=self.time)
            self.run.fixed_length = self.fixed and kind is None and self._current is not None
            if self.recorder and self.recorder.stop:
                self.node.report(recording=str(path := self.recorder.path))
                self.run.files += [path, path.with_suffix(".eeg")]
                if self.run.fixed_length:
                    with suppress(OSError):
                        self.recorder.complete()
        if self._current is None and self.time:
            self.run.warn("No stimulus was marked in the signal, so nothing was tested.")

    @property
    def recorded(self) -> float:
        """The seconds of signal that have been recorded, which the graph may lag behind."""
        return self.recorder.stop / self.recorder.sfreq if self.recorder else 0.0

    def open(self, sfreq: float, channels: Iterable[str], raw: Iterable[str] = ()) -> None:
        """Begin the recording, with ``raw`` channels such as triggers after the signal's."""
        folder = self.options.folder or self.run.out or Path("recordings")
        unit, simulated, calibrated = self.run.level_unit, self.run.simulated, self.run.calibrated
        self.recorder = Recorder(folder, sfreq, channels, unit, raw, simulated, calibrated)
        self._stack.callback(self.recorder.close)
        if self._view:
            self._view.say(f"Recording to {self.recorder.path}")

    def record(
        self, signal: Signal, raw: Array | None = None, unused: Iterable[Event] = ()
    ) -> Signal:
        """Write a chunk, and return it without the events that the operator has set aside.

        Those become comments in the recording, and so do the ``unused`` ones.
        """
        assert self.recorder
        ignored = [e for e in signal.events if self.ignores(Condition(e.labels, self.run.by))]
        if ignored:
            self.fixed = False
            signal = signal.replace(events=tuple(e for e in signal.events if e not in ignored))
        self.recorder.write(signal, [*ignored, *unused], raw)
        return signal

    def ignores(self, condition: Condition) -> bool:
        """Whether a stimulus that others presented falls in a pause, or has been skipped."""
        return condition in self._skipped or (self.paused and not self.stimulation)

    def watch(self, signal: Signal, impedances: Mapping[str, float]) -> None:
        """Check a chunk that the graph has seen."""
        self._health.watch(signal, impedances)
        last = Condition(signal.events[-1].labels, self.run.by) if signal.events else None
        self.advance(signal.stop / signal.sfreq, last)

    def advance(self, time: float, condition: Condition | None) -> None:
        """Note how far the graph has come, and the condition of the latest stimulus."""
        self.time = time
        self._current = self._current if condition is None else condition
        self.over |= self.options.duration is not None and time >= self.options.duration

    def attend(self) -> None:
        """Act on a key, and draw the view."""
        key = self._key()
        if key in (" ", "r" if self.paused else "p"):
            self.paused = not self.paused
            self.report("pauses", "paused." if self.paused else "resumed.")
            if self.stimulation:
                self.stimulation.paused = self.paused
        elif key == "s":
            self._skip()
        elif key == "q":
            self.over, self.fixed = True, False
            self.report("ends", "stopped by the operator.")
        if self._view:
            self._view.update(self.time, self._current, self.paused)

    def _skip(self) -> None:
        self.fixed = False
        if schedule := self.stimulation.schedule if self.stimulation else self.schedule:
            schedule.skip()
        elif self._current is not None:
            self._skipped |= {self._current}
            self.run.warn(f"Skipped by the operator: {self._current}.")

    def report(self, kind: str, text: str) -> None:
        """Warn of something that happens now."""
        self.incidents.report(kind, self.time, text)

    def fault(self, text: str) -> None:
        """End the run, with the results so far."""
        self.over, self.fixed = True, False
        self.incidents.fault(self.time, text)
