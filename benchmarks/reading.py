"""Time and memory to read a file of each format, at its usual size and at ten times that.

The files are generated. Time is the lesser CPU time of two readings, and memory is the peak of
what Python and NumPy allocate. For text, pandas' time to parse the same file stands beside it.
"""

import logging
import runpy
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from _tables import table
from sweepgraph_formats import describe

WRITERS = runpy.run_path(str(Path(__file__).parents[1] / "tests/readers/writers.py"))
# Each writer's usual waveforms × samples, and the axis along which such a file grows.
FILES = {
    "BioSigRZ .arf": ("arf", (195, 244), 0),
    "BioSigRZ CSV": ("biosig_csv", (195, 244), 0),
    "BioSig text": ("biosig_text", (65, 244), 0),
    "CFTS text": ("epl", (12, 850), 0),
    "FAST text": ("epl_fast", (12, 850), 0),
    "psiexperiment": ("psi", (60, 850), 0),
    "Eclipse XML": ("eclipse", (2, 450), 1),
    "SmartEP text": ("ihs", (16, 1024), 0),
    "An average in each column": ("columns", (32, 850), 0),
    "A sweep in each row": ("rows", (500, 244), 0),
    "Continuous table": ("continuous", (10, 2500), 0),
    "Events table": ("events", (1000, 50), 0),
}


def seconds(function):
    times = []
    for _ in range(2):
        begun = time.process_time()
        function()
        times.append(time.process_time() - begun)
    return min(times)


def measure(kind, shape, path):
    """The file's megabytes, and the seconds and megabytes to read it."""
    waves = np.random.default_rng(0).normal(0, 1, shape).round(4)
    path.write_bytes(WRITERS["content"](WRITERS[kind], waves))

    def read():
        if kind == "events":
            return describe(waves.ravel() * 1e-6, sfreq=5000, events=path)
        return describe(path)

    spent = seconds(read)
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return path.stat().st_size / 1e6, spent, peak / 1e6


def row(title, kind, shape, axis, path):
    larger = tuple(n * 10 if i == axis else n for i, n in enumerate(shape))
    small, large = measure(kind, shape, path), measure(kind, larger, path)
    plain = kind in ("biosig_csv", "columns", "rows", "continuous", "events")
    peer = seconds(lambda: pd.read_csv(path, index_col=False)) if plain else None
    return [
        title,
        f"{large[0]:.1f}",
        f"{large[1]:.2f}",
        f"{large[2]:.0f}",
        *(f"{large[i] / small[i]:.1f}" for i in (1, 2)),
        f"{large[1] / peer:.0f}" if peer else "",
    ]


def main():
    logging.disable(logging.WARNING)
    header = ["Format", "File (MB)", "Time (s)", "Memory (MB)", "Time ratio", "Memory ratio"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "recording"
        table([*header, "Time ÷ pandas'"], [row(k, *v, path) for k, v in FILES.items()])


if __name__ == "__main__":
    main()
