"""A player that plays nothing."""

import math
from collections import deque

from sweepgraph import Array

from ..live.clock import fine_time
from ..live.interfaces import Player


class Silent(Player):
    """Keeps time and makes no sound: for a dry run, or to count false positives in real noise."""

    name = "silent"
    audible = False

    def __init__(self, **params: float) -> None:
        super().__init__(**params)
        self._starts: deque[float] = deque()
        self._free = -math.inf

    def connected(self) -> tuple[str, ...]:
        return ("left", "right", "left_2", "right_2")

    def play(self, sound: Array) -> None:
        self._starts.append(start := max(self._free, fine_time()))
        self._free = start + sound.shape[1] / self.sfreq

    def begun(self) -> list[float]:
        times = []
        while self._starts and self._starts[0] <= fine_time():
            times.append(self._starts.popleft())
        return times
