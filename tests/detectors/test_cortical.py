import json

import numpy as np
import pytest
import scipy.signal
import sweepgraph
from numpy.testing import assert_allclose
from sweepgraph import Features, GraphError, InputError, Sweeps
from sweepgraph_detectors.hoppe.classifiers import load_voter, make_classifier, train_voter
from sweepgraph_detectors.hoppe.vectors import normalise, random_vectors
from sweepgraph_detectors.hoppe.vote_tests import BinomialTest
from sweepgraph_features import synthetic_responses

times = np.arange(-100, 300) / 250
TONES = {"channel": "TP10", "event": [1, 2]}


def recording(sizes, count=75, noise=5e-6, seed=0, **labels):
    """A level for each size of response, each with a shape of its own, in slow noise."""
    rng = np.random.default_rng(seed)
    waves = np.array(sizes)[:, None] * synthetic_responses(len(sizes), times, rng)
    slow = rng.normal(0, noise / 4, (len(sizes) * count, len(times))).cumsum(axis=1)
    labels = {"level": np.arange(len(sizes)) * 20, **labels}
    labels = {name: np.repeat(values, count) for name, values in labels.items()}
    return Sweeps(slow + np.repeat(waves, count, axis=0), 250, times[0], labels=labels)


def decisions(sweeps, **params):
    return [row.decision for row in sweepgraph.run("caep-hoppe", sweeps, **params).conditions]


def output(sweeps, **nodes):
    names = ["source", *nodes]
    rest = {
        n: {"type": n, "input": names[i], "params": p} for i, (n, p) in enumerate(nodes.items())
    }
    graph = {"nodes": {"source": {"type": "recording"}, **rest}}
    return sweepgraph.run(graph, sweeps, keep=names[-1])


@pytest.mark.parametrize("sfreq", [100, 256, 640, 1000 / 3, 19200])
def test_resampling_keeps_the_stimulus_in_place(sfreq):
    def signal(t):
        return np.sin(2 * np.pi * 7 * t) + np.cos(2 * np.pi * 19 * t)

    t = -0.4013 + np.arange(round(1.6 * sfreq)) / sfreq
    aliased = (sfreq > 2000) * np.sin(2 * np.pi * 635 * t)
    sweeps = Sweeps((signal(t) + aliased)[None], sfreq, t[0], window=(0, 0.8))
    (found,) = output(sweeps, resample={"sfreq": 640, "samples": 512}).outputs["resample"]
    assert_allclose(found.times, np.arange(512) / 640)
    assert_allclose(found.data[0, 0], signal(found.times), atol=2e-3)


def test_synthetic_responses_have_n1_and_p2_where_adults_do():
    fine = np.arange(800) / 1000
    responses = synthetic_responses(200, fine, np.random.default_rng(0))
    n1, p2 = fine[responses.argmin(axis=1)], fine[responses.argmax(axis=1)]
    assert n1.min() >= 0.09 and n1.max() <= 0.14 and p2.min() >= 0.15 and p2.max() <= 0.24
    assert_allclose(np.ptp(responses, axis=1), 1, atol=1e-3)


def test_vectors_lose_their_bias_and_lie_on_the_cube():
    assert_allclose(normalise(np.array([[1.0, 2, 6], [3, 3, 3]])), [[-2 / 3, -1 / 3, 1], [0, 0, 0]])


def test_plus_minus_averages_pick_out_the_paper_s_coefficients():
    sweeps = recording([2e-5], 400).replace(window=(0, 0.8))
    nodes = {"resample": {"sfreq": 640, "samples": 512}, "dwt": {}}
    (row,) = output(sweeps, **nodes, plus_minus_separability={"best": 3}).conditions
    assert set(row.values["best_features"]) <= {"8,0", "7,0", "7,1", "6,0", "6,1", "6,2", "6,3"}
    assert min(row.values["separability"]) > 0.9


