"""Runs the LSL device on markers of which one is not UTF-8, and saves the result in `out`."""

import ctypes
import threading
import time

import numpy as np
import pylsl
import sweepgraph


def send():
    markers = pylsl.StreamOutlet(pylsl.StreamInfo("Tones", "Markers", 1, 0, "string", "tones"))
    signal = pylsl.StreamOutlet(pylsl.StreamInfo("Amp", "EEG", 1, 100, "float32", "amp"))
    assert signal.wait_for_consumers(60) and markers.wait_for_consumers(60)
    origin = pylsl.local_clock()
    for index, code in enumerate([b"a", "höher".encode("cp1252"), "höher".encode(), b"b"]):
        at = ctypes.c_double(origin + 0.1 + index / 10)
        pylsl.lib.lib.lsl_push_sample_strtp(markers.obj, (ctypes.c_char_p * 1)(code), at, 1)
    time.sleep(0.5)
    signal.push_chunk(np.zeros((100, 1), np.float32), origin + 1)
    time.sleep(1)


threading.Thread(target=send).start()
sweepgraph.run({"nodes": {"device": {"type": "lsl"}}}).save("out", writers=False)
