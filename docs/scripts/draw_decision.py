"""Draws the picture of docs/statistics.md: one level with a response, and one without."""

from pathlib import Path

import numpy as np
import sweepgraph
from matplotlib.figure import Figure

subject = {"preset": "mouse", "noise": 2e-6, "levels": [50, 40, 25, 0], "sweeps": 2000}
result = sweepgraph.run("abr-mouse", keep=["pairs"], **{"source.simulate": subject})
sweeps = sweepgraph.Sweeps.join(result.outputs["pairs"]).cropped()
rng = np.random.default_rng(0)

figure = Figure((9, 5), layout="constrained")
rows = figure.subplots(2, 2, sharex="col", sharey="col")
for (left, right), level in zip(rows, (25, 0), strict=True):
    (outcome,) = (row for row in result.conditions if row.condition["level"] == level)
    own = sweeps.take(sweeps.labels["level"] == level)
    data = own.data[own.good, 0] * 1e6
    flipped = rng.choice([-1, 1], (30, len(data))) @ data / len(data)
    chance, *_ = left.plot(own.times * 1e3, flipped.T, color="#c4c4c4", lw=0.7)
    (real,) = left.plot(own.times * 1e3, data.mean(axis=0), color="#2c4bb6", lw=1.6)
    left.set_title(f"{level} dB SPL: average of {len(data):,} sweeps", loc="left")
    left.set_ylabel("µV")

    (trace,) = (t.data for t in result.traces_of("evidence") if t.condition == outcome.condition)
    right.plot(trace["sweeps"], trace["evidence"], ".-", color="#2c4bb6", label="evidence")
    right.plot(trace["sweeps"], trace["boundary"], "--", color="#555555", label="boundary")
    right.set_title(f"{outcome.decision} after {outcome.sweeps_used:,} sweeps", loc="left")
    right.set(ylabel="Evidence", xscale="log")

rows[1, 0].legend([real, chance], ["as recorded", "with random signs"], ncols=2, frameon=False)
rows[1, 1].legend(ncols=2, frameon=False)
rows[1, 0].set_xlabel("Time (ms)")
rows[1, 1].set_xlabel("Sweeps")
rows[1, 1].xaxis.set_major_formatter("{x:,g}")
for ax in rows.flat:
    ax.spines[["top", "right"]].set_visible(False)
figure.savefig(Path(__file__).parents[1] / "images" / "decision.png", dpi=90)