@pytest.mark.filterwarnings("ignore:lbfgs")
def test_the_stored_perceptron_is_7_8_1_and_votes_like_scikit_learn_s():
    rng = np.random.default_rng(0)
    others, fresh = random_vectors(100, 7, rng), random_vectors(500, 7, rng)
    responses = normalise(rng.normal(np.arange(7), 2, (100, 7)))
    state = train_voter(responses, others, "perceptron", {})
    theirs = make_classifier("perceptron", {})
    theirs.fit(np.vstack([responses, others]), np.repeat([1, 0], 100))
    assert [weights.shape for weights in state["weights"]] == [(7, 8), (8, 1)]
    assert (load_voter(state)(fresh) == theirs.predict(fresh)).all()


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"tester": "wald_test"},
        {"classifier": "sklearn.svm.SVC"},
        {"classifier": "KNeighborsClassifier", "vote.options": {"n_neighbors": 15}},
        {"window": ["-100 ms", "700 ms"]},
    ],
)
def test_a_level_series_gives_its_threshold_in_any_chunks(params):
    sweeps = recording([0, 0, 2e-5, 3e-5])
    whole, streamed = (sweepgraph.run("caep-hoppe", sweeps, chunk=n, **params) for n in (None, 23))
    assert [t.threshold for t in whole.thresholds] == [40]
    assert [r.sweeps_used for r in whole.conditions] == [r.sweeps_used for r in streamed.conditions]


def test_caep_gives_a_threshold():
    (found,) = sweepgraph.run("caep", recording([0, 0, 2e-5, 3e-5])).thresholds
    assert found.threshold == 40


def test_the_default_keeps_to_alpha_where_the_published_rule_does_not(keeps_to):
    noise = recording([0] * 200)
    default, published = (
        sweepgraph.run("caep-hoppe", noise, chance=c) for c in ("mirror", "random")
    )
    assert default.values["random_vote_rate"] == pytest.approx(0.24, abs=0.02)
    keeps_to(0.2, decisions(noise, alpha=0.2))
    assert np.mean([row.decision == "present" for row in published.conditions]) > 0.2
    assert (default.conditions[0].alpha, published.conditions[0].alpha) == (0.05, None)
    assert "only if this EEG's noise votes at the assumed rate" in published.warnings[0]


def test_votes_that_are_not_independent_bring_a_warning():
    fresh = recording([0], 200)
    shared = fresh.replace(data=fresh.data + 3 * np.repeat(fresh.data[::8], 8, axis=0))
    assert not sweepgraph.run("caep-hoppe", fresh).warnings
    assert "vote alike" in sweepgraph.run("caep-hoppe", shared, chunk=1, reject=None).warnings[0]


def test_noise_that_neighbours_share_is_seldom_a_response(keeps_to):
    fresh = recording([0] * 150)
    shared = fresh.replace(data=scipy.signal.lfilter([0.8], [1, -0.6], fresh.data, axis=0))
    rows = sweepgraph.run("caep-hoppe", shared).conditions
    held_back = [row for row in rows if "could explain" in (row.note or "")]
    assert len(held_back) > 15
    keeps_to(0.2, decisions(shared, alpha=0.2))
    assert {row.values["outcome"] for row in held_back} == {"undecided"}
    published = decisions(shared, **{"test.hold_back": False})
    assert published.count("present") / 150 > 0.15


def test_absent_rules_out_the_smallest_response():
    assert decisions(recording([0] * 10, noise=1e-6)).count("absent") >= 8
    assert "absent" not in decisions(recording([0] * 10, noise=2e-5))
    for noise in 2e-6, 3e-6:
        assert decisions(recording([5e-6] * 50, noise=noise)).count("absent") <= 5


def test_the_plan_s_no_response_is_reported_apart_from_absent():
    def rows(sweeps):
        return sweepgraph.run("caep-hoppe", sweeps).conditions

    noisy, loud = rows(recording([0], noise=2e-5))[0], rows(recording([3e-5]))[0]
    assert (noisy.decision, noisy.values["outcome"]) == ("inconclusive", "no response")
    assert 40 < noisy.sweeps_used <= 75 and loud.values["outcome"] == "response"
    assert rows(recording([0], count=20))[0].values["outcome"] == "undecided"
    spoilt = recording([0])
    spoilt = spoilt.replace(data=spoilt.data * np.where(np.arange(75) % 5, 100, 1)[:, None, None])
    assert rows(spoilt)[0].values["outcome"] == "undecided"


