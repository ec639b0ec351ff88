"""Only EEG is tested, however a file says which channels hold something else."""

import edfio
import numpy as np
import pytest
import soundfile
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import InputError
from sweepgraph_formats import describe
from sweepgraph_formats.files.channels import channel_kind

EEG, OTHER = np.round(np.random.default_rng(0).normal(0, 5, (2, 2000)), 2)
MARKS = [(sample, "click") for sample in range(100, 1900, 150)]
FORMATS = ["edf", "csv", "xdf", "set", "vhdr", "fif"]
WORDS = {"Audio": "sound", "Mic": "sound", "StimTrak": "sound", "Speaker": "sound", "ECG": "heart"}
WORDS |= {"EKG": "heart", "VEOG": "eye", "Photodiode": "trigger", "Unused": "unused"}


@given(
    st.sampled_from(list(WORDS)),
    st.sampled_from(["{}", "{}1", "{} 02", "{}_L", "EEG {}", "Left{}", "ch3-{}", "{}-Ref"]),
    st.sampled_from([str, str.upper, str.lower]),
)
def test_names_in_any_spelling(word, form, case):
    name = form.format(word) if form == "Left{}" else case(form.format(word))
    assert channel_kind(name) == WORDS[word]


def test_no_electrode_is_taken_for_something_else():
    rows = "Fp AF F FC FT C T CP TP P PO O I A M AFF FCC CPP TPP PPO"
    names = [row + place for row in rows.split() for place in ("z", "1", "10", "3h")]
    names += ["EXG1", "ABR", "Ipsi", "L Temp", "Cz click", "Response", "Auditory cortex", "ECochG"]
    names += ["Cochlear microphonic", "EEG Fpz-Cz", "A1-A2", "Vertex", "1", "microvolts", "EP1"]
    assert [name for name in names if channel_kind(name)] == []


@pytest.mark.parametrize("ending", FORMATS)
def test_channels_are_left_out_by_name_or_for_being_flat(writers, tmp_path, read, ending):
    pulses = 50.0 * (np.arange(2000) % 150 < 3)
    channels = {"Mic L": OTHER, "Cz": EEG, "ECG2": OTHER, "Fz": 0 * EEG + 7, "X1": pulses}
    found = read(writers.signal(tmp_path / f"a_raw.{ending}", channels, MARKS))
    assert found.channels == ("Cz",) and found.events == MARKS
    np.testing.assert_allclose(found.data[0], EEG * 1e-6, atol=2e-9)
    assert all(word in found.warnings for word in ("Mic L (sound)", "ECG2 (heart)", "Fz", "X1"))


@pytest.mark.parametrize(
    ("ending", "kind"),
    [("edf", "Microphone"), ("xdf", "Audio"), ("set", "AUDIO"), ("set", "ECG"), ("fif", "ecg")],
)
def test_channels_are_left_out_by_their_type(writers, tmp_path, read, ending, kind):
    path = tmp_path / f"a_raw.{ending}"
    found = read(writers.signal(path, {"X": OTHER, "Cz": EEG}, MARKS, [kind, "EEG"]))
    assert found.channels == ("Cz",) and "left out: X (" in found.warnings


def test_a_channel_in_pascals_is_sound(tmp_path, read):
    signals = [
        edfio.EdfSignal(x, 1000, label=name, physical_dimension=unit)
        for x, name, unit in ((OTHER, "A", "mPa"), (EEG, "B", ""))
    ]
    edfio.Edf(signals).write(path := tmp_path / "a.edf")
    assert read(path, events="start").channels == ("B",)
    assert read(path, events="start", sound=True).channels == ("A", "B")


def test_ready_cut_sweeps_lose_such_channels_too(read):
    sweeps = np.stack([OTHER, EEG, 0 * EEG, OTHER]).reshape(4, 20, 100).swapaxes(0, 1) * 1e-6
    found = read({"sweeps": sweeps, "sfreq": 1e4, "channels": ["Sound", "Cz", "Pz", "Trigger"]})
    assert found.channels == ("Cz",) and "Pz (flat)" in found.warnings


