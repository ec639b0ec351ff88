"""The amplifiers that BrainFlow supports."""

from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import Field
from sweepgraph import Array, InputError, Volts, suggest

from ..live.clock import fine_time, fine_wall_time
from ..live.device import Device
from ..live.interfaces import Block, Layout
from .extras import require
from .package_counter import PackageCounter

_BUFFER_SECONDS = 120
_LEARNING_SECONDS = 0.5
# BrainFlow's marker row holds only what a program inserts. These have a row for their own input.
_OWN_TRIGGER = ("ant_neuro", "crown", "notion")
_ANALOG_MODE = "/2"  # without it, a Cyton sends its accelerometer in place of its analog pins


def board_names() -> dict[str, int]:
    """The number of each board, by a name such as ``cyton``."""
    boards = require("brainflow").BoardIds.__members__
    return {k.lower().removesuffix("_board"): v.value for k, v in boards.items() if k != "NO_BOARD"}


class BrainFlowBoard(Device):
    """An OpenBCI, Muse, g.tec Unicorn, ANT Neuro or other board, through BrainFlow.

    Beside the EEG, its channels `marker`, `analog1`, ... and `other1`, ... can be the `trigger`,
    and all are recorded. By default it is `other1` on ANT Neuro and Neurosity boards, and else
    `marker`. A Cyton whose trigger is an analog channel is put into its analog mode.
    """

    name = "brainflow"

    board: str | int = Field(
        "synthetic", description="The board's name or number. `sweepgraph devices` lists them."
    )
    connection: dict[str, str | int] = Field(
        {}, description="BrainFlow's input parameters, such as `{serial_port: COM3}`."
    )
    commands: list[str] = Field([], description="Commands to configure the board with.")
    unit: Volts = Field(1e-6, gt=0, description="The volts that a 1 in an EEG channel stands for.")

    def check(self) -> None:
        super().check()
        self._board: Any = None

    def connect(self) -> Layout:
        brainflow, names = require("brainflow"), board_names()
        number = names.get(str(self.board).lower().removesuffix("_board"), self.board)
        if number not in names.values():
            raise InputError(f"there is no board '{self.board}'. {suggest(self.board, names)}")
        params = brainflow.BrainFlowInputParams()
        for key, value in self.connection.items():
            if key not in vars(params):
                raise InputError(f"'connection' has no entry '{key}'. {suggest(key, vars(params))}")
            setattr(
                params, key, type(getattr(params, key))(value) if key != "master_board" else value
            )
        brainflow.BoardShim.disable_board_logger()
        try:
            self._board = board = brainflow.BoardShim(number, params)
            self._about = about = board.get_board_descr(board.get_board_id())
            board.prepare_session()
            for command in self._commands(next(k for k in names if names[k] == number)):
                board.config_board(command)
            # A command may have changed the rate, which later versions of BrainFlow can tell.
            ask = getattr(board, "get_board_sampling_rate", lambda: about["sampling_rate"])
            self._sfreq = int(ask())
            board.start_stream(_BUFFER_SECONDS * self._sfreq)
        except brainflow.BrainFlowError as error:
            raise InputError(f"the board '{self.board}' cannot be started: {error}") from error
        # A board that streams or plays back another's data has that one's number.
        kind = next(name for name, each in names.items() if each == board.get_board_id())
        self.run.simulated |= kind == "synthetic"
        if self.trigger is None and self._earphones is None and kind.startswith(_OWN_TRIGGER):
            self.trigger = "other1"
        eeg = about.get("eeg_channels", [])
        labels = about["eeg_names"].split(",") if "eeg_names" in about else []
        rows = dict(zip(labels or (f"ch{n + 1}" for n in range(len(eeg))), eeg, strict=False))
        # Some boards put resistances into the EEG's rows, and only in a mode of their own.
        resistances = [row for row in about.get("resistance_channels", []) if row not in eeg]
        electrodes = [*rows, "reference"] if len(resistances) >= len(rows) else []
        electrodes += [f"electrode {n + 1}" for n in range(len(electrodes), len(resistances))]
        self._resistances = dict(zip(electrodes, resistances, strict=False))
        others = {"marker": about["marker_channel"]}
        for group in "analog", "other":
            numbered = enumerate(about.get(f"{group}_channels", []), 1)
            others |= {f"{group}{n}": row for n, row in numbered}
        self._rows = list((rows | others).values())
        self._counter = PackageCounter(
            self._sfreq, ganglion=kind in ("ganglion", "ganglion_native")
        )
        self._first: list[Array] | None = []
        return Layout(self._sfreq, [*rows, *others], self.unit, list(others), ["marker"])

    def _commands(self, board: str) -> list[str]:
        analog = str(self.trigger).lower().startswith("analog")
        if (
            board.startswith("cyton")
            and analog
            and not any("/" in command for command in self.commands)
        ):
            return [*self.commands, _ANALOG_MODE]
        return self.commands

    def _table(self) -> Array | None:
        """What has arrived. The first samples wait until they show how the board counts."""
        table: Array = self._board.get_board_data()
        if self._first is not None and table.shape[1]:
            self._first.append(table)
            table = np.hstack(self._first)
            if table.shape[1] < _LEARNING_SECONDS * self._sfreq:
                return None
            self._first = None
            if not self._counter.learn(self._numbers(table)):
                self.notice(
                    "this board does not number its packets in order, so lost ones are found only "
                    "by their timestamps, and a short gap may go unnoticed."
                )
        return table if table.shape[1] else None

    def _numbers(self, table: Array) -> Array:
        row = self._about.get("package_num_channel")
        return np.zeros(table.shape[1]) if row is None else table[row]

    def pull(self) -> Block | None:
        if (table := self._table()) is None:
            return None
        positions = self._counter.positions(self._numbers(table))
        data = np.full((len(self._rows), positions[-1] + 1), np.nan)
        data[:, positions] = table[self._rows]
        period, numbers = 1 / self._sfreq, np.arange(data.shape[1])
        lags = table[self._about["timestamp_channel"]] - positions * period
        ohms = {name: table[row].max() for name, row in self._resistances.items()}
        times = np.interp(numbers, positions, lags) + numbers * period
        return Block(
            data, times, impedances={name: size for name, size in ohms.items() if size > 0}
        )

    def clock(self, monotonic: float) -> float:
        return monotonic + fine_wall_time() - fine_time()

    def disconnect(self) -> None:
        if self._board and self._board.is_prepared():
            with suppress(require("brainflow").BrainFlowError):
                self._board.release_session()
