import importlib.util
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

# Tests run in parallel processes, which BLAS threads would only slow down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# No test opens a window.
os.environ["MPLBACKEND"] = "agg"
# Lab Streaming Layer searches the whole network. With a file that is no library in its place,
# pylsl cannot load, here or in any process that a test starts. Only `isolated` lifts that.
os.environ["PYLSL_LIB"] = str(Path(__file__).with_name("lsl-needs-the-isolated-fixture.txt"))

import pytest
import sweepgraph
from hypothesis import settings
from sweepgraph.cli import main

# A job in the background starts with Ctrl-C ignored, and the tests that press it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

SHARED = Path(__file__).resolve().parents[2] / "shared"
PRIVATE_NETWORK = ["unshare", "-n", "bash", "-c", 'ip link set lo up && exec "$@"', "--"]


@pytest.fixture(scope="session")
def shared():
    """A function from a path under ../shared to that file, which skips the test without it."""

    def find(name):
        path = SHARED / name
        if not path.exists():
            stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            stop(f"the reference file ../shared/{name} is absent")
        return path

    return find


@pytest.fixture(scope="session")
def ears(shared, tmp_path_factory):
    """The folder of the ears with known faults, made of a real mouse's sweeps."""
    shared("data/abr-mouse/wt-01.npz")
    folder = tmp_path_factory.mktemp("ears")
    subprocess.run([sys.executable, shared("faults/ears.py"), folder], check=True)
    return folder


@pytest.fixture(scope="session")
def keeps_to():
    """Asserts that so few decisions are "present" as alpha allows, but for 1 time in 200.

    It refuses too few of them: twice alpha must fail 9 times in 10.
    """
    from scipy.stats import binom

    def check(alpha, decisions):
        found = [getattr(each, "decision", each) == "present" for each in decisions]
        limit = binom.isf(0.005, len(found), alpha)
        assert binom.cdf(limit, len(found), 2 * alpha) < 0.1, "too few runs to notice twice alpha"
        assert sum(found) <= limit
        return sum(found) / len(found)

    return check


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and gives its ``code``, ``out`` and ``err``."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stopped.value.code or 0, out=out, err=err)

    return run


@pytest.fixture(autouse=True)
def register():
    """Registers a test's own components. Whatever a test registers is gone after it."""
    registry = sweepgraph.get_registry()
    owners, components = dict(registry.owners), dict(registry._components)
    yield registry.add
    registry.owners, registry._components = owners, components


@pytest.fixture
def isolated(shared):
    """Runs a command in a network of its own, which is the only place where LSL can load."""
    if os.name != "posix":
        pytest.skip("LSL is tested only in a private network namespace, which needs Linux")
    if not importlib.util.find_spec("pylsl"):
        pytest.skip("pylsl is not installed")
    try:
        subprocess.run([*PRIVATE_NETWORK, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("LSL is tested only in a private network namespace, which is not allowed here")
    env = os.environ | {"LSLAPICFG": str(shared("lsl_api.cfg"))}
    del env["PYLSL_LIB"]

    def run(*command):
        subprocess.run([*PRIVATE_NETWORK, *command], env=env, check=True, timeout=200)

    return run


@pytest.fixture(scope="session")
def earphone():
    """Models an earphone that is uneven by 15 dB, with filters that the product does not know.

    ``calibration`` is what a meter reads each third of an octave. ``pressure`` is scaled so that
    a sine with an amplitude of 1 is 0 dB SPL.
    """
    import numpy as np
    import scipy.signal
    from sweepgraph_stimuli import Calibration

    def make(shape, phase="causal", full_scale=110):
        if shape == "resonant":
            b, a = scipy.signal.iirpeak(3000, 1.5, fs=48000)
        else:
            b, a = scipy.signal.butter(1, 1000, "high" if shape == "rising" else "low", fs=48000)
        b = 10 ** (full_scale / 20) * (a + (10 ** (15 / 20) - 1) * (shape != "flat") * b)

        def gain(frequencies):
            return np.abs(scipy.signal.freqz(b, a, frequencies, fs=48000)[1])

        def pressure(wave):
            padded = np.pad(wave, 2048)
            if phase == "causal":
                return scipy.signal.lfilter(b, a, padded)
            gains = gain(np.fft.rfftfreq(len(padded), 1 / 48000))
            return np.fft.irfft(np.fft.rfft(padded) * gains, len(padded))

        tones = 1000 * 2 ** (np.arange(-10, 13) / 3)
        levels = 20 * np.log10(0.001 * gain(tones))
        references = [
            {"frequency": f, "amplitude": 0.001, "level": db}
            for f, db in zip(tones, levels, strict=True)
        ]
        calibration = Calibration(transducer=shape, references=references)
        return SimpleNamespace(calibration=calibration, pressure=pressure)

    return make
