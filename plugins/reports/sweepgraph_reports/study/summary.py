"""A cohort's table and index page."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from sweepgraph import (
    Array,
    Condition,
    Outcome,
    Result,
    Trace,
    get_registry,
    wording,
    write_atomically,
)

from ..page import answers, fill, sections
from ..plot import Plot
from ..tables import result_rows, to_csv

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
            self.first.kind, self.first.node, self.first.condition, {**self.first.data, **means}
        )


def write_summary(
    out: Path, graph: str, results: Iterable[tuple[str, Result]], failed: Mapping[str, str]
) -> None:
    """Write ``results.csv`` and ``index.html``, holding one result in memory at a time."""
    rows: list[dict[str, Any]] = []
    finished = []
    means: dict[tuple[str, str, Condition], list[_Mean]] = {}
    thresholds: dict[tuple[Condition, str], list[float | None]] = {}
    units: Counter[str] = Counter()
    values: dict[Condition, dict[str, list[float]]] = {}
    kinds = {kind for plot in get_registry().all(Plot).values() for kind in plot.pooled}
    simulated = False
    for name, result in results:
        rows += [{"recording": name, **row} for row in result_rows(result)]
        finished.append((name, answers(result)[:8], len(result.warnings)))
        units[result.level_unit] += 1
        simulated |= result.simulated
        for found in result.thresholds:
            thresholds.setdefault((found.condition, result.level_unit), []).append(found.threshold)
        for row in result.conditions:
            for key, value in row.values.items():
                if isinstance(value, float):
                    values.setdefault(row.condition, {}).setdefault(key, []).append(value)
        for trace in (t for t in result.traces if t.kind in kinds):
            like = means.setdefault((trace.node, trace.kind, trace.condition), [])
            if not (mean := next((m for m in like if m.fits(trace)), None)):
                like.append(mean := _Mean(trace))
            mean.add(trace)
    rows += [{"recording": name, "graph": graph, "error": cause} for name, cause in failed.items()]
    write_atomically(out / "results.csv", to_csv(rows))
    warnings = []
    if any(len(like) > 1 for like in means.values()):
        warnings.append(
            "Some recordings differ in sampling rate, window or length. Each mean is of the most "
            "common kind."
        )
    if len(units) > 1:
        warnings.append(f"The recordings give their levels in different units: {', '.join(units)}.")
    pooled = Result(
        graph,
        [
            Outcome(
                condition,
                None,
                0,
                values={k: float(np.mean(v)) for k, v in values[condition].items()},
            )
            for condition in sorted(values, key=Condition.sort_key)
        ],
        level_unit=next(iter(units)) if len(units) == 1 else "unknown",
        traces=[
            max(means[key], key=lambda mean: mean.recordings).trace()
            for key in sorted(means, key=lambda key: key[2].sort_key())
        ],
    )
    page = fill(
        "cohort.html",
        graph=graph,
        simulated=simulated,
        finished=finished,
        failed=failed,
        warnings=warnings,
        thresholds=[_spread(*key, levels) for key, levels in thresholds.items()],
        sections=list(sections(pooled, pooled=True)),
    )
    write_atomically(out / "index.html", page)


def _spread(series: Condition, unit: str, levels: list[float | None]) -> tuple[str, str]:
    found = [level for level in levels if level is not None]
    parts = [f"none in {len(levels) - len(found)}"] if len(found) < len(levels) else []
    if found:
        median = f"median {np.median(found):g} {wording.level_unit(unit)}"
        parts.insert(0, f"{median}, from {min(found):g} to {max(found):g}, in {len(found)}")
    return f"Threshold ({series})" if series else "Threshold", "; ".join(parts)
