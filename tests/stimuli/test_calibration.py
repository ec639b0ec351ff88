import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import Condition, InputError
from sweepgraph_stimuli import Calibration, split_level

EARPHONE = Calibration(
    transducer="insert",
    references=[
        {"frequency": 1000, "amplitude": 0.1, "attenuation": 10, "level": 80},
        {"frequency": 4000, "amplitude": 1, "level": 100},
    ],
    nhl={"click": 30, "tone_burst 2000": 25},
    sl={"click": 42},
)
SINE = np.sin(2 * np.pi * np.arange(480) / 48)
CLICK = Condition({"stimulus": "click"})


def test_units():
    assert EARPHONE.level(SINE, "dB SPL") == pytest.approx(110)
    assert EARPHONE.level(SINE / 10, "dB pe SPL") == pytest.approx(90)
    assert EARPHONE.level(np.ones(5), "dB SPL") == pytest.approx(113.01, abs=0.01)
    assert EARPHONE.gain(np.ones(5), 40, "dB nHL", CLICK) == pytest.approx(0.01)
    assert EARPHONE.gain(np.ones(5), 8, "dB SL", CLICK) == pytest.approx(0.001)
    burst = Condition({"stimulus": "tone_burst", "frequency": 2000})
    assert EARPHONE.level(SINE, "dB nHL", burst) == pytest.approx(105 - 25)


def test_peak_to_peak_equivalence_halves_a_one_sided_click():
    other = EARPHONE.model_copy(update={"peak_to_peak": True})
    assert other.level(np.ones(5), "dB pe SPL") == pytest.approx(103.98, abs=0.01)
    assert other.level(SINE, "dB pe SPL") == pytest.approx(110)


def test_what_was_not_measured_is_refused():
    with pytest.raises(InputError, match="not calibrated near 250 Hz"):
        EARPHONE.full_scale(250)
    with pytest.raises(InputError, match="no 0 dB nHL for 'neely_chirp'"):
        EARPHONE.level(SINE, "dB nHL", Condition({"stimulus": "neely_chirp"}))


def test_files(tmp_path):
    EARPHONE.save(path := tmp_path / "insert.json")
    text = path.read_text()
    for encoding in "utf-8-sig", "utf-16":
        path.write_text(text, encoding=encoding, newline="\r\n")
        assert Calibration.load(path) == EARPHONE
    for broken, cause in [
        (text.replace('"format": 2', '"format": 3'), "format 1 or 2"),
        (text.replace("80.0", "NaN"), "references.0.level"),
        (text[:60], "no calibration file"),
    ]:
        path.write_text(broken)
        with pytest.raises(InputError, match=cause):
            Calibration.load(path)


@given(st.floats(1e-7, 1), st.integers(0, 120))
def test_a_split_keeps_the_level(peak, most):
    digital, attenuation = split_level(peak, most)
    assert digital * 10 ** (-attenuation / 20) == pytest.approx(peak)
    assert attenuation in range(most + 1) and digital <= max(peak, 0.5 + 1e-9)
    assert attenuation == most or digital > 0.5 / 10 ** (1.001 / 20)
