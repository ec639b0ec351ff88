"""Noticing an under-run, which can change a card's delay, whether or not the driver flags it.

A block's *lag* is its time, less the time that its first frame stands for. A late callback raises
the lag for a moment, and an under-run raises it for good.
"""

import math
from collections import deque

import numpy as np

_START = 0.1  # the seconds in which drivers raise flags that mean nothing
_WINDOW = 0.25  # in seconds. Times jump as a stream starts, so the first is not judged.
_WINDOWS = 9
_LEAST_WINDOWS = 5
_UNSTEADY = 0.012  # a lag that moves by more in each window belongs to no real card
_DRIVER_STEP = 0.002  # the smallest step that counts: twice the tick of ASIO's clock
_OWN_STEP = 0.008  # likewise on our clock, which is read only once Python's lock is free


class _Lag:
    """The least lag in each of the latest windows."""

    def __init__(self, step: float) -> None:
        self.step, self.stepped = step, False
        self._least: deque[float] = deque(maxlen=_WINDOWS)
        self._window, self._now, self._limit = 0, math.inf, math.inf

    def on_time(self, window: int, lag: float) -> bool:
        """Take a block's lag. If that is on time, no earlier block has slipped."""
        if window != self._window:
            if self._window:
                self._least.append(self._now)
                self._judge()
            self._window, self._now = window, math.inf
        self._now = min(self._now, lag)
        return lag <= self._limit

    def _judge(self) -> None:
        least, self._limit = np.array(self._least), math.inf
        if len(least) < 3 or (usual := np.median(np.abs(np.diff(least)))) > _UNSTEADY:
            return
        allowed = self.step + 4 * float(usual)
        # Two windows on each side, so that one odd window is no step.
        before = np.maximum(least[:-1], np.r_[least[0], least[:-2]])
        late = least[-1] > before[-1] + allowed
        self._limit = (before[-1] if late else max(before[-1], least[-1])) + allowed
        if len(least) >= _LEAST_WINDOWS:
            after = np.minimum(least[1:-1], least[2:])
            self.stepped |= bool((after > before[:-1] + allowed).any())


class SlipWatch:
    """Follows a stream's callbacks.

    Attributes:
        certain: The frame before which no under-run has been seen.
        slipped: Whether there has been one, so that ``certain`` stays as it is.
    """

    def __init__(self, sfreq: float) -> None:
        self.sfreq, self.certain, self.slipped = sfreq, 0, False
        self._own, self._driver = _Lag(_OWN_STEP), _Lag(_DRIVER_STEP)

    def forget_own_clock(self) -> None:
        """For a card that does not keep to real time, such as a file."""
        self._own.step = math.inf

    def add(self, frame: int, flagged: bool, now: float, sounds_at: float | None) -> None:
        """Take a block: its first frame, our time, and when the driver says that it will sound."""
        played = frame / self.sfreq
        window = int(played / _WINDOW)
        on_time = self._own.on_time(window, now - played)
        if sounds_at is not None:
            on_time &= self._driver.on_time(window, sounds_at - played)
        self.slipped |= (flagged and played > _START) or self._own.stepped or self._driver.stepped
        if on_time and not self.slipped:
            self.certain = frame
