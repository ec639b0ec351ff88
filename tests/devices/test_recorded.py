"""A recorded level series that answers the protocol."""

import csv
from pathlib import Path

import numpy as np
import pytest
import sweepgraph
from sweepgraph import InputError
from sweepgraph.testing import check_node


def write(name="mouse.npz", levels=(15, 35, 55, 75), frequencies=(8000,), count=48):
    """A response above 30 dB. Each sweep has a number of its own."""
    labels = np.array([(f, db) for f in frequencies for db in levels]).repeat(count, axis=0)
    times = np.arange(120) / 12 - 3 + 0.01 * (labels[:, 1:] - 75)
    waves = 3e-6 * (labels[:, 1:] > 30) * np.sin(6 * times) * np.exp(-(times**2))
    sweeps = waves + np.random.default_rng(0).normal(0, 1e-6, waves.shape)
    own = {"frequency": labels[:, 0], "level": labels[:, 1], "number": np.arange(len(labels))}
    np.savez(name, sweeps=sweeps, sfreq=12000.0, tmin=0.0, **own)
    return name


def run(file, **params):
    return sweepgraph.run("audiogram", species="mouse", recorded=file, keep=["source"], **params)


def test_each_sweep_answers_once_in_the_seeds_order_at_the_files_levels():
    results = [run(write(), seed=seed) for seed in (0, 0, 1)]
    first, same, other = (
        np.hstack([block.labels["number"] for block in own.outputs["source"]]) for own in results
    )
    assert len(set(first)) == len(first) == results[0].values["presented"] < 4 * 48
    assert np.array_equal(first, same) and not np.array_equal(first[:9], other[:9])
    (found,) = results[0].thresholds
    assert found.threshold == 35 and found.values["correction"] == 0 and not results[0].simulated
    assert results[0].provenance["inputs"][0]["name"].endswith("mouse.npz")


def test_it_conforms():
    check_node("recorded_subject", {"file": write(count=10)})


def test_a_series_that_is_left_out_is_named():
    result = run(write(levels=(55, 75), frequencies=(8000, 11300)))
    assert len(result.thresholds) == 1 and "Not tested: frequency 11300" in result.warnings[0]


def test_mistakes_are_named():
    with pytest.raises(InputError, match=r"no file or folder gone\.npz"):
        run("gone.npz")
    with pytest.raises(InputError, match="only averages"):
        run(write(count=1))
    with pytest.raises(InputError, match="only one of"):
        sweepgraph.run("audiogram", write(), recorded="mouse.npz")


def test_a_study_of_recorded_mice(cli):
    files = write("a.npz", (15, 35, 55), count=24), write("b.npz", (15, 55, 75), count=24)
    settings = "--set", "species=mouse", "--set", "recorded=true", "--jobs", 1
    assert not cli("cohort", "audiogram", *files, *settings, "--out", "study").code
    rows = [*csv.DictReader(Path("study/thresholds.csv").read_text("utf-8-sig").splitlines())]
    assert [float(row["threshold"]) for row in rows] == [35, 55]
    assert float(rows[0]["lower_90"]) < 35 <= float(rows[0]["upper_90"])


def test_a_real_mouse_ends_near_the_experts_range(shared):
    result = run(shared("data/abr-mouse/wt-01.npz"))
    assert 10 <= result.thresholds[0].threshold <= 30 and result.values["presented"] < 1200
    assert result.conditions[-1].values["wave_i_latency"] > 0


def test_levels_beyond_the_search_are_named():
    result = run(write(levels=(70.4, 90.4, 110), count=24))
    assert result.thresholds[0].threshold == 70.4 and "cannot use 110 dB" in result.warnings[0]
    assert "waves_doubt" in result.conditions[-1].values
    with pytest.raises(InputError, match="cannot use 95, 105 dB"):
        run(write(levels=(95, 105), count=24))
