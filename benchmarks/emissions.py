"""The emission graphs on simulated ears: false passes, passes, and the diagnosis by transform.

Name any of the parts screening, losses and diagnosis; by default all three run.
"""

import logging
import sys

import numpy as np
import sweepgraph
from _tables import table
from sweepgraph_detectors.diagnosis.ears import GROUPS, simulated_ears

# The sequential test alone, without the clinical rule that makes it stricter still.
BARE = {"least_snr": 0, "bands_needed": 1, "high_bands": []}
RULES = {"test": {}, "short": {"max_sweeps": 2080}, "any": {"max_sweeps": 2080, "high_bands": []}}
UNGUARDED = {"probe.guard": False}


def subject(**settings):
    def run(seed, **params):
        simulate = {"source.simulate": {"response": "emission", **settings}}
        return sweepgraph.run("teoae", seed=seed, **simulate, **params).conditions[0]

    return run


def squashed(ring, summed=False):
    """No emission, and a loudspeaker that compresses by 2% and then rings at two frequencies."""
    times, gains = np.arange(512) / 25000, np.tile([1, 1, 1, -3], 520)
    click = 0.15 * np.exp(-times / ring) * np.sin(2 * np.pi * times * [[1800], [3100]]).sum(axis=0)
    clean = np.outer(gains * (1 - 0.02 * np.abs(gains)), click)

    def run(seed, **params):
        sweeps = clean + np.random.default_rng(seed).normal(0, 1e-3, clean.shape)
        sweeps = sweeps.reshape(-1, 4, 512).mean(axis=1) if summed else sweeps
        source = {"sweeps": sweeps, "sfreq": 25000, "tmin": 0}
        return sweepgraph.run("teoae", source, seed=seed, **params).conditions[0]

    return run


def passes(run, count, **params):
    rows = [run(seed, **params) for seed in range(count)]
    return sum(row.decision == "present" for row in rows)


def screening(ears=100):
    print("| Ear without emission | Default | Bare test | Bare, no guard |\n|---|---|---|---|")
    for name, run in {
        "good fit": subject(hearing="deaf"),
        "leaking probe, 5% distortion": subject(hearing="deaf", probe_fit=0.4, distortion=0.05),
        "ringing of 1.2 ms": squashed(0.0012),
        "ringing of 1.2 ms, trains summed": squashed(0.0012, summed=True),
        "ringing of 2.5 ms": squashed(0.0025),
    }.items():
        settings = (ears, {}), (ears, BARE), (ears // 10, BARE | UNGUARDED)
        cells = [f"{passes(run, n, **params)} of {n}" for n, params in settings]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


def losses(ears=100):
    """Each ear is recorded once, and judged by both rules at both lengths."""
    audiograms = {
        "normal adult": {},
        "normal infant": {"preset": "infant"},
        "loss sloping from 1.5 kHz": {"hearing": "high_frequency"},
        "45 dB loss from 3 kHz": {"hearing": {2000: 0, 3000: 45}},
        "45 dB loss from 4 kHz": {"hearing": {3000: 0, 4000: 45}},
        "the same, infant": {"hearing": {3000: 0, 4000: 45}, "preset": "infant"},
        "50 dB notch at 4 kHz": {"hearing": {2000: 0, 3000: 20, 4000: 50, 6000: 20}},
        "45 dB loss from 6 kHz": {"hearing": {4000: 0, 6000: 45}},
        "50 dB loss at all frequencies": {"hearing": "pantonal"},
    }
    rows = []
    for name, ear in audiograms.items():
        simulate = {"response": "emission", "sweeps": 4160, **ear}
        nodes = sweepgraph.load_graph("teoae", **{"source.simulate": simulate}).to_dict()["nodes"]
        test = nodes["test"]
        del nodes["measures"], nodes["outcome"]
        for rule, changes in RULES.items():
            nodes[rule] = test | {"params": test["params"] | changes}
        count = 3 * ears if name == "normal adult" else ears
        used = {rule: [] for rule in RULES}
        for seed in range(count):
            for row in sweepgraph.run({"nodes": nodes}, seed=seed).conditions:
                used[row.node] += [row.sweeps_used] * (row.decision == "present")
        median = f"{np.median(used['test']):.0f}" if len(used["test"]) > count / 2 else ""
        rows.append([name, count, *(f"{len(used[r]) / count:.0%}" for r in RULES), median])
    table(["Ear", "Ears", "Default", "2,080 clicks", "Any two bands", "Median clicks"], rows)


def diagnosis(per_group=65):
    """Train on one site's ears, and test on a second site's, whose noise is 2 or 6 dB higher."""
    found = {}
    for transform, rule, louder in [
        *((transform, "cautious", 2) for transform in ("gabor", "packets", "dwt")),
        *(("gabor", *each) for each in [("published", 2), ("cautious", 6), ("published", 6)]),
    ]:
        second = simulated_ears(200, 1, 1e-3 * 10 ** (louder / 20))
        sites = {"first": simulated_ears(per_group, 0), "second": second}
        ears = [(ear, row | {"site": site}) for site in sites for ear, row in sites[site]]
        settings = {"transform": transform, "neutral": rule, "test_site": "second"}
        model = sweepgraph.fit("teoae-diagnosis", ears, **settings)
        found[transform, rule, f"{louder} dB"] = model.result.values
    areas = {t: values["roc_areas"] for (t, *_), values in list(found.items())[:3]}
    rows = [
        [pair, f"{first['plain_snr']:.2f}"]
        + [
            "{:.2f} ({:.2f}–{:.2f})".format(a[pair]["area"], *a[pair]["interval"])
            for a in areas.values()
        ]
        for pair, first in areas["gabor"].items()
    ]
    table(["ROC area", "Plain SNR", *areas], rows)
    rows = []
    for key, values in found.items():
        shares = [
            [100 * values["confusion"][g][k]["share"] for k in (g, "neutral")] for g in GROUPS
        ]
        rows.append([*key, *(f"{r:g} / {n:g} / {round(100 - r - n, 1):g}" for r, n in shares)])
    print("Right / neutral / wrong, in %\n")
    table(["`transform`", "`neutral`", "More noise", *GROUPS], rows)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (screening, losses, diagnosis)}
    for name in sys.argv[1:] or parts:
        parts[name]()
