"""The live path under faults. Every part is a mock, and the ear is a model."""

import sys
import time
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
import sweepgraph
from sweepgraph import NodeError
from sweepgraph_devices import Block, Device, Layout, Player, fine_time
from sweepgraph_devices.hardware.serial_attenuator import SerialAttenuator
from sweepgraph_devices.live import acquisition, clock, stimulation
from sweepgraph_devices.live.guard import DoseReached, Guard, Output
from sweepgraph_stimuli import Calibration, Stimulus

ATTENUATOR_FAULTS = ["cable out", "lost", "lies", "wrong", "late", "stale", "dies", "resets"]
PLAYER_FAULTS = ["raises", "runs dry", "runs ahead", "freezes", "cannot close"]
AMPLIFIER_FAULTS = ["unplugged", "gap", "stalls", "ends"]


class Port:
    """A serial port with an attenuator behind it, which from its ``at``th command has a fault."""

    def __init__(self, fault=None, at=0):
        self.fault, self.at, self.commands = fault, at, 0
        self.decibels, self.answer, self.late = 0, b"", b""

    def has(self, *faults):
        return self.fault in faults and self.commands > self.at

    @property
    def attenuation(self):
        return 0 if self.fault == "cable out" or self.has("resets", "dies") else self.decibels

    @property
    def in_waiting(self):
        if self.has("dies"):
            raise OSError("the port has gone")
        return len(self.answer)

    def write(self, command):
        if not command:
            return
        self.commands += 1
        before, wanted = self.decibels, int(command.split()[1])
        if not self.has("lost", "lies", "wrong", "stale"):
            self.decibels = wanted
        said = wanted * 10 if self.has("wrong") else before if self.has("stale") else wanted
        reply = b"" if self.fault == "cable out" or self.has("lost") else b"OK %d\n" % said
        self.answer, self.late = (b"", reply) if self.has("late") else (reply, b"")

    def read_until(self, expected, size):
        found = self.answer.find(expected)
        taken = self.read(size if found < 0 else found + len(expected))
        self.answer += self.late
        return taken

    def read(self, size):
        taken, self.answer = self.answer[:size], self.answer[size:]
        return taken

    def reset_input_buffer(self):
        self.answer = b""

    flush = close = lambda self: None


@pytest.fixture
def plug(monkeypatch):
    def into(port):
        serial = SimpleNamespace(Serial=lambda *_, **__: port, SerialException=OSError)
        monkeypatch.setitem(sys.modules, "serial", serial)
        return port

    return into


