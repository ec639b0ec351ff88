"""Whether a response may be that of the other ear, or of another place in the cochlea."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sweepgraph import Sweeps, Threshold

from ..presenting import OTHER_EAR

# Tuned on simulated adults: two thresholds often differ by this many dB through chance alone.
_ALIKE = 8.0
# Chosen: a stimulus may reach the place an octave away at this many dB below its own level, and
# each further octave at so many more.
_NEXT_OCTAVE, _FURTHER_OCTAVE = 30.0, 15.0
_UNMASKED = "it may be the other ear's: so loud a stimulus crosses over, and was not masked"
IF_CONDUCTIVE = "it may be the other ear's, if that ear has a conductive loss"


class Crossing(NamedTuple):
    """The level from which a stimulus may reach the other ear, and the masker's dB below it."""

    level: float
    masking: float | None

    @classmethod
    def of(cls, sweeps: Sweeps) -> "Crossing | None":
        """From the labels that a device gives to a stimulus that is so loud."""
        level, masking = (_number(sweeps, name) for name in ("crossover", "masking"))
        return None if level is None else cls(level, masking)


def _number(sweeps: Sweeps, label: str) -> float | None:
    try:
        value = float(sweeps.labels[label][0])
    except (KeyError, TypeError, ValueError):
        return None
    return None if math.isnan(value) else value


def _better(own: Threshold, found: Sequence[Threshold]) -> Iterator[tuple[float, float, float]]:
    """The other frequencies of the same ear: each one, its octaves away, and its dB better."""
    for other in found:
        one, two = (t.condition.get("frequency") for t in (own, other))
        alike = own.condition.without("frequency") == other.condition.without("frequency")
        tones = all(isinstance(f, float) and f > 0 for f in (one, two)) and one != two
        if alike and tones and own.threshold is not None and other.threshold is not None:
            yield two, abs(math.log2(one / two)), own.threshold - other.threshold


def sharpened(own: Threshold, found: Sequence[Threshold], spread: float) -> Threshold:
    """A threshold, raised by a part of what it lies above the best one within an octave.

    The top of its interval rises half as far again.
    """
    assert own.threshold is not None
    gaps = (better for _, octaves, better in _better(own, found) if octaves < 1.01)
    rise = round(spread * max(max(gaps, default=0) - _ALIKE, 0), 1)
    lower, upper = own.values["interval"]
    values = {**own.values, "spread_correction": rise, "interval": [lower, upper + 1.5 * rise]}
    return own.replace(threshold=round(own.threshold + rise, 1), values=values)


def other_frequency(own: Threshold, found: Sequence[Threshold]) -> str | None:
    """Why a threshold may be that of a better place."""
    for frequency, octaves, better in sorted(_better(own, found), key=lambda other: other[1]):
        if better >= _NEXT_OCTAVE + _FURTHER_OCTAVE * max(octaves - 1, 0):
            return (
                f"it may be the neighbour's: {frequency:g} Hz is heard {better:.0f} dB better, and "
                "so loud a stimulus spreads there. The true threshold may be higher"
            )
    return None


def other_ear(own: Threshold, found: Sequence[Threshold], crossing: Crossing | None) -> str | None:
    """Why a threshold may be the other ear's, given the ``crossing`` of its lowest response."""
    if crossing is None or own.condition.get("ear") not in OTHER_EAR or own.threshold is None:
        return None
    # The other cochlea would have to hear this well.
    if (crossed := own.threshold + _ALIKE - crossing.level) < 0:
        return None
    opposite = own.condition.with_labels(ear=OTHER_EAR[own.condition["ear"]])
    if (other := next((t for t in found if t.condition == opposite), None)) is None:
        return _UNMASKED if crossing.masking is None else IF_CONDUCTIVE
    if other.threshold is None or other.threshold > own.threshold + _ALIKE:
        return None
    if crossing.masking is None:
        return _UNMASKED if other.threshold <= crossed else IF_CONDUCTIVE
    # A middle ear weakens the masker, but not what comes through the skull.
    return IF_CONDUCTIVE if other.threshold + _ALIKE > crossing.level - crossing.masking else None
