"""What every device that presents stimuli shares: the settings, and what comes when."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field
from sweepgraph import (
    Agenda,
    Array,
    Band,
    Component,
    Condition,
    Hertz,
    InputError,
    Seconds,
    Signal,
    Source,
    build,
)
from sweepgraph_stimuli import GAINS, Part, Polarity, Stimulus, Timing, gain_labels, stimulus_class
from sweepgraph_stimuli.masking import noise_band

Ear = Literal["left", "right"]
OTHER_EAR = {"left": "right", "right": "left"}
_OWN_SOUND = ("shape", "notched_noise", "masking")


@dataclass(frozen=True, eq=False)
class Sound:
    """The stimulus of a condition, with a peak of 1. It is empty for ``stimulus: none``.

    Attributes:
        notch: The band that its notched noise leaves free, if it has such noise.
        noise_band: The band of that noise, and of any in the other ear.
    """

    wave: Array
    notch: tuple[float, float] | None = None
    frequency: float | None = None
    parts: tuple[Part, ...] = ()
    noise_band: tuple[float, float] = noise_band(None, 48000)


class Trial(NamedTuple):
    """One stimulus: its onset as a sample, its condition, and its gain in the polarity pattern."""

    onset: int
    condition: Condition
    gain: int


def checked_condition(labels: Mapping[str, Any], by: Iterable[str] = ()) -> Condition:
    """A condition that a user wrote, none of whose labels may go unnoticed."""
    condition = Condition(labels, by)
    if unknown := [name for name in labels if name not in condition]:
        raise InputError(f"a condition has no label '{unknown[0]}': {dict(labels)}")
    return condition


def written_conditions(
    rows: Iterable[Mapping[str, Any]], by: Iterable[str] = ()
) -> dict[Condition, dict[str, Any]]:
    """The conditions that a user listed, each with the settings of its own sound.

    A row whose ``level`` or ``subject`` is a list stands for one condition for each entry.
    """
    found: dict[Condition, dict[str, Any]] = {}
    for row in rows:
        own = {name: row[name] for name in _OWN_SOUND if name in row}
        labels = {name: value for name, value in row.items() if name not in own}
        if labels.get("subject", "") is None:
            del labels["subject"]
        lists = {k: v for k in ("subject", "level") if isinstance(v := labels.get(k), list | tuple)}
        choices = (dict(zip(lists, one, strict=True)) for one in itertools.product(*lists.values()))
        if not (conditions := [checked_condition(labels | choice, by) for choice in choices]):
            raise InputError(f"a condition's list of {'s or '.join(lists)}s is empty: {dict(row)}")
        build(_OwnSound, own)
        for condition in conditions:
            if condition.spontaneous and own:
                raise InputError(f"'stimulus: none' is silence, so it takes no '{min(own)}'")
            if found.setdefault(condition, own) != own:
                raise InputError(
                    f"two different sounds have the labels '{condition}', so their sweeps would "
                    "be pooled. Give each a 'frequency' or an 'event' of its own"
                )
    return found


class Presentation(Component):
    """How stimuli are presented. A protocol's ``presentation`` overrides the device's."""

    stimulus: str = Field("click", description="The stimulus node, or `none` for silence.")
    shape: dict[str, Any] = Field({}, description="Its parameters, such as `{duration: 300 ms}`.")
    rate: Hertz = Field(21.1, gt=0, le=500, description="Stimuli per second.")
    jitter: Seconds | None = Field(
        None, ge=0, description="How far an interval may differ, in s. By default a fifth of it."
    )
    polarity: Polarity = Field(
        "positive", description="The signs of the stimuli. `nonlinear` is +1, +1, +1, −3."
    )
    notched_noise: bool = Field(
        False, description="Whether a narrow-band stimulus is embedded in notched noise."
    )
    masking: float | None = Field(
        None, ge=0, description="Plays noise to the other ear, this many dB below the stimulus."
    )
    auto_masking: float | None = Field(
        None,
        ge=0,
        description="Without `masking`: the same, but only at levels that may cross to that ear.",
    )
    noise_band: Band | None = Field(
        None,
        description="The band of both noises, in Hz. By default 0.1 to 10 kHz, or for a higher "
        "stimulus from two octaves below its band to one above.",
    )
    level_spread: float = Field(
        30.0,
        ge=0,
        description="In parallel: the most dB between trains that sound together in one ear.",
    )

    @property
    def timing(self) -> Timing:
        """The intervals between stimuli."""
        return Timing.at_rate(self.rate, 0.2 / self.rate if self.jitter is None else self.jitter)

    def _stimulus(self, condition: Condition, **given: float) -> Stimulus | None:
        name = condition.get("stimulus", self.stimulus)
        if name == "none":
            return None
        known = stimulus_class(name).parameters().model_fields
        params: dict[str, Any] = {**given, **(self.shape if name == self.stimulus else {})}
        if "frequency" in condition and not params.keys() & {"band", "series"}:
            if "frequency" not in known:
                raise InputError(f"a {name} has no frequency: use tone_burst or a chirp")
            params["frequency"] = condition["frequency"]
        params |= {key: condition[key] for key in ("f1", "f2") if key in condition and key in known}
        params |= {"ear": condition.get("ear"), "sfreq": given.get("sfreq", 48000)}
        return build(stimulus_class(name), params)

    def sound(self, condition: Condition, sfreq: float, spl: float) -> Sound:
        """A condition's stimulus, shaped for ``spl`` dB pe SPL where its shape follows level."""
        stimulus = self._stimulus(condition, level=min(max(spl, 0), 140), sfreq=sfreq)
        if stimulus is None:
            return Sound(np.zeros(0))
        parts = stimulus.parts()
        wave = parts[0].wave if len(parts) == 1 else stimulus.waveform()
        self.timing.check_fits(len(wave) / sfreq)
        frequency = getattr(stimulus, "frequency", None)
        carriers = [part.frequency for part in parts if part.frequency]
        own = stimulus.notch() or ((min(carriers), max(carriers)) if carriers else None)
        band = self.noise_band or noise_band(own, sfreq)
        if self.noise_band and (outside := [f for f in carriers if not band[0] <= f <= band[1]]):
            raise InputError(f"'noise_band' does not cover the stimulus at {outside[0]:g} Hz")
        notch = stimulus.notch() if self.notched_noise else None
        return Sound(wave, notch, frequency, tuple(parts), band)

    def own_labels(self, condition: Condition) -> dict[str, Any]:
        """The labels that a condition's stimulus adds to its events, such as f1 and f2."""
        name = condition.get("stimulus", self.stimulus)
        # Most stimuli add none, and some cannot be built without their level.
        if name == "none" or stimulus_class(name).labels is Stimulus.labels:
            return {}
        stimulus = self._stimulus(condition)
        return stimulus.labels() if stimulus else {}


