"""A study's page."""

import base64
import math
from collections.abc import Iterator
from typing import Any

from sweepgraph import write_atomically

from ..corrections.verdict import agreement
from ..drawing import drawn
from ..front import words
from ..page import file_name, fill, sections
from . import methods
from .design import group_name
from .folder import Findings, Study
from .gallery import Gallery
from .group_tables import shown_unit
from .groups import Groups, Key
from .pooled import pooled
from .statistics import Sample, bound_name
from .words import BROADBAND, Sound, counted, sound_name

_TABLES = (
    *(
        "thresholds",
        "waves",
        "groups",
        "shifts",
        "comparisons",
        "prism",
        "disagreements",
        "results",
    ),
)
_MEASURES = {
    "threshold": "Thresholds",
    "shift": "Threshold shifts",
    "wave_i_amplitude": "Amplitude of wave I",
    "wave_i_latency": "Latency of wave I",
}


def write_page(study: Study, findings: Findings) -> None:
    """Write ``index.html``, and its figures as vector files."""
    groups, verdicts = findings.groups, findings.verdicts
    warnings = [*groups.design.questions, *findings.warnings()]
    finished, simulated = {}, False
    for name in study.finished:
        result = study.load(name, traces=False)
        finished[name] = (
            [(a.name, str(a)) for a in words.headline(result, whole=True)[:8]],
            len(result.warnings),
        )
        simulated |= result.simulated
    # A mean over all groups would hide what a study is about. Series have grand averages.
    alike = not groups.design.columns and not groups.design.visit and not any(study.rows.values())
    results = map(study.load, study.finished if alike else ())
    means = pooled(study.graph["name"], results, warnings.append, waveforms=not verdicts)
    for old in study.folder.glob("figures/*.svg"):
        old.unlink()
    page = fill(
        "cohort.html",
        graph=" and ".join(dict.fromkeys(map(study.graph_of, study.rows))) or study.graph["name"],
        simulated=simulated,
        finished=finished,
        failed=study.failed,
        design=[line.split(": ", 1) for line in groups.design.statement()],
        warnings=warnings,
        recorded=study.recordings_warnings(),
        series=len(verdicts),
        reviewed=sum(bool(verdict.given or verdict.marks) for verdict in verdicts),
        excluded=sum(verdict.excluded for verdict in verdicts),
        doubtful=sum(verdict.series.doubtful and not verdict.given for verdict in verdicts),
        stale=sum(verdict.status == "see again" for verdict in verdicts),
        silent=sum(ear.silent for ear in groups.ears),
        agreement=agreement(verdicts),
        shifts=list(_mean_shifts(groups)),
        figures=list(_figures(findings)),
        table=_table(groups),
        comparisons=list(_comparisons(findings)),
        methods=methods.paragraph(findings),
        tables=[f"{name}.csv" for name in _TABLES if (study.folder / f"{name}.csv").exists()],
        sections=list(sections(means, pooled=True)),
    )
    write_atomically(study.folder / "index.html", page)


def _figures(findings: Findings) -> Iterator[dict[str, Any]]:
    for name, title, caption, figure in Gallery(findings).entries():
        content, file = drawn(figure.draw, figure.size), f"figures/{file_name(name)}"
        write_atomically(findings.study.folder / file, content)
        yield {
            "title": title,
            "caption": caption,
            "file": file,
            "picture": f"data:image/svg+xml;base64,{base64.b64encode(content).decode()}",
            "inches": figure.size[0],
        }


def _number(value: float, digits: int = 1) -> str:
    return "" if math.isnan(value) else f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")


def _bounded(text: str, bound: str) -> str:
    return f"{text} (bounds on both sides)" if bound == "uncertain" else f"{bound} {text}".strip()


def _mean(sample: Sample, digits: int = 1) -> str:
    return _bounded(_number(sample.mean, digits), bound_name(sample.bounds))


def _at(sound: Sound) -> str:
    if isinstance(sound, float):
        return f" at {sound_name(sound)}"
    return "" if sound == BROADBAND else f" ({sound})"


def _mean_shifts(groups: Groups) -> Iterator[tuple[str, str]]:
    """Each frequency on its own: a mean over them would hide a loss at one."""
    lines: dict[Key, dict[Any, Sample]] = {}
    for key, sample in groups.of("shift").items():
        lines.setdefault(key._replace(sound=""), {})[key.sound] = sample
    for key, samples in lines.items():
        animals = counted(len({name for own in samples.values() for name in own.values}), "animal")
        who = f" in {group_name(key.group)}" if key.group else ""
        test = f" of {key.test}" if len(groups.design.units) > 1 else ""
        title = f"Mean shift{test}{who}, from {groups.design.baseline} to {key.visit} ({animals})"
        parts = (f"{_mean(sample, 0)} dB{_at(sound)}" for sound, sample in samples.items())
        yield title, "; ".join(parts)


def _varying(columns: list[dict[str, Any]]) -> tuple[list[str], list[list[Any]]]:
    """A table's header and rows, without the columns that are empty throughout."""
    header = [name for name in next(iter(columns), ()) if any(row[name] != "" for row in columns)]
    return header, [[row[name] for name in header] for row in columns]


def _place(groups: Groups, key: Key) -> dict[str, str]:
    test = key.test if len(groups.design.units) > 1 else ""
    return {"graph": test, "visit": key.visit, "sound": sound_name(key.sound)}


def _table(groups: Groups) -> tuple[list[str], list[list[Any]]]:
    return _varying(
        [
            {
                "group": group_name(key.group) if key.group else "",
                **_place(groups, key),
                "n": sample.n,
                "mean threshold": f"{_mean(sample)} {shown_unit(groups, key)[0]}",
                "SD": _number(sample.spread("sd")),
                "SEM": _number(sample.spread("sem")),
                "series": len(sample.bounds),
                "no response": sum(sample.bounds),
            }
            for key, sample in groups.of("threshold").items()
        ]
    )


def _p(p: float) -> str:
    return "" if math.isnan(p) else "< 0.0001" if p < 1e-4 else f"{p:.2g}" if p < 0.995 else "1"


def _comparisons(findings: Findings) -> Iterator[dict[str, Any]]:
    groups = findings.groups
    for measure, title in _MEASURES.items():
        rows, own = [], [row for row in findings.comparisons if row.key.measure == measure]
        for row in own:
            (unit, factor), found = shown_unit(groups, row.key), row.difference
            ends = found.value, found.lower, found.upper
            value, lower, upper = (_number(end * factor, 1 if factor == 1 else 3) for end in ends)
            rows.append(
                {
                    "group": f"{row.group} − {row.reference}",
                    **_place(groups, row.key),
                    "level": "" if row.key.level is None else f"{row.key.level:g} dB",
                    "n": f"{found.n}, {found.n_reference}",
                    f"difference ({unit.split()[0]})": _bounded(value, row.bound),
                    "95% interval": lower and f"{lower} to {upper}",
                    "p": _p(found.p),
                    "adjusted p": _p(row.p_adjusted),
                }
            )
        if rows:
            yield {
                "title": title,
                "table": _varying(rows),
                "tested": sum(not math.isnan(row.p_adjusted) for row in own),
                "found": sum(row.p_adjusted < 0.05 for row in own),
                "alert": findings.unlike_scales if measure == "wave_i_amplitude" else None,
            }
