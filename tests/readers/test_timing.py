"""A file's own times, rates and codes, in the many ways that files hold them."""

from datetime import datetime, timedelta

import edfio
import mne
import numpy as np
import pybv
import pytest
import scipy.io
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import InputError
from sweepgraph_formats import Recording, describe
from sweepgraph_formats.files.triggers import digital_onsets, steps

NOISE = np.round(np.random.default_rng(0).normal(0, 5, 4000), 2)


def continuous(times, heading="Time (s)", top=""):
    rows = (f"{t};{NOISE[i]};{int(i % 100 == 9)}\n" for i, t in enumerate(times))
    return f"{top}{heading};Cz (uV);Trigger\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("top", "warned"),
    [("fs = 44100\n", True), ("Audio sampling rate: 48000\nSample rate: 2,000 Hz\n", False)],
)
def test_times_beat_a_stated_rate(write, read, top, warned):
    found = read(write(continuous(np.arange(500) / 2000, top=top)))
    assert found.sfreq == 2000 and ("states 44100 Hz" in found.warnings) == warned


def test_times_of_sweeps_beat_a_stated_rate(writers, write, read, tmp_path):
    waves = NOISE.reshape(20, 200)
    np.savez(tmp_path / "a", sweeps=waves, sfreq=48000, times=np.arange(200) / 24414.0625)
    for path in write("Sampling rate = 48000\n" + writers.rows(waves)), tmp_path / "a.npz":
        found = read(path)
        assert found.sfreq == pytest.approx(24414, abs=0.1) and "48000 Hz" in found.warnings


@pytest.mark.parametrize("back", [6, 50, 700])
def test_time_that_runs_back(write, read, back):
    found = read(write(continuous(np.r_[:1500, 1500 - back : 3000] / 1000)))
    assert found.sfreq == 1000 and f"runs back by {back / 1000} s" in found.warnings


def test_skipped_sample_numbers_are_a_gap(write, read):
    found = read(write(continuous(np.r_[:300, 350:700], "Sample")), sfreq=1000)
    assert [(part.start, part.stop) for part in found.parts] == [(0, 300), (350, 700)]


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%dT%H:%M:%S.%fZ", "%d.%m.%Y %H:%M:%S,%f", "%m/%d/%y %I:%M:%S.%f %p", "%H:%M:%S.%f"],
)
def test_stamps_of_date_and_time_across_midnight(write, read, spelling):
    start = datetime(2020, 1, 31, 23, 59, 59)
    stamps = [(start + timedelta(seconds=i / 500)).strftime(spelling) for i in range(1000)]
    found = read(write(continuous(stamps, "Date")))
    assert (found.sfreq, found.warnings, found.events[-1]) == (500, "", (909, 1))


@given(st.lists(st.integers(0, 2), min_size=4, max_size=4), st.permutations([0, 0, 1, 2]))
def test_bits_that_rise_and_fall_apart_are_one_code(rises, falls):
    values = np.zeros(300, int)
    for bit, (rise, fall) in enumerate(zip(rises, falls, strict=True)):
        for onset in 50, 150:
            values[onset + rise : onset + 20 + fall] |= 1 << bit
    found = digital_onsets(*steps([values]), 10_000, None, print)
    assert found.samples.tolist() == [50 + min(rises), 150 + min(rises)]
    assert found.labels["event"].tolist() == [15, 15]


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
@pytest.mark.parametrize("name", ["Status", "TRIG"])
@pytest.mark.parametrize(
    ("gain", "ranges"),
    [
        (1, {"physical_range": (0, 255)}),
        (1, {"physical_range": (-3200, 3200)}),
        (1, {"physical_range": (0, 65535), "digital_range": (-32768, 32767)}),
        (0.05, {"physical_range": (0, 5), "digital_range": (0, 100)}),
        (0.3, {"physical_range": (0, 10)}),
    ],
)
def test_trigger_codes_survive_scaling(tmp_path, known, read, kind, name, gain, ranges):
    signal = getattr(edfio, f"{kind}Signal")
    eeg = signal(known.microvolts[0], 1000, label="Cz", physical_dimension="uV")
    trigger = signal(known.trigger * gain, 1000, label=name, **ranges)
    getattr(edfio, kind)([eeg, trigger]).write(tmp_path / "a")
    found = read(tmp_path / "a")
    assert found.events == known.events
    np.testing.assert_allclose(found.data[0], known.volts[0], atol=2e-9)


