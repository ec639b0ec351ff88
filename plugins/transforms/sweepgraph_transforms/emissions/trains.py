"""The nonlinear click train of emission measurements (Dietl 2005, 6.1.2)."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field
from sweepgraph import Array, Event, InputError, Message, Node, Seconds, Signal, Sweeps

from ..holding import AfterFirst

_GAINS = np.array([1, 1, 1, -3])
_STIMULUS = (-0.0005, 0.002)


class SplitTrains(Node):
    """Gives each click of a train its own event or sweep, where the recording marks only the first.

    Events of the stimulus `nonlinear_clicks` are split without being asked.
    """

    name = "split_trains"
    accepts = (Signal, Sweeps)
    emits = Message
    per_condition = False
    shapes_model = False
    spacing: Seconds | None = Field(
        None, gt=0, description="From click to click, in s. If null, each click has a trigger."
    )

    def process(self, message: Signal | Sweeps) -> Signal | Sweeps:
        if isinstance(message, Sweeps):
            return self.split_sweeps(message, self.spacing) if self.spacing else message
        events = [click for e in message.events for click in self.clicks(e, message.sfreq)]
        return message.replace(events=tuple(events))

    def clicks(self, event: Event, sfreq: float) -> list[Event]:
        labels = dict(event.labels)
        duration = float(labels.pop("duration", 0) or 0)
        spacing = self.spacing or duration / 4 * (labels.get("stimulus") == "nonlinear_clicks")
        if not spacing:
            return [event]
        return [
            Event(event.sample + round(i * spacing * sfreq), labels | {"gain": gain})
            for i, gain in enumerate(_GAINS.tolist())
        ]

    def split_sweeps(self, sweeps: Sweeps, spacing: float) -> Sweeps:
        starts = np.rint(np.arange(4) * spacing * sweeps.sfreq).astype(int)
        length = min(
            sweeps.data.shape[2] - starts[3], round((spacing - sweeps.tmin) * sweeps.sfreq)
        )
        if length < starts[1] / 2:
            raise InputError(f"the sweeps are too short for four clicks {spacing:g} s apart")
        clicks = np.stack([sweeps.data[..., start : start + length] for start in starts], axis=1)
        rows = sweeps.take(np.repeat(np.arange(len(sweeps)), 4))
        return rows.replace(
            data=clicks.reshape(-1, *clicks.shape[2:]),
            labels={**rows.labels, "gain": np.tile(_GAINS, len(sweeps))},
            onsets=rows.onsets + np.tile(starts / sweeps.sfreq, len(sweeps)),
        )


def _numbers(labels: Mapping[str, Any], name: str, count: int) -> Array:
    """A label as numbers, 0 where it is missing or text."""
    values = labels[name].tolist() if name in labels else [0] * count
    return np.nan_to_num([v if isinstance(v, int | float) else 0 for v in values])


def _one_in_four(large: Array) -> bool:
    return bool(len(large) >= 4 and 0.15 <= large.mean() <= 0.35)


class NonlinearTrain(AfterFirst):
    """Adds up each train of clicks +1, +1, +1, −3, which cancels all that is linear in the click.

    The large click is known by a negative `gain` or `polarity`, or else by the sound itself. Its
    row holds the train, and the others a count of 0. The channel `nonlinear` is half the sum,
    which has one sweep's noise and about a saturated emission's size. The channel `linear` is the
    response to a click of +1. Sweeps that form no trains stand for both, times their `polarity`.
    """

    name = "nonlinear_train"
    pools = ("gain",)

    def learn(self, sweeps: Sweeps) -> None:
        self.small: deque[Array | None] = deque(maxlen=3)
        self.label: str | None = None
        self.template: Array | None = None
        self.trains = True
        for self.label in "gain", "polarity":
            if _one_in_four(self.large(sweeps)):
                return
        self.label = None
        if len(sweeps) and (clicks := self.clicks(sweeps)).shape[1] > 2:
            largest = clicks[np.argmax(np.sum(clicks**2, axis=1))]
            self.template = largest / (largest @ largest or 1)
            sizes = clicks @ self.template
            large = sizes > 0.5
            if _one_in_four(large) and np.abs(sizes[~large] + 0.35).max() < 0.2:
                return
        self.trains = False

    def clicks(self, sweeps: Sweeps) -> Array:
        during = (sweeps.times >= _STIMULUS[0]) & (sweeps.times < _STIMULUS[1])
        return np.diff(sweeps.one_channel()[:, during])

    def large(self, sweeps: Sweeps) -> Array:
        if self.label:
            return _numbers(sweeps.labels, self.label, len(sweeps)) < 0
        return np.asarray(self.clicks(sweeps) @ np.asarray(self.template) > 0.5)

    def treat(self, sweeps: Sweeps) -> Sweeps:
        clicks, names = sweeps.one_channel(), ("nonlinear", "linear")
        if not self.trains:
            signs = np.where(_numbers(sweeps.labels, "polarity", len(sweeps)) < 0, -1, 1)
            data = np.repeat((clicks * signs[:, None])[:, None], 2, axis=1)
            return sweeps.replace(data=data, channels=names)
        data = np.zeros((len(sweeps), 2, clicks.shape[1]))
        large, broken = self.large(sweeps), np.zeros(len(sweeps), bool)
        mix = np.array([np.full(4, 1 / 2), _GAINS / (_GAINS @ _GAINS)])
        for row, good in enumerate(sweeps.good):
            if not large[row]:
                self.small.append(clicks[row].copy() if good else None)
                continue
            train = [click for click in self.small if click is not None]
            self.small.clear()
            if good and len(train) == 3:
                data[row] = mix @ np.array([*train, clicks[row]])
            else:
                broken[row] = True
        joined = sweeps.replace(data=data, channels=names, counts=sweeps.counts * large)
        return joined.reject(broken, "incomplete train")
