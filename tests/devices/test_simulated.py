import numpy as np
import pytest
import scipy.signal
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from sweepgraph import Condition
from sweepgraph_devices.simulator.subject import SimulatedSubject

# Elberling et al. 2010: latency in ms and amplitude in nV, each as mean and SD.
WAVE_V = {20: (7.60, 0.79, 256, 61), 40: (6.59, 0.74, 368, 92), 60: (5.88, 0.25, 407, 91)}


def subject(seed=0, **params):
    node = SimulatedSubject(**params)
    node.run.seed = seed
    node.start()
    return node


def evoke(gain=1, seed=0, variability=0, **params):
    labels = {name: params.pop(name, None) for name in ("level", "frequency", "ear", "event")}
    return subject(seed, variability=variability, **params).evoke(Condition(labels), gain)[0]


def wave_v(response, sfreq=19200):
    peak = response.argmax()
    return peak / sfreq * 1e3, np.ptp(response[peak : peak + round(0.003 * sfreq)]) * 1e9


def record(chunk=None, seed=0, **params):
    chunks = list(subject(seed, **params).read(chunk))
    return np.hstack([c.data[0] for c in chunks]), [e for c in chunks for e in c.events]


@pytest.mark.parametrize("level", WAVE_V)
def test_wave_v_over_many_subjects(level):
    found = np.array([wave_v(evoke(level=level, seed=seed, variability=1)) for seed in range(60)])
    means, spreads = np.reshape(WAVE_V[level], (2, 2)).T
    assert (np.abs(found.mean(axis=0) - means) < 0.5 * spreads).all()
    # Latencies at low levels spread less than the published ones, and amplitudes about as much.
    assert 0.15 < found[:, 0].std() < 1.2 * spreads[0]
    assert found[:, 1].std() == pytest.approx(spreads[1], rel=0.35)


def test_waves_i_iii_and_v_at_80_db():
    response = evoke(level=80)
    peaks = scipy.signal.find_peaks(response, height=0, prominence=20e-9)[0] / 19.2
    assert peaks == pytest.approx([1.5, 3.7, 5.6], abs=0.15)
    assert wave_v(evoke(level=80, preset="infant"))[0] > 6.4


def test_a_chirp_beats_a_click_only_while_it_matches_the_cochlea():
    click = wave_v(evoke(level=40))[1]
    assert 1.5 < wave_v(evoke(level=40, stimulus="neely_chirp"))[1] / click < 2.2
    too_slow = evoke(level=40, stimulus="neely_chirp", shape={"design_level": 10})
    assert wave_v(too_slow)[1] < 1.1 * click


@pytest.mark.parametrize("frequency", [500, 1000, 2000, 4000])
def test_narrow_band_latency_follows_neely(frequency):
    neely = 5 + 12.9 * 5**-0.5 * (frequency / 1000) ** -0.413
    latency = wave_v(evoke(level=20, frequency=frequency, stimulus="tone_burst"))[0]
    half_of_the_rise = 1e3 / frequency
    assert latency - half_of_the_rise == pytest.approx(neely, abs=1)


def test_the_audiogram_is_heard_by_frequency_and_ear():
    hearing = {"left": {1000: 20, 4000: 50}, "right": 70}

    def responds(level, frequency, ear="left", **more):
        params = {"stimulus": "tone_burst", "response": "cortical", "hearing": hearing} | more
        return evoke(level=level, frequency=frequency, ear=ear, **params).any()

    assert responds(22, 1000) and not responds(19, 1000)
    assert responds(52, 4000) and not responds(47, 4000)
    assert not responds(69, 1000, "right")
    # A deaf ear seems to respond through the other one, until that is masked.
    hearing = {"left": 0, "right": "deaf"}
    assert responds(70, 1000, "right") and not responds(70, 1000, "right", masking=30)


def test_size_growth_a_conductive_loss_and_the_rate():
    usual = evoke(level=20)
    assert evoke(level=20, size=0.5) == pytest.approx(usual / 2, abs=1e-12)
    assert evoke(level=50, conductive=30) == pytest.approx(usual, abs=1e-12)
    assert np.ptp(evoke(level=20, growth=2)) == pytest.approx(np.ptp(evoke(level=10)), rel=0.1)
    assert 0.7 < np.ptp(evoke(level=20, rate=90)) / np.ptp(usual) < 0.9


def test_a_mouses_other_ear_can_be_masked():
    params = {"preset": "mouse", "hearing": {"left": 10, "right": "deaf"}}
    params |= {"level": 85, "frequency": 32000, "ear": "right"}
    assert evoke(**params).any() and not evoke(masking=20, **params).any()