@pytest.mark.parametrize(
    "table",
    ["sub-1/eeg/sub-1_task-a_run-1", "sub-1/eeg/sub-1_task-a", "sub-1/sub-1", "task-a"],
)
@pytest.mark.parametrize("row", ["x\tEEG\tBAD", "X\tAUDIO\tgood", "X\tMISC\tn/a", "X\tMEGMAG\t"])
def test_bids_table_of_channels(writers, tmp_path, read, table, row):
    (folder := tmp_path / "sub-1/eeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    path = writers.signal(folder / "sub-1_task-a_run-1_eeg.edf", {"X": OTHER, "Cz": EEG}, MARKS)
    (folder / "sub-1_task-b_channels.tsv").write_text("name\tstatus\nCz\tbad\n")
    (tmp_path / f"{table}_channels.tsv").write_text(f"name\ttype\tstatus\nCz\tEEG\tgood\n{row}\n")
    found = read(path)
    assert found.channels == ("Cz",) and "left out: X (" in found.warnings
    assert tmp_path / f"{table}_channels.tsv" in found.run.files


def test_a_bad_channel_is_analysed_only_when_picked(writers, tmp_path):
    path = writers.signal(tmp_path / "a.edf", {"Audio": OTHER, "Cz": EEG}, MARKS)
    (tmp_path / "a_channels.tsv").write_text("name\tstatus\nCz\tbad\nOz\tbad\n")
    with pytest.raises(InputError, match=r"only Audio \(sound\), Cz \(marked bad\).*channel=NAME"):
        describe(path)
    result = sweepgraph.run("caep", path, channel="cz-audio", keep=["select"])
    np.testing.assert_allclose(result.outputs["select"][0].data[0], (EEG - OTHER) * 1e-6, atol=4e-9)
    assert "because it was picked" in str(result.warnings) and "lists Oz" in str(result.warnings)


def test_rows_and_columns_of_another_channel(writers, write, read):
    waves, times = EEG.reshape(40, 50), np.arange(50) / 10
    rows = ([["Cz", "Audio"][i % 2], *wave] for i, wave in enumerate(waves))
    found = read(write(writers.table(["channel", *(f"{t} ms" for t in times)], *rows)), chunk=7)
    np.testing.assert_allclose(found.data[:, 0], waves[::2] * 1e-6)
    names = ["ms", "tone 80 dB", "mic 80 dB", "noise 80 dB"]
    found = read(write(writers.table(names, *np.c_[times, waves[:3].T])))
    assert found.labels["heading"] == ["tone", "noise"] and "mic (sound)" in found.warnings


def test_a_copy_of_the_sound_in_a_wav(tmp_path, read):
    pulses = 1.0 * (np.arange(2000) % 150 < 3)
    channels = EEG / 100, 0.8 * pulses + OTHER * 1e-5, 0.3 * pulses + OTHER * 1e-4
    soundfile.write(tmp_path / "a.wav", np.transpose(channels), 1000, "FLOAT")
    assert (
        read(tmp_path / "a.wav").channels
        == read(tmp_path / "a.wav", trigger=2).channels
        == ("ch1",)
    )


def test_a_file_without_eeg_says_so(writers, tmp_path, read):
    path = writers.signal(tmp_path / "a.edf", {"Mic": OTHER}, MARKS)
    assert "has no EEG, so Mic (sound)" in read(path).warnings
    assert read(path, sound=True).warnings == ""


def test_a_channel_that_is_bad_in_one_file_of_several(writers, tmp_path, read):
    for level in 30, 40:
        writers.signal(tmp_path / f"{level}dB.edf", {"Fz": OTHER, "Cz": EEG}, MARKS)
    (tmp_path / "40dB_channels.tsv").write_text("name\tstatus\nFz\tbad\n")
    found = read(tmp_path)
    assert {part.channels for part in found.parts} == {("Cz",)} and "all files" in found.warnings
    np.testing.assert_allclose(found.data[0], np.tile(EEG, 2) * 1e-6, atol=2e-9)


def test_the_table_of_channels_also_chooses_the_rate(tmp_path):
    signals = [
        edfio.EdfSignal(x, rate, label=name, physical_dimension="uV")
        for x, rate, name in ((OTHER, 1000, "X"), (EEG[:1000], 500, "Cz"))
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    (tmp_path / "channels.tsv").write_text("name\ttype\nX\tAUDIO\n")
    assert describe(tmp_path / "a.edf")["channels"] == ["Cz"]
