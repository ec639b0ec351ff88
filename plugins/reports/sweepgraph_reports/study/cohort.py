"""Running one graph over many recordings, one recording to a task."""

import json
import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import sweepgraph
from sweepgraph import Graph, InputError, Result, Writer, suggest, write_atomically

from ..page import drawn
from ..plots.averages import Waterfall
from .folder import Study
from .summary import file_name, write_page
from .table import Row, digest, recordings
from .workers import workers

# Written last into a recording's folder: what the result there was made from.
_RECEIPT = "finished.json"
_RECEIPT_FORMAT = 1
_USUAL_LABELS = ("subject", "ear", "stimulus", "frequency", "event")


@dataclass(frozen=True)
class Cohort:
    """By name: each result's folder, each failure's cause, and what was not redone."""

    finished: dict[str, Path]
    failed: dict[str, str]
    resumed: list[str]
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Task:
    source: Path
    folder: Path
    graph: str
    model: Path | None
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
    **params: Any,
) -> Cohort:
    """Run a graph on each recording, and write the study's tables and pages into ``out``.

    A recording that fails is listed, and the others go on. One that is finished there already, with
    the same graph, model and content, is not redone. The workers of a Dask ``scheduler`` must see
    the same files and plugins.

    Args:
        sources: Recordings, or tables whose column ``file`` lists them beside what describes them.
        groups: The columns or labels whose values make the groups to compare.
        reports: Whether to draw the study's page and each recording's report, after the tables.
        drawing: Like ``progress``, for the drawing. Its first call says that the tables are there.
    """
    loaded, out = sweepgraph.load_graph(graph, **params), Path(out).absolute()
    if model:
        sweepgraph.Model.load(model).check(loaded)
    warnings: list[str] = []
    listed = recordings(
        [sources] if isinstance(sources, str | os.PathLike) else sources, warnings.append
    )
    rows = {name: own for name, (_, own) in listed.items()}
    groups = _columns(groups, [row for own in rows.values() for row in own], loaded)
    resolved = json.dumps(loaded.to_dict())
    model_path = Path(model).absolute() if model else None
    tasks = {
        name: _Task(path, out / "recordings" / name, resolved, model_path, overwrite)
        for name, (path, _) in listed.items()
    }
    if not overwrite:
        _check_earlier_work(out, list(tasks.values()))
    study = Study(out, loaded.to_dict(), groups, rows, warnings=warnings)
    study.save()
    with workers(jobs, scheduler) as each:
        resumed = []
        for count, (name, old, cause) in enumerate(each(_work, tasks), start=1):
            resumed += [name] * bool(old)
            study.failed |= {name: cause} if cause else {}
            if progress:
                progress(count / len(tasks))
        study.failed = dict(sorted(study.failed.items()))
        study.gather()
        told = study.warnings + study.write_tables()
        folders = {name: tasks[name].folder for name in study.finished}
        if drawing:
            drawing(0.0)
        if reports:
            write_page(study)
            for count, (name, _, cause) in enumerate(each(_draw, folders), start=1):
                told += [f"the report of {name} is missing: {cause}"] * bool(cause)
                if drawing:
                    drawing(count / len(folders))
    for text in told:
        logging.getLogger("sweepgraph").warning(text)
    return Cohort(folders, study.failed, sorted(resumed), told)


def _columns(groups: Sequence[str], rows: list[Row], graph: Graph) -> list[str]:
    """The columns that ``groups`` names, in whatever letter case."""
    known = [*{name: None for row in rows for name in row}, *_USUAL_LABELS, *graph.by]
    spellings = {name.lower().replace("_", " "): name for name in reversed(known)}
    found = []
    for name in [groups] if isinstance(groups, str) else groups:
        if (spelling := " ".join(name.lower().replace("_", " ").split())) not in spellings:
            raise InputError(f"there is no column '{name}' to group by. {suggest(name, known)}")
        found.append(spellings[spelling])
    return found


@lru_cache(maxsize=1)
def _loaded(graph: str, registry: object) -> Graph:
    """A worker validates the graph once, unless its nodes have been registered anew."""
    return sweepgraph.load_graph(json.loads(graph))


@cache
def _threads() -> Any:
    import scipy.linalg  # noqa: F401 - it brings a thread pool of its own
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _work(task: _Task) -> bool:
    """Run one recording, and say whether it had been finished before."""
    receipt = None if task.overwrite else _receipt(task)
    if receipt and (task.folder / "result.json").exists():
        if _changed(task, receipt["inputs"]):
            raise InputError(
                "it has changed since its result was made. Add --overwrite to redo it."
            )
        return True
    (task.folder / _RECEIPT).unlink(missing_ok=True)
    graph = _loaded(task.graph, sweepgraph.get_registry())
    # One thread, so that not even rounding depends on the number of workers.
    with _threads().limit(limits=1):
        result = sweepgraph.run(graph, task.source, model=task.model)
    result.save(task.folder, overwrite=True, writers=False)
    inputs = result.provenance["inputs"]
    receipt = {"format": _RECEIPT_FORMAT, "recipe": _recipe(task), "inputs": inputs}
    write_atomically(task.folder / _RECEIPT, json.dumps(receipt))
    return False


def _draw(folder: Path) -> None:
    """Write a recording's own tables, its waterfalls as vector files, and last its report."""
    if (folder / "report.html").exists():
        return
    result = Result.load(folder)
    for old in folder.glob("figures/*.svg"):
        old.unlink()
    for number, (heading, draw) in enumerate(Waterfall().panels(result), start=1):
        path = folder / "figures" / file_name(f"{number} {heading}")
        write_atomically(path, drawn(draw, Waterfall.size))
    writers = sweepgraph.get_registry().all(Writer)
    for name in sorted(writers, key=lambda name: name == "report.html"):
        writers[name]().write(result, folder)


def _recipe(task: _Task) -> str:
    return digest(
        json.dumps(json.loads(task.graph), sort_keys=True)
        + (task.model.read_text("utf-8") if task.model else "")
    )


def _receipt(task: _Task) -> dict[str, Any] | None:
    try:
        return dict(json.loads((task.folder / _RECEIPT).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return None


def _check_earlier_work(out: Path, tasks: list[_Task]) -> None:
    remedy = "Choose another folder, or add --overwrite."
    if not (out / "cohort.json").exists() and any(
        (out / name).exists() for name in ("results.csv", "thresholds.csv", "index.html")
    ):
        raise InputError(f"{out} holds results that are not a cohort's. {remedy}")
    recipe = _recipe(tasks[0])
    if any((receipt := _receipt(task)) and receipt.get("recipe") != recipe for task in tasks):
        raise InputError(f"{out} holds results of another graph, settings or model. {remedy}")


def _changed(task: _Task, inputs: list[dict[str, str]]) -> bool:
    """Whether the files, sidecars included, differ from those read, wherever they lie now."""
    folder = task.source if task.source.is_dir() else task.source.parent
    names = [Path(found["name"]) for found in inputs]
    paths = [folder / name.name if (folder / name.name).exists() else name for name in names]
    now = sweepgraph.hash_files([task.source, *paths])
    return {found["sha256"] for found in now} != {found["sha256"] for found in inputs}
