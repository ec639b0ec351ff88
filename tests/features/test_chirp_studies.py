"""The graphs of the two studies of Corona-Strauss (2009), and their pictures."""

import numpy as np
import pytest
import sweepgraph
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sweepgraph import Sweeps
from sweepgraph_reports import Plot

QUICK = {"source.simulate.noise": "30 nV", "source.simulate.sfreq": 6400, "waves.replicas": 100}


def drawn(result, name):
    """The figure of each of a plot's panels."""
    figures = []
    for _, draw in sweepgraph.get_registry().all(Plot)[name]().panels(result):
        draw((figure := Figure()).add_subplot())
        figures.append(figure)
    return figures


def test_study_1_presents_the_printed_chirps_and_compares_across_subjects():
    result = sweepgraph.run("abr-chirps-clicks", sweeps=40, subjects=["a", "b"], **QUICK)
    maps = [t for t in result.traces_of("phase_map") if t.condition["subject"] == "a"]
    intervals = [1e3 * t.data["times"][[0, -1]] for t in maps if not t.condition.spontaneous]
    table_2_2 = [[5, 11]] * 3 + [[13.81, 20.81], [12.21, 19.21], [10.84, 17.84]]
    assert_allclose(intervals, table_2_2, atol=0.4)
    decided = [row for row in result.conditions if row.decision]
    assert len(decided) == 14 and len(result.warnings) == 1
    assert all((row.decision == "present") != row.condition.spontaneous for row in decided)
    assert {int(t.data["sweeps"]) for t in maps} == {40}
    images = [sum(len(ax.images) for ax in f.axes) for f in drawn(result, "sweep_matrix")]
    assert images == [7, 7]
    names = "phase_anova", "phase_anova_by_level", "phase_adjustment"
    assert [len(drawn(result, name)) for name in names] == [6, 4, 2]


def test_study_2_finds_later_waves_in_lower_bands_and_stacks_them():
    result = sweepgraph.run("abr-notched-chirps", sweeps=40, levels=[50, 40], **QUICK)
    from_end, _ = drawn(result, "latency_by_frequency")
    quiet, loud = (bars.lines[0].get_xydata() for bars in from_end.axes[0].containers)
    assert loud[:, 0].tolist() == [302, 813, 1915, 6725]
    assert (np.diff(quiet[:, 1]) < 0).all() and (quiet[1:, 1] > loud[1:, 1]).all()
    stacked = result.traces_of("stacked")[-1].data
    assert np.ptp(stacked["stacked"]) > 1.1 * np.ptp(stacked["summed"])
    (matrices,), (grid,) = drawn(result, "sweep_matrix"), drawn(result, "phase_grid")
    assert [sum(len(ax.images) for ax in f.axes) for f in (matrices, grid)] == [14, 10]
    # The picture's last row is the sum that the node 'stack' measured.
    a, b = (line.get_ydata() for line in matrices.axes[-1].lines[:2])
    assert np.ptp((a + b) / 2) == pytest.approx(np.ptp(stacked["stacked"]), rel=0.05)


def test_the_matrix_holds_the_means_of_successive_good_sweeps():
    data = np.random.default_rng(0).normal(size=(32, 20))
    sweeps = Sweeps(data, 1000).reject(np.arange(32) == 3, "test")
    matrix = {"type": "sweep_matrix", "input": "source", "params": {"block": 10}}
    graph = {"nodes": {"source": {"type": "recording"}, "matrix": matrix}}
    (trace,) = sweepgraph.run(graph, sweeps, chunk=7).traces_of("sweep_matrix")
    good = np.delete(data, 3, axis=0)
    assert_allclose(trace.data["lines"], good[:30].reshape(3, 10, 20).mean(axis=1), atol=1e-6)
    assert_allclose(trace.data["b"], good[1::2].mean(axis=0))


def test_the_novelty_report_draws_the_sphere_around_the_fresh_noise():
    result = sweepgraph.run("abr-novelty", **{"novelty.grid": 2, "source.simulate.sfreq": 4800})
    (plane,), (wavelets,) = drawn(result, "novelty"), drawn(result, "lattice_wavelets")
    (sphere,) = plane.axes[0].collections[0].get_paths()
    fresh = next(line for line in plane.axes[0].lines if line.get_label() == "fresh noise")
    assert sphere.contains_points(fresh.get_xydata()).mean() > 0.7
    assert len(wavelets.axes[0].lines) == 4
