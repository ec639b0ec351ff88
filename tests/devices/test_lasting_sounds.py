"""Carriers and pairs of tones: as files, and live on a sound card whose outputs loop back."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
import soundfile
import sweepgraph
from sweepgraph import SweepgraphError
from sweepgraph_devices.hardware.sound_card import SoundCard
from sweepgraph_stimuli import Calibration

CARRIERS = [
    {"rate": 80, "frequency": 1000, "ear": "left"},
    {"rate": 86, "frequency": 3000, "ear": "left"},
    {"rate": 92, "frequency": 1000, "ear": "right"},
]
PROBE = {"right": 1, "right_2": 2, "trigger": 3}
TONES = {"stimulus": "two_tones", "frequencies": [3000], "ears": ["right"], "rate": 7, "jitter": 0}


def amplitude(wave, frequency):
    window = np.hanning(len(wave))
    turns = frequency * np.arange(len(wave)) / 48000
    return 2 * abs((wave * window) @ np.exp(2j * np.pi * turns)) / window.sum()


@pytest.fixture
def weaker(tmp_path):
    """An earphone that gives 100 dB SPL at full scale."""
    tones = [{"frequency": f, "amplitude": 0.1, "level": 80} for f in (500, 4000)]
    Calibration(transducer="second", references=tones).save(path := tmp_path / "second.json")
    return str(path)


@pytest.fixture
def rig(card, register, behind):
    """Runs a graph on a card that records what ``ear`` makes of its first two outputs."""

    def run(graph, ear, settings, **params):
        rng = np.random.default_rng(0)

        class Rig(SoundCard):
            name = "rig"

            def pull(self):
                if block := super().pull():
                    first, second, trigger = block.data
                    heard = ear(first, second) + rng.normal(0, 1e-5, len(first))
                    return dataclasses.replace(block, data=np.array([heard, second, trigger]))
                return None

        register(Rig)
        card.delay(2048, 3)
        params |= {"device": "cable", "inputs": {"ear": 1, "spare": 2, "trigger": 3}}
        return sweepgraph.run(behind(graph, "rig", settings | {"channel": "ear"}, **params))

    return run


def test_each_carrier_has_its_level_its_side_bands_and_its_ear(cli, calibration):
    settings = f"carriers={CARRIERS}", f"calibration={calibration}", "level=70", "depth=0.5"
    sets = [word for setting in settings for word in ("--set", setting)]
    assert cli("stimulus", "modulated_tones", *sets, "--out", "a.wav").code == 0
    left, right = soundfile.read("a.wav")[0].T
    carrier = 10 ** ((70 - 110) / 20) / 1.5
    found = [amplitude(left, f) for f in (1000, 1080, 920, 3000, 3086, 1092)]
    assert found == pytest.approx(
        carrier * np.array([1, 0.25, 0.25, 1, 0.25, 0]), abs=carrier / 100
    )
    assert amplitude(right, 1092) == pytest.approx(carrier / 4, rel=0.01)
    assert amplitude(right, 3000) < carrier / 1000


def test_chirps_repeat_at_a_rate_that_is_no_whole_number_of_samples(cli):
    cli("stimulus", "repeated_chirps", "--set", "carriers=40.3", "--out", "a.wav")
    power = soundfile.read("a.wav")[0] ** 2
    rates = np.arange(39, 42, 0.1)
    assert rates[np.argmax([amplitude(power, rate) for rate in rates])] == pytest.approx(40.3)
    refused = cli("stimulus", "repeated_chirps", "--set", "carriers=200", "--out", "b.wav")
    assert refused.code == 2 and "overlap" in refused.err


def test_a_file_has_one_channel_for_each_tone(cli):
    cli("stimulus", "two_tones", "--set", "rate=5", "--set", "count=1", "--out", "a.wav")
    first, second, _ = soundfile.read("a.wav")[0][:6400].T
    assert amplitude(first, 3278.7) / amplitude(second, 4000) == pytest.approx(10**0.5, rel=0.01)
    assert amplitude(first, 4000) + amplitude(second, 3278.7) < 1e-5
    assert Path("a_events.tsv").read_text("utf-8").split()[-2:] == ["3278.7", "4000.0"]


def test_assr_runs_live_and_moves_on_once_every_rate_is_decided(rig, calibration, decisions):
    settings = {"window": [0, 0.5], "max_sweeps": 4, "smallest_response": None}
    result = rig(
        "assr",
        lambda left, right: 300 * left**2,  # only the left ear hears
        settings,
        outputs={"left": 1, "right": 2, "trigger": 3},
        calibration=calibration,
        full_scale=1e-3,
        stimulus="modulated_tones",
        shape={"carriers": CARRIERS, "duration": 0.5},
        levels=[60],
        rate=1.9,
        jitter=0,
    )
    rows = {(r.condition["ear"], r.condition["rate"]): r.decision for r in result.conditions}
    assert rows == {("left", 80): "present", ("left", 86): "present", ("right", 92): "inconclusive"}
    assert result.values["stimuli"] < 12 and result.values["dose_right"] > 0
    replayed = sweepgraph.run("assr", result.values["recording"], channel="ear", **settings)
    assert decisions(replayed) == decisions(result)


@pytest.mark.parametrize(("cubic", "decision"), [(0.5, "present"), (0, "absent")])
def test_dpoae_runs_live_with_each_tone_calibrated_on_its_own_output(
    rig, calibration, weaker, cubic, decision
):
    def canal(first, second):
        both = first + second * 10**-0.5
        return both + 100 * cubic * both**3

    result = rig(
        "dpoae",
        canal,
        {"max_sweeps": 12},
        outputs=PROBE,
        calibration={"right": calibration, "right_2": weaker},
        full_scale=2**0.5 * 20e-6 * 10 ** (110 / 20),
        levels=[55],
        level_unit="dB SPL",
        **TONES,
    )
    (row,) = result.conditions
    assert row.decision == decision and result.values["stimuli"] < 40
    assert [row.values["f1_level"], row.values["f2_level"]] == pytest.approx([65, 55], abs=0.1)
    if cubic:
        a, b = 10 ** (-45 / 20), 10 ** (-55 / 20)
        expected = 110 + 20 * np.log10(0.75 * 100 * cubic * a**2 * b)
        assert row.values["product_level"] == pytest.approx(expected, abs=2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"outputs": {"right": 1}}, "one earphone that plays both tones distorts"),
        ({"calibrated": ["right"]}, "second earphone .* has none"),
        # Tones of 90 and 80 dB peak at 92.4 dB together.
        ({"levels": [80], "max_level": 92}, "peaks at 92.4"),
        (
            {"stimulus": "modulated_tones", "shape": {"carriers": [81, 83, 85, 87]}, "rate": 0.9},
            "above max_level",
        ),
    ],
)
def test_no_sound_is_played_on_one_earphone_uncalibrated_or_too_loud_in_sum(
    card, calibration, change, words
):
    params = {"device": "tape", "full_scale": 1, "outputs": PROBE, "max_level": 100, **TONES}
    params |= {"levels": [95 if "shape" in change else 55], **change}
    params["calibration"] = dict.fromkeys(
        params.pop("calibrated", ["right", "right_2"]), calibration
    )
    with pytest.raises(SweepgraphError, match=words):
        sweepgraph.run({"nodes": {"rig": {"type": "sound_card", "params": params}}})
    assert not card.played.exists() or not np.fromfile(card.played, np.float32).any()


def test_the_last_guard_sums_both_earphones_into_one_ear(card, calibration, monkeypatch):
    monkeypatch.setattr(SoundCard, "refusal", lambda self, condition: None)
    params = {"device": "tape", "full_scale": 1, "outputs": PROBE, "max_level": 92, **TONES}
    params |= {"levels": [80], "calibration": dict.fromkeys(["right", "right_2"], calibration)}
    result = sweepgraph.run({"nodes": {"rig": {"type": "sound_card", "params": params}}})
    assert "92.4 dB pe SPL in the right ear" in result.fault
    assert not np.fromfile(card.played, np.float32).any()
