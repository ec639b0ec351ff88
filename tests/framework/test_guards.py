"""Whatever can change a result is an edge, and the order of a graph's lines is none."""

import random
import re

import numpy as np
import pytest
import sweepgraph
from ruamel.yaml import YAML
from sweepgraph import Condition, Decision, LevelSeries, Node, Objection, Sweeps
from sweepgraph.testing import example_sweeps

TEST = {
    "source": {"type": "recording"},
    "terms": {"type": "scan", "input": "source"},
    "test": {"type": "sequential_test", "input": "terms", "params": {"max_sweeps": 60}},
    "threshold": {"type": "threshold", "input": "test"},
}


def decisions(nodes, source=None, **options):
    result = sweepgraph.run({"nodes": nodes}, source or example_sweeps(), **options)
    return [(row.decision, row.note) for row in result.conditions], result.thresholds


@pytest.mark.parametrize("chunk", [None, 1])
@pytest.mark.parametrize("name", ["a_check", "z_check"])
def test_hum_is_held_back_wherever_its_guard_stands(name, chunk):
    rng, times = np.random.default_rng(0), np.arange(100) / 5000
    hum = Sweeps(1e-6 * (rng.normal(size=(60, 100)) + np.sin(100 * np.pi * times)), 5000)
    assert decisions(TEST, hum)[0] == [("present", None)]
    guarded = TEST | {name: {"type": "check_assumptions", "input": "source"}}
    ((decision, note),), _ = decisions(guarded, hum, chunk=chunk)
    assert decision == "inconclusive" and "mains hum" in note


@pytest.mark.parametrize("own", [True, False])
def test_the_released_hook_still_objects(register, own):
    class Doubt(Node):
        name, per_condition = "doubt", own

        def process(self, sweeps):
            pass

        def objection(self, sweeps, alpha):
            return "no"

    register(Doubt)
    rows, _ = decisions(TEST | {"doubt": {"type": "doubt", "input": "source"}})
    assert rows[1] == ("inconclusive", "no")


class Late(Node):
    """Objects to the loud level once all is over."""

    name, accepts, emits, per_condition = "late", (Sweeps, Decision), Objection, False
    after: int = 0

    def process(self, message):
        pass

    def finish(self):
        yield Objection(Condition({"level": 60}), "too late", self.after)


@pytest.mark.parametrize("chunk", [None, 7])
@pytest.mark.parametrize("feed", ["source", "test"])
def test_a_late_objection_withdraws_the_row_and_its_threshold(register, feed, chunk):
    register(Late)
    rows, (found,) = decisions(TEST | {"late": {"type": "late", "input": feed}}, chunk=chunk)
    assert (rows[1], found.threshold) == (("inconclusive", "too late"), None)
    spared = {"late": {"type": "late", "input": feed, "params": {"after": 50}}}
    rows, (found,) = decisions(TEST | spared, chunk=chunk)
    assert (rows[1], found.threshold) == (("present", None), 60)


def test_a_test_can_name_its_guards(register):
    register(Late)
    nodes = TEST | {"late": {"type": "late", "input": "source"}}
    nodes["test"] = TEST["test"] | {"guards": []}
    assert decisions(nodes)[0][1] == ("inconclusive", "too late")
    nodes["branch"] = {"type": "screen", "input": "source"}
    nodes["late"] = {"type": "late", "input": "branch"}
    assert decisions(nodes)[0][1] == ("present", None)
    again = sweepgraph.load_graph(sweepgraph.load_graph({"nodes": nodes}).to_dict())
    assert again.links() == [("late", "threshold", "objections")]
    nodes["test"] = TEST["test"] | {"guards": ["lat"]}
    with pytest.raises(sweepgraph.GraphError, match=r"no guard\. Did you mean 'late'"):
        decisions(nodes)


def test_check_lists_the_edges_that_are_no_inputs(cli):
    lines = cli("check", "audiogram").out.splitlines()
    assert any(re.fullmatch("checks -> .*test, threshold: objections", line) for line in lines)
    assert {"select -> source: channel", "protocol -> source: conditions"} <= set(lines)
    assert "test -> protocol: decisions" in lines
    picking = sweepgraph.load_graph("abr", **{"select.channel": "Cz"})
    assert picking.nodes["source"].params["picked"] == ["Cz"]


