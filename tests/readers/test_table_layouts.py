"""One set of sweeps, in the layouts that spreadsheets, R and pandas give it."""

import numpy as np
import pytest
import sweepgraph
from sweepgraph import Event, Signal
from sweepgraph_devices.live.recorder import Recorder
from sweepgraph_formats import describe

WAVES = np.round(np.random.default_rng(0).normal(0, 1, (4, 50)), 3)
MS = np.round(np.arange(50) * 0.1, 1)
BODY = np.c_[MS, WAVES.T].tolist()
TIMES = [f"{time} ms" for time in MS]
LEVELS, HERTZ = [80, 60, 80, 60], [8000, 8000, 16000, 16000]
ROWS = [[level, hertz, *wave] for level, hertz, wave in zip(LEVELS, HERTZ, WAVES, strict=True)]
LONG = [[*row[:2], time, x] for row in ROWS for time, x in zip(MS, row[2:], strict=True)]
HEADINGS = ["Time (ms)", "dB80_8k", "dB60_8k", "X80.dB.16k", "X60.dB.16k"]
LAYOUTS = {
    "long": [["level", "freq", "time_ms", "uV"], *LONG],
    "long, by time": [["level", "freq", "time_ms", "uV"], *sorted(LONG, key=lambda row: row[2])],
    "merged cells": [["", "8 kHz", "", "16 kHz", ""], ["ms", *(f"{x} dB" for x in LEVELS)], *BODY],
    "rows of labels": [["Level", *LEVELS], ["Freq", *HERTZ], ["Time (ms)", *["uV"] * 4], *BODY],
    "a row of units": [["Time", *HEADINGS[1:]], ["[ms]", "-", "-", "-", "-"], *BODY],
    "a column of notes": [[*HEADINGS, "Notes"], *([*row, "checked"] for row in BODY)],
    "a column of means": [[*HEADINGS, "Mean"], *([*row, np.mean(row[1:])] for row in BODY)],
    "a row of totals": [["dB", "Hz", *TIMES], *ROWS, ["Total", "", *WAVES.sum(axis=0)]],
    "reversed columns": [row[::-1] for row in (["dB", "Hz", *TIMES], *ROWS)],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(writers, write, read, layout):
    found = read(write(writers.table(*LAYOUTS[layout])))
    assert (found.sfreq, found.tmin) == (pytest.approx(10000), 0)
    assert (found.labels["level"], found.labels["frequency"]) == (LEVELS, HERTZ)
    np.testing.assert_allclose(found.data[:, 0], WAVES * 1e-6)
    assert ("left out" in found.warnings) == layout.endswith(("notes", "means", "totals"))


def test_packets_that_share_a_timestamp_are_a_signal(writers, write):
    rows = ([i // 4 / 250, x, i // 100] for i, x in enumerate(WAVES.ravel()))
    path = write(writers.table(["time", "Cz", "level"], *rows))
    assert describe(path)["kind"] == "continuous"


@pytest.mark.parametrize("top", ["# Level: {} dB SPL", "Intensity (dB SPL),{}", "level={}dBSPL"])
def test_a_level_above_the_table(writers, write, read, top):
    for name, level in ("a", 80), ("b", 20):
        text = f"Patient: Hidden\n{top.format(level)}\n{writers.table(TIMES, *WAVES)}"
        folder = write(text, f"runs/{name}.csv").parent
    found = read(folder)
    assert found.labels["level"] == [80] * 4 + [20] * 4 and found.run.level_unit == "dB SPL"
    assert "subject" not in found.labels


def test_one_average_in_each_file(writers, write, read):
    for level, wave in zip((20, 40), WAVES, strict=False):
        text = writers.table(["Time (ms)", "Amplitude (uV)"], *np.c_[MS, wave])
        folder = write(text, f"levels/{level}dB.txt").parent
    found = read(folder)
    assert found.labels["level"] == [20, 40] and np.isnan(found.labels["averages"]).all()
    np.testing.assert_allclose(found.data[:, 0], WAVES[:2] * 1e-6)


def test_a_missing_level_is_named_and_not_filled_in(writers, write, read):
    rows = (["" if i == 3 else 80 - i, *wave] for i, wave in enumerate([*WAVES] * 2))
    found = read(write(writers.table(["level", *TIMES], *rows)))
    assert "no level in 1 of its 8 rows" in found.warnings and found.labels["level"][3] is None


def test_the_units_of_a_sweep_file_are_read_and_saved(tmp_path, read, cli):
    arrays = {"fs": 1e4, "tmin": 0, "unit": "mV", "level": 30, "level_unit": "dB nHL"}
    np.savez(path := tmp_path / "a.npz", sweeps=np.tile(WAVES, 5) / 1e3, **arrays)
    np.testing.assert_allclose(read(path).data[:, 0, :50], WAVES * 1e-6)
    assert cli("run", "abr", path, "--out", tmp_path / "out", "--keep", "select").code == 0
    for each in path, tmp_path / "out/outputs/select.npz":
        assert read(each).run.level_unit == "dB nHL"


def test_a_live_recording_keeps_its_own_labels(tmp_path):
    noise = np.random.default_rng(0).normal(0, 1e-6, (1, 10000))
    events = [Event(200 * i, {"level": 30, "drug": "ab"[i % 2]}) for i in range(1, 41)]
    recorder = Recorder(tmp_path, 5000, ["Cz"], "dB nHL", simulated=True)
    recorder.write(Signal(noise, 5000, 0, ("Cz",), tuple(events)))
    recorder.complete()
    recorder.close()
    result = sweepgraph.run("abr", recorder.path, by=["drug"])
    assert [row.condition["drug"] for row in result.conditions] == ["a", "b"]
    assert result.simulated and result.level_unit == "dB nHL"
