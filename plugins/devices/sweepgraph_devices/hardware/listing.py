"""What is there to connect to."""

import importlib
import inspect
import textwrap
from collections.abc import Callable, Iterator

from sweepgraph import Component, Node, get_registry

from ..live.device import Device
from ..live.interfaces import Attenuator, Player
from .brainflow_board import board_names
from .endpoints import endpoints
from .extras import require
from .lsl_streams import describe_stream


def types() -> Iterator[tuple[str, str, str]]:
    """The name, kind and first line of each device, player and attenuator."""
    registry = get_registry()
    nodes = registry.all(Node)
    groups: dict[str, dict[str, type[Component]]] = {
        "device": {k: nodes[k] for k in ("simulated_subject", "replay", *registry.all(Device))},
        "player": {**registry.all(Player)},
        "attenuator": {**registry.all(Attenuator)},
        "outlet": {"lsl_outlet": nodes["lsl_outlet"]},
    }
    for kind, group in groups.items():
        for name, component in group.items():
            yield name, kind, (inspect.getdoc(component) or "").partition("\n")[0]


def sound_cards() -> list[str]:
    """PortAudio's devices, by number."""
    return [str(endpoint) for endpoint in endpoints()]


def serial_ports() -> list[str]:
    """The serial ports, with what the system knows of them."""
    require("serial")
    ports = importlib.import_module("serial.tools.list_ports").comports()
    return [f"{port.device} ({port.description})" for port in sorted(ports)]


def boards() -> list[str]:
    """The boards that BrainFlow supports, whether or not one is connected."""
    return textwrap.wrap(", ".join(board_names()), 96)


def lsl_streams() -> list[str]:
    """The streams that answer within a second."""
    streams = require("lsl").resolve_streams(1.0)
    return sorted(f"{describe_stream(info)} on {info.hostname()}" for info in streams)


HARDWARE: dict[str, Callable[[], list[str]]] = {
    "Sound cards": sound_cards,
    "Serial ports": serial_ports,
    "Boards that BrainFlow supports": boards,
    "LSL streams": lsl_streams,
}
