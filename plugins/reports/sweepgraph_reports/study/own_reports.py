"""Each recording's own tables, figures and report, which follow the study's review."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import sweepgraph
from sweepgraph import Result, Writer, write_atomically

from ..cells import write_csv
from ..corrections.verdict import Verdict, as_reviewed
from ..drawing import drawn
from ..page import Report, file_name
from ..plots.averages import Waterfall
from ..tables import result_rows, write_series_tables
from .folder import Study
from .table import digest

# Stands for the review that the report beside it shows.
_SHOWN = ".reviewed"
_WORDS = re.compile("<!-- words -->.*?<!-- /words -->", re.DOTALL)

Task: TypeAlias = tuple[Path, Sequence[Verdict]]


def _review(verdicts: Sequence[Verdict]) -> list[str]:
    """What the review changes in the plots, and all that it says."""
    plotted = [
        (v.series.place, v.final, v.marks, v.excluded)
        for v in verdicts
        if v.changed or v.marks or v.excluded
    ]
    said = [(v.series.place, v.given, v.status) for v in verdicts if v.given or v.marks]
    return [digest(repr(plotted)), digest(repr(said))]


def _shown(folder: Path) -> list[str]:
    path = folder / _SHOWN
    return path.read_text("utf-8").split() if path.exists() else _review([])


def due(study: Study, verdicts: Sequence[Verdict], missing: bool = True) -> dict[str, Task]:
    """The recordings whose report shows another review, and those whose report is ``missing``."""
    own: dict[str, list[Verdict]] = {name: [] for name in study.finished}
    for verdict in verdicts:
        own.setdefault(verdict.series.recording, []).append(verdict)
    found: dict[str, Task] = {}
    for name, mine in own.items():
        folder = study.folder / "recordings" / name
        if _shown(folder) != _review(mine) if (folder / Report.name).exists() else missing:
            found[name] = folder, mine
    return found


def write(task: Task) -> None:
    """Write the tables, the waterfalls as vector files, and last the report."""
    folder, verdicts = task
    result, report, review = Result.load(folder), folder / Report.name, _review(verdicts)
    for name, writer in sweepgraph.get_registry().all(Writer).items():
        if name != Report.name:
            writer().write(result, folder)
    if review != _review([]):
        write_series_tables(folder, verdicts)
        write_csv(folder / "results.csv", result_rows(result, verdicts))
    page = report.read_text("utf-8") if report.exists() else ""
    if _WORDS.search(page) and _shown(folder)[:1] == review[:1]:
        # Drawing takes seconds, and most reviews only accept what was drawn.
        words = iter(_WORDS.findall(Report().render(result, verdicts, plots=False)))
        page = _WORDS.sub(lambda _: next(words), page)
    else:
        _draw_waterfalls(as_reviewed(result, verdicts), folder / "figures")
        page = Report().render(result, verdicts)
    write_atomically(report, page)
    write_atomically(folder / _SHOWN, " ".join(review))


def _draw_waterfalls(result: Result, folder: Path) -> None:
    for old in folder.glob("*.svg"):
        old.unlink()
    for number, (heading, draw) in enumerate(Waterfall().panels(result), start=1):
        write_atomically(folder / file_name(f"{number} {heading}"), drawn(draw, Waterfall.size))
