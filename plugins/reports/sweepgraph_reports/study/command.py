"""The command ``cohort``."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import sweepgraph
import typer
from sweepgraph import cli


def cohort(
    graph: cli.GraphName,
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="A file or folder for each recording, or a table whose column 'file' lists them.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write, or resume, the results.")
    ],
    settings: cli.Settings = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN", help="Compare the groups in this column. Repeat it for several."
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many local processes to use.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use instead.")
    ] = None,
    model: cli.ModelFile = None,
    overwrite: cli.Overwrite = False,
    tables_only: Annotated[
        bool, typer.Option("--tables-only", help="Draw nothing. A later run adds the pages.")
    ] = False,
) -> None:
    """Run a graph on many recordings, and compare groups."""
    from .cohort import run_cohort

    if jobs and scheduler:
        raise sweepgraph.InputError("give --jobs or --scheduler, not both")
    loaded = sweepgraph.load_graph(graph, **sweepgraph.parse_settings(settings or ()))
    with ExitStack() as bars:
        show = bars.enter_context(cli.progress_bar(loaded.name))

        def drawing(part: float) -> None:
            nonlocal show
            if not part:
                bars.close()
                print(f"Tables: {out / 'thresholds.csv'}, and others beside it", flush=True)
                show = bars.enter_context(cli.progress_bar("drawing"))
            show(part)

        done = run_cohort(
            loaded,
            inputs,
            out,
            jobs=jobs or 1,
            scheduler=scheduler,
            model=model,
            overwrite=overwrite,
            progress=show,
            groups=by or (),
            reports=not tables_only,
            drawing=drawing,
        )
    for name, cause in done.failed.items():
        print(f"{name} failed: {cause}")
    print(
        f"{len(done.finished)} finished ({len(done.resumed)} of them earlier), {len(done.failed)} "
        "failed"
    )
    if not tables_only:
        print(f"Report: {out / 'index.html'}")
    if not done.finished:
        raise sweepgraph.InputError("no recording could be run")
