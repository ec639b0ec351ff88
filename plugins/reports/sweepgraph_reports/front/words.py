"""A result's answers and tables, for the first page, the terminal and a notebook alike."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from sweepgraph import Outcome, Result, wording

from ..measures import decision, has, measure
from . import answers, emissions, waves
from .facts import SHIPPED, title
from .parts import Answer, Table

# By a value that marks a kind of test, the columns of its table. The first that fits is taken.
_COLUMNS = {
    "product_level": ("product_level", "noise_floor", "snr", "f1_level", "f2_level"),
    "amplitude_from": ("amplitude", "noise", "phase"),
    "snr_db": ("stimulus_level", "ringing_time", "emission_db_spl", "reproducibility"),
    "n1_latency": ("p1_latency", "n1_latency", "p2_latency", "n1_p2_amplitude", "residual_noise"),
    "phase_quality": ("residual_noise", "reproducibility", "phase_quality"),
    "wave_ii_latency": ("wave_i_latency", "wave_i_amplitude", "amplitude", "residual_noise"),
    "wave_v_latency": ("wave_v_latency", "wave_v_amplitude", "residual_noise", "phase_stability"),
}
_PLAIN = ("amplitude", "residual_noise", "phase_stability")
# What the shipped nodes report of their own workings, which results.csv holds.
_WORKINGS = (
    "evidence",
    "boundary",
    "power",
    "template_",
    "peak_stability",
    "chance_",
    "microphonic",
)


def conditions(result: Result, most_values: int) -> wording.Table:
    """The table of conditions, with the measurements that belong to the kind of test."""
    names = next((own for mark, own in _COLUMNS.items() if has(result, mark)), _PLAIN)

    def column(name: str) -> Callable[[Outcome], str]:
        shown = measure(result, name)

        def cell(row: Outcome) -> str:
            value = row.values.get(name)
            return shown.number(value) if isinstance(value, int | float) else ""

        return cell

    columns: dict[str, Callable[[Outcome], str]] = {"decision": decision}
    columns |= {measure(result, name).heading: column(name) for name in names if has(result, name)}
    # The values of a lab's own nodes are shown too.
    if result.graph not in SHIPPED:
        own = wording.value_columns(result.conditions)
        known = tuple(name.replace("_", " ") for name in (*names, *_WORKINGS))
        further = {name: cell for name, cell in own.items() if not name.startswith(known)}
        columns = columns | further if names is not _PLAIN else {"decision": decision, **own}
    table = wording.condition_table(result, most_values, columns)
    return table._replace(notes=table.notes + emissions.product_notes(table.rows))


def outcomes(result: Result) -> list[Answer]:
    """Pass or refer for each ear, if the test is a screening."""
    if has(result, "criteria_met"):
        return list(emissions.product_answers(result))
    return list(emissions.emission_answers(result)) if has(result, "snr_db") else []


def rule(result: Result) -> str:
    """What a pass needs, in words."""
    return emissions.product_rule(result) or emissions.emission_rule(result)


def headline(result: Result, whole: bool = False) -> list[Answer]:
    """The answers. Many thresholds are counted, unless the answer is to be ``whole``."""
    found = outcomes(result)
    thresholds = answers.threshold_answers(result, whole)
    if found:
        # An emission's threshold says nothing of what is heard.
        renamed = [
            replace(t, name=t.name.replace("Threshold", "Threshold of the product", 1))
            for t in thresholds
        ]
        found = renamed + found if whole else found
    else:
        many = len(thresholds) > answers.MOST_LINES and not whole
        found = [answers.threshold_count(result)] if many else thresholds
        found += answers.decision_answers(result, answers.loose_rows(result))
    found = [*waves.stacked_answers(result), *found]
    return [*found, *waves.normal_answers(result), *answers.value_answers(result)]


def answer_grids(result: Result) -> list[Table]:
    """The answers that the headline only counts."""
    if outcomes(result):
        return []
    found = answers.threshold_grid(result) if result.thresholds[answers.MOST_LINES :] else []
    rows = answers.loose_rows(result)
    return found + answers.decision_grid(result, rows) if rows[answers.MOST_LINES :] else found


def screening_tables(result: Result) -> list[Table]:
    """The numbers behind a pass or a referral."""
    found = [*emissions.product_table(result), *emissions.emission_table(result)]
    if outcomes(result) and any(rows[1:] for _, rows in result.series()):
        title = "Lowest level with a confirmed product, which is no threshold of hearing"
        found += answers.threshold_grid(result, title)
    return found


def summary(result: Result) -> wording.Summary:
    """What the terminal prints."""
    lines = [*answers.value_answers(result, details=True), *headline(result, whole=True)]
    return wording.Summary(
        title(result),
        partial(conditions, result),
        [(answer.name, str(answer)) for answer in lines],
        list(filter(None, [rule(result)])),
    )
