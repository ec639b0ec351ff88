import os
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from sweepgraph_stimuli import Calibration

# `tape` writes what is played to a file, and reads its input from another. `cable` leads each
# output back to the input of the same number, through a pipe.
ALSA = """
pcm.default { type null }
pcm.tape { type asym
  playback.pcm { type file; slave.pcm { type null }; file "FOLDER/played"; format raw }
  capture.pcm { type file; slave.pcm { type null }; file "/dev/null"; infile "FOLDER/heard" } }
pcm.cable { type asym
  playback.pcm { type file; slave.pcm { type null }; file "FOLDER/pipe"; format raw }
  capture.pcm { type file; slave.pcm { type null }; file "/dev/null"; infile "FOLDER/pipe" } }
"""


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def calibration(tmp_path):
    """An earphone that gives 110 dB SPL at full scale."""
    tones = [{"frequency": f, "amplitude": 0.1, "level": 90} for f in (500, 4000)]
    Calibration(transducer="insert", references=tones).save(path := tmp_path / "insert.json")
    return str(path)


@pytest.fixture
def card(tmp_path, monkeypatch):
    """Sound cards that are files, and the only ones that PortAudio then knows."""
    fcntl = pytest.importorskip("fcntl", reason="cards that are files need Linux's ALSA driver")
    (tmp_path / "alsa.conf").write_text(ALSA.replace("FOLDER", str(tmp_path)))
    (tmp_path / "heard").touch()
    os.truncate(tmp_path / "heard", 2**26)
    os.mkfifo(tmp_path / "pipe")
    pipe = os.open(tmp_path / "pipe", os.O_RDWR)
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    try:
        import sounddevice
    except (ImportError, OSError) as error:
        pytest.skip(f"no sound library: {error}")
    sounddevice._terminate()
    sounddevice._initialize()
    if "tape" not in [device["name"] for device in sounddevice.query_devices()]:
        pytest.skip("PortAudio does not use ALSA here")
    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)
    yield SimpleNamespace(
        played=tmp_path / "played",
        heard=tmp_path / "heard",
        delay=lambda frames, channels: os.write(pipe, bytes(4 * frames * channels)),
    )
    os.close(pipe)


@pytest.fixture(scope="session")
def mocks():
    """The names of `mock_card.py`."""
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("mock_card.py"))))


@pytest.fixture
def windows(mocks, monkeypatch):
    """Puts a `MockCard` with these settings in place of sounddevice, and returns it."""

    def plug(**settings):
        monkeypatch.setitem(sys.modules, "sounddevice", card := mocks.MockCard(**settings))
        return card

    return plug


@pytest.fixture
def calibrate(cli, mocks):
    """Runs `calibrate` by microphone on the mock card."""

    def run(*options, microphone=mocks.MICROPHONE):
        return cli(
            "calibrate", "speaker.json", "--device", "Focusrite", "--yes", *microphone, *options
        )

    return run


@pytest.fixture
def told():
    """Whether one of a result's warnings holds all of some words."""

    def holds(result, *words):
        return any(all(word in warning for word in words) for warning in result.warnings)

    return holds


@pytest.fixture
def behind():
    """A shipped graph behind a device, which is the only entry that tests change."""

    def graph(name, device, /, settings=None, **params):
        test = {"type": name, "input": "device", "params": settings or {}}
        return {"nodes": {"device": {"type": device, "params": params}, "test": test}}

    return graph


@pytest.fixture
def decisions():
    def of(result):
        rows = result.conditions
        return [(dict(r.condition), r.decision, r.sweeps_used, r.sweeps_rejected) for r in rows]

    return of
