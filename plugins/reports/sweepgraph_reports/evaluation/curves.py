"""An evaluation as a table, curves and files."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from sweepgraph import write_atomically

from ..drawing import pictures
from ..page import fill
from ..plot import as_text
from ..tables import to_csv
from .bench import Tally

if TYPE_CHECKING:
    from matplotlib.axes import Axes

EVALUATION_FORMAT = 1
FILES = ("evaluation.json", "evaluation.csv", "evaluation.html")
HEADER = (
    "case",
    "runs",
    "present",
    "95% interval",
    "absent",
    "sweeps to detection",
    "95% interval",
    "to any decision",
)


def table_rows(tallies: Sequence[Tally]) -> list[list[str]]:
    """The cells under ``HEADER``."""
    templates = (
        "{case}",
        "{runs}",
        "{present:.1%}",
        "{present_low:.1%} to {present_high:.1%}",
        "{absent:.1%}",
        "{sweeps_to_detection:.0f}",
        "{sweeps_to_detection_low:.0f} to {sweeps_to_detection_high:.0f}",
        "{sweeps_to_decision:.0f}",
    )
    return [[cell.format(**found) for cell in templates] for found in map(Tally.summary, tallies)]


def detection_curve(tally: Tally) -> tuple[list[int], list[float]]:
    """The sweeps at which runs said "present", and the part of all runs that had by then."""
    found = np.array(tally.sweeps)[np.array(tally.decisions) == "present"]
    sweeps, counts = np.unique(found, return_counts=True)
    return sweeps.tolist(), (counts.cumsum() / len(tally.sweeps)).tolist()


def plot_detection(ax: Axes, tallies: Sequence[Tally]) -> None:
    """The part of the runs that have said "present", against the sweeps."""
    for tally in tallies:
        sweeps, rates = detection_curve(tally)
        percent = 100 * np.array([0, *rates, *(rates[-1:] or [0])])
        ax.step([0, *sweeps, tally.max_sweeps], percent, where="post", label=as_text(tally.case))
    ax.set(xlabel="Sweeps", ylabel="Present (% of runs)", ylim=(-2, 102))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    ax.grid(alpha=0.3)


def to_json(tallies: Sequence[Tally], setup: Mapping[str, Any]) -> str:
    """The evaluation, with what is needed to repeat it."""
    cases = [
        t.summary() | {"curve": dict(zip(("sweeps", "present"), detection_curve(t), strict=True))}
        for t in tallies
    ]
    return json.dumps({"format": EVALUATION_FORMAT, "cases": cases, **setup}, indent=1, default=str)


def save(folder: Path, tallies: Sequence[Tally], setup: Mapping[str, Any]) -> None:
    """Write the ``FILES``."""
    (curves,) = pictures([partial(plot_detection, tallies=tallies)], (8, 3.6))
    page = fill(
        "evaluation.html", setup=setup, header=HEADER, rows=table_rows(tallies), curves=curves
    )
    contents = to_json(tallies, setup), to_csv(tally.summary() for tally in tallies), page
    for name, content in zip(FILES, contents, strict=True):
        write_atomically(folder / name, content)
