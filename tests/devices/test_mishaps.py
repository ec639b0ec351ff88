"""Signals, a closed terminal, a full disk, special keys, and odd triggers and markers."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import sweepgraph
from hypothesis import given
from hypothesis import strategies as st
from sweepgraph import interrupts
from sweepgraph_devices import Attenuator, Block, Device, Layout
from sweepgraph_devices.live import keys
from sweepgraph_devices.live.triggers import TriggerChannel

RIG = """
import sys
from pathlib import Path
import numpy as np
import sweepgraph
from sweepgraph.cli import main
from sweepgraph_devices import Attenuator, Block, Device, Layout, fine_time

class Dial(Attenuator):
    name = "dial"
    def set(self, decibels):
        with Path("dial.txt").open("a") as log:
            print(decibels, file=log)

class Noise(Device):
    name = "noise"
    def connect(self):
        self.began, self.count = fine_time(), 0
        return Layout(1000, ["Cz"], 1e-6)
    def pull(self):
        numbers = np.arange(self.count, int((fine_time() - self.began) * 1000))
        self.count += len(numbers)
        return Block(np.sin(numbers)[None], self.began + numbers / 1000)

sweepgraph.get_registry().add(Dial, Noise)
params = {"player": {"type": "silent"}, "attenuator": {"type": "dial"}, "levels": [60]}
Path("g.yaml").write_text(str({"nodes": {"device": {"type": "noise", "params": params}}}))
if sys.stdin.isatty():
    import fcntl, termios
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)
main(["run", "g.yaml", "--out", "out"])
"""


def settings():
    path = Path("dial.txt")
    return [float(line) for line in path.read_text().split()] if path.exists() else []


def test_a_closed_terminal_closes_the_attenuator_and_keeps_the_result():
    pytest.importorskip("termios", reason="pseudo-terminals need Unix")
    master, slave = os.openpty()
    os.set_blocking(master, False)
    streams = {"stdin": slave, "stdout": slave, "stderr": slave, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", RIG], **streams) as process:
        os.close(slave)
        while process.poll() is None and len(settings()) < 2:
            time.sleep(0.05)
        os.close(master)
        # A shell passes the hang-up on, at any moment.
        while process.poll() is None and not Path("out/report.html").exists():
            process.send_signal(signal.SIGHUP)
            time.sleep(0.02)
    assert settings()[-1] == 120 > settings()[1] and process.returncode == 0
    assert "interrupted" in str(sweepgraph.Result.load("out").warnings)


@pytest.fixture
def live(register, behind):
    """A dry run with an attenuator, in which something happens at the device's 20th pull."""

    def graph(happens, at_last=lambda: None):
        class Dial(Attenuator):
            name = "dial"

            def set(self, decibels):
                if decibels == 120 and graph.settings:
                    at_last()
                graph.settings.append(decibels)

        class Noise(Device):
            name, pulls = "noise", 0

            def connect(self):
                return Layout(1000, ["Cz"], 1e-6)

            def pull(self):
                self.pulls += 1
                if self.pulls == 20:
                    happens()
                numbers = np.arange(100 * self.pulls, 100 * self.pulls + 100)
                data = np.random.default_rng(self.pulls).normal(0, 10, (1, 100))
                return Block(data, numbers / 1e3, [(numbers[0] / 1e3, 1)] * (not self.levels))

        register(Dial, Noise)
        return behind("abr", "noise", {"band": [30, 300]}, view=False)

    graph.settings = []
    return graph


def with_attenuator(graph):
    sound = {"player": {"type": "silent"}, "attenuator": {"type": "dial"}, "levels": [60]}
    graph["nodes"]["device"]["params"] |= sound
    return graph


@pytest.mark.parametrize("how", ["SIGTERM", "console"])
def test_sigterm_and_a_closing_console_count_as_ctrl_c(how, live, monkeypatch):
    def happens():
        if how == "console":
            assert not interrupts._on_console_event(0) and interrupts._on_console_event(2)
        else:
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(interrupts, "_GRACE", 0)
    graph = with_attenuator(live(happens, at_last=lambda: signal.raise_signal(signal.SIGTERM)))
    result = sweepgraph.run(graph)
    assert "interrupted" in str(result.warnings) and not result.fault
    assert live.settings[-1] == 120 and len(live.settings) > 1
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_second_ctrl_c_does_not_leave_the_attenuator_open(live):
    presses = [signal.SIGINT] * 2

    def press():
        if presses:
            signal.raise_signal(presses.pop())

    sweepgraph.run(with_attenuator(live(press, at_last=press)))
    assert not presses and live.settings[-1] == 120 and len(live.settings) > 1


