"""Runs a graph, one chunk at a time. A batch is the same thing with large chunks."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from typing import Any

from .conditions import Condition
from .context import Context
from .entries import Entry
from .errors import InputError, NodeError, SweepgraphError, suggest
from .graph import type_names
from .guards import Guards
from .interrupts import Interrupts
from .links import guards_of, order_of_running
from .merging import Merges, merging
from .messages import Decision, Message, Objection, PerSweep, Threshold
from .nodes import Node, Output, Source, ports
from .pooling import PoolingWatch

_ALL = Condition()


class Step:
    """One node of a running graph: its inbox, and its instance for each condition."""

    def __init__(self, name: str, entry: Entry, runtime: "Runtime") -> None:
        self.name, self.entry, self.runtime = name, entry, runtime
        self.type: type[Node] = entry.type
        self.accepts, self.emits = ports(self.type.accepts), ports(self.type.emits)
        self.instances: dict[Condition, Node] = {}
        self.inbox: list[tuple[str, Message]] = []
        self.consumers: list[tuple[str, Step, str]] = []
        self.kept: list[tuple[str, Message]] | None = None
        self.decides = False
        self.watch: PoolingWatch | None = None
        self.unwatched: set[str] = set()  # the ports whose sweeps no earlier watch has seen
        self.merges: Merges | None = None  # where branches meet on their way to a test
        self.objections: dict[Condition | None, list[Objection]] = {}
        # The guards that run before this step, and all that have a say in its rows of the result.
        self.guards = self.final_guards = Guards()
        # Why no test can keep to an alpha from here on.
        self.broken: str | None = None
        # The sampling rate of the nearest samples upstream, and the rate that a model asks of it.
        self.sfreq: float | None = None
        self.model_sfreq: float | None = None

    def instance(self, condition: Condition) -> Node:
        node = self.instances.get(condition)
        if node is None:
            node = self.instances[condition] = self.type(**self.entry.params)
            node.id, node.run, node.condition = self.name, self.runtime.context, condition
            node.peers, node.guards = self.instances, self.guards
            self.runtime.cleanup.callback(self.guarded, node.close)
            node.start()
        return node

    def guarded(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """Do some work, and name this node in any error."""
        try:
            return work(*arguments)
        except SweepgraphError as error:
            named = str(error) if isinstance(error, InputError) and not self.accepts else None
            raise type(error)(named or f"node '{self.name}' ({self.type.name}): {error}") from error
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise NodeError(f"node '{self.name}' ({self.type.name}) failed: {cause}") from error

    def wants(self, condition: Condition) -> bool:
        node = self.instances.get(condition if self.type.per_condition else _ALL)
        if node and (node.done or node.gathering):
            return not node.done
        if (node or self.type).on_demand and self.kept is None and self.consumers:
            return any(consumer.wants(condition) for _, consumer, _ in self.consumers)
        return True

    def holding(self, condition: Condition, sweeps: int, alpha: float | None) -> list[Objection]:
        """As a guard: this node's objections to a decision on so many sweeps."""
        if not self.objections and self.type.objection is Node.objection:
            return []
        raised = self.objections.get(None, []) + self.objections.get(condition, [])
        found = [objection for objection in raised if objection.holds(sweeps, alpha)]
        node = self.instances.get(condition if self.type.per_condition else _ALL)
        if node and alpha and (reason := node.objection(sweeps, alpha)):
            found.append(Objection(condition, reason))
        return found

    def drain(self) -> None:
        inbox, self.inbox = self.inbox, []
        for port, message in inbox:
            if not isinstance(message, self.accepts[port]):
                wanted = type_names(self.accepts[port])
                raise InputError(
                    f"it takes {wanted}, but this input gives {type(message).__name__}"
                )
            self.check_rate(getattr(message, "sfreq", self.sfreq))
            if self.watch and port in self.unwatched and isinstance(message, PerSweep):
                self.watch.add(message, self.runtime.context.pooled)
            for condition, part in self.split(message):
                if self.wants(condition):
                    node = self.instance(condition)
                    self.emit((getattr(node, f"process_{port}") if port else node.process)(part))

    def check_rate(self, sfreq: float | None) -> None:
        self.sfreq = sfreq
        if self.model_sfreq and sfreq and abs(sfreq / self.model_sfreq - 1) > 1e-3:
            raise InputError(
                f"the model was fitted at {self.model_sfreq:g} Hz, but this recording has "
                f"{sfreq:g} Hz. Fit one on recordings of this sampling rate."
            )

    def split(self, message: Message) -> Iterable[tuple[Condition, Message]]:
        if not self.type.per_condition:
            return ((_ALL, message),)
        if not isinstance(message, PerSweep):
            return ((getattr(message, "condition", _ALL), message),)
        parts = list(message.by_condition())
        for condition, part in parts:
            tally = self.runtime.tallies.setdefault(condition, {}).setdefault(self.name, [0, 0])
            tally[0] += len(part)
            tally[1] += int((part.rejected != "").sum())
        return parts

    def emit(self, output: Output) -> None:
        if output is None:
            return
        for item in (output,) if isinstance(output, Message) else output:
            port, message = item if isinstance(item, tuple) else ("", item)
            if not isinstance(message, self.emits.get(port, ())):
                on = f" on the port '{port}'" if port else ""
                raise TypeError(f"it emitted {type(message).__name__}{on}, which 'emits' lacks")
            message = self.stamped(message)
            if self.kept is not None:
                self.kept.append((port, message))
            if isinstance(message, (Decision, Threshold)):
                self.runtime.collect(self, message)
            if isinstance(message, Objection):
                self.objections.setdefault(message.condition, []).append(message)
            for output_port, consumer, input_port in self.consumers:
                if isinstance(message, Objection) and Objection not in consumer.accepts[input_port]:
                    continue
                if output_port == port:
                    if consumer.merges and isinstance(message, PerSweep):
                        consumer.merges.add((self.name, port), input_port, message)
                    consumer.sfreq = self.sfreq
                    consumer.inbox.append((input_port, message))

    def stamped(self, message: Message) -> Message:
        """A message with what only the whole graph knows."""
        if isinstance(message, PerSweep) and message.by != self.runtime.context.by:
            return message.replace(by=self.runtime.context.by)
        if isinstance(message, Threshold):
            return self.guards.threshold(message.replace(node=self.name))
        if isinstance(message, Decision) and self.broken and message.alpha is not None:
            self.runtime.context.warn(self.broken)
            decision = "inconclusive" if message.decision == "present" else message.decision
            return message.replace(decision=decision, alpha=None, note=self.broken)
        return self.guards.decision(message) if isinstance(message, Decision) else message

    def finish(self) -> None:
        self.drain()
        for condition in sorted(self.instances, key=Condition.sort_key):
            self.emit(self.instances[condition].finish())


