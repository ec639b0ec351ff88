"""A bench for detectors: how often a graph says "present", and after how many sweeps."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
import scipy
import sweepgraph
from sweepgraph import Array, Condition, Decision, Graph, InputError, Outcome, Sweeps

Labels = Mapping[str, Any]
Parts = list[tuple[Condition, Sweeps]]
Trial = Callable[[int], Iterator[tuple[str, Outcome]]]
NO_RESPONSE = "no response"
_AT_HAND = "sweeps_at_hand"


@dataclass
class Tally:
    """The runs of one case. A miss counts as ``max_sweeps``, however early it ended."""

    case: str
    max_sweeps: int
    decisions: list[str] = field(default_factory=list)
    sweeps: list[int] = field(default_factory=list)
    simulated: bool = False

    def to_detection(self) -> Array:
        """Each run's sweeps up to "present", or ``max_sweeps``."""
        return np.where(np.array(self.decisions) == "present", self.sweeps, self.max_sweeps)

    def summary(self) -> dict[str, Any]:
        """The rate of "present" and the mean sweeps, each with its 95% interval."""
        runs, present = len(self.decisions), self.decisions.count("present")
        exact = scipy.stats.binomtest(present, runs).proportion_ci()
        needed = self.to_detection()
        error = scipy.stats.t.ppf(0.975, runs - 1) * needed.std(ddof=1) / np.sqrt(runs)
        return {
            "case": self.case,
            "runs": runs,
            "present": present / runs,
            "present_low": float(exact.low),
            "present_high": float(exact.high),
            "absent": self.decisions.count("absent") / runs,
            "sweeps_to_detection": float(needed.mean()),
            "sweeps_to_detection_low": float(needed.mean() - error),
            "sweeps_to_detection_high": float(needed.mean() + error),
            "sweeps_to_decision": float(np.mean(self.sweeps)),
        }


def evaluate(
    graph: Any,
    source: Any = None,
    *,
    noise: Labels | None = None,
    response: Labels | None = None,
    scales: Sequence[float] = (1.0,),
    shuffle: Labels | None = None,
    runs: int = 100,
    model: Any = None,
    progress: Callable[[float], None] | None = None,
    **params: Any,
) -> list[Tally]:
    """Run a detection graph many times, with and without a response.

    Without a ``source``, each run has a new simulated subject, who is also run deaf. With one, each
    run draws the sweeps labelled as in ``noise`` (a label may list several values), in a new order
    and with random signs. To them it adds the band-passed average of the sweeps labelled as in
    ``response``, times each of ``scales``.

    With ``shuffle`` instead, the conditions so labelled are tested on their own real sweeps, in a
    new order each time, beside the louder levels of their series. A miss counts as all of them.
    """
    loaded = sweepgraph.load_graph(graph, **params)
    if runs < 2:
        raise InputError("an evaluation needs at least 2 runs")
    if source is None and (noise or response or shuffle is not None):
        raise InputError("--noise, --response and --shuffle select sweeps of a recording: name one")
    if shuffle is not None and (noise is not None or response is not None):
        raise InputError("--shuffle tests real responses, so leave out --noise and --response")
    if source is not None and shuffle is None and noise is None:
        raise InputError(
            "say which sweeps hold no response, as in --noise '{level: [0, 5]}'; {} is all"
        )
    tallies: dict[str, Tally] = {}
    with _each_warning_once():
        if source is None:
            trial, simulated = _simulated(loaded, model), True
        else:
            rest, parts, simulated = _cut(loaded, source)
            if shuffle is not None:
                trial = _shuffled(rest, model, parts, shuffle)
            else:
                trial = _on_real_noise(rest, model, parts, noise or {}, response, scales)
        for index in range(runs):
            for case, outcome in trial(loaded.seed + index):
                if outcome.decision:
                    most = outcome.values.get(_AT_HAND, loaded.params.get("max_sweeps", 0))
                    tally = tallies.setdefault(case, Tally(case, most, simulated=simulated))
                    tally.max_sweeps = max(tally.max_sweeps, outcome.sweeps_used)
                    tally.decisions.append(outcome.decision)
                    tally.sweeps.append(outcome.sweeps_used)
            if not tallies:
                raise InputError(f"the graph '{loaded.name}' makes no decisions to evaluate")
            if progress:
                progress((index + 1) / runs)
    return [tally for tally in tallies.values() if len(tally.sweeps) > 1]


