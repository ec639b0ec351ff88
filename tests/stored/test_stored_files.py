"""Files of each released format still open, whole. Never write them anew. The data is simulated."""

import json
from pathlib import Path

import numpy as np
import pytest
import sweepgraph
from sweepgraph_reports.study.folder import Study
from sweepgraph_stimuli import Calibration

FIRST = Path(__file__).with_name("format-1")


def test_a_graph_and_a_sweep_file():
    result = sweepgraph.run(FIRST / "graph.yaml", FIRST / "sweeps.npz")
    assert result.thresholds[0].threshold == 60


def test_a_result_and_the_graph_in_its_provenance():
    result, stored = sweepgraph.Result.load(FIRST), json.loads((FIRST / "result.json").read_text())
    del stored["format"]
    # Later releases add these keys.
    for threshold in stored["thresholds"]:
        threshold |= {"method": "sweeps", "node": None}
    assert stored.items() <= result.to_dict().items()
    assert len(result.traces_of("average")) == len(result.traces_of("evidence")) == 2
    again = sweepgraph.run(result.provenance["graph"], FIRST / "sweeps.npz")
    assert again.thresholds[0].threshold == result.thresholds[0].threshold


def test_a_model():
    quiet = {"response": "cortical", "levels": [60], "sweeps": 40, "noise": "2 uV"}
    result = sweepgraph.run("caep-hoppe", model=FIRST / "model.json", **{"source.simulate": quiet})
    assert result.conditions[0].decision == "present"


@pytest.mark.parametrize("version", [1, 2])
def test_a_live_recording(version):
    (path,) = FIRST.with_name(f"live-{version}").glob("*.vhdr")
    chunks = sweepgraph.run({"nodes": {"file": {"type": "recording"}}}, path, keep="file")
    chunks = chunks.outputs["file"]
    assert chunks[0].channels == ("Cz",) and chunks[-1].stop == 300
    assert chunks[0].data[0, :3] == pytest.approx([-30e-6, -20e-6, -10e-6])
    events = [(event.sample, event.labels["event"]) for chunk in chunks for event in chunk.events]
    assert events == [(50, 4), (150, 4), (250, 4)]


def test_a_calibration():
    # A tone of amplitude 0.1 read 80 dB.
    assert Calibration.load(FIRST / "calibration.json").full_scale(1000) == pytest.approx(100)


def test_a_calibration_by_microphone():
    found = Calibration.load(FIRST.with_name("calibration-2") / "speaker.json")
    assert (found.card, found.output, found.sfreq) == ("Focusrite USB ASIO, ASIO", 1, 48000)
    # The speaker gave 110 dB SPL at full scale, at every frequency.
    tone = np.sin(2 * np.pi * np.arange(4800) / 6)
    assert found.level(tone, "dB SPL", sfreq=48000) == pytest.approx(110, abs=0.1)


def test_a_study_with_traces_of_format_2():
    study = Study.open(FIRST.with_name("study-2"))
    (series,) = study
    assert (study.groups, series.about["group"], series.threshold) == (["group"], "sham", 40)
    assert series.waves["i"][-1][0] == pytest.approx(1.5e-3, abs=1e-4)
    traces = study.load("m1.npz").traces_of("average")
    assert [trace.condition["level"] for trace in traces] == [20, 40, 60, 80]


def test_a_study_of_format_3_keeps_its_design():
    study = Study.open(FIRST.with_name("study-3"))
    design = study.design(list(study))
    assert (design.roster.animal, design.visit, design.baseline) == ("who", "when", "drug")
    assert [row["when"] for row in design.roster.table] == ["saline", "drug"]
