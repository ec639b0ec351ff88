"""The audiogram graph on simulated ears: accuracy and cost, or how often a deaf ear passes.

python benchmarks/audiogram.py hearing 80 --first-seed 1000
python benchmarks/audiogram.py deaf 60
python benchmarks/audiogram.py hearing 24 response=cortical --first-seed 200
"""

import argparse
import logging

import numpy as np
import sweepgraph

FREQUENCIES = (500, 1000, 2000, 4000)
SHAPES = ("flat", "sloping", "steep", "notched")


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


def hearing(graph, seeds):
    rows, seconds = [], []
    for seed in seeds:
        shape = SHAPES[seed % len(SHAPES)]
        truth = true_thresholds(shape, np.random.default_rng(seed))
        result = sweepgraph.run(graph, hearing=truth, seed=seed)
        seconds.append(result.values["test_time"])
        for found in result.thresholds:
            frequency = found.condition["frequency"]
            error = np.inf if found.threshold is None else found.threshold - truth[frequency]
            # Stimuli, so that those which follow a decision count too.
            rows.append(
                (seed % len(SHAPES), frequency, error, result.values["stimuli"] / len(FREQUENCIES))
            )
    shapes, frequencies, errors, stimuli = np.array(rows).T
    groups = {"all": np.ones(len(rows), bool)}
    groups |= {name: shapes == index for index, name in enumerate(SHAPES)}
    groups |= {f"{frequency} Hz": frequencies == frequency for frequency in FREQUENCIES}
    print("| Ears | Thresholds | Within 10 dB | Median error, dB | Sweeps per threshold |")
    print("|---" * 5 + "|")
    for name, own in groups.items():
        print(
            f"| {name} | {own.sum()} | {np.mean(np.abs(errors[own]) <= 10):.1%} "
            f"| {np.median(errors[own]):+.1f} "
            f"| {'' if name.endswith('Hz') else format(stimuli[own].mean(), ',.0f')} |"
        )
    print(f"\nMean test time: {np.mean(seconds) / 60:.1f} min for each ear")
    print("Errors at the percentiles 5, 25, 75 and 95:", np.percentile(errors, [5, 25, 75, 95]))


def deaf(graph, seeds):
    passed = tests = present = 0
    for seed in seeds:
        result = sweepgraph.run(graph, hearing="deaf", seed=seed)
        passed += any(found.threshold is not None for found in result.thresholds)
        tests += len(result.conditions)
        present += sum(row.decision == "present" for row in result.conditions)
    print(f"{passed} of {len(seeds)} deaf ears got a threshold at any frequency")
    print(f"{present} of their {tests} tests ({present / tests:.2%}) said present")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("kind", choices=["hearing", "deaf"])
    parser.add_argument("ears", type=int)
    parser.add_argument("settings", nargs="*", metavar="KEY=VALUE")
    parser.add_argument("--graph", default="audiogram")
    parser.add_argument("--first-seed", type=int, default=0)
    given = parser.parse_args()
    logging.getLogger("sweepgraph").setLevel(logging.ERROR)
    loaded = sweepgraph.load_graph(given.graph, **sweepgraph.parse_settings(given.settings))
    seeds = range(given.first_seed, given.first_seed + given.ears)
    {"hearing": hearing, "deaf": deaf}[given.kind](loaded, seeds)