@contextmanager
def _each_warning_once() -> Iterator[None]:
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in seen
        seen.add(record.getMessage())
        return new

    log = logging.getLogger("sweepgraph")
    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


def _named(graph: Graph, kind: str) -> list[str]:
    return [name for name, entry in graph.nodes.items() if entry.type.name == kind]


def _case(name: str, outcome: Outcome, outcomes: Sequence[Outcome]) -> str:
    """A graph with several tests has a case for each."""
    several = len({other.node for other in outcomes if other.node}) > 1
    return f"{name} ({outcome.node})" if several else name


def _simulated(graph: Graph, model: Any) -> Trial:
    keys = [f"{name}.simulate.hearing" for name in _named(graph, "recording")]
    keys += [f"{name}.hearing" for name in _named(graph, "simulated_subject")]
    if not keys:
        raise InputError(f"the graph '{graph.name}' has no source that can be a simulated subject")
    deaf = sweepgraph.load_graph(graph, **dict.fromkeys(keys, "deaf"))

    def trial(seed: int) -> Iterator[tuple[str, Outcome]]:
        for subject in deaf, graph:
            outcomes = sweepgraph.run(subject, model=model, seed=seed).conditions
            for outcome in outcomes:
                name = NO_RESPONSE if subject is deaf else str(outcome.condition)
                yield _case(name, outcome, outcomes), outcome

    return trial


def _on_real_noise(
    graph: Graph,
    model: Any,
    parts: Parts,
    noise: Labels,
    response: Labels | None,
    scales: Sequence[float],
) -> Trial:
    pool = _pick(parts, noise)
    waves = {NO_RESPONSE: np.zeros(1)}
    if response is not None:
        average = _band_passed_average(_pick(parts, response), graph.params.get("band"))
        waves |= {f"response × {scale:g}": scale * average for scale in scales}
    return added_to_noise(graph, pool, waves, model)


def _cut(graph: Graph, source: Any) -> tuple[Graph, Parts, bool]:
    """A graph that takes sweeps to the same decisions, its sweeps, and if they are simulated."""
    if not (cutters := _named(graph, "epoch")):
        raise InputError(f"the graph '{graph.name}' has no 'epoch' node to take the sweeps from")
    resolved = graph.to_dict()
    order = list(resolved["nodes"])
    front = {name: resolved["nodes"][name] for name in order[: order.index(cutters[0]) + 1]}
    cut = sweepgraph.run({"nodes": front}, source, keep=cutters[:1], by=list(graph.by))
    parts = [
        part
        for message in cut.outputs[cutters[0]]
        if isinstance(message, Sweeps)
        for part in message.by_condition()
    ]
    # These sweeps have passed the front of the graph, which must not select or shift them again.
    for name in front.keys() & {*_named(graph, "select"), *_named(graph, "recording")}:
        resolved["nodes"][name]["params"] = {}
    return sweepgraph.load_graph(resolved), parts, cut.simulated


def _deciding(graph: Graph) -> Graph:
    """The graph without the nodes on which no decision depends, such as images."""
    import networkx as nx

    needed = {link.start for link in graph.links() if link.carries == "objections"}
    for name, entry in graph.nodes.items():
        emits = entry.type.emits
        kinds = emits.values() if isinstance(emits, Mapping) else [emits]
        if any(Decision in (kind if isinstance(kind, tuple) else [kind]) for kind in kinds):
            needed.add(name)
    needed.update(*(nx.ancestors(graph.digraph(), name) for name in list(needed)))
    resolved = graph.to_dict()
    resolved["nodes"] = {name: node for name, node in resolved["nodes"].items() if name in needed}
    return sweepgraph.load_graph(resolved)


