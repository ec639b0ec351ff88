"""From stored numbers to volts."""

import math
from collections.abc import Callable

import numpy as np
from sweepgraph import Array

PLAUSIBLE = (1e-9, 2e-3)
NOMINAL = 2e-6


def activity(data: Array) -> float:
    """The typical step from one sample to the next, which offsets and drift do not affect.

    Time is the last axis. Flat and missing stretches are left out; NaN if nothing else is left.
    """
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(data.astype(float)))
    steps = steps[np.isfinite(steps) & (steps > 0)]
    return float(np.median(steps)) if steps.size else math.nan


def guess_unit(step: float, tell: Callable[[str], None]) -> float:
    """Volts or microvolts, whichever makes a typical ``step`` plausible."""
    name, unit = ("microvolts", 1e-6) if step > PLAUSIBLE[1] else ("volts", 1.0)
    tell(f"states no unit, and is read as {name}")
    return unit
