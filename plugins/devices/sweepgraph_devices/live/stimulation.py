"""Turning a schedule into sound, a fraction of a second ahead of the player."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from sweepgraph import Array, NodeError
from sweepgraph_stimuli import TRIGGER_WIDTH, Blocks, Track, notched_noise

from ..presenting import Schedule, Trial
from ..trains import Trains
from .clock import fine_time
from .earphones import CREST, Earphones, Noise, Voice, attenuation_for
from .guard import DoseReached, Guard
from .interfaces import Attenuator
from .triggers import SYNC_WINDOW, Cue, Marked

_AHEAD = 0.4
_PIECE = 0.1
_FADE = 0.05
_SYNC_TRIES = 3
_PULSE = 0.5
_PATIENCE = 5.0


@dataclass(frozen=True, eq=False)
class _Piece:
    sound: Array
    cued: bool = False
    stimuli: Sequence[Marked] | None = None


def _turn_down(attenuator: Attenuator) -> None:
    try:
        attenuator.set(attenuator.most)
    except KeyboardInterrupt:
        # A Ctrl-C at this very moment must not leave it open.
        attenuator.set(attenuator.most)
        raise


class Stimulation:
    """Feeds a player, through its guard.

    Each stimulus lies within one piece, so a late piece cuts none in two. Parallel trains have no
    gap in which to cut: their pieces each have one trigger, from which the stimuli are timed.
    Nothing plays unless ``feed`` is called, so a graph that hangs or fails falls silent.

    Attributes:
        paused: Set it to present nothing for now.
        in_step: Says whether triggers can be paired with stimuli. Until then lone pulses are sent.
        pulse_width: The seconds that a trigger pulse lasts.
        stimuli: How many stimuli the player has been given.
        stopped: Why the guard ended the stimuli early, if it did.
    """

    def __init__(
        self,
        schedule: Schedule,
        earphones: Earphones,
        guard: Guard,
        attenuator: Attenuator | None,
    ) -> None:
        self.schedule, self.earphones = schedule, earphones
        self.guard, self.player, self.attenuator = guard, guard.player, attenuator
        self.stimuli = 0
        self.stopped: str | None = None
        self.paused = False
        self.in_step: Callable[[], bool] = lambda: True
        self.pulse_width = TRIGGER_WIDTH
        self._queued: deque[_Piece] = deque()
        self._sent = self._begun = 0
        self._due, self._longest = math.inf, 0.0
        self._pieces, self._ended = self._compose(), False
        self._attenuation = attenuator.most if attenuator else 0.0
        self._wanted: Mapping[str, Noise] = {}
        self._noises: list[tuple[int, float, Blocks]] = []
        self._hardware = ExitStack()
        self._sounded: set[str] = set()

    @property
    def finished(self) -> bool:
        """Whether everything has been played."""
        return self._ended and not self._queued

    @property
    def bypassed(self) -> bool:
        """Whether there was sound, but none for the attenuator's outputs."""
        through = self.attenuator.ears if self.attenuator else ()
        return bool(self._sounded) and self._sounded.isdisjoint(through)

    def open(self) -> None:
        """Turn the attenuator right down, and then start the player."""
        if self.attenuator:
            self._hardware.callback(self.attenuator.close)
            self.attenuator.open()
            self._hardware.callback(_turn_down, self.attenuator)
            self.attenuator.set(self.attenuator.most)
        self._hardware.callback(self.player.close)
        self.player.open()

    def close(self) -> None:
        """Silence the player, and then turn the attenuator right down."""
        self._hardware.close()

    def feed(self) -> None:
        """Top up the player's queue."""
        self.schedule.update()
        if self.attenuator:
            self.attenuator.watch()
        if self._queued and fine_time() > self._due:
            raise NodeError("the player has stopped taking sound")
        target = self._begun + _AHEAD * self.player.sfreq
        while self._sent < target and not self._ended:
            if (piece := next(self._pieces, None)) is None:
                self._ended = True
                break
            try:
                self._play(piece)
            except DoseReached as reached:
                self.stopped, self._noises = str(reached), []
                self._pieces = self._last_rest()

    def _play(self, piece: _Piece) -> None:
        # Listed first, since the player may report it to the other thread at once.
        self._queued.append(piece)
        confirmed = self.attenuator is not None and self.attenuator.confirms()
        try:
            self.guard.play(piece.sound, self._attenuation if confirmed else 0.0)
        except DoseReached:
            self._queued.pop()
            raise
        self._sent += piece.sound.shape[1]
        self.stimuli += len(piece.stimuli or ())
        ahead = (self._sent - self._begun) / self.player.sfreq
        self._longest = max(self._longest, ahead)
        self._due = fine_time() + 2 * self._longest + self.player.latency + _PATIENCE

    def begun(self) -> Iterator[Cue]:
        """The stimuli and pulses that have begun since the last call; at NaN if after a break."""
        for time in self.player.begun():
            piece = self._queued.popleft()
            self._begun += piece.sound.shape[1]
            if piece.cued and (piece.stimuli or not math.isnan(time)):
                yield Cue(time, piece.stimuli)

    def _compose(self) -> Iterator[_Piece]:
        yield from self._rest(0.3)
        yield from self._trains() if isinstance(self.schedule, Trains) else self._trials()
        yield from self._change({}, self._attenuation)
        yield from self._last_rest()

    @property
    def _held(self) -> bool:
        return self.paused or not self.in_step()

    def _wait(self) -> Iterator[_Piece]:
        while self._held:
            yield from self._change({}, self._attenuation)
            yield from self._rest(_PIECE) if self.paused else self._synchronise()

    def _trials(self) -> Iterator[_Piece]:
        schedule, device = self.schedule, self.schedule.device
        while True:
            yield from self._wait()
            if (trial := schedule.next()) is None:
                return
            voice = self.earphones.voice(trial.condition)
            self._sounded.update(voice.peaks)
            interleaved = device.interleave and schedule.run.protocol is None
            voices = map(self.earphones.voice, device.listed()) if interleaved else [voice]
            yield from self._change(voice.noises, self._attenuation_for(voices))
            yield from self._trial(trial, schedule.onset - trial.onset)

    def _trains(self) -> Iterator[_Piece]:
        schedule = self.schedule
        while True:
            yield from self._wait()
            if not (together := schedule.together):
                return
            chorus = self.earphones.chorus(together)
            self._sounded.update(chorus.peaks)
            yield from self._change(chorus.noises, self._attenuation_for([chorus]))
            tracks = {row: Track() for row in self.earphones.rows}
            size, end = round(_PIECE * self.player.sfreq), 0
            while schedule.together == together and not self._held:
                start, stimuli = schedule.onset, []
                for onset, condition, gain in schedule.until(start + size):
                    waves = self.earphones.voice(condition).waves
                    at, length = onset - start, max(map(len, waves.values()), default=0)
                    for output, wave in waves.items():
                        track = tracks[output]
                        track.add(track.position + at, gain * self._gain(output) * wave)
                    labels = schedule.labels(condition, gain, length / self.player.sfreq)
                    stimuli.append(Marked(at / self.player.sfreq, labels))
                    end = max(end, at + length)
                sound = self._noise(size) + [track.take(size) for track in tracks.values()]
                sound[-1, : round(self.pulse_width * self.player.sfreq)] = _PULSE
                end -= size
                yield _Piece(sound, True, stimuli)
            # What has begun is played out before any level changes.
            if end > 0:
                yield _Piece(self._noise(end) + [track.take(end) for track in tracks.values()])

    def _last_rest(self) -> Iterator[_Piece]:
        """Silence in which the last response is recorded."""
        return self._rest(min(self.schedule.presentation.timing.longest, 1) + SYNC_WINDOW[1])

    def _attenuation_for(self, voices: Iterable[Voice]) -> float:
        if not self.attenuator:
            return 0.0
        limit = self.schedule.device.max_level
        return min(attenuation_for(voice, self.attenuator, limit) for voice in voices)

    def _gain(self, ear: str) -> float:
        through = self.attenuator is not None and ear in self.attenuator.ears
        return 10 ** (self._attenuation / 20) if through else 1.0

    def _trial(self, trial: Trial, interval: int) -> Iterator[_Piece]:
        waves, sfreq = self.earphones.voice(trial.condition).waves, self.player.sfreq
        length = max(map(len, waves.values()), default=0)
        sound = self._noise(max(length, min(interval, round(_PIECE * sfreq))))
        for output, wave in waves.items():
            row = self.earphones.rows.index(output)
            sound[row, : len(wave)] += trial.gain * self._gain(output) * wave
        sound[-1, : round(min(self.pulse_width * sfreq, interval / 2))] = _PULSE
        labels = self.schedule.labels(trial.condition, trial.gain, length / sfreq)
        yield _Piece(sound, True, [Marked(0.0, labels)])
        yield from self._rest((interval - sound.shape[1]) / sfreq)

    def _change(self, noises: Mapping[str, Noise], attenuation: float) -> Iterator[_Piece]:
        """Fade the noise out, move the attenuator in silence, and fade the new noise in."""
        if noises == self._wanted and attenuation == self._attenuation:
            return
        ramp = np.linspace(0, 1, round(_FADE * self.player.sfreq))
        if self._noises:
            yield _Piece(self._noise(len(ramp)) * ramp[::-1])
        self._wanted, self._noises = noises, []
        if self.attenuator and attenuation != self._attenuation:
            # Until the last sound has left the hardware, less attenuation would make it louder.
            quiet_by = self._sent + (self.player.latency + 2 * _PIECE) * self.player.sfreq
            while self._begun < quiet_by:
                yield from self._rest(_PIECE)
            self.attenuator.set(attenuation)
            self._attenuation = attenuation
            yield from self._rest(_PIECE)
        for ear, (notch, band, rms) in noises.items():
            rng = self.schedule.device.rng("noise", ear, self.schedule.presented.total())
            source = notched_noise(notch, self.player.sfreq, rng, band)
            self._noises.append((self.earphones.rows.index(ear), rms * self._gain(ear), source))
        if self._noises:
            yield _Piece(self._noise(len(ramp)) * ramp)
            # The noise's onset evokes a response too, which must be over.
            yield from self._rest(max(self.schedule.presentation.timing.mean, _PIECE))

    def _synchronise(self) -> Iterator[_Piece]:
        """Send lone trigger pulses, and no sound, until one has been seen."""
        early, late = SYNC_WINDOW
        yield from self._rest(late - early if self.schedule.presented else 0)
        for _ in range(_SYNC_TRIES):
            sound = self._noise(round(_PIECE * self.player.sfreq))
            sound[-1, : round(self.pulse_width * self.player.sfreq)] = _PULSE
            yield _Piece(sound, True)
            for piece in self._rest(_AHEAD + late - early + 0.5):
                if self.in_step():
                    return
                yield piece
        raise NodeError("no trigger arrives. Check its cable, 'trigger' and 'trigger_level'")

    def _noise(self, count: int) -> Array:
        sound = np.zeros((len(self.earphones.rows), count))
        for row, rms, source in self._noises:
            sound[row] = rms * source.take(count).clip(-CREST, CREST)
        return sound

    def _rest(self, seconds: float) -> Iterator[_Piece]:
        count, size = round(seconds * self.player.sfreq), round(_PIECE * self.player.sfreq)
        for done in range(0, count, size):
            yield _Piece(self._noise(min(size, count - done)))
