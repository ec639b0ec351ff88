"""Is it a response? Artefacts, controls, microphonics and dead leads, on a real mouse's noise."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
import sweepgraph
from sweepgraph import Sweeps

MADE_UP = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "_artefacts.py"))
KINDS, SFREQ, artefact = (MADE_UP[name] for name in ("KINDS", "SFREQ", "artefact"))
LEVELS = np.arange(90.0, 15, -5)


@pytest.fixture(scope="module")
def mouse(shared):
    return MADE_UP["Mouse"](shared("data/abr-mouse/wt-02.npz"))


def labelled(sweeps, **labels):
    return sweeps.replace(labels={k: np.resize(v, len(sweeps)) for k, v in labels.items()})


def answer(source, graph="abr-mouse", **params):
    result = sweepgraph.run(graph, source, **params)
    return result.thresholds[0], [row.decision for row in result.conditions][::-1], result


def simulated(**subject):
    subject = {"sfreq": 8000, "noise": "1 uV", "sweeps": 400, "levels": [80, 60]} | subject
    return answer(None, "abr", **{"source.simulate": subject})


@pytest.mark.parametrize(
    ("name", "threshold", "rows", "words"),
    [
        ("pip", None, "i+", "artefact.*A window from 5"),
        ("ringing", None, "i+", "artefact.*A window from 3"),
        ("step", None, "i+", "artefact"),
        ("pip_sweeps", None, "i+", "artefact"),
        ("lopsided", 90, "pii", "one level cannot show"),
        ("pip_and_response", 70, "p{5}i+", "upper bound.*under an artefact"),
        ("crosstalk", None, "i+", "control without sound"),
        ("microphonic*", None, "ii", "both polarities"),
        ("neuropathy*", None, "aa", "microphonic was found.*clamped"),
        ("shorted", None, "i+", "too low for an electrode"),
        ("lead_off", 60, "ppii", "upper bound"),
        ("saturated", 60, "pppp", "at or below"),
        ("one_level", None, "i", "^cannot be judged"),
        ("late_wave*", 70, "p", "one level cannot show.*record"),
    ],
)
def test_the_known_ears(ears, name, threshold, rows, words):
    graph = "abr" if "*" in name else "abr-mouse"
    found, decisions, result = answer(ears / f"{name.strip('*')}.npz", graph)
    assert found.threshold == threshold and re.search(words, found.note)
    assert re.fullmatch(rows, "".join(decision[0] for decision in decisions))
    if threshold is None or name == "pip_and_response":
        assert not any(row.values.get("wave_i_latency") for row in result.conditions)


def test_a_deaf_ear_s_artefacts_get_no_threshold_from_averages(mouse):
    parts = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        added = artefact(KINDS[seed % 6], LEVELS, rng.choice([80, 70, 60]), rng)
        parts.append(
            labelled(mouse.series(LEVELS, 200, added, rng, True), level=LEVELS, subject=seed)
        )
    found = sweepgraph.run("abr-mouse", parts).thresholds
    assert sum(own.threshold is not None for own in found) <= 3


@pytest.mark.parametrize("kind", KINDS)
def test_nor_from_sweeps_however_they_are_cut(mouse, kind):
    rng, levels = np.random.default_rng(1), LEVELS[:6:2]
    sweeps = mouse.series(levels, 200, artefact(kind, levels, 70, rng), rng, False, 150)
    found, decisions, _ = answer(sweeps, chunk=37 if kind == "pip" else None)
    assert found.threshold is None and "present" not in decisions


@pytest.mark.parametrize("averaged", [True, False])
def test_a_response_under_crosstalk_keeps_its_own_threshold(mouse, averaged):
    rng, levels = np.random.default_rng(2), LEVELS[:12:2]
    added = 2 * artefact("crosstalk", levels, 0, rng)
    found, decisions, _ = answer(mouse.series(levels, 40, added, rng, averaged))
    assert found.threshold in (60, 70) and found.values["doubtful"]
    assert decisions.count("present") == np.sum(levels >= found.threshold)


@pytest.mark.parametrize("averaged", [True, False])
@pytest.mark.parametrize(
    "label", [{"stimulus": "none"}, {"stimulus": "Clamped"}, {"tube": "clamp"}, {"clamped": 1}]
)
def test_a_control_that_responds_voids_its_own_series_alone(mouse, averaged, label):
    rng, levels, parts = np.random.default_rng(3), np.array([60.0, 40, 5, 0]), []
    pulse = 2 * artefact("ringing", [0], 0, rng)
    for ear, added in ("left", pulse), ("right", 0 * pulse):
        series = mouse.series(levels, 0, [added[0]] * 4, rng, averaged, 256 if averaged else 60)
        parts.append(labelled(series, level=series.labels["level"], ear=ear))
        control = mouse.series(levels[:1], 200, added, rng, averaged, 256 if averaged else 60)
        parts.append(labelled(control, level=60, ear=ear, **label))
    left, right = sweepgraph.run("abr-mouse", parts).thresholds
    assert left.threshold is None and "control without sound" in left.note
    assert right.threshold == 40


@pytest.mark.parametrize("text", ["unclamped", "not clamped", "no_clamp", "open"])
def test_an_open_tube_is_no_control(text):
    assert sweepgraph.Condition({"tube": text, "level": 60}, by=["tube"]).level == 60


def test_neuropathy_is_a_microphonic_without_a_response():
    ear = {"polarity": "alternating", "microphonic": "0.5 uV"}
    found, decisions, result = simulated(neuropathy=True, **ear)
    assert "present" not in decisions and "auditory neuropathy" in found.note
    assert result.conditions[1].values["microphonic_amplitude"] == pytest.approx(7e-7, rel=0.5)
    assert result.plot("polarities").axes
    found, _, result = simulated(**ear)
    assert found.threshold == 60 and "neuropathy" not in found.note
    found, _, _ = simulated(
        neuropathy=True, microphonic="1 uV", polarity="positive", levels=[80, 70, 60]
    )
    assert found.threshold is None and "both polarities" in found.note


@pytest.mark.parametrize("rows", [2, 64])
def test_noise_seldom_differs_between_polarities(mouse, keeps_to, rows):
    rng, runs = np.random.default_rng(4), 80
    data = np.concatenate([mouse.sweeps(0, 64, rng) for _ in range(runs)])
    means = data.reshape(runs * rows, -1, data.shape[1]).mean(axis=1)
    sweeps = labelled(Sweeps(means, SFREQ), polarity=[1, -1], event=np.arange(runs).repeat(rows))
    nodes = {
        "source": {"type": "recording"},
        "filter": {"type": "filter", "input": "source", "params": {"band": [300, 3000]}},
        "test": {"type": "threshold_from_averages", "input": "filter"},
        "microphonic": {
            "type": "microphonic",
            "input": {"sweeps": "filter", "decisions": "test"},
            "params": {"alpha": 0.25},
        },
    }
    found = sweepgraph.run({"nodes": nodes}, sweeps).conditions
    keeps_to(0.25, [row.values["microphonic"] for row in found])


@pytest.mark.parametrize("averaged", [True, False])
@pytest.mark.parametrize("gain", [0.05, 1, 20])
def test_a_lead_that_dies_leaves_an_upper_bound_at_any_gain(mouse, averaged, gain):
    rng, levels = np.random.default_rng(5), np.array([70.0, 50, 40, 30])
    series = mouse.series(levels, 0, np.zeros(4), rng, averaged)
    dead = series.labels["level"] < 50
    data = series.data.copy()
    data[dead] = rng.normal(0, 2e-7 / np.sqrt(series.counts[0]), data[dead].shape)
    found, decisions, _ = answer(series.replace(data=gain * data), reject=None)
    assert (found.threshold, found.upper_bound) == (50, True) and "the noise" in found.note
    assert decisions == ["present"] * 2 + ["inconclusive"] * 2


def test_a_wrong_gain_alone_changes_no_threshold_from_averages(mouse):
    series = mouse.series(LEVELS, 20, 0 * LEVELS, np.random.default_rng(6), True)
    found = [answer(series.replace(data=gain * series.data))[0] for gain in (1, 1e-3, 50)]
    assert len({(own.threshold, own.upper_bound, own.note) for own in found}) == 1


@pytest.mark.parametrize("mains", [50, 60])
def test_a_loose_lead_that_hums_is_no_deaf_ear(mouse, mains):
    rng = np.random.default_rng(8)
    series = mouse.series(np.array([70.0, 50, 40]), 0, np.zeros(3), rng, False, 200)
    dead, data = series.labels["level"] < 50, series.data.copy()
    phase = 2 * np.pi * (mains * series.times + rng.uniform(size=(dead.sum(), 1, 1)))
    data[dead] = rng.normal(0, 3e-7, phase.shape)
    data[dead] += 1e-5 * sum(np.sin(n * phase) / n for n in range(1, 12, 2))
    found, decisions, _ = answer(series.replace(data=data))
    assert (found.threshold, found.upper_bound, decisions[2]) == (50, True, "inconclusive")


def test_noisy_averages_leave_an_upper_bound(mouse):
    rng, levels = np.random.default_rng(9), np.arange(80.0, 25, -10)
    series = mouse.series(levels, 0, 0 * levels, rng, True)
    restless = (series.labels["level"] < 60)[:, None, None] * rng.normal(0, 1e-4, series.data.shape)
    found, _, _ = answer(series.replace(data=series.data + restless))
    assert (found.threshold, found.upper_bound) == (60, True) and "so noisy" in found.note
    found, _, _ = answer(series.replace(data=rng.normal(0, 1e-5, series.data.shape)))
    assert found.values["doubtful"] and "hidden by noise" in found.note


def deaf_people(added):
    """The thresholds of 30 series of averages, with 30 nV of slow noise and what is ``added``."""
    rng, levels, times = np.random.default_rng(10), np.arange(90.0, 65, -5), np.arange(200) / 1e4
    noise = scipy.signal.lfilter([1], [1, -0.9], rng.normal(0, 1.3e-8, (150, 300)))[:, 100:]
    data = noise + added(np.tile(levels, 30)[:, None], times, rng)
    sweeps = labelled(Sweeps(data, 1e4), level=levels, subject=np.arange(30).repeat(5))
    return sweepgraph.run("abr", sweeps).thresholds


def test_a_smooth_artefact_is_known_by_its_growth():
    found = deaf_people(
        lambda db, t, _: 6e-7 * 10 ** ((db - 90) / 20) * np.exp(-(((t - 5e-3) / 2e-3) ** 2))
    )
    assert sum(own.threshold is not None for own in found) <= 3


def test_locked_hum_in_averages_is_named():
    found = deaf_people(
        lambda db, t, rng: 1e-6 * np.sin(2 * np.pi * (60 * t + rng.uniform(size=db.shape)))
    )
    assert sum(own.threshold is not None for own in found) <= 3
    assert all(own.values["doubtful"] and "mains hum" in own.note for own in found if own.threshold)


def test_a_subject_who_settles_down_is_not_taken_for_a_dead_lead(mouse):
    levels = np.array([80.0, 60, 40, 0])
    series = mouse.series(levels, 0, np.zeros(4), np.random.default_rng(7), False, 550)
    restless = np.random.default_rng(7).normal(0, 1e-5, series.data.shape)
    restless *= (series.labels["level"] == 80)[:, None, None]
    _, decisions, result = answer(
        series.replace(data=series.data + restless), smallest_response=6e-7
    )
    assert decisions[-1] == "absent" and not any("noise" in text for text in result.warnings)


def test_live_a_dead_lead_is_named_at_once(register):
    heard = []

    class Watch(sweepgraph.Node):
        name, per_condition = "watch", False

        def process(self, sweeps):
            heard.extend(sweeps.onsets[:1] if "Check it now" in str(self.run.warnings) else [])

    register(Watch)
    subject = {"lead_off": 10, "sfreq": 8000, "hearing": "deaf"}
    nodes = {
        "source": {"type": "simulated_subject", "params": subject},
        "abr": {"type": "abr", "input": "source", "params": {"max_sweeps": 600}},
        "watch": {"type": "watch", "input": "abr.pairs"},
    }
    protocol = {"type": "fixed_list", "params": {"levels": [60]}}
    (row,) = sweepgraph.run({"nodes": nodes, "protocol": protocol}).conditions
    assert row.decision == "inconclusive" and "too low" in row.note
    assert 10 < heard[0] < 14


def test_the_audiogram_gives_a_microphonic_no_threshold():
    ear = {"source.simulate.neuropathy": True, "source.simulate.microphonic": "3 uV"}
    one_way = {"stimulus": "tone_burst", "rate": 39.1, "polarity": "positive"}
    ear |= {"presentation": one_way, "frequencies": [1000], "max_sweeps": 600}
    found, decisions, _ = answer(None, "audiogram", window=[1e-4, 0.011], **ear)
    assert found.threshold is None and "artefact" in found.note and "present" not in decisions


def test_the_window_follows_the_frequency_unless_it_is_set():
    sweeps = labelled(Sweeps(np.ones((4, 400)), 1e4), frequency=[500, 800, 4000, np.nan])
    for params, ends in ({}, [25, 20, 15, 15]), ({"window": [0.001, 0.012]}, [12]):
        cut = sweepgraph.run("abr", sweeps, keep="sweeps", **params).outputs["sweeps"]
        assert {round(1e3 * own.window[1]) for own in cut} == set(ends)


def test_a_real_late_stimulus_is_no_deafness_and_the_named_window_finds_it(shared):
    path = shared("data/chinchilla/Q360-before.npz")
    for found in sweepgraph.run("abr-mouse", path).thresholds:
        assert found.threshold is None and found.values["withheld"] and "outside it" in found.note
    window = re.search(r"window=\[(.*), (.*)\]", found.note).groups()
    again = sweepgraph.run("abr-mouse", path, window=list(window)).thresholds
    assert all(20 <= round(found.threshold) <= 30 for found in again)


@pytest.mark.parametrize("levels", [[80], [70, 50, 30]])
def test_a_continuous_recording_is_searched_up_to_the_next_stimulus(levels):
    subject = {"sfreq": 8000, "noise": "0.5 uV", "sweeps": 400, "levels": levels, "rate": 21.1}
    found, decisions, _ = answer(None, "abr", delay=-0.016, **{"source.simulate": subject})
    start, stop = map(float, re.search(r"window=\[(.*) ms, (.*) ms", found.note).groups())
    assert start < 16 + 6 < stop and set(decisions) == {"inconclusive"}


def test_a_deaf_ear_shows_nothing_outside_the_window(mouse):
    rng, nothing = np.random.default_rng(0), np.zeros((len(LEVELS), 366))
    for _ in range(10):
        found, _, _ = answer(mouse.series(LEVELS, 200, nothing, rng, averaged=True, count=64))
        assert "outside it" not in found.note


@pytest.mark.parametrize("chunk", [None, 7])
def test_the_row_names_the_channel_that_gave_the_evidence(mouse, chunk):
    rng = np.random.default_rng(0)
    data = [gain * mouse.sweeps(level, 200, rng) for gain, level in [(3, 0), (1, 50), (1, 0)]]
    sweeps = Sweeps(np.stack(data, axis=1), SFREQ, channels=("Fz", "Cz", "M1"))
    (row,) = sweepgraph.run("abr-mouse", sweeps, chunk=chunk).conditions
    assert row.values["evidence_channel"] == "Cz" and "Cz" in row.note


def test_a_real_adult_s_faint_response_is_larger_than_what_absent_rules_out(shared):
    result = sweepgraph.run("abr", shared("data/abr-human/P3"))
    smallest = float(result.provenance["graph"]["params"]["smallest_response"].removesuffix("nV"))
    (faint,) = (row for row in result.conditions if row.condition.level == 20)
    assert faint.decision == "present" and faint.values["amplitude"] > smallest * 1e-9


def test_a_repeated_run_that_responds_withdraws_the_first_one_s_absent(mouse):
    rng = np.random.default_rng(11)
    silent, heard = (mouse.sweeps(level, 400, rng) for level in (0, 60))
    silent *= np.resize([1, -1], (400, 1))
    first, both = (
        labelled(Sweeps(x, SFREQ), level=60) for x in (silent, np.vstack([silent, heard]))
    )
    assert answer(first, smallest_response=2e-6)[1] == ["absent"]
    _, decisions, result = answer(both, smallest_response=2e-6, statistic="scan")
    assert decisions == ["inconclusive"] and "repeated" in result.conditions[0].note
    # This statistic waits for the end of a file, so it hears the guard in time.
    assert answer(both, smallest_response=2e-6, statistic="guided")[1] == ["present"]


@pytest.mark.parametrize(("left", "marked"), [(30, False), (60, True)])
def test_a_far_poorer_ear_may_show_the_other_s_response(left, marked):
    ears = {"ears": ["left", "right"], "hearing": {"left": left, "right": 0}, "noise": "0.3 uV"}
    found = simulated(levels=[80, 50, 20], sweeps=100, **ears)[2].thresholds
    assert ["unless it was masked" in (own.note or "") for own in found] == [marked, False]
