import json

import numpy as np
import pytest
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph_devices.protocols.confirmed_threshold import ConfirmedThreshold
from sweepgraph_devices.protocols.plans import ThresholdSearch
from sweepgraph_devices.protocols.search import lowest_confirmed

SEARCH = ThresholdSearch().search
QUIET = {"response": "cortical", "source.simulate.noise": 5e-6}


def walk(responds):
    shown = {}
    while (level := SEARCH.next_level(shown)) is not None:
        assert level not in shown and SEARCH.lowest <= level <= SEARCH.highest
        shown[level] = responds(level)
    return shown


@given(st.floats(-20, 85))
def test_the_search_brackets_a_sharp_threshold(truth):
    found = lowest_confirmed(walk(lambda level: level >= truth))
    assert found == max(np.ceil(truth / 5) * 5, 0)


@given(st.randoms())
def test_whatever_the_answers_the_search_ends_and_repeats_no_level(random):
    assert len(walk(lambda level: random.random() < 0.5)) <= 19


@pytest.mark.parametrize("stray", range(0, 95, 5))
def test_one_stray_response_gives_no_threshold(stray):
    assert lowest_confirmed(walk(lambda level: level == stray)) is None


def test_the_stated_rate_for_a_deaf_ear_is_that_of_random_walks():
    rng = np.random.default_rng(0)
    found = [lowest_confirmed(walk(lambda _: rng.random() < 0.1)) is not None for _ in range(8000)]
    assert SEARCH.deaf_ear_rate(0.1) == pytest.approx(np.mean(found), abs=0.009)
    assert 8 * SEARCH.deaf_ear_rate(0.01) < 0.01


def test_the_abr_audiogram_from_the_command_line(cli):
    settings = ["--set", "hearing={1000: 40, 4000: 60}", "--set", "frequencies=[1000, 4000]"]
    settings += ["--set", "source.simulate.noise=1 uV"]
    result = json.loads(cli("run", "audiogram", *settings, "--json").out)
    found = {t["condition"]["frequency"]: t["threshold"] for t in result["thresholds"]}
    assert found == pytest.approx({1000: 40, 4000: 60}, abs=10)
    values = result["values"]
    assert values["sweeps"] == sum(t["values"]["sweeps"] for t in result["thresholds"])
    # A condition ends within a second of its decision.
    assert 0 <= values["stimuli"] - values["sweeps"] <= 55 * len(result["conditions"])
    assert values["test_time"] == pytest.approx(values["stimuli"] / 47.9, rel=0.02)


def test_masking_keeps_the_other_ear_from_answering(decisions):
    params = {"hearing": {"left": 0, "right": "deaf"}, "frequencies": [1000], **QUIET}
    unmasked = sweepgraph.run("audiogram", auto_masking=None, **params)
    assert unmasked.thresholds[0].threshold < 70 and "other ear" in unmasked.warnings[1]
    masked = sweepgraph.run("audiogram", **params)
    assert masked.thresholds[0].threshold is None and "90 dB" in masked.thresholds[0].note
    assert not any("other ear" in warning for warning in masked.warnings)
    chunked = sweepgraph.run("audiogram", chunk=333, auto_masking=None, **params)
    assert decisions(chunked) == decisions(unmasked)


def test_the_search_stays_below_the_device_s_maximum():
    params = {"hearing": 55, "frequencies": [1000], "source.simulate.max_level": 97, **QUIET}
    result = sweepgraph.run("audiogram", correction={1000: 3}, **params)
    assert max(row.condition["level"] for row in result.conditions) == 65
    assert result.thresholds[0].threshold == 57 and "Not presented" in result.warnings[1]


def with_protocol(name, hearing, **params):
    device = {"response": "cortical", "noise": 5e-6, "hearing": hearing}
    nodes = {"device": {"type": "simulated_subject", "params": device}}
    nodes["test"] = {"type": "caep", "input": "device"}
    return sweepgraph.run({"nodes": nodes, "protocol": {"type": name, "params": params}})


def test_screening():
    hearing = {"left": {1000: 10, 4000: 60}, "right": 10}
    result = with_protocol("screening", hearing, ears=["right", "left"], frequencies=[1000, 4000])
    assert result.values["screening"] == "right: pass, left: refer"


def test_a_repeated_level_is_not_tested_again():
    params = {"frequencies": [1000], "first": [{"stimulus": "none"}]}
    once = with_protocol("fixed_list", 30, levels=[60, 10], **params)
    params["first"] *= 2
    again = with_protocol("fixed_list", 30, levels=[60, 10, 10, 60], **params)
    assert [row.decision for row in once.conditions] == ["absent", "present", "absent"]
    assert again.values["stimuli"] == once.values["stimuli"]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("response=cortcal", "Did you mean 'cortical'"),
        ("ears=[both]", "'left' or 'right'"),
        ("protocol.lowest=95", "lowest must be"),
        ("presentation={max_level: 130}", "no entry 'max_level'"),
        ("presentation={stimulus: click}", "no frequency"),
        ("frequencies=[30000]", "Nyquist"),
    ],
)
def test_mistakes_are_named(setting, cause, cli):
    ended = cli("run", "audiogram", "--set", setting)
    assert ended.code == 2 and cause in ended.err


@pytest.mark.parametrize(("evidence", "threshold"), [(-1, 40), (2, 35)])
def test_the_correction_and_a_hint_at_the_level_below(evidence, threshold):
    node = ConfirmedThreshold(correction={500: 15, 2000: 5}, hint=0)
    node.start()
    for level, found in (60, "present"), (50, "present"), (40, "inconclusive"):
        condition = sweepgraph.Condition({"frequency": 1000, "level": level})
        node.process(sweepgraph.Decision(condition, found, 100, values={"evidence": evidence}))
    (result,) = node.finish()
    assert result.threshold == threshold and result.upper_bound
    assert result.values["response_level"] == 50 and result.values["sweeps"] == 300
