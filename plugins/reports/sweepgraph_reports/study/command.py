"""The command ``cohort``."""

from pathlib import Path
from typing import Annotated

import sweepgraph
import typer
from sweepgraph import cli


def cohort(
    graph: cli.GraphName,
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="INPUT...", help="One file or folder for each recording."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write, or resume, the results.")
    ],
    settings: cli.Settings = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many local processes to use.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use instead.")
    ] = None,
    model: cli.ModelFile = None,
    overwrite: cli.Overwrite = False,
) -> None:
    """Run a graph on many recordings."""
    from .cohort import run_cohort

    if jobs and scheduler:
        raise sweepgraph.InputError("give --jobs or --scheduler, not both")
    loaded = sweepgraph.load_graph(graph, **sweepgraph.parse_settings(settings or ()))
    with cli.progress_bar(loaded.name) as progress:
        done = run_cohort(
            loaded,
            inputs,
            out,
            jobs=jobs or 1,
            scheduler=scheduler,
            model=model,
            overwrite=overwrite,
            progress=progress,
        )
    for name, cause in done.failed.items():
        print(f"{name} failed: {cause}")
    print(
        f"{len(done.finished)} finished ({len(done.resumed)} of them earlier), {len(done.failed)} "
        "failed"
    )
    print(f"Report: {out / 'index.html'}")
    if not done.finished:
        raise sweepgraph.InputError("no recording could be run")
