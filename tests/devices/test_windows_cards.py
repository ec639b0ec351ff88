"""Finding the card in Windows' list, its wiring, and its under-runs. The card is a mock."""

import importlib
import os
import re
from pathlib import Path

import numpy as np
import pytest
import sweepgraph
from sweepgraph import InputError
from sweepgraph_devices import fine_time
from sweepgraph_devices.hardware.card import Card
from sweepgraph_devices.hardware.endpoints import find_route, same_card
from sweepgraph_devices.hardware.extras import require
from sweepgraph_devices.hardware.slips import SlipWatch
from sweepgraph_stimuli import Calibration

DOCS = Path(__file__).resolve().parents[2] / "docs"
PIPS = {"stimulus": "tone_burst", "frequencies": [8000], "levels": [70], "rate": 39.1}
UNTRIGGERED = {"outputs": {"right": 1}, "inputs": {"EEG": 1}, "loopback": 0.1}
# The noise under each stimulus depends on when the threads start, so chance must be rare.
STRICT = {"alpha": 0.001}


@pytest.fixture
def rig(mocks, behind):
    """The graph for a mouse on the mock card, at 48 kHz and with a meter's calibration."""

    def graph(settings=None, recorded=None, attenuation=0, **params):
        tone = {"amplitude": 0.1, "level": 90 - attenuation, "attenuation": attenuation}
        tones = [tone | {"frequency": f} for f in (4000, 16000)]
        Calibration(transducer="speaker", references=tones, **recorded or {}).save("speaker.json")
        params = mocks.RIG | PIPS | {"sfreq": 48000, "calibration": "speaker.json"} | params
        return behind("abr-mouse", "sound_card", settings, view=False, **params)

    return graph


def test_each_card_in_the_manual_is_opened_through_asio(windows):
    card, cards = windows(), 0
    for page in DOCS.rglob("*.md"):
        text = page.read_text("utf-8")
        for name in re.findall(r"--device (\w+)", text.replace("--device CARD", "")):
            assert find_route(name, 3, 3).numbers == 8, page
        for code in re.findall(r"```yaml\n(.*?)```", text, re.DOTALL):
            if "sound_card" in code and "device: " in code.replace("device: {", ""):
                Path("page.yaml").write_text(code, "utf-8")
                for entry in sweepgraph.load_graph("page.yaml").nodes.values():
                    if hasattr(entry.type, "make_player"):
                        player = entry.type(**entry.params).make_player()
                        player.open()
                        player.close()
                        cards += 1
    assert cards >= 3 and card.opened == [8] * cards


@pytest.mark.parametrize(
    ("asio", "choice", "inputs", "numbers"),
    [
        (True, "focusrite", 2, 8),
        (True, "Focusrite WASAPI", 2, (11, 13)),
        (True, "Focusrite MME", 0, 3),
        (True, ("Analogue", "Speakers Focusrite"), 1, (11, 13)),
        (True, (5, 7), 1, (5, 7)),
        (True, (5, 7), 0, 7),
        (True, None, 1, (0, 2)),
        (False, "Focusrite", 2, (9, 11)),
    ],
)
def test_a_name_or_a_pair_finds_one_host_api(asio, choice, inputs, numbers, windows, mocks):
    windows(devices=[device for device in mocks.DEVICES if asio or device[1] != 2])
    assert find_route(choice, inputs, 2).numbers == numbers


@pytest.mark.parametrize(
    ("choice", "outputs", "cause"),
    [
        ("ASIO", 2, "fits several inputs: 8: Focusrite USB ASIO"),
        ("Scarlett", 2, "ASIO, which has all of a card's channels, offers 'Focusrite USB ASIO'"),
        ("Focusrite WASAPI", 3, "has 2 outputs, but 3 are needed. ASIO"),
        (13, 2, r"has no input. Give a pair"),
        ((1, 13), 2, "of one host API"),
        (99, 2, "no sound card"),
    ],
)
def test_no_card_is_guessed(choice, outputs, cause, windows):
    windows()
    with pytest.raises(InputError, match=cause):
        find_route(choice, 1, outputs)


def test_asio_is_asked_for_before_the_import(monkeypatch):
    monkeypatch.setenv("SD_ENABLE_ASIO", "")
    monkeypatch.delenv("SD_ENABLE_ASIO")
    monkeypatch.setattr(importlib, "import_module", lambda name: dict(os.environ))
    assert "SD_ENABLE_ASIO" in require("sound")


@pytest.mark.parametrize("device", [7, 15])
def test_a_driver_that_gives_no_time_is_named_and_not_believed(device, windows):
    card, player = windows(mouse=None), Card(device=device)
    assert "cannot keep time" in player.route.doubts()[0]
    player.play(np.zeros((3, 100)))
    player.play(np.zeros((3, 100)))
    before = fine_time()
    player.open()
    begun = []
    while len(begun) < 2:
        begun += player.begun()
    player.close()
    assert before + 0.1 < begun[1] < before + 30 and card.opened == [device]


