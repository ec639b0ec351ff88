"""False positives and speed of the detector of spectral lines, at alpha 0.01.

    python benchmarks/lines.py [PART]... [--recordings 3 4]

noise     simulated noise without a line, for each statistic
speed     sweeps needed for simulated lines, beside the textbook tests
subject   the same for simulated subjects, through the assr graph
rest      real resting EEG with made-up triggers
graph     the same EEG through the assr graph, with many rates at once
products  simulated probe recordings of 13 blocks, through the dpoae graph
stored    real stored spectra, at frequencies that hold no product
"""

import argparse
import logging
from collections import Counter, defaultdict

import numpy as np
import scipy
import sweepgraph
from _recordings import DATA, resting
from _tables import rate, table
from sweepgraph_detectors.distortion.spectra import bin_p_value, find_bins
from sweepgraph_detectors.lines.boundaries import boundary, looks
from sweepgraph_detectors.lines.sequential import Rule
from sweepgraph_detectors.lines.spectrum import Layout, harmonics, plan
from sweepgraph_formats import Recording

METHODS = ("either", "locked", "power", "f_test", "coherence", "hotelling")
ALPHA = 0.01


def found_after(values, rule, max_sweeps):
    """For each run, the sweeps after which its line is present, or 0. No run stops for absent."""
    count = values.shape[1]
    found = np.zeros(len(values), int)
    for sweeps in [*(n for n in looks(max_sweeps) if n < count), count]:
        going = np.flatnonzero(found == 0)
        p = rule.p_value(values[going, :sweeps])
        found[going[p < boundary(ALPHA, max_sweeps, sweeps, sweeps == count)]] = sweeps
    return found


def line_at_85():
    return plan(Layout(1000, 1000.0, 0.0, (85.0,)))[0][0]


def gaussian(rng, runs, sweeps, line):
    shape = runs, sweeps, len(line.rows), 2
    return rng.standard_normal(shape, np.float32).view(np.complex64)[..., 0] / np.float32(2**0.5)


def noise(_, runs=4000, sweeps=60):
    rng, line = np.random.default_rng(1), line_at_85()
    offsets = np.append(0, line.offsets)
    gains = {
        "flat": 1,
        "falling 1 dB per bin": 10 ** (-offsets / 20),
        "a step of 20 dB beside the line": np.where(offsets > 0, 0.1, 1),
        "a broad peak of 3 dB": np.sqrt(1 + np.exp(-((offsets / 5) ** 2))),
        "level varying by 6 dB": 10 ** (rng.normal(0, 6, (runs, sweeps, 1)) / 20),
    }
    rows = []
    for name, gain in gains.items():
        values = gaussian(rng, runs, sweeps, line) * np.asarray(gain, np.float32)
        found = (found_after(values, Rule(line, 1, method), sweeps) for method in METHODS)
        rows.append([name, *(f"{np.mean(each > 0):.2%}" for each in found)])
    print(f"Called present, of {runs} simulated runs of {sweeps} sweeps without a line")
    table(["Noise", *METHODS], rows)


def speed(_, runs=400, sweeps=300):
    rng, line, rows = np.random.default_rng(2), line_at_85(), []
    cases = [("locked", db, 0) for db in (0, -5, -10, -15)] + [("locked", -10, 3), ("random", 0, 0)]
    for phase, db, varying in cases:
        values = gaussian(rng, runs, sweeps, line)
        values *= 10 ** (rng.normal(0, varying, (runs, sweeps, 1)) / 20)
        turns = rng.random((runs, 1 if phase == "locked" else sweeps))
        values[..., 0] += 10 ** (db / 20) * np.exp(2j * np.pi * turns)
        found = (found_after(values, Rule(line, 1, method), sweeps) for method in METHODS)
        cells = (f"{np.where(n, n, sweeps).mean():.1f} ({np.mean(n > 0):.0%})" for n in found)
        rows.append([phase, f"{db} dB", f"{varying} dB", *cells])
    print(f"Mean sweeps to present (share found), of {runs} simulated runs; a miss counts {sweeps}")
    table(["Phase", "SNR of a sweep", "SD of the noise level", *METHODS], rows)


def rest(subjects):
    rng, calls, by_rate = np.random.default_rng(3), defaultdict(list), Counter()
    recordings = list(resting(subjects))
    for seconds, jitter in (0.5, 0.1), (1, 0), (1, 0.2), (2.85, 0.5):
        samples, cut = round(250 * seconds), []
        for eeg in recordings:
            onsets = np.cumsum(samples + rng.integers(0, 1 + 250 * jitter, 300)) - samples
            sweeps = eeg[:, onsets[onsets + samples <= eeg.shape[1], None] + np.arange(samples)]
            cut.append(sweeps - sweeps.mean(axis=2, keepdims=True))
        for frequency in np.arange(7.0, 118, 0.5):
            layout = Layout(samples, 250.0, 0.0, (frequency,), hum=harmonics((50, 60), 125))
            if (line := plan(layout)[0][0]).problem:
                continue
            key = f"{seconds} s", f"{jitter} s", "7 to 30 Hz" if frequency < 30 else "30 to 118 Hz"
            for method in "either", "f_test":
                rule = Rule(line, layout.bin, method)
                for sweeps in cut:
                    found = found_after(line.measure(sweeps), rule, 600) > 0
                    calls[key, method].append(found)
                    if method == "either":
                        by_rate[frequency] += found.sum()

    def share(found):
        # A recording's channels err together, so they count as one test in the margin.
        means = np.mean(found, axis=1)
        return f"{means.mean():.1%} ± {196 * scipy.stats.sem(means):.1f}"

    keys = [key for key, method in calls if method == "either"]
    rows = [
        [*k, np.size(calls[k, "either"]), share(calls[k, "either"]), share(calls[k, "f_test"])]
        for k in keys
    ]
    print("Lines called present in real resting EEG, with 95% margins")
    table(["Window", "Jitter", "Rates", "Tests", "either", "f_test"], rows)
    print(f"The rates with most of the default's {by_rate.total()} calls")
    table(["Rate", "Calls"], by_rate.most_common(6))


