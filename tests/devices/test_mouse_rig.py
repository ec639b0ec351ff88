"""A mouse's rig on one mock card: the speaker's calibration by microphone, and EEG at 192 kHz."""

import json
from pathlib import Path

import numpy as np
import pytest
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import InputError
from sweepgraph_devices.hardware.decimation import Decimator
from sweepgraph_stimuli import Calibration, tone_burst

PIPS = [4000, 5657, 8000, 11314, 16000, 22627, 32000, 45000]
QUICK = ["--sfreq", 48000, "--frequency", 4000, "--frequency", 16000]


def error(speaker, frequency, sfreq=48000):
    """The dB by which a pip is louder than the calibration says."""
    pip = tone_burst(frequency, sfreq, 5 / frequency, 2 / frequency)
    true = 20 * np.log10(np.abs(np.convolve(pip, speaker.impulse(sfreq))).max())
    return true - Calibration.load("speaker.json").level(pip, "dB pe SPL", sfreq=sfreq)


def test_from_the_microphone_to_a_mouses_thresholds(windows, calibrate, mocks, cli):
    card = windows(mouse=None)
    gains = np.abs(np.fft.rfft(card.speaker.impulse(192000), 1920))[40:451]
    assert np.ptp(20 * np.log10(gains)) > 20
    ended = calibrate()
    assert not ended.code and "warning" not in ended.err and card.loudest < 100
    assert Path("speaker-response.png").read_bytes().startswith(b"\x89PNG")
    # White noise of 45 dB up to 96 kHz has 43 dB from 2 to 64 kHz.
    assert "microphone: 43 dB SPL" in ended.out
    tones = [reference.frequency for reference in Calibration.load("speaker.json").references]
    assert (tones[0], tones[-1]) == (2000, 64000) and not Calibration.load("speaker.json").echo

    rig = mocks.RIG | {"calibration": "speaker.json", "stimulus": "tone_burst", "rate": 81.1}
    rig |= {"view": False, "polarity": "alternating"}
    card = windows()
    played = rig | {"frequencies": PIPS, "levels": [70], "sweeps": 2}
    sweepgraph.run({"nodes": {"device": {"type": "sound_card", "params": played}}})
    frequencies, levels = np.transpose(card.pips)
    assert frequencies == pytest.approx(np.repeat(PIPS, 2), rel=0.1)
    assert np.abs(levels - 70).max() < 0.3

    # The shipped graph needs only a setting, and no level lies on a threshold.
    mouse = mocks.Mouse({4e3: 58, 45e3: 53}, noise=0.3e-6)
    rig = mocks.RIG | {"calibration": "speaker.json", "view": False}
    settings = {"species": "mouse", "frequencies": [4000, 45000], "max_sweeps": 80, "alpha": 0.001}
    options = [f"--set={k}={json.dumps(v)}" for k, v in (settings | {"source.device": rig}).items()]
    windows(mouse=mouse)
    result = json.loads(cli("run", "audiogram", "--json", *options).out)
    assert [own["threshold"] for own in result["thresholds"]] == [60, 55] and not result[
        "simulated"
    ]
    stored = Path(result["values"]["recording"]).with_suffix(".eeg").stat().st_size
    assert stored / result["values"]["test_time"] * 60 == pytest.approx(11.5e6, rel=0.05)

    windows(mouse=mouse)
    live = sweepgraph.run("audiogram", parallel=True, **settings, **{"source.device": rig})
    again = sweepgraph.run("audiogram", live.values["recording"], **settings)
    assert sum(row.sweeps_used > 0 for row in live.conditions) > 4
    assert any(own.threshold for own in live.thresholds)
    assert again.to_dict()["thresholds"] == live.to_dict()["thresholds"]
    assert [r.sweeps_used for r in again.conditions] == [r.sweeps_used for r in live.conditions]


