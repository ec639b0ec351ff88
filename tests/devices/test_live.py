"""Live runs on a scripted amplifier: the recording, faults, timing and the view."""

import contextlib
import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import mne
import numpy as np
import pytest
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import Context, Node, Signal
from sweepgraph_devices import Block, Device, Layout
from sweepgraph_devices.live import session
from sweepgraph_devices.live.incidents import Incidents
from sweepgraph_devices.live.keys import keyboard
from sweepgraph_devices.live.recorder import Recorder
from sweepgraph_devices.live.timeline import Timeline
from sweepgraph_devices.live.triggers import Cue, Marked, Pairing, TriggerChannel
from sweepgraph_devices.live.view import draw

SFREQ = 250
NEVER_ABSENT = {"smallest_response": None}
NOISE = np.random.default_rng(0).normal(0, 10, (2, 60 * SFREQ))


def seconds(first=0, last=40, period=1 / SFREQ, data=NOISE, **more):
    """Blocks of one second, each with a marker 0.2 s into it."""
    for second in range(first, last):
        numbers = np.arange(second * SFREQ, (second + 1) * SFREQ)
        times = 5000 + numbers * period
        yield Block(data[:, numbers], times, [(times[50] + 1e-4, "1")], **more)


@pytest.fixture
def scripted(register, behind):
    def graph(*parts, then=EOFError, **params):
        blocks = (block for part in parts for block in part)

        class Scripted(Device):
            name = "scripted"

            def connect(self):
                return Layout(SFREQ, ["Cz", "M1, left"], 1e-6)

            def pull(self):
                if (block := next(blocks, None)) is None and then:
                    raise then
                return block

        register(Scripted)
        return behind("caep", "scripted", NEVER_ABSENT, **params)

    return graph


def test_the_recording_opens_in_mne_and_replays_to_the_same_result(scripted, decisions, told):
    live = sweepgraph.run(scripted(seconds(0, 10), seconds(12, 40)), out="out")
    assert told(live, "At 10.00 s", "500 samples are missing") and not live.fault
    assert decisions(live)[0][2:] == (38, 4)  # at both ends, and on both sides of the gap
    raw = mne.io.read_raw_brainvision(live.values["recording"], verbose="error")
    assert raw.ch_names == ["Cz", "M1, left"] and raw.info["sfreq"] == SFREQ
    assert raw.get_data()[:, 3000:] == pytest.approx(NOISE[:, 3000:10000] * 1e-6, rel=1e-6)
    assert np.isnan(raw.get_data()[:, 2500:3000]).all()
    events = mne.events_from_annotations(raw, regexp="Stimulus", verbose="error")[0]
    assert events[:, 0].tolist() == [s * SFREQ + 50 for s in range(40) if s not in (10, 11)]
    again = sweepgraph.run("caep", live.values["recording"], **NEVER_ABSENT)
    assert decisions(again) == decisions(live)
    assert again.conditions[0].values["evidence"] == pytest.approx(
        live.conditions[0].values["evidence"]
    )


def test_a_set_duration_ends_the_run_and_its_recording(scripted, decisions):
    live = sweepgraph.run(scripted(seconds(), duration=12.5))
    assert live.conditions[0].sweeps_used == 13 and 12.5 <= live.values["test_time"] < 12.51
    again = sweepgraph.run("caep", live.values["recording"], **NEVER_ABSENT)
    assert decisions(again) == decisions(live)


def test_no_recording_replaces_another(tmp_path):
    recorders = [Recorder(tmp_path, 100, ["Cz"], "unknown") for _ in range(3)]
    for value, recorder in enumerate(recorders):
        recorder.write(Signal(np.full(5, value * 1e-6), 100))
        recorder.close()
    stored = [np.fromfile(r.path.with_suffix(".eeg"), "<f4")[0] for r in recorders]
    assert stored == [0, 1, 2]


@pytest.mark.parametrize(
    ("then", "cause"), [(OSError("unplugged"), "unplugged"), (None, "sent nothing for 1.2 s")]
)
def test_a_fault_keeps_the_results_and_exits_with_1(then, cause, scripted, cli):
    Path("g.yaml").write_text(json.dumps(scripted(seconds(0, 20), then=then, timeout=1.2)))
    ended = cli("run", "g.yaml", "--json")
    result = json.loads(ended.out)
    assert ended.code == 1 and "At 20.00 s" in result["fault"] and cause in result["fault"]
    assert result["conditions"][0]["sweeps_used"] == 20
    assert ("has stalled" in ended.err) == (then is None)


def test_a_full_disk_ends_the_run_and_leaves_a_whole_file(scripted, decisions):
    resource = pytest.importorskip("resource", reason="only Unix can limit the size of files")
    graph, before = scripted(seconds()), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_001, before[1]))
    try:
        live = sweepgraph.run(graph)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert "At 25.00 s: cannot write" in live.fault
    assert decisions(sweepgraph.run("caep", live.values["recording"], **NEVER_ABSENT)) == decisions(
        live
    )


