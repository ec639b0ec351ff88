"""How a result shows itself in the terminal and in a notebook."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

from sweepgraph import InputError, Result, Viewer, suggest, wording

from .drawing import in_pairs, share
from .front import words
from .page import fill, plots
from .plot import as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 4
_MOST_ROWS = 30


class Notebook(Viewer):
    """Shows the report's answer and table, and draws its plots."""

    name = "notebook"

    def summary(self, result: Result) -> wording.Summary:
        return words.summary(result)

    def html(self, result: Result) -> str:
        summary = self.summary(result)
        header, rows, notes = summary.table(3)
        return fill(
            "notebook.html",
            result=result,
            title=summary.title,
            answers=summary.answers[:_MOST_ROWS],
            header=header,
            rows=rows[:_MOST_ROWS],
            more=len(rows[_MOST_ROWS:]),
            notes=[*notes, *summary.closing],
        )

    def figure(self, result: Result, name: str | None) -> Figure:
        import matplotlib.pyplot as plt

        offered = {p.name: (p, own) for p in plots() if (own := list(p().panels(result)))}
        name = name or ("waterfall" if "waterfall" in offered else next(iter(offered), ""))
        if name not in offered:
            raise InputError(f"this result has no plot '{name}'. {suggest(name, offered)}")
        plot, panels = offered[name]
        columns = min(len(panels), _COLUMNS)
        rows = -(-len(panels) // columns)
        figure = plt.figure(
            figsize=(plot.size[0] * columns, plot.size[1] * rows), layout="constrained"
        )
        places = itertools.count(1)
        for pair in in_pairs(panels):
            axes = [figure.add_subplot(rows, columns, next(places)) for _ in pair]
            for (heading, draw), ax in zip(pair, axes, strict=True):
                draw(ax)
                ax.set_title(as_text(heading), fontsize=9, wrap=True)
            share(axes)
        figure.suptitle(f"{plot.title} (simulated data)" if result.simulated else plot.title)
        return figure
