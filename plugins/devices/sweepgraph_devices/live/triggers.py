"""Triggers in a live signal, and which stimulus each belongs to."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from sweepgraph import Array, Event

from .incidents import Incidents

SYNC_WINDOW = (-0.15, 0.6)
"""The seconds from a lone pulse within which its trigger must come."""

_PAUSE = 0.0015
_MARKER_DELAY = 0.2
_MISSES = 3


class TriggerChannel:
    """Finds the pulses that pass ``level``, or without one each change to a code other than 0.

    In a channel of ``impulses``, each sample other than 0 is a trigger.
    """

    def __init__(self, level: float | None, sfreq: float, impulses: bool = False) -> None:
        self.impulses = impulses
        self.level, self._pause = level, max(_PAUSE * sfreq, 1)
        self._last_code, self._last_high = math.nan, -math.inf

    def find(self, row: Array, start: int) -> list[tuple[int, Any]]:
        """The sample and the code of each trigger that begins in the next chunk."""
        if self.level is not None:
            # The start of a pulse that began in a gap is unknown, so a gap counts as high.
            high = start + np.flatnonzero(~(np.abs(row) < self.level))
            begins = high[np.diff(high, prepend=self._last_high) > self._pause]
            self._last_high = high[-1] if len(high) else self._last_high
            return [(sample, 1) for sample in begins.tolist() if np.isfinite(row[sample - start])]
        steps = np.diff(row, prepend=self._last_code)
        self._last_code = row[-1]
        begins = np.isfinite(row) if self.impulses else (steps != 0) & np.isfinite(steps)
        found = np.flatnonzero(begins & (row != 0))
        return [(start + index, float(row[index])) for index in found.tolist()]


class Cue(NamedTuple):
    """A stimulus that began at a time. Without labels it is a lone pulse, sent to find the lag."""

    time: float
    labels: Mapping[str, Any] | None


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
        self._misses = 0

    def events(
        self, triggers: Iterable[int], stop: int, sample: Callable[[float], int]
    ) -> list[Event]:
        """The stimuli whose place is known, now that there are samples up to ``stop``."""
        self._triggers.extend(triggers)
        events = []
        while self.cues:
            time, labels = self.cues[0]
            found: int | None = sample(time + (self.lag or 0))
            assert found is not None
            if not self.triggered and found >= stop:
                break
            if self.triggered and (labels is None or self.lag is not None):
                early, late = (
                    SYNC_WINDOW if self.lag is None else (-self._tolerance, self._tolerance)
                )
                while self._triggers and self._triggers[0] < found + early * self.sfreq:
                    self._triggers.popleft()
                if self._triggers and self._triggers[0] <= found + late * self.sfreq:
                    found = self._hit(found)
                elif stop > found + (late + _MARKER_DELAY) * self.sfreq:
                    found = self._miss(found) if labels else None
                else:
                    break
            elif self.triggered:
                found = self._miss(found)
            self.cues.popleft()
            if labels is not None and found is not None:
                events.append(Event(found, labels))
        return events

    def _hit(self, expected: int) -> int:
        found, self._misses = self._triggers.popleft(), 0
        error = (found - expected) / self.sfreq
        self.lag = error if self.lag is None else self.lag + 0.1 * error
        return found

    def _miss(self, expected: int) -> int | None:
        text = "no trigger came for a stimulus, so its sweep is left out."
        self.incidents.report("lost triggers", expected / self.sfreq, text)
        self._misses += 1
        if self._misses >= _MISSES:
            self.lag = None
        return None
