"""Running a graph over many recordings, one recording to a task."""

import json
import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, get_args

import sweepgraph
from sweepgraph import Graph, GraphError, InputError, suggest

from . import own_reports, receipts
from .design import NO_VISIT
from .folder import Study
from .statistics import Spread
from .summary import write_page
from .table import Listed, digest, recordings, same_name
from .waves import name_waves
from .workers import NO_WORKER, workers

_USUAL_LABELS = ("subject", "ear", "stimulus", "frequency", "event", "recording", "graph")
_UNWRITTEN = "its result could not be saved"
_MOST_WARNINGS = 12


@dataclass(frozen=True)
class Cohort:
    """By name: each result's folder, each failure's cause, and what was not redone.

    Attributes:
        design: What was understood of the animals, groups and visits.
        interrupted: The recordings that lack a result or a report through no fault of their own,
            as on a full disk.
    """

    finished: dict[str, Path]
    failed: dict[str, str]
    resumed: list[str]
    warnings: list[str] = field(default_factory=list)
    design: list[str] = field(default_factory=list)
    interrupted: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Task:
    source: Path
    folder: Path
    graph: str
    model: Path | None
    recipe: str
    overwrite: bool


def run_cohort(
    graph: Any,
    sources: Sequence[str | os.PathLike[str]],
    out: str | os.PathLike[str],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    model: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[float], None] | None = None,
    groups: Sequence[str] = (),
    reports: bool = True,
    drawing: Callable[[float], None] | None = None,
    animal: str | None = None,
    visit: str | None = None,
    baseline: str | None = None,
    reference: str | None = None,
    error_bars: Spread = "sem",
    understood: Callable[[list[str]], None] | None = None,
    **params: Any,
) -> Cohort:
    """Run a graph on each recording, and write the study's tables and pages into ``out``.

    A recording that fails is listed, and the others go on. One that is finished there already, with
    the same graph, model, files and software, is not redone. The workers of a Dask ``scheduler``
    must see the same files and plugins.

    Args:
        sources: Recordings, or tables whose column ``file`` lists them beside what describes them.
        groups: The columns or labels whose values make the groups to compare.
        reports: Whether to draw the study's page and each recording's report, after the tables.
        drawing: Like ``progress``, for the drawing. Its first call says that the tables are there.
        animal: The column that names the animal, in place of the one that is understood.
        visit: The column that tells the visits apart, or ``"none"``.
        baseline: The visit that shifts are taken from.
        reference: The group that the others are compared with; by default the table's first.
        error_bars: ``"sem"``, ``"sd"``, or ``"ci"`` for the 95% interval.
        understood: Is told the design before the run, and again if the recordings change it.
    """
    loaded, out = sweepgraph.load_graph(graph, **params), Path(out).absolute()
    if error_bars not in get_args(Spread):
        raise InputError(
            f"there are no error bars '{error_bars}'. {suggest(error_bars, get_args(Spread))}"
        )
    if model:
        sweepgraph.Model.load(model).check(loaded)
    study = Study(out, loaded.to_dict(), error_bars=error_bars)
    groups = [groups] if isinstance(groups, str) else list(groups)
    listed = recordings(
        [sources] if isinstance(sources, str | os.PathLike) else sources,
        [name for name in (*groups, animal, visit) if name],
        animal,
        study.warn,
    )
    tasks = _tasks(study, listed, loaded, Path(model).absolute() if model else None, overwrite)
    known = [*{name: None for own in listed.values() for row in own.rows for name in row}]
    known += [*_USUAL_LABELS, *loaded.by]
    study.groups = [_column(name, known) for name in groups]
    study.animal = animal and _column(animal, known)
    study.visit = visit and _column(visit, [*known, NO_VISIT])
    study.baseline, study.reference = (None if v is None else str(v) for v in (baseline, reference))
    if not overwrite:
        _check_earlier_work(study, list(tasks.values()))
    # What the recordings' own labels can answer is asked only once they are known.
    planned = study.design([])
    labelled = {*study.groups, study.animal, study.visit} - {
        None,
        *known[: -len(_USUAL_LABELS) - len(loaded.by)],
    }
    if planned.questions and not labelled:
        raise InputError(" ".join(planned.questions))
    if understood:
        understood(planned.statement())
    study.save()
    with workers(jobs, scheduler) as each:
        resumed = []
        for count, (name, old, cause) in enumerate(each(_work, tasks), start=1):
            if old:
                resumed.append(name)
            if cause:
                study.failed[name] = cause
            if progress:
                progress(count / len(tasks))
        study.failed = dict(sorted(study.failed.items()))
        interrupted = [
            n for n, cause in study.failed.items() if cause.startswith((_UNWRITTEN, NO_WORKER))
        ]
        name_waves(study)
        study.gather()
        findings = study.write_tables()
        design, told = findings.groups.design, findings.warnings()
        if understood and design.statement() != planned.statement():
            understood(design.statement())
        _log(told, study.recordings_warnings())
        if drawing:
            drawing(0.0)
        if reports:
            write_page(study, findings)
            due = own_reports.due(study, findings.verdicts)
            for count, (name, _, cause) in enumerate(each(own_reports.write, due), start=1):
                if cause:
                    told.append(f"the report of {name} is missing: {cause}")
                    _log(told[-1:], [])
                    if "cannot write" in cause or cause.startswith(("OSError", NO_WORKER)):
                        interrupted.append(name)
                if drawing:
                    drawing(count / len(due))
    if design.questions and study.finished:
        raise InputError(" ".join(design.questions))
    folders = {name: tasks[name].folder for name in study.finished}
    return Cohort(folders, study.failed, sorted(resumed), told, design.statement(), interrupted)


