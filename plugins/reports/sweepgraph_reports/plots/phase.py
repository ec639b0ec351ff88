"""Phase stability, and the novelty detector that builds on it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from sweepgraph import Array, Result, Trace, wording

from ..plot import Panel, Plot, time_unit
from .levels import series_with_baseline, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_phase_map(ax: Axes, trace: Trace, top: float | None = None) -> None:
    """A ``phase_map`` trace: stability by time and frequency, coloured from 0 to ``top``."""
    times, order = trace.data["times"], np.argsort(trace.data["frequencies"])
    scale, label = time_unit(times[-1])
    extent = times[0] * scale, times[-1] * scale, -0.5, len(order) - 0.5
    image = ax.imshow(
        trace.data["stability"][order],
        "magma",
        aspect="auto",
        origin="lower",
        extent=extent,
        vmin=0,
        vmax=top,
        interpolation="nearest",
    )
    rows = range(0, len(order), -(-len(order) // 9))
    ax.set_yticks(rows, [f"{trace.data['frequencies'][order[row]]:.4g}" for row in rows])
    ax.figure.colorbar(image, ax=ax, label="Phase stability")
    ax.set(xlabel=label, ylabel="Frequency (Hz)")


class PhaseMaps(Plot):
    """How alike the sweeps' phases are, on one colour scale. A response is a bright patch; N sweeps
    of noise give about √(π / 4N)."""

    name = "phase_map"
    title = "Phase stability"
    order = 32
    size = (4.6, 2.4)
    pooled = ("phase_map",)

    def panels(self, result: Result) -> Iterator[Panel]:
        traces = result.traces_of("phase_map")
        top = max((float(trace.data["stability"].max()) for trace in traces), default=1)
        for trace in traces:
            yield (
                wording.named(trace.condition, result.level_unit),
                partial(plot_phase_map, trace=trace, top=top),
            )


def plot_running_stability(ax: Axes, traces: Sequence[Trace]) -> None:
    """``running_stability`` traces, each averaged over its bands, beside what noise gives."""
    for trace, style in styled(traces):
        running = trace.data["stability"].mean(axis=1)
        ax.loglog(np.arange(1, len(running) + 1), running, **style)
    sweeps = np.array([1, max(len(trace.data["stability"]) for trace in traces)])
    ax.loglog(sweeps, np.sqrt(np.pi / (4 * sweeps)), "k:", lw=1, label="chance")
    ax.set(xlabel="Sweeps", ylabel="Mean phase stability")
    ax.legend(fontsize=7)


class RunningStability(Plot):
    """The mean phase stability over the window and bands, as sweeps accrue. Noise follows the
    dotted line down; a response levels off."""

    name = "running_stability"
    title = "Phase stability against sweeps"
    order = 33

    def panels(self, result: Result) -> Iterator[Panel]:
        for heading, traces in series_with_baseline(result.traces_of("running_stability")):
            yield heading, partial(plot_running_stability, traces=traces)


def plot_phase_walk(ax: Axes, traces: Sequence[Trace]) -> None:
    """``phase_walk`` traces in the complex plane."""
    for trace, style in styled(traces):
        x, y = trace.data["x"], trace.data["y"]
        ax.plot(x, y, **style)
        ax.plot(x[-1], y[-1], ".", color=style["color"])
    radius = np.sqrt(np.log(100) * max(len(trace.data["x"]) - 1 for trace in traces))
    circle = radius * np.exp(2j * np.pi * np.linspace(0, 1, 100))
    ax.plot(circle.real, circle.imag, "k:", lw=1)
    ax.plot(0, 0, "ko", mfc="white", ms=4)
    ax.set(
        xlabel=f"Real part, at {float(traces[0].data['frequency']):.4g} Hz", ylabel="Imaginary part"
    )
    ax.set_aspect("equal", "datalim")
    ax.legend(fontsize=7)


class PhaseWalk(Plot):
    """Each sweep's unit phasor, laid at the end of the last. A response marches off in one
    direction. At a time chosen beforehand, noise ends within the circle 99 times in 100; at the
    most stable time, the default, less often. Compare Corona-Strauss (2009), Figure 3.6 a."""

    name = "phase_walk"
    title = "The walk of the phases"
    order = 34
    size = (4.6, 4.0)

    def panels(self, result: Result) -> Iterator[Panel]:
        for heading, traces in series_with_baseline(result.traces_of("phase_walk")):
            yield heading, partial(plot_phase_walk, traces=traces)


def plot_phase_anova(ax: Axes, trace: Trace) -> None:
    """A ``phase_anova`` trace: each band's p-value against sweeps."""
    for frequency, p in zip(trace.data["frequencies"], trace.data["p"].T, strict=True):
        ax.semilogy(trace.data["sweeps"], p, lw=1, label=f"{frequency:.4g} Hz")
    ax.axhline(0.05, color="black", ls=":", lw=1)
    ax.set(xlabel="Sweeps", ylabel="p")
    ax.legend(fontsize=7)


class PhaseAnova(Plot):
    """Phase stability with a stimulus against that without, across subjects. The p-values are not
    corrected for looking at many sweep counts. The dotted line is 0.05. Compare Corona-Strauss
    (2009), Figure 3.3."""

    name = "phase_anova"
    title = "ANOVA across subjects"
    order = 35

    def panels(self, result: Result) -> Iterator[Panel]:
        for trace in result.traces_of("phase_anova"):
            yield (
                wording.named(trace.condition, result.level_unit),
                partial(plot_phase_anova, trace=trace),
            )


