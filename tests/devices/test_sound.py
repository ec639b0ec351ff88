"""Sound cards that are files, an attenuator on a pseudo-terminal, and hearing safety."""

import io
import itertools
import os
import sys
import threading
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
import soundfile
import sweepgraph
from sweepgraph import Condition, InputError, Node, NodeError, Protocol, Signal
from sweepgraph_devices import Attenuator, Block, Device, Layout, Player
from sweepgraph_devices.hardware.serial_attenuator import SerialAttenuator
from sweepgraph_devices.live import session
from sweepgraph_stimuli import Calibration
from sweepgraph_stimuli.nodes.stimuli import DeBoerChirp

OUTPUTS = {"left": 1, "right": 2, "trigger": 3}


def alone(device, /, **params):
    return {"nodes": {"device": {"type": device, "params": params}}}


def events_of(result):
    return [event for chunk in result.outputs["device"] for event in chunk.events]


def test_played_samples_equal_the_generated_ones(card, calibration):
    params = {"device": "tape", "full_scale": 1, "outputs": OUTPUTS, "calibration": calibration}
    params |= {"stimulus": "de_boer_chirp", "frequencies": [1000], "polarity": "alternating"}
    graph = alone("sound_card", ears=["right", "left"], levels=[70, 25], sweeps=6, **params)
    result = sweepgraph.run(graph, keep="device")
    played = np.fromfile(card.played, np.float32).reshape(-1, 3)
    onsets = np.flatnonzero(np.diff(played[:, 2]) > 0) + 1
    expected = np.zeros_like(played)
    assert len(onsets) == 24
    for n, onset in enumerate(onsets):
        ear, level = (1, 0)[n // 12], (70, 25)[n // 6 % 2]
        wave = DeBoerChirp(frequency=1000).waveform() * 10 ** ((level - 110) / 20) * (-1) ** n
        expected[onset : onset + len(wave), ear] = wave
        expected[onset : onset + 48, 2] = 0.5
    assert np.array_equal(played, expected)
    # On a busy computer the sound may run dry, which costs a sweep and is reported.
    lost = sum("ran dry" in warning for warning in result.warnings)
    samples = np.array([event.sample for event in events_of(result)])
    assert len(samples) == 24 - lost and np.isin(samples - samples[-1] + onsets[-1], onsets).all()


@pytest.mark.parametrize(("ear", "output"), [("left", 1), ("right", 1), ("right", 2)])
def test_one_output_leaves_the_other_channel_at_zero(ear, output, card, calibration):
    params = {"device": "tape", "full_scale": 1, "calibration": calibration, "sweeps": 3}
    sweepgraph.run(alone("sound_card", outputs={ear: output}, levels=[90], **params))
    played = np.fromfile(card.played, np.float32).reshape(-1, 2)
    # In a stream of one channel, each click's five samples would lie in both columns.
    assert played[played[:, output - 1] != 0, output - 1].tolist() == pytest.approx([0.1] * 15)
    assert not played[:, 2 - output].any()


def test_a_loop_back_times_each_stimulus_and_closes_the_loop(card, calibration, behind, decisions):
    """The input hears the earphone's own signal: found at both levels, then called an artefact."""
    card.delay(12000, 3)
    params = {"device": "cable", "full_scale": 1e-4, "outputs": OUTPUTS, "calibration": calibration}
    params |= {"inputs": {"Cz": 2, "trigger": 3}, "stimulus": "tone_burst", "frequencies": [1000]}
    params |= {"ears": ["right"], "levels": [90, 80], "notched_noise": True}
    settings = {"sweeps.after": "onset", "window": [0, 0.008]}
    live = sweepgraph.run(behind("abr", "sound_card", settings, **params), keep="device")
    assert [row.decision for row in live.conditions] == ["inconclusive"] * 2
    assert any("an artefact or a microphonic" in warning for warning in live.warnings)
    assert live.values["stimuli"] < 1000 and 0.25 <= live.values["loopback_latency"] < 0.5
    signal = np.hstack([chunk.data[0] for chunk in live.outputs["device"]])
    pip = sweepgraph.get_registry().all(Node)["tone_burst"]().waveform()
    for event in events_of(live):
        around = signal[event.sample - 20 : event.sample + len(pip) + 20]
        assert abs(np.correlate(around, pip).argmax() - 20) <= 1
    assert decisions(sweepgraph.run("abr", live.values["recording"], **settings)) == decisions(live)


def test_a_missing_trigger_is_a_fault_before_any_sound(card, calibration):
    params = {"device": "tape", "full_scale": 1, "outputs": OUTPUTS, "calibration": calibration}
    result = sweepgraph.run(
        alone("sound_card", inputs={"Cz": 1, "trigger": 2}, levels=[60], **params)
    )
    played = np.fromfile(card.played, np.float32).reshape(-1, 3)
    assert "no trigger arrives" in result.fault and played[:, 2].any() and not played[:, :2].any()


def test_the_loopback_command_measures_a_delay(card, cli):
    def measured():
        ended = cli("loopback", "--device", "cable", "--output", 2, "--input", 2, "--yes")
        return float(ended.out.split()[1])

    card.delay(12000, 2)
    first = measured()
    assert 250 <= first < 500
    assert "0 arrived" in cli("loopback", "--device", "tape", "--yes").err


@pytest.fixture
def rig(register, calibration):
    """A player and an attenuator that note what reaches the ear, and run faster than time."""
    log = {"sound": [], "settings": [], "queued": []}

    class Notes(Player):
        name = "notes"

        def play(self, sound):
            log["queued"].append(sound)

        def begun(self):
            times = []
            while log["queued"]:
                times.append(sum(part.shape[1] for part in log["sound"]) / self.sfreq)
                decibels = log["settings"][-1] if log["settings"] else 0
                log["sound"].append(log["queued"].pop(0) * 10 ** (-decibels / 20))
            return times

        def close(self):
            log["closed"] = True

    class Dial(Attenuator):
        name = "dial"

        def set(self, decibels):
            log["settings"].append(decibels)

    class Bench(Device):
        name, at = "bench", 0

        def connect(self):
            log["connected"] = True
            return Layout(1000, ["Cz"], 1e-6)

        def pull(self):
            numbers = np.arange(self.at, sum(part.shape[1] for part in log["sound"]) // 48)
            self.at += len(numbers)
            return Block(
                np.random.default_rng(self.at).normal(size=(1, len(numbers))), numbers / 1e3
            )

    register(Notes, Dial, Bench)
    log["graph"] = lambda **params: alone(
        "bench", **{"player": {"type": "notes"}, "calibration": calibration, "sweeps": 8} | params
    )
    return log


def spl(peak):
    return 110 + 20 * np.log10(peak)


def test_an_attenuator_changes_no_level_and_ends_turned_down(rig):
    graph = rig["graph"](levels=[20, 100, 60.5], ears=["left"], attenuator={"type": "dial"})
    sweepgraph.run(graph)
    left, right, _ = np.hstack(rig["sound"])
    clicks = left[np.flatnonzero(np.diff(left) > 0) + 1]
    assert spl(clicks) == pytest.approx(np.repeat([20, 100, 60.5], 8)) and not right.any()
    assert rig["settings"] == [120, 83, 3, 43, 120]


def test_an_attenuator_that_was_given_the_other_ear_is_named(rig):
    for ear in "left", "right":
        graph = rig["graph"](levels=[60], ears=["left"], attenuator={"type": "dial", "ears": [ear]})
        assert ("120 dB too low" in str(sweepgraph.run(graph).warnings)) == (ear == "right")


def test_a_tapered_chirp_has_the_energy_of_the_plain_one_at_a_level_in_nhl(rig, calibration):
    known = Calibration.load(calibration).model_copy(update={"nhl": {"neely_chirp 2000": 30}})
    known.save("normed.json")
    params = {"stimulus": "neely_chirp", "frequencies": [2000], "ears": ["left"], "levels": [40]}
    params |= {"calibration": "normed.json", "level_unit": "dB nHL"}
    played = []
    for shape in {}, {"taper_above": 0}:
        sweepgraph.run(rig["graph"](shape=shape, **params))
        played.append(np.hstack(rig["sound"])[0])
        rig["sound"].clear()
    plain, tapered = played
    assert tapered @ tapered == pytest.approx(plain @ plain, rel=1e-4)
    assert np.abs(tapered).max() > 1.2 * np.abs(plain).max()


def test_masking_noise_goes_to_the_other_ear(rig):
    assert any(
        "other ear" in w for w in sweepgraph.run(rig["graph"](levels=[75], ears=["left"])).warnings
    )
    assert not any(
        "other ear" in w for w in sweepgraph.run(rig["graph"](levels=[65], ears=["left"])).warnings
    )
    rig["sound"].clear()
    result = sweepgraph.run(rig["graph"](levels=[75], ears=["left"], masking=30))
    left, right, _ = np.hstack(rig["sound"])
    during = slice(*np.flatnonzero(left)[[0, -1]])
    assert spl(np.sqrt(2) * right[during].std()) == pytest.approx(45, abs=0.3)
    assert not any("other ear" in warning for warning in result.warnings)
    assert np.abs(right[np.flatnonzero(right)[:50]]).max() < 0.1 * right.max()


def test_a_pause_is_silent_and_a_skip_moves_on(rig, monkeypatch):
    heard = []

    def keys():
        while not any(part[0].any() for part in rig["sound"]):
            yield ""
        yield "p"
        for _ in range(2):
            yield from [""] * 10
            heard.append(sum(part[:2].any() for part in rig["sound"]))
        yield from "sr"
        yield from itertools.repeat("")

    monkeypatch.setattr(session, "keyboard", lambda enabled: nullcontext(keys().__next__))
    result = sweepgraph.run(
        rig["graph"](levels=[70, 50], sweeps=100, ears=["left"], masking=20), keep="device"
    )
    levels = [event.labels["level"] for event in events_of(result)]
    assert heard[0] == heard[1] and 0 < levels.count(70) < 100 == levels.count(50)


def test_no_protocol_passes_the_maximum_level(rig, register):
    class Loud(Protocol):
        name = "loud"
        presentation = {"polarity": "nonlinear"}

        def conditions(self, run):
            return (Condition({"level": level}) for level in (200, 95, 85, 80, float("inf")))

    register(Loud)
    graph = rig["graph"](max_level=90, give_up_after=4) | {"protocol": {"type": "loud"}}
    result = sweepgraph.run(graph)
    assert spl(np.abs(np.hstack(rig["sound"])[:2]).max()) == pytest.approx(89.54, abs=0.01)
    assert sum("above max_level" in warning for warning in result.warnings) == 4


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"calibration": None}, "no sound is played without a calibration"),
        ({"calibration": {"right": "insert.json"}}, "the left ear has none"),
        ({"levels": [60, 116]}, "above max_level"),
        ({"levels": [112]}, "would clip"),
        ({"levels": [100], "ears": ["left"], "masking": 0, "max_level": 105}, "with its noise"),
        ({"stimulus": "tone_burst", "shape": {"frequency": 9000}}, "not calibrated near 9000"),
        ({"stimulus": "de_boer_chirp", "shape": {"series": 4}}, "holds only 59% of a sound"),
        ({"level_unit": "dB nHL"}, "no 0 dB nHL for 'click'"),
        ({"player": None}, "needs a player"),
        ({"max_level": 150}, "less than or equal to 135"),
    ],
)
def test_what_is_unsafe_is_refused_before_the_hardware_is_touched(params, cause, rig):
    with pytest.raises(sweepgraph.SweepgraphError, match=cause) as raised:
        sweepgraph.run(rig["graph"](**{"levels": [60]} | params))
    assert raised.value.exit_status == 2 and "connected" not in rig and not rig["queued"]


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt, SystemExit])
def test_silence_on_any_error(error, rig, register):
    class Fails(Node):
        name, accepts = "fails", Signal

        def process(self, chunk):
            if chunk.events:
                raise error

    register(Fails)
    graph = rig["graph"](levels=[60], sweeps=10**6, attenuator={"type": "dial"})
    graph["nodes"]["fails"] = {"type": "fails", "input": "device"}
    with pytest.raises(NodeError if error is ZeroDivisionError else error):
        sweepgraph.run(graph)
    assert rig["closed"] and rig["settings"] == [120, 43, 120]
    assert not any(thread.name == "acquisition" for thread in threading.enumerate())


