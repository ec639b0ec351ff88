import runpy
import zipfile
from pathlib import Path

import edfio
import h5py
import mne
import numpy as np
import pybv
import pytest
import scipy.io
import soundfile
import sweepgraph
from sweepgraph import InputError, Signal, Sweeps
from sweepgraph_devices import Reader, SweepRecording, to_evoked

SWEEPS = np.cumsum(np.random.default_rng(1).normal(0, 1e-6, (12, 40)), axis=1)
LEVELS = [10, 20, 30] * 4


def raw_of(known):
    info = mne.create_info([*known.channels, "STI"], known.sfreq, ["eeg", "eeg", "stim"])
    return mne.io.RawArray(np.vstack([known.volts, known.trigger]), info, 500, verbose="error")


def write_edf(path, known, unit="uV", annotated=False, **trigger):
    signals = [
        edfio.EdfSignal(data, known.sfreq, label=name, physical_dimension=unit)
        for name, data in zip(known.channels, known.microvolts, strict=True)
    ]
    notes = [edfio.EdfAnnotation(s / known.sfreq, None, str(code)) for s, code in known.events]
    signals += [edfio.EdfSignal(data, known.sfreq, label=name) for name, data in trigger.items()]
    edfio.Edf(signals, annotations=notes if annotated else None).write(path)
    return path


def write_brainvision(folder, known):
    pybv.write_brainvision(
        data=known.volts,
        sfreq=known.sfreq,
        ch_names=list(known.channels),
        fname_base="run",
        folder_out=folder,
        events=np.array(known.events),
    )
    return folder / "run.vhdr"


def write_eeglab(folder, known):
    events = [(str(code), sample + 1.0) for sample, code in known.events]
    fields = {"nbchan": 2, "trials": 1, "pnts": 2000, "srate": known.sfreq, "xmin": 0.0}
    fields["chanlocs"] = np.array([(name,) for name in known.channels], [("labels", "O")])
    fields["event"] = np.array(events, [("type", "O"), ("latency", "O")])
    scipy.io.savemat(folder / "run.set", {"EEG": fields | {"data": known.microvolts}})
    return folder / "run.set"


def write_fif(folder, known):
    raw_of(known).save(folder / "run_raw.fif", verbose="error")
    return (folder / "run_raw.fif").rename(folder / "RUN.FIF")


def write_wav(folder, known):
    data = np.c_[known.volts.T, known.trigger]
    soundfile.write(folder / "run.WAV", data, int(known.sfreq), "FLOAT")
    return folder / "run.WAV"


def write_xdf(folder, known, keep=slice(None)):
    times = 1000 + np.arange(2000) / known.sfreq + np.random.default_rng(2).normal(0, 3e-4, 2000)
    channels = [(name, "microvolts", "") for name in known.channels]
    stamps, codes = zip(*((1000 + s / known.sfreq, str(c)) for s, c in known.events), strict=True)
    xdf = runpy.run_path(str(Path(__file__).with_name("writers.py")))["xdf"]
    content = xdf(known.microvolts[:, keep], times[keep], channels, codes, stamps)
    (folder / "run.xdf").write_bytes(content)
    return folder / "run.xdf"


@pytest.mark.parametrize(
    "write",
    [
        lambda folder, known: write_edf(folder / "run.EDF", known, annotated=True),
        lambda folder, known: write_edf(folder / "run.rec", known, Trigger=known.trigger),
        lambda folder, known: write_edf(folder / "a.edf", known, "uV", True, TTL=known.trigger),
        lambda folder, known: raw_of(known),
        write_brainvision,
        write_eeglab,
        write_fif,
        write_wav,
        write_xdf,
    ],
)
def test_continuous_formats_give_back_what_was_written(tmp_path, known, read, write):
    found = read(write(tmp_path, known), chunk=101)
    assert (found.sfreq, found.events) == (known.sfreq, known.events)
    np.testing.assert_allclose(found.data, known.volts, atol=2e-9)


def test_xdf_gap_keeps_later_markers_on_their_samples(tmp_path, known, read):
    found = read(write_xdf(tmp_path, known, np.r_[:900, 980:2000]))
    assert found.events == known.events
    assert [(part.start, part.stop) for part in found.parts] == [(0, 900), (980, 2000)]
    assert "1 gaps" in found.warnings


