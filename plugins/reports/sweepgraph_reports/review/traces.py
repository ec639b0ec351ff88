"""The averages of one series, with the peaks that a wave's mark can snap to."""

import numpy as np
from sweepgraph import Condition, LevelSeries, Result

from ..series import Mark, Series

# From a peak to its trough takes at most this part of the window: 0.9 ms of a mouse's 7 ms.
_FALL = 0.129


class SeriesTraces:
    """A series' averages within their window, loudest first. ``levels`` lacks any without one."""

    def __init__(self, result: Result, series: Series) -> None:
        from sweepgraph_features import WaveTracker

        labels = Condition(series.labels, by=series.labels)
        found = LevelSeries.group(result.traces_of("average")).get(labels)
        shown = {level: t.data for level, t in (found or {}).items() if level in series.levels}
        self.levels, self.data = list(shown), list(shown.values())
        self.tracker = None
        if self.data:
            windows, times = np.array([own["window"] for own in self.data]), self.data[0]["times"]
            step = times[1] - times[0]
            self.times = np.arange(windows.min(), windows.max() + step / 2, step)
            self.tracker = WaveTracker(
                np.array([self.curve(row, "mean") for row in range(len(self.data))]),
                self.times,
                np.array(self.levels),
                _FALL * float(np.ptp(self.times)),
            )

    def curve(self, row: int, name: str) -> np.ndarray:
        """The first channel of a level's ``mean``, or of its half ``a`` or ``b``."""
        return np.asarray(np.interp(self.times, self.data[row]["times"], self.data[row][name][0]))

    def mark(self, level: float, latency: float) -> Mark:
        """A wave at this latency, with the amplitude of the nearest peak."""
        if self.tracker is None or level not in self.levels:
            return latency, 0.0
        peaks = self.tracker.peaks[self.levels.index(level)]
        if not len(peaks.latencies):
            return latency, 0.0
        return latency, float(peaks.amplitudes[np.abs(peaks.latencies - latency).argmin()])