def test_the_published_plan_ends_at_the_paper_s_rates():
    """Votes of yes at 0.24 give 5% responses, and otherwise no response after 62 sweeps."""
    votes = np.random.default_rng(0).random(75 * 600) < 0.24
    level = np.arange(len(votes)) // 75
    columns = np.column_stack([votes, np.full(len(votes), 0.24)])
    features = Features(columns, {"column": ["vote", "chance"]}, labels={"level": level})
    tests = [BinomialTest(z=2.83) for _ in range(600)]
    ended = []
    for test, (_, own) in zip(tests, features.by_condition(), strict=True):
        test.start()
        sweeps = test.process(own).sweeps_used
        ended.append((test.run.values[test.condition]["outcome"], sweeps))
    lengths = [sweeps for outcome, sweeps in ended if outcome == "no response"]
    assert {outcome for outcome, _ in ended} == {"response", "no response"}
    assert len(lengths) / 600 == pytest.approx(0.95, abs=0.02)
    assert np.mean(lengths) == pytest.approx(62, abs=1)


def test_the_vote_rate_can_come_from_resting_eeg(keeps_to):
    model = sweepgraph.fit("caep-hoppe", recording([0], 2000, seed=1, stimulus=["none"]))
    assert model.result.values["rest_vote_rate"] > model.result.values["random_vote_rate"] + 0.05
    found = decisions(recording([0] * 100 + [3e-5]), model=model, chance="rest", alpha=0.2)
    keeps_to(0.2, found[:-1])
    assert found[-1] == "present"
    with pytest.raises(InputError, match="needs a --model"):
        decisions(recording([0]), chance="rest")


def test_fitting_learns_a_response_that_the_synthetic_model_misses(cli, tmp_path):
    for seed, name in enumerate(["a", "b"]):
        sweeps = recording([0], seed=seed)
        upside_down = sweeps.data[:, 0] - 2e-5 * synthetic_responses(
            1, times, np.random.default_rng(0)
        )
        np.savez(tmp_path / name, sweeps=upside_down, sfreq=250, tmin=times[0])
    a, b, model = (tmp_path / name for name in ("a.npz", "b.npz", "model.json"))

    def decision(*options):
        return json.loads(cli("run", "caep-hoppe", b, "--json", *options).out)["conditions"][0]

    assert cli("fit", "caep-hoppe", a, "--out", model).code == 0
    assert json.loads(model.read_text())["trained_on"]["recordings"][0]["name"] == str(a)
    assert decision()["decision"] != "present"
    assert decision("--model", model)["decision"] == "present"
    for setting, cause in ("band=[1, 15]", "filter.band"), ("classifier=SVC", "vote.classifier"):
        refused = cli("run", "caep-hoppe", b, "--model", model, "--set", setting)
        assert refused.code == 2 and cause in refused.err
    assert cli("run", "caep", b, "--model", model).code == 2


def test_a_model_refuses_another_sampling_rate():
    graph = {
        "nodes": {"source": {"type": "recording"}, "vote": {"type": "vote", "input": "source"}}
    }
    sweeps = Sweeps(np.random.default_rng(0).normal(0, 1e-5, (20, 512)), 640)
    with pytest.raises(InputError, match="fitted at 640 Hz"):
        sweepgraph.run(graph, sweeps.replace(sfreq=500), model=sweepgraph.fit(graph, sweeps))


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"classifier": "LogisticRegresion"}, "Did you mean 'LogisticRegression'"),
        ({"classifier": "os.system"}, "no classifier"),
        ({"classifier": "SVC", "vote.options": {"kernal": "rbf"}}, "kernal"),
    ],
)
def test_a_wrong_classifier_is_found_before_the_run(params, cause):
    with pytest.raises(GraphError, match=cause):
        sweepgraph.load_graph("caep-hoppe", **params)


@pytest.mark.parametrize("index", range(3))
def test_real_tones(shared, index):
    files = sorted(shared("data/caep-tones").glob("*.csv"))
    held_out = files.pop(index)
    (row,) = sweepgraph.run("caep", held_out, max_sweeps=200, **TONES).conditions
    assert row.decision == "present"
    model = sweepgraph.fit("caep-hoppe", files, delay=0.2, **TONES)
    assert decisions(held_out, model=model, delay=0.2, **TONES) == ["present"]