def test_edf_with_a_break_between_its_records(tmp_path, known, read):
    path = write_edf(tmp_path / "a.edf", known, annotated=True)
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(content.replace(b"+1\x14", b"+5\x14").replace(b"\0+1.", b"\0+5."))
    found = read(path)
    assert [(part.start, part.stop) for part in found.parts] == [(0, 1000), (5000, 6000)]
    assert found.events == [(sample + 4000 * (sample >= 1000), c) for sample, c in known.events]


@pytest.mark.parametrize(
    ("stated", "option", "factor", "warning"),
    [
        ("nV", None, 1e-9, ""),
        ("", None, 1e-6, "states no unit"),
        ("V", None, 1, "implausible"),
        ("V", "uV", 1e-6, ""),
        ("uV", "0.5 uV", 5e-7, ""),
    ],
)
def test_units(tmp_path, known, read, stated, option, factor, warning):
    found = read(write_edf(tmp_path / "a.edf", known, stated, True), unit=option)
    np.testing.assert_allclose(found.data / factor, known.microvolts, atol=2e-3)
    assert warning in found.warnings and bool(warning) == bool(found.warnings)


def test_integer_wav_with_an_analogue_trigger(tmp_path, known, read):
    pulses = 0.6 * (known.trigger > 0) + known.microvolts[1] * 1e-4
    soundfile.write(tmp_path / "a.wav", np.c_[pulses, known.microvolts[0] / 100], 1000)
    found = read(tmp_path / "a.wav")
    assert found.events == [(sample, 1) for sample, _ in known.events]
    assert "no calibration" in found.warnings and not found.run.calibrated
    found = read(tmp_path / "a.wav", unit="100 uV", trigger=1)
    np.testing.assert_allclose(found.data[0], known.volts[0], atol=1e-8)


def test_truncated_brainvision_and_wav(tmp_path, known, read):
    header, sound = write_brainvision(tmp_path, known), write_wav(tmp_path, known)
    for given, cut in (header, header.with_suffix(".eeg")), (sound, sound):
        cut.write_bytes(cut.read_bytes()[:8000])
        with pytest.raises(InputError, match=r"truncated.*source\.partial=true"):
            read(given)
    assert read(header, partial=True).data.shape == (2, 1000)


def test_renamed_brainvision_files_with_a_utf16_header(tmp_path, known, read):
    header = write_brainvision(tmp_path, known)
    header.write_text(header.read_text("utf-8"), "utf-16")
    for path in list(tmp_path.iterdir()):
        path.rename(tmp_path / f"New{path.suffix.upper()}")
    assert read(tmp_path / "New.VHDR").events == known.events


def test_no_events_names_the_channels(tmp_path, known, read):
    path = write_edf(tmp_path / "a.edf", known, Status=np.zeros(2000))
    with pytest.raises(InputError, match=r"no events.*Cz, M1.*Status"):
        read(path)
    with pytest.raises(InputError, match="Did you mean 'Status'"):
        read(path, trigger="statu")


def test_bids_events_table(tmp_path, known, read):
    path = write_edf(tmp_path / "sub-1_task-abr_eeg.edf", known, annotated=True)
    table = tmp_path / "sub-1_task-abr_events.tsv"
    table.write_text("onset\tduration\ttrial_type\tvalue\n0.5\tn/a\tclick\t7\n0.25\t0\tclick\t8\n")
    found = read(path)
    assert found.events == [(250, 8), (500, 7)] and table in found.run.files
    assert read(path, events="annotations").events == known.events
    table.write_text("My events\n\n Time (ms); Level (dB nHL);Ear\n250,0;30;L\n")
    found = read(path)
    assert (found.labels, found.run.level_unit) == ([{"level": 30, "ear": "left"}], "dB nHL")
    table.write_text("onset\n500\n")
    with pytest.raises(InputError, match="outside"):
        read(path)


