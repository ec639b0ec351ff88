"""How far pips are from their level after `calibrate --microphone`, on ten modelled speakers."""

import runpy
import sys
import tempfile
from contextlib import redirect_stdout, suppress
from pathlib import Path

import numpy as np
from sweepgraph.cli import main
from sweepgraph_stimuli import Calibration, tone_burst

MOCKS = runpy.run_path(str(Path(__file__).resolve().parents[1] / "tests/devices/mock_card.py"))
SFREQ = 192000


def errors(speaker, calibration):
    """In dB pe SPL and in dB SPL, for pips of five cycles and of 5 ms."""
    for frequency in np.geomspace(4000, 45000, 15):
        for duration, rise in (5 / frequency, 2 / frequency), (5e-3, 5e-4):
            pip = tone_burst(frequency, SFREQ, duration, rise)
            heard = np.convolve(pip, speaker.impulse(SFREQ))
            sines = {"dB pe SPL": abs(heard).max(), "dB SPL": np.sqrt(2 * heard @ heard / len(pip))}
            for unit, sine in sines.items():
                yield 20 * np.log10(sine) - calibration.level(pip, unit, sfreq=SFREQ)


print("uneven by (dB)  noise (dB SPL)  largest error (dB)")
for seed in range(100, 110):
    rng = np.random.default_rng(seed)
    gains = 11, -11, *rng.uniform(-8, 8, 2)
    speaker = MOCKS["Speaker"](
        full_scale=rng.uniform(90, 120),
        bumps=[(2 ** rng.uniform(12, 15.5), gain, 2 ** rng.uniform(0, 3)) for gain in gains],
        echo=(rng.uniform(1e-4, 2e-3), rng.uniform(0, 0.4)),
        all_pass=rng.uniform(4e3, 4e4),
        square=rng.uniform(0, 0.1),
    )
    card = sys.modules["sounddevice"] = MOCKS["MockCard"](speaker, None, room=rng.uniform(30, 60))
    with tempfile.TemporaryDirectory() as folder:
        options = [f"{folder}/s.json", "--device", "Focusrite", "--yes", *MOCKS["MICROPHONE"]]
        with suppress(SystemExit), redirect_stdout(None):
            main(["calibrate", *map(str, options)])
        worst = max(map(abs, errors(speaker, Calibration.load(options[0]))))
    uneven = np.ptp(20 * np.log10(abs(np.fft.rfft(speaker.impulse(SFREQ), 1920))[40:451]))
    print(f"{uneven:14.0f}  {card.room:14.0f}  {worst:18.2f}")
