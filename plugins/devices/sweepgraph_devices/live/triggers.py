"""Triggers in a live signal, and which stimulus each belongs to."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sweepgraph import Array, Event, NodeError
from sweepgraph_formats.files.triggers import digital_onsets

from .incidents import Incidents

SYNC_WINDOW = (-0.15, 0.6)
"""The seconds from a lone pulse within which its trigger must come."""

_PAUSE = 0.0015
_MARKER_DELAY = 0.2
_MISSES = 3
_LONG = 0.11  # the seconds after which a step is no pulse: just over the file reader's limit
_SETTLED = 0.005  # the seconds within which all bits of a code have risen
_REMEMBERED_STEPS = 64
_RESTLESS = 32  # so many steps on end, nearly one in each sample, are noise
_BOUNCE = 0.015  # the seconds after a trigger in which its pulse may end, or ring
_STRAYS = 10


class TriggerChannel:
    """Finds the pulses that pass ``level``, or without one the codes, as in a file.

    In a channel of ``impulses``, each sample other than 0 is a trigger.
    """

    def __init__(
        self,
        level: float | None,
        sfreq: float,
        impulses: bool = False,
        warn: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.level, self.impulses, self._pause = level, impulses, max(_PAUSE * sfreq, 1)
        self._codes = _Codes(sfreq, warn)
        self._last_high = -math.inf

    def find(self, row: Array, start: int) -> list[tuple[int, Any]]:
        """The sample and the code of each further trigger, given the next chunk."""
        if self.level is not None:
            # The start of a pulse that began in a gap is unknown, so a gap counts as high.
            high = start + np.flatnonzero(~(np.abs(row) < self.level))
            begins = high[np.diff(high, prepend=self._last_high) > self._pause]
            self._last_high = high[-1] if len(high) else self._last_high
            return [(sample, 1) for sample in begins.tolist() if np.isfinite(row[sample - start])]
        if self.impulses:
            found = np.flatnonzero(np.isfinite(row) & (row != 0))
            return [(start + index, float(row[index])) for index in found.tolist()]
        return self._codes.find(row, start)


class _Codes:
    """Reads a digital channel's latest steps as a file's are read: with idle values and all."""

    def __init__(self, sfreq: float, warn: Callable[[str], None]) -> None:
        self.sfreq, self.warn = sfreq, warn
        self._samples, self._values = np.zeros(0, int), np.zeros(0)
        # Steps whose time is unknown, as they lie at the start or after a gap.
        self._blind = np.zeros(0, int)
        self._last, self._read = math.nan, 0
        self._told: set[str] = set()

    def find(self, row: Array, start: int) -> list[tuple[int, Any]]:
        before, self._last = np.r_[self._last, row[:-1]], row[-1]
        steps = np.flatnonzero((row != before) & np.isfinite(row))
        self._samples = np.r_[self._samples, start + steps]
        self._values = np.r_[self._values, row[steps]]
        self._blind = np.r_[self._blind, start + steps[~np.isfinite(before[steps])]]
        if not len(self._samples) or self._samples[-1] < self._read:
            return []
        stop = start + len(row)
        lengths = np.diff(self._samples, append=stop)
        # A channel may hold 0 until the program that drives it has started.
        late = len(lengths) > 2 and self._values[1:].all() and lengths[1] > _LONG * self.sfreq
        first = int(late and not self._values[0])
        samples, values = self._samples[first:], self._values[first:]
        # Only time tells a pulse on an idle value from a code that stays.
        idle = 2 * lengths[first:][values == 0].sum() < stop - samples[0]
        certain = stop - round((_LONG if idle else _SETTLED) * self.sfreq) - 2
        onsets, codes = self._onsets(samples, values, stop)
        new = (onsets >= self._read) & (onsets < certain) & ~np.isin(onsets, self._blind)
        self._read = max(self._read, certain)
        kept = max(int(self._samples.searchsorted(self._read)) - _REMEMBERED_STEPS, 0)
        self._samples, self._values = self._samples[kept:], self._values[kept:]
        self._blind = self._blind[self._blind >= self._read]
        return list(zip(onsets[new].tolist(), codes[new].astype(float).tolist(), strict=True))

    def _onsets(self, samples: Array, values: Array, stop: int) -> tuple[Array, Array]:
        if len(samples) > _RESTLESS and samples[-1] - samples[-1 - _RESTLESS] < 1.5 * _RESTLESS:
            self._tell("changes all the time, so it holds no codes: set 'trigger_level'")
            return samples[:0], values[:0]
        if (values % 1).any():
            return samples[values != 0], values[values != 0]
        steps = np.r_[samples, stop] - samples[0], np.r_[values, 0].astype(np.int64)
        found = digital_onsets(*steps, self.sfreq, None, self._tell)
        return found.samples + samples[0], found.labels["event"]

    def _tell(self, text: str) -> None:
        if (kind := text.split()[0]) not in self._told:
            self._told.add(kind)
            self.warn(text)


class Marked(NamedTuple):
    """A stimulus that begins so many seconds ``after`` a trigger."""

    after: float
    labels: Mapping[str, Any]


class Cue(NamedTuple):
    """A trigger that was sent at a time. With None, it is a lone pulse, sent to find the lag."""

    time: float
    stimuli: Sequence[Marked] | None


class Pairing:
    """Gives each stimulus that was played its sample in the recording.

    With a trigger, that is the trigger's sample. The clocks then only say which trigger is whose,
    once a lone pulse has shown how far the triggers lag behind them.

    Attributes:
        lag: That lag in seconds, or None while it is unknown.
    """

    def __init__(
        self, sfreq: float, incidents: Incidents, tolerance: float, lag: float | None
    ) -> None:
        self.sfreq, self.incidents, self.lag = sfreq, incidents, lag
        self.triggered = lag is None
        self.cues: deque[Cue] = deque()
        self._tolerance = max(tolerance, 2 / sfreq)
        self._triggers: deque[int] = deque(maxlen=1000)
        self._placed: list[Event] = []
        self._misses = self._sent = self._strays = 0
        self._last_hit = -math.inf

    def events(
        self, triggers: Iterable[int], stop: int, sample: Callable[[float], int]
    ) -> list[Event]:
        """The stimuli whose place is known, now that there are samples up to ``stop``."""
        self._triggers.extend(triggers)
        while self.cues:
            time, stimuli = self.cues[0]
            found: int | None = sample(time + (self.lag or 0))
            assert found is not None
            if not self.triggered and found >= stop:
                break
            if self.triggered and (stimuli is None or self.lag is not None):
                early, late = (
                    SYNC_WINDOW if self.lag is None else (-self._tolerance, self._tolerance)
                )
                while self._triggers and self._triggers[0] < found + early * self.sfreq:
                    self._stray(self._triggers.popleft())
                if self._triggers and self._triggers[0] <= found + late * self.sfreq:
                    found = self._hit(found)
                elif stop > found + (late + _MARKER_DELAY) * self.sfreq:
                    found = self._miss(found) if stimuli else None
                else:
                    break
            elif self.triggered:
                found = self._miss(found)
            self.cues.popleft()
            self._sent += 1
            for after, labels in stimuli or ():
                if found is not None:
                    self._placed.append(Event(found + round(after * self.sfreq), labels))
        # A recording holds no event beyond its last sample.
        events = [event for event in self._placed if event.sample < stop]
        self._placed = [event for event in self._placed if event.sample >= stop]
        return events

    def _hit(self, expected: int) -> int:
        found, self._misses = self._triggers.popleft(), 0
        self._last_hit = found
        error = (found - expected) / self.sfreq
        self.lag = error if self.lag is None else self.lag + 0.1 * error
        return found

    def _stray(self, sample: int) -> None:
        """Among many pulses that nobody sent, some would pass for the triggers."""
        self._strays += sample > self._last_hit + _BOUNCE * self.sfreq + 3
        if self._strays > self._sent + _STRAYS:
            raise NodeError(
                "most triggers belong to no stimulus. Check 'trigger' and 'trigger_level', and "
                "that no cables are swapped"
            )

    def _miss(self, expected: int) -> int | None:
        text = "no trigger came for a stimulus, so its sweep is left out."
        self.incidents.report("lost triggers", expected / self.sfreq, text)
        self._misses += 1
        if self._misses >= _MISSES:
            self.lag = None
        return None
