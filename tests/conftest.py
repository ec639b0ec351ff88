import importlib.util
import os
import subprocess
from pathlib import Path
from types import SimpleNamespace

# Tests run in parallel processes, which BLAS threads would only slow down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Lab Streaming Layer searches the whole network. With a file that is no library in its place,
# pylsl cannot load, here or in any process that a test starts. Only `isolated` lifts that.
os.environ["PYLSL_LIB"] = str(Path(__file__).with_name("lsl-needs-the-isolated-fixture.txt"))

import pytest
from hypothesis import settings
from sweepgraph.cli import main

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


@pytest.fixture
def isolated(shared):
    """Runs a command in a network of its own, which is the only place where LSL can load."""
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
