"""A sound card's stream, through PortAudio."""

import math
import queue
import sys
import time
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from sweepgraph import Array, Component, Hertz, InputError, NodeError, Seconds
from sweepgraph_stimuli import Calibration

from ..live.clock import fine_time
from ..live.guard import check_samples
from ..live.interfaces import PROBE_ROWS, ROWS, Block, Player
from .endpoints import Choice, Route, find_route, same_card
from .extras import require
from .slips import SlipWatch

Channel = Annotated[int, Field(ge=1, le=256)]
_BLOCK = 1024
_KEPT_SECONDS = 30
_MOST_LEAD = 0.9
# The callback waits this long for Python's lock. The usual 5 ms is a whole block at 192 kHz.
_SWITCH_SECONDS = 0.001


class CardOptions(Component):
    """What a sound card needs, whether it only plays or records too."""

    device: Choice = Field(
        None,
        description="Part of the card's name, or its number, or a pair `[input, output]`. On "
        "Windows a name goes to ASIO if it can. By default the system's card.",
    )
    sfreq: Hertz = Field(48000.0, gt=0, description="The sampling rate, in Hz.")
    outputs: dict[Literal["left", "right", "left_2", "right_2", "trigger"], Channel] = Field(
        {"left": 1, "right": 2},
        min_length=1,
        description="The output, counted from 1, of `left`, `right` and `trigger`. `left_2` and "
        "`right_2` are an ear's second earphone, for distortion products.",
    )
    buffer: Seconds = Field(0.1, gt=0, le=0.25, description="The card's buffer, in s.")