def test_a_serial_attenuator():
    pytest.importorskip("serial")
    pytest.importorskip("termios", reason="pseudo-terminals need Unix")
    master, slave = os.openpty()
    port = os.ttyname(slave)
    dial = SerialAttenuator(port=port, command="A{db:03}\r", reply="OK {db}\n", setup="*", settle=0)
    heard = []

    def answer(text):
        received = b""
        while not received.endswith(b"\r"):
            received += os.read(master, 99)
        heard.append(received)
        os.write(master, text)

    dial.open()
    threading.Thread(target=answer, args=[b"OK 37\n"], daemon=True).start()
    dial.set(37.0)
    assert heard == [b"*A037\r"]
    dial.close()
    dial = SerialAttenuator(port=port, command="\x01{byte}", reply="OK", timeout=0.05)
    dial.open()
    with pytest.raises(NodeError, match="answered b''"):
        dial.set(100)
    assert os.read(master, 99) == bytes([1, 100])
    os.close(master)
    with pytest.raises(NodeError, match="failed"):
        dial.set(0)
    dial.close()
    os.close(slave)
    with pytest.raises(ValueError, match="must hold"):
        SerialAttenuator(port=port, command="ATT")


def test_calibrate_plays_the_tone_and_takes_the_reading(card, cli, monkeypatch):
    class Operator(io.StringIO):
        def readline(self):
            time.sleep(0.4)
            return super().readline()

    monkeypatch.setattr(sys, "stdin", Operator("y\nloud\n84,5 dB\n"))
    ended = cli("calibrate", "ear.json", "--device", "tape", "--amplitude", 0.1, "--output", 2)
    assert ended.code == 0 and Calibration.load("ear.json").full_scale() == pytest.approx(104.5)
    other, tone = np.fromfile(card.played, np.float32).reshape(-1, 2).T
    frequencies, power = scipy.signal.periodogram(tone, 48000)
    assert frequencies[power.argmax()] == pytest.approx(1000, abs=3)
    assert tone.max() == pytest.approx(0.1) and not other.any()


