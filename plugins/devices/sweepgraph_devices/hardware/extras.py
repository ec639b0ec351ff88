"""Device libraries, which are optional."""

import importlib
import os
from typing import Any

from sweepgraph import InputError

MODULES = {"lsl": "pylsl", "brainflow": "brainflow", "sound": "sounddevice", "serial": "serial"}


def require(extra: str) -> Any:
    """The library of an extra, or an error that says how to install it."""
    if extra == "sound":
        # On Windows, sounddevice loads ASIO only if this variable exists when it is imported.
        os.environ.setdefault("SD_ENABLE_ASIO", "1")
    try:
        return importlib.import_module(MODULES[extra])
    except ImportError as error:
        raise InputError(f"{error}. Install it with: pip install 'sweepgraph[{extra}]'") from error
    except Exception as error:
        # Libraries raise errors of their own here, as PortAudio does without a sound service.
        hint = " On Debian or Ubuntu: apt install libportaudio2" if extra == "sound" else ""
        raise InputError(f"{MODULES[extra]} cannot load its library: {error}.{hint}") from error
