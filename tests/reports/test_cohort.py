"""Cohorts: the same table on any workers, bad files, and resuming."""

import csv

import numpy as np
import pytest
import sweepgraph
from sweepgraph.testing import example_sweeps
from sweepgraph_reports import run_cohort

GRAPH = """nodes:
  source: {type: recording}
  terms: {type: phase, input: source}
  test: {type: sequential_test, input: terms, params: {max_sweeps: 20}}
  threshold: {type: threshold, input: test}
"""


def save(path, seed):
    sweeps = example_sweeps(40)
    data = sweeps.data[:, 0] + np.random.default_rng(seed).normal(0, 1e-6, (40, 320))
    path.parent.mkdir(exist_ok=True)
    np.savez(path, sweeps=data, sfreq=sweeps.sfreq, tmin=sweeps.tmin, **sweeps.labels)
    return path


@pytest.fixture
def graph(tmp_path):
    (path := tmp_path / "graph.yaml").write_text(GRAPH)
    return path


@pytest.fixture
def files(tmp_path):
    return [
        save(tmp_path / folder / f"{n}.npz", seed)
        for seed, (folder, n) in enumerate(["a1", "a2", "b1", "b3"])
    ]


def test_the_table_does_not_depend_on_the_workers(graph, files, tmp_path):
    distributed = pytest.importorskip("distributed")
    run_cohort(graph, files, tmp_path / "one")
    run_cohort(graph, files[::-1], tmp_path / "two", jobs=2)
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **local) as cluster:
        run_cohort(graph, files, tmp_path / "dask", scheduler=cluster.scheduler_address)
    one, two, dask = ((tmp_path / n / "results.csv").read_text() for n in ("one", "two", "dask"))
    assert one == two == dask
    names = [row["recording"] for row in csv.DictReader(one.splitlines())]
    assert names[::2] == ["2.npz", "3.npz", "a_1.npz", "b_1.npz"]


def test_a_bad_file_is_listed_and_finished_work_is_not_redone(cli, graph, files, tmp_path):
    good, bad, out = files[1], files[3], tmp_path / "out"
    bad.write_bytes(b"PK")
    ran = cli("cohort", graph, good, bad, "--out", out)
    assert (ran.code, "3.npz failed" in ran.out) == (0, True)
    assert "3.npz" in (out / "index.html").read_text("utf-8")
    written = (out / "recordings/2.npz/result.json").stat().st_mtime_ns
    done = run_cohort(graph, [good, save(bad, 3)], out)
    assert (done.resumed, list(done.finished), done.failed) == (["2.npz"], ["2.npz", "3.npz"], {})
    assert (out / "recordings/2.npz/result.json").stat().st_mtime_ns == written
    done = run_cohort(graph, [save(good, 9), bad], out)
    assert (done.resumed, done.failed) == (["3.npz"], {})
    with pytest.raises(sweepgraph.InputError, match="another graph, settings or model"):
        run_cohort(graph, [good], out, **{"test.alpha": 0.05})
