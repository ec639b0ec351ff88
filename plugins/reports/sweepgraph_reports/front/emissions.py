"""Pass or refer, with the numbers that the rule was applied to."""

from collections.abc import Iterator, Sequence

from sweepgraph import Condition, Outcome, Result, Trace, wording

from ..measures import SNR, decision, measure
from .parts import Answer, Table, capital, in_order, joined, what_differs

_LIMITS = "A pass does not rule out a mild loss, or one beyond the cochlea."
_BY_SNR = (
    "By SNR alone: the test did not confirm this product, and noise alone now and then reaches "
    "an SNR of 6 dB."
)


def screened(result: Result) -> dict[Condition, list[Outcome]]:
    """For each ear, the distortion products that its outcome rests on."""
    ears: dict[Condition, list[Outcome]] = {}
    for row in sorted(result.conditions, key=lambda row: wording.right_first(row.condition)):
        if "criteria_met" in row.values:
            ear = row.condition.without("f1", "f2", "frequency", "level", "event")
            ears.setdefault(ear, []).append(row)
    return {ear: sorted(own, key=lambda row: row.condition["f2"]) for ear, own in ears.items()}


def _frequencies(hertz: Sequence[float]) -> str:
    return joined(f"{f / 1e3:.3g}" for f in hertz) + " kHz"


def product_answers(result: Result) -> Iterator[Answer]:
    """Each ear's outcome, and at how many frequencies it met the criteria."""
    ears = screened(result)
    for ear, name in wording.told_apart(ears).items():
        rows = ears[ear]
        failed = [row for row in rows if not row.values["criteria_met"]]
        remark = f"criteria met at {len(rows) - len(failed)} of {len(rows)} frequencies"
        if failed and len(failed) < len(rows):
            remark += f", not at {_frequencies([row.condition['f2'] for row in failed])}"
        if unknown := sum(row.decision == "inconclusive" for row in failed):
            remark += f"; {unknown} inconclusive"
        outcome = rows[0].values["outcome"]
        yield Answer(
            capital(name) or "Outcome", outcome, remark, wording.side(ear), outcome != "pass"
        )


def product_rule(result: Result) -> str:
    """The rule in words."""
    rule = result.values.get("pass_rule")
    return f"An ear passes if {rule}. {_LIMITS}" if rule else ""


def product_table(result: Result) -> Iterator[Table]:
    """The products that were screened."""
    ears, keys = screened(result), ("product_level", "noise_floor", "snr")
    names, measures = wording.told_apart(ears), [measure(result, key) for key in keys]
    rows, sides = [], []
    for ear, own in ears.items():
        for row in own:
            tones = (
                f"{row.condition['f2'] / 1e3:.3g}",
                wording.label_value("level", row.condition.level),
            )
            numbers = (m.number(row.values.get(key)) for m, key in zip(measures, keys, strict=True))
            met = "met" if row.values["criteria_met"] else "not met"
            rows.append([capital(names[ear]), *tones, *numbers, decision(row), met])
            sides.append(wording.side(ear))
    header = ["", "f2 (kHz)", f"L2 ({wording.level_unit(result.level_unit)})"]
    header += [*(own.heading for own in measures), "decision", "criteria"]
    if rows:
        yield Table("Products at the screening level", header, rows, sides, product_notes(rows))


def product_notes(rows: Sequence[Sequence[str]]) -> list[str]:
    """What a table's rows need explained."""
    return [_BY_SNR] if any("by SNR alone" in cell for row in rows for cell in row) else []


def emission_answers(result: Result) -> Iterator[Answer]:
    """Each ear's outcome, and why it was referred."""
    rows = {row.condition: row for row in result.conditions if "outcome" in row.values}
    for condition, name in what_differs(in_order(rows), result.level_unit).items():
        row = rows[condition]
        outcome, remarks = row.values["outcome"], [f"after {row.sweeps_used} sweeps"]
        if outcome != "pass":
            failed = row.values.get("failed_bands")
            remarks = [f"no emission shown at {_frequencies(failed)}"] if failed else []
            if row.note and not row.note.startswith("no emission shown at"):
                remarks.append(row.note)
        title = capital(name) or "Outcome"
        yield Answer(title, outcome, "; ".join(remarks), wording.side(condition), outcome != "pass")


def emission_rule(result: Result) -> str:
    """The rule in words."""
    if not (traces := result.traces_of("emission_rule")):
        return ""
    data = traces[0].data
    high, limits, bands = data["required"].astype(bool), data["limit"], data["frequencies"]
    text = f"any {int(data['needed'])} of the bands at {_frequencies(bands[~high])} have an SNR"
    text += f" above {limits[0]:g} dB"
    if high.any():
        text += f", and each high band ({_frequencies(bands[high])}) one above {limits[-1]:g} dB"
    return f"An ear passes if {text}, and a test shows that this is no chance. {_LIMITS}"


def _by_ear(result: Result, kind: str) -> Iterator[tuple[str, Trace]]:
    traces = {trace.condition: trace for trace in result.traces_of(kind)}
    for condition, name in what_differs(in_order(traces), result.level_unit).items():
        yield capital(name), traces[condition]


def emission_table(result: Result) -> Iterator[Table]:
    """Each band's SNR: as the rule saw it, or without a rule from all sweeps."""
    rule = bool(result.traces_of("emission_rule"))
    tables: dict[tuple[str, ...], list[tuple[list[str], str | None]]] = {}
    for name, trace in _by_ear(result, "emission_rule" if rule else "emission"):
        data = trace.data
        header = [f"{f / 1e3:g} kHz" for f in data["frequencies"]]
        if rule:
            header = [
                f"high {h}" if r else h for h, r in zip(header, data["required"], strict=True)
            ]
            pairs = zip(data["snr"], data["met"], strict=True)
            cells = [f"{SNR.number(snr)} {'✓' if met else '✗'}" for snr, met in pairs]
        else:
            cells = list(map(SNR.number, data["signal"] - data["noise"]))
        tables.setdefault(("", *header), []).append(([name, *cells], wording.side(trace.condition)))
    notes = [
        "✓ met   ·   ✗ not met. These are the SNRs when the test stopped. A high band has edges "
        "and a test of its own, which stops as soon as it is met."
    ]
    for heading, own in tables.items():
        rows, sides = zip(*own, strict=True)
        yield Table("SNR in each band (dB)", heading, rows, sides, notes if rule else [])
