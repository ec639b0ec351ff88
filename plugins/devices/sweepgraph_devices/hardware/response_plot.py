"""The picture of a speaker's calibration."""

import io

import numpy as np
from sweepgraph import Array
from sweepgraph_stimuli import Calibration

from .sine_sweep import Response


def draw_response(calibration: Calibration, tones: Array, heard: Array, sweep: Response) -> bytes:
    """A PNG of the response, and below it of a sweep with its harmonics and its noise."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    figure = Figure(figsize=(8, 6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    levels, khz = np.full(len(tones), np.nan), tones / 1e3
    levels[heard] = [reference.full_scale for reference in calibration.references]
    top.semilogx(khz, levels, ".-")
    where = f"{calibration.card}, output {calibration.output}, {calibration.sfreq:g} Hz"
    top.set_title(f"{calibration.transducer}, {calibration.date}\n{where}", parse_math=False)
    top.set_ylabel("dB SPL of a full-scale sine")
    curves = {"sweep": sweep.pressure, "its harmonics": sweep.harmonics, "noise floor": sweep.noise}
    for (label, pressure), style in zip(curves.items(), ("C0-", "C1.-", "C7-"), strict=True):
        decibels = 20 * np.log10(np.where(pressure > 0, pressure, np.nan))
        bottom.plot(khz, decibels, style, label=label)
    if not heard.all():
        low = bottom.get_xaxis_transform()
        bottom.plot(
            khz[~heard], 0.03 + 0 * khz[~heard], "C3x", transform=low, label="not calibrated"
        )
    bottom.set(xlabel="Frequency (kHz)", ylabel="dB SPL")
    bottom.xaxis.set(major_locator=LogLocator(2), minor_formatter=NullFormatter())
    bottom.xaxis.set_major_formatter("{x:g}")
    for axes in top, bottom:
        axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=120)
    return picture.getvalue()