def _shuffled(graph: Graph, model: Any, parts: Parts, labels: Labels) -> Trial:
    rest, most = _deciding(graph), graph.params.get("max_sweeps", np.inf)
    tested = dict(_pick(parts, labels).by_condition())
    pool = Sweeps.join([part for own, part in parts if any(_serves(own, t) for t in tested)])
    sizes = {condition: min(len(part), most) for condition, part in pool.by_condition()}

    def trial(seed: int) -> Iterator[tuple[str, Outcome]]:
        drawn = pool.take(np.random.default_rng(seed).permutation(len(pool)))
        outcomes = sweepgraph.run(rest, drawn.replace(onsets=None), model=model, seed=seed)
        for outcome in outcomes.conditions:
            if outcome.condition in tested:
                case = _case(str(outcome.condition), outcome, outcomes.conditions)
                yield case, replace(outcome, values={_AT_HAND: sizes[outcome.condition]})

    return trial


def _serves(condition: Condition, tested: Condition) -> bool:
    """Whether a test may use a condition: its own, a louder level, or one without a stimulus."""
    level, own = condition.level, tested.level
    louder = level is not None and own is not None and level > own
    in_series = condition.series == tested.series
    return condition == tested or condition.spontaneous or (louder and in_series)


def added_to_noise(
    graph: Graph, pool: Sweeps, waves: Mapping[str, Array], model: Any = None
) -> Trial:
    """A trial that adds each wave to the same draw of noise.

    A graph that learns from a ``baseline`` condition gets the first third of the draw for that.
    """
    baseline = Condition(graph.params.get("baseline"))
    learning = len(pool) // 3 if baseline else 0
    count = min(len(pool) - learning, graph.params.get("max_sweeps", len(pool)))
    if count < graph.params.get("max_sweeps", 0):
        logging.getLogger("sweepgraph").warning(f"the noise has only {count} sweeps for each run")
    tested = np.arange(learning + count) >= learning
    labels = {name: np.where(tested, None, value) for name, value in baseline.items()}

    def trial(seed: int) -> Iterator[tuple[str, Outcome]]:
        rng = np.random.default_rng(seed)
        drawn = pool.take(rng.permutation(len(pool))[: len(tested)])
        data = drawn.data * rng.choice([-1.0, 1.0], (len(tested), 1, 1))
        for name, wave in waves.items():
            sweeps = drawn.replace(
                data=data + tested[:, None, None] * wave, labels=labels, onsets=None
            )
            outcomes = sweepgraph.run(graph, sweeps, model=model, seed=seed).conditions
            yield from ((_case(name, o, outcomes), o) for o in outcomes if not o.condition)

    return trial


def _pick(parts: Parts, labels: Labels) -> Sweeps:
    def fits(condition: Condition) -> bool:
        choices = {k: v if isinstance(v, list) else [v] for k, v in labels.items()}
        return all(any(condition.matches({k: v}) for v in values) for k, values in choices.items())

    found = [part.take(part.good) for condition, part in parts if fits(condition)]
    if not sum(map(len, found)):
        held = "; ".join({str(condition): None for condition, _ in parts})
        raise InputError(f"no sweeps have the labels {dict(labels)}. The recording holds: {held}.")
    return Sweeps.join(found)


def _band_passed_average(sweeps: Sweeps, band: Any) -> Array:
    usable = sweeps.take(np.asarray(np.isfinite(sweeps.data).all(axis=(1, 2))))
    average = Sweeps(np.average(usable.data, axis=0, weights=usable.counts)[None], sweeps.sfreq)
    if band is not None:
        node = sweepgraph.get_registry().all(sweepgraph.Node)["filter"](band=band)
        node.start()
        average = cast(Sweeps, node.process(average))
    return np.asarray(average.data[0])
