"""The sampling rate and the gaps behind a recording's timestamps, which may jitter."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from sweepgraph import Array, InputError

# A stretch of wrong timestamps may jump about this often before it comes back.
_MOST_JUMPS = 2000


def typical_rate(times: Array) -> float:
    """The rate over stretches long enough to outlast jitter, and too short to hold most gaps."""
    if len(times) < 2 or not np.isfinite(times).all():
        raise InputError("has too few timestamps, or some that are missing")
    lag = min(max(len(times) // 20, 1), 1000)
    period = float(np.median(times[lag:] - times[:-lag])) / lag
    if period <= 0:
        raise InputError("has timestamps that do not rise")
    return 1 / period


def mended(times: Array, warn: Callable[[str], None]) -> Array:
    """Timestamps without the stretches that jump away and come back, which lose no sample."""
    rate = typical_rate(times)
    lag = (times - times[0]) * rate - np.arange(len(times))
    apart = int(np.clip(len(times) // 100, 1, 50))
    jitter = float(np.percentile(np.abs(lag[apart:] - lag[:-apart]), 75))
    least = max(20 * jitter, 4)
    jumps = np.flatnonzero(np.abs(np.diff(lag)) > least) + 1
    times, stop, count, first = times.copy(), 0, 0, None
    for index, start in enumerate(jumps.tolist()):
        later = jumps[index + 1 : index + _MOST_JUMPS]
        if start > stop and (back := later[np.abs(lag[later] - lag[start - 1]) < least]).size:
            stop = int(back[0])
            times[start:stop] = times[start - 1] + np.arange(1, stop - start + 1) / rate
            count, first = count + stop - start, first or start
    if first:
        warn(
            f"has {count} timestamps that jump away and back, the first at {first / rate:.3f} s. "
            "No sample is missing there, so they are timed by their neighbours"
        )
    return times


def find_gaps(times: Array, warn: Callable[[str], None]) -> dict[int, int]:
    """How many samples are missing before each index where the clock jumps and stays ahead."""
    rate = typical_rate(times)
    lag = (times - times[0]) * rate - np.arange(len(times))
    reach = int(np.clip(rate, 20, 1000))
    jumps = np.diff(lag)
    # Late samples and packets make the lag jump, but not its least value over a while. A gap
    # never makes it fall, so falls show that the timestamps jitter.
    jitters = jumps.min() < -0.5
    least = max(4, 2 * float(np.percentile(np.abs(jumps), 90))) if jitters else 0.7
    gaps, lost, setbacks = {}, 0.0, []
    for index in (np.flatnonzero(np.abs(jumps) > least) + 1).tolist():
        before, after = lag[max(index - reach, 0) : index], lag[index : index + reach]
        if jumps[index - 1] < 0:
            step = after.max() - before.min()
            if step > -least:
                continue
            setbacks.append((-jumps[index - 1] / rate, times[index - 1] - times[0]))
        else:
            step = after.min() - before.min()
            if step < least or (jitters and len(after) < reach // 2):
                continue
        before += step
        # Where the clock was set back, the length of the break is unknown.
        gaps[index] = max(round(step), 1)
        lost += max(step, 0) / rate
    if setbacks:
        size, first = setbacks[0]
        more = f", and {len(setbacks) - 1} more times" if setbacks[1:] else ""
        warn(f"has time that runs back by {size:.3g} s at {first:.3f} s{more}")
    if len(gaps) > len(setbacks):
        first = times[min(gaps) - 1] - times[0]
        count = len(gaps) - len(setbacks)
        warn(f"has {count} gaps, of {lost:.3g} s in all, the first at {first:.3f} s")
    return gaps


def _segments(times: Array, gaps: dict[int, int]) -> list[Array]:
    return [times[start:stop] for start, stop in pairwise([0, *sorted(gaps), len(times)])]


def _line(times: Array) -> tuple[float, Array]:
    """The period, and the timestamps on their least-squares line."""
    index = np.arange(len(times)) - (len(times) - 1) / 2
    mean = times.mean()
    period = float(index @ (times - mean) / max(index @ index, 0.5))
    return period, mean + period * index


def fitted_rate(times: Array, gaps: dict[int, int]) -> float:
    """The rate of the longest segment, or the round rate that it cannot be told from."""
    times = max(_segments(times, gaps), key=len)
    period, line = _line(times)
    rate = 1 / period
    doubt = 2 * float(np.abs(times - line).max()) / (len(times) * period)
    # A computer's clock, which does not start at zero, also drifts against the amplifier's.
    tolerance = min(doubt + (1e-3 if abs(times[0]) > 100 else 1e-9), 0.01)
    rounded = (2.0 ** round(np.log2(rate)), round(rate / 50) * 50, round(rate / 5) * 5, round(rate))
    return float(next((r for r in rounded if abs(r / rate - 1) <= tolerance), rate))


def dejittered(times: Array, gaps: dict[int, int]) -> Array:
    """Timestamps on a line for each segment, which bends with any slow drift of the clock."""
    smooth, own = [], times
    for segment in _segments(times, gaps):
        period, line = _line(segment)
        count = int(np.clip(len(segment) * period / 10, 1, len(segment)))
        centres = [part.mean() for part in np.array_split(line, count)]
        drift = [part.mean() for part in np.array_split(segment - line, count)]
        smooth.append(line + np.interp(line, centres, drift))
    times = np.concatenate(smooth)
    # Lines may overlap a little across a gap. Only a clock that was set back does so by more.
    rising = np.maximum.accumulate(times)
    return times if any(own[at] < own[at - 1] for at in gaps) else rising


def place(stamps: Array, times: Array, position: Callable[[Array], Array], sfreq: float) -> Array:
    """Where ``stamps`` lie among the samples whose ``times`` are given, with the gaps counted."""
    places = position(np.arange(len(times)))
    if np.diff(times).min(initial=0) >= 0:
        inside = np.clip(stamps, times[0], times[-1])
        return np.asarray(np.interp(inside, times, places) + (stamps - inside) * sfreq)
    order = np.argsort(times, kind="stable")
    if np.count_nonzero(np.diff(order) != 1) > 2 * np.count_nonzero(np.diff(times) < 0):
        raise InputError("has a clock that jumps back, so its events cannot be placed")
    # The parts of the recording share no time, so a stamp lies in one of them, or in none.
    after = order[np.minimum(np.searchsorted(times[order], stamps), len(times) - 1)]
    offsets = (stamps - times[after]) * sfreq
    return np.where(np.abs(offsets) <= 1, places[after] + offsets, -1)
