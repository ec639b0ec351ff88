"""From stored numbers to volts."""

import math
import re
from collections.abc import Callable

import numpy as np
from sweepgraph import Array

# 'æ' is the DOS code pages' µ, read as Windows-1252.
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "æ": 1e-6, "n": 1e-9}
_PREFIXES |= {"milli": 1e-3, "micro": 1e-6, "nano": 1e-9}
_UNIT = re.compile(rf"([\d.]+(?:e[-+]?\d+)?)?\s*({'|'.join(_PREFIXES)})(?:v|volts?|pa)")
PLAUSIBLE = (1e-9, 2e-3)
NOMINAL = 2e-6


def parse_unit(text: str) -> float | None:
    """A unit such as ``uV`` or ``200 mV`` in volts (or pascals), or None if it is no such unit."""
    match = _UNIT.fullmatch(text.strip().lower())
    return float(match[1] or 1) * _PREFIXES[match[2]] if match else None


def check_unit(text: object) -> object:
    """Validate the option ``unit``."""
    if not isinstance(text, str) or not parse_unit(text):
        raise ValueError("expected V, mV, uV, nV or Pa, or a calibration such as '200 uV'")
    return text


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
