"""What both ways of reaching a board share: paramiko's, and the user's own ssh."""

import shlex
from typing import Protocol

from flightpil.engines.link import Link
from flightpil.engines.ssh.address import Address

KEEPALIVE_S = 15
OLD_SERVER_ADVICE = (
    "If it has only ssh-rsa, as Dropbear before 2020.79 does, put `HostKeyAlgorithms +ssh-rsa` and "
    "`PubkeyAcceptedAlgorithms +ssh-rsa` under its Host in your SSH configuration."
)
# Those of Linux that end a program. A Mac numbers several of them otherwise.
_LINUX_SIGNALS = {
    1: "HUP", 2: "INT", 3: "QUIT", 4: "ILL", 5: "TRAP", 6: "ABRT", 7: "BUS", 8: "FPE", 9: "KILL",
    10: "USR1", 11: "SEGV", 12: "USR2", 13: "PIPE", 14: "ALRM", 15: "TERM", 24: "XCPU", 25: "XFSZ",
    31: "SYS",
}  # fmt: skip


class RemoteLink(Link):
    def signal_name(self, number: int) -> str | None:
        return f"SIG{_LINUX_SIGNALS[number]}" if number in _LINUX_SIGNALS else None


class Remote(Protocol):
    address: Address

    def start(self, script: str, *arguments: str) -> Link:
        """Runs a POSIX shell script with arguments, whatever the account's own shell is."""

    def close(self) -> None: ...


def shell_command(script: str, *arguments: str) -> str:
    one_line = " ".join(line.strip() for line in script.splitlines())  # For csh's sake.
    return shlex.join(["sh", "-c", one_line, "sh", *arguments])
