"""What the waves of a species look like. Times are in seconds."""

from dataclasses import dataclass

import numpy as np
from sweepgraph import Condition

NAMES = ("i", "ii", "iii", "iv", "v")


@dataclass(frozen=True)
class Species:
    """The settings of the tracker.

    Attributes:
        anchor: The wave that is sought first: I as the first clear peak, or V as the largest.
        intervals: For each other wave, the mean and the SD of its distance from the anchor.
        falls: For each wave, the most time from its peak to its trough.
        growth: The most that latency grows in 5 dB.
        slope: How much it usually grows in 1 dB, well above the threshold.
        reach: How far a peak may lie from where it is expected.
        spread: The SD of the anchor's latency among the ears of one rig.
        visible: A wave other than the anchor must fall by this many times the noise's RMS.
    """

    anchor: str
    intervals: dict[str, tuple[float, float]]
    falls: dict[str, float]
    growth: float
    slope: float
    reach: float
    spread: float
    visible: float

    @property
    def names(self) -> list[str]:
        return [name for name in NAMES if name in self.falls]


def mouse(intervals: tuple[float, ...] = (0.00095, 0.00175, 0.0027, 0.0039)) -> Species:
    """Tuned on the real series of TDT and EPL rigs, of two more mice, and of chinchillas."""
    later = {n: (mean, 1.2e-4 + 0.08 * mean) for n, mean in zip(NAMES[1:], intervals, strict=True)}
    return Species("i", later, dict.fromkeys(NAMES, 9e-4), 3e-4, 7e-6, 2.5e-4, 2e-4, 1.0)


def human(
    iii_to_v: tuple[float, float] = (0.0014, 0.0028),
    i_to_v: tuple[float, float] = (0.0034, 0.0054),
    fall: float = 0.003,
) -> Species:
    """The ranges cover adults and newborns. The rest was chosen with one real adult in view."""
    earlier = {"i": i_to_v, "iii": iii_to_v}
    intervals = {name: (-(a + b) / 2, (b - a) / 4) for name, (a, b) in earlier.items()}
    return Species("v", intervals, {"i": 1e-3, "iii": 1e-3, "v": fall}, 6e-4, 3e-5, 5e-4, 5e-4, 2.5)


def usual_wave_v(condition: Condition, duration: float) -> tuple[float, float]:
    """When a person's wave V peaks at the earliest, and when it has seldom yet to come.

    Chosen: the second allows for a newborn, the earphone's tube, a quiet level and a low tone. The
    muscle behind the ear answers a loud click later still, at about 12 ms.
    """
    frequency, level = condition.get("frequency"), condition.level
    tone = isinstance(frequency, float) and frequency > 0
    travel = 6e-3 * min(500 / frequency, 2) ** 0.8 if tone else 0.0
    quiet = 3e-3 if level is None else 5e-5 * float(np.clip(80 - level, 0, 80))
    return 0.0045, duration + 0.008 + travel + quiet