@pytest.mark.parametrize("flagged", [True, False])
def test_after_an_under_run_no_sweep_of_unknown_timing_is_used(flagged, windows, rig):
    windows(slip=(2.5, 0.021, flagged))
    result = sweepgraph.run(rig(**UNTRIGGERED, levels=[20, 70], sweeps=100), keep="device")
    assert "under-run" in result.fault
    assert [row.condition["level"] for row in result.conditions] == [20]
    assert 2.3 < result.outputs["device"][-1].stop / 48000 < 2.6


def test_without_an_under_run_the_loopback_serves(windows, rig, told):
    windows()
    result = sweepgraph.run(rig(STRICT, **UNTRIGGERED, levels=[10, 70], sweeps=1500))
    assert [row.decision for row in result.conditions] == ["absent", "present"]
    assert not result.fault and not told(result, "loopback")
    assert result.values["sound_card"] == "Focusrite USB ASIO, ASIO"


def test_outside_asio_an_ear_is_not_called_deaf_without_a_trigger(windows, rig, told):
    """The delay is another than when it was measured, and nothing shows that."""
    windows()
    params = UNTRIGGERED | {"device": "Focusrite WASAPI", "loopback": 0.089, "sweeps": 300}
    result = sweepgraph.run(rig(STRICT, **params))
    assert result.conditions[0].decision == "inconclusive" and told(result, "cannot keep time")
    again = sweepgraph.run("abr-mouse", result.values["recording"], **STRICT)
    assert again.conditions[0].decision == "inconclusive" and told(again, "unknown timing")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"loopback": 0.107}, "the driver states 100.0 ms"),
        ({"loopback": 0.107, "stated_latency": 0.106}, "out of date"),
    ],
)
def test_a_loopback_of_another_buffer_makes_no_ear_deaf(settings, words, windows, rig, told):
    windows()
    result = sweepgraph.run(rig(STRICT, **UNTRIGGERED | settings, sweeps=600))
    assert result.conditions[0].decision == "inconclusive" and told(result, words)


def test_a_driver_that_misstates_its_delay_serves_once_it_is_measured(windows, rig, cli):
    windows(mouse=None, stated=0.093)
    wiring = "--device", "Focusrite", "--output", 3, "--input", 2
    lines = cli("loopback", *wiring, "--yes").out.splitlines()
    settings = dict(line.split(": ") for line in lines[:2])
    assert settings == {"loopback": "100.000 ms", "stated_latency": "93.000 ms"}
    windows(stated=0.093)
    result = sweepgraph.run(rig(STRICT, **UNTRIGGERED | settings, levels=[10, 70], sweeps=1500))
    assert [row.decision for row in result.conditions] == ["absent", "present"]


def test_a_slip_of_one_interval_gives_no_sweep_its_neighbours_trigger(windows, rig, told):
    windows(slip=(2, 0.024, False))
    graph = rig(levels=[10, 80], interleave=True, jitter=0.002, sweeps=150)
    graph["nodes"].pop("test")
    result = sweepgraph.run(graph, keep="device")
    eeg = np.hstack([chunk.data[0] for chunk in result.outputs["device"]])
    events = [event for chunk in result.outputs["device"] for event in chunk.events]
    waves = {10: [], 80: []}
    for event in events:
        waves[event.labels["level"]].append(eeg[event.sample : event.sample + 400])
    assert len(events) > 250 and told(result, "no trigger came")
    assert np.ptp(np.mean(waves[10], axis=0)) < 0.4 * np.ptp(np.mean(waves[80], axis=0))