class _OwnSound(Presentation):
    name = "condition"


class Presenting(Presentation, Source):
    """A source that presents what the graph's protocol asks for, or else a list of its own."""

    emits = Signal

    levels: list[float] = Field([], description="Without a protocol: the levels, in dB, in order.")
    frequencies: list[Hertz] = Field([], description="Without a protocol: the frequencies, in Hz.")
    ears: list[Ear] = Field([], description="Without a protocol: the ears.")
    conditions: list[dict[str, Any]] = Field(
        [],
        description="Without a protocol: further conditions, presented first, such as "
        "`{stimulus: none}` or `{stimulus: neely_chirp, level: [40, 30]}`. Each may have its own "
        "`shape`, `notched_noise` and `masking`.",
    )
    sweeps: int = Field(
        2000, gt=0, le=10**7, description="Without a protocol: stimuli per condition."
    )
    interleave: bool = Field(
        False, description="Without a protocol: whether conditions take turns."
    )
    give_up_after: int = Field(
        20000,
        gt=0,
        le=10**7,
        description="With a protocol: the most stimuli for an undecided condition.",
    )
    max_level: float = Field(
        115.0, le=135, description="No stimulus may peak above this level, in dB pe SPL."
    )

    @cached_property
    def _agenda(self) -> Agenda:
        return Agenda() if self.run.protocol is None else self.run.protocol.agenda()

    def spl(self, condition: Condition) -> float:
        """The level of a condition in dB pe SPL."""
        raise NotImplementedError

    def crossing(self, condition: Condition) -> float:
        """The dB above its threshold at which a normal other ear gets a condition's stimulus."""
        raise NotImplementedError

    def crosses_over(self, condition: Condition) -> bool:
        """Whether a normal other ear could hear a condition's stimulus."""
        return self.crossing(condition) > 0

    def can_mask(self, ear: str) -> bool:
        """Whether noise can be played to an ear."""
        return True

    def fit_together(self, conditions: Sequence[Condition]) -> bool:
        """Whether the hardware may present these at once, should all their peaks meet."""
        peaks = np.array([self.spl(condition) for condition in conditions])
        ears = np.array([condition.get("ear") for condition in conditions])
        limit = 10 ** (self.max_level / 20)
        return all(np.sum(10 ** (peaks[ears == ear] / 20)) <= limit for ear in set(ears))

    def refusal(self, condition: Condition) -> str | None:
        """Why the hardware cannot present a condition, if it cannot."""
        return None

    def presentation(self, condition: Condition | None = None) -> Presentation:
        """How a condition is presented, with the noise that ``auto_masking`` gives it."""
        settings = self._settings(condition)
        if condition is None or settings.masking is not None or settings.auto_masking is None:
            return settings
        if not self.needs_masker(condition) or not self.can_mask(OTHER_EAR[condition["ear"]]):
            return settings
        return Presentation(**settings.parameter_values() | {"masking": settings.auto_masking})

    def needs_masker(self, condition: Condition) -> bool:
        """Whether a stimulus may cross to an ear that hears, for all that the protocol knows."""
        return condition not in self._agenda.unmasked and self.crossover(condition) is not None

    def crossover(self, condition: Condition) -> float | None:
        """The level from which a condition's stimulus may reach the other ear, if it is louder."""
        if condition.spontaneous or not {"ear", "level"} <= condition.keys():
            return None
        if not self.crosses_over(condition):
            return None
        return float(round(condition["level"] - self.crossing(condition), 1))

    def _settings(self, condition: Condition | None = None) -> Presentation:
        """The device's settings, with the protocol's on top, and a condition's own above those."""
        settings = self.parameter_values(Presentation)
        settings |= self._agenda.presentation
        if condition is not None:
            written = self._written()
            # An oddball sequence adds the event to a listed condition.
            own = written.get(condition, written.get(condition.without("event"), {}))
            stimulus = condition.get("stimulus", settings["stimulus"])
            shape = settings["shape"] if stimulus == settings["stimulus"] else {}
            settings |= {"stimulus": stimulus, "shape": shape} | own
        return Presentation(**settings)

    def _written(self) -> dict[Condition, dict[str, Any]]:
        if self.run.protocol is not None:
            return written_conditions(self._agenda.written)
        rows = ({"stimulus": self.stimulus, **row} for row in self.conditions)
        return written_conditions(rows, self.run.by)

    def listed(self) -> list[Condition]:
        """The conditions to present without a protocol."""
        axes: list[Any] = [self.ears or [None], self.frequencies or [None], self.levels]
        grid = itertools.product(*axes)
        rows: list[Mapping[str, Any]] = list(self._written())
        rows += ({"ear": e, "frequency": f, "level": db} for e, f, db in grid)
        if not rows:
            raise InputError("there is nothing to present: give levels, or the graph a protocol")
        named = (Condition({"stimulus": self.stimulus, **row}, self.run.by) for row in rows)
        return list(dict.fromkeys(named))


