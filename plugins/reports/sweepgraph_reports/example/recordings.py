"""Three kinds of simulated recording, as the files that a lab might have."""

import io
from typing import Any

import edfio
import numpy as np
import sweepgraph
from sweepgraph import Sweeps

from ..tables import to_csv

ABOUT = """All of these recordings are simulated. No person or animal was measured.

series.npz        Single sweeps of a mouse's brainstem response at 16 kHz, from 0 to 70 dB SPL
eeg.edf           An adult's continuous EEG during clicks at 0, 20, 40 and 60 dB nHL
eeg_events.tsv    The time and the level of each of those clicks
study/study.csv   Six mice before and after a noise or a sham exposure, with a file of
                  averages for each session
"""
_FREQUENCIES = (8000, 16000, 32000)
_AVERAGES = 512


def files() -> dict[str, str | bytes]:
    """The content of each file, by its name."""
    series = _mouse(0, levels=list(range(70, -1, -10)), sweeps=400, noise=1.5e-6, hearing=20)
    return {"README.txt": ABOUT, "series.npz": _sweep_file(series), **_eeg(), **_study()}


def _simulated(seed: int, **subject: Any) -> sweepgraph.Result:
    nodes = {
        "subject": {"type": "simulated_subject", "params": subject},
        "sweeps": {"type": "epoch", "input": "subject", "params": {"window": [0, 0.01]}},
    }
    return sweepgraph.run({"nodes": nodes}, keep=nodes, seed=seed)


def _mouse(seed: int, **subject: Any) -> Sweeps:
    parts: Any = _simulated(seed, preset="mouse", **subject).outputs["sweeps"]
    return Sweeps.join(parts)


def _sweep_file(sweeps: Sweeps, **labels: Any) -> bytes:
    stream = io.BytesIO()
    np.savez(
        stream,
        format=1,
        simulated=True,
        level_unit="dB SPL",
        sweeps=sweeps.data[:, 0].astype(np.float32),
        sfreq=sweeps.sfreq,
        tmin=sweeps.tmin,
        frequency=sweeps.labels["frequency"],
        level=sweeps.labels["level"],
        **labels,
    )
    return stream.getvalue()


def _eeg() -> dict[str, str | bytes]:
    sfreq, subject = (
        6000,
        {"levels": [60, 40, 20, 0], "sweeps": 1500, "noise": 1.5e-6, "rate": 39.1},
    )
    chunks: Any = _simulated(0, sfreq=sfreq, **subject).outputs["subject"]
    microvolts = np.concatenate([chunk.data[0] for chunk in chunks]) * 1e6
    # An EDF file holds whole seconds.
    microvolts = np.pad(microvolts, (0, -len(microvolts) % sfreq), "reflect")
    signal = edfio.EdfSignal(microvolts, sfreq, label="Cz", physical_dimension="uV")
    stream = io.BytesIO()
    edfio.Edf([signal], recording=edfio.Recording(additional=["simulated"])).write(stream)
    events = (event for chunk in chunks for event in chunk.events)
    lines = (f"{event.sample / sfreq:.6f}\t{event.labels['level']:g}\n" for event in events)
    return {
        "eeg.edf": stream.getvalue(),
        "eeg_events.tsv": "onset\tlevel (dB nHL)\n" + "".join(lines),
    }


def _study() -> dict[str, str | bytes]:
    found: dict[str, str | bytes] = {}
    rows: list[dict[str, str]] = []
    rng = np.random.default_rng(0)
    for mouse, group in enumerate(["sham"] * 3 + ["noise"] * 3, start=1):
        normal = np.array([25, 15, 25]) + rng.normal(0, 4, 3)
        for session in "before", "after":
            damage = rng.normal([10, 25, 40], 6) * (group == "noise" and session == "after")
            averages = _mouse(
                mouse,
                frequencies=list(_FREQUENCIES),
                levels=list(range(80, 9, -5)),
                hearing=dict(zip(_FREQUENCIES, (normal + damage).tolist(), strict=True)),
                sweeps=1,
                noise=0,
            )
            # The same mouse twice, but not the same noise.
            noise = _mouse(
                100 + len(rows), levels=[0], hearing=90, sweeps=len(averages), noise=1e-7
            )
            name = f"m{mouse}-{session}.npz"
            found[f"study/{name}"] = _sweep_file(
                averages.replace(data=averages.data + noise.data),
                averages=np.full(len(averages), _AVERAGES),
            )
            rows.append({"file": name, "subject": f"m{mouse}", "group": group, "session": session})
    return found | {"study/study.csv": to_csv(rows)}