def graph(subjects):
    rng, calls = np.random.default_rng(6), defaultdict(list)
    for eeg in resting(subjects):
        for channel in eeg:
            for seconds, jitter, apart in (1, 0, 4), (2.85, 0.5, 3), (1, None, 4):
                samples = round(250 * seconds)
                settings = {"window": [0, seconds], "duration": 600 if jitter is None else None}
                gaps = [0] if jitter is None else rng.integers(0, 1 + 250 * jitter, 300)
                onsets = np.cumsum(np.add(samples, gaps)) - samples
                events = tuple(map(sweepgraph.Event, onsets[onsets + samples <= len(channel)]))
                rates = np.arange(7 + rng.uniform(0, apart), 118, apart).round(2).tolist()
                signal = sweepgraph.Signal(channel, 250.0, events=events)
                result = sweepgraph.run("assr", signal, rates=rates, **settings)
                # A rate on the mains is refused without a test, and does not count.
                tested = (row for row in result.conditions if "evidence" in row.values)
                key = f"{seconds} s", "one trigger" if jitter is None else f"{jitter} s"
                calls[key] += [r.decision == "present" for r in tested]
    print("Lines called present in real resting EEG, by the assr graph")
    rows = [[*key, len(own), rate(own)] for key, own in calls.items()]
    table(["Window", "Jitter", "Tests", "Present"], rows)


def subject(_, people=12):
    needed = defaultdict(list)
    for seed in range(people):
        for method in "either", "f_test":
            level = {"source.simulate.levels": [60]}
            result = sweepgraph.run("assr", seed=seed, statistic=method, **level)
            needed[method] += [
                r.sweeps_used if r.decision == "present" else 300 for r in result.conditions
            ]
    print(f"Eight carriers at 60 dB nHL in {people} simulated people; a miss counts 300")
    table(
        ["Statistic", "Mean sweeps to present"],
        [[k, f"{np.mean(v):.1f}"] for k, v in needed.items()],
    )


def probe(rng, conditions, product, running):
    """13 blocks for each condition: tones of 65 and 55 dB SPL off the bins, in red noise."""
    f2 = np.repeat(np.geomspace(1000, 8000, 8), conditions // 8)[:, None, None]
    times = (np.arange(4096) + 4096 * running * np.arange(13)[:, None]) / 44100
    data = scipy.signal.lfilter([1e-4], [1, -0.9], rng.standard_normal((conditions, 13, 4096)))
    for frequency, level in (f2 / 1.22, 65), (f2, 55), (2 * f2 / 1.22 - f2, product):
        phases = 2 * np.pi * (frequency * times + rng.random(f2.shape))
        data += 2**0.5 * 20e-6 * 10 ** (level / 20) * np.cos(phases)
    labels = {"f1": f2 / 1.22, "f2": f2, "subject": np.arange(conditions)}
    labels = {name: np.repeat(values, 13) for name, values in labels.items()}
    return sweepgraph.Sweeps(data.reshape(-1, 4096), 44100.0, labels=labels)


def products(_):
    rng, rows = np.random.default_rng(4), []
    for level, batches in (-300, 20), (-5, 2), (-15, 2):
        found = [
            row
            for batch in range(batches)
            for row in sweepgraph.run("dpoae", probe(rng, 80, level, batch % 2)).conditions
        ]
        floor = np.median([row.values["noise_floor"] for row in found])
        present = rate([row.decision == "present" for row in found])
        rows.append([level if level > -300 else "none", len(found), f"{floor:.0f}", present])
    print("Simulated probe recordings")
    table(["Product, dB SPL", "Conditions", "Median noise floor", "Present"], rows)


def stored(_):
    source, rng, calls = Recording(), np.random.default_rng(5), []
    source.run.input = DATA / "tdt" / "dpoae.arf"
    (spectra,) = source.open()
    step = spectra.frequencies[1]
    for index, levels in enumerate(spectra.load(0, spectra.length)[:, 0].astype(float)):
        tones = find_bins(levels, *(spectra.labels[f][index] / step for f in ("f1", "f2")))
        # Products of every order lie at whole steps of f2 − f1 from the tones.
        steps = rng.choice([-2, -1, 0], 20) + rng.uniform(-0.85, -0.15, 20)
        bins = np.rint(tones.f1 + steps * (tones.f2 - tones.f1)).astype(int)
        calls += [bin_p_value(levels, at, tones, ALPHA)[0] <= ALPHA for at in bins]
    print("Real stored spectra, in bins between the products")
    table(["Tests", "Present"], [[len(calls), rate(calls)]])


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    parts = {part.__name__: part for part in (noise, speed, subject, rest, graph, products, stored)}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--recordings", nargs="*", help="The subjects of the resting EEG.")
    options = parser.parse_args()
    for part in options.parts:
        parts[part](options.recordings)
