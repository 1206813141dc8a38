"""Logs in as OpenSSH would: the named key, the agent, key files, and then a password."""

import contextlib
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path

import paramiko
from cryptography.exceptions import UnsupportedAlgorithm
from paramiko.pkey import UnknownKeyType

from flightpil.base.errors import TargetError
from flightpil.base.options import Prompter, TargetOptions
from flightpil.engines.ssh.address import Address
from flightpil.engines.ssh.remote import OLD_SERVER_ADVICE

_ATTEMPTS = 3
_UNREADABLE = (
    ValueError,
    OSError,
    UnsupportedAlgorithm,
    paramiko.SSHException,
    UnknownKeyType,
)


_NEEDS_SYSTEM_SSH = "which needs --system-ssh"


class _Agent(paramiko.agent.AgentSSH):
    """At the socket that the configuration names. One that cannot be asked has no keys."""

    def __init__(self, path: Path | None, timeout_s: float) -> None:
        super().__init__()
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(timeout_s)
        if path is not None:
            with contextlib.suppress(*_UNREADABLE):
                self._socket.connect(str(path))
                self._connect(self._socket)  # type: ignore[attr-defined]

    def close(self) -> None:
        self._socket.close()


def _read_key(path: Path, passphrase: str | None = None) -> paramiko.PKey:
    """Under another name, since paramiko would offer a certificate beside it in its place."""
    with tempfile.TemporaryDirectory() as folder:
        (alone := Path(folder) / "key").symlink_to(path.absolute())
        # The stubs say text, but the key reader takes only bytes.
        return paramiko.PKey.from_path(alone, passphrase and passphrase.encode())  # type: ignore[arg-type]


def _load(path: Path, prompter: Prompter | None, notes: list[str]) -> paramiko.PKey | None:
    try:
        return _read_key(path)
    except (TypeError, paramiko.PasswordRequiredException):
        pass  # It has a passphrase.
    except _UNREADABLE:
        notes.append(
            f"{path}, which is not a private key that paramiko can read (a hardware key needs "
            "--system-ssh)"
        )
        return None
    if prompter is None:
        notes.append(f"{path}, which needs a passphrase: use a terminal, or ssh-add it")
        return None
    for _ in range(_ATTEMPTS):
        if not (passphrase := prompter.secret(f"Passphrase for {path}")):
            break
        with contextlib.suppress(*_UNREADABLE):
            return _read_key(path, passphrase)
    notes.append(f"{path}, for which the passphrase was wrong")
    return None


def _with_certificate(
    path: Path, key: paramiko.PKey, notes: list[str]
) -> Iterator[tuple[str, paramiko.PKey]]:
    """The plain key, and then the certificate beside it, as OpenSSH offers them."""
    yield str(path), key
    if (certificate := Path(f"{path}-cert.pub")).is_file():
        try:
            key.load_certificate(str(certificate))
        except _UNREADABLE:
            notes.append(f"{certificate}, which is not a certificate of that key")
        else:
            yield str(certificate), key


def _public_half(path: Path) -> str | None:
    """The key as the .pub file beside it gives it, which needs no passphrase."""
    with contextlib.suppress(OSError, IndexError, UnicodeDecodeError):
        return Path(f"{str(path).removesuffix('.pub')}.pub").read_text().split()[1]
    return None


def _keys(
    address: Address, options: TargetOptions, agent: _Agent, notes: list[str]
) -> Iterator[tuple[str, paramiko.PKey]]:
    """Lazy, so that no passphrase is asked for once a key has worked."""
    held = {key.get_base64(): key for key in agent.get_keys() if "-cert-" not in key.name}
    if any("-cert-" in key.name for key in agent.get_keys()):
        notes.append(f"not the agent's certificate, {_NEEDS_SYSTEM_SSH}")
    notes += [
        f"not the CertificateFile {each}, {_NEEDS_SYSTEM_SSH}" for each in address.certificates
    ]
    named = [options.identity] if options.identity else []
    files = [path for path in dict.fromkeys([*named, *address.identities]) if path.is_file()]
    unlocked = [path for path in files if _public_half(path) in held]

    def from_files(paths: list[Path]) -> Iterator[tuple[str, paramiko.PKey]]:
        for path in paths:
            if path not in unlocked and (key := _load(path, options.prompter, notes)):
                yield from _with_certificate(path, key, notes)

    # Servers allow few attempts, so the keys that the user has pointed at go first.
    for path in unlocked:
        if key := held.pop(_public_half(path) or "", None):
            yield f"{path} in the agent", key
    yield from from_files(named)
    if not address.identities_only:
        yield from ((f"the agent's {key.fingerprint}", key) for key in held.values())
    yield from from_files([path for path in files if path not in named])


def _allowed_methods(transport: paramiko.Transport, user: str) -> list[str]:
    try:
        transport.auth_none(user)
    except paramiko.BadAuthenticationType as refusal:
        return list(refusal.allowed_types)
    return []


def _offer(transport: paramiko.Transport, user: str, key: paramiko.PKey) -> str:
    """What the user should know of this key, if the login fails."""
    try:
        transport.auth_publickey(user, key)
    except paramiko.AuthenticationException:
        pass
    except (paramiko.SSHException, OSError):
        if transport.is_active():
            return ", which could not sign (a hardware key may need --system-ssh)"
    return ""


def _advice(transport: paramiko.Transport, methods: list[str]) -> str:
    """Where the user's own ssh would do better."""
    extensions = getattr(transport, "server_extensions", {})
    if "publickey" in methods and b"rsa-sha2" not in extensions.get("server-sig-algs", b""):
        return f" It may be an old server, where an RSA key needs --system-ssh. {OLD_SERVER_ADVICE}"
    if others := set(methods) - {"publickey", "password"}:
        return f" It also takes {' and '.join(sorted(others))}, which --system-ssh does in full."
    return ""


def log_in(transport: paramiko.Transport, address: Address, options: TargetOptions) -> None:
    notes: list[str] = []
    methods = _allowed_methods(transport, address.user)
    if "publickey" in methods:
        with contextlib.closing(_Agent(address.agent, options.timeout_s)) as agent:
            for name, key in _keys(address, options, agent, notes):
                notes.append(name + _offer(transport, address.user, key))
                if transport.is_authenticated() or not transport.is_active():
                    break
    takes_password = "password" in methods or "keyboard-interactive" in methods
    for _ in range(_ATTEMPTS if takes_password else 0):
        if transport.is_authenticated() or not transport.is_active() or options.prompter is None:
            break
        password = options.prompter.secret(f"Password for {address}")
        notes.append("a password")
        with contextlib.suppress(paramiko.AuthenticationException):
            transport.auth_password(address.user, password)
    if not transport.is_authenticated():
        tried = "; ".join(dict.fromkeys(notes)) or "nothing, since no key was found"
        hint = " A password needs a terminal." if takes_password and not options.prompter else ""
        raise TargetError(
            f"{address} refused the login. Tried: {tried}. Install a key with ssh-copy-id, or "
            f"name one with --identity.{hint}{_advice(transport, methods)}"
        )
