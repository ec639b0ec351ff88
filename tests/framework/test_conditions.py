"""Open conditions, the warning on pooling, and results that say where they came from."""

import csv
import json
import pickle

import numpy as np
import pytest
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import Condition, Event, GraphError, Result, Signal, Sweeps, in_chunks
from sweepgraph.testing import example_sweeps

AVERAGE = {
    "nodes": {"source": {"type": "recording"}, "mean": {"type": "average", "input": "source"}}
}


def noise(count=40, seed=0, **labels):
    data = np.random.default_rng(seed).normal(0, 1e-6, (count, 320))
    return Sweeps(data, 16000, labels={k: np.resize(v, count) for k, v in labels.items()})


def pooling(sweeps, **options):
    return [
        text for text in sweepgraph.run(AVERAGE, sweeps, **options).warnings if "pooled" in text
    ]


def test_a_masker_is_named_and_can_group(shared):
    path = shared("faults/masker.npz")
    (warning,) = (w for w in sweepgraph.run("abr-mouse", path).warnings if "masker_level" in w)
    assert "by=[masker_level]" in warning
    result = sweepgraph.run("abr-mouse", path, by=["masker_level"])
    found = {row.condition["masker_level"]: row.decision == "present" for row in result.conditions}
    assert found == {0: True, 80: False}
    assert not any("masker_level" in text for text in result.warnings)


def test_subjects_group_unasked_and_keep_their_names():
    result = sweepgraph.run(AVERAGE, noise(subject=["007", "7", "Nan", "1e3"]))
    assert {row.condition["subject"] for row in result.conditions} == {"007", 7, "Nan", "1e3"}


