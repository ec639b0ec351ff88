"""Speed and memory of wavelet phase stability, beside PyWavelets and MNE, on one thread."""

import time
import tracemalloc

import mne
import numpy as np
import pywt
from sweepgraph_features.phase import phasors
from sweepgraph_transforms.time_frequency.wavelets import wavelet_scales
from threadpoolctl import threadpool_limits

SFREQ = 19200
SCALES = np.arange(20, 61, 5)


def sweepgraph(sweeps):
    phasors._scale.cache_clear()  # So that each run pays for its own set-up, as the peers do.
    return phasors.wavelet_phase_stability(sweeps, SCALES)


def pywavelets(sweeps):
    coefficients, _ = pywt.cwt(sweeps, SCALES, "cgau6", method="fft")
    return np.abs((coefficients / np.abs(coefficients)).mean(axis=1))


def pywavelets_single(sweeps):
    return pywavelets(sweeps.astype(np.float32))


def mne_coherence(sweeps):
    frequencies = wavelet_scales(SCALES, SFREQ, "cgau6")
    return mne.time_frequency.tfr_array_morlet(
        sweeps[:, None], SFREQ, frequencies, n_cycles=3, output="itc", verbose="error"
    )


def seconds(method, sweeps):
    start = time.process_time()
    method(sweeps)
    return time.process_time() - start


def peak_megabytes(method, sweeps):
    tracemalloc.start()
    method(sweeps)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    noise = np.random.default_rng(0).normal(scale=2.5e-6, size=(30000, 768))
    methods = {
        "`wavelet_phase_stability`": sweepgraph,
        "`pywt.cwt`, FFT": pywavelets,
        "`pywt.cwt`, FFT, float32": pywavelets_single,
        "MNE inter-trial coherence": mne_coherence,
    }
    rounds = [[seconds(method, noise[:3000]) for method in methods.values()] for _ in range(4)]
    best = np.min(rounds, axis=0)
    print("| 3,000 × 768 samples, 9 scales | CPU seconds | Ratio | Peak MB |\n|---|---|---|---|")
    for (name, method), taken in zip(methods.items(), best, strict=True):
        peak = peak_megabytes(method, noise[:3000])
        print(f"| {name} | {taken:.3f} | {taken / best[0]:.1f} | {peak:.1f} |")
    print("\n| Sweeps | Peak MB |\n|---|---|")
    for count in 300, 3000, 30000:
        print(f"| {count:,} | {peak_megabytes(sweepgraph, noise[:count]):.1f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
