"""The kinds of node."""

import inspect
import typing
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np

from .component import Component
from .conditions import Condition
from .context import Context, Trace
from .guards import Guards
from .messages import Message, PerSweep, Sweeps

Types: TypeAlias = type[Message] | tuple[type[Message], ...]
Ports: TypeAlias = Types | Mapping[str, Types]
Output: TypeAlias = Message | Iterable[Message | tuple[str, Message]] | None


class _ReleasedHooks(Component):
    """What nodes written for earlier releases use in place of ``Objection`` and ``guards``."""

    gathering = False

    def __init__(self, **params: Any) -> None:
        self.condition = Condition()
        self.guards = Guards()
        super().__init__(**params)

    def objection(self, sweeps: int, alpha: float) -> str | None:
        """Why no test may decide on the first ``sweeps``. It makes the node a guard."""
        return None

    def objections(self, sweeps: int, alpha: float) -> str | None:
        """The first reason of any guard against deciding this node's condition."""
        return self.guards.reason(self.condition, sweeps, alpha)


class Node(_ReleasedHooks):
    """A step in a graph. Set up state in ``start``, then work in ``process`` and ``finish``.

    ``process`` and ``finish`` return a message or None, or yield any number of messages. Their
    results must not depend on where the stream is cut into chunks.

    Attributes:
        accepts: The message type of the input, or a tuple of types. For several inputs, a
            mapping from port name to type; port ``x`` then arrives at the method ``process_x``.
        emits: Likewise for the output; for several, yield ``(port, message)``. ``Message`` means
            the type that came in, and ``()`` no output.
        per_condition: Whether each condition gets an instance of its own, which sees only its
            own sweeps and knows its ``condition``. Otherwise one instance sees everything.
        on_demand: Whether the node may be skipped once all that it feeds is ``done``. An instance
            may change it.
        shapes_model: Whether a model fitted downstream holds only for this node's parameters.
        groups_by: Labels that the method needs kept apart. They group in the whole graph.
        pools: Labels whose sweeps the method combines on purpose, so that no warning names them.
        breaks_tests: Why, if after this node noise is no longer as likely as its negative. No test
            downstream then states an ``alpha``, or says "present".
        done: Set it when the instance needs no more input. ``finish`` is still called.
        guards: The objections that have reached the node so far.
        peers: This node's instance for each condition so far, in the order of their first input.
    """

    kind = "node"
    accepts: ClassVar[Ports] = Sweeps
    emits: ClassVar[Ports] = ()
    per_condition: ClassVar[bool] = True
    on_demand = False
    shapes_model: ClassVar[bool] = True
    groups_by: ClassVar[tuple[str, ...]] = ()
    pools: ClassVar[tuple[str, ...]] = ()
    breaks_tests: ClassVar[str | None] = None

    def __init__(self, **params: Any) -> None:
        self.id = getattr(self, "name", type(self).__name__)
        self.done = False
        self.peers: Mapping[Condition, Node] = {}
        super().__init__(**params)

    @cached_property
    def run(self) -> Context:
        """What all nodes share. The runtime sets it."""
        return Context()

    def named_labels(self) -> Iterable[str]:
        """The labels that the parameters name. A graph in which one does not group is refused."""
        return ()

    def start(self) -> None:
        """Set up state, before the first message."""

    def process(self, message: Any) -> Output:
        """Handle one message."""
        raise NotImplementedError(f"{type(self).__name__} defines no process method")

    def finish(self) -> Output:
        """Emit and report what is left when the input has ended, or the user interrupted it."""
        return None

    def close(self) -> None:
        """Release devices and files. Always called, also after an error in ``start``."""

    def warn(self, text: str) -> None:
        """Add a warning to the result. The same text from several conditions is shown once."""
        self.run.warn(text)

    def report(self, condition: Condition | None = None, /, **values: Any) -> None:
        """Put measurements, in SI units, into the ``values`` of a condition.

        That is the node's own by default. A node that sees all conditions and names none
        reports to the result's top-level ``values``. Where several nodes report one name, the
        result also holds each as ``NODE.NAME``.
        """
        key = self.condition if condition is None and self.per_condition else condition
        (self.run.summary if key is None else self.run.values.setdefault(key, {})).update(values)
        self.run.reports.setdefault(key, {}).setdefault(self.id, {}).update(values)

    def trace(self, kind: str, condition: Condition | None = None, /, **arrays: Any) -> None:
        """Keep arrays of numbers or text for plots. A later call replaces one of the same kind."""
        key = self.condition if condition is None else condition
        data = {name: np.array(values) for name, values in arrays.items()}
        self.run.traces[self.id, kind, key] = Trace(kind, self.id, key, data)

    def rng(self, *keys: object) -> np.random.Generator:
        """A new generator that depends only on the run's seed, the condition and ``keys``."""
        key = repr((self.name, dict(self.condition), keys))
        return np.random.default_rng([self.run.seed, zlib.crc32(key.encode())])


