"""The peaks P1, N1 and P2 of an adult's cortical response."""

import numpy as np
from pydantic import Field
from sweepgraph import Array, Decision, Node, Sweeps, Window

from ..averages.accumulating import RunningAverage

PEAKS = ("p1", "n1", "p2")
# Chosen to span the usual adult latencies, in seconds: P1 before N1, and P2 after it.
_P1_BEFORE, _P2_AFTER = (0.025, 0.09), (0.04, 0.16)
# Chosen, in units of the average's noise: the rise from N1 to P2, and P1 above the baseline.
_LEAST_RISE, _LEAST_P1 = 4.0, 2.0
# Chosen: N1 to P2 must make this part of the largest swing, or else the response is another.
_LEAST_SHARE = 0.75


def _highest(wave: Array, times: Array, start: float, stop: float) -> int | None:
    """The highest true peak between two times."""
    peaks = 1 + np.flatnonzero((wave[1:-1] > wave[:-2]) & (wave[1:-1] >= wave[2:]))
    peaks = peaks[(times[peaks] >= start) & (times[peaks] <= stop)]
    return int(peaks[wave[peaks].argmax()]) if len(peaks) else None


def name_peaks(wave: Array, times: Array, noise: float, n1: Window) -> dict[str, int]:
    """The sample of each peak that stands out from ``noise``, with N1 within ``n1``."""
    if (trough := _highest(-wave, times, *n1)) is None:
        return {}
    at = times[trough]
    p2 = _highest(wave, times, at + _P2_AFTER[0], at + _P2_AFTER[1])
    least = max(_LEAST_RISE * noise, _LEAST_SHARE * float(np.ptp(wave)))
    if p2 is None or wave[p2] - wave[trough] < least:
        return {}
    p1 = _highest(wave, times, at - _P1_BEFORE[1], at - _P1_BEFORE[0])
    found = {"n1": trough, "p2": p2}
    return found if p1 is None or wave[p1] < _LEAST_P1 * noise else {"p1": p1, **found}


class CorticalPeaks(Node):
    """Names P1, N1 and P2 in the average of each condition that is "present".

    It takes the first channel, vertex positive, and reports `p1_latency`, `p1_amplitude` and so
    on, and `n1_p2_amplitude`. Amplitudes count from zero, in the filtered average. A peak that does
    not stand out is null. A response of another form, such as an infant's, gets no names.
    """

    name = "cortical_peaks"
    accepts = {"sweeps": Sweeps, "decisions": Decision}
    n1: Window = Field((0.07, 0.19), description="Where N1 may lie, in seconds.")

    def start(self) -> None:
        self.average: RunningAverage | None = None
        self.decision: Decision | None = None

    def process_sweeps(self, sweeps: Sweeps) -> None:
        good = sweeps.good & np.isfinite(sweeps.data[:, 0]).all(axis=1)
        if good.any():
            self.times, self.end = sweeps.times, sweeps.times[sweeps.span.stop - 1]
            self.average = self.average or RunningAverage(self.times.shape)
            self.average.add(sweeps.data[good, 0], sweeps.counts[good])

    def process_decisions(self, decision: Decision) -> None:
        self.decision = decision

    def finish(self) -> None:
        if not (self.average and self.decision):
            return
        inside = (self.times >= 0) & (self.times <= self.end)
        wave, times, found = self.average.mean[inside], self.times[inside], {}
        if self.guards.decision(self.decision).decision == "present" and inside.any():
            noise = float(np.sqrt(self.average.variance[inside].mean()))
            found = name_peaks(wave, times, noise, self.n1)
        values: dict[str, float | None] = {}
        for peak in PEAKS:
            values[f"{peak}_latency"] = float(times[found[peak]]) if peak in found else None
            values[f"{peak}_amplitude"] = float(wave[found[peak]]) if peak in found else None
        rise = float(wave[found["p2"]] - wave[found["n1"]]) if found else None
        self.report(**values, n1_p2_amplitude=rise)
