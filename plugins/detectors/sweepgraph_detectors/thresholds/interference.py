"""What can hide a response in a series of averages, or pass for one: hum, noise, a dead input."""

from collections.abc import Sequence

import numpy as np
from sweepgraph import Array, LevelSeries, Sweeps
from sweepgraph_transforms.mains.evidence import MAINS

from ..physiology import lead
from ..physiology.latency import Averages

HUM = "the averages hold mains hum that is locked to the stimuli: jitter the rate"
_HARMONICS = np.array([1, 3, 5])
# Chosen with the real series in view: hum explains this part of the power of the usual trace.
_HUM_SHARE = 0.9
# Likewise: a trace without a response is noisy if it is so much larger than one with a response.
_NOISIER = 2.0


def _mains(times: Array, hertz: float) -> Array:
    waves = np.exp(2j * np.pi * hertz * np.outer(times, _HARMONICS)).view(float)
    return np.column_stack([waves, np.ones(len(times))])


def _without(traces: Array, model: Array) -> Array:
    return np.asarray(traces - (model @ np.linalg.lstsq(model, traces.T, rcond=None)[0]).T)


def without_hum(series: LevelSeries[Sweeps], averages: Averages) -> LevelSeries[Sweeps] | None:
    """A series less its hum, if that fills the traces and is as large at the quiet end."""
    power = averages.traces.var(axis=1)
    if len(power) < 3 or np.ptp(averages.times) < 0.5 / max(MAINS) or power[-1] < power[0] / 4:
        return None
    left = {
        hertz: np.median(_without(averages.traces, _mains(averages.times, hertz)).var(1) / power)
        for hertz in MAINS
    }
    if left[hertz := min(left, key=left.__getitem__)] > 1 - _HUM_SHARE:
        return None
    cleaned = {}
    for level, own in series.items():
        first = own.cropped()
        rows = _without(np.nan_to_num(first.data[:, 0]), _mains(first.times, hertz))
        cleaned[level] = first.replace(data=rows[:, None], channels=first.channels[:1])
    return LevelSeries(series.condition, cleaned)


def _mean_rms(rows: Sweeps) -> float:
    counts = rows.counts * rows.good
    return float(np.std(counts @ np.nan_to_num(rows.data[:, 0, rows.span]) / counts.sum()))


def hidden_by_noise(rows: Sequence[Sweeps], count: int, smallest: float | None) -> str | None:
    """Why the first level without a response may lack one only because it is noisy.

    ``smallest`` is the smallest response of interest, peak to trough.
    """
    if count == len(rows):
        return None
    if count and _mean_rms(rows[count]) > _NOISIER * _mean_rms(rows[count - 1]):
        return "the next trace is so noisy that it would hide a response: record it again"
    if not count and smallest and _mean_rms(rows[0]) > smallest:
        return "a response may be hidden by noise, or else the gain is wrong"
    return None


def dead_input(
    averages: Averages, count: int, rows: Sequence[Sweeps], calibrated: bool
) -> str | None:
    """Why the first level without a response may lack one because the input was dead."""
    if count == len(rows):
        return None
    rms = averages.traces.std(axis=1)
    if not count:
        if calibrated and rows[0].counts.max() > 1 and rms[0] < lead.least_noise(rows[0]):
            return lead.TOO_LOW
        return lead.FELL if rms[0] < np.median(rms) / lead.FALL else None
    return lead.FELL if rms[count] < _live_noise(averages, rows[:count]) / lead.FALL else None


def _live_noise(averages: Averages, rows: Sequence[Sweeps]) -> float:
    """Of the levels that respond, scaled to one sweep: the least that two buffers differ, or else
    the least RMS in any quarter of the window."""
    buffers = [own.take(own.good) for own in rows if own.good.sum() > 1]
    if 2 * len(buffers) > len(rows):
        differences = [np.std(np.subtract(*own.data[:2, 0, own.span])) for own in buffers]
        return float(np.min(differences / np.sqrt([np.sum(1 / own.counts[:2]) for own in buffers])))
    quarters = np.array_split(averages.traces[: len(rows)], 4, axis=1)
    return float(min(quarter.std(axis=1).min() for quarter in quarters))