def watched(seed, slip=0.0, at=3.0, driver=True, host=480, drift=0.0):
    """Callbacks that come in a host buffer's bursts, and often wait for Python's lock."""
    rng, watch, now = np.random.default_rng(seed), SlipWatch(48000), 0
    for frame in range(0, 48000 * 12, 1024):
        step = slip * (frame / 48000 >= at)
        tick = -(-(frame + 1024) // host) * host / 48000 * (1 + drift) + step
        now = max(now, tick + rng.exponential(0.002) + 0.06 * (rng.random() < 0.01))
        due = frame / 48000 * (1 + drift) + 0.1 + step + rng.uniform(0, 0.001)
        watch.add(frame, False, now, due if driver else None)
    return watch


@pytest.mark.parametrize("host", [128, 480, 2048, 4800])
def test_late_callbacks_and_drift_are_no_under_run_but_a_step_is(host):
    for seed in range(5):
        healthy = watched(seed, host=host, drift=(seed - 2) * 2e-4, driver=seed % 2)
        assert not healthy.slipped and healthy.certain > 11 * 48000
        slipped = watched(seed, 0.005, at := 3 + seed / 7, host=host)
        assert slipped.slipped and at - 0.5 < slipped.certain / 48000 < at
        assert watched(seed, 0.021, 0.6, host=host).slipped
        assert watched(seed, 0.021, driver=False, host=host).slipped or host > 2048


def test_a_trigger_is_refused_where_an_earphone_was_calibrated(windows, rig):
    card = windows()
    for calibration in "speaker.json", {"left": "speaker.json"}:
        graph = rig(recorded={"output": 3}, calibration=calibration)
        with pytest.raises(InputError, match="trigger is on output 3, where 'speaker' was"):
            sweepgraph.run(graph)
    assert not card.opened


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"recorded": {"card": "Focusrite USB ASIO, ASIO", "output": 1, "sfreq": 48000}}, None),
        ({"recorded": {"card": "Speakers (Focusrite), MME"}}, "on 'Speakers (Focusrite), MME'"),
        ({"recorded": {"output": 2}}, "on output 2, not 1"),
        ({"recorded": {"sfreq": 96000}}, "at 96000 Hz, not 48000"),
        ({"attenuation": 20}, "behind an attenuator"),
        (UNTRIGGERED | {"loopback": 0.021}, "the driver states 100.0 ms"),
        (UNTRIGGERED | {"outputs": {"right": 1, "trigger": 2}}, "no earphone is there"),
        ({"inputs": {"EEG": 1, "Trigger": 2}}, None),
    ],
)
def test_a_change_to_the_rig_is_named(settings, words, windows, rig):
    windows(mouse=None)
    graph = rig(**settings, sweeps=2)
    graph["nodes"].pop("test")
    warnings = [w for w in sweepgraph.run(graph).warnings if not w.startswith("At ")]
    assert [words in warning for warning in warnings] == ([True] if words else [])


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"attenuator": {"port": "mock", "ears": ["Right"]}}, "Did you mean 'right'"),
        ({"attenuator": {"port": "mock", "ears": []}}, "at least 1"),
        ({"attenuator": {"port": "mock", "ears": ["left"]}}, "would never be set"),
        ({"outputs": {"Right": 1}}, "Did you mean 'right'"),
        ({"calibration": {"Right": "speaker.json"}}, "'calibration'"),
        ({"ears": ["Right"]}, "Did you mean 'right'"),
        ({"inputs": {"EEG": 1, "trigger": 1}}, "an input of its own"),
        ({"trigger": "triger"}, "Did you mean 'trigger'"),
        ({"loopback": 21}, "less than or equal to 2"),
        ({"input_sfreq": 20000}, "over a whole number"),
    ],
)
def test_a_wrong_setting_is_refused_before_any_sound(params, cause, windows, rig):
    card = windows()
    with pytest.raises(sweepgraph.SweepgraphError, match=cause) as raised:
        sweepgraph.run(rig(**params))
    assert raised.value.exit_status == 2 and card.loudest == -np.inf


def test_swapped_inputs_are_a_fault_and_no_deaf_ear(windows, rig, mocks):
    windows(wiring=("trigger", "eeg"), mouse=mocks.Mouse(noise=2.3e-6))
    result = sweepgraph.run(rig())
    assert "trigger" in result.fault and "absent" not in [r.decision for r in result.conditions]


def test_a_meters_calibration_records_where_it_was_made(windows, cli, monkeypatch):
    windows(mouse=None)
    monkeypatch.setattr("typer.prompt", lambda *_, **__: 80.0)
    assert not cli("calibrate", "ear.json", "--device", "Focusrite", "--output", 2, "--yes").code
    found = Calibration.load("ear.json")
    assert (found.card, found.output, found.sfreq) == ("Focusrite USB ASIO, ASIO", 2, 48000)
    more = "calibrate", "ear.json", "--frequency", 500, "--reading"
    assert "with the output 2, not 1" in cli(*more, 80, "--output", 1).err
    ended = cli(*more, 42, "--device", "focusrite")
    assert not ended.code and "read only the room" in ended.err


LOOKALIKES = [
    ("Analog (1+2) (RME Fireface UC)", 3, 2, 0),
    ("Speakers (RME Fireface UC)", 3, 0, 2),
    ("ASIO Fireface UCX II", 2, 8, 8),
    ("Speakers (RME Fireface UCX II)", 3, 0, 2),
    ("Mikrofon (USB Audio Device)", 3, 1, 0),
    ("Kopfhörer (USB Audio CODEC)", 3, 0, 2),
    ("Mikrofon (USB Audio Device)", 0, 1, 0),
    ("Kopfhörer (USB Audio CODEC)", 0, 0, 2),
]


def test_a_name_never_stands_for_a_card_that_is_merely_alike(windows):
    windows(devices=LOOKALIKES)
    for name, numbers in {"Fireface UC": (0, 1), "Fireface UCX": 2, "ASIO Firef": 2}.items():
        assert find_route(name, 1, 2).numbers == numbers
    for name in "Fireface", "USB Audio", "USB Audio MME":
        with pytest.raises(InputError, match="fits several cards"):
            find_route(name, 1, 2)
    assert find_route("USB Audio", 0, 2).numbers == 5
    assert "two cards" in find_route(("Mikrofon", "Kopfhörer"), 1, 2).doubts()[0]
    assert not same_card("Fireface UC", "ASIO Fireface UCX II, ASIO")
    assert same_card("Speakers (2- Fireface UC), MME", "Speakers (3- Fireface UC), MME")
