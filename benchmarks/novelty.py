"""The forms of the novelty detector: on real mice, on simulated adults and on fresh noise.

Name any of the parts mice, near_threshold, adults and noise; by default all run.
"""

import logging
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import sweepgraph
from _tables import rate, table
from sweepgraph import Sweeps

MICE = Path(__file__).resolve().parents[2] / "shared" / "data" / "abr-mouse"
MOUSE = {"baseline": {"level": 0}, "window": ["1 ms", "8 ms"], "band": [300, 3000]}
SILENT_UP_TO = {"wt-01": 5, "wt-02": 10}  # dB
SETTINGS = {
    "calibrated": {},
    "published": {"form": "published"},
    "thesis": {"form": "published", "waveforms": "single", "widen": False},
}
FORMS = tuple(SETTINGS)
STIMULI = {
    "chirps": {"stimulus": "neely_chirp", "shape": {"design_level": 70}},  # 9.21 ms
    "clicks": {"stimulus": "click"},
}


def all_forms(**params):
    """`abr-novelty` with a detector of each form, and nothing after them."""
    nodes = sweepgraph.load_graph("abr-novelty", **params).to_dict()["nodes"]
    detector = nodes["novelty"]
    for name in "novelty", "average", "phase", "stability", "threshold":
        del nodes[name]
    for form in FORMS:
        nodes[form] = detector | {"params": detector["params"] | SETTINGS[form]}
    return {"nodes": nodes}


def tested(graph, source=None, seed=0):
    """The form, level and outcome of each condition but the baseline."""
    rows = sweepgraph.run(graph, source, seed=seed).conditions
    return [(row.node, row.condition["level"], row) for row in rows if "angles" in row.values]


def fired(row):
    return row.values["waveform_novelty"] > 0.5


def simulated(**subject):
    subject |= {"polarity": "alternating", "conditions": [{"stimulus": "none"}], "sweeps": 400}
    return all_forms(**{"source.simulate": subject})


def mice():
    rows = []
    for name in SILENT_UP_TO:
        found = tested(all_forms(**MOUSE), MICE / f"{name}.npz")
        for form in FORMS:
            calls = {db: row.decision == "present" for f, db, row in found if f == form}
            lists = ([f"{db:g}" for db in calls if calls[db] == want] for want in (True, False))
            novel = [f"{db:g}" for f, db, row in found if f == form and fired(row)]
            rows.append([name, form, *(", ".join(levels) for levels in (*lists, novel))])
    table(["Mouse", "Form", "Present, dB SPL", "Not shown", "Waveforms novel"], rows)


def near_threshold():
    """Draws of 200 sweeps from each level of the mice, of which there are about 750."""
    levels, graph, rng = [10, 15, 20, 25, 30], all_forms(**MOUSE), np.random.default_rng(0)
    rows = []
    for name in SILENT_UP_TO:
        with np.load(MICE / f"{name}.npz") as file:
            labels = {"level": file["level"]}
            sweeps = Sweeps(
                file["sweeps"], float(file["sfreq"]), float(file["tmin"]), labels=labels
            )
        wanted, counts = np.flatnonzero(np.isin(labels["level"], [0, *levels])), defaultdict(int)
        for seed in range(20):
            for form, level, row in tested(graph, sweeps.take(rng.permutation(wanted)), seed):
                counts[form, level] += row.decision == "present"
        rows += [[name, form, *(counts[form, db] for db in levels)] for form in FORMS]
    print("Detected with 200 sweeps, of 20 draws\n")
    table(["Mouse", "Form", *(f"{db} dB SPL" for db in levels)], rows)


def adults():
    levels, rows = [5, 10, 20, 30, 60], []
    for noise in "2.5 uV", "1.3 uV":
        for name, stimulus in STIMULI.items():
            graph, counts = simulated(noise=noise, levels=levels, **stimulus), defaultdict(int)
            for seed in range(20):
                for form, level, row in tested(graph, seed=seed):
                    counts[form, level] += row.decision == "present"
                    counts["filter bank alone", level] += form == FORMS[0] and fired(row)
            shown = (*FORMS, "filter bank alone")
            rows += [[noise, name, f, *(counts[f, db] for db in levels)] for f in shown]
    print("Detected with 200 sweeps, of 20 simulated adults\n")
    table(["Noise", "Stimulus", "Form", *(f"{db} dB nHL" for db in levels)], rows)


def mouse_noise(name, rng):
    """A mouse's silent sweeps in a new order: 400 to learn from, and sets of 200 to test."""
    with np.load(MICE / f"{name}.npz") as file:
        data = rng.permutation(file["sweeps"][file["level"] <= SILENT_UP_TO[name]])
        data = data[: len(data) // 200 * 200]
        level = np.maximum(np.arange(len(data)) // 200 - 1, 0)
        return Sweeps(data, float(file["sfreq"]), float(file["tmin"]), labels={"level": level})


def noise():
    deaf = simulated(hearing="deaf", levels=list(range(1, 21)), **STIMULI["chirps"])
    mouse, rng = all_forms(**MOUSE), np.random.default_rng(0)
    trials = {
        "50 simulated deaf adults": (tested(deaf, seed=seed) for seed in range(50)),
        "Silent sweeps of the two mice": (
            tested(mouse, mouse_noise(name, rng), seed)
            for seed in range(60)
            for name in SILENT_UP_TO
        ),
    }
    rows = []
    for name, runs in trials.items():
        found = [(form, row) for run in runs for form, _, row in run]
        calls = [[row.decision == "present" for f, row in found if f == form] for form in FORMS]
        outside = [[r.values["waveform_novelty"] for f, r in found if f == form] for form in FORMS]
        shares = (f"{np.mean(each):.1%}" for each in outside)
        rows.append([name, f"{len(calls[0]):,}", *map(rate, calls), *shares])
    print("False positives, with alpha 0.01 for the calibrated form\n")
    spheres = (f"Outside the sphere, {form}" for form in FORMS)
    table(["Noise", "Tests", *FORMS, *spheres], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (mice, near_threshold, adults, noise)}
    for name in sys.argv[1:] or parts:
        parts[name]()
