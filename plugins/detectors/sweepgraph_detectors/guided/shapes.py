"""Delaying and smoothing a waveform that is held as cosine coefficients: channels × orders.

Times are parts of the window.
"""

from functools import lru_cache

import numpy as np
from sweepgraph import Array

# The local power of a waveform is taken over this part of the window, and of the orders (an SD).
_NEAR_IN_TIME = 0.05
_NEAR_IN_FREQUENCY = 0.07
_LEAST_GAIN = 0.1


def grid(orders: int) -> Array:
    """Times that are fine enough for so many cosines."""
    return (np.arange(4 * orders) + 0.5) / (4 * orders)


def _cosines(times: Array, orders: int) -> Array:
    return np.asarray(np.cos(np.pi * np.outer(np.arange(1, orders + 1), times)))


def waveform(shape: Array) -> Array:
    """The waveform at the times of ``grid``. White noise keeps its variance."""
    orders = shape.shape[-1]
    return np.asarray(shape @ _cosines(grid(orders), orders) * np.sqrt(2 / orders))


@lru_cache(maxsize=512)
def _delay(orders: int, steps: int) -> Array:
    times = grid(orders)
    earlier = times - steps * delay_step(orders)
    inside = (earlier > 0) & (earlier < 1)
    return np.asarray(
        (_cosines(earlier, orders) * inside) @ _cosines(times, orders).T * 2 / len(times)
    )


def delay_step(orders: int) -> float:
    """A tenth of the shortest period."""
    return 0.2 / orders


def delayed(shape: Array, steps: Array) -> Array:
    """The shape after each number of steps of ``delay_step``."""
    return np.array([shape @ _delay(shape.shape[-1], int(count)) for count in steps])


def denoised(shape: Array, noise: float) -> Array:
    """Wiener's filter, in time and then in frequency, for white noise of the variance ``noise``."""
    orders, wave = shape.shape[-1], waveform(shape)
    wave = wave * _gains(wave, noise, _NEAR_IN_TIME)
    in_time = wave @ _cosines(grid(orders), orders).T * np.sqrt(2 * orders) / wave.shape[-1]
    return np.asarray(in_time * _gains(shape, noise, _NEAR_IN_FREQUENCY))


def _gains(values: Array, noise: float, width: float) -> Array:
    places = np.linspace(0, 1, values.shape[-1])
    near = np.exp(-0.5 * ((places[:, None] - places) / width) ** 2)
    power = values**2 @ (near / near.sum(axis=0))
    return np.asarray(np.maximum(1 - noise / np.maximum(power, noise), _LEAST_GAIN))
