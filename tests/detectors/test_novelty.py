import numpy as np
import pytest
import scipy.optimize
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sweepgraph import InputError, Sweeps
from sweepgraph.testing import example_sweeps
from sweepgraph_detectors.novelty.machines import AverageMachine, FilterBankMachine, Sphere
from sweepgraph_detectors.novelty.pictures import wavelets
from sweepgraph_features.lattice.energies import lattice_features, usual_levels
from sweepgraph_transforms import undecimated_frame

noise = np.random.default_rng(0).normal(size=(60, 96))
QUICK = {"baseline": {"level": 0}, "novelty.grid": 2}


def gaussian_kernel(a, b, width):
    return np.exp(-((a[:, None] - b) ** 2).mean(axis=2) / (2 * width**2))


def detector(**params):
    node = {"type": "novelty", "input": "source", "params": {"baseline": {"level": 0}, **params}}
    return {"nodes": {"source": {"type": "recording"}, "novelty": node}}


@given(st.lists(st.floats(0, np.pi), min_size=1, max_size=3), st.integers(0, 95))
def test_features_are_l1_norms_and_entropies_that_ignore_shift_and_sign(angles, shift):
    details = undecimated_frame(noise[:3], angles, 5)[:, 2:5]
    shares = details**2 / (details**2).sum(axis=2, keepdims=True)
    expected = np.hstack([np.abs(details).sum(axis=2), -(shares * np.log(shares)).sum(axis=2)])
    moved = -np.roll(noise[:3], shift, axis=1)
    assert_allclose(lattice_features(moved, angles, usual_levels(19200)), expected)


def test_the_sphere_is_the_smallest_one():
    learnt, fresh = noise[:20, :2] / noise[:20, :2].std(axis=0), noise[:, 2:].reshape(-1, 2)
    kernel = gaussian_kernel(learnt, learnt, 1)
    # The dual of eq. 2.4.21, solved directly.
    weights = scipy.optimize.minimize(
        lambda w: w @ kernel @ w,
        np.full(20, 0.05),
        bounds=[(0, 1)] * 20,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    ).x
    depth = gaussian_kernel(fresh, learnt, 1) @ weights - (kernel @ weights).min()
    clear = np.abs(depth) > 1e-3
    sphere = Sphere(learnt, width=1, outliers=0.049)
    assert (sphere.outside(fresh) == (depth < 0))[clear].all()
    assert 0.05 < (depth < 0).mean() < 0.6
    assert not sphere.outside(learnt).any()


def test_a_widened_sphere_holds_the_fresh_vectors_that_the_smallest_loses():
    rng, outside = np.random.default_rng(0), []
    for learnt, fresh in zip(
        rng.normal(size=(20, 20, 6)), rng.normal(size=(20, 100, 6)), strict=True
    ):
        outside.append([Sphere(learnt, widened=w).outside(fresh).mean() for w in (False, True)])
    smallest, widened = np.mean(outside, axis=0)
    assert smallest > 0.25 and widened < 0.15


def test_the_published_sphere_is_an_option():
    level = np.arange(4200) // 200
    data = np.random.default_rng(0).normal(0, 1e-6, (len(level), 96))
    sweeps = Sweeps(data, 19200, 0.003, labels={"level": level})

    def outside(widen):
        rows = sweepgraph.run(detector(waveforms="single", grid=2, widen=widen), sweeps).conditions
        return np.mean([row.values["waveform_novelty"] for row in rows[1:]])

    assert outside(False) > outside(True) + 0.1


def test_the_filter_bank_machine_alone_tells_a_response_from_fresh_noise_of_any_size():
    rng, times = np.random.default_rng(0), np.arange(96)
    response = 0.4 * np.exp(-(((times - 48) / 10) ** 2)) * np.sin(0.3 * times)
    machine = AverageMachine(rng.normal(size=(200, 96)), [3, 4, 5], rng, grid=2)

    def novel(sets):
        vectors = np.vstack([machine.vectors(sweeps, machine.angles) for sweeps in sets])
        return machine.sphere.outside(vectors).mean()

    fresh = rng.normal(size=(100, 200, 96))
    assert novel(fresh) == novel(5 * fresh) < 0.15 and novel(fresh + response) > 0.9


