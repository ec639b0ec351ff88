"""The command ``sweepgraph inspect``."""

import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import sweepgraph
import typer

# Without levels, this many codes have a line each.
_MOST_CODES = 20


def _spanned(values: list[Any]) -> str:
    """Numbers in even steps as a range, and other values as a list."""
    numbers = [value for value in values if isinstance(value, int | float)]
    steps = {round(b - a, 6) for a, b in itertools.pairwise(numbers)}
    if len(numbers) == len(values) > 4 and len(steps) == 1:
        return f"{values[0]:g} to {values[-1]:g} in steps of {steps.pop():g}"
    return ", ".join(f"{value:g}" if isinstance(value, float) else str(value) for value in values)


def _series(rows: list[dict[str, Any]]) -> Iterator[str]:
    """A line for each level series, with the number of sweeps at each of its levels."""
    codes = {row["condition"].get("event") for row in rows if "level" not in row["condition"]}
    series: dict[tuple[sweepgraph.Condition, str | None], list[dict[str, Any]]] = {}
    for row in rows:
        labels = row["condition"]
        varied = ["level", "event"] if len(codes) > _MOST_CODES else ["level"]
        name = next((name for name in varied if name in labels), None)
        shared = sweepgraph.Condition(labels, by=labels).without(name or "")
        series.setdefault((shared, name), []).append(row)
    for (shared, name), own in series.items():
        counts = sorted({row["sweeps"] for row in own})
        count = f"{counts[0]}–{counts[-1]}" if counts[1:] else str(counts[0])
        words = [str(shared)] if shared or not name else []
        if name:
            values = _spanned([row["condition"][name] for row in own])
            words.append(f"{name}s {values}" if own[1:] else f"{name} {values}")
        yield f"{count:>6} × {', '.join(words)}"


def _lines(facts: dict[str, Any]) -> list[tuple[str, str]]:
    if facts["kind"] == "continuous":
        content = f"{facts['duration']:.1f} s, continuous"
    elif facts["kind"] == "spectra":
        content = f"{facts['spectra']} spectra of {facts['points']} points, not waveforms"
    else:
        kind = "averages" if "averages" in facts["labels"] else "sweeps"
        first, last = facts["tmin"], facts["tmin"] + facts["samples"] / facts["sfreq"]
        content = f"{facts['sweeps']} {kind} from {first * 1e3:.4g} to {last * 1e3:.4g} ms"
    counts = _series(facts["conditions"])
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
        ("Level unit", facts["level_unit"] if "level" in facts["labels"] else ""),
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