@pytest.fixture
def rig(register, plug, monkeypatch):
    """Runs a device whose player, amplifier and attenuator have faults, faster than time."""
    monkeypatch.setattr(acquisition, "_POLL", 0.001)
    monkeypatch.setattr(stimulation, "_PATIENCE", -0.6)

    def run(calibration, port=None, player=None, amplifier=None, at=0, **params):
        log = SimpleNamespace(queued=[], sound=[], frames=0, closed=False, result=None, error=None)
        port = plug(port or Port())

        def has(part, fault):
            return part == fault and log.frames > at * 48000

        class Faulty(Player):
            name = "faulty"

            def play(self, sound):
                assert not log.closed
                if has(player, "raises"):
                    raise OSError("the card has gone")
                log.queued.append(sound)

            def begun(self):
                times = []
                while log.queued and not has(player, "freezes"):
                    times.append(np.nan if has(player, "runs dry") else log.frames / 48000)
                    log.sound.append([log.queued.pop(0), port.attenuation])
                    log.frames += log.sound[-1][0].shape[1]
                if has(player, "runs ahead"):
                    # What it has reported is still to be heard, behind any later setting.
                    for piece in log.sound[-40:]:
                        piece[1] = min(piece[1], port.attenuation)
                return times

            def close(self):
                log.closed = True
                if player == "cannot close":
                    raise OSError("the driver hangs")

        class Amplifier(Device):
            name, sent = "amplifier", 0

            def connect(self):
                return Layout(1000, ["Cz"], 1e-6)

            def pull(self):
                if has(amplifier, "unplugged") or has(amplifier, "ends"):
                    raise OSError("unplugged") if amplifier == "unplugged" else EOFError
                if has(amplifier, "stalls"):
                    return None
                numbers = np.arange(self.sent, max(log.frames // 48, self.sent + 1))
                self.sent += len(numbers)
                numbers = numbers[numbers % 500 > 50] if has(amplifier, "gap") else numbers
                return Block(np.sin(numbers)[None], numbers / 1e3)

        registry = sweepgraph.get_registry()
        for key in ("player", "faulty"), ("node", "amplifier"):
            registry._components.pop(key, None), registry.owners.pop(key, None)
        register(Faulty, Amplifier)
        calibration.save("ear.json")
        params = {"player": {"type": "faulty"}, "calibration": "ear.json", "sweeps": 4} | params
        params |= {"view": False, "timeout": 0.2 if amplifier == "stalls" else 10}
        if player != "freezes":
            monkeypatch.setattr(stimulation, "_PATIENCE", 5)
        try:
            log.result = sweepgraph.run({"nodes": {"d": {"type": "amplifier", "params": params}}})
        except sweepgraph.SweepgraphError as error:
            log.error = error
        monkeypatch.setattr(stimulation, "_PATIENCE", -0.6)
        # A card that cannot be stopped plays out its queue.
        pieces = log.sound + [[sound, port.attenuation] for sound in log.queued]
        log.ears = np.hstack([np.zeros((2, 1)), *(s[:2] * 10 ** (-db / 20) for s, db in pieces)])
        return log

    return run


def serial(reply="OK {db}"):
    return {"type": "serial", "port": "mock", "reply": reply, "settle": 0}


def peak(pressure):
    return 20 * np.log10(max(np.abs(pressure).max(), 1e-9))


def test_no_faults_take_an_ear_past_the_limit_or_reach_the_other(rig, earphone):
    outcomes, nearest = Counter(), -np.inf
    for seed in range(100):
        rng = np.random.default_rng(seed)

        def pick(options, rng=rng):
            return options[rng.integers(len(options))]

        model = earphone(
            pick(["flat", "resonant", "rising", "falling"]), full_scale=pick([105, 125])
        )
        limit, ear, masking = pick([70, 80, 100]), pick([0, 1]), pick([None, 30])
        log = rig(
            model.calibration,
            Port(pick([None, *ATTENUATOR_FAULTS]), rng.integers(4)),
            pick([None] * 6 + PLAYER_FAULTS),
            pick([None] * 6 + AMPLIFIER_FAULTS),
            at=rng.uniform(0.5, 3),
            attenuator=serial(pick([None, "OK {db}"])),
            max_level=limit,
            levels=(limit - rng.permutation([pick([1, 5, 12]), 30, 60])).tolist(),
            ears=[["left", "right"][ear]],
            masking=masking,
            polarity=pick(["positive", "alternating", "alternating", "nonlinear"]),
            **pick(
                [
                    {"stimulus": "click"},
                    {"stimulus": "neely_chirp"},
                    {"stimulus": "de_boer_chirp", "shape": {"series": 3}},
                    {"stimulus": "tone_burst", "frequencies": [3000], "notched_noise": True},
                ]
            ),
        )
        tested, other = (model.pressure(log.ears[row]) for row in (ear, 1 - ear))
        assert max(peak(tested), peak(other)) <= limit, seed
        if masking is None:
            assert not log.ears[1 - ear].any(), seed
        else:
            # Noise 30 dB below the stimulus peaks at least 17 dB below it, and does not follow it.
            assert peak(other) <= limit - 17, seed
            for sound, _ in log.sound:
                if sound[2].any() and sound[ear].any():
                    assert abs(np.corrcoef(sound[0], sound[1])[0, 1]) < 0.25, seed
        assert log.closed or not log.ears.any(), seed
        nearest = max(nearest, peak(tested) - limit)
        ending = "refused" if log.error else "fault" if log.result.fault else "finished"
        outcomes[ending, bool(log.ears.any())] += 1
    assert outcomes["finished", True] > 10 < outcomes["fault", True] and nearest > -1
    assert not outcomes["refused", True]


def test_with_the_cable_out_no_reply_is_no_proof(rig, earphone):
    model = earphone("flat", full_scale=130)
    log = rig(
        model.calibration, Port("cable out"), attenuator=serial(None), levels=[20], max_level=80
    )
    assert 78 < peak(model.pressure(log.ears[0])) <= 80
    assert any("does not confirm" in warning for warning in log.result.warnings)
    log = rig(model.calibration, Port("cable out"), attenuator=serial(), levels=[20])
    assert "answered b''" in str(log.error) and not log.ears.any()


@pytest.mark.parametrize("fault", ["lost", "wrong", "late", "stale", "dies"])
def test_a_doubtful_setting_ends_the_run_before_the_next_level(fault, rig, earphone):
    model = earphone("flat")
    log = rig(model.calibration, Port(fault, 2), attenuator=serial(), levels=[60, 30])
    assert "attenuator" in log.result.fault and log.result.values["stimuli"] == 4


@pytest.mark.parametrize(
    ("reply", "answer", "good"),
    [
        ("OK", b"ATT 20\r\nOK\r\n> ", True),
        ("ATT {db}", b"ATT 20\r\n", True),
        ("OK", b"NOT OK\r\n", False),
        ("OK", b"OK\r\nERROR\r\n", False),
        ("OK", b"OK\r\nOK\r\n", False),
        ("{db}", b"120\r\n", False),
        ("{db}", b"20.5\r\n", False),
    ],
)
def test_only_the_very_reply_confirms(reply, answer, good, plug):
    port = plug(Port())
    port.write = lambda command: setattr(port, "answer", answer)
    (dial := SerialAttenuator(port="mock", reply=reply, settle=0)).open()
    if good:
        dial.set(20)
    else:
        with pytest.raises(NodeError, match="answered"):
            dial.set(20)


def test_a_port_that_dies_between_two_commands_is_noticed(rig, earphone):
    class Dying(Port):
        asked = 0

        @property
        def in_waiting(self):
            self.asked += 1
            if self.asked > 12:
                raise OSError("the port has gone")
            return len(self.answer)

    log = rig(earphone("flat").calibration, Dying(), attenuator=serial(), levels=[60], sweeps=5000)
    assert "port has gone" in log.result.fault and log.result.values["stimuli"] < 200


def test_a_player_that_takes_no_more_sound_is_a_fault(rig, earphone):
    log = rig(earphone("flat").calibration, player="freezes", at=0.5, levels=[60], sweeps=100)
    assert "player has stopped" in log.result.fault and log.closed


def test_the_run_stops_at_its_dose(rig, earphone):
    """By NIOSH's table, a day's dose is 100 dB for 15 minutes. So a 500th of it takes 1.8 s."""
    tones = {"stimulus": "tone_burst", "shape": {"duration": 0.2, "rise": 0.001}, "rate": 4}
    model = earphone("resonant")
    params = tones | {"levels": [100], "level_unit": "dB SPL", "sweeps": 100, "max_dose": 0.002}
    log = rig(model.calibration, ears=["left"], frequencies=[2000], attenuator=serial(), **params)
    values = log.result.values
    assert values["stimuli"] == 9 and values["dose_right"] == 0 and not log.result.fault
    heard = 2 * np.square(model.pressure(log.ears[0])).sum() / 48000 / (10**8.5 * 28800)
    assert values["dose_left"] == pytest.approx(heard, rel=0.03) and heard <= 0.002
    assert any("left ear has reached max_dose" in warning for warning in log.result.warnings)


def test_a_sound_mostly_beyond_the_calibration_keeps_a_reserve(rig):
    tone = {"frequency": 1000, "amplitude": 0.1, "level": 90}
    one = Calibration(transducer="insert", references=[tone])
    assert "15 dB below max_level" in str(rig(one, levels=[70], max_level=80).error)
    assert "level is uncertain" in str(rig(one, levels=[65], max_level=80).result.warnings)


def test_a_waveform_that_holds_nan_is_refused(rig, earphone, register):
    class Broken(Stimulus):
        name = "broken"

        def waveform(self):
            return np.array([1, np.nan])

    register(Broken)
    log = rig(earphone("flat").calibration, stimulus="broken", levels=[60])
    assert "no numbers" in str(log.error) and not log.ears.any()


def guarded(outputs, limit=90, dose=1):
    played = []
    return Guard(SimpleNamespace(sfreq=48000, play=played.append), outputs, limit, dose), played


TONE = np.sin(2 * np.pi * np.arange(4800) / 48) * np.hanning(4800)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([np.nan, 0, 0], "no numbers"),
        ([0, 0, np.inf], "no numbers"),
        ([0, 0, 1.1], "clip"),
        ([0.11, 0, 0], "peak at 90.8 dB pe SPL in the left ear"),
        ([0, 1e-6, 0], "without a calibration"),
    ],
)
def test_the_guard_reads_the_very_samples(rows, cause, earphone):
    guard, played = guarded([Output(0, "left", earphone("flat").calibration)])
    with pytest.raises(NodeError, match=cause), np.errstate(invalid="ignore"):
        guard.play(np.outer(rows, TONE), attenuation=60)
    guard.play(np.outer([0.1, 0, 1], TONE))
    assert len(played) == 1


