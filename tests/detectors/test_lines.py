"""The detector of spectral lines, and the graph assr."""

import numpy as np
import pytest
import scipy
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import Event, Signal, SweepgraphError, Sweeps
from sweepgraph_detectors.lines import statistics
from sweepgraph_detectors.lines.boundaries import boundary, looks
from sweepgraph_detectors.lines.sequential import Rule
from sweepgraph_detectors.lines.spectrum import Layout, plan

TIMES = np.arange(500) / 500
LINE = plan(Layout(500, 500.0, 0.0, (85.0,)))[0][0]


def gaussian(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2)).view(complex)[..., 0] / 2**0.5


def sweeps(lines=(), count=40, locked=True, seed=0, **labels):
    """One second each, in noise that gives a line 90 nV of error."""
    rng = np.random.default_rng(seed)
    data = rng.normal(0, 1e-6, (count, len(TIMES)))
    for rate, amplitude in dict(lines).items():
        phases = 1.0 if locked else rng.uniform(0, 2 * np.pi, (count, 1))
        data += amplitude * np.cos(2 * np.pi * rate * TIMES + phases)
    return Sweeps(data, 500.0, labels={k: np.resize(v, count) for k, v in labels.items()})


def simulated(**subject):
    return {f"source.simulate.{name}": value for name, value in subject.items()}


def by_rate(source, **params):
    return {r.condition["rate"]: r for r in sweepgraph.run("assr", source, **params).conditions}


def found_after(values, method, alpha=0.05):
    count, found = values.shape[1], np.zeros(len(values), int)
    for n in looks(count):
        hit = Rule(LINE, 1, method).p_value(values[:, :n]) < boundary(alpha, count, n, n == count)
        found[hit & (found == 0)] = n
    return found


@given(st.floats(20, 40), st.floats(-3, 3), st.floats(1.2, 9))
def test_a_line_off_the_bins_is_measured_exactly_beside_hum_drift_and_another(rate, phase, apart):
    line = plan(Layout(500, 500.0, 0.2, (rate, rate - apart), hum=(50.0,)))[0][0]
    t = 0.2 + TIMES
    data = np.cos(2 * np.pi * rate * t + phase) + 30 * np.sin(2 * np.pi * (rate - apart) * t)
    values = line.measure(data + 1e3 * np.sin(2 * np.pi * 50 * t) + 1e4 * t**2)
    assert values[0] == pytest.approx(np.exp(1j * phase), abs=1e-6)
    assert np.abs(values[1:]).max() < 1e-6


def test_the_textbook_tests_agree_with_their_distributions():
    values = gaussian(12, 25) + np.eye(25)[0] * 0.5
    line, n = values[:, 0], 12
    powers = np.abs(values.mean(axis=0)) ** 2
    assert statistics.f_test(values) == pytest.approx(
        scipy.stats.f.sf(powers[0] / powers[1:].mean(), 2, 48)
    )
    msc = abs(line.sum()) ** 2 / (n * (abs(line) ** 2).sum())
    assert statistics.coherence(values) == pytest.approx(scipy.stats.beta.sf(msc, 1, n - 1))
    xy = np.array([line.real, line.imag])
    t2 = n * xy.mean(axis=1) @ np.linalg.solve(np.cov(xy), xy.mean(axis=1))
    assert statistics.hotelling(values) == pytest.approx(
        scipy.stats.f.sf(t2 * (n - 2) / (2 * (n - 1)), 2, n - 2)
    )


@pytest.mark.parametrize("ends", [13, 100])
def test_a_random_walk_crosses_the_boundaries_as_often_as_planned(ends):
    walks = np.cumsum(gaussian(20000, ends), axis=1)
    steps = [*(n for n in looks(100) if n < ends), ends]
    crossed = [
        np.exp(-(abs(walks[:, n - 1]) ** 2) / n) < boundary(0.05, 100, n, n == ends) for n in steps
    ]
    assert np.any(crossed, axis=0).mean() == pytest.approx(0.8 * 0.05, abs=0.004)


