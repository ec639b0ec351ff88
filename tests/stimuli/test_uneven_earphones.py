"""Levels on modelled earphones that are uneven by 15 dB."""

import numpy as np
import pytest
import sweepgraph
from sweepgraph import InputError
from sweepgraph_stimuli import Calibration, stimulus_class

STIMULI = [
    ("click", {}),
    ("nonlinear_clicks", {}),
    *(("tone_burst", {"frequency": f}) for f in (250, 1000, 3000, 8000)),
    ("tone_burst", {"frequency": 2000, "duration": 0.3}),
    *((name, {}) for name in ("neely_chirp", "de_boer_chirp")),
    *(("de_boer_chirp", {"series": n}) for n in range(1, 5)),
    *(("neely_chirp", {"series": n, "design_level": 40}) for n in range(1, 6)),
    ("de_boer_chirp", {"band": [2000, 4000]}),
    ("neely_chirp", {"frequency": 500}),
]


def sound(name, calibration, path, **params):
    calibration.save(path)
    source = sweepgraph.build(stimulus_class(name), {"calibration": path, "level": 70} | params)
    return np.hstack([chunk.data[0] for chunk in source.read(None)]), source.run.warnings


def decibels(amplitude):
    return 20 * np.log10(amplitude)


@pytest.mark.parametrize("phase", ["causal", "zero"])
@pytest.mark.parametrize("shape", ["resonant", "rising", "falling"])
def test_every_stimulus_has_its_level(shape, phase, earphone, tmp_path):
    model, errors = earphone(shape, phase), {}
    for name, params in STIMULI:
        wave, warnings = sound(name, model.calibration, tmp_path / "c.json", **params)
        errors[name, str(params)] = decibels(np.abs(model.pressure(wave)).max()) - 70
        wave, _ = sound(name, model.calibration, tmp_path / "c.json", level_unit="dB SPL", **params)
        rms = np.linalg.norm(model.pressure(wave)) / np.sqrt(len(wave))
        assert decibels(np.sqrt(2) * rms) == pytest.approx(70, abs=0.3) and not warnings
    # No real earphone has zero phase. That model shows how much the unmeasured phase can matter.
    assert max(map(abs, errors.values())) < {"causal": 1.5, "zero": 2}[phase], errors


@pytest.mark.parametrize("shape", ["resonant", "falling"])
def test_notched_noise_lies_20_db_below_its_stimulus(shape, earphone, tmp_path):
    model, path = earphone(shape), tmp_path / "c.json"
    train = {"frequency": 500, "rate": 20, "count": 20}
    plain, _ = sound("tone_burst", model.calibration, path, **train)
    mixed, _ = sound("tone_burst", model.calibration, path, notched_noise=True, **train)
    alone, _ = sound("notched_noise", model.calibration, path, band=[350, 700])
    for noise in mixed - plain, alone:
        heard = model.pressure(noise)[4000:-4000]
        assert decibels(np.sqrt(2) * heard.std()) == pytest.approx(50, abs=0.4)


def test_several_carriers_are_each_weighted_by_their_own_gain(earphone):
    model, times = earphone("resonant"), np.arange(9600) / 48000
    wave = sum(np.sin(2 * np.pi * f * times) for f in (500, 1000, 3000)) * np.hanning(9600)
    heard = model.pressure(wave * model.calibration.gain(wave, 60, "dB SPL", sfreq=48000))
    assert decibels(np.linalg.norm(heard) * np.sqrt(2 / 9600)) == pytest.approx(60, abs=0.4)
    low = Calibration(transducer="low", references=model.calibration.references[:12])
    with pytest.raises(InputError, match="--frequency 3000"):
        low.gain(wave, 60, "dB SPL", sfreq=48000)


def test_a_band_beyond_the_calibration_is_refused_and_a_click_warns(tmp_path):
    tone = {"frequency": 1000, "amplitude": 0.1, "level": 90}
    one, path = Calibration(transducer="insert", references=[tone]), tmp_path / "c.json"
    for params in {"series": 1}, {"series": 4}, {"band": [1000, 4000]}:
        with pytest.raises(InputError, match=r"from 667 to 1500 Hz.*calibrate --frequency"):
            sound("de_boer_chirp", one, path, **params)
    wave, (warning,) = sound("click", one, path)
    assert "level is uncertain" in warning and wave == pytest.approx([0.01] * 5)


@pytest.mark.parametrize("wave", [np.zeros(5), np.array([1, np.nan])])
def test_a_waveform_without_a_level_is_refused(wave, earphone):
    with pytest.raises(InputError, match="silent, or holds"):
        earphone("flat").calibration.level(wave, "dB SPL", sfreq=48000)
