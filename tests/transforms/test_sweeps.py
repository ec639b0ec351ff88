"""Filters, epoching, rejection and averages, against closed forms, SciPy and MNE."""

import mne
import numpy as np
import pytest
import scipy.signal
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import Event, Signal, Sweeps
from sweepgraph.testing import example_signal, example_sweeps


def through(source, chunk=None, **nodes):
    """Runs a chain of nodes, each given by its type, and keeps the last one's output."""
    chain, last = {"source": {"type": "recording"}}, "source"
    for name, params in nodes.items():
        chain[name], last = {"type": name, "input": last, "params": params}, name
    result = sweepgraph.run({"nodes": chain}, source, chunk=chunk, keep=[last])
    return result, result.outputs[last]


def gain_at(frequency, **node):
    times = np.arange(40_000) / 10_000
    _, (out,) = through(Signal(np.sin(2 * np.pi * frequency * times), 10_000.0), **node)
    return out.data[0, 20_000:].std() * np.sqrt(2)


@pytest.mark.parametrize("frequency", [20, 100, 400, 1000, 3000])
def test_the_butterworth_gain_follows_its_closed_form(frequency):
    at, low, high = np.tan(np.pi * np.array([frequency, 100, 1000]) / 10_000)
    expected = ((1 + (low / at) ** 6) * (1 + (at / high) ** 6)) ** -0.5
    assert gain_at(frequency, filter={"band": [100, 1000], "order": 3}) == pytest.approx(expected)


def test_a_bessel_filter_is_3_db_down_at_its_edge_and_hardly_overshoots():
    bessel = {"band": [0, 200], "order": 4, "design": "bessel"}
    assert gain_at(200, filter=bessel) == pytest.approx(0.5**0.5, rel=1e-3)
    _, (out,) = through(Signal(np.repeat([0.0, 1.0], 500), 10_000.0), filter=bessel)
    assert 1 < out.data.max() < 1.01


def test_a_notch_removes_its_harmonics_only():
    notch = {"frequency": 60, "harmonics": 2}
    assert [round(gain_at(f, notch=notch), 2) for f in (60, 90, 120, 180)] == [0, 1, 0, 1]


def test_sweeps_are_filtered_without_delay():
    sweeps = example_sweeps()
    _, (out,) = through(sweeps, filter={"band": [0, 2000]})
    expected = scipy.signal.sosfiltfilt(
        scipy.signal.butter(2, 2000, fs=sweeps.sfreq, output="sos"), sweeps.data
    )
    np.testing.assert_allclose(out.data[..., 40:-40], expected[..., 40:-40], atol=1e-12)


@given(chunk=st.integers(50, 3000))
def test_epochs_are_those_of_mne_wherever_chunks_end(chunk):
    signal = example_signal(12)
    raw = mne.io.RawArray(signal.data, mne.create_info(1, signal.sfreq, "eeg"), verbose="error")
    events = [[event.sample, 0, 1] for event in signal.events]
    peer = mne.Epochs(raw, events, tmin=-0.002, tmax=0.015, baseline=None, verbose="error")
    _, found = through(signal, chunk, epoch={"window": ["-2 ms", "15 ms"]})
    np.testing.assert_array_equal(Sweeps.join(found).data, peer.get_data(verbose="error")[..., :-1])


def test_windows_follow_the_stimulus_and_the_condition():
    events = Event(100, {"level": 0, "duration": 0.017}), Event(300, {"level": 30})
    own = [{"when": {"level": 30}, "window": [0.005, 0.01]}]
    _, found = through(
        Signal(np.arange(500.0), 1000.0, events=events),
        epoch={"window": [0, 0.01], "after": "offset", "windows": own},
    )
    assert [sweeps.data[0, 0, [0, -1]].tolist() for sweeps in found] == [[117, 126], [305, 309]]


