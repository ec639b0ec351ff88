"""Draws the figures of docs/stimuli.md and docs/simulator.md."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.signal
from sweepgraph import Condition
from sweepgraph_devices.simulator.subject import SimulatedSubject
from sweepgraph_stimuli.nodes import stimuli as s

IMAGES = Path(__file__).parents[1] / "images"
STIMULI = {
    "click": {"100 µs": s.Click()},
    "tone_burst, 1 kHz": {gate: s.ToneBurst(gate=gate) for gate in ("linear", "blackman")},
    "tone_burst, 300 ms": {"500 Hz": s.ToneBurst(frequency=500, duration=0.3)},
    "neely_chirp": {f"{db} dB": s.NeelyChirp(level=db) for db in (20, 30, 40)},
    "neely_chirp, series at 40 dB": {f"Ch{n}": s.NeelyChirp(series=n) for n in range(1, 6)},
    "de_boer_chirp": {"broadband": s.DeBoerChirp()},
    "de_boer_chirp, series": {f"Ch{n}": s.DeBoerChirp(series=n) for n in range(1, 5)},
    "nonlinear_clicks": {"train": s.NonlinearClicks()},
    "notched_noise": {"for de Boer's Ch3": s.NotchedNoise(band=(1230, 2600), duration=2)},
}


def draw_stimuli():
    figure, rows = plt.subplots(len(STIMULI), 2, figsize=(10, 15), layout="constrained")
    for (title, nodes), (left, right) in zip(STIMULI.items(), rows, strict=True):
        for label, node in nodes.items():
            wave = node.waveform()
            if len(wave) > node.sfreq:
                frequencies, power = scipy.signal.welch(wave, node.sfreq, nperseg=4096)
                wave = wave[:1500]
            else:
                frequencies = np.fft.rfftfreq(2**16, 1 / node.sfreq)
                power = np.abs(np.fft.rfft(wave, 2**16)) ** 2
            if title == "nonlinear_clicks":
                # The clicks' echoes make a comb too fine to draw, so this is its upper envelope.
                frequencies, power = frequencies[:-1:64], power[:-1].reshape(-1, 64).max(axis=1)
            wave = np.pad(wave, 3)
            left.plot((np.arange(len(wave)) - 3) / node.sfreq * 1e3, wave, lw=0.8, label=label)
            right.semilogx(frequencies, 10 * np.log10(power / power.max() + 1e-12), lw=0.8)
        left.set_title(title, loc="left")
        left.legend(fontsize=7, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        right.set(xlim=(50, 20000), ylim=(-80 if title == "notched_noise" else -45, 4), ylabel="dB")
    left.set_xlabel("time, ms")
    right.set_xlabel("frequency, Hz")
    figure.savefig(IMAGES / "stimuli.png", dpi=80)


def response(labels, **params):
    subject = SimulatedSubject(variability=0, **params)
    subject.start()
    wave = subject.evoke(Condition(labels))[0]
    if subject.response == "emission":
        wave = (wave + subject.evoke(Condition(labels), -3)[0] / 3)[:512]
        wave[:40] = np.nan
    return np.arange(len(wave)) / subject.sfreq * 1e3, wave * 1e6


def draw_responses():
    cortical = {"response": "cortical", "oddball": 0.2}
    panels = {
        "Adult, click": {f"{db} dB nHL": response({"level": db}) for db in (80, 60, 40, 20)},
        "Infant, click": {
            f"{db} dB nHL": response({"level": db}, preset="infant") for db in (80, 60, 40, 20)
        },
        "Adult, 40 dB nHL": {
            name: response({"level": 40}, stimulus=name)
            for name in ("click", "de_boer_chirp", "neely_chirp")
        },
        "Adult, tone pips at 20 dB nHL": {
            f"{f} Hz": response({"level": 20, "frequency": f}, stimulus="tone_burst")
            for f in (4000, 2000, 1000, 500)
        },
        "Cortex, 300 ms bursts": {
            label: response({"level": db, "frequency": 1000, "event": event}, **cortical)
            for label, db, event in (("70 dB, rare", 70, 2), ("70 dB", 70, 1), ("10 dB", 10, 1))
        },
        "Emissions, nonlinear part": {
            loss: response({"level": 80}, response="emission", hearing=loss)
            for loss in ("normal", "high_frequency", "pantonal")
        },
    }
    figure, axes = plt.subplots(3, 2, figsize=(10, 9), layout="constrained")
    for (title, curves), axis in zip(panels.items(), axes.flat, strict=True):
        for label, curve in curves.items():
            axis.plot(*curve, lw=1, label=label)
        axis.set(xlabel="ms from the onset", ylabel="µPa" if "Emissions" in title else "µV")
        axis.set_title(f"{title} (simulated)", loc="left")
        axis.legend(fontsize=8, frameon=False)
    figure.savefig(IMAGES / "simulated-responses.png", dpi=80)


if __name__ == "__main__":
    draw_stimuli()
    draw_responses()
