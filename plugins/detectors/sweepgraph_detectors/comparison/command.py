"""The command ``compare``."""

import json
import sys
from pathlib import Path
from typing import Annotated

import sweepgraph
import typer
from sweepgraph import cli


def compare(
    first: Annotated[
        Path, typer.Argument(help="A result, a cohort's folder, or a table with a 'decision'.")
    ],
    second: Annotated[Path, typer.Argument(help="Likewise. The reference, without --truth.")],
    truth: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="The reference for both.")
    ] = None,
    as_json: cli.Json = False,
) -> None:
    """Compare two detectors, or a detector and a rater."""
    from .agreement import diagnostic_accuracy, mcnemar
    from .ratings import matched_decisions

    (a, b, *given), warnings = matched_decisions([first, second, *filter(None, [truth])])
    real = given[0] if given else b
    judged = {"first": a, "second": b} if given else {"first": a}
    accuracy = {name: diagnostic_accuracy(calls, real) for name, calls in judged.items()}
    tests = {"all": mcnemar(a, b)}
    if given:
        tests |= {"response": mcnemar(a[real], b[real]), "no response": mcnemar(a[~real], b[~real])}
    for text in warnings:
        print(f"warning: {text}", file=sys.stderr)
    if as_json:
        content = {"cases": len(a), "accuracy": accuracy, "mcnemar": tests, "warnings": warnings}
        print(json.dumps(sweepgraph.plain({"format": 1, **content}), indent=1))
        return
    print(f"{len(a)} cases against {truth or second}. Positive means that a response is present.\n")
    cli.show_table(
        ["detector", "measure", "cases", "value", "95% interval"],
        [
            [name, measure.replace("_", " "), f"{part.count} of {part.total}"]
            + (
                [f"{part.value:.1%}", f"{part.low:.1%} to {part.high:.1%}"]
                if part.total
                else ["", ""]
            )
            for name, found in accuracy.items()
            for measure, part in vars(found).items()
        ],
    )
    print()
    cli.show_table(
        ["McNemar's test", "only the first says present", "only the second", "p, two-sided"],
        [[name, t.only_first, t.only_second, f"{t.p:.3g}"] for name, t in tests.items()],
    )
