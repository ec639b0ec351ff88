"""Lost samples, from the numbers that a board gives its packets.

BrainFlow passes these on as they come. A Cyton counts to 255 in steps of 1, and with a Daisy in
steps of 2. A Muse gives 12 samples one number, up to 65535. ANT Neuro's count samples without end.
A Ganglion gives two samples one number, in cycles that depend on its firmware.
"""

import numpy as np
from sweepgraph import Array

_REGULAR = 0.6  # the share of steps that must be alike
_LONGEST_GAP = 30


def _commonest(values: Array) -> tuple[int, float]:
    """The most frequent value, and its share."""
    found, counts = np.unique(values, return_counts=True)
    return int(found[counts.argmax()]), counts.max() / len(values)


class PackageCounter:
    """Learns a board's step and the samples in its packets, and then finds each lost packet.

    A loss of whole cycles does not show in the numbers, but is long enough to show in the times.
    """

    def __init__(self, sfreq: float, ganglion: bool = False) -> None:
        self._longest, self._ganglion = _LONGEST_GAP * sfreq, ganglion
        self._step = self._size = 0
        self._last: float | None = None
        self._lowest, self._highest = np.inf, -np.inf

    def learn(self, numbers: Array) -> bool:
        """Take the first numbers as an example. False if they are of no use."""
        steps = np.diff(numbers)
        changes = np.flatnonzero(steps)
        if len(changes) < 3 or not np.isfinite(numbers).all():
            return False
        step, share = _commonest(steps[changes])
        if step > 0 and share >= _REGULAR:
            self._step, self._size = step, _commonest(np.diff(changes))[0]
        return self._step > 0

    def positions(self, numbers: Array) -> Array:
        """Where each sample lies among those that should have come."""
        if not self._step:
            return np.arange(len(numbers))
        numbers = np.append(numbers[0] if self._last is None else self._last, numbers)
        self._last = numbers[-1]
        self._lowest = min(self._lowest, numbers.min())
        self._highest = max(self._highest, numbers.max())
        steps = (
            self._ganglion_steps(numbers) if self._ganglion else np.diff(numbers) % self._cycle()
        )
        lost = np.maximum(np.ceil(steps / self._step) - 1, 0) * self._size
        # A counter that starts anew, or steps back, breaks the signal for an unknown time.
        lost[lost > self._longest] = 1
        return np.asarray(np.cumsum(lost + 1) - 1, int)

    def _cycle(self) -> float:
        """A power of two, unless the numbers turn round well short of one."""
        seen = self._highest + self._step
        power = 2 ** np.ceil(np.log2(max(self._highest, 0) + 1))
        return float(power if seen > 0.9 * power else seen)

    def _ganglion_steps(self, numbers: Array) -> Array:
        """Firmware 3 counts 0–99 or 100–199. Firmware 2 has 0, and then 1–100 or 101–200."""
        if self._highest == 200 or (self._lowest == 0 and self._highest >= 100):
            return np.asarray(np.diff(np.where(numbers > 100, numbers - 100, numbers)) % 101)
        return np.asarray(np.diff(numbers) % 100)