def test_hum_a_flat_channel_and_impedance_are_reported(scripted, told):
    data = np.array([NOISE[0] + 20 * np.sin(2 * np.pi * 60.1 / SFREQ * np.arange(15000))] * 2)
    data[1] = 7
    result = sweepgraph.run(scripted(seconds(0, 5, data=data, impedances={"Cz": 2e4, "M1": 900})))
    assert told(result, "hum at 60 Hz in Cz (", " µV).") and not told(result, "50 Hz in")
    assert told(result, "flat signal in M1, left.") and told(result, "impedance in Cz (20 kΩ).")


@pytest.mark.parametrize(
    ("period", "words", "sweeps"),
    [(1.001 / SFREQ, "drifts by -1000 ppm", 40), (2 / 3 / SFREQ, "come at 375 Hz, not 250", 5)],
)
def test_drift_is_corrected_and_a_wrong_rate_is_not_trusted(period, words, sweeps, scripted, told):
    result = sweepgraph.run(scripted(seconds(period=period)), keep="device")
    assert told(result, words) and not told(result, "missing")
    events = [event.sample for chunk in result.outputs["device"] for event in chunk.events]
    assert events[5:] == [second * SFREQ + 50 for second in range(5, sweeps)]


def test_a_slow_node_is_reported_and_loses_nothing(scripted, register, told):
    class Slow(Node):
        name, accepts = "slow", Signal

        def process(self, chunk):
            time.sleep(1.3 if chunk.start == 0 else 0)

    register(Slow)
    graph = scripted(seconds(0, 8))
    graph["nodes"]["slow"] = {"type": "slow", "input": "device"}
    result = sweepgraph.run(graph)
    assert told(result, "behind the device") and result.conditions[0].sweeps_used == 8


def test_ctrl_c_gives_the_results_so_far(scripted, decisions, told):
    def interrupt():
        time.sleep(0.5)
        signal.raise_signal(signal.SIGINT)
        yield from ()

    live = sweepgraph.run(scripted(seconds(0, 12), interrupt(), then=None))
    assert told(live, "interrupted") and 0 < live.conditions[0].sweeps_used <= 12
    assert "complete" not in Path(live.values["recording"]).with_suffix(".vmrk").read_text()


def test_kill_9_loses_less_than_a_second(behind):
    pytest.importorskip("brainflow")
    graph = behind("caep", "brainflow", player={"type": "silent"}, levels=[60], rate=4)
    Path("g.yaml").write_text(json.dumps(graph))
    with subprocess.Popen([sys.executable, "-m", "sweepgraph", "run", "g.yaml"]) as process:
        while process.poll() is None and not any(Path().glob("recordings/*.vhdr")):
            time.sleep(0.01)
        began = time.monotonic()
        time.sleep(2.5)
        process.kill()
        lasted = time.monotonic() - began
    path = next(Path().glob("recordings/*.vhdr"))
    raw = mne.io.read_raw_brainvision(path, verbose="error")
    assert process.returncode in (-9, 1) and raw.times[-1] > lasted - 1
    stimuli = sum("Stimulus" in text for text in raw.annotations.description)
    assert 0 < stimuli <= sweepgraph.run("caep", path).conditions[0].sweeps_used <= stimuli + 1


def timeline_of(times, size, sfreq=SFREQ):
    line = Timeline(sfreq, Incidents(Context()))
    pieces = (times[first : first + size] for first in range(0, len(times), size))
    return line, np.hstack([d for t in pieces for d in line.add(t[None], t)] + [*line.rest()])[0]


@given(st.integers(1, 200), st.integers(600, 2000), st.integers(1, 900))
def test_any_gap_in_regular_timestamps_is_found(size, start, length):
    times = np.arange(4000) / SFREQ + 1.7e9
    lost = np.zeros(4000, bool)
    lost[start : start + length] = True
    line, found = timeline_of(times[~lost], size)
    assert np.array_equal(np.isnan(found), lost) and line.sample(times[3333] + 1e-3) == 3333


def test_late_packets_are_no_gap_and_do_not_move_markers():
    true = np.arange(6000) / SFREQ
    late = np.repeat(np.random.default_rng(1).exponential(0.01, 500), 12)
    arrival = np.maximum.accumulate(np.repeat(true[11::12], 12) + late)
    arrival[3000:] = np.maximum(arrival[3000:], 14)
    line, found = timeline_of(arrival, 12)
    assert np.isfinite(found[:5800]).all() and abs(line.sample(true[5500]) - 5500) <= 1
    found = timeline_of(np.delete(arrival, slice(1200, 1260)), 12)[1]
    assert np.isnan(found[:5800]).sum() == pytest.approx(60, abs=3)


