"""A subject that answers a protocol with the sweeps of a recorded level series."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field
from sweepgraph import Condition, InputError, LevelSeries, Source, Sweeps
from sweepgraph_formats import Recording, SweepRecording

from .protocols.plans import Plan, ThresholdSearch

# Decisions are read after so many sweeps, whatever the chunks.
_BLOCK = 16


class RecordedSubject(Source):
    """Answers each level that the protocol asks for with unused sweeps of that level from a file.

    The run's `seed` sets their order. The protocol keeps to the file's ears, frequencies and
    levels. Without one, each of them is presented until it is decided. It reports how many sweeps
    were `presented`, and how many the file has as `recorded`.
    """

    name = "recorded_subject"
    emits = Sweeps

    file: Path = Field(description="A file or a folder of single sweeps, with the label `level`.")
    reading: dict[str, Any] = Field({}, description="How to read it: parameters of `recording`.")

    def read(self, chunk: int | None) -> Iterator[Sweeps]:
        held, protocol = self._held(), self.run.protocol
        if isinstance(protocol, Plan):
            protocol.offered = self._offered(protocol, LevelSeries.group(held))
        if isinstance(protocol, ThresholdSearch):
            self._check_range(protocol)
        count, presented = protocol.agenda().count if protocol else None, 0
        self.run.fixed_length = False
        for condition in protocol.conditions(self.run) if protocol else held:
            if (sweeps := held.get(condition)) is None:
                self.warn(f"Not presented: {self.file} has no sweeps of {condition}.")
                continue
            order = self.rng(dict(condition)).permutation(len(sweeps))[:count]
            for start in range(0, len(order), _BLOCK):
                if condition in self.run.decisions and not count:
                    break
                block = sweeps.take(order[start : start + _BLOCK])
                presented += len(block)
                # The times at which they were recorded say nothing of this order.
                yield block.replace(onsets=np.full(len(block), np.nan))
        self.report(presented=presented, recorded=sum(map(len, held.values())))

    def _held(self) -> dict[Condition, Sweeps]:
        if not (path := self.file.expanduser()).exists():
            raise InputError(f"there is no file or folder {path} for 'recorded'")
        reader, given = Recording(**self.reading), self.run.input
        reader.run, reader.id, self.run.input = self.run, self.id, path
        pieces: dict[Condition, list[Sweeps]] = {}
        try:
            for part in reader.open():
                if not isinstance(part, SweepRecording):
                    raise InputError(f"'recorded' needs ready-cut sweeps, but {path} is continuous")
                for _, sweeps in part.messages(None):
                    for condition, own in sweeps.replace(by=self.run.by).by_condition():
                        pieces.setdefault(condition, []).append(own)
        finally:
            self.run.input = given
            reader.close()
        held = {c: Sweeps.join(own) for c, own in pieces.items() if c.level is not None}
        if not held:
            raise InputError(f"'recorded' needs sweeps with the label 'level', which {path} lacks")
        if max(map(len, held.values())) < _BLOCK // 2:
            raise InputError(f"'recorded' needs single sweeps, but {path} holds only averages")
        return held

    def _check_range(self, protocol: ThresholdSearch) -> None:
        """Name the levels that lie beyond the search's."""
        held = {db for levels in (protocol.offered or {}).values() for db in levels}
        if beyond := sorted(held.difference(protocol.search.among(held).offered or ())):
            text = (
                f"the search keeps to {protocol.lowest:g} to {protocol.highest:g} dB, so it cannot "
                f"use {', '.join(f'{db:g}' for db in beyond)} dB. Set protocol.lowest or "
                "protocol.highest"
            )
            if len(beyond) == len(held):
                raise InputError(text)
            self.warn(text)

    def _offered(
        self, protocol: Plan, held: dict[Condition, LevelSeries[Sweeps]]
    ) -> dict[Condition, list[float]]:
        """The levels of the series that the protocol names. If it names none of them, of all."""
        names = sorted(held, key=Condition.sort_key)
        lists: dict[str, list[Any]] = {"ear": protocol.ears, "frequency": protocol.frequencies}
        for label, wanted in lists.items():
            names = [name for name in names if name.get(label) in wanted] or names
        if left := [str(name) for name in held if name not in names]:
            self.warn(
                f"Not tested: {'; '.join(left)}. For all that the file holds, set ears and "
                "frequencies to []."
            )
        return {name: sorted(held[name]) for name in names}
