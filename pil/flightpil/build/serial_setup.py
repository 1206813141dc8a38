"""What a target's description says of a board on a serial line, real or in QEMU."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from flightpil.base.documents import place_of
from flightpil.base.errors import BadInput


@dataclass(frozen=True)
class SerialSetup:
    port: str | None
    baud: int | None
    flash: tuple[str, ...]
    folder: Path
    """Where the flash command is started."""
    emulated: bool | None
    """None if it is not stated."""
    machine: str
    """QEMU's name for the board."""

    def check(self, path: Path, run: str, boards: Sequence[Sequence[Path]]) -> None:
        """`boards` has the files of each bare-metal build, and none for any other build."""
        if not all(boards) or (run == "qemu" and not boards):
            raise BadInput(
                f'{path}: an image for a serial line needs a [build.32] with system = "cortex-m7", '
                "and `board`: a list of its start-up code and its linker script."
            )
        for file in (file for board in boards for file in board if not file.is_file()):
            raise BadInput(f"{place_of(path, 'board')}: there is no file {file}.")
        if run == "qemu" and not re.fullmatch(r"\w[\w.-]*", self.machine):
            raise BadInput(f'{path}: it needs the name of a machine, as in machine = "mps2-an500".')
        if run == "serial" and any("{image}" in word for word in self.flash) != bool(boards):
            raise BadInput(
                f"{path}: a [build.32] and a `flash` command with {{image}} in it go together. "
                "Leave out both if you build the firmware yourself."
            )
