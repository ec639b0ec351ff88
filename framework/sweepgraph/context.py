"""What the nodes of one run share, and the protocol that steers it."""

from __future__ import annotations

import logging
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .component import Component
from .conditions import Condition
from .messages import Array, Decision

log = logging.getLogger("sweepgraph")


@dataclass(frozen=True, eq=False)
class Trace:
    """Arrays that a node kept for plots, such as an average. ``kind`` says what they are."""

    kind: str
    node: str
    condition: Condition
    data: Mapping[str, Array]


@dataclass(eq=False)
class Context:
    """One run of a graph, which every node sees as ``self.run``.

    Attributes:
        input: What the user gave as the recording: a Path, a list of the Paths of its parts, a
            Python object or None.
        out: The folder that the user chose for results, if any.
        protocol: The graph's protocol, which a presenting device follows.
        decisions: For the protocol and devices: the decision of each condition so far.
        values: Likewise, its latest measurements.
        files: The files whose hashes go into the provenance. The input is there already; a
            source adds any that it reads beside it.
        level_unit: Set by the source, or by the user: dB SPL, dB pe SPL, dB nHL or dB SL.
        simulated: Set by a source whose data is simulated.
        calibrated: Cleared by a source that lacks true volts or times, so nothing is called absent.
        fixed_length: Whether the input ends where it would have ended whatever the data. Only
            then may a test spend what is left of alpha at the end. A live source clears it, and
            Ctrl-C then ends the run with the results so far.
        watched: Set by a source that shows a live view, so that nodes report as they go.
        fault: Set by a device that failed, before it ends its stream. The result so far is kept,
            and the command exits with status 1.
        progress: A source calls it with the part that it has read, from 0 to 1.
        by: The labels that group in this run, besides the usual ones.
        pooled: Labels that may differ within a condition without a warning. A source adds those
            that are mere bookkeeping.
    """

    input: Any = None
    seed: int = 0
    out: Path | None = None
    protocol: Protocol | None = None
    models: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    decisions: dict[Condition, Decision] = field(default_factory=dict)
    values: dict[Condition, dict[str, Any]] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)
    traces: dict[tuple[str, str, Condition], Trace] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    level_unit: str = "unknown"
    simulated: bool = False
    calibrated: bool = True
    fixed_length: bool = True
    watched: bool = False
    fault: str | None = None
    progress: Callable[[float], None] = lambda part: None
    by: tuple[str, ...] = ()
    pooled: set[str] = field(default_factory=lambda: {"polarity", "averages"})
    reports: dict[Condition | None, dict[str, dict[str, Any]]] = field(default_factory=dict)

    def warn(self, text: str) -> None:
        """Add a warning to the result, once, and log it."""
        if text not in self.warnings:
            self.warnings.append(text)
            log.warning(text)


@dataclass(frozen=True)
class Agenda:
    """All that a protocol tells a device before the run.

    Attributes:
        first: The conditions that will come whatever is decided, which a device checks at once.
        count: The stimuli of each condition, if decisions do not end them.
        levels: The lowest and the highest level of a search, in dB.
        presentation: Settings that override the device's, such as ``stimulus`` and ``rate``.
        written: Conditions with settings of their own, written as in ``fixed_list``.
        trains: In place of ``conditions``, for a run: several such sequences to present at once.
        unmasked: Those that need no ``auto_masking``. The protocol adds each before it yields it.
    """

    first: Sequence[Condition] = ()
    count: int | None = None
    levels: tuple[float, float] = (0.0, 100.0)
    presentation: Mapping[str, Any] = field(default_factory=dict)
    written: Sequence[Mapping[str, Any]] = ()
    trains: Callable[[Context], Sequence[Iterator[Condition]]] | None = None
    unmasked: Container[Condition] = ()


class Protocol(Component):
    """Stands outside the graph, and tells a device which condition to present next."""

    kind = "protocol"

    def conditions(self, run: Context) -> Iterator[Condition]:
        """Yield conditions. The device presents each until it is in ``run.decisions``."""
        raise NotImplementedError(f"{type(self).__name__} defines no conditions method")

    def agenda(self) -> Agenda:
        """What a device should know before the first condition."""
        # Protocols written for earlier releases say the same in attributes.
        return Agenda(
            getattr(self, "first_conditions", list)(),
            getattr(self, "fixed_count", None),
            (getattr(self, "lowest", 0.0), getattr(self, "highest", 100.0)),
            getattr(self, "presentation", {}),
            getattr(self, "first", ()),
        )

    def leaves(self, condition: Condition, values: Mapping[str, float]) -> str | None:
        """Why an open test should end now as inconclusive, given its values and ``alpha``.

        Judge by the arguments alone, so that a run's recording gives the same decisions again.
        """
        return None
