"""A mock of sounddevice on Windows, with a mouse's rig on the card. It uses none of the product.

Output 1 drives an uneven speaker, and output 3 is wired to input 2. Input 1 is the mouse's EEG,
with 200 µV at full scale, and input 3 a microphone beside its ear. It runs faster than time.
"""

import threading
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import scipy.signal

APIS = ["MME", "Windows DirectSound", "ASIO", "Windows WASAPI", "Windows WDM-KS"]
_PAIRS = [
    ("Microphone (Realtek(R) Audio)", 2, 0),
    ("Analogue 1 + 2 (Focusrite USB Audio)", 2, 0),
    ("Speakers (Realtek(R) Audio)", 0, 2),
    ("Speakers (Focusrite USB Audio)", 0, 2),
]
DEVICES = [
    *((name[:31], 0, *counts) for name, *counts in _PAIRS),
    *((name, 1, *counts) for name, *counts in _PAIRS),
    ("Focusrite USB ASIO", 2, 6, 4),
    ("Realtek ASIO", 2, 2, 2),
    *((name, 3, *counts) for name, *counts in _PAIRS),
    ("Analogue 1 + 2 (wc4800_8214)", 4, 2, 0),
    ("Speakers (wr4800_8214)", 4, 0, 2),
]
RIG = {
    "device": "Focusrite",
    "sfreq": 192000,
    "outputs": {"right": 1, "trigger": 3},
    "inputs": {"EEG": 1, "trigger": 2},
    "full_scale": "200 uV",
}
"""The parameters of a `sound_card` for this rig, but for its `calibration`."""

MICROPHONE = ["--microphone", 3, "--sensitivity", 100, "--full-scale", 2]
"""The options of `calibrate` for its microphone, which fills its input at 117 dB SPL."""

DELAY = 0.1
"""The seconds from an output to an input."""

_PASCAL = 1 / (20e-6 * np.sqrt(2))
_BATCH = 0.04


@dataclass
class Speaker:
    """Resonances and notches as (Hz, dB, Q), echoes as (seconds, size), and an all-pass at Hz.

    By default it is uneven by over 20 dB from 4 to 45 kHz.
    """

    full_scale: float = 110.0
    bumps: tuple = ((5000, -8, 1.5), (11000, 12, 3), (24000, -11, 3), (38000, 6, 2))
    echo: tuple = (6e-4, 0.25)
    late_echo: tuple = ()
    all_pass: float = 9000.0
    square: float = 0.0
    limit: float = np.inf
    top: float | None = None

    def impulse(self, sfreq):
        """The pressure after one sample. A sine with an amplitude of 1 is 0 dB SPL."""
        wave = 10 ** (self.full_scale / 20) * scipy.signal.unit_impulse(round(0.005 * sfreq))
        shapes = [(f, 10 ** (db / 40) / q, 10 ** (-db / 40) / q) for f, db, q in self.bumps]
        for f, above, below in [*shapes, (self.all_pass, -1.4, 1.4)]:
            if f < 0.45 * sfreq:
                warped = 1 / np.tan(np.pi * f / sfreq) / 2
                b, a = scipy.signal.bilinear([1, above, 1], [1, below, 1], warped)
                wave = scipy.signal.lfilter(b, a, wave)
        if self.top:
            wave = scipy.signal.sosfilt(
                scipy.signal.butter(24, self.top, fs=sfreq, output="sos"), wave
            )
        lag = round(self.echo[0] * sfreq)
        wave = wave + self.echo[1] * np.r_[np.zeros(lag), wave[: len(wave) - lag]]
        if self.late_echo:
            gap = np.zeros(round(self.late_echo[0] * sfreq))
            wave = np.r_[wave, gap] + self.late_echo[1] * np.r_[gap, wave]
        return wave


