"""Dietl's feature selection: real oddballs, the experiment of 3.4.3, shuffled labels, and time.

Name any of the parts oddball, experiment, shuffled and speed; by default all run.
"""

import sys
import time

import numpy as np
import sweepgraph
from _recordings import DATA
from _tables import table
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sweepgraph_detectors import DiagnosticSVC, validate
from sweepgraph_features import (
    Coefficients,
    Criterion,
    EnergySelector,
    RocSelector,
    SnrSelector,
    TTestSelector,
    grow,
    roc_area,
)
from sweepgraph_transforms import make_transform

ODDBALL = DATA / "erp-oddball"
DWT = make_transform("dwt", np.zeros(512))
NEIGHBOURS = DWT.neighbours()
SEARCHES = {"first order": 1, "second order": 2, "exhaustive": None}


def patch(start: float, stop: float, low: float, high: float) -> np.ndarray:
    """The tiles whose middles lie within parts of the time and of the sampling rate."""
    times, frequencies = DWT.tiles[:, :2].mean(axis=1) / 512, DWT.tiles[:, 2:].mean(axis=1)
    return (start < times) & (times < stop) & (low < frequencies) & (frequencies < high)


# The thesis shows its patterns only as figures. These too overlap in part, with 36 tiles each.
PATTERNS = np.array([patch(0.125, 0.5, 1 / 32, 1 / 8), patch(0.375, 0.75, 1 / 32, 1 / 8)])


def groups(decibels: float, size: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """A, B and who is in group one, at the SNR of eq. 3.28."""
    noise = np.sqrt(PATTERNS[0].mean() / 10 ** (decibels / 10))
    a, b = np.repeat(PATTERNS, size, axis=0) + rng.normal(0, noise, (2, 2 * size, 512))
    return a, b, np.arange(2 * size) < size


def area(criterion: Criterion, a: np.ndarray, b: np.ndarray, first: np.ndarray) -> float:
    values = criterion(a, b)
    return float(roc_area(values[first], values[~first]))


def oddball() -> None:
    rows = []
    for transform in "gabor", "packets":
        found = sweepgraph.run("erp-contrast", ODDBALL, transform=transform).values
        area = "{roc_area:.3f} ({roc_area_lower:.3f} to {roc_area_upper:.3f})".format(**found)
        plain = (f"{found[f'roc_area_of_{name}']:.3f}" for name in ("samples", "window_mean"))
        rows.append([f"`{transform}`", area, *plain])
    table(["`transform`", "Coefficients", "Samples", "Window mean"], rows)


def experiment(runs: int = 20) -> None:
    rng, levels = np.random.default_rng(0), np.arange(-18, -6)
    # Levels × runs × searches × (sum, product, one set) × (training, control)
    areas = np.zeros((len(levels), runs, 3, 3, 2))
    for level, run in np.ndindex(len(levels), runs):
        data = groups(levels[level], 50, rng), groups(levels[level], 50, rng)
        for search, order in enumerate(SEARCHES.values()):
            both = grow(*data[0], NEIGHBOURS if order else None, order=order or 1, form="sum")
            one, two = both.direct, both.reciprocal
            forms = both, Criterion(one, two, product=True), Criterion(one, two[:0])
            areas[level, run, search] = [[area(form, *each) for each in data] for form in forms]
    print("| Search | Sum | Product | One set |\n|---|---|---|---|")
    for name, rows in zip(SEARCHES, areas.mean(axis=(0, 1)), strict=True):
        print(f"| {name} |", " | ".join(f"{a:.3f} / {b:.3f}" for a, b in rows), "|")
    near, exhaustive = areas[:, :, :2].mean(axis=2), areas[:, :, 2]
    print(
        "\n| Ordering | Difference | SE | Levels at which it holds | Holds |\n|---|---|---|---|---|"
    )
    for name, difference in {
        "sum over product, training data": near[..., 0, 0] - near[..., 1, 0],
        "sum over product, control data": near[..., 0, 1] - near[..., 1, 1],
        "sum over one set, control data": near[..., 0, 1] - near[..., 2, 1],
        "exhaustive over neighbourhood, training data": exhaustive[..., 0, 0] - near[..., 0, 0],
        "neighbourhood over exhaustive, control data": near[..., 0, 1] - exhaustive[..., 0, 1],
    }.items():
        mean = difference.mean()
        error = np.sqrt(difference.var(axis=1, ddof=1).mean() / difference.size)
        verdict = "yes" if mean > 2 * error else "no" if mean < -2 * error else "undecided"
        held = f"{(difference.mean(axis=1) > 0).sum()} of {len(levels)}"
        print(f"| {name} | {mean:+.4f} | {error:.4f} | {held} | {verdict} |")


def shuffled(runs: int = 100) -> None:
    """Two groups that do differ, whose labels are shuffled."""
    selectors = {
        "EnergySelector": [Coefficients(), EnergySelector()],
        "TTestSelector": [Coefficients("packets"), TTestSelector()],
        "RocSelector, choosing the transform": [Coefficients(["dwt", "gabor"]), RocSelector(0.7)],
        "SnrSelector": [SnrSelector("gabor")],
        "SnrSelector, exhaustive sum": [SnrSelector(order=None, form="sum")],
    }
    svm, y = DiagnosticSVC("linear", C=[1]), np.arange(60) % 2
    print("\n| Selector | Inside the folds | SE | Before splitting |\n|---|---|---|---|")
    for name, steps in selectors.items():
        rng, areas = np.random.default_rng(1), []
        for _ in range(runs):
            X = rng.normal(size=(60, 128)) + y[:, None] * np.sin(np.arange(128) * np.pi / 4)
            labels = rng.permutation(y)
            early = make_pipeline(*steps).fit_transform(X, labels)
            ways = (make_pipeline(*steps, svm), X), (svm, early)
            areas.append([validate(*way, labels, repeats=1).roc_area() for way in ways])
        (inside, before), error = np.mean(areas, axis=0), np.std(areas, axis=0)[0] / runs**0.5
        print(f"| {name} | {inside:.3f} | {error:.3f} | {before:.3f} |", flush=True)


def speed() -> None:
    a, b, first = groups(-13.5, 100, np.random.default_rng(2))
    print("\n| Search over 512 coefficients and 200 ears | Chosen | CPU seconds |\n|---|---|---|")
    for name, order in SEARCHES.items():
        start = time.process_time()
        found = grow(a, b, first, DWT.neighbours() if order else None, order=order or 1)
        print(f"| {name} | {len(found.chosen)} | {time.process_time() - start:.3f} |")
    rows, start = np.arange(200), time.process_time()
    peer = SequentialFeatureSelector(
        GaussianNB(), n_features_to_select=2, scoring="roc_auc", cv=[(rows, rows)]
    )
    peer.fit((a + b) ** 2, first)
    print(f"| scikit-learn's SequentialFeatureSelector | 2 | {time.process_time() - start:.3f} |")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (oddball, experiment, shuffled, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
