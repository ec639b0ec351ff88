"""A simulated subject, who hears the stimuli and answers with EEG or emissions."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from sweepgraph import Array, Condition, Event, Hertz, InputError, Seconds, Signal, Volts, suggest
from sweepgraph_formats import ContinuousRecording, Recording
from sweepgraph_stimuli import MASKER_BELOW, Blocks, Track

from ..presenting import OTHER_EAR, Ear, Presenting, Sound
from ..trains import schedule_of, shared_band, shared_notch
from . import adaptation, cochlea, lines, noise, responses
from .cochlea import Audiogram

_DEFAULTS: dict[str, dict[str, Any]] = {
    "cortical": {
        **{"sfreq": 640, "noise": 15e-6, "stimulus": "tone_burst", "rate": 1 / 1.5},
        **{"frequencies": [1000], "levels": [60, 40, 20], "sweeps": 100},
    },
    "emission": {
        **{"sfreq": 25000, "noise": 1e-3, "rate": 25000 / 512, "jitter": 0},
        **{"polarity": "nonlinear", "levels": [80], "sweeps": 2080},
    },
    "steady_state": {
        **{"sfreq": 1000, "noise": 2e-6, "stimulus": "modulated_tones"},
        **{"rate": 0.95, "jitter": 0.04, "levels": [60, 50, 40, 30, 20], "sweeps": 300},
    },
    "distortion": {
        **{"sfreq": 32000, "noise": 3e-4, "stimulus": "two_tones", "rate": 7, "jitter": 0},
        **{"frequencies": [1500, 2000, 4000, 6000], "levels": [55, 45, 35, 25, 15], "sweeps": 32},
    },
    "mouse": {
        **{"sfreq": 24414, "noise": 4e-6, "stimulus": "tone_burst", "frequencies": [16000]},
        **{"levels": list(range(80, -1, -10)), "sweeps": 500, "hearing": 15, "pulse": 8},
    },
}
_NOISE_BANDS = {"abr": (30.0, 1500.0), "cortical": (1.0, 30.0), "emission": (500.0, 6000.0)}
_NOISE_BANDS |= {"steady_state": (30.0, 300.0), "distortion": _NOISE_BANDS["emission"]}
_IN_THE_CANAL = ("emission", "distortion")
_AUDIO = 48e3
_LARGE = 2**18
_SHORTED = 1e-9  # V/√Hz
_INTERAURAL_ATTENUATION = 55.0  # dB, as with insert earphones
_Gap = Annotated[float, Field(ge=0, le=70)]


class SimulatedSubject(Presenting):
    """A subject with an audiogram per ear, whose responses follow the sound that is presented.

    The defaults give an adult's click ABR at five levels. `response` and `preset: mouse` bring
    their own defaults for the stimuli, the sampling rate and the noise. Levels are in dB nHL; for
    emissions in dB pe SPL, and for distortion products or a mouse in dB SPL. A microphone gives
    1 V per Pa.
    """

    name = "simulated_subject"

    response: Literal["abr", "cortical", "emission", "steady_state", "distortion"] = Field(
        "abr", description="What to record."
    )
    preset: Literal["adult", "infant", "mouse"] = Field("adult", description="Who is tested.")
    hearing: Audiogram | dict[Ear, Audiogram] = Field(
        0.0,
        description="The true thresholds, in dB: a number, `{1000: 40, 4000: 60}`, `normal`, "
        "`high_frequency`, `pantonal` or `deaf`; or one of these for `left` and for `right`.",
    )
    conductive: _Gap | dict[Ear, _Gap] = Field(
        0.0,
        description="A conductive loss in dB, which adds to `hearing`: a number, or one for `left` "
        "and for `right`. It weakens what the ear is played, but not what crosses the skull.",
    )
    size: float = Field(1.0, gt=0, le=100, description="A factor on every response.")
    growth: float = Field(
        1.0, ge=0.1, le=10, description="A factor on the dB over which evoked potentials grow."
    )
    variability: float = Field(
        1.0, ge=0, le=2, description="How much subjects differ by seed. 0 is the typical subject."
    )
    sfreq: Hertz = Field(19200.0, ge=50, le=200e3, description="The sampling rate, in Hz.")
    levels: list[float] = Field(
        [60, 40, 30, 20, 0], description="Without a protocol: the levels, in dB, in order."
    )
    level_unit: Literal["dB pe SPL"] | None = Field(
        None,
        description="Reads a person's levels as dB pe SPL, of which 30 are 0 dB nHL. `hearing` "
        "stays in dB nHL.",
    )
    max_level: float = Field(
        135.0, le=135, description="No stimulus may peak above this level, in dB pe SPL."
    )
    oddball: float = Field(
        0.0,
        ge=0,
        le=0.5,
        description="The share of rare stimuli, which evoke a P300. They get `event` 2, and the "
        "frequent ones 1.",
    )
    noise: Volts = Field(
        2.5e-6,
        ge=0,
        description="The RMS of the 1/f noise, in V: within 30–1500 Hz for the ABR, 1–30 Hz for "
        "cortical responses, 30–300 Hz for steady-state ones and 500–6000 Hz for emissions.",
    )
    drift: float = Field(1.0, ge=0, le=20, description="The SD of the noise's level, in dB.")
    tails: Annotated[float, Field(gt=2)] | None = Field(
        None, description="Makes the noise heavy-tailed: Student's degrees of freedom, such as 3."
    )
    correlation: float = Field(
        0.0, ge=0, lt=1, description="That of the noise one mean interval apart. Use `jitter: 0`."
    )
    slow_waves: Volts = Field(0.0, ge=0, description="The RMS of noise below 2 Hz, in V.")
    hum: Volts = Field(0.0, ge=0, description="The peak of mains hum, in V.")
    mains: Hertz = Field(50.0, gt=0, description="The mains frequency, in Hz.")
    heartbeat: Volts = Field(0.0, ge=0, description="The peak of the heartbeat, in V.")
    pulse: Hertz = Field(1.2, ge=0.3, le=15, description="Heartbeats per second.")
    muscle: Volts = Field(0.0, ge=0, description="The RMS of muscle bursts, in V.")
    muscle_rate: Hertz = Field(0.2, gt=0, le=20, description="Muscle bursts per second.")
    artefact: Volts = Field(
        0.0, ge=0, description="The peak of the stimulus artefact at a level of 80 dB, in V."
    )
    microphonic: Volts = Field(
        0.0, ge=0, description="The peak of the cochlear microphonic at a level of 80 dB, in V."
    )
    neuropathy: bool = Field(
        False, description="Whether the nerve is silent, while microphonic and emissions remain."
    )
    lead_off: Seconds | None = Field(
        None, ge=0, description="The seconds after which the input is shorted, and nearly silent."
    )
    latency_jitter: Seconds = Field(0.0, ge=0, description="The SD of a response's delay, in s.")
    distortion: float = Field(
        0.005, ge=0, le=1, description="Emissions: the loudspeaker's compression at 80 dB pe SPL."
    )
    probe_fit: float = Field(
        1.0, ge=0, le=1, description="Emissions: below 1 the probe leaks, rings and lets noise in."
    )
    background: Path | None = Field(
        None,
        description="A continuous recording to use in place of the 1/f noise. It sets the "
        "sampling rate, and the run ends with it at the latest.",
    )
    background_channel: str | None = Field(None, description="Its channel. By default the first.")

    def __init__(self, **params: Any) -> None:
        kind = "mouse" if params.get("preset") == "mouse" else str(params.get("response"))
        defaults = dict(_DEFAULTS.get(kind, {}))
        if params.get("stimulus", "tone_burst") not in ("tone_burst", "two_tones"):
            defaults.pop("frequencies", None)
        elif kind == "cortical":
            defaults["shape"] = {"duration": 0.3}
        super().__init__(**defaults | params)
        self._resources = ExitStack()
        self._sounds: dict[Condition, Sound] = {}

    def check(self) -> None:
        if self.preset == "mouse" and self.response != "abr":
            raise ValueError("the mouse has only an ABR")
        if self.preset == "mouse" and self.level_unit:
            raise ValueError("the mouse's levels are in dB SPL")
        for audiogram in map(self._audiogram, ("left", "right")):
            if isinstance(audiogram, Mapping) and min(audiogram, default=0) <= 0:
                raise ValueError("an audiogram needs frequencies, each above 0 Hz")

    def start(self) -> None:
        self.run.simulated = True
        self.run.level_unit = self.level_unit or (
            "dB SPL"
            if self.preset == "mouse" or self.response == "distortion"
            else "dB pe SPL"
            if self.response == "emission"
            else "dB nHL"
        )
        self.body = self._body(self.rng("body"))

    def _body(self, rng: np.random.Generator) -> responses.Physiology:
        own = responses.PRESETS[self.preset].individual(rng, self.variability)
        return replace(own, size=own.size * self.size, emission=own.emission * self.size)

    def spl(self, condition: Condition) -> float:
        offset = responses.NHL_IN_SPL if self.run.level_unit == "dB nHL" else 0.0
        return float(condition.get("level", 0.0)) + offset

    def crossing(self, condition: Condition) -> float:
        if self.response == "distortion":
            return -np.inf
        normal = 0.0 if self.preset == "mouse" else responses.NHL_IN_SPL
        return self.spl(condition) - normal - _INTERAURAL_ATTENUATION

    def read(self, chunk: int | None) -> Iterator[Signal]:
        self.start()
        background = self._noise()
        schedule = self.schedule = schedule_of(self, self.sfreq, moves_on=False)
        if self.oddball:
            schedule.turns = self._with_rare(schedule.turns)
        channels = ("microphone" if self.response in _IN_THE_CANAL else "Cz",)
        # Decisions are read at fixed times, so that chunks do not change what is presented.
        checks = round(self.sfreq) if schedule.closed_loop else None
        self.run.fixed_length &= not schedule.closed_loop
        evoked: dict[tuple[Any, ...], tuple[Array, Array, Mapping[str, Any]]] = {}
        track, delays, amplifier = Track(), self.rng("latency"), self.rng("amplifier")
        recent = adaptation.RecentPips()
        while schedule.end is None or track.position < schedule.end:
            start, count, events = track.position, chunk or _LARGE, []
            if checks:
                count = min(count, checks - start % checks)
                if start % checks == 0:
                    schedule.update()
            for onset, condition, gain in schedule.until(start + count):
                if (key := (condition, gain, schedule.together)) not in evoked:
                    neural, rest, duration = self._parts(*key)
                    evoked[key] = neural, rest, schedule.labels(condition, gain, duration)
                neural, rest, labels = evoked[key]
                if self.response == "abr" and neural.any():
                    level = self.spl(condition) - self._conductive(condition.get("ear", "right"))
                    neural = neural * recent.add(onset / self.sfreq, condition, level)
                wave = neural + rest
                if self.latency_jitter:
                    late = round(delays.normal(0, self.latency_jitter * self.sfreq))
                    wave = np.pad(wave, (late, 0)) if late > 0 else wave[-late:]
                track.add(onset, wave)
                events.append(Event(onset, labels))
            count = min(count, (schedule.end or start + count) - start)
            data = background.take(count)
            data = data + track.take(count)[: len(data)]
            if self.lead_off is not None:
                # What is left is the amplifier's own noise.
                dead = start + np.arange(len(data)) >= self.lead_off * self.sfreq
                data[dead] = amplifier.normal(0, _SHORTED * self.sfreq**0.5, int(dead.sum()))
            heard = tuple(event for event in events if event.sample < start + len(data))
            if len(data):
                yield Signal(data, self.sfreq, start, channels, heard)
            if len(data) < count:
                self.warn(f"The background ended after {(start + len(data)) / self.sfreq:.1f} s.")
                return
            if schedule.total:
                self.run.progress(min(schedule.presented.total() / schedule.total, 1))
        if schedule.closed_loop:
            self.report(test_time=schedule.end / self.sfreq, stimuli=schedule.presented.total())

    def evoke(self, condition: Condition, gain: int = 1) -> tuple[Array, float]:
        """What one stimulus adds to the recording from its onset on, and its own duration."""
        neural, rest, duration = self._parts(condition, gain, [condition])
        return neural + rest, duration

    def _parts(
        self, condition: Condition, gain: int, together: Sequence[Condition]
    ) -> tuple[Array, Array, float]:
        """The same, with the brainstem's response apart from the rest, among other trains."""
        parts, duration = self._waves(condition, gain, together)
        length = max(map(len, parts))
        first, *others = (np.pad(part, (0, length - len(part))) for part in parts)
        return first, sum(others, np.zeros(length)), duration

    def _waves(
        self, condition: Condition, gain: int, together: Sequence[Condition]
    ) -> tuple[list[Array], float]:
        if "subject" in condition:
            self.body = self._body(self.rng("body", condition["subject"]))
        presentation, spl = self.presentation(condition), self.spl(condition)
        if self.response == "distortion":
            sound = presentation.sound(condition, self.sfreq, spl)
            heard, duration = self._with_product(sound, condition, gain)
            return [heard], duration
        audio = 192e3 if self.preset == "mouse" else _AUDIO
        sound = self._sound(condition, audio)
        if not len(sound.wave):
            return [np.zeros(1)], 0.0
        louder = 20 * np.log10(abs(gain))
        level, spl = condition["level"] + louder, spl + louder
        if self.level_unit == "dB pe SPL" and self.response != "emission":
            level = spl - responses.NHL_IN_SPL
        ear, stimulus = condition.get("ear", "right"), np.sign(gain) * sound.wave
        gap = self._conductive(ear)
        if self.response == "steady_state":
            parts = [self._steady_state(sound, level, condition, presentation.masking)]
        elif self.response == "emission":
            excitation = cochlea.excite(sound.wave, audio, self.body.frequencies)
            threshold = cochlea.thresholds(self._audiogram(ear), excitation.places)
            canal = responses.ear_canal(
                stimulus * responses.pascals(spl), audio, self.distortion, self.probe_fit
            )
            echo = responses.emission(
                self.body, excitation, threshold, spl - gap, self.sfreq, self.rng("emission", ear)
            )
            back = np.sign(gain) * self.probe_fit * 10 ** (-gap / 20)
            parts = [self._resampled(canal, audio), back * echo]
        else:
            excitation = cochlea.excite(sound.wave, audio, self.body.frequencies)
            own, crossed = self._drives(condition, level, excitation, together, audio)
            drive = np.maximum(own, crossed) / self.growth * (not self.neuropathy)
            if self.response == "abr":
                # The cochlea that is driven harder sets the latency.
                arriving = spl - (gap if own.max() >= crossed.max() else _INTERAURAL_ATTENUATION)
                wave = responses.brainstem(self.body, excitation, drive, arriving, self.sfreq)
                parts = [wave * adaptation.at_rate(presentation.rate, self.body.halving_rate)]
            else:
                rare = bool(self.oddball) and condition.get("event") == 2
                parts = [responses.cortex(self.body, drive.max(), rare, self.sfreq)]
            if self.microphonic:
                cochlear = responses.microphonic(stimulus, audio, level - gap)
                parts.append(self.microphonic * self._resampled(cochlear, audio))
        if self.artefact:
            peak = self.artefact * 10 ** ((level - 80) / 20)
            parts.append(peak * self._resampled(stimulus, audio))
        return parts, len(sound.wave) / audio

    def _sound(self, condition: Condition, audio: float) -> Sound:
        if condition not in self._sounds:
            own = self.presentation(condition)
            self._sounds[condition] = own.sound(condition, audio, self.spl(condition))
        return self._sounds[condition]

    def _drives(
        self,
        condition: Condition,
        level: float,
        excitation: cochlea.Excitation,
        together: Sequence[Condition],
        audio: float,
    ) -> tuple[Array, Array]:
        """The sensation level at each place of the ear's own cochlea, and of the other one."""
        ear, places = condition.get("ear", "right"), excitation.places
        beside = [c for c in together if c.get("ear") == condition.get("ear") and c != condition]
        each = {c: self.presentation(c) for c in (condition, *beside)}
        sounds = [self._sound(c, audio) for c in each]
        above = {c: c["level"] - condition["level"] for c in each}
        band = shared_band(sounds)
        noisy = (places >= band[0]) & (places <= band[1])
        maskers = [level + above[c] - p.masking for c, p in each.items() if p.masking is not None]
        masker = np.where(noisy, max(maskers, default=-np.inf), -np.inf)
        own, crossed = self._sensations(ear, places, level + excitation.levels, masker)
        if notch := shared_notch(sounds):
            outside = noisy & ((places < notch[0]) | (places > notch[1]))
            above_noise = np.maximum(excitation.levels + MASKER_BELOW - min(above.values()), 0)
            own = np.where(outside, np.minimum(own, above_noise), own)
        return own, crossed

    def _sensations(
        self, ear: str, places: Array, levels: Array, masker: Array | float
    ) -> tuple[Array, Array]:
        """Both cochleas' sensation levels, for sound in one ear and a masker in the other.

        Each crosses the skull, and then passes no middle ear.
        """
        other = OTHER_EAR[ear]
        near, far = (cochlea.thresholds(self._audiogram(side), places) for side in (ear, other))
        near = np.maximum(near, masker - _INTERAURAL_ATTENUATION)
        far = np.maximum(far, masker - self._conductive(other))
        crossed = cochlea.sensation(levels - _INTERAURAL_ATTENUATION, far)
        return cochlea.sensation(levels - self._conductive(ear), near), crossed

    def _conductive(self, ear: str) -> float:
        given: Any = self.conductive
        return float(given.get(ear, 0.0) if isinstance(given, dict) else given)

    def _steady_state(
        self, sound: Sound, level: float, condition: Condition, masking: float | None
    ) -> Array:
        found = []
        for part in sound.parts:
            if part.rate is None:
                raise InputError("a steady-state response needs modulated_tones or repeated_chirps")
            places = np.array([part.frequency] if part.frequency else [500, 1000, 2000, 4000])
            ear = part.ear or condition.get("ear", "right")
            masker = -np.inf if masking is None else level - masking
            both = self._sensations(ear, places, np.full(len(places), level), masker)
            drive = float(np.maximum(*both).mean()) / self.growth
            length, infant = len(part.wave) / _AUDIO, self.preset == "infant"
            found.append(
                lines.steady_state(self.body, part.rate, drive, length, self.sfreq, infant)
            )
        return np.asarray(np.sum(found, axis=0))

    def _with_product(self, sound: Sound, condition: Condition, gain: int) -> tuple[Array, float]:
        """The two tones as the microphone hears them, with the ear's product."""
        if not sound.parts:
            return np.zeros(1), 0.0
        if [part.second for part in sound.parts] != [False, True]:
            raise InputError("a distortion product needs the stimulus two_tones")
        f1, f2 = (part.frequency or 0.0 for part in sound.parts)
        level = condition["level"] + 20 * np.log10(abs(gain) * (0.3 + 0.7 * self.probe_fit))
        ear = condition.get("ear", "right")
        audiogram, gap = self._audiogram(ear), self._conductive(ear)
        length = len(sound.wave) / self.sfreq
        loss = float(cochlea.thresholds(audiogram, np.array([f2]))[0])
        product = 2 * f1 - f2
        heard = lines.distortion_product(self.body, product, level - gap, loss, length, self.sfreq)
        heard *= self.probe_fit * 10 ** (-gap / 20)
        for part in sound.parts:
            heard[: len(part.wave)] += responses.pascals(level + part.above) * part.wave
        return np.sign(gain) * heard, length

    def _audiogram(self, ear: str) -> Audiogram:
        hearing: Any = self.hearing
        if isinstance(hearing, Mapping) and hearing.keys() & {"left", "right"}:
            hearing = hearing.get(ear, 0.0)
        return hearing  # type: ignore[no-any-return]

    def _resampled(self, wave: Array, audio: float) -> Array:
        """Each sample as the mean of the sound during it, so that nothing rings ahead or on."""
        edges = np.arange(np.ceil(len(wave) / audio * self.sfreq) + 1) * audio / self.sfreq
        area = np.interp(edges, np.arange(len(wave) + 1), np.pad(np.cumsum(wave), (1, 0)))
        return np.asarray(np.diff(area) * self.sfreq / audio)

    def _with_rare(self, turns: Iterator[Condition]) -> Iterator[Condition]:
        if self.run.protocol is not None:
            raise InputError("an oddball sequence cannot follow a protocol")
        rng = self.rng("oddball")
        # The schedule counts the conditions that it presents, and these are new ones.
        for condition in self.listed():
            for rare in rng.random(self.sweeps) < self.oddball:
                yield condition.with_labels(event=1 + int(rare))

    def _noise(self) -> Blocks:
        if self.background:
            return Blocks(self._with_interference(self._recorded(self.background)))
        band = (300.0, 3000.0) if self.preset == "mouse" else _NOISE_BANDS[self.response]
        if self.sfreq <= 2 * band[0]:
            raise InputError(f"{self.sfreq:g} Hz is too low a sampling rate for this response")
        interval = self.presentation().timing.mean * self.sfreq
        blocks = noise.coloured(band, self.sfreq, self.rng("noise"))
        if self.correlation:
            blocks = noise.echoing(blocks, self.correlation, round(interval))
        if self.drift:
            blocks = map(
                np.multiply, blocks, noise.drift(self.drift, self.sfreq, self.rng("drift"))
            )
        if self.tails:
            gains = noise.heavy_tails(self.tails, interval / 2, self.rng("tails"))
            blocks = map(np.multiply, blocks, gains)
        leak = 10 ** (0.75 * (1 - self.probe_fit)) if self.response in _IN_THE_CANAL else 1
        return Blocks(self._with_interference(self.noise * leak * block for block in blocks))

    def _with_interference(self, blocks: Iterator[Array]) -> Iterator[Array]:
        sfreq, rng = self.sfreq, self.rng
        sources = (
            (self.slow_waves, noise.slow_waves(sfreq, rng("slow"))),
            (self.hum, noise.hum(self.mains, sfreq, rng("hum"))),
            (self.heartbeat, noise.heartbeat(self.pulse, sfreq, rng("heart"))),
            (self.muscle, noise.muscle(self.muscle_rate, sfreq, rng("muscle"))),
        )
        wanted = [(size, Blocks(source)) for size, source in sources if size]
        for block in blocks:
            yield sum((size * source.take(len(block)) for size, source in wanted), block)

    def _recorded(self, path: Path) -> Iterator[Array]:
        opener = Recording().opener
        opener.warn, self._resources = self.warn, opener.resources
        parts = opener.open(path)
        self.run.files.extend(opener.files)
        if not isinstance(first := parts[0], ContinuousRecording):
            raise InputError(f"the background {path} holds sweeps, not a continuous recording")
        name = self.background_channel or first.channels[0]
        if name not in first.channels:
            raise InputError(f"{path} has no channel '{name}'. {suggest(name, first.channels)}")
        self.sfreq = first.sfreq
        row = list(first.channels).index(name)
        return (signal.data[row] for _, signal in first.messages(None))

    def close(self) -> None:
        self._resources.close()