def _plot_means(ax: Axes, traces: Sequence[Trace]) -> None:
    first = traces[0].data
    ax.loglog(first["sweeps"], first["spontaneous"][:, 0], color="0.6", label="no stimulus")
    for trace, style in styled(traces):
        ax.loglog(trace.data["sweeps"], trace.data["stimulated"][:, 0], **style)
    ax.set(xlabel="Sweeps", ylabel=f"Mean phase stability at {first['frequencies'][0]:.4g} Hz")
    ax.legend(fontsize=7)


def _plot_levels(ax: Axes, traces: Sequence[Trace]) -> None:
    for trace, style in styled(traces):
        ax.semilogy(trace.data["sweeps"], trace.data["p"][:, 0], **style)
    ax.axhline(0.05, color="black", ls=":", lw=1)
    ax.set(xlabel="Sweeps", ylabel=f"p at {traces[0].data['frequencies'][0]:.4g} Hz")
    ax.legend(fontsize=7)


class PhaseAnovaByLevel(Plot):
    """The first band's phase stability as a mean over the subjects, and the ANOVA of each level
    against no stimulus. Compare Corona-Strauss (2009), Figures 3.4 and 3.5."""

    name = "phase_anova_by_level"
    title = "Phase stability across subjects"
    order = 11

    def panels(self, result: Result) -> Iterator[Panel]:
        traces = [trace for trace in result.traces_of("phase_anova") if "stimulated" in trace.data]
        for draw in _plot_means, _plot_levels:
            for heading, series in series_with_baseline(traces):
                yield heading, partial(draw, traces=series)


def plot_novelty(
    ax: Axes, trace: Trace, others: Sequence[Trace] = (), sphere: Trace | None = None
) -> None:
    """A ``novelty`` trace: the ℓ1 norms of the two coarsest levels.

    ``others`` are further conditions with the same baseline, and ``sphere`` is its
    ``novelty_sphere`` trace.
    """
    from matplotlib.ticker import LogLocator

    training = trace.data["training"]
    last = training.shape[1] // 2 - 1
    columns, usual = [last - 1, last], training.mean(axis=0)

    def points(vectors: Array) -> Array:
        return np.asarray(vectors / usual).T[columns]

    ax.plot(*points(training), "o", ms=3, mfc="none", mew=0.6, color="0.55", label="training")
    if len(fresh := trace.data.get("fresh", training[:0])):
        ax.plot(
            *points(fresh), "s", ms=4, mfc="none", mew=0.8, color="#d9822b", label="fresh noise"
        )
    for own, style in styled([trace, *others]):
        vectors, novel, colour = own.data["vectors"], own.data["novel"], style["color"]
        ax.plot(*points(vectors[novel]), "+", ms=8, mew=1.6, color=colour, label=style["label"])
        ax.plot(*points(vectors[~novel]), ".", ms=8, color=colour)
    ax.set(xscale="log", yscale="log")
    ax.margins(0.15)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    if sphere:
        x, y = sphere.data["x"] / usual[last - 1], sphere.data["y"] / usual[last]
        ax.contour(x, y, sphere.data["depth"], [0], colors="black", linewidths=1.2)
    names = [f"ℓ1 norm of level {j}" for j in trace.data.get("levels", [])] or ["Finer", "Coarsest"]
    ax.set(xlabel=names[-2] if last else "Entropy", ylabel=names[-1])
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    ax.legend(fontsize=7)


class NoveltyFeatures(Plot):
    """Two of the filter-bank machine's features, relative to their mean in training. The line is
    the sphere that these two alone would give. The machine judges by all features: a cross is novel
    and a dot is not. Compare Corona-Strauss (2009), Figure 3.11."""

    name = "novelty"
    title = "Waveform novelty"
    order = 16
    size = (4.6, 4.0)

    def panels(self, result: Result) -> Iterator[Panel]:
        spheres = result.traces_of("novelty_sphere")
        for heading, (first, *others) in series_with_baseline(result.traces_of("novelty")):
            training = first.data["training"]
            same = [t for t in others if np.array_equal(t.data["training"], training)]
            own = next((s for s in spheres if np.array_equal(s.data["training"], training)), None)
            yield heading, partial(plot_novelty, trace=first, others=same, sphere=own)


def _plot_wavelets(ax: Axes, trace: Trace) -> None:
    wavelets, levels = trace.data["wavelets"], trace.data["levels"]
    times = np.arange(wavelets.shape[1]) / trace.data["sfreq"] * 1e3
    for row, wavelet in enumerate(wavelets):
        ax.plot(times, 0.45 * wavelet / np.abs(wavelet).max() - row, color="black", lw=1)
    ax.set_yticks(-np.arange(len(levels)), [f"level {level}" for level in levels])
    angles = ", ".join(f"{angle:.2f}" for angle in trace.data["angles"])
    ax.set_xlabel(f"Time (ms), for the angles {angles}")


class LatticeWavelets(Plot):
    """The wavelets of the filter bank in which the baseline's features lie closest together.
    Compare Corona-Strauss (2009), Figure 3.10."""

    name = "lattice_wavelets"
    title = "The chosen wavelets"
    order = 17
    size = (4.6, 4.0)

    def panels(self, result: Result) -> Iterator[Panel]:
        for trace in result.traces_of("lattice_wavelets"):
            yield (
                wording.named(trace.condition, result.level_unit),
                partial(_plot_wavelets, trace=trace),
            )
