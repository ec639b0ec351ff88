"""The ABR's waves, and sums of frequency-specific responses."""

from typing import Any, Literal

import numpy as np
from pydantic import Field
from sweepgraph import Array, Component, Condition, InputError, Node, Seconds, Sweeps, Window
from sweepgraph_transforms import SweepStore

from ..averages.accumulating import noise_weights
from .peaks import Resampled, Wave, latency_corrected_average, pick_peaks
from .species import human, usual_wave_v

_EARLY_FALL = human().falls["i"]
# A wave that the series has placed is sought again within so many seconds.
_NEAR = human().reach


def duration_of(sweeps: Sweeps) -> float:
    """The stimulus's length in seconds; 0 where it is unknown."""
    return float(np.nan_to_num(float(sweeps.labels.get("duration", [0])[0] or 0)))


class _OnAverage(Node):
    emits = Sweeps
    max_sweeps: int = Field(4000, ge=2, le=10**6, description="The most sweeps to keep and use.")

    def start(self) -> None:
        self.store = SweepStore(self.max_sweeps)

    def process(self, sweeps: Sweeps) -> None:
        self.store.add(sweeps)
        self.done = self.store.full

    def good(self) -> Sweeps:
        sweeps = self.store.sweeps()
        return sweeps.take(sweeps.good)

    def as_row(self, sweeps: Sweeps, average: Array, **more: float) -> Sweeps:
        labels = {**self.condition, "duration": duration_of(sweeps), **more}
        return Sweeps(
            average[None],
            sweeps.sfreq,
            sweeps.tmin,
            sweeps.channels[:1],
            sweeps.window,
            sweeps.band,
            labels={name: np.array([value]) for name, value in labels.items()},
            counts=sweeps.counts.sum(keepdims=True),
        )


class WaveOptions(Component):
    """The parameters of the nodes that measure a person's waves."""

    max_sweeps: int = Field(4000, ge=2, le=10**6, description="The most sweeps to keep and use.")
    search: Window | None = Field(
        None,
        description="Where wave V may peak, in seconds from the stimulus's end. If null, from "
        "4.5 ms after the onset.",
    )
    fall: Seconds = Field(0.003, gt=0, description="The most seconds from wave V to its trough.")
    iii_to_v: Window = Field(
        (0.0014, 0.0028), description="The range of that interval, in seconds."
    )
    i_to_v: Window = Field((0.0034, 0.0054), description="The range of that interval, in seconds.")
    weighting: Literal["plain", "noise"] = Field(
        "plain", description="How rows are weighed in the average, as in the node 'average'."
    )
    alpha: float = Field(0.01, gt=0, le=0.5, description="The chance that noise passes for a wave.")
    confidence: float = Field(0.95, gt=0, lt=1, description="The coverage of the intervals.")
    replicas: int = Field(
        500, ge=100, le=10**4, description="How many bootstrap and sign-flipped averages."
    )

    def check(self) -> None:
        if self.alpha * (self.replicas + 1) < 1:
            raise ValueError("so small an alpha needs more replicas")


