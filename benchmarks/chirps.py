"""The two chirp studies and the quality measures, on simulated adults.

Name any of the parts clicks, bands and quality; by default all three run.
"""

import logging
import sys

import numpy as np
import sweepgraph
from _tables import table
from sweepgraph_features import roc_area


def run(name, count, leave_out, **params):
    """A study of so many subjects, without the nodes that only draw."""
    graph = sweepgraph.load_graph(
        name, subjects=[f"s{i}" for i in range(count)], **params
    ).to_dict()
    for node in leave_out:
        del graph["nodes"][node]
    return sweepgraph.run(graph)


def clicks():
    leave_out = "matrix", "adjust", "adjusted", "waves", "stability"
    result = run("abr-chirps-clicks", 20, leave_out, sweeps=1000)
    rows = []
    for trace in result.traces_of("phase_anova"):
        last = np.flatnonzero(trace.data["p"][:, 0] >= 0.05).max(initial=-1)
        own = [r for r in result.conditions if r.decision and r.condition.matches(trace.condition)]
        rows.append(
            [
                trace.condition["stimulus"],
                f"{trace.condition['level']:g}",
                [*trace.data["sweeps"], "over 1,000"][last + 1],
                sum(row.decision == "present" for row in own),
            ]
        )
    table(["Stimulus", "dB pe SPL", "Sweeps from which p < 0.05", "Present, of 20"], rows)


def bands():
    result = run("abr-notched-chirps", 10, ("matrix", "phase", "stability", "statistic", "test"))

    def mean(key, scale, **labels):
        values = [r.values.get(key) for r in result.conditions if r.condition.matches(labels)]
        found = [value for value in values if value is not None]
        return f"{scale * np.mean(found):.3g} ({len(found)})" if found else "none"

    frequencies, stacked = (302, 813, 1915, 6725), {"stimulus": "stacked de_boer_chirp"}
    sizes = "broadband_amplitude", "summed_amplitude", "wave_v_amplitude"
    rows = [
        [level]
        + [mean("wave_v_offset_latency", 1e3, level=level, frequency=f) for f in frequencies]
        + [mean(size, 1e9, level=level, **stacked) for size in sizes]
        for level in (30, 40, 50)
    ]
    print("Means, and in brackets the subjects of 10 with a visible wave V\n")
    latencies = (f"{f} Hz, ms" for f in frequencies)
    table(["dB pe SPL", *latencies, "Broadband, nV", "Sum, nV", "Aligned sum, nV"], rows)


def quality():
    """The ROC area with which each measure tells chirps at 40 dB nHL from no stimulus."""
    measures, counts = ("residual_noise", "reproducibility", "phase_quality"), (200, 500, 1500)
    rows = []
    for sweeps in counts:
        subject = {"stimulus": "neely_chirp", "polarity": "alternating", "sweeps": sweeps}
        subject |= {"conditions": [{"stimulus": "none"}], "levels": [40]}
        nodes = sweepgraph.load_graph("abr-quality", **{"source.simulate": subject}).to_dict()[
            "nodes"
        ]
        for node in "average", "phase", "stability", "statistic", "stop":
            del nodes[node]
        runs = [sweepgraph.run({"nodes": nodes}, seed=seed).conditions for seed in range(20)]
        values = np.array([[[row.values[m] for m in measures] for row in pair] for pair in runs])
        rows.append([sweeps, *(f"{area:.2f}" for area in roc_area(values[:, 0], values[:, 1]))])
    table(["Sweeps", *(f"`{measure}`" for measure in measures)], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (clicks, bands, quality)}
    for name in sys.argv[1:] or parts:
        parts[name]()