def test_a_calibrator_gives_the_microphones_scale(windows, calibrate):
    reference = ["--microphone", 3, "--reference", 94]
    windows(mouse=None)
    assert "no steady tone" in calibrate(*QUICK, microphone=reference).err
    card = windows(mouse=None, calibrator=94, slip=(3, 0.021, False))
    assert not calibrate(*QUICK, microphone=reference).code
    assert abs(error(card.speaker, 8000)) < 0.3


def test_distortion_is_that_of_the_closed_form(windows, calibrate, mocks):
    """With x + 4x², a sine of amplitude a has a second harmonic of 2a²."""
    windows(mouse=None, room=10, speaker=mocks.Speaker(bumps=(), echo=(0, 0), square=4))
    ended = calibrate(*QUICK)
    tone = Calibration.load("speaker.json").references[6]
    assert tone.distortion == pytest.approx(2 * tone.amplitude, rel=0.05)
    assert tone.full_scale == pytest.approx(110, abs=0.1)
    assert "distorts by up to 6%" in ended.err and "a cable" in ended.err


def test_a_forgotten_gain_shows_in_the_noise_floor(windows, calibrate, mocks):
    windows(mouse=None, speaker=mocks.Speaker(full_scale=95), room=35)
    assert "noise floor of 72 dB" in calibrate(*QUICK, "--sensitivity", 1, "--level", 94).err


def test_a_speaker_that_compresses_is_measured_lower(windows, calibrate, mocks):
    card = windows(mouse=None, speaker=mocks.Speaker(limit=0.04))
    assert "not in proportion" in calibrate(*QUICK).err and abs(error(card.speaker, 5600)) < 0.5


def test_what_the_microphone_did_not_hear_is_refused(windows, calibrate, mocks):
    card = windows(mouse=None, speaker=mocks.Speaker(top=11000))
    assert "to 16 kHz the speaker is too faint" in calibrate(*QUICK).err
    assert abs(error(card.speaker, 6000)) < 0.3
    with pytest.raises(InputError, match="not calibrated near 15000 Hz"):
        Calibration.load("speaker.json").full_scale(15000)
    with pytest.raises(InputError, match="went unheard"):
        error(card.speaker, 15000)


@pytest.mark.parametrize(
    ("settings", "options", "cause"),
    [
        ({"wiring": ("eeg", "trigger", "nothing")}, [], "does not hear the speaker"),
        ({}, ["--output", 2], "does not hear the speaker"),
        ({"room": 115}, [], "clips"),
        ({}, ["--sensitivity", 0.1], "would reach"),
        ({}, ["--reference", 94], "give either"),
        ({}, ["--level", 98], "below --max-level"),
    ],
)
def test_a_wrong_set_up_stays_soft_and_writes_nothing(settings, options, cause, windows, calibrate):
    card = windows(mouse=None, **settings)
    ended = calibrate(*QUICK, *options)
    assert ended.code == 2 and cause in ended.err
    assert card.loudest < 80 and not Path("speaker.json").exists()


def test_the_sweeps_keep_to_max_level_on_a_loud_speaker(windows, calibrate, mocks):
    card = windows(mouse=None, speaker=mocks.Speaker(full_scale=127))
    assert not calibrate(*QUICK, "--level", 64, "--max-level", 70).code and 60 < card.loudest < 70
    assert "--overwrite" in calibrate(*QUICK).err


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({"wiring": ("eeg", "trigger", "neighbour")}, []),
        ({"wiring": ("eeg", "trigger", "leak")}, []),
        ({"deaf": 40}, []),
        ({"deaf": 20}, ["--expect", 120]),
    ],
)
def test_a_deaf_microphone_is_not_taken_for_a_faint_speaker(
    settings, options, windows, calibrate, mocks
):
    card = windows(mouse=None, speaker=mocks.Speaker(full_scale=120), **settings)
    ended = calibrate(*QUICK, *options)
    assert ended.code == 2 and "If the microphone is at fault" in ended.err
    assert card.loudest < 100 and not Path("speaker.json").exists()


