"""A series that holds a response, from its averages to the values of its waves."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from sweepgraph import Array, Condition

from .consensus import Entry, Naming
from .measures import slope, wave_values
from .naming import Sketch
from .species import Species
from .tracking import WaveTracker

# In a trace, the latency of a wave that has no peak.
_UNNAMED = -1.0


@dataclass(frozen=True, eq=False)
class Responding:
    """The averages that hold a response (levels × samples, loudest first), and their sketch.

    Attributes:
        levels: 0 for a lone condition without one.
        durations: Each level's stimulus's, or NaN where latencies count from the onset alone.
        until: The time after which nothing is a wave.
    """

    condition: Condition
    species: Species
    traces: Array
    times: Array
    levels: Array
    durations: Array
    until: float
    sketch: Sketch | None = None

    @cached_property
    def tracker(self) -> WaveTracker:
        return self._tracker(1)

    def _tracker(self, sign: int) -> WaveTracker:
        # A steep fall tells wave V from wave III, so the anchor is sought with a shorter one.
        fall = min(self.species.falls[self.species.anchor], 2e-3)
        return WaveTracker(
            sign * self.traces,
            self.times,
            self.levels,
            fall,
            species=self.species,
            until=self.until,
        )

    def with_sketch(self, sketch: Sketch) -> "Responding":
        new = replace(self, sketch=sketch)
        new.__dict__["tracker"] = self.tracker
        return new

    def entry(self, ear: Hashable = None) -> Entry:
        """The series as ``agree`` takes it."""
        assert self.sketch is not None
        own = self.condition
        rig = round(1e7 * float(self.times[1] - self.times[0])), round(1e3 * float(self.times[0]))
        level = float(self.levels[0]) if self.levels.any() else None
        return Entry(self.sketch, level, (own.get("stimulus"), _rounded(own)), rig, ear)

    def values(self, naming: Naming) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        """Those of each level, and those that every row of the series shares."""
        marks = (self._tracker(-1) if naming.swapped else self.tracker).marks(naming.latencies)
        by_level = zip(marks.swapaxes(0, 1).tolist(), self.durations.tolist(), strict=True)
        rows = [wave_values(self.species.names, own, duration) for own, duration in by_level]
        shared: dict[str, Any] = {"wave_i_slope": slope(self.levels, marks[0, :, 1])}
        if naming.doubt:
            shared["waves_doubt"] = naming.doubt
        if naming.swapped:
            shared["waves_swapped"] = True
        return rows, shared

    def warning(self, naming: Naming) -> str | None:
        """The naming's doubt, with the series' name."""
        return (
            f"{self.condition}: {naming.doubt}" if naming.doubt and self.condition else naming.doubt
        )

    def arrays(self, naming: Naming) -> dict[str, Any]:
        """The content of the trace ``wave_naming``, from which a study can name the waves again."""
        own = {"traces": self.traces, "times": self.times, "levels": self.levels}
        own |= {"durations": self.durations, "until": np.array(self.until)}
        return (
            own
            | vars(self.sketch)
            | {"named": np.nan_to_num(naming.latencies, nan=_UNNAMED), "turned": naming.swapped}
        )

    @staticmethod
    def stored_naming(data: Mapping[str, Array], doubt: str | None) -> Naming:
        """The naming in such a trace."""
        latencies = np.where(data["named"] == _UNNAMED, np.nan, data["named"])
        return Naming(tuple(latencies.tolist()), bool(data["turned"]), doubt)

    @classmethod
    def stored(
        cls, condition: Condition, species: Species, data: Mapping[str, Array]
    ) -> "Responding":
        """The series of such a trace."""
        arrays = (data[name] for name in ("traces", "times", "levels", "durations"))
        sketch = Sketch(*(data[field.name] for field in fields(Sketch)))
        traces, times, levels, durations = arrays
        return cls(
            condition, species, traces, times, levels, durations, float(data["until"]), sketch
        )


def _rounded(condition: Condition) -> object:
    """A frequency to the nearest sixth of an octave, since files spell it differently."""
    frequency = condition.get("frequency")
    known = isinstance(frequency, float) and frequency > 0
    return round(6 * np.log2(frequency / 1e3)) if known else frequency
