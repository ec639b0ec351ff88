"""Further sweeps from a sound that goes on after its trigger."""

from collections.abc import Iterator

from sweepgraph import Event, Signal

SINCE = "since_trigger"
"""The label with the seconds by which a sweep's times lag those of its trigger's first sweep."""

# The seconds for which a sweep is held back, in case a late trigger ends its sound.
_LATE = 0.5


class Lasting:
    """Adds an event for each window that follows the first, until the sound or the data end.

    Args:
        duration: The seconds for which the sound lasts, unless another trigger comes.
        span: The first window's start and stop, in samples from the trigger.
    """

    def __init__(self, duration: float, span: tuple[int, int], sfreq: float) -> None:
        self.duration, self.span, self.sfreq = duration, span, sfreq
        self.trigger: Event | None = None
        self.latest: Signal | None = None
        self.shift = 0

    def _event(self, trigger: Event) -> Event:
        labels = {**trigger.labels, "duration": self.duration, SINCE: self.shift / self.sfreq}
        event = Event(trigger.sample + self.shift, labels)
        self.shift += self.span[1] - self.span[0]
        return event

    def _until(self, sample: int) -> Iterator[Event]:
        if self.trigger:
            last = min(sample - self.trigger.sample, round(self.duration * self.sfreq))
            while self.shift + self.span[1] <= last:
                yield self._event(self.trigger)

    def extend(self, signal: Signal) -> Signal:
        """The signal with its further events."""
        events: list[Event] = []
        if self.latest is not None and signal.start > self.latest.stop:
            events += self._until(self.latest.stop)
            # A gap, such as that between two files, holds no sweeps.
            list(self._until(signal.start))
        for trigger in sorted(signal.events, key=lambda event: event.sample):
            events += self._until(trigger.sample)
            self.trigger, self.shift = trigger, 0
            events.append(self._event(trigger))
        events += self._until(signal.stop - round(_LATE * self.sfreq))
        self.latest = signal
        return signal.replace(events=tuple(events))

    def rest(self) -> Signal:
        """An empty chunk with the events that were held back."""
        assert self.latest is not None
        stop, nothing = self.latest.stop, self.latest.data[:, :0]
        return self.latest.replace(data=nothing, start=stop, events=tuple(self._until(stop)))
