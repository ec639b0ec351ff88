"""The tutorial on a rig runs without hardware, and shows what it says."""

import runpy
from pathlib import Path

import pytest
import soundfile
import sweepgraph

ROOT = Path(__file__).resolve().parents[2]


def test_the_tutorial(cli, capsys, card, decisions):
    reader = runpy.run_path(str(ROOT / "tests/test_docs.py"))["Reader"]
    reader(cli, capsys).follow(ROOT / "docs/tutorials/rig.md")
    assert soundfile.read("check.wav")[0].max() == pytest.approx(0.0067, abs=5e-5)
    live, again = (decisions(sweepgraph.Result.load(name)) for name in ("rehearsal", "again"))
    assert live == again and [row[1] == "present" for row in live] == [False, True, True]
    # The graphs for hardware start too, on a card that is a file.
    tape = {"device.device": "tape", "device.duration": 0.5}
    for graph in "rig.yaml", "level.yaml":
        assert not sweepgraph.run(graph, **tape).fault
