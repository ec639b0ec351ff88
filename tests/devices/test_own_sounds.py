"""Conditions that each carry their own stimulus, shape and masker."""

import numpy as np
import pytest
import sweepgraph
from sweepgraph import SweepgraphError
from sweepgraph_stimuli import Calibration
from sweepgraph_stimuli.nodes.stimuli import DeBoerChirp

SOUNDS = [
    {"stimulus": "click", "level": 60, "shape": {"duration": "0.5 ms"}},
    {"stimulus": "neely_chirp", "level": 40, "shape": {"design_level": 80}},
    {"stimulus": "de_boer_chirp", "frequency": 813, "level": [50, 30], "shape": {"series": 2}},
    {"stimulus": "de_boer_chirp", "level": 50},
]


def simulate(protocol=None, **params):
    graph = {"nodes": {"subject": {"type": "simulated_subject", "params": params}}}
    if protocol:
        graph["protocol"] = {"type": "fixed_list", "params": protocol}
    result = sweepgraph.run(graph, keep="subject")
    chunks = result.outputs["subject"]
    return np.hstack([c.data[0] for c in chunks]), [e for c in chunks for e in c.events], result


@pytest.mark.parametrize("planned", [False, True])
def test_each_condition_has_the_duration_that_the_thesis_prints(planned):
    given = {"protocol": {"first": SOUNDS, "sweeps": 2}} if planned else {"conditions": SOUNDS}
    _, events, result = simulate(sweeps=2, levels=[], **given)
    durations = [1e3 * event.labels["duration"] for event in events]
    assert durations == pytest.approx(np.repeat([0.5, 7.84, 2.0185, 2.0185, 10.12], 2), abs=0.03)
    assert not result.warnings


def test_a_masker_narrows_only_its_own_conditions_response():
    row = {"stimulus": "tone_burst", "frequency": 1000, "level": 80}
    quiet = {"noise": 0, "sweeps": 1, "levels": []}
    own, _, _ = simulate(conditions=[row | {"notched_noise": True}], **quiet)
    shared, _, _ = simulate(conditions=[row], notched_noise=True, **quiet)
    plain, _, _ = simulate(conditions=[row | {"notched_noise": False}], notched_noise=True, **quiet)
    assert np.array_equal(own, shared) and np.ptp(own) < 0.95 * np.ptp(plain)


def test_thirty_db_pe_spl_are_zero_db_nhl():
    quiet = {"noise": 0, "sweeps": 1, "stimulus": "neely_chirp"}
    peak, _, result = simulate(levels=[60], level_unit="dB pe SPL", **quiet)
    assert np.ptp(peak) > 0 and np.array_equal(peak, simulate(levels=[30], **quiet)[0])
    assert result.level_unit == "dB pe SPL"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([SOUNDS[0], {"stimulus": "click", "level": 60}], "two different sounds"),
        ([{"stimulus": "none", "masking": 10}], "silence"),
        ([{"level": []}], "list of levels is empty"),
        ([{"level": 60, "masking": -5}], "masking"),
        ([{"level": 60, "shape": {"duratoin": 1}}], "duration"),
        ([{"level": 60, "shpae": {}}], "no label 'shpae'"),
    ],
)
def test_a_sound_that_cannot_be_meant_is_refused(rows, words):
    with pytest.raises(SweepgraphError, match=words):
        simulate(conditions=rows, sweeps=1)
    with pytest.raises(SweepgraphError, match=words):
        simulate({"first": rows, "sweeps": 1})


@pytest.fixture
def play(card, calibration):
    def played(**params):
        params |= {"device": "tape", "full_scale": 1, "calibration": calibration, "sweeps": 4}
        params["outputs"] = {"left": 1, "right": 2, "trigger": 3}
        sweepgraph.run({"nodes": {"rig": {"type": "sound_card", "params": params}}})
        return np.fromfile(card.played, np.float32).reshape(-1, 3).T

    return played


def test_a_rig_plays_each_conditions_own_calibrated_sound(play):
    chirp = {"stimulus": "de_boer_chirp", "ear": "right", "shape": {"series": 3}}
    noisy = {"level": 70, "notched_noise": True, "masking": 30}
    left, right, trigger = play(conditions=[chirp | noisy, chirp | {"level": 50}], rate=5)
    onsets = np.flatnonzero(np.diff(trigger) > 0) + 1
    between = slice(onsets[0] + 100, onsets[1])
    noise = [110 + 20 * np.log10(np.sqrt(2) * ear[between].std()) for ear in (right, left)]
    assert noise == pytest.approx([70 - 20, 70 - 30], abs=0.5)
    wave = DeBoerChirp(series=3).waveform() * 10 ** ((50 - 110) / 20)
    assert right[onsets[4] : onsets[4] + len(wave)] == pytest.approx(wave, abs=1e-9)
    assert not right[onsets[4] + len(wave) : onsets[5]].any() and not left[onsets[4] :].any()


def test_a_conditions_own_noise_counts_against_the_limit(play):
    row = {"stimulus": "tone_burst", "frequency": 2000, "level": 89.5}
    assert play(conditions=[row], max_level=90).any()
    with pytest.raises(SweepgraphError, match="with its noise, above max_level"):
        play(conditions=[row | {"notched_noise": True}], max_level=90)
    with pytest.raises(SweepgraphError, match="interleaved"):
        play(conditions=[row | {"notched_noise": True}], interleave=True)


def test_each_subject_is_another_person_who_stays_the_same():
    def responses(*subjects):
        rows = [{"subject": list(subjects), "level": 60}]
        data, events, _ = simulate(conditions=rows, levels=[], noise=0, sweeps=1)
        return {e.labels["subject"]: data[e.sample : e.sample + 400] for e in events}

    both = responses("ann", "ben")
    assert np.array_equal(both["ben"], responses("ben")["ben"])
    assert np.abs(both["ann"] - both["ben"]).max() > 0.01 * np.ptp(both["ben"])


@pytest.mark.parametrize(("study", "count"), [("abr-chirps-clicks", 7), ("abr-notched-chirps", 15)])
def test_a_rig_presents_a_whole_chirp_study(study, count, card, tmp_path, behind):
    tones = [{"frequency": f, "amplitude": 0.1, "level": 90} for f in (100, 1000, 10000)]
    Calibration(transducer="insert", references=tones).save(path := tmp_path / "wide.json")
    rig = {"device": "tape", "full_scale": 1, "calibration": str(path)}
    rig["outputs"] = {"left": 1, "right": 2, "trigger": 3}
    result = sweepgraph.run(behind(study, "sound_card", {"sweeps": 4}, **rig))
    left, right, trigger = np.fromfile(card.played, np.float32).reshape(-1, 3).T
    assert (np.diff(trigger) > 0).sum() == result.values["stimuli"] == 4 * count
    loudest = 110 + 20 * np.log10(np.abs(right).max())
    assert not left.any() and loudest == pytest.approx(40 if count == 7 else 51, abs=1.5)