def test_calibrate_writes_tones_and_adds_to_a_file(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("70\n"))
    cli("calibrate", "ear.json", "--write", "tones", "--frequency", 500, "--attenuation", 20)
    assert soundfile.read("tones/tone-500.wav")[0].max() == pytest.approx(0.03)
    cli("calibrate", "ear.json", "--frequency", 2000, "--reading", 80, "--amplitude", 1)
    cli("calibrate", "ear.json", "--nhl", "tone_burst 2000.0=28")
    found = Calibration.load("ear.json")
    assert [r.full_scale for r in found.references] == pytest.approx([120.46, 80], abs=0.01)
    assert found.nhl == {"tone_burst 2000": 28}
    before = Path("ear.json").read_text()
    for options, cause in [
        (["--frequency", 500, "--reading", 60], "--overwrite"),
        (["--reading", 600], "less than or equal to 140"),
        (["--nhl", "clik=30"], "Did you mean 'click'"),
        (["--transducer", "other", "--reading", 80], "its own file"),
    ]:
        ended = cli("calibrate", "ear.json", *options)
        assert ended.code == 2 and cause in ended.err
    assert Path("ear.json").read_text() == before


def test_devices_are_listed_and_a_missing_extra_is_named(card, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    listed = cli("devices").out
    assert "tape (ALSA" in listed and "pip install 'sweepgraph[brainflow]'" in listed
    with pytest.raises(InputError, match=r"sweepgraph\[brainflow\]"):
        sweepgraph.run(alone("brainflow"))


@pytest.mark.parametrize(("second", "warns"), [(83, False), (58, True)])
def test_a_mistyped_reading_is_named(cli, tmp_path, caplog, second, warns):
    readings = {1000: 80.5, 2000: second, 4000: 78}
    words = [w for f, db in readings.items() for w in ("--frequency", f, "--reading", db)]
    ended = cli("calibrate", tmp_path / "right.json", *words)
    assert ("58 dB at 2000 Hz is 20 dB from" in ended.err + caplog.text) == warns
    assert "twice" in cli("calibrate", tmp_path / "left.json", *words, *words[:4]).err