@dataclass
class Mouse:
    """Answers each pip that peaks above its threshold in dB pe SPL. It knows no masking noise."""

    thresholds: dict = field(
        default_factory=lambda: {4e3: 55, 8e3: 35, 16e3: 25, 32e3: 45, 45e3: 60}
    )
    noise: float = 0.7e-6  # from 300 to 3000 Hz

    def response(self, frequency, level, sfreq):
        """The volts from the pip's peak on."""
        known = np.log(list(self.thresholds)), list(self.thresholds.values())
        above = level - np.interp(np.log(frequency), *known)
        times = np.arange(round(0.009 * sfreq)) / sfreq * 1e3 - 0.6 * np.exp(-max(above, 0) / 25)
        waves = [(1.4, 1.0), (2.3, 0.8), (3.1, 0.6), (4.1, 0.7), (5.2, 0.3)]
        shape = sum(
            size * (at - times) / 0.25 * np.exp(-8 * (times - at) ** 2) for at, size in waves
        )
        return shape * (0.3e-6 + 0.05e-6 * above if above >= 0 else 0)


@dataclass
class MockCard:
    """Stands in for the module. What it has seen is in `opened`, `pips` and `loudest`.

    Attributes:
        slip: An under-run: when it comes, the seconds that it adds, and whether it is flagged.
        calibrator: The dB SPL of a tone on the microphone, until the first sound is played.
        wiring: What each input carries. Crosstalk is `neighbour` from the microphone, and `leak`
            from output 1.
        stated: The delay that the driver states.
        deaf: The dB by which the microphone is less sensitive than it should be.
        pips: The frequency and the dB pe SPL of each peak of sound.
    """

    speaker: Speaker = field(default_factory=Speaker)
    mouse: Mouse | None = field(default_factory=Mouse)
    devices: list = field(default_factory=lambda: DEVICES)
    slip: tuple | None = None
    calibrator: float | None = None
    room: float = 45.0  # the dB SPL of white noise at the microphone
    wiring: tuple = ("eeg", "trigger", "microphone")
    stated: float = DELAY
    deaf: float = 0.0
    opened: list = field(default_factory=list)
    pips: list = field(default_factory=list)
    loudest: float = -np.inf

    PortAudioError = type("PortAudioError", (Exception,), {})
    default = SimpleNamespace(device=(0, 2))

    def query_hostapis(self, index):
        return {"name": APIS[index]}

    def query_devices(self):
        keys = "name", "hostapi", "max_input_channels", "max_output_channels"
        return [dict(zip(keys, device, strict=True)) for device in self.devices]

    def Stream(self, *, device, channels, **settings):
        pair = device if isinstance(device, tuple) else (device, device)
        first, second = (self.devices[number] for number in pair)
        if first[2] < channels[0] or second[3] < channels[1] or first[1] != second[1]:
            raise self.PortAudioError("Invalid number of channels")
        self.opened.append(device)
        return _Stream(self, APIS[second[1]], channels, **settings)

    def OutputStream(self, *, channels, callback, **settings):
        def ignoring_input(heard, *rest):
            callback(*rest)

        return self.Stream(channels=(0, channels), callback=ignoring_input, **settings)


