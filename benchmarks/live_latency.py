"""The abr graph's time for each 10 ms chunk at 19.2 kHz, with the reports for a live view.

Also the guard's time for each second of sound.
"""

import logging
import time
from types import SimpleNamespace

import numpy as np
import scipy.signal
import sweepgraph
from sweepgraph_devices.live.guard import Guard, Output
from sweepgraph_devices.simulator.subject import SimulatedSubject
from sweepgraph_stimuli import Calibration

CHUNK = 192


class Timed(SimulatedSubject):
    """Notes how long the graph keeps each chunk, by the wall clock and in processor time."""

    name = "timed"
    times = []

    def read(self, chunk):
        self.run.watched = True
        for message in super().read(chunk):
            began = time.perf_counter(), time.thread_time()
            yield message
            self.times.append((time.perf_counter() - began[0], time.thread_time() - began[1]))


def plain_filter():
    """For scale: SciPy's band-pass on one chunk."""
    sos = scipy.signal.butter(2, [30, 1500], "bandpass", fs=19200, output="sos")
    state, chunk, times = np.zeros((len(sos), 2)), np.ones(CHUNK), []
    for _ in range(2000):
        began = time.perf_counter()
        state = scipy.signal.sosfilt(sos, chunk, zi=state)[1]
        times.append(time.perf_counter() - began)
    return np.median(times)


def guard_cost():
    """Processor seconds for a second of noise in both ears, and for SciPy's convolution alone."""
    tones = [{"frequency": f, "amplitude": 0.1, "level": db} for f, db in ((250, 80), (8e3, 90))]
    calibration = Calibration(transducer="uneven", references=tones)
    outputs = [Output(row, ear, calibration) for row, ear in enumerate(("left", "right"))]
    guard = Guard(SimpleNamespace(sfreq=48000, play=len), outputs, 115, 1)
    piece, taps = np.random.default_rng(0).normal(0, 0.001, (3, 2400)), np.ones((1, 4096))
    for work in guard.play, lambda sound: scipy.signal.fftconvolve(sound[:2], taps, axes=1):
        began = time.thread_time()
        for _ in range(400):
            work(piece)
        yield (time.thread_time() - began) / 20


logging.getLogger("sweepgraph").setLevel(logging.ERROR)
sweepgraph.get_registry().add(Timed)
device = {"type": "timed", "params": {"levels": [60, 40, 20, 10, 0], "sweeps": 2000}}
graph = {"nodes": {"device": device, "abr": {"type": "abr", "input": "device"}}}
sweepgraph.run(graph, chunk=CHUNK)
print(f"{len(Timed.times):,} chunks; SciPy's sosfilt takes {plain_filter() * 1e3:.3f} ms for one\n")
print("| ms per chunk | Median | 99th percentile | 99.9th | Longest |\n" + "|---" * 5 + "|")
for name, times in zip(("Wall clock", "Processor"), np.array(Timed.times).T * 1e3, strict=True):
    cells = " | ".join(f"{ms:.2f}" for ms in np.percentile(times, [50, 99, 99.9, 100]))
    print(f"| {name} | {cells} |")
guard, plain = guard_cost()
print(f"\nThe guard: {guard * 1e3:.1f} ms a second, {guard / plain:.1f} times SciPy's fftconvolve")
