"""From drawing functions to pictures, with the two ears side by side on the same axes."""

import base64
import io
import re
import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from .plot import Panel

Draw: TypeAlias = Callable[[Any], object]

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    # Red and blue are kept for the ears.
    "axes.prop_cycle": "cycler(color=['#1b7837', '#e08214', '#7b3294', '#777777', '#8c510a'])",
    "svg.hashsalt": "sweepgraph",
    # Text stays text, which is smaller, and can be edited in a drawing program.
    "svg.fonttype": "none",
}
# The bytes of a picture beyond which it is no longer a vector.
_LARGEST_VECTOR = 250e3
# matplotlib's settings are global, and a cluster's workers may be threads.
_DRAWING = threading.Lock()
_EAR = re.compile(r"(?:^|(?<=[,:] ))(?:(right|left) ear|ear (right|left))\b")
_RATE = re.compile(r"(?<=Hz), rate [\d.]+ Hz")


def _together(
    draws: Sequence[Draw], size: tuple[float, float], largest: float, kind: str = "svg"
) -> list[tuple[str, bytes]]:
    import matplotlib.style
    from matplotlib.figure import Figure

    def saved(figure: Figure, kind: str) -> tuple[str, bytes]:
        stream = io.BytesIO()
        metadata = {"Date": None, "Creator": None} if kind == "svg" else None
        figure.savefig(stream, format=kind, dpi=100, metadata=metadata)
        too_large = kind == "svg" and stream.tell() > largest
        return saved(figure, "png") if too_large else (kind, stream.getvalue())

    with _DRAWING, matplotlib.style.context(["default", _STYLE]):
        figures = [Figure(size, layout="constrained") for _ in draws]
        axes = [figure.add_subplot() for figure in figures]
        for draw, ax in zip(draws, axes, strict=True):
            draw(ax)
        share(axes)
        return [saved(figure, kind) for figure in figures]


def share(axes: Sequence[Any]) -> None:
    """Widen each axis to hold what the others show, where they show the same quantity."""
    if len(axes) < 2 or any(ax.images for ax in axes):
        return
    for name in "xy":
        own = [getattr(ax, f"{name}axis") for ax in axes]
        if len({(axis.get_label_text(), axis.get_scale()) for axis in own}) == 1:
            limits = [getattr(ax, f"get_{name}lim")() for ax in axes]
            ends = min(map(min, limits)), max(map(max, limits))
            for ax, (first, last) in zip(axes, limits, strict=True):
                ax.set(**{f"{name}lim": ends if first < last else ends[::-1]})


def drawn(draw: Draw, size: tuple[float, float], kind: str = "svg") -> bytes:
    """A drawing as the content of an image file."""
    return _together([draw], size, float("inf"), kind)[0][1]


def pictures(draws: Sequence[Draw], size: tuple[float, float]) -> list[str]:
    """Drawings on shared axes, as sources of images, within which no text can act as markup."""
    return [
        f"data:image/{'svg+xml' if kind == 'svg' else kind};base64,{base64.b64encode(own).decode()}"
        for kind, own in _together(draws, size, _LARGEST_VECTOR)
    ]


def ear_of(heading: str) -> str | None:
    """The ear that a panel's heading names."""
    return found[1] or found[2] if (found := _EAR.search(heading)) else None


def in_pairs(panels: Iterable[Panel]) -> list[list[Panel]]:
    """Panels whose headings differ in the ear alone, the right one first. Others stand alone."""
    groups: dict[tuple[str, int], list[Panel]] = {}
    seen: dict[str, int] = {}
    for heading, draw in panels:
        # Carriers that sound in both ears at once have another rate in each.
        name = _RATE.sub("", heading)
        seen[name] = seen.get(name, 0) + 1
        groups.setdefault((_EAR.sub("\0", name, 1), seen[name]), []).append((heading, draw))
    return [sorted(own, key=lambda panel: ear_of(panel[0]) != "right") for own in groups.values()]
