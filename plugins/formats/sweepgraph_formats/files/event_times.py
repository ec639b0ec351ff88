"""Whether a table's events count from the first sample, or by the recording's own clock."""

from collections.abc import Callable, Mapping

import numpy as np
from sweepgraph import Array

from .clocks import place
from .recordings import ContinuousRecording

# An event this many seconds from one of the recording's own triggers is the same event.
_SAME_EVENT = 1e-3


def _by_own_times(seconds: Array, recording: ContinuousRecording) -> dict[str, Array]:
    times = recording.times
    if (
        times is None
        or not times[0]
        or not ((seconds >= times.min()) & (seconds <= times.max())).any()
    ):
        return {}
    return {"own": place(seconds, times, recording.position, recording.sfreq)}


def from_seconds(seconds: Array, recording: ContinuousRecording, own: bool) -> dict[str, Array]:
    """Where times lie among the samples: from the start, and perhaps by the ``own`` clock."""
    start = seconds * recording.sfreq
    start = start if recording.clocked else recording.position(start)
    if own and recording.times is None and recording.first_sample:
        return {"start": start, "own": start - recording.first_sample}
    return {"start": start} | (_by_own_times(seconds, recording) if own else {})


def from_samples(numbers: Array, recording: ContinuousRecording, own: bool) -> dict[str, Array]:
    """The same for numbers of samples. A recording's own counter goes on through its gaps."""
    start = recording.position(numbers)
    if own and recording.first_sample is not None:
        return {"start": start, "own": numbers - recording.first_sample}
    return {"start": start} | (_by_own_times(numbers / recording.sfreq, recording) if own else {})


def _near(samples: Array, known: Array, reach: float) -> int:
    first, last = (np.searchsorted(np.sort(known), samples + side) for side in (-reach, reach))
    return int(np.count_nonzero(last > first))


def choose_clock(
    readings: Mapping[str, Array],
    usual: str,
    recording: ContinuousRecording,
    triggers: Callable[[], Array],
) -> tuple[str, str | None]:
    """The reading that the files support, and why; the reason is None if no other comes close.

    The EEG has no say, since trying both readings would double the rate of false positives.
    """
    if len(readings) < 2:
        return next(iter(readings)), None
    other, end = next(iter(readings.keys() - {usual})), recording.position(recording.length)
    inside = {name: int(np.sum((at > -0.5) & (at < end))) for name, at in readings.items()}
    if not (np.abs(readings[usual] - readings[other]) > 1.5).any() or not inside[other]:
        return usual, None
    if not inside[usual]:
        return other, None
    known, reach = triggers(), max(_SAME_EVENT * recording.sfreq, 1.5)
    hits = {name: _near(at, known, reach) for name, at in readings.items()}
    best = max(hits, key=hits.__getitem__)
    if hits[best] > max(2 * min(hits.values()), min(inside[best], len(known)) / 2):
        return best, "they then meet the recording's own triggers"
    count = np.count_nonzero(np.isfinite(readings[usual]))
    for name, rival in (usual, other), (other, usual):
        if inside[name] == count > inside[rival] or inside[name] > 2 * inside[rival]:
            return name, f"{count - inside[rival]} of them would otherwise lie outside it"
    return usual, "that is usual for such a table, though they fit either way"