def test_two_earphones_in_one_ear_add_up(earphone):
    outputs = [Output(row, "left", earphone("flat").calibration) for row in (0, 1)]
    guard, _ = guarded(outputs)
    guard.play(np.outer([0.07, 0, 0], TONE))
    guard.play(np.outer([0, 0.07, 0], TONE))
    with pytest.raises(NodeError, match=r"92\.9 dB"):
        guard.play(np.outer([0.07, -0.07, 0], TONE))


def test_the_guard_does_not_depend_on_where_a_sound_is_cut(earphone):
    model = earphone("resonant")
    sound = np.outer([0.01, 0, 0], np.sin(2 * np.pi * np.arange(320) / 16))
    level = peak(model.pressure(sound[0]))
    guard, _ = guarded([Output(0, "left", model.calibration)], level - 0.5)
    with pytest.raises(NodeError, match="above max_level"):
        for piece in np.split(sound, 80, axis=1):
            guard.play(piece)
    guard, played = guarded([Output(0, "left", model.calibration)], level + 0.5, dose=1e-9)
    with pytest.raises(DoseReached):
        guard.play(sound)
    assert not played


@pytest.mark.parametrize("drift", [0, 1e-3, -1e-3])
def test_a_coarse_clock_is_refined_and_followed(drift, monkeypatch):
    true = SimpleNamespace(time=100.0)

    def counter():
        true.time += 1e-6
        return true.time * (1 + drift) - 77

    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=counter))
    refined, errors = clock.Refined(lambda: true.time // (1 / 64) / 64), []
    for _ in range(10_000):
        errors.append(refined() - true.time)
        true.time += 0.0101
    assert np.abs(errors).max() < (0.033 if drift else 1e-5)
    assert np.abs(np.diff(errors)).max() < 1e-3


def test_the_fine_time_is_the_monotonic_time():
    assert time.monotonic() - 0.001 < fine_time() < time.monotonic() + 0.033