def test_max_level_does_not_rest_on_the_microphone(windows, calibrate, mocks):
    """The speaker's resonance reaches 120 dB, and the user insists that it is faint."""
    card = windows(mouse=None, speaker=mocks.Speaker(full_scale=106), deaf=35)
    assert not calibrate(*QUICK, "--expect", 70).code and 95 < card.loudest < 100.1


def test_a_faint_speaker_is_measured_once_it_is_expected(windows, calibrate, mocks):
    card = windows(mouse=None, speaker=mocks.Speaker(full_scale=80))
    assert "add --expect 8" in calibrate(*QUICK).err
    assert "warning" not in calibrate(*QUICK, "--expect", 80).err
    assert abs(error(card.speaker, 8000)) < 0.3
    windows(mouse=None, speaker=mocks.Speaker(full_scale=89))
    told = calibrate(*QUICK, "--overwrite").err
    assert "not the 95 expected" in told and "9 dB louder than in the file" in told


@pytest.mark.parametrize("echo", [(0.0055, 0.5), (0.007, 0.5), (0.008, 0.7), (0.04, 0.3)])
def test_a_late_echo_is_named_and_takes_no_tone_past_the_limit(echo, windows, calibrate, mocks):
    speaker = mocks.Speaker(late_echo=echo)
    windows(mouse=None, speaker=speaker)
    assert "Late echoes" in calibrate(*QUICK).err
    if echo[0] > 0.006:
        assert Calibration.load("speaker.json").echo == pytest.approx(echo[1], abs=0.05)
        assert abs(error(speaker, 8000)) < 0.3
    rig = mocks.RIG | {"calibration": "speaker.json", "sfreq": 48000, "view": False, "rate": 5}
    rig |= {"stimulus": "tone_burst", "shape": {"duration": 0.1}, "frequencies": [12000]}
    rig |= {"sweeps": 2, "max_level": 71}

    def play(level):
        params = rig | {"levels": [level]}
        return sweepgraph.run({"nodes": {"device": {"type": "sound_card", "params": params}}})

    card = windows(mouse=None, speaker=speaker)
    with pytest.raises(sweepgraph.SweepgraphError, match="with its echoes, above max_level"):
        play(70)
    room = 20 * np.log10(1 + Calibration.load("speaker.json").echo)
    assert any("Late echoes" in warning for warning in play(71 - room).warnings)
    assert 69 < card.loudest < 71.1


@given(st.integers(1, 3000))
def test_eeg_is_brought_down_in_place_without_the_stimulus(size):
    frames = np.arange(12000)
    wave, artefact = (np.sin(2 * np.pi * f / 192000 * frames) for f in (3000, 45000))
    data = np.array([wave + 1000 * artefact, frames == 5001])
    kept = frames[(frames < 9000) | (frames >= 9100)]
    decimator = Decimator(8, 2, [1])
    parts = [decimator.add(data[:, p], p) for p in np.split(kept, range(size, len(kept), size))]
    found, numbers = (np.hstack(each) for each in zip(*parts, strict=True))
    assert numbers.tolist() == list(range(len(numbers))) and len(numbers) > 1480
    assert np.abs(found[0] - wave[numbers * 8])[20:1100].max() < 0.005
    assert np.flatnonzero(found[1] > 0).tolist() == [625] and np.isnan(found[:, 1125:1137]).all()


@pytest.mark.parametrize(
    ("params", "sfreq"),
    [({}, 24000), ({"full_scale": 20}, 192000), ({"input_sfreq": 12000}, 12000)],
)
def test_a_microphone_keeps_the_cards_rate(params, sfreq, windows, mocks):
    windows(mouse=None)
    params = mocks.RIG | {"duration": 0.05, "view": False} | params
    result = sweepgraph.run({"nodes": {"d": {"type": "sound_card", "params": params}}}, keep="d")
    assert result.outputs["d"][0].sfreq == sfreq
