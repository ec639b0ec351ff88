"""The times that a table or matrix gives for its samples."""

import re
from collections.abc import Sequence

import numpy as np
from sweepgraph import Array, InputError

from .clocks import fitted_rate, typical_rate
from .reader import Reader
from .units import SECONDS

TIME_NAME = re.compile(
    r"t|times?|time[ _]?stamps?|(date)?[ _/]?time|seconds|secs?|ms|zeit|tiempo|tijd", re.I
)
_CLOCK = re.compile(
    r"(?:[-./\d]{6,10}[ t_]+)?(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,:]\d+)?)"
    r" ?([ap]m)?(?:z| ?utc|[-+][\d:]+)?",
    re.I,
)
_DAY = 86_400
# A computer's clock and rounded times put a measured rate out by less than this.
_RATE_TOLERANCE = 0.01
_SLOWEST_RATE = 90


def is_clock(cell: str) -> bool:
    """Whether a cell holds a time of day, perhaps after a date."""
    return bool(_CLOCK.fullmatch(cell))


def clock_seconds(cells: Sequence[str]) -> Array:
    """Times of day in seconds, counted on past midnight. Their dates are not read."""
    seconds, period = np.empty(len(cells)), _DAY
    for row, cell in enumerate(cells):
        if not (match := _CLOCK.fullmatch(cell)):
            raise InputError(f"has '{cell}' among its times of day")
        hour = int(match[1] or 0)
        if match[4]:
            hour = hour % 12 + 12 * (match[4].lower() == "pm")
        period = period if match[1] else 3600
        seconds[row] = 3600 * hour + 60 * int(match[2]) + float(re.sub("[,:]", ".", match[3]))
    # As a computer's clock, which does not start at zero.
    return _DAY + np.unwrap(seconds, period=period)


def exact_rate(stated: float | None, measured: float, reader: Reader) -> float:
    """The stated rate if the samples' own times bear it out, or else theirs."""
    if stated and abs(stated / measured - 1) > _RATE_TOLERANCE:
        reader.warn(f"states {stated:g} Hz, but its times give {measured:g} Hz, which is used")
        return measured
    return stated or measured


def scale_of(times: Array, sfreq: float, tolerance: float = 0.1) -> float | None:
    """The seconds in the unit, if any, in which some times agree with a sampling rate."""
    scales = np.array([1, 1e-3, 1e-6, 1e-9, 1 / sfreq])
    misfit = np.abs(np.log(typical_rate(times) / scales / sfreq))
    return float(scales[misfit.argmin()]) if misfit.min() < tolerance else None


def in_seconds(times: Array, unit: str, sfreq: float | None, reader: Reader) -> Array:
    """Times in seconds. Without a unit, the known rate tells it, or else a plausible one."""
    if unit in SECONDS:
        return times * SECONDS[unit]
    rate = typical_rate(times)
    sfreq, tolerance = (reader.sfreq, np.inf) if reader.sfreq else (sfreq, 0.1)
    if sfreq and sfreq > 0 and (scale := scale_of(times, sfreq, tolerance)):
        return times * scale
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
    if not steps.size or not steps.min() > 0 or np.ptp(steps) > 0.6 * steps.mean():
        raise InputError("has sample times that do not rise in even steps")
    if not unit and times[0] in (0, 1) and (steps == 1).all():
        return {}
    seconds = in_seconds(times, unit, sfreq, reader)
    return {
        "sfreq": np.array(exact_rate(sfreq, fitted_rate(seconds, {}), reader)),
        "tmin": seconds[0],
    }
