"""Sweeps to a detection, for every detector at alpha 0.01.

    python benchmarks/detectors.py [reference|shapes|simulated|cortical]... [--runs N]

reference  Each mouse's real sweeps at its three lowest levels with a response, shuffled.
shapes     Responses that scan does not expect, added to real and to simulated noise.
simulated  Simulated adults near threshold, in Gaussian noise.
cortical   Simulated adults' cortical responses.

A miss counts as max_sweeps. The mice are read from ../shared/data/abr-mouse.
"""

import argparse
import logging
from pathlib import Path

import numpy as np
import sweepgraph
from _tables import show
from sweepgraph import Sweeps
from sweepgraph_reports import evaluate
from sweepgraph_reports.evaluation.bench import Tally, added_to_noise

MICE = Path(__file__).resolve().parents[2] / "shared" / "data" / "abr-mouse"
RESPONSE_FREE = {"wt-01": [0, 5], "wt-02": [0, 5, 10]}
FAINT = {"wt-01": [15, 20, 25], "wt-02": [20, 25, 30]}
STATISTICS = ("hotelling", "scan", "phase", "fsp")


def row(names, tallies, hotelling=None):
    """Prints a detector's tallies, and gives its mean sweeps."""
    null = [t.decisions.count("present") / len(t.decisions) for t in tallies if "no r" in t.case]
    found = [t for t in tallies if "no r" not in t.case]
    needed = np.concatenate([t.to_detection() for t in found])
    detected = np.mean([d == "present" for t in found for d in t.decisions])
    error = 1.96 * needed.std(ddof=1) / np.sqrt(len(needed))
    ratio = f"{needed.mean() / (hotelling or needed.mean()):.2f}".replace("nan", "")
    false = f"{np.mean(null):.1%}" if null else ""
    show(*names, false, f"{detected:.0%}", f"{needed.mean():.0f} ± {error:.0f}", ratio)
    return needed.mean()


def lean(name, keep=(), **params):
    """A shipped graph with only the nodes that lead to a decision."""
    graph = sweepgraph.load_graph(name, **params).to_dict()
    for node in "checks", "average", "image", "waves", "stability", "phase":
        if node not in keep:
            graph["nodes"].pop(node, None)
    return graph


def reference(runs):
    for mouse, levels in FAINT.items():
        means, task = {}, {"shuffle": {"level": levels}, "runs": runs}
        for name in "hotelling", "scan", "guided":
            tallies = evaluate("abr-mouse", MICE / f"{mouse}.npz", statistic=name, **task)
            each = ", ".join(f"{tally.to_detection().mean():.0f}" for tally in tallies)
            means[name] = row((f"{mouse}: {each}", name), tallies, means.get("hotelling"))


def reshaped(wave, times):
    """The wave as it is, and four changes. Widths change about its largest peak."""
    peak = times[np.abs(wave).argmax()]
    later = {"as it is": times, "3 ms late": times - 0.003}
    wider = {"twice as wide": peak + (times - peak) / 2, "half as wide": peak + (times - peak) * 2}
    waves = {name: np.interp(at, times, wave, 0, 0) for name, at in (later | wider).items()}
    return waves | {"inverted": -wave}


def cut(graph, source, node, **params):
    """The good sweeps that leave a node of a shipped graph."""
    outputs = sweepgraph.run(graph, source, keep=[node], **params).outputs[node]
    sweeps = Sweeps.join(outputs)
    return sweeps.take(sweeps.good)


def shape_tasks():
    """A name, a graph, its max_sweeps, noise and a response."""
    for mouse, levels in RESPONSE_FREE.items():
        raw, filtered = (cut("abr-mouse", MICE / f"{mouse}.npz", n) for n in ("sweeps", "filter"))
        wave = 0.3 * filtered.data[filtered.labels["level"] == 40].mean(axis=(0, 1))
        yield mouse, "abr-mouse", 1500, raw.take(np.isin(raw.labels["level"], levels)), wave
    adult = {"levels": [30], "drift": 0, "variability": 0, "polarity": "positive", "sfreq": 8000}
    noise = cut(
        "abr", None, "sweeps", **{"source.simulate": adult | {"hearing": "deaf", "sweeps": 4000}}
    )
    quiet = cut("abr", None, "sweeps", **{"source.simulate": adult | {"noise": 0, "sweeps": 3}})
    yield "simulated adult", "abr", 4000, noise, 1.5 * quiet.data[1, 0]


def shapes(runs):
    for task, name, most, noise, wave in shape_tasks():
        waves, tallies = reshaped(wave, noise.times), {}
        for statistic in STATISTICS[:2]:
            graph = lean(name, statistic=statistic, max_sweeps=most)
            trial = added_to_noise(sweepgraph.load_graph(graph), noise, waves)
            for shape, outcome in (found for seed in range(runs) for found in trial(seed)):
                tally = tallies.setdefault((shape, statistic), Tally(shape, most))
                tally.decisions.append(outcome.decision)
                tally.sweeps.append(outcome.sweeps_used)
        for shape in waves:
            hotelling = row((f"{task}, {shape}", "hotelling"), [tallies[shape, "hotelling"]])
            row((f"{task}, {shape}", "scan"), [tallies[shape, "scan"]], hotelling)


def simulated(runs):
    subject = {"source.simulate": {"levels": [20, 30], "sweeps": 4000, "drift": 0, "sfreq": 8000}}
    means = {}
    for name in *STATISTICS, "guided":
        tallies = evaluate(lean("abr", statistic=name, **subject), runs=runs)
        means[name] = row(("adults at 20 and 30 dB nHL", name), tallies, means.get("hotelling"))
    # The novelty detector looks once, at a number of sweeps that is fixed beforehand.
    silent = {**subject["source.simulate"], "conditions": [{"stimulus": "none"}], "sweeps": 1000}
    for form in "calibrated", "published":
        graph = lean("abr-novelty", form=form, max_sweeps=1000, **{"source.simulate": silent})
        tallies = [t for t in evaluate(graph, runs=runs) if "none" not in t.case]
        row(("the same, 1,000 sweeps", f"novelty, {form}"), tallies, np.nan)


def cortical(runs):
    subject = {"response": "cortical", "levels": [20, 40], "sweeps": 150}
    equal = {"alpha": 0.01, "max_sweeps": 150, "source.simulate": subject}
    graphs = {name: lean("caep", statistic=name, **equal) for name in STATISTICS}
    for tester in "binomial_test", "wald_test":
        graphs[f"Hoppe, {tester}"] = lean("caep-hoppe", tester=tester, **equal)
    means = {}
    for name, graph in graphs.items():
        tallies = evaluate(graph, runs=runs)
        means[name] = row(("adults at 20 and 40 dB nHL", name), tallies, means.get("hotelling"))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (reference, shapes, simulated, cortical)}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--runs", type=int, default=100)
    options = parser.parse_args()
    show("Task", "Detector", "False positives", "Detected", "Mean sweeps", "Against Hotelling")
    for part in options.parts:
        parts[part](options.runs)
