"""Draws the figures of docs/steady-state.md and docs/distortion-products.md."""

from pathlib import Path

import sweepgraph

IMAGES = Path(__file__).parents[1] / "images"


def simulated(graph, **subject):
    return sweepgraph.run(graph, **{f"source.simulate.{k}": v for k, v in subject.items()})


if __name__ == "__main__":
    steady = simulated("assr", levels=[60], hearing={"right": {1000: 0, 2000: 70}})
    steady.plot("line_spectra").savefig(IMAGES / "steady-state.png", dpi=85)
    products = simulated(
        "dpoae",
        ears=["left", "right"],
        hearing={"right": "high_frequency"},
        frequencies=[1000, 1500, 2000, 3000, 4000, 6000, 8000],
        levels=[55, 40, 25],
    )
    products.plot("dp_gram").savefig(IMAGES / "distortion-products.png", dpi=85)
