"""Learning from the louder levels."""

import numpy as np
import pytest
import sweepgraph
from hypothesis import given, settings
from hypothesis import strategies as st
from sweepgraph import Sweeps
from sweepgraph.testing import check_node
from sweepgraph_detectors.sequential.spending import schedule
from sweepgraph_reports import evaluate

SFREQ, TIMES = 4000.0, np.arange(64) / 4000


def wave(level):
    """It is 0.5 ms later for each 10 dB down."""
    late = TIMES - 0.009 + level * 5e-5
    return 1e-6 * np.exp(-((late / 0.0015) ** 2)) * np.sin(3500 * late)


def series(sizes, seed=0, count=300, **labels):
    """Sweeps of each level in turn, whose response has the given size."""
    level = np.repeat(list(sizes), count).astype(float)
    data = np.random.default_rng(seed).normal(0, 1e-6, (len(level), 64))
    data += np.repeat([size * wave(db) for db, size in sizes.items()], count, axis=0)
    labels = {name: np.full(len(level), value) for name, value in labels.items()}
    return Sweeps(data, SFREQ, labels={"level": level, **labels})


def graph(statistic="guided", protocol=None, **test):
    nodes = {
        "source": {"type": "recording"},
        "filter": {"type": "filter", "input": "source", "params": {"band": [100, 1500]}},
        "statistic": {"type": statistic, "input": "filter"},
        "test": {"type": "sequential_test", "input": "statistic", "params": test},
    }
    return sweepgraph.load_graph({"nodes": nodes, "protocol": protocol})


def outcomes(*arguments, **keywords):
    rows = sweepgraph.run(*arguments, **keywords).conditions
    return [(row.decision, row.sweeps_used, row.values.get("template_level")) for row in rows]


def test_a_template_saves_sweeps_and_a_misleading_one_costs_little():
    def needed(statistic, sign):
        runs = (series({20: 0.3, 30: sign * 0.6}, seed) for seed in range(6))
        return sum(outcomes(graph(statistic), sweeps)[0][1] for sweeps in runs)

    alone = needed("scan", 1)
    assert needed("guided", 1) < 0.7 * alone
    assert needed("guided", -1) < 1.25 * alone


def test_without_a_response_above_it_is_scan():
    sweeps = series({20: 0.4, 30: 0, 40: 0}, count=150)
    assert outcomes(graph(), sweeps) == outcomes(graph("scan"), sweeps)


@pytest.mark.parametrize("label", ["subject", "ear", "frequency", "drug"])
def test_templates_stay_within_a_series(label):
    parts = [series({20: 1}, count=40, **{label: 1}), series({30: 1}, 1, 40, **{label: 2})]
    assert [row[2] for row in outcomes(graph(), parts, by=["drug"])] == [None, None]


@settings(max_examples=5)
@given(seed=st.integers(0, 99), chunk=st.integers(1, 200))
def test_a_file_s_order_and_chunks_do_not_matter(seed, chunk):
    sweeps = series({20: 0.5, 30: 0.7, 50: 1}, seed, 80)
    levels = np.random.default_rng(seed).permutation(sweeps.labels["level"])
    mixed = sweeps.take(np.argsort(np.argsort(levels, kind="stable")))
    found = outcomes(graph(), sweeps)
    assert [row[2] for row in found] == [30, 50, None]
    assert outcomes(graph(), mixed, chunk=chunk) == found


@pytest.mark.parametrize("order", ["rising", "falling", "interleaved"])
def test_live_it_uses_what_has_been_heard_so_far(order):
    sweeps = series({20: 0.5, 30: 1}, count=150)
    rows = np.arange(300).reshape(2, -1)
    rows = {"rising": rows, "falling": rows[::-1], "interleaved": rows.T}[order].ravel()
    sweeps = sweeps.take(rows).replace(onsets=np.arange(300) / 21.1)
    live = graph(protocol={"type": "fixed_list", "params": {"levels": [20]}})
    found = outcomes(live, sweeps)
    assert found[0][2] == (None if order == "rising" else 30)
    assert outcomes(live, sweeps, chunk=7) == found


def test_what_is_held_is_bounded():
    loaded = sweepgraph.load_graph(graph(max_sweeps=50), **{"statistic.learn_sweeps": 100})
    result = sweepgraph.run(loaded, series({20: 1, 30: 1}, count=400), chunk=30, keep=["statistic"])
    assert {len(terms.statistic.heard()[0]) for terms in result.outputs["statistic"]} == {100}


@given(st.integers(2, 10**6), st.integers(0, 10**7), st.integers(0, 10**7))
def test_alpha_is_spent_in_order_and_in_full(most, start, stop):
    sweeps, spent = zip(*schedule(most, (start, stop)), strict=True)
    assert (sweeps[-1], spent[-1]) == (most, 1)
    assert (np.diff(sweeps) > 0).all() and (np.diff(spent) > 0).all()


def test_it_conforms_ahead_of_the_test():
    before = {"guided": {"smallest_response": "2 uV"}}
    check_node("sequential_test", {"max_sweeps": 40}, before=before)


def test_real_noise_under_real_loud_levels_keeps_to_alpha(shared, keeps_to):
    """Each short run of response-free sweeps is a level of its own, under the real 20 to 30 dB."""
    with np.load(shared("data/abr-mouse/wt-02.npz")) as file:
        data, level, sfreq = file["sweeps"], file["level"], float(file["sfreq"])
    quiet, loud = np.flatnonzero(level <= 5), np.flatnonzero((level >= 20) & (level <= 30))
    levels = np.concatenate([15 - np.arange(len(quiet)) // 20 / 1000, level[loud]])
    sweeps = Sweeps(data[[*quiet, *loud]], sfreq, labels={"level": levels})
    rows = sweepgraph.run("abr-mouse", sweeps, alpha=0.25, max_sweeps=20).conditions[:-3]
    assert all("template_level" in row.values for row in rows)
    keeps_to(0.25, rows)


def test_a_real_faint_response_takes_half_of_hotelling_s_sweeps(shared):
    with np.load(shared("data/abr-mouse/wt-01.npz")) as file:
        kept = np.isin(file["level"], [20, 25, 30])
        labels = {"level": file["level"][kept]}
        sweeps = Sweeps(file["sweeps"][kept], float(file["sfreq"]), labels=labels)
    guided, hotelling = (
        evaluate("abr-mouse", sweeps, shuffle={"level": 20}, runs=5, **params)[0].to_detection()
        for params in ({}, {"statistic": "hotelling"})
    )
    assert guided.mean() < 0.5 * hotelling.mean()


def test_the_report_shows_the_templates(tmp_path):
    sweepgraph.run(graph(), series({20: 1, 30: 1}, count=40), out=tmp_path)
    assert "Templates from the louder levels" in (tmp_path / "report.html").read_text("utf-8")
