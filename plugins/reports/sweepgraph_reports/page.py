"""The HTML report: one file, with no scripts and nothing to fetch."""

import inspect
import json
import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from sweepgraph import Result, Writer, get_registry, wording, write_atomically

from .corrections.matching import Corrections
from .corrections.verdict import Verdict, as_reviewed
from .drawing import ear_of, in_pairs, pictures
from .front import answers, words
from .front.parts import Answer, capital
from .front.sheet import sheet
from .plot import Panel, Plot
from .series import series_of

# The bytes of pictures in one report, so that it can be mailed.
_ROOM = 6e6
# In inches: the width of the printed page, a panel that takes all of it, and the least height of
# one.
_WIDTH, _WIDE, _LOWEST = 7.2, 6.0, 1.9
_HEADING, _CAPTION = 6.0, 11.0  # mm
_ANSWER_ORDER = 20


class Picture(NamedTuple):
    """A drawn panel. ``column`` is ``right`` or ``left`` where it keeps to an ear's side."""

    heading: str
    source: str
    ear: str | None
    column: str = ""


@dataclass
class Section:
    """What the page shows of one plot."""

    plot: type[Plot]
    panels: list[Picture] = field(default_factory=list)
    left_out: int = 0
    error: str = ""
    height: float = 0.0  # mm, on the first page

    @property
    def caption(self) -> str:
        return inspect.cleandoc(self.plot.__doc__ or "")

    @property
    def wide(self) -> bool:
        return self.plot.size[0] > _WIDE

    def add(self, pair: Sequence[Panel], size: tuple[float, float], sides: bool) -> int:
        """Draw panels on shared axes, and give their bytes."""
        sources = pictures([draw for _, draw in pair], size)
        for (heading, _), source in zip(pair, sources, strict=True):
            ear = ear_of(heading)
            self.panels.append(Picture(capital(heading), source, ear, ear if ear and sides else ""))
        return sum(map(len, sources))


def file_name(title: str) -> str:
    """A figure's file, with nothing in its name that a file system or a link would take amiss."""
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:100] + ".svg"


def plots() -> list[type[Plot]]:
    """The installed plots, in the order of the report."""
    return sorted(get_registry().all(Plot).values(), key=lambda plot: plot.order)


def _both_ears(pairs: Sequence[Sequence[Panel]]) -> bool:
    return {ear_of(heading) for pair in pairs for heading, _ in pair} >= {"right", "left"}


def main_picture(result: Result, height: float) -> Section | None:
    """As much of the first plot as fits into so many mm. If it fails, ``sections`` says so."""
    inches = (height - _CAPTION) / 25.4
    # Without a response, the averages say less than the microphonic that they hide.
    silent = all(row.decision != "present" for row in result.conditions)
    hidden = silent and any(row.values.get("microphonic") == "present" for row in result.conditions)
    first = sorted(plots(), key=lambda plot: not (hidden and plot.name == "polarities"))
    for plot in (plot for plot in first if plot.order < _ANSWER_ORDER):
        section = Section(plot)
        try:
            if not (pairs := in_pairs(plot().panels(result))):
                continue
            count, sides = sum(map(len, pairs)), _both_ears(pairs)
            across = 1 if section.wide or count == 1 else 2
            needed = len(pairs) if sides and across == 2 else -(-count // across)
            rows = max(1, min(needed, int(inches // max(_LOWEST, 0.6 * plot.size[1]))))
            width = min(_WIDTH / across, 1.25 * plot.size[0])
            size = width, max(_LOWEST, min(inches / rows - _HEADING / 25.4, plot.size[1]))
            for pair in pairs[: rows if sides and across == 2 else rows * across]:
                section.add(pair, size, sides and across == 2)
        except Exception:
            continue
        section.height = rows * (25.4 * size[1] + _HEADING) + _CAPTION
        section.left_out = count - len(section.panels)
        return section
    return None


def sections(
    result: Result, pooled: bool = False, shown: Section | None = None
) -> Iterator[Section]:
    """Each plot that fits, unless it is ``shown`` whole. One that fails costs no other."""
    room = _ROOM
    for plot in plots():
        if (pooled and not plot.pooled) or (shown and shown.plot is plot and not shown.left_out):
            continue
        # The audiogram would repeat the first page, and in an animal's report turn it over.
        repeats = plot.name == "audiogram" and shown and shown.plot.name == "thresholds"
        if repeats and result.graph != "audiogram":
            continue
        section = Section(plot)
        # The answer may take most of the room that is left, and other plots a third.
        keep_free = room * (0.3 if plot.order < _ANSWER_ORDER else 0.67)
        try:
            pairs = in_pairs(plot().panels(result))
            sides = _both_ears(pairs) and not section.wide
            for pair in pairs:
                if room < keep_free and section.panels:
                    section.left_out += len(pair)
                else:
                    room -= section.add(pair, plot.size, sides)
        except Exception as error:
            section.error = f"the plot '{plot.name}' failed: {type(error).__name__}: {error}"
            logging.getLogger("sweepgraph").warning(section.error)
        if section.panels or section.error:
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


def _reviews(result: Result, verdicts: Sequence[Verdict]) -> Iterator[Answer]:
    """What people said of each series, beside what was computed."""
    titles = wording.threshold_titles(result)
    for title, verdict, (found, rows) in zip(titles, verdicts, result.series(), strict=False):
        if verdict.status or verdict.marks:
            computed = f"computed: {wording.read(found, rows).text(result.level_unit)}"
            text = verdict.describe() or "its waves"
            unsure = verdict.status in ("disputed", "see again")
            remark = computed if verdict.changed else ""
            yield Answer(f"{title}, reviewed", text, remark, wording.side(found.condition), unsure)


class Report(Writer):
    """The report: one page with the answer, and then the evidence."""

    name = "report.html"

    def write(self, result: Result, folder: Path) -> None:
        verdicts = Corrections(folder, series_of(result)).verdicts(lambda _: result)
        write_atomically(folder / self.name, self.render(result, verdicts))

    def render(self, result: Result, verdicts: Sequence[Verdict] = (), plots: bool = True) -> str:
        final = as_reviewed(result, verdicts)
        first = sheet(final, list(_reviews(result, verdicts)))
        picture = main_picture(final, first.picture) if plots else None
        return fill(
            "report.html",
            result=result,
            first=first,
            picture=picture,
            values=list(answers.value_answers(result, details=True)),
            table=words.conditions(final, most_values=5),
            sections=list(sections(final, shown=picture)) if plots else [],
            provenance=json.dumps(result.to_dict()["provenance"], indent=1, ensure_ascii=False),
        )
