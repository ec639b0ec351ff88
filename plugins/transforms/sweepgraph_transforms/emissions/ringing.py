"""How long a click rings in the ear canal, and when what is left of it is harmless."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sweepgraph import Array

STRETCH = 0.001


def envelope(waves: Array, sfreq: float) -> Array:
    """The standard deviation over the millisecond from each sample on."""
    return np.asarray(sliding_window_view(waves, round(STRETCH * sfreq), axis=-1).std(axis=-1))


@dataclass(frozen=True, eq=False)
class Ringing:
    """A click's ``envelope`` from its peak on, and the ``floor`` of noise and emission below it."""

    times: Array
    envelope: Array
    floor: float

    def falls_to(self, target: float) -> float:
        """When the ringing is down to ``target``. Below the floor, its decay is extrapolated."""
        target = max(target, 1e-7 * self.envelope[0])
        below = self.envelope <= max(target, 2 * self.floor)
        last = int(np.argmax(below)) if below.any() else len(below) - 1
        if self.envelope[last] <= target:
            return float(self.times[last])
        # Of several resonances the slowest lasts, so only the later half tells the rate.
        fall = np.log(self.envelope[last // 2] / self.envelope[last])
        if fall <= 0:
            return np.inf
        constant = (self.times[last] - self.times[last // 2]) / fall
        return float(self.times[last] + constant * np.log(self.envelope[last] / target))
