"""The times that a table or matrix gives for its samples."""

import numpy as np
from sweepgraph import Array, InputError

from .clocks import fitted_rate, typical_rate
from .reader import Reader

SECONDS = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6}
_SLOWEST_RATE = 90


def in_seconds(times: Array, unit: str, sfreq: float | None, reader: Reader) -> Array:
    """Times in seconds. Without a unit, the known rate tells it, or else a plausible one."""
    if unit in SECONDS:
        return times * SECONDS[unit]
    rate = typical_rate(times)
    if sfreq := reader.sfreq or sfreq:
        scales = np.array([1, 1e-3, 1e-6, 1e-9, 1 / sfreq])
        return np.asarray(times * scales[np.abs(np.log(rate / scales / sfreq)).argmin()])
    if rate >= _SLOWEST_RATE:
        return times
    if rate == 1 or rate * 1e3 < _SLOWEST_RATE:
        raise InputError(
            f"has times in steps of {1 / rate:g} without a unit: give the sampling rate with "
            f"{reader.option('sfreq=HERTZ')}"
        )
    reader.warn(
        f"has times without a unit, which are read as milliseconds ({rate * 1e3:.5g} Hz): "
        f"if they are not, use {reader.option('sfreq=HERTZ')}"
    )
    return times / 1e3


def sweep_axis(times: Array, unit: str, sfreq: float | None, reader: Reader) -> dict[str, Array]:
    """The ``sfreq`` and ``tmin`` that the times of a sweep's samples give."""
    steps = np.diff(times)
    if steps.min() <= 0 or np.ptp(steps) > 0.6 * steps.mean():
        raise InputError("has sample times that do not rise in even steps")
    if not unit and times[0] in (0, 1) and (steps == 1).all():
        return {}
    seconds = in_seconds(times, unit, sfreq, reader)
    return {"sfreq": np.array(sfreq or fitted_rate(seconds, {})), "tmin": seconds[0]}
