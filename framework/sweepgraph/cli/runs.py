"""The commands that run or check a graph."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

import sweepgraph

from .options import Details, GraphName, Json, ModelFile, Out, Overwrite, Settings, read_details
from .terminal import progress_bar, show_result

_DEMO = """\
A simulated adult with normal hearing hears clicks at six levels, while the EEG is recorded. At each
level the sweeps are tested as they come, until a response is present, or absent, or the data stay
inconclusive. Noise alone would be called present once in 100 times. As the level falls, wave V
shrinks and comes later. The threshold is the lowest level with a response.
"""


def demo(out: Out = None, as_json: Json = False, overwrite: Overwrite = False) -> None:
    """Find the ABR threshold of a simulated subject."""
    if not as_json:
        print(_DEMO)
    run("abr", as_json=as_json, out=out, overwrite=overwrite)
    if not as_json:
        print()
        if out is None:
            print("For a report with the waveforms, add --out FOLDER.")
        print("For a recording of your own: sweepgraph run abr FILE --out FOLDER")


def run(
    graph: GraphName,
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            help="The files or folder of one recording; none for the simulated subject.",
            metavar="[INPUT]...",
        ),
    ] = None,
    settings: Settings = None,
    chunk: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Stream N samples or sweeps at a time.")
    ] = None,
    model: ModelFile = None,
    as_json: Json = False,
    out: Out = None,
    overwrite: Overwrite = False,
    details: Details = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="NODE", help="Also save this node's output in the --out folder."),
    ] = None,
) -> None:
    """Run a graph on a recording."""
    from ..files import check_writable
    from ..outputs import save_outputs
    from ..running import UNSAVED

    loaded = sweepgraph.load_graph(graph, **sweepgraph.parse_settings(settings or ()))
    if keep and not out:
        raise sweepgraph.InputError("--keep needs --out, the folder to save the output in")
    if out:
        check_writable([out / "outputs" / f"{name}.npz" for name in keep or ()], overwrite)
    # Whatever a node or a library prints must not spoil the JSON.
    with (
        progress_bar(loaded.name) as progress,
        redirect_stdout(sys.stderr if as_json else sys.stdout),
    ):
        result = sweepgraph.run(
            loaded,
            inputs or None,
            chunk=chunk,
            model=model,
            keep=keep or (),
            details=read_details(details),
            out=out,
            overwrite=overwrite,
            progress=progress,
        )
    if as_json:
        print(result.to_json())
    else:
        show_result(result)
    if out and not any(warning.startswith(UNSAVED) for warning in result.warnings):
        save_outputs(result.outputs, out / "outputs", result.simulated, result.level_unit)
        report = out / "report.html"
        print(
            f"Report: {report}" if report.exists() else f"Saved in {out}",
            file=sys.stderr if as_json else sys.stdout,
        )
    if result.fault:
        early = "" if result.fault.startswith(UNSAVED) else "The run ended early: "
        print(early + result.fault, file=sys.stderr)
        raise typer.Exit(1)


def fit(
    graph: GraphName,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the model.")],
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            help="Recordings, or a table with the columns file and group.", metavar="INPUT..."
        ),
    ] = None,
    settings: Settings = None,
    report: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the fit's own result and report here.")
    ] = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
) -> None:
    """Train the learning nodes of a graph, for use with run --model."""
    from ..files import check_writable
    from ..result import result_files

    loaded = sweepgraph.load_graph(graph, **sweepgraph.parse_settings(settings or ()))
    check_writable([out, *(result_files(report) if report else ())], overwrite)
    with progress_bar(loaded.name) as progress, redirect_stdout(sys.stderr):
        model = sweepgraph.fit(loaded, inputs or [], progress=progress)
    model.save(out, overwrite=overwrite)
    assert model.result is not None
    if report:
        model.result.save(report, overwrite=overwrite)
    if as_json:
        print(model.result.to_json())
    else:
        show_result(model.result)
        print(f"Model: {out}")


def check(
    graph: GraphName,
    settings: Settings = None,
    draw: Annotated[bool, typer.Option("--draw", help="Draw the graph as text.")] = False,
) -> None:
    """Validate a graph without running it, and list the edges that it has besides its inputs."""
    loaded = sweepgraph.load_graph(graph, **sweepgraph.parse_settings(settings or ()))
    print(f"{loaded.name}: valid, with {len(loaded.nodes)} nodes")
    ends: dict[tuple[str, str], list[str]] = {}
    for start, end, carries in loaded.links():
        ends.setdefault((start, carries), []).append(end)
    for (start, carries), names in ends.items():
        print(f"{start} -> {', '.join(names)}: {carries}")
    if draw:
        import networkx as nx

        digraph = nx.relabel_nodes(
            loaded.digraph(), {name: f"{name} ({e.type.name})" for name, e in loaded.nodes.items()}
        )
        unicode = "utf" in (sys.stdout.encoding or "").lower()
        nx.write_network_text(digraph, print, end="", vertical_chains=True, ascii_only=not unicode)


COMMANDS = (demo, run, check, fit)
