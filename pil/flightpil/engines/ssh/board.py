"""A Linux board as an engine. It needs a POSIX shell there, and no compiler, root or SFTP."""

import contextlib
import secrets
import shlex
from collections.abc import Mapping
from pathlib import Path

from flightpil.base.errors import BadInput, TargetError
from flightpil.base.options import TargetOptions
from flightpil.build.compile import build_runner
from flightpil.build.toolchain import Target
from flightpil.engines.engine import Engine
from flightpil.engines.link import Link, Silent, describe_exit
from flightpil.engines.runner import RunnerSession
from flightpil.engines.ssh import readings
from flightpil.engines.ssh.address import find_host
from flightpil.engines.ssh.connection import Connection
from flightpil.engines.ssh.remote import Remote
from flightpil.engines.ssh.system import SystemConnection
from flightpil.records.navigator import Navigator

_CLEAN_UP_S = 3.0
_ELSEWHERE = "--remote-folder names another place"
# Owns the private folder, and lives as long as its input. So the board stops our runners and
# cleans up by itself, even if the connection is cut. It kills only a process that still runs
# from the folder, since a recorded process id may have been given to another since.
_KEEPER = """
    if [ -n "$1" ]; then mkdir -p "$1" || exit 1; fi;
    umask 077;
    name=$2;
    folder=${1:-${TMPDIR:-/tmp}}/$name;
    mkdir "$folder" && cd "$folder" || exit 1;
    folder=$PWD;
    clean() {
        for id in $(cat "$folder"/*.pid); do
            grep -q "$name" "/proc/$id/cmdline" && kill -9 "$id";
        done;
        cd /;
        rm -rf "$folder";
    };
    trap 'clean >/dev/null 2>&1' EXIT;
    trap exit HUP INT TERM PIPE;
    printf '%s%s%s' "$3" "$folder" "$3";
    cat >/dev/null
"""
# Reading the file back verifies it with no checksum tool.
_UPLOAD = 'cat > "$1" && chmod 700 "$1" && cat "$1"'
_CAN_EXECUTE = 'echo "#!/bin/sh" > "$1" && chmod 700 "$1" && "$1"'
# The outer shell stays, to turn a signal into an exit status.
_RUN = """sh -c 'echo $$ > "$0"; exec "$@"' "$@"; exit $?"""


class Board(Engine):
    def __init__(self, target: Target, host: str | None, options: TargetOptions) -> None:
        super().__init__(target.name)
        self._options = options
        try:
            self._emulator = shlex.split(options.remote_emulator or "")
        except ValueError as error:
            raise BadInput(f"--remote-emulator: {error}.") from error
        # Sets our output apart from whatever a login script prints.
        self._marker = f"<{secrets.token_hex(8)}>"
        self._keeper: Link | None = None
        self._uploaded: dict[Path, str] = {}
        self._runners = 0
        connect = SystemConnection if options.system_ssh else Connection
        self._connection: Remote = connect(find_host(host), options)
        self._label = f"{target.name} ({self._connection.address})"
        try:
            self.bits = self._identify()
            self._toolchain = target.toolchain_for(self.bits).with_flags(options.cflags)
            self._folder = self._make_folder()
            # Now, and not after the builds and the host's runs.
            doing = f"run a program in {self._folder} (is it mounted noexec? {_ELSEWHERE})"
            self._ask(doing, _CAN_EXECUTE, f"{self._folder}/probe")
        except BaseException:
            self.close()
            raise

    def _marked_output(self, link: Link, doing: str) -> bytes:
        """What the script prints between two markers. It prints the second only if it succeeds."""
        marker = self._marker.encode()
        try:
            output = None if link.read_until(marker) is None else link.read_until(marker)
            if output is not None:
                return output
            status = link.finish()
            ending = describe_exit(status, link.signal_name)
            cause = link.errors if status is not None and link.errors else ending
        except Silent:
            cause = f"no answer for {link.timeout_s:g} s (--timeout sets this limit)"
        link.abort()
        raise TargetError(f"{self._label}: could not {doing}: {cause}")

    def _ask(self, doing: str, script: str, *arguments: str, data: bytes = b"") -> bytes:
        mark = f"printf %s '{self._marker}'"
        link = self._connection.start(f"{mark}; {{ {script}; }} && {mark}", *arguments)
        link.send(data)
        link.close_input()
        output = self._marked_output(link, doing)
        link.finish()
        link.abort()
        return output

    def _read(self, script: str) -> dict[str, str]:
        return readings.parse(self._ask("read its state", script.strip()).decode(errors="replace"))

    def _identify(self) -> int:
        """Fills in `machine`, and returns the word size to build for."""
        identity = self._read(readings.IDENTITY_SCRIPT)
        processor, system_bits = identity.get("machine", ""), readings.word_bits(identity)
        if not (readings.is_arm(identity) or self._emulator or identity.get("binfmt")):
            raise TargetError(
                f"{self._label}: its processor is {processor}, not ARM. To run the ARM program "
                "there in an emulator, pass --remote-emulator qemu-aarch64."
            )
        bits = self._options.bits or system_bits or (64 if "64" in processor else 32)
        self.emulated = bool(self._emulator) or readings.is_emulated(identity)
        self.machine = {
            "host": str(self._connection.address),
            "model": identity.get("model") or readings.UNKNOWN,
            "kernel": f"{identity.get('kernel')} {processor}",
            "system word size": f"{system_bits}-bit" if system_bits else readings.UNKNOWN,
            "build": f"{bits}-bit ARM",
        }
        if self.emulated:
            self.machine["emulator"] = self._options.remote_emulator or "one that the host provides"
        return bits

    def _make_folder(self) -> str:
        parent = self._options.remote_folder or ""
        if parent and not parent.startswith("/"):
            # A session starts at home, and ./ keeps a leading dash from being read as an option.
            parent = "./" + ("" if parent == "~" else parent.removeprefix("~/"))
        name = f"flightsw.{secrets.token_hex(8)}"
        self._keeper = self._connection.start(_KEEPER, parent, name, self._marker)
        doing = f"make a working folder ({_ELSEWHERE})"
        return self._marked_output(self._keeper, doing).decode(errors="replace")

    def _upload(self, program: Path) -> str:
        if program not in self._uploaded:
            path = f"{self._folder}/{len(self._uploaded)}-{program.name}"
            contents = program.read_bytes()
            doing = f"write to {self._folder} (is it full? {_ELSEWHERE})"
            if self._ask(doing, _UPLOAD, path, data=contents) != contents:
                raise TargetError(f"{self._label}: the runner did not arrive intact in {path}.")
            self._uploaded[program] = path
        return self._uploaded[program]

    def open(self, navigator: Navigator) -> RunnerSession:
        build = build_runner(navigator, self._toolchain)
        path = self._upload(build.path)
        self._runners += 1
        id_file = f"{self._folder}/{self._runners}.pid"
        link = self._connection.start(_RUN, id_file, *self._emulator, path)
        return RunnerSession(navigator, build, link, self._label)

    def health(self) -> dict[str, str]:
        return readings.health(self._read(readings.HEALTH_SCRIPT))

    def throttled_between(self, before: Mapping[str, str], after: Mapping[str, str]) -> bool | None:
        return readings.throttled_between(before, after)

    def close(self) -> None:
        with contextlib.closing(self._connection):
            if self._keeper is not None:
                self._keeper.timeout_s = _CLEAN_UP_S
                self._keeper.finish()
