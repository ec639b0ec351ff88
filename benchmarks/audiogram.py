"""The audiogram graph: its accuracy and time on simulated ears, and on recorded mice.

python benchmarks/audiogram.py usual 40 parallel=true --first-seed 20000
python benchmarks/audiogram.py deaf 20 --first-seed 20000
python benchmarks/audiogram.py wt-02 20

docs/benchmarks/audiogram.md has the command of each figure.
"""

import argparse
import logging
import time
from functools import partial

import numpy as np
import scipy
import sweepgraph
from _recordings import DATA
from _tables import rate

FREQUENCIES = (500, 1000, 2000, 4000)
SHAPES = ("flat", "sloping", "steep", "notched")
EARS = ["right", "left"]
KINDS = {
    "usual": {},
    "small": {"size": 0.5},
    "large": {"size": 1.5},
    "slow": {"growth": 2.5},
    "small-slow": {"size": 0.5, "growth": 2.5},
    "conductive": {"conductive": 35},
}
EXPERTS = {"wt-01": (15, 25), "wt-02": (20, 25)}


def true_thresholds(shape, rng):
    """An audiogram between 0 and 70 dB nHL, which does not keep to the search's grid."""
    if shape == "flat":
        levels = rng.uniform(5, 65) + rng.uniform(-5, 5, 4)
    elif shape == "sloping":
        levels = rng.uniform(0, 25) + rng.uniform(8, 15) * np.arange(4)
    elif shape == "steep":
        fall = rng.uniform(20, 35) * np.maximum(np.arange(4) - rng.choice([1, 2]), 0)
        levels = np.minimum(rng.uniform(0, 20) + fall, 70)
    else:
        levels = np.full(4, rng.uniform(0, 25))
        levels[rng.choice([2, 3])] += rng.uniform(20, 40)
    audiogram = dict(zip(FREQUENCIES, levels.tolist(), strict=True))
    return audiogram | {8000: levels[0]} if shape == "notched" else audiogram


def both_ears(seed):
    """Two in three people have ears within 5 dB of each other, and the rest unrelated ones."""
    rng = np.random.default_rng(seed)
    right = true_thresholds(SHAPES[seed % len(SHAPES)], rng)
    if seed % 3 == 0:
        return {"right": right, "left": true_thresholds(SHAPES[rng.integers(4)], rng)}
    left = {f: float(np.clip(db + rng.uniform(-5, 5), 0, 70)) for f, db in right.items()}
    return {"right": right, "left": left}


def simulated(settings, seed, subject=(), **params):
    own = {f"source.simulate.{name}": value for name, value in dict(subject).items()}
    return sweepgraph.run("audiogram", seed=seed, **params | own | settings)


def flagged(threshold):
    return "artefact" in (threshold.note or "")


def hearing(kind, settings, seeds):
    rows, minutes, gap = [], [], KINDS[kind].get("conductive", 0)
    for seed in seeds:
        # Under a conductive loss the cochlea's is smaller, so that the sum stays within range.
        part = 0.35 if gap else 1
        ears = {e: {f: part * db for f, db in own.items()} for e, own in both_ears(seed).items()}
        result = simulated(settings, seed, KINDS[kind], hearing=ears, ears=EARS)
        minutes.append(result.values["test_time"] / 60)
        for found in result.thresholds:
            truth = ears[found.condition["ear"]][found.condition["frequency"]] + gap
            level = np.nan if found.threshold is None else found.threshold
            lower, upper = found.values["interval"] or (np.nan, np.nan)
            held = found.threshold is not None and lower <= truth <= upper
            doubt = "it may be" in (found.note or "")
            rows.append(
                (level - truth, held, upper - lower, found.upper_bound, doubt, flagged(found))
            )
        logging.info(
            "%s %s %s", seed, minutes[-1], np.round(rows[-len(result.thresholds) :], 1).tolist()
        )
    errors, held, widths, bounds, doubts, flags = np.array(rows, float).T
    given = np.isfinite(errors)
    print(
        f"{kind}: {given.sum()} of {len(rows)} series got a threshold. "
        f"Of all, {np.mean(np.abs(errors) <= 10):.1%} are within 10 dB. "
        f"Of those given, the interval holds {held[given].mean():.1%}, "
        f"with a median width of {np.median(widths[given]):.0f} dB. "
        f"Median error: {np.median(errors[given]):+.1f} dB. Bounds: {bounds.sum():.0f}. "
        f"May be a neighbour's: {doubts.sum():.0f}. Called an artefact: {flags.sum():.0f}. "
        f"Mean time: {np.mean(minutes):.1f} min (at most {max(minutes):.1f})."
    )


