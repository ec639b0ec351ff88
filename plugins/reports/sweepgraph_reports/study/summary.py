"""A study's page."""

import base64
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from sweepgraph import wording, write_atomically

from ..page import answers, drawn, fill, sections
from ..review.verdict import agreement
from . import figures
from .folder import Study, Verdicts
from .groups import Groups, Mean, natural
from .pooled import pooled

_SIZE = 4.6, 3.6
_ANIMALS = (
    "A thin line is one animal. A thick one is the mean over animals, with its 95% interval. "
)


def file_name(title: str) -> str:
    """A figure's file, with nothing in its name that a file system or a link would take amiss."""
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:100] + ".svg"


def write_page(study: Study) -> None:
    """Write ``index.html``, and its figures as vector files."""
    verdicts = Verdicts(study)
    groups = Groups(verdicts, study.groups, waves=True)
    warnings = study.warnings + verdicts.corrections.problems
    finished, units, simulated = {}, set(), False
    for name in study.finished:
        result = study.load(name, traces=False)
        finished[name] = answers(result)[:8], len(result.warnings)
        units.add(result.level_unit)
        simulated |= result.simulated
    if len(units) > 1:
        listed = ", ".join(sorted(units))
        warnings.append(f"The recordings give their levels in different units: {listed}.")
    if groups.unnamed and study.groups:
        warnings.append(
            "Some recordings name no animal, so each counts as one. Add the column 'subject'."
        )
    unit = wording.level_unit(units.pop() if len(units) == 1 else "unknown")
    # A mean waveform over all groups would hide what a study is about.
    alike = not groups.columns and not any(study.rows.values())
    means = pooled(
        study.graph["name"], map(study.load, study.finished if alike else ()), warnings.append
    )
    for old in study.folder.glob("figures/*.svg"):
        old.unlink()
    page = fill(
        "cohort.html",
        graph=study.graph["name"],
        simulated=simulated,
        finished=finished,
        failed=study.failed,
        warnings=warnings,
        groups=groups,
        doubtful=sum(verdict.series.doubtful and not verdict.given for verdict in verdicts),
        stale=sum(verdict.status == "see again" for verdict in verdicts),
        silent=sum(ear.threshold is None for ear in groups.ears),
        agreement=agreement([verdict for verdict in verdicts if len(verdict.given) > 1]),
        shifts=list(_mean_shifts(groups)),
        figures=list(_figures(study, groups, unit)),
        table=_table(groups, unit),
        tables=sorted(p.name for p in study.folder.glob("*.csv") if p.stem in _TABLES),
        sections=list(sections(means, pooled=True)),
    )
    write_atomically(study.folder / "index.html", page)


_TABLES = ("thresholds", "waves", "groups", "shifts", "results")


def _figures(study: Study, groups: Groups, unit: str) -> Iterator[dict[str, Any]]:
    def panel(title: str, draw: Callable[[Any], None], heading: str = "") -> tuple[str, str, str]:
        content, name = drawn(draw, _SIZE), f"figures/{file_name(f'{title} {heading}')}"
        write_atomically(study.folder / name, content)
        return heading, f"data:image/svg+xml;base64,{base64.b64encode(content).decode()}", name

    if not (members := groups.members()):
        return
    yield {
        "title": "Thresholds",
        "caption": _ANIMALS + "Triangles count ears with no response, which no mean includes.",
        "panels": [
            panel("thresholds", partial(figures.plot_audiograms, members=members, unit=unit))
        ],
    }
    if shifts := groups.shifts():
        draw = partial(figures.plot_shifts, shifts=shifts, colour=figures.colours(members))
        yield {
            "title": "Threshold shifts",
            "caption": "Each ear against its own baseline. A triangle is an ear that lost its "
            "response: its shift is larger than shown, and no mean includes it.",
            "panels": [panel("shifts", draw)],
        }
    if sounds := sorted({ear.sound for ear in groups.ears if ear.growth}, key=natural):
        growth = partial(figures.plot_growth, members=members, unit=unit)
        yield {
            "title": "Growth of wave I",
            "caption": _ANIMALS + "A mean is of the animals whose wave is visible at that level, "
            "and is drawn where those are at least half.",
            "panels": [
                panel("wave i", partial(growth, sound=s), figures.sound_name(s)) for s in sounds
            ],
        }


def _with_interval(mean: Mean) -> str:
    if not mean.animals:
        return "none"
    low, high = mean.value - mean.margin, mean.value + mean.margin
    return f"{mean.value:.1f}" + f" ({low:.1f} to {high:.1f})" * (len(mean.animals) > 1)


def _mean_shifts(groups: Groups) -> Iterator[tuple[str, str]]:
    shifts = groups.shifts()
    for group in {shift.group: None for shift in shifts}:
        own = [shift for shift in shifts if shift.group == group]
        mean = Mean.of((s.ear.animal, s.value) for s in own if s.value is not None)
        start = own[0].baseline.about.get(groups.visit or "")
        since = "each animal's first recording by name" if groups.visit == "recording" else start
        text = f"{_with_interval(mean)} dB, in {len(mean.animals)} animals"
        if lost := sum(shift.value is None for shift in own):
            text += f"; it leaves out {lost} series without a response"
        yield f"Mean shift in {figures.group_name(group)}, from {since}", text


def _table(groups: Groups, unit: str) -> tuple[list[str], list[list[Any]]]:
    header = [*groups.columns, "sound", "animals", f"mean threshold, {unit} (95% interval)"]
    return [*header, "series", "no response", "at the lowest level"], [
        [
            *(value for _, value in group),
            figures.sound_name(sound),
            len({ear.animal for ear in ears}),
            _with_interval(
                Mean.of((e.animal, e.threshold) for e in ears if e.threshold is not None)
            ),
            len(ears),
            sum(ear.threshold is None for ear in ears),
            sum(ear.upper_bound for ear in ears),
        ]
        for group, sounds in groups.members().items()
        for sound, ears in sounds.items()
    ]