class Card(CardOptions, Player):
    """Plays the stimuli through a sound card, with a trigger pulse on an output of its own.

    Attributes:
        inputs: The inputs to record too. ``begun`` then gives times on the card's own clock, which
            counts samples, like those of ``recorded``.
        steady: Whether the delay from output to input must stay as it is. ``recorded`` then
            gives only what came before an under-run, and raises after that.
    """

    name = "sound_card"

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.inputs: Sequence[int] = ()
        self.steady = False
        self._route: Route | None = None
        self._stream: Any = None
        self._waiting: queue.SimpleQueue[Array] = queue.SimpleQueue()
        self._playing = np.zeros((0, 0), np.float32)
        self._begun: deque[float] = deque()
        self._recorded: deque[tuple[int, Array]] = deque()
        self._frames, self._origin, self._broken = 0, math.inf, True
        self._watch = SlipWatch(self.sfreq)

    def check(self) -> None:
        if len(set(self.outputs.values())) < len(self.outputs):
            raise ValueError("each earphone and the trigger need an output of their own")

    def connected(self) -> list[str]:
        return list(self.outputs)

    @property
    def route(self) -> Route:
        """The devices that ``device`` stands for."""
        if self._route is None:
            self._route = find_route(self.device, max(self.inputs, default=0), self._width)
        return self._route

    def doubts(self, calibrations: Mapping[str, Calibration]) -> dict[str | None, list[str]]:
        doubts: dict[str | None, list[str]] = {None: self.route.doubts()}
        outputs = {str(name): number for name, number in self.outputs.items()}
        trigger = outputs.get("trigger")
        for name, calibration in calibrations.items():
            if trigger is not None and calibration.output == trigger:
                raise InputError(
                    f"the trigger is on output {trigger}, where '{calibration.transducer}' was "
                    "calibrated, and its pulses would be very loud there. Change 'outputs', or "
                    "calibrate the earphone on its present output."
                )
            if name in outputs:
                doubts[name] = self._changes(name, outputs[name], calibration)
            if trigger in (1, 2) and calibration.output is None:
                doubts[None].append(
                    f"Trigger pulses go to output {trigger}, and are not held to max_level. Make "
                    f"sure that no earphone is there: the calibration '{calibration.transducer}' "
                    "does not say where it is."
                )
        return doubts

    def _changes(self, name: str, output: int, calibration: Calibration) -> list[str]:
        changes, title = [], self.route.output.title
        if calibration.card is not None and not same_card(calibration.card, title):
            changes.append(f"on '{calibration.card}', not '{title}'")
        if calibration.output not in (None, output):
            changes.append(f"on output {calibration.output}, not {output}")
        if calibration.sfreq not in (None, self.sfreq):
            changes.append(f"at {calibration.sfreq:g} Hz, not {self.sfreq:g}")
        return [
            f"The levels of '{name}' may be wrong: '{calibration.transducer}' was calibrated "
            f"{change}. Calibrate it again."
            for change in changes
        ]

    @property
    def _width(self) -> int:
        """The channels to open. Drivers copy a stream of one channel to both ears."""
        return max(2, *self.outputs.values())

    def open(self) -> None:
        if self._stream:
            return
        sounddevice, width = require("sound"), self._width
        shared: dict[str, Any] = {"samplerate": self.sfreq, "device": self.route.numbers}
        shared |= {"blocksize": _BLOCK, "dtype": "float32", "latency": self.buffer}
        self._recorded = deque(maxlen=round(_KEPT_SECONDS * self.sfreq / _BLOCK))
        self._switch = sys.getswitchinterval()
        try:
            if self.inputs:
                channels = max(self.inputs), width
                stream = sounddevice.Stream(channels=channels, callback=self._exchange, **shared)
            else:
                stream = sounddevice.OutputStream(channels=width, callback=self._fill, **shared)
            self._called = fine_time()
            self._stream, self.latency = stream, float(np.sum(stream.latency))
            sys.setswitchinterval(min(self._switch, _SWITCH_SECONDS))
            stream.start()
        except (sounddevice.PortAudioError, ValueError) as error:
            inputs = f" and {max(self.inputs)} inputs" if self.inputs else ""
            raise InputError(
                f"'{self.route}' cannot be opened with {width} outputs{inputs} at {self.sfreq:g} "
                f"Hz: {error}. Close other programs that use it, and check its rate in the "
                "system's settings."
            ) from error

    def play(self, sound: Array) -> None:
        # Calibration tones and loop-back pulses have no known level, and so no guard.
        check_samples(sound)
        frames = np.zeros((sound.shape[1], self._width), np.float32)
        for name, row in zip(ROWS if len(sound) == len(ROWS) else PROBE_ROWS, sound, strict=True):
            for output in (number for own, number in self.outputs.items() if own == name):
                frames[:, output - 1] = row
        self._waiting.put(frames)

    def begun(self) -> list[float]:
        self._check_running()
        return [self._begun.popleft() for _ in range(len(self._begun))]

    def recorded(self) -> Block | None:
        """The inputs' samples since the last call, where 1 is full scale."""
        slipped, parts = self._watch.slipped, []
        certain = self._watch.certain if self.steady else math.inf
        while self._recorded and self._recorded[0][0] < certain:
            parts.append(self._recorded.popleft())
        if not parts and self.steady and slipped:
            raise NodeError(
                "the sound card had an under-run, after which its delay is unknown, so no later "
                "sweep is used. Wire the trigger output to an input, or raise 'buffer'."
            )
        if not parts:
            self._check_running()
            return None
        numbers = np.concatenate([first + np.arange(len(data)) for first, data in parts])
        data = np.concatenate([data for _, data in parts])
        return Block(data.T[[number - 1 for number in self.inputs]], numbers / self.sfreq)

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            # The stream is now fed zeros, even if the driver fails to stop it.
            self._waiting = queue.SimpleQueue()
            sys.setswitchinterval(self._switch)
            try:
                stream.abort()
            finally:
                stream.close()

    def _check_running(self) -> None:
        if self._stream and fine_time() > self._called + 2:
            raise NodeError("the sound card has stopped. Was it unplugged?")

    def _lead(self) -> float:
        """How far the card runs ahead of time. A real one does not, but a file device would."""
        self._called = now = fine_time()
        played = self._frames / self.sfreq / 1.01 - self.latency
        self._origin = min(self._origin, now, now - played + _MOST_LEAD)
        return max(self._origin + played - now, 0)

    def _ahead(self, clock: Any) -> float | None:
        """The seconds until the driver will play this block, if it says."""
        if not (clock and clock.currentTime and self.route.output.keeps_time):
            return None
        ahead: float = clock.outputBufferDacTime - clock.currentTime
        return ahead if 0 <= ahead < 2 else None

    def _fill(self, output: Array, count: int, clock: Any, status: Any) -> None:
        if lead := self._lead():
            time.sleep(lead)
        ahead = self._ahead(clock)
        ahead = self.latency if ahead is None else ahead
        self._copy(output, fine_time() + ahead, 0, bool(status))

    def _exchange(self, heard: Array, output: Array, count: int, clock: Any, status: Any) -> None:
        self._recorded.append((self._frames, heard * np.nan if status else heard.copy()))
        sounds_at = None if self._ahead(clock) is None else clock.outputBufferDacTime
        self._watch.add(self._frames, bool(status), fine_time(), sounds_at)
        if lead := self._lead():
            self._watch.forget_own_clock()
        self._copy(output, self._frames / self.sfreq, lead, bool(status))

    def _copy(self, output: Array, start: float, patience: float, glitch: bool) -> None:
        output.fill(0)
        self._frames += len(output)
        self._broken |= glitch
        done = 0
        with suppress(queue.Empty):
            while self._stream and done < len(output):
                if not len(self._playing):
                    self._playing = self._waiting.get(patience > 0, patience)
                    self._begun.append(math.nan if self._broken else start + done / self.sfreq)
                    self._broken = False
                part, self._playing = np.split(self._playing, [len(output) - done])
                output[done : done + len(part)] = part
                done += len(part)
        self._broken |= done < len(output)
