"""The detector bench."""

import json

import pytest
import sweepgraph
from sweepgraph.testing import example_sweeps
from sweepgraph_reports import evaluate
from sweepgraph_reports.evaluation.bench import Tally


def test_a_miss_counts_as_max_sweeps_and_the_interval_is_exact():
    found = Tally("", 1500, ["present"] * 8 + ["absent"] * 2, [100] * 8 + [400] * 2).summary()
    assert (found["sweeps_to_detection"], found["sweeps_to_decision"]) == (380, 160)
    # Clopper and Pearson's interval for 8 of 10.
    assert (found["present_low"], found["present_high"]) == pytest.approx(
        (0.4439, 0.9748), abs=1e-4
    )


def test_a_larger_response_in_real_noise_is_found_sooner():
    chosen = {"noise": {"level": 0}, "response": {"level": 60}, "scales": [0.3, 1]}
    tallies = evaluate(
        "abr", example_sweeps(200), runs=6, max_sweeps=100, statistic="phase", **chosen
    )
    null, small, large = (tally.summary() for tally in tallies)
    assert (null["case"], null["present"], large["present"]) == ("no response", 0, 1)
    assert large["sweeps_to_detection"] < small["sweeps_to_detection"] < 100


def test_the_command_on_simulated_subjects(cli, tmp_path):
    subject = "source.simulate={levels: [60], sweeps: 60, noise: 0.2 uV, sfreq: 8000}"
    ran = cli("evaluate", "abr", "--set", subject, "--runs", 3, "--json", "--out", tmp_path)
    found = json.loads(ran.out)
    assert found["simulated"]
    assert [case["present"] for case in found["cases"]] == [0, 1]
    assert "simulated" in (tmp_path / "evaluation.html").read_text("utf-8").lower()


def test_a_simulated_file_is_called_simulated(cli, tmp_path):
    cli("example", tmp_path)
    asked = "abr-mouse", tmp_path / "series.npz", "--shuffle", "{level: 70}", "--runs", 2
    assert "(simulated data)" in cli("evaluate", *asked).out
    assert not evaluate("abr", example_sweeps(), shuffle={}, runs=2)[0].simulated


def test_labels_that_no_sweep_has():
    with pytest.raises(sweepgraph.InputError, match="The recording holds: level 0; level 60"):
        evaluate("abr", example_sweeps(), noise={"level": 5})


def test_shuffling_real_sweeps_counts_a_miss_as_all_of_them():
    quiet, loud = evaluate("abr", example_sweeps(80), shuffle={}, runs=3)
    assert (quiet.case, quiet.to_detection().tolist()) == ("level 0", [40] * 3)
    assert loud.decisions == ["present"] * 3
    with pytest.raises(sweepgraph.InputError, match="leave out --noise"):
        evaluate("abr", example_sweeps(), shuffle={}, noise={})
