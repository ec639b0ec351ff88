"""Fine clocks. On Windows before Python 3.13, those of ``time`` tick in steps of about 16 ms."""

import time
from collections.abc import Callable

_TWO_TICKS = 0.032


class Refined:
    """A clock that shows the time of a coarse one, and moves between its ticks."""

    def __init__(self, coarse: Callable[[], float]) -> None:
        self._coarse = coarse
        self._offset: float | None = None

    def __call__(self) -> float:
        if self._offset is None:
            # A coarse clock is right at the moment at which it ticks.
            shown, patience = self._coarse(), time.perf_counter() + _TWO_TICKS
            while self._coarse() == shown and time.perf_counter() < patience:
                pass
        before, shown, after = time.perf_counter(), self._coarse(), time.perf_counter()
        # It is never ahead, nor far behind. That bounds the offset, also when the two drift.
        least, most = shown - after, shown - before + _TWO_TICKS
        self._offset = least if self._offset is None else min(max(self._offset, least), most)
        return after + self._offset


_MONOTONIC = Refined(lambda: time.monotonic())
fine_wall_time = Refined(lambda: time.time())


def fine_time() -> float:
    """The seconds of ``time.monotonic``, as finely as ``time.perf_counter`` counts them."""
    return _MONOTONIC()
