"""A live run on real LSL, with markers from other processes that start late and restart.

python lsl_restarts.py            runs the graph, and saves its result in `out`
python lsl_restarts.py signal     sends noise, with a pulse every 0.25 s of the true time
python lsl_restarts.py FIRST      sends eight markers at those pulses, numbered from FIRST
"""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pylsl

SFREQ = 500
# Each process has a monotonic clock of its own, and all share the time of day.
AHEAD = time.time() - pylsl.local_clock()


def send_signal():
    info = pylsl.StreamInfo("amplifier", "EEG", 1, SFREQ, "float32", "amplifier")
    info.set_channel_units("microvolts")
    outlet, rng = pylsl.StreamOutlet(info), np.random.default_rng(0)
    outlet.wait_for_consumers(60)
    sent = int(time.time() * SFREQ)
    for first in 100, 200:
        sent = stream(outlet, rng, sent, time.time() + 0.8)
        # Only a new time namespace gives the markers another clock.
        shifted = ["unshare", "--time", "--fork", f"--monotonic={first}"] * Path("shift").exists()
        with subprocess.Popen([*shifted, sys.executable, __file__, str(first)]) as markers:
            while markers.poll() is None:
                sent = stream(outlet, rng, sent, time.time() + 0.1)
    stream(outlet, rng, sent, time.time() + 1.5)


def stream(outlet, rng, sent, until):
    while time.time() < until:
        time.sleep(0.02)
        numbers = np.arange(sent, sent := int(time.time() * SFREQ))
        data = rng.normal(0, 1, len(numbers)) + 50 * (numbers % (SFREQ // 4) == 0)
        if len(numbers):
            outlet.push_chunk(data[:, None].tolist(), numbers[-1] / SFREQ - AHEAD)
    return sent


def send_markers(first):
    info = pylsl.StreamInfo("tones", "Markers", 3, 0, "string", f"tones-{first}")
    info.set_channel_labels(["code", "Level", "trial"])
    outlet = pylsl.StreamOutlet(info)
    outlet.wait_for_consumers(60)
    start = int(time.time() * 4) + 1
    for n in range(8):
        time.sleep(max((start + n) / 4 - time.time(), 0))
        outlet.push_sample(["1", "60", str(first + n)], (start + n) / 4 - AHEAD)
    time.sleep(0.3)


def run():
    import sweepgraph

    test = {"type": "caep", "input": "device", "params": {"window": [0, 0.1]}}
    with subprocess.Popen([sys.executable, __file__, "signal"]) as sender:
        try:
            graph = {"nodes": {"device": {"type": "lsl", "params": {"wait": 30}}, "test": test}}
            sweepgraph.run(graph, out="out")
        finally:
            sender.kill()


if len(sys.argv) == 1:
    run()
elif sys.argv[1] == "signal":
    send_signal()
else:
    send_markers(int(sys.argv[1]))
