"""The search that follows a fitted growth curve, and the fit."""

import numpy as np
import pytest
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import Condition, Decision, Sweeps
from sweepgraph_detectors.growth.model import Belief, waves
from sweepgraph_devices.protocols.confirmed_threshold import ConfirmedThreshold
from sweepgraph_devices.protocols.growth_search import Fit, GrowthSearch, deaf_ear_rate

SEARCH = GrowthSearch()
QUIET = {"source.simulate.noise": 1e-6, "protocol.precision": 3, "frequencies": [2000]}


def walk(responds, fitted):
    shown, fit = {}, None
    while (level := SEARCH.next_level(shown, fit, 50, 90)) is not None:
        assert level not in shown and 0 <= level <= 90
        shown[level] = responds()
        # Before a response there may be no fit, as after a skipped level.
        fit = fitted() if any(shown.values()) or responds() else None
    return shown


@given(st.randoms())
def test_whatever_the_answers_the_search_ends_within_its_range(random):
    def fitted():
        level, best = random.uniform(-50, 150), random.uniform(-50, 150)
        return Fit(level, random.uniform(0, 30), best, random.random() < 0.5)

    assert len(walk(lambda: random.random() < 0.5, fitted)) <= SEARCH.most_levels


def test_the_bayes_factor_of_noise_has_a_mean_of_one():
    # That is why noise reaches a factor of k at most once in k series.
    rng, shapes, factors = np.random.default_rng(0), waves(33, 1.9), []
    first = Belief.at_first(40, 60, 0.0).at(60)
    for _ in range(300):
        second = first.after(shapes @ rng.normal(size=33), 1).at(50)
        factors.append(np.exp(second.fit(shapes @ rng.normal(size=33), 1)["log_bayes_factor"]))
    assert np.mean(factors) == pytest.approx(1, abs=0.15) and np.std(factors) > 0.2


def test_the_best_level_lies_on_the_ramp_once_that_is_known():
    shapes, belief = waves(33, 1.9), Belief.at_first(0, 90, 0.0)
    for level, size in (70, 1.4), (52, 1.4), (28, 0):
        belief = belief.at(level).after(shapes @ (6 * size * shapes[5, 12]), 6)
    nothing = np.zeros(shapes.shape[:2])
    fits = {level: belief.at(level).fit(nothing, 0) for level in (10, 40, 80)}
    assert fits[40]["best_level"] == pytest.approx(40, abs=5)
    assert fits[40]["level_worth"] > 0.8
    assert fits[10]["level_worth"] < 0.1 > fits[80]["level_worth"]


def test_the_fit_s_standard_error_is_that_of_its_errors():
    rng, shapes, results = np.random.default_rng(0), waves(33, 1.9), []
    for middle in rng.uniform(25, 55, 30):
        belief = Belief.at_first(0, 90, 0.0)
        for level in 70, 50, 40, 30, 20:
            size = 1.4 * np.clip(0.5 + (level - middle) / 18, 0, 1)
            matches = shapes @ (4 * size * shapes[5, 12] + rng.normal(size=33))
            fit = belief.at(level).fit(matches, 4)
            belief = belief.at(level).after(matches, 4)
        results.append((fit["half_size_level"] - middle, fit["half_size_error"]))
    misses, errors = np.transpose(results)
    assert np.median(errors) < 5 and 0.6 < np.sqrt(np.mean((misses / errors) ** 2)) < 1.4


def test_a_recording_of_the_run_gives_the_same_whatever_the_chunks(decisions):
    live = sweepgraph.run("audiogram", hearing=30, keep=["source"], **QUIET)
    assert live.thresholds[0].threshold == pytest.approx(30, abs=10)
    assert any("left early" in (row.note or "") for row in live.conditions)
    chunks = live.outputs["source"]
    events = tuple(event for chunk in chunks for event in chunk.events)
    signal = chunks[0].replace(data=np.hstack([chunk.data for chunk in chunks]), events=events)
    for chunk in None, 1111:
        again = sweepgraph.run("audiogram", signal, chunk=chunk, **QUIET)
        assert decisions(again) == decisions(live)
        assert again.thresholds[0].threshold == live.thresholds[0].threshold


def test_a_deaf_ear_is_tested_in_full_at_the_top():
    result = sweepgraph.run("audiogram", hearing="deaf", **QUIET)
    assert [row.decision for row in result.conditions] == ["inconclusive"] * 2 + ["absent"]
    assert result.thresholds[0].threshold is None


def test_levels_that_take_turns_are_not_fitted_or_left():
    data = np.random.default_rng(0).normal(0, 1e-7, (120, 90))
    labels = {"level": np.tile([50.0, 30.0], 60)}
    sweeps = Sweeps(data, 4800.0, labels=labels, onsets=np.arange(120) / 39.1)
    rows = sweepgraph.run("audiogram", sweeps, smallest_response=None, max_sweeps=60).conditions
    assert all(row.sweeps_used == 60 and "half_size_level" not in row.values for row in rows)


def test_the_search_names_the_statistic_that_it_needs():
    with pytest.raises(sweepgraph.GraphError, match="needs the statistic 'growth'"):
        sweepgraph.run("audiogram", statistic="scan", hearing=0, **QUIET)


def thresholds(series, factor=1000, **params):
    node = ConfirmedThreshold(**params)
    node.run.protocol = SEARCH
    node.start()
    for frequency, (levels, middle, error) in series.items():
        for before, (level, found) in enumerate(levels.items()):
            values = {"half_size_level": middle, "half_size_error": error, "levels_before": before}
            values |= {"best_level": middle, "log_bayes_factor": np.log(factor)}
            condition = Condition({"frequency": frequency, "level": level})
            decision = "present" if found else "inconclusive"
            node.process(Decision(condition, decision, 100, alpha=0.01, values=values))
    return [(found.threshold, found.upper_bound) for found in node.finish()]


@pytest.mark.parametrize(
    ("levels", "error", "factor", "expected"),
    [
        ({50: True, 40: False, 25: False}, 4, 510, (30, False)),
        ({50: True, 40: False, 45: True, 25: False}, 4, 490, (None, False)),
        ({50: False, 40: False, 25: False}, 4, 510, (None, False)),
        ({50: True, 40: True, 25: False}, 12, 510, (40, True)),
        ({60: True, 50: True}, 8, 510, (45, True)),
    ],
)
def test_a_fit_counts_only_if_confirmed_and_near_the_tested_levels(levels, error, factor, expected):
    assert deaf_ear_rate(0.01) == 1 / 500
    assert thresholds({1000: (levels, 30, error)}, factor) == [expected]


def test_spread_raises_a_threshold_beside_a_better_one():
    levels = {70: True, 60: True, 10: False}
    series = {500: (levels, 20, 4), 1000: (levels, 40, 4), 4000: (levels, 50, 4)}
    assert [found for found, _ in thresholds(series, spread=0.25)] == [20, 43, 50]