def test_folder_of_continuous_files_takes_levels_from_their_names(tmp_path, known, read):
    for name in "ear1-30dB.edf", "ear1_-10dB.edf":
        write_edf(tmp_path / name, known, annotated=True)
    (tmp_path / "protocol.txt").write_text("The subject slept.")
    found = read(tmp_path)
    assert [labels["level"] for labels in found.labels] == [30] * 12 + [-10] * 12
    assert found.parts[1].start > found.parts[0].stop
    assert found.events[12][0] == found.parts[1].start + known.events[0][0]
    assert "protocol.txt is not a recording" in found.warnings


def test_bad_stretches_are_missing_data(known, read):
    raw = raw_of(known).set_annotations(mne.Annotations([1.0], [0.25], ["BAD_movement"]))
    assert np.flatnonzero(np.isnan(read(raw).data[0])).tolist() == list(range(1000, 1250))


def test_epochs_in_memory_and_on_disk_and_back_to_evoked(tmp_path, known, read):
    raw = raw_of(known)
    events = mne.find_events(raw, verbose="error")
    epochs = mne.Epochs(raw, events, tmin=-0.02, tmax=0.1, baseline=None, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    for source in epochs, tmp_path / "a-epo.fif":
        found = read(source, chunk=5)
        assert found.labels == {"event": [code for _, code in known.events]}
        assert found.tmin == pytest.approx(-0.02)
        np.testing.assert_allclose(found.data[0], known.volts[:, 80:201], atol=1e-10)
    nodes = {"source": {"type": "recording"}, "mean": {"type": "average", "input": "source"}}
    evoked = to_evoked(sweepgraph.run({"name": "mean", "nodes": nodes}, epochs))
    ours, theirs = evoked[sweepgraph.Condition({"event": 2})], epochs["2"].average()
    assert (ours.nave, ours.ch_names) == (theirs.nave, theirs.ch_names)
    np.testing.assert_allclose(ours.data, theirs.data, atol=1e-12)
    np.testing.assert_allclose(ours.times, theirs.times, atol=1e-9)


def write_mat73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            stored = file.create_dataset(name, data=np.atleast_2d(np.array(values, float)).T)
            stored.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("write", [scipy.io.savemat, write_mat73])
@pytest.mark.parametrize(
    "variables",
    [
        {"sweeps": SWEEPS, "sfreq": 2e4, "tmin": -0.001, "level": LEVELS},
        {"abr_uV": SWEEPS.T * 1e6, "t_ms": np.arange(-20, 20) / 20, "Levels": LEVELS},
    ],
)
def test_matlab(tmp_path, read, write, variables):
    write(tmp_path / "a.mat", variables)
    found = read(tmp_path / "a.mat")
    assert (found.sfreq, found.tmin, found.labels) == (2e4, -0.001, {"level": LEVELS})
    np.testing.assert_allclose(found.data[:, 0], SWEEPS)


def test_ambiguous_matlab_names_the_option(tmp_path, known, read):
    noise = known.volts.reshape(50, 80)
    scipy.io.savemat(tmp_path / "a.mat", {"rec": {"a": noise, "b": noise}})
    options = {}
    for name, value in ("variable", "rec.a"), ("layout", "columns"), ("sfreq", "20 kHz"):
        with pytest.raises(InputError, match=f"--set source.{name}="):
            read(tmp_path / "a.mat", **options)
        options[name] = value
    assert read(tmp_path / "a.mat", **options).data.shape == (80, 1, 50)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("order", "CF")
def test_sweep_file(tmp_path, read, save, order):
    sweeps = np.asarray(SWEEPS.reshape(12, 2, 20), order=order)
    save(tmp_path / "a.npz", sweeps=sweeps, sfreq=2e4, tmin=0, level=LEVELS, ear=["left"] * 12)
    found = read(tmp_path / "a.npz", chunk=5)
    assert [len(part) for part in found.parts] == [5, 5, 2]
    assert found.labels == {"level": LEVELS, "ear": ["left"] * 12}
    np.testing.assert_array_equal(found.data, sweeps)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"data": SWEEPS}, r"no array 'sweeps'.*data \(12 × 40\)"),
        ({"sweeps": SWEEPS, "level": np.array(LEVELS, object)}, "pickled"),
        ({"sweeps": SWEEPS, "level": [1, 2]}, "12 sweeps, but 2 values of 'level'"),
        ({"sweeps": SWEEPS, "sfreq": 0}, "impossible sampling rate"),
        ({"sweeps": SWEEPS[:0]}, "no samples"),
        ({"sweeps": SWEEPS[0]}, "sweeps × samples"),
    ],
)
def test_wrong_sweep_files(tmp_path, read, arrays, message):
    np.savez(tmp_path / "a.npz", **{"sfreq": 2e4, "tmin": 0} | arrays)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.npz")