class Waves(_OnAverage, WaveOptions):
    """Latency and amplitude of wave V, and of I and III, where they stand out from the noise.

    It reports ``wave_v_latency`` from the stimulus's onset, ``wave_v_offset_latency`` from its
    end, the peak-to-trough ``wave_v_amplitude`` and their bootstrap intervals; likewise for
    ``i`` and ``iii``. It uses the first channel, vertex positive, and emits its average.
    """

    name = "waves"

    def start(self) -> None:
        super().start()
        self.report(wave_v_latency=None, wave_v_amplitude=None)

    def resampled(self, sweeps: Sweeps) -> Resampled | None:
        """None if there are too few rows to resample."""
        weights = noise_weights(sweeps.data) if self.weighting == "noise" else sweeps.counts * 1.0
        if (used := weights > 0).sum() < 2:
            return None
        data = sweeps.data[used, 0]
        return Resampled(data, weights[used], sweeps.times, self.replicas, self.rng())

    def finish(self) -> Sweeps | None:
        if not (len(sweeps := self.good()) and (resampled := self.resampled(sweeps))):
            return None
        duration = duration_of(sweeps)
        first, last = sweeps.times[sweeps.span][[0, -1]]

        def find(name: str, start: float, stop: float, fall: float) -> Wave | None:
            search = max(start, first), min(stop, last)
            if wave := resampled.wave(search, fall, self.alpha, self.confidence, name != "v"):
                values = vars(wave) | {"offset_latency": wave.latency - duration}
                self.report(**{f"wave_{name}_{key}": value for key, value in values.items()})
            return wave

        if self.search:
            v = find("v", self.search[0] + duration, self.search[1] + duration, self.fall)
        else:
            # What comes much later than is usual counts only if nothing comes before it.
            start, usual = usual_wave_v(self.condition, duration)
            if (v := find("v", start, last, self.fall)) and v.latency > usual + 0.002:
                v = find("v", start, usual + 0.002, self.fall) or v
        if not v:
            return self.as_row(sweeps, resampled.average, latency=np.nan)
        for name, (shortest, longest) in ("iii", self.iii_to_v), ("i", self.i_to_v):
            find(name, v.latency - longest, v.latency - shortest, _EARLY_FALL)
        return self.as_row(sweeps, resampled.average, latency=v.latency)

    def confirm(self, marks: dict[str, Any], least: int) -> Sweeps | None:
        """Check a series' marks against ``least`` rows or more, and give the average.

        A wave gets its bootstrap intervals, or is taken out of ``marks``.
        """
        if not len(sweeps := self.good()):
            return None
        average = sweeps.counts @ sweeps.data[:, 0] / sweeps.counts.sum()
        visible = [name for name in ("v", "iii", "i") if marks[f"wave_{name}_latency"]]
        resampled = self.resampled(sweeps) if visible and len(sweeps) >= least else None
        for name in visible if resampled else ():
            assert resampled is not None
            at, fall = marks[f"wave_{name}_latency"], self.fall if name == "v" else _EARLY_FALL
            wave = resampled.wave((at - _NEAR, at + _NEAR), fall, self.alpha, self.confidence, True)
            own = [key for key in marks if key.startswith(f"wave_{name}_") and "slope" not in key]
            if wave:
                marks[f"wave_{name}_latency_interval"] = wave.latency_interval
                marks[f"wave_{name}_amplitude_interval"] = wave.amplitude_interval
            else:
                marks.update(dict.fromkeys(own))
        latency = marks["wave_v_latency"]
        return self.as_row(sweeps, average, latency=np.nan if latency is None else latency)


class LatencyCorrectedAverage(_OnAverage):
    """Averages the first channel after aligning blocks of sweeps by cross-correlation.

    It reports ``corrected_amplitude`` and ``sd_of_latency``, the SD of the shifts. Noise
    lines up too, so compare with the same on a no-stimulus condition, and never test the result.
    """

    name = "latency_corrected_average"
    breaks_tests = "it lines up noise too"
    max_shift: Seconds = Field(0.0005, gt=0, description="The largest shift, in seconds.")
    block: int = Field(100, ge=1, le=10**6, description="How many successive rows share one shift.")

    def finish(self) -> Sweeps | None:
        if not len(sweeps := self.good()):
            return None
        starts = np.arange(0, len(sweeps), self.block)
        weights = np.add.reduceat(sweeps.counts, starts)
        sums = np.add.reduceat(sweeps.data[:, 0] * sweeps.counts[:, None], starts)
        average, shifts = latency_corrected_average(
            sums / weights[:, None], round(self.max_shift * sweeps.sfreq), sweeps.span, weights
        )
        self.report(
            corrected_amplitude=float(np.ptp(average[sweeps.span])),
            sd_of_latency=float(shifts.std() / sweeps.sfreq),
        )
        plain = sums.sum(axis=0) / weights.sum()
        span = sweeps.span
        self.trace(
            "latency_corrected",
            times=sweeps.times[span],
            corrected=average[span],
            plain=plain[span],
            shifts=shifts / sweeps.sfreq,
        )
        return self.as_row(sweeps, average)