def test_codes_with_an_underscore_are_names():
    labels = {"event": np.resize(["1_10", "11_0", "110"], 6), "level": np.full(6, "1_0")}
    found = [c for c, _ in Sweeps(np.ones((6, 4)), 1e3, labels=labels).by_condition()]
    assert [(c["event"], c.level) for c in found] == [("1_10", None), ("11_0", None), (110, None)]


def test_a_series_holds_its_levels_loudest_first_and_the_controls_that_fit():
    rows = [{"ear": "left", "level": db} for db in (20, 60, 40, "max")]
    rows += [{"stimulus": "none", "ear": ear, "level": 0} for ear in ("left", "right")]
    (series,) = LevelSeries.group({Condition(row): n for n, row in enumerate(rows)}).values()
    assert list(series.items()) == [(60, 1), (40, 2), (20, 0)]
    assert (series.at(40), list(series.controls.values())) == (rows[2], [4])


FEW = {"source.simulate.sweeps": 40, "source.simulate.sfreq": 8000}
SHORT = {
    "abr": FEW | {"source.simulate.hum": "2 uV", "source.simulate.jitter": 0},
    "abr-mouse": {"source.simulate.sweeps": 30, "source.simulate.levels": [60, 30]},
    "abr-chirps-clicks": {"sweeps": 20, "source.simulate.sfreq": 8000},
    "abr-notched-chirps": {"sweeps": 20, "levels": [50], "source.simulate.sfreq": 8000},
    "abr-novelty": FEW | {"max_sweeps": 40, "novelty.grid": 2},
    "abr-stacked": FEW | {"source.simulate.levels": [60]},
    "abr-quality": FEW,
    "assr": {"source.simulate.sweeps": 10},
    "audiogram": {"frequencies": [2000], "max_sweeps": 40, "protocol.most_levels": 2},
    "caep": {"source.simulate.sweeps": 20},
    "caep-hoppe": {"source.simulate.sweeps": 20},
    "dpoae": {"source.simulate.sweeps": 6},
    "teoae": {"source.simulate.sweeps": 200},
    "teoae-diagnosis": {"source.simulate.sweeps": 200},
}


def shuffled_copy(folder, rng):
    """The shipped graphs and their parts as files, each with its nodes in a new order."""
    registry, yaml = sweepgraph.get_registry(), YAML(typ="safe")
    yaml.sort_base_mapping_type_on_output = False
    for name, path in (registry.graphs | registry.parts).items():
        content = yaml.load(path)
        entries = list(content["nodes"].items())
        rng.shuffle(entries)
        for _, entry in entries:
            entry["type"] += ".yaml" if entry["type"] in registry.parts else ""
        with (folder / f"{name}.yaml").open("wb") as file:
            yaml.dump(content | {"nodes": dict(entries)}, file)


def answer(graph, name):
    result = sweepgraph.run(graph, **SHORT.get(name, {}))
    traces = [(t.node, t.kind, t.condition) for t in result.traces]
    return {**result.to_dict(), "provenance": result.provenance["links"]}, traces


@pytest.fixture(scope="module")
def shuffled(tmp_path_factory):
    shuffled_copy(folder := tmp_path_factory.mktemp("graphs"), random.Random(0))
    return folder


@pytest.mark.parametrize("name", sweepgraph.get_registry().graphs)
def test_the_order_of_a_shipped_graph_s_nodes_changes_nothing(name, shuffled):
    assert answer(shuffled / f"{name}.yaml", name) == answer(name, name)


@pytest.mark.parametrize("events", [(1, 1), (1, 2)])
def test_two_branches_may_not_bring_a_test_the_same_sweeps(events):
    data = np.random.default_rng(0).normal(size=(40, 50))
    sweeps = sweepgraph.Sweeps(data, 1000, labels={"event": np.resize([1, 2], 40)})
    nodes = {
        "source": {"type": "recording"},
        "a": {"type": "select", "input": "source", "params": {"event": events[0]}},
        "b": {"type": "select", "input": "source", "params": {"event": events[1]}},
        "statistic": {"type": "hotelling", "input": ["a", "b"]},
        "test": {"type": "sequential_test", "input": "statistic"},
    }
    if events == (1, 2):
        assert (
            sum(row.sweeps_used for row in sweepgraph.run({"nodes": nodes}, sweeps).conditions)
            == 40
        )
        return
    with pytest.raises(sweepgraph.GraphError, match="count twice"):
        sweepgraph.run({"nodes": nodes}, sweeps)
