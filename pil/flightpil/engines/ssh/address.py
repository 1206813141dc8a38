"""Which board is meant, and what the user's SSH configuration says of it."""

import getpass
import os
import pwd
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import paramiko

from flightpil.base.documents import Model, read_model
from flightpil.base.errors import BadInput
from flightpil.engines.ssh.tokens import Tokens

LOCAL_FILE = Path("pil.local.toml")
LOCAL_FILE_VERSION = 1
DEFAULT_PORT = 22
_ADDRESS = re.compile(
    r"(?:ssh://)?(?:(?P<user>\w[\w.@+-]*)@)?"
    r"(?:\[(?P<bracketed>[\w:.%]+)\]|(?P<name>\w[\w.+-]*))(?::(?P<port>\d{1,5}))?"
)
_DEFAULT_KEYS = ("~/.ssh/id_ed25519", "~/.ssh/id_ecdsa", "~/.ssh/id_rsa")


class _LocalFile(Model):
    host: str


def find_host(given: str | None) -> str:
    """There is no default: a run must never reach a machine that the user did not name."""
    if host := given or os.environ.get("FLIGHTSW_HOST"):
        return host
    if LOCAL_FILE.exists():
        return read_model(_LocalFile, LOCAL_FILE, LOCAL_FILE_VERSION).host
    raise BadInput(
        "this target runs on a board, and none is named. Do one of these:\n"
        "  make pil TARGET=rpi4 HOST=pi@name    (or: flightsw pil ... --host pi@name)\n"
        "  export FLIGHTSW_HOST=pi@name\n"
        f'  put  host = "pi@name"  in {LOCAL_FILE}, in the folder that you run from'
    )


@dataclass(frozen=True)
class Address:
    hostname: str
    port: int
    user: str
    identities: list[Path]
    identities_only: bool
    agent: Path | None
    """Its socket."""
    certificates: list[Path]
    known_hosts: list[Path]
    """A new key is recorded in the first."""
    key_alias: str | None
    accepts_new_keys: bool
    jumps: list[str]
    proxy_command: str | None

    def __str__(self) -> str:
        return f"{self.user}@{self.hostname} port {self.port}"

    @property
    def known_as(self) -> str:
        """The host's name in a known-hosts file."""
        if self.key_alias:
            return self.key_alias
        return self.hostname if self.port == DEFAULT_PORT else f"[{self.hostname}]:{self.port}"


def _config_file(stated: Path | None) -> Path | None:
    """None lets OpenSSH read its usual files. It ignores HOME, so a moved HOME is passed on."""
    if stated is None and Path.home() != _account_home():
        moved = Path.home() / ".ssh" / "config"
        return moved if moved.exists() else Path(os.devnull)
    return stated


def _account_home() -> Path:
    try:
        return Path(pwd.getpwuid(os.getuid()).pw_dir)
    except KeyError:
        return Path.home()


def _parts_of(host: str) -> tuple[str, str | None, str | None]:
    """The name, the user and the port."""
    parts = _ADDRESS.fullmatch(host.strip())
    if parts is None or not 0 < int(parts["port"] or DEFAULT_PORT) < 65536:
        raise BadInput(
            f"{host!r} is not a host. Write [USER@]NAME[:PORT], as in pi@raspberrypi.local."
        )
    return parts["name"] or parts["bracketed"], parts["user"], parts["port"]


def openssh_arguments(host: str, config: Path | None) -> list[str]:
    """Those that name the host to ssh. They come after any other option."""
    name, user, port = _parts_of(host)
    options = (("-F", _config_file(config)), ("-l", user), ("-p", port))
    return [*(word for flag, value in options if value for word in (flag, str(value))), "--", name]


def _ask_openssh(arguments: list[str]) -> dict[str, list[str]]:
    """`ssh -G` follows Include and Match, which paramiko does not. It makes no connection."""
    done = subprocess.run(
        ["ssh", "-G", *arguments], stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if done.returncode != 0:
        raise BadInput(f"OpenSSH cannot read its configuration: {done.stderr.strip()}")
    values: dict[str, list[str]] = {}
    for line in done.stdout.splitlines():
        key, _, text = line.partition(" ")
        values.setdefault(key, []).append(text)
    return values


class _Config(paramiko.SSHConfig):
    # It knows only some of the tokens, so the rest are left for `Tokens`.
    TOKENS_BY_CONFIG_KEY = {
        key: paramiko.SSHConfig.TOKENS_BY_CONFIG_KEY[key] for key in ("hostname", "match-exec")
    }


def _ask_paramiko(name: str, config: Path | None) -> dict[str, list[str]]:
    path = config or Path.home() / ".ssh" / "config"
    try:
        parsed = _Config.from_text(path.read_text() if path.exists() else "")
    except (paramiko.SSHException, OSError, UnicodeDecodeError) as error:
        raise BadInput(f"{path}: {error}.") from error
    found: dict[str, str | list[str] | None] = dict(parsed.lookup(name))
    return {
        key: [value] if isinstance(value, str) else value for key, value in found.items() if value
    }


def _path(text: str, tokens: Tokens) -> Path:
    path = Path(tokens.in_path(text.strip('"'))).expanduser()
    # OpenSSH fills in its defaults from the account, even where HOME is somewhere else.
    usual = _account_home() / ".ssh"
    return Path.home() / ".ssh" / path.relative_to(usual) if path.is_relative_to(usual) else path


def _paths(text: str, tokens: Tokens) -> list[Path]:
    """OpenSSH prints a list of paths unquoted, so only a space before a path's start parts two."""
    texts = re.split(r'\s+(?="?[/~%$])', text)
    return [_path(each, tokens) for each in texts if each != "none"]


def _agent(stated: str, tokens: Tokens) -> Path | None:
    if re.fullmatch(r"SSH_AUTH_SOCK|\$\w+", stated):
        socket = os.environ.get(stated.removeprefix("$"))
        return Path(socket) if socket else None
    return None if stated == "none" else _path(stated, tokens)


def resolve(host: str, config: Path | None) -> Address:
    name, stated_user, stated_port = _parts_of(host)
    if shutil.which("ssh"):
        values = _ask_openssh(openssh_arguments(host, config))
    else:
        values = _ask_paramiko(name, config)

    def first(key: str, default: str = "") -> str:
        value = values.get(key, [default])[0]
        return default if value == "none" else value

    hostname = first("hostname", name).lower()
    port = int(stated_port or first("port", str(DEFAULT_PORT)))
    user = stated_user or first("user") or getpass.getuser()
    tokens = Tokens(name, hostname, port, user, first("hostkeyalias"), first("proxyjump"))
    return Address(
        hostname=hostname,
        port=port,
        user=user,
        identities=[_path(each, tokens) for each in values.get("identityfile", _DEFAULT_KEYS)],
        identities_only=first("identitiesonly").lower() in ("yes", "true"),
        agent=_agent(values.get("identityagent", ["SSH_AUTH_SOCK"])[0], tokens),
        certificates=[_path(each, tokens) for each in values.get("certificatefile", [])],
        known_hosts=_paths(first("userknownhostsfile", "~/.ssh/known_hosts"), tokens)
        + _paths(first("globalknownhostsfile", "/etc/ssh/ssh_known_hosts"), tokens),
        key_alias=first("hostkeyalias") or None,
        accepts_new_keys=first("stricthostkeychecking").lower()
        in ("accept-new", "no", "false", "off"),
        jumps=[each for each in tokens.in_command(first("proxyjump")).split(",") if each],
        proxy_command=tokens.in_command(first("proxycommand")) or None,
    )
