import numpy as np
import pytest
import sweepgraph
from sweepgraph import Sweeps
from sweepgraph_features import latency_corrected_average
from sweepgraph_features.waves.peaks import Resampled

SFREQ = 10_000
times = np.arange(200) / SFREQ


def wave(latency, size=1e-6):
    """A peak at the latency and a trough 0.8 ms after it, ``size`` apart."""
    phase = (times - latency - 4e-4) / 4e-4
    return -size * phase * np.exp((1 - phase**2) / 2) / 2


def recording(waves, noise=2e-7, count=100, **labels):
    data = np.repeat(waves, count, axis=0)
    data = data + np.random.default_rng(0).normal(0, noise, data.shape)
    return Sweeps(data, SFREQ, labels={k: np.repeat(v, count) for k, v in labels.items()})


def run(sweeps, **nodes):
    names = ["source", *nodes]
    rest = {
        n: {"type": n, "input": names[i], "params": p} for i, (n, p) in enumerate(nodes.items())
    }
    return sweepgraph.run({"nodes": {"source": {"type": "recording"}, **rest}}, sweeps)


def test_three_waves_are_measured_from_the_onset_and_the_offset():
    abr = wave(0.0036, 4e-7) + wave(0.0057, 5e-7) + wave(0.00763)
    sweeps = recording([abr, 0 * abr], 1e-7, level=[80, 0], duration=[0.002] * 2)
    silent, loud = (row.values for row in run(sweeps, waves={}).conditions)
    assert silent == {"wave_v_latency": None, "wave_v_amplitude": None}
    for name, latency, size in ("i", 0.0036, 4e-7), ("iii", 0.0057, 5e-7), ("v", 0.00763, 1e-6):
        assert loud[f"wave_{name}_latency"] == pytest.approx(latency, abs=5e-5)
        assert loud[f"wave_{name}_offset_latency"] == pytest.approx(latency - 0.002, abs=5e-5)
        assert loud[f"wave_{name}_amplitude"] == pytest.approx(size, rel=0.1)


def test_noise_weighting_sees_past_artefacts():
    sweeps = recording([wave(0.007)])
    spoilt = sweeps.replace(
        data=sweeps.data + wave(0.012, 1e-3) * (np.arange(100) == 3)[:, None, None]
    )
    plain, weighted = (
        run(spoilt, waves={"weighting": w}).conditions[0] for w in ("plain", "noise")
    )
    assert plain.values["wave_v_latency"] is None
    assert weighted.values["wave_v_latency"] == pytest.approx(0.007, abs=1e-4)


def test_intervals_cover_the_truth_and_noise_is_seldom_a_wave():
    rng, covered, invented = np.random.default_rng(0), [], []
    smooth = np.exp(-0.5 * ((times[:, None] - times) / 3e-4) ** 2)
    for _ in range(150):
        noise = rng.normal(0, 2e-7, (60, 200)) @ smooth
        found, by_chance = (
            Resampled(noise + signal, np.ones(60), times, 200, rng).wave(
                (0.005, 0.01), 1e-3, 0.05, 0.95
            )
            for signal in (wave(0.007), 0)
        )
        covered.append(
            [
                found.latency_interval[0] < 0.007 < found.latency_interval[1],
                found.amplitude_interval[0] < 1e-6 < found.amplitude_interval[1],
            ]
        )
        invented.append(by_chance is not None)
    assert all(0.88 < part < 0.995 for part in np.mean(covered, axis=0))
    assert np.mean(invented) < 0.1


def test_latency_correction_recovers_known_shifts():
    late = np.array([-4, -2, 0, 1, 2, 3, 0, 0])
    sweeps = np.array([wave(0.007 + shift / SFREQ) for shift in late])
    average, shifts = latency_corrected_average(sweeps, 8)
    assert shifts.tolist() == late.tolist()
    assert average == pytest.approx(wave(0.007), abs=1e-12)
    params = {"block": 100, "max_shift": "0.8 ms"}
    (row,) = run(recording(sweeps), latency_corrected_average=params).conditions
    assert row.values["corrected_amplitude"] == pytest.approx(1e-6, rel=0.03)
    assert row.values["sd_of_latency"] == pytest.approx(late.std() / SFREQ)


def test_aligned_bands_add_up_and_a_silent_band_is_left_out():
    waves = [wave(0.011), wave(0.0088), wave(0.0062), 0 * times, wave(0.007, 2e-6)]
    sweeps = recording(
        waves,
        1e-7,
        frequency=[500, 1000, 2000, 4000, np.nan],
        duration=[0.002, 0.001, 0, 0, 0.001],
        level=[50] * 5,
    )
    stacked = run(sweeps, waves={}, stack={}).conditions[-1]
    assert stacked.condition == {"stimulus": "stacked", "level": 50}
    assert (stacked.values["bands_stacked"], stacked.values["bands"]) == (3, 4)
    assert stacked.values["wave_v_amplitude"] == pytest.approx(3e-6, rel=0.04)
    assert stacked.values["broadband_amplitude"] == pytest.approx(2e-6, rel=0.04)
    assert stacked.values["summed_amplitude"] < 1.5e-6


def test_a_real_adult_s_wave_v_comes_earlier_with_level(shared):
    rows = sweepgraph.run("abr-stacked", shared("data/abr-human/P3")).conditions
    found = {row.condition["level"]: row.values for row in rows}
    latencies = [found[level]["wave_v_latency"] for level in range(20, 61, 5)]
    assert latencies == sorted(latencies, reverse=True)
    # The adult means of Elberling et al. 2010, within one SD.
    for level, mean, sd in (20, 7.60, 0.79), (40, 6.59, 0.74), (60, 5.88, 0.25):
        assert found[level]["wave_v_latency"] * 1e3 == pytest.approx(mean, abs=sd)
    assert 0.0037 < found[60]["wave_iii_latency"] < 0.0045
    assert found[0]["wave_v_latency"] is None
