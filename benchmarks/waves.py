"""How often wave I is marked where it lies, in a series alone and in a study."""

import logging
import tempfile
from pathlib import Path

import numpy as np
import sweepgraph
from _recordings import DATA
from _tables import table
from _waves import Marked, wave_i
from sweepgraph_reports import run_cohort

STUDIES = {
    "One rig": [1e-3],
    "Two rigs, 0.7 ms apart": [3e-4, 1e-3],
    "A group 0.4 ms later": [0, 4e-4],
}


def right(result, truth):
    """For each level that responds: whether wave I is right, and whether it is wrong."""
    present = np.array([row.decision == "present" for row in result.conditions])
    apart = np.abs(wave_i(result)[:, 0] - truth)[present]
    return np.array([apart <= 2e-4, apart > 2e-4])


def study(mice, delays, folder, rng):
    truths, alone = {}, []
    for n in range(40):
        mouse, delay = mice[n % 2], delays[n // 2 % len(delays)] + rng.normal(0, 8e-5)
        rows, truths[f"{n}.npz"] = mouse.animal(
            rng, rng.uniform(0.2, 1), delay, rng.choice([60, 80, 90])
        )
        labels = {"level": mouse.levels[: len(rows)], "averages": np.full(len(rows), 256)}
        np.savez(folder / f"{n}.npz", sweeps=rows, sfreq=mouse.sfreq, tmin=0, **labels)
        alone.append(right(sweepgraph.run("abr-mouse", folder / f"{n}.npz"), truths[f"{n}.npz"]))
    done = run_cohort("abr-mouse", sorted(folder.glob("*.npz")), folder / "out", reports=False)
    joint = [right(sweepgraph.Result.load(path), truths[n]) for n, path in done.finished.items()]
    return [f"{part:.0%}" for own in (alone, joint) for part in np.hstack(own).mean(axis=1)]


def main():
    mice, rows = [Marked(DATA / f"abr-mouse/wt-0{n}.npz") for n in (1, 2)], []
    for seed, (name, delays) in enumerate(STUDIES.items()):
        with tempfile.TemporaryDirectory() as folder:
            rows.append([name, *study(mice, delays, Path(folder), np.random.default_rng(seed))])
    table(["Study", "Alone: right", "Wrong", "In the study: right", "Wrong"], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main()
