"""How often a simulated study with no true difference shows an adjusted p under 0.05.

Thresholds are drawn for each ear, and put on 5 dB steps from 10 to 80 dB. They go through the
study's own design, groups and comparisons.
"""

import itertools
import sys
from pathlib import Path

import numpy as np
from sweepgraph_reports.corrections.verdict import Verdict
from sweepgraph_reports.series import Series
from sweepgraph_reports.study.comparisons import comparisons
from sweepgraph_reports.study.folder import Study
from sweepgraph_reports.study.groups import Groups

LEVELS = [float(level) for level in range(10, 85, 5)]
# The groups' sizes, the number of frequencies, the mean loss and its SD in dB, and the part of
# the ears that are deafened.
DESIGNS = [
    ((3, 3), 3, 20, 8, 0.2),
    ((3, 3), 1, 0, 2, 0.0),
    ((6, 6), 5, 45, 10, 0.0),
    ((3, 10), 1, 50, 10, 0.0),
    ((3, 10), 3, 20, 8, 0.5),
    ((8, 5, 4), 3, 30, 10, 0.15),
    ((10, 10), 1, 30, 10, 0.1),
    ((5,), 3, 0, 6, 0.1),
]


def rates(rng, sizes, frequencies, loss, spread, deafened, studies):
    """The part of the studies with any adjusted p under 0.05, for thresholds and for shifts."""
    animals = [(f"g{g}", f"m{g}-{m}") for g, size in enumerate(sizes) for m in range(size)]
    sounds = 4000.0 * 2 ** np.arange(frequencies)
    keys = list(itertools.product(animals, ("pre", "post"), ("left", "right"), sounds))
    about = [
        {"group": group, "subject": animal, "visit": visit, "ear": ear, "frequency": float(sound)}
        for (group, animal), visit, ear, sound in keys
    ]
    names = [f"{own['subject']} {own['visit']}" for own in about]
    study = Study(Path(), {"name": "abr"}, ["group"], dict.fromkeys(names, ()))
    blank = [Series(n, 0, own, {}, None) for n, own in zip(names, about, strict=True)]
    design, found = study.design(blank), {"threshold": 0, "shift": 0}
    for _ in range(studies):
        shape = len(animals), 2, 2, frequencies
        true = 30 + rng.normal(0, 4, (shape[0], 1, 1, 1)) + rng.normal(0, 3, shape)
        true += rng.normal(0, spread, (*shape[:2], 1, 1))
        true[:, 1] += loss
        # With one group the visits are compared, so they must be alike.
        hit = rng.random((*shape[:3], 1)) < deafened
        true += 100 * hit * (np.arange(2)[:, None, None] >= (len(sizes) > 1))
        steps = np.maximum(5 * np.ceil(true.ravel() / 5), LEVELS[0]).tolist()
        series = [
            Series(name, 0, own, {}, step if step <= LEVELS[-1] else None, levels=LEVELS)
            for name, own, step in zip(names, about, steps, strict=True)
        ]
        rows = comparisons(Groups(design, [Verdict(own) for own in series]))
        for measure in {row.key.measure for row in rows if row.p_adjusted < 0.05}:
            found[measure] += 1
    return [count / studies for count in found.values()]


if __name__ == "__main__":
    studies = int(sys.argv[1]) if sys.argv[1:] else 2000
    print(
        "| Animals | Frequencies | Loss, dB | Deafened | Thresholds | Shifts |\n" + "|---" * 6 + "|"
    )
    for seed, design in enumerate(DESIGNS):
        sizes, frequencies, loss, spread, deafened = design
        one, other = rates(np.random.default_rng(seed), *design, studies)
        cells = ", ".join(map(str, sizes)), frequencies, f"{loss} ± {spread}", f"{deafened:.0%}"
        print("", *cells, f"{one:.1%}", f"{other:.1%}", "", sep=" | ", flush=True)
