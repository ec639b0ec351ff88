"""Telling a response from an artefact: a response comes later as the sound gets quieter.

An artefact, a microphonic, crosstalk and hum keep their latency. So the averages of neighbouring
levels are fitted as one shape, unmoved or else delayed in proportion to the dB, and the fits are
compared. The constants were chosen with the real series of mice and chinchillas in view, and with
made-up artefacts on the noise of one mouse.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from sweepgraph import Array
from sweepgraph_transforms.mains.evidence import log_mean

from .following import CRITERION, follow_down, noise_spectrum, spectra_of, step_scores, whitening

# The growth of latency with each dB, as parts of the most that the graph allows. The real series
# have 0.07 to 0.3 of it at their loudest levels. Only a jittering clock moves an artefact.
_NEURAL = np.geomspace(0.06, 1, 13)
_FIXED = np.array([0.0, -0.015, 0.015])
# Levels are fitted together over this many dB, within which a response keeps its shape.
_SPAN = 21.0
# Log odds of a response against an artefact: under the first, levels hold an artefact; under the
# second, there is doubt; and the third proves a response under an artefact.
_REFUTED, _LIKELY, _SHOWN = -2.0, 1.0, 3.0
# Over these odds at both ends of a series, no further look is taken.
_PLAIN = 15.0
# In place of the first, where under three levels respond, or for a further look at the same ones.
_CERTAIN = -4.5
# A smooth shape shows little of any delay. Under these odds it counts as an artefact if it grows by
# this many dB for each dB of sound: an artefact grows by 1, and a nerve's response by far less.
_UNSHOWN, _STEEP = 2.0, 0.6
# A shape is smooth if the most delay in 5 dB is under this part of its usual period.
_SMOOTH = 0.15
# An artefact is over where it has fallen to this part of its peak, or into the noise.
_OVER = 0.03

_NEXT = "a run with the earphone's tube clamped"


@dataclass(frozen=True)
class Averages:
    """A series' averages within the window: levels × samples, loudest first, with equal noise.

    ``delay`` is the most that latency grows in 5 dB, in seconds. The levels of a ``search`` are few
    and faint, and grow steeply, so only certain odds count against them.
    """

    traces: Array
    levels: Array
    times: Array
    delay: float
    search: bool = False

    @property
    def sfreq(self) -> float:
        return float(1 / (self.times[1] - self.times[0]))

    def take(self, rows: slice | Array) -> "Averages":
        return replace(self, traces=self.traces[rows], levels=self.levels[rows])


@dataclass(frozen=True)
class Finding:
    """How many of the top levels hold a response, and any ``artefact`` or ``doubt`` in words."""

    responding: int
    artefact: str | None = None
    doubt: str | None = None


def delay_odds(run: Averages) -> float:
    """The log odds that some levels hold one shape that is delayed, against one that is not."""
    slopes = np.concatenate([_FIXED, _NEURAL]) * run.delay / 5
    delays = np.outer(slopes, run.levels[0] - run.levels)[..., None]
    spectra = spectra_of(run.traces / np.abs(run.traces).max())
    frequencies = np.fft.rfftfreq(2 * len(run.times), 1 / run.sfreq)
    noise = noise_spectrum(spectra - np.outer(gains := _gains(spectra), gains @ spectra))
    weights = whitening(noise)
    # Frequencies that the graph's filter has removed only cost time.
    kept = noise > 1e-4 * noise.max()
    aligned = (spectra * weights)[:, kept] * np.exp(2j * np.pi * frequencies[kept] * delays)
    gains = np.maximum(_gains(aligned), 0)
    gains /= np.linalg.norm(gains, axis=1, keepdims=True)
    fitted = gains[..., None] * (gains[:, None] @ aligned)
    left = np.sum(np.abs(aligned - fitted) ** 2, axis=(1, 2)) + 1e-30
    # Bartlett's degrees of freedom. The noise's size is unknown, so the likelihood is a power.
    white = noise * weights**2
    freedom = white.sum() ** 2 / (white @ white or 1) * (len(run.levels) - 1)
    fixed, neural = np.split(-freedom / 2 * np.log(left / left.min()), [len(_FIXED)])
    return log_mean(neural) - log_mean(fixed)


def _gains(rows: Array) -> Array:
    """Each row's part in the one shape that fits them best. Their sum is positive, their norm 1."""
    gains = np.linalg.eigh((rows @ rows.conj().swapaxes(-1, -2)).real)[1][..., -1]
    return np.asarray(np.where(gains.sum(axis=-1, keepdims=True) < 0, -gains, gains))