def test_real_jittering_timestamps_hold_no_false_gap(shared):
    for path in shared("data/caep-tones").glob("*.csv"):
        times = np.loadtxt(path, delimiter=",", skiprows=1, usecols=0)
        line, found = timeline_of(times, 24, 256)
        assert np.isfinite(found[:-256]).all() and line.trusted


def test_a_clock_that_is_set_back_breaks_the_signal():
    times = np.arange(2000) / SFREQ - 100 * (np.arange(2000) >= 1000)
    line, found = timeline_of(times, 30)
    assert np.flatnonzero(np.isnan(found)).tolist() == [1000]
    assert line.sample(times[1900] + 1e-3) == 1901


@given(st.integers(1, 50))
def test_triggers_do_not_depend_on_chunks(size):
    row = np.zeros(200)
    row[[20, 21, 22, 90, 91, 150]] = [2, 2, 5, -1, -1, 0.2]
    row[119:121], row[121] = np.nan, 3
    for level, wanted in (None, [20, 22, 90, 150]), (0.5, [20, 90]):
        channel = TriggerChannel(level, 1000)
        found = [t for i in range(0, 200, size) for t in channel.find(row[i : i + size], i)]
        assert [sample for sample, _ in found] == wanted


def test_a_lost_or_stray_trigger_does_not_shift_the_labels():
    pairing = Pairing(1000, Incidents(run := Context()), 0.01, None)
    pairing.cues += [Cue(0, None)]
    pairing.cues += (Cue(1 + n / 20, [Marked(0, {"event": n})]) for n in range(12))
    # The triggers lag by more than an interval, so the nearest one is the wrong one.
    triggers = [130, 1130, 1180, 1205, 1281, 1330, 1580]
    events = pairing.events(triggers, 3000, lambda time: round(time * 1000))
    found = [(event.labels["event"], event.sample) for event in events]
    assert found == [(0, 1130), (1, 1180), (3, 1281), (4, 1330)]
    assert "At 1.23 s: no trigger" in run.warnings[0] and pairing.lag is None


def test_keys_pause_resume_skip_and_stop(behind, monkeypatch, capsys, told):
    keys = iter([*[""] * 5, "p", "", "r", *[""] * 5, "s", *[""] * 8, "q"])
    monkeypatch.setattr(
        session, "keyboard", lambda enabled: contextlib.nullcontext(lambda: next(keys))
    )
    graph = behind("audiogram", "replay", simulate={"hearing": "deaf", "sfreq": 4800}, speed=1000)
    result = sweepgraph.run(graph)
    paused, resumed = (w.split()[1] for w in result.warnings if "paused" in w or "resumed" in w)
    assert paused == resumed and told(result, "stopped by the operator")
    assert told(result, "Skipped by the operator: ear right, frequency 500, level 45")
    assert [row.condition["level"] for row in result.conditions] == [45, 65]
    assert "\x1b" not in capsys.readouterr().err


def test_the_keyboard_reads_single_keys_and_restores_the_terminal(monkeypatch):
    termios = pytest.importorskip("termios", reason="pseudo-terminals need Unix")
    master, slave = os.openpty()
    with os.fdopen(slave) as terminal:
        monkeypatch.setattr(sys, "stdin", terminal)
        before = termios.tcgetattr(slave)
        with keyboard(enabled=True) as key:
            assert key() == ""
            os.write(master, b"P")
            time.sleep(0.2)
            assert key() == "p"
        assert termios.tcgetattr(slave) == before
    os.close(master)


def test_the_panel_shows_the_test_as_it_runs(behind, monkeypatch, decisions):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    simulate = {"levels": [60], "sweeps": 600, "sfreq": 4800}
    live = sweepgraph.run(behind("abr", "replay", simulate=simulate, speed=30))
    for text in "accepted", "rejected", "evidence", "boundary", "µV", "click 60 dB", "p pause":
        assert text in screen.getvalue()
    assert any("\u2801" <= letter <= "\u28ff" for letter in screen.getvalue())
    batch = sweepgraph.run("abr", **{"source.simulate": simulate})
    assert decisions(live) == decisions(batch)
    assert decisions(sweepgraph.run("abr", live.values["recording"])) == decisions(batch)


def test_a_curve_in_text():
    assert draw(np.array([0, 1.0]), 3, 3, unicode=False)[0].endswith("*")
    assert draw(np.zeros(9), 2, 2) == ["⠉⠉", "  "]


def test_ready_cut_sweeps_replay_too(behind, decisions):
    data = np.random.default_rng(0).normal(0, 1e-6, (200, 100)) + 5e-7 * np.sin(np.arange(100) / 4)
    np.savez("s.npz", sweeps=data, sfreq=5000, tmin=0, level=[20, 30] * 100)
    began = time.monotonic()
    live = sweepgraph.run(behind("abr", "replay", rate=400), "s.npz")
    assert time.monotonic() - began > 0.5
    assert decisions(live) == decisions(sweepgraph.run("abr", "s.npz"))
