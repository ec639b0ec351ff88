"""What the recordings say of themselves, and what shows only beside the others."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from statistics import median

from ..series import Series
from .mending import spelling
from .words import listed, text_of

# Not tuned: noise differs by 3 between 100 and 1,000 sweeps, and a wrong gain makes 20.
_SCALES_APART = 7.0
# A response is near its full size this many dB above the threshold.
_WELL_ABOVE = 30.0
# The dB by which two rigs' stored levels of the same tone may differ, and still share a unit.
_UNITS_APART = 15.0


def summed(warnings: Mapping[str, Sequence[str]]) -> list[str]:
    """Each kind of warning once, with the recordings that gave it. The most common come first."""
    kinds: dict[str, dict[str, str]] = {}
    for name, texts in warnings.items():
        for text in texts:
            kind = re.sub(r"\S+\.\w+|[-+]?\d[\d.,e-]*", "#", text.replace(name, "x.x"))
            kinds.setdefault(kind, {}).setdefault(name, text)
    lines = []
    for own in sorted(kinds.values(), key=len, reverse=True):
        name, text = next(iter(own.items()))
        if len(own) > 1:
            lines.append(f"{len(own)} recordings ({listed(own, 3)}): {text}")
        else:
            lines.append(text if name in text else f"{name}: {text}")
    return lines


def _smaller(sizes: Mapping[str, list[float]]) -> tuple[list[str], list[str], float]:
    """The recordings below the widest gap in size, those above it, and their ratio."""
    own = {name: size for name, found in sizes.items() if (size := median(found)) > 0}
    order = sorted(own, key=own.__getitem__)
    if len(order) < 2:
        return [], [], 1.0
    gaps = [own[larger] / own[smaller] for smaller, larger in pairwise(order)]
    at = gaps.index(max(gaps)) + 1
    ratio = median(own[name] for name in order[at:]) / median(own[name] for name in order[:at])
    # A gap that is itself narrow may lie within one broad spread.
    return sorted(order[:at]), sorted(order[at:]), ratio if max(gaps) > _SCALES_APART**0.5 else 1.0


def unlike_scales(all_series: Iterable[Series], graph_of: Callable[[str], str]) -> str | None:
    """A warning if the recordings' volts are not the same volts.

    A damaged ear has small responses too. So it goes by the averages below the threshold, which are
    noise, and by those far above it.
    """
    sizes: dict[tuple[str, str], dict[str, list[float]]] = {}
    for series in all_series:
        found = zip(series.levels, series.values.get("amplitude", ()), strict=False)
        threshold = float("inf") if series.threshold is None else series.threshold
        for level, size in found:
            if size and (level < threshold or level >= threshold + _WELL_ABOVE):
                kind = "noise" if level < threshold else "response"
                own = sizes.setdefault((kind, graph_of(series.recording)), {})
                own.setdefault(series.recording, []).append(size)
    for (kind, _), own in sorted(sizes.items()):
        small, large, ratio = _smaller(own)
        if ratio >= _SCALES_APART:
            return (
                f"the recordings differ in scale: the {kind} in {listed(small, 4)} is about "
                f"{ratio:.0f} times smaller than in {listed(large, 4)}, as after a wrong gain or "
                "unit. Thresholds and latencies hold, but amplitudes cannot be compared. Add a "
                "column 'source.unit' to the table, and say there what a stored 1 stands for in "
                "the files that are wrong: '20 V' makes an .arf file 20 times larger"
            )
    return None


def tone_offsets(all_series: Iterable[Series]) -> dict[str, float]:
    """By recording, the dB by which it stores the tone at f2 above the level that it states."""
    offsets: dict[str, list[float]] = {}
    for series in all_series:
        if (tones := series.values.get("f2_level")) and (tone := tones[-1]) is not None:
            offsets.setdefault(series.recording, []).append(tone - series.levels[-1])
    return {name: median(found) for name, found in offsets.items()}


def unlike_products(all_series: Iterable[Series]) -> str | None:
    """A warning if recordings of sound, which should be in pascals, differ in their tones."""
    own = tone_offsets(series for series in all_series if series.method == "sweeps")
    if not own or (apart := max(own.values()) - min(own.values())) < _UNITS_APART:
        return None
    low, high = (pick(own, key=own.__getitem__) for pick in (min, max))
    return (
        f"the recordings differ in scale: the same tones are {apart:.0f} dB lower in {low} than in "
        f"{high}, as with another unit or a loose probe. Their products' levels cannot be "
        "compared. A column 'source.unit' in the table can say what a stored 1 is, as '20 Pa'"
    )


def copies(all_series: Iterable[Series]) -> str | None:
    """A warning if recordings hold the same averages, as two measurements never do."""
    holders: dict[tuple[float | None, ...], dict[str, None]] = {}
    for series in all_series:
        if sum(map(bool, sizes := tuple(series.values.get("amplitude", ())))) > 1:
            holders.setdefault(sizes, {})[series.recording] = None
    twins = {" and ".join(list(own)[:3]): None for own in holders.values() if len(own) > 1}
    if not twins:
        return None
    return (
        f"some recordings hold the very same traces: {listed(twins, 3)}. One may be a copy under "
        "another name, and each counts in the means"
    )


def misnamed(all_series: Sequence[Series], animal: str | None) -> str | None:
    """A warning if the table gives a file another animal than the file names.

    A lab may rename all of its animals. So it counts only if the file's name for one is also in the
    table, or if most files agree with the table.
    """
    named = [series for series in all_series if "subject" in series.labels]
    renamed = [series for series in named if "subject_in_file" in series.about]
    in_table = {spelling("subject", text_of(own.about.get(animal or ""))) for own in all_series}
    odd = {
        f"{series.recording} names {stated}, not {text_of(series.about.get(animal or ''))}": None
        for series in renamed
        for stated in [text_of(series.about["subject_in_file"])]
        if spelling("subject", stated) in in_table or 2 * len(renamed) < len(named)
    }
    if not odd:
        return None
    return f"files may be mixed up: {listed(odd, 4)}. The table is followed"
