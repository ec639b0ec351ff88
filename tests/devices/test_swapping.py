"""One graph on LSL, BrainFlow, a sound card and the simulated subject."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import sweepgraph
from sweepgraph.testing import check_node

RUN = """
"$0" "$1" "$2" "$3" > peer.txt & peer=$!
until grep -q ready peer.txt || ! kill -0 $peer; do sleep 0.1; done
"$0" -m sweepgraph run graph.yaml --out out; status=$?
[ $status = 0 ] && [ "$4" = wait ] && wait $peer || kill $peer
exit $status
"""
# Short tests of 300 ms tones, so that two levels take a few seconds.
QUICK = {
    "response": "cortical",
    "frequencies": [1000],
    "max_sweeps": 8,
    "alpha": 0.05,
    "channel": None,
    "presentation": {"stimulus": "tone_burst", "shape": {"duration": 0.05}, "rate": 8},
    "protocol.highest": 70,
}


CONFORMS = """
import threading, time, pylsl
from sweepgraph.testing import check_node

def send(outlet):
    while True:
        outlet.push_chunk([[1.0]] * 10)
        time.sleep(0.01)

outlet = pylsl.StreamOutlet(pylsl.StreamInfo("amplifier", "EEG", 1, 1000, "float32", "a"))
threading.Thread(target=send, args=[outlet], daemon=True).start()
check_node("lsl", {"duration": 0.2}, skip=["repeatability", "chunking"])
check_node("lsl_outlet")
"""


@pytest.fixture
def over_lsl(shared, isolated):
    """Runs a graph while another process sends a real recording."""

    def run(graph, speed, wait=""):
        path = shared("data/caep-tones/data_2017-09-13-15.55.05.csv")
        params = {"wait": 30}
        graph["nodes"]["outlet"] = {"type": "lsl_outlet", "input": "test.test", "params": params}
        Path("graph.yaml").write_text(json.dumps(graph))
        peer = [sys.executable, Path(__file__).with_name("lsl_peer.py"), path, str(speed), wait]
        isolated("bash", "-c", RUN, *peer)
        return sweepgraph.Result.load("out"), path

    return run


def test_a_real_recording_through_lsl_gives_the_decisions_of_its_file(over_lsl, behind, decisions):
    live, path = over_lsl(behind("caep", "lsl", {"channel": "TP10"}), 50, "wait")
    from_file = sweepgraph.run("caep", path, channel="TP10")
    assert decisions(live) == decisions(from_file) and decisions(live)[0][1] == "present"
    for own, other in zip(live.conditions, from_file.conditions, strict=True):
        assert own.values["amplitude"] == pytest.approx(other.values["amplitude"], rel=1e-4)
    replayed = sweepgraph.run("caep", live.values["recording"], channel="TP10")
    assert decisions(replayed) == decisions(live)
    sent = [json.loads(line) for line in Path("peer.txt").read_text().splitlines()[1:]]
    assert {m["condition"]["event"]: m["decision"] for m in sent} == {
        row.condition["event"]: row.decision for row in live.conditions
    }


@pytest.mark.parametrize("device", ["simulated_subject", "lsl", "brainflow", "sound_card"])
def test_the_audiogram_runs_on_every_device(device, request, behind, calibration, decisions):
    if device == "simulated_subject":
        params = {"response": "cortical", "hearing": "deaf"}
    else:
        card = request.getfixturevalue("card")
        params = {"calibration": calibration, "player": {"device": "tape"}}
    if device == "sound_card":
        np.random.default_rng(0).normal(0, 0.1, 10**6).astype(np.float32).tofile(card.heard)
        params = {"calibration": calibration, "device": "tape", "full_scale": "100 uV"}
    graph = behind("audiogram", device, QUICK, **params)
    if device == "lsl":
        result, _ = request.getfixturevalue("over_lsl")(graph, 1)
    else:
        pytest.importorskip({"brainflow": "brainflow"}.get(device, "numpy"))
        result = sweepgraph.run(graph)
    assert not result.fault and len(result.thresholds) == 1 and len(result.conditions) >= 2
    assert all(row.sweeps_used == 8 or row.decision == "present" for row in result.conditions)
    if device != "simulated_subject":
        assert np.fromfile(card.played, np.float32).max() > 0
        replayed = sweepgraph.run("audiogram", result.values["recording"], **QUICK)
        assert decisions(replayed) == decisions(result)


def test_the_lsl_nodes_conform(isolated):
    isolated(sys.executable, "-c", CONFORMS)


def test_the_sound_card_and_replay_conform(card):
    np.random.default_rng(0).normal(0, 0.1, 10**6).astype(np.float32).tofile(card.heard)
    check_node("sound_card", {"device": "tape", "full_scale": 1})
    check_node("replay", {"speed": 100})


def test_a_brainflow_board_conforms():
    pytest.importorskip("brainflow")
    check_node("brainflow", {"duration": 0.2}, skip=["repeatability", "chunking"])
