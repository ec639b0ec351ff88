"""The real recordings, against the events that their README lists."""

import json
import runpy
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import sweepgraph
from sweepgraph import InputError
from sweepgraph_devices import describe

BRAINVISION = [(486, 253), (1769, 254), (3252, 254), (4935, 253), (6619, 254)]
BRAINVISION = sorted(BRAINVISION + [(sample + 10, 255) for sample, _ in BRAINVISION])
BDF = [(242, 4), (310, 2)] + [(s, 1) for s in (952, 1606, 2249, 2900, 3537, 4162, 4790)]


@pytest.mark.parametrize(
    ("name", "events"),
    [
        ("test_bdf_stim_channel.bdf", BDF),
        ("test.bdf", [(589, 128)]),
        ("test.vhdr", BRAINVISION),
        ("test.eeg", BRAINVISION),
        ("test_bin_raw.fif", BRAINVISION),
    ],
)
def test_events_of_eeg_formats(shared, read, name, events):
    assert read(shared(f"data/formats/mne_python/{name}"), chunk=243).events == events


def test_brainvision_and_fif_hold_the_same_volts(shared, read):
    folder = shared("data/formats/mne_python")
    vhdr, fif = read(folder / "test.vhdr"), read(folder / "test_bin_raw.fif")
    np.testing.assert_allclose(vhdr.data[:20], fif.data[:20], atol=1e-9)


def test_every_other_file_opens(shared):
    patterns = ("eeg-rest/*.xdf", "formats/xdf/*.xdf", "formats/*/*.edf", "formats/openbci/*.txt")
    found = {path.name: describe(path) for p in patterns for path in shared("data").glob(p)}
    assert len(found) == 13
    assert sum(found["clock_resets.xdf"]["events"].values()) == 175
    assert found["test_edf_stim_channel.edf"]["events"] == {"100": 12}
    openbci = found["OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"]
    assert (openbci["sfreq"], len(openbci["channels"]), openbci["warnings"]) == (250, 8, [])
    # These have jitter of up to 70 ms, but their counter shows that no sample is missing.
    assert not any("gap" in str(f["warnings"]) for k, f in found.items() if "resting" in k)


def test_muse_runs_whose_timestamps_step_backwards(shared, read):
    runs = [read(path) for path in sorted(shared("data/caep-tones").glob("*.csv"))]
    counts = [Counter(code for _, code in run.events) for run in runs]
    assert counts == [{1: 143, 2: 53}, {1: 139, 2: 60}, {1: 142, 2: 53}]
    assert {(run.sfreq, run.channels) for run in runs} == {(256, ("TP9", "AF7", "AF8", "TP10"))}
    assert all(len(run.run.warnings) == 1 and "Right AUX" in run.warnings for run in runs)
    assert runs[0].data[3, 0] == pytest.approx(33.691e-6)


def test_tdt_export(shared, read):
    found = read(shared("data/abr-mouse/tdt-export.txt"))
    assert found.data.shape == (8, 1, 366)
    assert found.data[0, 0, 0] == 9.78509e-7
    assert found.sfreq == pytest.approx(24414, abs=0.1)
    assert (found.labels["level"], found.labels["frequency"]) == ([90] * 8, [32000] * 8)


def test_ihs_buffers_are_sub_averages(shared, read):
    found = read(shared("data/abr-human/P3/TEMP-03-30db.TXT"))
    assert found.counts == [250] * 6 + [500] * 6 + [1000] * 6
    assert found.data[:2, 0, -1] == pytest.approx([0.0292e-6, -0.0341e-6])
    assert (found.sfreq, found.tmin) == (20000, pytest.approx(-529 * 50e-6))


def test_threshold_from_a_clinical_export_with_one_odd_record(shared, tmp_path):
    original = sweepgraph.run("abr", shared("data/abr-human/P3"))
    assert 5 <= original.thresholds[0].threshold <= 15

    path = shutil.copytree(shared("data/abr-human/P3"), tmp_path / "P3") / "TEMP-03-15db.TXT"
    text = path.read_text().replace("Period:,50.00", "Period:,25.00")
    path.chmod(0o644)
    path.write_text(text.replace("Position:,530", "Position:,512"))
    changed = sweepgraph.run("abr", path.parent)
    assert changed.thresholds[0].threshold == original.thresholds[0].threshold
    assert any("record 1" in text and "40000 Hz" in text for text in changed.warnings)


@pytest.mark.parametrize(
    "name",
    [
        "abr-human/P3/TEMP-03-30db.TXT",
        "abr-mouse/tdt-export.txt",
        "abr-mouse/wt-01.npz",
        "caep-tones/data_2017-09-13-15.55.05.csv",
        "formats/mne_python/test.bdf",
        "formats/mne_python/test.edf",
        "formats/mne_python/test_bin_raw.fif",
        "formats/xdf/clock_resets.xdf",
    ],
)
@pytest.mark.parametrize("size", [30, 40_000])
def test_truncated_files_are_refused(shared, tmp_path, name, size):
    whole = shared(f"data/{name}")
    with whole.open("rb") as file:
        (tmp_path / whole.name).write_bytes(file.read(size))
    with pytest.raises(InputError, match=r"truncated|no table"):
        describe(tmp_path / whole.name)


def test_inspect_command(shared, tmp_path, cli):
    path = shared("data/formats/mne_python/test_bdf_stim_channel.bdf")
    facts = json.loads(cli("inspect", path, "--json", "--set", "mask=0x3").out)
    assert (facts["sfreq"], facts["channels"]) == (500, ["C3", "C4", "Cz"])
    assert facts["events"] == {"1": 7, "2": 1}
    shown = cli("inspect", shared("data/abr-human/P3")).out
    assert "18 × ear right, levels 0 to 60 in steps of 5" in shown
    (tmp_path / "empty.edf").touch()
    refused = cli("inspect", tmp_path / "empty.edf")
    assert (refused.code, refused.out) == (2, "")
    assert "empty.edf is empty" in refused.err


def test_the_benchmarks_make_their_mouse_from_the_authors_file(shared, tmp_path):
    shutil.copy(shared("data/abr-mouse/wt-02-spl20.mat"), tmp_path / "spl20.mat")
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "mice.py"))
    script["convert"](tmp_path, tmp_path / "made.npz")
    with (
        np.load(tmp_path / "made.npz") as made,
        np.load(shared("data/abr-mouse/wt-02.npz")) as ours,
    ):
        assert set(made) == set(ours)
        for name, values in made.items():
            assert np.array_equal(
                values, ours[name][ours["level"] == 20] if values.ndim else ours[name]
            )
