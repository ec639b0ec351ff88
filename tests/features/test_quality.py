import numpy as np
import pytest
import sweepgraph
from sweepgraph import GraphError, Sweeps
from sweepgraph.testing import example_sweeps
from sweepgraph_features.quality.measures import RunningQuality, rayleigh_p

BASELINE = {"baseline": {"level": 0}}


def test_the_measures_are_the_paper_s_equations():
    rng, n = np.random.default_rng(0), 200
    sweeps = rng.normal(size=(n, 50)) + 0.2 * np.sin(np.arange(50))
    phasors = np.exp(1j * rng.vonmises(0, np.linspace(0, 0.6, 50), (n, 50)))
    quality = RunningQuality(50)
    for rows in np.split(np.arange(n), [1, 78]):
        quality.add(sweeps[rows], phasors[rows])
    found = quality.measures()
    energy = ((sweeps - sweeps.mean(axis=0)) ** 2).sum() / (n * (n - 1))
    halves = sweeps[::2].mean(axis=0), sweeps[1::2].mean(axis=0)
    p = np.exp(-(np.abs(phasors.sum(axis=0)) ** 2) / n)
    assert found["residual_noise_energy"] == pytest.approx(energy)
    assert found["residual_noise"] == pytest.approx(np.sqrt(energy / 50))
    assert found["reproducibility"] == pytest.approx(np.corrcoef(halves)[0, 1])
    assert found["phase_quality"] == pytest.approx(np.exp(-((250 * p) ** 2)).sum(), rel=0.01)


def test_rayleigh_p_values_of_random_phases_are_uniform():
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (15, 40_000))
    p = rayleigh_p(np.abs(np.exp(1j * phases).sum(axis=0)), 15)
    for level in 0.01, 0.05, 0.5:
        assert (p < level).mean() == pytest.approx(level, rel=0.12)


def test_a_condition_stops_where_its_noise_reaches_the_target():
    sweeps, params = example_sweeps(1200), BASELINE | {"target": {"residual_noise": "20 nV"}}
    silent, loud = sweepgraph.run("abr-quality", sweeps, **params).conditions
    due = 600 * (loud.values["residual_noise"] / 20e-9) ** 2
    assert 200 < due < 550
    assert loud.sweeps_used == pytest.approx(due, rel=0.08)
    assert silent.values["quality_reached"] and loud.values["quality_reached"]
    assert (silent.decision, loud.decision) == ("inconclusive", "present")
    assert loud.values["relative_noise_ratio"] == pytest.approx(1, abs=0.05)
    assert loud.values["relative_reproducibility"] > 0.6
    assert loud.values["relative_phase_quality"] > 50
    streamed = sweepgraph.run("abr-quality", sweeps, chunk=37, **params).conditions
    assert [row.sweeps_used for row in streamed] == [silent.sweeps_used, loud.sweeps_used]


def test_reproducible_noise_is_not_called_present(keeps_to):
    rng, params = np.random.default_rng(0), {"stop.min_sweeps": 10, "max_sweeps": 60, "alpha": 0.25}
    noise = Sweeps(rng.normal(0, 1e-6, (3600, 80)), 5000, labels={"level": np.arange(3600) % 60})
    target = {"reproducibility": 0.1}
    rows = sweepgraph.run("abr-quality", noise, target=target, **params).conditions
    assert sum(row.values["quality_reached"] for row in rows) > 20
    keeps_to(0.25, rows)


def test_sub_averages_count_as_the_sweeps_that_they_hold():
    sweeps = example_sweeps(40).replace(counts=np.full(40, 100))
    rows = sweepgraph.run("abr-quality", sweeps, target={"reproducibility": 0.8}).conditions
    assert [row.values["quality_reached"] for row in rows] == [False, True]


def test_an_empty_or_misspelt_target_is_refused():
    with pytest.raises(GraphError, match="at least one of"):
        sweepgraph.load_graph("abr-quality", target={})
    with pytest.raises(GraphError, match="Did you mean 'residual_noise'"):
        sweepgraph.load_graph("abr-quality", target={"residual_nois": 1})


def alternating(sweeps):
    return sweeps.replace(labels={**sweeps.labels, "polarity": np.resize([1, -1], len(sweeps))})


@pytest.mark.parametrize("graph", ["abr-quality", "abr-stacked", "abr-novelty"])
def test_a_polarity_label_changes_no_measure_and_no_stop(graph):
    noise = np.random.default_rng(0).normal(0, 2e-6, (400, 120))
    sweeps = Sweeps(noise, 5000, -0.004, labels={"level": np.zeros(400)})
    params = {
        "abr-quality": {"target": {"residual_noise": "80 nV"}},
        "abr-novelty": BASELINE,
    }.get(graph, {})
    plain, labelled = (
        sweepgraph.run(graph, each, **params).conditions[0]
        for each in (sweeps, alternating(sweeps))
    )
    assert plain.values["phase_stability"] == pytest.approx(np.sqrt(np.pi / 1600), rel=0.4)
    names = [n for n in plain.values if "stability" in n or graph == "abr-quality"]
    assert {n: labelled.values[n] for n in names} == {n: plain.values[n] for n in names}
    if graph == "abr-quality":
        assert plain.values["quality_reached"] and labelled.sweeps_used == plain.sweeps_used < 400


def test_an_artefact_that_follows_the_polarity_is_not_present_in_any_chunks():
    rng, signs = np.random.default_rng(0), np.r_[np.ones(60), np.resize([-1, 1], 140)]
    data = rng.normal(0, 1e-6, (200, 120)) + 3e-6 * np.outer(signs, np.sin(np.arange(120) / 2))
    data[[0, 7]] *= 100
    sweeps = Sweeps(data, 5000, -0.004, labels={"polarity": signs})
    for chunk in None, 1:
        assert (
            sweepgraph.run("abr-quality", sweeps, chunk=chunk).conditions[0].decision != "present"
        )
    assert (
        sweepgraph.run("abr-quality", sweeps.replace(labels={})).conditions[0].decision == "present"
    )


def test_a_measure_that_is_given_pairs_says_so():
    nodes = {
        "source": {"type": "recording"},
        "pairs": {"type": "pair_polarities", "input": "source"},
    }
    nodes["quality"] = {"type": "quality", "input": "pairs"}
    sweeps = alternating(example_sweeps().replace(labels={}))
    assert "before 'pair_polarities'" in sweepgraph.run({"nodes": nodes}, sweeps).warnings[0]
