"""How often an artefact gets a threshold, and how often a real response under one is found.

python benchmarks/artefacts.py [MOUSE] [RUNS]
"""

import logging
import sys

import numpy as np
import sweepgraph
from _artefacts import KINDS, Mouse, artefact
from _recordings import DATA
from _tables import table


def thresholds(mouse, kind, loss, averaged, runs):
    graph, found = sweepgraph.load_graph("abr-mouse"), []
    for seed in range(runs):
        rng = np.random.default_rng([seed, KINDS.index(kind) if kind else 9, loss])
        step = rng.choice([5, 10]) if averaged else 10
        levels = np.arange(90.0, 15 if averaged else 35, -step)
        added = artefact(kind or "pip", levels, 90 - step * rng.integers(2, 5), rng) * bool(kind)
        (own,) = sweepgraph.run(graph, mouse.series(levels, loss, added, rng, averaged)).thresholds
        found.append(np.nan if own.threshold is None else own.threshold)
    return np.array(found)


def main(name="wt-02", runs=40):
    mouse, rows = Mouse(DATA / f"abr-mouse/{name}.npz"), []
    for averaged, count in (True, int(runs)), (False, int(runs) // 4):
        for kind in *KINDS, None:
            deaf, impaired = (thresholds(mouse, kind, db, averaged, count) for db in (200, 40))
            # The experts put the mice at 15 to 25 dB, and one shows a faint response at 10 dB.
            cells = deaf < np.inf, impaired < 50, impaired <= 75, impaired > 75, np.isnan(impaired)
            counts = [int(cell.sum()) for cell in cells]
            counts[2] -= counts[1]
            rows.append(["averages" if averaged else "sweeps", kind or "none", count, *counts])
    header = ["From", "Artefact", "Series", "Deaf: a threshold", "40 dB loss: too low"]
    table([*header, "50–75 dB", "Higher", "Withheld"], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(*sys.argv[1:])
