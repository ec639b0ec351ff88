"""The HTML report: one file, with no scripts and nothing to fetch."""

import base64
import inspect
import io
import json
import logging
import re
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from os.path import commonprefix
from pathlib import Path
from typing import Any

from sweepgraph import Result, Writer, get_registry, wording, write_atomically

from .corrections.matching import Corrections
from .corrections.verdict import Verdict, as_reviewed
from .plot import Plot
from .series import series_of

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.hashsalt": "sweepgraph",
    # Text stays text, which is smaller, and can be edited in a drawing program.
    "svg.fonttype": "none",
}
# The bytes of pictures in one report, so that it can be mailed, and in one vector picture.
_ROOM = 6e6
_LARGEST_VECTOR = 250e3
# matplotlib's settings are global, and a cluster's workers may be threads.
_DRAWING = threading.Lock()


def drawn(draw: Callable[[Any], object], size: tuple[float, float], kind: str = "svg") -> bytes:
    """A drawing as the content of an image file."""
    import matplotlib.style
    from matplotlib.figure import Figure

    with _DRAWING, matplotlib.style.context(["default", _STYLE]):
        figure = Figure(size, layout="constrained")
        draw(figure.add_subplot())
        stream = io.BytesIO()
        metadata = {"Date": None, "Creator": None} if kind == "svg" else None
        figure.savefig(stream, format=kind, dpi=100, metadata=metadata)
    return stream.getvalue()


def file_name(title: str) -> str:
    """A figure's file, with nothing in its name that a file system or a link would take amiss."""
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:100] + ".svg"


def picture(draw: Callable[[Any], object], size: tuple[float, float]) -> str:
    """A drawing as the source of an image, within which no text can act as markup."""
    content, kind = drawn(draw, size), "svg+xml"
    if len(content) > _LARGEST_VECTOR:
        content, kind = drawn(draw, size, "png"), "png"
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def plots() -> list[type[Plot]]:
    """The installed plots, in the order of the report."""
    return sorted(get_registry().all(Plot).values(), key=lambda plot: plot.order)


def sections(result: Result, pooled: bool = False) -> Iterator[dict[str, Any]]:
    """Each plot that fits the result, drawn. One that fails says so, and costs no other."""
    room = _ROOM
    for plot in plots():
        if pooled and not plot.pooled:
            continue
        section: dict[str, Any] = {
            "title": plot.title,
            "name": plot.name,
            "caption": inspect.cleandoc(plot.__doc__ or ""),
            "panels": [],
            "left_out": 0,
        }
        # The answer may take most of the room that is left, and other plots a third.
        keep_free = room * (0.3 if plot.order < 20 else 0.67)
        try:
            for heading, draw in plot().panels(result):
                if room < keep_free and section["panels"]:
                    section["left_out"] += 1
                    continue
                section["panels"].append((heading, picture(draw, plot.size), plot.size[0] > 6))
                room -= len(section["panels"][-1][1])
        except Exception as error:
            section["error"] = f"the plot '{plot.name}' failed: {type(error).__name__}: {error}"
            logging.getLogger("sweepgraph").warning(section["error"])
        if section["panels"] or "error" in section:
            yield section


@cache
def _templates() -> Any:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader("sweepgraph_reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def fill(template: str, **content: Any) -> str:
    """A page from one of this package's templates. All that goes in is escaped."""
    return str(_templates().get_template(template).render(**content))


def answers(result: Result) -> list[tuple[str, str]]:
    """The result in a few lines: thresholds, or else decisions, and the values of the whole run."""
    lines = wording.threshold_lines(result)
    decided = [row for row in result.conditions if row.decision]
    if not lines and len(decided) <= 6:
        several = len({row.node for row in decided}) > 1
        lines = [
            (
                f"{row.condition}, node {row.node}" if several else str(row.condition),
                f"{row.decision} after {row.sweeps_used} sweeps",
            )
            for row in decided
        ]
    elif not lines:
        counts = Counter(row.decision for row in decided)
        lines = [("Conditions", ", ".join(f"{n} {word}" for word, n in counts.most_common()))]
    values = (
        (name.replace("_", " "), wording.describe_value(name, v))
        for name, v in result.values.items()
    )
    return lines + [(name, text) for name, text in values if text]


class Report(Writer):
    """The report: the answer first, then the evidence."""

    name = "report.html"

    def write(self, result: Result, folder: Path) -> None:
        verdicts = Corrections(folder, series_of(result)).verdicts(lambda _: result)
        write_atomically(folder / self.name, self.render(result, verdicts))

    def render(self, result: Result, verdicts: Sequence[Verdict] = (), plots: bool = True) -> str:
        titles = [title for title, _ in wording.threshold_lines(result)]
        reviewed = [
            (f"{title}, reviewed", verdict.describe() or "its waves")
            for title, verdict in zip(titles, verdicts, strict=False)
            if verdict.status or verdict.marks
        ]
        if reviewed:
            reviewed.append(("The plots show", "the reviewed thresholds and waves"))
        names = [found["name"] for found in result.provenance.get("inputs", ())]
        return fill(
            "report.html",
            result=result,
            place=commonprefix(names),  # noqa: RUF071 - part of a file's name will do
            answers=[*answers(result), *reviewed],
            alphas=sorted({row.alpha for row in result.conditions if row.alpha}),
            table=wording.condition_table(result, most_values=5),
            sections=list(sections(as_reviewed(result, verdicts))) if plots else [],
            provenance=json.dumps(result.to_dict()["provenance"], indent=1, ensure_ascii=False),
        )
