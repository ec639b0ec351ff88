"""Running one graph over many recordings, one recording to a task."""

import hashlib
import json
import logging
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sweepgraph
from sweepgraph import InputError, Result, write_atomically

from .summary import write_summary

# Written last into a recording's folder: what the result there was made from.
_RECEIPT = "finished.json"
_RECEIPT_FORMAT = 1


@dataclass(frozen=True)
class Cohort:
    """By name: each result's folder, each failure's cause, and what was not redone."""

    finished: dict[str, Path]
    failed: dict[str, str]
    resumed: list[str]


@dataclass(frozen=True)
class _Task:
    name: str
    source: Path
    folder: Path
    graph: dict[str, Any]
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
    **params: Any,
) -> Cohort:
    """Run a graph on each recording, and write ``results.csv`` and ``index.html`` into ``out``.

    A recording that fails is listed, and the others go on. One that is finished there already, with
    the same graph, model and content, is not redone. The workers of a Dask ``scheduler`` must see
    the same files and plugins.
    """
    loaded, out = sweepgraph.load_graph(graph, **params), Path(out).absolute()
    if model:
        sweepgraph.Model.load(model).check(loaded)
    resolved, model_path = loaded.to_dict(), Path(model).absolute() if model else None
    tasks = [
        _Task(name, path, out / "recordings" / name, resolved, model_path, overwrite)
        for name, path in _names(
            [Path(os.path.normpath(Path(source).absolute())) for source in sources]
        ).items()
    ]
    if not overwrite:
        _check_earlier_work(out, tasks)
    write_atomically(
        out / "cohort.json", json.dumps({"format": _RECEIPT_FORMAT, "graph": resolved}, indent=1)
    )
    outcomes = {}
    for name, *outcome in (
        _on_cluster(tasks, scheduler) if scheduler else _on_processes(tasks, jobs)
    ):
        outcomes[name] = outcome
        if progress:
            progress(len(outcomes) / len(tasks))
    cohort = Cohort(
        finished={t.name: t.folder for t in tasks if outcomes[t.name][0] != "failed"},
        failed={t.name: outcomes[t.name][1] for t in tasks if outcomes[t.name][0] == "failed"},
        resumed=[t.name for t in tasks if outcomes[t.name][0] == "resumed"],
    )
    results = ((name, Result.load(folder)) for name, folder in cohort.finished.items())
    write_summary(out, loaded.name, results, cohort.failed)
    return cohort


def _names(paths: list[Path]) -> dict[str, Path]:
    """A folder name for each recording: its own, with its parents' where that is not unique."""
    paths = sorted(set(paths))
    names: dict[str, Path] = {}
    for depth in range(1, max((len(path.parts) for path in paths), default=0)):
        tried = {path: "_".join(path.parts[1:][-depth:]) for path in paths}
        taken = Counter(name.lower() for name in (*names, *tried.values()))
        names |= {name: path for path, name in tried.items() if taken[name.lower()] == 1}
        paths = [path for path, name in tried.items() if taken[name.lower()] > 1]
    names |= {f"{path.name}_{_digest(str(path))[:8]}": path for path in paths}
    if not names:
        raise InputError("a cohort needs at least one recording")
    return dict(sorted(names.items()))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def _recipe(task: _Task) -> str:
    return _digest(
        json.dumps(task.graph, sort_keys=True)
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
        (out / n).exists() for n in ("results.csv", "index.html")
    ):
        raise InputError(f"{out} holds results that are not a cohort's. {remedy}")
    recipe = _recipe(tasks[0])
    if any((receipt := _receipt(task)) and receipt.get("recipe") != recipe for task in tasks):
        raise InputError(f"{out} holds results of another graph, settings or model. {remedy}")


def _work(task: _Task) -> tuple[str, str, str]:
    """Run one recording, and give its name, its status and the cause of any failure."""
    from threadpoolctl import threadpool_limits

    try:
        if (
            not task.overwrite
            and (receipt := _receipt(task))
            and (task.folder / "result.json").exists()
        ):
            if _changed(task, receipt["inputs"]):
                raise InputError(
                    "it has changed since its result was made. Add --overwrite to redo it."
                )
            return task.name, "resumed", ""
        (task.folder / _RECEIPT).unlink(missing_ok=True)
        # One thread, so that not even rounding depends on the number of workers.
        with threadpool_limits(1):
            result = sweepgraph.run(
                task.graph, task.source, model=task.model, out=task.folder, overwrite=True
            )
        receipt = {
            "format": _RECEIPT_FORMAT,
            "recipe": _recipe(task),
            "inputs": result.provenance["inputs"],
        }
        write_atomically(task.folder / _RECEIPT, json.dumps(receipt))
    except sweepgraph.SweepgraphError as error:
        return task.name, "failed", str(error)
    except Exception as error:
        return task.name, "failed", f"{type(error).__name__}: {error}"
    return task.name, "finished", ""


def _changed(task: _Task, inputs: list[dict[str, str]]) -> bool:
    """Whether the files, sidecars included, differ from those read, wherever they lie now."""
    folder = task.source if task.source.is_dir() else task.source.parent
    names = [Path(found["name"]) for found in inputs]
    paths = [folder / name.name if (folder / name.name).exists() else name for name in names]
    now = sweepgraph.hash_files([task.source, *paths])
    return {found["sha256"] for found in now} != {found["sha256"] for found in inputs}


def _on_processes(tasks: list[_Task], jobs: int) -> Iterator[tuple[str, str, str]]:
    import joblib

    # Each recording's warnings are in its report, where they name it.
    log = logging.getLogger("sweepgraph")
    before, log.disabled = log.disabled, True
    try:
        yield from joblib.Parallel(jobs, return_as="generator_unordered")(
            map(joblib.delayed(_work), tasks)
        )
    finally:
        log.disabled = before


def _on_cluster(tasks: list[_Task], scheduler: str) -> Iterator[tuple[str, str, str]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. In sweepgraph's folder, run: pip install '.[dask]'"
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    with client:
        names = {client.submit(_work, task, pure=False): task.name for task in tasks}
        for future in distributed.as_completed(names, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:
                yield names[future], "failed", f"{type(error).__name__}: {error}"
