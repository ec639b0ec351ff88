"""Parallel presentation: several series at once, each as a train of stimuli at random times.

Averaged on one train's times, the responses to the others are noise (Polonenko and Maddox 2019).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sweepgraph import Condition, InputError
from sweepgraph_stimuli import Timing

from .presenting import Presenting, Schedule, Sound, Trial

# Chosen: an interval may differ by this part of the mean. Trains then lose step with each other
# within a few stimuli, and yet a train's own sweeps do not overlap at the usual rates.
_JITTER = 0.3
# Chosen: slower trains are for cortical responses, which any other sound would suppress.
_LEAST_RATE = 5.0


def shared_notch(sounds: Sequence[Sound]) -> tuple[float, float] | None:
    """The band that noise must leave free for all that sounds together in one ear."""
    notches = [sound.notch for sound in sounds if sound.notch]
    if len(notches) < len(sounds):
        return None
    return min(low for low, _ in notches), max(high for _, high in notches)


def shared_band(sounds: Sequence[Sound]) -> tuple[float, float]:
    """The band of the noise for all that sounds together in one ear."""
    return min(s.noise_band[0] for s in sounds), max(s.noise_band[1] for s in sounds)


@dataclass(eq=False)
class _Train:
    """One series. Its clock runs on while it is silent, so that it depends on no other's."""

    turns: Iterator[Condition]
    onsets: Iterator[int]
    onset: int
    condition: Condition | None = None
    stimuli: int = 0


class Trains(Schedule):
    """The trials of a protocol's ``trains``. Those that would disturb each other take turns.

    Two trains sound together if their levels in one ear differ by at most ``level_spread``, if
    neither is masked by the other's noise, and if the hardware allows their sum. The train that
    has had the fewest stimuli goes first. What is ``together`` changes only on ``update``.
    """

    def __init__(self, device: Presenting, sfreq: float, *, moves_on: bool) -> None:
        super().__init__(device, sfreq, moves_on=moves_on)
        assert device._agenda.trains
        given = self.presentation
        if given.rate < _LEAST_RATE:
            raise InputError(
                f"parallel trains are for the ABR, and need {_LEAST_RATE:g} stimuli a second"
            )
        timing = Timing.at_rate(given.rate, max(given.jitter or 0, _JITTER / given.rate))
        self._trains: list[_Train] = []
        for number, conditions in enumerate(device._agenda.trains(self.run)):
            rng = device.rng("timing", number)
            onsets = timing.onsets(sfreq, rng, self.onset / sfreq + rng.uniform(0, timing.mean))
            turns = self._turns(conditions, device.give_up_after)
            self._trains.append(_Train(turns, onsets, next(onsets)))
        self._sounding: list[_Train] = []
        self.update()

    def update(self) -> None:
        super().update()
        wanted = [next(train.turns, None) for train in self._trains]
        if self.end is not None or (wanted == [t.condition for t in self._trains] and any(wanted)):
            return
        group: dict[Condition, _Train] = {}
        for train, condition in zip(self._trains, wanted, strict=True):
            train.condition = condition
        for train in sorted(self._trains, key=lambda train: train.stimuli):
            if train.condition is not None and self._suits(train.condition, list(group)):
                group[train.condition] = train
        self.together = tuple(sorted(group, key=Condition.sort_key))
        self._sounding = list(group.values())
        for train in self._sounding:
            while train.onset < self.onset:
                train.onset = next(train.onsets)
        if not group:
            self._close()

    def _suits(self, new: Condition, group: list[Condition]) -> bool:
        for other in group:
            if other.get("ear") == new.get("ear"):
                if abs(other["level"] - new["level"]) > self.presentation.level_spread:
                    return False
            elif any(self._reaches_across(condition) for condition in (new, other)):
                return False
        return not group or self.device.fit_together([*group, new])

    def _reaches_across(self, condition: Condition) -> bool:
        masked = self.device.presentation(condition).masking is not None
        return masked or self.device.needs_masker(condition)

    def until(self, sample: int) -> Iterator[Trial]:
        while self._sounding:
            train = min(self._sounding, key=lambda train: train.onset)
            if train.onset >= sample:
                self.onset = max(self.onset, sample)
                return
            assert train.condition is not None
            gain = self._gains[self.presented[train.condition] % len(self._gains)]
            self.current, onset, train.onset = train.condition, train.onset, next(train.onsets)
            self.presented[train.condition] += 1
            train.stimuli += 1
            yield Trial(onset, train.condition, gain)


def schedule_of(device: Presenting, sfreq: float, *, moves_on: bool) -> Schedule:
    """The trials that a device is to present."""
    kind = Schedule if device._agenda.trains is None else Trains
    return kind(device, sfreq, moves_on=moves_on)
