"""No test reaches Lab Streaming Layer outside a private network. Loading it opens no socket."""

import importlib.util
import subprocess
import sys
from pathlib import Path

import pytest
from sweepgraph import InputError
from sweepgraph_devices.hardware.extras import require

pytestmark = pytest.mark.skipif(
    not importlib.util.find_spec("pylsl"), reason="needs pylsl, whose tests need Linux"
)

INSIDE = """
import os, socket, pylsl
assert "ResolveScope = machine" in open(os.environ["LSLAPICFG"]).read()
assert os.readlink("/proc/self/ns/net") != {outside!r}
assert "lo" in dict(socket.if_nameindex()).values() and pylsl.library_version()
"""


def test_lsl_cannot_load_in_a_test():
    with pytest.raises(InputError, match="needs-the-isolated-fixture"):
        require("lsl")


def test_nor_in_a_process_that_a_test_starts():
    ended = subprocess.run([sys.executable, "-c", "import pylsl"], capture_output=True, text=True)
    assert ended.returncode and "needs-the-isolated-fixture" in ended.stderr


def test_it_loads_in_a_private_network(isolated):
    isolated(sys.executable, "-c", INSIDE.format(outside=str(Path("/proc/self/ns/net").readlink())))
