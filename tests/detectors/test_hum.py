"""Mains hum that is locked to the stimuli is never "present"."""

import numpy as np
import pytest
import sweepgraph
from sweepgraph import Event, Signal, Sweeps

SFREQ = 5000.0
TIMES = np.arange(-10, 90) / SFREQ
RESPONSE = 1e-6 * np.exp(-(((TIMES - 0.006) / 0.001) ** 2)) * np.sin(3000 * (TIMES - 0.006))


def hum(rng, times, mains, harmonics, count, wander=0.0):
    """With an RMS of 1 µV, and a phase that may wander from sweep to sweep."""
    phase = 2 * np.pi * mains * times + np.cumsum(rng.normal(0, wander, (count, 1)), axis=0)
    waves = sum(np.sin(k * phase + rng.uniform(0, 7)) / k for k in harmonics)
    return 1e-6 * waves / waves.std()


def humming(mains=60.0, harmonics=(1, 3, 5), wander=0.0, response=0, count=60, **labels):
    rng = np.random.default_rng(round(mains) + len(harmonics))
    data = rng.normal(0, 1e-6, (count, len(TIMES))) + response * RESPONSE
    data += hum(rng, TIMES, mains, harmonics, count, wander)
    return Sweeps(data, SFREQ, TIMES[0], labels={k: np.full(count, v) for k, v in labels.items()})


@pytest.mark.parametrize(
    ("mains", "harmonics", "wander", "statistic"),
    [
        (50, [1], 0, "fsp"),
        (60, [1, 3, 5], 0, "hotelling"),
        (49.9, [1, 2, 3], 0.03, "phase"),
        (60.1, range(1, 11), 0, "guided"),
    ],
)
def test_in_ready_cut_sweeps_it_is_inconclusive_and_says_why(mains, harmonics, wander, statistic):
    (row,) = sweepgraph.run(
        "abr", humming(mains, harmonics, wander), statistic=statistic
    ).conditions
    assert row.decision == "inconclusive" and "mains hum" in row.note


def test_a_response_under_it_is_found_whatever_the_chunks():
    sweeps = humming(response=1, count=200)
    whole, parts = (sweepgraph.run("abr", sweeps, chunk=n).conditions[0] for n in (None, 9))
    assert (whole.decision, whole.sweeps_used) == ("present", parts.sweeps_used)


def test_it_is_no_template_for_the_level_below():
    result = sweepgraph.run("abr", [humming(level=40, count=30), humming(50, level=30, count=30)])
    assert "template_level" not in result.conditions[0].values
    assert result.thresholds[0].threshold is None


@pytest.mark.parametrize(("rate", "mains"), [(20, 60), (10, 50), (50, 50)])
def test_a_continuous_recording_at_a_locked_rate(rate, mains):
    subject = {"rate": rate, "jitter": 0, "hum": "1 uV", "mains": mains, "noise": "0.7 uV"}
    subject |= {"hearing": 20, "levels": [0, 60], "sweeps": 400 if rate < 50 else 40, "sfreq": 4000}
    whole, parts = (
        sweepgraph.run("abr", chunk=chunk, **{"source.simulate": subject}) for chunk in (None, 3000)
    )
    silent, loud = whole.conditions
    assert silent.decision != "present"
    # At 50 a second there is no time between responses in which to measure the hum.
    assert loud.decision == ("present" if rate < 50 else "inconclusive")
    assert (f"{mains} Hz mains hum is locked" in " ".join(whole.warnings)) == (rate < 50)
    assert [row.sweeps_used for row in parts.conditions] == [silent.sweeps_used, loud.sweeps_used]


def test_another_stimulus_s_response_is_never_taken_for_hum():
    rng, times = np.random.default_rng(0), np.arange(60_000) / SFREQ
    data = rng.normal(0, 1e-6, len(times)) + hum(rng, times, 60, [1, 3], 1)[0]
    events = [Event(at, {"event": 1 + at // 250 % 2}) for at in range(250, 59_000, 250)]
    for event in events[::2]:
        data[event.sample - 10 : event.sample + 90] += 10 * RESPONSE
    signal = Signal(data, SFREQ, events=tuple(events))
    assert sweepgraph.run("abr", signal, event=2).conditions[0].decision == "present"
    assert sweepgraph.run("abr", signal, event=1).conditions[0].decision == "inconclusive"


@pytest.mark.parametrize("graph", ["abr-novelty", "abr-quality"])
def test_other_tests_are_guarded_too(graph):
    quiet = np.random.default_rng(0).normal(0, 1e-6, (200, len(TIMES)))
    baseline = Sweeps(quiet, SFREQ, TIMES[0], labels={"stimulus": np.full(200, "none")})
    rows = sweepgraph.run(graph, [baseline, humming(level=40, count=200)]).conditions
    (row,) = (row for row in rows if "level" in row.condition)
    assert row.decision == "inconclusive"


@pytest.mark.parametrize("size", [0, 2e-6])
def test_it_is_removed_from_cortical_sweeps(size):
    rng, times = np.random.default_rng(0), np.arange(-50, 300) / 500
    data = rng.normal(0, 1e-6, (60, len(times))) + size * np.exp(-(((times - 0.2) / 0.04) ** 2))
    data += 30 * hum(rng, times, 50.05, [1, 2, 3], 60)
    result = sweepgraph.run("caep", Sweeps(data, 500.0, times[0]), band=[1, 100])
    assert (result.conditions[0].decision == "present") == bool(size)