@pytest.mark.parametrize("method", ["either", "power"])
@pytest.mark.parametrize("shape", ["flat", "sloping", "step"])
def test_noise_of_any_slope_and_level_is_present_at_no_more_than_alpha(method, shape):
    offsets = np.append(0, LINE.offsets)
    gains = {"flat": 1, "sloping": 10 ** (-offsets / 20), "step": np.where(offsets > 0, 0.1, 1)}
    levels = np.random.default_rng(1).lognormal(0, 0.4, (1500, 16, 1))
    found = found_after(gaussian(1500, 16, 25) * gains[shape] * levels, method)
    assert (found > 0).mean() <= 0.05


def test_the_default_needs_fewer_sweeps_than_the_f_test():
    values = gaussian(300, 100, 25) + 0.5 * np.eye(25)[0]
    default, f_test = (found_after(values, method, 0.01) for method in ("either", "f_test"))
    assert np.where(default, default, 100).mean() < np.where(f_test, f_test, 100).mean()


def test_a_locked_line_gets_its_amplitude_phase_and_noise():
    rows = by_rate(sweeps({40.3: 200e-9}, 200), rates=[40.3, 85])
    assert [row.decision for row in rows.values()] == ["present", "absent"]
    values = rows[40.3].values
    assert values["amplitude"] == pytest.approx(200e-9, rel=0.08)
    assert values["phase"] == pytest.approx(1, abs=0.08)
    assert values["noise"] == pytest.approx(2e-6 / np.sqrt(500 * 200), rel=0.1)


def test_a_line_without_a_phase_is_found_by_the_default_and_measured_in_single_sweeps():
    data = sweeps({40: 150e-9}, 100, locked=False)
    row = by_rate(data, rates=40)[40]
    assert row.decision == "present" and row.values["phase"] is None
    assert row.values["amplitude"] == pytest.approx(150e-9, rel=0.15)
    assert by_rate(data, rates=40, statistic="coherence")[40].decision != "present"


def test_a_transient_or_a_line_at_another_rate_is_no_response():
    transient = 1e-4 * np.exp(-(((TIMES - 0.3) / 0.004) ** 2))
    data = sweeps({88.4: 1e-6})
    assert by_rate(data, rates=87)[87].decision != "present"
    rows = by_rate(data.replace(data=data.data + transient), rates=[35, 40, 75])
    assert not any(row.decision == "present" for row in rows.values())


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ([50], "mains hum at 50"),
        ([120.4], "mains hum at 120"),
        ([40, 40.5], "the rate 40"),
        ([2], "outside"),
        ([{"rate": 40, "ear": "left"}, {"rate": 80, "ear": "right"}], "harmonic of 40"),
    ],
)
def test_a_line_that_cannot_be_told_from_another_is_inconclusive(rates, words):
    strong = dict.fromkeys([2, 40, 50, 80, 120.4], 1e-6)
    row = list(by_rate(sweeps(strong, 5), rates=rates).values())[-1]
    assert row.decision == "inconclusive" and words in row.note


def test_naming_the_mains_frees_the_other_ones_harmonics():
    assert by_rate(sweeps({100: 1e-6}), rates=100, mains=60)[100].decision == "present"


def test_a_label_gives_the_rate_and_given_rates_keep_its_conditions_apart():
    data = Sweeps.join([sweeps({rate: 1e-6}, 9, seed=rate, rate=rate) for rate in (40, 85)])
    assert [row.decision for row in by_rate(data).values()] == ["present"] * 2
    rows = sweepgraph.run("assr", data, rates=[40, 85]).conditions
    found = {
        (r.condition["stimulus_rate"], r.condition["rate"]) for r in rows if r.decision == "present"
    }
    assert len(rows) == 4 and found == {(40, 40), (85, 85)}


def test_overlapping_sweeps_count_once():
    noise = np.random.default_rng(0).normal(0, 1e-6, 10500)
    signal = Signal(noise, 500.0, events=tuple(Event(at) for at in range(0, 10000, 50)))
    result = sweepgraph.run("assr", signal, rates=40)
    assert result.conditions[0].sweeps_used <= 23 and "overlap" in " ".join(result.warnings)


