"""The two tones that evoke a distortion product."""

import math
from typing import Annotated, TypeAlias

import numpy as np
import scipy
from pydantic import Field
from sweepgraph import Array, Condition, InputError

_REFERENCE = math.sqrt(2) * 20e-6  # the amplitude of a sine of 0 dB SPL, in Pa
_PADDING = 8
_SOUGHT = round(1.5 * _PADDING)
# A tone's frequency is measured only if it has this many times the power of the noise around it,
# which gives it to about a fiftieth of a bin.
_CLEAR = 1000.0
_AROUND = 20  # bins
_ABOVE_EQUIPMENT = 6.0

Equipment: TypeAlias = Annotated[
    float | None,
    Field(
        ge=-150,
        lt=0,
        description="The product that the probe makes in a cavity, in dB relative to the louder "
        "tone. A product less than 6 dB above it is inconclusive.",
    ),
]


def from_equipment(product: float, tone: float, distortion: float | None) -> str | None:
    """Why a product may be the equipment's own, if it may. All three are in dB."""
    if distortion is not None and product < tone + distortion + _ABOVE_EQUIPMENT:
        return "the product at 2·f1 − f2 is less than 6 dB above the equipment's own distortion"
    return None


def decibels(amplitude: float) -> float:
    """The dB SPL of a sine with this amplitude in pascals.

    >>> round(decibels(2**0.5))
    94
    """
    return 20 * math.log10(max(amplitude, 1e-30) / _REFERENCE)


def pascals(level: float) -> float:
    """The amplitude of a sine with this level in dB SPL."""
    return float(_REFERENCE * 10 ** (level / 20))


def primaries_of(condition: Condition, sfreq: float) -> tuple[float, float]:
    """A condition's f1 and f2, if they can give a product at 2·f1 − f2."""
    f1, f2 = condition.get("f1"), condition.get("f2")
    if not (isinstance(f1, int | float) and isinstance(f2, int | float)):
        raise InputError(
            f"each sweep needs the labels f1 and f2, the two tones' frequencies in Hz, but some "
            f"have only '{condition}'. Store them in the file, or give them as in "
            "--set f1=3333 --set f2=4000, or for each trigger code as in "
            "--set 'codes={1: {f1: 3333, f2: 4000}}'"
        )
    if not f2 / 2 < f1 < f2:
        raise InputError(f"f1 must lie between f2 / 2 and f2, but they are {f1:g} and {f2:g} Hz")
    if f2 < 100:
        raise InputError(f"f1 and f2 are {f1:g} and {f2:g}: give them in Hz, not in kHz")
    if f2 >= sfreq / 2:
        raise InputError(
            f"f2 is {f2:g} Hz, which is not below half of the sampling rate, {sfreq:g} Hz"
        )
    return float(f1), float(f2)


def find_tones(sweep: Array, sfreq: float, labelled: tuple[float, ...]) -> list[float | None]:
    """The frequency of the clear tone within 1.5 bins of each label, or None if there is none.

    Equipment moves a tone to a bin and still stores the frequency that was asked for. The
    product then lies up to three times as far from where the labels put it.
    """
    size = _PADDING * len(sweep)
    tapered = (sweep - sweep.mean()) * scipy.signal.windows.blackmanharris(len(sweep), sym=False)
    levels = np.log(np.abs(np.fft.rfft(tapered, size)) ** 2 + 1e-300)
    found: list[float | None] = []
    for frequency in labelled:
        centre = round(frequency * size / sfreq)
        first, last = max(centre - _SOUGHT, 0), min(centre + _SOUGHT, len(levels) - 1)
        peak = first + int(levels[first : last + 1].argmax())
        around = levels[max(centre - _AROUND * _PADDING, 0) : centre + _AROUND * _PADDING]
        if peak in (first, last) or levels[peak] < np.median(around) + math.log(_CLEAR):
            found.append(None)
            continue
        left, top, right = levels[peak - 1 : peak + 2]
        found.append(float(peak + (left - right) / (2 * (left - 2 * top + right))) * sfreq / size)
    return found
