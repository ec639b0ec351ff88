"""How a plugin adds plots to the report."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, ClassVar, TypeAlias

from sweepgraph import Component, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Panel: TypeAlias = "tuple[str, Callable[[Axes], object]]"
COLOURS = {"present": "#1b7837", "absent": "#b2182b", "inconclusive": "#8a6d00"}
WAVE_COLOURS = {"i": "#d55e00", "ii": "#0072b2", "iii": "#009e73", "iv": "#cc79a7", "v": "#7b52ab"}


class Plot(Component):
    """A section of the report. Its docstring is the caption.

    Attributes:
        order: Lower comes first. The answer is below 20, its evidence below 60.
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


def time_unit(seconds: float) -> tuple[float, str]:
    """The factor and the label of a time axis that reaches so far."""
    return (1e3, "Time (ms)") if seconds < 2 else (1.0, "Time (s)")
