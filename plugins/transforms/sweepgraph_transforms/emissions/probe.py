"""Keeping the ringing of the click out of an emission, and judging the probe's fit by it."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field
from sweepgraph import Array, InputError, Seconds, Sweeps

from ..holding import AfterFirst
from .ringing import STRETCH, Ringing, envelope

# No ear emits at 54 dB SPL, so a sound of this many pascals is the stimulus wherever it lies.
_LOUD = 0.01
_LEAST_DISTORTION = 0.01
# What may be left of the ringing, as a part of the final average's noise.
_HARMLESS = 0.25
_MOST_DECIBELS_LOST = 6.0


class ProbeCheck(AfterFirst):
    """Opens the window only once the click's ringing can no longer pass for an emission.

    A loudspeaker that is not quite linear leaves a part of its ringing in the nonlinear sum. The
    first 16 trains show that part during the click, and how fast the ringing decays. The node
    silences each sweep until the remainder lies well below the noise of `max_sweeps` sweeps. It
    warns of a bad fit (a long ring or a weak click), and rejects sweeps whose click has changed.
    Give it the output of `nonlinear_train`, unfiltered.
    """

    name = "probe_check"
    shapes_model = False
    max_sweeps: int = Field(2080, ge=2, le=10**6, description="How many sweeps may be averaged.")
    guard: bool = Field(
        True,
        description="If false, the window opens on time, and ringing can pass for an emission.",
    )
    longest_ringing: Seconds = Field(
        0.0025, gt=0, description="The seconds within which a well fitted click falls by 40 dB."
    )
    stability: float = Field(
        3.0, gt=0, description="By how many dB a sweep's click may differ from the first ones."
    )

    def channels(self, sweeps: Sweeps) -> tuple[Array, Array]:
        if sweeps.channels == ("nonlinear", "linear"):
            return sweeps.data[:, 0], sweeps.data[:, 1]
        return sweeps.one_channel(), sweeps.one_channel()

    def process(self, sweeps: Sweeps) -> Iterator[Sweeps]:
        # Without trains the ringing shows only in the sum itself, where it may be faint.
        if self.held is not None and sweeps.good.any():
            trains = not np.array_equal(*self.channels(sweeps.take(sweeps.good)), equal_nan=True)
            self.first = 16 if trains else 128
        yield from super().process(sweeps)

    def learn(self, sweeps: Sweeps) -> None:
        times = sweeps.times[: sweeps.span.stop]
        if sweeps.sfreq < 4000 or times[-1] - times[sweeps.span.start] < 4 * STRETCH:
            raise InputError(
                "emissions need a sampling rate of 4 kHz and a window of 4 ms at least, but this "
                f"recording has {sweeps.sfreq:g} Hz. Is it from a microphone in the ear canal?"
            )
        self.opens, self.closes = float(times[sweeps.span.start]), float(times[-1])
        self.click: tuple[slice, float] | None = None
        self.too_long, self.moved, self.seen = False, 0, 0
        if len(sweeps):
            summed, linear = (data[:, : len(times)] for data in self.channels(sweeps))
            self.judge(sweeps, times, summed, linear)

    def judge(self, sweeps: Sweeps, times: Array, summed: Array, linear: Array) -> None:
        stimulus, trains = linear.mean(axis=0), not np.array_equal(summed, linear)
        sizes = envelope(stimulus, sweeps.sfreq)
        floor = float(np.median(sizes[(sweeps.span.start + len(sizes)) // 2 :]))
        if (peak := self.peak(times[: len(sizes)], sizes, floor)) is None:
            return
        during = slice(peak, peak + round(STRETCH * sweeps.sfreq))
        ringing = Ringing(times[peak : len(sizes)], sizes[peak:], floor)
        noise = float(np.median((summed - summed.mean(axis=0)).std(axis=1)))
        distortion = max(summed.mean(axis=0)[during].std() / sizes[peak], _LEAST_DISTORTION)
        harmless = _HARMLESS * noise / np.sqrt(self.max_sweeps / sweeps.counts.min())
        quiet = ringing.falls_to(harmless / distortion) if self.guard else self.opens
        # Where the sum exceeds the linear response, an emission has taken over from the ringing.
        left = envelope(summed.mean(axis=0), sweeps.sfreq)[peak:]
        emitting = (left > ringing.envelope) & (left > 2 * noise / np.sqrt(len(summed)))
        quiet = min([quiet, *ringing.times[emitting][:1]])
        self.close_before_next_click(ringing, quiet)
        self.too_long = quiet > self.closes - 4 * STRETCH
        if quiet > self.opens + STRETCH:
            self.warn(
                f"the click rings on ({self.condition}), so "
                + (
                    "no sweep can be used"
                    if self.too_long
                    else f"the first {quiet * 1e3:.1f} ms are left out"
                )
            )
        if not self.too_long:
            self.opens = max(self.opens, quiet)
        self.report(window_start=self.opens)
        if sizes[peak] > 10 * noise:
            self.click = during, float(sizes[peak])
            self.trace("stimulus", times=times, wave=stimulus, opens=self.opens)
            self.check_fit(ringing, float(np.abs(stimulus - np.median(stimulus)).max()), trains)

    def close_before_next_click(self, ringing: Ringing, quiet: float) -> None:
        again = ringing.envelope > max(0.1 * ringing.envelope[0], 3 * ringing.floor)
        again &= ringing.envelope > 2 * np.minimum.accumulate(ringing.envelope)
        again &= ringing.times > max(quiet, self.opens) + STRETCH
        if again.any() and ringing.envelope[0] > 30 * ringing.floor:
            self.closes = float(ringing.times[again][0])
            self.warn(
                f"the next click is in the window, so that ends at {self.closes * 1e3:.1f} ms"
            )

    def peak(self, times: Array, sizes: Array, floor: float) -> int | None:
        """Where the click, or what is left of it, is largest. None if none is to be seen."""
        sizes = sizes * (times >= -STRETCH)
        late = int(np.argmax(sizes))
        early = int(np.argmax(sizes * (times <= max(STRETCH, times[0]))))
        loud = sizes[late] > 100 * floor and (sizes[late] > _LOUD or not self.run.calibrated)
        if loud and sizes[late] > 2 * sizes[early]:
            self.warn(
                f"the click comes about {times[late] * 1e3:.1f} ms after its trigger: set 'delay'"
            )
            return late
        return early if sizes[early] > 3 * floor else None

    def check_fit(self, ringing: Ringing, largest: float, trains: bool) -> None:
        lasts = ringing.falls_to(ringing.envelope[0] / 100) - max(float(ringing.times[0]), 0)
        faults = [f"rings for {lasts * 1e3:.1f} ms"] * (lasts > self.longest_ringing)
        level = float(20 * np.log10(largest / np.sqrt(2) / 20e-6))
        self.report(ringing_time=lasts)
        if not trains:
            self.warn(
                "no nonlinear trains were found. If the clicks have several codes, pool them with "
                "'event'; if each train has one trigger, set 'spacing'."
            )
        elif self.run.calibrated:
            self.report(stimulus_level=level)
            meant = self.condition.get("level")
            if isinstance(meant, float) and "SPL" in self.run.level_unit:
                meant -= 20 * np.log10(3) * (self.condition.get("stimulus") == "nonlinear_clicks")
                faults += [f"is {meant - level:.0f} dB too weak"] * int(
                    meant - level > _MOST_DECIBELS_LOST
                )
        if faults:
            self.warn(f"bad probe fit ({self.condition}): the click {' and '.join(faults)}")

    def treat(self, sweeps: Sweeps) -> Sweeps:
        summed, linear = self.channels(sweeps)
        times = sweeps.times[sweeps.span]
        ramps = np.clip(np.minimum(times - self.opens, self.closes - times) / STRETCH, 0, 1)
        gate = np.sin(np.pi / 2 * ramps) ** 2
        # An offset or a slope would turn into a pulse at each end of the gate.
        lines = np.linalg.qr(np.vander(times - times.mean(), 2) * (gate > 0)[:, None])[0]
        inside = summed[:, sweeps.span]
        gated = sweeps.replace(
            data=(inside - inside @ lines @ lines.T) * gate,
            tmin=float(times[0]),
            channels=("microphone",),
            window=None,
        )
        if self.click:
            change = linear[:, self.click[0]].std(axis=1) / self.click[1]
            moved = sweeps.good & (np.abs(20 * np.log10(change + 1e-30)) > self.stability)
            self.moved, self.seen = self.moved + moved.sum(), self.seen + sweeps.good.sum()
            gated = gated.reject(moved, "probe moved")
        return gated.reject(np.full(len(gated), self.too_long), "ringing")

    def finish(self) -> Iterator[Sweeps]:
        yield from super().finish()
        if self.held is None and self.moved > 0.1 * self.seen:
            self.warn(
                f"bad probe fit ({self.condition}): the click changed in "
                f"{self.moved / self.seen:.0%} of the sweeps, which are left out"
            )
