"""The responses of a simulated subject that are lines in a spectrum."""

import numpy as np
from sweepgraph import Array
from sweepgraph_stimuli import tone_burst

from .responses import Physiology, pascals

# Each generator's best rate and width in Hz, its volts per dB of sensation level, and its delay.
# At 39 Hz, Kaf and Danesh (2008) found 229 nV for 65 dB SPL, taken here as 60 dB above threshold.
# For rates near 90 Hz, Picton et al. (2007) found 0.75 to 1.4 nV per dB, by carrier.
_CORTEX = (40.0, 8.0, 3.8e-9, 0.030)
_BRAINSTEM = (90.0, 20.0, 1.1e-9, 0.012)
_INFANT_CORTEX = 0.25

# A healthy adult's product has this many dB SPL when f2 has that many.
_PRODUCT, _AT = 8.0, 55.0
_FIRST_PRODUCT = 15.0  # the dB SPL of f2 from which such an ear makes one
_PRODUCT_DELAY = 0.003


def steady_state(
    body: Physiology, rate: float, drive: float, length: float, sfreq: float, infant: bool = False
) -> Array:
    """The response to ``length`` seconds of one carrier, ``drive`` dB above its threshold."""
    times = np.arange(round((length + _CORTEX[-1]) * sfreq)) / sfreq
    response = np.zeros(len(times))
    shares = _INFANT_CORTEX if infant else 1.0, 1.0
    for share, (best, width, slope, delay) in zip(shares, (_CORTEX, _BRAINSTEM), strict=True):
        amplitude = share * slope * drive * np.exp(-0.5 * ((rate - best) / width) ** 2)
        during = (times >= delay) & (times < delay + length)
        response -= amplitude * during * np.cos(2 * np.pi * rate * (times - delay - body.lag))
    return body.size * response * (rate < sfreq / 2)


def distortion_product(
    body: Physiology, frequency: float, level: float, loss: float, length: float, sfreq: float
) -> Array:
    """The product in Pa, for an f2 of ``level`` dB SPL at a place with ``loss`` dB of hearing loss.

    Its pressure grows in proportion to the dB above a threshold, which follows the loss. It is
    gone from a loss of 50 dB.
    """
    above = max(level - _FIRST_PRODUCT - loss, 0) * np.clip((50 - loss) / 20, 0, 1)
    size = pascals(_PRODUCT) * body.emission / Physiology.emission
    wave = tone_burst(frequency, sfreq, length, 0.005, "hann")
    late = np.pad(wave, (round(_PRODUCT_DELAY * sfreq), 0))
    return np.asarray(size * above / (_AT - _FIRST_PRODUCT) * late)
