import tracemalloc

import numpy as np
import pytest
import scipy.stats
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sweepgraph import InputError, Sweeps
from sweepgraph.testing import example_sweeps
from sweepgraph_features import (
    phase_walk,
    running_stability,
    stability_anova,
    wavelet_phase_stability,
    wavelet_phasors,
)
from sweepgraph_transforms.time_frequency.wavelets import Wavelet

noise = np.random.default_rng(0).normal(size=(130, 211))


def chain(**nodes):
    """A graph of these nodes in a row, each named by its type."""
    names = ["source", *nodes]
    rest = {
        n: {"type": n, "input": names[i], "params": p} for i, (n, p) in enumerate(nodes.items())
    }
    return {"nodes": {"source": {"type": "recording"}, **rest}}


def defining_sum(sweeps, scale, name):
    t = np.arange(sweeps.shape[1])
    coefficients = sweeps @ Wavelet.named(name)((t[:, None] - t) / scale).conj()
    return np.exp(1j * np.angle(coefficients))


@pytest.mark.parametrize("name", ["cgau1", "cgau6", "cgau12", "morlet"])
def test_stability_is_its_defining_sum(name):
    scales = [2.5, 20, 60]
    expected = [np.abs(defining_sum(noise, a, name).mean(axis=0)) for a in scales]
    assert_allclose(wavelet_phase_stability(noise, scales, name), expected, atol=1e-4)


def test_only_the_samples_asked_for_are_computed():
    found = wavelet_phasors(noise, [20], at=range(30, 200, 7))[:, 0]
    assert_allclose(found, defining_sum(noise, 20, "cgau6")[:, 30:200:7], atol=1e-3)


@given(st.floats(-30, 30), st.floats(-1e4, 1e4))
def test_single_precision_holds_in_any_unit_and_with_any_offset(exponent, offset):
    sweeps = (noise[:20] + offset) * 10**exponent
    expected = np.abs(defining_sum(sweeps, 8, "cgau6").mean(axis=0))
    assert_allclose(wavelet_phase_stability(sweeps, [8])[0], expected, atol=5e-3)


@pytest.mark.parametrize("count", [50, 800])
def test_noise_follows_its_closed_form(count):
    sweeps = np.random.default_rng(1).normal(size=(count, 4000))
    found = wavelet_phase_stability(sweeps, [3, 5, 8]).mean()
    assert found == pytest.approx(np.sqrt(np.pi / (4 * count)), rel=0.04)


def test_memory_does_not_grow_with_the_sweeps():
    def peak(count):
        sweeps = np.broadcast_to(noise[0], (count, 211))
        tracemalloc.start()
        wavelet_phase_stability(sweeps, [20])
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(1)
    assert peak(20_000) < 1.1 * peak(200)


def test_flat_sweeps_have_no_phase():
    assert not wavelet_phase_stability(np.zeros((5, 100)), [10]).any()


@pytest.mark.parametrize(
    ("sweeps", "scales", "cause"),
    [
        (noise[0], [10], "sweeps × samples"),
        (noise[:0], [10], "sweeps × samples"),
        (noise * 1j, [10], "real"),
        (noise * np.nan, [10], "not finite"),
        (noise, [], "at least one scale"),
        (noise, [-3], "scale of -3"),
    ],
)
def test_unusable_input_is_refused(sweeps, scales, cause):
    with pytest.raises(InputError, match=cause):
        wavelet_phase_stability(sweeps, scales)


def test_running_values_and_the_walk_are_their_definitions():
    phasors = np.exp(1j * noise[:, :12].reshape(-1, 3, 4))
    expected = [np.abs(phasors[:n].mean(axis=0)).mean(axis=1) for n in range(1, 131)]
    assert_allclose(running_stability(phasors), expected, atol=1e-6)
    assert_allclose(phase_walk(np.array([1, 1j, -1])), [0, 1, 1 + 1j, 1j])


def test_the_nodes_give_the_function_s_map_by_scale_or_in_hertz():
    expected = wavelet_phase_stability(noise, [40, 20])
    for params in {"scales": [40, 20]}, {"frequencies": ["288 Hz", 576]}:
        graph = chain(wavelet_phase=params, phase_stability={})
        (trace,) = sweepgraph.run(graph, Sweeps(noise, 19200), chunk=17).traces_of("phase_map")
        assert_allclose(trace.data["stability"], expected, atol=1e-5)
        assert_allclose(trace.data["frequencies"], [288, 576])


def test_gabor_stability_peaks_at_the_response():
    graph = chain(gabor_phase={"bands": [0, 2, 4, 6, 8]}, phase_stability={})
    silent, loud = (row.values for row in sweepgraph.run(graph, example_sweeps()).conditions)
    assert loud["peak_stability_frequency"] == 400
    assert loud["peak_stability_time"] == pytest.approx(0.007, abs=1e-3)
    assert silent["phase_stability"] == pytest.approx(silent["chance_stability"], rel=0.25)


def test_adjusted_phases_come_with_a_warning():
    graph = chain(adjust_phase={}, gabor_phase={"bands": [2]}, phase_stability={})
    result = sweepgraph.run(graph, Sweeps(noise, 19200))
    assert result.conditions[0].values["phase_stability"] > 0.7
    assert "no decision after it is valid" in result.warnings[0]


def test_the_anova_of_two_groups_is_the_t_test():
    a, b = noise[:10, :5], noise[10:18, :5] + 1
    assert_allclose(stability_anova(a, b), scipy.stats.ttest_ind(a, b).pvalue)
    with pytest.raises(InputError, match="across subjects"):
        stability_anova(a[:1], b)


def test_the_anova_takes_subjects_from_labels_or_from_recordings():
    graph = chain(gabor_phase={"bands": [2, 30]}, phase_anova={"baseline": {"level": 0}})
    sweeps, subject = example_sweeps(), np.arange(120) // 30
    labelled = sweeps.replace(labels={**sweeps.labels, "subject": subject})
    (run,) = sweepgraph.run(graph, labelled).conditions
    (fit,) = sweepgraph.fit(graph, [sweeps.take(subject == i) for i in range(4)]).result.conditions
    assert run.values["subjects"] == 4
    assert run.values["anova_p"][0] < 0.01 < run.values["anova_p"][1]
    assert_allclose(fit.values["anova_p"], run.values["anova_p"], rtol=1e-4)
    with pytest.raises(InputError, match="across subjects"):
        sweepgraph.run(graph, sweeps)
