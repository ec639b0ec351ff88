"""The averages of one series: the peaks that a mark can snap to, and what moved marks measure."""

from collections.abc import Mapping

import numpy as np
from sweepgraph import Condition, LevelSeries, Result

from ..series import ONE_PEAK, TROUGHS, Mark, Series

# A wave's latency in seconds, or None where it was removed, by wave or trough and by level.
Latencies = dict[tuple[str, float], float | None]


class SeriesTraces:
    """A series' averages within their window, loudest first. ``levels`` lacks any without one."""

    def __init__(self, result: Result, series: Series) -> None:
        from sweepgraph_features import WaveTracker
        from sweepgraph_features.waves.species import human, mouse
        from sweepgraph_features.waves.study import species_of

        self.series = series
        self.species = species_of(result) or (mouse() if "ii" in series.waves else human())
        labels = Condition(series.labels, by=series.labels)
        found = LevelSeries.group(result.traces_of("average")).get(labels)
        shown = {level: t.data for level, t in (found or {}).items() if level in series.levels}
        self.levels, self.data = list(shown), list(shown.values())
        self.tracker = None
        if self.data:
            windows, times = np.array([own["window"] for own in self.data]), self.data[0]["times"]
            step = times[1] - times[0]
            self.times = np.arange(windows.min(), windows.max() + step / 2, step)
            means = np.array([self.curve(row, "mean") for row in range(len(self.data))])
            fall = self.species.falls[self.species.anchor]
            self.tracker = WaveTracker(
                means, self.times, np.array(self.levels), fall, species=self.species
            )

    def curve(self, row: int, name: str) -> np.ndarray:
        """The first channel of a level's ``mean``, or of its half ``a`` or ``b``, vertex up."""
        own = np.interp(self.times, self.data[row]["times"], self.data[row][name][0])
        return np.asarray(-own if self.series.swapped else own)

    def turns(self, row: int, sign: int) -> np.ndarray:
        """The times of a level's peaks, or with a ``sign`` of −1 of its troughs."""
        from sweepgraph_features.waves.peaks import find_peaks

        return find_peaks(sign * self.curve(row, "mean"), self.times, 0.0).latencies

    def measured(
        self, moved: Latencies
    ) -> tuple[dict[tuple[str, float], Mark | None], dict[tuple[str, float], float]]:
        """The mark and the trough of each wave whose peak or trough a person has moved."""
        marks: dict[tuple[str, float], Mark | None] = {}
        troughs = {}
        for wave, level in {(point.partition(" ")[0], level): None for point, level in moved}:
            peaks = {w: moved.get((w, level), self.series.computed(w, level)) for w in TROUGHS}
            if (peak := peaks[wave]) is None or level not in self.levels:
                marks[wave, level] = None if peak is None else (peak, 0.0)
                continue
            mean, trough = (
                self.curve(self.levels.index(level), "mean"),
                moved.get((TROUGHS[wave], level)),
            )
            if trough is None or trough <= peak:
                trough = self._trough(mean, peak, peaks, self.species.falls.get(wave, 1e-3))
            top, bottom = np.interp([peak, trough], self.times, mean)
            marks[wave, level], troughs[wave, level] = (peak, float(top - bottom)), trough
        return marks, troughs

    def _trough(
        self, mean: np.ndarray, peak: float, peaks: Mapping[str, float | None], fall: float
    ) -> float:
        """The lowest point after a peak, and before the next wave."""
        end = min([peak + fall, *(own for own in peaks.values() if own and own > peak + ONE_PEAK)])
        inside = (self.times > peak) & (self.times <= end + self.times[1] - self.times[0])
        return float(self.times[inside][mean[inside].argmin()]) if inside.any() else peak

    def anchor(self, moved: Latencies) -> float | None:
        """Where the wave that the others are named from lies, as at the loudest level."""
        name = self.species.anchor
        for row, level in enumerate(self.levels):
            own = moved.get((name, level), self.series.computed(name, level))
            if own is not None and self.tracker:
                return own - float(self.tracker.delays[row])
        return None

    def neighbour(self, latency: float, by: int) -> float | None:
        """The peak one wave later or earlier than a latency at the loudest level, if any."""
        interval = min(abs(mean) for mean, _ in self.species.intervals.values())
        peaks = self._summed()
        distances = by * (peaks[0] - latency) / interval
        near = peaks[1] * ((distances > 0.45) & (distances < 1.6))
        return float(peaks[0, near.argmax()]) if near.any() else None

    def has_peak(self, latency: float) -> bool:
        return bool((np.abs(self._summed()[0] - latency) < self.species.reach).any())

    def _summed(self) -> np.ndarray:
        from sweepgraph_features.waves.peaks import find_peaks

        assert self.tracker is not None
        peaks = find_peaks(np.mean(self.tracker.aligned, axis=0), self.times, 1e-3)
        return np.array([peaks.latencies, peaks.amplitudes])

    def renumbered(self, anchor: float) -> Latencies:
        """All waves at all levels, if the anchor lies at this latency at the loudest."""
        from sweepgraph_features.waves.naming import later_waves

        assert self.tracker is not None
        species, (latencies, sizes) = self.species, self._summed()
        others = later_waves(latencies - anchor, sizes, list(species.intervals.values()))
        places = np.insert(others, species.names.index(species.anchor), 0) + anchor
        found = self.tracker.marks(places.tolist())[..., 0].tolist()
        return {
            (wave, level): None if np.isnan(latency) else latency
            for wave, own in zip(species.names, found, strict=True)
            for level, latency in zip(self.levels, own, strict=True)
        }
