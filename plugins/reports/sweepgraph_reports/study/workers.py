"""Running tasks in local processes or on Dask, so that a worker that dies costs one task."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeAlias

from sweepgraph import InputError, SweepgraphError

# Each task's name, what it returned, and why it failed, if it did.
Done: TypeAlias = Iterator[tuple[str, Any, str | None]]
Runner: TypeAlias = Callable[[Callable[[Any], Any], Mapping[str, Any]], Done]

_DIED = "its worker process died, perhaps for want of memory"
NO_WORKER = "the cluster has no worker"
# A cluster without any worker for this many seconds is not going to finish.
_PATIENCE = 60


@contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[Runner]:
    """A function that applies a function to named tasks, and yields each as it ends."""
    if not scheduler:
        yield partial(_on_processes, jobs)
        return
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
    # Dask would log a traceback for each attempt to reach a scheduler that has died.
    log = logging.getLogger("distributed.client")

    def connected(record: logging.LogRecord) -> bool:
        return bool(client.status == "running")

    log.addFilter(connected)
    try:
        yield partial(_on_cluster, client, scheduler)
    finally:
        alive = client.status == "running"
        with suppress(OSError):
            client.close(timeout=10 if alive else 1)
        if alive:
            log.removeFilter(connected)


def _attempt(work: Callable[[Any], Any], name: str, task: Any) -> tuple[str, Any, str | None]:
    # Each recording's warnings are in its result, where they name it.
    log = logging.getLogger("sweepgraph")
    before, log.disabled = log.disabled, True
    try:
        return name, work(task), None
    except SweepgraphError as error:
        return name, None, str(error)
    except (Exception, SystemExit) as error:
        return name, None, f"{type(error).__name__}: {error}"
    finally:
        log.disabled = before


def _on_processes(jobs: int, work: Callable[[Any], Any], tasks: Mapping[str, Any]) -> Done:
    import joblib
    from joblib.externals.loky import BrokenProcessPool

    left = dict(tasks)

    def run(names: list[str]) -> Done:
        pool = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
        for done in pool(joblib.delayed(_attempt)(work, name, tasks[name]) for name in names):
            del left[done[0]]
            yield done

    while left:
        try:
            yield from run(list(left))
        except BrokenProcessPool:
            # The pool takes every running task with it. Alone, only the culprit fails again.
            for name in list(left)[: 2 * jobs]:
                try:
                    yield from run([name])
                except BrokenProcessPool:
                    del left[name]
                    yield name, None, _DIED


def _on_cluster(
    client: Any, address: str, work: Callable[[Any], Any], tasks: Mapping[str, Any]
) -> Done:
    lost = SweepgraphError(
        f"the Dask scheduler at {address} has stopped, or cannot be reached any more. What was "
        "finished is kept: run the same command again to resume"
    )

    def ask(question: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        if client.status != "running":
            raise lost
        try:
            return question(*arguments, **options)
        except Exception as error:  # Dask raises a bare Exception for a closed client.
            raise lost from error

    def run(names: list[str]) -> Done:
        left = {ask(client.submit, _attempt, work, n, tasks[n], pure=False): n for n in names}
        staffed = asked = time.monotonic()
        while left:
            time.sleep(0.05)
            for future in [future for future in left if future.done()]:
                if future.status == "cancelled":
                    raise lost
                name = left.pop(future)
                yield ask(future.result) if future.status == "finished" else (name, None, _DIED)
            if time.monotonic() > asked + 1:
                asked = time.monotonic()
                staffed = asked if ask(client.nthreads, callback_timeout=_PATIENCE) else staffed
            if asked > staffed + _PATIENCE:
                yield from ((name, None, NO_WORKER) for name in left.values())
                return

    # Dask blames every task that a dead worker held, so each of those gets a try alone.
    suspects = []
    for done in run(list(tasks)):
        if done[2] == _DIED:
            suspects.append(done[0])
        else:
            yield done
    for name in suspects:
        yield from run([name])