def deaf(ears, subject, is_deaf, settings, seeds):
    """How the series that cannot hear end."""
    found, tests = [], []
    for seed in seeds:
        result = simulated(settings, seed, subject, hearing=ears, ears=EARS)
        found += [own for own in result.thresholds if is_deaf(own.condition)]
        tests += [row.decision for row in result.conditions if is_deaf(row.condition)]
    given = [own for own in found if own.threshold is not None]
    silent = sum("it may be" not in (own.note or "") for own in given)
    print(
        f"{len(given)} of {len(found)} deaf series got a threshold, {silent} of them without "
        f"saying that it may be a neighbour's. "
        f"{sum(map(flagged, found))} were called an artefact. "
        f"{tests.count('present')} of their {len(tests)} tests said present."
    )


def mouse(name, settings, seeds):
    file, (low, high) = DATA / "abr-mouse" / f"{name}.npz", EXPERTS[name]
    runs = [
        sweepgraph.run("audiogram", species="mouse", recorded=file, seed=seed, **settings)
        for seed in seeds
    ]
    levels = np.array([run.thresholds[0].threshold for run in runs], float)
    sweeps = [run.values["presented"] for run in runs]
    print(
        f"{name}: {np.sum((levels >= low - 5) & (levels <= high + 5))} of {len(runs)} runs ended "
        f"within 5 dB of {low}–{high} dB, with {np.mean(sweeps):.0f} sweeps on average. "
        f"Thresholds and their counts: {np.unique(levels, return_counts=True)}"
    )


def speed(settings, seeds):
    """Ten trains, analysed from the recording of their run."""
    params = {"parallel": True, "ears": EARS}
    if settings.get("species") != "mouse":
        params |= {"frequencies": [500, 1000, 2000, 4000, 8000], "hearing": 20}
    for seed in seeds:
        chunks = simulated(settings, seed, keep="source", **params).outputs["source"]
        seconds, start = chunks[-1].stop / chunks[-1].sfreq, time.process_time()
        sweepgraph.run("audiogram", chunks, **params | settings)
        print(f"{seconds / (time.process_time() - start):.1f} times real time, in chunks of 1 s")


def real_noise(settings, seeds):
    """Ten made-up Poisson trains beside five that respond strongly, on a real mouse's noise."""
    stored = np.load(DATA / "abr-mouse" / "wt-02.npz")
    sweeps, levels, sfreq = stored["sweeps"], stored["level"], float(stored["sfreq"])
    band = scipy.signal.butter(2, [100, 5000], "bandpass", fs=sfreq, output="sos")
    quiet = scipy.signal.sosfiltfilt(band, sweeps[levels <= 10].reshape(-1, sweeps.shape[-1]))
    response, calls = sweeps[levels == 80].mean(axis=0).ravel(), []
    for seed in seeds:
        rng, events = np.random.default_rng(seed), []
        data = rng.permutation(quiet)[:800].ravel()
        for train in range(15):
            onsets = 200 + np.cumsum(rng.exponential(sfreq / 40, 400)).astype(int)
            for onset in onsets[onsets < len(data) - 500].tolist():
                data[onset : onset + len(response)] += response * (train < 5)
                labels = {
                    "frequency": 4000.0 + train,
                    "level": 80.0,
                    "polarity": rng.choice([1, -1]),
                }
                events.append(sweepgraph.Event(onset, labels))
        events.sort(key=lambda event: event.sample)
        signal = sweepgraph.Signal(data[None], sfreq, 0, ("Cz",), tuple(events))
        rows = sweepgraph.run(
            "audiogram", signal, species="mouse", seed=seed, **settings
        ).conditions
        calls.append([row.decision == "present" for row in rows])
    found, false = np.sum(np.array(calls)[:, :5]), np.array(calls)[:, 5:].ravel().tolist()
    print(f"{found} of {5 * len(calls)} responses found. Of {len(false)} others: {rate(false)}")


MEASURES = {
    **{kind: partial(hearing, kind) for kind in KINDS},
    **{name: partial(mouse, name) for name in EXPERTS},
    "deaf": partial(deaf, "deaf", {}, lambda series: True),
    "artefact": partial(deaf, "deaf", {"artefact": 20e-6}, lambda series: True),
    "deaf-ear": partial(deaf, {"right": 0, "left": "deaf"}, {}, lambda own: own["ear"] == "left"),
    "deaf-frequency": partial(
        deaf, {1000: 10, 2000: 120, 4000: 10}, {}, lambda own: own["frequency"] == 2000
    ),
    "real-noise": real_noise,
    "speed": speed,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("measure", choices=MEASURES)
    parser.add_argument("runs", type=int)
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="Logs each subject's figures.")
    given = parser.parse_args()
    logging.basicConfig(level=logging.INFO if given.verbose else logging.ERROR)
    logging.getLogger("sweepgraph").setLevel(logging.ERROR)
    seeds = range(given.first_seed, given.first_seed + given.runs)
    MEASURES[given.measure](sweepgraph.parse_settings(given.settings), seeds)