@pytest.mark.parametrize("chunk", [None, 333])
def test_a_nan_a_flat_stretch_and_a_gap_cost_only_the_sweeps_that_they_touch(chunk):
    signal = example_signal()
    at = [event.sample for event in signal.events]
    data = signal.data.copy()
    data[0, at[3] + 50] = np.nan
    data[0, at[10] + 20 : at[10] + 150] = 0
    cut = at[20] + 100
    first = signal.replace(data=data[:, :cut])
    second = Signal(data[:, cut + 5 :], signal.sfreq, cut + 5, signal.channels)
    result, found = through([first, second], chunk, epoch={"window": [0, 0.015]}, screen={})
    rows = Sweeps.join(found)
    reasons = rows.rejected[np.argsort(rows.onsets)]
    assert {i: why for i, why in enumerate(reasons) if why} == {
        3: "not finite",
        10: "flat",
        20: "incomplete",
    }
    assert "1 flat, 1 incomplete" in result.warnings[0]


def test_a_nan_does_not_spread_through_a_causal_filter():
    data = example_signal().data.copy()
    data[0, 1000] = np.nan
    _, found = through(Signal(data, 16000.0), 700, filter={"band": [30, 1500]})
    filtered = np.concatenate([chunk.data[0] for chunk in found])
    assert np.flatnonzero(np.isnan(filtered)).tolist() == [1000]


def test_rejection_by_amplitude():
    sweeps = example_sweeps()
    _, (out,) = through(sweeps, reject={"limit": "3.5 uV"})
    np.testing.assert_array_equal(out.good, np.abs(sweeps.data).max(axis=(1, 2)) <= 3.5e-6)


@pytest.mark.parametrize("chunk", [None, 7])
def test_averages_follow_their_definitions(chunk):
    data = np.random.default_rng(0).normal(size=(50, 1, 30)) * np.arange(1, 51)[:, None, None]
    a, b = data[::2].mean(axis=0), data[1::2].mean(axis=0)
    weighted = np.average(data, axis=0, weights=1 / data.var(axis=(1, 2)))
    for params, expected in [
        ({"weighting": "noise"}, [weighted]),
        ({"output": "ab"}, [a, b]),
        ({"output": "plus_minus"}, [(a - b) / 2]),
        ({}, [data.mean(axis=0)]),
    ]:
        result, (out,) = through(Sweeps(data, 1000.0), chunk, average=params)
        np.testing.assert_allclose(out.data, expected)
    standard_error = np.sqrt(data.var(axis=0, ddof=1).mean() / 50)
    assert result.conditions[0].values["residual_noise"] == pytest.approx(standard_error)


def drifting(seed, drift, size=1e-6, hum=0.0):
    """A minute of sweeps at 21.1 a second, whose latency grows by ``drift`` seconds."""
    rng, onsets = np.random.default_rng(seed), np.arange(1266) / 21.1
    times = np.arange(110) / 5000
    lag = times - 0.01 - drift * onsets[:, None] / 60
    data = size * np.exp(-((lag / 1.5e-3) ** 2)) * np.cos(2 * np.pi * 500 * lag)
    data += sum(hum / k * np.sin(2 * np.pi * 50 * k * (times + onsets[:, None])) for k in (1, 3, 5))
    return Sweeps(data + rng.normal(0, 2e-6, data.shape), 5000.0, onsets=onsets)


@pytest.mark.parametrize("chunk", [None, 7])
@pytest.mark.parametrize("drift", [-5e-3, 1e-3, 3e-3])
def test_a_drifting_latency_is_measured(drift, chunk):
    (warning,) = through(drifting(0, drift), chunk, check_drift={})[0].warnings
    assert float(warning.split(" by ")[1].split()[0]) == pytest.approx(drift * 1e3, rel=0.11)


@pytest.mark.parametrize(("size", "hum"), [(0, 0), (3e-7, 0), (1e-5, 0), (0, 1e-4)])
def test_noise_hum_and_a_steady_response_do_not_drift(size, hum):
    for seed in range(5):
        assert not through(drifting(seed, 0, size, hum), check_drift={})[0].warnings
