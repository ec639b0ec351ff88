"""Markers and triggers: late, restarted, on another clock, and in the recording."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pytest
import sweepgraph
from sweepgraph_devices import Block, Device, Layout
from sweepgraph_devices.hardware import lsl_markers
from sweepgraph_devices.hardware.lsl_streams import Offset


def table_of(result):
    path = Path(result.values["recording"])
    return sweepgraph.read_table(path.with_name(f"{path.stem}_events.tsv"), ["onset"])


def events_in(path, **params):
    graph = {"nodes": {"file": {"type": "recording", "params": params}}}
    chunks = sweepgraph.run(graph, path, keep="file").outputs["file"]
    return chunks[0].channels, [(e.sample, e.labels["event"]) for c in chunks for e in c.events]


def test_real_lsl_markers_that_start_late_and_restart_on_other_clocks(isolated, decisions):
    if not subprocess.run(["unshare", "--time", "--fork", "true"]).returncode:
        Path("shift").touch()
    isolated(sys.executable, Path(__file__).with_name("lsl_restarts.py"))
    live = sweepgraph.Result.load("out")
    rows = table_of(live)
    assert [int(row["marker_trial"]) for row in rows] == [*range(100, 108), *range(200, 208)]
    onsets = np.array([float(row["onset"]) for row in rows])
    data = mne.io.read_raw_brainvision(live.values["recording"], verbose="error").get_data()[0]
    pulses = np.flatnonzero(data > 25e-6) / 500
    assert np.abs(onsets[:, None] - pulses).min(axis=1).max() < 0.0021
    late, restart, last = live.values["marker_gaps"]
    assert late[0] == 0 and late[1] < onsets[0] + 0.1 and last[0] > onsets[-1]
    assert onsets[7] < restart[0] < restart[1] < onsets[8] + 0.1
    assert f"From {restart[0]:.2f} s to {restart[1]:.2f} s the marker" in str(live.warnings)
    assert "labels event, level, marker_trial" in str(live.warnings)
    again = sweepgraph.run("caep", live.values["recording"], window=[0, 0.1])
    assert decisions(again) == decisions(live)
    assert decisions(live)[0][0] == {"level": 60, "event": 1} and len(live.conditions) == 1


def test_a_real_lsl_marker_that_is_not_utf_8_costs_nothing(isolated):
    isolated(sys.executable, Path(__file__).with_name("lsl_bytes.py"))
    live = sweepgraph.Result.load("out")
    assert [row["event"] for row in table_of(live)] == ["a", "höher", "höher", "b"]
    assert not live.fault and "read as Windows-1252" in str(live.warnings)


class Network:
    """A mock of LSL, whose computers have clocks that differ in offset and in rate."""

    util = SimpleNamespace(LostError=ConnectionError)

    def __init__(self, monkeypatch):
        self.time, self.listed, self.warnings = 0.0, [], []
        monkeypatch.setattr(lsl_markers, "time", SimpleNamespace(monotonic=lambda: self.time))
        self.signal = Sender(self, "amplifier", offset=-7000, drift=-5e-5)
        offset = Offset(self.StreamInlet(self.signal), "amplifier")
        self.markers = lsl_markers.MarkerStream(self, self, bool, offset, self.warnings.append)

    def results(self):
        return self.listed

    def StreamInlet(self, sender, *_, **__):
        return SimpleNamespace(
            channel_count=1,
            open_stream=lambda timeout: None,
            close_stream=lambda: None,
            pull_chunk=sender.pull,
            time_correction=sender.correction,
        )

    def wait(self, seconds):
        """The errors, in seconds, of the times of the markers that come meanwhile."""
        errors = []
        for _ in range(round(seconds * 10)):
            self.time += 0.1
            found = self.markers.pull(round(self.time, 1), last=False)
            errors += [at - self.signal.clock(labels["event"]) for at, labels in found]
        return errors


class Sender:
    def __init__(self, network, host, offset, drift=0.0, name="tones"):
        self.network, self.offset, self.drift, self.sent = network, offset, drift, []
        self.hostname, self.name, self.uid = lambda: host, lambda: name, lambda: id(self)
        self.type, self.nominal_srate, self.channel_count = lambda: "Markers", int, lambda: 1
        self.began = network.time

    def clock(self, true):
        return self.offset + true * (1 + self.drift)

    def correction(self, timeout):
        """Measured every two seconds, and for the first time after one."""
        if self.network.time < self.began + 1:
            raise RuntimeError("timeout")
        measured = self.network.time // 2 * 2
        return measured - self.clock(measured)

    def send(self):
        self.sent.append(self.network.time)

    def pull(self, max_samples):
        sent, self.sent = self.sent, []
        return [[true] for true in sent], [self.clock(true) for true in sent]


def test_markers_follow_a_clock_with_offset_and_drift(monkeypatch):
    network, errors = Network(monkeypatch), []
    network.listed.append(sender := Sender(network, "player", offset=123456, drift=1e-4))
    for _ in range(600):
        sender.send()
        errors += network.wait(1)
    # The clocks part by 90 ms in these ten minutes, and by 0.3 ms between two measurements.
    assert len(errors) == 600 and np.abs(errors).max() < 0.00031


def test_a_sender_that_vanishes_is_replaced_and_another_is_named(monkeypatch):
    network = Network(monkeypatch)
    network.listed = [first := Sender(network, "player", offset=50)]
    network.wait(2), first.send(), network.wait(3)
    network.listed = [Sender(network, "else", 0, name="keys")]
    network.wait(3)
    network.listed.append(second := Sender(network, "player", offset=-900))
    network.wait(1), second.send()
    assert np.abs(network.wait(2)).max() < 0.001
    assert network.markers.close()[-1] == [2.1, 8.2]
    assert "'keys' (Markers, 1 channels, irregular), is not read" in str(network.warnings)


@pytest.fixture
def amplifier(register):
    """Runs ten seconds of a device with the channels Cz and ``name``, and then ``last``."""

    def run(name, row, markers=(), last=(), simulated=False, graph=None, **params):
        numbers = np.arange(2500)
        data = np.array([np.random.default_rng(0).normal(0, 10, 2500), row])
        blocks = [Block(data, numbers / 250, markers), Block(np.zeros((2, 0)), markers=last)]

        class Amplifier(Device):
            name = "amplifier"

            def connect(self):
                self.run.simulated = simulated
                return Layout(250, ["Cz", name], 1e-6)

            def pull(self):
                if not blocks:
                    raise EOFError
                return blocks.pop(0)

        register(Amplifier)
        nodes = {"d": {"type": "amplifier", "params": params}}
        return sweepgraph.run({"nodes": nodes} | (graph or {}), keep="d")

    return run


PULSES = 40.0 * (np.arange(2500) % 500 == 100)


def test_a_wrong_trigger_level_can_be_mended_afterwards(amplifier):
    live = amplifier("aux", PULSES, trigger="aux", trigger_level=100)
    assert "No stimulus was marked" in str(live.warnings)
    path = live.values["recording"]
    raw = mne.io.read_raw_brainvision(path, verbose="error")
    assert raw.get_data("aux")[0].tolist() == PULSES.tolist()
    channels, events = events_in(path, trigger="aux", trigger_level=20)
    assert channels == ("Cz",) and events == [(n, 1) for n in range(100, 2500, 500)]


def test_a_replay_does_not_analyse_the_trigger_channel(amplifier):
    live = amplifier("aux", PULSES, trigger="aux")
    assert events_in(live.values["recording"]) == (
        ("Cz",),
        [(n, 40) for n in range(100, 2500, 500)],
    )


def test_late_markers_replace_an_idle_trigger_channel_and_none_is_lost_at_the_end(amplifier):
    live = amplifier("TRIG", 0 * PULSES, markers=[(2.0, "a")], last=[(9.0, "b"), (11.0, "c")])
    assert events_in(live.values["recording"])[1] == [(500, "a"), (2250, "b")]
    assert "1 markers lie after the last sample" in str(live.warnings)


def test_markers_beside_a_trigger_are_named_and_recorded(amplifier):
    live = amplifier("TRIG", PULSES, markers=[(2.0, "sneeze")])
    assert "Markers came too" in str(live.warnings) and len(table_of(live)) == 5
    assert "Comment,sneeze,501" in Path(live.values["recording"]).with_suffix(".vmrk").read_text()


@pytest.mark.parametrize("simulated", [False, True])
def test_the_recording_keeps_every_label_and_says_if_it_is_simulated(simulated, amplifier):
    markers = [(1.0, {"level": 60}), (4.0, {"level": 50, "subject": "m1"}), (7.0, {"drug": "=A"})]
    live = amplifier("TRIG", 0 * PULSES, markers, simulated=simulated)
    cells = [(row["level"], row["subject"], row["drug"]) for row in table_of(live)]
    assert cells == [("60", "n/a", "n/a"), ("50", "m1", "n/a"), ("n/a", "n/a", "'=A")]
    header = Path(live.values["recording"]).read_text("utf-8")
    assert header.endswith("\n[Comment]\nsimulated=true\n") == simulated
    graph = {"nodes": {"file": {"type": "recording"}}}
    assert sweepgraph.run(graph, live.values["recording"]).simulated == simulated


def test_a_live_source_groups_as_the_run_does(behind):
    conditions = [{"level": 70, "drug": drug} for drug in ("saline", "salicylate")]
    simulate = {"conditions": conditions, "levels": [], "sweeps": 200, "sfreq": 4800}
    graph = behind("abr", "replay", simulate=simulate, speed=1000)
    live = sweepgraph.run(graph | {"params": {"by": ["drug"]}})
    assert {row.condition["drug"] for row in live.conditions} == {"saline", "salicylate"}
    assert {row["drug"] for row in table_of(live)} == {"saline", "salicylate"}


def test_a_decision_ends_the_turn_of_a_condition_with_a_further_label(register, behind):
    class Drugs(sweepgraph.Protocol):
        name = "drugs"

        def conditions(self, run):
            return iter([{"stimulus": "click", "level": 70, "drug": d} for d in "AB"])

    register(Drugs)
    graph = behind("abr", "simulated_subject", sfreq=4800)
    result = sweepgraph.run(graph | {"params": {"by": ["drug"]}, "protocol": {"type": "drugs"}})
    assert [row.decision for row in result.conditions] == ["present"] * 2
    assert result.values["stimuli"] < sum(row.sweeps_used for row in result.conditions) + 100
