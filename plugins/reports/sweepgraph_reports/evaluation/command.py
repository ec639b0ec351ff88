"""The command ``evaluate``."""

from pathlib import Path
from typing import Annotated

import sweepgraph
import typer
from sweepgraph import cli


def evaluate(
    graph: cli.GraphName,
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[INPUT]...",
            help="A recording to take sweeps from; none for simulated subjects.",
        ),
    ] = None,
    settings: cli.Settings = None,
    noise: Annotated[
        str | None,
        typer.Option(metavar="LABELS", help="The sweeps without a response, as '{level: [0, 5]}'."),
    ] = None,
    response: Annotated[
        str | None,
        typer.Option(metavar="LABELS", help="The sweeps whose average is added, as '{level: 40}'."),
    ] = None,
    scale: Annotated[
        list[float] | None,
        typer.Option(metavar="X", help="A factor for that average. Repeat it for several."),
    ] = None,
    shuffle: Annotated[
        str | None,
        typer.Option(
            metavar="LABELS",
            help="Instead, test these conditions' real sweeps in new orders, as "
            "'{level: [15, 20, 25]}'.",
        ),
    ] = None,
    runs: Annotated[
        int, typer.Option(min=2, metavar="N", help="How many runs of each case.")
    ] = 100,
    model: cli.ModelFile = None,
    as_json: cli.Json = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the table, and a page with the curves."),
    ] = None,
    overwrite: cli.Overwrite = False,
) -> None:
    """Measure a detector's error rates and speed."""
    from . import bench, curves

    loaded = sweepgraph.load_graph(graph, **sweepgraph.parse_settings(settings or ()))
    given = {"noise": noise, "response": response, "shuffle": shuffle}
    labels = sweepgraph.parse_settings(
        f"{k}={text}" for k, text in given.items() if text is not None
    )
    for key, value in labels.items():
        if not isinstance(value, dict):
            raise sweepgraph.InputError(
                f"--{key} takes labels, as in '{{level: 40}}', not {value!r}"
            )
    if scale and response is None:
        raise sweepgraph.InputError("--scale needs --response, the sweeps whose average it scales")
    if out:
        sweepgraph.check_writable([out / name for name in curves.FILES], overwrite)
    with cli.progress_bar(loaded.name) as progress:
        tallies = bench.evaluate(
            loaded,
            inputs or None,
            scales=scale or [1.0],
            runs=runs,
            model=model,
            progress=progress,
            **labels,
        )
    simulated = any(tally.simulated for tally in tallies)
    setup = {
        "simulated": simulated,
        "inputs": sweepgraph.hash_files(inputs or ()),
        **labels,
        "graph": loaded.to_dict(),
    }
    if out:
        curves.save(out, tallies, setup)
    if as_json:
        print(curves.to_json(tallies, setup))
        return
    print(f"{loaded.name}{' (simulated data)' if simulated else ''}\n")
    cli.show_table(curves.HEADER, curves.table_rows(tallies))
    if out:
        print(f"\nReport: {out / 'evaluation.html'}")
