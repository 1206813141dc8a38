"""The %h and ${NAME} of an SSH configuration, which `ssh -G` leaves as they are."""

import getpass
import hashlib
import os
import re
import socket
from pathlib import Path

from flightpil.base.errors import BadInput


class Tokens:
    def __init__(
        self, name: str, hostname: str, port: int, user: str, key_alias: str, jump: str
    ) -> None:
        """`name` is the host as the user gave it."""
        here = socket.gethostname()
        connection = f"{here}{hostname}{port}{user}{jump}".encode()
        self._values = {
            "%": "%",
            "C": hashlib.sha1(connection, usedforsecurity=False).hexdigest(),
            "d": str(Path.home()),
            "h": hostname,
            "i": str(os.getuid()),
            "j": jump,
            "k": key_alias or name,
            "L": here.partition(".")[0],
            "l": here,
            "n": name,
            "p": str(port),
            "r": user,
        }

    def _value_of(self, found: re.Match[str]) -> str:
        if found[0] == "%u":
            return getpass.getuser()
        if found[0].startswith("%"):
            return self._values.get(found[0][1:], found[0])
        if found[1] not in os.environ:
            raise BadInput(f"the SSH configuration has {found.string}, and {found[1]} is not set.")
        return os.environ[found[1]]

    def in_command(self, text: str) -> str:
        """Its variables are the shell's to fill in."""
        return re.sub(r"%.", self._value_of, text)

    def in_path(self, text: str) -> str:
        return re.sub(r"%.|\$\{(\w+)\}", self._value_of, text)