def test_each_channel_keeps_its_rate(tmp_path):
    rates = {"Fz": 250, "Pz": 250, "ABR": 2000}
    signals = [
        edfio.EdfSignal(NOISE[: 2 * rate], rate, label=name, physical_dimension="uV")
        for name, rate in rates.items()
    ]
    signals.append(
        edfio.EdfSignal(np.arange(8000.0) // 8 == 400, 4000, label="TTL", physical_range=(0, 1))
    )
    edfio.Edf(signals).write(path := tmp_path / "a.edf")

    def selected(channel):
        nodes = {"select": {"type": "select", "input": "source", "params": {"channel": channel}}}
        graph = {"nodes": {"source": {"type": "recording"}} | nodes}
        return sweepgraph.run(graph, path, keep=["select"]).outputs["select"][0]

    for channel, rate in ("abr", 2000), ("Fz", 250):
        signal = selected(channel)
        assert (signal.sfreq, signal.events[0].sample) == (rate, 0.8 * rate)
        np.testing.assert_allclose(signal.data[0], NOISE[: 2 * rate] * 1e-6, atol=1e-9)
    assert "ABR at 2000 Hz is left out" in describe(path)["warnings"][0]
    with pytest.raises(InputError, match="share one rate"):
        selected("ABR-Fz")


@pytest.mark.parametrize("name", ["test.edf", "test.bdf", "test_edf_stim_channel.edf"])
def test_real_edf_samples_equal_mnes(shared, name):
    path = shared(f"data/formats/mne_python/{name}")
    (ours,) = Recording(unit="uV").opener.open(path)
    theirs = mne.io.read_raw(path, verbose="error").get_data(ours.channels[:3], 7, ours.length - 9)
    np.testing.assert_allclose(ours.load(7, ours.length - 9)[:3], theirs, atol=1e-11)


def test_edf_annotations_in_latin_1(tmp_path, read):
    signal = edfio.EdfSignal(NOISE, 1000, label="Cz", physical_dimension="uV")
    content = edfio.Edf([signal], annotations=[edfio.EdfAnnotation(2.5, 0, "TXne")]).to_bytes()
    (tmp_path / "a.edf").write_bytes(content.replace(b"TXne", b"T\xf6ne"))
    found = read(tmp_path / "a.edf")
    assert found.events == [(2500, "T?ne")] and "not UTF-8" in found.warnings


@pytest.mark.parametrize("xmin", [0.0, -0.1])
def test_an_epochs_event_is_the_one_at_time_zero(tmp_path, read, xmin):
    zero = 1 - xmin * 200
    events = [("cue", 200 * i + zero - 9, i + 1, 0) for i in range(4) if xmin]
    events += [("ab"[i % 2], 200 * i + zero, i + 1, 10 * i) for i in range(4)]
    events += [("press", 200 * i + zero + 50, i + 1, 0) for i in (1, 2)]
    fields = {"nbchan": 5, "trials": 4, "pnts": 200, "srate": 200.0, "xmin": xmin}
    fields |= {"xmax": xmin + 0.995, "data": NOISE.reshape(5, 200, 4)}
    fields["chanlocs"] = np.array([(name,) for name in "ABCDE"], [("labels", "O")])
    fields["event"] = np.array(events, [(name, "O") for name in ("type", "latency", "epoch", "dB")])
    fields["epoch"] = np.array([(0,)] * 4, [("event", "O")])
    scipy.io.savemat(tmp_path / "a.set", fields)
    found = read(tmp_path / "a.set")
    assert (found.labels["event"], found.labels["level"]) == ([*"abab"], [0, 10, 20, 30])
    np.testing.assert_allclose(found.data[1], NOISE.reshape(5, 200, 4)[..., 1] * 1e-6, rtol=1e-6)


def test_fieldtrip_trials_of_two_channels(tmp_path, read):
    trials, times = np.empty(10, object), np.empty(10, object)
    for i, trial in enumerate(NOISE.reshape(10, 2, 200)):
        trials[i], times[i] = trial, np.arange(-20, 180) / 1000
    data = {"trial": trials, "time": times, "label": np.array(["Cz", "M1"], object)}
    scipy.io.savemat(tmp_path / "a.mat", {"x": data | {"trialinfo": [[1, 30], [2, 40]] * 5}})
    found = read(tmp_path / "a.mat")
    assert (found.sfreq, found.tmin, found.channels) == (1000, -0.02, ("Cz", "M1"))
    assert found.labels == {"event": [1, 2] * 5, "trialinfo_2": [30, 40] * 5}
    np.testing.assert_allclose(found.data, NOISE.reshape(10, 2, 200) * 1e-6)


@pytest.mark.parametrize(
    ("event", "count"), [("loud", 4), ("LOUD/left", 2), (3, 2), (["left", 2], 6)]
)
def test_mnes_event_names_work_as_codes(event, count):
    names = {"loud/left": 1, "loud/right": 2, "quiet/left": 3, "quiet/right": 4}
    events = np.c_[np.arange(8), np.zeros(8, int), np.arange(8) % 4 + 1]
    info, data = mne.create_info(["Cz"], 1e4, "eeg"), NOISE.reshape(8, 1, 500) * 1e-6
    epochs = mne.EpochsArray(data, info, events, event_id=names, verbose="error")
    result = sweepgraph.run("abr-mouse", epochs, event=event)
    assert [row.sweeps_used for row in result.conditions] == [count]
    assert "pooled" not in str(result.warnings)


def test_simulated_recordings_stay_marked(tmp_path, known, read, cli):
    events = np.array(known.events)
    pybv.write_brainvision(
        data=known.volts,
        sfreq=1e3,
        ch_names=[*"ab"],
        fname_base="a",
        folder_out=tmp_path,
        events=events,
    )
    header = tmp_path / "a.vhdr"
    assert not read(header).run.simulated
    header.write_text(header.read_text("utf-8") + "\nsimulated=true\n", "utf-8")
    assert cli("run", "abr", header, "--out", tmp_path / "out", "--keep", "screen").code == 0
    signal = edfio.EdfSignal(NOISE, 1000, label="Cz", physical_dimension="uV")
    notes, field = [edfio.EdfAnnotation(1, 0, "a")], edfio.Recording(additional=["Simulated"])
    edfio.Edf([signal], annotations=notes, recording=field).write(tmp_path / "a.edf")
    for name in "a.vhdr", "a.edf", "out/outputs/screen.npz":
        assert read(tmp_path / name).run.simulated