@pytest.mark.parametrize(
    "labels",
    [
        {"polarity": [1, -1]},
        {"trial": np.arange(40)},
        {"stamp": [f"12:00:{n:02}" for n in range(40)]},
        {"level": [10, 20], "trial": np.arange(40) // 2},
        {"level": [10, 20], "attenuator": [90, 80]},
        {"drug": ["saline"], "gap": [np.nan]},
    ],
)
def test_what_needs_no_warning_gets_none(labels):
    assert pooling(noise(**labels)) == []


@pytest.mark.parametrize("chunk", [None, 1, 7])
@pytest.mark.parametrize("drug", [["a", "b"], [1.0, np.nan], np.arange(40) // 10])
def test_any_other_label_is_named(drug, chunk):
    (warning,) = pooling(noise(drug=drug), chunk=chunk)
    assert "'drug'" in warning


def test_a_label_is_named_among_two_rows_and_where_one_part_lacks_it():
    assert pooling(noise(4, level=[10, 10, 20, 20], drug=["a", "b"]))
    assert pooling([noise(drug=["a"]), noise(seed=1)])


def test_further_labels_reach_thresholds_and_files(tmp_path):
    sweeps = example_sweeps(240)
    sweeps = sweeps.replace(labels={**sweeps.labels, "note": np.repeat(["a", "b"], 120)})
    result = sweepgraph.run("abr", sweeps, by="note", out=tmp_path)
    loaded = Result.load(tmp_path)
    assert [dict(t.condition) for t in loaded.thresholds] == [{"note": "a"}, {"note": "b"}]
    assert [t.condition for t in loaded.traces] == [t.condition for t in result.traces]
    assert pickle.loads(pickle.dumps(loaded.thresholds[0].condition)) == {"note": "a"}
    assert list(result.to_data_frame("thresholds")["label_note"]) == ["a", "b"]
    assert sweepgraph.load_graph(result.provenance["graph"]).by == ("tube", "clamped", "note")


def test_mistakes_in_by():
    assert "Did you mean 'drug'" in sweepgraph.run(AVERAGE, noise(drug=[1]), by=["drg"]).warnings[0]
    for wrong in ["polarity"], 3:
        with pytest.raises(GraphError, match="'by'"):
            sweepgraph.load_graph("abr", by=wrong)
    with pytest.raises(GraphError, match="unknown label 'dose'"):
        sweepgraph.load_graph("abr", codes={1: {"dose": 5}})
    assert sweepgraph.load_graph("abr", codes={1: {"dose": 5}}, by=["dose"])


def test_a_graph_with_its_own_use_for_the_name_by():
    gain = {"type": "gain", "input": "source", "params": {"factor": "${by}"}}
    graph = {"params": {"by": 2}, "nodes": {"source": {"type": "recording"}, "gain": gain}}
    assert sweepgraph.load_graph(graph).by == ()


def test_every_shipped_graph_takes_by():
    for name in sweepgraph.get_registry().graphs:
        assert "drug" in sweepgraph.load_graph(name, by=["drug"]).by


def test_two_branches_can_be_told_apart(tmp_path):
    nodes = {"source": {"type": "recording"}}
    for name, factor, statistic in ("one", 1, "fsp"), ("two", 2, "hotelling"):
        nodes |= {
            f"{name}_gain": {"type": "gain", "input": "source", "params": {"factor": factor}},
            f"{name}_mean": {"type": "average", "input": f"{name}_gain"},
            f"{name}_terms": {"type": statistic, "input": f"{name}_gain"},
            f"{name}_test": {"type": "sequential_test", "input": f"{name}_terms"},
            f"{name}_threshold": {"type": "threshold", "input": f"{name}_test"},
        }
    sweepgraph.run({"nodes": nodes}, example_sweeps(), out=tmp_path)
    content = json.loads((tmp_path / "result.json").read_text())
    assert [(t["node"], t["method"]) for t in content["thresholds"]] == [
        ("one_threshold", "sweeps"),
        ("two_threshold", "sweeps"),
    ]
    one, two = (row["values"] for row in content["conditions"][:2])
    assert one["two_mean.amplitude"] == pytest.approx(2 * one["one_mean.amplitude"])
    assert (one["amplitude"], two["amplitude"]) == (
        one["one_mean.amplitude"],
        one["two_mean.amplitude"],
    )
    rows = csv.DictReader((tmp_path / "results.csv").read_text().splitlines())
    assert {(row["node"], row["threshold_node"]) for row in rows} == {
        ("one_test", "one_threshold"),
        ("two_test", "two_threshold"),
    }
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Threshold (by one_threshold)" in page and "Threshold (by two_threshold)" in page


def test_no_test_after_a_node_that_breaks_it_says_present():
    nodes = {
        "source": {"type": "recording"},
        "adjust": {"type": "adjust_phase", "input": "source"},
        "terms": {"type": "hotelling", "input": "adjust"},
        "test": {"type": "sequential_test", "input": "terms"},
        "plain": {"type": "hotelling", "input": "source"},
        "valid": {"type": "sequential_test", "input": "plain"},
    }
    broken, valid = sweepgraph.run({"nodes": nodes}, noise(200)).conditions
    assert broken.values["evidence"] > broken.values["boundary"]
    assert (broken.decision, broken.alpha, valid.alpha) == ("inconclusive", None, 0.01)
    assert "'adjust'" in broken.note


def test_a_result_in_a_notebook():
    import matplotlib.pyplot as plt

    sweeps = example_sweeps()
    labels = {**sweeps.labels, "subject": np.full(len(sweeps), "<b>")}
    result = sweepgraph.run("abr", sweeps.replace(labels=labels))
    assert repr(result).startswith("<Result of abr: 2 conditions, 1 present, threshold 60 dB")
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert list(result.to_data_frame()["level"]) == [0, 60]
    assert result.plot().axes[0].get_ylabel() == "Level (dB)"
    assert result.plot("evidence").axes[0].get_xlabel() == "Sweeps"
    plt.close("all")
    with pytest.raises(sweepgraph.InputError, match="Did you mean 'evidence'"):
        result.plot("evidense")


def test_released_names_still_reach_included_nodes():
    settings = {"reject.limit": "9 uV", "filter.band": [100, 900], "test.power": 0.8}
    result = sweepgraph.run("abr", example_sweeps(), keep=["filter"], **settings)
    assert result.outputs["filter"][0].band == (100, 900)
    assert result.provenance["graph"]["nodes"]["reject"]["params"]["limit"] == pytest.approx(9e-6)
    assert Condition({"level": 30, "polarity": 1}) == {"level": 30}
    former = {"type": "search_threshold", "input": "abr.test"}
    graph = sweepgraph.load_graph({"nodes": {"abr": {"type": "abr"}, "last": former}})
    assert graph.nodes["last"].type.name == "confirmed_threshold"


@given(st.lists(st.integers(1, 9), min_size=1), st.lists(st.integers(90, 140), max_size=9))
def test_chunks_keep_every_sample_and_event(sizes, onsets):
    signal = Signal(np.arange(30.0), 100, start=100, events=tuple(map(Event, onsets)))
    chunks = list(in_chunks(signal, sizes))
    assert np.concatenate([c.data[0] for c in chunks]).tolist() == list(range(30))
    assert [e.sample for c in chunks for e in c.events] == sorted(onsets)
    assert all(c.start <= min(max(e.sample, 100), 129) < c.stop for c in chunks for e in c.events)
