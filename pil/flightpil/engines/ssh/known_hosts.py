"""Checks a server's key against the user's known-hosts files."""

import base64
import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import paramiko

from flightpil.base.errors import TargetError
from flightpil.base.options import TargetOptions
from flightpil.engines.ssh.address import Address


@dataclass(frozen=True)
class KnownKey:
    key_type: str
    key_base64: str
    revoked: bool
    place: str


def _pattern_matches(pattern: str, name: str) -> bool:
    if pattern.startswith("|1|"):
        with contextlib.suppress(ValueError, AssertionError):
            return paramiko.HostKeys.hash_host(name, pattern) == pattern
        return False
    wildcards = re.escape(pattern.lower()).replace(r"\*", ".*").replace(r"\?", ".")
    return re.fullmatch(wildcards, name.lower()) is not None


def _names_host(patterns: str, name: str) -> bool:
    matching = [each for each in patterns.split(",") if _pattern_matches(each.lstrip("!"), name)]
    return bool(matching) and not any(each.startswith("!") for each in matching)


def known_keys(address: Address, markers: tuple[str, ...] = ("", "@revoked")) -> Iterator[KnownKey]:
    """Paramiko's own reader knows neither wildcards nor markers, and stops at a line with one."""
    for path in address.known_hosts:
        try:
            lines = path.read_text(errors="replace").splitlines()
        except FileNotFoundError:
            continue
        except OSError as error:
            raise TargetError(f"{path}: cannot read the known hosts: {error.strerror}.") from error
        for number, line in enumerate(lines, start=1):
            words = line.split()
            marker = words.pop(0) if words and words[0][0] in "@#" else ""
            if len(words) >= 3 and marker in markers and _names_host(words[0], address.known_as):
                yield KnownKey(words[1], words[2], marker == "@revoked", f"{path}, line {number}")


def verify(address: Address, key: paramiko.PKey, options: TargetOptions) -> None:
    """Returns only if the key is known, or is new and the user accepts it."""
    known = list(known_keys(address))
    offered = base64.b64encode(key.asbytes()).decode()
    host = f"{address.hostname} port {address.port}"
    described = f"{key.get_name()} {key.fingerprint}"
    same = [each for each in known if each.key_base64 == offered]
    if revoked := next((each for each in same if each.revoked), None):
        raise TargetError(f"the host key of {host} is revoked by {revoked.place}.")
    if same:
        return
    if other := next((each for each in known if not each.revoked), None):
        raise TargetError(
            f"the host key of {host} has changed: it is now {described}, which is not the key in "
            f"{other.place}. If the board was reinstalled, remove that line. If it was not, "
            "someone may be posing as it."
        )
    question = f"{host} is not known. Its key is {described}. Trust and record it?"
    accepted = options.accept_new_host_key or address.accepts_new_keys
    if not (accepted or (options.prompter and options.prompter.confirm(question))):
        hint = "".join(
            f" Only --system-ssh can use the certificate authority in {each.place}."
            for each in known_keys(address, ("@cert-authority",))
        )
        raise TargetError(
            f"the host key of {host} is not known: {described}. Check it, and then connect once "
            f"with ssh, or pass --accept-new-host-key.{hint}"
        )
    _record(address.known_hosts[0], f"{address.known_as} {key.get_name()} {offered}\n")


def _record(path: Path, line: str) -> None:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        unfinished = path.is_file() and path.read_bytes()[-1:] not in (b"", b"\n")
        with path.open("a") as file:
            file.write("\n" + line if unfinished else line)
    except OSError as error:
        raise TargetError(f"{path}: cannot record the host key: {error.strerror}.") from error
