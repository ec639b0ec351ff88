"""The mean of many recordings' traces and values."""

from collections.abc import Callable, Iterable

import numpy as np
from sweepgraph import Array, Condition, Outcome, Result, Trace

from ..page import plots

# Arrays that say where the others lie. Traces are averaged only if these agree.
_AXES = ("times", "frequencies", "scales")


class _Mean:
    """The running mean of traces whose arrays have the same shapes and axes."""

    def __init__(self, first: Trace) -> None:
        self.first, self.recordings = first, 0
        numeric = {k: v for k, v in first.data.items() if v.dtype.kind in "fc" and k not in _AXES}
        self.sums = {name: np.zeros_like(values) for name, values in numeric.items()}
        self.counts = {name: np.zeros(values.shape) for name, values in numeric.items()}

    def fits(self, trace: Trace) -> bool:
        own, other = self.first.data, trace.data
        return own.keys() == other.keys() and all(
            own[k].shape == other[k].shape and (k not in _AXES or np.allclose(own[k], other[k]))
            for k in own
        )

    def add(self, trace: Trace) -> None:
        self.recordings += 1
        for name in self.sums:
            known = np.isfinite(trace.data[name])
            self.sums[name] = self.sums[name] + np.where(known, trace.data[name], 0)
            self.counts[name] = self.counts[name] + known

    def trace(self) -> Trace:
        with np.errstate(invalid="ignore"):
            means: dict[str, Array] = {
                k: np.asarray(v / self.counts[k]) for k, v in self.sums.items()
            }
        return Trace(
            self.first.kind,
            self.first.node,
            self.first.condition.without("subject"),
            {**self.first.data, **means},
        )


def pooled(
    graph: str, results: Iterable[Result], warn: Callable[[str], None], waveforms: bool
) -> Result:
    """A result that holds the means over recordings and subjects, read one at a time."""
    means: dict[tuple[str, str, Condition], list[_Mean]] = {}
    values: dict[Condition, dict[str, list[float]]] = {}
    kinds, units = {kind for plot in plots() for kind in plot.pooled}, set()
    if not waveforms:
        kinds.discard("average")
    for result in results:
        units.add(result.level_unit)
        for row in result.conditions:
            own = values.setdefault(row.condition.without("subject"), {})
            for key, value in row.values.items():
                if isinstance(value, float):
                    own.setdefault(key, []).append(value)
        for trace in (t for t in result.traces if t.kind in kinds):
            like = means.setdefault(
                (trace.node, trace.kind, trace.condition.without("subject")), []
            )
            if not (mean := next((m for m in like if m.fits(trace)), None)):
                like.append(mean := _Mean(trace))
            mean.add(trace)
    if any(len(like) > 1 for like in means.values()):
        warn(
            "Some recordings differ in sampling rate, window or length. Each mean is of the most "
            "common kind."
        )
    return Result(
        graph,
        [
            Outcome(c, None, 0, values={k: float(np.mean(v)) for k, v in values[c].items()})
            for c in sorted(values, key=Condition.sort_key)
        ],
        level_unit=units.pop() if len(units) == 1 else "unknown",
        traces=[
            max(means[key], key=lambda mean: mean.recordings).trace()
            for key in sorted(means, key=lambda key: key[2].sort_key())
        ],
    )
