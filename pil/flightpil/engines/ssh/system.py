"""A connection made by the user's own ssh, with all that it is configured to do."""

import secrets
import shutil
import tempfile

from flightpil.base.errors import TargetError
from flightpil.base.options import TargetOptions
from flightpil.engines.link import Link, LocalProgram, Silent
from flightpil.engines.ssh.address import openssh_arguments, resolve
from flightpil.engines.ssh.remote import KEEPALIVE_S, OLD_SERVER_ADVICE, RemoteLink, shell_command

_SSH_FAILED = 255
_TIME_TO_ANSWER_S = 600.0
"""For a user who is asked for a password, or to touch a key."""
_TIME_TO_SAY_WHY_S = 2.0
_CLOSING_S = 1.0
# Whatever the configuration says, the streams are plain bytes and nothing else is started.
_PLAIN = {
    "RequestTTY": "no",
    "RemoteCommand": "none",
    "EscapeChar": "none",
    "ClearAllForwardings": "yes",
    "ForwardX11": "no",
    "PermitLocalCommand": "no",
    "ControlPersist": "no",
}


class _Ssh(LocalProgram):
    def exit_status(self, timeout_s: float) -> int | None:
        status = super().exit_status(timeout_s)
        return None if status == _SSH_FAILED else status


def _advice(errors: str) -> str:
    if "no matching host key type" in errors:
        return f"\n{OLD_SERVER_ADVICE}"
    if "Host key verification failed" in errors and "has changed" not in errors.lower():
        return "\nCheck its key, and then connect once with ssh, or pass --accept-new-host-key."
    return ""


class SystemConnection:
    """One ssh logs in, and the others share its connection, so the user is asked only once. It runs
    a command that waits on its input, and so it ends with this process, however that ends."""

    def __init__(self, host: str, options: TargetOptions) -> None:
        if not shutil.which("ssh"):
            raise TargetError("--system-ssh needs OpenSSH's ssh, which is not installed.")
        self.address = resolve(host, options.ssh_config)
        self._destination = openssh_arguments(host, options.ssh_config)
        self._options = options
        # Not in TMPDIR, which on a Mac is too long a path for a socket.
        self._folder = tempfile.TemporaryDirectory(prefix="flightsw-", dir="/tmp")
        self._master: Link | None = None
        try:
            self._log_in()
        except BaseException:
            self.close()
            raise

    def _run(self, settings: dict[str, str], command: str, *flags: str) -> Link:
        settings = _PLAIN | {"ControlPath": f"{self._folder.name}/ssh"} | settings
        words = [f"-o{key}={value}" for key, value in settings.items()]
        program = _Ssh(["ssh", *words, *flags, *self._destination, command])
        return RemoteLink(program, self._options.timeout_s)

    def _log_in(self) -> None:
        options, marker = self._options, f"<{secrets.token_hex(8)}>"
        settings = {
            "ControlMaster": "yes",
            "ConnectTimeout": str(min(max(round(options.timeout_s), 1), 86_400)),
            "ServerAliveInterval": str(KEEPALIVE_S),
        }
        if options.prompter is None:
            settings["BatchMode"] = "yes"
        if options.accept_new_host_key:
            settings["StrictHostKeyChecking"] = "accept-new"
        identity = ["-i", str(options.identity)] if options.identity else []
        waiting = shell_command('printf %s "$1"; cat >/dev/null', marker)
        self._master = master = self._run(settings, waiting, *identity)
        master.timeout_s += _TIME_TO_ANSWER_S if options.prompter else _TIME_TO_SAY_WHY_S
        try:
            if master.read_until(marker.encode()) is not None:
                return
            master.finish()
            cause = "ssh gave up"
        except Silent:
            cause = f"no answer for {master.timeout_s:g} s (--timeout sets this limit)"
        said = f"\nIt said: {master.errors}{_advice(master.errors)}" if master.errors else ""
        raise TargetError(f"cannot connect to {self.address}: {cause}.{said}")

    def start(self, script: str, *arguments: str) -> Link:
        # If the connection has gone, ssh must not make another, to a board that may have rebooted.
        settings = {"ControlMaster": "no", "BatchMode": "yes", "ProxyCommand": "false"}
        return self._run(settings, shell_command(script, *arguments))

    def close(self) -> None:
        if self._master is not None:
            self._master.timeout_s = _CLOSING_S
            self._master.finish()
            self._master.abort()
        self._folder.cleanup()