def test_a_lasting_sound_is_cut_into_sweeps_that_keep_the_triggers_phase():
    data = np.random.default_rng(0).normal(0, 1e-6, 500 * 70)
    for onset, stop in (300, 10500), (10500, 25500):
        data[onset:stop] += 1e-7 * np.cos(2 * np.pi * 40.3 * np.arange(stop - onset) / 500 + 1)
    signal = Signal(data, 500.0, events=(Event(300), Event(10500)))
    assert "duration=" in sweepgraph.run("assr", signal, rates=40.3).warnings[0]
    for chunk in None, 333:
        settings = {"rates": [40.3, 85], "smallest_response": None, "window": [0.1, 1]}
        result = sweepgraph.run("assr", signal, chunk=chunk, duration=30, **settings)
        found, other = result.conditions
        # The first sound ends at the second trigger, and the second after its 30 s.
        assert (other.sweeps_used, result.warnings) == (22 + 33, [])
        assert found.decision == "present" and found.values["phase"] == pytest.approx(1, abs=0.25)
        assert found.values["amplitude"] == pytest.approx(1e-7, rel=0.25)


def test_a_window_that_outlasts_the_sound_rules_nothing_out():
    assert by_rate(sweeps(count=200, duration=1.0), rates=85)[85].decision == "absent"
    row = by_rate(sweeps(count=200, duration=0.3), rates=85)[85]
    assert row.decision == "inconclusive" and "end of the sound" in row.note


@pytest.mark.parametrize(
    ("rates", "words"), [(None, "give the rates"), (300, "half of"), ([40, 40], "twice")]
)
def test_rates_that_cannot_be_meant_are_refused(rates, words):
    with pytest.raises(SweepgraphError, match=words):
        by_rate(sweeps(count=2), rates=rates)


@pytest.mark.parametrize("run", ["14.42.41", "14.47.09"])
def test_each_real_tone_is_found_at_its_own_rate_only(shared, run):
    path = shared(f"data/steady-state/data_2017-09-27-{run}.csv")
    settings = {"channel": "TP10", "rates": [40.018, 45], "window": [0.15, 3]}
    batch, streamed = (sweepgraph.run("assr", path, chunk=c, **settings) for c in (None, 100))
    rows = [(r.condition, r.decision, r.sweeps_used) for r in batch.conditions]
    assert rows == [(r.condition, r.decision, r.sweeps_used) for r in streamed.conditions]
    assert {(c["event"], c["rate"]) for c, found, _ in rows if found == "present"} == {
        (1, 45),
        (2, 40.018),
    }


def test_each_simulated_carrier_gets_its_own_threshold_in_batch_and_streamed(tmp_path):
    rates = [
        {"rate": 37, "frequency": 500, "ear": "left"},
        {"rate": 40, "frequency": 4000, "ear": "left"},
        {"rate": 43, "frequency": 4000, "ear": "right"},
    ]
    subject = {"hearing": {"left": {500: 0, 4000: 35}, "right": "deaf"}, "levels": [50, 25]}
    settings = {"rates": rates, **simulated(**subject, sweeps=40, noise=4e-7)}
    batch = sweepgraph.run("assr", out=tmp_path, **settings)
    streamed = sweepgraph.run("assr", chunk=777, **settings)
    assert {t.condition["rate"]: t.threshold for t in batch.thresholds} == {
        37: 25,
        40: 50,
        43: None,
    }
    assert [(r.decision, r.sweeps_used) for r in batch.conditions] == [
        (r.decision, r.sweeps_used) for r in streamed.conditions
    ]
    curves = batch.plot("audiogram").axes[0].get_legend_handles_labels()[1]
    assert len(curves) == 2
    assert "Growth with level" in (tmp_path / "report.html").read_text("utf-8")


def test_the_simulated_amplitude_at_39_hz_is_the_published_one():
    subject = {"levels": [60], "sweeps": 3, "noise": 1e-9, "variability": 0}
    row = by_rate(None, rates=39, window=[0.05, 1], **simulated(**subject))[39]
    assert row.values["amplitude"] == pytest.approx(228.6e-9, rel=0.03)  # Kaf and Danesh (2008)
