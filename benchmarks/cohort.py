"""200 simulated recordings give one table: on one job, on two, on Dask, and with a worker killed.

    python benchmarks/cohort.py [RECORDINGS]

It starts a Dask scheduler and two worker processes on 127.0.0.1.
"""

import logging
import os
import signal
import sys
import tempfile
import time
from pathlib import Path

import distributed
import numpy as np
import sweepgraph
from sweepgraph_reports import run_cohort

SUBJECT = {"levels": [0, 60], "sweeps": 40, "sfreq": 8000, "noise": "0.3 uV"}


def simulate(folder, count):
    graph = sweepgraph.load_graph("abr", **{"source.simulate": SUBJECT}).to_dict()
    front = {"nodes": {name: graph["nodes"][name] for name in ("source", "select", "sweeps")}}
    for seed in range(count):
        rows = sweepgraph.Sweeps.join(
            sweepgraph.run(front, seed=seed, keep=["sweeps"]).outputs["sweeps"]
        )
        path, level = folder / f"{seed:03}.npz", rows.labels["level"]
        np.savez(path, sweeps=rows.data, sfreq=rows.sfreq, tmin=rows.tmin, level=level)
        yield path


def main(folder, count):
    files, tables = list(simulate(folder, count)), {}
    graph = sweepgraph.load_graph("abr", max_sweeps=40)

    def run(name, **how):
        start = time.perf_counter()
        done = run_cohort(graph, files, folder / name, reports=False, **how)
        seconds = time.perf_counter() - start
        tables[name] = (folder / name / "results.csv").read_bytes()
        same = "the same" if tables[name] == tables["one job"] else "ANOTHER"
        print(
            f"{name}: {len(done.finished)} finished, {same} table, {seconds:.0f} s",
            flush=True,
        )

    run("one job")
    run("two jobs", jobs=2)
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **local) as cluster:
        run("Dask", scheduler=cluster.scheduler_address)
        victims = [cluster.workers[0].pid]

        def kill_halfway(part):
            if part >= 0.5 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        run("Dask, a worker killed", scheduler=cluster.scheduler_address, progress=kill_halfway)
    sys.exit(len(set(tables.values())) > 1 or bool(victims))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 200)
