"""Continuous wavelets and Gabor frames on a stream of sweeps."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from sweepgraph import Array, Features, Hertz, InputError, Node, Seconds, Sweeps, Window

from ..store import SweepStore, reject_not_finite
from .gabor import GaborFrame, adjust_phase, gabor_coefficients
from .wavelets import Wavelet, wavelet_scales, wavelet_transform


class _OnGrid(Node):
    emits = Features
    on_demand = True
    step: Seconds = Field(
        0.0, ge=0, description="Seconds between coefficients; 0 for every sample."
    )

    def grid(self, sweeps: Sweeps) -> range:
        """The samples of the window at which coefficients are wanted."""
        return range(sweeps.span.start, sweeps.span.stop, max(round(self.step * sweeps.sfreq), 1))


class WaveletTransform(_OnGrid):
    """Continuous wavelet coefficients within the window (Corona-Strauss 2009, eq. 2.3.8)."""

    name = "wavelet_transform"
    wavelet: str = Field("cgau6", description="cgauN of any order N, morlet, or cmorB-C.")
    scales: list[Annotated[float, Field(gt=0)]] | None = Field(
        None, min_length=1, description="The scales, in samples. Give these or the frequencies."
    )
    frequencies: list[Annotated[Hertz, Field(gt=0)]] | None = Field(
        None,
        min_length=1,
        description="Pseudo-frequencies in Hz, which hold at any sampling rate. With neither, "
        "288 Hz.",
    )

    def check(self) -> None:
        if self.scales and self.frequencies:
            raise ValueError("give scales or frequencies, not both")
        try:
            Wavelet.named(self.wavelet)
        except InputError as error:
            raise ValueError(str(error)) from None

    def coefficients(self, data: Array, scales: Array, grid: range) -> Array:
        return wavelet_transform(data, scales, self.wavelet)[..., grid]

    def process(self, sweeps: Sweeps) -> Features:
        sweeps, grid = reject_not_finite(sweeps), self.grid(sweeps)
        if self.scales:
            frequencies = wavelet_scales(self.scales, sweeps.sfreq, self.wavelet)
        else:
            frequencies = np.array(self.frequencies or [288.0])
        scales = np.array(self.scales or wavelet_scales(frequencies, sweeps.sfreq, self.wavelet))
        data = self.coefficients(sweeps.one_channel(), scales, grid)
        return sweeps.features(data, frequency=frequencies, time=sweeps.times[grid])


class GaborNode(Node):
    """The parameters of a Gabor frame."""

    spacing: Hertz = Field(160.0, gt=0, description="The width of a band, in Hz.")
    width: Seconds | None = Field(
        None,
        gt=0,
        description="The Gaussian's standard deviation, in seconds. If null, a band is at half "
        "power at its edges.",
    )

    def frame(self, sweeps: Sweeps) -> GaborFrame:
        return GaborFrame.at_rate(sweeps.data.shape[2], sweeps.sfreq, self.spacing, self.width)


class GaborTransform(_OnGrid, GaborNode):
    """Gabor coefficients of the analytic signal, within the window (Corona-Strauss 2009, 2.3.2)."""

    name = "gabor_transform"
    bands: list[Annotated[int, Field(ge=0, le=4096)]] = Field(
        [1, 2], min_length=1, description="The bands to use. Band m spans m to m + 1 spacings."
    )

    def process(self, sweeps: Sweeps) -> Features:
        sweeps, frame, grid = reject_not_finite(sweeps), self.frame(sweeps), self.grid(sweeps)
        return sweeps.features(
            gabor_coefficients(sweeps.one_channel(), frame, self.bands, grid),
            frequency=frame.frequencies(self.bands) * sweeps.sfreq,
            time=sweeps.times[grid],
        )


class AdjustPhase(GaborNode):
    """Resynthesises sweeps with their Gabor phases pulled to the mean (Corona-Strauss 2009, 3.1.3).

    It shows what phase locking does to an average, and is never for detection: it makes a
    response out of noise too. It emits once it has ``max_sweeps``, or at the end.
    """

    name = "adjust_phase"
    breaks_tests = "it locks the phase of noise too"
    emits = Sweeps
    bands: list[Annotated[int, Field(ge=0, le=4096)]] = Field(
        [2, 3], min_length=1, description="The bands to adjust. Band m spans m to m + 1 spacings."
    )
    times: Window | None = Field(None, description="The seconds to adjust. If null, the window.")
    after: Literal["onset", "offset"] = Field(
        "onset", description="From which end of the stimulus `times` counts."
    )
    jitter: float = Field(0.4, ge=0, description="The most radians left above the mean phase.")
    max_sweeps: int = Field(2000, ge=1, le=10**6, description="The most sweeps to use.")
    warning: bool = Field(
        True, description="Whether to warn that it locks noise too. The report's picture says so."
    )

    def start(self) -> None:
        self.store = SweepStore(self.max_sweeps)

    def process(self, sweeps: Sweeps) -> Sweeps | None:
        self.store.add(sweeps)
        return self.finish() if self.store.full else None

    def finish(self) -> Sweeps | None:
        if self.done:
            return None
        self.done, sweeps = True, self.store.sweeps()
        if self.warning:
            self.warn(f"'{self.id}' locks the phase of noise too: no decision after it is valid")
        data, span = sweeps.one_channel().astype(float), sweeps.span
        if self.times:
            duration = np.nan_to_num(float(sweeps.labels.get("duration", [0])[0] or 0))
            start, stop = np.add(self.times, duration * (self.after == "offset"))
            span = sweeps.replace(window=(start, stop)).span
            if span.start == span.stop:
                raise InputError("'times' lies outside the sweeps")
        if sweeps.good.any():
            data[sweeps.good] = adjust_phase(
                data[sweeps.good], self.frame(sweeps), self.bands, span, self.rng(), self.jitter
            )
        return sweeps.replace(data=data)