class Schedule:
    """The trials of a run. A device asks for those ``until`` a sample, and ``update``s often.

    Attributes:
        current: The condition whose turn it is.
        together: All that sound in this turn: only that one, unless there are ``Trains``.
        onset: The sample of the next trial.
        total: How many trials there will be, unless that depends on the decisions.
        end: Once nothing is left to present, the sample by which the last response is over.
    """

    def __init__(self, device: Presenting, sfreq: float, *, moves_on: bool) -> None:
        self.device, self.sfreq, self.run = device, sfreq, device.run
        self.presentation = device.presentation()
        self.current: Condition | None = None
        self.together: tuple[Condition, ...] = ()
        self.end: int | None = None
        self.presented: Counter[Condition] = Counter()
        protocol, agenda = self.run.protocol, device._agenda
        self._fixed = agenda.count
        self.closed_loop = not self._fixed and (moves_on or protocol is not None)
        self.total: int | None = None
        self._over: set[Condition] = set()
        self._own: dict[Condition, dict[str, Any]] = {}
        self._masked: dict[Condition, dict[str, float]] = {}
        timing = self.presentation.timing
        self._onsets = timing.onsets(sfreq, device.rng("timing"), max(timing.mean, 0.25))
        self.onset = next(self._onsets)
        self._gains = GAINS[self.presentation.polarity]
        if protocol is None:
            listed = device.listed()
            for condition in listed:
                if problem := self._problem(condition):
                    raise InputError(problem)
            self.turns = self._own_turns(listed)
            self.total = None if self.closed_loop else device.sweeps * len(listed)
        else:
            # What a calibration lacks shows now, and not after minutes of testing.
            allowed = sum(not self._problem(condition) for condition in agenda.first)
            limit = self._fixed or device.give_up_after
            self.turns = self._turns(protocol.conditions(self.run), limit)
            self.total = self._fixed and self._fixed * allowed
        self._pattern: list[int] = []
        self._crossed: set[str] = set()

    def update(self) -> None:
        """Look at the decisions so far: a decided condition gets no further turn."""
        if self.closed_loop:
            self._over.update(self.run.decisions)
        if self.run.protocol is not None:
            # A protocol knows a condition without the labels that its stimulus adds.
            for condition in (condition for condition, own in self._own.items() if own):
                if found := self.run.decisions.get(self._grouped(condition)):
                    self.run.decisions.setdefault(condition, found)

    def skip(self) -> None:
        """Give what is sounding no further turn."""
        for condition in self.together:
            self._over.add(self._grouped(condition))
            self.run.warn(f"Skipped by the operator: {condition}.")

    def next(self) -> Trial | None:
        """The next trial, or None after the last."""
        if not self._pattern and self.end is None:
            self.current = next(self.turns, None)
            self._pattern = list(self._gains)
            self.together = () if self.current is None else (self.current,)
            if self.current is None:
                self._close()
        if self.current is None:
            return None
        self.presented[self.current] += 1
        onset, self.onset = self.onset, next(self._onsets)
        return Trial(onset, self.current, self._pattern.pop(0))

    def _close(self) -> None:
        self.end = self.onset + round((self.presentation.timing.longest + 0.1) * self.sfreq)

    def until(self, sample: int) -> Iterator[Trial]:
        """The further trials that begin before a sample."""
        while self.onset < sample and (trial := self.next()):
            yield trial

    def labels(self, condition: Condition, gain: int, duration: float) -> Mapping[str, Any]:
        """The labels of a trial's event."""
        gains = gain_labels(self.presentation.polarity, gain)
        own = {**self._own_labels(condition), **self._masking_labels(condition)}
        return {**condition, **own, **gains, "duration": duration}

    def _masking_labels(self, condition: Condition) -> Mapping[str, float]:
        """What an analysis needs to tell which ear responded, also from the recording."""
        if condition not in self._masked:
            own, crossover = self.device.presentation(condition), self.device.crossover(condition)
            labels = {"crossover": crossover, "masking": own.masking}
            wanted = crossover is not None and self.run.protocol is not None
            self._masked[condition] = {k: v for k, v in labels.items() if wanted and v is not None}
        return self._masked[condition]

    def _own_labels(self, condition: Condition) -> Mapping[str, Any]:
        if condition not in self._own:
            self._own[condition] = self.device.presentation(condition).own_labels(condition)
        return self._own[condition]

    def _grouped(self, condition: Condition) -> Condition:
        """The condition under which the graph will decide on a presented one."""
        return Condition({**condition, **self._own_labels(condition)}, self.run.by)

    def _turns(self, conditions: Iterator[Condition], limit: int) -> Iterator[Condition]:
        for labels in conditions:
            condition = Condition(labels, self.run.by)
            if problem := self._problem(condition):
                self.run.warn(f"Not presented: {problem}.")
                continue
            self._warn_of_crossover(condition)
            grouped = self._grouped(condition)
            while grouped not in self._over and self.presented[condition] < limit:
                yield condition
            if grouped not in self._over and self.run.protocol is not None and not self._fixed:
                self.run.warn(f"Gave up on {condition}: no decision after {limit} stimuli.")

    def _own_turns(self, listed: list[Condition]) -> Iterator[Condition]:
        sweeps = self.device.sweeps
        if not self.device.interleave:
            return self._turns(iter(listed), sweeps)
        rounds = itertools.zip_longest(*(self._turns(iter([each]), sweeps) for each in listed))
        return (condition for turn in rounds for condition in turn if condition is not None)

    def _problem(self, condition: Condition) -> str | None:
        """Why a condition may not be presented."""
        if condition.get("stimulus", self.presentation.stimulus) == "none":
            return None
        if not isinstance(condition.get("level"), float):
            raise InputError(f"the condition '{condition}' needs a level in dB")
        if condition.get("ear") not in (None, "left", "right"):
            raise InputError(f"the ear must be left or right, not '{condition['ear']}'")
        peak = self.device.spl(condition) + 20 * np.log10(max(map(abs, self._gains)))
        if not peak <= self.device.max_level + 1e-9:
            limit = self.device.max_level
            return f"{condition} peaks at {peak:.1f} dB pe SPL, above max_level ({limit:g})"
        return self.device.refusal(condition)

    def _warn_of_crossover(self, condition: Condition) -> None:
        own = self.device.presentation(condition)
        if own.masking is not None or not self.device.needs_masker(condition):
            return
        if condition["ear"] not in self._crossed:
            self._crossed.add(condition["ear"])
            remedy = "Set masking to rule that out."
            if own.auto_masking is not None:
                remedy = "It has no calibrated output, so it cannot be masked."
            self.run.warn(
                f"At {condition['level']:g} {self.run.level_unit} in the {condition['ear']} ear, "
                f"the other ear may be the one that responds. {remedy}"
            )
