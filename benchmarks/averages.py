"""Thresholds from averages on real recordings, beside other programs and beside experts."""

import csv
import logging
from pathlib import Path

import numpy as np
import sweepgraph
from _tables import rate, table
from sweepgraph import Sweeps

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
# The experts' range of thresholds, and the loudest level that holds no response.
MICE = {"wt-01": (15, 25, 5), "wt-02": (20, 25, 10)}
RUNS = 200


def theirs(folder, *columns):
    with (DATA / folder / "thresholds.csv").open() as file:
        return {tuple(r[c] for c in columns): float(r["threshold"]) for r in csv.DictReader(file)}


def hertz(threshold):
    return str(round(threshold.condition["frequency"]))


def agreement(name, ours, others):
    apart = np.array([ours[key].threshold - others[key] for key in others])
    within = (f"{np.sum(np.abs(apart) <= db)}" for db in (5, 10))
    doubtful = sum(found.values["doubtful"] for found in ours.values())
    return name, len(apart), *within, f"{apart.mean():+.1f}", doubtful


def other_programs():
    found = sweepgraph.run("abr-mouse", DATA / "tdt/abr.arf").thresholds
    mice = {(t.condition["subject"], t.condition["ear"], hertz(t)): t for t in found}
    chinchillas = {
        (*path.stem.split("-"), hertz(t)): t
        for path in (DATA / "chinchilla").glob("*.npz")
        for t in sweepgraph.run("abr-mouse", path, window=["7 ms", "14 ms"]).thresholds
    }
    table(
        ["Animals", "Series", "Within 5 dB", "Within 10 dB", "Ours less theirs, dB", "Doubtful"],
        [
            agreement("mice", mice, theirs("tdt", "subject", "ear", "frequency")),
            agreement(
                "chinchillas", chinchillas, theirs("chinchilla", "subject", "exposure", "frequency")
            ),
        ],
    )


def thresholds(series, levels, sfreq):
    """Of series × levels × samples."""
    labels = {
        "level": np.tile(levels, len(series)),
        "subject": np.repeat(np.arange(len(series)), len(levels)),
    }
    result = sweepgraph.run("abr-mouse", Sweeps(np.concatenate(series), sfreq, labels=labels))
    return np.array([found.threshold for found in result.thresholds], float)


def averaged_sweeps():
    rng, rows = np.random.default_rng(0), []
    for name, (low, high, silent) in MICE.items():
        with np.load(DATA / f"abr-mouse/{name}.npz") as file:
            data, level, sfreq = file["sweeps"], file["level"], float(file["sfreq"])
        levels = np.unique(level)
        each = [data[level == db] for db in levels]
        (whole,) = thresholds([[own.mean(axis=0) for own in each]], levels, sfreq)
        drawn = [[rng.permutation(own)[:256].mean(axis=0) for own in each] for _ in range(RUNS)]
        some = thresholds(drawn, levels, sfreq)
        noise = data[level <= silent]
        drawn = [rng.permutation(noise)[:1560].reshape(13, 120, -1).mean(1) for _ in range(RUNS)]
        deaf = thresholds(drawn, np.arange(20.0, 85, 5), sfreq)
        near = (some >= low - 5) & (some <= high + 5)
        rows.append([name, f"{low}–{high}", f"{whole:g}", rate(near), rate(np.isfinite(deaf))])
    header = ["Mouse", "Experts, dB", "All sweeps, dB", "256 sweeps: within 5 dB"]
    table([*header, "No response: given a threshold"], rows)


def person():
    rows = Sweeps.join(
        sweepgraph.run("abr", DATA / "abr-human/P3", keep=["sweeps"]).outputs["sweeps"]
    )
    levels = {condition["level"]: own for condition, own in rows.by_condition()}
    means = np.array([np.average(own.data, 0, own.counts) for own in levels.values()])
    series = Sweeps(means, rows.sfreq, rows.tmin, labels={"level": list(levels)})
    (found,) = sweepgraph.run("abr", series).thresholds
    print(f"The person, from {found.method}: {found.threshold} dB. The experts read 5–15 dB.")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    other_programs()
    averaged_sweeps()
    person()
