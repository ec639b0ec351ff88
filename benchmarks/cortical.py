"""The two cortical graphs: on resting EEG, on real tones, and on simulated subjects.

Name any of the parts outcomes, rest, tones and simulated; by default all run.
"""

import logging
import sys
from collections import defaultdict
from itertools import chain

import numpy as np
import sweepgraph
from _recordings import DATA, resting
from _tables import rate, table
from sweepgraph import Event, Signal

ALPHA = 0.05
DRAWS = 6  # For each of 7 recordings and 8 channels: 336 runs.
SUBJECTS = 100
PUBLISHED = {"chance": "random", "test.z": 2.83, "test.hold_back": False}
DETECTORS = {
    "`caep`": ("caep", {}),
    "`caep-hoppe`": ("caep-hoppe", {}),
    "`caep-hoppe`, not held back": ("caep-hoppe", {"test.hold_back": False}),
    "`caep-hoppe`, Wald's test": ("caep-hoppe", {"tester": "wald_test"}),
    "`caep-hoppe`, as published": ("caep-hoppe", PUBLISHED),
}
INTERVALS = {"1 to 2 s apart": (1.0, 2.0)} | {f"every {s:g} s": (s, s) for s in (0.6, 0.5, 0.3)}


def graphs():
    return {
        name: sweepgraph.load_graph(graph, alpha=ALPHA, **params)
        for name, (graph, params) in DETECTORS.items()
    }


def with_triggers(channel, intervals, rng, **labels):
    times = rng.uniform(0.5, 2) + np.cumsum(rng.uniform(*intervals, 250))
    onsets = (250 * times[times < len(channel) / 250 - 1.5]).astype(int).tolist()
    return Signal(channel, 250.0, events=tuple(Event(at, {"event": 1, **labels}) for at in onsets))


def rest():
    loaded, calls, rng = graphs(), defaultdict(list), np.random.default_rng(0)
    votes = []
    for channel in chain.from_iterable(resting()):
        for _ in range(DRAWS):
            for spacing, intervals in INTERVALS.items():
                signal = with_triggers(channel, intervals, rng)
                for name, graph in loaded.items():
                    seed = len(calls[name, spacing])
                    (row,) = sweepgraph.run(graph, signal, seed=seed).conditions
                    calls[name, spacing].append(row.decision == "present")
                votes.append(row.values.get("vote_rate", np.nan))
    print(
        f"False positives in {len(votes) // len(INTERVALS):,} runs on resting EEG, at alpha {ALPHA}"
    )
    print(f"The perceptron votes yes on {np.nanmean(votes):.1%} of the sweeps.\n")
    table(["Triggers", *INTERVALS], [[n, *(rate(calls[n, s]) for s in INTERVALS)] for n in loaded])


def outcomes(runs=500):
    """The plan's two outcomes without a stimulus, each run on EEG of its own."""
    silence = {"response": "cortical", "conditions": [{"stimulus": "none"}], "levels": []}
    model = sweepgraph.fit(
        "caep-hoppe", seed=runs, **{"source.simulate": silence | {"sweeps": 10_000}}
    )
    known = model.result.values["rest_vote_rate"]
    shared = {"source.simulate.jitter": 0, "source.simulate.correlation": 0.5}
    plans = {
        "default": {},
        f"as published, with this EEG's true vote rate ({known:.2f})": PUBLISHED
        | {"chance": known},
        "as published, with the vote rate of random vectors": PUBLISHED,
        "default, fixed rate, noise correlated by 0.5 from sweep to sweep": shared,
        "the same, not held back": shared | {"test.hold_back": False},
    }
    rows = []
    for name, params in plans.items():
        graph = sweepgraph.load_graph(
            "caep-hoppe", **{"source.simulate": silence | {"sweeps": 75}}, **params
        )
        ended = [sweepgraph.run(graph, seed=seed).conditions[0] for seed in range(runs)]
        lengths = [row.sweeps_used for row in ended if row.values["outcome"] == "no response"]
        responses = rate([row.values["outcome"] == "response" for row in ended])
        rows.append([name, responses, f"{len(lengths) / runs:.1%}", f"{np.mean(lengths):.1f}"])
    table(["Plan", "Response", "No response", "Mean sweeps to no response"], rows)


def tones():
    def outcome(graph, path, **params):
        (row,) = sweepgraph.run(graph, path, **params).conditions
        return f"{row.decision}, {row.sweeps_used}"

    files = sorted((DATA / "caep-tones").glob("*.csv"))
    common = {"channel": "TP10", "event": [1, 2]}
    rows = defaultdict(list)
    for path in files:
        rows["`caep`", 200].append(outcome("caep", path, max_sweeps=200, **common))
        others = [other for other in files if other != path]
        models = {
            "no fitting": None,
            "fitted on the other two": sweepgraph.fit("caep-hoppe", others, delay=0.2, **common),
        }
        for name, model in models.items():
            for most in 75, 200:
                rows[f"`caep-hoppe`, {name}", most].append(
                    outcome("caep-hoppe", path, model=model, delay=0.2, max_sweeps=most, **common)
                )
    print("Decision and sweeps on the three runs with tones\n")
    table(["", "`max_sweeps`", "Run 1", "Run 2", "Run 3"], [[*k, *v] for k, v in rows.items()])


def simulated():
    subject = {"response": "cortical", "conditions": [{"stimulus": "none"}], "sweeps": 150}
    subject["levels"] = [10, 20, 40, 60, 80]
    loaded, found = graphs(), defaultdict(list)
    loaded["`caep`, 75 sweeps"] = sweepgraph.load_graph("caep", alpha=ALPHA, max_sweeps=75)
    del loaded["`caep-hoppe`, not held back"]
    source = {"nodes": {"subject": {"type": "simulated_subject", "params": subject}}}
    for seed in range(SUBJECTS):
        eeg = sweepgraph.run(source, keep="subject", seed=seed).outputs["subject"]
        for name, graph in loaded.items():
            for row in sweepgraph.run(graph, eeg, seed=seed).conditions:
                level = None if row.condition.spontaneous else row.condition["level"]
                found[name, level].append((row.decision == "present", row.sweeps_used))
    levels = [None, *subject["levels"]]
    print(f"Detected, and mean sweeps to any decision, in {SUBJECTS} simulated adults\n")
    table(
        ["", "No stimulus", *(f"{level} dB nHL" for level in levels[1:])],
        [
            [name, *("{:.0%}, {:.0f}".format(*np.mean(found[name, db], axis=0)) for db in levels)]
            for name in loaded
        ],
    )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (outcomes, tones, simulated, rest)}
    for name in sys.argv[1:] or parts:
        parts[name]()
