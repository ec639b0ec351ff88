"""BrainFlow's boards, as mocks with BrainFlow's own layouts and the counters of its source."""

import numpy as np
import pytest
import sweepgraph
from sweepgraph_devices.hardware.package_counter import PackageCounter

N = np.arange(3000)
OLD_GANGLION = np.r_[0, np.repeat(np.arange(1, 101), 2)]
COUNTERS = {
    "cyton": (N + 200) % 256,
    "daisy": (2 * N + 1) % 256,
    "muse": (N // 12 + 65500) % 65536,
    "ant_neuro": N + 2**20 - 700,
    "to 99": N % 100,
    "ganglion 3": N // 2 % 100,
    "ganglion 3, 19 bits": N // 2 % 100 + 100,
    "ganglion 2": np.resize(OLD_GANGLION, 3000),
    "ganglion 2, 19 bits": np.resize(OLD_GANGLION + 100 * (OLD_GANGLION > 0), 3000),
}


@pytest.mark.parametrize("size", [1, 7, 500])
@pytest.mark.parametrize("board", COUNTERS)
def test_each_lost_packet_is_found_from_the_start(board, size):
    numbers = COUNTERS[board].astype(float)
    packets = np.cumsum(np.diff(numbers, prepend=-1) != 0)
    kept = ~np.isin(packets, [4, 37, 38, 39, 140, 210])
    counter, arrived = PackageCounter(250, ganglion="ganglion" in board), numbers[kept]
    assert counter.learn(arrived[:125])
    found = []
    for first in range(0, len(arrived), size):
        found += list(counter.positions(arrived[first : first + size]) + (found or [-1])[-1] + 1)
    assert found == N[kept].tolist()


def test_a_counter_that_starts_anew_breaks_the_signal():
    counter = PackageCounter(250)
    counter.learn(np.arange(10**6, 10**6 + 99.0))
    assert counter.positions(np.array([10**6, 10**6 + 1, 0, 1.0])).tolist() == [0, 1, 3, 4]


@pytest.fixture
def board(monkeypatch):
    """Runs the device on a mock of a board, whose packets arrive in bursts of 50."""
    brainflow = pytest.importorskip("brainflow")
    describe = brainflow.BoardShim.get_board_descr

    def run(name, numbers, kept=slice(None), rate=None, params=None, **rows):
        about = describe(brainflow.BoardIds[f"{name.upper()}_BOARD"].value)
        rate = rate or about["sampling_rate"]
        table = np.zeros((about["num_rows"], len(N)))
        table[about["eeg_channels"]] = np.sin(N)
        table[about["package_num_channel"]] = numbers
        table[about["timestamp_channel"]] = 1.7e9 + (N // 50 * 50 + 49) / rate
        for key, values in rows.items():
            table[np.ravel(about[key])[0]] = values
        tables = iter(np.array_split(table[:, kept], 20, axis=1))

        class Mock:
            analog = False
            get_board_descr = staticmethod(describe)
            disable_board_logger = prepare_session = start_stream = is_prepared = lambda *_: None

            def __init__(self, number, params):
                self.get_board_id, self.get_board_sampling_rate = lambda: number, lambda: rate

            def config_board(self, command):
                self.analog = command == "/2"

            def get_board_data(self):
                if (part := next(tables, None)) is None:
                    raise EOFError
                part[about.get("analog_channels", [])] *= self.analog
                return part

        monkeypatch.setattr(brainflow, "BoardShim", Mock)
        graph = {"nodes": {"d": {"type": "brainflow", "params": {"board": name, **(params or {})}}}}
        result = sweepgraph.run(graph, keep="d")
        return result, [
            (e.sample, e.labels["event"]) for c in result.outputs["d"] for e in c.events
        ]

    return run


def test_one_lost_packet_is_named_and_moves_no_marker(board):
    marks = np.zeros(len(N))
    marks[[0, 21, 900, 901]] = 7
    result, events = board("cyton_daisy", COUNTERS["daisy"], N != 20, marker_channel=marks)
    assert events == [(0, 7), (21, 7), (900, 7), (901, 7)]
    assert "At 0.16 s: 1 samples are missing" in result.warnings[0]


def test_a_board_has_its_own_trigger_row_and_rate(board):
    result, events = board("ant_neuro_ee_411", N, rate=500, other_channels=3 * (N // 10 == 50))
    assert events == [(500, 3)] and result.outputs["d"][0].sfreq == 500


def test_a_cyton_sends_an_analog_trigger_only_in_its_analog_mode(board):
    params = {"trigger": "analog1", "trigger_level": 100}
    _, events = board("cyton", N % 256, params=params, analog_channels=300 * (N // 3 == 200))
    assert events == [(600, 1)]


def test_a_board_that_does_not_count_says_so(board):
    result, _ = board("enophone", 0)
    assert "does not number its packets" in result.warnings[0]
