"""How a plugin adds plots to the report."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from sweepgraph import Component, Condition, Result, wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Panel: TypeAlias = "tuple[str, Callable[[Axes], object]]"
# Red and blue are kept for the ears.
COLOURS = {"present": "#1b7837", "absent": "#333333", "inconclusive": "#8a6d00"}
_EARS = {"right": ("#d7191c", "Reds"), "left": ("#2c4bb6", "Blues")}


class Plot(Component):
    """A section of the report. Its docstring is the caption.

    Attributes:
        order: Lower comes first. The first that fits, if below 20, is the first page's picture.
        size: Each panel's width and height, in inches.
        pooled: The kinds of trace that a cohort's index averages for it. None keeps it off there.
    """

    kind: ClassVar[str] = "plot"
    title: ClassVar[str]
    order: ClassVar[int] = 50
    size: ClassVar[tuple[float, float]] = (4.6, 3.2)
    pooled: ClassVar[tuple[str, ...]] = ()

    def panels(self, result: Result) -> Iterator[Panel]:
        """Yield headings with functions that draw on axes; nothing if the result does not fit."""
        raise NotImplementedError(f"{type(self).__name__} defines no panels method")


def as_text(text: object) -> str:
    """A user's text for a figure, where matplotlib would read ``$`` as the start of a formula."""
    return str(text).replace("$", r"\$")


def ear_colour(condition: Condition, neither: str = "black") -> str:
    """Red for the right ear, and blue for the left."""
    return _EARS.get(wording.side(condition) or "", (neither,))[0]


def shades(condition: Condition, count: int) -> list[Any]:
    """Colours for an ear's curves, which darken to the last."""
    import matplotlib

    side = wording.side(condition)
    name, lightest = (_EARS[side][1], 0.35) if side else ("viridis_r", 0.15)
    steps = (1 - (1 - lightest) * n / max(count - 1, 2) for n in reversed(range(count)))
    return [matplotlib.colormaps[name](0.9 * step) for step in steps]


def time_unit(seconds: float) -> tuple[float, str]:
    """The factor and the label of a time axis that reaches so far."""
    return (1e3, "Time (ms)") if seconds < 2 else (1.0, "Time (s)")