class _Stream(threading.Thread):
    def __init__(self, card, api, channels, samplerate, blocksize, callback, **_):
        super().__init__(daemon=True)
        self.card, self.api, self.channels, self.callback = card, api, channels, callback
        self.latency = card.stated / 2, card.stated / 2
        self.sfreq, self.block, self.going = samplerate, blocksize, True
        self.impulse, self.rng = card.speaker.impulse(samplerate), np.random.default_rng(0)
        self.context = np.zeros(2 * round(0.004 * samplerate))
        # What is on its way to the inputs, and the frame there at which the next output arrives.
        lines = "eeg", "trigger", "microphone", "leak"
        self.coming = {name: np.zeros(round(samplerate)) for name in lines}
        self.delay = round(DELAY * samplerate)

    def abort(self):
        self.going = False
        self.join()

    def close(self):
        pass

    def run(self):
        frames, slip, count = 0, self.card.slip, round(_BATCH * self.sfreq / self.block)
        while self.going:
            heard, flagged = self.inputs(frames, count * self.block), False
            if slip and frames >= slip[0] * self.sfreq:
                self.delay, flagged, slip = self.delay + round(slip[1] * self.sfreq), slip[2], None
            played = np.full((len(heard), self.channels[1]), np.nan, np.float32)
            for part, output in zip(np.split(heard, count), np.split(played, count), strict=True):
                now = 100 + frames / self.sfreq
                due = now + self.delay / self.sfreq - DELAY / 2
                due = {"Windows DirectSound": now, "Windows WDM-KS": 0}.get(self.api, due)
                clock = SimpleNamespace(currentTime=now, outputBufferDacTime=due)
                self.callback(part, output, self.block, clock, flagged)
                frames, flagged = frames + self.block, False
            self.sound(played.astype(float), self.delay - len(played))

    def inputs(self, first, count):
        card, found = self.card, {}
        for name, line in self.coming.items():
            found[name], self.coming[name] = line[:count], np.r_[line[count:], np.zeros(count)]
        noise = self.rng.standard_normal(count)
        spread = card.mouse.noise * np.sqrt(self.sfreq / 5400) if card.mouse else 0
        pressure = found["microphone"] + noise * 10 ** (card.room / 20) / np.sqrt(2)
        if card.calibrator and card.loudest == -np.inf:
            tone = np.sin(2 * np.pi * 1000 * (first + np.arange(count)) / self.sfreq)
            pressure += 10 ** (card.calibrator / 20) * tone
        found |= {"eeg": (found["eeg"] + spread * noise) / 200e-6, "nothing": 1e-5 * noise}
        found["microphone"] = pressure / _PASCAL * 0.1 / 2 / 10 ** (card.deaf / 20)
        found["neighbour"] = found["microphone"] / 100 + 2e-5 * noise[::-1]
        found["leak"] = found["leak"] + 2e-5 * noise
        wiring = (*card.wiring, *["nothing"] * self.channels[0])
        rows = np.array([found[name] for name in wiring[: max(self.channels[0], 1)]])
        return rows.T.clip(-1, 1).astype(np.float32)

    def sound(self, played, at):
        card, speaker = self.card, self.card.speaker
        if played.shape[1] > 2:
            self.coming["trigger"][at : at + len(played)] += played[:, 2]
        if (drive := played[:, 0]).any():
            # Through a capacitance: 40 dB down at 8 kHz.
            leak = np.convolve(drive, [1, -1]) * 2e-7 * self.sfreq
            self.coming["leak"][at : at + len(leak)] += leak
            drive = (drive + speaker.square * drive**2).clip(-speaker.limit, speaker.limit)
            pressure = scipy.signal.fftconvolve(drive, self.impulse)
            self.coming["microphone"][at : at + len(pressure)] += pressure
            peak = np.abs(self.coming["microphone"][at : at + len(played)]).max()
            card.loudest = max(card.loudest, 20 * np.log10(peak + 1e-12))
        # The mouse hears a little behind, so that it has both sides of each peak.
        side = len(self.context) // 2
        heard = np.r_[self.context, self.coming["microphone"][at : at + len(played)]]
        self.context = heard[-2 * side :]
        if card.mouse is None:
            return
        peaks = scipy.signal.find_peaks(np.abs(heard), height=0.3, distance=side)[0]
        for peak in peaks[(peaks >= side) & (peaks < len(heard) - side)]:
            around = heard[peak - side : peak + side]
            if np.abs(around).max() > abs(heard[peak]):
                continue
            # A pip's frequency is that of the signal, whatever the speaker does to its spectrum.
            spectrum = np.abs(np.fft.rfft(around)) / np.abs(np.fft.rfft(self.impulse, 2 * side))
            frequency = max(spectrum[: int(0.7 * side)].argmax(), 1) * self.sfreq / (2 * side)
            card.pips.append((frequency, level := 20 * np.log10(abs(heard[peak]))))
            wave, start = card.mouse.response(frequency, level, self.sfreq), at + peak - 2 * side
            self.coming["eeg"][start : start + len(wave)] += wave
