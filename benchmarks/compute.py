"""The speed of the runtime and the main job, each beside its peer in this run.

    python benchmarks/compute.py

Each figure is the best of three, in processor time on one thread. The mouse is read from
../shared/data/abr-mouse.
"""

import logging
import os
import subprocess
import sys
import time
from pathlib import Path

import ezmsg.core as ez
import mne
import numpy as np
import sweepgraph
from _tables import show
from ezmsg.core.graphserver import GraphServer
from threadpoolctl import threadpool_limits

MOUSE = Path(__file__).resolve().parents[2] / "shared" / "data" / "abr-mouse" / "wt-01.npz"
SFREQ, CHUNKS, GAINS = 19200.0, 10_000, 5


def best(work, clock=time.process_time):
    times = []
    for _ in range(3):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def chain(*steps):
    nodes = {"0": {"type": "recording"}}
    for index, (kind, params) in enumerate(steps):
        nodes[str(index + 1)] = {"type": kind, "input": str(index), "params": params}
    return sweepgraph.load_graph({"nodes": nodes})


def recording():
    """8,000 sweeps of a simulated subject, at 20 a second."""
    subject = {"levels": [60], "sweeps": 8000, "rate": 20, "polarity": "positive", "muscle": 2e-5}
    graph = {"nodes": {"subject": {"type": "simulated_subject", "params": subject}}}
    chunks = sweepgraph.run(graph, keep=["subject"]).outputs["subject"]
    events = tuple(event for chunk in chunks for event in chunk.events)
    return chunks[0].replace(data=np.hstack([chunk.data for chunk in chunks]), events=events)


def averaging(signal):
    graph = chain(
        ("filter", {"band": [100, 1500]}),
        ("epoch", {"window": [0, 0.015]}),
        ("reject", {"limit": "20 uV"}),
        ("average", {}),
    )
    raw = mne.io.RawArray(signal.data, mne.create_info(1, SFREQ, "eeg"))
    events = np.array([[event.sample, 0, 1] for event in signal.events])

    def peer():
        design = {"order": 2, "ftype": "butter"}
        filtered = raw.copy().filter(100, 1500, method="iir", iir_params=design, phase="forward")
        settings = {"tmin": 0, "tmax": 0.015, "baseline": None, "preload": True}
        return mne.Epochs(filtered, events, reject={"eeg": 4e-5}, **settings).average().data[0]

    average = sweepgraph.run(graph, signal).traces_of("average")[0].data["mean"][0]
    assert np.corrcoef(average, peer()[: len(average)])[0, 1] > 0.95
    ours, theirs = best(lambda: sweepgraph.run(graph, signal)), best(peer)
    work = "Filter, cut, reject and average 8,000 sweeps at 19.2 kHz"
    show(work, f"{ours:.2f} s", f"MNE: {theirs:.2f} s", f"{theirs / ours:.1f} times as fast")


class Feed(ez.Unit):
    OUT = ez.OutputStream(np.ndarray)

    @ez.publisher(OUT)
    async def feed(self):
        data, self.started = np.ones((8, 64)), time.process_time()
        for _ in range(CHUNKS):
            yield self.OUT, data


class Gain(ez.Unit):
    IN, OUT = ez.InputStream(np.ndarray), ez.OutputStream(np.ndarray)

    @ez.subscriber(IN)
    @ez.publisher(OUT)
    async def gain(self, data):
        yield self.OUT, data * 1.01


class Sink(ez.Unit):
    IN, count = ez.InputStream(np.ndarray), 0

    @ez.subscriber(IN)
    async def take(self, data):
        self.count += 1
        if self.count == CHUNKS:
            self.ended = time.process_time()
            raise ez.NormalTermination


def ezmsg_seconds(server):
    """From the first chunk to the last, without ezmsg's start-up."""
    units = [Feed(), *(Gain() for _ in range(GAINS)), Sink()]
    ez.run(
        components={f"U{index}": unit for index, unit in enumerate(units)},
        connections=[(units[i].OUT, units[i + 1].IN) for i in range(GAINS + 1)],
        graph_address=server.address,
        force_single_process=True,
    )
    return units[-1].ended - units[0].started


def overhead():
    graph, data = chain(*[("gain", {"factor": 1.01})] * GAINS), np.ones((8, 64))
    chunks = [sweepgraph.Signal(data, SFREQ, 64 * index) for index in range(CHUNKS)]
    ours = best(lambda: sweepgraph.run(graph, chunks))
    server = GraphServer()
    server.start(("127.0.0.1", 0))
    try:
        theirs = min(ezmsg_seconds(server) for _ in range(3))
    finally:
        server.stop()
    each = 1e6 / CHUNKS / GAINS
    work = "Five gain nodes, chunks of 64 × 8, for each node and chunk"
    peer = f"ezmsg: {theirs * each:.0f} µs"
    show(work, f"{ours * each:.1f} µs", peer, f"{theirs / ours:.1f} times as fast")


def whole_graph(signal):
    graph = sweepgraph.load_graph("abr", max_sweeps=8000, **{"test.stop_early": "never"})
    ours, length = best(lambda: sweepgraph.run(graph, signal)), signal.stop / SFREQ
    work = "The `abr` graph on 8,000 sweeps, early stopping off"
    show(
        work, f"{ours:.2f} s", f"recording: {length:.0f} s", f"{length / ours:.0f} times real time"
    )


def command(work, arguments, library):
    def python(*words):
        env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        return best(
            lambda: subprocess.run(
                [sys.executable, *words], capture_output=True, check=True, env=env
            ),
            lambda: os.times().children_user + os.times().children_system,
        )

    ours, theirs = python("-m", "sweepgraph", *arguments), python("-c", f"import {library}")
    peer = f"`import {library}`: {theirs:.2f} s"
    show(work, f"{ours:.2f} s", peer, f"{ours / theirs:.1f} times as long")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    mne.set_log_level("error")
    show("Work", "sweepgraph", "Peer", "Ratio")
    with threadpool_limits(1):
        averaging(signal := recording())
        overhead()
        whole_graph(signal)
    if MOUSE.exists():
        command("A mouse's level series, as a command", ["run", "abr-mouse", MOUSE], "scipy.signal")
    command("`sweepgraph --help`", ["--help"], "numpy")