def test_huge_arrays_are_refused_unread(tmp_path, read):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("sweeps.npy", "w") as f:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(f, header)
    write_mat73(tmp_path / "a.mat", {"fs": 1})
    with h5py.File(tmp_path / "a.mat", "r+") as file:
        file.create_dataset("sweeps", (10**6, 10**6), "f8", chunks=True)
    for name in "a.npz", "a.mat":
        with pytest.raises(InputError, match="above the limit"):
            read(tmp_path / name)


def test_arrays_mappings_and_messages(known, read):
    for source in (
        {"sweeps": SWEEPS},
        SWEEPS,
        Sweeps(SWEEPS, 2e4),
        (Sweeps(s, 2e4) for s in [SWEEPS]),
    ):
        np.testing.assert_array_equal(read(source, 5, sfreq=2e4, tmin=0).data[:, 0], SWEEPS)
    signal = Signal(known.volts, 1000, events=(sweepgraph.Event(700, {"event": 1}),))
    assert read([signal], 300).events == [(700, 1)]
    array = np.vstack([known.volts, known.trigger])
    assert read(array, sfreq=1000, layout="continuous", trigger="CH3").events == known.events


def test_a_plugin_reader_with_an_option_of_its_own(tmp_path, read):
    class Bytes(Reader):
        name = "test-bytes"
        signatures = (b"BYTES",)
        width: int = 4

        def read(self, path):
            data = np.frombuffer(path.read_bytes()[5:], "u1").reshape(-1, 1, self.width)
            fields = {"length": len(data), "samples": self.width, "tmin": 0, "units": 1e-6}
            return SweepRecording(sfreq=1e3, channels=["a"], load=lambda i, j: data[i:j], **fields)

    sweepgraph.get_registry().add(Bytes)
    (tmp_path / "a.dat").write_bytes(b"BYTES" + bytes(range(24)))
    assert read(tmp_path / "a.dat", options={"width": 8}).data.shape == (3, 1, 8)


def test_events_table_of_a_live_run(tmp_path, known, read):
    rows = ["onset\tduration\tstimulus_duration\tear\tlevel (dB nHL)\tgain"]
    rows += ["0.1\t1\t0.002\tn/a\t30\t1", "0.3\t1\t0.002\tn/a\t30\t-3"]
    (tmp_path / "events.tsv").write_text("\n".join(rows))
    found = read(known.volts[0], sfreq=1000, events=tmp_path / "events.tsv")
    assert found.labels == [{"duration": 0.002, "level": 30, "gain": gain} for gain in (1, -3)]


def test_xdf_streams_that_restart_and_markers_with_two_channels(tmp_path, known, read, monkeypatch):
    import pyxdf

    path = write_xdf(tmp_path, known)
    signal, markers = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    markers["time_series"] = [[*row, str(10 * i)] for i, row in enumerate(markers["time_series"])]
    markers["info"]["desc"] = [{"channels": [{"channel": [{"label": [n]} for n in ("id", "dB")]}]}]
    parts = [(signal, slice(980, None)), (signal, slice(900))]
    parts += [(markers, slice(start, start + 4)) for start in (8, 0, 4)]
    streams = [s | {k: s[k][rows] for k in ("time_series", "time_stamps")} for s, rows in parts]
    monkeypatch.setattr(pyxdf, "load_xdf", lambda *_, **__: (streams, None))
    found = read(path)
    assert found.events == known.events and found.parts[1].start == 980
    assert [labels["level"] for labels in found.labels] == list(range(0, 120, 10))
