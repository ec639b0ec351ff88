"""Thresholds: the rule, and the real recordings."""

import itertools

import numpy as np
import pytest
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import Condition, Decision

WORDS = {"+": "present", "-": "absent", "?": "inconclusive"}


def threshold(marks, alpha=0.01):
    """The threshold of decisions at 0, 5, 10 dB and so on."""
    node = sweepgraph.get_registry().all(sweepgraph.Node)["threshold"]()
    node.start()
    for index, mark in enumerate(marks):
        node.process(Decision(Condition({"level": 5 * index}), WORDS[mark], 100, alpha=alpha))
    (found,) = node.finish()
    return found


@pytest.mark.parametrize(
    ("marks", "level", "bound", "note"),
    [
        ("--++++", 10, False, None),
        ("-?++++", 10, True, "5 dB is inconclusive"),
        ("++++++", 0, True, "at or below the lowest"),
        ("------", None, False, "above the tested range"),
        ("+---++", 20, False, "doubtful: the decision at 0 dB does not fit"),
        ("-++-++", 5, False, "doubtful: the decision at 15 dB does not fit"),
        ("--+---", None, False, "doubtful: the decision at 10 dB does not fit"),
    ],
)
def test_the_rule(marks, level, bound, note):
    found = threshold(marks)
    assert (found.threshold, found.upper_bound) == (level, bound)
    assert note in found.note if note else found.note is None


@given(below=st.integers(0, 8), above=st.integers(3, 8), data=st.data())
def test_one_stray_decision_moves_a_threshold_by_two_levels_at_most(below, above, data):
    marks = ["-"] * below + ["+"] * above
    stray = data.draw(st.integers(0, len(marks) - 1))
    marks[stray] = "+" if marks[stray] == "-" else "-"
    assert abs(threshold(marks).threshold - 5 * below) <= 10


def test_the_stated_rate_is_that_of_all_series_of_a_deaf_ear():
    rate = sum(
        0.2 ** marks.count("+") * 0.8 ** marks.count("-")
        for marks in itertools.product("+-", repeat=7)
        if threshold(marks).threshold is not None
    )
    assert threshold("-" * 7, 0.2).values["false_positive_rate"] == pytest.approx(rate)
    assert threshold("-" * 19).values["false_positive_rate"] < 0.0102


@pytest.mark.parametrize(("mouse", "lowest", "highest"), [("wt-01", 10, 25), ("wt-02", 15, 25)])
def test_a_real_mouse(shared, mouse, lowest, highest):
    result = sweepgraph.run("abr-mouse", shared(f"data/abr-mouse/{mouse}.npz"))
    assert lowest <= result.thresholds[0].threshold <= highest
    loud = [row for row in result.conditions if row.condition["level"] >= 50]
    assert [row.decision for row in loud] == ["present"] * 9
    assert max(row.sweeps_used for row in loud) <= 100


@pytest.mark.parametrize(("mouse", "level"), [("wt-01", 5), ("wt-02", 10)])
@pytest.mark.parametrize("statistic", ["scan", "fsp", "hotelling", "phase"])
def test_a_real_mouses_noise_in_one_long_run(shared, mouse, level, statistic):
    with np.load(shared(f"data/abr-mouse/{mouse}.npz")) as file:
        data = file["sweeps"][file["level"] <= level]
        sweeps = sweepgraph.Sweeps(data, float(file["sfreq"]), float(file["tmin"]))
    params = {"statistic": statistic, "max_sweeps": len(data), "test.stop_early": "present"}
    (row,) = sweepgraph.run("abr-mouse", sweeps, **params).conditions
    assert (row.decision != "present", row.sweeps_used) == (True, len(data))


def test_a_real_person(shared):
    assert 5 <= sweepgraph.run("abr", shared("data/abr-human/P3")).thresholds[0].threshold <= 15