def test_cortical_responses():
    loud, quiet = (evoke(response="cortical", level=db, frequency=1000) for db in (70, 8))
    assert 10e-6 < np.ptp(loud) < 15e-6 and 3e-6 < np.ptp(quiet) < 5e-6
    assert 0.1 <= loud.argmin() / 640 < quiet.argmin() / 640 <= 0.16
    assert 0.16 <= loud.argmax() / 640 < quiet.argmax() / 640 <= 0.27
    rare = evoke(response="cortical", level=70, frequency=1000, oddball=0.2, event=2)
    assert 0.3 < (rare - loud).argmax() / 640 < 0.4
    events = record(response="cortical", oddball=0.2, levels=[70], sweeps=400)[1]
    assert len(events) == 400 and 55 < sum(e.labels["event"] == 2 for e in events) < 105


def test_emissions_survive_the_nonlinear_train_where_the_ear_is_healthy():
    def bands(hearing):
        one, other = (evoke(g, response="emission", level=80, hearing=hearing) for g in (1, -3))
        size = np.abs(np.fft.rfft((3 * one + other)[64:512] * np.hanning(448), 2500)) ** 2
        return np.array([size[80:150].sum(), size[300:500].sum()])

    high, all_of_it = bands("high_frequency") / bands("normal"), bands("pantonal") / bands("normal")
    assert high[0] > 0.8 and high[1] < 0.01 and all_of_it.max() < 0.01


def test_the_recording_holds_the_response_at_its_events():
    data, events = record(levels=[60], sweeps=4, noise=0, polarity="alternating", artefact=1e-5)
    sweeps = np.array([data[e.sample : e.sample + 300] for e in events])
    assert np.sign(sweeps[:, 0]).tolist() == [e.labels["polarity"] for e in events] == [1, -1] * 2
    assert sweeps.mean(axis=0) == pytest.approx(evoke(level=60, variability=1)[:300], abs=1e-12)
    data, events = record(levels=[60], sweeps=300, noise=0, latency_jitter=0.5e-3)
    latencies = [data[e.sample : e.sample + 300].argmax() / 19.2 for e in events]
    assert np.std(latencies) == pytest.approx(0.5, rel=0.15)


def test_kinds_of_noise():
    def noise(**params):
        return record(**{"hearing": "deaf", "levels": [0], "sweeps": 600, "drift": 0} | params)[0]

    plain = noise()
    f, power = scipy.signal.welch(plain, 19200, nperseg=8192)
    band = (f >= 30) & (f <= 1500)
    assert np.sqrt(power[band].sum() * f[1]) == pytest.approx(2.5e-6, rel=0.03)
    assert np.polyfit(np.log(f[band]), np.log(power[band]), 1)[0] == pytest.approx(-1, abs=0.1)
    assert abs(scipy.stats.kurtosis(plain)) < 0.1 < 1 < scipy.stats.kurtosis(noise(tails=3))
    assert scipy.stats.skew(noise(heartbeat=40e-6)) > 1
    assert scipy.stats.kurtosis(noise(muscle=30e-6, muscle_rate=0.5)) > 3
    assert np.std(np.log([part.std() for part in np.array_split(noise(drift=6), 25)])) > 0.2
    hum = noise(hum=1e-6, mains=60) - plain
    assert np.abs(np.fft.rfft(hum[:19200]))[60] / 9600 == pytest.approx(1e-6)
    assert (noise(slow_waves=1e-5) - plain).std() == pytest.approx(1e-5, rel=0.25)
    echo = noise(correlation=0.6, rate=20, jitter=0)
    assert np.corrcoef(echo[960:], echo[:-960])[0, 1] == pytest.approx(0.6, abs=0.05)


@settings(max_examples=8)
@given(st.integers(40, 30000))
def test_chunks_do_not_matter_but_the_seed_does(chunk):
    params = {"sweeps": 10, "tails": 4, "hum": 1e-6, "heartbeat": 1e-5, "muscle": 1e-5}
    params |= {"latency_jitter": 2e-4, "correlation": 0.3, "interleave": True, "muscle_rate": 2}
    whole, pieces = record(**params), record(chunk, **params)
    assert np.array_equal(whole[0], pieces[0]) and whole[1] == pieces[1]
    assert not np.array_equal(whole[0][:99], record(seed=1, **params)[0][:99])


def test_the_response_is_added_to_a_real_background(shared):
    path = next(shared("data/eeg-rest").glob("*.xdf"))
    params = {"response": "cortical", "background": path, "levels": [60], "sweeps": 5000}
    node = subject(**params)
    chunks = list(node.read(None))
    deaf, events = record(hearing="deaf", **params)
    assert chunks[0].sfreq == pytest.approx(250, rel=0.01) and "ended" in node.run.warnings[-1]
    added = np.hstack([c.data[0] for c in chunks]) - deaf
    truth = node.evoke(Condition(events[3].labels))[0]
    assert added[events[3].sample :][: len(truth)] == pytest.approx(truth, abs=1e-10)
