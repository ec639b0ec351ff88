import csv
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from sweepgraph_reports import run_cohort
from sweepgraph_reports.corrections.verdict import Verdict
from sweepgraph_reports.series import Series
from sweepgraph_reports.study.comparisons import comparisons
from sweepgraph_reports.study.folder import Study
from sweepgraph_reports.study.groups import Groups
from sweepgraph_reports.study.table import recordings


@pytest.fixture(scope="session")
def rows():
    """A function from a CSV file to its rows."""
    return lambda path: list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.fixture(scope="session")
def save_series():
    """A function that writes a sweep file of averages with these thresholds, by subject."""

    def save(path, thresholds, frequencies=(8000,)):
        times, rng = np.arange(200) / 20000, np.random.default_rng(0)
        keys = [(s, f, db) for s in thresholds for f in frequencies for db in range(10, 90, 10)]
        data = rng.normal(0, 0.05, (len(keys), len(times)))
        for row, (subject, _, level) in zip(data, keys, strict=True):
            if level >= thresholds[subject]:
                late = times - 1.5e-3 - 8e-6 * (80 - level)
                size = 1 + (level - thresholds[subject]) / 10
                row += size * np.cos(2e3 * np.pi * late) * np.exp(-(((late - 1e-3) / 2e-3) ** 4))
        subject, frequency, level = map(np.array, zip(*keys, strict=True))
        labels = {"subject": subject} if any(thresholds) else {}
        np.savez(
            path,
            sweeps=data * 1e-6,
            sfreq=20000,
            tmin=0,
            frequency=frequency,
            level=level,
            **labels,
        )
        return path

    return save


@pytest.fixture(scope="session")
def chinchilla_study(shared, tmp_path_factory):
    out, table = tmp_path_factory.mktemp("chinchilla"), shared("data/chinchilla/study.csv")
    run_cohort("abr-mouse", [table], out, groups=["exposure"], reports=False, window=[0.007, 0.014])
    return out


@pytest.fixture
def chinchilla(chinchilla_study, tmp_path):
    return shutil.copytree(chinchilla_study, tmp_path / "chinchilla")


@pytest.fixture
def understand(tmp_path):
    """A function from a table to its study, without running a graph.

    Its lines are split by |, and each starts with that recording's threshold, or NR, in place of
    its file.
    """

    def read(text, groups=("group",), **choices):
        head, *lines = text.split("|")
        thresholds = {f"{n:03}.npz": line.partition(",")[0] for n, line in enumerate(lines[::-1])}
        body = [
            f"{name},{line.partition(',')[2]}"
            for name, line in zip([*thresholds][::-1], lines, strict=True)
        ]
        (table := tmp_path / "study.csv").write_text("\n".join([f"file,{head}", *body]), "utf-8")
        groups = [name for name in groups if name in head.lower().split(",")]
        study = Study(tmp_path, {"name": "abr"}, groups, **choices)
        for name, own in recordings([table], groups, study.animal, study.warn).items():
            study.rows[name], study.places[name] = own.rows, own.places
        series = [
            Series(name, 0, row, {}, None if level == "NR" else float(level), levels=[0, 80])
            for name, (row,) in study.rows.items()
            for level in [thresholds[name]]
        ]
        found = Groups(design := study.design(series), [Verdict(own) for own in series])
        return SimpleNamespace(
            design=design,
            animals=len({place.animal for place in design.places}),
            shifts=[shift.value for shift in found.shifts],
            comparisons=comparisons(found),
            said=" ".join(study.warnings + design.warnings + found.warnings()),
            asked=" ".join(design.questions),
        )

    return read
