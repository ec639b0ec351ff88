"""False positives at alpha 0.01.

    python benchmarks/false_positives.py [short|long|series|louder|hum]... [--runs N]

short, long  A deaf simulated subject, with four statistics side by side.
series       Deaf simulated level series that get a threshold.
louder       A mouse's response-free sweeps, under its real loud levels.
hum          Simulated mains hum that is locked to the stimuli, alone and with a response.

Of 2,000 runs, chance alone gives 20 on average, and more than 34 once in 700 times. The mice are
read from ../shared/data/abr-mouse.
"""

import argparse
import logging
from collections import Counter

import networkx as nx
import numpy as np
import sweepgraph
from _tables import show
from detectors import MICE, RESPONSE_FREE, lean
from scipy.stats import binom
from sweepgraph import Sweeps

STATISTICS = ("scan", "fsp", "hotelling", "phase")
NOISES = {
    "correlated": {"correlation": 0.5, "jitter": 0},
    "skewed": {"heartbeat": "25 uV", "pulse": 8},
    "heavy-tailed": {"tails": 3},
    "drifting": {"drift": 6},
    "Gaussian": {},
}
SUBJECT = {"hearing": "deaf", "sfreq": 4000, "rate": 43.1, "drift": 0, "polarity": "positive"}


def side_by_side(statistics, sweeps, **subject):
    """The abr graph without its averages, and with a test and a threshold for each statistic."""
    simulate = {**SUBJECT, "levels": [40], "sweeps": sweeps, **subject}
    graph = sweepgraph.load_graph("abr", **{"source.simulate": simulate})
    front = nx.ancestors(graph.digraph(), "pairs")
    nodes = {name: node for name, node in graph.to_dict()["nodes"].items() if name in front}
    for name in statistics:
        nodes[f"{name}_terms"] = {"type": name, "input": "reject"}
        params = {"alpha": 0.01, "max_sweeps": sweeps}
        nodes[name] = {"type": "sequential_test", "input": f"{name}_terms", "params": params}
        nodes[f"{name}_threshold"] = {"type": "threshold", "input": name}
    return sweepgraph.load_graph({"nodes": nodes})


def table(sweeps, runs):
    limit = binom.isf(0.002, runs, 0.01)
    print(f"Called present, of {runs} simulated runs of {sweeps} sweeps; the limit is {limit:.0f}")
    print("| Noise |", " | ".join(STATISTICS), "|")
    for index, (name, noise) in enumerate(NOISES.items()):
        graph, present = side_by_side(STATISTICS, sweeps, **noise), Counter()
        for seed in range(index * runs, (index + 1) * runs):
            rows = sweepgraph.run(graph, seed=seed).conditions
            present.update(row.node for row in rows if row.decision == "present")
        counts = " | ".join(str(present[statistic]) for statistic in STATISTICS)
        print(f"| {name} | {counts} |", flush=True)


def series(ears):
    graph = side_by_side(["guided"], 20, levels=list(range(0, 95, 5)))
    found = [sweepgraph.run(graph, seed=seed).thresholds[0].threshold for seed in range(ears)]
    print(f"Deaf ears with a threshold, in 19 levels: {ears - found.count(None)} of {ears}")


def louder(runs):
    """Each run deals a mouse's response-free sweeps out to ten levels, just under 20 dB."""
    graph = sweepgraph.load_graph(lean("abr-mouse", **{"test.stop_early": "present"}))
    for mouse, free in RESPONSE_FREE.items():
        with np.load(MICE / f"{mouse}.npz") as file:
            data, level, sfreq = file["sweeps"], file["level"], float(file["sfreq"])
        loud, found = np.flatnonzero(np.isin(level, [20, 25, 30])), []
        for seed in range(runs // 10):
            quiet = np.random.default_rng(seed).permutation(np.flatnonzero(np.isin(level, free)))
            labels = {"level": np.append(15 - np.arange(len(quiet)) % 10 / 10, level[loud])}
            sweeps = Sweeps(data[[*quiet, *loud]], sfreq, labels=labels)
            found += sweepgraph.run(graph, sweeps, seed=seed).conditions[:10]
        assert all("template_level" in row.values for row in found)
        present = sum(row.decision == "present" for row in found)
        print(f"{mouse}: {present} of {len(found)} tests of {len(quiet) // 10} sweeps are present")


def humming(rng, times, count):
    """Sweeps of white noise and locked hum, each of 1 µV RMS. The hum differs from run to run."""
    mains = rng.choice([50, 60]) + rng.uniform(-0.1, 0.1)
    harmonics = np.arange(1, rng.choice([2, 4, 6, 11]), rng.choice([1, 2]))
    wander = np.cumsum(rng.normal(0, rng.choice([0, 0.01]), (count, 1)), axis=0)
    phase = 2 * np.pi * mains * times + wander
    waves = sum(np.sin(k * phase + rng.uniform(0, 2 * np.pi)) / k for k in harmonics)
    return 1e-6 * (waves / waves.std() + rng.normal(size=waves.shape))


def hum(runs):
    def cut(sfreq, start, stop, latency, width):
        def source(seed, size):
            times = np.arange(start, stop, 1 / sfreq)
            wave = (latency - times) / width * np.exp(-(((times - latency) / width) ** 2))
            data = humming(np.random.default_rng(seed), times, 300) + size * wave / np.ptp(wave)
            return {"source": Sweeps(data, sfreq, start)}

        return source

    def continuous(seed, size):
        rate, mains = ((20, 60), (10, 50), (25, 50))[seed % 3]
        subject = {"rate": rate, "jitter": 0, "mains": mains, "hum": "1.4 uV", "noise": "1 uV"}
        subject |= {"hearing": 0 if size else "deaf", "levels": [60], "sweeps": 500, "sfreq": 4000}
        return {"source.simulate": subject}

    cases = {
        "Ready-cut sweeps, `abr`": ("abr", cut(5000, -0.002, 0.018, 0.007, 0.001)),
        "Ready-cut sweeps, `abr-mouse`": ("abr-mouse", cut(12000, 0, 0.012, 0.003, 0.0003)),
        "Ready-cut sweeps, `caep`": ("caep", cut(1500, -0.1, 0.6, 0.15, 0.05)),
        "Continuous, `abr`": ("abr", continuous),
    }
    show("Recording", "Hum alone: present", "Hum and a response: present")
    for case, (name, source) in cases.items():
        graph, cells = lean(name, keep=["checks"]), []
        for size, count in (0, runs), (1e-6, max(runs // 5, 1)):
            results = (sweepgraph.run(graph, seed=n, **source(n, size)) for n in range(count))
            present = sum(result.conditions[0].decision == "present" for result in results)
            cells.append(f"{present} of {count}")
        show(case, *cells)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {
        "short": lambda runs: table(50, runs),
        "long": lambda runs: table(2000, runs),
        "series": lambda runs: series(runs // 2),
        "louder": louder,
        "hum": hum,
    }
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--runs", type=int, default=2000)
    options = parser.parse_args()
    for part in options.parts:
        parts[part](options.runs)