def test_the_drawn_wavelets_are_haar_s_where_the_angles_are_zero():
    for row, level in zip(wavelets([0, 0], [1, 3]), (1, 3), strict=True):
        taps = row[np.abs(row) > 1e-9]
        assert_allclose(
            taps * np.sign(taps[0]), np.repeat([1, -1], 2**level // 2) / 2 ** (level / 2)
        )


@pytest.mark.parametrize("label", ["subject", "animal"])
def test_a_baseline_never_serves_another_subject(label):
    sweeps = example_sweeps(400)
    who = np.where(sweeps.labels["level"] > 0, "ben", "ann")
    both = [
        sweeps.replace(labels={**sweeps.labels, label: names}) for names in (who, ["ann"] * 400)
    ]
    data = [both[0].take(who == "ben"), both[1]]
    by = {"by": [label] * (label != "subject")}
    for graph, params, value in [
        ("abr-novelty", QUICK, "waveform_novelty"),
        ("abr-quality", {"baseline": {"level": 0}}, "relative_reproducibility"),
    ]:
        rows = sweepgraph.run(graph, data, **params, **by).conditions
        loud = {row.condition[label]: row for row in rows if row.condition["level"]}
        assert value in loud["ann"].values and value not in loud["ben"].values


def test_the_search_finds_the_most_compact_angles():
    machine = FilterBankMachine(noise, [2, 3], group=3, grid=4)
    grid = [(a * np.pi / 4, b * np.pi / 4) for a in range(4) for b in range(4)]
    vectors = np.array([machine.vectors(noise, angles) for angles in grid])
    vectors /= vectors.std(axis=1).mean(axis=0)
    closeness = [gaussian_kernel(v, v, 2).mean() for v in vectors]
    assert closeness[grid.index(machine.angles)] == pytest.approx(max(closeness))
    assert np.ptp(closeness) > 0.01


@pytest.mark.parametrize("form", ["calibrated", "published"])
def test_the_baseline_may_come_last_and_in_any_chunks(form):
    sweeps = example_sweeps(800)
    late = sweeps.take(np.argsort(-sweeps.labels["level"], kind="stable"))
    results = [
        sweepgraph.run("abr-novelty", data, chunk=chunk, form=form, **QUICK)
        for data, chunk in ((sweeps, None), (late, 33))
    ]
    for result in results:
        baseline, loud = result.conditions
        assert (baseline.decision, loud.decision) == ("inconclusive", "present")
        assert (loud.sweeps_used, loud.alpha) == (200, 0.01 if form == "calibrated" else None)
        assert bool(result.warnings) == (form == "published")
    early, late = (dict(result.conditions[1].values) for result in results)
    assert early.pop("angles") == late.pop("angles")
    assert early == pytest.approx(late, 1e-4)


def test_louder_skewed_noise_keeps_to_alpha(keeps_to):
    level = np.repeat(np.arange(121), 40)
    data = np.random.default_rng(1).exponential(size=(len(level), 48)) - 1
    sweeps = Sweeps(data * np.where(level, 3e-6, 1e-6)[:, None], 6000, labels={"level": level})
    graph = detector(alpha=0.2, max_sweeps=40, grid=2, waveforms="single")
    rows = sweepgraph.run(graph, sweeps).conditions[1:]
    assert all(row.values["waveform_novelty"] == 1 for row in rows)
    assert keeps_to(0.2, rows) > 0.06


def test_both_machines_must_agree():
    # These are the baseline's own sweeps, with their signs set to lock their phase.
    data = example_sweeps(400).data[::2, 0]
    data = data * np.sign(data @ np.cos(np.arange(320) * 2 * np.pi * 400 / 16000))[:, None]
    sweeps = Sweeps(np.vstack([data, data]), 16000, labels={"level": np.repeat([0, 60], 200)})
    row = sweepgraph.run(detector(grid=2, outliers=0.01, waveforms="single"), sweeps).conditions[1]
    assert row.values["evidence"] > row.values["boundary"]
    assert (row.decision, row.note) == ("inconclusive", "no response shown: waveforms not novel")


def test_a_missing_or_short_baseline_is_named():
    sweeps = example_sweeps()
    with pytest.raises(InputError, match=r"baseline=\{level: 0\}.*level 0; level 60"):
        sweepgraph.run("abr-novelty", sweeps)
    short = sweeps.take((sweeps.labels["level"] > 0) | (np.arange(120) < 20))
    with pytest.raises(InputError, match="has 10 usable sweeps"):
        sweepgraph.run("abr-novelty", short, **QUICK)


@pytest.mark.parametrize("mouse", ["wt-01", "wt-02"])
def test_real_mice(shared, mouse):
    params = {"baseline": {"level": 0}, "window": ["1 ms", "8 ms"], "band": [300, 3000]}
    result = sweepgraph.run("abr-novelty", shared(f"data/abr-mouse/{mouse}.npz"), **params)
    present = {row.condition["level"] for row in result.conditions if row.decision == "present"}
    assert present >= set(range(30, 91, 5))
    assert not present & {0, 5}
