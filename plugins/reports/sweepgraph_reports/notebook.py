"""How a result shows and plots itself in a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sweepgraph import InputError, Result, Viewer, suggest, wording

from .page import answers, fill, plots
from .plot import as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 4
_MOST_ROWS = 30


class Notebook(Viewer):
    """Shows the report's answer and table, and draws its plots."""

    name = "notebook"

    def html(self, result: Result) -> str:
        header, rows, notes = wording.condition_table(result, most_values=3)
        return fill(
            "notebook.html",
            result=result,
            answers=answers(result)[:_MOST_ROWS],
            header=header,
            rows=rows[:_MOST_ROWS],
            more=len(rows[_MOST_ROWS:]),
            notes=notes,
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
        for place, (heading, draw) in enumerate(panels, start=1):
            draw(ax := figure.add_subplot(rows, columns, place))
            ax.set_title(as_text(heading), fontsize=9, wrap=True)
        figure.suptitle(plot.title + " (simulated data)" * result.simulated)
        return figure
