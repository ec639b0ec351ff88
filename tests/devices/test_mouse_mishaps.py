"""Faults of a mouse's rig that would give a wrong threshold, each on a mock card."""

import numpy as np
import pytest
import scipy.signal
import sweepgraph
from sweepgraph import InputError
from sweepgraph_stimuli import Calibration, Reference

DEAF = {4e3: 200, 45e3: 200}
UP_TO_12_KHZ = ["--sfreq", 48000, "--frequency", 4000, "--frequency", 12000]


@pytest.fixture
def audiogram(windows, mocks):
    """The mouse's audiogram at 48 kHz, through a flat speaker."""
    tones = [Reference(frequency=f, amplitude=0.1, level=90) for f in (2000, 20000)]
    Calibration(transducer="speaker", references=tones).save("speaker.json")
    rig = mocks.RIG | {"sfreq": 48000, "calibration": "speaker.json", "view": False}

    def run(hearing=None, square=0, inputs=rig["inputs"], **settings):
        speaker = mocks.Speaker(bumps=(), echo=(0, 0), square=square)
        windows(speaker=speaker, mouse=mocks.Mouse(hearing or {4e3: 58, 45e3: 58}, noise=0.5e-6))
        usual = {"species": "mouse", "frequencies": [8000], "max_sweeps": 120, "alpha": 0.001}
        device = {"source.device": rig | {"inputs": inputs}}
        return sweepgraph.run("audiogram", **usual | device | settings)

    return run


@pytest.fixture
def spoil(mocks, monkeypatch):
    """Passes one input of the mock card through a function of its samples and their times."""

    def through(column, change):
        whole = mocks._Stream.inputs

        def inputs(self, first, count):
            heard = whole(self, first, count)
            heard[:, column] = change(heard[:, column], (first + np.arange(count)) / self.sfreq)
            return heard

        monkeypatch.setattr(mocks._Stream, "inputs", inputs)

    return through


def test_a_microphone_among_the_inputs_gives_a_deaf_mouse_no_response(audiogram, told):
    inputs = {"EEG": 1, "trigger": 2, "mic": 3}
    result = audiogram(DEAF, square=-1, inputs=inputs)
    assert "present" not in {row.decision for row in result.conditions}
    assert told(result, "not analysed: mic (sound)")
    picked = audiogram(DEAF, square=-1, inputs=inputs, channel="mic", max_sweeps=20)
    assert sum(row.sweeps_used for row in picked.conditions) and not told(picked, "not analysed")


def test_an_input_that_may_be_wanted_is_kept_and_named(windows, mocks, told):
    windows(mouse=None)
    params = mocks.RIG | {"full_scale": 20, "inputs": {"a": 1, "mic": 3}}
    device = {"type": "sound_card", "params": params | {"duration": 0.05, "view": False}}
    result = sweepgraph.run({"nodes": {"d": device}}, keep="d")
    assert result.outputs["d"][0].channels == ("a", "mic") and told(result, "also gets mic")


@pytest.mark.parametrize(("rail", "threshold"), [(0.3, None), (9, 60)])
def test_hum_that_overloads_the_amplifier_makes_no_mouse_deaf(
    rail, threshold, audiogram, spoil, told
):
    coupling, state = scipy.signal.butter(1, 10, "high", fs=48000), np.zeros(1)
    rng = np.random.default_rng(0)

    def amplified(eeg, times):
        clipped = (eeg + 0.8 * np.sin(2 * np.pi * 60 * times)).clip(-rail, rail)
        coupled, state[:] = scipy.signal.lfilter(*coupling, clipped, zi=state)
        return coupled + 5e-5 * rng.standard_normal(len(eeg))

    spoil(0, amplified)
    result = audiogram()
    assert result.thresholds[0].threshold == threshold
    assert told(result, "overloaded") == (threshold is None)
    assert threshold or "absent" not in {row.decision for row in result.conditions}


def test_eeg_that_comes_late_is_not_called_absent(audiogram, spoil, told):
    line = np.zeros(round(0.009 * 48000))

    def delayed(eeg, _):
        joined = np.r_[line, eeg]
        line[:] = joined[len(eeg) :]
        return joined[: len(eeg)]

    spoil(0, delayed)
    result = audiogram()
    assert {row.decision for row in result.conditions} == {"inconclusive"}
    assert told(result, "something does outside it")


@pytest.mark.parametrize(("frequencies", "warned"), [([4000, 16000], True), ([16000, 4000], False)])
def test_a_run_that_ends_in_silence_says_when_that_began(frequencies, warned, audiogram, told):
    """A deaf last frequency cannot be told from a speaker that has died."""
    result = audiogram({4e3: 58, 5e3: 58, 14e3: 200}, frequencies=frequencies)
    assert told(result, "nothing responded after frequency 4000, level 60") == warned


def test_interference_is_not_taken_for_the_calibrator(windows, spoil, calibrate):
    windows(mouse=None)
    spoil(2, lambda heard, times: heard + 0.02 * np.sin(2 * np.pi * 1000 * times))
    ended = calibrate(*UP_TO_12_KHZ, microphone=["--microphone", 3, "--reference", 94])
    assert ended.code and "still holds the tone" in ended.err


def test_a_microphones_calibration_ends_with_its_sweep(windows, mocks, calibrate):
    card = windows(mouse=None, speaker=mocks.Speaker(bumps=((17500, 15, 8),)))
    assert not calibrate(*UP_TO_12_KHZ).code
    calibration = Calibration.load("speaker.json")
    true = np.abs(np.fft.rfft(card.speaker.impulse(48000), 480))[150]
    tone = np.sin(2 * np.pi * 15000 / 48000 * np.arange(4800)) * np.hanning(4800)
    level = calibration.level(tone, "dB pe SPL", sfreq=48000)
    assert level == pytest.approx(20 * np.log10(true), abs=0.3)
    with pytest.raises(InputError, match="not calibrated near 17500 Hz"):
        calibration.full_scale(17500)