def test_on_a_full_disk_the_result_is_still_printed(live, cli, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill():
        monkeypatch.setattr(os, "fsync", full)
        monkeypatch.setattr(Path, "replace", full)

    Path("g.yaml").write_text(json.dumps(live(fill)))
    ended = cli("run", "g.yaml", "--out", "out", "--json")
    result = json.loads(ended.out)
    assert ended.code == 1 and "No space" in result["fault"] and "Saved" not in ended.err
    assert result["conditions"][0]["sweeps_used"] > 10 and "not saved" in result["warnings"][-1]


def test_function_keys_and_arrows_are_no_letters_in_a_terminal(monkeypatch):
    pytest.importorskip("termios", reason="pseudo-terminals need Unix")
    master, slave = os.openpty()
    with os.fdopen(slave) as terminal:
        monkeypatch.setattr(sys, "stdin", terminal)
        with keys.keyboard(enabled=True) as key:

            def read(*parts):
                found = ""
                for part in parts:
                    os.write(master, part)
                    time.sleep(0.02)
                    found += "".join(key() for _ in range(9))
                return found

            # F1 to F4, Shift-F2, Alt-Q, F5, an arrow, the console's F1, and F2 in three pieces.
            assert read(b"\x1bOP\x1bOQ\x1bOR\x1bOS\x1b[1;2Q\x1bq\x1b[15~\x1b[A\x1b[[Ap") == "p"
            assert read(b"\x1b", b"O", b"Qs") == "s"
            monkeypatch.setattr(keys, "_SEQUENCE_SECONDS", 0)
            assert read(b"\x1b", b"q") == "q"
    os.close(master)


def test_nor_in_the_console_of_windows(monkeypatch):
    """Down, Page Down, Delete, Insert and Down on the number pad end in P, Q, S, R and P."""
    typed = list("\xe0P\xe0Q\xe0S\xe0R\x00PQ")
    console = SimpleNamespace(kbhit=lambda: bool(typed), getwch=lambda: typed.pop(0))
    monkeypatch.setitem(sys.modules, "msvcrt", console)
    monkeypatch.setattr(keys, "sys", SimpleNamespace(platform="win32", stdin=console))
    console.isatty = lambda: True
    with keys.keyboard(enabled=True) as key:
        assert [key(), key()] == ["q", ""]


@given(st.integers(1, 700), st.sampled_from([0, 255, 65280, -6815744]), st.booleans())
def test_a_status_channel_gives_one_event_for_each_pulse(size, idle, bits_lag):
    onsets, codes = np.arange(400, 4800, 97), np.resize([1, 3, 12], 46)
    row = np.full(5000, idle)
    for onset, code in zip(onsets, codes, strict=True):
        row[onset : onset + 10] = idle ^ code
        row[onset] = idle ^ (code & -code if bits_lag else code)
    channel = TriggerChannel(None, 1000)
    found = [t for i in range(0, 5000, size) for t in channel.find(row[i : i + size] * 1.0, i)]
    assert found == list(zip(onsets, codes, strict=True))


def test_codes_that_stay_and_an_idle_value_that_comes_late():
    def events(*steps):
        row, channel = np.repeat(*np.transpose(steps)) * 1.0, TriggerChannel(None, 1000)
        return [t for i in range(0, len(row), 10) for t in channel.find(row[i : i + 10], i)]

    assert events((5, 2000), (7, 500), (2, 500)) == [(2000, 7), (2500, 2)]
    late = events((0, 3000), (255, 1000), (254, 10), (255, 490), (253, 10), (255, 490))
    assert late == [(3000, 255), (4000, 1), (4500, 2)]


def test_an_analogue_channel_without_its_level_gives_no_codes():
    row, told = np.random.default_rng(0).integers(300, 310, 2000) * 1.0, []
    channel = TriggerChannel(None, 500, warn=told.append)
    assert not [t for i in range(0, 2000, 5) for t in channel.find(row[i : i + 5], i)]
    assert "set 'trigger_level'" in told[0]
