"""State per condition, ports, faults and interrupts, with nodes made for the purpose."""

import signal
import weakref

import numpy as np
import pytest
import sweepgraph
from sweepgraph import Node, Signal, Source, Sweeps
from sweepgraph.testing import example_signal, example_sweeps


def graph(**nodes):
    return {"nodes": {"source": {"type": "recording"}, **nodes}}


class Count(Node):
    name = "count"
    most: int = 10**9

    def start(self):
        self.seen = 0

    def process(self, sweeps):
        self.seen += len(sweeps)
        self.report(seen=self.seen)
        self.done = self.seen >= self.most


def seen(result):
    return {str(row.condition): row.values["seen"] for row in result.conditions}


def test_interleaved_conditions_have_their_own_state_and_polarity_never_groups(register):
    register(Count)
    labels = {"level": [0, 30, 30] * 4, "polarity": [1, -1] * 6}
    sweeps = Sweeps(np.ones((12, 5)), 1000.0, labels=labels)
    result = sweepgraph.run(graph(n={"type": "count", "input": "source"}), sweeps, chunk=5)
    assert seen(result) == {"level 0": 4, "level 30": 8}


def test_fan_out_and_fan_in(register):
    register(Count)
    nodes = {name: {"type": "gain", "input": "source"} for name in "ab"}
    result = sweepgraph.run(graph(**nodes, n={"type": "count", "input": [*"ab"]}), example_sweeps())
    assert seen(result) == {"level 0": 120, "level 60": 120}


def test_a_node_that_is_done_gets_no_more(register):
    register(Count)
    counting = graph(n={"type": "count", "input": "source", "params": {"most": 10}})
    assert set(seen(sweepgraph.run(counting, example_sweeps(), chunk=10)).values()) == {10}


def test_named_ports(register):
    class Split(Node):
        name, emits = "split", {"plus": Sweeps, "minus": Sweeps}

        def process(self, sweeps):
            yield "plus", sweeps
            yield "minus", sweeps.replace(data=-sweeps.data)

    class Both(Node):
        name, accepts = "both", {"left": Sweeps, "right": Sweeps}

        def process_left(self, sweeps):
            self.report(left=sweeps.data.sum())

        def process_right(self, sweeps):
            self.report(right=sweeps.data.sum())

    register(Split, Both)
    both = {"type": "both", "input": {"left": "split:minus", "right": "split:plus"}}
    wired = graph(split={"type": "split", "input": "source"}, both=both)
    (row,) = sweepgraph.run(wired, Sweeps(np.ones((2, 5)), 1000.0)).conditions
    assert row.values == {"left": -10, "right": 10}


def test_a_fault_names_its_node_and_every_node_is_closed(register, cli, tmp_path):
    closed = []

    class Broken(Node):
        name, accepts = "broken", Signal

        def process(self, message):
            return 1 / 0

        def close(self):
            closed.append(self.id)

    register(Broken)
    path = tmp_path / "g.yaml"
    path.write_text("nodes: {s: {type: recording}, mine: {type: broken, input: s}}")
    ran = cli("run", path)
    assert (ran.code, closed) == (1, ["mine"])
    assert "node 'mine' (broken) failed: ZeroDivisionError" in ran.err
    assert "Traceback" not in ran.err
    with pytest.raises(sweepgraph.NodeError):
        cli("run", path, "--debug")


def test_a_long_stream_is_not_kept():
    piece, alive, most = example_signal(), [], []

    def chunks():
        for index in range(60):
            start = index * piece.stop
            data = np.random.default_rng(index).normal(0, 1e-6, piece.data.shape)
            events = tuple(sweepgraph.Event(e.sample + start, e.labels) for e in piece.events)
            alive.append(weakref.ref(data))
            most.append(sum(ref() is not None for ref in alive))
            yield piece.replace(data=data, start=start, events=events)

    sweepgraph.run("abr", chunks(), max_sweeps=20)
    assert max(most[30:]) <= max(most[:20]) < 15


def test_ctrl_c_ends_a_live_run_with_the_results_so_far(register):
    class Live(Source):
        name, emits = "live", Sweeps

        def read(self, chunk):
            self.run.fixed_length = False
            for _ in range(100):
                yield example_sweeps(10)

    class Interrupted(Count):
        name = "interrupted"

        def process(self, sweeps):
            if self.seen == 10 and self.condition["level"] == 0:
                signal.raise_signal(signal.SIGINT)
            super().process(sweeps)

    register(Live, Interrupted)
    nodes = {"live": {"type": "live"}, "n": {"type": "interrupted", "input": "live"}}
    result = sweepgraph.run({"nodes": nodes})
    assert seen(result) == {"level 0": 15, "level 60": 15}
    assert "interrupted" in result.warnings[0]


def test_a_model_is_stored_whole_and_refuses_what_it_does_not_fit(register, tmp_path):
    class Template(sweepgraph.Learner):
        name = "template"

        def fit(self, examples):
            data = np.concatenate([m.data for e in examples for m in e.messages])
            return {"spectrum": np.fft.rfft(data.mean(axis=0)), "sweeps": len(data)}

        def process(self, sweeps):
            self.report(**self.model)

    register(Template)
    learning = graph(g={"type": "gain", "input": "source"}, t={"type": "template", "input": "g"})
    sweeps, path = example_sweeps(), tmp_path / "model.json"
    sweepgraph.fit(learning, [sweeps, sweeps]).save(path)
    values = sweepgraph.run(learning, sweeps, model=path).conditions[0].values
    assert values["sweeps"] == 240
    np.testing.assert_allclose(values["spectrum"], np.fft.rfft(sweeps.data.mean(axis=0)))
    with pytest.raises(sweepgraph.InputError, match="fitted at 16000 Hz"):
        sweepgraph.run(learning, sweeps.replace(sfreq=8000.0), model=path)
    with pytest.raises(sweepgraph.InputError, match=r"needs g\.factor = 1"):
        sweepgraph.run(learning, sweeps, model=path, **{"g.factor": 2})
    with pytest.raises(sweepgraph.InputError, match="does not fit 'abr'"):
        sweepgraph.run("abr", sweeps, model=path)
