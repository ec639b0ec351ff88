"""The command ``sweepgraph inspect``."""

import json
from pathlib import Path
from typing import Annotated, Any

import sweepgraph
import typer

_LISTED = 60


def _lines(facts: dict[str, Any]) -> list[tuple[str, str]]:
    if facts["kind"] == "continuous":
        content = f"{facts['duration']:.1f} s, continuous"
    elif facts["kind"] == "spectra":
        content = f"{facts['spectra']} spectra of {facts['points']} points, not waveforms"
    else:
        kind = "averages" if "averages" in facts["labels"] else "sweeps"
        first, last = facts["tmin"], facts["tmin"] + facts["samples"] / facts["sfreq"]
        content = f"{facts['sweeps']} {kind} from {first * 1e3:.4g} to {last * 1e3:.4g} ms"
    rows = facts["conditions"]
    conditions = (sweepgraph.Condition(row["condition"], by=row["condition"]) for row in rows)
    counts = [f"{row['sweeps']:>6} × {each}" for row, each in zip(rows, conditions, strict=True)]
    if len(counts) > _LISTED:
        counts[_LISTED:] = [f"and {len(counts) - _LISTED} more: see --json"]
    return [
        ("Format", ", ".join(facts["readers"])),
        ("Content", content + ", simulated" * facts["simulated"]),
        ("Rate", f"{facts['sfreq']:g} Hz"),
        ("Channels", ", ".join(facts["channels"])),
        ("Triggers", ", ".join(facts.get("triggers", ()))),
        ("Not analysed", ", ".join(facts.get("other_channels", ()))),
        (
            "Other labels",
            "; ".join(
                f"{k} ({', '.join(v[:5])}{', …' * (len(v) > 5)})"
                for k, v in facts["other_labels"].items()
            ),
        ),
        ("Conditions", ("\n" + " " * 14).join(counts) or "none: there are no events"),
    ]


def inspect(
    sources: Annotated[
        list[Path], typer.Argument(metavar="INPUT...", help="The files or folder of one recording.")
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A reading option: see 'sweepgraph nodes recording'."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Show a recording's channels, rate, events and conditions."""
    from .summary import describe

    options = sweepgraph.parse_settings(settings or [])
    facts = describe(sources, **{key.removeprefix("source."): v for key, v in options.items()})
    if as_json:
        typer.echo(json.dumps(facts, indent=2))
    else:
        typer.echo("\n".join(f"{title:<14}{text}" for title, text in _lines(facts) if text))
