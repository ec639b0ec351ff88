"""Labs' own MATLAB files: a signal beside its triggers, and arrays whose axes come in any order."""

import itertools
import json
import shlex

import numpy as np
import pytest
import scipy.io
from sweepgraph import InputError

RNG = np.random.default_rng(0)
EEG = RNG.normal(0, 5e-6, (2, 4000))
ONSETS = 1 + 100 * np.arange(1, 31).reshape(10, 3).T + RNG.integers(0, 30, (3, 10))
# Levels × sweeps × channels × samples.
CUBE = np.cumsum(RNG.normal(0, 1e-6, (4, 40, 2, 50)), axis=-1)
LEVELS = [80, 60, 40, 20]


def cells(*rows):
    array = np.empty(len(rows), object)
    array[:] = rows
    return array


@pytest.fixture
def mat(tmp_path):
    def save(**variables):
        scipy.io.savemat(path := tmp_path / "my lab.mat", variables)
        return path

    return save


def expected(rows):
    return sorted((int(n) - 1, i) for i, row in enumerate(rows, 1) for n in row if n > 0)


@pytest.mark.parametrize("signal", [EEG[0], EEG[0][:, None], EEG, EEG.T], ids=range(4))
@pytest.mark.parametrize(
    "rows",
    [
        ONSETS[:1],
        ONSETS.astype("u2"),
        np.where(ONSETS > 2850, 0, ONSETS),
        np.where(ONSETS > 2850, np.nan, ONSETS),
        cells(ONSETS[0], ONSETS[1, :4]),
    ],
    ids=["list", "matrix", "zeros", "NaN", "cells"],
)
def test_sample_numbers_count_from_one(mat, read, signal, rows):
    found = read(mat(eeg=signal, trig=rows, fs=2e4), events="trig")
    assert found.events == expected(rows)
    np.testing.assert_array_equal(found.data[0], EEG[0])


def test_rows_and_events_take_the_labels_beside_them(mat, read):
    fields = {"y": EEG.T, "t_ms": np.arange(4000) / 20, "channels": ["Cz   ", "Audio"]}
    found = read(mat(rec=fields, on=ONSETS, Levels=LEVELS[:3]), events="ON")
    assert (found.sfreq, found.channels) == (2e4, ("Cz",))
    assert [labels["level"] for labels in found.labels] == LEVELS[:3] * 10
    found = read(mat(y=EEG[0], fs=2e4, on=ONSETS[0], code=[7, 9] * 5), events="on")
    assert [code for _, code in found.events] == [7, 9] * 5


@pytest.mark.parametrize("option", ["events", "trigger"])
def test_a_variable_as_long_as_the_signal_is_a_trigger_channel(mat, read, option):
    line = np.zeros(4000, bool)
    line[ONSETS[0] - 1] = True
    found = read(mat(x=EEG[0], ttl=line, fs=2e4), **{option: "ttl"})
    assert found.events == expected(ONSETS[:1]) and found.channels == ("ch1",)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (ONSETS / 2e4, "fractions.*'on_s'"),
        (np.c_[ONSETS[0], np.ones(10)], "a row of sample numbers for each condition"),
        (np.array([ONSETS[0], np.ones(10)]), "numbers repeat"),
    ],
)
def test_what_is_no_sample_number_is_refused(mat, read, values, message):
    with pytest.raises(InputError, match=message):
        read(mat(x=EEG[0], on=values, fs=2e4), events="on")


def test_the_rate_beside_the_eeg_counts(mat, read):
    path = mat(rec={"data": CUBE[0, :, 0], "fs_kHz": 20}, stim={"fs": 1e5, "wave": EEG[0, :99]})
    assert read(path).sfreq == 2e4
    with pytest.raises(InputError, match="two rates"):
        read(mat(data=CUBE[0, :, 0], fs=2e4, srate=1e5))


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_three_axes_in_any_order(mat, read, order):
    def told(*names):
        return [names[axis] for axis in order]

    path = mat(abr=CUBE[0].transpose(order), fs=2e4)
    np.testing.assert_array_equal(read(path, axes=told("trials", "channels", "time")).data, CUBE[0])
    path = mat(abr=CUBE[:, :, 0].transpose(order), fs=2e4, dB=LEVELS, polarity=[1, -1] * 20)
    for axes in None, told("level", "sweeps", "samples"):
        found = read(path, axes=axes)
        np.testing.assert_array_equal(found.data[:, 0], CUBE[:, :, 0].reshape(160, 50))
        assert found.labels == {"level": np.repeat(LEVELS, 40).tolist(), "polarity": [1, -1] * 80}


def test_a_cell_of_sweeps_for_each_level(mat, read):
    parts = np.array([CUBE[0, :, 0], CUBE[1, :35, 0], None], object)[:2]
    found = read(mat(d={"abr": parts, "fs": 2e4, "levels": [80, 60]}), variable="abr")
    assert found.labels["level"] == [80] * 40 + [60] * 40
    np.testing.assert_array_equal(found.data[40:75, 0], CUBE[1, :35, 0])


def test_four_axes_and_one_without_values(mat, read):
    found = read(mat(abr=CUBE, fs=2e4), axes=["conditions", "sweeps", "channels", "samples"])
    assert found.labels["event"] == np.repeat([1, 2, 3, 4], 40).tolist()
    np.testing.assert_array_equal(found.data, CUBE.reshape(160, 2, 50))
    with pytest.raises(InputError, match="4 different names"):
        read(mat(abr=CUBE, fs=2e4), axes=["sweeps", "samples"])


@pytest.mark.parametrize(
    ("variables", "facts"),
    [
        ({"eeg": EEG[0], "trig": ONSETS}, {"events": {"1": 10, "2": 10, "3": 10}}),
        ({"eeg": EEG, "stimTimes": ONSETS[0]}, {"events": {"1": 10}, "samples": 4000}),
        ({"abr": CUBE[0].transpose(2, 0, 1)}, {"sweeps": 40, "samples": 50}),
        ({"abr": CUBE[0, :, 0], "notes": np.ones((2, 3))}, {"sweeps": 40}),
    ],
)
def test_the_command_in_the_error_reads_the_file(mat, cli, variables, facts):
    refused = cli("inspect", mat(fs=2e4, **variables))
    assert refused.code == 2 and all(f"{name} (" in refused.err for name in variables)
    command = shlex.split(refused.err.partition(": sweepgraph ")[2])
    found = json.loads(cli(*command, "--json").out)
    assert {key: found[key] for key in facts} == facts


def test_a_real_array_of_records(shared, read, mat):
    found = read(shared("data/abr-mouse/wt-02-spl20.mat"), sfreq=24414)
    assert found.data.shape == (723, 1, 366) and set(found.labels["level"]) == {20}
    rows = cells(*found.data[:5, 0], found.data[5, 0, :100])
    found = read(mat(p=rows, fs=24414))
    assert np.isnan(found.data).any(axis=(1, 2)).tolist() == [False] * 5 + [True]
