"""One small recording, which the tests write in each format and expect back."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import sweepgraph
from sweepgraph import Signal, Sweeps
from sweepgraph_formats.source import Recording


@pytest.fixture(scope="session")
def writers():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("writers.py"))))


@pytest.fixture
def write(tmp_path):
    """A function that saves text or bytes, by default under a name without an extension."""

    def save(content, name="recording"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture(scope="session")
def known():
    rng = np.random.default_rng(0)
    samples = np.arange(100, 1900, 150)
    codes = np.resize([1, 2, 1], len(samples))
    trigger = np.zeros(2000)
    for sample, code in zip(samples, codes, strict=True):
        trigger[sample : sample + 3] = code
    microvolts = np.round(rng.normal(0, 10, (2, 2000)), 3)
    return SimpleNamespace(
        sfreq=1000.0,
        microvolts=microvolts,
        volts=microvolts * 1e-6,
        channels=("Cz", "M1"),
        trigger=trigger,
        events=list(zip(samples.tolist(), codes.tolist(), strict=True)),
    )


@pytest.fixture(scope="session")
def read():
    """A function that runs the source node, and joins what it emits."""

    def run(source, chunk=None, **options):
        node = sweepgraph.build(Recording, options)
        node.id, node.run.input = "source", source
        try:
            parts = list(node.read(chunk))
        finally:
            node.close()
        first = parts[0]
        found = SimpleNamespace(parts=parts, sfreq=first.sfreq, channels=first.channels)
        found.warnings, found.run = " ".join(node.run.warnings), node.run
        if isinstance(first, Signal):
            found.data = np.concatenate([part.data for part in parts], axis=1)
            found.labels = [dict(event.labels) for part in parts for event in part.events]
            found.events = [(e.sample, e.labels.get("event")) for p in parts for e in p.events]
        else:
            whole = Sweeps.join(parts)
            found.data, found.tmin, found.counts = whole.data, whole.tmin, whole.counts.tolist()
            found.labels = {name: values.tolist() for name, values in whole.labels.items()}
        return found

    return run