def _log(own: list[str], recordings: list[str]) -> None:
    if len(recordings) > _MOST_WARNINGS:
        more = f"the study's page has {len(recordings) - _MOST_WARNINGS} more kinds of warning"
        recordings = [*recordings[:_MOST_WARNINGS], more]
    for text in *recordings, *own:
        logging.getLogger("sweepgraph").warning(text)


def _column(name: str, known: Sequence[str]) -> str:
    """The column that the user means, in whatever letter case."""
    for column in known:
        if same_name(column, name):
            return column
    raise InputError(
        f"there is no column '{name}'. {suggest(name, known)} For a label within the recordings, "
        f"add --set 'by=[{name}]'."
    )


def _tasks(
    study: Study, listed: dict[str, Listed], main: Graph, model: Path | None, overwrite: bool
) -> dict[str, _Task]:
    """A task for each recording, which is also entered into the study."""
    recipe = digest(
        json.dumps(study.graph, sort_keys=True) + (model.read_text("utf-8") if model else "")
    )
    graphs, resolved, tasks = {"": main, main.name: main}, {}, {}
    for name, own in listed.items():
        try:
            if own.graph not in graphs:
                graphs[own.graph] = _other_graph(own.graph, main, study)
            graph = graphs[own.graph]
            # A column such as source.unit sets that parameter for its row.
            settings = tuple(
                f"{heading}={cell}"
                for row in own.rows[:1]
                for heading, cell in row.items()
                if cell and "." in heading and heading.rpartition(".")[0] in graph.nodes
            )
            if (key := (own.graph, settings)) not in resolved:
                changed = sweepgraph.load_graph(
                    graph.to_dict(), **sweepgraph.parse_settings(settings)
                )
                resolved[key] = json.dumps((changed if settings else graph).to_dict())
        except (GraphError, InputError) as error:
            raise InputError(f"in the table's row for {name}: {error}") from error
        study.rows[name], study.places[name] = own.rows, own.places
        if graph is not main:
            study.graphs[name] = graph.name
        folder, fitted = study.folder / "recordings" / name, model if graph is main else None
        tasks[name] = _Task(own.path, folder, resolved[key], fitted, recipe, overwrite)
    return tasks


def _other_graph(cell: str, main: Graph, study: Study) -> Graph:
    """The graph that a table names. In a study of abr-mouse, ABR means that one."""
    shipped = sweepgraph.get_registry().graphs
    akin = f"{main.name}-".lower().startswith(f"{cell}-".lower())
    if akin and cell not in shipped:
        return main
    if akin:
        study.warn(f"the table's graph '{cell}' is run as it is named, and not as '{main.name}'")
    return sweepgraph.load_graph(cell.lower() if cell.lower() in shipped else cell)


@lru_cache(maxsize=8)
def _loaded(graph: str, registry: object) -> Graph:
    """A worker validates a graph once, unless its nodes have been registered anew."""
    return sweepgraph.load_graph(json.loads(graph))


@cache
def _threads() -> Any:
    import scipy.linalg  # noqa: F401 - it brings a thread pool of its own
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _work(task: _Task) -> bool:
    """Run one recording, and say whether it had been finished before."""
    made_from = task.folder, task.source, task.recipe, task.graph
    if not task.overwrite and receipts.holds(*made_from):
        return True
    graph = _loaded(task.graph, sweepgraph.get_registry())
    # One thread, so that not even rounding depends on the number of workers.
    with _threads().limit(limits=1):
        result = sweepgraph.run(graph, task.source, model=task.model)
    try:
        receipts.discard(task.folder)
        result.save(task.folder, overwrite=True, writers=False)
        receipts.write(*made_from, result)
    except (InputError, OSError) as error:
        raise InputError(f"{_UNWRITTEN}: {error}") from error
    return False


def _check_earlier_work(study: Study, tasks: list[_Task]) -> None:
    """Other settings need the user's word. What other software made is just made again."""
    out, remedy = study.folder, "Choose another folder, or add --overwrite."
    if not (out / "cohort.json").exists():
        if any((out / name).exists() for name in ("results.csv", "thresholds.csv", "index.html")):
            raise InputError(f"{out} holds results that are not a cohort's. {remedy}")
        return
    other = [
        receipt
        for task in tasks
        if (receipt := receipts.read(task.folder)) and receipt.get("recipe") != task.recipe
    ]
    if not other:
        return
    old, new = Study.stored(out).graph, study.graph
    changed = [k for k, v in old.get("params", {}).items() if new["params"].get(k, v) != v]
    if (
        changed
        or old["name"] != new["name"]
        or any(r.get("software") == receipts.software() for r in other)
    ):
        raise InputError(f"{out} holds results of another graph, settings or model. {remedy}")
