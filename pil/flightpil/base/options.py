"""How to reach a target and build for it."""

import contextlib
import logging
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from flightpil.base.errors import BadInput

# `--fault` travels with the overrides, under this key, to wherever a case is loaded.
FAULTS_KEY = "faults"
# So does `--require`, with this before each key.
REQUIRE_PREFIX = "requirements."
DEFAULT_TARGET = "rpi4-emu"
DEFAULT_TIMEOUT_S = 30.0
MAX_TIMEOUT_S = 1e9
MIN_BAUD, MAX_BAUD = 1200, 100_000_000
# In the environment, `--timeout` reaches every host build, those in a campaign's workers too.
TIMEOUT_VARIABLE = "FLIGHTSW_TIMEOUT"
DEFAULT_TOLERANCE = 1e-3
"""In sigmas, for builds that may fuse or reorder."""
_log = logging.getLogger(__name__)


def host_timeout_s() -> float:
    """The longest that a step of a user's C may take on this machine."""
    stated = os.environ.get(TIMEOUT_VARIABLE) or DEFAULT_TIMEOUT_S
    with contextlib.suppress(ValueError):
        if 0.0 < float(stated) <= MAX_TIMEOUT_S:
            return float(stated)
    raise BadInput(f"{TIMEOUT_VARIABLE} is {stated!r}. It needs a positive number of seconds.")


class Prompter(Protocol):
    """Asks the user. Without one, a question is an error that says how to answer beforehand."""

    def confirm(self, question: str) -> bool: ...
    def secret(self, question: str) -> str: ...


@dataclass(frozen=True)
class TargetOptions:
    cflags: tuple[str, ...] = ()
    """Added after the target's own compiler flags."""
    bits: int | None = None
    timeout_s: float = DEFAULT_TIMEOUT_S
    """The longest silence to put up with."""
    ssh_config: Path | None = None
    identity: Path | None = None
    accept_new_host_key: bool = False
    remote_folder: str | None = None
    remote_emulator: str | None = None
    """A command, such as qemu-aarch64, that runs the program on a host that is not ARM."""
    prompter: Prompter | None = None
    system_ssh: bool = False
    port: str | None = None
    baud: int | None = None
    note: Callable[[str], None] = _log.info
    warn: Callable[[str], None] = _log.warning
    """These two take whole sentences for the user."""