class Runtime:
    """The state of one run."""

    def __init__(
        self, nodes: Mapping[str, Entry], context: Context, keep: Iterable[str] = ()
    ) -> None:
        self.context = context
        self.cleanup = ExitStack()
        guards = guards_of(nodes)
        order = order_of_running(nodes, guards)
        self.steps = {name: Step(name, nodes[name], self) for name in order}
        self.decisions: dict[tuple[Condition, str], Decision] = {}
        self.thresholds: dict[tuple[Condition, str], Threshold] = {}
        self.tallies: dict[Condition, dict[str, list[int]]] = {}
        self.interrupts = Interrupts(context)
        for step in self.steps.values():
            for edge in step.entry.edges:
                self.steps[edge.node].consumers.append((edge.output, step, edge.port))
        self._follow_sweeps()
        for name in merging(nodes):
            self.steps[name].merges = Merges(name)
        self._connect_guards(guards, order)
        for name in keep:
            self.steps[name].kept = []
        # A decision that feeds another deciding node is only a vote.
        overruled: set[Step] = set()
        for step in reversed(self.steps.values()):
            if any(c.decides or c in overruled for _, c, _ in step.consumers):
                overruled.add(step)
            else:
                step.decides = any(Decision in types for types in step.emits.values())

    def _connect_guards(self, guards: Mapping[str, list[str]], order: list[str]) -> None:
        """A node that only feeds tests, as a statistic does, hears what those hear."""
        heard: dict[str, set[str]] = {}
        for place, name in reversed(list(enumerate(order))):
            step = self.steps[name]
            if name in guards:
                heard[name] = set(guards[name]).intersection(order[: place + 1])
                step.final_guards = Guards([self.steps[g].holding for g in guards[name]])
            else:
                heard[name] = set().union(*(heard[c.name] for _, c, _ in step.consumers))
            step.guards = Guards([self.steps[g].holding for g in sorted(heard[name])])

    def _follow_sweeps(self) -> None:
        """Find where sweeps are first combined, and where tests stop being valid."""
        watched: set[Step] = set()
        for step in self.steps.values():
            self.context.pooled.update(step.type.pools)
            before = [self.steps[edge.node] for edge in step.entry.edges]
            step.broken = next((other.broken for other in before if other.broken), None)
            if reason := step.type.breaks_tests:
                step.broken = f"no test after '{step.name}' can keep to an alpha: {reason}"
            emitted = (kind for kinds in step.emits.values() for kind in kinds)
            passes_on = any(kind is Message or issubclass(kind, PerSweep) for kind in emitted)
            if before and watched.issuperset(before):
                watched.add(step)
            elif before and (step.type.per_condition or not passes_on):
                step.watch = PoolingWatch()
                edges = step.entry.edges
                step.unwatched = {e.port for e in edges if self.steps[e.node] not in watched}
                watched.add(step)

    def _warn_of_pooling(self) -> None:
        watches = [step.watch for step in self.steps.values() if step.watch]
        own = {name for step in self.steps.values() for name in step.type.groups_by}
        asked = tuple(name for name in self.context.by if name not in own)
        known = {name for watch in watches for name in watch.names}
        for name in (name for name in asked if name not in known):
            hint = suggest(name, known) if known else ""
            self.context.warn(f"'by' names the label '{name}', which no sweep has. {hint}".rstrip())
        for watch in watches:
            for text in watch.warnings(asked):
                self.context.warn(text)

    def collect(self, step: Step, message: Decision | Threshold) -> None:
        if isinstance(message, Threshold):
            self.thresholds[message.condition, step.name] = message
        elif step.decides:
            self.decisions.setdefault((message.condition, step.name), message)
            self.context.decisions.setdefault(message.condition, message)

    def run(self, chunk: int | None) -> None:
        """Read the sources to their end, then finish each node."""
        steps = list(self.steps.values())
        with self.cleanup, self.interrupts.handled():
            for step in steps:
                if not step.type.per_condition:
                    step.guarded(step.instance, _ALL)
            with self.interrupts.reading(), ExitStack() as readers:
                self._pump(steps, chunk, readers)
            for step in steps:
                step.guarded(step.finish)
            self._hear_late_objections()
            self._warn_of_pooling()

    def _hear_late_objections(self) -> None:
        for key, decision in self.decisions.items():
            step = self.steps[key[1]]
            self.decisions[key] = step.guarded(step.final_guards.decision, decision)
        for key, threshold in self.thresholds.items():
            step = self.steps[key[1]]
            self.thresholds[key] = step.guarded(step.final_guards.threshold, threshold)

    def _pump(self, steps: list[Step], chunk: int | None, readers: ExitStack) -> None:
        streams: dict[Step, Iterator[Message]] = {}
        for step in steps:
            if isinstance(source := step.instances.get(_ALL), Source):
                streams[step] = iter(step.guarded(source.read, chunk))
                readers.callback(step.guarded, getattr(streams[step], "close", lambda: None))
        while streams and not self.interrupts.requested:
            for source_step, stream in list(streams.items()):
                if (message := source_step.guarded(next, stream, None)) is None:
                    del streams[source_step]
                    continue
                self.interrupts.busy = True
                source_step.guarded(source_step.emit, (message,))
                for step in steps:
                    if step.inbox:
                        step.guarded(step.drain)
                self.interrupts.busy = False