def _fixed_run(series: Averages, count: int) -> tuple[slice | None, float]:
    """Levels that keep their latency, if some of the first ``count`` do, and their log odds.

    Without any, the odds are those of the quietest levels that respond, which set the threshold.
    """
    levels, last = series.levels, max(count, 2)

    def within(span: float, of: int) -> int:
        return min(int(np.sum(levels > levels[of] + span)), of - 1)

    loudest = 0, max(int(np.sum(levels >= levels[0] - _SPAN)), 2)
    quietest = within(_SPAN, last - 1), last
    # Fewer levels hold less of a real response, and more show weak crosstalk more clearly.
    others = [(max(last - 3, 0), last), (within(2 * _SPAN, last - 1), last)]
    odds = {}
    for run in dict.fromkeys([loudest, quietest, *others]):
        odds[run] = delay_odds(series.take(slice(*run)))
        first_look = count > 2 and run in (loudest, quietest) and not series.search
        if odds[run] < (_REFUTED if first_look else _CERTAIN):
            return slice(*run), odds[run]
        if min(odds.values()) > _PLAIN and quietest in odds:
            break
    best, enough = max(odds.values()), count > 1 and loudest[1] > 2 and not series.search
    if enough and best < _UNSHOWN and _smooth_and_steep(series.take(slice(*loudest))):
        return slice(*loudest), best
    # Noise alone often gives odds of 1, so some levels must show the delay beyond that.
    return None, odds[quietest] if best >= _SHOWN else min(odds[quietest], 0.0)


def _smooth_and_steep(run: Averages) -> bool:
    """Whether the levels' common shape is slow, and grows about as the sound does."""
    gains, slopes = _gains(run.traces), np.linspace(0, 1.5, 16)
    power = np.cumsum(np.abs(np.fft.rfft(gains @ run.traces)) ** 2)
    hertz = np.searchsorted(power, power[-1] / 2) * run.sfreq / len(run.times)
    sizes = 10 ** (np.outer(slopes, run.levels - run.levels[0]) / 20)
    slope = slopes[np.argmax(sizes @ gains / np.linalg.norm(sizes, axis=1))]
    return bool(hertz * run.delay < _SMOOTH and slope >= _STEEP)


def _ends_abruptly(series: Averages) -> bool:
    """Whether the third level has far less of the second than the sound's pressure would leave.

    No artefact falls so fast, and two levels alone are then too few to call it one.
    """
    if len(series.levels) < 3:
        return False
    second, third = series.traces[1:3]
    expected = 10 ** ((series.levels[2] - series.levels[1]) / 20)
    visible = expected * second.std() > 3 * third.std()
    return bool(visible and third @ second < expected / 3 * (second @ second))


def examine(series: Averages, count: int) -> Finding:
    """Whether the first ``count`` levels, which hold something, behave like a response."""
    if not count:
        return Finding(0)
    run, odds = _fixed_run(series, count) if len(series.levels) > 1 else (None, 0.0)
    if count == 2 and _ends_abruptly(series):
        run = None
    if run is None and odds >= _LIKELY and count > 1:
        return Finding(count)
    if run is None:
        start = "one level cannot show" if count == 1 else "these levels do not clearly show"
        return Finding(
            count,
            doubt=f"{start} the delay that tells a response from an artefact: record a level 10 to "
            f"20 dB away, or {_NEXT}",
        )
    shape = _gains(series.traces[run]) @ series.traces[run]
    levels, advice = series.levels[run], _advice(shape, series.times)
    text = (
        f"an artefact or a microphonic: the traces at {levels[-1]:g} to {levels[0]:g} dB come no "
        f"later as the sound gets quieter. {advice}"
    )
    responding = _under(series, run)
    under = f"the threshold is that of the response under {text}" if responding else None
    return Finding(responding, text, under)


def _under(series: Averages, run: slice, depth: int = 2) -> int:
    """How many levels hold a response once the shape of ``run`` is taken out of all of them.

    Where there is an artefact, the response must prove itself by its delay.
    """
    gains = _gains(series.traces[run])
    shape = gains @ series.traces[run]
    # Its slope goes too, since a large artefact leaves that where the clock jitters.
    basis = np.linalg.qr(np.column_stack([shape, np.gradient(shape)]))[0]
    rest = series.traces - series.traces @ basis @ basis.T
    # Nothing is left of a level that gave most of the shape.
    skipped = int(run.start == 0 and gains[0] ** 2 > 0.5)
    series = Averages(rest, series.levels, series.times, series.delay).take(slice(skipped, None))
    if len(series.levels) < 2:
        return 0
    rows, weights = list(series.traces[:, None] / np.abs(rest).max()), [np.ones(1)] * len(rest)
    evidence = follow_down(rows, weights[skipped:], series.levels, series.sfreq, series.delay)
    if (count := int(step_scores(evidence, CRITERION).argmax())) < 2:
        return 0
    again, odds = _fixed_run(series, count)
    if again is not None:
        count = _under(series, again, depth - 1) if depth > 1 else 0
    elif odds < _SHOWN:
        count = 0
    return count + skipped if count else 0


def _advice(shape: Array, times: Array) -> str:
    """Which window would avoid an artefact, and what else to record."""
    power = scipy.ndimage.uniform_filter1d((shape - np.median(shape)) ** 2, len(shape) // 8 + 1)
    late = np.median(power[-len(power) // 4 :])
    # From its last large part, it is followed until it has died away.
    large = np.flatnonzero(power >= max(0.1 * power.max(), 4 * late))
    after = large[-1] if len(large) else len(power)
    over = after + np.flatnonzero(power[after:] < max(_OVER**2 * power.max(), 1.5 * late))
    end = times[over[0] if len(over) else -1]
    record = f"both polarities, or {_NEXT}"
    if end > times[0] + 0.75 * np.ptp(times):
        return f"No window avoids it: record {record}"
    return f"A window from {np.ceil(end * 1e4) / 10:g} ms on would avoid it. Or record {record}"
