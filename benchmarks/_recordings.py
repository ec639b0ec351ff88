"""Real recordings that several benchmarks read."""

from pathlib import Path

import pyxdf

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def resting(subjects=None):
    """Each recording's channels × samples, between the markers of its resting state."""
    for path in sorted((DATA / "eeg-rest").glob("*.xdf")):
        if not subjects or path.name[0] in subjects:
            streams = pyxdf.load_xdf(path)[0]
            eeg = max(streams, key=lambda stream: len(stream["time_stamps"]))
            start, stop = (
                time
                for stream in streams
                if isinstance(stream["time_series"], list)
                for time, (text,) in zip(stream["time_stamps"], stream["time_series"], strict=True)
                if text.startswith("resting-state")
            )
            inside = (eeg["time_stamps"] >= start) & (eeg["time_stamps"] < stop)
            yield 1e-6 * eeg["time_series"][inside, :8].T.astype(float)
