"""Draws the figures of docs/phase-stability.md, cortical.md, chirp-studies.md and novelty.md."""

from pathlib import Path

import matplotlib.pyplot as plt
import sweepgraph
import sweepgraph_reports as reports

IMAGES = Path(__file__).parents[1] / "images"


def draw_phase():
    result = sweepgraph.run("abr-quality")
    figure, axes = plt.subplots(1, 3, figsize=(12, 3.2), layout="constrained")
    (loud,) = (t for t in result.traces_of("phase_map") if t.condition.get("level") == 60)
    reports.plot_phase_map(axes[0], loud)
    reports.plot_running_stability(axes[1], result.traces_of("running_stability"))
    reports.plot_phase_walk(axes[2], result.traces_of("phase_walk"))
    for axis, title in zip(axes, ("Map at 60 dB nHL", "Running value", "Walk"), strict=True):
        axis.set_title(f"{title} (simulated)", loc="left")
    figure.savefig(IMAGES / "phase-stability.png", dpi=75)


def draw_votes():
    figure, axis = plt.subplots(figsize=(6, 3.6), layout="constrained")
    reports.plot_votes(axis, sweepgraph.run("caep-hoppe").traces_of("votes"))
    axis.set_title("Votes against the plan (simulated)", loc="left")
    figure.savefig(IMAGES / "votes.png", dpi=75)


def draw_studies():
    sweepgraph.run("abr-notched-chirps").plot("sweep_matrix").savefig(
        IMAGES / "notched-chirps.png", dpi=70
    )
    sweepgraph.run("abr-novelty").plot("novelty").savefig(IMAGES / "novelty.png", dpi=85)


if __name__ == "__main__":
    draw_studies()
    draw_phase()
    draw_votes()