class Stack(Node):
    """Sums the frequency-specific responses of each level, with their waves V aligned.

    It takes the output of ``waves``. A band with no visible wave V is left out of the aligned sum,
    since aligning noise would inflate it. The condition without a ``frequency`` is the broadband
    one. The result gets a row with ``stimulus: stacked …`` and the sum's ``wave_v_amplitude``
    (Corona-Strauss 2009, 3.2.2).
    """

    name = "stack"
    per_condition = False
    fall: Seconds = Field(0.003, gt=0, description="The most seconds from wave V to its trough.")

    def start(self) -> None:
        self.averages: dict[Condition, Sweeps] = {}

    def process(self, averages: Sweeps) -> None:
        if "latency" not in averages.labels:
            raise InputError("it needs the averages that the node 'waves' emits")
        for condition, average in averages.by_condition():
            if not condition.spontaneous:
                # From here on, times count from the stimulus's end.
                end = duration_of(average)
                labels = {"latency": average.labels["latency"] - end}
                window = average.times[average.span][[0, -1]] - end
                self.averages[condition] = average.replace(
                    tmin=average.tmin - end, window=tuple(window), labels=labels
                )

    def finish(self) -> None:
        groups: dict[Condition, dict[float, Sweeps]] = {}
        for condition in sorted(self.averages, key=Condition.sort_key):
            if "frequency" in condition:
                bands = groups.setdefault(condition.without("frequency"), {})
                bands[condition["frequency"]] = self.averages[condition]
        groups = {group: bands for group, bands in groups.items() if len(bands) > 1}
        if not groups:
            self.warn("nothing to stack: no level has conditions at two or more frequencies")
        for group, bands in groups.items():
            alike = (
                a
                for c, a in self.averages.items()
                if c.without("stimulus") == group.without("stimulus")
            )
            self.stack(group, bands, self.averages.get(group) or next(alike, None))

    def stack(self, group: Condition, bands: dict[float, Sweeps], broadband: Sweeps | None) -> None:
        first = next(iter(bands.values()))
        times = first.times[first.span]

        def wave(average: Sweeps, shift: float = 0.0) -> Array:
            return np.asarray(np.interp(times - shift, average.times, average.data[0, 0], 0, 0))

        def amplitude(waveform: Array, start: float, stop: float) -> float:
            return float(pick_peaks(waveform[None], times, (start, stop), self.fall)[1][0])

        latencies = np.array([band.labels["latency"][0] for band in bands.values()])
        visible, rows = np.isfinite(latencies), np.array([wave(band) for band in bands.values()])
        values: dict[str, Any] = {}
        curves = {"summed": rows.sum(axis=0)}
        own = np.nan if broadband is None else float(broadband.labels["latency"][0])
        if visible.any():
            target = own if np.isfinite(own) else latencies[visible].min()
            shifts = zip(bands.values(), target - latencies, strict=True)
            curves["stacked"] = np.sum([wave(b, s) for b, s in shifts if np.isfinite(s)], axis=0)
            values["wave_v_amplitude"] = amplitude(curves["stacked"], target - 1e-3, target + 1e-3)
            earliest, latest = latencies[visible].min(), latencies[visible].max()
            values["summed_amplitude"] = amplitude(curves["summed"], earliest - 1e-3, latest + 1e-3)
        if broadband is not None:
            curves["broadband"] = wave(broadband)
            if np.isfinite(own):
                values["broadband_amplitude"] = amplitude(
                    curves["broadband"], own - 1e-3, own + 1e-3
                )
        condition = group.with_labels(stimulus=f"stacked {group.get('stimulus', '')}".strip())
        self.report(condition, **values, bands_stacked=int(visible.sum()), bands=len(bands))
        self.trace(
            "stacked",
            condition,
            times=times,
            frequencies=list(bands),
            bands=rows,
            latencies=latencies,
            **curves,
        )
