"""All frequencies and both ears at once."""

import itertools

import numpy as np
import pytest
import sweepgraph
from sweepgraph import Condition, Event, Signal
from sweepgraph_devices.simulator import adaptation

HEARING = {"right": {1000: 10, 4000: 30}, "left": 65}
PARAMS = {"parallel": True, "ears": ["right", "left"], "frequencies": [1000, 4000]}


@pytest.fixture(scope="module")
def live():
    quiet = {"source.simulate.noise": 0.8e-6, "protocol.precision": 5}
    return sweepgraph.run("audiogram", hearing=HEARING, keep=["source"], **PARAMS, **quiet)


@pytest.fixture(scope="module")
def signal(live):
    chunks = live.outputs["source"]
    events = tuple(event for chunk in chunks for event in chunk.events)
    return chunks[0].replace(data=np.hstack([chunk.data for chunk in chunks]), events=events)


def test_each_train_finds_its_own_threshold(live):
    assert [own.threshold for own in live.thresholds] == pytest.approx([65, 65, 10, 30], abs=8)
    assert live.values["stimuli"] / live.values["test_time"] > 1.5 * 47.9
    assert len(live.warnings) == 1


def test_trains_that_would_disturb_each_other_take_turns(live):
    met = set()
    for chunk in live.outputs["source"]:
        labels = {Condition(event.labels): event.labels for event in chunk.events}
        for one, other in itertools.combinations(labels.values(), 2):
            met.add(same := one["ear"] == other["ear"])
            assert (
                abs(one["level"] - other["level"]) <= 30 if same else "masking" not in one | other
            )
    assert met == {True, False}


def test_its_recording_gives_the_same_in_one_piece(live, signal, decisions):
    again = sweepgraph.run("audiogram", signal, **{"protocol.precision": 5})
    assert decisions(again) == decisions(live)
    assert [t.threshold for t in again.thresholds] == [t.threshold for t in live.thresholds]


def test_the_report_draws_the_evidence_and_says_ehl(live):
    ax = live.plot("sizes").axes[0]
    assert "dB eHL, 90% interval" in ax.texts[0].get_text() and len(ax.containers) > 2
    assert live.plot("audiogram").axes[0].get_ylabel() == "Level (dB eHL)"


def test_the_sum_of_all_trains_keeps_to_max_level(windows, mocks, calibration):
    card = windows(mouse=None, speaker=mocks.Speaker(bumps=(), echo=(0, 0), all_pass=1e6))
    rig = mocks.RIG | {"sfreq": 48000, "calibration": calibration, "view": False, "max_level": 77}
    pips = {"stimulus": "tone_burst", "shape": {"duration": 0.012}, "rate": 50}
    settings = {"frequencies": [1000, 1500, 2000, 3000], "max_sweeps": 40, "presentation": pips}
    settings |= {"protocol.start": 70, "protocol.highest": 70, "source.device": rig}
    result = sweepgraph.run("audiogram", parallel=True, **settings)
    # Two pips of 70 dB reach 76 dB, and a third would pass the limit.
    assert len(result.conditions) == 4 and not result.fault and 74 < card.loudest < 77


@pytest.mark.parametrize(("poisson", "warned"), [(True, False), (False, True)])
def test_only_regular_overlap_is_warned_of(poisson, warned):
    rng = np.random.default_rng(0)
    intervals = rng.exponential(100, 200) if poisson else rng.uniform(95, 105, 200)
    events = tuple(Event(round(100 + at), {}) for at in np.cumsum(intervals + 1))
    noise = Signal(rng.normal(0, 1e-6, (1, 26000)), 1e4, 0, ("Cz",), events)
    warnings = sweepgraph.run("abr", noise, max_sweeps=20).warnings
    assert any("lower the stimulus rate" in text for text in warnings) == warned


def test_simulated_pips_mask_each_other_as_measured_and_more_when_louder():
    assert adaptation.after_pip(0.001, -1, 65, 0) == pytest.approx(1 - 0.59)
    assert adaptation.after_pip(0.001, -1, 65, 20) < 0.2
    assert adaptation.after_pip(0.008, 0, 65, 0) == 1 > adaptation.after_pip(0.008, 0, 65, 20)


def test_cortical_responses_are_refused():
    with pytest.raises(sweepgraph.InputError, match="parallel trains are for the ABR"):
        sweepgraph.run("audiogram", response="cortical", parallel=True)