class Source(Node):
    """A node without input: a file, a simulated subject, an amplifier or a stimulus.

    Attributes:
        reads_input: Whether it reads ``run.input``. A graph with no such source refuses an input.
    """

    accepts = ()
    per_condition = False
    shapes_model = False
    reads_input: ClassVar[bool] = False

    def read(self, chunk: int | None) -> Iterator[Message]:
        """Yield ``chunk`` samples or sweeps at a time; for None, large blocks of bounded size.

        The graph has processed each message before the next is asked for, so ``run.decisions``
        is up to date.
        """
        raise NotImplementedError(f"{type(self).__name__} defines no read method")


@dataclass(frozen=True)
class Example:
    """All that reached a learning node from one training recording.

    ``labels`` holds the recording's row in the training table, such as ``group`` and ``subject``.
    """

    name: str
    labels: Mapping[str, str]
    messages: Sequence[PerSweep]


class Learner(Node):
    """A node that ``sweepgraph fit`` trains, and that finds the outcome in ``model``."""

    def fit(self, examples: Sequence[Example]) -> Mapping[str, Any]:
        """Learn, and return the model as nested mappings, lists, numbers, text and arrays.

        It is called on a fresh instance, without ``start``. What it reports or traces goes into
        the result of the fit.
        """
        raise NotImplementedError(f"{type(self).__name__} defines no fit method")

    @property
    def model(self) -> Mapping[str, Any] | None:
        """What ``fit`` returned, or None if the run was given no model."""
        return self.run.models.get(self.id)


def node(function: Callable[..., Output]) -> type[Node]:
    """Make a stateless node of a function.

    The first argument is the message and the others are parameters. The annotations give the
    ports and the parameters' types::

        @node
        def gain(sweeps: Sweeps, factor: float = 1.0) -> Sweeps:
            "Multiply the sweeps."
            return sweeps.replace(data=sweeps.data * factor)
    """
    hints = typing.get_type_hints(function, include_extras=True)
    first, *params = inspect.signature(function).parameters.values()
    names = [param.name for param in params]
    if missing := [name for name in (first.name, *names, "return") if name not in hints]:
        raise TypeError(f"node '{function.__name__}' needs a type annotation for '{missing[0]}'")

    def types(hint: Any) -> tuple[type[Message], ...]:
        return tuple(t for t in typing.get_args(hint) or (hint,) if t is not type(None))

    def process(self: Node, message: Message) -> Output:
        return function(message, **{name: self.__dict__[name] for name in names})

    members = {
        "__doc__": function.__doc__,
        "__module__": function.__module__,
        "__annotations__": {name: hints[name] for name in names},
        "name": function.__name__,
        "accepts": types(hints[first.name]),
        "emits": types(hints["return"]),
        "per_condition": False,
        "process": process,
    }
    defaults = {p.name: p.default for p in params if p.default is not p.empty}
    return type(function.__name__, (Node,), members | defaults)


def ports(declared: Ports) -> dict[str, tuple[type[Message], ...]]:
    """A node's ``accepts`` or ``emits`` by port name. A single port has the empty name."""
    named = declared if isinstance(declared, Mapping) else {"": declared}
    return {port: t if isinstance(t, tuple) else (t,) for port, t in named.items() if t != ()}
