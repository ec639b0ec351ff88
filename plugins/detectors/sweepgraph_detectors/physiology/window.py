"""Looking beyond the window, before an ear is called deaf."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field
from sweepgraph import (
    Array,
    Condition,
    Decision,
    LevelSeries,
    Node,
    Objection,
    Seconds,
    Signal,
    Sweeps,
    Threshold,
)
from sweepgraph_transforms import band_filter, zero_phase
from sweepgraph_transforms.sweeps.epoch import Epoch

from .following import CRITERION, follow_down, step_scores
from .guards import about, voided
from .latency import Averages, examine

# Chosen: the evidence, in standard errors, that is clear though a dozen windows were tried.
_CLEAR = 4.5
# Chosen: without a delay to show, the other window must hold so many times the power.
_LARGER = 3.0
# Each window that is tried starts this part of its length after the one before.
_STEP = 0.25
_ONSETS = 1000


class _Halves:
    """The sums of one condition's even and odd sweeps, in the first channel."""

    def __init__(self, like: Sweeps) -> None:
        self.times, self.rows = like.times, 0
        self.sums, self.counts = np.zeros((2, len(like.times))), np.zeros(2)

    def add(self, sweeps: Sweeps) -> None:
        if sweeps.data.shape[2] != len(self.times):
            return
        good = sweeps.good & np.isfinite(sweeps.data[:, 0]).all(axis=1)
        half = (self.rows + np.arange(good.sum())) % 2
        weights = (half == [[0], [1]]) * sweeps.counts[good]
        self.sums += weights @ sweeps.data[good, 0]
        self.counts += weights.sum(axis=1)
        self.rows += len(half)

    def means(self, times: Array) -> Array:
        filled = zip(self.sums[self.counts > 0], self.counts[self.counts > 0], strict=True)
        return np.array([np.interp(times, self.times, own / count) for own, count in filled])


class CheckWindow(Node):
    """Withholds "no response" from a series that clearly responds at another time than the window.

    It takes the recording before it is cut, the averages within the window, and the decisions. It
    looks at the first channel, and names a window that holds the response.
    """

    name = "check_window"
    accepts = {
        "recording": (Signal, Sweeps),
        "averages": Sweeps,
        "decisions": (Decision, Threshold),
    }
    emits = Objection
    per_condition = False
    shapes_model = False
    reach: Seconds = Field(
        0.04, gt=0, le=10, description="How long after the stimulus to look, up to the next one."
    )
    delay: Seconds = Field(
        0.0003, gt=0, le=1, description="The most that latency grows in 5 dB, in seconds."
    )

    def start(self) -> None:
        self.halves: dict[Condition, _Halves] = {}
        self.averages: list[Sweeps] = []
        self.decisions: list[Decision] = []
        self.withheld: set[Condition] = set()
        self.onsets: list[float] = []
        self.epoch: Epoch | None = None

    def process_recording(self, recording: Signal | Sweeps) -> None:
        if isinstance(recording, Sweeps):
            return self.add(recording)
        if self.epoch is None:
            self.epoch = Epoch(window=(0.0, max(self.reach, 4 / recording.sfreq)))
            self.epoch.run = self.run
            self.epoch.start()
        for sweeps in self.epoch.process(recording):
            self.onsets.extend(sweeps.onsets[: _ONSETS - len(self.onsets)])
            self.add(sweeps)

    def add(self, sweeps: Sweeps) -> None:
        for condition, own in sweeps.by_condition():
            if condition not in self.halves:
                self.halves[condition] = _Halves(own)
            self.halves[condition].add(own)

    def process_averages(self, sweeps: Sweeps) -> None:
        self.averages.append(sweeps)

    def process_decisions(self, found: Decision | Threshold) -> None:
        if isinstance(found, Decision):
            self.decisions.append(found)
        elif found.values.get("withheld"):
            self.withheld.add(found.condition)

    def finish(self) -> Iterator[Objection]:
        silent = {
            name: series
            for name, series in LevelSeries.group(self.decisions).items()
            if all(own.decision != "present" for own in series.values())
            and name not in self.withheld
        }
        if not silent:
            return
        analysed = LevelSeries.group(dict(row for s in self.averages for row in s.by_condition()))
        whole = LevelSeries.group({c: own for c, own in self.halves.items() if own.rows})
        for name, decisions in silent.items():
            if name in whole and name in analysed:
                like = next(iter(analysed[name].values()))
                if found := self.elsewhere(whole[name], like):
                    start, stop = (f"{1e3 * time:.3g} ms" for time in found)
                    reason = (
                        "nothing responds within the window, but something does outside it. Check "
                        f"the stimulus's delay, or try --set 'window=[{start}, {stop}]'"
                    )
                    self.warn(about(name, reason))
                    yield from (o.replace(effect="not absent") for o in voided(decisions, reason))

    def elsewhere(self, series: LevelSeries[_Halves], like: Sweeps) -> tuple[float, float] | None:
        """The window as long as that of ``like`` in which a series responds most clearly."""
        first = max(0, *(own.times[0] for own in series.values()))
        last = min(self.reach, *(own.times[-1] for own in series.values()))
        if len(self.onsets) > 1:
            last = min(last, float(np.quantile(np.diff(np.sort(self.onsets)), 0.05)))
        times, (start, stop) = (
            np.arange(first, last, 1 / like.sfreq),
            like.times[like.span][[0, -1]],
        )
        length = round((stop - start) * like.sfreq)
        if length < 8 or len(times) < (1 + _STEP) * length:
            return None
        sections = band_filter(like.band or (0, np.inf), like.sfreq)
        rows = [zero_phase(own.means(times), sections) for own in series.values()]
        inside = rows[0].mean(axis=0)[(times >= start) & (times <= stop)]
        levels, scores = np.array(list(series)), {}
        starts = np.linspace(0, len(times) - length, round((len(times) / length - 1) / _STEP) + 1)
        for place in starts.astype(int):
            part = slice(place, place + length)
            if abs(times[place] - start) > _STEP / 2 * (stop - start):
                # Hum fills every window, and an artefact comes before the response.
                least = _LARGER * inside.var() if times[place] > start and len(inside) else np.inf
                own = [row[:, part] for row in rows]
                scores[place] = self.clearness(own, levels, times[part], least)
        best = max(scores, key=scores.__getitem__, default=0)
        if not scores.get(best):
            return None
        # To half milliseconds, unless the window is shorter than a few of them.
        grid = min(5e-4, (stop - start) / 8)
        return round(times[best] / grid) * grid, round(times[best + length - 1] / grid) * grid

    def clearness(self, rows: list[Array], levels: Array, times: Array, least: float) -> float:
        """The summed evidence of the levels that respond, or 0 unless they clearly do.

        Three levels must show the delay of a response, or the loudest repeat with the power
        ``least``.
        """
        if not all(np.ptp(own) > 0 for own in rows):
            return 0.0
        means, largest = np.array([own.mean(axis=0) for own in rows]), np.abs(rows[0]).max()
        series = Averages(means - means.mean(axis=1, keepdims=True), levels, times, self.delay)
        scaled, weights = [own / largest for own in rows], [np.ones(len(own)) for own in rows]
        z = follow_down(scaled, weights, levels, series.sfreq, self.delay)
        count = int(step_scores(z, CRITERION).argmax())
        clear = len(rows[0]) > 1 and z[0] > _CLEAR and means[0].var() > least
        if not clear and count > 2 and np.sort(z[:count])[-2] > _CLEAR:
            found = examine(series, count)
            clear = found.responding > 2 and not found.doubt
        return float(z[:count].sum()) if clear else 0.0
