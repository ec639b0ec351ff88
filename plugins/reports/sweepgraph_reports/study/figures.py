"""A study's figures: audiograms by group, threshold shifts, and the growth of wave I."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..plot import as_text
from .groups import Ear, Group, Mean, Shift, Sound, natural

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


def group_name(group: Group) -> str:
    """A group in words."""
    return ", ".join(f"{name} {value or 'not given'}" for name, value in group) or "all"


def sound_name(sound: Sound) -> str:
    """A frequency in kHz, or a stimulus's name."""
    return f"{sound / 1000:.3g} kHz" if isinstance(sound, float) else sound


def colours(groups: Iterable[Group]) -> dict[Group, str]:
    """Each group's colour, the same in every figure."""
    return {group: _COLOURS[index % len(_COLOURS)] for index, group in enumerate(groups)}


def _axis(ax: Axes, sounds: Iterable[Sound]) -> dict[Sound, int]:
    order = sorted(set(sounds), key=lambda sound: (isinstance(sound, float), natural(sound)))
    ax.set_xticks(range(len(order)), [as_text(sound_name(s).removesuffix(" kHz")) for s in order])
    ax.set(xlabel="Frequency (kHz)", xlim=(-0.5, len(order) - 0.5))
    ax.grid(axis="y", alpha=0.3)
    return {sound: place for place, sound in enumerate(order)}


def _curve(ax: Axes, means: Mapping[float, Mean], colour: str, name: str) -> None:
    """A thin line for each animal, and the mean with its interval."""
    places = sorted(means)
    animals = {animal for mean in means.values() for animal in mean.animals}
    for animal in sorted(animals):
        own = {
            place: means[place].animals[animal]
            for place in places
            if animal in means[place].animals
        }
        ax.plot(list(own), list(own.values()), ".-", color=colour, lw=0.7, ms=5, alpha=0.45)
    # The mean of a few who remain would pass for the group's.
    shown = [place for place in places if 2 * len(means[place].animals) >= len(animals)]
    ax.errorbar(
        shown,
        [means[place].value for place in shown],
        [means[place].margin for place in shown],
        fmt="o-",
        color=colour,
        lw=2,
        ms=5,
        elinewidth=1,
        capsize=2,
        label=as_text(f"{name} (n = {len(animals)})"),
    )


def _aside(index: int, count: int) -> float:
    return 0.3 * (index - (count - 1) / 2) / count


def plot_audiograms(
    ax: Axes, members: Mapping[Group, Mapping[Sound, Sequence[Ear]]], unit: str
) -> None:
    """Each group's thresholds, with a triangle at the top level of each ear without a response."""
    places = _axis(ax, (sound for sounds in members.values() for sound in sounds))
    for index, (group, colour) in enumerate(colours(members).items()):
        at = {sound: places[sound] + _aside(index, len(members)) for sound in members[group]}
        means = {
            at[sound]: Mean.of((e.animal, e.threshold) for e in ears if e.threshold is not None)
            for sound, ears in members[group].items()
        }
        _curve(ax, means, colour, group_name(group))
        for sound, ears in members[group].items():
            if silent := [ear.highest for ear in ears if ear.threshold is None]:
                ax.plot([at[sound]] * len(silent), silent, "^", color=colour, mfc="white", ms=7)
                place = at[sound], max(silent)
                ax.annotate(
                    str(len(silent)),
                    place,
                    (0, 6),
                    textcoords="offset points",
                    ha="center",
                    color=colour,
                )
    ax.set_ylabel(f"Threshold ({unit})")
    ax.legend(fontsize=8)


def plot_shifts(ax: Axes, shifts: Sequence[Shift], colour: Mapping[Group, str]) -> None:
    """Each group's shifts. A triangle is an ear that lost its response, at its least shift."""
    places, groups = _axis(ax, (s.ear.sound for s in shifts)), {s.group: None for s in shifts}
    for index, group in enumerate(groups):
        own = [shift for shift in shifts if shift.group == group]
        at = {s.ear.sound: places[s.ear.sound] + _aside(index, len(groups)) for s in own}
        means = {
            place: Mean.of(
                (s.ear.animal, s.value) for s in own if s.ear.sound == sound and s.value is not None
            )
            for sound, place in at.items()
        }
        _curve(ax, means, colour[group], group_name(group))
        for shift in own:
            if shift.value is None and shift.baseline.threshold is not None:
                least = shift.ear.highest - shift.baseline.threshold
                ax.plot(at[shift.ear.sound], least, "^", color=colour[group], mfc="white", ms=7)
    ax.axhline(0, color="0.5", lw=0.8)
    ax.set_ylabel("Threshold shift (dB)")
    ax.legend(fontsize=8)


def _alike(levels: Iterable[int]) -> list[list[int]]:
    """Levels in sets at most 2 dB wide, as calibration moves them a little between sessions."""
    sets: list[list[int]] = []
    for level in sorted(set(levels)):
        if sets and level - sets[-1][0] <= 2:
            sets[-1].append(level)
        else:
            sets.append([level])
    return sets


def plot_growth(
    ax: Axes, members: Mapping[Group, Mapping[Sound, Sequence[Ear]]], sound: Sound, unit: str
) -> None:
    """Wave I against level, for one sound."""
    for group, colour in colours(members).items():
        ears = members[group].get(sound, ())
        points = [(e.animal, level, size * 1e6) for e in ears for level, size in e.growth.items()]
        means = {
            float(np.mean(alike)): Mean.of(
                (who, size) for who, level, size in points if level in alike
            )
            for alike in _alike(level for _, level, _ in points)
        }
        if means:
            _curve(ax, means, colour, group_name(group))
    ax.set(xlabel=f"Level ({unit})", ylabel="Wave I, peak to trough (µV)")
    ax.set_ylim(bottom=0)
    ax.legend(fontsize=8)
