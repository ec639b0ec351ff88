"""The command ``cohort``."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, cast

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
    animal: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column that names the animal.")
    ] = None,
    visit: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The column that tells visits apart, or 'none'."),
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="VALUE", help="The visit that shifts are taken from.")
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="VALUE", help="The group to compare with; by default the first."),
    ] = None,
    error_bars: Annotated[
        str, typer.Option(metavar="KIND", help="In the figures: sem, sd, or ci for 95% intervals.")
    ] = "sem",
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
        show: Callable[[float], None] | None = None

        def understood(lines: list[str]) -> None:
            nonlocal show
            bars.close()
            print("With the recordings' own labels:" if show else "The design, as understood:")
            print(*(f"  {line}" for line in lines), sep="\n", flush=True)
            show = show or bars.enter_context(cli.progress_bar(loaded.name))

        def progress(part: float) -> None:
            if show:
                show(part)

        def drawing(part: float) -> None:
            nonlocal show
            if not part:
                bars.close()
                print(f"Tables: {out / 'thresholds.csv'}, and others beside it", flush=True)
                show = bars.enter_context(cli.progress_bar("drawing"))
            progress(part)

        done = run_cohort(
            loaded,
            inputs,
            out,
            jobs=jobs or 1,
            scheduler=scheduler,
            model=model,
            overwrite=overwrite,
            progress=progress,
            groups=by or (),
            reports=not tables_only,
            drawing=drawing,
            animal=animal,
            visit=visit,
            baseline=baseline,
            reference=reference,
            error_bars=cast(Any, error_bars.lower()),
            understood=understood,
        )
    for name, cause in done.failed.items():
        print(f"{name} failed: {cause}")
    print(
        f"{len(done.finished)} finished ({len(done.resumed)} of them earlier), {len(done.failed)} "
        "failed"
    )
    if not tables_only:
        print(f"Report: {out / 'index.html'}")
    if done.interrupted:
        raise sweepgraph.SweepgraphError(
            f"the study is incomplete: {len(done.interrupted)} recordings could not be run or "
            "written, as when the disk is full. Run the same command again to resume"
        )
    if not done.finished:
        raise sweepgraph.InputError("no recording could be run")
